"""The oscillating disk between two fixed plates, on SI numbers or arrays."""

from viscometer.disk.instrument import Disk
from viscometer.disk.newell import newell_constant, newell_viscosity
from viscometer.disk.relative import edge_factor, relative_viscosity, swing

__all__ = [
    "Disk",
    "edge_factor",
    "newell_constant",
    "newell_viscosity",
    "relative_viscosity",
    "swing",
]
