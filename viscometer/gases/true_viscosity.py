"""The viscosity that a simulation or a design takes as true."""

import numpy as np

from viscometer.correlations import asrani_1969
from viscometer.correlations.ranges import as_positive
from viscometer.engine.exercise import Truth
from viscometer.fluids.gas import Gas, require_gas
from viscometer.problems import InputError, Option
from viscometer.uncertainty.dual import Array


def gas_truth(name: str, temperature: Array, pressure: Array, given: float | None) -> Truth:
    gas = require_gas(name)
    for row in np.flatnonzero(temperature < gas.lowest_temperature(pressure)):
        raise InputError(*too_cold(gas, temperature[row], pressure[row]))

    return Truth(
        gas.name, temperature, pressure, *true_viscosity(gas, temperature, pressure, given)
    )


def true_viscosity(
    gas: Gas, temperature: Array, pressure: Array, given: float | None
) -> tuple[Array, str]:
    """The viscosities, and where they come from."""
    if given is not None:
        return np.full(temperature.shape, float(as_positive(given, "viscosity"))), "as given"

    if not gas.viscosity_source and asrani_1969.covers(gas.name, temperature, pressure):
        return asrani_1969.asrani(gas.name, temperature), "Asrani (1969)"

    viscosity = np.asarray(gas.reference(temperature, pressure))
    if not np.all(viscosity > 0):
        raise InputError(
            f"CoolProp has no viscosity for {gas.name} there.",
            ("Give one with ", Option("viscosity"), "."),
        )

    return viscosity, gas.reference_source or "CoolProp, a rough estimate for the blend"


def too_cold(gas: Gas, temperature: float, pressure: float) -> tuple[str, str]:
    """Say why the gas is no gas in this state, and what to do about it."""
    lowest = float(gas.lowest_temperature(pressure))
    condenses = lowest > gas.temperature_range[0]
    limit = "its dew point" if condenses else "the start of its equation of state"
    state = f"{gas.name} at {temperature:.1f} K and {pressure / 1e3:.1f} kPa"
    remedy = f"Go to {lowest + 2:.0f} K or warmer, or lower the pressure."

    return f"{state} is below {limit}, {lowest:.1f} K.", remedy
