"""A gas's density, dew point and reference viscosity."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from typing import Protocol, TypedDict, cast, overload

import numpy as np

from viscometer.fluids import coolprop, names
from viscometer.fluids.interpolation import Function
from viscometer.fluids.properties import evaluate, fact
from viscometer.problems import InputError
from viscometer.releases import Rule
from viscometer.uncertainty.dual import (
    Array,
    Number,
    Plain,
    clip,
    exp,
    log,
    polynomial,
    sqrt,
    value_of,
    where,
)

SLIP = 0.66  # Knudsen's k, for molecules that leave a wall in all directions

ATMOSPHERE = 101325.0
GAS_CONSTANT = 8.314462618


CHECK_GASES = ("Helium", "Argon", "Nitrogen")  # their viscosities are known well enough for that


def slip_length(constant: Number, viscosity: Number, density: Number, pressure: Number) -> Number:
    """Asrani (1969), equation 3.9: ε = 2.128 k η / √(ρ p)."""
    return 2.128 * constant * viscosity / sqrt(density * pressure)


# The viscosities of helium and argon at zero density, which are known better than CoolProp's.
#
# Xiao, Rowland, Al Ghafri and May (2020): η₀ = η₂₉₈ exp(Σ aᵢ ln(T / 298.15 K)ⁱ). The coefficients
# are copied from other programs, and not from the paper.

SOURCE = "Xiao et al. (2020), with CoolProp's rise with density"

# Far below this the series runs away, so CoolProp's own value is kept there.
LOWEST_TEMPERATURE = 20.0

# η₂₉₈ in Pa s, and a₁ to a₁₂
COEFFICIENTS = {
    "Helium": (19.8253e-6, (
        0.68257552, 0.014496203, 0.0011987706, -6.7722412e-05,
        4.987565e-05, -6.1456994e-06, 1.3189407e-06, -3.7245774e-07,
        1.3671981e-08, 5.0354149e-08, -1.5714379e-08, 1.4720785e-09,
    )),
    "Argon": (22.5666e-6, (
        0.8395115, -0.1062564, 0.01065796, 0.01879809,
        -0.008881774, -9.613779e-05, 0.001404406, -0.0004321739,
        -2.544782e-05, 4.398471e-05, -9.997908e-06, 7.753453e-07,
    )),
}  # fmt: skip


def _dilute_viscosity(gas: str, temperature: Number) -> Number:
    at_298, terms = COEFFICIENTS[gas]

    return at_298 * exp(polynomial(log(temperature / 298.15), (0.0, *terms)))


@Rule
def has_better_reference(gas: str) -> bool:
    return gas in COEFFICIENTS


# The dew line of a fluid whose single flashes cannot be trusted.
#
# A flash is CoolProp's search for the liquid in equilibrium with a vapour. For blends it fails at
# scattered pressures, and at others it ends on a false solution. So the line is traced once, at
# fixed pressures. Each flash starts from the point before, and counts only if it continues the
# line. In between, 1/T is nearly straight against ln p (Clausius and Clapeyron).

# In units of the critical pressure. That of a blend is an estimate, so the last ones exceed it.
_PRESSURES = np.r_[np.geomspace(2e-4, 0.5, 80, endpoint=False), np.geomspace(0.5, 3, 91)]
_STARTS = range(55, 80, 2)  # from about 0.04 of the critical pressure, where flashes do best

_BEND = 0.01  # how much d ln T / d ln p, which is about 0.1, may change from step to step
_MOST_MISSES = 8  # after so many failures in a row, the line has ended


@dataclass(frozen=True)
class _DewPoint:
    """A vapour at its dew point, with the molar densities and the first drop's mole fractions."""

    pressure: float
    temperature: float
    vapour_density: float
    liquid_density: float
    liquid: list[float]


@dataclass(frozen=True, eq=False)
class DewLine:
    """A fluid's dew line, as points of ln(p / Pa) in rising order and of 1/T in 1/K."""

    log_pressures: Array
    inverse_temperatures: Array

    @property
    def highest_pressure(self) -> float:
        return math.exp(self.log_pressures[-1])

    def temperature(self, pressure: float) -> float:
        """Give the dew point in K at a pressure in Pa. Beyond its ends the line goes straight."""
        x, y, at = self.log_pressures, self.inverse_temperatures, math.log(pressure)
        upper = min(max(int(x.searchsorted(at)), 1), len(x) - 1)
        slope = (y[upper] - y[upper - 1]) / (x[upper] - x[upper - 1])

        return float(1 / (y[upper] + slope * (at - x[upper])))


