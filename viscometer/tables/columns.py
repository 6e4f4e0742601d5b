"""Fills a table with numbers in SI units, from its columns of cells and from its constants."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias, cast

import numpy as np

from viscometer.problems import InputError, Option, Place, Problem, Remedy, located
from viscometer.releases import Rule
from viscometer.tables import limits, units
from viscometer.tables.body import several_tables
from viscometer.tables.cells import (
    HEAD_ROWS,
    Cell,
    Formatted,
    Selection,
    column_letters,
    place_in,
    text_of,
)
from viscometer.tables.headers import NOTE, Header, Vocabulary, name_of_remark, same_unit
from viscometer.tables.numbers import (
    CellEntry,
    Clock,
    Numbers,
    clock_form,
    clock_of,
    decimal_marks,
    entry_of,
    is_reading,
    parse_column,
)
from viscometer.tables.preamble import (
    SETTINGS,
    Constant,
    Preamble,
    is_identity,
    outside_constant,
    serial_key,
)
from viscometer.tables.sources import MOST_ROWS, too_large
from viscometer.tables.table import Table
from viscometer.tables.units import Unit, parse_unit
from viscometer.uncertainty.dual import Array

# A column of cells to numbers in SI units.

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
            _enter(
                column, header, unit, row, plain.values[row], entries.get(row, CellEntry("")), marks
            )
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
def written_entry(header: Header, cell: Cell) -> CellEntry | Clock | None:
    entry = (clock_of(cell) if units.TIME in header.kinds else None) or entry_of(cell)

    if isinstance(entry, CellEntry) and entry.u is None:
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


def _first_unit(header: Header, entries: dict[int, CellEntry | Clock]) -> Unit:
    """Choose the unit in which to show a column whose header has none."""
    texts = [
        entry.unit for entry in entries.values() if isinstance(entry, CellEntry) and entry.unit
    ]

    return _SECOND if units.TIME in header.kinds else parse_unit(texts[0], *header.kinds)


def _enter(
    column: Quantities,
    header: Header,
    unit: Unit | None,
    row: int,
    number: float,
    entry: CellEntry | Clock,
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


def _own_unit(entry: CellEntry, header: Header, unit: Unit | None, shown: Unit) -> Unit:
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


def _uncertainty(entry: CellEntry, unit: Unit, value: float, marks: Marks) -> float:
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


# Fills a table from its columns of cells and from the constants that stand outside them.

Columns: TypeAlias = Sequence[tuple[int, Header, Cells]]

_WITHHELD = "A limit of the specification could not be read."
_MOST_WARNINGS = 10  # for one column
_DECIMAL_MARKS = {"comma": ",", ",": ",", "point": ".", "dot": ".", ".": "."}


def fill(table: Table, columns: Columns, preamble: Preamble, selection: Selection) -> None:
    if len(table) > MOST_ROWS:
        raise too_large(table.name, "the table has too many rows")
    if not len(table) and any(header.kinds for _, header, _ in columns):
        raise InputError(
            "there are no readings under the header.",
            ("Give each point a row.", *several_tables(table.other_tables)),
            place_in(table.name, table.header_line),
        )

    constants = _constants_in_sheet(table, columns, preamble)
    marks = _marks(table, columns, constants, _settings(table, preamble, selection))
    columns = [(at, _or_note(table, header, cells, marks), cells) for at, header, cells in columns]

    columns = _without_limits(table, columns, marks)

    for position, header, cells in columns:
        if header.column and not header.column.limits:
            _note_header(table, header, position)
            line = position + 1 if table.is_turned else table.header_line
            with located(place_in(table.name, line, header.name)):
                _add_column(table, header, cells, marks)

    for constant in constants:
        try:
            add_constant(table, constant, marks)
        except InputError as error:
            if constant.header.name in table or not _is_lenient(constant.header):
                raise
            table.notes.append(constant.text)
            _warn_of_note(table, constant.header, error.problem, constant.place)

    outside = Place((f"{table.name}, ", Option("constants", "")), table.name)
    for key, value in selection.constants.items():
        if key.casefold() not in SETTINGS and not is_identity(key, table.vocabulary):
            add_constant(table, outside_constant(key, value, outside, table.vocabulary), Marks())

    for position, header, cells in columns:
        if header.column is None:
            _add_remark(table, header, position, cells)

    table.identity = _identity(table, preamble, selection)
    _warn_of_idle_mappings(table, columns, preamble, selection)
    _warn_of_overruled_headers(table, columns, selection)


def _note_header(table: Table, header: Header, position: int) -> None:
    table.positions[header.name] = position
    table.titles[header.name] = title = header.text or f"column {column_letters(position)}"
    table.named |= {title: header.name} if header.is_mapped else {}
    table.everyday |= {header.name: header.text} if header.is_everyday else {}


def add_constant(table: Table, constant: Constant, marks: Marks) -> None:
    """Give every row the constant's value, which must not contradict what a row says itself."""
    header, name = constant.header, constant.header.name
    source = "given in the sheet" if name in table.constants else "a column of the table"
    twice = InputError(f"it is also {source}, with another value.", "Keep one of the two.")

    with located(replace(constant.place, words=f"{constant.place}, {name}", column=name)):
        if header.column and header.column.limits:
            _add_constant_limits(table, constant, marks, twice)
        elif not header.kinds:
            text = text_of(constant.cell)
            if any(t.casefold() not in ("", text.casefold()) for t in table.texts.get(name, ())):
                raise twice
            table.texts[name] = [text] * len(table)
        else:
            _store_for_all(table, name, _read_constant(constant, marks), twice)

    _mark_constant(table, name, constant)


