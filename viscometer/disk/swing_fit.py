"""Fits a decaying oscillation to a sampled swing, and tests whether it has that shape."""

from dataclasses import dataclass, replace
from itertools import pairwise
from math import pi

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval

from viscometer.disk.swing_noise import (
    ROUNDING,
    ExcessVariance,
    SeparableFit,
    decay,
    excess_noise,
    explains_bend,
    fit_separable,
    swing_waves,
    torque_of,
    widen,
)
from viscometer.problems import InputError, Option, Problem
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array

_MOST_WINDOWS = 200
_CLEAR_GAIN = 12.0  # the fall in χ² that a kink in the envelope must bring

_NO_SWING = (
    "the record shows no swing that stands out from its noise.",
    "Check that the angle's column is the right one.",
)

_BY_CHANCE = 1e-3  # how often noise alone may pass for a change of the decrement
_LONG_RECORD = 12  # swings, from which the period's drift may be curved
_NOTABLE_TONE = 0.03  # of the swing's amplitude
_STRONG_TONE = 0.15
_ABOVE_WHOLE = 20.0  # times the median power: white noise gets there once in 2²⁰
_CLEAR_TONE = 40.0  # times the median power at neighbouring frequencies
_PADDING = 4  # points of the spectrum for each cycle along the record

_CLIPPED = Problem(
    "poor-fit",
    "The record is not one decaying swing: its largest swings are cut off flat, which makes the "
    "decrement too small.",
    ("Use a smaller swing, or leave them out with ", Option("start"), "."),
)

_FEWEST_SWINGS = 2.0
_FEWEST_SAMPLES = 10
_SWINGS_FOR_TORQUE = 5  # in fewer, a wandering swing cannot be told from a wandering offset
_NOTABLE_CHANGE = 0.002  # of the decrement, from the start to the end of the stretch


# A first look at a recorded swing: its period, and the stretch in which it decays freely.


@dataclass(frozen=True, eq=False)
class Envelope:
    """A swing's amplitude in successive windows of one period or more."""

    starts: Array
    ends: Array
    amplitudes: Array
    u: Array


def _rough_period(times: Array, angles: Array) -> float:
    """Take the period from the highest peak in the spectrum, after resampling at even steps."""
    span = times[-1] - times[0]
    count = int(np.clip(span / np.median(np.diff(times)), len(times), 20 * len(times)))
    grid = np.linspace(0, 1, count)

    even = np.interp(times[0] + span * grid, times, angles)
    even = even - np.polyval(np.polyfit(grid, even, 1), grid)
    if np.ptp(even) <= 1e-9 * np.max(np.abs(angles)):
        raise InputError(*_NO_SWING)

    size = 1 << int(np.ceil(np.log2(8 * count)))
    peak = 1 + int(np.argmax(np.abs(np.fft.rfft(even, size))[1:]))

    return float(size * span / (count - 1) / peak)


def _measure_envelope(times: Array, angles: Array, period: float) -> Envelope:
    span = times[-1] - times[0]
    width = max(period, span / _MOST_WINDOWS, 10 * span / len(times))
    edges = np.searchsorted(times, np.linspace(times[0], times[-1], int(span / width) + 1))

    windows = [
        (times[a], times[b - 1], *_amplitude(times[a:b], angles[a:b], period))
        for a, b in pairwise(edges)
        if b - a >= 7 and times[b - 1] - times[a] > period / 2
    ]
    return Envelope(*np.array(windows).reshape(-1, 4).T)


def _decay_rate(envelope: Envelope) -> float:
    """Estimate the rate of decay in 1/s, as a starting value for the fit."""
    if len(envelope.starts) < 2:
        return 0.0

    amplitudes = np.maximum(envelope.amplitudes, 1e-9 * envelope.amplitudes.max())
    return -float(np.polyfit(envelope.starts, np.log(amplitudes), 1, w=amplitudes)[0])


def _free_decay(envelope: Envelope, first: float, last: float) -> tuple[float, float]:
    """Leave out a start at rest, rising or held by a drive, and an end that has died away."""
    amplitudes = envelope.amplitudes
    if len(amplitudes) < 5:
        return first, last

    noise = float(np.median(envelope.u))
    peak = int(np.argmax(amplitudes))
    alive = int(np.flatnonzero(amplitudes >= 0.005 * amplitudes[peak])[-1]) + 1

    start = peak if amplitudes[peak] - amplitudes[0] > 6 * noise else 0
    while kink := _kink(envelope.starts[start:alive], amplitudes[start:alive]):
        start += kink

    # A drive that lasts into the next window barely shows in that window's amplitude.
    if start:
        start = max(start, min(start + 2, alive - 3))

    return (
        float(envelope.starts[start]) if start else first,
        float(envelope.ends[alive - 1]) if alive < len(amplitudes) else last,
    )


