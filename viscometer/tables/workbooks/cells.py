"""What a workbook's number formats and fonts make of a stored value."""

import math
import operator
import re
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum, auto
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from viscometer.releases import Rule
from viscometer.tables.cells import (
    Cell,
    Duration,
    Formatted,
    Padded,
    Percent,
    Unreadable,
    column_number,
)
from viscometer.tables.numbers import clock_of, is_number

HIDDEN = Unreadable("the cell's number format hides its value.", "Give it the format General.")

_DAY = 86_400
_EAST_ASIAN_DATES = (*range(27, 32), 36, *range(50, 55), 57, 58)
_THAI_DATES = (*range(71, 75), 77, 81)

# The formats that a workbook names by number alone. Those that are left out only round.
_BUILT_IN = {
    **dict.fromkeys((9, 10, 67, 68), "0%"),
    **dict.fromkeys((*range(14, 18), 22, *_EAST_ASIAN_DATES, *_THAI_DATES), "yyyy-mm-dd"),
    **dict.fromkeys((18, 20, 32, 34, 55, 75), "h:mm"),
    **dict.fromkeys((19, 21, 33, 35, 56, 76), "h:mm:ss"),
    **dict.fromkeys((45, 47, 78, 80), "mm:ss"),
    **dict.fromkeys((46, 79), "[h]:mm:ss"),
}
_THAI_LETTERS = str.maketrans("วดปชนท", "dmyhms")
_TOKEN = re.compile(
    r"""
      "(?P<quoted>[^"]*)"? | \\(?P<escaped>.) | \[\$(?P<currency>[^\]\[-]*)[^\]\[]*\]
    | \[(?P<condition>[<>=]{1,2}\ *[-+]?\d*\.?\d+(?:e[-+]?\d+)?)\]
    | (?P<elapsed>\[(?:h+|m+|s+)\](?:[.,]0+)?) | (?P<seconds>s+(?:[.,]0+)?)
    | (?P<unseen>\[[^\]\[]*\] | [_*]. | am/pm | a/p | t(?=[0\#]))
    | (?P<whole>general | @ | [0\#?.,]{1,40}e[-+][0\#?]+
        | (?:[0\#?,]{1,40}(?:\\?\ |"\ "))?[0\#?]{1,40}\\?/[\d\#?]+)
    | (?P<digit>[0\#?]) | (?P<symbol>[.,%;]) | (?P<calendar>[ydhmeb]) | (?P<text>.)
    """,
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)
_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_LONGEST_CODE = 1000  # Excel allows 255 characters
_GROUPING = re.compile(r"(?<![\d.,])\d{0,3}(?:[\s'’]\d{3})+(?![\d'’\"″])")
_SHOWN = re.compile(r"[+±]?\s*(-?)\s*(\d*[.,]?\d+(?:[eE][-+]?\d+)?)\.?\s*([^\d\s:.,].*)?", re.S)

# A token is its kind and its text.
_Token: TypeAlias = tuple[str, str]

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


# What a number format makes of a stored number (ECMA-376, part 1, 18.8.30 and 18.8.31).
#
# A format that only rounds changes nothing. Any other is written out with all the number's digits,
# and what it then shows is read. An ODS file's number styles are turned into the same codes.


class ShownAs(Enum):
    """What a section of a number format makes of a number."""

    NUMBER = auto()
    PERCENT = auto()
    DATE = auto()
    CLOCK = auto()
    ELAPSED = auto()
    WRITTEN_OUT = auto()
    TEXT = auto()


@dataclass(frozen=True)
class FormatSection:
    """A part of a format, for the numbers that meet its condition. It scales by 10 ** `power`."""

    shown: ShownAs
    shows_seconds: bool = False
    tokens: tuple[_Token, ...] = ()
    power: int = 0
    condition: tuple[str, float] | None = None
    least_digits: int = 0  # of a whole number, which zeros fill up


# A format that only rounds has no sections.
NumberFormat: TypeAlias = tuple[FormatSection, ...]


@Rule
def format_of(format_number: int, own_codes: dict[int, str]) -> NumberFormat:
    """Find an Excel format by its number, given the codes that the workbook defines."""
    return parse_format(own_codes.get(format_number, _BUILT_IN.get(format_number, "")))


