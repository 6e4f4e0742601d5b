"""What the methods for liquids share: references, nominal temperatures, and simulated truths."""

from functools import partial

import numpy as np

from viscometer.correlations.ranges import as_positive
from viscometer.engine.exercise import Truth
from viscometer.engine.method_description import Steps
from viscometer.engine.nominal import Nominal
from viscometer.engine.sheet_state import Run
from viscometer.fluids.pure_liquids import PureLiquid, pure_liquid
from viscometer.problems import InputError, Option
from viscometer.uncertainty.dual import Array, Values, column, exp
from viscometer.uncertainty.inputs import Input, Inputs

# β is taken as constant over the step, and trusted to this share of itself.
_U_OF_COEFFICIENT = 0.05

# The expansion of a liquid that CoolProp does not know: water has 0.0002, and ether 0.0016 per K.
_EXPANSION, _U_OF_EXPANSION = 8e-4, 4e-4


def reference_viscosities(run: Run, temperature: Array) -> Array:
    """A row's certified value, or else CoolProp's for a pure liquid."""
    found = run.blank()
    for sample, rows in run.by_subject():
        if liquid := pure_liquid(sample.name):
            found[rows] = column(liquid.kinematic_viscosity(temperature[rows]))

    found[list(run.attachments)] = np.nan  # a solution is not the liquid that it is named after
    certified = run.sheet.numbers.get("certified", run.blank())

    def source(row: int) -> str:
        liquid = pure_liquid(run.subject(row).name) if np.isnan(certified[row]) else None

        return str(liquid.fluid.reference_source) if liquid else "its certificate"

    run.reference_source = source

    return np.where(np.isnan(certified), found, certified)


def correct(run: Run, nominal: Nominal) -> None:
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


def liquid_truth(sample: str, temperature: Array, pressure: Array, given: float | None) -> Truth:
    if given is not None:
        viscosity = np.full(temperature.shape, float(as_positive(given, "viscosity")))
        return Truth(sample, temperature, pressure, viscosity, "as given")

    liquid = pure_liquid(sample)
    viscosity = column(liquid.kinematic_viscosity(temperature) if liquid else np.nan)
    if liquid is None or not np.all(viscosity > 0):
        advice = "Choose another, such as water, or give its kinematic viscosity with "
        what = f"CoolProp does not know '{sample}' as a liquid at these temperatures."
        raise InputError(what, (advice, Option("viscosity"), "."))

    return Truth(sample, temperature, pressure, viscosity, str(liquid.fluid.reference_source))
