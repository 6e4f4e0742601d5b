"""Single states of a fluid in whichever phase is stable, for the published models."""

from dataclasses import dataclass

from viscometer.fluids import coolprop
from viscometer.fluids.gas import GAS_CONSTANT, Gas
from viscometer.problems import InputError
from viscometer.uncertainty.dual import scalar


@dataclass(frozen=True)
class State:
    """A state in SI units. `phase` is gas, liquid or supercritical.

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
