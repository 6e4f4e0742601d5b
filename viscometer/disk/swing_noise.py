"""Least squares for a recorded swing, with the noise and the random torque that disturb it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import pi

import numpy as np

from viscometer.problems import Problem
from viscometer.releases import Rule
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array, central_jacobian

ROUNDING = 1e-7  # of the swing: residuals below this are the arithmetic's own
_SIGNIFICANT = 4.0  # standard errors

# Of a parameter, which is a phase or an exponent across the record. With scipy's own tiny step,
# rounding shows in the uncertainties, and a result would not verify on another machine.
_STEP = 1e-4

_BEYOND_DOUBT = 4.0  # standard errors of the correlation between neighbours
_FEWEST_HARMONICS, _MOST_HARMONICS = 5, 20

# For the estimate of a random torque
_HARMONICS = 20  # on each side of the resonance; those further out barely move a fit
# Twice the gain in log likelihood, which white noise passes in under 2.5 % of runs. At 1 %, the
# interval under a real torque covers only 91 %.
_EVIDENCE = 3.84
_LIKELIHOOD_STEPS = 200  # a fixed number, so that every machine stops at the same place
_FEWEST_COMPONENTS = 5
_MARKED = 1.2  # the factor on u that brings a warning
_BY_CHANCE = 0.01  # how often torque alone may pass for a change of the decrement

_DETUNINGS = 2 * pi * (np.arange(_HARMONICS) + 0.5)  # in radians along the record


# Least squares for a model that is linear in all but a few of its parameters.


@dataclass(frozen=True, eq=False)
class SeparableFit:
    """The least-squares fit of a model that is linear in all but a few parameters.

    `parameters` are the non-linear ones, and `misfit` is the sum of squared residuals.

    `design` holds the weighted model's slopes by those parameters, and then by the linear ones.
    """

    parameters: Array
    covariance: Array
    fitted: Array
    misfit: float
    dof: int
    design: Array

    def improves_on(self, simpler: "SeparableFit", excess: float = 1.0) -> bool:
        """Tell whether its further parameter is beyond doubt, at `excess` times the variance."""
        return simpler.misfit - self.misfit > _SIGNIFICANT**2 * excess * self.misfit / self.dof


def fit_separable(
    terms: Callable[[Array], list[Array]],
    guess: Array,
    values: Array,
    weights: Array,
    tolerance: float = 1e-12,
) -> SeparableFit:
    """Fit `values` with a sum of `terms(parameters)`, whose amplitudes follow linearly."""
    from scipy.optimize import least_squares

    size = np.ptp(values)

    def model(parameters: Array) -> Array:
        design = np.column_stack(terms(parameters))
        return np.asarray(design @ np.linalg.lstsq(design * weights[:, None], values * weights)[0])

    def residuals(parameters: Array) -> Array:
        return np.asarray(weights * (model(parameters) - values) / size)

    def slopes(parameters: Array) -> Array:
        return central_jacobian(residuals, parameters, _STEP)

    found = least_squares(residuals, guess, slopes, method="lm", xtol=1e-13, ftol=tolerance)
    dof = len(values) - len(guess) - len(terms(guess))

    jacobian = np.asarray(found.jac)
    covariance = np.linalg.pinv(jacobian.T @ jacobian) * 2 * found.cost / dof
    design = np.column_stack([size * jacobian, *(weights * term for term in terms(found.x))])

    return SeparableFit(found.x, covariance, model(found.x), 2 * found.cost * size**2, dof, design)


def decay(elapsed: Array, rates: Array) -> Array:
    """exp(−γ t − κ t²) for the rates γ and perhaps κ, up to a factor that keeps it finite."""
    exponent = -elapsed * np.polyval(rates[::-1], elapsed)

    return np.asarray(np.exp(exponent - exponent.max()))


# Noise whose neighbouring samples are alike, as behind a sensor's filter or on a shaking floor.


@dataclass(frozen=True)
class ExcessVariance:
    """The factor by which a fit's variances are too small, and that factor's degrees of freedom."""

    factor: float
    dof: int


def excess_noise(
    times: Array, residuals: Array, frequency: float, dof: int, absorbed: int = 4
) -> ExcessVariance:
    """Measure the noise near the swing's angular `frequency`, as only that moves the fit.

    That takes few degrees of freedom, and so is only done where the noise is clearly not white.
    The fit has `absorbed` some of them: four by amplitude, phase, period and decrement.
    """
    white = ExcessVariance(1.0, dof)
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
    return ExcessVariance(factor, free) if factor > 1 else white


# Random torque, which moves the swing itself and not just its reading.
#
# White torque is a sum of harmonics with independent amplitudes, and the oscillator answers each by
# its resonance curve. The residuals are split into independent components, whose variances are a
# reading noise plus a known multiple of the torque's strength. Restricted maximum likelihood gives
# both (Patterson and Thompson, 1971), and the fit's own gain carries them into its parameters.


@dataclass(frozen=True, eq=False)
class NoiseResponse:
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
    """The random torque on a swing, as estimated beside the noise of the readings.

    `levels` are the variances of the torque and of each fit's readings, in that order.

    `spread` is their relative covariance, and `is_evident` says that reading noise alone fails.
    """

    responses: Sequence[NoiseResponse]
    levels: Array
    spread: Array
    is_evident: bool

    def covariance(self, fit: int = 0) -> Array:
        """Give the covariance of the parameters of the fit with this number."""
        response = self.responses[fit]

        return np.asarray(
            self.levels[0] * response.by_torque + self.levels[1 + fit] * response.by_reading
        )

    def estimate(self, value: float, slopes: Array, fit: int = 0) -> Estimate:
        """Give a result with these slopes by the parameters, and Satterthwaite's (1946) dof."""
        response = self.responses[fit]
        parts = np.zeros(len(self.levels))
        parts[0] = self.levels[0] * (slopes @ response.by_torque @ slopes)
        parts[1 + fit] = self.levels[1 + fit] * (slopes @ response.by_reading @ slopes)

        dof = 2 * parts.sum() ** 2 / (parts @ self.spread @ parts)
        return Estimate(value, float(np.sqrt(parts.sum())), max(float(dof), 1.0))


