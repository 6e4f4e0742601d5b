"""Noise whose neighbouring samples are alike, as behind a sensor's filter or on a shaking floor."""

from dataclasses import dataclass
from math import pi

import numpy as np

from viscometer.uncertainty.dual import Array

_BEYOND_DOUBT = 4.0  # standard errors of the correlation between neighbours
_FEWEST_HARMONICS, _MOST_HARMONICS = 5, 20


@dataclass(frozen=True)
class Excess:
    """The factor by which a fit's variances are too small, and that factor's degrees of freedom."""

    factor: float
    dof: int


def excess_noise(
    times: Array, residuals: Array, frequency: float, dof: int, absorbed: int = 4
) -> Excess:
    """Only noise near the swing's angular `frequency` moves the fit, so measure it there.

    That takes few degrees of freedom, and so is only done where the noise is clearly not white.
    The fit has `absorbed` some of them: four by amplitude, phase, period and decrement.
    """
    white = Excess(1.0, dof)
    misfit = float(residuals @ residuals)
    if residuals[1:] @ residuals[:-1] <= _BEYOND_DOUBT * misfit / np.sqrt(len(times)):
        return white

    elapsed = (times - times[0]) / (times[-1] - times[0])
    swings = frequency * (times[-1] - times[0]) / (2 * pi)

    # The whole numbers of cycles from about half to 1.5 times the swing's own
    count = int(np.clip(swings, _FEWEST_HARMONICS, _MOST_HARMONICS))
    harmonics = max(round(swings - (count - 1) / 2), 1) + np.arange(count)
    phases = 2 * pi * np.outer(elapsed, harmonics)
    waves = np.hstack([np.cos(phases), np.sin(phases)])

    amplitudes, _, rank, _ = np.linalg.lstsq(waves, residuals, rcond=1e-3)
    free = min(int(rank) - absorbed, dof)
    if free < 1:
        return white

    factor = float(np.sum((waves @ amplitudes) ** 2) / free / (misfit / dof))
    return Excess(factor, free) if factor > 1 else white
