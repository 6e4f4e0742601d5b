"""A recorded swing: angle against time."""

import re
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
    """The columns by header or number, and the unit of time, where the file does not say."""

    time: str | None = None
    angle: str | None = None
    u: str | None = None
    time_unit: str | None = None
    worksheet: str | None = None


def _vocabulary(roles: SwingColumns) -> Vocabulary:
    given = {role: text for role in ("time", "angle", "u") if (text := getattr(roles, role))}
    columns = tuple(Column(c.name, c.kinds) if c.name in given else c for c in _COLUMNS)
    stated_units = {"time": roles.time_unit} if roles.time_unit else {}

    numbered = {
        int(text): role for role, text in given.items() if re.fullmatch("[1-9][0-9]?", text)
    }
    if not numbered:
        return Vocabulary(columns, {text: role for role, text in given.items()}, units=stated_units)

    if len(numbered) < len(given) or not {"time", "angle"} <= given.keys():
        raise InputError("with numbers for columns, give different ones for time and for angle.")

    header = tuple(numbered.get(number, "") for number in range(1, max(numbered) + 1))
    return Vocabulary(columns, units=stated_units, imposed_header=header)


def read_swing(source: Source, roles: SwingColumns) -> tuple[Array, Array, Array | None]:
    """Rising times, the angles, and the angles' uncertainties if the file has them."""
    try:
        table = read_table(source, _vocabulary(roles), roles.worksheet)
        table.require("time", "angle")
    except InputError as error:
        if not any(word in str(error) for word in ("as a header", "unit is missing", "the column")):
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
