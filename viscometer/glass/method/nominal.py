"""How a liquid's viscosity changes to a nominal temperature nearby."""

from functools import partial

import numpy as np

from viscometer.engine.method_description import Steps
from viscometer.engine.nominal import Nominal
from viscometer.glass.liquids import PureLiquid, pure_liquid
from viscometer.glass.method.checks import reference_viscosities
from viscometer.glass.method.columns import GlassRun
from viscometer.uncertainty.dual import Values, exp
from viscometer.uncertainty.inputs import Input, Inputs

# β is taken as constant over the step, and trusted to this share of itself.
_U_OF_COEFFICIENT = 0.05

# The expansion of a liquid that CoolProp does not know: water has 0.0002, and ether 0.0016 per K.
_EXPANSION, _U_OF_EXPANSION = 8e-4, 4e-4


def correct(run: GlassRun, nominal: Nominal) -> None:
    nominal.refuse(
        ~(run.steps["temperature_coefficient"] > 0),
        lambda row: f"Nothing is known of how {run.subject(row).name} changes with temperature",
    )
    known = reference_viscosities(run, nominal.temperatures)
    is_pure = np.isfinite(known) & np.isnan(run.sheet.numbers.get("certified", np.nan))

    for number, sample in enumerate(run.subjects):
        for liquid, rows in ((pure_liquid(sample.name), is_pure), (None, ~is_pure)):
            errors = (
                Input("at.coefficient", 1.0, _U_OF_COEFFICIENT),
                Input("at.expansion", _EXPANSION, _U_OF_EXPANSION, "1/K"),
            )
            shared = Inputs(tuple(nominal.shared((sample.name, e.name), e) for e in errors))
            nominal.apply(rows & (run.subject_of == number), shared, partial(_move, liquid))

    # A certified value moves with the result, so that their ratio stays as it was measured.
    moved = run.steps["reference"] * run.steps.get("nominal_factor", 1.0)
    run.steps["reference"] = np.where(
        nominal.in_reach, np.where(is_pure, known, moved), run.steps["reference"]
    )


def _move(liquid: PureLiquid | None, x: Values, steps: Steps) -> Steps:
    measured, nominal = steps["temperature"], x["at.temperature"]
    warming = nominal - measured

    if liquid:
        factor = liquid.kinematic_viscosity(nominal) / liquid.kinematic_viscosity(measured)
        thinning = liquid.density(nominal) / liquid.density(measured)
    else:
        factor = exp(-steps["temperature_coefficient"] * x["at.coefficient"] * warming)
        thinning = exp(-x["at.expansion"] * warming)

    moved: Steps = {"nominal_factor": factor}
    if "density" in steps:
        moved["density"] = steps["density"] * thinning
        moved["viscosity"] = steps["viscosity"] * factor * thinning

    return moved
