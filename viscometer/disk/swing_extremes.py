"""Period and decrement from a swing's turning points, or from its peaks."""

from dataclasses import replace
from math import pi

import numpy as np

from viscometer.disk.swing_fit import SwingFit, decay_warnings, too_few_swings
from viscometer.disk.swing_noise import (
    ROUNDING,
    SeparableFit,
    amplitude_waves,
    decay,
    explains_bend,
    find_torque,
    fit_separable,
    respond,
    widen,
)
from viscometer.problems import InputError, Option, Problem
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.type_a import fit_curve

_FEWEST_POINTS = 5  # two full swings

_FEWEST_PEAKS = 5  # three parameters, and two degrees of freedom for the scatter
_OFF_BEAT = 0.2  # of a period, by which a peak may be early or late


# What the fits to turning points and to peaks have in common.


def _from_extremes(times: Array, angles: Array, swings: Array, fit: SeparableFit) -> SwingFit:
    """Give the result for reading noise alone, as yet without warnings.

    `fit` is that of the last angles, and `swings` counts the periods from the first of those. The
    times give the period and the angles the decrement, so the two are uncorrelated.
    """
    first = len(times) - len(swings)
    timing = fit_curve(swings, times[first:], degree=1)
    (_, period), covariance = timing.coefficients()

    radians = 2 * pi * swings[-1]
    rate, u_rate = fit.parameters[0], np.sqrt(fit.covariance[0, 0])

    return SwingFit(
        period=Estimate(float(period), float(np.sqrt(covariance[1, 1])), timing.dof),
        decrement=Estimate(float(rate / radians), float(u_rate / radians), fit.dof),
        correlation=0.0,
        start=float(times[first]),
        end=float(times[-1]),
        warnings=(),
        times=times,
        angles=angles,
        fitted=np.concatenate([np.full(first, np.nan), fit.fitted]),
    )


def _allow_for_torque(
    found: SwingFit, fit: SeparableFit, swings: Array, amplitudes: Array
) -> SwingFit:
    """Widen the uncertainties of a fit to turning points or peaks, if they show a random torque.

    Such a torque moves their angles and their times alike. `amplitudes` are the fitted, signed
    distances from the position of rest. A result that has a warning is returned as it is.
    """
    times, angles = found.times[-len(swings) :], found.angles[-len(swings) :]
    residuals = angles - fit.fitted
    if found.warnings or np.ptp(residuals) < ROUNDING * np.ptp(angles):
        return found

    waves = amplitude_waves(swings / swings[-1], fit.parameters[0])
    responses = [respond(fit.design, residuals, np.sign(amplitudes)[:, None] * waves)]

    # Times on an exact grid were counted and not read, so they say nothing about the torque.
    lags = times - times[0] - found.period.value * swings
    if np.ptp(lags) > ROUNDING * np.ptp(times):
        delays = waves * found.period.value / (2 * pi * np.abs(amplitudes)[:, None])
        responses.append(respond(np.column_stack([swings, swings**0]), lags - lags.mean(), delays))

    torque = find_torque(*responses)
    if torque is None or not torque.is_evident:
        return found

    slopes = np.eye(fit.design.shape[1])[0] / (2 * pi * swings[-1])
    decrement, period = torque.estimate(found.decrement.value, slopes), found.period
    if len(responses) > 1:
        period = torque.estimate(period.value, np.array([1.0, 0.0]), fit=1)

    if not (wider := widen((found.period, found.decrement), (period, decrement))):
        return found

    period, decrement, warnings = wider
    warnings = decay_warnings(decrement, 0.0) + warnings
    return replace(found, period=period, decrement=decrement, warnings=warnings)


# Period and decrement from the successive turning points of a swing, on alternate sides.


def look_like_turning_points(angles: Array) -> bool:
    """They alternate throughout, and their swings change smoothly, as noise would not."""
    steps = np.diff(angles)
    if len(steps) < 2 or not np.all(steps[1:] * steps[:-1] < 0):
        return False

    return bool(np.median(np.abs(np.diff(np.log(np.abs(steps)), 2)).tolist() or [0.0]) < 0.3)


def fit_turning_points(times: Array, angles: Array) -> SwingFit:
    """Fit the turning points that follow the end of any drive."""
    _require_succession(times, angles)

    free = angles[_first_free_turn(angles) :]
    count = np.arange(len(free), dtype=float)
    fit = _fit_turns(free, bends=False)

    found = _from_extremes(times, angles, count / 2, fit)
    found = replace(found, warnings=decay_warnings(found.decrement, _bend_of_turns(free, fit)))

    shape = (-1.0) ** count * decay(count / count[-1], fit.parameters)
    amplitudes = shape * np.ptp(fit.fitted[:2]) / np.ptp(shape[:2])

    return _allow_for_torque(found, fit, count / 2, amplitudes)


def _require_succession(times: Array, angles: Array) -> None:
    if len(times) < _FEWEST_POINTS:
        raise too_few_swings(max(len(times) - 1, 0) / 2)

    steps, gaps = np.diff(angles), np.diff(times)
    out_of_turn = np.append(False, steps[1:] * steps[:-1] >= 0)
    broken = np.flatnonzero(out_of_turn | (np.abs(gaps / np.median(gaps) - 1) > 0.5))

    if broken.size:
        raise InputError(
            f"the turning point at {times[broken[0] + 1]:g} s does not follow half a period after "
            "one on the other side.",
            "Give every turning point, left and right in turn.",
        )


