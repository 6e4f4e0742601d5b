"""Least squares for a model that is linear in all but a few of its parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.roots import central_jacobian

ROUNDING = 1e-7  # of the swing: residuals below this are the arithmetic's own
_SIGNIFICANT = 4.0  # standard errors

# Of a parameter, which is a phase or an exponent across the record. With scipy's own tiny step,
# rounding shows in the uncertainties, and a result would not verify on another machine.
_STEP = 1e-4


@dataclass(frozen=True, eq=False)
class SeparableFit:
    """`parameters` are the non-linear ones, and `misfit` is the sum of squared residuals.

    `design` holds the weighted model's slopes by those parameters, and then by the linear ones.
    """

    parameters: Array
    covariance: Array
    fitted: Array
    misfit: float
    dof: int
    design: Array

    def improves_on(self, simpler: "SeparableFit", excess: float = 1.0) -> bool:
        """Whether its one further parameter is beyond doubt, at `excess` times the variance."""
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
