"""A table that lies on its side, with its headers in a column and a column for each point."""

import itertools
from dataclasses import replace

from viscometer.releases import Rule
from viscometer.tables.cells import Row, text_of
from viscometer.tables.entries import is_reading
from viscometer.tables.grid import HEAD_ROWS, Grid
from viscometer.tables.headers import Vocabulary


@Rule
def turned(grid: Grid, vocabulary: Vocabulary) -> Grid | None:
    """Turn such a table upright: line n becomes column n, and column n becomes line n."""
    rows = dict(zip(grid.lines, grid.rows[:HEAD_ROWS], strict=False))
    rows = {line: row for line, row in rows.items() if line not in grid.struck_lines}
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

    return replace(
        grid,
        rows=list(columns.values()),
        lines=list(columns),
        turned_lines=range(first, last + 1),
        struck_lines=frozenset(),
    )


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
