"""What the readers of workbooks give, and what its fonts make of a cell."""

import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from viscometer.releases import Rule
from viscometer.tables.cells import Cell, Unreadable
from viscometer.tables.grid import column_number
from viscometer.tables.numbers import is_number
from viscometer.tables.workbooks.number_formats import NumberFormat, ShownAs

MOST_CHARACTERS = 131_072  # in one cell, as in a CSV file
MOST_COLUMNS = 16_384

NO_VALUE = Unreadable(
    "the cell holds a formula with no stored value.",
    "Open the workbook in a spreadsheet program and save it, or type the number.",
)
NEVER_COMPUTED = Unreadable(
    "the cell holds a formula that was never computed, with 0 stored in its place.",
    "Open the workbook in a spreadsheet program, recalculate all cells and save it, or type the "
    "number.",
)
ERROR = Unreadable("the cell's formula gives an error.", "Mend it, or type the number.")

_BLOCK = re.compile(r"([A-Z]{0,3})(\d*)(?::([A-Z]{0,3})(\d*))?")
_RAISED = str.maketrans("0123456789+-−–oO", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁻°°")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_EXPONENT = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻", "0123456789+-")
_POWER_OF_TEN = re.compile(r"(^[-+−]?|(?<=\d) ?[×xX*·⋅∙] ?)10([⁺⁻]?[⁰¹²³⁴-⁹]+)(?![\d.,⁰¹²³⁴-⁹])")


class Font(NamedTuple):
    """`shift` is 1 for raised text, and -1 for lowered text."""

    is_struck: bool = False
    shift: int = 0


class CellStyle(NamedTuple):
    number_format: NumberFormat = ()
    font: Font = Font()


PLAIN = CellStyle()

# Pieces of text, each with its font, or with None where it has the cell's.
Runs: TypeAlias = list[tuple[str, Font | None]]


@dataclass(frozen=True)
class Struck:
    """A cell that is struck through, as a `whole` and with only what is `left`."""

    whole: Cell
    left: Cell = ""


# The lines that hold the same cells (several only in ODS), and those cells by column from 0.
FilledRow: TypeAlias = tuple[range, dict[int, Cell | Struck]]


@dataclass
class SheetLayout:
    """What is hidden and merged in a worksheet. A block is its lines and its columns.

    Conditional formatting may strike out the `conditional` blocks, or change what they show.
    """

    hidden_lines: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    merges: list[tuple[range, range]] = field(default_factory=list)
    conditional: list[tuple[range, range]] = field(default_factory=list)


class Worksheet(NamedTuple):
    """The rows are read only when they are asked for, and the layout is filled in meanwhile."""

    name: str
    is_hidden: bool
    rows: Iterator[FilledRow]
    layout: SheetLayout


def in_style(cell: Cell, style: CellStyle) -> Cell | Struck:
    """Strike a cell, and add what its format adds to a number that is stored as text."""
    for section in style.number_format[-1:] if isinstance(cell, str) else ():
        if section.shown is ShownAs.TEXT and is_number(cell):
            cell = "".join(str(cell) if kind == "whole" else text for kind, text in section.tokens)

    return Struck(cell) if style.font.is_struck and cell != "" else cell


def changes_reading(style: CellStyle) -> bool:
    return style.font.is_struck or any(s.shown is not ShownAs.NUMBER for s in style.number_format)


def blocks_in(references: str) -> Iterator[tuple[range, range]]:
    """Read a list of ranges, such as "A1:B2 C5 D:D" or "Run.A1:Run.B2", as lines and columns."""
    plain = re.sub(r"'[^']*'|(?<![^\s:])[^\s:.']+(?=\.)|[$.]", "", references.upper())

    for ends in filter(None, map(_BLOCK.fullmatch, plain.split())):
        left, top, right, bottom = ends.groups() if ":" in ends[0] else ends.groups()[:2] * 2
        columns = range(column_number(left or "A"), column_number(right or "XFD") + 1)
        yield range(int(top or 1), int(bottom or sys.maxsize - 1) + 1), columns


def runs_of(text: str, starts: Sequence[tuple[int, Font]]) -> Runs:
    """Cut a text where its fonts start, at places that count in UTF-16 as Excel does."""
    units = text.encode("utf-16-le", "surrogatepass")
    edges = sorted([0, *(2 * start for start, _ in starts), len(units)])
    pieces = (units[start:end].decode("utf-16-le", "replace") for start, end in pairwise(edges))

    return list(zip(pieces, [None, *(font for _, font in starts)], strict=True))


@Rule
def text_cell(runs: Runs, font: Font) -> Cell | Struck:
    """Join runs of text as they show in a cell that has this font."""
    pieces = [(text, own or font) for text, own in runs]
    whole = _joined(pieces)
    if not any(own.is_struck and text.strip() for text, own in pieces):
        return whole

    return Struck(whole, _joined([each for each in pieces if not each[1].is_struck]).strip())


def _joined(pieces: Sequence[tuple[str, Font]]) -> str:
    if len({font.shift for text, font in pieces if text.strip()}) < 2:
        return "".join(text for text, _ in pieces)

    shown = [""]
    for text, font in pieces:
        if font.shift > 0:
            text = text.translate(_RAISED)
        elif font.shift < 0 and re.search(r"[\d.,₀-₉]$", shown[-1]):  # N₂ stays the name N2
            text = text.translate(_LOWERED)
        shown += [text] * bool(text)

    return _POWER_OF_TEN.sub(_with_exponent, "".join(shown))


def _with_exponent(power: re.Match[str]) -> str:
    factor = f"{power[1]}1" if power.start() == 0 else ""

    return f"{factor}e{power[2].translate(_EXPONENT)}"


def iso_text(stored: str) -> str:
    """How a date or time that is stored in ISO 8601 reads as a note."""
    for kind in (date, datetime, time):
        try:
            moment = kind.fromisoformat(stored)
        except ValueError:
            continue
        return stored if getattr(moment, "tzinfo", None) else str(moment)

    return stored
