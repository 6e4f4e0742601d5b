"""Blocks in a notebook: what a terminal shows, as HTML that needs no stylesheet."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from viscometer.pages import html, terminal
from viscometer.pages.blocks import Block, Heading, Tabular, Text

_MOST_ROWS = 30
_MOST_BLOCKS = 25


def output(blocks: Iterable[Block], problems: Iterable[Text]) -> str:
    """Render blocks and problems. Each is cut short by itself, so that both are shown."""
    shown = [
        *_first(blocks, "The rest is left out here. Call show() to print it."),
        *_first(problems, "More warnings and errors are left out here. The JSON lists them all."),
    ]

    # The classes keep a notebook from reading a user's dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{html.fragment(shown).strip()}</div>'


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
            yield replace(block, rows=rows[:_MOST_ROWS], bars=None, minor=0)
            if len(rows) > _MOST_ROWS:
                yield Text(f"{_MOST_ROWS} of this table's {len(rows):,} rows are shown here.")
