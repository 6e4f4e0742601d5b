"""The series-capillary model written for scalar uncertainty packages, one row at a time.

It shares no code with the package. The tests use it as an independent check of budgets. It is for
the rig of `tests/cases/nitrogen`, with a type T thermocouple above 0 °C.
"""

import math
import statistics

COEFFICIENTS_OF_TYPE_T = (
    0.0,
    0.387481063640e-01,
    0.332922278800e-04,
    0.206182434040e-06,
    -0.218822568460e-08,
    0.109968809280e-10,
    -0.308157587720e-13,
    0.454791352900e-16,
    -0.275129016730e-19,
)
ROOT_3 = math.sqrt(3)


def with_gtc():
    import GTC

    def make(value, u, name, dof=math.inf):
        return GTC.ureal(value, u, dof, label=name)

    def budget(result):
        return {part.label: part.u for part in GTC.reporting.budget(result, trim=0)}

    return make, GTC.value, lambda x: (x.x, x.u, budget(x), x.df)


def rig_constants(make):
    stated = {
        "capillary.1.length": (0.560, 0.05e-3 / ROOT_3),
        "capillary.2.length": (0.410, 0.05e-3 / ROOT_3),
        "capillary.1.diameter": (0.5e-3, 0.5e-3 * 3e-4),
        "capillary.2.diameter": (0.502e-3, 0.502e-3 * 3e-4),
        "manometer.density": (826.0, 1 / ROOT_3),
        "flowmeter.factor": (0.9976, 0.9976 * 5e-4),
        "gas.density.capillary": (1.0, 5e-4),
        "gas.density.flowmeter": (1.0, 5e-4),
    }
    return {name: make(value, u, name) for name, (value, u) in stated.items()}


def kelvin(millivolts, plain):
    """Newton's method on plain floats, and then one linear step that carries the uncertainty."""
    target = plain(millivolts)
    celsius = target * 24.0

    for _ in range(4):
        emf = slope = 0.0
        for coefficient in reversed(COEFFICIENTS_OF_TYPE_T):
            emf, slope = emf * celsius + coefficient, slope * celsius + emf
        celsius -= (emf - target) / slope

    return celsius + 273.15 + (millivolts - target) / slope


def density(state, temperature, pressure, plain):
    from CoolProp import CoolProp as library

    t, p = plain(temperature), plain(pressure)
    state.update(library.PT_INPUTS, p, t)
    by_t = state.first_partial_deriv(library.iDmass, library.iT, library.iP)
    by_p = state.first_partial_deriv(library.iDmass, library.iP, library.iT)

    return state.rhomass() + by_t * (temperature - t) + by_p * (pressure - p)


def viscosity(row, rig, state, make, plain):
    """`row` has the sheet's numbers in its own units: cm, hPa, cm³, s and mV."""
    entrance, middle, exit_, barometer, volume, *times, emf_1, emf_2, emf_flowmeter = row

    entrance, middle, exit_ = (
        make(level / 100, 5e-5, f"limb_{name}")
        for name, level in (("entrance", entrance), ("intermediate", middle), ("exit", exit_))
    )
    barometer = make(barometer * 100, 30 / ROOT_3, "barometer")
    volume = make(volume * 1e-6, 0.05e-6 / ROOT_3, "volume")

    mean = statistics.fmean(times)
    scatter = math.sqrt(sum((each - mean) ** 2 for each in times) / 6)
    time = make(mean, 0.05, "time") + make(0.0, scatter, "time_scatter", 2)

    first = kelvin(make(emf_1, 0.002, "emf_1"), plain)
    second = kelvin(make(emf_2, 0.002, "emf_2"), plain)
    at_flowmeter = kelvin(make(emf_flowmeter, 0.002, "emf_flowmeter"), plain)
    spread = make(0.0, abs(plain(first) - plain(second)) / 2 / ROOT_3, "temperature_spread")
    temperature = (first + second) / 2 + spread

    weight = rig["manometer.density"] * 9.80665
    drop_1, drop_2 = weight * (middle - entrance), weight * (exit_ - middle)
    density_1 = density(state, temperature, barometer + drop_2 + drop_1 / 2, plain)
    density_2 = density(state, temperature, barometer + drop_2 / 2, plain)
    metered = density(state, at_flowmeter, barometer, plain) * rig["gas.density.flowmeter"]
    mass_flow = rig["flowmeter.factor"] * volume / time * metered

    bracket = (
        rig["capillary.1.diameter"] ** 4 * drop_1 * density_1
        - rig["capillary.2.diameter"] ** 4 * drop_2 * density_2
    )
    expansion = 1 + 3 * 3.3e-6 * (temperature - 293.15)
    length = rig["capillary.1.length"] - rig["capillary.2.length"]

    return math.pi / 128 * expansion * rig["gas.density.capillary"] * bracket / (mass_flow * length)


def reduce_rows(rows, package):
    from CoolProp import CoolProp as library

    make, plain, summary = package()
    rig = rig_constants(make)
    state = library.AbstractState("HEOS", "Nitrogen")
    state.specify_phase(library.iphase_gas)

    return [summary(viscosity(row, rig, state, make, plain)) for row in rows]


def logged_run(count, seed=1):
    """Distinct, plausible rows of nitrogen from 5 to 80 °C."""
    import numpy as np
    import pandas as pd

    random = np.random.default_rng(seed)
    emf = random.uniform(0.2, 3.3, count)
    height = 23.76 + 3.85 * emf + random.normal(0, 0.005, count)
    time = 142.7 + random.normal(0, 0.05, (3, count))

    return pd.DataFrame(
        {
            "gas": "Nitrogen",
            "limb_entrance [cm]": 20 + random.normal(0, 0.005, count),
            "limb_intermediate [cm]": 20 + height,
            "limb_exit [cm]": 20 + height * 1.735,
            "barometer [hPa]": random.uniform(990, 1020, count),
            "volume [cm^3]": 50.0,
            **{f"time_{n + 1} [s]": time[n] for n in range(3)},
            "emf_1 [mV]": emf + 0.004,
            "emf_2 [mV]": emf - 0.004,
            "emf_flowmeter [mV]": random.uniform(0.88, 0.92, count),
        }
    )
