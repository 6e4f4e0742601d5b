"""A whole job: what was asked for, the sheets' points, and all that follows from them."""

import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property, partial
from pathlib import PureWindowsPath
from typing import TypeAlias

import numpy as np

from viscometer.fluids.properties import HeldProperties, recording
from viscometer.pages.blocks import Block, Details, JsonObject
from viscometer.problems import InputError, Option, Problem, as_flag, choices, located
from viscometer.quality.assessment import Assessment, Effect, assessment_of
from viscometer.quality.checks import check_warnings, passed_check
from viscometer.quality.conformity import (
    Conformity,
    flag_uncertainties,
    mean_problems,
    screen_limits,
)
from viscometer.quality.effects import Extents, lacking_in_mean, share_out_lines
from viscometer.quality.unused import warn_of_unused
from viscometer.quality.verdicts import Judge, Judgement, problems_together
from viscometer.reduction.baths import part_baths
from viscometer.reduction.derived import Derivation, Derived, derivation
from viscometer.reduction.loading import Loader, any_sheet
from viscometer.reduction.means import Average, combine
from viscometer.reduction.method import method_of
from viscometer.reduction.points import Point, Points, ReportedQuantity
from viscometer.reduction.products import away_from_entries, check_corrections, entry_temperatures
from viscometer.reduction.run import Run, SharedErrors, exclude, nominal_for, part_jobs
from viscometer.reduction.sheet import evaluate_run, read_sheet, screen_run, start_run
from viscometer.releases import Rules, rules_in_force
from viscometer.rigs.rig import LoadedRig, SheetIdentity, known_by
from viscometer.tables import units
from viscometer.tables.cells import Selection
from viscometer.tables.formats import Frame
from viscometer.tables.numbers import parse_quantity
from viscometer.tables.run_sheet import distinct, named_rig, unify_spellings
from viscometer.tables.sources import Files, Source
from viscometer.uncertainty.budget import Plan, plan
from viscometer.uncertainty.monte_carlo import MonteCarlo, Progress

Sheet: TypeAlias = Source | Frame


GUM = "gum"


@dataclass(frozen=True)
class Request(Selection):
    """All the options of one reduction. The command, Python, the page and a stored result make it.

    `at` holds nominal temperatures in K, and `solve` the keys of constants to be found. With a
    `point`, only that one is shown: in the budget `style`, and with any `target`.
    """

    at: tuple[float, ...] = ()
    combine: bool = False
    solve: tuple[str, ...] = ()
    point: str | None = None
    style: str = GUM
    target: str | None = None

    @property
    def reductions(self) -> Iterator[Option]:
        """The options that were given and that change what is reduced, one for each value."""
        for name in ("worksheet", "cells"):
            if text := getattr(self, name):
                yield Option(name, text)
        for name in ("columns", "constants", "exclude"):
            yield from (Option(name, f"{key}={text}") for key, text in getattr(self, name).items())

        yield from (Option("at", f"{kelvins} K") for kelvins in self.at)
        yield from (Option("solve", name) for name in self.solve)

    def flags(self) -> list[str]:
        """Give the words of a command line that asks for the same reduction."""
        words = [word for o in self.reductions for word in (as_flag(Option(o.name)), str(o.value))]

        return words + [as_flag(Option("combine"))] * bool(self.combine)

    def as_json(self) -> JsonObject:
        return asdict(self) | {"at": list(self.at), "solve": list(self.solve)}


PLAIN = Request()


@dataclass(frozen=True, eq=False)
class Job(Points):
    """The points of all the sheets of one call, with the files from which they were made."""

    sheets: list[Sheet]
    files: Files
    rig: LoadedRig | None
    rules: Rules
    properties: HeldProperties

    @property
    def warnings(self) -> list[Problem]:
        """List the warnings about whole sheets, with any known bug or failed check first."""
        with self.rules.in_force():
            failed = [each for run in self.runs for each in check_warnings(run)]

        return [*self.bug_warnings, *failed, *super().warnings]

    @property
    def bug_warnings(self) -> list[Problem]:
        """Warn if the job repeats a stored result that a known bug made wrong."""
        what = f"The release that stored this result had a bug that made it wrong. {self.rules.bug}"

        return [Problem("known-bug", what, "Reduce the sheet again.")] if self.rules.bug else []


def run_job(
    sheets: Sequence[Sheet],
    loader: Loader,
    rig: LoadedRig | None = None,
    request: Request = PLAIN,
) -> Job:
    """Reduce each sheet on `rig`, or else on the rig that it names."""
    with recording() as used:
        runs = _reduced(sheets, loader, rig, request)

    return Job(runs, list(sheets), loader.files, rig, rules_in_force(), used)


