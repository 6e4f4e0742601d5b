"""End to end: does the 95 % interval hold the truth in 95 % of simulated experiments?

The forward model here shares no code with the package. It integrates the isothermal flow of a
real gas along each tube, with an entrance loss and a Couette length that the reduction does not
know of.
"""

import numpy as np
import pandas as pd
from CoolProp.CoolProp import PropsSI
from numpy.polynomial import polynomial

import viscometer as vm
from tests.benchmarks.peers import COEFFICIENTS_OF_TYPE_T
from tests.support import CASES

COUNT = 4000
VISCOSITY = 19e-6


def density(temperature, pressure):
    return PropsSI("D", "T", temperature, "P", pressure, "Nitrogen")


def inlet_pressure(outlet, temperature, mass_flow, diameter, length, table_error):
    """∫ρ dp = 128 η ṁ (L + n a) / (π d⁴), and then 1.12 ρ v² at the entrance."""
    growth = 1 + 3.3e-6 * (temperature - 293.15)
    diameter, length = diameter * growth, (length + 0.3 * diameter) * growth
    per_pressure = table_error * density(temperature, outlet + 1000) / (outlet + 1000)

    inside = np.sqrt(
        outlet**2 + 2 * 128 * VISCOSITY * mass_flow * length / (np.pi * diameter**4 * per_pressure)
    )
    flux = mass_flow / (np.pi * diameter**2 / 4)
    return inside + 1.12 * flux**2 / (per_pressure * inside)


def experiments(random):
    """Each row has a rig of its own, drawn from what the rig file states."""

    def normal(mean, u):
        return random.normal(mean, u, COUNT)

    def rectangular(centre, limit):
        return random.uniform(centre - limit, centre + limit, COUNT)

    def emf(temperature):
        return polynomial.polyval(temperature - 273.15, COEFFICIENTS_OF_TYPE_T) + normal(0, 0.002)

    temperature, at_flowmeter, barometer = (
        rectangular(323, 10),
        rectangular(296, 2),
        rectangular(1e5, 1500),
    )
    mass_flow, table_error = rectangular(4e-7, 1e-7), normal(1, 5e-4)

    middle = inlet_pressure(
        barometer,
        temperature,
        mass_flow,
        normal(0.502e-3, 0.502e-3 * 3e-4),
        rectangular(0.41, 5e-5),
        table_error,
    )
    entrance = inlet_pressure(
        middle,
        temperature,
        mass_flow,
        normal(0.5e-3, 0.5e-3 * 3e-4),
        rectangular(0.56, 5e-5),
        table_error,
    )
    weight = rectangular(826, 1) * 9.80665

    flow = (
        mass_flow
        / (density(at_flowmeter, barometer) * normal(1, 5e-4))
        / normal(0.9976, 0.9976 * 5e-4)
    )
    time = rectangular(50e-6, 0.05e-6) / flow + normal(0, 0.05)
    levels = zip(("entrance", "intermediate", "exit"), (entrance, middle, barometer), strict=True)

    return pd.DataFrame(
        {
            "gas": "Nitrogen",
            **{
                f"limb_{name} [m]": normal(0.2, 5e-5) + (entrance - p) / weight
                for name, p in levels
            },
            "barometer [Pa]": barometer + rectangular(0, 30),
            "volume [cm^3]": 50.0,
            **{f"time_{n} [s]": time + normal(0, 0.1) for n in (1, 2, 3)},
            "emf_1 [mV]": emf(temperature + 0.1),
            "emf_2 [mV]": emf(temperature - 0.1),
            "emf_flowmeter [mV]": emf(at_flowmeter),
        }
    )


def test_interval_holds_the_truth_in_95_percent():
    table = vm.reduce(experiments(np.random.default_rng(1969)), CASES / "nitrogen/rig.toml").table
    covered = (table["viscosity"] - VISCOSITY).abs() <= table["U"]
    print(f"covered: {covered.mean():.2%}")

    assert len(table) == COUNT
    assert 0.935 <= covered.mean() <= 0.965
