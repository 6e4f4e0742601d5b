"""Fits each isotherm of a gas by itself, for the viscosity at zero density."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from viscometer.correlations.fitting.data import FitData
from viscometer.correlations.fitting.solver import (
    FitForm,
    Measurements,
    Solution,
    States,
    VarianceParts,
    solve,
)
from viscometer.problems import InputError, listed
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import Input, Inputs, origin_of
from viscometer.uncertainty.linear import coverage_factor
from viscometer.uncertainty.uncertain import Term

_GAP = 2.0  # K between neighbouring temperatures that starts a new isotherm
_WIDEST = 5.0  # K, by which a bath may drift along one isotherm
_NEAR_DENSITY = 1.05  # an isotherm reaches this far beyond its highest density

# Leaving out a term in ρ² costs more than keeping an idle one, so the test is a lenient one.
_BEND_LEVEL = 0.90

# A thin gas's viscosity rises as Tⁿ, with n from about 0.6 (hot helium) to 1.1 (steam).
_USUAL_EXPONENT, _USUAL_EXPONENT_U = 0.85, 0.15
_TELLING_SPAN = 0.05  # of ln T; isotherms that span less do not show the exponent

_UNITS = ("Pa s", "Pa s m³/kg", "Pa s m⁶/kg²")
_EQUATION = "η = η₀ + η₁ ρ (+ η₂ ρ²) on each isotherm"


@dataclass(frozen=True, eq=False)
class FittedIsotherm:
    """The line or parabola through the points at `rows`, whose mean temperature is `temperature`.

    `choice` is how far the fitted parameters would move if a line had a term in ρ².
    `drift` is how far they move with the standard uncertainty of an assumed exponent.
    """

    rows: Array
    temperature: float
    is_bent: bool
    solution: Solution
    choice: Array
    drift: Array

    def variances(self, jacobian: Array) -> VarianceParts:
        """Find variances as `Solution.spread` does, and allow for the choice and the drift."""
        found, gap = self.solution.spread(jacobian), (jacobian @ self.choice) ** 2
        found = replace(found, stated=found.stated + (jacobian @ self.drift) ** 2)

        if self.solution.from_scatter.any():
            return replace(found, scatter=found.scatter + gap)

        return replace(found, stated=found.stated + gap)

    def coefficients(self) -> list[Estimate]:
        """Give η₀, η₁ and, if the isotherm is bent, η₂, in SI units."""
        spread = self.variances(self.solution.form.to_reported)
        columns = self.solution.parameters.tolist(), spread.u.tolist(), spread.dof.tolist()

        return [Estimate(*figures) for figures in zip(*columns, strict=True)][: 2 + self.is_bent]

    def curve(self, density: Array) -> Array:
        """Compute the fitted viscosity at the mean temperature."""
        states = States(np.full(len(density), self.temperature), density)

        return self.solution.form.function(self.solution.fitted, states)

    def reaches(self, states: States) -> Array:
        """Tell which states lie near enough to the points for the curve to hold."""
        own = self.solution.measurements.states
        reach = max(_GAP, np.abs(own.temperature - self.temperature).max()) + 0.01
        is_near = np.abs(states.temperature - self.temperature) <= reach

        return np.asarray(is_near & (states.density <= _NEAR_DENSITY * own.density.max()))


@dataclass(frozen=True, eq=False)
class IsothermsForm(FitForm):
    """The curves of several isotherms as one model, whose parameters follow each other."""

    isotherms: Sequence[FittedIsotherm] = ()


@dataclass(frozen=True, eq=False)
class IsothermsSolution(Solution):
    """The fits of several isotherms, which have their own scatter and share the other errors."""

    isotherms: Sequence[FittedIsotherm]

    @property
    def covariance(self) -> Array:
        allowed = self.form.to_reported @ np.hstack(list(self._allowances().values()))

        return np.asarray(super().covariance + allowed @ allowed.T)

    def spread(self, jacobian: Array) -> VarianceParts:
        """Find the variances of quantities that each belong to one isotherm."""
        blocks = zip(self.isotherms, _blocks(self.isotherms), strict=True)
        parts = [each.variances(jacobian[:, block]) for each, block in blocks]
        variance = np.sum([part.u**2 for part in parts], axis=0)
        terms = np.sum([p.scatter**2 / p.scatter_dof + p.stated_terms for p in parts], axis=0)

        return VarianceParts(0 * variance, self.dof, variance, terms)

    def predict(self, states: States) -> tuple[Array, VarianceParts]:
        is_off = np.isnan(self.form.function(self.fitted, states))
        if is_off.any():
            t, rho = states.temperature[is_off][0], states.density[is_off][0]
            known = listed([f"{each.temperature:.2f}" for each in self.isotherms])
            raise InputError(
                f"{t:.2f} K and {rho:.4g} kg/m³ lie on none of the isotherms, at {known} K.",
                f"Stay within {_GAP:g} K of one and within its densities, or fit excess.",
            )

        return super().predict(states)

    def terms(self, derivatives: Array, unit: str) -> Iterator[Term]:
        yield from super().terms(derivatives, unit)

        source = self.measurements.provenance.origin
        for name, changes in self._allowances().items():
            for column, change in zip(changes.T, derivatives @ changes, strict=True):
                if change:
                    origin = origin_of(source, column.tobytes())
                    allowance = Input(name, 0.0, abs(change), unit, origin=origin)
                    yield Term(Inputs((allowance,)), {name: np.sign(change)})

    def _allowances(self) -> dict[str, Array]:
        """Give the changes of the fitted parameters by budget line, with a column for each."""
        from scipy.linalg import block_diag

        return {
            "choice_of_degree": block_diag(*(each.choice[:, None] for each in self.isotherms)),
            "temperature_exponent": np.concatenate([e.drift for e in self.isotherms])[:, None],
        }


def usable_isotherms(data: FitData) -> FitData:
    """Keep the points whose isotherms can be carried to zero density, and name the others."""
    states = data.measurements.states
    groups = _grouped(states.temperature)
    usable = [rows for rows in groups if _is_usable(states.take(rows))]
    needs = (
        f"An isotherm needs three densities or more within {_WIDEST:g} K, the highest at least "
        "twice the lowest."
    )

    if not usable:
        raise InputError("no isotherm can be carried to zero density.", needs)
    if len(usable) == len(groups):
        return data

    kept = np.sort(np.concatenate(usable))
    others = [f"{states.temperature[rows].mean():.1f}" for rows in groups if rows[0] not in kept]
    what = (
        f"The points near {listed(others)} K cannot be carried to zero density, and are left out: "
        f"{len(states.temperature) - len(kept)} of {len(states.temperature)}."
    )
    return data.take(kept).warned("left-out", what, needs)


def isotherms_form(points: Measurements) -> IsothermsForm:
    """Fit every isotherm, and join the curves into a model that is NaN away from them."""
    isotherms = _fit_each(points)
    blocks, means = _blocks(isotherms), np.array([each.temperature for each in isotherms])

    def function(p: Array, states: States) -> Array:
        reached = np.array([each.reaches(states) for each in isotherms])
        distance = np.where(reached, np.abs(states.temperature - means[:, None]), np.inf)
        nearest, viscosity = distance.argmin(axis=0), np.full(len(states.temperature), np.nan)

        for index, (each, block) in enumerate(zip(isotherms, blocks, strict=True)):
            rows = reached[index] & (nearest == index)
            viscosity[rows] = each.solution.form.function(p[block], states.take(rows))

        return viscosity

    forms = [each.solution.form for each in isotherms]
    units = {f"{name}_{n}": unit for n, f in enumerate(forms, 1) for name, unit in f.units.items()}
    scale = np.concatenate([np.diag(form.to_reported) for form in forms])
    fitted = np.concatenate([each.solution.fitted for each in isotherms])

    return IsothermsForm(
        "isotherms", _EQUATION, units, function, fitted, np.diag(scale), isotherms=isotherms
    )


def join_isotherms(form: FitForm, points: Measurements, may_be_exact: bool) -> Solution:
    """Join the isotherms' solutions into one, with the points in their first order."""
    from scipy.linalg import block_diag

    assert isinstance(form, IsothermsForm)
    parts = [each.solution for each in form.isotherms]
    order = np.argsort(np.concatenate([each.rows for each in form.isotherms]))
    worst = min(parts, key=lambda part: part.probability)

    return IsothermsSolution(
        form,
        points,
        fitted=form.guess,
        gain=block_diag(*(part.gain for part in parts))[:, order],
        own=block_diag(*(part.own for part in parts))[:, order],
        shared=np.vstack([part.shared for part in parts]),
        from_scatter=np.concatenate([part.from_scatter for part in parts])[order],
        widened=worst.widened,
        probability=1 - (1 - worst.probability) ** len(parts),
        slope=np.concatenate([part.slope for part in parts])[order],
        stated=np.concatenate([part.stated for part in parts])[order],
        excess=np.concatenate([part.excess for part in parts])[order],
        isotherms=form.isotherms,
    )


