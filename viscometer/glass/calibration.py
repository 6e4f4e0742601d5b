"""A tube's constant, from a record or from the rows of a known liquid on the same sheet."""

import itertools
import math
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from importlib import resources
from typing import cast

import numpy as np

from viscometer.fluids.liquids import PureLiquid, pure_liquid
from viscometer.glass import checks, model
from viscometer.glass.equations import tube_constant
from viscometer.glass.model import (
    CONSTANT,
    GlassLayout,
    GlassRig,
    GlassRun,
    GlassTube,
    folded,
    readings,
)
from viscometer.pages.blocks import Details, Tabular
from viscometer.problems import InputError, Problem, RigKey
from viscometer.reduction.loading import (
    CalibrationRun,
    RunRecord,
    RunRecordContext,
    RunRecordFile,
    among_standards,
    averaged_run,
    calibration_run,
    run_record,
)
from viscometer.reduction.method import Method, method_of
from viscometer.reduction.points import Point, Points
from viscometer.reduction.readings import is_filled
from viscometer.reduction.sheet import reduce_run
from viscometer.reduction.traceability import unstated
from viscometer.releases import Rule
from viscometer.rigs.description import Measurand, Model, Steps
from viscometer.rigs.documents import validate
from viscometer.rigs.records import (
    RecordContext,
    RecordKind,
    RecordTable,
    implausible,
    stated_inputs,
)
from viscometer.rigs.rig import LoadedRig, known_by, without_effects
from viscometer.samples import certificates
from viscometer.tables.sources import Source
from viscometer.tables.units import parse_unit
from viscometer.uncertainty.budget import plus_minus
from viscometer.uncertainty.dual import Array, Values, exp
from viscometer.uncertainty.inputs import POSITIVE, Input, Inputs

_RESULT = Measurand("constant", "C", parse_unit("mm²/s²", CONSTANT))

_USUAL = (0.0005, 500.0)  # mm²/s²; tubes are made from about 0.001 to 300
_SAME_BATH = 0.5  # K

_REFERENCE = "reference_viscosity"

_WORDS = {
    "reference_viscosity_#": "viscosity of liquid {}",
    "reference_viscosity": "viscosity of the reference liquid",
    "readings": "readings of the calibration",
}


def load_tube_constant(request: RecordContext) -> RunRecord:
    assert isinstance(request, RunRecordContext)
    settings = validate(RunRecordFile, request.content, request.source)
    serial = _serial(cast(GlassRig, request.base.settings), request)
    method = _calibrating_method(request.base)
    rig = replace(request.base, calibrating=request.key.removesuffix(".constant"))
    run = calibration_run(
        replace(request, base=rig),
        settings.readings,
        method,
        "constant",
        constants={"tube": serial},
    )
    (error,) = stated_inputs(settings)
    title = settings.name or f"Constant of the tube {serial}"

    return _record_of(run, error, request.source, request.key, request.base, title)


def _calibrating_method(rig: LoadedRig) -> Method[GlassRig, GlassLayout]:
    """Turn the rig's method round, so that it gives the constant from a known liquid."""
    return replace(
        cast(Method[GlassRig, GlassLayout], method_of(rig)),
        results=(_RESULT,),
        screen=checks.screen_calibration,
        inputs=_readings,
        model=_model_of,
        check=checks.check_timings,
        dominant=(),
    )


def _record_of(
    run: CalibrationRun,
    error: Input,
    source: Source,
    key: str,
    rig: LoadedRig,
    title: str,
) -> RunRecord:
    """Make the record that feeds `key` of a rig. `error` is that of the liquid's viscosity."""
    standards = standards_of(error, run)
    stated = Inputs(tuple(member for member, _ in standards))
    relative_u = np.sum([member.u * is_its for member, is_its in standards], axis=0)
    run = _shared_out(run, standards, relative_u)

    record = run_record(TUBE_CONSTANT, title, source, run, stated, rig, f"{key}.", CONSTANT.si)
    line = RigKey(_REFERENCE, '{ u = "0.17 %" }')  # that of water
    least_known = min(stated, key=lambda member: float(member.u))
    whole_u = np.hypot(relative_u, run.own_u / run.values)

    return replace(
        record,
        warnings=(
            *run.warnings,
            *_doubts(source, run),
            *unstated(source, [least_known], _REFERENCE, line),
            *certificates.temperature_doubts(run.points.runs[0], _rows(run), whole_u),
        ),
        standards={member.name: _liquids(run, is_its) for member, is_its in standards},
    )


