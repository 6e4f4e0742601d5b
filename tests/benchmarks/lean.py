"""The plainest script that gives a budget for each row, with `uncertainties` and CoolProp.

It is the yardstick of speed, so it takes every short cut: a linear thermocouple, the slopes of an
ideal gas, fewer inputs and no checks. `peers.py` has the whole model, to check figures against.
"""

import math
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from uncertainties import ufloat

SHEET = Path(__file__).resolve().parents[1] / "cases/nitrogen/sheet.csv"
KELVINS_PER_MILLIVOLT = 25.5


def repeated_sheet(count):
    """Draw rows from the nitrogen sheet, and vary each reading slightly so that all rows differ."""
    random = np.random.default_rng(0)
    sheet = pd.read_csv(SHEET).sample(count, replace=True, random_state=0, ignore_index=True)
    sheet["point"] = sheet.index.astype(str)

    for column in sheet.columns[2:]:
        sheet[column] = sheet[column] * random.normal(1, 2e-4, count)

    return sheet


def density(state, inputs, temperature, pressure):
    state.update(inputs, pressure.n, temperature.n)

    return state.rhomass() * (pressure / pressure.n) * (temperature.n / temperature)


def viscosity(row, rig, density):
    """`row` has the sheet's numbers in its own units: cm, hPa, cm³, s and mV."""
    d1, d2, length_1, length_2, oil, factor = rig
    *levels, barometer, volume, time_1, time_2, time_3, emf_1, emf_2, emf_flowmeter = row

    entrance, middle, exit_ = (ufloat(level / 100, 5e-5) for level in levels)
    drop_1, drop_2 = oil * 9.80665 * (middle - entrance), oil * 9.80665 * (exit_ - middle)
    outlet = ufloat(barometer * 100, 17)

    temperature = 273.15 + KELVINS_PER_MILLIVOLT * (ufloat(emf_1, 0.002) + ufloat(emf_2, 0.002)) / 2
    at_flowmeter = 273.15 + KELVINS_PER_MILLIVOLT * ufloat(emf_flowmeter, 0.002)

    time = ufloat((time_1 + time_2 + time_3) / 3, 0.05)
    mass_flow = factor * ufloat(volume * 1e-6, 3e-8) / time * density(at_flowmeter, outlet)

    term_1 = d1**4 * drop_1 * density(temperature, outlet + drop_2 + drop_1 / 2)
    term_2 = d2**4 * drop_2 * density(temperature, outlet + drop_2 / 2)
    expansion = 1 + 9.9e-6 * (temperature - 293.15)

    return math.pi * expansion * (term_1 - term_2) / (128 * mass_flow * (length_1 - length_2))


def reduce_rows(rows):
    """Give each row's viscosity, after working out its budget."""
    from CoolProp import CoolProp as library

    rig = [ufloat(value, value * 3e-4) for value in (0.5e-3, 0.502e-3, 0.56, 0.41, 826, 0.9976)]
    of_nitrogen = partial(density, library.AbstractState("HEOS", "Nitrogen"), library.PT_INPUTS)
    values = []

    for row in rows:
        result = viscosity(row, rig, of_nitrogen)
        result.error_components()
        values.append(result.n)

    return values
