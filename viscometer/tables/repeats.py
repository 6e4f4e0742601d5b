"""Readings that were taken more than once: in numbered columns, or on rows of their own."""

import warnings

import numpy as np

from viscometer.problems import InputError
from viscometer.tables.body import SUMMARY
from viscometer.tables.table import Table
from viscometer.uncertainty.dual import Array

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
