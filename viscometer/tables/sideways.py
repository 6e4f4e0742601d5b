"""A table that lies on its side, with its headers in a column and a column for each point."""

import itertools
from dataclasses import replace

from viscometer.releases import Rule
from viscometer.tables.cells import Cell, Row, text_of
from viscometer.tables.entries import is_reading
from viscometer.tables.grid import HEAD_ROWS, Grid
from viscometer.tables.headers import Vocabulary


@Rule
def turned(grid: Grid, vocabulary: Vocabulary) -> Grid | None:
    """Turn such a table upright: line n becomes column n, and column n becomes line n."""
    rows = dict(zip(grid.lines, grid.rows[:HEAD_ROWS], strict=False))
    rows = {n: _in_full(grid, n, row) for n, row in rows.items() if n not in grid.struck_lines}
    series = {n: at for n, row in rows.items() if (at := _header_at(row, vocabulary)) is not None}
    if len(series) < 2 or len(set(series.values())) > 1:
        return None

    # The table also has the rows that touch it, apart from the titles and constants above.
    first, last, left = min(series), max(series), min(series.values())
    while sum(cell != "" for cell in rows.get(first - 1, ())[left + 1 :]) > 1:
        first -= 1
    while last + 1 in rows or last + 1 in grid.struck_lines:
        last += 1

    block = [rows.get(line, ()) if line >= first else () for line in range(1, last + 1)]
    numbered = enumerate(itertools.zip_longest(*block, fillvalue=""), start=1)
    columns = {n: column for n, column in numbered if n > left and any(c != "" for c in column)}

    points, struck = {}, set()
    for n, column in columns.items():
        cells = {(line, n - 1): cell for line, cell in enumerate(column, start=1)}
        own = {at for at in cells if at not in grid.spanned and (at[0], n) not in grid.spanned}
        numbers = {at for at in own if is_reading(cells[at])}

        if numbers and all(at in grid.erased for at in numbers):
            points[n] = column
            struck.add(n)
        elif any(cell != "" and at not in grid.spanned for at, cell in cells.items()):
            points[n] = tuple("" if at in grid.erased else cell for at, cell in cells.items())

    return replace(
        grid,
        rows=list(points.values()),
        lines=list(points),
        turned_lines=range(first, last + 1),
        struck_lines=frozenset(struck),
    )


def _in_full(grid: Grid, line: int, row: Row) -> Row:
    """Put back a line's struck values, and repeat the merged ones on the right of its header."""
    cells: dict[int, Cell] = {at: cell for at, cell in enumerate(row) if cell != ""}
    left, header = next(iter(cells.items()), (len(row), ""))
    for (n, at), cell in itertools.chain(grid.erased.items(), grid.spanned.items()):
        if n == line and at > left and cell != header:
            cells[at] = cell

    return [cells.get(at, "") for at in range(max(cells, default=0) + 1)]


def _header_at(row: Row, vocabulary: Vocabulary) -> int | None:
    """Find the column of a known header that has several values on its right."""
    filled = [at for at, cell in enumerate(row[:1000]) if cell != ""]
    if len(filled) < 3:
        return None

    header, *others = vocabulary.understand_row([text_of(row[at]) for at in filled[:4]])
    if header.column is None or any(other.kinds for other in others):
        return None

    has_values = not header.kinds or sum(is_reading(row[at], header.kinds) for at in filled) > 1

    return filled[0] if has_values else None