def isotherms_of(solution: Solution) -> Sequence[FittedIsotherm]:
    """Give the isotherms from the coldest up. The fit of another model has none."""
    return solution.isotherms if isinstance(solution, IsothermsSolution) else ()


def _grouped(temperature: Array) -> list[Array]:
    order = np.argsort(temperature, kind="stable")

    return np.split(order, np.flatnonzero(np.diff(temperature[order]) > _GAP) + 1)


def _is_usable(states: States) -> bool:
    rho = states.density
    spans_density = len(np.unique(rho)) >= 3 and rho.max() >= 2 * rho.min()

    return bool(spans_density and np.ptp(states.temperature) <= _WIDEST)


def _blocks(isotherms: Sequence[FittedIsotherm]) -> list[Array]:
    """Give the places of each isotherm's parameters among those of all."""
    ends = np.cumsum([len(each.solution.fitted) for each in isotherms])

    return np.split(np.arange(ends[-1]), ends[:-1])


def _fit_each(points: Measurements) -> list[FittedIsotherm]:
    """Fit with the usual exponent, and then with the one that the isotherms show, if they do."""
    groups = _grouped(points.states.temperature)
    first = [_fit_one(points, rows, _USUAL_EXPONENT, _USUAL_EXPONENT_U) for rows in groups]
    dilute = np.array([each.solution.parameters[0] for each in first])

    if dilute.min() <= 0:
        t = first[dilute.argmin()].temperature
        what = f"the isotherm at {t:.1f} K leads to a negative viscosity at zero density."
        raise InputError(what, "Check its points, or leave out the densest ones.")

    x = np.log([each.temperature for each in first])
    if np.ptp(x) < _TELLING_SPAN:
        return first

    curve = np.polynomial.Polynomial.fit(x, np.log(dilute), 1 if len(x) < 4 else 2)
    exponents = zip(groups, curve.deriv()(x), strict=True)

    return [_fit_one(points, rows, exponent, 0.0) for rows, exponent in exponents]


