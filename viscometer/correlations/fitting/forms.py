"""The models that can be fitted, and what each declares about itself."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np
from numpy.polynomial import Polynomial

from viscometer.correlations import kinetic, liquids
from viscometer.correlations.fitting.data import FitData
from viscometer.correlations.fitting.isotherms import (
    isotherms_form,
    join_isotherms,
    usable_isotherms,
)
from viscometer.correlations.fitting.solver import (
    PROBABLE_ERROR,
    FitForm,
    Measurements,
    Solution,
    States,
    solve,
)
from viscometer.correlations.liquids import fluidity, require_liquid
from viscometer.correlations.ranges import collecting
from viscometer.correlations.vapours import (
    COEFFICIENTS,
    WANG_FLUIDS,
    dilute_terms,
    excess_model,
    find_isotherms,
    friction_terms,
    inversion_temperature,
    wang_dilute,
)
from viscometer.fluids.gas import require_gas
from viscometer.fluids.liquids import at_density
from viscometer.fluids.names import canonical
from viscometer.problems import InputError
from viscometer.rigs.description import DYNAMIC, KINEMATIC, Measurand
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array


@dataclass(frozen=True)
class ModelConstants:
    """The degree and the fluid's constants that a model needs beside the points.

    Each of the functions raises an InputError if its constant is not known.
    """

    degree: int
    fluid: Callable[[], str]
    molar_mass: Callable[[], float]
    dipole: Callable[[], float]
    critical_temperature: Callable[[], float]
    quantity: Measurand


@dataclass(frozen=True)
class Extra:
    """A result that a model gives beside its parameters, with its printed SI `unit`.

    If `find` raises an InputError, a note gives its reason.
    """

    name: str
    unit: str
    find: Callable[[Measurements], Estimate]

    @property
    def key(self) -> str:
        """The key in JSON."""
        return self.name.replace(" ", "_")


@dataclass(frozen=True)
class FitModel:
    """All that is particular to one model, so that no other code looks at its name."""

    # This sets up the equation for the chosen points.
    form: Callable[[Measurements, ModelConstants], FitForm]
    # The equation depends on density, which is computed from pressure where it is not given.
    needs_density: bool = False
    # The equation holds for dilute gas alone, so dense points are left out if enough remain.
    only_dilute: bool = False
    # The points are of a liquid, so a high pressure is no reason for a warning.
    for_liquids: bool = False
    # The parameters hold for one pressure, so a high one is no reason to warn, but several are.
    for_one_pressure: bool = False
    # The equation can have these degrees. Unless one is chosen, they are compared.
    degrees: range = range(0)
    # This leaves out the points that the model cannot use, after the choices common to all models.
    select: Callable[[FitData], FitData] | None = None
    # The model gives these results beside its parameters.
    extras: tuple[Extra, ...] = ()
    # The equation suits gases and liquids alike.
    any_phase: bool = False
    # It can be fitted to these, the preferred one first. A model that lists any is one for samples
    # of liquids, and is shown in their units. Otherwise it fits dynamic viscosity.
    quantities: tuple[Measurand, ...] = ()
    # As many points as it has parameters are enough.
    may_be_exact: bool = False
    # This model takes its place where its last parameter, named second, cannot be told from 0.
    simpler: tuple[str, str] | None = None
    # Points at one temperature are enough.
    may_be_isothermal: bool = False
    # This finds the parameters and their errors.
    solver: Callable[[FitForm, Measurements, bool], Solution] = solve


def polynomial(points: Measurements, given: ModelConstants) -> FitForm:
    """Fit in a scaled temperature, because in T itself the powers are nearly parallel."""
    t, size, count = points.states.temperature, points.viscosity.mean(), given.degree + 1
    scaled = Polynomial([-t.mean() / t.std(), 1 / t.std()])
    expand = np.column_stack([np.pad((scaled**n).coef, (0, count - n - 1)) for n in range(count)])

    powers = ["", " T", " T²", " T³", " T⁴", " T⁵"]
    return FitForm(
        name=f"polynomial of degree {given.degree}",
        equation="η = " + " + ".join(f"a{n}{powers[n]}" for n in range(count)),
        units={f"a{n}": f"Pa s/K^{n}".replace("/K^0", "").removesuffix("^1") for n in range(count)},
        function=lambda p, states: size * Polynomial(p)(scaled(states.temperature)),
        guess=np.zeros(count),
        to_reported=size * expand,
        is_linear=True,
    )


def square_root(points: Measurements, given: ModelConstants) -> FitForm:
    size = points.viscosity.mean()

    return FitForm(
        name="sqrt",
        equation="η = A √T + B",
        units={"A": "Pa s/K^0.5", "B": "Pa s"},
        function=lambda p, states: size * (p[0] * np.sqrt(states.temperature) + p[1]),
        guess=np.zeros(2),
        to_reported=size * np.eye(2),
        is_linear=True,
    )


def sutherland(points: Measurements, given: ModelConstants) -> FitForm:
    typical = points.states.temperature.mean()
    scale = np.array([points.viscosity.mean() / np.sqrt(typical), typical])

    def function(p: Array, states: States) -> Array:
        a, s = p * scale
        return np.asarray(a * states.temperature**1.5 / (states.temperature + s))

    equation, units = "η = A T^(3/2) / (T + S)", {"A": "Pa s/K^0.5", "S": "K"}
    return FitForm("sutherland", equation, units, function, np.array([1.5, 0.5]), np.diag(scale))


def makita(points: Measurements, given: ModelConstants) -> FitForm:
    """Makita's form: Srichand and Tirunarayanan (1969), the second line of equation 1."""
    t = points.states.temperature
    slope, intercept = np.polyfit(t.mean() / t, np.log(points.viscosity / np.sqrt(t)), 1)
    scale = np.array([np.exp(intercept), t.mean()])

    def function(p: Array, states: States) -> Array:
        e, f = p * scale
        return np.asarray(e * np.sqrt(states.temperature) * np.exp(-f / states.temperature))

    return FitForm(
        name="makita",
        equation="η = E √T exp(−F/T)",
        units={"E": "Pa s/K^0.5", "F": "K"},
        function=function,
        guess=np.array([1.0, -slope]),
        to_reported=np.diag(scale),
    )


