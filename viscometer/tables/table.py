"""A table in SI units, with what is needed to say where each value came from."""

import copy
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from viscometer.problems import Code, InputError, Place, Problem, Remedy, listed
from viscometer.tables.body import SUMMARY, several_tables
from viscometer.tables.cells import CellRange, cell_name, column_letters, place_in, place_of_row
from viscometer.tables.headers import Lacking, Vocabulary, how_to_supply
from viscometer.tables.preamble import PARTING, PRODUCT
from viscometer.tables.units import Unit
from viscometer.uncertainty.dual import Array


@dataclass(frozen=True)
class Use:
    """A range of `cells`, such as B2:B14, and what became of the `count` numbers in it.

    They were `used_as` a column. If that is None, they were left out for the `reason`.
    """

    cells: str
    count: int
    used_as: str | None
    reason: str


@dataclass(eq=False)
class Table:
    """A table as read, by its columns' proper names. A blank is NaN or an empty text.

    `u` holds the uncertainties that cells state for themselves, and `faults` the first fault of
    each row that has one. `remarks` are the columns that were not understood, by their headers,
    and `unread` the positions of those among them that hold numbers. `constants` are the columns
    that were given once, `outside` those of them that are not in the file, and `means` those that
    are the mean of several others. `identity` says who measured what, and when. `defaults` are
    the columns that the rig file supplied, and `excluded` says why a row stays out of the means.
    `everyday` holds the headers, such as Temp, that were taken for columns. If the table
    `is_turned`, it lies on its side, and its `lines` and `positions` have changed places.

    `identity_columns` gives the headers of the remarks that say of each row what `identity` says
    of all, such as its date. `withheld` tells a customer why a row can have no verdict, and
    `withheld_from_all` why none can. `titles` are the headers of the columns that are used, and
    `named` gives the name of each header that the user has named.

    An excerpt of a log has the log's `sha256` and its `rig`'s name in `excerpt_of`. Its
    `supporting` rows, such as a check, bear on its job's results but are none of them.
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
    titles: dict[str, str] = field(default_factory=dict)
    named: dict[str, str] = field(default_factory=dict)
    means: dict[str, list[str]] = field(default_factory=dict)
    identity: dict[str, str] = field(default_factory=dict)
    identity_columns: dict[str, str] = field(default_factory=dict)
    withheld: dict[int, str] = field(default_factory=dict)
    withheld_from_all: list[str] = field(default_factory=list)
    excerpt_of: dict[str, str] = field(default_factory=dict)
    supporting: list[int] = field(default_factory=list)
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

    def snapshot(self) -> "Table":
        """Copy the table as it is now. The columns of numbers are shared, and become read-only."""
        for column in (*self.numbers.values(), *self.u.values()):
            column.flags.writeable = False

        kept = copy.copy(self)
        for name, part in vars(self).items():
            if isinstance(part, dict | list | set):
                setattr(kept, name, part.copy())
        kept.texts = {name: column.copy() for name, column in self.texts.items()}

        return kept

    def filled(self, column: str) -> bool:
        """Say whether any row has this number, or has tried to."""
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

    def stated(self, key: str) -> list[str] | None:
        """Give each row's own text for a line of identity, if the table has such a column."""
        return self.remarks.get(self.identity_columns.get(key, ""))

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

    def doubt(self, what: str, remedy: Remedy, header: str | None, for_customer: str) -> None:
        """Warn that the column under `header` is a rival, and withhold all verdicts for that."""
        place = self.at(self.header_line, header) if header else self.whole
        self.warn("rival-columns", what, remedy, place)

        if for_customer not in self.withheld_from_all:
            self.withheld_from_all.append(for_customer)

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
        self.withheld = {n: self.withheld[o] for n, o in enumerate(index) if o in self.withheld}


# Readings that were taken more than once: in numbered columns, or on rows of their own.

_MOST_REPEATS = 1000


def average_repeats(table: Table) -> None:
    """Give the table the mean of `flow_1`, `flow_2`, … as `flow`, and so for each such column."""
    for stem in (column.name for column in table.vocabulary.columns if column.repeats):
        parts = [name for name in table.numbered(stem) if name != stem]
        if not parts or (table.filled(stem) and not any(map(table.filled, parts))):
            continue

        if table.filled(stem):
            raise InputError(
                f"the {stem} is given twice, as {stem} and as {', '.join(parts)}.",
                "Remove or rename the columns that are not the raw readings.",
                table.whole,
            )
        if len({table.units[name].kind.name for name in parts}) > 1:
            what = f"{' and '.join(parts)} differ in kind."
            raise InputError(what, "Give them in the same kind of unit.", table.whole)

        table.means[stem] = parts
        table.units[stem] = table.units[parts[0]]
        table.numbers[stem] = _mean([table.numbers[name] for name in parts])
        if stated := [table.u[name] ** 2 for name in parts if name in table.u]:
            table.u[stem] = np.sqrt(_mean(stated))


