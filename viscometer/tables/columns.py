"""A column of cells to numbers in SI units."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from viscometer.problems import InputError
from viscometer.releases import Rule
from viscometer.tables import units
from viscometer.tables.cells import Cell, Formatted, text_of
from viscometer.tables.entries import Clock, Entry, clock_form, clock_of, entry_of
from viscometer.tables.headers import Header, same_unit
from viscometer.tables.numbers import Numbers, decimal_marks, parse_column
from viscometer.tables.units import Unit, parse_unit
from viscometer.uncertainty.dual import Array

Cells: TypeAlias = Sequence[Cell] | Array

_SECOND = parse_unit("s", units.TIME)


@dataclass(frozen=True)
class Marks:
    """The decimal marks of a table, and whether its file states them."""

    found: set[str] = field(default_factory=set)
    is_stated: bool = False


@dataclass(eq=False, kw_only=True)
class Quantities(Numbers):
    """A column in SI units. `u` is None unless a cell states its own uncertainty."""

    unit: Unit
    u: Array | None = None


def read_column(header: Header, cells: Cells, marks: Marks) -> Quantities | None:
    """Read a column in SI units. Returns None if it has neither a unit nor anything in it."""
    if header.conflict:
        what = f"the column is given two units, {header.conflict}."
        raise InputError(what, "Keep the right one.")

    plain = parse_column(cells, marks.found, marks.is_stated)
    if not header.unit and not plain.faults and np.isnan(plain.values).all():
        return None

    entries = {row: entry for row in plain.faults if (entry := written_entry(header, cells[row]))}
    if entries:
        bare: list[Cell] = list(cells)  # without their units and uncertainties
        for row, written in entries.items():
            bare[row] = written.seconds if isinstance(written, Clock) else written.number
        plain = parse_column(bare, marks.found, marks.is_stated)

    has_others = any(isinstance(entry, Clock) or entry.unit for entry in entries.values())
    unit = _unit_of_header(header, has_others)
    with np.errstate(over="ignore"):
        values = unit.to_si(plain.values) if unit else np.full(len(cells), np.nan)

    shown = unit or _first_unit(header, entries)
    column = Quantities(values, dict(plain.faults), plain.grouped, unit=shown)

    filled = np.flatnonzero(~np.isnan(plain.values)).tolist() if unit is None else []
    for row in sorted({*entries, *filled} - set(plain.faults)):
        try:
            _enter(column, header, unit, row, plain.values[row], entries.get(row, Entry("")), marks)
        except InputError as error:
            column.values[row] = np.nan
            what = f"'{text_of(cells[row])[:60]}' {error.problem.what}"
            if isinstance(cells[row], Formatted):
                what += " The cell's unit comes from its number format."
            column.faults[row] = replace(error.problem, what=what)

    # A pure number needs no unit in its header, and may still be in % throughout.
    has_own = [getattr(entry, "unit", "") == "%" for entry in entries.values()]
    if not header.unit and sum(has_own) == np.count_nonzero(~np.isnan(plain.values)) > 0:
        column.unit = _first_unit(header, entries)

    return column


@Rule
def written_entry(header: Header, cell: Cell) -> Entry | Clock | None:
    entry = (clock_of(cell) if units.TIME in header.kinds else None) or entry_of(cell)

    if isinstance(entry, Entry) and entry.u is None:
        return entry if entry.unit else None

    return entry


def _unit_of_header(header: Header, has_others: bool) -> Unit | None:
    """Find the unit of a bare number. It may be missing only where cells bring their own."""
    if units.TIME in header.kinds and clock_form(header.unit):
        return None

    try:
        return parse_unit(header.unit, *header.kinds)
    except InputError:
        if header.column and header.column.any_unit:
            return Unit(header.unit, units.RATIO, 1.0)
        if header.unit or not has_others:
            raise
        return None


def _first_unit(header: Header, entries: dict[int, Entry | Clock]) -> Unit:
    """Choose the unit in which to show a column whose header has none."""
    texts = [entry.unit for entry in entries.values() if isinstance(entry, Entry) and entry.unit]

    return _SECOND if units.TIME in header.kinds else parse_unit(texts[0], *header.kinds)


def _enter(
    column: Quantities,
    header: Header,
    unit: Unit | None,
    row: int,
    number: float,
    entry: Entry | Clock,
    marks: Marks,
) -> None:
    if isinstance(entry, Clock):
        column.values[row] = _elapsed(entry, header.unit, unit)
        return

    own = _own_unit(entry, header, unit, column.unit)
    column.values[row] = own.to_si(number)

    if entry.u is not None:
        if column.u is None:
            column.u = np.full(len(column.values), np.nan)
        column.u[row] = _uncertainty(entry, own, column.values[row], marks)


def _own_unit(entry: Entry, header: Header, unit: Unit | None, shown: Unit) -> Unit:
    if not entry.unit:
        if unit is None:
            example = "2:22.6 or 142.6 s" if units.TIME in header.kinds else f"20 {shown.text}"
            raise InputError("has no unit, and its header gives none.", f"Type it like {example}.")
        return unit

    if unit and is_degree_sign(entry.unit, unit):
        return unit

    try:
        own = parse_unit(entry.unit, shown.kind)
    except InputError:
        own = None

    # A pure number in % is the same pure number.
    is_open = unit is None or (unit.kind == units.RATIO and unit.factor == 1)
    if own is None or not (is_open or (unit and same_unit(own, unit))):
        raise InputError(
            f"is not a number in the column's unit, {shown.text or 'none'}.",
            "Correct the cell or the header.",
        )

    return own


@Rule
def is_degree_sign(text: str, unit: Unit) -> bool:
    """Say whether a cell's unit is the ° alone of the column's °C or °F."""
    return text in ("°", "º") and unit.kind == units.TEMPERATURE and unit.offset != 0


def _uncertainty(entry: Entry, unit: Unit, value: float, marks: Marks) -> float:
    found = marks.found if marks.is_stated else decimal_marks([entry.number]) or marks.found
    u = parse_column([str(entry.u)], found, marks.is_stated)
    if u.faults or u.grouped or not u.values[0] >= 0:
        raise InputError(
            "has an uncertainty that is negative or unclear.", "Type it like 20 ± 0.5."
        )

    if entry.u_unit == "%" and unit.text != "%":
        return float(u.values[0] / 100 * abs(value))

    try:
        return float(u.values[0] * parse_unit(entry.u_unit or unit.text, unit.kind).factor)
    except InputError as error:
        what = f"has an uncertainty in the wrong unit: {error.problem.what}"
        raise InputError(what, error.problem.remedy) from None


def _elapsed(clock: Clock, header_unit: str, unit: Unit | None) -> float:
    form = clock_form(header_unit)

    if clock.parts == 2 and form == "hm":
        return 60 * clock.seconds
    if clock.parts == 2 and unit and unit.factor > 60:
        raise InputError(
            "may be hours and minutes.", "Give the header the unit [hh:mm] or [mm:ss]."
        )

    if clock.doubtful and form is None:
        raise InputError(
            "is stored as hours and minutes, which is what a spreadsheet makes of a typed mm:ss.",
            "Give the column the unit [mm:ss] if that was meant, or else [h:mm:ss].",
        )

    return clock.seconds / 60 if clock.doubtful and form == "ms" else clock.seconds
