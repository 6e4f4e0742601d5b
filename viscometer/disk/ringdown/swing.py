"""Period and decrement from a recorded swing.

angle(t) = offset + A exp(−2πΔ t / T) cos(2π t / T + φ)
"""

from dataclasses import dataclass, replace
from math import pi

import numpy as np

from viscometer.disk.ringdown import envelope
from viscometer.disk.ringdown.noise import Excess, excess_noise
from viscometer.disk.ringdown.separable import ROUNDING, SeparableFit, decay, fit_separable
from viscometer.disk.ringdown.shape import check_shape
from viscometer.disk.ringdown.torque import explains_bend, swing_waves, torque_of, widen
from viscometer.problems import InputError, Problem
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array

_FEWEST_SWINGS = 2.0
_FEWEST_SAMPLES = 10
_SWINGS_FOR_TORQUE = 5  # in fewer, a wandering swing cannot be told from a wandering offset
_NOTABLE_CHANGE = 0.002  # of the decrement, from the start to the end of the stretch


@dataclass(frozen=True, eq=False)
class SwingFit:
    """The fit to a swing. `decrement` is Δ = ln(Aₙ / Aₙ₊₁) / 2π, and times are in s.

    `fitted` holds the fit at each of `times`, and NaN outside the stretch from `start` to `end`.
    """

    period: Estimate
    decrement: Estimate
    correlation: float
    start: float
    end: float
    warnings: tuple[Problem, ...]
    times: Array
    angles: Array
    fitted: Array


def fit_swing(
    times: Array,
    angles: Array,
    u: Array | None = None,
    start: float | None = None,
    end: float | None = None,
) -> SwingFit:
    """Fit angle against rising time. `u` only weights; the scatter sets the uncertainties."""
    given = between(times, start, end)
    _require_samples(int(given.sum()))

    period = envelope.rough_period(times[given], angles[given])
    outline = envelope.measure_envelope(times[given], angles[given], period)
    first, last = envelope.free_decay(outline, times[given][0], times[given][-1])

    used = given & ((times >= first) | (start is not None)) & ((times <= last) | (end is not None))
    weights = np.ones(len(times)) if u is None else u.min() / u
    if start is None:
        used = _without_unsettled_start(times, angles, weights, used)

    t, y, w = times[used], angles[used], weights[used]
    fit, drifts = _best_fit(t, y, w)
    frequency, rate = fit.parameters
    _require_swings(fit, y, w, (t[-1] - t[0]) * frequency / (2 * pi))

    # T = 2π/ω and Δ = γ/ω
    jacobian = np.array([[-2 * pi, 0.0], [-rate, frequency]]) / frequency**2
    noise = _noise_of(fit, t, y, w)
    covariance = noise.factor * jacobian @ fit.covariance @ jacobian.T
    u_period, u_decrement = np.sqrt(np.diag(covariance))

    fitted = np.full(len(times), np.nan)
    fitted[used] = fit.fitted
    decrement = Estimate(float(rate / frequency), float(u_decrement), noise.dof)
    change, misshapen = check_shape(t, y, w, fit)
    change = change or _change_of_rate(t, y, w, fit, drifts)

    found = SwingFit(
        period=Estimate(float(2 * pi / frequency), float(u_period), noise.dof),
        decrement=decrement,
        correlation=float(covariance[0, 1] / (u_period * u_decrement or 1.0)),
        start=float(t[0]),
        end=float(t[-1]),
        warnings=decay_warnings(decrement, change) + misshapen + _noise_warnings(noise),
        times=times,
        angles=angles,
        fitted=fitted,
    )

    # Friction, beats and clipping leave residuals too, but have warnings of their own.
    if abs(change) > _NOTABLE_CHANGE or misshapen:
        return found

    return _allow_for_torque(found, fit, t, y, w, jacobian)


def between(times: Array, start: float | None, end: float | None) -> Array:
    """Mark the times from `start` to `end`. Either may be None, for no limit."""
    earliest, latest = -np.inf if start is None else start, np.inf if end is None else end

    return (times >= earliest) & (times <= latest)


def decay_warnings(decrement: Estimate, change: float) -> tuple[Problem, ...]:
    """`change` is the significant relative change of the decrement along the record, or 0."""
    warnings = []
    if decrement.value <= decrement.U:
        remedy = "Record for longer, and after the drive has stopped."
        warnings.append(Problem("no-decay", "The swing does not decay measurably.", remedy))

    if abs(change) > _NOTABLE_CHANGE:
        what = (
            f"The decay is not exponential: the decrement changes by {100 * change:+.1f} % "
            "along the record, which the stated uncertainty does not cover."
        )
        remedy = "Look for friction, or use a smaller swing."
        warnings.append(Problem("non-exponential", what, remedy))

    return tuple(warnings)


def _allow_for_torque(
    found: SwingFit, fit: SeparableFit, times: Array, angles: Array, weights: Array, jacobian: Array
) -> SwingFit:
    """Widen u for a random torque. `jacobian` has the slopes of period and decrement by ω and γ."""
    residuals = weights * (angles - fit.fitted)
    is_short = np.ptp(times) < _SWINGS_FOR_TORQUE * found.period.value
    if is_short or np.ptp(residuals) < ROUNDING * np.ptp(fit.fitted):
        return found

    torque = torque_of(fit, residuals, _torque_waves(times, weights, fit))
    if torque is None or not torque.is_evident:
        return found

    slopes = jacobian @ np.eye(2, fit.design.shape[1])
    shaken = (
        torque.estimate(found.period.value, slopes[0]),
        torque.estimate(found.decrement.value, slopes[1]),
    )
    if not (wider := widen((found.period, found.decrement), shaken)):
        return found

    period, decrement, warnings = wider
    covariance = slopes[0] @ torque.covariance() @ slopes[1]
    correlated = tuple(notice for notice in found.warnings if notice.code == "correlated-noise")

    return replace(
        found,
        period=period,
        decrement=decrement,
        correlation=float(covariance / (shaken[0].u * shaken[1].u)),
        warnings=decay_warnings(decrement, 0.0) + (warnings or correlated),
    )