def _fit_one(points: Measurements, rows: Array, exponent: float, u: float) -> FittedIsotherm:
    """Fit a line, or a parabola if the t test finds its term in ρ².

    The scatter may hide such a term. So a line has the parabola's errors and the gap between the
    two, as a polynomial of open degree does. Three points leave a parabola no scatter, so their
    line keeps its own errors beside the gap. `u` is the standard uncertainty of the exponent.
    """
    own = points.take(rows)
    line = solve(_form(own, exponent, 2), own)
    parabola = solve(_form(own, exponent, 3), own, may_be_exact=True)

    spread = parabola.spread(np.eye(3)[2:])
    limit = coverage_factor(spread.dof, _BEND_LEVEL) * spread.u if parabola.dof else [np.inf]
    is_bent = bool(abs(parabola.fitted[2]) > limit[0])

    if is_bent:
        chosen = parabola
    elif parabola.dof:
        chosen = replace(parabola, fitted=np.append(line.fitted, 0.0))
    else:
        chosen = line

    t, choice = own.states.temperature, parabola.fitted[: len(chosen.fitted)] - chosen.fitted
    drift = u * chosen.gain @ (chosen.parameters[0] * np.log(t / t.mean()))

    return FittedIsotherm(rows, float(t.mean()), is_bent, chosen, choice, drift)


def _form(points: Measurements, exponent: float, count: int) -> FitForm:
    """Set up a polynomial in density with `count` terms, at the points' mean temperature.

    What density adds hardly depends on temperature, so only η₀ moves with it, as Tⁿ.
    """
    mean = points.states.temperature.mean()
    scale = points.viscosity.mean() / points.states.density.max() ** np.arange(count)

    def function(p: Array, states: States) -> Array:
        terms = np.vander(states.density, count, increasing=True)
        terms[:, 0] = (states.temperature / mean) ** exponent
        return np.asarray(terms @ (p * scale))

    return FitForm(
        name=f"the isotherm at {mean:.1f} K",
        equation=_EQUATION,
        units={f"eta{power}": _UNITS[power] for power in range(count)},
        function=function,
        guess=np.zeros(count),
        to_reported=np.diag(scale),
        residuals="relative",
        is_linear=True,
    )
