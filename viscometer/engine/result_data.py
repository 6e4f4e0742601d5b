"""A job with whatever else was asked of it: means, Monte Carlo, one point's audit."""

import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from functools import cached_property

import numpy as np

from viscometer.engine.check_rows import passed_check
from viscometer.engine.combine import Mean, basis_of, combine
from viscometer.engine.derived import Derived
from viscometer.engine.deriving import Derivation, derivation
from viscometer.engine.effects import Assessment, Effect
from viscometer.engine.method import method_of
from viscometer.engine.point import Point
from viscometer.engine.several_sheets import Job
from viscometer.pages.blocks import Block, Details, JsonObject
from viscometer.problems import InputError, Problem, choices, located
from viscometer.tables import units
from viscometer.tables.numbers import parse_quantity
from viscometer.tables.sources import Source
from viscometer.uncertainty.monte_carlo import MonteCarlo, Progress, Sampled
from viscometer.uncertainty.target import Plan, plan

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
