"""Type A evaluation, which takes an uncertainty from the scatter of readings (JCGM 100, 4.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from viscometer.problems import InputError
from viscometer.uncertainty.dual import Array, Number, Values, polynomial
from viscometer.uncertainty.inputs import Input, Inputs

# The mean of repeated results, and the tests of their scatter and trend.

SIGNIFICANCE = 0.05

# A job with a few means and records makes about five tests, which share that risk of a false alarm.
WARNING_LEVEL = SIGNIFICANCE / 5


@dataclass(frozen=True)
class Scatter:
    """The repeatability of some results, tested against their own uncertainties.

    Their own uncertainties leave out the errors that they share.

    `u` is what those errors leave in the mean. It is `widened` to what the scatter itself
    shows where that is too large to be chance. `chi_squared` and `probability` are None
    where there is one result, or where the results state no uncertainty of their own.
    """

    u: float
    widened: bool
    chi_squared: float | None = None
    probability: float | None = None

    @property
    def deserves_warning(self) -> bool:
        return self.widened and (self.probability or 0.0) < WARNING_LEVEL


@dataclass(frozen=True)
class Trend:
    """The slope of results against a variable on which they should not depend."""

    slope: float
    u: float
    probability: float

    @property
    def significant(self) -> bool:
        return self.probability < SIGNIFICANCE

    @property
    def deserves_warning(self) -> bool:
        return self.probability < WARNING_LEVEL


def weights(own_u: Array) -> Array:
    """Inverse-variance weights that add up to 1; equal ones unless every u is known."""
    raw = (own_u.min() / own_u) ** 2 if np.all(own_u > 0) else np.ones(len(own_u))

    return np.asarray(raw / raw.sum())


def grouped_weights(own_u: Array, group: Array, loadings: Array) -> Array:
    """Weights for results that come in groups, whose shared errors have these `loadings`.

    Within a group they follow `own_u`. The groups then get the shares, none of them negative, that
    give the least variance. So no weight serves to cancel an error within its own group.
    """
    if not loadings.any():
        return weights(own_u)

    from scipy.optimize import nnls

    group = np.unique(group, return_inverse=True)[1]
    within = weights(own_u)
    within = within / np.bincount(group, within)[group]

    own = np.sqrt(np.bincount(group, (within * own_u) ** 2))
    root = np.vstack([np.diag(own), *(np.bincount(group, within * each) for each in loadings.T)])
    if not np.all(np.any(root, axis=0)):
        return weights(own_u)

    design = np.vstack([root / np.linalg.norm(root, axis=0).min(), np.ones(len(own))])
    shares = nnls(design, np.append(np.zeros(len(root)), 1.0))[0]

    return np.asarray(within * shares[group] / shares.sum())


def judge_scatter(
    values: Array,
    own_u: Array,
    dof: float = math.inf,
    fitted: int = 1,
    loadings: Array | None = None,
) -> Scatter:
    """Test the scatter by χ². Where that fails, u is multiplied by the Birge ratio.

    Where `own_u` is itself estimated, with `dof` degrees of freedom, it becomes an F test.
    `fitted` counts the parameters that were found from the values, their mean included.
    With the `loadings` S of shared errors, the values' covariance is diag(own_u²) + S Sᵀ.
    """
    from scipy.special import chdtrc, fdtrc

    spare = len(values) - fitted

    share = weights(own_u)
    stated = math.sqrt(np.sum((share * own_u) ** 2))
    if np.ptp(values) == 0 and (len(values) == 1 or not np.all(own_u > 0)):
        return Scatter(stated, widened=False)

    residuals = values - share @ values
    observed = math.sqrt(share @ residuals**2 / spare)
    if not np.all(own_u > 0):
        return Scatter(max(stated, observed), widened=observed > stated)

    chi_squared = float(np.sum(_whitened(residuals[:, None], own_u, loadings) ** 2))
    probability = float(
        chdtrc(spare, chi_squared) if dof > 1e6 else fdtrc(spare, dof, chi_squared / spare)
    )
    widened = probability < SIGNIFICANCE

    birge = math.sqrt(chi_squared / spare) if widened else 1.0

    return Scatter(stated * birge, widened, chi_squared, probability)


def judge_trend(
    variable: Array,
    values: Array,
    own_u: Array,
    own_dof: float = math.inf,
    solved: int = 0,
    loadings: Array | None = None,
) -> Trend | None:
    """Apply a t test to the weighted line's slope. Returns None if the variable barely changes.

    Within a tenth of its size, the variable's own reading errors would pose as a trend. So they
    would where the `solved` constants, which were found from the values, absorb all but a tenth of
    its changes. `loadings` are as for `judge_scatter`.
    """
    from scipy.special import stdtr

    dof = len(values) - 2 - solved
    if dof < 1 or np.ptp(variable) < 0.1 * np.mean(np.abs(variable)):
        return None

    # With no stated errors, the values count alike and only their scatter gives the slope's u.
    is_stated, columns = bool(np.all(own_u > 0)), np.column_stack([variable, values])
    if is_stated:
        x, y = _whitened(columns, own_u, loadings).T
        whole = _whitened(variable[:, None], own_u, None)
        if solved and np.linalg.norm(x) < 0.1 * np.linalg.norm(whole):
            return None
    else:
        x, y = (columns - columns.mean(axis=0)).T

    slope = x @ y / (x @ x)
    observed = np.sum((y - slope * x) ** 2) / dof
    stated = 1.0 if is_stated else np.mean(own_u**2)
    u = math.sqrt(max(observed, stated, 1e-300) / (x @ x))

    # Student's t belongs to a scatter that was estimated, and not to one that was stated.
    tail = stdtr(dof if observed > stated else own_dof, -abs(slope) / u)
    return Trend(float(slope), u, float(2 * tail))


def _whitened(columns: Array, own_u: Array, loadings: Array | None) -> Array:
    """Take each column's mean off, and turn its errors into independent ones of size 1.

    The covariance is never formed, so time and memory are linear in the number of rows.
    """
    share = weights(own_u)
    scaled = (columns - share @ columns) / own_u[:, None]
    if loadings is None or not loadings.any():
        return np.asarray(scaled)

    differing = (loadings - share @ loadings) / own_u[:, None]
    directions, sizes, _ = np.linalg.svd(differing, full_matrices=False)
    shrinkage = 1 - 1 / np.hypot(1, sizes)

    return np.asarray(scaled - directions @ (shrinkage[:, None] * (directions.T @ scaled)))


# Calibration curves: least-squares polynomials whose errors can join a budget.


@dataclass(frozen=True, eq=False)
class Curve:
    """A polynomial fitted to (x, y) by ordinary least squares (JCGM 100, H.3).

    It is held as a sum of terms that are orthogonal over the points, each with a root mean
    square of 1. Their amplitudes have the unit of y and are uncorrelated, so they carry the
    fit's whole covariance into a budget without lines that cancel each other.
    """

    x: Array
    y: Array
    centre: float
    half_span: float
    terms: Array  # each term (column) at each point (row)
    powers: Array  # each term (column) as coefficients of the scaled x

    @property
    def degree(self) -> int:
        return len(self.powers) - 1

    @property
    def dof(self) -> int:
        return len(self.x) - self.degree - 1

    @property
    def range(self) -> tuple[float, float]:
        return float(self.x.min()), float(self.x.max())

    @property
    def residuals(self) -> Array:
        return np.asarray(self.y - self.terms @ np.array(self.amplitudes(self.y)))

    @property
    def scatter(self) -> float:
        """The standard deviation of one point about the curve."""
        return float(np.sqrt(np.sum(self.residuals**2) / self.dof))

    def amplitudes(self, y: Sequence[Number] | Array) -> list[Number]:
        """Give the fit to other ordinates at the same x, which may themselves be uncertain."""
        return [_dot(term / len(self.x), y) for term in self.terms.T]

    def at(self, x: Number, amplitudes: Sequence[Number]) -> Number:
        coefficients = [_dot(row, amplitudes) for row in self.powers]

        return polynomial((x - self.centre) / self.half_span, coefficients)

    def errors(self, unit: str) -> Inputs:
        """Give the errors of the amplitudes that the scatter causes, as `fit_0`, `fit_1`, …"""
        u = self.scatter / np.sqrt(len(self.x))
        names = (f"fit_{order}" for order in range(self.degree + 1))

        return Inputs(tuple(Input(name, 0.0, u, unit, "t", self.dof, fit="fit") for name in names))

    def with_errors(self, amplitudes: Sequence[Number], errors: Values) -> tuple[Number, ...]:
        return tuple(a + errors[f"fit_{order}"] for order, a in enumerate(amplitudes))

    def coefficients(self) -> tuple[Array, Array]:
        """Give the coefficients of 1, x, x², … and their covariance matrix."""
        scaled = Polynomial([-self.centre / self.half_span, 1 / self.half_span])
        expand = np.zeros_like(self.powers)
        for order in range(self.degree + 1):
            expand[: order + 1, order] = (scaled**order).coef

        transform = expand @ self.powers
        variance = self.scatter**2 / len(self.x)
        return transform @ np.array(self.amplitudes(self.y)), variance * transform @ transform.T

    def deleted_residuals(self) -> Array:
        """Give each residual over its standard deviation as judged without that point."""
        residuals = self.residuals
        freedom = np.maximum(1 - np.sum(self.terms**2, axis=1) / len(self.x), 1e-12)
        others = (np.sum(residuals**2) - residuals**2 / freedom) / (self.dof - 1)

        # Points that lie on the curve to the last bit must not be judged by rounding errors.
        floor = (1e-9 * np.max(np.abs(self.y))) ** 2 + 1e-300
        return np.asarray(residuals / np.sqrt(np.maximum(others, floor) * freedom))


def fit_curve(x: Array, y: Array, degree: int) -> Curve:
    distinct = len(np.unique(x))
    if len(x) < degree + 2 or distinct < degree + 1:
        raise InputError(
            f"too few points: a curve of degree {degree} needs {degree + 2} readings at "
            f"{degree + 1} or more different values, and there are {len(x)} at {distinct}.",
            "Add readings, or lower the degree.",
        )

    centre = float(x.max() + x.min()) / 2
    half_span = float(x.max() - x.min()) / 2 or 1.0

    orthogonal, triangle = np.linalg.qr(np.vander((x - centre) / half_span, degree + 1, True))
    scale = np.sqrt(len(x)) * np.sign(np.diag(triangle))

    return Curve(x, y, centre, half_span, orthogonal * scale, np.linalg.inv(triangle) * scale)


def outliers(curve: Curve) -> dict[int, float]:
    """Give the points that fail a two-sided t test at 5 % over their number, with their scores."""
    from scipy.special import stdtrit

    if curve.dof < 2:
        return {}

    scores = np.abs(curve.deleted_residuals())
    limit = stdtrit(curve.dof - 1, 1 - SIGNIFICANCE / (2 * len(scores)))

    return {int(index): float(scores[index]) for index in np.flatnonzero(scores > limit)}


def _dot(weights: Array, numbers: Sequence[Number] | Array) -> Number:
    return sum(float(w) * number for w, number in zip(weights, numbers, strict=True))
