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

from viscometer.problems import InputError as InputError
from viscometer.problems import Notice as Notice
from viscometer.problems import RangeWarning as RangeWarning
from viscometer.version import __version__ as __version__

if TYPE_CHECKING:
    from viscometer.api.charts import Chart as Chart
    from viscometer.api.charts import chart as chart
    from viscometer.api.derived import DerivedQuantity as DerivedQuantity
    from viscometer.api.fitting import Fit as Fit
    from viscometer.api.fitting import fit as fit
    from viscometer.api.opening import load_result as load_result
    from viscometer.api.predicting import Predictions as Predictions
    from viscometer.api.predicting import measurements as measurements
    from viscometer.api.predicting import predict as predict
    from viscometer.api.reduce_sheets import reduce as reduce
    from viscometer.api.result import Audit as Audit
    from viscometer.api.result import Result as Result
    from viscometer.api.result import Worked as Worked
    from viscometer.api.rig import Calibration as Calibration
    from viscometer.api.rig import Rig as Rig
    from viscometer.api.rig import calibrate as calibrate
    from viscometer.api.rig import load_rig as load_rig
    from viscometer.api.simulating import Simulation as Simulation
    from viscometer.api.simulating import simulate as simulate
    from viscometer.api.swings import Ringdown as Ringdown
    from viscometer.api.swings import ringdown as ringdown
    from viscometer.api.teaching import Design as Design
    from viscometer.api.teaching import Lab as Lab
    from viscometer.api.teaching import Reproduction as Reproduction
    from viscometer.api.teaching import Specimen as Specimen
    from viscometer.api.teaching import design as design
    from viscometer.api.teaching import init as init
    from viscometer.api.teaching import reproduce as reproduce
    from viscometer.api.teaching import specimen as specimen
    from viscometer.api.verification import Verification as Verification
    from viscometer.api.verification import verify as verify
    from viscometer.correlations.predictions import Prediction as Prediction
    from viscometer.engine.combine import Mean as Mean
    from viscometer.engine.comparison import Difference as Difference
    from viscometer.engine.conformity import Conformity as Conformity
    from viscometer.engine.point_list import Rejection as Rejection
    from viscometer.uncertainty.budget import Estimate as Estimate
    from viscometer.uncertainty.monte_carlo import MonteCarlo as MonteCarlo

# Loaded when first used, so that `viscometer --help` need not wait for numpy.
_MODULES = {
    "api.charts": "Chart chart",
    "api.derived": "DerivedQuantity",
    "api.fitting": "Fit fit",
    "api.opening": "load_result",
    "api.predicting": "Predictions measurements predict",
    "api.reduce_sheets": "reduce",
    "api.result": "Audit Result Worked",
    "api.rig": "Calibration Rig calibrate load_rig",
    "api.swings": "Ringdown ringdown",
    "api.simulating": "Simulation simulate",
    "api.teaching": ("Design Lab Reproduction Specimen design init reproduce specimen"),
    "api.verification": "Verification verify",
    "correlations.predictions": "Prediction",
    "engine.combine": "Mean",
    "engine.comparison": "Difference",
    "engine.conformity": "Conformity",
    "engine.point_list": "Rejection",
    "uncertainty.budget": "Estimate",
    "uncertainty.monte_carlo": "MonteCarlo",
}

_PHYSICS = ("calibration", "capillary", "correlations", "disk", "glass")

# Type checkers cannot work this list out, and go by the imports above.
if not TYPE_CHECKING:
    __all__ = ["InputError", "Notice", "RangeWarning", "__version__"]
    __all__ += [name for names in _MODULES.values() for name in names.split()]
    __all__.sort()

    def __dir__() -> list[str]:
        return [*__all__, *_PHYSICS]


def __getattr__(name: str) -> object:
    if name in _PHYSICS:
        return import_module(f"viscometer.{name}")

    for module, names in _MODULES.items():
        if name in names.split():
            return getattr(import_module(f"viscometer.{module}"), name)

    raise AttributeError(f"module 'viscometer' has no attribute '{name}'")
