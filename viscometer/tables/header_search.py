"""Where the table stands in a file: its worksheet, its header, and the rows above it."""

import bisect
import itertools
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from viscometer.problems import InputError, Option
from viscometer.releases import Rule
from viscometer.tables.body import SUMMARY, find_tables, is_unit_row
from viscometer.tables.cells import HEAD_ROWS, Cell, CellRange, Grid, Row, place_in, text_of
from viscometer.tables.headers import Vocabulary, as_everyday
from viscometer.tables.numbers import is_number, is_reading
from viscometer.tables.preamble import states_something
from viscometer.tables.units import listed_unit

# A table that lies on its side, with its headers in a column and a column for each point.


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


# Where the table stands in a file: its worksheet, its header, and the rows above and below.

_TWO_COLUMNS = 4  # the least merit of a header that has two known columns


@dataclass(frozen=True)
class TableStart:
    """The index of a table's first row, and how well that row reads as its header."""

    index: int = 0
    merit: int = 0
    has_header: bool = True
    is_guess: bool = False


@dataclass(frozen=True, eq=False)
class FoundTable:
    """A table in a worksheet. `below` are the rows under its header, cut to any range.

    `spilled` are the lines of a text file that reach just past the range, unlike the others.
    It `is_guess` if it was found only by everyday headers, or on its side.
    """

    sheet: Grid
    merit: int
    header: Row
    header_line: int
    below: Grid
    spilled: set[int] = field(default_factory=set)
    is_guess: bool = False


def find_table(sheet: Grid, vocabulary: Vocabulary, cells: CellRange | None) -> FoundTable | None:
    grid = _cut(sheet, cells) if cells else sheet
    start = find_header(unstruck_head(grid), vocabulary)

    is_lost = start.merit < _TWO_COLUMNS and not vocabulary.placed
    if is_lost and (upright := turned(grid, vocabulary)) and upright.turned_lines:
        merit = _by_names(upright.rows[:1], vocabulary, everyday=True).merit
        below = replace(upright, rows=upright.rows[1:], lines=upright.lines[1:])
        if any(h.kinds for h in vocabulary.understand_row([*map(text_of, upright.rows[0])])):
            line = upright.turned_lines.start
            return FoundTable(sheet, merit, upright.rows[0], line, below, is_guess=True)

    # A lone known word may be the label of a constant above a table with a lab's own headers.
    if start.merit < _TWO_COLUMNS and not vocabulary.placed and (shapes := find_tables(grid)):
        index = bisect.bisect_left(grid.lines, shapes[0].first_line or 1)
        start = replace(start, index=max(index, start.index))
        if grid.lines[start.index] in grid.struck_lines:
            return None
    elif not start.merit:
        return None

    body = start.index + start.has_header
    header = grid.rows[start.index] if start.has_header else [""] * len(grid.rows[start.index])
    below = replace(grid, rows=grid.rows[body:], lines=grid.lines[body:])
    line = grid.lines[start.index]
    spilled = _spilled(sheet, cells, line) if cells and sheet.delimiter else set()

    return FoundTable(sheet, start.merit, header, line, below, spilled, start.is_guess)


def unstruck_head(grid: Grid) -> list[Row]:
    """The rows in which a header may stand, with blanks in place of those that are struck out."""
    pairs = zip(grid.lines, grid.rows[:HEAD_ROWS], strict=False)

    return [[""] if line in grid.struck_lines else row for line, row in pairs]


def choose_worksheet(name: str, candidates: Sequence[FoundTable]) -> FoundTable:
    """The one worksheet that has the headers, with readings under them."""

    def rank(found: FoundTable) -> tuple[bool, int]:
        has_data = any(is_reading(cell) for row in found.below.rows[:3] for cell in row)

        return found.merit >= _TWO_COLUMNS and has_data, found.merit

    candidates = [c for c in candidates if rank(c)[0] and not c.is_guess] or candidates
    best = max(candidates, key=rank)
    rivals = [
        f"'{found.sheet.worksheet}'"
        for found in candidates
        if rank(found)[0] and found.merit >= 0.7 * best.merit
    ]
    if len(rivals) > 1:
        what = f"the worksheets {' and '.join(rivals)} all have the headers."
        raise InputError(what, ("Choose one with ", Option("worksheet"), "."), place_in(name))

    return best


