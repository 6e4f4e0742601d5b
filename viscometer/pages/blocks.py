"""What a page is made of, before it is known whether a terminal or a browser will show it."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from viscometer.problems import Notice, Place, Problem, as_flag, located
from viscometer.tables import units
from viscometer.tables.units import Unit, parse_unit
from viscometer.uncertainty.budget import Estimate, matched, plus_minus

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Control characters, which could drive a terminal, and those that reorder text.
_UNPRINTABLE = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


@dataclass(frozen=True)
class Heading:
    """The heading of a page or of one of its sections."""

    text: str
    level: int = 2


@dataclass(frozen=True)
class Text:
    """A paragraph, which may be a note, a warning or an error about some `place` in the input."""

    text: str
    tone: Literal["plain", "note", "warning", "error"] = "plain"
    place: Place = field(default=Place(), compare=False)


@dataclass(frozen=True)
class Tabular:
    """A table whose cells are text.

    `align` has a letter for each column: l for words, r for numbers or k for keys. `bars` are
    fractions, drawn beside the rows.
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str
    bars: Sequence[float] | None = None


@dataclass(frozen=True)
class Facts:
    """A list of labels, each with its text."""

    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Plot:
    """A plot with its caption. It is only drawn where it can be shown."""

    draw: Callable[[], "Figure"]
    caption: str


@dataclass(frozen=True)
class Picture:
    """A drawing, as the text of an SVG file. A terminal leaves it out."""

    svg: str
    caption: str


@dataclass(frozen=True)
class Markup:
    """HTML or MathML in which the package has escaped all text. A terminal shows `plain`."""

    html: str
    plain: Sequence["Block"] = ()


@dataclass(frozen=True)
class Fold:
    """Details that a screen shows on request, and that paper always shows."""

    summary: str
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Signatures:
    """The place where a report is signed, with a line for each role."""

    roles: Sequence[str]


@dataclass(frozen=True)
class Contents:
    """A table of contents, which links to the headings below. On paper it starts a new page."""


Block: TypeAlias = (
    Heading | Text | Tabular | Facts | Plot | Picture | Markup | Fold | Signatures | Contents
)
Field: TypeAlias = str | float | None
Rows: TypeAlias = Iterable[Sequence[Field]]

# A long list may be an iterator, which is written an item at a time.
Json: TypeAlias = "str | float | bool | Mapping[str, Json] | Iterable[Json] | None"
JsonObject: TypeAlias = dict[str, Json]

# An object that was read from a file, whose shape is only checked as it is used
ParsedJson: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True)
class View:
    """What a command has to show, in each format. `rows` starts with its header."""

    blocks: Callable[[], Iterable[Block]]
    rows: Callable[[], Rows]
    json: Callable[[], JsonObject]


def inert(text: str) -> str:
    """Spell out what is not printable."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def one_line(text: str, longest: int = 60) -> str:
    """Cut a user's text to one short line."""
    line = " ".join(inert(text).split())

    return line if len(line) <= longest else line[: longest - 1] + "…"


def notice_texts(notices: Iterable[Notice | Problem]) -> Iterator[Text]:
    for notice in notices:
        yield Text(f"[{notice.code}] {notice.message}", "warning", notice.place)


@dataclass(frozen=True)
class Details:
    """What one part of the package adds to a page, to its JSON and to its rows."""

    blocks: Sequence[Block] = ()
    json: JsonObject = field(default_factory=dict)
    rows: Sequence[Sequence[Field]] = ()


# Numbers as reports show them.


class _DefaultUnit(Unit):
    """A unit that nobody typed. It never equals one that was typed, even after pickling."""


MICROPASCAL_SECOND: Unit = _DefaultUnit("µPa s", units.VISCOSITY, 1e-6)

