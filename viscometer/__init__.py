"""Absolute viscosities from raw viscometer readings, with a full uncertainty budget.

Start with `reduce`, which turns a sheet of readings into viscosities. A sheet is a table with a row
for each measured point, and a rig file describes the instrument. `issue` files a report for each
job of a laboratory's log. The examples in this help use the files that `init` puts into a folder,
so run them there.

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
    from viscometer.api.archives import Verifications as Verifications
    from viscometer.api.archives import verify as verify
    from viscometer.api.archives import verify_all as verify_all
    from viscometer.api.calibrations import Calibration as Calibration
    from viscometer.api.calibrations import Rig as Rig
    from viscometer.api.calibrations import Ringdown as Ringdown
    from viscometer.api.calibrations import calibrate as calibrate
    from viscometer.api.calibrations import load_rig as load_rig
    from viscometer.api.calibrations import ringdown as ringdown
    from viscometer.api.charts import Chart as Chart
    from viscometer.api.charts import chart as chart
    from viscometer.api.fitting import Fit as Fit
    from viscometer.api.fitting import fit as fit
    from viscometer.api.issuing import Issuance as Issuance
    from viscometer.api.issuing import amend as amend
    from viscometer.api.issuing import issue as issue
    from viscometer.api.predicting import Predictions as Predictions
    from viscometer.api.predicting import measurements as measurements
    from viscometer.api.predicting import predict as predict
    from viscometer.api.quantities import DerivedQuantity as DerivedQuantity
    from viscometer.api.quantities import Mean as Mean
    from viscometer.api.reducing import load_result as load_result
    from viscometer.api.reducing import reduce as reduce
    from viscometer.api.result import Audit as Audit
    from viscometer.api.result import Result as Result
    from viscometer.api.result import Worked as Worked
    from viscometer.api.searching import Impact as Impact
    from viscometer.api.searching import IssuedResults as IssuedResults
    from viscometer.api.searching import impact as impact
    from viscometer.api.searching import issued as issued
    from viscometer.api.teaching import Design as Design
    from viscometer.api.teaching import Lab as Lab
    from viscometer.api.teaching import Marking as Marking
    from viscometer.api.teaching import Reproduction as Reproduction
    from viscometer.api.teaching import Simulation as Simulation
    from viscometer.api.teaching import Specimen as Specimen
    from viscometer.api.teaching import design as design
    from viscometer.api.teaching import init as init
    from viscometer.api.teaching import mark as mark
    from viscometer.api.teaching import reproduce as reproduce
    from viscometer.api.teaching import simulate as simulate
    from viscometer.api.teaching import specimen as specimen
    from viscometer.api.upkeep import DueEquipment as DueEquipment
    from viscometer.api.upkeep import Precision as Precision
    from viscometer.api.upkeep import due as due
    from viscometer.api.upkeep import precision as precision
    from viscometer.api.verification import Verification as Verification
    from viscometer.correlations.predictions import Prediction as Prediction
    from viscometer.quality.conformity import Conformity as Conformity
    from viscometer.reduction.points import Rejection as Rejection
    from viscometer.stored.comparison import Difference as Difference
    from viscometer.uncertainty.budget import Estimate as Estimate
    from viscometer.uncertainty.monte_carlo import MonteCarlo as MonteCarlo

# Loaded when first used, so that `viscometer --help` need not wait for numpy.
_MODULES = {
    "api.archives": "Verifications verify verify_all",
    "api.calibrations": "Calibration Rig Ringdown calibrate load_rig ringdown",
    "api.charts": "Chart chart",
    "api.fitting": "Fit fit",
    "api.issuing": "Issuance amend issue",
    "api.predicting": "Predictions measurements predict",
    "api.quantities": "DerivedQuantity Mean",
    "api.reducing": "load_result reduce",
    "api.result": "Audit Result Worked",
    "api.searching": "Impact IssuedResults impact issued",
    "api.teaching": (
        "Design Lab Marking Reproduction Simulation Specimen "
        "design init mark reproduce simulate specimen"
    ),
    "api.upkeep": "DueEquipment Precision due precision",
    "api.verification": "Verification",
    "correlations.predictions": "Prediction",
    "quality.conformity": "Conformity",
    "reduction.points": "Rejection",
    "stored.comparison": "Difference",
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
