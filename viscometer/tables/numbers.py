"""Numbers as people write them: in any locale, with a unit or a ±, or like a clock."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import cast

import numpy as np

from viscometer.problems import InputError, Problem
from viscometer.releases import Rule
from viscometer.tables import units
from viscometer.tables.cells import Cell, Duration, Formatted, Percent, Unreadable, text_of
from viscometer.tables.units import Kind, Unit, listed_unit, parse_unit
from viscometer.uncertainty.dual import Array

# Numbers as they are written around the world, without a guess where two readings fit.

_SURELY_A_NUMBER = re.compile(r"-?[0-9]{1,30}(\.[0-9]{1,30})?(e[+-]?[0-9]{1,2})?")
_SIGNS = str.maketrans(dict.fromkeys("−–‐‑‒", "-") | dict.fromkeys("\u200b\u200e\u200f"))
_BLANKS = {"", "-", "—", "nan", "n/a", "na", "null", "none"}

_EXPONENT = r"(?:e[+-]?\d+)?"


def _number_pattern(mark: str, other: str) -> re.Pattern[str]:
    """Match a number with this decimal mark, whose digits the other mark or spaces may group."""
    in_threes = rf"[1-9]\d{{0,2}}(?:[{other} '’]\d{{3}})+"
    in_lakhs = rf"[1-9]\d?(?:[{other}]\d\d)+[{other}]\d{{3}}"
    fraction = rf"[{mark}](?:\d{{3}}(?: \d{{3}})* \d{{1,3}}|\d*)"
    digits = rf"(?:\d+|{in_threes}|{in_lakhs})(?:{fraction})?|[{mark}]\d+"

    return re.compile(rf"[+-]?(?:{digits}){_EXPONENT}", re.ASCII)


_WITH_MARK = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_NUMBER_THEN_UNIT = re.compile(rf"([+-]?[\d.,'’ ]*\d[.,]?{_EXPONENT})(?!/)\s*(.*)", re.I | re.S)
_RECIPROCAL_UNIT = re.compile(r"([^a-df-zA-DF-Zµμ]*\d)\s*((?:\s1)?\s*/\D+)", re.S)
_PLAIN = b"0123456789eE+- \n"


@dataclass(eq=False)
class Numbers:
    """A column of numbers. NaN is a blank cell, or one whose row is in `faults`.

    `grouped` lists the cells whose one separator was taken for digit grouping.
    """

    values: Array
    faults: dict[int, Problem] = field(default_factory=dict)
    grouped: list[int] = field(default_factory=list)


def tidy(text: str) -> str:
    """Plain digits, signs and spaces; Excel's ways of marking a number as text removed."""
    # Normalising would turn 10² into 102.
    if not text.isascii() and not any(unicodedata.category(c) == "No" for c in text):
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)

    text = text.strip()
    if text.startswith('="'):
        text = re.sub(r'^="(.*)"$', r"\1", text)

    return text.removeprefix("'").strip()


def readings(text: str) -> dict[str, float]:
    """The number that tidy `text` is with a decimal point, and with a decimal comma."""
    found = {}

    for mark, pattern in _WITH_MARK.items():
        if len(text) < 400 and pattern.fullmatch(text.lower()):
            number = float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))
            if math.isfinite(number):
                found[mark] = number

    return found


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(_SURELY_A_NUMBER.fullmatch(cell) or readings(tidy(cell)))

    return isinstance(cell, int | float) and not isinstance(cell, bool) and math.isfinite(cell)


def is_blank(cell: object) -> bool:
    return not cell.strip() if isinstance(cell, str) else cell is None or cell != cell


@Rule
def split_quantity(text: str) -> tuple[str, str] | None:
    """The number and the unit of text such as `75.4 cmHg`."""
    text = text.strip().translate(_SIGNS).replace("\xa0", " ").replace("\u202f", " ")
    match = len(text) < 200 and (
        _RECIPROCAL_UNIT.fullmatch(text) or _NUMBER_THEN_UNIT.fullmatch(text)
    )
    if not match or re.match(r"[\d:.,+-]", match[2].strip().removeprefix("1/")):
        return None

    number, unit = match[1].strip(), match[2].strip()
    if unit.startswith("/"):
        number = re.sub(r"\s+1$", "", number)

    return (number, unit) if readings(number) else None


def parse_quantity(text: str, *kinds: Kind) -> tuple[float, Unit]:
    """The number as it is written, and its unit."""
    parts = split_quantity(text)
    if parts is None:
        raise InputError(f"'{text}' is not a number with a unit.", "Write it like '56.23 cm'.")

    column = parse_column([parts[0]], table_marks=set())
    if column.faults:
        raise InputError(column.faults[0].what, "Use a decimal point.")

    return float(column.values[0]), parse_unit(parts[1], *kinds)


def parse_si(text: str, *kinds: Kind) -> float:
    number, unit = parse_quantity(text, *kinds)

    return float(unit.to_si(number))


def decimal_marks(cells: Sequence[object] | Array) -> set[str]:
    """The decimal marks of those cells that can be read in one way only."""
    texts = cast("Sequence[str]", cells)
    try:
        joined = "\n".join(texts)
    except TypeError:  # a workbook's cells are not all text
        texts = [cell for cell in cells if isinstance(cell, str)]
        joined = "\n".join(texts)

    possible = {mark for mark in ".," if mark in joined}
    marks: set[str] = set()
    seen: set[str] = set()

    for text in texts if possible else ():
        if text not in seen and ("," in text or "." in text):
            seen.add(text)
            found = readings(tidy(text))
            if len(found) == 1:
                marks |= found.keys()
            if marks >= possible:
                break

    return marks


