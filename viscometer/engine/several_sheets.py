"""A whole job: several sheets, perhaps on several rigs, reduced to one list of points."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import PureWindowsPath
from typing import TypeAlias

import numpy as np

from viscometer.engine.check_rows import check_warnings
from viscometer.engine.conformity import flag_uncertainties, screen_limits
from viscometer.engine.excluding import exclude
from viscometer.engine.loading import Loader, Methods, any_sheet
from viscometer.engine.method import method_of
from viscometer.engine.nominal import nominal_for
from viscometer.engine.one_sheet import reduce_run, start_run
from viscometer.engine.origins import SheetIdentity, known_by
from viscometer.engine.point_list import Points
from viscometer.engine.rig import LoadedRig
from viscometer.engine.sheet_state import Run, SharedErrors
from viscometer.problems import InputError, Problem, joined, located
from viscometer.releases import Rules, rules_in_force
from viscometer.tables.frames import Frame
from viscometer.tables.missing_columns import Lacking
from viscometer.tables.reader import read_table
from viscometer.tables.run_sheet import distinct, named_rig
from viscometer.tables.selection import WHOLE_FILE, Selection
from viscometer.tables.sources import Files, Source
from viscometer.tables.table import Table

Sheet: TypeAlias = Source | Frame


@dataclass(frozen=True, eq=False)
class Job(Points):
    """The runs, and what was asked for: enough to do the job again."""

    sheets: list[Sheet]
    files: Files
    rig: LoadedRig | None
    selection: Selection
    nominals: tuple[float, ...]
    rules: Rules

    @property
    def warnings(self) -> list[Problem]:
        """List the warnings about whole sheets, with any failed check first."""
        with self.rules.in_force():
            failed = [each for run in self.runs for each in check_warnings(run)]

        return [*failed, *super().warnings]


def run_job(
    sheets: Sequence[Sheet],
    loader: Loader,
    rig: LoadedRig | None = None,
    selection: Selection = WHOLE_FILE,
    nominals: Sequence[float] = (),
) -> Job:
    """Reduce each sheet on `rig`, or else on the rig that it names."""
    _check_sheets(sheets)
    errors: SharedErrors = {}
    identities: list[SheetIdentity] = []

    runs = []
    for sheet in sheets:
        identities.append(origin := SheetIdentity(sheet, selection, tuple(identities)))
        own_rig = rig or _named_rig(sheet, loader, selection)
        table = read_table(sheet, own_rig.vocabulary, selection)
        beside = sheet if isinstance(sheet, Source) else Source(sheet.name, b"")
        try:
            run = start_run(own_rig, table, partial(loader.files.open, beside=beside))
        except Lacking as error:
            hint = _other_method(table, loader.methods, own_rig)
            remedy = error.problem.remedy
            error.problem = replace(error.problem, remedy=joined(remedy, hint))
            raise

        run.errors, run.origin = errors, origin
        runs.append(run)

    _require_same_results(runs)
    _keep_labels_apart(runs)
    exclude(runs, selection.exclude)

    for run in runs:
        screen_limits(run)
        reduce_run(run)
        if nominals:
            _correct(run, nominals)
        flag_uncertainties(run)

    _require_same_results(runs)  # a sheet may have changed what its method measures

    return Job(runs, list(sheets), loader.files, rig, selection, tuple(nominals), rules_in_force())


def _other_method(table: Table, methods: Methods, rig: LoadedRig) -> str:
    """Give a hint if the sheet names the subject of another method, and not that of its rig."""
    headers = {header.casefold() for header in table.remarks}
    others = [name for name, method in methods.items() if method.subject in headers]
    if not others or rig.method.subject in table:
        return ""

    return f"\nThe sheet looks like one for {' or '.join(others)}, and not for {rig.method.name}."


def _correct(run: Run, nominals: Sequence[float]) -> None:
    method = method_of(run.rig)
    if method.correct is None:
        raise InputError(
            f"{method.name} cannot correct to a nominal temperature on a sheet of this kind.",
            "Fit the points, or quote them as they were measured.",
            run.sheet.whole,
        )

    if not run.batches:
        return

    earlier = set(run.errors)
    with np.errstate(all="ignore"):
        method.correct(run, nominal_for(run, nominals))

    # The correction's errors are known by the first sheet that needs them.
    new = {
        m: known_by(m, (run.origin(), key)) for key, m in run.errors.items() if key not in earlier
    }
    run.errors |= {key: new[m] for key, m in run.errors.items() if m in new}
    run.batches = [
        replace(b, inputs=replace(b.inputs, members=tuple(new.get(m, m) for m in b.inputs)))
        for b in run.batches
    ]


def _require_same_results(runs: list[Run]) -> None:
    for run in runs:
        if run.rig.method.results != runs[0].rig.method.results:
            raise InputError(
                f"{runs[0].sheet.name} and {run.sheet.name} are of methods that measure different "
                "things.",
                "Reduce each of them by itself.",
            )


def _check_sheets(sheets: Sequence[Sheet]) -> None:
    if not sheets:
        raise InputError("no sheet is given.", "Name at least one.")

    sources = [sheet for sheet in sheets if isinstance(sheet, Source)]
    for source in sources:
        if sources.count(source) > 1:
            raise InputError(f"{source.name} is given twice, and would count double.", "Keep one.")


def _named_rig(sheet: Sheet, loader: Loader, selection: Selection) -> LoadedRig:
    if not isinstance(sheet, Source):
        raise InputError("a DataFrame names no rig.", "Pass one: reduce(frame, rig).")

    reference = named_rig(sheet, any_sheet(loader.methods), selection)
    with located(f"{sheet.name}, rig"):
        source = loader.files.open(reference, sheet)

    return loader.rig(source)


def _keep_labels_apart(runs: list[Run]) -> None:
    """Where sheets have labels in common, each label gets its sheet's name in front."""
    labels = [label for run in runs for label in run.labels] if len(runs) > 1 else []
    if len(set(labels)) == len(labels):
        return

    stems = distinct([PureWindowsPath(run.sheet.name.partition(" [")[0]).stem for run in runs])
    for run, stem in zip(runs, stems, strict=True):
        run.labels = [f"{stem}:{label}" for label in run.labels]
