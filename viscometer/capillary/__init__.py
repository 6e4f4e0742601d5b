"""The working equations of capillary viscometers (Asrani 1969), on SI numbers or arrays."""

from viscometer.capillary.equations import (
    poiseuille_term,
    reynolds_number,
    series_viscosity,
    single_viscosity,
)

__all__ = ["poiseuille_term", "reynolds_number", "series_viscosity", "single_viscosity"]