def parse_column(
    cells: Sequence[Cell] | Array, table_marks: set[str], is_stated: bool = False
) -> Numbers:
    """Read a column. Its own decimal marks settle 1,234 and 1.234, or else the table's.

    A mark that the file `is_stated` to use needs no bearing out.
    """
    plain = _plain_column(cells, table_marks)
    if plain is not None:
        return Numbers(plain)

    column = Numbers(np.full(len(cells), np.nan))
    twofold = {}

    for row, cell in enumerate(cells):
        if isinstance(cell, str):
            text = tidy(cell)
            found = readings(text)
            if len(set(found.values())) == 2:
                twofold[row] = (text, found)
            elif found:
                column.values[row] = next(iter(found.values()))
            elif text.lower() not in _BLANKS:
                column.faults[row] = _not_a_number(cell)
        elif is_number(cell):
            column.values[row] = cell
        elif not is_blank(cell):
            column.faults[row] = _not_a_number(cell)

    if twofold and is_stated:
        (mark,) = table_marks
        column.values[list(twofold)] = [found[mark] for _, found in twofold.values()]
    elif twofold:
        _settle(column, twofold, decimal_marks(cells) or table_marks)
    return column


def _not_a_number(cell: Cell) -> Problem:
    if isinstance(cell, Unreadable):
        return Problem("bad-row", cell.reason, cell.remedy)
    if isinstance(cell, Formatted):
        what = f"the cell's number format shows {cell.number:.15g} as '{cell.text[:60]}'."
        return Problem("bad-row", what, "Give it the format General, and check its value.")

    what = f"'{text_of(cell)[:60]}' is not a number."
    return Problem("bad-row", what, "Type it alone, in the header's unit.")


def _plain_column(cells: Sequence[Cell] | Array, marks: set[str]) -> Array | None:
    """Read a column at once if it holds only digits and the table's mark, or else return None."""
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "f":
        return None if np.isinf(cells).any() else cells.astype(float)

    texts = cast("Sequence[str]", cells)
    try:
        # join() refuses any cell that is no text, and encode() any that is not ASCII.
        joined = "\n".join(texts)
        if joined.encode("ascii").translate(None, _PLAIN + (b"," if marks == {","} else b".")):
            return None

        texts = [cell.replace(",", ".") for cell in texts] if "," in joined else texts
        texts = texts if all(texts) else [text or "nan" for text in texts]
        values = np.fromiter(map(float, texts), float, len(texts))
    except (TypeError, ValueError):
        return None

    return None if np.isinf(values).any() else values


def _settle(
    column: Numbers, twofold: dict[int, tuple[str, dict[str, float]]], marks: set[str]
) -> None:
    """Read the cells such as 1,234. The size of the column's other numbers can veto a reading."""

    def is_grouped(text: str) -> bool:
        return len(marks) == 1 and not any(mark in text for mark in marks)

    for row, (text, found) in twofold.items():
        if not is_grouped(text) and (len(marks) == 1 or "." in text):
            column.values[row] = min(found.values(), key=abs)

    others = np.abs(column.values[~np.isnan(column.values)])
    typical = float(np.median(others)) if others.size else None

    for row in [row for row in twofold if np.isnan(column.values[row])]:
        text, found = twofold[row]
        as_decimal, as_grouped = sorted(found.values(), key=abs)

        if is_grouped(text) and (typical is None or typical > math.sqrt(as_decimal * as_grouped)):
            column.values[row] = as_grouped
            column.grouped += [row] * (typical is None)
        else:
            column.faults[row] = Problem(
                "bad-row",
                f"'{text}' could be {as_decimal:g} or {as_grouped:g}.",
                "Write it as the other numbers are, or put '# decimal: comma' or "
                "'# decimal: point' above the header.",
            )


# Cells that say more than a number: a unit, an uncertainty, or the reading of a clock.

_PLUS_MINUS = re.compile(r"±|\+/?[-−]")
_SECONDS = r"([0-5]\d(?:[.,]\d+)?)"
_WITH_COLONS = re.compile(rf"(?:(\d{{1,4}}):(?=[0-5]?\d:))?(\d{{1,4}}):{_SECONDS}")
# As a stopwatch shows it: 3'36"37
_WITH_PRIMES = re.compile(r"(\d{1,4})['′’]\s*([0-5]?\d(?:[.,]\d+)?)(?:[\"″”]|''|′′|’’)(\d*)")
_CLOCK_FORM = re.compile(r"(hh?:)?(mm?|min)(:(ss?|sec)([.,][s0]+)?)?", re.IGNORECASE)


@dataclass(frozen=True)
class CellEntry:
    """A cell's number, unit and uncertainty. Numbers in text are still as they were typed."""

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


def entry_of(cell: Cell) -> CellEntry | None:
    """Read `20`, `20 Pa`, `20 ± 2`, `20 ± 2 Pa`, `(20 ± 2) Pa` or `20 Pa ± 1 %`."""
    if isinstance(cell, Percent):
        return CellEntry(100 * cell.fraction, "%")
    if isinstance(cell, Formatted):
        return CellEntry(cell.number, cell.unit) if cell.unit else None
    if not isinstance(cell, str):
        return CellEntry(cell) if isinstance(cell, float) and is_number(cell) else None

    text = re.sub(r"^\((.*(?:±|\+/?-).*?)\)", r"\1", cell.strip()) if len(cell) < 200 else ""
    value, *spread = (split_quantity(part) for part in _PLUS_MINUS.split(text, maxsplit=1))

    if value is None or not spread:
        return value and CellEntry(*value)
    if spread[0] is None:
        return None

    u, u_unit = spread[0]

    return CellEntry(value[0], value[1] or ("" if u_unit == "%" else u_unit), u, u_unit)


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
    """Say whether a cell in a column of these kinds is meant as a number, and not as a remark."""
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
