"""A capillary's record: the mercury thread, and perhaps a pellet survey."""

from dataclasses import dataclass
from functools import partial
from importlib import resources
from typing import TYPE_CHECKING, Annotated, Literal, Self

import numpy as np
from pydantic import PlainValidator, model_validator

from viscometer.calibration import equations as bore
from viscometer.calibration.bottle import AirDensity, Mass
from viscometer.calibration.equations import fisher_factor, profile
from viscometer.fluids.liquids import MERCURY_RANGE, mercury_density, true_mass
from viscometer.pages import canvas
from viscometer.pages.blocks import Details, JsonObject, Plot, Text, percent
from viscometer.problems import InputError, Problem, RigKey, at_key
from viscometer.reduction.traceability import unstated
from viscometer.rigs.documents import Section, default, validate
from viscometer.rigs.quantities import Spread, Stated, parse_value, quantity, spread
from viscometer.rigs.records import (
    Record,
    RecordContext,
    RecordFile,
    RecordKind,
    RecordTable,
    implausible,
    stated_inputs,
)
from viscometer.tables import units
from viscometer.tables.headers import Column, Vocabulary
from viscometer.tables.table import Table
from viscometer.uncertainty.dual import Array, Number, Values, scalar
from viscometer.uncertainty.inputs import Input, Inputs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = ("position", "equivalent_length", "length", "meniscus_1", "meniscus_2")
PELLET_SURVEY = Vocabulary(tuple(Column(name, (units.LENGTH,)) for name in _COLUMNS))

# In m. Viscometers have bores of about 0.1 to 6 mm, and a wrong prefix on the mass makes 32 times.
_BORES = (5e-5, 8e-3)
_THREADS = (0.01, 5.0)
_MOST_MISMATCH = 4.0  # between thread and survey; a slip of mm for cm makes 10

_WORDS = {
    "thread.mass": "mass of the mercury thread",
    "thread.length": "length of the mercury thread",
    "thread.temperature": "temperature of the mercury",
    "pellet.length": "lengths of the pellet in the survey",
    "air_density": "density of the air at the weighing",
    "pellet.readings": "survey of the bore with a pellet",
    "pellet.kept": "ends of the piece that is kept, with a semicolon between them",
}
_WITH_U = RigKey("mass", '{ value = "… g", u = "… g" }', "[thread]")


def _stretch(raw: object) -> tuple[float, float] | None:
    if raw is None:
        return None
    if not isinstance(raw, list) or len(raw) != 2:
        raise InputError(
            "this is no pair of positions.",
            ("Give the two ends, as ", RigKey("kept", '["28 cm", "69.4 cm"]', "[pellet]"), "."),
        )

    start, end = sorted(parse_value(position, units.LENGTH) for position in raw)
    if start == end:
        raise InputError("the two ends are the same.", "Give the ends of the piece that is kept.")

    return start, end


class Thread(Section):
    """The thread of mercury that filled the capillary and was weighed."""

    mass: Mass
    length: Annotated[Stated, quantity(units.LENGTH)]
    temperature: Annotated[Stated, quantity(units.TEMPERATURE, MERCURY_RANGE)]


class Pellet(Section):
    """The keys of a survey, in which a short pellet of mercury is moved along the bore."""

    readings: str
    kept: Annotated[tuple[float, float] | None, PlainValidator(_stretch)] = None
    length: Annotated[Spread | None, spread(units.LENGTH)] = None


class BoreFile(RecordFile):
    """The keys of a bore's record."""

    method: Literal["gravimetric", "fisher"] = "gravimetric"
    thread: Thread
    pellet: Pellet | None = None
    air_density: AirDensity = default("0 kg/m^3")

    @model_validator(mode="after")
    def _check_survey(self) -> Self:
        if self.method == "fisher" and self.pellet is None:
            raise InputError(
                "Fisher's diameter needs a pellet survey.",
                ("Add ", RigKey("readings", '"…"', "[pellet]"), "."),
                at_key("pellet"),
            )
        return self


@dataclass(frozen=True, eq=False)
class Survey:
    """The pellet's length at each position along the tube, and the piece that is kept, in m."""

    positions: Array
    lengths: Array
    kept: bore.Stretch | None

    def ratios(self) -> tuple[float, float]:
        return bore.diameter_ratios(self.positions, self.lengths, self.kept)


