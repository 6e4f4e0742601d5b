"""Calibration curves: least-squares polynomials whose errors can join a budget."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from viscometer.problems import InputError
from viscometer.uncertainty.dual import Array, Number, Values, polynomial
from viscometer.uncertainty.inputs import Input, Inputs
from viscometer.uncertainty.mean import SIGNIFICANCE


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
        """The fit to other ordinates at the same x, which may themselves be uncertain."""
        return [_dot(term / len(self.x), y) for term in self.terms.T]

    def at(self, x: Number, amplitudes: Sequence[Number]) -> Number:
        coefficients = [_dot(row, amplitudes) for row in self.powers]

        return polynomial((x - self.centre) / self.half_span, coefficients)

    def errors(self, unit: str) -> Inputs:
        """The errors of the amplitudes that the scatter causes, as `fit_0`, `fit_1`, …"""
        u = self.scatter / np.sqrt(len(self.x))
        names = (f"fit_{order}" for order in range(self.degree + 1))

        return Inputs(tuple(Input(name, 0.0, u, unit, "t", self.dof, fit="fit") for name in names))

    def with_errors(self, amplitudes: Sequence[Number], errors: Values) -> tuple[Number, ...]:
        return tuple(a + errors[f"fit_{order}"] for order, a in enumerate(amplitudes))

    def coefficients(self) -> tuple[Array, Array]:
        """The coefficients of 1, x, x², … and their covariance matrix."""
        scaled = Polynomial([-self.centre / self.half_span, 1 / self.half_span])
        expand = np.zeros_like(self.powers)
        for order in range(self.degree + 1):
            expand[: order + 1, order] = (scaled**order).coef

        transform = expand @ self.powers
        variance = self.scatter**2 / len(self.x)
        return transform @ np.array(self.amplitudes(self.y)), variance * transform @ transform.T

    def deleted_residuals(self) -> Array:
        """Each residual over its standard deviation as judged without that point."""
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
    """The points that fail a two-sided t test at 5 % over their number, with their scores."""
    from scipy.special import stdtrit

    if curve.dof < 2:
        return {}

    scores = np.abs(curve.deleted_residuals())
    limit = stdtrit(curve.dof - 1, 1 - SIGNIFICANCE / (2 * len(scores)))

    return {int(index): float(scores[index]) for index in np.flatnonzero(scores > limit)}


def _dot(weights: Array, numbers: Sequence[Number] | Array) -> Number:
    return sum(float(w) * number for w, number in zip(weights, numbers, strict=True))
