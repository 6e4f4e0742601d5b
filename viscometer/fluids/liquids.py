"""The properties of liquids, and of states that may be liquid."""

import math
from dataclasses import dataclass

from viscometer.fluids import coolprop
from viscometer.fluids.gas import ATMOSPHERE, GAS_CONSTANT, Gas, find_gas
from viscometer.fluids.interpolation import Function
from viscometer.fluids.properties import evaluate
from viscometer.problems import InputError
from viscometer.uncertainty.dual import (
    Array,
    Dual,
    Number,
    column,
    exp,
    gradient_of,
    polynomial,
    power,
    scalar,
)

# Mercury and water, in kg/m³ and Pa, against temperature in K.

ICE_POINT = 273.15

_DENSITY_OF_WEIGHTS = 8000.0

WATER_RANGE = (ICE_POINT, ICE_POINT + 40)
MERCURY_RANGE = (ICE_POINT - 20, ICE_POINT + 300)


def mercury_density(temperature: Number) -> Number:
    """Give the density at one atmosphere, which is 13545.85 kg/m³ at 20 °C."""
    expansion = (1.0, 1.815868e-4, 5.4583e-9, 3.4980e-11, 1.5558e-14)

    return 13595.08 / polynomial(temperature - ICE_POINT, expansion)


def water_density(temperature: Number) -> Number:
    """Air-free water at one atmosphere, from 0 to 40 °C (Tanaka et al. 2001)."""
    t = temperature - ICE_POINT

    return 999.974950 * (1 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881)))


def water_vapour_pressure(temperature: Number) -> Number:
    """Give the saturation pressure (Wagner and Pruss 1993)."""
    critical_temperature, critical_pressure = 647.096, 22.064e6
    coefficients = (-7.85951783, 1.84408259, -11.7866497, 22.6807411, -15.9618719, 1.80122502)
    terms = zip(coefficients, (1.0, 1.5, 3.0, 3.5, 4.0, 7.5), strict=True)
    tau = 1 - temperature / critical_temperature
    series = sum(coefficient * power(tau, exponent) for coefficient, exponent in terms)

    return critical_pressure * exp(critical_temperature / temperature * series)


def true_mass(reading: Number, density: Number, air_density: Number) -> Number:
    """Correct a balance reading for buoyancy. An air density of zero leaves it as it is."""
    return reading * (1 - air_density / _DENSITY_OF_WEIGHTS) / (1 - air_density / density)


# Single states of a fluid in whichever phase is stable, for the published models.


@dataclass(frozen=True)
class State:
    """One state of a fluid, in SI units. `phase` is gas, liquid or supercritical.

    `thermal_pressure` is T (∂p/∂T) at constant density, and `ideal_pressure` is ρRT/M.
    """

    temperature: float
    pressure: float
    density: float
    phase: str
    thermal_pressure: float
    ideal_pressure: float
    viscosity: float | None


def at_pressure(fluid: Gas, temperature: float, pressure: float) -> State:
    return _state(fluid, coolprop.library().PT_INPUTS, pressure, temperature)


def at_density(fluid: Gas, temperature: float, density: float) -> State:
    """A measured density may lie just past CoolProp's saturation line; it keeps its phase."""
    return _state(fluid, coolprop.library().DmassT_INPUTS, density, temperature)


def saturated_liquid(fluid: Gas, temperature: float) -> State:
    return _state(fluid, coolprop.library().QT_INPUTS, 0.0, temperature)


def _state(fluid: Gas, pair: int, given: float, temperature: float) -> State:
    library, state = coolprop.library(), coolprop.state(fluid.coolprop_name)
    where = f"{fluid.name} at {temperature:.2f} K"

    try:
        _update(state, pair, given, temperature)
        two_phases = pair != library.QT_INPUTS and state.phase() == library.iphase_twophase
        slope = (
            0.0 if two_phases else state.first_partial_deriv(library.iP, library.iT, library.iDmass)
        )
    except ValueError:
        low, high = fluid.temperature_range
        raise InputError(
            f"CoolProp finds no such state of {where}. Its equation of state covers {low:.0f} to "
            f"{high:.0f} K.",
            "Check the values and their units.",
        ) from None

    if two_phases:
        raise InputError(f"{where} is part liquid and part vapour there.", "Choose another state.")

    return State(
        temperature=temperature,
        pressure=state.p(),
        density=state.rhomass(),
        phase=_phase(fluid, state),
        thermal_pressure=temperature * slope,
        ideal_pressure=state.rhomolar() * GAS_CONSTANT * temperature,
        viscosity=_viscosity(fluid, state) if fluid.viscosity_source else None,
    )


def _update(state: coolprop.FluidState, pair: int, given: float, temperature: float) -> None:
    library = coolprop.library()
    state.update(pair, given, temperature)

    is_saturated = pair == library.DmassT_INPUTS and state.phase() == library.iphase_twophase
    if is_saturated and not 1e-4 < state.Q() < 0.95:
        state.specify_phase(library.iphase_gas if state.Q() > 0.5 else library.iphase_liquid)
        try:
            state.update(pair, given, temperature)
        finally:
            state.unspecify_phase()


def _phase(fluid: Gas, state: coolprop.FluidState) -> str:
    if state.T() >= fluid.critical_temperature:
        return "supercritical" if state.p() >= fluid.critical_pressure else "gas"

    return "liquid" if state.rhomolar() > state.rhomolar_reducing() else "gas"


def _viscosity(fluid: Gas, state: coolprop.FluidState) -> float | None:
    try:
        viscosity = float(state.viscosity()) + scalar(fluid.reference_shift(state.T()))
    except ValueError:
        return None

    return viscosity if 0 < viscosity < float("inf") else None


# The pure liquids that CoolProp knows, at one atmosphere.


@dataclass(frozen=True)
class PureLiquid:
    """A liquid whose properties are NaN at temperatures where it is no liquid."""

    fluid: Gas

    @property
    def functions(self) -> dict[str, Function]:
        """Its properties, by the names under which results hold them."""
        return {
            "liquid_density": self._density,
            "liquid_kinematic_viscosity": self._kinematic_viscosity,
        }

    def density(self, temperature: Number) -> Number:
        return self._look_up("liquid_density", temperature)

    def kinematic_viscosity(self, temperature: Number) -> Number:
        return self._look_up("liquid_kinematic_viscosity", temperature)

    def temperature_coefficient(self, temperature: Array) -> Array:
        """β = −d ln ν / dT"""
        found = self.kinematic_viscosity(Dual(temperature, {"temperature": 1.0}))

        return column(-gradient_of(found)["temperature"] / column(found))

    def _look_up(self, name: str, temperature: Number) -> Number:
        return evaluate(self.fluid.coolprop_name, name, self.functions[name], temperature)

    def _density(self, temperature: float) -> float:
        state = self._state(temperature)

        return state.density if state else math.nan

    def _kinematic_viscosity(self, temperature: float) -> float:
        state = self._state(temperature)

        return state.viscosity / state.density if state and state.viscosity else math.nan

    def _state(self, temperature: float) -> State | None:
        try:
            state = at_pressure(self.fluid, temperature, ATMOSPHERE)
        except InputError:
            return None

        return state if state.phase == "liquid" else None


def pure_liquid(sample: str) -> PureLiquid | None:
    fluid = find_gas(sample)

    return PureLiquid(fluid) if fluid and fluid.viscosity_source else None
