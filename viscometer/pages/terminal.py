"""Blocks on a terminal, in at most 100 columns. All text is shown as it is, never as markup."""

import sys
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TextIO

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text as RichText

from viscometer.pages.blocks import Block, Facts, Fold, Heading, Markup, Tabular, Text, inert

WIDTH = 100

_STYLES = {"plain": "", "note": "dim", "warning": "yellow", "error": "red"}
_BAR_WIDTH = 10
_MOST_FOLDED = 300  # rows. Folding the cells of a longer table would take seconds.


def _console_for(stream: TextIO) -> Console:
    plain = partial(Console, file=stream, markup=False, highlight=False, emoji=False)
    if stream.isatty():
        return plain(width=min(plain().width, WIDTH))

    # On Windows, rich takes a file or a pipe for an old console.
    return plain(width=WIDTH, legacy_windows=False)


def show(blocks: Iterable[Block]) -> None:
    console = _console_for(sys.stdout)
    width = console.width
    previous: Block | None = None

    for block in printable(blocks):
        starts_section = isinstance(block, Heading) and previous is not None
        if starts_section or (isinstance(block, Tabular) and isinstance(previous, Tabular | Text)):
            print()

        previous = block
        if isinstance(block, Tabular) and len(block.rows) > _MOST_FOLDED:
            print("\n".join(_unfolded(block, "-" if console.options.ascii_only else "─")))
            continue

        widths = _least_widths(block) if isinstance(block, Tabular) else []
        console.width = max(width, _table_width(widths))

        with console.capture() as captured:
            console.print(_renderable(block), crop=False)
        print("\n".join(line.rstrip() for line in captured.get().rstrip("\n").split("\n")))


def printable(blocks: Iterable[Block]) -> Iterator[Heading | Text | Tabular]:
    for block in blocks:
        match block:
            case Heading() | Text() | Tabular():
                yield block
            case Facts(pairs):
                yield from (Text(f"{label}: {text}") for label, text in pairs)
            case Markup(plain=inner):
                yield from printable(inner)
            case Fold(summary, inner):
                yield from printable([Heading(summary), *inner])


def _renderable(block: Heading | Text | Tabular) -> RichText | RichTable:
    if isinstance(block, Tabular):
        return _table(block)

    return RichText(
        inert(block.text), "bold" if isinstance(block, Heading) else _STYLES[block.tone]
    )


def tell(texts: Iterable[Text]) -> None:
    """Write messages to standard error, each on one line apart from the items of a list."""
    console = _console_for(sys.stderr)
    prefixes = {"warning": "warning: ", "error": "error: "}

    for text in texts:
        items = (each.replace("\n", "\\n") for each in inert(text.text).split("\n- "))
        message = prefixes.get(text.tone, "") + "\n  - ".join(items)
        console.print(RichText(message, style=_STYLES[text.tone]), soft_wrap=True)


def _least_widths(block: Tabular) -> list[int]:
    """Find each column's least width, so that no number or warning code is ever cut."""
    for longest_word in (45, 26):
        widths = [
            max(map(cell_len, cells))
            if align == "r"
            else min(max(map(cell_len, " ".join(cells).split()), default=0), longest_word)
            for align, *cells in zip(block.align, block.headers, *block.rows, strict=True)
        ]
        if _table_width(widths) <= WIDTH:
            break

    return widths


def _unfolded(block: Tabular, rule: str) -> Iterator[str]:
    """Give each row one line, however wide that is."""
    columns = []

    for align, *texts in zip(block.align, block.headers, *block.rows, strict=True):
        cells = [inert(text).replace("\n", " ") for text in texts]
        widths = list(map(cell_len, cells))
        widest = max(widths)
        padded = ((cell, " " * (widest - own)) for cell, own in zip(cells, widths, strict=True))
        columns.append([gap + cell if align == "r" else cell + gap for cell, gap in padded])

    header, *rows = map("  ".join, zip(*columns, strict=True))

    return map(str.rstrip, (header, rule * cell_len(header), *rows))


def _table_width(columns: list[int]) -> int:
    return sum(columns) + 2 * len(columns) - 2


def _table(block: Tabular) -> RichTable:
    table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)

    for header, align, least in zip(block.headers, block.align, _least_widths(block), strict=True):
        is_number = align == "r"
        table.add_column(
            RichText(inert(header)),
            justify="right" if is_number else "left",
            no_wrap=is_number,
            min_width=least,
            overflow="fold",
        )

    bars = [["█" * round(_BAR_WIDTH * min(abs(bar), 1.0))] for bar in block.bars or ()]
    widths = [max(map(len, column)) for column in zip(block.headers, *block.rows, strict=True)]
    has_room = bool(bars) and _table_width([*widths, _BAR_WIDTH]) <= WIDTH
    if has_room:
        table.add_column("", no_wrap=True)

    for index, row in enumerate(block.rows):
        table.add_row(
            *(RichText(inert(cell)) for cell in (*row, *(bars[index] if has_room else ())))
        )

    return table


def write_bytes(chunks: Iterable[bytes]) -> None:
    """Write a file to standard output. One that is not ASCII passes by the stream's encoding."""
    stream = sys.stdout

    for chunk in chunks:
        if chunk.isascii() or not hasattr(stream, "buffer"):
            stream.write(chunk.decode(errors="replace"))
        else:
            stream.flush()
            stream.buffer.write(chunk)