def started(
    sheets: Sequence[Sheet], loader: Loader, rig: LoadedRig | None, request: Request
) -> list[Run]:
    """Read the sheets and label their rows, but compute nothing yet."""
    _check_sheets(sheets)

    errors: SharedErrors = {}
    identities: list[SheetIdentity] = []
    spellings: dict[str, str] = {}

    runs = []
    for sheet in sheets:
        identities.append(origin := SheetIdentity(sheet, request, tuple(identities)))
        own_rig = rig or _named_rig(sheet, loader, request)
        read = partial(read_sheet, own_rig, sheet, request, loader.methods.values())
        table = loader.files.table(sheet.name, "sheet", own_rig.vocabulary, read)
        unify_spellings(table, spellings)

        source = sheet if isinstance(sheet, Source) else Source(sheet.name, b"")
        run = start_run(own_rig, table, source, loader.files)
        run.errors, run.origin = errors, origin
        runs.append(run)

    _require_same_results(runs)
    _keep_labels_apart(runs)
    part_jobs(runs)
    exclude(runs, request.exclude)

    return runs


def _reduced(
    sheets: Sequence[Sheet], loader: Loader, rig: LoadedRig | None, request: Request
) -> list[Run]:
    runs = started(sheets, loader, rig, request)

    for run in runs:
        screen_limits(run)
        screen_run(run)

    part_baths(runs)
    _relate(runs)

    for run in runs:
        evaluate_run(run)

    share_out_lines(runs)

    for run in runs:
        _correct(run, request.at)
        check_corrections(run, request.at)
        flag_uncertainties(run)

    _require_same_results(runs)  # a sheet may have changed what its method measures
    warn_of_unused(runs, request.at)

    return runs


@np.errstate(all="ignore")
def _relate(runs: Sequence[Run]) -> None:
    for relate in dict.fromkeys(method_of(run.rig).relate for run in runs):
        relate([run for run in runs if method_of(run.rig).relate is relate])


def _correct(run: Run, nominals: Sequence[float]) -> None:
    method = method_of(run.rig)
    if nominals and method.correct is None:
        raise InputError(
            f"{method.name} cannot correct to a nominal temperature on a sheet of this kind.",
            "Fit the points, or quote them as they were measured.",
            run.sheet.whole,
        )

    is_away = away_from_entries(run)
    if not (run.batches and method.correct and (nominals or is_away.any())):
        return

    earlier = set(run.errors)
    with np.errstate(all="ignore"):
        method.correct(run, nominal_for(run, nominals, entry_temperatures(run), is_away))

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


def names_a_rig(sheet: Sheet, loader: Loader, selection: Selection) -> bool:
    try:
        return isinstance(sheet, Source) and bool(
            named_rig(sheet, any_sheet(loader.methods), selection)
        )
    except InputError:
        return False


def _named_rig(sheet: Sheet, loader: Loader, selection: Selection) -> LoadedRig:
    if not isinstance(sheet, Source):
        raise InputError("a DataFrame names no rig.", "Pass one: reduce(frame, rig).")

    read = partial(named_rig, sheet, any_sheet(loader.methods), selection)
    reference = loader.files.rig_of(sheet, read)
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


def now() -> datetime:
    """SOURCE_DATE_EPOCH stands in for the clock where files must come out the same each time."""
    fixed = os.environ.get("SOURCE_DATE_EPOCH", "")
    seconds = int(fixed) if re.fullmatch(r"[0-9]{1,10}", fixed) else int(time.time())

    return datetime.fromtimestamp(seconds, UTC)


@dataclass(frozen=True)
class Sampled:
    """A Monte Carlo result, the number of draws that was asked for, and the properties it used."""

    result: MonteCarlo
    draws: int | None
    properties: HeldProperties


@dataclass(frozen=True, eq=False)
class Original:
    """The file from which a result was opened, with its options and what `verify` noted."""

    source: Source
    options: JsonObject
    version: str
    created: datetime
    notes: Sequence[str]
    library: str