def _torque_waves(times: Array, weights: Array, fit: SeparableFit) -> Array:
    span = times[-1] - times[0]
    frequency, rate = fit.parameters[:2] * span

    return weights[:, None] * swing_waves((times - times[0]) / span, frequency, rate)


def _noise_of(fit: SeparableFit, times: Array, angles: Array, weights: Array) -> Excess:
    residuals = weights * (angles - fit.fitted)
    if np.ptp(residuals) < ROUNDING * np.ptp(angles):
        return Excess(1.0, fit.dof)

    return excess_noise(times, residuals, fit.parameters[0], fit.dof)


def _noise_warnings(noise: Excess) -> tuple[Problem, ...]:
    what = (
        "Neighbouring residuals are alike, so the samples are not independent. The uncertainties "
        f"are widened {noise.factor**0.5:.1f} times to match."
    )
    remedy = "Look at the residuals in the plot."
    return (Problem("correlated-noise", what, remedy),) if noise.factor > 1 else ()


def too_few_swings(swings: float) -> InputError:
    return InputError(
        f"the free decay holds {swings:.1f} swings, and two full swings or more are needed.",
        "Record for longer.",
    )


def _require_samples(count: int) -> None:
    if count < _FEWEST_SAMPLES:
        raise InputError(
            f"{count} samples are too few to follow two swings.",
            f"Give {_FEWEST_SAMPLES} or more, or successive turning points.",
        )


def _require_swings(fit: SeparableFit, angles: Array, weights: Array, swings: float) -> None:
    level = np.average(angles, weights=weights**2)
    explained = 1 - fit.misfit / np.sum((weights * (angles - level)) ** 2)

    # The best of many trial frequencies explains some of pure noise too.
    by_chance = len(angles) * (1 - explained) ** (fit.dof / 2) if explained < 1 else 0.0
    if by_chance > 1e-4 or explained < 0.3:
        raise InputError(*envelope.NO_SWING)

    lasting = swings if fit.parameters[1] <= 0 else min(swings, 2 * np.divide(*fit.parameters))
    if lasting < _FEWEST_SWINGS:
        raise too_few_swings(max(lasting, 0.0))


def _best_fit(times: Array, angles: Array, weights: Array) -> tuple[SeparableFit, bool]:
    _require_samples(len(times))
    period = envelope.rough_period(times, angles)
    rate = envelope.decay_rate(envelope.measure_envelope(times, angles, period))

    steady = _fit(times, angles, weights, np.array([2 * pi / period, rate]), drifts=False)
    drifting = _fit(times, angles, weights, steady.parameters, drifts=True)

    return (drifting, True) if drifting.improves_on(steady) else (steady, False)


def _without_unsettled_start(times: Array, angles: Array, weights: Array, used: Array) -> Array:
    """Drop first swings that spoil the fit: a drive too short to show in the envelope."""
    fit, _ = _best_fit(times[used], angles[used], weights[used])

    while fit.parameters[0] > 0:
        period = 2 * pi / fit.parameters[0]
        later = used & (times >= times[used][0] + period / 2)
        if later.sum() < 3 * _FEWEST_SAMPLES or np.ptp(times[later]) < 3 * period:
            break

        trial, _ = _best_fit(times[later], angles[later], weights[later])
        dropped = fit.dof - trial.dof
        per_dropped = (fit.misfit - trial.misfit) / max(dropped, 1)
        if per_dropped < 12 * trial.misfit / trial.dof + (ROUNDING * np.ptp(angles)) ** 2:
            break

        used, fit = later, trial

    return used


def _change_of_rate(
    times: Array, angles: Array, weights: Array, fit: SeparableFit, drifts: bool
) -> float:
    bent = _fit(times, angles, weights, np.append(fit.parameters, 0.0), drifts)
    excess = _noise_of(bent, times, angles, weights).factor
    if not bent.improves_on(fit, excess) or fit.parameters[1] <= 0:
        return 0.0

    if explains_bend(bent, weights * (angles - bent.fitted), _torque_waves(times, weights, fit)):
        return 0.0

    return float(2 * bent.parameters[2] / fit.parameters[1])


def _fit(times: Array, angles: Array, weights: Array, guess: Array, drifts: bool) -> SeparableFit:
    """Search for ω, γ and perhaps a change of γ; amplitude, phase and offset follow linearly."""
    span = times[-1] - times[0]
    elapsed = (times - times[0]) / span
    baseline = [np.ones(len(times)), elapsed] if drifts else [np.ones(len(times))]

    def terms(scaled: Array) -> list[Array]:
        amplitude, phase = decay(elapsed, scaled[1:]), scaled[0] * elapsed
        return [amplitude * np.cos(phase), amplitude * np.sin(phase), *baseline]

    fit = fit_separable(terms, guess * span, angles, weights)
    scales = np.where(np.arange(fit.design.shape[1]) < len(guess), span, 1.0)

    return replace(
        fit,
        parameters=fit.parameters / span,
        covariance=fit.covariance / span**2,
        design=fit.design * scales,
    )
