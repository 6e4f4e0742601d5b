"""The lines above a header: settings, columns that are the same in every row, and notes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from viscometer.problems import InputError, Place, Problem, Where, as_place, choices, located
from viscometer.tables.cells import Cell, Row, Unreadable, text_of
from viscometer.tables.entries import entry_of
from viscometer.tables.grid import CellRange, Grid, place_in
from viscometer.tables.headers import Header, Vocabulary
from viscometer.tables.identity import IDENTITY, PARTICULARS, identity_in
from viscometer.tables.numbers import is_number

SETTINGS = ("rig", "decimal")


@dataclass(frozen=True)
class Constant:
    """A column that is given once. `place` says where, and `text` is its line as a note."""

    header: Header
    cell: Cell
    place: Place
    text: str = ""


@dataclass(eq=False)
class Preamble:
    """`notes` holds the text of every line that is no setting, those of the constants included."""

    settings: dict[str, str] = field(default_factory=dict)
    constants: dict[str, Constant] = field(default_factory=dict)
    notes: list[str | Constant] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    identity: dict[str, str] = field(default_factory=dict)


def joined(row: Row, delimiter: str | None) -> str:
    """A line of prose that the delimiter may have cut into cells."""
    cells = [text for cell in row if (text := text_of(cell))]

    return (", " if delimiter == "," else " ").join(cells).lstrip("# ")


def read_preamble(
    name: str,
    grid: Grid,
    header_line: int,
    vocabulary: Vocabulary,
    cells: CellRange | None = None,
    tables: Sequence[CellRange] = (),
) -> Preamble:
    """A constant may be stated again after another of the sheet's `tables`."""
    preamble = Preamble()
    stated: set[str] = set()
    named: set[str] = set()

    for row, line in zip(grid.rows, grid.lines, strict=True):
        if line >= header_line:
            break
        if line in grid.struck_lines:
            continue

        place, note = place_in(name, line), joined(row, grid.delimiter)
        if any(
            table.has_line(line) and (table.last_line or line) < header_line for table in tables
        ):
            stated.clear()
            named.clear()
            preamble.notes.append(note)
            continue

        # Tables that stand side by side may each have their own constants.
        if cells and states_something(cells.part_of(row), vocabulary):
            row = cells.part_of(row)

        for key, text in identity_in(row, grid.delimiter):
            earlier = [preamble.identity[key]] if key in named else []
            preamble.identity[key] = "; ".join(dict.fromkeys([*earlier, text]))
            named.add(key)

        with located(place):
            key, value = key_and_value(row, grid.delimiter)
            _take(preamble, Constant(_label(key, value, vocabulary), value, place, note), stated)

    return preamble


def key_and_value(row: Row, delimiter: str | None) -> tuple[str, Cell]:
    """Split `# key: value`, or a label and a value that stand in cells of their own."""
    cells = [c for c in row if isinstance(c, Unreadable) or text_of(c).strip("#")]
    if not cells:
        return "", ""

    first = text_of(cells[0]).lstrip("# ")
    key, *rest = re.split(r"\s*[:=]\s*", first, maxsplit=1)
    values: list[Cell] = [*filter(None, rest), *cells[1:]]

    if len(values) == 1 or (values and isinstance(values[0], Unreadable)):
        return key, values[0]

    # An unquoted decimal comma cuts '75,4 cmHg' in two.
    texts = [text_of(value) for value in values]
    is_cut = delimiter == "," and len(texts) > 1 and is_number(texts[0]) and texts[1][:1].isdigit()

    return key, f"{texts[0]},{' '.join(texts[1:])}" if is_cut else " ".join(texts)


def _label(key: str, value: Cell, vocabulary: Vocabulary) -> Header:
    entry = entry_of(value)

    return vocabulary.understand_label(key, entry.unit if entry else "")


def states_something(row: Row, vocabulary: Vocabulary) -> bool:
    """Whether a row is a setting, or gives a column's one value."""
    key, value = key_and_value(row, None)
    header = _label(key, value, vocabulary)

    if header.name.casefold() in SETTINGS:
        return value != ""

    return _is_value(header, value) and (bool(header.kinds) or len(row) - row.count("") < 3)


def is_identity(key: str, vocabulary: Vocabulary) -> bool:
    """A method may have a column of such a name, as glass viscometers have `sample`."""
    return key.strip().casefold() in IDENTITY + PARTICULARS and not vocabulary.find(key)


def outside_constant(
    key: str, value: str | float, place: Where, vocabulary: Vocabulary
) -> Constant:
    """A constant from outside the sheet. Unlike a line above the header, it cannot be a note."""
    header = vocabulary.understand(key)

    with located(place):
        if header.column is None:
            known = [*(column.name for column in vocabulary.columns), *SETTINGS]
            known += [*IDENTITY, *PARTICULARS]
            raise InputError(f"there is no column '{key}'.", choices(key, dict.fromkeys(known)))

        if not isinstance(value, str) and header.kinds and not header.unit:
            header = replace(header, unit=header.kinds[0].si)
        if not _is_value(header, value):
            unit = f", with a unit such as {header.kinds[0].examples}" if header.kinds else ""
            raise InputError(f"'{value}' is no {header.name}.", f"Give its value{unit}.")

    return Constant(header, value, as_place(place))


def _is_value(header: Header, value: Cell) -> bool:
    if header.column is None or not text_of(value):
        return False

    return not header.kinds or entry_of(value) is not None


def _take(preamble: Preamble, line: Constant, stated: set[str]) -> None:
    header, text = line.header, text_of(line.cell)
    key = header.name.casefold()

    if isinstance(line.cell, Unreadable) and header.column:
        raise InputError(line.cell.reason, line.cell.remedy, header.name)

    if text and key in SETTINGS:
        if key in stated and preamble.settings[key] != text:
            raise InputError(f"'{key}' is given twice above the header.", "Keep one.")
        preamble.settings[key] = text
        stated.add(key)
    elif _is_value(header, line.cell):
        if header.name in stated:
            raise InputError(f"{header.name} is given twice above the header.", "Keep one.")
        preamble.constants[header.name] = line
        preamble.notes.append(line)
        stated.add(header.name)
    elif line.text:
        preamble.notes.append(line.text)
        if text and header.column:
            what = f"'{text}' is no {header.name}, so the line is kept as a note."
            place = replace(line.place, column=header.name)
            preamble.warnings.append(Problem("unknown-column", what, where=place))
