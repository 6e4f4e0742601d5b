"""What can be wrong with a disk's readings: its checks, and the effects that can move a result."""

from dataclasses import replace
from functools import partial
from math import pi

import numpy as np

from viscometer.disk import equations as edge
from viscometer.disk.edge import EdgeRecord, disk_of
from viscometer.disk.equations import (
    LARGEST_BETA,
    TRUSTED_BETA,
    newell_viscosity,
    relative_viscosity,
    swing,
)
from viscometer.disk.model import DiskLayout, DiskRun
from viscometer.disk.ringdown import SwingColumns, analyse_swing
from viscometer.fluids.gas import SLIP, slip_length
from viscometer.problems import InputError
from viscometer.quality.effects import EffectStatus, Estimated, Settled, Unsettled
from viscometer.reduction.readings import is_filled, require_positive
from viscometer.samples.gas_checks import (
    UNIT_SLIPS,
    Slips,
    check_state,
    check_tabulated,
    compare_with_reference,
    reject_unknown_gases,
    reject_without_result,
)
from viscometer.samples.gases import PURITY, ROOM_TEMPERATURE, STEEL_EXPANSION
from viscometer.uncertainty import dual
from viscometer.uncertainty.dual import Array, Values

_MIXED_UP = "decrement (Δ) and log_decrement (2πΔ) are mixed up"
_MOST_BEYOND = 10.0  # K; over that, the growth of a steel disk moves a result by about 0.03 %
_SAME_TEMPERATURE = 1.0  # K, as for the points of one mean
_POWERS_OF_LENGTH = {"radius": 1, "thickness": 1, "inertia": 2}

_CALIBRATED = Settled("corrected", "The disk is calibrated at the temperatures of this sheet.")

_DISTURBED = "The motion of the disk was disturbed, so the result is less certain."

# What a customer is told of each warning that only this method gives.
REMARKS = {
    "correlated-noise": "The recording was noisy, and the uncertainty was widened for that.",
    "no-decay": _DISTURBED,
    "non-exponential": _DISTURBED,
    "poor-fit": _DISTURBED,
    "random-torque": _DISTURBED,
    "rarefied": "The gas was so thin that it slipped along the disk, which may bias the result.",
}


def screen(run: DiskRun) -> None:
    layout = run.layout

    positive = ("temperature", "pressure", "period", "density")
    require_positive(run, [column for column in positive if column in run.sheet.numbers])
    reject_unknown_gases(run, is_filled(run.sheet, "density"), "the column density")

    if layout.has_ringdowns:
        _screen_alternatives(run, layout)
        _analyse_ringdowns(run)


def check(run: DiskRun) -> None:
    layout, steps = run.layout, run.steps

    check_state(run, steps["temperature"], steps["pressure"], "temperature", "in the cell")
    for column in ("ringdown", *layout.swing[1:]):
        _reject_without_solution(run, layout, column)

    reject_without_result(run, (*layout.swing[1:], "ringdown")[0], "Check the readings.")
    compare_with_reference(run, partial(_slips, run))

    is_tabulated = is_filled(run.sheet, "density")
    check_tabulated(
        run, "density", steps["temperature"], steps["pressure"], is_tabulated, "density"
    )

    if layout.edge:
        _check_calibrated_range(run, layout.edge)
    for record in run.rig.records.values():
        if isinstance(record, EdgeRecord):
            _check_calibrated_temperatures(run, record)
    if not layout.is_relative:
        _flag_wide_gaps(run)
    _flag_slip(run)


def _screen_alternatives(run: DiskRun, layout: DiskLayout) -> None:
    is_recorded = is_filled(run.sheet, "ringdown")

    for column in layout.swing or ("ringdown",):
        is_read = is_filled(run.sheet, column) & bool(layout.swing)
        run.reject(
            is_recorded == is_read,
            column,
            lambda row: "the swing is given twice or not at all.",
            "Give either a ringdown file, or period and decrement, and not both.",
        )


def _analyse_ringdowns(run: DiskRun) -> None:
    for row in np.flatnonzero(run.alive & is_filled(run.sheet, "ringdown")).tolist():
        try:
            source = run.files.open(run.sheet.texts["ringdown"][row], run.source)
            fit = analyse_swing(source, SwingColumns(), files=run.files)
        except InputError as error:
            # The recording's own place stays in the words, since the row's place is its cell.
            cause = replace(error.problem, remedy="").message
            run.reject_row(row, "ringdown", cause, error.problem.remedy)
            continue

        run.attachments[row] = fit
        for warning in fit.warnings:
            only = np.arange(len(run.sheet)) == row
            what = {row: warning.what}.__getitem__
            run.flag(warning.code, only, what, warning.remedy, column="ringdown")


def _reject_without_solution(run: DiskRun, layout: DiskLayout, column: str) -> None:
    steps, rows = run.steps, is_filled(run.sheet, column)
    vacuum = run.rig.settings.disk.vacuum_decrement.value

    run.reject(
        rows & (steps["gas_damping"] <= 0),
        column,
        lambda row: (
            f"the decrement, {steps['decrement'][row]:.4g}, does not exceed the vacuum's "
            f"({vacuum:.4g}), so the gas would not damp at all."
        ),
        "Check the reading.",
    )

    def past_range(row: int) -> str:
        beta = steps["beta"][row]
        size = f"{beta:.2f}, " if np.isfinite(beta) else ""

        return f"β = b/δ is {size}above {LARGEST_BETA:g}, past the range of Newell's method."

    if not layout.is_relative:
        is_past = rows & np.isfinite(steps["density"]) & ~(steps["beta"] <= LARGEST_BETA)
        advice = "Use the relative method (edge_factor) at this density"
        run.reject(is_past, column, past_range, f"{advice}, or check whether {_MIXED_UP}.")


