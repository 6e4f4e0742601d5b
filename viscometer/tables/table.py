"""A table in SI units, with what is needed to say where each value came from."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from viscometer.problems import Code, InputError, Place, Problem, Remedy, listed
from viscometer.tables.grid import CellRange, cell_name, column_letters, place_in, place_of_row
from viscometer.tables.headers import Vocabulary
from viscometer.tables.missing_columns import Lacking, how_to_supply
from viscometer.tables.table_shapes import several_tables
from viscometer.tables.units import Unit
from viscometer.uncertainty.dual import Array


@dataclass(frozen=True)
class Use:
    """What became of the `count` numbers in a range of `cells`, such as B2:B14.

    They were `used_as` a column. If that is None, they were left out for the `reason`.
    """

    cells: str
    count: int
    used_as: str | None
    reason: str


@dataclass(eq=False)
class Table:
    """Columns by their proper names. A blank number is NaN, and a blank text is empty.

    `u` holds the uncertainties that cells state for themselves, and `faults` the first fault of
    each row that has one. `remarks` are the columns that were not understood, by their headers,
    and `unread` the positions of those among them that hold numbers. `constants` are the columns
    that were given once, `outside` those of them that are not in the file, and `means` those that
    are the mean of several others. `identity` says who measured what, and when. `defaults` are
    the columns that the rig file supplied, and `excluded` says why a row stays out of the means.
    `everyday` holds the headers, such as Temp, that were taken for columns. If the table
    `is_turned`, it lies on its side, and its `lines` and `positions` have changed places.
    """

    name: str
    vocabulary: Vocabulary
    lines: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    numbers: dict[str, Array] = field(default_factory=dict)
    units: dict[str, Unit] = field(default_factory=dict)
    u: dict[str, Array] = field(default_factory=dict)
    texts: dict[str, list[str]] = field(default_factory=dict)
    remarks: dict[str, list[str]] = field(default_factory=dict)
    unread: dict[str, int] = field(default_factory=dict)
    faults: dict[int, Problem] = field(default_factory=dict)
    excluded: dict[int, str] = field(default_factory=dict)
    constants: set[str] = field(default_factory=set)
    outside: set[str] = field(default_factory=set)
    defaults: set[str] = field(default_factory=set)
    everyday: dict[str, str] = field(default_factory=dict)
    means: dict[str, list[str]] = field(default_factory=dict)
    identity: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    header_line: int = 1
    positions: dict[str, int] = field(default_factory=dict)
    is_workbook: bool = False
    is_turned: bool = False
    skipped_lines: list[int] = field(default_factory=list)
    other_tables: list[CellRange] = field(default_factory=list)
    make_account: Callable[[], list[Use]] = list

    @property
    def account(self) -> list[Use]:
        """What became of each number on the worksheet. It is worked out on every call."""
        return self.make_account()

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, column: str) -> bool:
        return column in self.numbers or column in self.texts

    def filled(self, column: str) -> bool:
        """Whether any row has this number, or has tried to."""
        if column not in self.numbers:
            return False

        is_blank = bool(np.isnan(self.numbers[column]).all())
        return not is_blank or any(fault.place.column == column for fault in self.faults.values())

    def numbered(self, stem: str) -> list[str]:
        """The columns `stem`, `stem_1`, `stem_2`, … that the table has, in that order."""
        names = [n for n in self.numbers if n == stem or n.removeprefix(f"{stem}_").isdigit()]

        return sorted(names, key=lambda name: (len(name), name))

    def parts(self, column: str) -> list[str]:
        """The columns that were read for this one: its repeats, or itself."""
        return self.means.get(column, [column])

    def place(self, row: int, column: str | None = None) -> Place:
        line = int(self.lines[row])
        if self.is_turned:
            return self._turned_place(line, column)

        place = place_in(self.name, line, column)
        if not (self.is_workbook and column and column in self.positions):
            return place

        cell = cell_name(self.positions[column], line)
        return replace(place, words=f"{self.name}, line {line} (cell {cell}), {column}")

    def line_of(self, row: int) -> int:
        """The line of a row. On its side, a row is a column that starts in the first line."""
        return self.header_line if self.is_turned else int(self.lines[row])

    def _turned_place(self, number: int, column: str | None) -> Place:
        at = self.positions.get(self.parts(column)[0]) if column else None
        if at is None:
            return replace(place_of_row(self.name, number, True), column=column)

        words = f"{self.name}, line {at + 1} (cell {cell_name(number - 1, at + 1)}), {column}"
        return Place(words, self.name, at + 1, column)

    def name_lines(self, lines: Sequence[int]) -> str:
        """Words for the first to the last of these rows, as they stand on the sheet."""
        word = "column" if self.is_turned else "line"
        first, last = (
            column_letters(n - 1) if self.is_turned else n for n in (lines[0], lines[-1])
        )

        return f"{word} {first}" if first == last else f"{word}s {first} to {last}"

    def at(self, line: int, column: str | None = None) -> Place:
        """The place of a problem whose own words say where it is."""
        return Place(self.name, self.name, None if self.is_turned else line, column)

    @property
    def whole(self) -> Place:
        """The place of a problem that is about no single row."""
        return Place(self.name, self.name)

    def reject(self, row: int, column: str | None, what: str, remedy: Remedy = "") -> None:
        """Note why a row cannot be used. Its first cause stands."""
        if row not in self.faults:
            self.faults[row] = Problem("bad-row", what, remedy, self.place(row, column))

    def show(self, column: str, row: int) -> str:
        """A value in the unit in which it was written."""
        return self.units[column].show(self.numbers[column][row])

    def warn(self, code: Code, what: str, remedy: Remedy = "", place: Place | None = None) -> None:
        problem = Problem(code, what, remedy, place or self.whole)
        if problem not in self.warnings:
            self.warnings.append(problem)

    def missing(
        self, what: str, columns: Sequence[str] = (), constants: Sequence[str] = ()
    ) -> Lacking:
        """The error for a table that lacks `what`, which these `columns` would supply.

        `constants` are those of them that may well be the same in every row.
        """
        remedy = how_to_supply(columns, constants, self.vocabulary, self.unread, list(self.remarks))
        remedy += several_tables(self.other_tables)
        verb = "are" if " and " in re.sub(r"\(.*?\)", "", what) else "is"
        error = Lacking(Problem("missing-column", f"{what} {verb} missing.", remedy, self.whole))
        error.columns, error.constants = tuple(columns), tuple(constants)

        return error

    def require(self, *columns: str, positive: bool = False) -> None:
        """Refuse a table that is used whole, unless every row has these columns."""
        if absent := [column for column in columns if column not in self.numbers]:
            raise self.missing(f"the column{'s' * (len(absent) > 1)} {listed(absent)}", absent)

        if self.faults:
            raise InputError(self.faults[min(self.faults)])

        for column in columns:
            for row in np.flatnonzero(np.isnan(self.numbers[column])).tolist():
                raise InputError("the value is missing.", "Fill it in.", self.place(row, column))

            for row in np.flatnonzero(self.numbers[column] <= 0).tolist() if positive else ():
                raise InputError(
                    f"{self.show(column, row)} is not above zero.",
                    "Check the value.",
                    self.place(row, column),
                )

    def without_excluded(self) -> "Table":
        """Drop the struck-out rows of a table whose rows are not shown one by one."""
        if self.excluded:
            self.keep(np.setdiff1d(np.arange(len(self)), list(self.excluded)))

        return self

    def keep(self, rows: Array) -> None:
        """Drop all but these rows."""
        index = rows.tolist()
        self.lines = self.lines[rows]
        self.numbers = {name: column[rows] for name, column in self.numbers.items()}
        self.u = {name: column[rows] for name, column in self.u.items()}
        self.texts = {name: [column[i] for i in index] for name, column in self.texts.items()}
        self.remarks = {name: [column[i] for i in index] for name, column in self.remarks.items()}
        self.faults = {new: self.faults[old] for new, old in enumerate(index) if old in self.faults}
        self.excluded = {n: self.excluded[o] for n, o in enumerate(index) if o in self.excluded}
