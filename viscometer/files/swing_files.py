"""A recorded swing: angle against time."""

from dataclasses import dataclass

import numpy as np

from viscometer.files import units
from viscometer.files.headers import Column, Vocabulary
from viscometer.files.reader import read_table
from viscometer.files.sources import Source
from viscometer.problems import InputError
from viscometer.uncertainty.dual import Array

# The angle's scale does not matter, so it may be a spot's position or a sensor's voltage.
_SCALES = (units.ANGLE, units.LENGTH, units.EMF, units.RATIO)

_COLUMNS = (
    Column("time", (units.TIME,), aliases=("t",)),
    Column("angle", _SCALES, aliases=("phi", "theta", "deflection", "φ", "θ")),
    Column("u", _SCALES, aliases=("error", "sigma", "uncertainty")),
)


@dataclass(frozen=True)
class SwingColumns:
    """The headers of the columns, and the unit of time, where the file's own do not say."""

    time: str | None = None
    angle: str | None = None
    u: str | None = None
    time_unit: str | None = None
    worksheet: str | None = None


def read_swing(source: Source, roles: SwingColumns) -> tuple[Array, Array, Array | None]:
    """Rising times, the angles, and the angles' uncertainties if the file has them."""
    own = {header: role for role in ("time", "angle", "u") if (header := getattr(roles, role))}
    columns = tuple(Column(c.name, c.kinds) if c.name in own.values() else c for c in _COLUMNS)
    stated_units = {"time": roles.time_unit} if roles.time_unit else {}

    try:
        table = read_table(source, Vocabulary(columns, own, units=stated_units), roles.worksheet)
        table.require("time", "angle")
    except InputError as error:
        if not any(word in str(error) for word in ("header", "unit")):
            raise
        raise InputError(f"{error} Or use --time, --angle and --time-unit.") from None

    has_u = table.filled("u") or roles.u is not None
    if has_u:
        table.require("u", positive=True)

    order = np.argsort(table.numbers["time"], kind="stable")
    times = table.numbers["time"][order]
    if len(np.unique(times)) < 0.5 * len(times):
        raise InputError(f"{table.name}, time: most times repeat. Record them with more digits.")

    return times, table.numbers["angle"][order], table.numbers["u"][order] if has_u else None
