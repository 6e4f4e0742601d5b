"""Least squares that carries the points' covariance into the parameters."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from viscometer.correlations.ranges import collecting
from viscometer.problems import InputError
from viscometer.uncertainty.dual import Array, central_jacobian
from viscometer.uncertainty.inputs import Input, Inputs, Origin, origin_of
from viscometer.uncertainty.linear import coverage_factor, effective_dof
from viscometer.uncertainty.uncertain import Term

PROBABLE_ERROR = 0.6745

_STEP = 1e-6  # of a parameter, for its derivative


@dataclass(frozen=True, eq=False)
class States:
    """Temperatures, with densities where the model needs them."""

    temperature: Array
    density: Array

    def take(self, rows: Array) -> "States":
        return States(self.temperature[rows], self.density[rows])


@dataclass(frozen=True, eq=False)
class Provenance:
    """Where points come from: the `origin` of their source, and their `rows` in it.

    `shared` has the input of each column of loadings. A live result has `terms` instead, which
    gives the raw errors of some rows, from weights for their viscosities and their temperatures.
    Joined sources have `parts`, whose rows follow each other, each with its `columns` of loadings.
    """

    origin: Origin
    rows: Array
    shared: Sequence[Input] = ()
    terms: Callable[[Array, Array, Array], Iterable[Term]] | None = None
    parts: Sequence["Provenance"] = ()
    columns: slice = field(default_factory=lambda: slice(None))

    @classmethod
    def of(cls, states: States, viscosity: Array, own: Array) -> "Provenance":
        content = (column.tobytes() for column in (states.temperature, viscosity, own))

        return cls(origin_of(*content), np.arange(len(viscosity)))

    def split(self) -> Iterator[tuple["Provenance", Array]]:
        """Give each independent source of the points, and say where its points stand."""
        if not self.parts:
            yield self, np.arange(len(self.rows))

        start = 0
        for part in self.parts:
            places = np.flatnonzero((self.rows >= start) & (self.rows < start + len(part.rows)))
            if len(places):
                yield replace(part, rows=part.rows[self.rows[places] - start]), places
            start += len(part.rows)


@dataclass(frozen=True, eq=False)
class Measurements:
    """Viscosities with what is known of their errors.

    `own` holds each point's variance of viscosity, its covariance with temperature, and the
    variance of temperature. The loadings have a column for each error that the points share.
    `dof_terms` holds the Welch-Satterthwaite denominators of its own errors and of the shared ones.
    """

    states: States
    viscosity: Array
    own: Array
    viscosity_loadings: Array
    temperature_loadings: Array
    dof_terms: Array
    provenance: Provenance

    @classmethod
    def independent(cls, states: States, viscosity: Array, own: Array) -> "Measurements":
        """Points that share no errors, and whose own have infinite degrees of freedom."""
        none, terms = np.zeros((len(viscosity), 0)), np.zeros((len(viscosity), 2))

        return cls(states, viscosity, own, none, none, terms, Provenance.of(states, viscosity, own))

    def __len__(self) -> int:
        return len(self.viscosity)

    def expanded(self) -> Array:
        """Give the U of each viscosity, which is 0 where no error is stated."""
        u = np.sqrt(self.own[:, 0] + np.sum(self.viscosity_loadings**2, axis=1))

        return np.asarray(u * coverage_factor(effective_dof(u, self.dof_terms.sum(axis=1))))

    def take(self, rows: Array) -> "Measurements":
        loadings = self.viscosity_loadings[rows], self.temperature_loadings[rows]
        known = self.states.take(rows), self.viscosity[rows], self.own[rows]
        source = replace(self.provenance, rows=self.provenance.rows[rows])

        return Measurements(*known, *loadings, self.dof_terms[rows], source)


@dataclass(frozen=True, eq=False)
class FitForm:
    """A model with free parameters, as `function(parameters, states)`.

    It is fitted in parameters of order 1, which `to_reported` turns into the named ones.
    `residuals` says what is minimised where the points state no uncertainties. `estimator`
    replaces least squares by a matrix from viscosities to parameters. `convention` says in which
    units the equation holds.
    """

    name: str
    equation: str
    units: dict[str, str]
    function: Callable[[Array, States], Array]
    guess: Array
    to_reported: Array
    residuals: Literal["absolute", "relative", "fluidity"] = "absolute"
    is_linear: bool = False
    estimator: Array | None = None
    statistics: dict[str, float] = field(default_factory=dict)
    convention: str = "in SI units"


@dataclass(frozen=True, eq=False)
class VarianceParts:
    """The variances of some fitted quantities, in the parts that Welch-Satterthwaite needs.

    `scatter` was estimated from the fit's residuals, which have `scatter_dof` degrees of freedom.
    `stated` came with the points, and `stated_terms` is its part of the denominator.
    """

    scatter: Array
    scatter_dof: int
    stated: Array
    stated_terms: Array

    @property
    def u(self) -> Array:
        return np.asarray(np.sqrt(self.scatter + self.stated))

    @property
    def dof(self) -> Array:
        terms = self.scatter**2 / max(self.scatter_dof, 1) + self.stated_terms
        return np.asarray(effective_dof(self.u, terms))


@dataclass(frozen=True, eq=False)
class Solution:
    """The parameters that least squares found, and how each error of the points moves them.

    `own` and `shared` are the changes of the fitted parameters, with a column for each error.

    `gain` holds their derivatives by the viscosities. `from_scatter` marks the points whose own
    error was taken from the residuals. At each point, `slope` is dη/dT, `stated` is the own
    uncertainty that came with it, and `excess` is what the residuals add to that in quadrature.
    `probability` is that of so large a scatter by chance, or 1 if the points state no errors.
    """

    form: FitForm
    measurements: Measurements
    fitted: Array
    gain: Array
    own: Array
    shared: Array
    from_scatter: Array
    widened: float | None
    probability: float
    slope: Array
    stated: Array
    excess: Array

    @property
    def dof(self) -> int:
        return len(self.measurements) - len(self.fitted)

    @property
    def has_uncertainty(self) -> bool:
        """A curve through points that state no errors has none. Its variances are then NaN."""
        return bool(self.dof or self.own.any() or self.shared.any())

    @property
    def parameters(self) -> Array:
        return np.asarray(self.form.to_reported @ self.fitted)

    @property
    def covariance(self) -> Array:
        root = self.form.to_reported @ _root(np.hstack([self.own, self.shared]))
        return np.asarray(root @ root.T * (1.0 if self.has_uncertainty else np.nan))

    def spread(self, jacobian: Array) -> VarianceParts:
        """Find the variances of quantities, given rows of their derivatives by the parameters."""
        points, is_stated = self.measurements, ~self.from_scatter
        scatter, own, shared = (
            np.sum((jacobian @ _root(part)) ** 2, axis=1)
            for part in (self.own[:, self.from_scatter], self.own[:, is_stated], self.shared)
        )

        own_terms, shared_terms = points.dof_terms.T
        rows = is_stated & (own_terms > 0)
        terms = (jacobian @ self.gain[:, rows]) ** 4 @ own_terms[rows]

        # The shared errors are one component, with the degrees of freedom it has at the points.
        at_points = np.sum(np.sum(points.viscosity_loadings**2, axis=1) ** 2)
        if at_points > 0:
            terms += shared**2 * shared_terms.sum() / at_points

        return VarianceParts(
            scatter, self.dof, own + shared + (0 if self.has_uncertainty else np.nan), terms
        )

    def predict(self, states: States) -> tuple[Array, VarianceParts]:
        """Fitted viscosities and their uncertainties, if the form is the right one."""
        return self.form.function(self.fitted, states), self.spread(self.jacobian(states))

    def jacobian(self, states: States) -> Array:
        with collecting():
            return central_jacobian(lambda p: self.form.function(p, states), self.fitted, _STEP)

    def terms(self, derivatives: Array, unit: str) -> Iterator[Term]:
        """Give the errors of a quantity that has these derivatives by the fitted parameters."""
        if not self.has_uncertainty:
            what = "the curve passes through points that state no errors, so its own are unknown."
            raise InputError(what, "Add a column u, or more points.")

        weights = derivatives @ self.gain
        for source, places in self.measurements.provenance.split():
            yield from self._terms_of(source, places, weights[places], unit)

    def _terms_of(
        self, source: Provenance, places: Array, weights: Array, unit: str
    ) -> Iterator[Term]:
        points, dof = self.measurements.take(places), max(self.dof, 1)
        slope, stated, excess = self.slope[places], self.stated[places], self.excess[places]
        members = [Input("extra_scatter", 0.0, excess, unit, "t", dof, False, source.origin)]
        slopes = dict.fromkeys(("extra_scatter", "points"), np.ones(len(points)))

        if source.terms:
            yield from source.terms(source.rows, weights, -weights * slope)
        else:
            dofs = effective_dof(stated, points.dof_terms[:, 0])
            own = Input("points", points.viscosity, stated, unit, dof=dofs, shared=False)
            members += [own, *source.shared]
            loadings = points.viscosity_loadings.T - slope * points.temperature_loadings.T
            loadings = loadings[source.columns]
            slopes |= {m.name: row / m.u for m, row in zip(source.shared, loadings, strict=True)}

        yield Term(Inputs(tuple(members)), slopes, None, weights, source.rows, source.origin)

    def deviations(self) -> Array:
        """Subtract the fitted viscosities from the measured ones."""
        with collecting():
            fitted = self.form.function(self.fitted, self.measurements.states)

        return np.asarray(self.measurements.viscosity - fitted)

    def statistics(self) -> dict[str, float | None]:
        """Percentages are of the measured value. `rms` divides by N, like Srichand's σ."""
        deviations = self.deviations()
        percent = 100 * np.abs(deviations) / self.measurements.viscosity
        count, rms = len(deviations), float(np.sqrt(np.mean(deviations**2)))

        return {
            "points": count,
            "dof": self.dof,
            "rms": rms,
            "standard_deviation": rms * math.sqrt(count / self.dof) if self.dof else None,
            "probable_error": PROBABLE_ERROR * rms,
            "max_deviation": float(np.max(np.abs(deviations))),
            "max_percent": float(percent.max()),
            "mean_absolute_percent": float(percent.mean()),
            "aicc": self._aicc(deviations),
            **self.form.statistics,
        }

    def _aicc(self, deviations: Array) -> float | None:
        """Compute Akaike's criterion for small samples, with the scatter counted as a parameter."""
        count, free = len(deviations), len(self.fitted) + 1
        if count <= free + 1:
            return None

        weights = _weights(self.form, self.measurements, self.measurements.own[:, 0])
        relative = weights / np.mean(weights * self.measurements.viscosity)
        squares = max(float(np.mean((relative * deviations) ** 2)), 1e-28)

        return count * math.log(squares) + 2 * free * count / (count - free - 1)


