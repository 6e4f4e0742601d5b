"""Tubes whose constant comes from the rows of a known liquid on the sheet that is reduced."""

from copy import copy
from dataclasses import replace

import numpy as np

from viscometer.engine import calibrating
from viscometer.engine.one_sheet import reduce_run
from viscometer.engine.origins import known_by
from viscometer.engine.point_list import Points
from viscometer.engine.stated_effects import without_effects
from viscometer.fluids.pure_liquids import pure_liquid
from viscometer.glass.method import tube_constant
from viscometer.glass.method.columns import GlassRun
from viscometer.glass.method.rig import GlassTube, folded
from viscometer.problems import InputError
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import POSITIVE, Input

_SAME_BATH = 0.5  # K


def calibrate(run: GlassRun) -> None:
    """Give the run's rig a record for each such tube. The calibrant's rows are then no points."""
    serials = np.array(run.sheet.texts["tube"])

    for number, tube in enumerate(run.rig.settings.tube, start=1):
        in_tube = serials == tube.serial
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


def _calibration(run: GlassRun, rows: Array) -> calibrating.CalibrationRun:
    rig = replace(without_effects(run.rig), method=tube_constant.calibrating_method(run.rig))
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

    return calibrating.averaged_run(Points([reduce_run(own)]), "constant")


def _add_record(
    run: GlassRun, key: str, tube: GlassTube, calibration: calibrating.CalibrationRun
) -> None:
    name, rig = "reference_viscosity", run.rig
    stated = tube.reference_viscosity
    error = stated.as_input(name) if stated else Input(name, 1.0, bounds=POSITIVE)
    record = tube_constant.record_of(
        calibration,
        error,
        rig.source,
        f"{key}.constant",
        replace(rig, inputs=rig.inputs.without([f"{key}.{name}"])),
        f"Constant of the tube {tube.serial}, from the {tube.calibrant} in {run.sheet.name}",
    )

    sources = {**record.standards, "readings": (run.origin(), tube.serial)}
    members = tuple(known_by(member, sources[member.name]) for member in record.inputs)
    record = replace(record, inputs=replace(record.inputs, members=members))

    # The sheet is warned once of all its readings that have no uncertainty.
    repeated = [w for w in calibration.warnings if w.code == "unstated-uncertainty"]
    record = replace(record, warnings=tuple(w for w in record.warnings if w not in repeated))

    run.rig = replace(
        rig,
        inputs=rig.inputs.without([f"{key}.{name}"]) + record.inputs.under(f"{key}.constant"),
        records={**rig.records, f"{key}.constant": record},
    )


def _flag_other_baths(run: GlassRun, rows: Array, calibration: calibrating.CalibrationRun) -> None:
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
