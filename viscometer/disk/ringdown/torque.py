"""Random torque, which moves the swing itself and not just its reading.

White torque is a sum of harmonics with independent amplitudes, and the oscillator answers each by
its resonance curve. The residuals are split into independent components, whose variances are a
reading noise plus a known multiple of the torque's strength. Restricted maximum likelihood gives
both (Patterson and Thompson, 1971), and the fit's own gain carries them into its parameters.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import pi

import numpy as np

from viscometer.disk.ringdown.separable import SeparableFit
from viscometer.problems import Problem
from viscometer.releases import Rule
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array

_HARMONICS = 20  # on each side of the resonance; those further out barely move a fit
# Twice the gain in log likelihood, which white noise passes in under 2.5 % of runs. At 1 %, the
# interval under a real torque covers only 91 %.
_EVIDENCE = 3.84
_STEPS = 200  # a fixed number, so that every machine stops at the same place
_FEWEST_COMPONENTS = 5
_MARKED = 1.2  # the factor on u that brings a warning
_BY_CHANCE = 0.01  # how often torque alone may pass for a change of the decrement

_DETUNINGS = 2 * pi * (np.arange(_HARMONICS) + 0.5)  # in radians along the record


@dataclass(frozen=True, eq=False)
class Response:
    """What noise does to one fit, for a reading noise and a torque of unit variance.

    `squares` are the squared independent components of the residuals, and `shares` the variances
    that the torque gives them. `by_reading` and `by_torque` are covariances of the parameters.
    """

    squares: Array
    shares: Array
    by_reading: Array
    by_torque: Array


@dataclass(frozen=True, eq=False)
class Torque:
    """The variances of the torque and of each fit's readings, which are `levels` in that order.

    `spread` is their relative covariance, and `is_evident` says that reading noise alone fails.
    """

    responses: Sequence[Response]
    levels: Array
    spread: Array
    is_evident: bool

    def covariance(self, fit: int = 0) -> Array:
        """The covariance of the parameters of the fit with this number."""
        response = self.responses[fit]

        return np.asarray(
            self.levels[0] * response.by_torque + self.levels[1 + fit] * response.by_reading
        )

    def estimate(self, value: float, slopes: Array, fit: int = 0) -> Estimate:
        """A result with these slopes by the fit's parameters, and Satterthwaite's (1946) dof."""
        response = self.responses[fit]
        parts = np.zeros(len(self.levels))
        parts[0] = self.levels[0] * (slopes @ response.by_torque @ slopes)
        parts[1 + fit] = self.levels[1 + fit] * (slopes @ response.by_reading @ slopes)

        dof = 2 * parts.sum() ** 2 / (parts @ self.spread @ parts)
        return Estimate(value, float(np.sqrt(parts.sum())), max(float(dof), 1.0))


def swing_waves(elapsed: Array, frequency: float, rate: float) -> Array:
    """The angle's answer to each harmonic of the torque, with the record's length as unit time."""
    # As many above as below, so that the slope of filtered noise does not pass for a resonance.
    detunings = _DETUNINGS[: max(round(frequency / (2 * pi)), 1)]
    driving = frequency + np.concatenate([-detunings, detunings])
    resonance = np.hypot(rate, driving - frequency) * np.hypot(rate, driving + frequency)

    return _waves(elapsed, driving, frequency / resonance)


def amplitude_waves(elapsed: Array, rate: float) -> Array:
    """The same for the amplitude alone, or for the amplitude times the phase."""
    return _waves(elapsed, _DETUNINGS, 1 / np.hypot(rate, _DETUNINGS))


def respond(design: Array, residuals: Array, waves: Array) -> Response:
    """Follow the torque's `waves` through a fit, whose slopes are the columns of `design`.

    Only the residuals that the waves can reach are kept, so noise far from the swing's frequency,
    which a sensor's filter may have removed, says nothing about the reading noise.
    """
    sizes = np.linalg.norm(design, axis=0)
    sizes[sizes == 0] = 1.0
    gain = np.linalg.pinv(design / sizes) / sizes[:, None]

    moved = gain @ waves
    left = waves - design @ moved
    shares, directions = np.linalg.eigh(left.T @ left)

    # A harmonic's cosine and sine count together, since one may vanish at every sample.
    weakest = np.einsum("ij,ij->j", waves, waves).reshape(2, -1).mean(axis=0).min()
    kept = shares > 0.3 * weakest
    squares = (residuals @ left @ directions[:, kept]) ** 2 / shares[kept]

    return Response(squares, shares[kept], gain @ gain.T, moved @ moved.T)


def find_torque(*responses: Response) -> Torque | None:
    """One torque for all the fits, each with its own reading noise. None if they cannot tell."""
    if any(len(r.squares) < _FEWEST_COMPONENTS or not r.squares.any() for r in responses):
        return None

    squares = np.concatenate([r.squares for r in responses])
    shares = np.concatenate([r.shares for r in responses])
    owners = np.repeat(np.eye(len(responses)), [len(r.squares) for r in responses], axis=1)
    sources = np.vstack([shares, owners])

    white = owners @ squares / owners.sum(axis=1)
    levels = np.append(min(np.mean(r.squares / r.shares) for r in responses), white)
    for _ in range(_STEPS):
        variances = levels @ sources
        levels = levels * (sources @ (squares / variances**2)) / (sources @ (1 / variances))

    variances = levels @ sources
    evidence = _deviance(squares, white @ owners) - _deviance(squares, variances)

    # Fisher's information. A level that has shrunk to nothing drops out of it.
    fractions = levels[:, None] * sources / variances
    spread = np.linalg.inv(fractions @ fractions.T / 2 + 1e-6 * np.eye(len(levels)))

    return Torque(responses, levels, spread, evidence > _EVIDENCE)


def torque_of(fit: SeparableFit, residuals: Array, waves: Array) -> Torque | None:
    """The torque that one fit's weighted residuals show."""
    return find_torque(respond(fit.design, residuals, waves))