def lennard_jones(points: Measurements, given: ModelConstants) -> FitForm:
    """Kinetic theory of molecules that have no dipole."""
    return _kinetic("lennard-jones", kinetic.lennard_jones, points, given)


def krieger(points: Measurements, given: ModelConstants) -> FitForm:
    """Kinetic theory of polar molecules, with the dipole moment held fixed."""
    return _kinetic("krieger", partial(kinetic.krieger, dipole=given.dipole()), points, given)


def kestin(points: Measurements, given: ModelConstants) -> FitForm:
    """Kinetic theory with Kestin's collision integral, fitted by relative deviations."""
    return replace(_kinetic("kestin", kinetic.kestin, points, given), residuals="relative")


def _kinetic(
    name: str, model: Callable[..., Array], points: Measurements, given: ModelConstants
) -> FitForm:
    """Set up a model of kinetic theory, with a search that starts above T* = 0.7.

    A second solution lies below that, but gases are measured well above their ε/k.
    """
    molar_mass, t = given.molar_mass(), points.states.temperature

    def trial(depth: float) -> tuple[float, float, float]:
        ratio = model(t, molar_mass, 4e-10, depth) / points.viscosity
        return float(ratio.std() / ratio.mean()), 4e-10 * np.sqrt(ratio.mean()), depth

    with collecting():
        scale = np.array(min(map(trial, t.mean() / np.geomspace(0.9, 40, 40)))[1:])

    return FitForm(
        name=name,
        equation=f"η ∝ √(M T) / (σ² Ω(kT/ε)), with M = {molar_mass * 1e3:.6g} g/mol",
        units={"sigma": "m", "epsilon_over_k": "K"},
        function=lambda p, states: model(states.temperature, molar_mass, *(p * scale)),
        guess=np.ones(2),
        to_reported=np.diag(scale),
    )


