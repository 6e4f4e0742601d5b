"""Asrani (1969), appendix 9.5, in SI units."""

from collections.abc import Sequence

import numpy as np

from viscometer.fluids.liquids import true_mass, water_density
from viscometer.uncertainty.dual import Array, Number


def burette_steps(fillings: Sequence[Sequence[float]]) -> Array:
    """The volume that the burette indicates for each delivery of the pipette.

    Parameters
    ----------
    fillings
        For each filling of the burette, its level at the start and after each delivery, in m³.
        The scale may run either way.

    References
    ----------
    Asrani (1969), appendix 9.5.
    """
    steps: Array = np.abs(np.concatenate([np.diff(levels) for levels in fillings]))

    return steps


def flowmeter_factor(
    deliveries: int, water_mass: Number, temperature: Number, indicated: Number, air_density: Number
) -> Number:
    """True volume over indicated volume: below 1 for a burette that over-reads."""
    density = water_density(temperature)
    pipette_volume = true_mass(water_mass, density, air_density) / density

    return deliveries * pipette_volume / indicated