def _flag_wide_gaps(run: DiskRun) -> None:
    beta = run.steps["beta"]

    run.flag(
        "outside-range",
        beta > TRUSTED_BETA,
        lambda row: (
            f"β = b/δ is {beta[row]:.2f}, above {TRUSTED_BETA}. Newell's series errs by up to 0.4 "
            "% there, and the stated uncertainty does not include that."
        ),
        "Prefer the relative method.",
    )


def _flag_slip(run: DiskRun) -> None:
    """Flag gas so thin that it slips at both walls, which widens the gap or boundary layer."""
    steps = run.steps
    slip = slip_length(SLIP, steps["viscosity"], steps["density"], steps["pressure"])
    effect = np.asarray(2 * slip * np.maximum(1 / steps["beta"], 1.0) / steps["boundary_layer"])

    run.flag(
        "rarefied",
        effect * steps["viscosity"] > run.u["viscosity"] / 3,
        lambda row: (
            f"At {steps['pressure'][row] / 1e3:.3g} kPa the gas slips at the walls, which makes "
            f"the viscosity about {100 * effect[row]:.2g} % too low. The stated uncertainty does "
            f"not include that."
        ),
        "Measure at a higher pressure.",
        column="pressure",
        size=effect,
    )


def _slips(run: DiskRun, expected: Array) -> Slips:
    """List likely slips. In wide gaps, a decrement that is 2π off moves η by far more than 2π."""
    _, decrement = swing(disk_of(run.rig.inputs.values()), expected, run.steps["density"], 1.0)
    off = np.abs(np.log(run.steps["decrement"] / decrement))
    is_mixed_up = np.abs(off - np.log(2 * pi)) < 0.25
    found = np.exp(np.abs(np.log(run.steps["viscosity"] / expected)))

    return {_MIXED_UP: np.where(is_mixed_up, found, 2 * pi), **UNIT_SLIPS}


def _check_calibrated_temperatures(run: DiskRun, record: EdgeRecord) -> None:
    temperature, (low, high) = run.steps["temperature"], record.temperatures
    beyond = np.maximum(low - temperature, temperature - high)

    run.flag(
        "outside-calibration",
        beyond > _MOST_BEYOND,
        lambda row: (
            f"{temperature[row]:.1f} K is {beyond[row]:.0f} K beyond the temperatures at which "
            "the disk was calibrated. The disk's size and the wire's damping change with "
            "temperature, and the stated uncertainty does not include that."
        ),
        "Add readings of the reference gas near this temperature to the record.",
        column="temperature",
        size=beyond,
    )


def _check_calibrated_range(run: DiskRun, record: EdgeRecord) -> None:
    layer, temperature = run.steps["boundary_layer"], run.steps["temperature"]
    ranges = "; ".join(
        f"{each.range[0] * 1e3:.3f} to {each.range[1] * 1e3:.3f} mm at {each.temperature:.0f} K"
        for each in record.isotherms
    )
    run.flag(
        "outside-calibration",
        edge.is_outside(record.isotherms, layer, temperature),
        lambda row: (
            f"The boundary layer, {layer[row] * 1e3:.3f} mm, is outside the calibration "
            f"({ranges}), so the edge factor is held at its end value."
        ),
        "Calibrate over a wider range of pressure.",
    )


# The effects that can move an oscillating disk's result, and how large each could be.


def _calibrated_at(run: DiskRun) -> list[float]:
    records = (each for each in run.rig.records.values() if isinstance(each, EdgeRecord))

    return [isotherm.temperature for each in records for isotherm in each.isotherms]


def _warming(run: DiskRun) -> Array:
    """Find how far each row lies beyond the calibrated temperatures, or else from the room's."""
    known, temperature = _calibrated_at(run) or [ROOM_TEMPERATURE], run.as_measured("temperature")

    return np.asarray(temperature - np.clip(temperature, min(known), max(known)))


def _is_calibrated(run: DiskRun) -> bool:
    is_near = np.abs(_warming(run)[run.alive]) <= _SAME_TEMPERATURE

    return bool(_calibrated_at(run) and is_near.all())


def _expansion(run: DiskRun) -> EffectStatus:
    """Solve the working equation again for a disk that has grown like steel.

    Spacers that grow too would undo up to half of that, so they are left as they are.
    """
    if _is_calibrated(run):
        return _CALIBRATED

    x, rows, size = run.rig.nominal(), run.alive, run.blank()
    growth = 1 + STEEL_EXPANSION * _warming(run)[rows]
    grown: Values = {f"disk.{k}": x[f"disk.{k}"] * growth**n for k, n in _POWERS_OF_LENGTH.items()}

    solve, constant = (
        (relative_viscosity, "edge_factor")
        if run.layout.is_relative
        else (newell_viscosity, "newell_constant")
    )
    period, decrement, density, factor = (
        run.as_measured(name)[rows] for name in ("period", "decrement", "density", constant)
    )
    disks = disk_of({**x, **grown}), disk_of(x)
    warm, cold = (solve(disk, period, decrement, density, factor) for disk in disks)
    size[rows] = np.abs(dual.column(warm / cold) - 1)

    return Unsettled(size, "calibrate the disk at this temperature")


def _wire(run: DiskRun) -> EffectStatus:
    return _CALIBRATED if _is_calibrated(run) else Unsettled()


EFFECTS = (
    Estimated("expansion", "the thermal expansion of the disk and its spacers", _expansion),
    Estimated("wire", "a change in the wire's own damping", _wire),
    PURITY,
)
