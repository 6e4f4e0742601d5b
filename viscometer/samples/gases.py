"""What the methods for gases share: rig keys, named gases and nominal temperatures."""

from collections.abc import Callable
from functools import partial
from typing import Annotated

import numpy as np

from viscometer.correlations.ranges import as_positive
from viscometer.correlations.vapours import asrani, covers
from viscometer.fluids.gas import Gas, find_gas, require_gas
from viscometer.problems import InputError, Option
from viscometer.quality.effects import Estimated
from viscometer.reduction.method import Truth
from viscometer.reduction.run import Nominal, Run, Subject
from viscometer.rigs.description import Steps, Words
from viscometer.rigs.documents import Section, default
from viscometer.rigs.quantities import Stated, amount, factor
from viscometer.rigs.rig_file import Limits, RigFile
from viscometer.tables import units
from viscometer.uncertainty.dual import Array, Number, Values, exp, log, value_of
from viscometer.uncertainty.inputs import HALF_WIDTHS, Input, Inputs

GAS_WORDS: Words = {
    "gas": "Gas",
    "temperature": "Temperature of the gas",
    "pressure": "Pressure of the gas",
    "density": "Density of the gas",
    "gas.density": "Equation of state of the gas",
    "at.exponent": "Change of viscosity to the nominal temperature",
}

GAS_HELP: Words = {
    "gas.density": "How well the gas's density is known. For a common gas, 0.05 % is usual."
}


# Format 1 lets any rig for gases hold all of these, so a method must let in those that it lacks.
_READINGS = "limb dp barometer flow mass_flow volume time temperature emf pressure period decrement"
_LIMITS = (
    "turbulent reynolds development_length temperature_gradient tubes_disagree timings_disagree "
    "unusual_barometer"
)


class GasSection(Section):
    """What a rig file says about the properties of its gases."""

    density: Annotated[Stated, factor()] = default(None)


class GasLimits(Limits):
    """The limits of the warnings that every rig for gases has."""

    near_dew_point: Annotated[float, amount(units.TEMPERATURE)] = default("2 K")
    density_disagrees: Annotated[float, amount(units.RATIO)] = 0.05


class GasRig(RigFile):
    """The keys that every rig file for gases has."""

    gas: GasSection = default({})
    limits: GasLimits = default({})


def idle_keys(readings: type[Section], limits: type[Limits]) -> tuple[str, ...]:
    known = {*limits.model_fields, *limits.renamed}

    return (
        *(f"readings.{key}" for key in _READINGS.split() if key not in readings.model_fields),
        *(f"limits.{key}" for key in _LIMITS.split() if key not in known),
    )


# The gas that each row of a run names.


# Within 1 kg/m³ a gas's viscosity changes by about 0.1 %.
SAME_STATE = {"density": 1.0}


def gas_of(subject: Subject) -> Gas | None:
    """None where CoolProp does not know it."""
    return find_gas(subject.typed)


def of_gases(run: Run, compute: Callable[[Gas, Array], Number]) -> Array:
    """A column that `compute` fills for the rows of each gas that CoolProp knows."""
    column = run.blank()
    for subject, rows in run.by_subject():
        if gas := gas_of(subject):
            column[rows] = value_of(compute(gas, rows))

    return column


def viscosity_at(run: Run, temperature: Array, pressure: Array) -> Array:
    """The reference, or for a blend a rough estimate. NaN where there is neither."""
    found = of_gases(run, lambda gas, rows: gas.reference(temperature[rows], pressure[rows]))
    found[~(found > 0)] = float("nan")

    return found


STEEL_EXPANSION = 17e-6  # per K. Glass and silica grow less.
ROOM_TEMPERATURE = 293.15  # K, at which dimensions are taken to have been measured

PURITY: Estimated = Estimated("purity", "other gases in the sample")


# How a gas's viscosity changes to a nominal temperature, at the pressure that was measured.

# The slope of CoolProp's viscosity, d ln η / d ln T, is trusted to this much. Where dense gas
# makes it steeper than 1, it is trusted to this fraction of itself.
_U_OF_EXPONENT = 0.05

# Without CoolProp, kinetic theory bounds it: 0.5 for hard spheres, about 1 for cold polar
# vapours. That holds for dilute gas only, taken here as up to this density in kg/m³.
_GENERAL_EXPONENT, _GENERAL_LIMIT = 0.8, 0.3
_DILUTE = 40.0


def refer_to_certificates(run: Run, estimate: Array) -> None:
    """Make certified values their rows' references, moved to the measured temperature.

    `estimate` is what `viscosity_at` gives there.
    """
    certified, steps = run.sheet.numbers["certified"], run.steps
    is_certified, source = np.isfinite(certified), run.reference_source
    measured = steps["temperature"]
    stated = np.where(is_certified, run.sheet.numbers["certified_temperature"], measured)

    factor = estimate / viscosity_at(run, stated, steps["pressure"])
    factor = np.where(factor > 0, factor, (measured / stated) ** _GENERAL_EXPONENT)
    relative_u = run.sheet.u["certified"] / certified

    steps["reference"] = np.where(is_certified, certified * factor, steps["reference"])
    steps["reference_relative_u"] = np.where(
        is_certified, relative_u, steps["reference_relative_u"]
    )
    run.reference_source = lambda row: "its certificate" if is_certified[row] else source(row)
    run.check_rows = is_certified if run.check_rows is None else is_certified | run.check_rows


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

    reference, certified = run.steps["reference"], run.sheet.numbers.get("certified", run.blank())
    at_nominal = np.where(np.isnan(certified), at_nominal, certified)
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


# The viscosity that a simulation or a design takes as true.


def gas_truth(name: str, temperature: Array, pressure: Array, given: float | None) -> Truth:
    gas = require_gas(name)
    for row in np.flatnonzero(temperature < gas.lowest_temperature(pressure)):
        raise InputError(*too_cold(gas, temperature[row], pressure[row]))

    return Truth(
        gas.name, temperature, pressure, *true_viscosity(gas, temperature, pressure, given)
    )


def true_viscosity(
    gas: Gas, temperature: Array, pressure: Array, given: float | None
) -> tuple[Array, str]:
    """The viscosities, and where they come from."""
    if given is not None:
        return np.full(temperature.shape, float(as_positive(given, "viscosity"))), "as given"

    if not gas.viscosity_source and covers(gas.name, temperature, pressure):
        return asrani(gas.name, temperature), "Asrani (1969)"

    viscosity = np.asarray(gas.reference(temperature, pressure))
    if not np.all(viscosity > 0):
        raise InputError(
            f"CoolProp has no viscosity for {gas.name} there.",
            ("Give one with ", Option("viscosity"), "."),
        )

    return viscosity, gas.reference_source or "CoolProp, a rough estimate for the blend"


def too_cold(gas: Gas, temperature: float, pressure: float) -> tuple[str, str]:
    """Say why the gas is no gas in this state, and what to do about it."""
    lowest = float(gas.lowest_temperature(pressure))
    condenses = lowest > gas.temperature_range[0]
    limit = "its dew point" if condenses else "the start of its equation of state"
    state = f"{gas.name} at {temperature:.1f} K and {pressure / 1e3:.1f} kPa"
    remedy = f"Go to {lowest + 2:.0f} K or warmer, or lower the pressure."

    return f"{state} is below {limit}, {lowest:.1f} K.", remedy
