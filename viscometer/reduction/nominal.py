"""Correction of results to a nominal temperature: η (T_nominal / T)^s."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from viscometer.fluids.gas import Gas
from viscometer.reduction.engine import evaluate
from viscometer.reduction.method import Steps
from viscometer.reduction.run import Run
from viscometer.uncertainty.dual import Array, Dual, Values
from viscometer.uncertainty.inputs import HALF_WIDTHS, Input, Inputs

# The exponent is the slope of CoolProp's viscosity, which is trusted to this much.
_U_OF_EXPONENT = 0.05

# Without one, kinetic theory bounds it: 0.5 for hard spheres, about 1 for cold polar vapours.
_GENERAL_EXPONENT, _GENERAL_LIMIT = 0.8, 0.3


def correct_to(run: Run, nominals: Sequence[float], errors: dict[tuple[str, bool], Input]) -> None:
    """Correct each point to the nearest nominal temperature, if that is near enough.

    `errors` holds the error of each gas's exponent, which all its points share.
    """
    if not run.batches:
        return

    measured, limit = run.steps["temperature"].copy(), run.rig.settings.limits.far_from_nominal
    distances = np.abs(np.subtract.outer(np.nan_to_num(measured), nominals))
    nominal = np.array(nominals)[np.argmin(distances, axis=1)]

    is_near = run.alive & (np.abs(nominal - measured) <= limit)
    run.flag(
        "far-from-nominal",
        ~is_near,
        lambda row: (
            f"{measured[row]:.2f} K is more than {limit:g} K from {nominal[row]:.2f} K, so the "
            "point stays as it was measured. To go further, fit the points."
        ),
    )

    # The flags' messages speak of the measured values, so those columns must stay as they are.
    run.steps = {name: column.copy() for name, column in run.steps.items()}

    for batch in list(run.batches):
        rows = batch.rows[is_near[batch.rows]]
        if rows.size:
            added = _inputs(run, rows, nominal[rows], errors)
            inputs = batch.inputs.rows(is_near[batch.rows]) + added
            evaluate(run, rows, inputs, partial(_at_nominal, batch.model))

    if is_near.any():
        change = run.steps["viscosity"] / run.steps["measured_viscosity"]
        run.steps["reference"] = run.steps["reference"] * np.where(is_near, change, 1.0)


def _at_nominal(model: Callable[[Values], Steps], x: Values) -> Steps:
    steps = model(x)
    exponent = x["at.slope"] + x["at.exponent"]
    factor = np.exp(exponent * np.log(x["at.temperature"] / steps["temperature"]))

    return steps | {
        "measured_temperature": steps["temperature"],
        "measured_viscosity": steps["viscosity"],
        "temperature": x["at.temperature"],
        "viscosity": steps["viscosity"] * factor,
    }


def _inputs(run: Run, rows: Array, nominal: Array, errors: dict[tuple[str, bool], Input]) -> Inputs:
    fluid = run.fluid(rows[0])
    midway = np.sqrt(nominal * run.steps["temperature"][rows])

    slope = _slope(fluid.gas, midway, run.steps["pressure"][rows])
    if slope is None:
        u = _GENERAL_LIMIT / HALF_WIDTHS["rectangular"]
        error = Input("at.exponent", 0.0, u, distribution="rectangular")
    else:
        error = Input("at.exponent", 0.0, _U_OF_EXPONENT)

    return Inputs(
        (
            Input("at.temperature", nominal, unit="K", shared=False),
            Input("at.slope", _GENERAL_EXPONENT if slope is None else slope, shared=False),
            errors.setdefault((fluid.name, slope is None), error),
        )
    )


def _slope(gas: Gas | None, temperature: Array, pressure: Array) -> Array | None:
    """d ln η / d ln T at constant pressure."""
    if gas is None:
        return None

    viscosity = gas.viscosity(Dual(temperature, {"ln T": temperature}), pressure)
    slope = viscosity.gradient["ln T"] / viscosity.value

    return slope if np.isfinite(slope).all() else None
