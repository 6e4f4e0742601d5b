"""Keeping a rig file up to date: which calibrations are due, and how well readings repeat."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from pathlib import Path
from typing import cast

from viscometer.api import arguments
from viscometer.api.arguments import FileLike, Quantity, TableLike
from viscometer.api.calibrations import Rig
from viscometer.api.reducing import Sheets, reduce_as_asked
from viscometer.api.searching import day_of
from viscometer.api.showing import Document, Shown
from viscometer.api.verification import opened_outcome
from viscometer.outcome import Request
from viscometer.pages.blocks import Block, Rows, Tabular, Text, View, notices_json
from viscometer.problems import InputError, Notice, Option, Problem, as_notices
from viscometer.reduction.repeatability import Pool, Repeatability
from viscometer.register.due_dates import Calibrated, Inventory, inventory_of
from viscometer.register.entries import Register, is_register, register_at
from viscometer.register.index import opened_index
from viscometer.tables.sources import PathLike, Source

_EQUIPMENT = ("serial", "key", "certificate_number", "calibrated", "due", "days", "overdue", "file")
_READINGS = ("rig", "reading", "form", "s", "unit", "dof", "rows", "line")


@dataclass(frozen=True, eq=False, repr=False)
class DueEquipment(Shown):
    """The equipment whose calibration is overdue, or will be soon. `due` makes one.

    Attributes
    ----------
    equipment
        An entry for each piece, the most urgent first, with its `serial`, its `due` date, the
        `days` until then, whether it is `overdue`, and the `file` and `key` at which it stands.
    unread
        Each `file` that could not be read, with the `reason`.
    """

    equipment: tuple[Document, ...]
    unread: tuple[Document, ...]
    _on: date
    _within: int
    _dated: int

    def __repr__(self) -> str:
        return f"<DueEquipment: {len(self.equipment)} pieces>"

    def _blocks(self) -> Iterator[Block]:
        overdue = sum(each["overdue"] for each in self.equipment)

        if self.equipment:
            headers = ["serial", "equipment", "certificate", "due", "state", "file"]
            yield Tabular(headers, list(map(_due_cells, self.equipment)), "llllll")

        yield Text(
            f"Overdue on {self._on}: {overdue:,}. Due within {self._within:,} days: "
            f"{len(self.equipment) - overdue:,}. Pieces with a due date: {self._dated:,}."
        )

    def _problems(self) -> Iterator[Text]:
        for each in self.unread:
            yield Text(f"Equipment of {each['file']} may be missing. {each['reason']}", "error")

    def _view(self, unit: str | None) -> View:
        content: Document = {"on": str(self._on), "within": self._within}

        return View(
            self._blocks,
            lambda: _rows(self.equipment, _EQUIPMENT),
            lambda: {**content, "equipment": list(self.equipment), "unread": list(self.unread)},
        )


def due(
    register: PathLike | None = None, *, on: date | str | None = None, within: int = 30
) -> DueEquipment:
    """List the equipment whose calibration is overdue, or due soon.

    It reads every rig file and record in or below the lab's folder, apart from the examples, the
    templates and the register. Each serial number stands once, by its latest calibration.

    Parameters
    ----------
    register
        The register, or the lab's folder that holds it. By default that is the current folder.
    on
        The day for which to ask, such as "2026-03-31". By default it is today.
    within
        How many days to look ahead.

    Raises
    ------
    InputError
        If the folder is not there, or the date or the number of days cannot be used.

    References
    ----------
    ISO/IEC 17025 (2017), clause 6.4.7.

    Examples
    --------
    >>> import viscometer as vm
    >>> vm.due(on="2026-03-31", within=90).equipment  # the examples do not count
    ()
    """
    if not isinstance(within, int) or within < 0:
        remedy = ("Give a whole number from 0 on, as in ", Option("within", "30"), ".")
        raise InputError(f"{within!r} is no number of days to look ahead.", remedy)

    day = date.fromisoformat(day_of(on)) if on else date.today()

    return due_in(inventory_of(_lab_of(register)), day, within)


def due_in(inventory: Inventory, day: date, within: int) -> DueEquipment:
    """Do what `due` does, with the files already read."""
    dated = [
        _equipment_json(e, (e.papers.due - day).days) for e in inventory.latest() if e.papers.due
    ]
    soon = sorted((each for each in dated if each["days"] <= within), key=lambda each: each["days"])
    unread = ({"file": p.as_posix(), "reason": why.message} for p, why in inventory.unread.items())

    return DueEquipment(tuple(soon), tuple(unread), day, within, len(dated))


def _lab_of(register: PathLike | None) -> Path:
    """Find the lab's folder, which need not hold a register yet."""
    path = Path(register or ".")
    if is_register(path) or path.name == "register":
        path = Path(os.path.normpath(path / ".."))

    if not os.path.isdir(path):
        remedy = ("Name the register or the lab's folder with ", Option("register"), ".")
        raise InputError("there is no such folder.", remedy, str(register))

    return path


def _equipment_json(piece: Calibrated, days: int) -> Document:
    return piece.papers.as_json() | {
        "serial": piece.serial or None,
        "key": piece.key,
        "days": days,
        "overdue": days < 0,
        "file": piece.file.as_posix(),
    }


def _due_cells(piece: Document) -> list[str]:
    days = f"{abs(piece['days']):,} day{'s' * (abs(piece['days']) != 1)}"
    state = f"OVERDUE by {days}" if piece["overdue"] else f"in {days}"
    first = (piece[key] or "" for key in ("serial", "key", "certificate_number", "due"))

    return [*first, state, piece["file"]]


