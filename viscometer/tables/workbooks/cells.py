"""What the workbook formats share: how a stored number and its number format make a cell."""

import math
import re
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from enum import Enum, auto
from functools import lru_cache
from typing import TypeAlias

from viscometer.tables.cells import Cell, Duration, Percent, Unreadable

# The lines that hold the same cells (several only in ODS), and those cells by column from 0.
FilledRow: TypeAlias = tuple[range, dict[int, Cell]]
# A worksheet's name, and its rows, which are read only when they are asked for.
Worksheet: TypeAlias = tuple[str, Iterator[FilledRow]]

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

_DAY = 86_400

# The formats that a workbook names by number alone (ECMA-376, part 1, 18.8.30).
_BUILT_IN = {
    9: "0%",
    10: "0.00%",
    14: "mm-dd-yy",
    15: "d-mmm-yy",
    16: "d-mmm",
    17: "mmm-yy",
    18: "h:mm AM/PM",
    19: "h:mm:ss AM/PM",
    20: "h:mm",
    21: "h:mm:ss",
    22: "m/d/yy h:mm",
    45: "mm:ss",
    46: "[h]:mm:ss",
    47: "mmss.0",
}
# Quoted and escaped characters, padding, colours, conditions and locales.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?!(?:h+|m+|s+)\])[^\]]*\]|am/pm|a/p')


class ShownAs(Enum):
    """What a number format makes of a number."""

    NUMBER = auto()
    PERCENT = auto()
    DATE = auto()
    CLOCK = auto()
    ELAPSED = auto()


# What a cell's number is shown as, and whether its seconds are shown.
Style: TypeAlias = tuple[ShownAs, bool]
PLAIN: Style = (ShownAs.NUMBER, False)


def style_of(format_number: int, own_formats: dict[int, str]) -> Style:
    """The style that an Excel format stands for, given the codes that the workbook defines."""
    return _style_of_code(own_formats.get(format_number, _BUILT_IN.get(format_number, "")))


@lru_cache(maxsize=256)
def _style_of_code(code: str) -> Style:
    symbols = _LITERALS.sub("", code.lower()).partition(";")[0]

    if "[" in symbols:
        return ShownAs.ELAPSED, "s" in symbols
    if "d" in symbols or "y" in symbols:
        return ShownAs.DATE, "s" in symbols
    if "h" in symbols or "s" in symbols:
        return ShownAs.CLOCK, "s" in symbols
    if "m" in symbols:
        return ShownAs.DATE, False

    return (ShownAs.PERCENT, False) if "%" in symbols else PLAIN


def number_cell(number: float, style: Style, from_1904: bool) -> Cell:
    """The cell for a number of an Excel workbook, where dates and times count in days."""
    shown, shows_seconds = style
    if shown is ShownAs.NUMBER or not math.isfinite(number):
        return number
    if shown is ShownAs.PERCENT:
        return Percent(number)

    try:
        span = timedelta(milliseconds=math.floor(number * _DAY * 1000 + 0.5))
        text = str(span if shown is ShownAs.ELAPSED else _moment(span, number, from_1904))
    except OverflowError:  # beyond the calendar, so it is no date
        return number

    if shown is ShownAs.ELAPSED or (shown is ShownAs.CLOCK and number < 1):
        return Duration(round(number * _DAY, 6), shows_seconds, text)
    return text


def _moment(span: timedelta, days: float, from_1904: bool) -> date | time:
    # Excel counts a 29 February 1900, which did not exist, as day 60.
    epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 31 if days < 60 else 30)
    moment = epoch + span

    if days < 1:
        return moment.time()
    return moment.date() if days.is_integer() else moment


def iso_text(stored: str) -> str:
    """How a date or time that is stored in ISO 8601 reads as a note."""
    for kind in (date, datetime, time):
        try:
            moment = kind.fromisoformat(stored)
        except ValueError:
            continue
        return stored if getattr(moment, "tzinfo", None) else str(moment)

    return stored