def solve(form: FitForm, measurements: Measurements, may_be_exact: bool = False) -> Solution:
    """Fit with weights from the points' own errors, and then propagate all errors.

    The shared errors stay out of the weights: a common factor there would pull the curve below
    every point (Peelle's puzzle). A scatter that the own and the shared errors together do not
    explain widens the own ones. With `may_be_exact`, as many points as parameters will do, and
    only their stated errors count.
    """
    free, needed = len(form.guess), len(form.guess) + (0 if may_be_exact else 1)
    if len(measurements) < needed:
        raise InputError(
            f"too few points: {form.name} has {free} parameters and needs {needed} points or "
            f"more, and there are {len(measurements)}.",
            "Add points, or choose a simpler model.",
        )

    states, viscosity = measurements.states, measurements.viscosity

    with collecting(), np.errstate(all="ignore"):
        fitted, gain = _estimate(form, measurements, _weights(form, measurements, 0 * viscosity))

        # An error in temperature moves a point off the curve just as one in viscosity does.
        slope = _slope(form, fitted, states)
        of_viscosity, crossed, of_temperature = measurements.own.T
        variance = np.maximum(of_viscosity - 2 * slope * crossed + slope**2 * of_temperature, 0)
        shared = (
            measurements.viscosity_loadings - slope[:, None] * measurements.temperature_loadings
        )

        weights = _weights(form, measurements, variance)
        is_stated = bool(np.all(variance > 0))
        if is_stated:
            fitted, gain = _estimate(replace(form, guess=fitted), measurements, weights)

        residuals = _residuals(form, fitted, measurements, weights)
        design = central_jacobian(lambda p: weights * form.function(p, states), fitted, _STEP)

    dof, stated = len(viscosity) - len(fitted), np.sqrt(variance)
    birge, probability = math.sqrt(np.sum(residuals**2) / dof) if dof else 0.0, 1.0

    if is_stated and dof:
        scatter = _Scatter.of(residuals, design, weights[:, None] * shared)
        birge = scatter.widening(dof)
        probability = scatter.probability(dof, _own_dof(measurements, variance))

    own = np.maximum(birge / weights, stated)
    from_scatter = own > stated if variance.any() else np.ones(len(own), bool)
    tested = birge if is_stated and birge > 1 else None, probability
    changes, at_points = (gain * own, gain @ shared), (slope, stated, np.sqrt(own**2 - stated**2))

    return Solution(form, measurements, fitted, gain, *changes, from_scatter, *tested, *at_points)