def excess(points: Measurements, given: ModelConstants) -> FitForm:
    """Follow Srichand and Tirunarayanan (1969), on points that all lie on isotherms."""
    rho, eta = points.states.density, points.viscosity
    isotherms = find_isotherms(points.states.temperature, rho)

    # A quadratic for each isotherm gives its zero-density viscosity (equation 3).
    to_dilute, member_of = np.zeros((2, len(isotherms), len(points)))
    for index, isotherm in enumerate(isotherms):
        to_dilute[index, isotherm.rows], member_of[index, isotherm.rows] = isotherm.gain[0], 1.0

    # One line goes through those (equation 6), and one curve through what exceeds them (2).
    line = np.array([(np.sqrt(each.temperature), -1.0) for each in isotherms])
    curve = np.column_stack([rho / rho.max(), (rho / rho.max()) ** 2])
    to_line, to_curve = np.linalg.pinv(line) @ to_dilute, np.linalg.pinv(curve)
    to_curve = to_curve - (to_curve @ member_of.T) @ to_dilute

    dilute = to_dilute @ eta
    residuals = {
        "excess": eta - dilute @ member_of - curve @ (to_curve @ eta),
        "zero_density": dilute - line @ (to_line @ eta),
    }
    sigmas = {part: float(np.sqrt(np.mean(each**2))) for part, each in residuals.items()}
    scale = eta.mean() / np.array([1, 1, rho.max(), rho.max() ** 2])

    return FitForm(
        name="excess",
        equation="η = B0 √T − C0 + B ρ + C ρ²",
        units={"B0": "Pa s/K^0.5", "C0": "Pa s", "B": "Pa s m³/kg", "C": "Pa s m⁶/kg²"},
        function=lambda p, states: np.asarray(
            excess_model(states.temperature, states.density, *(p * scale))
        ),
        guess=np.zeros(4),
        to_reported=np.diag(scale),
        estimator=np.vstack([to_line, to_curve]) / eta.mean(),
        statistics={f"{part}_rms": sigma for part, sigma in sigmas.items()}
        | {f"{part}_probable_error": PROBABLE_ERROR * sigma for part, sigma in sigmas.items()},
    )


def _on_isotherms(data: FitData) -> FitData:
    """Keep the points whose isotherms can be carried to zero density."""
    states = data.measurements.states
    isotherms = find_isotherms(states.temperature, states.density)
    rows = np.sort(np.concatenate([each.rows for each in isotherms]))

    left_out = len(data.measurements) - len(rows)
    if not left_out:
        return data

    what = (
        f"{left_out} points are left out: their isotherms span too little density to be carried "
        "to zero."
    )
    return data.take(rows).warned("left-out", what)


def _inversion(points: Measurements) -> Estimate:
    return inversion_temperature(points.states.temperature, points.states.density, points.viscosity)


def friction(points: Measurements, given: ModelConstants) -> FitForm:
    """Take the dilute term of Wang et al. (2007) where they give one, and else fit it too."""
    gas = require_gas(given.fluid())
    has_dilute = canonical(given.fluid()) in WANG_FLUIDS
    names = COEFFICIENTS + (() if has_dilute else ("d1", "d2"))

    @lru_cache(maxsize=4)
    def terms(states: States) -> Array:
        pairs = zip(states.temperature, states.density, strict=True)
        found = [at_density(gas, t, max(rho, 1e-9)) for t, rho in pairs]
        columns = friction_terms(gas, found)
        if has_dilute:
            return columns

        return np.hstack([columns, dilute_terms(states.temperature)])

    scale = 1 / np.linalg.norm(terms(points.states) / points.viscosity[:, None], axis=0)

    def function(p: Array, states: States) -> Array:
        dilute = wang_dilute(gas.name, states.temperature) if has_dilute else 0.0
        return np.asarray(dilute + terms(states) @ (p * scale))

    return FitForm(
        name="friction",
        equation="η = η₀ + η_f (Wang et al. 2007, equations 1 to 12)",
        units=dict.fromkeys(names, "Pa s"),
        function=function,
        guess=np.zeros(len(names)),
        to_reported=np.diag(scale),
        residuals="relative",
        is_linear=True,
    )


def latini(points: Measurements, given: ModelConstants) -> FitForm:
    """Fit a straight line of 1/η against 1/(1.4 − T/T_c), as in the paper."""
    critical, t = given.critical_temperature(), points.states.temperature
    require_liquid(t, critical)

    size = 1 / points.viscosity.mean()
    slope, intercept = np.polyfit(fluidity(t, critical, 1.0, 0.0), 1 / points.viscosity, 1)

    return FitForm(
        name="latini",
        equation=f"1/η = A / (1.4 − T/T_c) − B, with T_c = {critical:.6g} K",
        units={"A": "1/(Pa s)", "B": "1/(Pa s)"},
        function=lambda p, states: np.asarray(
            1 / fluidity(states.temperature, critical, *(p * size))
        ),
        guess=np.array([slope, -intercept]) / size,
        to_reported=size * np.eye(2),
        residuals="fluidity",
    )