def _mean(columns: list[Array]) -> Array:
    with warnings.catch_warnings(action="ignore"):  # of a row that has none
        return np.asarray(np.nanmean(np.column_stack(columns), axis=1))


def gather_repeats(table: Table, stem: str) -> None:
    """Give each row that holds only further readings of `stem` to the point above it."""
    columns = table.numbered(stem)
    if not columns or (stem in columns and len(list(filter(table.filled, columns))) > 1):
        return

    readings = np.column_stack([table.numbers[name] for name in columns])
    owners = _owners(table, columns, readings)
    is_own = owners == np.arange(len(table))
    if is_own.all():
        return

    # A further timing that is struck out is not read.
    for row in [row for row in table.excluded if not is_own[row]]:
        readings[row] = np.nan
        table.faults.pop(row, None)

    # The fault and the notes of a further timing move to the row of its point.
    for row in np.flatnonzero(~is_own).tolist():
        owner = int(owners[row])
        if row in table.withheld:
            table.withheld.setdefault(owner, table.withheld[row])
        if fault := table.faults.pop(row, None):
            what = (
                f"the further timing on {table.name_lines([int(table.lines[row])])}: {fault.what}"
            )
            table.reject(owner, fault.place.column, what, fault.remedy)

        for texts in table.remarks.values():
            if texts[row] and texts[row] != texts[owner]:
                texts[owner] = f"{texts[owner]}; {texts[row]}".removeprefix("; ")

    points = np.cumsum(is_own)[owners] - 1
    repeats = _by_owner(readings, readings, points)
    stated = np.column_stack([table.u.pop(name, np.nan * points) for name in columns])
    if repeats.shape[1] > _MOST_REPEATS:
        raise InputError(
            f"a point has over {_MOST_REPEATS} timings.", "Check the sheet.", table.whole
        )

    unit = table.units[columns[0]]
    for name in columns:
        del table.numbers[name]
    table.keep(np.flatnonzero(is_own))

    for number, column in enumerate(repeats.T, start=1):
        table.numbers[f"{stem}_{number}"] = column
        table.units[f"{stem}_{number}"] = unit

    for number, column in enumerate(_by_owner(stated, readings, points).T, start=1):
        if not np.isnan(column).all():
            table.u[f"{stem}_{number}"] = column


def _owners(table: Table, columns: list[str], readings: Array) -> Array:
    """Find, for each row, the row of the point that it belongs to."""
    others = {name: column for name, column in table.numbers.items() if name not in columns}
    has_gap = np.zeros(len(table), dtype=bool)
    for column in others.values():
        has_gap |= np.isnan(column)

    owners = np.arange(len(table))
    for row in (np.flatnonzero(has_gap[1:]) + 1).tolist():
        fault = table.faults.get(row)
        has_timing = not np.isnan(readings[row]).all() or (fault and fault.place.column in columns)
        if has_timing and _continues(table, others, row, owners[row - 1]):
            owners[row] = owners[row - 1]

    return owners


def _continues(table: Table, others: dict[str, Array], row: int, owner: int) -> bool:
    """Say whether a row holds nothing but timings, and what merely repeats the point above."""
    own = [name for name, column in others.items() if not np.isnan(column[row])]
    repeated = all(
        (name == "volume" or name in table.constants) and others[name][row] == others[name][owner]
        for name in own
    )
    labels = (*table.texts.values(), *filter(None, map(table.stated, (*PARTING, PRODUCT))))
    same_label = all(texts[row] in ("", texts[owner]) for texts in labels)
    is_summary = any(SUMMARY.match(texts[row]) for texts in table.remarks.values())
    follows = not any(table.lines[owner] < line < table.lines[row] for line in table.skipped_lines)

    fault = table.faults.get(row)
    has_other_fault = fault is not None and fault.place.column in others

    return repeated and same_label and follows and not is_summary and not has_other_fault


def _by_owner(values: Array, readings: Array, points: Array) -> Array:
    """Arrange `values` in one row for each point, filled from the left and padded with NaN."""
    rows, columns = np.nonzero(~np.isnan(readings))
    point = points[rows]
    order = np.arange(len(point)) - np.searchsorted(point, point)

    width = min(order.max(initial=0), _MOST_REPEATS) + 1
    repeats = np.full((points[-1] + 1, width), np.nan)
    repeats[point, np.minimum(order, width - 1)] = values[rows, columns]
    return repeats
