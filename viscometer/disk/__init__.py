"""The oscillating disk between two fixed plates, on SI numbers or arrays."""

from viscometer.disk.equations import (
    Disk,
    edge_factor,
    newell_constant,
    newell_viscosity,
    relative_viscosity,
    swing,
)

__all__ = [
    "Disk",
    "edge_factor",
    "newell_constant",
    "newell_viscosity",
    "relative_viscosity",
    "swing",
]
