"""The keys that every rig for gases has."""

from typing import Annotated

from viscometer.engine.rig_file import Limits, RigFile
from viscometer.engine.words import Words
from viscometer.tables import units
from viscometer.tables.documents import Section, default
from viscometer.tables.quantities import Stated, amount, factor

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
    density: Annotated[Stated, factor()] = default(None)


class GasLimits(Limits):
    near_dew_point: Annotated[float, amount(units.TEMPERATURE)] = default("2 K")
    density_disagrees: Annotated[float, amount(units.RATIO)] = 0.05


class GasRig(RigFile):
    gas: GasSection = default({})
    limits: GasLimits = default({})


def idle_keys(readings: type[Section], limits: type[Limits]) -> tuple[str, ...]:
    known = {*limits.model_fields, *limits.renamed}

    return (
        *(f"readings.{key}" for key in _READINGS.split() if key not in readings.model_fields),
        *(f"limits.{key}" for key in _LIMITS.split() if key not in known),
    )
