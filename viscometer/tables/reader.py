"""The one reader of tables: run sheets, calibration tables, swings and tables to fit."""

import bisect
import itertools
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from viscometer import problems
from viscometer.problems import InputError, Option, Place, Problem, Remedy, located
from viscometer.releases import Rule
from viscometer.tables.account import account_of, report_unseen
from viscometer.tables.body import Body, find_tables, read_body, several_tables, with_unit_row
from viscometer.tables.cells import (
    HEAD_ROWS,
    WHOLE_FILE,
    Cell,
    CellRange,
    Grid,
    Percent,
    Row,
    Selection,
    Unreadable,
    cell_name,
    column_letters,
    parse_range,
    place_in,
    place_of_row,
    text_of,
)
from viscometer.tables.columns import Cells, fill
from viscometer.tables.formats import Frame, read_delimited, refuse_foreign
from viscometer.tables.header_search import FoundTable, choose_worksheet, find_table
from viscometer.tables.headers import Header, Vocabulary
from viscometer.tables.preamble import Preamble, read_preamble
from viscometer.tables.sources import Source, too_large
from viscometer.tables.table import Table
from viscometer.tables.workbooks.grids import Workbook, is_workbook, read_worksheets

# A file becomes grids of cells. One table is found in them, its rows are parted from the notes
# around it, and its columns are filled in as numbers in SI units.

_MOST_CELLS = 50_000_000
_MOST_ROWS_HELD = 5000  # the cells of a longer sheet are read again for its account
_SPILLED = (
    "the row has more cells than the header, so its values may have moved into the wrong columns."
)
_NUMBER_OR_REMARK = (
    "If it is a reading, type it as a number; if it is a remark, start the line with #."
)
NO_HEADER = Header("", "", "", None)


def read_table(
    source: Source | Frame, vocabulary: Vocabulary, selection: Selection = WHOLE_FILE
) -> Table:
    with located(Place((Option("columns", ""),))):
        vocabulary = vocabulary.with_headers(selection.columns)

    if isinstance(source, Frame):
        return _read_frame(source, vocabulary, selection)

    cells = parse_range(selection.cells) if selection.cells else None
    grids, warnings = read_grids(source, vocabulary, selection.worksheet)
    found = _find(source, grids, vocabulary, cells)

    title = found.sheet.worksheet
    table = Table(source.name if title is None else f"{source.name} [{title}]", vocabulary)
    table.warnings = warnings
    tables = find_tables(found.sheet)
    table.is_turned = bool(found.below.turned_lines)
    table.other_tables = [] if cells or table.is_turned else tables

    preamble = read_preamble(table.name, found.sheet, found.header_line, vocabulary, cells, tables)
    try:
        body = _body(table, found, {*preamble.constants, *selection.constants})
    except InputError as error:
        longer = problems.joined(error.problem.remedy, several_tables(table.other_tables))
        raise InputError(replace(error.problem, remedy=longer)) from None

    fill(table, list(_columns(table, body)), preamble, selection)
    table.notes += body.notes
    report_unseen(table, found, body, preamble, cells)

    sheet = partial(
        _read_again, source, Vocabulary(vocabulary.columns, vocabulary.own_headers), title
    )
    if len(found.sheet.rows) <= _MOST_ROWS_HELD:
        sheet = partial(replace, found.sheet)
    table.make_account = account_of(table, found, body, preamble, cells, sheet)

    return table


def _read_again(source: Source, vocabulary: Vocabulary, worksheet: str | None) -> Grid:
    return read_grids(source, vocabulary, worksheet)[0][0]


def read_grids(
    source: Source, vocabulary: Vocabulary, worksheet: str | None, most_rows: int | None = None
) -> tuple[list[Grid], list[Problem]]:
    """Read the worksheet that is named, or else all that are not hidden."""
    if is_workbook(source):
        book = read_worksheets(source, worksheet, most_rows)
        return without_hidden(book) if worksheet is None else book, []

    try:
        sheet, code_page = read_delimited(source, vocabulary, most_rows)
    except InputError:
        refuse_foreign(source)
        raise

    what = f"{source.name} is not Unicode and was read as {code_page}."
    remedy = "The numbers do not depend on that; if a label looks wrong, save the file as UTF-8."
    place = replace(place_in(source.name), words="")

    return [sheet], [Problem("code-page", what, remedy, place)] if code_page else []


@Rule
def without_hidden(book: Workbook) -> Workbook:
    shown = Workbook(sheet for sheet in book if sheet.worksheet not in book.hidden)
    shown.hidden = book.hidden

    return shown


def empty_file(source: Source) -> InputError:
    remedy = "Choose the one with the readings."

    return InputError("the file is empty.", remedy, place_in(source.name))


