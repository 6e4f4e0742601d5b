"""Volumes and densities by weighing water (Asrani 1969, appendices 9.5 and 9.6)."""

from viscometer.fluids.liquids import water_density
from viscometer.uncertainty.dual import Number

_DENSITY_OF_WEIGHTS = 8000.0


def true_mass(reading: Number, density: Number, air_density: Number) -> Number:
    """A balance reading corrected for buoyancy. An air density of zero leaves it as it is."""
    return reading * (1 - air_density / _DENSITY_OF_WEIGHTS) / (1 - air_density / density)


def flowmeter_factor(
    deliveries: int, water_mass: Number, temperature: Number, indicated: Number, air_density: Number
) -> Number:
    """True volume over indicated volume: below 1 for a burette that over-reads."""
    density = water_density(temperature)
    pipette_volume = true_mass(water_mass, density, air_density) / density

    return deliveries * pipette_volume / indicated


def bottle_density(
    empty: Number, with_water: Number, with_liquid: Number, temperature: Number, air_density: Number
) -> Number:
    """The density of a liquid that fills the same bottle as water did, at one temperature."""
    ratio = (with_liquid - empty) / (with_water - empty)

    return ratio * (water_density(temperature) - air_density) + air_density
