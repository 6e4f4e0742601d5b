"""The calibration of a soap-film flowmeter (Asrani 1969, appendix 9.5)."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib import resources
from itertools import pairwise
from typing import Annotated, Self, TypeAlias

import numpy as np
from pydantic import Field, PlainValidator, model_validator

from viscometer.calibration.bottle import AirDensity, Mass, WaterTemperature
from viscometer.fluids.liquids import true_mass, water_density
from viscometer.pages.blocks import Details, Tabular, Text
from viscometer.problems import InputError, Problem, RigKey, at_key, located
from viscometer.reduction.traceability import unstated
from viscometer.rigs.documents import Section, default, validate
from viscometer.rigs.quantities import Spread, Stated, parse_value, quantity, spread
from viscometer.rigs.records import (
    Record,
    RecordContext,
    RecordFile,
    RecordKind,
    implausible,
    stated_inputs,
)
from viscometer.tables import units
from viscometer.uncertainty.dual import Array, Number, Values, scalar
from viscometer.uncertainty.inputs import Input, Inputs, scatter

Fillings: TypeAlias = tuple[tuple[float, ...], ...]

_WORDS = {
    "indicated": "volume that the meter indicated",
    "mean_step": "mean step of the level",
    "level.first": "first level of a filling",
    "level.last": "last level of a filling",
    "pipette.water_mass": "mass of water from the pipette",
    "pipette.temperature": "temperature of the water",
    "air_density": "density of the air at the weighing",
    "levels": "levels after each delivery, with semicolons between them",
    "level": "uncertainty of one level",
    "deliveries": "number of deliveries from the pipette",
}
_WITH_U = RigKey("water_mass", '{ value = "… g", u = "… g" }', "[pipette]")

_CM3 = 1e-6
_HEADERS = ("filling", "delivery", "level / cm³", "step / cm³", "from the mean / cm³")


def burette_steps(fillings: Sequence[Sequence[float]]) -> Array:
    """Find the volume indicated for each delivery of the pipette (Asrani 1969, appendix 9.5).

    Each filling lists its level at the start and after each delivery. The scale may run either way.
    """
    return np.asarray(np.abs(np.concatenate([np.diff(levels) for levels in fillings])))


def flowmeter_factor(
    deliveries: int, water_mass: Number, temperature: Number, indicated: Number, air_density: Number
) -> Number:
    """True volume over indicated volume: below 1 for a burette that over-reads."""
    density = water_density(temperature)
    pipette_volume = true_mass(water_mass, density, air_density) / density

    return deliveries * pipette_volume / indicated


def _fillings(raw: object) -> Fillings:
    if raw is None:
        return ()
    if not isinstance(raw, list):
        raise InputError(
            "this is no list of levels.",
            ("Give one such as ", RigKey("levels", '["0 cm^3", "10.05 cm^3", "20.05 cm^3"]'), "."),
        )
    if not raw or not all(isinstance(each, list) for each in raw):
        return (_levels(raw),)

    fillings = []
    for number, each in enumerate(raw, 1):
        with located(f"filling {number}"):
            fillings.append(_levels(each))

    return tuple(fillings)


def _levels(raw: list[object]) -> tuple[float, ...]:
    if len(raw) < 3:
        raise InputError(
            "a scatter needs three levels or more.",
            "Give the level at the start and after each delivery.",
        )

    levels = []
    for number, each in enumerate(raw, 1):
        with located(f"level {number}"):
            levels.append(parse_value(each, units.VOLUME))

    for at in np.flatnonzero(np.diff(levels) * (levels[-1] - levels[0]) <= 0).tolist():
        raise InputError(
            f"{raw[at + 1]} follows {raw[at]}, but each delivery must move the level the same way.",
            "Check both, and give each filling a list of its own.",
        )
    return tuple(levels)


class Pipette(Section):
    """The weighing of the water that the pipette delivers."""

    water_mass: Mass
    temperature: WaterTemperature


class FlowmeterFile(RecordFile):
    """The keys of a flowmeter's record, which gives either each level or only their total."""

    deliveries: Annotated[int, Field(ge=1, le=10**6)] | None = None
    indicated: Annotated[Stated | None, quantity(units.VOLUME)] = None
    levels: Annotated[Fillings, PlainValidator(_fillings)] = default(None)
    level: Annotated[Spread | None, spread(units.VOLUME)] = None
    pipette: Pipette
    air_density: AirDensity = default("0 kg/m^3")

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        remedy = "Give either deliveries and indicated, or levels."

        for key in ("deliveries", "indicated"):
            if self.levels and getattr(self, key):
                raise InputError("it follows from levels, which is given too.", remedy, at_key(key))
            if not self.levels and not getattr(self, key):
                raise InputError("this key is missing.", remedy, at_key(key))

        if self.level and not self.levels:
            raise InputError(
                "it goes with levels.", "Put the uncertainty in indicated.", at_key("level")
            )
        if self.level and self.level.kind is None:
            raise InputError(
                "it is no volume.",
                ("Give it as a volume, such as ", RigKey("level", '{ limit = "0.05 cm^3" }'), "."),
                at_key("level"),
            )
        return self