@dataclass(eq=False)
class Outcome:
    """A job with all that follows from it: its quantities, their verdicts, and Monte Carlo.

    `sampled` holds the Monte Carlo results by their quantities' keys. Where other sources are
    compared, `plots` replace the method's own, and `compared` holds those sources' files and
    `notices` the warnings about them. `fingerprint` is that of the JSON that was last made, with
    the options that it held.
    """

    job: Job
    request: Request = PLAIN
    sampled: dict[tuple[str, str | int], Sampled] = field(default_factory=dict)
    plots: Callable[[units.Unit | None], Iterable[Block]] | None = None
    compared: Sequence[Source] = ()
    notices: Sequence[Problem] = ()
    created: datetime = field(default_factory=now)
    original: Original | None = None
    fingerprint: tuple[JsonObject, str] | None = None

    def __len__(self) -> int:
        return len(self.job) if self.focus is None else 1

    @property
    def focus(self) -> str | None:
        """The label of the only point that is shown, if one was chosen."""
        return self.request.point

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

    def focused_on(self, point: Point, style: str = GUM, target: str | None = None) -> "Outcome":
        """Give the outcome that shows only this point, with any Monte Carlo of it."""
        request = replace(
            self.request, combine=False, solve=(), point=point.label, style=style, target=target
        )
        sampled = {key: each for key, each in self.sampled.items() if key[1] == point.label}

        return replace(self, request=request, sampled=sampled)

    @cached_property
    def means(self) -> list[Average]:
        if not (self.request.combine and len(self.job)):
            return []

        means = combine(self.job, self.request.solve)
        for mean in means:
            self.conformity(mean)  # limits that contradict each other are refused at once

        return means

    @cached_property
    def derivation(self) -> Derivation:
        derive = next(filter(None, (method_of(rig).derive for rig in self.job.rigs)), None)

        return derivation(self.job, derive) if self.focus is None else Derivation()

    @property
    def derived(self) -> list[Derived]:
        return self.derivation.quantities

    def quantity(self, noun: str, name: str | int) -> ReportedQuantity:
        """Find a quantity by its key."""
        if noun == Point.noun:
            return self.job.point(name)

        numbered = self.means if noun == Average.noun else self.derived

        return {each.key: each for each in numbered}[noun, int(name)]

    @cached_property
    def judge(self) -> Judge:
        return Judge(self.job)

    def judgement(self, quantity: ReportedQuantity) -> Judgement:
        return self.judge.judgement(quantity)

    def conformity(self, quantity: ReportedQuantity) -> Conformity | None:
        return self.judgement(quantity).conformity

    def problems(self, quantity: ReportedQuantity) -> list[Problem]:
        """List all that is doubtful about one quantity."""
        found = list(quantity.problems)

        if isinstance(quantity, Average):
            found += lacking_in_mean(quantity, self.request.solve)
            found += problems_together(quantity)
            found += mean_problems(quantity.result, self.conformity(quantity))

        return found

    def simulate(
        self,
        quantity: ReportedQuantity,
        seed: int,
        draws: int | None,
        progress: Progress | None = None,
    ) -> MonteCarlo:
        """Run Monte Carlo for one quantity, and keep what it finds."""
        draws = draws and int(draws)
        with recording() as used:
            result = quantity.monte_carlo(int(seed), draws, progress)
        self.sampled[quantity.key] = Sampled(result, draws, used)

        return result

    def sampled_of(self, noun: str) -> dict[str | int, Sampled]:
        """Give the Monte Carlo results of one kind of quantity. Numbered ones are in order."""
        found = {name: each for (kind, name), each in self.sampled.items() if kind == noun}

        return found if noun == Point.noun else dict(sorted(found.items()))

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
        resting: dict[Run, list[ReportedQuantity]] = {run: [] for run in self.job.runs}

        for quantity in (*self.means, *self.derived):
            for run in {point.run for point in quantity.points}:
                resting[run].append(quantity)

        extents, solved = Extents(self.job.runs), self.request.solve if self.means else ()

        return [assessment_of(run, extents, own, solved) for run, own in resting.items()]

    @cached_property
    def _effect_warnings(self) -> list[Problem]:
        return [warning for each in self.assessments for warning in each.warnings()]

    def unit(self, text: str | None) -> units.Unit | None:
        """Read the unit in which the user wants the results."""
        with located("unit"):
            kinds = [each.unit.kind for each in self.job.outline.results]
            return None if text is None else units.parse_unit(text, *kinds)

    def styled_budget(self, point: Point) -> Details | None:
        method = method_of(point.run.rig)
        if self.request.style == GUM:
            return None
        if self.request.style not in method.styles:
            remedy = choices(self.request.style, [GUM, *method.styles])
            raise InputError(f"{method.name} has no budget style '{self.request.style}'.", remedy)

        return method.styles[self.request.style](point)

    def plan(self, point: Point) -> Plan | None:
        """The `target` is a standard uncertainty, in % or in a unit of viscosity."""
        if (target := self.request.target) is None:
            return None

        with located("target"):
            number, unit = parse_quantity(target, units.RATIO, point.measurand.unit.kind)
            if number <= 0 or (unit.kind == units.RATIO and unit.text != "%"):
                raise InputError(f"'{target}' is no target.", "Write it like 0.3%, or with a unit.")

        wanted = unit.to_si(number) * (point.result.value if unit.kind == units.RATIO else 1.0)
        return plan(point.budget(), point.result.u, wanted)
