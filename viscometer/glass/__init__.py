"""Glass capillary viscometers for liquids, on SI numbers or arrays."""

from viscometer.glass.equations import kinematic_viscosity, tube_constant
from viscometer.glass.viscosity_index import viscosity_index

__all__ = ["kinematic_viscosity", "tube_constant", "viscosity_index"]