def _store_for_all(table: Table, name: str, column: Quantities, twice: InputError) -> None:
    given = table.numbers.get(name, np.empty(0))
    if not np.allclose(given[~np.isnan(given)], column.values[0], rtol=1e-9, atol=0):
        raise twice

    _store(table, name, column, repeat=len(table))


def _mark_constant(table: Table, name: str, constant: Constant) -> None:
    if not constant.text and name not in table.constants:
        table.outside.add(name)
    table.constants.add(name)


def _read_limits(
    header: Header, cells: Cells, marks: Marks
) -> tuple[dict[str, Quantities], dict[int, Problem]]:
    """Read the limits that a column states, by their names, and the fault of each other cell.

    Limits come again and again, so each distinct cell is read once.
    """
    assert header.column is not None
    plain = (
        [c if c == c else "" for c in cells.tolist()] if isinstance(cells, np.ndarray) else cells
    )
    index = {cell: number for number, cell in enumerate(dict.fromkeys(plain))}
    of_row = np.fromiter(map(index.__getitem__, plain), int, len(plain))

    stated: list[dict[str, Cell]] = [{}] * len(index)
    faults: dict[int, Problem] = {}
    for cell, number in index.items():
        try:
            stated[number] = limits.sides_of(cell, header.column)
        except InputError as error:
            faults[number] = error.problem

    found = {}
    for side in header.column.limits:
        written = [each.get(side, "") for each in stated]
        try:
            column = read_column(header, written, marks) if any(c != "" for c in written) else None
        except InputError as error:
            faults |= {n: error.problem for n, cell in enumerate(written) if cell != ""}
            continue

        if column is not None:
            faults |= column.faults | _doubtful_limits(column, written)
            tolerance = 0.0 if column.u is None else np.nan_to_num(column.u)
            column.values += tolerance if side == limits.UPPER else -tolerance
            found[side] = column

    for column in found.values():
        column.values[list(faults)] = np.nan

    rows = np.flatnonzero(np.isin(of_row, list(faults))).tolist()
    return (
        {side: Quantities(each.values[of_row], unit=each.unit) for side, each in found.items()},
        {row: faults[of_row[row]] for row in rows},
    )


def _doubtful_limits(column: Quantities, written: Sequence[Cell]) -> dict[int, Problem]:
    """Find the limits that are below zero, or whose separator may be a decimal mark."""
    causes = dict.fromkeys(column.grouped, ("has an unclear separator", "Do not group its digits."))
    for row in np.flatnonzero(column.values < 0).tolist():
        causes[row] = ("is below zero", "Check its sign.")

    return {
        row: Problem("bad-row", f"'{text_of(written[row])}' {what}.", remedy)
        for row, (what, remedy) in causes.items()
    }


