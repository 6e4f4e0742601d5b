"""Published viscosity models, each a plain function on SI numbers or arrays.

Outside its range a model issues a `viscometer.RangeWarning`. Where it has no positive value
it raises `viscometer.InputError`.
"""

from viscometer.correlations.kinetic import kestin, krieger, lennard_jones
from viscometer.correlations.liquids import (
    latini,
    latini_from_point,
    vogel,
    walther,
    walther_constants,
)
from viscometer.correlations.predictions import reference
from viscometer.correlations.vapours import (
    asrani,
    inversion_temperature,
    nabizadeh,
    srichand,
    wang,
    wang_dilute,
)

__all__ = [
    "asrani",
    "inversion_temperature",
    "kestin",
    "krieger",
    "latini",
    "latini_from_point",
    "lennard_jones",
    "nabizadeh",
    "reference",
    "srichand",
    "vogel",
    "walther",
    "walther_constants",
    "wang",
    "wang_dilute",
]
