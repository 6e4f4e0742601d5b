"""Absolute gas viscosities from raw viscometer readings, with a full uncertainty budget.

The names here are public, as are those that `viscometer.capillary`, `viscometer.disk`,
`viscometer.calibration` and `viscometer.correlations` export. Everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from viscometer.problems import InputError, RangeWarning
from viscometer.version import __version__

if TYPE_CHECKING:
    from viscometer.api.correlating import Fit, fit, measurements, predict
    from viscometer.api.result import Result, reduce
    from viscometer.api.rig import Calibration, Rig, calibrate, load_rig
    from viscometer.api.swings import ringdown
    from viscometer.api.verification import verify

__all__ = [
    "Calibration",
    "Fit",
    "InputError",
    "RangeWarning",
    "Result",
    "Rig",
    "__version__",
    "calibrate",
    "fit",
    "load_rig",
    "measurements",
    "predict",
    "reduce",
    "ringdown",
    "verify",
]

# Loaded when first used, so that `viscometer --help` need not wait for numpy.
_MODULES = {
    "correlating": ("Fit", "fit", "measurements", "predict"),
    "result": ("Result", "reduce"),
    "rig": ("Calibration", "Rig", "calibrate", "load_rig"),
    "swings": ("ringdown",),
    "verification": ("verify",),
}
_PHYSICS = ("calibration", "capillary", "correlations", "disk")


def __getattr__(name: str) -> object:
    if name in _PHYSICS:
        return import_module(f"viscometer.{name}")

    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f"viscometer.api.{module}"), name)

    raise AttributeError(f"module 'viscometer' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, *_PHYSICS]