@dataclass(frozen=True, eq=False, kw_only=True)
class FlowmeterRecord(Record):
    """A calibrated flowmeter.

    `fillings` holds the burette's levels in m³. It is empty if only their total is given.
    """

    fillings: Fillings


def load_flowmeter(request: RecordContext) -> FlowmeterRecord:
    settings = validate(FlowmeterFile, request.content, request.source)
    fillings = settings.levels
    deliveries = settings.deliveries or len(burette_steps(fillings))

    def indicated(x: Values) -> Number:
        if not fillings:
            return x["indicated"]

        # The levels between cancel in the sum, and each filling is read at the same two marks.
        ends = x.get("level.last", 0.0) - x.get("level.first", 0.0)
        return deliveries * x["mean_step"] + len(fillings) * ends

    def factor(x: Values) -> Number:
        water = x["pipette.water_mass"], x["pipette.temperature"]

        return flowmeter_factor(deliveries, *water, indicated(x), x["air_density"])

    inputs = stated_inputs(settings) + _step_inputs(fillings, settings.level)
    found = scalar(factor(inputs.values()))
    check = "levels, and that water_mass is that of one delivery"
    check = check if fillings else "deliveries, and that water_mass is that of one of them"
    doubt = f"the factor is {found:.4g}, and a flowmeter is seldom over 5 % off. Check {check}."

    return FlowmeterRecord(
        kind=settings.kind,
        source=request.source,
        words=_WORDS,
        title=settings.name or "Flowmeter",
        inputs=inputs,
        warnings=(
            *implausible(request.source, abs(found - 1) > 0.05, doubt),
            *_stray_step(fillings, request.source.name),
            *unstated(request.source, inputs, "the factor", _WITH_U),
        ),
        feed=lambda own, rig: factor(own),
        results=lambda own: {"factor": factor(own)},
        fillings=fillings,
    )


def _step_inputs(fillings: Fillings, level: Spread | None) -> Inputs:
    if not fillings:
        return Inputs()

    steps, unit = burette_steps(fillings), units.VOLUME.si
    error = scatter("mean_step", steps, unit)
    members = [Input(error.name, float(steps.mean()), float(error.u), unit, "t", float(error.dof))]

    if level:
        for end in ("level.first", "level.last"):
            members.append(Input(end, 0.0, level.u, unit, level.distribution, level.dof))

    return Inputs(tuple(members))


def _stray_step(fillings: Fillings, name: str) -> list[Problem]:
    """Warn of a step unlike the others, since a pipette repeats well."""
    if not fillings:
        return []

    steps = burette_steps(fillings)
    off = steps / np.median(steps) - 1
    worst = int(np.argmax(np.abs(off)))
    places = [(f, d) for f, levels in enumerate(fillings, 1) for d in range(1, len(levels))]

    if not abs(off[worst]) > 0.05:
        return []

    filling, delivery = places[worst]
    what = (
        f"delivery {delivery} of filling {filling} is {100 * off[worst]:+.0f} % from the others. "
        "It is used all the same."
    )
    remedy = "Check for a mistyped or skipped level."
    return [Problem("outlier", what, remedy, at_key("levels", name))]


def _details(record: FlowmeterRecord) -> Details:
    if not record.fillings:
        return Details()

    steps = burette_steps(record.fillings)
    mean, deviation = float(steps.mean()), float(steps.std(ddof=1))
    text = (
        f"The {len(steps)} steps have a mean of {mean / _CM3:.4f} cm³ and a standard deviation of "
        f"{deviation / _CM3:.4f} cm³. The uncertainty of their mean is in the budget as mean_step."
    )

    return Details(
        [Text(text, "note"), Tabular(_HEADERS, list(_rows(record, mean)), "rrrrr")],
        {"levels": record.fillings, "steps": steps.tolist(), "step_deviation": deviation},
    )


def _rows(record: FlowmeterRecord, mean: float) -> Iterator[list[str]]:
    for filling, levels in enumerate(record.fillings, 1):
        yield [str(filling), "0", f"{levels[0] / _CM3:.3f}", "", ""]

        for delivery, (before, after) in enumerate(pairwise(levels), 1):
            step = abs(after - before)
            volumes = f"{after / _CM3:.3f}", f"{step / _CM3:.3f}", f"{(step - mean) / _CM3:+z.3f}"
            yield [str(filling), str(delivery), *volumes]


FLOWMETER = RecordKind(
    name="flowmeter",
    title="A soap-film flowmeter, with a pipette",
    rank=3,
    schema=FlowmeterFile,
    words=_WORDS,
    load=load_flowmeter,
    details=_details,
    template=resources.files(__package__) / "flowmeter.toml",
)
