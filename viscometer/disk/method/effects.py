"""The effects that can move an oscillating disk's result, and how large each could be."""

import numpy as np

from viscometer.disk.edge.record import EdgeRecord, disk_of
from viscometer.disk.method.columns import DiskRun
from viscometer.disk.newell import newell_viscosity
from viscometer.disk.relative import relative_viscosity
from viscometer.engine.effects import Estimated, Finding, Settled, Unsettled
from viscometer.gases.effects import PURITY, ROOM_TEMPERATURE, STEEL_EXPANSION
from viscometer.uncertainty.dual import Array, Values, column

_SAME_TEMPERATURE = 1.0  # K, as for the points of one mean
_POWERS_OF_LENGTH = {"radius": 1, "thickness": 1, "inertia": 2}

_CALIBRATED = Settled("corrected", "The disk is calibrated at the temperatures of this sheet.")


def _calibrated_at(run: DiskRun) -> list[float]:
    records = (each for each in run.rig.records.values() if isinstance(each, EdgeRecord))

    return [isotherm.temperature for each in records for isotherm in each.isotherms]


def _warming(run: DiskRun) -> Array:
    """Find how far each row lies beyond the calibrated temperatures, or else from the room's."""
    known, temperature = _calibrated_at(run) or [ROOM_TEMPERATURE], run.as_measured("temperature")

    return np.asarray(temperature - np.clip(temperature, min(known), max(known)))


def _is_calibrated(run: DiskRun) -> bool:
    is_near = np.abs(_warming(run)[run.alive]) <= _SAME_TEMPERATURE

    return bool(_calibrated_at(run) and is_near.all())


def _expansion(run: DiskRun) -> Finding:
    """Solve the working equation again for a disk that has grown like steel.

    Spacers that grow too would undo up to half of that, so they are left as they are.
    """
    if _is_calibrated(run):
        return _CALIBRATED

    x, rows, size = run.rig.nominal(), run.alive, run.blank()
    growth = 1 + STEEL_EXPANSION * _warming(run)[rows]
    grown: Values = {f"disk.{k}": x[f"disk.{k}"] * growth**n for k, n in _POWERS_OF_LENGTH.items()}

    solve, constant = (
        (relative_viscosity, "edge_factor")
        if run.layout.is_relative
        else (newell_viscosity, "newell_constant")
    )
    period, decrement, density, factor = (
        run.as_measured(name)[rows] for name in ("period", "decrement", "density", constant)
    )
    disks = disk_of({**x, **grown}), disk_of(x)
    warm, cold = (solve(disk, period, decrement, density, factor) for disk in disks)
    size[rows] = np.abs(column(warm / cold) - 1)

    return Unsettled(size, "calibrate the disk at this temperature")


def _wire(run: DiskRun) -> Finding:
    return _CALIBRATED if _is_calibrated(run) else Unsettled()


EFFECTS = (
    Estimated("expansion", "the thermal expansion of the disk and its spacers", _expansion),
    Estimated("wire", "a change in the wire's own damping", _wire),
    PURITY,
)