def walther(points: Measurements, given: ModelConstants) -> FitForm:
    """Fit Walther's equation, starting from the straight line of the chart in ASTM D341."""
    _require_thinning("walther", points)
    ordinate = liquids.walther_ordinate(points.viscosity)
    if np.isnan(ordinate).any():
        what = f"walther has no value as low as {points.viscosity.min() * 1e6:.3g} mm²/s."
        raise InputError(what, "Check the unit, or fit vogel.")

    x = np.log10(points.states.temperature)
    slope, height = np.polyfit(x - x.mean(), ordinate, 1)
    to_reported = np.array([[1.0, x.mean()], [0.0, 1.0]])

    return FitForm(
        name="walther",
        equation="log₁₀ log₁₀ Z = A − B log₁₀ T, with Z ≈ ν/(mm²/s) + 0.7 (ASTM D341)",
        units={"A": "1", "B": "1"},
        function=lambda p, states: liquids.walther(states.temperature, *(to_reported @ p)),
        convention="for T in K",
        guess=np.array([height, -slope]),
        to_reported=to_reported,
        residuals="relative",
    )


def vogel(points: Measurements, given: ModelConstants) -> FitForm:
    """Start the search from the T₀ at which the logarithm is nearest to a straight line."""
    _require_thinning("vogel", points)
    t, logarithm = points.states.temperature, np.log(points.viscosity)

    def trial(t_0: float) -> tuple[float, float, float, float]:
        b, a = np.polyfit(1 / (t - t_0), logarithm, 1)
        return float(np.std(a + b / (t - t_0) - logarithm)), a, b, t_0

    scale = np.array([1.0, t.mean(), t.mean()])
    start = min(map(trial, t.min() - np.geomspace(1, 3000, 80)))[1:]

    return FitForm(
        name="vogel",
        equation=f"ln {given.quantity.symbol} = A + B / (T − T₀)",
        units={"A": "1", "B": "K", "T0": "K"},
        function=lambda p, states: liquids.vogel(states.temperature, *(p * scale)),
        guess=np.array(start) / scale,
        to_reported=np.diag(scale),
        residuals="relative",
    )


def andrade(points: Measurements, given: ModelConstants) -> FitForm:
    """Fit Andrade's (1930) equation, which is Vogel's with T₀ = 0."""
    _require_thinning("andrade", points)
    t = points.states.temperature
    slope, intercept = np.polyfit(t.mean() / t, np.log(points.viscosity), 1)
    scale = np.array([1.0, t.mean()])

    return FitForm(
        name="andrade",
        equation=f"ln {given.quantity.symbol} = A + B / T",
        units={"A": "1", "B": "K"},
        function=lambda p, states: liquids.vogel(states.temperature, p[0], p[1] * scale[1], 0.0),
        guess=np.array([intercept, slope]),
        to_reported=np.diag(scale),
        residuals="relative",
    )


def _require_thinning(model: str, points: Measurements) -> None:
    if np.cov(points.states.temperature, np.log(points.viscosity))[0, 1] >= 0:
        raise InputError(
            f"{model} is for liquids, whose viscosity falls as they get warmer, and that of these "
            "points does not.",
            "Check them, or fit a model for gases, such as sutherland.",
        )


FORMS: dict[str, FitModel] = {
    "polynomial": FitModel(polynomial, degrees=range(1, 6), any_phase=True),
    "sqrt": FitModel(square_root),
    "sutherland": FitModel(sutherland),
    "makita": FitModel(makita, for_one_pressure=True),
    "lennard-jones": FitModel(lennard_jones, only_dilute=True),
    "krieger": FitModel(krieger, only_dilute=True),
    "kestin": FitModel(kestin, only_dilute=True),
    "excess": FitModel(
        excess,
        needs_density=True,
        select=_on_isotherms,
        extras=(Extra("inversion temperature", "K", _inversion),),
    ),
    "isotherms": FitModel(
        lambda points, _: isotherms_form(points),
        needs_density=True,
        select=usable_isotherms,
        may_be_isothermal=True,
        solver=join_isotherms,
    ),
    "friction": FitModel(friction, needs_density=True),
    "latini": FitModel(latini, for_liquids=True),
    "walther": FitModel(walther, for_liquids=True, quantities=(KINEMATIC,), may_be_exact=True),
    "vogel": FitModel(
        vogel,
        for_liquids=True,
        quantities=(DYNAMIC, KINEMATIC),
        may_be_exact=True,
        simpler=("andrade", "T₀"),
    ),
    "andrade": FitModel(
        andrade, for_liquids=True, quantities=(DYNAMIC, KINEMATIC), may_be_exact=True
    ),
}