@lru_cache(maxsize=256)
def parse_format(code: str) -> NumberFormat:
    parts: list[list[_Token]] = [[]]
    for match in _TOKEN.finditer(code[:_LONGEST_CODE]):
        kind = str(match.lastgroup)
        if match[0] == ";":
            parts.append([])
        elif kind == "text" and match[0] != (letter := match[0].translate(_THAI_LETTERS)):
            parts[-1].append(("seconds" if letter == "s" else "calendar", letter))
        elif kind != "unseen":
            is_literal = kind in ("quoted", "escaped", "currency")
            parts[-1].append(("text" if is_literal else kind, match[kind]))

    last = parts.pop() if ("whole", "@") in parts[-1] else []
    adds_text = any(kind == "text" and text.strip() for kind, text in last)
    for_text = (FormatSection(ShownAs.TEXT, tokens=tuple(last)),) if adds_text else ()
    if len(parts) == 1 and not parts[0]:
        return for_text

    sections = tuple(_section(tokens) for tokens in parts[:3])
    pads = any(section.least_digits > 1 for section in sections)
    only_rounds = len(sections) == 1 and sections[0].shown is ShownAs.NUMBER and not pads

    return for_text if only_rounds else sections + for_text


def _section(tokens: list[_Token]) -> FormatSection:
    condition = None
    for kind, text in tokens:
        if kind == "condition" and (sign := text[: -len(text.lstrip("<>="))]) in _COMPARISONS:
            condition = sign, float(text.removeprefix(sign))

    tokens = [token for token in tokens if token[0] != "condition"]
    kinds = {kind for kind, _ in tokens}
    if kinds & {"elapsed", "seconds", "calendar"} and not kinds & {"digit", "whole"}:
        letters = "".join(text for kind, text in tokens if kind != "text").lower()
        return FormatSection(_kind_of_time(letters), "s" in letters, condition=condition)

    tokens, thousands = _without_commas(tokens)
    percents = tokens.count(("symbol", "%"))
    added = "".join(
        text for kind, text in tokens if kind not in ("digit", "whole") and text != "."
    ).strip()

    shown = ShownAs.WRITTEN_OUT
    is_whole = kinds & {"digit", "whole"} and not thousands and ("text", ".") not in tokens
    if is_whole and added == "%" * percents and percents < 2:
        shown = ShownAs.PERCENT if percents else ShownAs.NUMBER

    power = 2 * bool(percents) - 3 * thousands
    zeros = 0 if ("symbol", ".") in tokens else tokens.count(("digit", "0"))

    return FormatSection(shown, False, tuple(tokens), power, condition, zeros)


def _kind_of_time(letters: str) -> ShownAs:
    if "[" in letters:
        return ShownAs.ELAPSED

    is_clock = set(letters) & set("hs") and not set(letters) & set("dy")
    return ShownAs.CLOCK if is_clock else ShownAs.DATE


def _without_commas(tokens: list[_Token]) -> tuple[list[_Token], int]:
    """Drop the commas that follow a digit, and count those of them that divide by 1000."""
    kept: list[_Token] = []
    thousands = pending = 0

    for token in tokens:
        if token == ("symbol", ",") and kept and (kept[-1][0] != "text"):
            pending += 1
            continue

        thousands += 0 if token[0] == "digit" else pending
        pending = 0
        kept.append(token)

    return kept, thousands + pending


def number_cell(number: float, sections: NumberFormat, from_1904: bool = False) -> Cell:
    """Make the cell for a stored number. Dates and times count in days."""
    if sections and sections[-1].shown is ShownAs.TEXT:
        sections = sections[:-1]
    if not sections or not math.isfinite(number):
        return number

    section, shows_sign = _section_for(number, sections)
    if section.shown in (ShownAs.DATE, ShownAs.CLOCK, ShownAs.ELAPSED):
        return _time_cell(number, section, from_1904)
    if section.shown is ShownAs.WRITTEN_OUT or (number < 0 and not shows_sign):
        return _shown_cell(number, section, shows_sign)

    if section.shown is ShownAs.PERCENT:
        return Percent(number)

    return with_zeros(number, section.least_digits) if section.least_digits > 1 else number


@Rule
def with_zeros(number: float, digits: int) -> float:
    """Keep the zeros that a format such as 0000 puts before a whole number."""
    if number < 0 or number % 1:
        return number

    padded = Padded(number)
    padded.text = f"{number:0{digits}.0f}"

    return padded


def _section_for(number: float, sections: NumberFormat) -> tuple[FormatSection, bool]:
    """Choose the section, and say whether a minus is put before a negative number."""
    usual = [[], [(">=", 0.0)], [(">", 0.0), ("<", 0.0)]][len(sections) - 1]

    for index, section in enumerate(sections):
        condition = section.condition or (usual[index] if index < len(usual) else None)
        if condition is None:
            return section, len(sections) != 2 or sections[0].condition not in (None, *usual)

        sign, limit = condition
        if _COMPARISONS[sign](number, limit):
            return section, not (sign in ("<", "<=") and limit <= 0)

    return FormatSection(ShownAs.NUMBER), True