@dataclass(frozen=True, eq=False, kw_only=True)
class BoreRecord(Record):
    """A calibrated bore. `method` says which of its two diameters a rig gets."""

    method: str
    survey: Survey | None


def load_bore(request: RecordContext) -> BoreRecord:
    settings = validate(BoreFile, request.content, request.source)
    inputs = stated_inputs(settings)

    survey, warnings = None, []
    if settings.pellet:
        table = request.table("pellet.readings", settings.pellet.readings, PELLET_SURVEY)
        survey, warnings = _read_survey(table, settings.pellet, request), table.warnings
        warnings += _stray_pellets(survey, table)
        inputs += _survey_error(survey, settings.pellet)

    ratios = survey.ratios() if survey else (1.0,)

    def diameters(x: Values) -> dict[str, Number]:
        temperature = x["thread.temperature"]
        mass = true_mass(x["thread.mass"], mercury_density(temperature), x["air_density"])
        whole = bore.gravimetric_diameter(mass, x["thread.length"], temperature)
        whole = whole * x.get("pellet.length", 1.0)

        return {name: whole * r for name, r in zip(("gravimetric", "fisher"), ratios, strict=False)}

    bore_found = scalar(diameters(inputs.values())["gravimetric"])
    doubt = _doubt(settings.thread.length.value, bore_found, survey)
    warnings += implausible(request.source, doubt, doubt)

    return BoreRecord(
        kind=settings.kind,
        source=request.source,
        words=_WORDS,
        title=settings.name or "Bore",
        inputs=inputs,
        feed=lambda own, rig: diameters(own)[settings.method],
        results=diameters,
        units={"gravimetric": "m", "fisher": "m"},
        main=settings.method,
        warnings=(*warnings, *unstated(request.source, inputs, "the bore", _WITH_U)),
        method=settings.method,
        survey=survey,
    )


def _doubt(thread: float, diameter: float, survey: Survey | None) -> str:
    """Say why the figures are unlike those of a real capillary, or nothing if they are not."""
    length = f"the thread's length is {100 * thread:.4g} cm"

    if not _THREADS[0] < thread < _THREADS[1]:
        return f"{length}, which is unlike a capillary's. Check its unit."

    if survey:
        covered = np.ptp(survey.positions) + survey.lengths.mean()
        if not 1 / _MOST_MISMATCH < thread / covered < _MOST_MISMATCH:
            return (
                f"{length}, but the survey covers {100 * covered:.4g} cm, and both should span "
                "the tube. Check their units."
            )

    if not _BORES[0] < diameter < _BORES[1]:
        return (
            f"a bore of {1e3 * diameter:.3g} mm is unlike a viscometer's. Check the units of the "
            "thread's mass and length."
        )

    return ""


def _read_survey(table: Table, pellet: Pellet, request: RecordContext) -> Survey:
    table.require("position")
    positions = table.numbers["position"]

    _, first, inverse = np.unique(positions, return_index=True, return_inverse=True)
    for row in np.flatnonzero(first[inverse] != np.arange(len(table))).tolist():
        raise InputError(
            f"{table.show('position', row)} is repeated from line "
            f"{table.line_of(first[inverse[row]])}.",
            "Give each position once.",
            table.place(row, "position"),
        )
    if len(table) < 2:
        raise InputError("too few points. A survey needs two positions or more.", "", table.whole)

    survey = Survey(positions, _equivalent_lengths(table), pellet.kept)
    _check_kept(survey, table, request)
    return survey


def _equivalent_lengths(table: Table) -> Array:
    if table.filled("equivalent_length"):
        table.require("equivalent_length", positive=True)
        return table.numbers["equivalent_length"]

    if "meniscus_1" not in table:
        raise table.missing("the column equivalent_length (or length, meniscus_1 and meniscus_2)")

    table.require("length", positive=True)
    table.require("meniscus_1", "meniscus_2")
    for column in ("meniscus_1", "meniscus_2"):
        for row in np.flatnonzero(table.numbers[column] < 0).tolist():
            raise InputError("the height is negative.", "Give its size.", table.place(row, column))

    parts = (table.numbers[name] for name in ("length", "meniscus_1", "meniscus_2"))
    return np.asarray(bore.equivalent_length(*parts))