@cache
def trace(name: str, critical_pressure: float) -> DewLine:
    """Give the dew line of the fluid that CoolProp calls `name`."""
    state = coolprop.library().AbstractState("HEOS", name)  # new, so no earlier call has a say
    pressures = (critical_pressure * _PRESSURES).tolist()

    for start in _STARTS:
        seed = [point for p in pressures[start : start + 3] if (point := _flash(state, p))]
        if len(seed) == 3 and _continues(seed[:2], seed[2]):
            falling = _followed(state, seed[::-1], pressures[start - 1 :: -1])
            points = _followed(state, falling[::-1], pressures[start + 3 :])
            pressure, temperature = np.array([(p.pressure, p.temperature) for p in points]).T
            return DewLine(np.log(pressure), 1 / temperature)

    raise InputError(
        f"CoolProp finds no dew points of {name.removesuffix('.mix')}, so it cannot be checked "
        "that this is a gas.",
        "Install another version of CoolProp.",
    )


def _of_pure_fluid(state: coolprop.FluidState, pressure: float) -> float:
    """Give the dew point in K, or NaN. A pure fluid needs no traced line."""
    point = _flash(state, pressure)

    return point.temperature if point else math.nan


def _followed(
    state: coolprop.FluidState, known: list[_DewPoint], pressures: Iterable[float]
) -> list[_DewPoint]:
    points, misses = list(known), 0

    for pressure in pressures:
        attempts = (_flash(state, pressure, each) for each in (_guess(points, pressure), None))
        found = next((point for point in attempts if point and _continues(points, point)), None)

        misses = 0 if found else misses + 1
        if found:
            points.append(found)
        elif misses == _MOST_MISSES:
            break

    return points


def _guess(points: list[_DewPoint], pressure: float) -> _DewPoint:
    before, last = points[-2:]
    steps = math.log(pressure / last.pressure) / math.log(last.pressure / before.pressure)

    return _DewPoint(
        pressure,
        1 / ((1 + steps) / last.temperature - steps / before.temperature),
        last.vapour_density * (last.vapour_density / before.vapour_density) ** steps,
        last.liquid_density * (last.liquid_density / before.liquid_density) ** steps,
        last.liquid,
    )


def _continues(points: list[_DewPoint], point: _DewPoint) -> bool:
    departure = math.log(point.temperature / _guess(points, point.pressure).temperature)

    return abs(departure / math.log(point.pressure / points[-1].pressure)) < _BEND


def _flash(
    state: coolprop.FluidState, pressure: float, guess: _DewPoint | None = None
) -> _DewPoint | None:
    """Find a dew point. Return None if the flash fails, or if its liquid is the vapour again."""
    library = coolprop.library()
    try:
        if guess is None:
            state.update(library.PQ_INPUTS, pressure, 1.0)
        else:
            start = library.PyGuessesStructure()
            start.T, start.p = guess.temperature, pressure
            start.rhomolar_vap, start.rhomolar_liq = guess.vapour_density, guess.liquid_density
            start.x, start.y = guess.liquid, state.get_mole_fractions()
            state.update_with_guesses(library.PQ_INPUTS, pressure, 1.0, start)

        point = _DewPoint(
            pressure,
            state.T(),
            state.saturated_vapor_keyed_output(library.iDmolar),
            state.saturated_liquid_keyed_output(library.iDmolar),
            state.mole_fractions_liquid(),
        )
    except ValueError:
        return None

    has_two_phases = point.liquid_density > 1.1 * point.vapour_density > 0
    return point if has_two_phases and point.temperature > 0 else None


# A gas's density, dew point and reference viscosity, from CoolProp.


class _Property(Protocol):
    """A property of a gas, as a function of its temperature and its pressure or density."""

    @overload
    def __call__(self, temperature: float, other: float, /) -> float: ...
    @overload
    def __call__(self, temperature: Array, other: Plain, /) -> Array: ...
    @overload
    def __call__(self, temperature: float, other: Array, /) -> Array: ...
    @overload
    def __call__(self, temperature: Number, other: Number, /) -> Number: ...


def _keeps_type(method: Callable[["Gas", Number, Number], Number]) -> _Property:
    """Tell the type checker that floats give a float, and columns a column."""
    return cast(_Property, method)


