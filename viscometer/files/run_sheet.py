"""What is particular to a run sheet: its labels, and rows that hold only another timing."""

import re
from collections import Counter

import numpy as np

from viscometer.files.body import SUMMARY
from viscometer.files.delimited import read_delimited
from viscometer.files.grid import HEAD_ROWS, Grid, find_header, headers_of
from viscometer.files.headers import Column, Vocabulary
from viscometer.files.preamble import read_preamble
from viscometer.files.sources import Source
from viscometer.files.table import Fault, Table
from viscometer.files.workbooks import is_workbook, read_worksheets
from viscometer.problems import InputError, Notice
from viscometer.uncertainty.dual import Array

POINT = Column("point")
GAS = Column("gas", aliases=("fluid",))

_MOST_REPEATS = 1000
_OF_THE_RIG = re.compile(r"(diameter|bore|radius|length|zero|offset|dp.?0)(?![a-z])(.*\d)?", re.I)
_RAW_READINGS = re.compile(r"limb|dp|barometer|flow|mass_flow|volume|time|emf|period|(log_)?decr")


def named_rig(source: Source, vocabulary: Vocabulary, worksheet: str | None) -> str:
    """The rig file that a sheet names. The rig is needed before the headers can be read."""
    grids = _heads(source, vocabulary, worksheet)
    ranked = sorted(grids, key=lambda grid: -find_header(grid.rows, vocabulary)[1])

    for grid in ranked:
        index, merit = find_header(grid.rows, vocabulary)
        end = index if merit > 5 else HEAD_ROWS

        if rig := read_preamble(source.name, grid, end, Vocabulary(())).settings.get("rig"):
            return rig

    raise InputError(
        f"{source.name}: no rig is named. Give --rig, or put a line '# rig: path/to/rig.toml' "
        "above the header."
    )


def holds_readings(source: Source, vocabulary: Vocabulary) -> bool:
    """Whether a file looks like a run sheet."""
    try:
        grids = _heads(source, vocabulary, None)
    except InputError:
        return False

    rows = [grid.rows[find_header(grid.rows, vocabulary)[0]] for grid in grids if grid.rows]
    return any(
        sum(bool(h.column and _RAW_READINGS.match(h.name)) for h in headers_of(row, vocabulary)) > 1
        for row in rows
    )


def _heads(source: Source, vocabulary: Vocabulary, worksheet: str | None) -> list[Grid]:
    if is_workbook(source):
        return read_worksheets(source, worksheet, HEAD_ROWS)

    return [read_delimited(source, vocabulary, HEAD_ROWS)[0]]


def warn_of_unused_constants(table: Table) -> None:
    """A dimension or a zero that stands in the sheet looks as if it had been used."""
    unused = [note for note in table.notes if (match := _OF_THE_RIG.match(note)) and match[2]]
    unused += [header for header in table.remarks if _OF_THE_RIG.match(header)]

    for text in unused:
        message = (
            f"{table.name}: '{text}' is kept as a note and not used. Dimensions come from the rig "
            "file, and a zero must be taken off the readings."
        )
        table.warnings.append(Notice("unknown-column", message))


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

    for row in np.flatnonzero(~is_own).tolist():
        _hand_up(table, row, int(owners[row]))

    repeats = _by_owner(readings, np.cumsum(is_own)[owners] - 1)
    if repeats.shape[1] > _MOST_REPEATS:
        raise InputError(
            f"{table.name}: a point has over {_MOST_REPEATS} timings. Check the sheet."
        )

    unit = table.units[columns[0]]
    for name in columns:
        del table.numbers[name]
    table.keep(np.flatnonzero(is_own))

    for number, column in enumerate(repeats.T, start=1):
        table.numbers[f"{stem}_{number}"] = column
        table.units[f"{stem}_{number}"] = unit


def _owners(table: Table, columns: list[str], readings: Array) -> Array:
    """For each row, the row of the point that it belongs to."""
    others = {name: column for name, column in table.numbers.items() if name not in columns}
    has_gap = np.zeros(len(table), dtype=bool)
    for column in others.values():
        has_gap |= np.isnan(column)

    owners = np.arange(len(table))
    for row in (np.flatnonzero(has_gap[1:]) + 1).tolist():
        fault = table.faults.get(row)
        has_timing = not np.isnan(readings[row]).all() or (fault and fault.column in columns)
        if has_timing and _continues(table, others, row, owners[row - 1]):
            owners[row] = owners[row - 1]

    return owners


def _continues(table: Table, others: dict[str, Array], row: int, owner: int) -> bool:
    """Whether a row holds nothing but timings, and what merely repeats the point above."""
    own = [name for name, column in others.items() if not np.isnan(column[row])]
    repeated = all(
        (name == "volume" or name in table.constants) and others[name][row] == others[name][owner]
        for name in own
    )
    same_label = all(texts[row] in ("", texts[owner]) for texts in table.texts.values())
    is_summary = any(SUMMARY.match(texts[row]) for texts in table.remarks.values())
    follows = not any(table.lines[owner] < line < table.lines[row] for line in table.skipped_lines)

    fault = table.faults.get(row)
    return (
        repeated
        and same_label
        and follows
        and not is_summary
        and not (fault and fault.column in others)
    )


def _hand_up(table: Table, row: int, owner: int) -> None:
    """A timing's fault is its point's fault, and its note the point's note."""
    if fault := table.faults.pop(row, None):
        cause = f"the further timing on line {table.lines[row]}: {fault.cause}"
        table.faults.setdefault(owner, Fault(fault.column, cause))

    for texts in table.remarks.values():
        if texts[row] and texts[row] != texts[owner]:
            texts[owner] = f"{texts[owner]}; {texts[row]}".removeprefix("; ")


def _by_owner(readings: Array, points: Array) -> Array:
    """A row for each point, with all its readings from the left and NaN after them."""
    rows, columns = np.nonzero(~np.isnan(readings))
    point = points[rows]
    order = np.arange(len(point)) - np.searchsorted(point, point)

    width = min(order.max(initial=0), _MOST_REPEATS) + 1
    repeats = np.full((points[-1] + 1, width), np.nan)
    repeats[point, np.minimum(order, width - 1)] = readings[rows, columns]
    return repeats


def point_labels(table: Table) -> list[str]:
    """Each row's label: by default its number, and never the same twice."""
    given = table.texts.get("point")
    if given is None:
        return list(map(str, range(1, len(table) + 1)))

    labels = [text or str(number) for number, text in enumerate(given, start=1)]
    if len(set(labels)) == len(labels):
        return labels

    repeated = [label for label, count in Counter(labels).items() if count > 1]
    message = (
        f"{table.name}: more than one point is labelled '{repeated[0]}'. The later ones are "
        f"reported as '{repeated[0]} (2)' and so on."
    )
    table.warnings.append(Notice("repeated-label", message))
    return distinct(labels)


def distinct(labels: list[str]) -> list[str]:
    taken = set(labels)
    counts: Counter[str] = Counter()
    unique = []

    for label in labels:
        counts[label] += 1
        while counts[label] > 1 and f"{label} ({counts[label]})" in taken:
            counts[label] += 1
        unique.append(label if counts[label] == 1 else f"{label} ({counts[label]})")

    return unique
