"""The measurement model of a glass viscometer, from flow times to viscosity."""

from functools import partial

from viscometer.engine.method_description import Model, Steps
from viscometer.fluids.pure_liquids import PureLiquid, pure_liquid
from viscometer.glass.equations import kinematic_viscosity
from viscometer.glass.method.columns import GlassRun
from viscometer.glass.method.rig import GlassRig
from viscometer.uncertainty.dual import Array, Number, Values, exp


def tube_key(settings: GlassRig, serial: str) -> str:
    return f"tube.{settings.number_of(serial)}"


def keys_of(run: GlassRun, rows: Array) -> tuple[str, str]:
    """The key of these rows' tube, and the name of their temperature coefficient."""
    settings, row = run.rig.settings, int(rows[0])
    coefficient = settings.coefficient_key(run.subject(row).name) or "temperature_coefficient"

    return tube_key(settings, run.sheet.texts["tube"][row]), coefficient


def model_of(run: GlassRun, rows: Array) -> Model:
    return partial(measure, *keys_of(run, rows), pure_liquid(run.subject(rows[0]).name))


def measure(tube: str, coefficient: str, liquid: PureLiquid | None, x: Values) -> Steps:
    quoted = x["quoted_temperature"]
    viscosity = as_timed(tube, x) * to_quoted_temperature(coefficient, x)

    steps = {
        "temperature": quoted,
        "time": x["time"],
        "constant": x[f"{tube}.constant"],
        "gravity_ratio": gravity_ratio(tube, x),
        "kinetic_coefficient": kinetic_energy(tube, x),
        "kinetic_term": kinetic_energy(tube, x) / x["time"] ** 2,
        "temperature_coefficient": x[coefficient],
        "kinematic_viscosity": viscosity,
    }
    if f"{tube}.gravity" in x:
        steps["calibration_gravity"] = x[f"{tube}.gravity"]

    if "density" in x:
        steps["density"] = x["density"]
    elif liquid:
        steps["density"] = liquid.density(quoted)

    return steps | {"viscosity": viscosity * steps["density"]} if "density" in steps else steps


def as_timed(tube: str, x: Values) -> Number:
    """The viscosity at the bath's true temperature."""
    return kinematic_viscosity(
        x["time"], x[f"{tube}.constant"], kinetic_energy(tube, x), gravity_ratio(tube, x)
    )


def to_quoted_temperature(coefficient: str, x: Values) -> Number:
    """This factor is 1, and brings the error of the bath's temperature into the budget."""
    return exp(x[coefficient] * (x["temperature"] - x["quoted_temperature"]))


def kinetic_energy(tube: str, x: Values) -> Number:
    return x.get(f"{tube}.kinetic_energy", 0.0)


def gravity_ratio(tube: str, x: Values) -> Number:
    if "gravity" in x and f"{tube}.gravity" in x:
        return x["gravity"] / x[f"{tube}.gravity"]

    return 1.0