def explains_bend(bent: SeparableFit, residuals: Array, waves: Array) -> bool:
    """Whether random torque may have made the last parameter, which is a change of the rate."""
    from scipy.special import stdtrit

    torque = torque_of(bent, residuals, waves)
    if torque is None or not torque.is_evident:
        return False

    last = len(bent.parameters) - 1
    bend = torque.estimate(float(bent.parameters[last]), np.eye(bent.design.shape[1])[last])

    return bool(abs(bend.value) < stdtrit(bend.dof, 1 - _BY_CHANCE / 2) * bend.u)


@Rule
def widen(
    plain: tuple[Estimate, Estimate], shaken: tuple[Estimate, Estimate]
) -> tuple[Estimate, Estimate, tuple[Problem, ...]] | None:
    """Period and decrement with the larger u of each, and a warning. None if neither changes."""
    factor = max(new.u / old.u if old.u else 0.0 for old, new in zip(plain, shaken, strict=True))
    if factor <= 1:
        return None

    period, decrement = (max(pair, key=lambda e: e.u) for pair in zip(plain, shaken, strict=True))
    what = (
        "The swing's amplitude or phase wanders, as it does under a random torque. The "
        f"uncertainties are widened up to {factor:.1f} times to match."
    )
    remedy = (
        "Shield the pendulum from draughts and vibration, and check that its period does not drift."
    )
    return period, decrement, (Problem("random-torque", what, remedy),) if factor > _MARKED else ()


def _waves(elapsed: Array, frequencies: Array, sizes: Array) -> Array:
    phases = np.outer(elapsed, frequencies)

    return np.hstack([sizes * np.cos(phases), sizes * np.sin(phases)])


def _deviance(squares: Array, variances: Array) -> float:
    return float(np.sum(np.log(variances) + squares / variances))
