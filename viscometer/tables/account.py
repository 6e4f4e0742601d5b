"""What became of each number on a worksheet, and warnings of those that a user may miss."""

import itertools
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from viscometer.problems import Option, listed
from viscometer.tables.body import Body
from viscometer.tables.cells import Cell, CellRange, Grid, Unreadable, cell_name, column_letters
from viscometer.tables.header_search import FoundTable
from viscometer.tables.headers import split_header
from viscometer.tables.numbers import is_reading
from viscometer.tables.preamble import Preamble
from viscometer.tables.table import Table, Use
from viscometer.tables.units import listed_unit
from viscometer.uncertainty.dual import Array

STRUCK = "struck out on the sheet"

_DERIVED = re.compile(r"mean|av(era)?ge?|median|corr|calc|nominal|target|set|ref|mittel|ср", re.I)
_ALIKE = 0.05  # a further reading of one quantity differs by less than this


@dataclass(frozen=True, eq=False)
class Account:
    """The place of each part of a table. `sheet` gives the cells, which a long table drops.

    `lines` and `columns` are those that were read, and `set_aside` has the reasons of other lines.
    `constants` are the names of the values above the table, by their lines.
    """

    sheet: Callable[[], Grid]
    header_line: int
    turned_lines: range | None
    cells: CellRange | None
    lines: Array
    columns: Mapping[int, str]
    set_aside: Mapping[int, str]
    constants: Mapping[int, str]

    def __call__(self) -> list[Use]:
        sheet, read = self.sheet(), set(self.lines.tolist())
        numbers: dict[int, list[tuple[int, tuple[str | None, str]]]] = {}

        for line, row in zip(sheet.lines, sheet.rows, strict=True):
            for at, cell in enumerate(row):
                if not _is_number(sheet.erased.get((line, at), cell)):
                    continue

                is_struck = line in sheet.struck_lines or (line, at) in sheet.erased
                use = (None, STRUCK) if is_struck else self._use(line, at, read)
                numbers.setdefault(at, []).append((line, use))

        uses = []
        for at in sorted(numbers):
            for (name, reason), run in itertools.groupby(numbers[at], key=lambda each: each[1]):
                lines = [line for line, _ in run]
                cells = dict.fromkeys(cell_name(at, line) for line in (lines[0], lines[-1]))
                uses.append(Use(":".join(cells), len(lines), name, reason))

        return uses

    def _use(self, line: int, at: int, read: set[int]) -> tuple[str | None, str]:
        cells = self.cells
        is_chosen = not cells or cells.first_column <= at <= cells.last_column

        if line in self.constants:
            return self.constants[line], ""
        if cells and not (is_chosen and cells.has_line(line)):
            return None, "outside the chosen range"
        if line < self.header_line:
            return None, "above the table"

        if self.turned_lines:
            if line not in self.turned_lines:
                return None, "below the table"
            line, at = at + 1, line - 1

        if line not in read:
            return None, self.set_aside.get(line, "in a header or a note")

        name = self.columns.get(at)
        return name, "" if name else "in a column that is kept as a note"


def account_of(
    table: Table,
    found: FoundTable,
    body: Body,
    preamble: Preamble,
    cells: CellRange | None,
    sheet: Callable[[], Grid],
) -> Account:
    reasons = dict.fromkeys(body.skipped, "in a row that starts with #, or holds a mean or a sum")
    reasons |= dict.fromkeys(body.scratch, "in a side calculation below the table")
    reasons |= dict.fromkeys(body.beyond, "beyond a new header or a gap")

    used = table.constants - table.outside
    constants = {c.place.line or 0: name for name, c in preamble.constants.items() if name in used}
    columns = {at: name for name, at in table.positions.items()}
    start, turned = found.header_line, found.below.turned_lines

    return Account(sheet, start, turned, cells, table.lines, columns, reasons, constants)


def _is_number(cell: Cell) -> bool:
    return not isinstance(cell, Unreadable) and is_reading(cell)


def report_unseen(
    table: Table, found: FoundTable, body: Body, preamble: Preamble, cells: CellRange | None
) -> None:
    """Exclude the struck rows, and warn of what is read or left out against appearances."""
    if struck := found.below.struck_lines:
        rows = np.flatnonzero(np.isin(table.lines, list(struck))).tolist()
        table.excluded |= dict.fromkeys(rows, STRUCK)

    _warn_of_marks(table, found, body, preamble, cells)
    _warn_of_further_readings(table)

    if not cells:
        _warn_of_rows_outside(table, found, body)
        _warn_of_neighbour(table, body)

    if body.beyond:
        what = f"the numbers in {table.name_lines(body.beyond)} stand beyond a new header or a "
        remedy = "If they belong to the table, move them up to it."
        table.warn(
            "unused-numbers", what + "gap, and are not used.", remedy, table.at(body.beyond[0])
        )

    if body.after_gap and not (cells and cells.last_line):
        what = f"the numbers in {table.name_lines(body.after_gap)} follow a gap, and are read as "
        table.warn(
            "several-tables",
            what + "part of the table.",
            ("Close the gap, or say where the table ends with ", Option("cells"), "."),
            table.at(body.after_gap[0]),
        )


