"""A look at the top of a sheet: its cells, the table that would be read, and what that gives.

It goes as far as it can with a sheet that cannot be reduced yet.
"""

import bisect
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from viscometer.problems import InputError
from viscometer.tables.body import read_body
from viscometer.tables.cells import Cell, Percent, Row, Unreadable, text_of
from viscometer.tables.grid import CellRange, Grid, parse_range
from viscometer.tables.header_search import Found, choose_worksheet, find_table
from viscometer.tables.headers import Header, Vocabulary
from viscometer.tables.preamble import Preamble, read_preamble
from viscometer.tables.reader import NO_HEADER, empty_file, headers_of, read_grids
from viscometer.tables.selection import Selection
from viscometer.tables.sources import Source
from viscometer.tables.table import Table
from viscometer.tables.table_shapes import find_tables
from viscometer.tables.workbooks.grids import Workbook

SHOWN_ROWS, SHOWN_COLUMNS = 100, 60
_LOOKED_AT = 1001  # rows, which is one more than the search for tables reads


@dataclass(eq=False)
class Preview:
    """`headers` are those of the table's filled columns by position, and `lines` its readings."""

    grid: Grid
    worksheets: list[str]
    tables: list[CellRange]
    vocabulary: Vocabulary
    header_line: int | None = None
    headers: dict[int, Header] = field(default_factory=dict)
    lines: set[int] = field(default_factory=set)
    preamble: Preamble = field(default_factory=Preamble)

    def rows_from(self, line: int) -> dict[int, list[str]]:
        """The filled rows from this line on, as they read, and all of one length."""
        start = bisect.bisect_left(self.grid.lines, line)
        rows = [row[:SHOWN_COLUMNS] for row in self.grid.rows[start : start + SHOWN_ROWS]]
        width = max(map(len, rows), default=0)

        return {
            number: [*map(_shown, row), *[""] * (width - len(row))]
            for number, row in zip(self.grid.lines[start:], rows, strict=False)
        }

    def known(self) -> list[Header]:
        """The headers that are understood, in the table or above it."""
        above = (constant.header for constant in self.preamble.constants.values())

        return [header for header in (*self.headers.values(), *above) if header.column]

    def outline(self) -> Table:
        """A table of one made-up row, which has every column that the sheet gives."""
        table = Table("", self.vocabulary, np.ones(1))

        for header in self.known():
            if header.kinds:
                table.numbers[header.name] = np.ones(1)
            else:
                table.texts[header.name] = [header.name]

        return table


def preview(source: Source, vocabulary: Vocabulary, selection: Selection, line: int = 1) -> Preview:
    """Look at the top of a sheet, far enough to show it from `line` on."""
    vocabulary = vocabulary.with_headers(selection.columns)
    most_rows = max(_LOOKED_AT, line + SHOWN_ROWS)
    grids, _ = read_grids(source, vocabulary, None, most_rows)
    if isinstance(grids, Workbook) and selection.worksheet in grids.hidden:
        grids = grids + read_grids(source, vocabulary, selection.worksheet, most_rows)[0]

    filled = [grid for grid in grids if grid.rows]
    if not filled:
        raise empty_file(source)

    named = [grid for grid in filled if grid.worksheet == selection.worksheet] or filled
    found = _best(source.name, named, vocabulary, selection.cells)
    grid = found.sheet if found else named[0]

    titles = [each.worksheet for each in filled if each.worksheet]
    seen = Preview(grid, titles, find_tables(grid), vocabulary)
    if not found:
        seen.headers = _filled(grid.rows, [])
        return seen

    cells = parse_range(selection.cells) if selection.cells else None
    with suppress(InputError):
        seen.preamble = read_preamble("", grid, found.header_line, vocabulary, cells, seen.tables)

    if found.below.turned_lines:
        rows, lines = found.below.rows, found.below.lines
        seen.grid = Grid([found.header, *rows], [lines[0] - 1, *lines], worksheet=grid.worksheet)
        seen.tables, found = [], replace(found, header_line=lines[0] - 1)

    headers, head, below = headers_of(found, vocabulary, seen.preamble.constants)
    seen.header_line, seen.lines = found.header_line, set(below.lines)
    with suppress(InputError):
        seen.lines = set(read_body("", below, headers, head, vocabulary).lines)

    rows = [row for row, at in zip(below.rows, below.lines, strict=True) if at in seen.lines]
    seen.headers = _filled(rows, headers)

    return seen


def _best(name: str, grids: list[Grid], vocabulary: Vocabulary, cells: str | None) -> Found | None:
    try:
        block = parse_range(cells) if cells else None
    except InputError:
        return None

    candidates = [found for grid in grids if (found := find_table(grid, vocabulary, block))]
    try:
        return choose_worksheet(name, candidates) if candidates else None
    except InputError:
        return max(candidates, key=lambda found: found.merit)


def _filled(rows: list[Row], headers: list[Header]) -> dict[int, Header]:
    used = {at for row in rows for at, cell in enumerate(row[:SHOWN_COLUMNS]) if cell != ""}

    return {at: headers[at] if at < len(headers) else NO_HEADER for at in sorted(used)}


def _shown(cell: Cell) -> str:
    if isinstance(cell, Percent):
        return f"{100 * cell.fraction:.12g} %"

    return "(no value)" if isinstance(cell, Unreadable) else text_of(cell)[:200]