@dataclass(frozen=True)
class Gas:
    """A pure fluid or a blend. Properties take SI columns, and are NaN where CoolProp fails.

    They are those of the vapour even below the dew point, so check that separately.
    `viscosity_source` is CoolProp's key of the reference correlation; blends have none.
    """

    name: str
    coolprop_name: str
    molar_mass: float
    temperature_range: tuple[float, float]
    critical_temperature: float
    critical_pressure: float
    is_mixture: bool
    viscosity_source: str | None

    @property
    def heat_ratio(self) -> float:
        """c_p / c_v of the ideal gas, near room temperature."""
        return _heat_ratio(self.coolprop_name) or math.nan

    @property
    def functions(self) -> dict[str, Function]:
        """The properties that depend on the state, by the names under which results hold them."""
        return {
            "density_ratio": self._density_ratio,
            "pressure": self._pressure,
            "dew_temperature": dew_function(self),
            "viscosity": self._viscosity,
            "dilute_viscosity": self._dilute,
        }

    @_keeps_type
    def density(self, temperature: Number, pressure: Number) -> Number:
        # ρT/p is nearly constant, which suits a polynomial far better than ρ does.
        return self._look_up("density_ratio", temperature, pressure) * pressure / temperature

    @_keeps_type
    def pressure(self, temperature: Number, density: Number) -> Number:
        return self._look_up("pressure", temperature, clip(density, 1e-9, math.inf))

    @_keeps_type
    def ideal_density(self, temperature: Number, pressure: Number) -> Number:
        return pressure * self.molar_mass / (GAS_CONSTANT * temperature)

    @overload
    def dew_temperature(self, pressure: float) -> float: ...
    @overload
    def dew_temperature(self, pressure: Array) -> Array: ...
    @overload
    def dew_temperature(self, pressure: Number) -> Number: ...
    def dew_temperature(self, pressure: Number) -> Number:
        """Give the temperature below which the gas condenses. Every positive pressure has one.

        Above the dew line's end it is the critical temperature: anything colder is liquid.
        """
        return self._look_up("dew_temperature", pressure)

    @overload
    def lowest_temperature(self, pressure: float) -> float: ...
    @overload
    def lowest_temperature(self, pressure: Array) -> Array: ...
    def lowest_temperature(self, pressure: Plain) -> Plain:
        """Give the coldest at which this is a gas that its equation of state covers."""
        lowest: Plain = np.fmax(self.dew_temperature(pressure), self.temperature_range[0])

        return lowest

    @_keeps_type
    def viscosity(self, temperature: Number, pressure: Number) -> Number:
        """Give the reference correlation, or without a `viscosity_source` at best an estimate."""
        return self._look_up("viscosity", temperature, pressure)

    @property
    def reference_source(self) -> str | None:
        """Say where `reference` comes from, for a gas that has one."""
        if has_better_reference(self.name):
            return SOURCE

        return self.viscosity_source and f"CoolProp, {self.viscosity_source}"

    def reference(self, temperature: Number, pressure: Number) -> Number:
        """Give the best viscosity that is known, or without a `reference_source` an estimate."""
        return self.viscosity(temperature, pressure) + self.reference_shift(temperature)

    def reference_shift(self, temperature: Number) -> Number:
        """Give the amount to add to CoolProp's viscosity, at any density."""
        if not has_better_reference(self.name):
            return 0.0

        better = _dilute_viscosity(self.name, temperature)
        is_in_range = np.asarray(value_of(temperature) >= LOWEST_TEMPERATURE)

        return where(is_in_range, better - self._look_up("dilute_viscosity", temperature), 0.0)

    def reference_relative_u(self, temperature: Array, pressure: Array) -> Array:
        """This project's own choice, since the papers' figures were not at hand. Elsewhere NaN."""
        is_known = (temperature >= 200) & (temperature <= 400) & (pressure < 5e5)

        return np.where(is_known & (self.name in CHECK_GASES), 5e-4, np.nan)

    def _look_up(self, name: str, *state: Number) -> Number:
        return evaluate(self.coolprop_name, name, self.functions[name], *state)

    def _dilute(self, temperature: float) -> float:
        return self._viscosity(temperature, 1e-3)

    def _vapour(self, temperature: float, pressure: float) -> coolprop.FluidState:
        library, state = coolprop.library(), coolprop.state(self.coolprop_name)

        # Finding a blend's phase takes a hundred times as long as the density itself.
        if self.is_mixture or temperature < self.critical_temperature:
            state.specify_phase(library.iphase_gas)
        try:
            state.update(library.PT_INPUTS, pressure, temperature)
        finally:
            state.unspecify_phase()

        return state

    def _density_ratio(self, temperature: float, pressure: float) -> float:
        try:
            return float(self._vapour(temperature, pressure).rhomass()) * temperature / pressure
        except ValueError:
            return math.nan

    def _viscosity(self, temperature: float, pressure: float) -> float:
        try:
            return float(self._vapour(temperature, pressure).viscosity())
        except ValueError:
            return math.nan

    def _pressure(self, temperature: float, density: float) -> float:
        state = coolprop.state(self.coolprop_name)
        try:
            state.update(coolprop.library().DmassT_INPUTS, density, temperature)
        except ValueError:
            return math.nan

        return float(state.p())

    def _dew_temperature(self, pressure: float) -> float:
        if self.is_mixture:
            return self._on_dew_line(pressure)

        if pressure >= self.critical_pressure:
            return self.critical_temperature

        state = coolprop.state(self.coolprop_name)
        if pressure < state.p_triple():
            return self.temperature_range[0] / 2  # no liquid exists; only the range limits it

        found = _of_pure_fluid(state, pressure)
        if found <= self.critical_temperature:
            return found

        return min(self._on_dew_line(pressure), self.critical_temperature)

    def _on_dew_line(self, pressure: float) -> float:
        line = trace(self.coolprop_name, self.critical_pressure)
        if pressure > max(line.highest_pressure, self.critical_pressure):
            return self.critical_temperature

        return line.temperature(pressure)


