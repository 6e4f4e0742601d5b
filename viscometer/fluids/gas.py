"""A gas's density, dew point and reference viscosity, from CoolProp."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Protocol, cast, overload

import numpy as np

from viscometer.fluids import coolprop, dew_line, dilute, names
from viscometer.fluids.interpolation import evaluate
from viscometer.problems import InputError
from viscometer.uncertainty.dual import Array, Number, Plain, clip, value_of, where

ATMOSPHERE = 101325.0
GAS_CONSTANT = 8.314462618


class _Property(Protocol):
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

    @cached_property
    def heat_ratio(self) -> float:
        """c_p / c_v of the ideal gas, near room temperature."""
        state = coolprop.state(self.coolprop_name)
        state.specify_phase(coolprop.library().iphase_gas)
        try:
            state.update(coolprop.library().DmassT_INPUTS, 1e-6, 300.0)
        finally:
            state.unspecify_phase()

        return state.cp0molar() / (state.cp0molar() - GAS_CONSTANT)

    @_keeps_type
    def density(self, temperature: Number, pressure: Number) -> Number:
        # ρT/p is nearly constant, which suits a polynomial far better than ρ does.
        return evaluate(self._density_ratio, temperature, pressure) * pressure / temperature

    @_keeps_type
    def pressure(self, temperature: Number, density: Number) -> Number:
        return evaluate(self._pressure, temperature, clip(density, 1e-9, math.inf))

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
        """The temperature below which the gas condenses. Every positive pressure has one.

        Above the dew line's end it is the critical temperature: anything colder is liquid.
        """
        return evaluate(self._dew_temperature, pressure)

    @overload
    def lowest_temperature(self, pressure: float) -> float: ...
    @overload
    def lowest_temperature(self, pressure: Array) -> Array: ...
    def lowest_temperature(self, pressure: Plain) -> Plain:
        """The coldest at which this is a gas that its equation of state covers."""
        lowest: Plain = np.fmax(self.dew_temperature(pressure), self.temperature_range[0])

        return lowest

    @_keeps_type
    def viscosity(self, temperature: Number, pressure: Number) -> Number:
        """The reference correlation, or without a `viscosity_source` at best an estimate."""
        return evaluate(self._viscosity, temperature, pressure)

    @property
    def reference_source(self) -> str | None:
        """Say where `reference` comes from, for a gas that has one."""
        if dilute.has_better_reference(self.name):
            return dilute.SOURCE

        return self.viscosity_source and f"CoolProp, {self.viscosity_source}"

    def reference(self, temperature: Number, pressure: Number) -> Number:
        """The best viscosity that is known, or without a `reference_source` an estimate."""
        return self.viscosity(temperature, pressure) + self.reference_shift(temperature)

    def reference_shift(self, temperature: Number) -> Number:
        """What to add to CoolProp's viscosity, at any density."""
        if not dilute.has_better_reference(self.name):
            return 0.0

        better = dilute.dilute_viscosity(self.name, temperature)
        is_in_range = np.asarray(value_of(temperature) >= dilute.LOWEST_TEMPERATURE)

        return where(is_in_range, better - evaluate(self._dilute, temperature), 0.0)

    def reference_relative_u(self, temperature: Array, pressure: Array) -> Array:
        """This project's own choice, since the papers' figures were not at hand. Elsewhere NaN."""
        is_known = (temperature >= 200) & (temperature <= 400) & (pressure < 5e5)

        return np.where(is_known & (self.name in ("Helium", "Argon", "Nitrogen")), 5e-4, np.nan)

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

        found = dew_line.of_pure_fluid(state, pressure)
        if found <= self.critical_temperature:
            return found

        return min(self._on_dew_line(pressure), self.critical_temperature)

    def _on_dew_line(self, pressure: float) -> float:
        line = dew_line.trace(self.coolprop_name, self.critical_pressure)
        if pressure > max(line.highest_pressure, self.critical_pressure):
            return self.critical_temperature

        return line.temperature(pressure)


def find_gas(name: str) -> Gas | None:
    """The gas that people call `name`, if CoolProp has an equation of state for it."""
    known = names.coolprop_name(name)

    return _load(known) if known else None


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
def _load(name: str) -> Gas | None:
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

    return Gas(
        name=names.canonical(name),
        coolprop_name=name,
        molar_mass=state.molar_mass(),
        temperature_range=(state.Tmin(), state.Tmax()),
        critical_temperature=sum(x * part.T_critical() for x, part in parts),
        critical_pressure=sum(x * part.p_critical() for x, part in parts),
        is_mixture=is_mixture,
        viscosity_source=None if is_blend else state.fluid_param_string("BibTeX-VISCOSITY") or None,
    )