@dataclass(frozen=True, eq=False)
class _Scatter:
    """A fit's residuals, in units of the points' own errors, split into independent parts.

    Shared errors that the curve cannot follow, such as the step between two tubes, add the
    variances `shared` to the parts whose squares are `squares`. `rest` sums all other squares.
    """

    squares: Array
    shared: Array
    rest: float

    @classmethod
    def of(cls, residuals: Array, design: Array, loadings: Array) -> "_Scatter":
        basis = np.linalg.qr(design).Q
        unfollowed = loadings - basis @ (basis.T @ loadings)
        directions, sizes, _ = np.linalg.svd(unfollowed, full_matrices=False)
        parts = directions.T @ residuals

        return cls(parts**2, sizes**2, float(np.sum((residuals - directions @ parts) ** 2)))

    def chi_squared(self, widening: float = 1.0) -> float:
        return float(self.rest / widening**2 + np.sum(self.squares / (widening**2 + self.shared)))

    def probability(self, dof: int, own_dof: float) -> float:
        """Apply the χ² test, or the F test where the own errors are themselves estimated."""
        from scipy.special import chdtrc, fdtrc

        found = self.chi_squared()

        return float(chdtrc(dof, found) if own_dof > 1e6 else fdtrc(dof, own_dof, found / dof))

    def widening(self, dof: int) -> float:
        """Find the factor on the own errors that brings χ² down to `dof`, or give 0 if it is lower.

        Without shared errors, this is the Birge ratio.
        """
        from scipy.optimize import brentq

        if self.chi_squared() <= dof:
            return 0.0

        birge = math.sqrt((self.rest + self.squares.sum()) / dof)
        if self.chi_squared(birge) >= dof or not self.shared.any():
            return birge

        return float(brentq(lambda factor: self.chi_squared(factor) - dof, 1, birge))