def _shown_cell(number: float, section: FormatSection, shows_sign: bool) -> Cell:
    text = "-" * (number < 0 and shows_sign) + _written_out(abs(number), section).strip()
    if not text.strip("-") and (number or not text):
        return HIDDEN
    if number == 0 and text in ("-", "–", "—"):  # as accountants write a zero
        return number
    if clock_of(text):
        return text

    plain = _GROUPING.sub(lambda digits: re.sub(r"\D", "", digits[0]), text).replace("−", "-")
    if number < 0:
        plain = re.sub(r"^\((.*)\)|^(.*\d)-$", r"-\1\2", plain)

    match = _SHOWN.fullmatch(plain)
    if match is None or (number < 0 and not match[1]):
        return Formatted(number, None, text)

    value = float(match[1] + match[2].replace(",", "."))
    unit = (match[3] or "").strip()
    if not unit:
        return value

    is_multiplier = section.power < 0 and unit in ("k", "K", "M", "m")
    is_unit = not is_multiplier and not re.match(r"[-/]\d", unit)

    return Formatted(value, unit, text) if is_unit else Formatted(number, None, text)


def _written_out(number: float, section: FormatSection) -> str:
    """Put all the digits of a number into a section's places, between its literal text."""
    digits = f"{Decimal(repr(number)).scaleb(section.power).normalize():f}"
    whole, _, fraction = digits.partition(".")
    tokens = section.tokens
    pieces = [digits if kind == "whole" else text for kind, text in tokens]

    point = tokens.index(("symbol", ".")) if ("symbol", ".") in tokens else len(tokens)
    places = [at for at, (kind, _) in enumerate(tokens) if kind == "digit"]
    before, after = [at for at in places if at < point], [at for at in places if at > point]
    if not places or (number == 0 and all(pieces[at] == "?" for at in places)):
        return "".join(piece for at, piece in enumerate(pieces) if at not in places)

    for at in reversed(before):
        taken = whole if at == before[0] else whole[-1:]
        whole = whole.removesuffix(taken)
        pieces[at] = taken or "0" * (pieces[at] == "0")
    for at in after:
        taken = fraction if at == after[-1] else fraction[:1]
        fraction = fraction.removeprefix(taken)
        pieces[at] = taken or "0" * (pieces[at] == "0")

    if not before:
        pieces[point] = f"{whole}."
    if fraction and point < len(tokens):
        pieces[point] += fraction
    elif fraction:
        has_mark = {".", ","} & set(pieces[before[0] : before[-1]])
        pieces[before[-1]] += fraction if has_mark else f".{fraction}"

    return "".join(pieces)


def _time_cell(number: float, section: FormatSection, from_1904: bool) -> Cell:
    shown = section.shown
    try:
        span = timedelta(milliseconds=math.floor(number * _DAY * 1000 + 0.5))
        text = str(span if shown is ShownAs.ELAPSED else _moment(span, number, from_1904))
    except OverflowError:  # beyond the calendar, so it is no date
        return number

    if shown is ShownAs.ELAPSED or (shown is ShownAs.CLOCK and number < 1):
        return Duration(round(number * _DAY, 6), section.shows_seconds, text)
    return text


def _moment(span: timedelta, days: float, from_1904: bool) -> date | time:
    # Excel counts a 29 February 1900, which did not exist, as day 60.
    epoch = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 31 if days < 60 else 30)
    moment = epoch + span

    if days < 1:
        return moment.time()
    return moment.date() if days.is_integer() else moment


# What the readers of workbooks give, and what its fonts make of a cell.


class Font(NamedTuple):
    """The features of a font that change what its text means.

    `shift` is 1 for raised text, and -1 for lowered text.
    """

    is_struck: bool = False
    shift: int = 0


class CellStyle(NamedTuple):
    """The number format and the font of a cell."""

    number_format: NumberFormat = ()
    font: Font = Font()


PLAIN = CellStyle()

# Pieces of text, each with its font, or with None where it has the cell's.
Runs: TypeAlias = list[tuple[str, Font | None]]


@dataclass(frozen=True)
class Struck:
    """A cell with text that is struck through: its `whole` content, and what is `left` of it."""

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
    """One worksheet of a workbook.

    Its rows are read only when they are asked for, and the layout is filled in meanwhile.
    """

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
    """Give the note that a date or time reads as, if it is stored in ISO 8601."""
    for kind in (date, datetime, time):
        try:
            moment = kind.fromisoformat(stored)
        except ValueError:
            continue
        return stored if getattr(moment, "tzinfo", None) else str(moment)

    return stored