def _without_limits(table: Table, columns: Columns, marks: Marks) -> Columns:
    """Store the columns of limits. One with a cell that cannot be used also stays as a note."""
    tops = [(header, list(cells[:HEAD_ROWS])) for _, header, cells in columns]
    headers = limits.as_limits(tops, table.vocabulary.columns)
    left = []

    for (position, _, cells), header in zip(columns, headers, strict=True):
        if header.column and header.column.limits:
            _note_header(table, header, position)

            if faults := _add_limits(table, header, cells, marks):
                _withhold_each(table, faults, header.name)
                header = Header(header.text, NOTE, "", None, is_mapped=True)

        left.append((position, header, cells))

    return left


def _add_limits(table: Table, header: Header, cells: Cells, marks: Marks) -> dict[int, Problem]:
    """Join a column's limits to those of other columns. Returns the faults of its cells."""
    found, faults = _read_limits(header, cells, marks)
    what = f"'{header.text}' contradicts another column of limits."

    for side, column in found.items():
        given = table.numbers.get(side, column.values)
        differs = np.abs(given - column.values) > 1e-9 * np.abs(given)
        for row in np.flatnonzero(differs).tolist():
            faults[row] = Problem("bad-row", what, "Keep one of the two.")

        column.values = np.where(np.isnan(column.values), given, column.values)
        _store(table, side, column)

    return faults


def _add_constant_limits(table: Table, constant: Constant, marks: Marks, twice: InputError) -> None:
    """Give every row these limits. From outside the sheet, one that cannot be read is refused."""
    header, text = constant.header, text_of(constant.cell)
    own = Marks(marks.found if marks.is_stated else {mark for mark in marks.found if mark in text})

    # As for any constant, the value's own unit outranks its label's.
    found, faults = _read_limits(replace(header, unit=""), [constant.cell], own)
    if faults and header.unit:
        found, faults = _read_limits(header, [constant.cell], own)

    if faults and not constant.text:
        raise InputError(faults[0].what, faults[0].remedy)
    if faults:
        table.notes.append(constant.text)
        _withhold(table, range(len(table)), faults[0], constant.place)
        return

    for side, column in found.items():
        _store_for_all(table, side, column, twice)
        _mark_constant(table, side, constant)


def _withhold(table: Table, rows: Sequence[int], cause: Problem, place: Place) -> None:
    """Take the verdict from the rows whose limit cannot be used, and say why."""
    table.withheld |= dict.fromkeys(rows, _WITHHELD)

    which = "this row has" if len(rows) == 1 else f"{len(rows):,} rows have"
    what = f"a limit cannot be used, so {which} no verdict: {cause.what}"
    table.warn("unknown-column", what, cause.remedy, place)


def _withhold_each(table: Table, faults: Mapping[int, Problem], name: str) -> None:
    """Warn of each of a column's first faults where it first occurs, and of the others at once."""
    by_cause: dict[str, list[int]] = {}
    for row in sorted(faults):
        by_cause.setdefault(faults[row].what, []).append(row)

    groups = list(by_cause.values())
    others = [row for group in groups[_MOST_WARNINGS:] for row in group]

    for group in filter(None, [*groups[:_MOST_WARNINGS], others]):
        _withhold(table, group, faults[group[0]], table.place(group[0], name))


def _is_lenient(header: Header) -> bool:
    return header.column is not None and header.column.lenient


def _or_note(table: Table, header: Header, cells: Cells, marks: Marks) -> Header:
    """Turn the header of a lenient column into a note's if any of its cells cannot be read."""
    if not _is_lenient(header):
        return header

    try:
        column = read_column(header, cells, marks)
    except InputError as error:
        _warn_of_note(table, header, error.problem, table.at(table.header_line, header.name))
    else:
        if column is None or not column.faults:
            return header
        row = min(column.faults)
        _warn_of_note(table, header, column.faults[row], table.place(row, header.name))

    return Header(header.text, NOTE, "", None, is_mapped=True)


def _warn_of_note(table: Table, header: Header, cause: Problem, place: Place) -> None:
    what = f"{header.name} is kept as a note and not used: {cause.what}"
    table.warn("unknown-column", what, cause.remedy, place)


