"""A whole job: what was asked for, the sheets' points, and all that follows from them."""

import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property, partial
from pathlib import PureWindowsPath
from typing import TypeAlias

import numpy as np

from viscometer.pages.blocks import Block, Details, JsonObject
from viscometer.problems import InputError, Problem, choices, joined, located
from viscometer.quality.checks import check_warnings, passed_check
from viscometer.quality.conformity import flag_uncertainties, screen_limits
from viscometer.quality.effects import Assessment, Effect
from viscometer.reduction.derived import Derived
from viscometer.reduction.deriving import Derivation, derivation
from viscometer.reduction.loading import Loader, Methods, any_sheet
from viscometer.reduction.means import Mean, basis_of, combine
from viscometer.reduction.method import method_of
from viscometer.reduction.points import Point, Points
from viscometer.reduction.run import Run, SharedErrors, exclude, nominal_for
from viscometer.reduction.sheet import reduce_run, start_run
from viscometer.releases import Rules, rules_in_force
from viscometer.rigs.rig import LoadedRig, SheetIdentity, known_by
from viscometer.tables import units
from viscometer.tables.cells import WHOLE_FILE, Selection
from viscometer.tables.formats import Frame
from viscometer.tables.headers import Lacking
from viscometer.tables.numbers import parse_quantity
from viscometer.tables.reader import read_table
from viscometer.tables.run_sheet import distinct, named_rig
from viscometer.tables.sources import Files, Source
from viscometer.tables.table import Table
from viscometer.uncertainty.budget import Plan, plan
from viscometer.uncertainty.monte_carlo import MonteCarlo, Progress, Sampled

# A whole job: several sheets, perhaps on several rigs, reduced to one list of points.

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


# A job with whatever else was asked of it: means, Monte Carlo, one point's audit.

GUM = "gum"


def now() -> datetime:
    """SOURCE_DATE_EPOCH stands in for the clock where files must come out the same each time."""
    fixed = os.environ.get("SOURCE_DATE_EPOCH", "")
    seconds = int(fixed) if re.fullmatch(r"[0-9]{1,10}", fixed) else int(time.time())

    return datetime.fromtimestamp(seconds, UTC)


@dataclass(frozen=True, eq=False)
class Original:
    """The file from which a result was opened, what it was asked for, and what `verify` noted."""

    source: Source
    options: JsonObject
    version: str
    created: datetime
    notes: Sequence[str]


@dataclass(eq=False)
class Outcome:
    """With a `focus`, only that point is shown: in the budget `style`, and with any `target`.

    Where other sources are compared, `plots` replace the method's own, and `compared` holds those
    sources' files and `notices` the warnings about them. `fingerprint` is that of the JSON that was
    last made, with the options that it held. Derived quantities are numbered from 1.
    """

    job: Job
    combine: bool = False
    solve: tuple[str, ...] = ()
    focus: str | None = None
    style: str = GUM
    target: str | None = None
    simulations: dict[str, Sampled] = field(default_factory=dict)
    plots: Callable[[units.Unit | None], Iterable[Block]] | None = None
    compared: Sequence[Source] = ()
    notices: Sequence[Problem] = ()
    created: datetime = field(default_factory=now)
    original: Original | None = None
    fingerprint: tuple[JsonObject, str] | None = None
    sampled_derived: dict[int, Sampled] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.job) if self.focus is None else 1

    def points(self) -> Iterator[Point]:
        return iter(self.job) if self.focus is None else iter([self.job.point(self.focus)])

    @property
    def shown(self) -> Job:
        """The job with only those points that are shown."""
        if self.focus is None:
            return self.job

        point = self.job.point(self.focus)
        alive = np.arange(len(point.run.sheet)) == point.row

        return replace(self.job, runs=[replace(point.run, alive=alive)])

    @property
    def sampled_means(self) -> dict[int, Sampled]:
        """The Monte Carlo results of the means, by their numbers from 1."""
        found = (basis_of(mean).sampled for mean in self.means)

        return {number: each for number, each in enumerate(found, start=1) if each}

    @property
    def warnings(self) -> list[Problem]:
        return [*self.sheet_warnings, *self.notices]

    @property
    def sheet_warnings(self) -> list[Problem]:
        found = [*self.job.warnings, *self._effect_warnings, *self.derivation.warnings]

        return list(dict.fromkeys(found))

    @property
    def effects(self) -> list[Effect]:
        return [e for each in self.assessments for e in each.effects(passed_check(each.run))]

    @cached_property
    def assessments(self) -> list[Assessment]:
        """An effect that is small beside a point's u may not be so beside its mean's."""
        job = self.job
        mean_u = np.full(len(job), np.inf)

        for mean in self.means:
            found = mean.results[job.outline.measurand.name]
            mean_u[[job.position(label) for label in mean.points]] = found.u / found.value

        counts = np.cumsum([run.alive.sum() for run in job.runs])
        assessments = []
        for run, own in zip(job.runs, np.split(mean_u, counts[:-1]), strict=True):
            by_row = np.full(len(run.sheet), np.inf)
            by_row[run.alive] = own
            assessments.append(Assessment(run, self.solve if self.means else (), by_row))

        return assessments

    @cached_property
    def _effect_warnings(self) -> list[Problem]:
        return [warning for each in self.assessments for warning in each.warnings()]

    @cached_property
    def means(self) -> list[Mean]:
        return combine(self.job, self.solve) if self.combine and len(self.job) else []

    @cached_property
    def derivation(self) -> Derivation:
        return derivation(self.job) if self.focus is None else Derivation()

    @property
    def derived(self) -> list[Derived]:
        return self.derivation.quantities

    def simulate_derived(
        self, number: int, seed: int, draws: int | None, progress: Progress | None = None
    ) -> MonteCarlo:
        result = self.derived[number - 1].uncertain.monte_carlo(seed, draws, progress=progress)
        sampled = self.sampled_derived | {number: Sampled(result, draws)}
        self.sampled_derived = dict(sorted(sampled.items()))

        return result

    def simulate(
        self, point: Point, seed: int, draws: int | None, progress: Progress | None = None
    ) -> MonteCarlo:
        result = point.monte_carlo(seed, draws, progress)
        self.simulations[point.label] = Sampled(result, draws)

        return result

    def styled_budget(self, point: Point) -> Details | None:
        method = method_of(point.run.rig)
        if self.style == GUM:
            return None
        if self.style not in method.styles:
            remedy = choices(self.style, [GUM, *method.styles])
            raise InputError(f"{method.name} has no budget style '{self.style}'.", remedy)

        return method.styles[self.style](point)

    def plan(self, point: Point) -> Plan | None:
        """The `target` is a standard uncertainty, in % or in a unit of viscosity."""
        if (target := self.target) is None:
            return None

        with located("target"):
            number, unit = parse_quantity(target, units.RATIO, point.measurand.unit.kind)
            if number <= 0 or (unit.kind == units.RATIO and unit.text != "%"):
                raise InputError(f"'{target}' is no target.", "Write it like 0.3%, or with a unit.")

        wanted = unit.to_si(number) * (point.result.value if unit.kind == units.RATIO else 1.0)
        return plan(point.budget(), point.result.u, wanted)