def _own_dof(measurements: Measurements, variance: Array) -> float:
    """Give the harmonic mean of the degrees of freedom of the points' own errors.

    They do not add up, since all the points may rest on one estimate of the repeatability.
    """
    terms = float(np.mean(measurements.dof_terms[:, 0] / variance**2))

    return 1 / terms if terms > 0 else math.inf


def _root(changes: Array) -> Array:
    """Find a matrix R, with no more columns than rows, that gives the same covariance R Rᵀ."""
    return np.asarray(np.linalg.qr(changes.T).R.T) if changes.size else changes


def _weights(form: FitForm, measurements: Measurements, variance: Array) -> Array:
    """Weight each point by one over its uncertainty, or by the form's rule if any has none."""
    if np.all(variance > 0):
        return np.asarray(variance**-0.5)

    power = {"absolute": 0, "relative": 1, "fluidity": 2}[form.residuals]
    typical = np.mean(measurements.viscosity)
    return np.asarray((typical / measurements.viscosity) ** power / typical)


def _residuals(
    form: FitForm, parameters: Array, measurements: Measurements, weights: Array
) -> Array:
    measured, fitted = measurements.viscosity, form.function(parameters, measurements.states)
    if form.residuals == "fluidity":
        return np.asarray(weights * measured**2 * (1 / measured - 1 / fitted))

    return np.asarray(weights * (fitted - measured))


def _estimate(form: FitForm, measurements: Measurements, weights: Array) -> tuple[Array, Array]:
    """Find the parameters, and their derivatives by the measured viscosities."""
    if form.estimator is not None:
        return form.estimator @ measurements.viscosity, form.estimator

    def residuals(parameters: Array) -> Array:
        return _residuals(form, parameters, measurements, weights)

    fitted = form.guess if form.is_linear else _search(form, residuals)
    jacobian = central_jacobian(residuals, fitted, 1.0 if form.is_linear else _STEP)
    scale = np.linalg.norm(jacobian, axis=0)

    if not np.all(scale > 0) or np.linalg.cond(jacobian / scale) > 1e11:
        what = f"these points do not determine the parameters of {form.name}."
        raise InputError(what, "Add points at more states, or choose a simpler model.")

    inverse = np.linalg.pinv(jacobian / scale) / scale[:, None]
    return fitted - inverse @ residuals(fitted) if form.is_linear else fitted, inverse * weights


def _search(form: FitForm, residuals: Callable[[Array], Array]) -> Array:
    from scipy.optimize import least_squares

    def guarded(parameters: Array) -> Array:
        try:
            return np.nan_to_num(residuals(parameters), nan=1e6, posinf=1e6, neginf=1e6)
        except InputError:  # a trial step to where the model has no value
            return np.full_like(residuals(form.guess), 1e6)

    found = least_squares(guarded, form.guess, method="lm", xtol=1e-13, ftol=1e-13, max_nfev=4000)
    if not found.success:
        raise InputError(
            f"the fit of {form.name} does not converge on these points.", "Try another model."
        )

    return np.asarray(found.x)


def _slope(form: FitForm, parameters: Array, states: States) -> Array:
    warmer = replace(states, temperature=states.temperature + 1e-3)
    rise = form.function(parameters, warmer) - form.function(parameters, states)

    return np.asarray(rise / 1e-3)
