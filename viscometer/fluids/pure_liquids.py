"""The pure liquids that CoolProp knows, at one atmosphere."""

import math
from dataclasses import dataclass

from viscometer.fluids import states
from viscometer.fluids.gas import ATMOSPHERE, Gas, find_gas
from viscometer.fluids.interpolation import evaluate
from viscometer.problems import InputError
from viscometer.uncertainty.dual import Array, Dual, Number, column, gradient_of


@dataclass(frozen=True)
class PureLiquid:
    """A liquid whose properties are NaN at temperatures where it is no liquid."""

    fluid: Gas

    def density(self, temperature: Number) -> Number:
        return evaluate(self._density, temperature)

    def kinematic_viscosity(self, temperature: Number) -> Number:
        return evaluate(self._kinematic_viscosity, temperature)

    def temperature_coefficient(self, temperature: Array) -> Array:
        """β = −d ln ν / dT"""
        found = self.kinematic_viscosity(Dual(temperature, {"temperature": 1.0}))

        return column(-gradient_of(found)["temperature"] / column(found))

    def _density(self, temperature: float) -> float:
        state = self._state(temperature)

        return state.density if state else math.nan

    def _kinematic_viscosity(self, temperature: float) -> float:
        state = self._state(temperature)

        return state.viscosity / state.density if state and state.viscosity else math.nan

    def _state(self, temperature: float) -> states.State | None:
        try:
            state = states.at_pressure(self.fluid, temperature, ATMOSPHERE)
        except InputError:
            return None

        return state if state.phase == "liquid" else None


def pure_liquid(sample: str) -> PureLiquid | None:
    fluid = find_gas(sample)

    return PureLiquid(fluid) if fluid and fluid.viscosity_source else None