@Rule
def standards_of(error: Input, run: CalibrationRun) -> list[tuple[Input, Array]]:
    """Give each liquid an error of its own, and mark its points among those that are used.

    Its u is the larger of what the record states in `error` and of its rows' ±.
    """
    liquids = run.points.subjects()[run.used]
    in_table = np.nan_to_num(certificates.certified_u(run.points.runs[0])[_rows(run)])
    found = []

    for number, liquid in enumerate(dict.fromkeys(liquids.tolist()), start=1):
        name = _REFERENCE if number == 1 else f"{_REFERENCE}_{number}"
        own, u = replace(error, name=name), float(in_table[liquids == liquid].max())
        if u > error.u * (1 + 1e-9):
            own = replace(own, u=u, distribution="normal", dof=math.inf)
        found.append((own, liquids == liquid))

    return found


def _shared_out(
    run: CalibrationRun, standards: Sequence[tuple[Input, Array]], relative_u: Array
) -> CalibrationRun:
    """Weigh the liquids. Two certified values of one liquid may differ by their errors too."""
    values = [f"{name} {value}" for name, _, value in _references(run)]
    run = among_standards(run, np.array(values), relative_u)
    parts = {m.name: float((run.weights * run.values)[is_its].sum()) for m, is_its in standards}

    return replace(run, shares={name: part / sum(parts.values()) for name, part in parts.items()})


def _rows(run: CalibrationRun) -> Array:
    return np.flatnonzero(run.points.runs[0].alive)[run.used]


def _doubts(source: Source, run: CalibrationRun) -> tuple[Problem, ...]:
    constant, (low, high) = run.mean_of("constant") * 1e6, _USUAL

    return implausible(
        source,
        not low <= constant <= high,
        f"the constant comes out as {constant:.3g} mm²/s², and those of glass viscometers lie "
        f"between {low:g} and {high:g}. Check the units of the times and of the certified value.",
    )


def _references(run: CalibrationRun) -> Iterator[tuple[str, str, str]]:
    """Identify each point's liquid by name, temperature to 0.1 K, and any certified value."""
    for point in map(run.points.point_at, run.used.tolist()):
        numbers = point.run.sheet.numbers
        certified, kelvins = (
            float(np.nan_to_num(numbers[name][point.row])) if name in numbers else 0.0
            for name in ("certified", "certified_temperature")
        )
        celsius = (kelvins if certified and kelvins else point.temperature.value) - 273.15

        yield point.subject.casefold(), f"{celsius:.1f}", f"{certified:.9g}"


def _liquids(run: CalibrationRun, chosen: Array) -> list[tuple[str, str, str]]:
    return sorted(set(itertools.compress(_references(run), chosen)))


def _serial(settings: GlassRig, request: RecordContext) -> str:
    if request.key:
        return settings.tube[int(request.key.split(".")[1]) - 1].serial
    if len(settings.tube) > 1:
        raise InputError(
            "no tube of the rig names this record.", "Name it first.", request.source.name
        )

    return settings.tube[0].serial


def _readings(run: GlassRun, rows: Array) -> Inputs:
    """Collect the readings. A certified value is exact here, as all rows share its error."""
    found = readings(run, rows)
    if not is_filled(run.sheet, "certified")[rows[0]]:
        return found

    step = certificates.step_to_bath(run)[rows]
    trust = Input("step_factor", 1.0, certificates.U_OF_STEP if step.any() else 0.0)
    members = (
        Input("certified", run.sheet.numbers["certified"][rows], shared=False),
        Input("step_to_bath", step, shared=False),
        known_by(trust, run.subject(rows[0]).name),
    )

    return found + Inputs(members)


def _model_of(run: GlassRun, rows: Array) -> Model:
    return partial(_calibrate, *model.keys_of(run, rows), pure_liquid(run.subject(rows[0]).name))


def _calibrate(tube: str, coefficient: str, liquid: PureLiquid | None, x: Values) -> Steps:
    if "certified" in x:
        known = x["certified"] / model.to_quoted_temperature(coefficient, x)
        known = known * exp(-x["step_to_bath"] * x["step_factor"])
    else:
        assert liquid is not None
        known = liquid.kinematic_viscosity(x["temperature"])

    here = tube_constant(x["time"], known, model.kinetic_energy(tube, x))

    return {
        "temperature": x["quoted_temperature"],
        "time": x["time"],
        "constant": here / model.gravity_ratio(tube, x),
    }


def _details(record: RunRecord) -> Details:
    run = record.run
    points = [run.points.point_at(position) for position in run.used.tolist()]
    rows = list(zip(points, run.values.tolist(), run.own_u.tolist(), strict=True))

    cells = [
        [p.label, p.subject, f"{p.temperature.value:.2f}", plus_minus(c * 1e6, u * 1e6)]
        for p, c, u in rows
    ]
    listed = [{"point": p.label, "sample": p.subject, "constant": c, "u": u} for p, c, u in rows]
    headers = ["point", "sample", "T/K", "C ± its own u/(mm²/s²)"]

    return Details([Tabular(headers, cells, "llrr")], {"points": listed})


