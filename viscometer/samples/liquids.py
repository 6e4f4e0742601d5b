"""What the methods for liquids share: references, nominal temperatures, and simulated truths."""

import json
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from viscometer.correlations.ranges import as_positive
from viscometer.fluids.liquids import PureLiquid, pure_liquid
from viscometer.problems import InputError, Option, RigKey
from viscometer.reduction.method import Truth
from viscometer.reduction.run import Nominal, Run
from viscometer.rigs.description import Step, Steps
from viscometer.rigs.rig_file import as_true
from viscometer.uncertainty.dual import Array, Values, column, exp
from viscometer.uncertainty.inputs import Input, Inputs

_ALLOWANCE = 0.01  # of a reference, beyond 3 u, unless the rig sets its own

# β is taken as constant over the step, and trusted to this share of itself.
_U_OF_COEFFICIENT = 0.05

ONE_COEFFICIENT = 10.0  # K. Over a wider range, β changes by more than that.

# The expansion of a liquid that CoolProp does not know: water has 0.0002, and ether 0.0016 per K.
_EXPANSION, _U_OF_EXPANSION = 8e-4, 4e-4

DYNAMIC_STEP = Step(
    "viscosity",
    "Dynamic viscosity",
    "η = ν ρ",
    "mPa s",
    1e-3,
    symbol="η",
    words="It is the kinematic viscosity times the density.",
    equations=("ν * ρ",),
)


def quoted_temperatures(run: Run) -> Array:
    """Give each row's temperature as it is read, with the thermometer's corrections."""
    read = {**run.rig.inputs.values(), **run.in_use()}
    read["temperature"] = run.sheet.numbers["temperature"]

    return column(as_true(read, run.rig.vocabulary)["temperature"])


def sample_line(sample: str, key: str, unit: str) -> RigKey:
    """Make the line of a rig file that would state a property of this sample."""
    return RigKey(key, f'"… {unit}"', f"[samples.{json.dumps(sample, ensure_ascii=False)}]")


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
    run.check_rows = np.isfinite(certified)
    run.check_rows[[r for r, f in run.sheet.faults.items() if f.place.column == "certified"]] = True

    return np.where(np.isnan(certified), found, certified)


def flag_far_from_reference(run: Run, digits: int, remedy: Callable[[int], str]) -> None:
    """Warn of results that are far from the step `reference`. Both are shown to `digits`."""
    viscosity, reference = run.steps["kinematic_viscosity"], run.steps["reference"]
    limit, ratio = run.rig.settings.limits.far_from_reference, viscosity / reference

    # An error of scale inflates u with the result, and must not excuse itself by that.
    u = run.u["kinematic_viscosity"] * np.minimum(2 / ratio, 1.0)
    allowed = 3 * u + (_ALLOWANCE if limit is None else limit) * reference

    def what(row: int) -> str:
        return (
            f"{viscosity[row] * 1e6:.{digits}g} mm²/s is {100 * (ratio[row] - 1):+.1f} % from the "
            f"reference for {run.subject(row).name}, {reference[row] * 1e6:.{digits}g} mm²/s "
            f"({run.reference_source(row)})."
        )

    run.flag("far-from-reference", np.abs(viscosity - reference) > allowed, what, remedy)


def warn_of_one_coefficient(runs: Sequence[Run]) -> None:
    """Warn of each sample for which one β serves over a wide range of temperatures."""
    served: dict[tuple[str, float], list[float]] = {}
    first_run: dict[str, Run] = {}

    for run in (run for run in runs if getattr(run.rig.settings, "samples", None)):
        temperature, found = quoted_temperatures(run), run.steps["temperature_coefficient"]
        stated = [x for key, x in run.rig.nominal().items() if key.endswith("_coefficient") and x]

        for row in np.flatnonzero(run.alive & np.isin(found, stated)).tolist():
            name = run.subject(row).name
            served.setdefault((name, float(found[row])), []).append(temperature[row])
            first_run.setdefault(name, run)

    for (name, coefficient), temperatures in served.items():
        if (span := max(temperatures) - min(temperatures)) > ONE_COEFFICIENT + 1e-9:
            first_run[name].warn(
                "outside-range",
                f"the temperature coefficient of '{name}', {100 * coefficient:.3g} %/K, serves "
                f"over {span:.3g} K, but it falls as a liquid warms. An oil's halves from 40 to "
                "100 °C.",
                "Give each temperature a sheet, and a rig with the coefficient that holds there.",
            )


def correct(run: Run, nominal: Nominal) -> None:
    nominal.refuse(
        ~(run.steps["temperature_coefficient"] > 0),
        lambda row: f"Nothing is known of how {run.subject(row).name} changes with temperature",
    )
    known = reference_viscosities(run, nominal.temperatures)
    is_pure = np.isfinite(known) & np.isnan(run.sheet.numbers.get("certified", np.nan))

    # A product's β holds even for a liquid that CoolProp knows.
    by_liquid = is_pure & np.isnan(run.entry_coefficients())

    for number in np.unique(run.subject_of[nominal.in_reach]).tolist():
        sample = run.subjects[number]
        for liquid, rows in ((pure_liquid(sample.name), by_liquid), (None, ~by_liquid)):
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
