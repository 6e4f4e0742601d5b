"""The effects that can move a capillary's result, and how large each could be."""

import numpy as np

from viscometer.capillary.equations import BOUSSINESQ, entrance_term
from viscometer.capillary.method.reference_gas import ReferenceGasRecord
from viscometer.engine.calibrating import CalibrationRun
from viscometer.engine.effects import Estimated, Finding, Settled, Unsettled
from viscometer.engine.method_description import Correction
from viscometer.engine.sheet_state import Run
from viscometer.gases.effects import PURITY, ROOM_TEMPERATURE, STEEL_EXPANSION
from viscometer.gases.equations import SLIP
from viscometer.problems import RigKey
from viscometer.uncertainty.dual import Array, Plain, value_of

_RANGE_OF_M = 0.25  # m runs from about 1.0 to 1.5
_UNLIKE_ENDS = 0.1  # the share of m by which two tubes may differ
_OVAL_OR_TAPERED = 0.003  # as for axes that differ by 8 %


def _calibration(run: Run) -> CalibrationRun | None:
    record = run.rig.records.get("reference_gas")

    return record.run if isinstance(record, ReferenceGasRecord) else None


def _expansion(run: Run) -> Finding:
    """Bound the tube's expansion. The result goes with d⁴/L, so with the cube of its size."""
    if run.rig.mentions("glass"):
        return Settled("corrected", "The rig gives the tube's coefficient of expansion.")

    calibration = _calibration(run)
    start = calibration.mean_of("temperature") if calibration else ROOM_TEMPERATURE

    return Unsettled(
        3 * STEEL_EXPANSION * np.abs(run.as_measured("temperature") - start),
        "give the tube's expansion and reference_temperature under [glass]",
    )


def _entrance(run: Run) -> Finding:
    x = run.rig.nominal()
    m = x.get("ends.kinetic_energy", BOUSSINESQ)

    if "capillary.2.length" in run.rig.inputs.by_name():
        key, change = "ends.difference", _UNLIKE_ENDS * m
        length = abs(x["capillary.1.length"] - x["capillary.2.length"])
        line = RigKey("difference", '{ limit = "10 %" }', "[ends]")
    else:
        key, change, length = "ends.kinetic_energy", _RANGE_OF_M, x["capillary.1.length"]
        line = RigKey("kinetic_energy", f"{{ value = {m:g}, limit = {_RANGE_OF_M} }}", "[ends]")

    stated = run.rig.inputs.by_name().get(key)
    if stated and not stated.exact:
        return Settled("in-budget", "The rig gives the uncertainty of the entrance's coefficient.")
    if stated and key == "ends.difference":
        return Settled("set-aside", "The rig says that the ends of the two tubes are alike.")
    if m == 0:
        return Settled("set-aside", "The rig says that there is no loss at the entrance.")

    def share(mass_flow: Plain, viscosity: Plain) -> Array:
        return np.asarray(value_of(entrance_term(change, mass_flow, 0.0)) / (length * viscosity))

    # The share is the same for a volume flow with ν as for a mass flow with η.
    method = run.rig.method
    size = share(run.steps[str(method.trend)], run.as_measured(method.measurand.name))

    # A reference gas takes up as much of the error as its own flows had.
    if calibration := _calibration(run):
        size = size - share(calibration.mean_of("mass_flow"), calibration.mean_of("viscosity"))

    return Unsettled(np.abs(size), ("give ", line))


def _bore_shape(run: Run) -> Finding:
    if _calibration(run):
        return Settled("corrected", "The calibration with a reference gas takes it up.")

    is_gas = run.rig.method.phase == "gas"

    return Unsettled(_OVAL_OR_TAPERED, "calibrate with a reference gas" if is_gas else "")


# These three hold for any fluid in a tube.
EXPANSION = Estimated("expansion", "the thermal expansion of the tube", _expansion)
ENTRANCE = Estimated(
    "entrance",
    "the shape of the tube's entrance",
    _entrance,
    solved_by=("ends.kinetic_energy", "ends.difference"),
)
BORE_SHAPE = Estimated("bore_shape", "an oval or uneven bore", _bore_shape)

EFFECTS = (
    Correction("gas_column", "the weight of the gas in the manometer", 1.0, ("true", "false")),
    Correction("humidity", "water vapour from a soap film or a wet meter", 1.0, ("1", "0")),
    Correction("slip", "slip at the wall", SLIP, ("0.66", "0")),
    Correction("acceleration", "the gas speeding up as it expands", 2.0, ("2", "0")),
    EXPANSION,
    ENTRANCE,
    BORE_SHAPE,
    Estimated("leak", "a leak between the tube and the flowmeter", is_checked=True),
    Estimated("linearity", "a gauge or a flowmeter that is not linear"),
    PURITY,
)