def _warn_of_marks(
    table: Table, found: FoundTable, body: Body, preamble: Preamble, cells: CellRange | None
) -> None:
    sheet, turned = found.sheet, found.below.turned_lines
    is_struck = sheet.struck_lines or sheet.struck_cells or sheet.conditional
    if not (is_struck or sheet.hidden_lines or sheet.hidden_columns):
        return

    lines, columns = set(body.lines), set(table.positions.values())
    if turned:
        lines, columns = {at + 1 for at in columns}, {line - 1 for line in lines}

    above = {constant.place.line or 0 for constant in preamble.constants.values()}
    last = max(turned or body.lines, default=0)

    def is_near(line: int, at: int) -> bool:
        return (
            not cells
            or line < found.header_line
            or (cells.has_line(line) and cells.first_column <= at <= cells.last_column)
        )

    filled = set(sheet.lines)
    struck = [
        f"line {n}"
        for n in sorted(sheet.struck_lines & filled)
        if n <= last and (not cells or n < found.header_line or cells.has_line(n))
    ]
    struck += [
        f"cell {cell_name(at, line)}"
        for line, at in sorted(sheet.struck_cells)
        if line <= last + 1 and line not in sheet.struck_lines and is_near(line, at)
    ]
    if struck:
        what = f"what is struck out does not count: {_some(struck)}."
        table.warn("struck-out", what, "If it should count, remove the line through it.")

    ruled = (
        cell_name(at, line)
        for down, across in sheet.conditional
        for at in sorted(columns)
        if at in across
        for line in sorted(lines | above)
        if line in down
    )
    for cell in itertools.islice(ruled, 1):
        what = f"conditional formatting may strike out or rewrite cells such as {cell}, "
        remedy = "Strike out or format the cells themselves, and remove the rule."
        table.warn("struck-out", what + "and they are read without it.", remedy)

    hidden = [f"line {line}" for line in sorted(sheet.hidden_lines & (lines | above))]
    hidden += [f"column {column_letters(at)}" for at in sorted(sheet.hidden_columns & columns)]
    if hidden:
        what = f"what is hidden or filtered away is still read: {_some(hidden)}."
        table.warn("hidden-cells", what, "Show it, and strike out what should not count.")


def _some(places: Sequence[str]) -> str:
    return listed([*places[:10], f"{len(places) - 10} more"] if len(places) > 10 else places)


def _warn_of_rows_outside(table: Table, found: FoundTable, body: Body) -> None:
    """Warn of numbers that line up with the readings, above the header or below a turned table."""
    sheet, turned = found.sheet, found.below.turned_lines
    numeric = [at for name, at in table.positions.items() if name in table.numbers]
    columns = [line - 1 for line in body.lines] if turned else numeric

    def outside() -> Iterator[int]:
        for line, row in zip(sheet.lines, sheet.rows, strict=True):
            if line >= found.header_line and not turned:
                return

            is_known = any(other.has_line(line) for other in table.other_tables) and not turned
            if not (is_known or line in (turned or ()) or line in sheet.struck_lines) and all(
                at < len(row) and _is_number(row[at]) for at in columns
            ):
                yield line

    for line in itertools.islice(outside(), len(columns) > 1):
        what = f"line {line} looks like readings, but it stands outside the table and is not used."
        table.warn("unused-numbers", what, "If it should count, move it into the table.")


def _warn_of_neighbour(table: Table, body: Body) -> None:
    """Warn of a column that is read although a gap and a label of its own set it apart."""
    headers, used = body.headers, sorted(table.positions.values())

    for before, at in itertools.pairwise(used[1:]):
        between = headers[before + 1 : at]
        is_apart = any(not a.text and b.text for a, b in itertools.pairwise(between))

        if is_apart and headers[at].kinds and not headers[at].is_mapped:
            what = f"'{headers[at].text}' seems to be in another table, but is read with this one."
            remedy = ("Say where the table ends with ", Option("cells"), ".")
            table.warn("several-tables", what, remedy, table.at(table.header_line))


def _warn_of_further_readings(table: Table) -> None:
    """Warn of an unused column whose numbers are much like those of a repeated reading."""
    said = {problem.place.column for problem in table.warnings}
    repeated = [n for c in table.vocabulary.columns if c.repeats for n in table.numbered(c.name)]

    for title, name in itertools.product(table.unread, repeated):
        unit, written = table.units[name], split_header(title)[1]
        if (
            title in said
            or _DERIVED.search(title)
            or (written and not listed_unit(written, (unit.kind,)))
        ):
            continue

        own = np.array([_plain(text) for text in table.remarks[title][:20]])
        read = unit.from_si(table.numbers[name][:20])
        both = ~np.isnan(own + read)

        if (
            both.any()
            and (abs(own - read) < _ALIKE * abs(read))[both].all()
            and (own != read)[both].any()
        ):
            what = (
                f"the column '{title}' looks like further readings of {name}, but it is not used."
            )
            remedy = (
                "Say what it is with ",
                Option("columns", {title: "NAME"}),
                ", or name it note.",
            )
            table.warn("unused-numbers", what, remedy, table.at(table.header_line, title))
            said.add(title)


def _plain(text: str) -> float:
    return float(text.replace(",", ".")) if re.fullmatch(r"-?\d{1,15}([.,]\d+)?", text) else np.nan