def _amplitude(times: Array, angles: Array, period: float) -> tuple[float, float]:
    """Fit the amplitude at the window's middle, and give it with its uncertainty."""
    elapsed = (times - times.mean()) / period
    cosine, sine = np.cos(2 * pi * elapsed), np.sin(2 * pi * elapsed)
    design = np.column_stack([cosine, sine, elapsed * cosine, elapsed * sine, np.ones(len(times))])

    solution = np.linalg.lstsq(design, angles)[0]
    variance = np.sum((angles - design @ solution) ** 2) / (len(times) - 5)
    spread = np.trace(np.linalg.pinv(design.T @ design)[:2, :2]) / 2

    return float(np.hypot(*solution[:2])), float(np.sqrt(variance * spread))


def _kink(times: Array, amplitudes: Array) -> int:
    """Find the window at which a steady amplitude turns into a decay, or return 0.

    Friction also bends the logarithm of the envelope, but smoothly. So two straight lines
    must fit it better than one line and than a parabola, and the first must be nearly level.
    """
    if len(times) < 6:
        return 0

    amplitudes = np.maximum(amplitudes, 1e-6 * amplitudes.max())
    elapsed = (times - times[0]) / (times[-1] - times[0])

    def fit(*columns: Array) -> tuple[float, Array]:
        design = np.column_stack([np.ones(len(times)), *columns]) * amplitudes[:, None]
        target = np.log(amplitudes) * amplitudes
        solution = np.linalg.lstsq(design, target)[0]
        return float(np.sum((target - design @ solution) ** 2)), solution

    hinges = {
        k: fit(np.minimum(elapsed, elapsed[k]), np.maximum(elapsed, elapsed[k]))
        for k in range(1, len(times) - 3)
    }
    best = min(hinges, key=lambda k: hinges[k][0])
    misfit, (_, head, tail) = hinges[best]

    is_clear = fit(elapsed)[0] - misfit > _CLEAR_GAIN * misfit / (len(times) - 4)
    is_sharp = misfit < fit(elapsed, elapsed**2)[0]

    return best if is_clear and is_sharp and tail < 0 and head > tail / 4 else 0


# Whether a record has the shape of one exponentially decaying swing.
#
# The checks let the period drift, which the reported fit does not: out of phase with the record,
# that fit leaves residuals that hide everything else. They give warnings, and change no result.


def _check_shape(
    times: Array, angles: Array, weights: Array, fit: SeparableFit
) -> tuple[float, tuple[Problem, ...]]:
    """Look for a decrement that changes, and for motion that is no part of the swing.

    `fit` is that with a constant period, whose parameters are ω and γ in 1/s. Returns the
    significant relative change of the decrement along the record, or 0, and any warnings.
    """
    span = times[-1] - times[0]
    elapsed = (times - times[0]) / span
    frequency, rate = fit.parameters * span

    phase = _follow_phase(elapsed, weights**2 * (angles - np.mean(angles)), frequency)
    degree = len(phase)
    if len(times) < 3 * (degree + 6):
        return 0.0, ()

    straight = _fit_with_bend(elapsed, angles, weights, np.append(phase, rate), degree)
    bent = _fit_with_bend(elapsed, angles, weights, np.append(straight.parameters, 0.0), degree)

    residuals = weights * (angles - bent.fitted)
    amplitude = weights * decay(elapsed, bent.parameters[degree:])
    swing = weights * (bent.fitted - np.mean(bent.fitted))
    tone = _other_tone(elapsed, amplitude * residuals, amplitude * swing, frequency / (2 * pi))

    change = 0.0
    rate = straight.parameters[degree]
    exact = straight.misfit < len(times) * (ROUNDING * np.ptp(angles)) ** 2
    if rate > 0 and not exact and _bends(straight, bent, elapsed, residuals, frequency):
        waves = weights[:, None] * swing_waves(elapsed, frequency, rate)
        if not explains_bend(bent, residuals, waves):
            change = float(2 * bent.parameters[-1] / rate)

    if _is_clipped(angles, bent.fitted):
        return change, (_CLIPPED,)

    return change, (_tone_warning(span / tone[0], tone[1]),) if tone else ()


def _follow_phase(elapsed: Array, angles: Array, frequency: float) -> Array:
    """Fit a polynomial to the phases of successive windows, and drop its constant."""
    swings = frequency / (2 * pi)
    degree = 3 if swings >= _LONG_RECORD else 2
    count = int(min(swings / 2, len(elapsed) / 10, 40))

    phase: Array = np.zeros(degree + 1)
    if count > 2 * degree:
        windows = np.minimum(elapsed * count, count - 1).astype(int)
        sums = np.zeros(count, dtype=complex)
        np.add.at(sums, windows, angles * np.exp(-1j * frequency * elapsed))

        filled = np.flatnonzero(sums)
        if len(filled) > 2 * degree:
            lags = np.unwrap(np.angle(sums[filled]))
            phase = polyfit((filled + 0.5) / count, lags, degree, w=np.abs(sums[filled]) ** 2)

    phase[1] += frequency
    return phase[1:]