def _check_kept(survey: Survey, table: Table, request: RecordContext) -> None:
    """Refuse a piece outside the survey, allowing for the ends that a pellet cannot reach."""
    low, high = survey.positions.min(), survey.positions.max()
    reach = max(2 * survey.lengths.max(), (high - low) / (len(table) - 1))

    if survey.kept and (survey.kept[0] < low - reach or survey.kept[1] > high + reach):
        show = table.units["position"].show
        raise InputError(
            f"{show(survey.kept[0])} to {show(survey.kept[1])} lies outside the survey, "
            f"{show(low)} to {show(high)}.",
            "Use the survey's own scale.",
            at_key("pellet.kept", request.source.name),
        )


def _stray_pellets(survey: Survey, table: Table) -> list[Problem]:
    """Warn of a pellet unlike its neighbours, since a drawn tube changes only gently."""
    order = np.argsort(survey.positions)
    lengths = np.pad(survey.lengths[order], 1, mode="reflect")
    off = lengths[1:-1] / np.median([lengths[:-2], lengths[1:-1], lengths[2:]], axis=0) - 1

    worst = int(np.argmax(np.abs(off)))
    if not abs(off[worst]) > 0.05:
        return []

    what = f"the pellet is {100 * off[worst]:+.0f} % from its neighbours. It is used all the same."
    return [Problem("outlier", what, "Check the reading.", table.place(order[worst]))]


def _survey_error(survey: Survey, pellet: Pellet) -> Inputs:
    """Find the factor by which the errors of the pellet lengths move the bore of a piece."""
    if pellet.length is None or survey.kept is None:
        return Inputs()

    errors = np.diag(np.broadcast_to(pellet.length.of(survey.lengths), survey.lengths.shape))
    moved = [
        bore.diameter_ratios(survey.positions, survey.lengths + e, survey.kept) for e in errors
    ]
    u = float(np.linalg.norm(np.array(moved)[:, 0] / survey.ratios()[0] - 1))

    return Inputs((Input("pellet.length", 1.0, u, dof=pellet.length.dof),))


def _details(record: BoreRecord) -> Details:
    survey, used = record.survey, f"A rig gets the {record.method} diameter."
    if survey is None:
        text = Text(
            f"{used} Fisher's diameter needs a pellet survey, and the record has none.", "note"
        )
        return Details([text], {"method": record.method, "fisher": None})

    factor = fisher_factor(survey.positions, survey.lengths)
    ratios = profile(survey.positions, survey.lengths)
    used += (
        f" Fisher's F − 1 = {factor - 1:.2e}, and the bore varies over {percent(np.ptp(ratios))} %."
    )
    if survey.kept:
        used += (
            f" Both are for the piece from {survey.kept[0] * 100:g} to {survey.kept[1] * 100:g} cm."
        )

    plot = Plot(partial(_plot, survey), "The bore along the tube, from the pellet survey.")
    content: JsonObject = {
        "method": record.method,
        "fisher_factor": factor,
        "kept": survey.kept,
        "profile": {"position": survey.positions.tolist(), "relative_diameter": ratios.tolist()},
    }
    return Details([Text(used, "note"), plot], content)


def _plot(survey: Survey) -> "Figure":
    figure, (axes,) = canvas.panels(2.0)
    order = np.argsort(survey.positions)
    deviation = 100 * (profile(survey.positions, survey.lengths) - 1)

    canvas.zero_line(axes)
    axes.plot(
        100 * survey.positions[order], deviation[order], "o-", markersize=4, color=canvas.BLUE
    )
    axes.set(xlabel="position / cm", ylabel="bore from its mean / %")

    if survey.kept:
        axes.axvspan(
            *(100 * end for end in survey.kept), color=canvas.BLUE, alpha=0.1, label="kept"
        )
        canvas.legend(figure, axes)
    return figure


_SURVEY = RecordTable(
    "pellet.readings",
    "bore-pellet.csv",
    ("position [cm]", "length [cm]", "meniscus_1 [cm]", "meniscus_2 [cm]"),
    (
        "Give a row to each position of the pellet's centre. They may be in any order.",
        "The length is that of the cylindrical part. Each meniscus is the height of a rounded end.",
        "One column equivalent_length [cm] may take the place of those three.",
    ),
    PELLET_SURVEY,
)

BORE = RecordKind(
    name="bore",
    title="A capillary's bore, from a thread of mercury",
    rank=2,
    schema=BoreFile,
    words=_WORDS,
    load=load_bore,
    details=_details,
    template=resources.files(__package__) / "bore.toml",
    tables=(_SURVEY,),
)
