"""Blocks as HTML: one self-contained page that works offline, or a part of a page."""

import base64
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from importlib import resources
from typing import TYPE_CHECKING

from viscometer.pages import terminal
from viscometer.pages.blocks import Block, Heading, Picture, Plot, Tabular, Text, inert, one_line
from viscometer.version import __version__

if TYPE_CHECKING:
    from jinja2 import Environment

_PHONE_CHARACTERS = 44  # in a line of a table
_SHORT_CELL = 20  # characters, below which a cell stays on one line
_LONGEST_WORD = 24

_MOST_ROWS = 30
_MOST_BLOCKS = 25


def templates_in(folder: str, **filters: Callable[..., object]) -> "Environment":
    """Give the Jinja templates in one of the package's folders, which escape all text.

    Jinja is slow to load, so it is imported only here.
    """
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("viscometer", folder),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters |= filters

    return environment


def sketched(name: str, caption: str, **values: object) -> Picture:
    """Fill the package's template `name`.svg.jinja with `values`, whose text is escaped."""
    svg = _sketches().get_template(f"{name}.svg.jinja").render(values)

    return Picture(svg, f"{caption} The sketch is not to scale.")


@cache
def _sketches() -> "Environment":
    return templates_in(".", distance=_distance, inert=inert)


def _distance(metres: float) -> str:
    return f"{metres:.5g} m" if metres >= 1 else f"{1e3 * metres:.5g} mm"


def page(title: str, blocks: Iterable[Block], margin: str = "") -> bytes:
    """Render a whole page, with `margin` at the top of every printed sheet."""
    template = _environment().get_template("page.html.jinja")
    html = template.render(
        title=title,
        blocks=list(blocks),
        stylesheet=stylesheet(),
        margin=_css_text(margin or title),
        version=__version__,
    )

    return inert(html).encode()


def fragment(blocks: Iterable[Block]) -> str:
    """Render blocks for a page that has `stylesheet` already."""
    return inert(_environment().get_template("blocks.html.jinja").render(blocks=list(blocks)))


def stylesheet() -> str:
    return (resources.files("viscometer.pages") / "page.css").read_text("utf-8")


@cache
def _environment() -> "Environment":
    return templates_in(
        "pages",
        kind=lambda block: type(block).__name__,
        image=_image,
        is_short=lambda text: len(text) < _SHORT_CELL,
        is_wide=_is_wide,
        has_long_word=_has_long_word,
        pieces=_pieces,
    )


def _image(block: Plot | Picture) -> str:
    """Embed a plot as an image, in which SVG can run no script and load nothing."""
    from viscometer.pages.canvas import image_bytes

    svg = image_bytes(block.draw, ".svg") if isinstance(block, Plot) else inert(block.svg).encode()

    return "data:image/svg+xml;base64," + base64.b64encode(svg).decode()


def _is_wide(table: Tabular) -> bool:
    """Say whether a phone has no room for its columns side by side."""

    def least(align: str, header: str, cells: Sequence[str]) -> int:
        unbroken = cells if align == "r" else [word for cell in cells for word in _unbroken(cell)]

        return max(map(len, (*unbroken, *header.split())), default=0) + 2

    columns = zip(table.align, table.headers, zip(*table.rows, strict=True), strict=False)

    return sum(least(*column) for column in columns) > _PHONE_CHARACTERS


def _unbroken(text: str) -> list[str]:
    return [text] if len(text) < _SHORT_CELL else text.split()


def _has_long_word(text: str) -> bool:
    return any(len(word) > _LONGEST_WORD for word in text.split())


def _pieces(key: str) -> list[str]:
    """Split a key or a path at the places where a line may break."""
    return re.split(r"(?<=[./])", key)


def _css_text(text: str) -> str:
    """Escape text so that it cannot end a CSS string, or the style sheet around it."""
    return "".join(c if c.isascii() and c.isalnum() else f"\\{ord(c):x} " for c in one_line(text))


def output(blocks: Iterable[Block], problems: Iterable[Text]) -> str:
    """Render blocks and problems. Each is cut short by itself, so that both are shown."""
    shown = [
        *_first(blocks, "The rest is left out here. Call show() to print it."),
        *_first(problems, "More warnings and errors are left out here. The JSON lists them all."),
    ]

    # The classes keep a notebook from reading a user's dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{fragment(shown).strip()}</div>'


def _first(blocks: Iterable[Block], ending: str) -> Iterator[Block]:
    printable = list(terminal.printable(blocks))

    for block in printable[:_MOST_BLOCKS]:
        yield from _unstyled(block)
    if len(printable) > _MOST_BLOCKS:
        yield Text(ending)


def _unstyled(block: Heading | Text | Tabular) -> Iterator[Block]:
    match block:
        case Heading(text):
            yield Heading(text, 4)
        case Text(text, "warning" | "error" as tone):
            yield Text(f"{tone.capitalize()}: {text}")
        case Text(text):
            yield Text(text)
        case Tabular(rows=rows):
            yield replace(block, rows=rows[:_MOST_ROWS], bars=None)
            if len(rows) > _MOST_ROWS:
                yield Text(f"{_MOST_ROWS} of this table's {len(rows):,} rows are shown here.")
