"""Calibrations of bore and thermocouples (Asrani 1969, appendices 9.3 to 9.6), in SI units."""

from viscometer.calibration.equations import fisher_factor, gravimetric_diameter
from viscometer.calibration.its90 import emf_from_temperature, temperature_from_emf

__all__ = ["emf_from_temperature", "fisher_factor", "gravimetric_diameter", "temperature_from_emf"]