def _first_free_turn(angles: Array) -> int:
    """Find the first extreme after any swings that were still rising or held steady."""
    swings = np.abs(np.diff(angles))
    falls = -np.diff(np.log(swings))
    later = falls[len(falls) // 2 :]

    typical = np.median(later)
    noise = 1.5 * np.median(np.abs(later - typical)) * np.median(swings[-len(later) :]) / swings[1:]
    driven = np.flatnonzero((falls < typical / 4) & (falls < typical - 8 * noise))
    driven = driven[driven < len(angles) - _FEWEST_POINTS - 2]

    return int(driven[-1]) + 2 if driven.size and typical > 0 else 0


def _fit_turns(angles: Array, bends: bool) -> SeparableFit:
    """Fit offset + drift x ± A exp(−γ x − κ x²), with x from 0 to 1 along the record."""
    elapsed = np.linspace(0, 1, len(angles))
    sides = (-1.0) ** np.arange(len(angles))
    baseline = [np.ones(len(angles)), elapsed] if len(angles) >= 8 else [np.ones(len(angles))]

    swings = np.abs(np.diff(angles))
    guess = np.array([np.log(swings[0] / swings[-1]), 0.0][: 1 + bends])

    return fit_separable(
        lambda rates: [sides * decay(elapsed, rates), *baseline], guess, angles, np.abs(sides)
    )


def _bend_of_turns(angles: Array, fit: SeparableFit) -> float:
    if len(angles) < 10 or fit.parameters[0] <= 0:
        return 0.0

    bent = _fit_turns(angles, bends=True)
    sides = (-1.0) ** np.arange(len(angles))
    waves = sides[:, None] * amplitude_waves(np.linspace(0, 1, len(angles)), fit.parameters[0])
    if not bent.improves_on(fit) or explains_bend(bent, angles - bent.fitted, waves):
        return 0.0

    return float(2 * bent.parameters[1] / fit.parameters[0])


# Period and decrement from the successive peaks of a swing, all on one side.
#
# peak(n) = offset + A exp(−2πΔ n)
#
# The offset is fitted, because no file says that its zero is the position of rest. So the decrement
# comes from how the fall of the peaks slows, and is less certain than from both sides.


def look_like_peaks(times: Array, angles: Array) -> bool:
    """Tell whether the angles move mostly one way, at times that are whole periods apart."""
    if len(times) < 3 or _off_beat(times).size:
        return False

    return bool(abs(np.corrcoef(times, angles)[0, 1]) > 0.7)


def fit_peaks(times: Array, angles: Array) -> SwingFit:
    """Fit the maxima or the minima, on any scale. The times show where a peak was skipped."""
    _require_peaks(times, angles)

    swings = np.append(0.0, np.cumsum(np.rint(_gaps(times))))
    first = _first_free_peak(swings, angles)
    y, count = angles[first:], swings[first:] - swings[first]

    elapsed = count / count[-1]
    fit = _fit_heights(elapsed, y)
    if not fit.misfit < 0.5 * np.sum((y - y.mean()) ** 2):
        advice = " for a whole record. If these are peaks, record until they have clearly fallen."
        what = "the angles do not fall steadily, as the peaks of one side would."
        raise InputError(what, ("Leave out ", Option("peaks", True), advice))

    found = _from_extremes(times, angles, count, fit)
    if warnings := _warnings(found.decrement, _bend_of_peaks(elapsed, y, fit)):
        return replace(found, warnings=warnings)

    shape = decay(elapsed, fit.parameters)
    return _allow_for_torque(found, fit, count, shape * np.ptp(fit.fitted) / np.ptp(shape))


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


def _first_free_peak(swings: Array, angles: Array) -> int:
    """Find the first extreme after any swings that were still rising or held steady."""
    falls = -np.diff(angles) / np.diff(swings) * np.sign(angles[len(angles) // 2] - angles[-1])
    noise = 1.5 * np.median(np.abs(np.diff(falls)))

    steepest = int(np.argmax(falls))
    driven = np.flatnonzero(falls[:steepest] < min(falls.max() / 4, falls.max() - 6 * noise))
    driven = driven[driven + 2 <= len(angles) - _FEWEST_PEAKS]

    return int(driven[-1]) + 2 if driven.size else 0


def _fit_heights(elapsed: Array, angles: Array) -> SeparableFit:
    """Fit offset + A exp(−γ x), in a form that stays well behaved as γ passes through 0."""
    from scipy.special import exprel

    def terms(rates: Array) -> list[Array]:
        return [elapsed * exprel(np.minimum(-rates[0] * elapsed, 20.0)), elapsed**0]

    return fit_separable(terms, np.ones(1), angles, elapsed**0)


def _bend_of_peaks(elapsed: Array, angles: Array, fit: SeparableFit) -> float:
    exact = np.ptp(angles - fit.fitted) < ROUNDING * np.ptp(angles)
    if len(angles) < 10 or fit.parameters[0] <= 0 or exact:
        return 0.0

    bent, change = _best_bend(elapsed, angles, fit)
    waves = amplitude_waves(elapsed, fit.parameters[0])
    if not bent.improves_on(fit) or explains_bend(bent, angles - bent.fitted, waves):
        return 0.0

    return change


def _best_bend(elapsed: Array, angles: Array, fit: SeparableFit) -> tuple[SeparableFit, float]:
    """Give the better of two decays whose rate changes, and that change as a share of the rate.

    A free offset mimics much of either, so one cannot stand in for the other.
    """
    bends = (bend(elapsed, angles, fit) for bend in (_bend_with_time, _bend_with_amplitude))

    return min(bends, key=lambda found: found[0].misfit)


def _bend_with_time(elapsed: Array, angles: Array, fit: SeparableFit) -> tuple[SeparableFit, float]:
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