_TIMINGS = RecordTable(
    "readings",
    "tube-constant.csv",
    ("sample", "temperature [degC]", "time_1 [s]", "time_2 [s]", "time_3 [s]"),
    (
        "Give a row to each filling of the tube. The sample is water or your liquid's name.",
        "For a certified liquid add a column certified [mm^2/s] with its value.",
        "Unless that holds in the bath as it was add a column certified_temperature [degC] too.",
    ),
    further_columns=("certified", "certified_temperature"),
)

TUBE_CONSTANT: RecordKind[RunRecord] = RecordKind(
    name="tube-constant",
    title="A glass tube's constant, with water or a certified oil",
    rank=1,
    schema=RunRecordFile,
    words=_WORDS,
    load=load_tube_constant,
    details=_details,
    needs_rig=True,
    needs_run=True,
    template=resources.files(__package__) / "tube-constant.toml",
    tables=(_TIMINGS,),
    advice="Copy U and k from the oil's certificate. For water, take 0.17 % with k = 1.",
    lasting=("type", "kinetic_energy"),
)


# Tubes whose constant comes from the rows of a known liquid on the sheet that is reduced.


def calibrate(run: GlassRun) -> None:
    """Give the run's rig a record for each such tube. The calibrant's rows are then no points."""
    for number, tube in enumerate(run.rig.settings.tube, start=1):
        in_tube = run.entries["tube"] == number
        if not (tube.calibrant and in_tube.any()):
            continue

        is_calibrant = np.array([_is_same(each.name, tube.calibrant) for each in run.subjects])
        rows = in_tube & is_calibrant[run.subject_of]
        _require_rows(run, tube, rows)

        calibration = _calibration(run, rows)
        _add_record(run, f"tube.{number}", tube, calibration)
        run.alive[rows] = False
        _flag_other_baths(run, in_tube, calibration)

    if not (run.alive.any() or run.sheet.faults):
        what = "every row calibrates a tube, so there is no sample."
        raise InputError(what, "Add a row for each sample.", run.sheet.whole)


def serving(run: GlassRun) -> Array:
    """Mark the rows of a tube's calibrant, and those of a solvent that belongs to no report."""
    reports = run.sheet.stated("report")
    found = np.zeros(len(run.sheet), dtype=bool)

    for number, tube in enumerate(run.rig.settings.tube, start=1):
        if tube.calibrant:
            is_calibrant = np.array([_is_same(each.name, tube.calibrant) for each in run.subjects])
            found |= (run.entries["tube"] == number) & is_calibrant[run.subject_of]

    if reports and run.layout.is_dilution:
        found |= (run.sheet.numbers["concentration"] == 0) & (np.array(reports) == "")

    return found


def _is_same(sample: str, calibrant: str) -> bool:
    liquid = pure_liquid(calibrant)

    return folded(sample) == folded(calibrant) or bool(
        sample and liquid and liquid == pure_liquid(sample)
    )


def _require_rows(run: GlassRun, tube: GlassTube, rows: Array) -> None:
    if not (rows & ~run.excluded).any():
        lack = "every such row is excluded" if rows.any() else "there is no such row"
        raise InputError(
            f"tube {tube.serial} takes its constant from the rows of {tube.calibrant}, but {lack}.",
            f"Time {tube.calibrant} in this tube, and add a row with that name as its sample.",
            run.sheet.whole,
        )


def _calibration(run: GlassRun, rows: Array) -> CalibrationRun:
    rig = replace(without_effects(run.rig), method=_calibrating_method(run.rig))
    sheet = copy(run.sheet)
    sheet.faults = {row: fault for row, fault in sheet.faults.items() if rows[row]}
    sheet.warnings = []

    own = replace(
        run,
        rig=rig,
        sheet=sheet,
        alive=run.alive & rows,
        batch_of=run.batch_of.copy(),
        batches=[],
        flags=[],
        steps={},
        u={},
        dof={},
        errors={},
    )

    return averaged_run(Points([reduce_run(own)]), "constant")


def _add_record(run: GlassRun, key: str, tube: GlassTube, calibration: CalibrationRun) -> None:
    name, rig = _REFERENCE, run.rig
    stated = tube.reference_viscosity
    error = stated.as_input(name) if stated else Input(name, 1.0, bounds=POSITIVE)
    record = _record_of(
        calibration,
        error,
        rig.source,
        f"{key}.constant",
        replace(rig, inputs=rig.inputs.without([f"{key}.{name}"])),
        f"Constant of the tube {tube.serial}, from the {tube.calibrant} in {run.sheet.name}",
    )

    is_first = key == f"tube.{rig.settings.number_of(tube.serial)}"
    sources = {**record.standards, "readings": (run.origin(), tube.serial if is_first else key)}
    members = tuple(known_by(member, sources[member.name]) for member in record.inputs)
    record = replace(record, inputs=replace(record.inputs, members=members))

    # The sheet is warned once of all its readings that have no uncertainty.
    repeated = [w for w in calibration.warnings if w.code == "unstated-uncertainty"]
    record = replace(record, warnings=tuple(w for w in record.warnings if w not in repeated))

    run.rig = replace(
        rig,
        inputs=handed_over(rig.inputs, key) + record.inputs.under(f"{key}.constant"),
        records={**rig.records, f"{key}.constant": record},
    )


