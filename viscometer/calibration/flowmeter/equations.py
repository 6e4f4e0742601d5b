"""Asrani (1969), appendix 9.5, in SI units."""

from collections.abc import Sequence

import numpy as np

from viscometer.fluids.liquids import true_mass, water_density
from viscometer.uncertainty.dual import Array, Number


def burette_steps(fillings: Sequence[Sequence[float]]) -> Array:
    """Find the volume indicated for each delivery of the pipette (Asrani 1969, appendix 9.5).

    Each filling lists its level at the start and after each delivery. The scale may run either way.
    """
    return np.asarray(np.abs(np.concatenate([np.diff(levels) for levels in fillings])))


def flowmeter_factor(
    deliveries: int, water_mass: Number, temperature: Number, indicated: Number, air_density: Number
) -> Number:
    """True volume over indicated volume: below 1 for a burette that over-reads."""
    density = water_density(temperature)
    pipette_volume = true_mass(water_mass, density, air_density) / density

    return deliveries * pipette_volume / indicated
