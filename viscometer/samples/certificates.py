"""A liquid's certified value, and the temperature at which it holds.

The sheet gives them in the columns `certified` and `certified_temperature`. Without the second,
the value is taken to hold in the row's bath.
"""

from collections.abc import Iterator

import numpy as np

from viscometer.problems import Problem
from viscometer.quality.unused import unused
from viscometer.reduction.run import Run
from viscometer.samples.liquids import quoted_temperatures, sample_line
from viscometer.uncertainty.dual import Array

# β is taken as constant over the step to the bath's temperature, and trusted to this share.
U_OF_STEP = 0.05

_FURTHEST = 2.0  # K
_USUAL_COEFFICIENT = 0.04  # 1/K, only to judge whether a step of unknown size matters


def certified_u(run: Run) -> Array:
    """Give the relative u of each row's certified value. It is NaN where none is stated."""
    return np.asarray(run.sheet.u.get("certified", run.blank()) / _column(run, "certified"))


def step_to_bath(run: Run) -> Array:
    """Give βΔT, by which the logarithm of a certified value falls on the way to its row's bath."""
    return np.asarray(np.nan_to_num(run.steps["temperature_coefficient"] * _warming(run)))


def enter_reference(run: Run, known: Array) -> None:
    """Give the run its reference with its u. A certified value is moved to its row's bath."""
    step, stated_u = step_to_bath(run), certified_u(run)

    run.steps["reference"] = known * np.exp(-step)
    run.steps["reference_relative_u"] = np.where(
        stated_u > 0, np.hypot(stated_u, U_OF_STEP * step), stated_u
    )


def reject_other_temperatures(run: Run) -> None:
    """Reject the rows whose certificate is for quite another temperature than their bath's."""
    warming = _warming(run)

    run.reject(
        np.abs(warming) > _FURTHEST + 1e-9,
        "certified_temperature",
        lambda row: (
            f"the bath is {abs(warming[row]):.3g} K from the certificate's temperature, and a "
            f"certified value can be moved by only {_FURTHEST:g} K."
        ),
        "Give the value that is certified for this bath.",
    )


def temperature_doubts(run: Run, rows: Array, relative_u: Array) -> Iterator[Problem]:
    """Warn of certified values that may be off by more than u/3 at their bath's temperature.

    `relative_u` is that of the comparison or the calibration which each of the `rows` gives.
    """
    is_certified = np.isfinite(_column(run, "certified"))
    if np.isfinite(_column(run, "certified_temperature")).any() and not is_certified.any():
        why, remedy = "no row has a certified value", "Add a column certified, or leave it out."
        yield unused(run, "the certified_temperature", why, remedy)

    rows, relative_u = rows[is_certified[rows]], relative_u[is_certified[rows]]
    if not rows.size:
        return

    coefficient, warming = run.steps["temperature_coefficient"][rows], _warming(run)[rows]
    slope = np.where(coefficient > 0, coefficient, _USUAL_COEFFICIENT)
    harmless = np.maximum(relative_u / 3 / slope, 1e-6)  # K

    for row in rows[~(coefficient > 0) & (np.abs(warming) > harmless)][:1].tolist():
        yield _unmoved(run, row)

    # A bath that the correction brings to a whole degree was set to the certificate's temperature.
    true, read = quoted_temperatures(run)[rows], run.sheet.numbers["temperature"][rows]
    celsius = true - 273.15
    gap = np.minimum(np.abs(true - read), np.abs(celsius - np.round(celsius)))

    for at in np.flatnonzero(np.isnan(warming) & (gap > harmless))[:1].tolist():
        yield _unstated(run, int(rows[at]), float(true[at]), float(slope[at]))


def _column(run: Run, name: str) -> Array:
    return run.sheet.numbers.get(name, run.blank())


def _warming(run: Run) -> Array:
    """Give the bath's excess over the certificate's temperature, or NaN if that is not stated."""
    warming = quoted_temperatures(run) - _column(run, "certified_temperature")

    return np.where(np.isfinite(_column(run, "certified")), warming, np.nan)


def _unmoved(run: Run, row: int) -> Problem:
    name = run.subject(row).name
    what = (
        f"the bath is {abs(_warming(run)[row]):.2g} K from the temperature of the certificate of "
        f"{name}. Its value is used as it stands, since its change with temperature is not known."
    )
    remedy = ("In the rig file, add ", sample_line(name, "temperature_coefficient", "%/K"), ".")

    return Problem("certificate-temperature", what, remedy, run.sheet.whole)


def _unstated(run: Run, row: int, true: float, slope: float) -> Problem:
    read = run.sheet.numbers["temperature"][row]
    what = (
        f"the certified value of {run.subject(row).name} is taken to hold at {true - 273.15:.3f} "
        f"°C, the bath's corrected temperature. If it is for {read - 273.15:.3f} °C, as the "
        f"thermometer showed, it is off by about {100 * slope * abs(true - read):.2g} %."
    )
    remedy = "Add a column certified_temperature, with the temperature at which the value holds."

    return Problem("certificate-temperature", what, remedy, run.sheet.whole)
