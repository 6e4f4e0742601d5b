"""The inputs and the measurement model of a driven liquid.

The gas capillary's equation serves for each unit of density: g h stands for Δp, Q for ṁ, ν for η.
"""

from functools import partial

import numpy as np

from viscometer.capillary import equations
from viscometer.capillary.liquid.columns import LiquidLayout, LiquidRun
from viscometer.engine.method_description import Model, Steps
from viscometer.engine.readings import is_filled, reading
from viscometer.fluids.pure_liquids import pure_liquid
from viscometer.liquids import quoted_temperatures
from viscometer.uncertainty.dual import Array, Number, Values, exp, log, value_of
from viscometer.uncertainty.inputs import Input, Inputs
from viscometer.uncertainty.roots import positive_root


def readings(run: LiquidRun, rows: Array) -> Inputs:
    """Collect the readings. The temperature is quoted as exact, and its error goes into ν."""
    names = [*run.layout.readings, *["density"] * bool(is_filled(run.sheet, "density")[rows[0]])]
    coefficient = np.nan_to_num(run.steps["temperature_coefficient"][rows])

    return Inputs(
        (
            *(member for name in names for member in reading(run, name, rows)),
            Input("quoted_temperature", quoted_temperatures(run)[rows], 0.0, "K", shared=False),
            Input("temperature_coefficient", coefficient, 0.0, "1/K", shared=False),
        )
    )


def model_of(run: LiquidRun, rows: Array) -> Model:
    sample = run.subject(rows[0]).name
    liquid, key_of = pure_liquid(sample), partial(run.rig.settings.sample_key, sample)
    stated = key_of("density")
    coefficient = key_of("temperature_coefficient") or "temperature_coefficient"

    def model(x: Values) -> Steps:
        steps = {"temperature": x["quoted_temperature"], "temperature_coefficient": x[coefficient]}

        if "density" in x:
            steps["density"] = x["density"]
        elif stated:
            steps["density"] = x[stated]
        elif liquid:
            steps["density"] = liquid.density(steps["temperature"])

        return _measure(run.layout, x, steps)

    return model


def tube_of(x: Values, temperature: Number) -> Steps:
    """The tube's bore and its length with Couette's, as they are at this temperature."""
    growth: Number = 1.0
    if "glass.expansion" in x:
        growth = 1 + x["glass.expansion"] * (temperature - x["glass.reference_temperature"])

    bore = x["capillary.1.diameter"]
    length = x["capillary.1.length"] + x["ends.couette"] * bore / 2

    return {"bore": growth * bore, "length": growth * length}


def _measure(layout: LiquidLayout, x: Values, steps: Steps) -> Steps:
    steps |= tube_of(x, steps["temperature"])
    steps["head"] = _head(layout, x, steps)

    rate = x[layout.flow[0]] / x["time"] if "time" in layout.flow else x[layout.flow[0]]
    flow = steps["flow"] = steps["peak_flow"] = (
        rate / steps["density"] if layout.is_weighed else rate
    )

    bore, m = steps["bore"], x["ends.kinetic_energy"]
    steps["term"] = equations.poiseuille_term(bore, x["gravity"] * steps["head"], 1.0, flow)
    steps["entrance"] = equations.entrance_term(m, flow, 0.0)

    if layout.is_falling:
        viscosity = _of_falling_head(x, steps)
    else:
        viscosity = equations.single_viscosity(steps["term"], steps["length"], bore, flow, m, 0.0)

    # This factor is 1, and brings the error of the temperature into the budget.
    error = x["temperature"] - steps["temperature"]
    viscosity = viscosity * exp(steps["temperature_coefficient"] * error)
    steps["kinematic_viscosity"] = viscosity

    return steps | {"viscosity": viscosity * steps["density"]} if "density" in steps else steps


def _head(layout: LiquidLayout, x: Values, steps: Steps) -> Number:
    """Find the head. Of a falling one, the logarithmic mean gives the mean flow nearly."""
    if layout.is_falling:
        return (x["head_start"] - x["head_end"]) / log(x["head_start"] / x["head_end"])

    return x["head"] if "head" in x else x["dp"] / (steps["density"] * x["gravity"])


def _of_falling_head(x: Values, steps: Steps) -> Number:
    """Find the viscosity with which the level falls in the measured time."""
    start, end, gravity = x["head_start"], x["head_end"], x["gravity"]
    area = steps["area"] = steps["flow"] * x["time"] / (start - end)
    per_viscosity, inertial = equations.resistances(
        1.0, steps["length"], steps["bore"], x["ends.kinetic_energy"]
    )

    guess = np.asarray(value_of(per_viscosity * steps["term"] / steps["length"]))
    viscous = positive_root(_excess_time, guess, inertial, x["time"], area, gravity, start, end)

    steps["viscous"] = viscous
    steps["peak_flow"] = equations.flow_under_head(gravity * start, viscous, inertial)

    return viscous / per_viscosity


def _excess_time(viscous: Number, inertial: Number, time: Number, *vessel: Number) -> Number:
    area, gravity, start, end = vessel

    return equations.draining_time(area, gravity, start, end, viscous, inertial) - time
