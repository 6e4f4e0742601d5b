"""What a page is made of, before it is known whether a terminal or a browser will show it."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, TypeAlias

from viscometer.problems import Notice, Place, Problem

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Control characters, which could drive a terminal, and those that reorder text.
_UNPRINTABLE = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Text:
    text: str
    tone: Literal["plain", "note", "warning", "error"] = "plain"
    place: Place = field(default=Place(), compare=False)


@dataclass(frozen=True)
class Tabular:
    """`align` has l for words, r for numbers or k for keys, for each column.

    `bars` are fractions, drawn beside the rows.
    """

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str
    bars: Sequence[float] | None = None


@dataclass(frozen=True)
class Facts:
    """Labels, each with its text."""

    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Plot:
    """It is only drawn where it can be shown."""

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
    """A line to sign for each of these roles."""

    roles: Sequence[str]


@dataclass(frozen=True)
class Contents:
    """Links to the headings that follow. On paper it starts a new page."""


Block: TypeAlias = (
    Heading | Text | Tabular | Facts | Plot | Picture | Markup | Fold | Signatures | Contents
)
Field: TypeAlias = str | float | None
Rows: TypeAlias = Iterable[Sequence[Field]]

# A long list may be an iterator, which is written an item at a time.
Json: TypeAlias = "str | float | bool | Mapping[str, Json] | Iterable[Json] | None"
JsonObject: TypeAlias = dict[str, Json]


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