@Rule
def handed_over(inputs: Inputs, tube: str) -> Inputs:
    """Take out the error of a tube's calibrant, and leave its correlations to the tube's record."""
    stated, recorded = f"{tube}.{_REFERENCE}", f"{tube}.constant.{_REFERENCE}"
    renamed = inputs.renamed(lambda name: recorded if name == stated else name)

    return Inputs(inputs.without([stated]).members, renamed.correlations)


def _flag_other_baths(run: GlassRun, rows: Array, calibration: CalibrationRun) -> None:
    read = calibration.points.sheet_column("temperature")[calibration.used]
    gap = np.abs(run.sheet.numbers["temperature"][:, None] - read).min(axis=1)
    liquid = min(calibration.subjects)

    run.flag(
        "outside-calibration",
        rows & (gap > _SAME_BATH),
        lambda row: (
            f"The {liquid} was timed at a temperature {gap[row]:.3g} K from this sample's. The "
            f"tube's constant is taken to be the same at both."
        ),
        f"Check both temperatures, or time the {liquid} in the same bath.",
        column="temperature",
        size=gap,
    )


# A tube may have been stepped up: calibrated with an oil that a master tube had measured.


def doubt_step_up(points: Sequence[Point]) -> Iterator[Problem]:
    """Ask whether a calibrated tube owes its constant to a stated one with which it is averaged."""
    for rig in dict.fromkeys(point.rig for point in points):
        settings = cast(GlassRig, rig.settings)
        by_tube = {
            model.tube_key(point.run, point.row): point
            for point in points
            if point.rig is rig and not point.measurand.is_ratio
        }
        precision = {
            key: (p.result.value / p.result.u) ** 2 for key, p in by_tube.items() if p.result.u
        }

        for master, stepped in itertools.permutations(precision, 2):
            # With these weights, a wholly shared error adds this share to the mean's variance.
            first, second = _master_u(rig, master), _transfer_u(rig, stepped)
            weights = precision[master] * precision[stepped] / sum(precision.values())
            added = 2 * weights * first * min(first, second)

            if added > 1 / 9 and not _is_settled(settings, stepped):
                r = min(first / second, 1.0)
                yield _step_up(settings, master, stepped, r)


def _master_u(rig: LoadedRig, tube: str) -> float:
    """Give the relative u of a tube's constant if the rig file states that, or else 0."""
    stated = rig.inputs.by_name().get(f"{tube}.constant")

    return float(stated.u / stated.value) if stated else 0.0


def _transfer_u(rig: LoadedRig, tube: str) -> float:
    """Give the relative u of the liquid that calibrated a tube, if the sheet gave its value."""
    record = rig.records.get(f"{tube}.constant")
    if not isinstance(record, RunRecord) or not any(
        float(value) for _, _, value in _references(record.run)
    ):
        return 0.0

    return float(record.inputs.by_name()[_REFERENCE].u)


def _is_settled(settings: GlassRig, tube: str) -> bool:
    """Say whether the rig states any correlation of the liquid that calibrated a tube, even 0."""
    names = (name for entry in settings.correlation for name in entry.inputs)

    return any(name.startswith(f"{tube}.") and _REFERENCE in name for name in names)


def _step_up(settings: GlassRig, master: str, stepped: str, r: float) -> Problem:
    first, second = (settings.tube[int(key.split(".")[1]) - 1] for key in (master, stepped))
    liquid = f"{stepped}.{_REFERENCE}" if second.calibrant else f"{stepped}.constant.{_REFERENCE}"
    what = (
        f"The mean takes tubes {first.serial} and {second.serial} as independent. If the liquid "
        f"that calibrated {second.serial} was measured in {first.serial}, they share that tube's "
        "error, and U is too small."
    )

    inputs = RigKey("inputs", f'["{master}.constant", "{liquid}"]', "[[correlation]]")
    remedy = ("If so, add ", inputs, ", with ", RigKey("r", f"{r:.2g}"), ". If not, write r = 0.")
    if second.calibrant and not second.reference_viscosity:
        line = RigKey(_REFERENCE, '{ u = "… %" }', "[[tube]]")
        return Problem("shared-calibration", what, (*remedy, " That needs ", line, " too."))

    return Problem("shared-calibration", what, remedy)