@dataclass(frozen=True, eq=False, repr=False)
class Precision(Shown):
    """The pooled repeatability of each kind of reading that has repeats. `precision` makes one.

    Attributes
    ----------
    readings
        An entry for each `rig` and `reading`. `s` is the standard deviation of one reading, from
        so many `rows`, with `dof` degrees of freedom. It is in SI units if its `form` is
        "absolute", and a fraction if that is "relative". `line` goes under the rig's `[readings]`,
        and is None if no repeats differ.
    warnings
        `outlier` for each row that scatters far more than the rest.
    """

    readings: tuple[Document, ...]
    warnings: tuple[Notice, ...]
    _found: Sequence[Repeatability]
    _outliers: Sequence[Problem]

    def __repr__(self) -> str:
        return f"<Precision: {', '.join(each.reading for each in self._found)}>"

    def _blocks(self) -> Iterator[Block]:
        for rig, group in groupby(self._found, lambda each: each.rig):
            found = list(group)
            yield from (Text(_precision_words(each)) for each in found)

            if lines := [each.line for each in found if each.line]:
                yield Text(f"For [readings] in the rig '{rig}':")
                yield from map(Text, lines)

    def _view(self, unit: str | None) -> View:
        return View(
            self._blocks,
            lambda: _rows(self.readings, _READINGS),
            lambda: {"readings": list(self.readings), "warnings": notices_json(self._outliers)},
        )


def precision(
    sources: Sheets,
    rig: Rig | FileLike | None = None,
    *,
    worksheet: str | None = None,
    cells: str | None = None,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, Quantity] | None = None,
    exclude: Mapping[str, str] | Mapping[int, str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Precision:
    """Pool the repeats of many rows, and give the lines for a rig's `[readings]`.

    s² = Σ (nᵢ − 1) sᵢ² / ν, with ν = Σ (nᵢ − 1), where row i has nᵢ readings with the standard
    deviation sᵢ. Each sᵢ is taken as a share of its row's mean if that is clearly the likelier
    form. Rejected and excluded rows do not count.

    Parameters
    ----------
    sources
        One or more sheets, as for `reduce`, or a register's folder. Of a register, the current
        revisions and the checks count, each row once.
    rig, worksheet, cells, columns, constants, exclude
        These say how to read the sheets, as for `reduce`.
    progress
        A function that is called with the number of filed results that are done, and their total.

    Raises
    ------
    InputError
        If a source cannot be used, or no row has repeats.

    References
    ----------
    JCGM 100 (2008), clause 4.2.4.

    Examples
    --------
    >>> import viscometer as vm
    >>> print(vm.precision("runs/oils.csv").readings[0]["line"])
    time = { u = "0.0287 %", dof = 12 }
    """
    request = arguments.request_of(worksheet, cells, columns, constants, exclude)

    return precision_as_asked(sources, rig, request, progress)


def precision_as_asked(
    sources: Sheets,
    rig: Rig | FileLike | None,
    request: Request,
    progress: Callable[[int, int], None] | None = None,
) -> Precision:
    """Do what `precision` does, with its options in one object."""
    given = sources if isinstance(sources, list | tuple) else [sources]
    sheets: list[TableLike] = []
    folders, pool = {}, Pool()

    for each in cast("Sequence[TableLike]", given):
        if isinstance(each, str | os.PathLike) and os.path.isdir(each):
            register = register_at(each, must_exist=True)
            folders[register.folder.resolve()] = register
        else:
            sheets.append(each)

    if sheets:
        pool.add(reduce_as_asked(sheets, rig, request)._job.runs, "sheets")
    else:
        for option in [Option("rig")] if rig is not None else request.reductions:
            remedy = ("Leave out ", Option(option.name), ".")
            raise InputError("a register's rows have been read already.", remedy)

    for register in folders.values():
        _add_filed(pool, register, progress)

    if not (found := pool.repeatabilities()):
        raise InputError(
            "no usable row has a reading that was taken more than once.",
            "Give the repeats in columns such as time_1 and time_2.",
        )

    outliers = [problem for each in found for problem in each.outliers()]

    return Precision(tuple(map(_reading_json, found)), tuple(as_notices(outliers)), found, outliers)


def _add_filed(pool: Pool, register: Register, progress: Callable[[int, int], None] | None) -> None:
    """Add the checks first, since the reports hold copies of them."""
    with opened_index(register, may_write=False) as index:
        entries = [*index.checks(), *index.reports().values()]

    for done, filed in enumerate(entries):
        if progress:
            progress(done, len(entries))

        entry = filed.entry
        title = f"report {entry.report}" if entry.report else f"check of {entry.date}"
        outcome = opened_outcome(Source(filed.result.as_posix(), filed.result_bytes()))
        pool.add(outcome.job.runs, f"{register.folder}, {entry.kind}", title)


def _reading_json(found: Repeatability) -> Document:
    return {
        "rig": found.rig,
        "reading": found.reading,
        "form": "relative" if found.is_relative else "absolute",
        "s": found.s,
        "unit": None if found.is_relative else found.rows[0].unit.kind.si,
        "dof": found.dof,
        "rows": len(found.rows),
        "line": found.line,
    }


def _precision_words(found: Repeatability) -> str:
    rows = f"{len(found.rows):,} row{'s' * (len(found.rows) > 1)}"
    if not found.line:
        return f"The repeats of {found.reading} are equal in {rows}. State its resolution instead."

    s = found.shown(found.s)

    return f"One reading of {found.reading} has s = {s}, from {rows}. {found.why}"


def _rows(entries: Sequence[Document], keys: Sequence[str]) -> Rows:
    yield keys
    yield from ([each[key] for key in keys] for each in entries)
