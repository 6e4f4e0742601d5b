"""The instrument, and the boundary layer that a gas forms on it."""

from dataclasses import dataclass
from math import pi

import numpy as np

from viscometer.uncertainty.dual import Number


@dataclass(frozen=True)
class Disk:
    """In SI units. A decrement is Δ = ln(Aₙ / Aₙ₊₁) / 2π over one full period."""

    radius: Number
    thickness: Number
    gap_upper: Number
    gap_lower: Number
    inertia: Number
    vacuum_period: Number
    vacuum_decrement: Number


def harmonic_gap(disk: Disk) -> Number:
    return 2 * disk.gap_upper * disk.gap_lower / (disk.gap_upper + disk.gap_lower)


def gas_damping(disk: Disk, period: Number, decrement: Number) -> Number:
    """Δθ − Δ₀, with θ = T₀ / T: the part of the damping that the gas causes."""
    return decrement * disk.vacuum_period / period - disk.vacuum_decrement


def boundary_layer(disk: Disk, viscosity: Number, density: Number) -> Number:
    """δ = √(η T₀ / (2π ρ)) (Nabizadeh and Mayinger 1990, equation 1)."""
    return np.sqrt(viscosity * disk.vacuum_period / (2 * pi * density))


def viscosity_of_layer(disk: Disk, layer: Number, density: Number) -> Number:
    return 2 * pi * density * layer**2 / disk.vacuum_period
