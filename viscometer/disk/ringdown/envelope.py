"""A first look at a recorded swing: its period, and the stretch in which it decays freely."""

from dataclasses import dataclass
from itertools import pairwise
from math import pi

import numpy as np

from viscometer.problems import InputError
from viscometer.uncertainty.dual import Array

_MOST_WINDOWS = 200
_CLEAR_GAIN = 12.0  # the fall in χ² that a kink in the envelope must bring

NO_SWING = (
    "the record shows no swing that stands out from its noise.",
    "Check that the angle's column is the right one.",
)


@dataclass(frozen=True, eq=False)
class Envelope:
    """The amplitude in successive windows of one period or more."""

    starts: Array
    ends: Array
    amplitudes: Array
    u: Array


def rough_period(times: Array, angles: Array) -> float:
    """Take the period from the highest peak in the spectrum, after resampling at even steps."""
    span = times[-1] - times[0]
    count = int(np.clip(span / np.median(np.diff(times)), len(times), 20 * len(times)))
    grid = np.linspace(0, 1, count)

    even = np.interp(times[0] + span * grid, times, angles)
    even = even - np.polyval(np.polyfit(grid, even, 1), grid)
    if np.ptp(even) <= 1e-9 * np.max(np.abs(angles)):
        raise InputError(*NO_SWING)

    size = 1 << int(np.ceil(np.log2(8 * count)))
    peak = 1 + int(np.argmax(np.abs(np.fft.rfft(even, size))[1:]))

    return float(size * span / (count - 1) / peak)


def measure_envelope(times: Array, angles: Array, period: float) -> Envelope:
    span = times[-1] - times[0]
    width = max(period, span / _MOST_WINDOWS, 10 * span / len(times))
    edges = np.searchsorted(times, np.linspace(times[0], times[-1], int(span / width) + 1))

    windows = [
        (times[a], times[b - 1], *_amplitude(times[a:b], angles[a:b], period))
        for a, b in pairwise(edges)
        if b - a >= 7 and times[b - 1] - times[a] > period / 2
    ]
    return Envelope(*np.array(windows).reshape(-1, 4).T)


def decay_rate(envelope: Envelope) -> float:
    """A starting value, in 1/s."""
    if len(envelope.starts) < 2:
        return 0.0

    amplitudes = np.maximum(envelope.amplitudes, 1e-9 * envelope.amplitudes.max())
    return -float(np.polyfit(envelope.starts, np.log(amplitudes), 1, w=amplitudes)[0])


def free_decay(envelope: Envelope, first: float, last: float) -> tuple[float, float]:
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
