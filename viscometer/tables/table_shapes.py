"""The tables on a sheet, found by their shape alone: words, with numbers below them."""

import itertools
from collections.abc import Iterator

from viscometer.problems import Option
from viscometer.tables import units
from viscometer.tables.cells import Row, text_of
from viscometer.tables.entries import is_reading
from viscometer.tables.grid import CellRange, Grid

_MOST_ROWS, _MOST_COLUMNS = 1000, 200  # that are looked at


def find_tables(grid: Grid) -> list[CellRange]:
    rows = [row[:_MOST_COLUMNS] for row in grid.rows[:_MOST_ROWS]]
    tables: list[CellRange] = []

    for index, row in enumerate(rows):
        line = grid.lines[index]

        for first, last in _spans(row, rows[index + 1 : index + 3]):
            if any(t.has_line(line) and t.first_column <= first <= t.last_column for t in tables):
                continue

            end = _last_row(rows, index, first, last)
            is_open = end == _MOST_ROWS - 1 and len(grid.rows) > _MOST_ROWS
            tables.append(CellRange(first, last, line, None if is_open else grid.lines[end]))

    return tables


def several_tables(tables: list[CellRange]) -> tuple[str | Option, ...]:
    """The end of a remedy, or nothing if there is only one table."""
    if len(tables) < 2:
        return ()

    ranges = ", ".join(map(str, tables[:12]))
    words = f" The sheet holds {len(tables)} tables, in {ranges}. Choose one, such as with "

    return words, Option("cells", str(tables[0])), "."


def unbracketed(text: str) -> str:
    text = "" if text in ("-", "–") else text

    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()") else text


def is_unit_row(row: Row) -> bool:
    texts = [unbracketed(text_of(cell)) for cell in row]
    known = [text for text in texts if text.strip("1") and units.listed_unit(text, units.KINDS)]

    return bool(known) and 2 * len(known) >= sum(map(bool, texts)) and _count(row) == 0


def _count(cells: Row) -> int:
    return sum(is_reading(cell) for cell in cells)


def _spans(row: Row, below: list[Row]) -> Iterator[tuple[int, int]]:
    """Yield the first and last column of each header in a row."""
    if not any(isinstance(cell, str) and cell and not is_reading(cell) for cell in row):
        return

    for first, last in _groups([text_of(cell) for cell in row]):
        own, *parts = (each[first : last + 1] for each in (row, *below))
        if any(map(is_reading, own)):
            continue

        data = parts[1:] if parts and is_unit_row(parts[0]) else parts[:1]

        if data and _count(data[0]) > 1:
            yield first, last


def _groups(texts: list[str]) -> list[tuple[int, int]]:
    """Find the runs of filled cells. A gap parts two tables only if a header comes again."""
    groups: list[list[int]] = []

    for is_filled, members in itertools.groupby(range(len(texts)), key=lambda at: bool(texts[at])):
        for run in _periods(list(members), texts) if is_filled else ():
            seen = {texts[at] for at in groups[-1]} if groups else set()
            if groups and len(groups[-1]) > 1 and not seen & {texts[at] for at in run}:
                groups[-1] += run if len(run) > 1 else []
            else:
                groups.append(run)

    return [(group[0], group[-1]) for group in groups if len(group) > 1]


def _periods(run: list[int], texts: list[str]) -> list[list[int]]:
    """Part tables that touch, at the place where the first two headers come again."""
    start = texts[run[0] : run[0] + 2]
    cuts = [n for n, at in enumerate(run) if n > 1 and texts[at : at + 2] == start]
    cuts = cuts if len(set(start)) == 2 else []

    return [run[a:b] for a, b in itertools.pairwise([0, *cuts, len(run)])]


def _last_row(rows: list[Row], header: int, first: int, last: int) -> int:
    end = header
    for index in range(header + 1, len(rows)):
        part = rows[index][first : last + 1]
        words = sum(bool(text_of(cell)) for cell in part)

        if _count(part):
            end = index
        elif words > 1 and end > header:
            break

    return end
