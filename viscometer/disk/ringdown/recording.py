"""A recorded swing: angle against time."""

import re
from dataclasses import dataclass, replace

import numpy as np

from viscometer.problems import InputError, Option, Place, Problem
from viscometer.tables import units
from viscometer.tables.grid import column_letters
from viscometer.tables.headers import Column, Vocabulary
from viscometer.tables.reader import NoHeader, read_table
from viscometer.tables.selection import Selection
from viscometer.tables.sources import Source
from viscometer.tables.table import Table
from viscometer.uncertainty.dual import Array

# The angle's scale does not matter, so it may be a spot's position or a sensor's voltage.
_SCALES = (units.ANGLE, units.LENGTH, units.EMF, units.RATIO)

_COLUMNS = (
    Column("time", (units.TIME,), aliases=("t",)),
    Column("angle", _SCALES, aliases=("phi", "theta", "deflection", "φ", "θ"), any_unit=True),
    Column("u", _SCALES, aliases=("error", "sigma", "uncertainty"), any_unit=True),
)
SWING = Vocabulary(_COLUMNS)


@dataclass(frozen=True)
class SwingColumns:
    """The columns by header or number, and the unit of time, where the file does not say."""

    time: str | None = None
    angle: str | None = None
    u: str | None = None
    time_unit: str | None = None
    worksheet: str | None = None


@dataclass(frozen=True, eq=False)
class Swing:
    """Rising times with their angles. `others` are the headers of further columns of numbers."""

    times: Array
    angles: Array
    u: Array | None
    others: list[str]
    warnings: tuple[Problem, ...]


def read_swing(source: Source, roles: SwingColumns) -> Swing:
    table = _read(source, roles)

    if "angle" not in table and "time" in table and not roles.angle and len(table.unread) == 1:
        (position,) = table.unread.values()
        table = _read(source, replace(roles, angle=str(position + 1)))

    if absent := [role for role in ("time", "angle") if role not in table]:
        headers = ", ".join(f"'{header}'" for header in list(table.remarks)[:12])
        options = [part for role in absent for part in (" and ", Option(role))][1:]
        raise InputError(
            f"no column is known as the {' or the '.join(absent)}. The other headers are "
            f"{headers or 'none'}.",
            ("Say which is which, by header or by number, with ", *options, "."),
            table.whole,
        )

    table.require("time", "angle")
    if table.filled("u") or roles.u is not None:
        table.require("u", positive=True)

    order = np.argsort(table.numbers["time"], kind="stable")
    times = table.numbers["time"][order]
    if len(np.unique(times)) < 0.5 * len(times):
        raise InputError(
            "most times repeat.",
            "Record them with more digits.",
            Place(f"{table.name}, time", table.name, column="time"),
        )

    u = table.numbers["u"][order] if table.filled("u") else None
    warnings = tuple(w for w in table.warnings if w.code in ("struck-out", "hidden-cells"))

    return Swing(times, table.numbers["angle"][order], u, list(table.unread), warnings)


def with_advice(error: InputError, *advice: str | Option) -> InputError:
    """Add `advice` to the end of an error's remedy."""
    own = error.problem.remedy
    parts = (own,) if isinstance(own, str) else own
    remedy = (*parts, " ", *advice) if own and advice else (*parts, *advice)

    return InputError(replace(error.problem, remedy=remedy))


def _read(source: Source, roles: SwingColumns) -> Table:
    try:
        return _read_columns(source, roles)
    except NoHeader as error:
        advice = ("Or give their numbers, with ", Option("time"), " and ", Option("angle"), ".")
        raise with_advice(error, *advice) from None
    except InputError as error:
        # If a unit of time makes the table readable, then that is what it lacks.
        try:
            _read_columns(source, replace(roles, time_unit=roles.time_unit or "s"))
        except InputError:
            raise error from None
        raise with_advice(error, "Or give it with ", Option("time_unit"), ".") from None


def _read_columns(source: Source, roles: SwingColumns) -> Table:
    given = {role: text for role in ("time", "angle", "u") if (text := getattr(roles, role))}
    if len(set(given.values())) < len(given):
        raise InputError(
            "one column is named twice.", "Give different ones for time and for angle."
        )

    vocabulary = Vocabulary(
        tuple(replace(c, aliases=()) if c.name in given else c for c in _COLUMNS),
        {_by_header_or_position(text): role for role, text in given.items()},
        units={"time": roles.time_unit} if roles.time_unit else {},
        takes_constants=False,
    )

    return read_table(source, vocabulary, Selection(roles.worksheet)).without_excluded()


def _by_header_or_position(text: str) -> str:
    is_number = re.fullmatch("[1-9][0-9]?", text)

    return f"column {column_letters(int(text) - 1)}" if is_number else text
