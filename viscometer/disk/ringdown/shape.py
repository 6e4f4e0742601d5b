"""Whether a record has the shape of one exponentially decaying swing.

The checks let the period drift, which the reported fit does not: out of phase with the record,
that fit leaves residuals that hide everything else. They give warnings, and change no result.
"""

from math import pi

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval

from viscometer.disk.ringdown.noise import excess_noise
from viscometer.disk.ringdown.separable import ROUNDING, SeparableFit, decay, fit_separable
from viscometer.disk.ringdown.torque import explains_bend, swing_waves
from viscometer.problems import Option, Problem
from viscometer.uncertainty.dual import Array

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


def check_shape(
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

    straight = _fit(elapsed, angles, weights, np.append(phase, rate), degree)
    bent = _fit(elapsed, angles, weights, np.append(straight.parameters, 0.0), degree)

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


def _fit(elapsed: Array, angles: Array, weights: Array, guess: Array, degree: int) -> SeparableFit:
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