def _find(
    source: Source, grids: list[Grid], vocabulary: Vocabulary, cells: CellRange | None
) -> FoundTable:
    candidates = [found for sheet in grids if (found := find_table(sheet, vocabulary, cells))]
    if not is_workbook(source) and not any(found.merit > 3 for found in candidates):
        refuse_foreign(source)
    if candidates:
        return choose_worksheet(source.name, candidates)

    if isinstance(grids, Workbook) and (unread := grids.hidden - {g.worksheet for g in grids}):
        shown = problems.listed([f"'{sheet.worksheet}'" for sheet in grids] or ["the workbook"])
        what = f"no row of {shown} reads as a header, and hidden worksheets are not read."
        choice = ("Give the table a header, or choose ", Option("worksheet", min(unread)), ".")
        raise NoHeader(Problem("no-header", what, choice, place_in(source.name)))

    if not any(sheet.rows for sheet in grids):
        raise empty_file(source)

    examples = ", ".join(column.name for column in vocabulary.columns[:6])
    words = f"Give a header row with names such as {examples}."
    remedy: Remedy = words
    if "columns" in vocabulary.options:
        by_position = Option("columns", {"column A": "NAME [UNIT]"})
        remedy = (words, " Or name each column by its position, with ", by_position, ".")

    what = f"no row{f' of {cells}' if cells else ''} reads as a header."
    raise NoHeader(Problem("no-header", what, remedy, place_in(source.name)))


class NoHeader(InputError):
    """The error for a file in which no table was found."""


def headers_of(
    found: FoundTable, vocabulary: Vocabulary, constants: Collection[str]
) -> tuple[list[Header], list[Row], Grid]:
    """Read the headers. Returns them, the rows that they stand in, and the rows below."""
    below = found.below
    headers, has_units = with_unit_row(found.header, below, vocabulary)
    head = [found.header, *below.rows[:has_units]]
    below = replace(below, rows=below.rows[has_units:], lines=below.lines[has_units:])

    filled = {at for row in below.rows[:HEAD_ROWS] for at, c in enumerate(row[:1000]) if c != ""}
    headers = _without_notes(headers, filled, constants, vocabulary)
    headers = [
        h.with_unit(vocabulary.units[h.name], "and") if h.name in vocabulary.units else h
        for h in headers
    ]

    return headers, head, below


def _body(table: Table, found: FoundTable, constants: Collection[str]) -> Body:
    headers, head, below = headers_of(found, table.vocabulary, constants)
    table.header_line = found.header_line
    _check_unique(table, headers)

    body = read_body(table.name, below, headers, head, table.vocabulary)
    table.lines = np.array(body.lines, dtype=int)
    table.skipped_lines = body.skipped
    _warn_of_lines_set_aside(table, body)
    table.is_workbook = below.delimiter is None

    spilled = np.flatnonzero(np.isin(table.lines, list(found.spilled))).tolist()
    for row in (*body.spilled, *spilled):
        table.reject(row, None, _SPILLED, "Look for a decimal comma or a stray separator.")

    return body


def _read_frame(frame: Frame, vocabulary: Vocabulary, selection: Selection) -> Table:
    """Read a DataFrame, and number its rows as the lines of its CSV file would be."""
    if selection.cells:
        raise InputError(
            f"{frame.name} has no range of cells.", "Pass the part of it that you mean."
        )

    filled = {at for at, cells in enumerate(frame.columns) if _holds_something(cells)}
    headers = vocabulary.understand_row(frame.headers)
    headers = _without_notes(headers, filled, selection.constants, vocabulary)

    table = Table(frame.name, vocabulary, np.arange(2, len(frame) + 2))
    _check_unique(table, headers)
    fill(table, list(zip(itertools.count(), headers, frame.columns)), Preamble(), selection)

    return table


def _holds_something(cells: Cells) -> bool:
    if isinstance(cells, np.ndarray):
        return not np.isnan(cells).all()

    return any(cell != "" for cell in cells)


def _without_notes(
    headers: list[Header], filled: set[int], constants: Collection[str], vocabulary: Vocabulary
) -> list[Header]:
    named = (h for at, h in enumerate(headers) if h.column and at in filled and not h.is_everyday)
    present = {*constants, *(header.name for header in named)}
    given = {vocabulary.understand(name).name for name in present}

    headers = [
        h.as_note()
        if h.is_everyday and h.column and vocabulary.is_given_otherwise(h.column.name, given)
        else h
        for h in headers
    ]

    return [
        h.as_note() if h.column and not h.is_mapped and vocabulary.is_note(h.name, present) else h
        for h in headers
    ]