def find_header(rows: Sequence[Row], vocabulary: Vocabulary) -> TableStart:
    """Find the header by its names, or else by the numbers in the columns named by position."""
    named = _by_names(rows, vocabulary)

    if named.merit >= _TWO_COLUMNS:
        return named

    guessed = replace(_by_names(rows, vocabulary, everyday=True), is_guess=True)

    return _by_positions(rows, vocabulary) or (guessed if guessed.merit >= _TWO_COLUMNS else named)


def _by_names(rows: Sequence[Row], vocabulary: Vocabulary, everyday: bool = False) -> TableStart:
    best = TableStart()
    data_rows = 0

    for index, row in enumerate(rows[:HEAD_ROWS]):
        words = [c for c in row[:1000] if isinstance(c, str) and c.strip() and not is_number(c)]
        headers = [vocabulary.understand(word) for word in words]
        if everyday and len(words) > sum(map(is_number, row[:1000])):
            headers = [as_everyday(header, vocabulary) for header in headers]

        known = [header for header in headers if header.column]
        merit = sum(2 + bool(h.unit and listed_unit(h.unit, h.kinds)) for h in known)

        if merit > best.merit and not (len(known) == 1 and states_something(row, vocabulary)):
            best, data_rows = TableStart(index, merit), 0

        data_rows += sum(map(is_number, row[:20])) > 1
        if best.merit > 5 and data_rows > 10:
            break

    return best


def _by_positions(rows: Sequence[Row], vocabulary: Vocabulary) -> TableStart | None:
    placed = {at: header.kinds for at, header in vocabulary.placed.items() if header.kinds}

    def readings(row: Row) -> int:
        count = sum(is_reading(row[at], kinds) for at, kinds in placed.items() if at < len(row))

        return 0 if count and states_something(row, vocabulary) else count

    def is_title(index: int) -> bool:
        if index < 0 or states_something(rows[index], vocabulary):
            return False
        filled = [cell for cell in rows[index] if text_of(cell)]

        return len(filled) > 1 and not any(map(is_reading, filled))

    full = [n for n, row in enumerate(rows[:HEAD_ROWS]) if placed and readings(row) == len(placed)]
    if not full:
        return None

    # A first reading with a gap or a slip must be rejected aloud, and not become a note.
    first = full[0]
    while first and readings(rows[first - 1]):
        if not text_of(next(c for c in rows[first - 1] if c != ""))[:1].isdigit():
            break
        first -= 1

    merit = _TWO_COLUMNS + len(full)
    if first > 1 and is_unit_row(rows[first - 1]) and is_title(first - 2):
        return TableStart(first - 2, merit)

    return TableStart(first - 1, merit) if is_title(first - 1) else TableStart(first, merit, False)


def _cut(sheet: Grid, cells: CellRange) -> Grid:
    rows, lines = [], []

    for row, line in zip(sheet.rows, sheet.lines, strict=True):
        part = list(cells.part_of(row)) if cells.has_line(line) else []
        if any(cell != "" for cell in part):
            # The label of a row of means may stand just outside the range.
            left = cells.first_column - 1
            if left >= 0 and SUMMARY.match(text_of(row[left])):
                part[left] = row[left]
            rows.append(part)
            lines.append(line)

    return replace(sheet, rows=list(rows), lines=lines)


def _spilled(sheet: Grid, cells: CellRange, header_line: int) -> set[int]:
    pairs = zip(sheet.lines, sheet.rows, strict=True)
    rows = {line: row for line, row in pairs if line >= header_line and cells.has_line(line)}
    usual = max(Counter(map(len, rows.values())).most_common(1)[0][0], len(rows[header_line]))
    past = cells.last_column + 1

    return {
        line for line, row in rows.items() if len(row) > max(usual, past) and is_number(row[past])
    }