@Rule
def dew_function(gas: Gas) -> Function:
    """Give the function that finds a gas's dew point from its pressure."""
    return gas._dew_temperature


class _Constants(TypedDict):
    """The fields of a `Gas`, as a stored result holds them."""

    name: str
    coolprop_name: str
    molar_mass: float
    lowest_temperature: float
    highest_temperature: float
    critical_temperature: float
    critical_pressure: float
    is_mixture: bool
    viscosity_source: str | None


def find_gas(name: str) -> Gas | None:
    """Give the gas that people call `name`, if CoolProp has an equation of state for it."""
    found = _constants(name)
    if found is None:
        return None

    return _one_object(
        Gas(
            found["name"],
            found["coolprop_name"],
            found["molar_mass"],
            (found["lowest_temperature"], found["highest_temperature"]),
            found["critical_temperature"],
            found["critical_pressure"],
            found["is_mixture"],
            found["viscosity_source"],
        )
    )


@cache
def _one_object(gas: Gas) -> Gas:
    """Give equal gases as one object, since its methods are the keys of the cache of fits."""
    return gas


@fact("constants")
def _constants(name: str) -> _Constants | None:
    known = names.coolprop_name(name)
    found = _load(known) if known else None

    return found.copy() if found else None


@fact("heat_ratio")
def _heat_ratio(name: str) -> float:
    state = coolprop.state(name)
    state.specify_phase(coolprop.library().iphase_gas)
    try:
        state.update(coolprop.library().DmassT_INPUTS, 1e-6, 300.0)
    finally:
        state.unspecify_phase()

    return state.cp0molar() / (state.cp0molar() - GAS_CONSTANT)


def require_gas(name: str) -> Gas:
    gas = find_gas(name)
    if gas is None:
        raise InputError(*unknown_gas(name))

    return gas


def unknown_gas(name: str) -> tuple[str, str]:
    match = names.nearest_fluid(name)
    remedy = "Check the name (such as nitrogen, air, CO2, R13, R500)."
    if match and match != names.canonical(name):
        remedy = f"Did you mean '{match}'?"

    return f"unknown gas '{name}': CoolProp has no equation of state for it.", remedy


@cache
def _load(name: str) -> _Constants | None:
    try:
        state = coolprop.state(name)
    except ValueError:  # a listed blend for which CoolProp lacks a component or a pair
        return None

    components = state.fluid_names()
    is_mixture = len(components) > 1
    is_blend = is_mixture or (name != "Air" and state.fluid_param_string("pure") != "true")

    # Kay's rule stands in for a blend's critical point, which takes seconds to find.
    fractions = state.get_mole_fractions() if is_mixture else [1.0]
    parts = [(x, coolprop.state(part)) for x, part in zip(fractions, components, strict=True)]

    return _Constants(
        name=names.canonical(name),
        coolprop_name=name,
        molar_mass=state.molar_mass(),
        lowest_temperature=state.Tmin(),
        highest_temperature=state.Tmax(),
        critical_temperature=sum(x * part.T_critical() for x, part in parts),
        critical_pressure=sum(x * part.p_critical() for x, part in parts),
        is_mixture=is_mixture,
        viscosity_source=None if is_blend else state.fluid_param_string("BibTeX-VISCOSITY") or None,
    )