# An input is shown in the unit in which people usually state it.
_SHOWN = {
    "m": ("mm", 1e3),
    "kg": ("g", 1e3),
    "V": ("mV", 1e3),
    "m^3": ("cm³", 1e6),
    "m^3/s": ("cm³/s", 1e6),
    "kg/s": ("mg/s", 1e6),
    "kg/m^3": ("kg/m³", 1.0),
    "m^3/kg": ("m³/kg", 1.0),
    "m/s^2": ("m/s²", 1.0),
    "m^2/s": ("mm²/s", 1e6),
    "m^2/s^2": ("mm²/s²", 1e6),
    "m^2*s": ("mm² s", 1e6),
    "kg*m^2": ("g cm²", 1e7),
}


def viscosity_unit(text: str | None) -> Unit:
    with located("unit"):
        return MICROPASCAL_SECOND if text is None else parse_unit(text, units.VISCOSITY)


def ascii_name(unit: Unit) -> str:
    return "uPa*s" if unit == MICROPASCAL_SECOND else unit.text


def shown_unit(si: str) -> tuple[str, float]:
    """The usual unit for an SI one, and the factor to it."""
    return _SHOWN.get(si, (si, 1.0))


def with_u(estimate: Estimate, scale: float = 1.0) -> str:
    return plus_minus(estimate.value * scale, estimate.u * scale)


def headline(found: Estimate, scale: float, before: str, after: str) -> list[Text]:
    """State a value with its expanded uncertainty between two texts, and say what the ± means."""
    meaning = f"The ± is the expanded uncertainty U, for 95 % (k = {found.k:.2f})."

    return [
        Text(before + plus_minus(found.value * scale, found.U * scale if found.u else 0) + after),
        Text(meaning if found.u else "No uncertainty has been stated.", "note"),
    ]


def temperature_text(estimate: Estimate) -> str:
    return with_u(estimate) if estimate.u else f"{estimate.value:.2f}"


def u_apart(block: Block) -> Block:
    """Give each u that a table writes after "±" a column of its own."""
    if not isinstance(block, Tabular) or not block.rows:
        return block

    columns: list[tuple[str, str, Sequence[str]]] = []
    for header, side, *cells in zip(block.headers, block.align, *block.rows, strict=True):
        if side == "r" and "± U" not in header and any(" ± " in cell for cell in cells):
            values, _, us = zip(*(cell.partition(" ± ") for cell in cells), strict=True)
            name, slash, unit = header.partition("/")
            value, _, u = name.partition(" ± ")
            columns += [(value + slash + unit, side, values), ((u or "u") + slash + unit, side, us)]
        else:
            columns.append((header.replace(" ± u", ""), side, cells))

    headers, sides, texts = zip(*columns, strict=True)

    return replace(block, headers=headers, align="".join(sides), rows=[*zip(*texts, strict=True)])


def two_digits(number: float) -> str:
    return matched(number, abs(number))[0]


def percent(fraction: float, digits: int = 2) -> str:
    return f"{100 * fraction:.{digits}f}"


def dof_text(dof: float) -> str:
    if math.isinf(dof):
        return "∞"

    return f"{dof:.3g}" if dof < 100 else f"{dof:.0f}" if dof < 1e5 else ">1e5"


def finite(number: float | None) -> float | None:
    """Replace an infinite number with None, since JSON has no infinity."""
    return float(number) if number is not None and math.isfinite(number) else None


def quantity_json(estimate: Estimate) -> JsonObject:
    return {"value": estimate.value, "u": estimate.u}


def estimate_json(estimate: Estimate) -> JsonObject:
    k = estimate.k

    return quantity_json(estimate) | {"dof": finite(estimate.dof), "k": k, "U": k * estimate.u}


def optional_json(estimate: Estimate | None) -> JsonObject | None:
    return None if estimate is None else estimate_json(estimate)


def notices_json(notices: Iterable[Problem]) -> list[dict[str, object]]:
    return [
        {
            "code": each.code,
            "message": each.spelled(as_flag),
            "place": {part: getattr(each.place, part) for part in ("sheet", "line", "column")},
        }
        for each in notices
    ]