def _check_unique(table: Table, headers: Sequence[Header]) -> None:
    seen: dict[str, int] = {}
    line = table.header_line

    for position, header in enumerate(headers):
        if header.column and (first := seen.setdefault(header.name, position)) != position:
            remedy: Remedy = "Rename or remove one."
            if "columns" in table.vocabulary.options:
                as_note = Option("columns", {f"column {column_letters(position)}": "note"})
                remedy = ("Say what the second is, or set it aside with ", as_note, ".")

            cells = f"{cell_name(first, line)} and {cell_name(position, line)}"
            what = f"two columns are named {header.name}, in cells {cells}."
            if table.is_turned:
                what = f"lines {first + 1} and {position + 1} are both named {header.name}."
                remedy = "Rename or remove one."
            raise InputError(what, remedy, replace(place_in(table.name, line), column=header.name))


def _columns(table: Table, body: Body) -> Iterator[tuple[int, Header, Cells]]:
    """Yield each column that has a meaning or holds something, and skip the others unread."""
    rows, headers = body.rows, body.headers
    usual = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    width = min(usual, max((at + 1 for at, h in enumerate(headers) if h.text), default=usual))

    beyond: dict[int, dict[int, Cell]] = {at: {} for at, h in enumerate(headers) if h.column}
    for index, row in enumerate(rows):
        rest = row[width:]
        if rest.count("") == len(rest):
            continue

        for position, cell in enumerate(rest, width):
            if cell != "":
                beyond.setdefault(position, {})[index] = cell

    if len(rows) * (width + sum(at >= width for at in beyond)) > _MOST_CELLS:
        raise too_large(table.name, f"the table spans more than {_MOST_CELLS:,} cells")

    def header_at(position: int) -> Header:
        return headers[position] if position < len(headers) else NO_HEADER

    dense = itertools.islice(itertools.zip_longest(*rows, fillvalue=""), width)
    for position, column in enumerate(dense):
        yield position, header_at(position), column

    for position in sorted(at for at in beyond if at >= width):
        cells: list[Cell] = [""] * len(rows)
        for index, cell in beyond[position].items():
            cells[index] = cell
        yield position, header_at(position), cells


def _warn_of_lines_set_aside(table: Table, body: Body) -> None:
    for line, text in itertools.islice(body.titles.items(), 10):
        what = f"'{text[:60]}' is kept as a note, and changes nothing."
        table.warn(
            "text-in-table",
            what,
            _NUMBER_OR_REMARK,
            place_of_row(table.name, line, table.is_turned),
        )

    if body.skipped:
        what = "rows that start with #, or that hold a mean or a sum, are left out."
        lines = ", ".join(map(str, body.skipped[:20]))
        where = table.name_lines(body.skipped) if table.is_turned else f"line {lines}"
        table.warn("skipped-line", what, f"See {where}.", table.at(body.skipped[0]))

    if body.scratch:
        first = body.scratch[0]
        lines = f"{table.name_lines(body.scratch)} look{'s' * (len(body.scratch) == 1)}"
        what = f"{lines} like a side calculation below the table, which is left out."
        remedy = "If there are readings among them, fill in their rows."
        table.warn("side-calculation", what, remedy, table.at(first))

    line = table.header_line
    if any((other.last_line or line) < line for other in table.other_tables):
        what = f"only the table that starts in line {line} is read."
        words, *choice = several_tables(table.other_tables) or ("",)
        table.warn("several-tables", what, (str(words).lstrip(), *choice), table.at(line))


# A look at the top of a sheet: its cells, the table that would be read, and what that gives.
#
# It goes as far as it can with a sheet that cannot be reduced yet.

SHOWN_ROWS, SHOWN_COLUMNS = 100, 60
_LOOKED_AT = 1001  # rows, which is one more than the search for tables reads


@dataclass(eq=False)
class Preview:
    """The top of a sheet, and the table that would be read from it.

    `headers` are those of the table's filled columns by position, and `lines` its readings.
    """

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


def top_grids(source: Source, vocabulary: Vocabulary) -> list[Grid]:
    """Read as much of a file as a preview from its first line needs."""
    return read_grids(source, vocabulary, None, _LOOKED_AT)[0]


def preview(
    source: Source,
    vocabulary: Vocabulary,
    selection: Selection,
    line: int = 1,
    grids: list[Grid] | None = None,
) -> Preview:
    """Look at the top of a sheet, far enough to show it from `line` on.

    The file is not read again if its `grids` are given.
    """
    vocabulary = vocabulary.with_headers(selection.columns)
    most_rows = max(_LOOKED_AT, line + SHOWN_ROWS)
    if grids is None:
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


def _best(
    name: str, grids: list[Grid], vocabulary: Vocabulary, cells: str | None
) -> FoundTable | None:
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