def swing_waves(elapsed: Array, frequency: float, rate: float) -> Array:
    """Give the angle's answer to each harmonic of the torque. The record's length is unit time."""
    # As many above as below, so that the slope of filtered noise does not pass for a resonance.
    detunings = _DETUNINGS[: max(round(frequency / (2 * pi)), 1)]
    driving = frequency + np.concatenate([-detunings, detunings])
    resonance = np.hypot(rate, driving - frequency) * np.hypot(rate, driving + frequency)

    return _waves(elapsed, driving, frequency / resonance)


def amplitude_waves(elapsed: Array, rate: float) -> Array:
    """Give the answer to each harmonic of the amplitude, or of the amplitude times the phase."""
    return _waves(elapsed, _DETUNINGS, 1 / np.hypot(rate, _DETUNINGS))


def respond(design: Array, residuals: Array, waves: Array) -> NoiseResponse:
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

    return NoiseResponse(squares, shares[kept], gain @ gain.T, moved @ moved.T)


def find_torque(*responses: NoiseResponse) -> Torque | None:
    """Find one torque for all fits, each with its own reading noise. Returns None if in doubt."""
    if any(len(r.squares) < _FEWEST_COMPONENTS or not r.squares.any() for r in responses):
        return None

    squares = np.concatenate([r.squares for r in responses])
    shares = np.concatenate([r.shares for r in responses])
    owners = np.repeat(np.eye(len(responses)), [len(r.squares) for r in responses], axis=1)
    sources = np.vstack([shares, owners])

    white = owners @ squares / owners.sum(axis=1)
    levels = np.append(min(np.mean(r.squares / r.shares) for r in responses), white)
    for _ in range(_LIKELIHOOD_STEPS):
        variances = levels @ sources
        levels = levels * (sources @ (squares / variances**2)) / (sources @ (1 / variances))

    variances = levels @ sources
    evidence = _deviance(squares, white @ owners) - _deviance(squares, variances)

    # Fisher's information. A level that has shrunk to nothing drops out of it.
    fractions = levels[:, None] * sources / variances
    spread = np.linalg.inv(fractions @ fractions.T / 2 + 1e-6 * np.eye(len(levels)))

    return Torque(responses, levels, spread, evidence > _EVIDENCE)


def torque_of(fit: SeparableFit, residuals: Array, waves: Array) -> Torque | None:
    """Give the torque that one fit's weighted residuals show."""
    return find_torque(respond(fit.design, residuals, waves))


def explains_bend(bent: SeparableFit, residuals: Array, waves: Array) -> bool:
    """Tell whether random torque may have made the last parameter, a change of the rate."""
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
