"""A file's cells before anything is known of their meaning, and how a user points at them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from viscometer.problems import InputError, Place

# What a cell can hold, whatever kind of file it came from.


@dataclass(frozen=True)
class Unreadable:
    """A workbook's cell that holds no value, with the reason and the remedy."""

    reason: str
    remedy: str


@dataclass(frozen=True)
class Percent:
    """A workbook's number that is formatted as a percentage: 0.005 shows as 0.5 %."""

    fraction: float


@dataclass(frozen=True)
class Duration:
    """A workbook's time of day or duration. `text` is how it reads in a column of notes."""

    seconds: float
    shows_seconds: bool
    text: str


@dataclass(frozen=True)
class Formatted:
    """A workbook's number to which its format adds text, so that it shows as `text`.

    `unit` is the text after the number. It is None where the cell no longer shows as a quantity.
    """

    number: float
    unit: str | None
    text: str


class Padded(float):
    """A workbook's whole number whose format puts zeros before it. As a name, it is `text`."""

    text: str


# A blank cell is "". A date is its text.
Cell: TypeAlias = str | float | Percent | Duration | Formatted | Unreadable
Row: TypeAlias = Sequence[Cell]


def text_of(cell: Cell) -> str:
    if isinstance(cell, Percent):
        cell = cell.fraction

    if isinstance(cell, float):
        if isinstance(cell, Padded):
            return cell.text
        return "" if cell != cell else f"{cell:.15g}"
    if isinstance(cell, Duration | Formatted):
        return cell.text

    return "" if isinstance(cell, Unreadable) else str(cell).strip()


# A file's cells before anything is known of their meaning, and the names of their places.

HEAD_ROWS = 200  # how far down the header may stand


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of cells with their line numbers. A worksheet has a title and no delimiter.

    A table that was turned upright stood in the sheet's `turned_lines`. Its `lines` are then the
    numbers of the sheet's columns. Cells are named by line and column: `erased` has what the wholly
    struck ones held, and `spanned` the value of the merged cell that covers them from the left.
    Conditional formatting may strike or rewrite the `conditional` blocks of lines and columns.
    """

    rows: list[Row]
    lines: Sequence[int]
    delimiter: str | None = None
    worksheet: str | None = None
    struck_lines: frozenset[int] = frozenset()
    hidden_lines: frozenset[int] = frozenset()
    hidden_columns: frozenset[int] = frozenset()
    struck_cells: frozenset[tuple[int, int]] = frozenset()
    erased: Mapping[tuple[int, int], Cell] = field(default_factory=dict)
    spanned: Mapping[tuple[int, int], Cell] = field(default_factory=dict)
    conditional: Sequence[tuple[range, range]] = ()
    turned_lines: range | None = None


@dataclass(frozen=True)
class CellRange:
    """A block of cells. Columns count from 0 and lines from 1, and an open end is None."""

    first_column: int
    last_column: int
    first_line: int | None = None
    last_line: int | None = None

    def __str__(self) -> str:
        start = f"{column_letters(self.first_column)}{self.first_line or ''}"

        return f"{start}:{column_letters(self.last_column)}{self.last_line or ''}"

    def has_line(self, line: int) -> bool:
        return (self.first_line or 1) <= line <= (self.last_line or line)

    def part_of(self, row: Row) -> Row:
        """The row with blanks in place of the cells on the left, so that no cell moves."""
        return [*[""] * self.first_column, *row[self.first_column : self.last_column + 1]]


def place_in(sheet: str, line: int | None = None, column: str | None = None) -> Place:
    """The place of a whole sheet, of one of its lines, or of a cell."""
    words = ", ".join(filter(None, (sheet, f"line {line}" if line else "", column)))

    return Place(words, sheet, line, column)


def place_of_row(sheet: str, line: int, is_turned: bool) -> Place:
    """The place of a table's row, which is a column of the sheet if the table was turned."""
    if is_turned:
        return Place(f"{sheet}, column {column_letters(line - 1)}", sheet)

    return place_in(sheet, line)


def parse_range(text: str) -> CellRange:
    corner = r"([A-Z]{1,3})([1-9]\d{0,6})?"
    match = re.fullmatch(f"{corner}:{corner}", re.sub(r"[\s$]", "", text).upper())
    if match is None:
        raise InputError(f"'{text}' is no range of cells.", "Write it like A2:L72, A2:L or A:C.")

    first_line, last_line = (int(line) if line else None for line in (match[2], match[4]))
    found = CellRange(column_number(match[1]), column_number(match[3]), first_line, last_line)
    if found.first_column > found.last_column or (last_line and last_line < (first_line or 1)):
        raise InputError(f"the range {text} runs backwards.", "Give its top left cell first.")

    return found


def column_number(letters: str) -> int:
    places = enumerate(reversed(letters.upper()))

    return sum((ord(letter) - ord("A") + 1) * int(26**place) for place, letter in places) - 1


def column_letters(column: int) -> str:
    letters = ""
    column += 1
    while column:
        column, remainder = divmod(column - 1, 26)
        letters = chr(ord("A") + remainder) + letters

    return letters


def cell_name(column: int, line: int) -> str:
    """A spreadsheet's name for a cell, from its column counted from 0."""
    return f"{column_letters(column)}{line}"


@dataclass(frozen=True)
class Selection:
    """Where the table is, what its columns are called, and the constants that it lacks.

    A constant is text with its unit, or a number in SI units. `exclude` holds the reason for each
    point that is set aside, by its label.
    """

    worksheet: str | None = None
    cells: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, str | float] = field(default_factory=dict)
    exclude: Mapping[str, str] = field(default_factory=dict)


WHOLE_FILE = Selection()