def _read_constant(constant: Constant, marks: Marks) -> Quantities:
    entry = entry_of(constant.cell)
    header = replace(constant.header, unit=entry.unit) if entry and entry.unit else constant.header

    # A lone number has no column to bear it out, so it is never taken for digit grouping.
    own = {mark for mark in marks.found if entry and mark in str(entry.number)}
    column = read_column(header, [constant.cell], Marks(marks.found if marks.is_stated else own))

    assert column is not None
    if column.faults:
        raise InputError(column.faults[0].what, column.faults[0].remedy)

    return column


def _constants_in_sheet(table: Table, columns: Columns, preamble: Preamble) -> list[Constant]:
    """Pick the constants from the lines above the header. The other lines become notes."""
    vocabulary = table.vocabulary
    present = {*preamble.constants, *(header.name for _, header, _ in columns if header.column)}
    constants = [
        each
        for name, each in preamble.constants.items()
        if vocabulary.takes_constants
        and (each.header.is_mapped or not vocabulary.is_note(name, present))
    ]

    for name, each in preamble.constants.items():
        if vocabulary.takes_constants and each not in constants and each.header.kinds:
            message = f"{name} is kept as a note and not used, since it is given in another form."
            table.warn("unknown-column", message, place=replace(each.place, column=name))

    unused = (line for line in preamble.notes if line not in constants)
    table.notes = [line if isinstance(line, str) else line.text for line in unused]
    table.warnings += preamble.warnings if vocabulary.takes_constants else []

    return constants


def _settings(table: Table, preamble: Preamble, selection: Selection) -> dict[str, str]:
    settings = dict(preamble.settings)

    for key, value in selection.constants.items():
        if key.casefold() == "rig":
            raise InputError("the rig is not a constant.", ("Name it with ", Option("rig"), "."))
        if key.casefold() in SETTINGS:
            _state_once(table, settings, key, value)

    return settings


def _identity(table: Table, preamble: Preamble, selection: Selection) -> dict[str, str]:
    vocabulary = table.vocabulary
    identity = {k: text for k, text in preamble.identity.items() if is_identity(k, vocabulary)}

    for key, value in selection.constants.items():
        if is_identity(key, vocabulary) and text_of(value):
            _state_once(table, identity, serial_key(key, vocabulary) or key, value)

    return identity


def _state_once(table: Table, stated: dict[str, str], key: str, value: str | float) -> None:
    own = stated.setdefault(key.strip().casefold(), text_of(value))

    if own != text_of(value):
        raise InputError(
            f"the sheet says that {key} is '{own}', and the given value contradicts that.",
            ("Correct the sheet, or leave out ", Option("constants", {key: text_of(value)}), "."),
            table.whole,
        )


def _marks(
    table: Table, columns: Columns, constants: list[Constant], settings: dict[str, str]
) -> Marks:
    if stated := settings.get("decimal"):
        if stated.lower() not in _DECIMAL_MARKS:
            raise InputError(f"decimal is '{stated}'.", "Write 'comma' or 'point'.", table.whole)
        return Marks({_DECIMAL_MARKS[stated.lower()]}, is_stated=True)

    numeric = [c for _, header, c in columns if header.kinds and not isinstance(c, np.ndarray)]
    entries = [entry_of(constant.cell) for constant in constants if constant.header.kinds]
    lone = [entry.number for entry in entries if entry]

    return Marks(set().union(*map(decimal_marks, (*numeric, lone))))


def _texts(cells: Cells) -> list[str]:
    plain = cells.tolist() if isinstance(cells, np.ndarray) else cells
    is_text = set(map(type, plain)) == {str}
    texts = list(map(str.strip, cast("Sequence[str]", plain)) if is_text else map(text_of, plain))

    # Fresh copies: the originals lie among the numbers' cells, and would pin all their memory.
    copies = "\0".join(texts).split("\0")

    return copies if len(copies) == len(texts) else texts


