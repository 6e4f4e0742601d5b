"""What a test report says of the equipment that served its job, and of its checks."""

import re
from collections.abc import Iterator

import numpy as np

from viscometer.pages.blocks import Block, Heading, Text
from viscometer.quality.checks import checks_of
from viscometer.reduction.points import Points, own_rows
from viscometer.reduction.run import Run
from viscometer.reduction.traceability import Equipment, dates_of, pieces_of
from viscometer.report.summary import columns_as_table
from viscometer.uncertainty.dual import Array

EQUIPMENT = "Equipment used"

_HEADERS = ("equipment", "serial number", "certificate", "calibrated", "due")
_MOST_EARLIER = 10


def used_rows(run: Run) -> Array:
    """Mark the rows from which a test report's results come."""
    return np.asarray(own_rows(run) & run.alive & ~run.excluded)


def equipment_used(job: Points) -> list[tuple[str, ...]]:
    """Give a table's row for each calibration of each piece that served the job's own results."""
    rows = (
        (_kind(piece), *(text or "" for text in piece.papers.as_json().values()))
        for run in job.runs
        for piece in pieces_of(run)
        if (piece.rows & used_rows(run)).any()
    )

    return list(dict.fromkeys(rows))


def _kind(piece: Equipment) -> str:
    """A piece with a serial number does without its place in the rig file's list."""
    return re.sub(r" \d+$", "", piece.name) if piece.papers.serial else piece.name


def equipment_section(job: Points, with_checks: bool) -> Iterator[Block]:
    """List the equipment. Only a job that the register has put together holds its last checks."""
    rows = equipment_used(job)

    if rows or with_checks:
        yield Heading(EQUIPMENT)
    if rows:
        columns = {header: [row[n] for row in rows] for n, header in enumerate(_HEADERS)}
        yield columns_as_table(columns, _HEADERS)
    if with_checks:
        yield from map(Text, _last_checks(job))


def _last_checks(job: Points) -> Iterator[str]:
    history: dict[str, list[tuple[str, str]]] = {
        _instrument(run, row): []
        for run in job.runs
        for row in np.flatnonzero(used_rows(run)).tolist()
    }

    for run in job.runs:
        for row, ending in sorted(_endings(run).items()):
            history.get(_instrument(run, row), []).append((dates_of(run).texts[row], ending))

    for name, checks in history.items():
        if not checks:
            yield f"No check of {name} with a fluid of known viscosity is on record."
            continue

        *earlier, (day, ending) = sorted(checks, key=lambda check: check[0])
        before = "; ".join(f"{d or 'undated'} ({e})" for d, e in earlier[-_MOST_EARLIER:])
        yield (
            f"The last check of {name} with a fluid of known viscosity"
            f"{f', on {day},' * bool(day)} {ending}.{f' Earlier checks: {before}.' * bool(before)}"
        )


def _endings(run: Run) -> dict[int, str]:
    """Say how each of a sheet's checks ended, by its first row."""
    checks = checks_of(run)
    found = {check.rows[0]: "passed" if check.passed else "failed" for check in checks}
    if run.check_rows is None:
        return found

    tested = {row for check in checks for row in check.rows}
    is_far = run.flagged("far-from-reference")

    for row in set(np.flatnonzero(run.check_rows & ~run.excluded).tolist()) - tested:
        found[row] = "failed" if is_far[row] else "could not be evaluated"

    return found


def _instrument(run: Run, row: int) -> str:
    """Name what a check of this row would test: its tube, or else the whole rig."""
    labels = ((column, run.sheet.texts[column][row]) for column in run.rig.method.labels)
    name = run.rig.settings.name

    return ", ".join(f"{column} {text}" for column, text in labels if text) or (
        f"the instrument '{name}'" if name else "the instrument"
    )
