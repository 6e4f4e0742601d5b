"""Cells that say more than a number: a unit, an uncertainty, or the reading of a clock."""

import re
from dataclasses import dataclass

from viscometer.releases import Rule
from viscometer.tables import units
from viscometer.tables.cells import Cell, Duration, Formatted, Percent, Unreadable
from viscometer.tables.numbers import is_number, split_quantity, tidy
from viscometer.tables.units import Kind, listed_unit

_PLUS_MINUS = re.compile(r"±|\+/?[-−]")
_SECONDS = r"([0-5]\d(?:[.,]\d+)?)"
_WITH_COLONS = re.compile(rf"(?:(\d{{1,4}}):(?=[0-5]?\d:))?(\d{{1,4}}):{_SECONDS}")
# As a stopwatch shows it: 3'36"37
_WITH_PRIMES = re.compile(r"(\d{1,4})['′’]\s*([0-5]?\d(?:[.,]\d+)?)(?:[\"″”]|''|′′|’’)(\d*)")
_CLOCK_FORM = re.compile(r"(hh?:)?(mm?|min)(:(ss?|sec)([.,][s0]+)?)?", re.IGNORECASE)


@dataclass(frozen=True)
class Entry:
    """A number with what its cell adds to it. Text numbers are still as they were typed."""

    number: str | float
    unit: str = ""
    u: str | None = None
    u_unit: str = ""


@dataclass(frozen=True)
class Clock:
    """An elapsed time, with two parts taken as minutes and seconds.

    It is `doubtful` where a spreadsheet may have taken minutes and seconds for hours and minutes.
    """

    seconds: float
    parts: int
    doubtful: bool = False


def entry_of(cell: Cell) -> Entry | None:
    """Read `20`, `20 Pa`, `20 ± 2`, `20 ± 2 Pa`, `(20 ± 2) Pa` or `20 Pa ± 1 %`."""
    if isinstance(cell, Percent):
        return Entry(100 * cell.fraction, "%")
    if isinstance(cell, Formatted):
        return Entry(cell.number, cell.unit) if cell.unit else None
    if not isinstance(cell, str):
        return Entry(cell) if isinstance(cell, float) and is_number(cell) else None

    text = re.sub(r"^\((.*(?:±|\+/?-).*?)\)", r"\1", cell.strip()) if len(cell) < 200 else ""
    value, *spread = (split_quantity(part) for part in _PLUS_MINUS.split(text, maxsplit=1))

    if value is None or not spread:
        return value and Entry(*value)
    if spread[0] is None:
        return None

    u, u_unit = spread[0]

    return Entry(value[0], value[1] or ("" if u_unit == "%" else u_unit), u, u_unit)


def clock_of(cell: Cell) -> Clock | None:
    if isinstance(cell, Duration):
        return _of_three_parts(cell.seconds, cell.shows_seconds)
    if not isinstance(cell, str) or len(cell) > 30:
        return None

    if match := _WITH_COLONS.fullmatch(tidy(cell)):
        seconds = 60 * int(match[2]) + float(match[3].replace(",", "."))
        if match[1] is None:
            return Clock(seconds, parts=2)
        return _of_three_parts(3600 * int(match[1]) + seconds, shows_seconds=True)

    if match := _WITH_PRIMES.fullmatch(cell.strip()):
        seconds = float(match[2].replace(",", ".")) + float(f"0.{match[3]}")
        return Clock(60 * int(match[1]) + seconds, parts=0)

    return None


def clock_form(unit: str) -> str | None:
    """Give the parts of a unit such as mm:ss, as "ms", "hm" or "hms"."""
    match = _CLOCK_FORM.fullmatch(unit.replace(" ", "")) if ":" in unit else None

    return match and "h" * bool(match[1]) + "m" + "s" * bool(match[3])


@Rule
def is_reading(cell: Cell, kinds: tuple[Kind, ...] = units.KINDS) -> bool:
    """Whether a cell in a column of these kinds is meant as a number, and not as a remark."""
    if cell == "":
        return False
    if isinstance(cell, str) and cell.replace(".", "", 1).isdecimal():
        return True
    if is_number(cell) or isinstance(cell, Unreadable | Percent | Formatted):
        return True

    if clock_of(cell):
        return units.TIME in kinds

    entry = entry_of(cell)
    return entry is not None and bool(entry.u or listed_unit(entry.unit, kinds))


def _of_three_parts(seconds: float, shows_seconds: bool) -> Clock:
    is_whole_minutes = round(seconds, 3) % 60 == 0

    return Clock(seconds, 3, is_whole_minutes and (seconds >= 3600 or not shows_seconds))