def _add_column(table: Table, header: Header, cells: Cells, marks: Marks) -> None:
    if not header.kinds:
        if any(texts := _texts(cells)):
            table.texts[header.name] = texts
        return

    column = read_column(header, cells, marks)
    if column is None:
        return

    _store(table, header.name, column)
    for row, fault in column.faults.items():
        table.reject(row, header.name, fault.what, fault.remedy)

    for row in column.grouped[:1]:
        read = column.unit.from_si(column.values[row])
        table.warn(
            "digit-grouping",
            f"'{cells[row]}' is read as {read:g}, because the other numbers have the other decimal "
            "mark.",
            "Check that.",
            table.place(row, header.name),
        )


def _store(table: Table, name: str, column: Quantities, repeat: int = 1) -> None:
    table.numbers[name] = column.values if repeat == 1 else np.repeat(column.values, repeat)
    table.units[name] = column.unit

    if column.u is not None:
        if not table.vocabulary.takes_uncertainties:
            raise InputError("this kind of table has no use for a ±.", "Give the numbers alone.")
        table.u[name] = np.repeat(column.u, repeat)


def _add_remark(table: Table, header: Header, position: int, cells: Cells) -> None:
    texts = _texts(cells)
    if not any(texts):
        return

    letters = column_letters(position)
    title = header.text or (f"line {position + 1}" if table.is_turned else f"column {letters}")
    title = title if title not in table.remarks else f"{title} ({letters})"
    table.remarks[title] = texts

    if header.is_mapped and (name := name_of_remark(header.name)):
        table.named[title] = name
        return

    has_numbers = any(map(is_reading, [text for text in texts if text][:3]))
    if has_numbers:
        table.unread[title] = position

    vocabulary = table.vocabulary
    remedy: Remedy = ""

    if has_numbers and not header.text and position and not vocabulary.placed:
        what = f"{title} has numbers but no header, and is not used."
        remedy = "Under a merged header, name each column: time_1, time_2, …"
    elif has_numbers and (like := vocabulary.reading_like(header.text)):
        what = f"the column '{title}' looks like readings of {like.name}, but it is not used."
        if "columns" in vocabulary.options:
            naming = Option("columns", {header.text: "NAME"})
            remedy = ("Say what it is with ", naming, ", where the name may also be note.")
    elif (found := vocabulary.find(header.name)) and found[1].lenient:
        what = f"the column '{title}' is kept as a note and not used."
        remedy = f"As {found[0]}, it needs a unit such as {found[1].kinds[0].si}."
    elif (match := vocabulary.resembles(header.name)) and match not in table:
        what = f"the column '{title}' is kept as a note and not used."
        remedy = f"Did you mean {match}?"
        if (meant := vocabulary.find(match)) and meant[1].limits:
            rows = [row for row, text in enumerate(texts) if text]
            cause = Problem("unknown-column", what, remedy)
            _withhold(table, rows, cause, table.at(table.header_line, title))
            return
    else:
        return

    table.warn("unknown-column", what, remedy, table.at(table.header_line, title))


def _warn_of_idle_mappings(
    table: Table, columns: Columns, preamble: Preamble, selection: Selection
) -> None:
    texts = [header.text for _, header, _ in columns]
    texts += [constant.header.text for constant in preamble.constants.values()]

    for own, proper in selection.columns.items():
        alone = replace(table.vocabulary, own_headers={own: proper})
        if not alone.placed and not any(alone.understand(text).is_mapped for text in texts):
            what = f"there is no header '{own}', so it is not read as {proper}."
            table.warn("unknown-column", what, "Check its spelling.")


def _warn_of_overruled_headers(table: Table, columns: Columns, selection: Selection) -> None:
    """Warn where the rig names a column by position, and the sheet heads it as another."""
    known = table.vocabulary.columns
    by_rig = table.vocabulary.placed.keys() - Vocabulary(known, selection.columns).placed.keys()

    for position, header, _ in columns:
        written = Vocabulary(known).understand(header.text).column if position in by_rig else None
        if written and header.column and written != header.column:
            table.warn(
                "overruled-header",
                f"column {column_letters(position)} is headed '{header.text}', but the rig file "
                f"says that it holds {header.name}, and so it is read.",
                "Check [columns] in the rig.",
                table.at(table.header_line, header.name),
            )
