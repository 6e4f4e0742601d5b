"""How a gas's viscosity changes to a nominal temperature, at the pressure that was measured."""

from functools import partial

import numpy as np

from viscometer.engine.method_description import Steps
from viscometer.engine.nominal import Nominal
from viscometer.engine.sheet_state import Run
from viscometer.fluids.gas import Gas
from viscometer.gases.subjects import gas_of, of_gases, viscosity_at
from viscometer.uncertainty.dual import Number, Values, exp, log, value_of
from viscometer.uncertainty.inputs import HALF_WIDTHS, Input, Inputs

# The slope of CoolProp's viscosity, d ln η / d ln T, is trusted to this much. Where dense gas
# makes it steeper than 1, it is trusted to this fraction of itself.
_U_OF_EXPONENT = 0.05

# Without CoolProp, kinetic theory bounds it: 0.5 for hard spheres, about 1 for cold polar
# vapours. That holds for dilute gas only, taken here as up to this density in kg/m³.
_GENERAL_EXPONENT, _GENERAL_LIMIT = 0.8, 0.3
_DILUTE = 40.0


def correct(run: Run, nominal: Nominal) -> None:
    temperature, pressure = run.steps["temperature"], run.steps["pressure"]
    wanted = nominal.temperatures
    at_nominal = viscosity_at(run, wanted, pressure)
    is_modelled = (at_nominal > 0) & (viscosity_at(run, temperature, pressure) > 0)

    coldest = of_gases(run, lambda gas, rows: gas.lowest_temperature(pressure[rows]))
    nominal.refuse(
        wanted < coldest,
        lambda row: (
            f"At this pressure {run.subject(row).name} is no gas below {coldest[row]:.2f} K"
        ),
    )
    nominal.refuse(
        ~is_modelled & (run.steps["density"] > _DILUTE),
        lambda row: (
            f"Nothing is known of how dense {run.subject(row).name} changes with temperature"
        ),
    )

    for number, subject in enumerate(run.subjects):
        for has_model in (True, False):
            error = nominal.shared((subject.name, has_model), _exponent_error(has_model))
            rows = (run.subject_of == number) & (is_modelled == has_model)
            nominal.apply(rows, Inputs((error,)), partial(_move, gas_of(subject), has_model))

    reference = run.steps["reference"]
    run.steps["reference"] = np.where(nominal.in_reach & (reference > 0), at_nominal, reference)


def _exponent_error(has_model: bool) -> Input:
    if has_model:
        return Input("at.exponent", 0.0, _U_OF_EXPONENT)

    u = _GENERAL_LIMIT / HALF_WIDTHS["rectangular"]
    return Input("at.exponent", 0.0, u, distribution="rectangular")


def _move(gas: Gas | None, has_model: bool, x: Values, steps: Steps) -> Steps:
    measured, nominal, pressure = steps["temperature"], x["at.temperature"], steps["pressure"]
    warming = log(nominal / measured)

    if gas and has_model:
        change = log(gas.viscosity(nominal, pressure) / gas.viscosity(measured, pressure))
    else:
        change = _GENERAL_EXPONENT * warming

    lever = np.maximum(np.abs(value_of(change)), np.abs(value_of(warming)))

    return {
        "nominal_factor": exp(change + x["at.exponent"] * np.copysign(lever, value_of(warming))),
        "density": value_of(steps["density"]) * _expansion(gas, measured, nominal, pressure),
    }


def _expansion(gas: Gas | None, measured: Number, nominal: Number, pressure: Number) -> Number:
    """Divide the density at the nominal temperature by that at the measured one."""
    measured, pressure = value_of(measured), value_of(pressure)
    if gas is None:
        return measured / nominal

    return gas.density(nominal, pressure) / gas.density(measured, pressure)
