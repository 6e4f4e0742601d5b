"""The points that a register holds, with each measurement once."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from viscometer.fluids.names import fluid_name
from viscometer.problems import InputError, Option, choices
from viscometer.quality.control_chart import readings_key
from viscometer.reduction.points import Point, Points
from viscometer.reduction.traceability import dates_of
from viscometer.register.entries import Filed, Register, register_at
from viscometer.register.index import opened_index


def register_in(given: object) -> Register | None:
    """Give the register if this is the path of a folder, which must then hold one."""
    if not (isinstance(given, str | os.PathLike) and os.path.isdir(given)):
        return None

    return register_at(Path(given), must_exist=True)


def entries_of_sample(register: Register, wanted: str | None) -> tuple[str, list[Filed]]:
    """Give a sample's name, with the current reports and then the checks that hold it."""
    with opened_index(register, may_write=False) as index:
        reports, checks = list(index.reports().values()), index.checks()

    names, where = _samples(reports), str(register.folder)
    if wanted is None and len(names := names or _samples(checks)) != 1:
        what = f"the register holds {len(names):,} samples."
        raise InputError(what, ("Choose one with ", Option("sample"), "."), where)

    key = next(iter(names)) if wanted is None else fluid_name(wanted)
    if not (found := [each for each in (*reports, *checks) if key in _samples([each])]):
        known = list(_samples([*reports, *checks]).values())
        raise InputError(f"it holds no '{wanted}'.", choices(str(wanted), known[-30:]), where)

    return _samples(found)[key], found


def _samples(entries: Iterable[Filed]) -> dict[str, str]:
    names = dict.fromkeys(result.sample for each in entries for result in each.entry.results)

    return {fluid_name(name): name for name in names}


def own_points(jobs: Iterable[tuple[Filed, Points]], sample: str) -> Points:
    """Join one sample's points. A check that is also a row of a report counts only there."""
    reported, runs = set(), []

    for filed, job in jobs:
        for run in job.without_support().runs:
            alive = np.zeros(len(run.sheet), dtype=bool)

            for point in Points([run]):
                if fluid_name(point.subject) == fluid_name(sample):
                    key = _measurement(point)
                    alive[point.row] = filed.entry.kind == "report" or key not in reported
                    reported |= {key} if filed.entry.kind == "report" else set()

            if alive.any():
                runs.append(replace(run, alive=alive))

    return Points(runs)


def _measurement(point: Point) -> object:
    return dates_of(point.run).texts[point.row], readings_key(point.labels, [point.readings])
