"""Absolute viscosities from raw viscometer readings, with a full uncertainty budget.

Start with `reduce`, which turns a sheet of readings into viscosities. A sheet is a table with a row
for each measured point, and a rig file describes the instrument. The examples in this help use the
files that `init` puts into a folder, so run them there.

Numbers are in SI units. The functions listed here also take text with a unit, such as "25 C". Input
that cannot be used raises `InputError`.

The bare equations are in `viscometer.capillary`, `viscometer.disk`, `viscometer.glass`,
`viscometer.calibration` and `viscometer.correlations`. What those export is public, like the names
here. Everything else is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from viscometer.problems import InputError, Notice, RangeWarning
from viscometer.version import __version__

if TYPE_CHECKING:
    from viscometer.api.fitting import Fit, fit
    from viscometer.api.predicting import Predictions, measurements, predict
    from viscometer.api.reduce_sheets import reduce
    from viscometer.api.result import Audit, Result, Worked
    from viscometer.api.rig import Calibration, Rig, calibrate, load_rig
    from viscometer.api.swings import Ringdown, ringdown
    from viscometer.api.teaching import (
        Design,
        Lab,
        Reproduction,
        Simulation,
        Specimen,
        design,
        init,
        reproduce,
        simulate,
        specimen,
    )
    from viscometer.api.verification import Verification, verify
    from viscometer.correlations.predictions import Prediction
    from viscometer.engine.combine import Mean
    from viscometer.engine.comparison import Difference
    from viscometer.engine.point_list import Rejection
    from viscometer.uncertainty.budget import Estimate
    from viscometer.uncertainty.monte_carlo import MonteCarlo

__all__ = [
    "Audit",
    "Calibration",
    "Design",
    "Difference",
    "Estimate",
    "Fit",
    "InputError",
    "Lab",
    "Mean",
    "MonteCarlo",
    "Notice",
    "Prediction",
    "Predictions",
    "RangeWarning",
    "Rejection",
    "Reproduction",
    "Result",
    "Rig",
    "Ringdown",
    "Simulation",
    "Specimen",
    "Verification",
    "Worked",
    "__version__",
    "calibrate",
    "design",
    "fit",
    "init",
    "load_rig",
    "measurements",
    "predict",
    "reduce",
    "reproduce",
    "ringdown",
    "simulate",
    "specimen",
    "verify",
]

# Loaded when first used, so that `viscometer --help` need not wait for numpy.
_MODULES = {
    "api.fitting": "Fit fit",
    "api.predicting": "Predictions measurements predict",
    "api.reduce_sheets": "reduce",
    "api.result": "Audit Result Worked",
    "api.rig": "Calibration Rig calibrate load_rig",
    "api.swings": "Ringdown ringdown",
    "api.teaching": (
        "Design Lab Reproduction Simulation Specimen design init reproduce simulate specimen"
    ),
    "api.verification": "Verification verify",
    "correlations.predictions": "Prediction",
    "engine.combine": "Mean",
    "engine.comparison": "Difference",
    "engine.point_list": "Rejection",
    "uncertainty.budget": "Estimate",
    "uncertainty.monte_carlo": "MonteCarlo",
}

_PHYSICS = ("calibration", "capillary", "correlations", "disk", "glass")


def __getattr__(name: str) -> object:
    if name in _PHYSICS:
        return import_module(f"viscometer.{name}")

    for module, names in _MODULES.items():
        if name in names.split():
            return getattr(import_module(f"viscometer.{module}"), name)

    raise AttributeError(f"module 'viscometer' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, *_PHYSICS]
