"""Period and decrement from the successive peaks of a swing, all on one side.

peak(n) = offset + A exp(−2πΔ n)

The offset is fitted, because no file says that its zero is the position of rest. So the decrement
comes from how the fall of the peaks slows, and is less certain than from both sides.
"""

from dataclasses import replace

import numpy as np

from viscometer.disk.ringdown.extremes import allow_for_torque, from_extremes
from viscometer.disk.ringdown.separable import ROUNDING, SeparableFit, decay, fit_separable
from viscometer.disk.ringdown.swing import SwingFit, decay_warnings
from viscometer.disk.ringdown.torque import amplitude_waves, explains_bend
from viscometer.problems import InputError, Option, Problem
from viscometer.releases import Rule
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array

_FEWEST_PEAKS = 5  # three parameters, and two degrees of freedom for the scatter
_OFF_BEAT = 0.2  # of a period, by which a peak may be early or late


def look_like_peaks(times: Array, angles: Array) -> bool:
    """Whether the angles move mostly one way, at times that are whole periods apart."""
    if len(times) < 3 or _off_beat(times).size:
        return False

    return bool(abs(np.corrcoef(times, angles)[0, 1]) > 0.7)


def fit_peaks(times: Array, angles: Array) -> SwingFit:
    """Fit the maxima or the minima, on any scale. The times show where a peak was skipped."""
    _require_peaks(times, angles)

    swings = np.append(0.0, np.cumsum(np.rint(_gaps(times))))
    first = _end_of_drive(swings, angles)
    y, count = angles[first:], swings[first:] - swings[first]

    elapsed = count / count[-1]
    fit = _fit_angles(elapsed, y)
    if not fit.misfit < 0.5 * np.sum((y - y.mean()) ** 2):
        advice = " for a whole record. If these are peaks, record until they have clearly fallen."
        what = "the angles do not fall steadily, as the peaks of one side would."
        raise InputError(what, ("Leave out ", Option("peaks", True), advice))

    found = from_extremes(times, angles, count, fit)
    if warnings := _warnings(found.decrement, _change_of_rate(elapsed, y, fit)):
        return replace(found, warnings=warnings)

    shape = decay(elapsed, fit.parameters)
    return allow_for_torque(found, fit, count, shape * np.ptp(fit.fitted) / np.ptp(shape))


def _gaps(times: Array) -> Array:
    """Give the times between peaks, in units of the usual one."""
    gaps = np.diff(times)

    return np.asarray(gaps / np.quantile(gaps, 0.5, method="lower"))


def _off_beat(times: Array) -> Array:
    gaps = _gaps(times)
    in_time = np.abs(gaps - np.maximum(np.rint(gaps), 1)) <= _OFF_BEAT

    return np.asarray(times[1:][~in_time])


def _require_peaks(times: Array, angles: Array) -> None:
    if len(times) < _FEWEST_PEAKS:
        raise InputError(
            f"{len(times)} peaks are too few to find the position of rest and the decrement.",
            f"Give {_FEWEST_PEAKS} or more.",
        )

    steps = np.diff(angles)
    if np.all(steps[1:] * steps[:-1] < 0):
        raise InputError(
            "the angles rise and fall in turn, so they are not the peaks of one side.",
            ("Use ", Option("turning_points", True), " in place of ", Option("peaks", True), "."),
        )

    if not steps.any():
        raise InputError("the peaks are all equal.", "Record until they have clearly fallen.")

    if (stray := _off_beat(times)).size:
        raise InputError(
            f"the peak at {stray[0]:g} s does not follow the one before by a whole number of "
            "periods.",
            "Check its time, and give one peak for each swing, all on the same side.",
        )


def _end_of_drive(swings: Array, angles: Array) -> int:
    """Find the first extreme after any swings that were still rising or held steady."""
    falls = -np.diff(angles) / np.diff(swings) * np.sign(angles[len(angles) // 2] - angles[-1])
    noise = 1.5 * np.median(np.abs(np.diff(falls)))

    steepest = int(np.argmax(falls))
    driven = np.flatnonzero(falls[:steepest] < min(falls.max() / 4, falls.max() - 6 * noise))
    driven = driven[driven + 2 <= len(angles) - _FEWEST_PEAKS]

    return int(driven[-1]) + 2 if driven.size else 0


def _fit_angles(elapsed: Array, angles: Array) -> SeparableFit:
    """Fit offset + A exp(−γ x), in a form that stays well behaved as γ passes through 0."""
    from scipy.special import exprel

    def terms(rates: Array) -> list[Array]:
        return [elapsed * exprel(np.minimum(-rates[0] * elapsed, 20.0)), elapsed**0]

    return fit_separable(terms, np.ones(1), angles, elapsed**0)


def _change_of_rate(elapsed: Array, angles: Array, fit: SeparableFit) -> float:
    exact = np.ptp(angles - fit.fitted) < ROUNDING * np.ptp(angles)
    if len(angles) < 10 or fit.parameters[0] <= 0 or exact:
        return 0.0

    bent, change = best_bend(elapsed, angles, fit)
    waves = amplitude_waves(elapsed, fit.parameters[0])
    if not bent.improves_on(fit) or explains_bend(bent, angles - bent.fitted, waves):
        return 0.0

    return change


@Rule
def best_bend(elapsed: Array, angles: Array, fit: SeparableFit) -> tuple[SeparableFit, float]:
    """The better of two decays whose rate changes, and that change as a share of the rate.

    A free offset mimics much of either, so one cannot stand in for the other.
    """
    bends = (bend(elapsed, angles, fit) for bend in (bend_with_time, _bend_with_amplitude))

    return min(bends, key=lambda found: found[0].misfit)


def bend_with_time(elapsed: Array, angles: Array, fit: SeparableFit) -> tuple[SeparableFit, float]:
    """Fit a rate that changes steadily, as in a drifting bath."""
    guess = np.append(fit.parameters, 0.0)
    bent = fit_separable(
        lambda rates: [decay(elapsed, rates), elapsed**0], guess, angles, elapsed**0
    )

    return bent, float(2 * bent.parameters[1] / fit.parameters[0])


def _bend_with_amplitude(
    elapsed: Array, angles: Array, fit: SeparableFit
) -> tuple[SeparableFit, float]:
    """Fit dA/dx = −γ A − β A², as under quadratic drag. The parameters are γ and ln(1 + β/γ)."""

    def terms(parameters: Array) -> list[Array]:
        rate, excess = np.clip(parameters, (0, -20), (200, 20))
        plain = np.exp(-rate * elapsed)

        return [plain / (1 + np.expm1(excess) * (1 - plain)), elapsed**0]

    bent = fit_separable(terms, np.append(fit.parameters, 0.0), angles, elapsed**0)
    beta = bent.parameters[0] * np.expm1(min(bent.parameters[1], 20))

    return bent, float(beta * (terms(bent.parameters)[0][-1] - 1) / fit.parameters[0])


def _warnings(decrement: Estimate, change: float) -> tuple[Problem, ...]:
    if decrement.value > max(decrement.U, ROUNDING):
        return decay_warnings(decrement, change)

    what = "The peaks do not level off measurably, so they give no decrement."
    remedy = (
        "Record for longer, or give the turning points of both sides, which also show dry friction."
    )
    return (Problem("no-decay", what, remedy),)
