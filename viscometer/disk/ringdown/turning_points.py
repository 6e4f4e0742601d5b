"""Period and decrement from the successive turning points of a swing, on alternate sides."""

from dataclasses import replace

import numpy as np

from viscometer.disk.ringdown.extremes import allow_for_torque, from_extremes
from viscometer.disk.ringdown.separable import SeparableFit, decay, fit_separable
from viscometer.disk.ringdown.swing import SwingFit, decay_warnings, too_few_swings
from viscometer.disk.ringdown.torque import amplitude_waves, explains_bend
from viscometer.problems import InputError
from viscometer.uncertainty.dual import Array

_FEWEST_POINTS = 5  # two full swings


def look_like_turning_points(angles: Array) -> bool:
    """They alternate throughout, and their swings change smoothly, as noise would not."""
    steps = np.diff(angles)
    if len(steps) < 2 or not np.all(steps[1:] * steps[:-1] < 0):
        return False

    return bool(np.median(np.abs(np.diff(np.log(np.abs(steps)), 2)).tolist() or [0.0]) < 0.3)


def fit_turning_points(times: Array, angles: Array) -> SwingFit:
    """Fit the turning points that follow the end of any drive."""
    _require_succession(times, angles)

    free = angles[_end_of_drive(angles) :]
    count = np.arange(len(free), dtype=float)
    fit = _fit_angles(free, bends=False)

    found = from_extremes(times, angles, count / 2, fit)
    found = replace(found, warnings=decay_warnings(found.decrement, _change_of_rate(free, fit)))

    shape = (-1.0) ** count * decay(count / count[-1], fit.parameters)
    amplitudes = shape * np.ptp(fit.fitted[:2]) / np.ptp(shape[:2])

    return allow_for_torque(found, fit, count / 2, amplitudes)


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


def _end_of_drive(angles: Array) -> int:
    """Find the first extreme after any swings that were still rising or held steady."""
    swings = np.abs(np.diff(angles))
    falls = -np.diff(np.log(swings))
    later = falls[len(falls) // 2 :]

    typical = np.median(later)
    noise = 1.5 * np.median(np.abs(later - typical)) * np.median(swings[-len(later) :]) / swings[1:]
    driven = np.flatnonzero((falls < typical / 4) & (falls < typical - 8 * noise))
    driven = driven[driven < len(angles) - _FEWEST_POINTS - 2]

    return int(driven[-1]) + 2 if driven.size and typical > 0 else 0


def _fit_angles(angles: Array, bends: bool) -> SeparableFit:
    """Fit offset + drift x ± A exp(−γ x − κ x²), with x from 0 to 1 along the record."""
    elapsed = np.linspace(0, 1, len(angles))
    sides = (-1.0) ** np.arange(len(angles))
    baseline = [np.ones(len(angles)), elapsed] if len(angles) >= 8 else [np.ones(len(angles))]

    swings = np.abs(np.diff(angles))
    guess = np.array([np.log(swings[0] / swings[-1]), 0.0][: 1 + bends])

    return fit_separable(
        lambda rates: [sides * decay(elapsed, rates), *baseline], guess, angles, np.abs(sides)
    )


def _change_of_rate(angles: Array, fit: SeparableFit) -> float:
    if len(angles) < 10 or fit.parameters[0] <= 0:
        return 0.0

    bent = _fit_angles(angles, bends=True)
    sides = (-1.0) ** np.arange(len(angles))
    waves = sides[:, None] * amplitude_waves(np.linspace(0, 1, len(angles)), fit.parameters[0])
    if not bent.improves_on(fit) or explains_bend(bent, angles - bent.fitted, waves):
        return 0.0

    return float(2 * bent.parameters[1] / fit.parameters[0])