def _fit_with_bend(
    elapsed: Array, angles: Array, weights: Array, guess: Array, degree: int
) -> SeparableFit:
    """Search for `degree` coefficients of the phase, then γ and perhaps a change of γ."""

    def terms(parameters: Array) -> list[Array]:
        phase = elapsed * polyval(elapsed, parameters[:degree])
        amplitude = decay(elapsed, parameters[degree:])
        return [amplitude * np.cos(phase), amplitude * np.sin(phase), elapsed**0, elapsed]

    return fit_separable(terms, guess, angles, weights, tolerance=1e-6)


def _bends(
    straight: SeparableFit, bent: SeparableFit, elapsed: Array, residuals: Array, frequency: float
) -> bool:
    """Test the bend against the noise near the swing's frequency, by an F test."""
    from scipy.special import fdtri

    noise = excess_noise(elapsed, residuals, frequency, bent.dof, len(bent.parameters) + 2)
    needed = fdtri(1, noise.dof, 1 - _BY_CHANCE) * noise.factor * bent.misfit / bent.dof

    return bent.improves_on(straight, noise.factor) and bool(straight.misfit - bent.misfit > needed)


def _other_tone(
    elapsed: Array, residuals: Array, swing: Array, swings: float
) -> tuple[float, float] | None:
    """Find a line in the residuals' spectrum, as its cycles and its relative amplitude.

    Noise, filtered or not, has a smooth spectrum, so a line must stand out on both its sides.
    In a short record strong lines fill each other's sides, and need only stand out from the whole.
    """
    from scipy.signal import find_peaks

    # Summing into fine bins takes uneven steps as they are, where interpolation would filter.
    bins = np.rint(elapsed * 4 * (len(elapsed) - 1)).astype(int)
    size = _PADDING * int(bins[-1])

    def spectrum(values: Array) -> Array:
        return np.abs(np.fft.rfft(np.bincount(bins, values), size)) ** 2

    power = spectrum(residuals) / spectrum(swing)[: _PADDING * len(elapsed) // 2].max()
    reach = _PADDING * int(max(swings / 2, 12))

    resolved = power[: _PADDING * len(elapsed) // 2]
    lines = find_peaks(resolved, height=_NOTABLE_TONE**2)[0]
    lines = lines[lines > _PADDING * max(swings / 6, 1)]

    for line in lines[np.argsort(-power[lines])][:20]:
        sides = power[max(line - reach, 0) : line], power[line : line + reach]
        is_clear = power[line] > _CLEAR_TONE * max(np.median(side) for side in sides)
        is_strong = power[line] > max(_STRONG_TONE**2, _ABOVE_WHOLE * np.median(resolved))

        if is_clear or is_strong:
            return float(line / _PADDING), float(np.sqrt(power[line]))

    return None


def _is_clipped(angles: Array, fitted: Array) -> bool:
    """Many samples share an extreme value, and the fit passes it by more than rounding would."""
    step = np.min(np.diff(np.unique(angles)))

    for side in (1, -1):
        limit = np.max(side * angles)
        beyond = side * fitted[side * angles == limit] - limit
        if len(beyond) >= 5 and beyond.max() > step + 0.005 * np.ptp(angles):
            return True

    return False


def _tone_warning(period: float, size: float) -> Problem:
    return Problem(
        "poor-fit",
        "The record is not one decaying swing: it also holds a motion with a period of "
        f"{period:.3g} s and {100 * size:.0f} % of the fitted amplitude. Overtones, beats or a "
        "sensor at the end of its range can cause that. With overtones, the stated period may be "
        "an overtone's, and the true one a multiple of it.",
        "Look at the plot.",
    )


# Period and decrement from a recorded swing.
#
# angle(t) = offset + A exp(−2πΔ t / T) cos(2π t / T + φ)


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

    period = _rough_period(times[given], angles[given])
    outline = _measure_envelope(times[given], angles[given], period)
    first, last = _free_decay(outline, times[given][0], times[given][-1])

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
    change, misshapen = _check_shape(t, y, w, fit)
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
    """Warn of a significant relative `change` of the decrement along the record, unless it is 0."""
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


def _noise_of(fit: SeparableFit, times: Array, angles: Array, weights: Array) -> ExcessVariance:
    residuals = weights * (angles - fit.fitted)
    if np.ptp(residuals) < ROUNDING * np.ptp(angles):
        return ExcessVariance(1.0, fit.dof)

    return excess_noise(times, residuals, fit.parameters[0], fit.dof)


def _noise_warnings(noise: ExcessVariance) -> tuple[Problem, ...]:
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
        raise InputError(*_NO_SWING)

    lasting = swings if fit.parameters[1] <= 0 else min(swings, 2 * np.divide(*fit.parameters))
    if lasting < _FEWEST_SWINGS:
        raise too_few_swings(max(lasting, 0.0))


def _best_fit(times: Array, angles: Array, weights: Array) -> tuple[SeparableFit, bool]:
    _require_samples(len(times))
    period = _rough_period(times, angles)
    rate = _decay_rate(_measure_envelope(times, angles, period))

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
