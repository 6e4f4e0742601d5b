"""The reduced rows of one or more sheets, one by one and as columns."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import compress, product
from typing import ClassVar, Literal, Self

import numpy as np

from viscometer.problems import InputError, Problem, choices, located
from viscometer.reduction.run import Batch, Run, groups, label_meant, nominal_steps, once_per_run
from viscometer.rigs.description import (
    LIMITS,
    Measurand,
    MethodDescription,
    Model,
    Step,
)
from viscometer.rigs.rig import BEFORE, LoadedRig, effect_steps
from viscometer.tables.units import Kind
from viscometer.uncertainty.budget import Estimate, Line, budgets
from viscometer.uncertainty.dual import Array, Gradient
from viscometer.uncertainty.inputs import POSITIVE, Inputs, at
from viscometer.uncertainty.linear import en_number
from viscometer.uncertainty.monte_carlo import MonteCarlo, Progress
from viscometer.uncertainty.uncertain import Term, Uncertain


@once_per_run
def own_rows(run: Run) -> Array:
    """Mark all rows but those that only support a job, such as its check or its calibrant."""
    marks = np.ones(len(run.sheet), dtype=bool)
    marks[run.sheet.supporting] = False

    return marks


class ReportedQuantity(ABC):
    """A value that a result states: that of one point, a mean, or a quantity derived from points.

    They differ in how they are made. Each has a `result` with its errors, a budget, the `points`
    on which it rests, and `problems`. An `Outcome` adds its effects, its verdict and Monte Carlo.
    """

    noun: ClassVar[str]
    bounds: ClassVar[tuple[float, float]] = POSITIVE  # of the values that Monte Carlo may draw

    @property
    @abstractmethod
    def key(self) -> tuple[str, str | int]:
        """Its `noun`, and its label or its number from 1, by which one result knows it."""

    @property
    @abstractmethod
    def points(self) -> Sequence["Point"]:
        """The points on which it rests, in the order of the sheets."""

    @property
    @abstractmethod
    def uncertain(self) -> Uncertain:
        """The result with its errors, for a budget or for further arithmetic."""

    @property
    @abstractmethod
    def problems(self) -> Sequence[Problem]:
        """What is doubtful about the way in which it was made."""

    @property
    def measurand(self) -> Measurand:
        return self.rig.method.measurand

    @property
    def rig(self) -> LoadedRig:
        return self.points[0].run.rig

    @property
    def subject(self) -> str:
        return self.points[0].subject

    @property
    def is_own(self) -> bool:
        """Whether it is a result of its job, and not only of rows that support the job."""
        return any(own_rows(point.run)[point.row] for point in self.points)

    @property
    def point_labels(self) -> list[str]:
        return [point.label for point in self.points]

    @property
    def result(self) -> Estimate:
        return self.uncertain.estimate

    def budget(self) -> list[Line]:
        return self.uncertain.budget()

    def monte_carlo(self, seed: int, draws: int | None, progress: Progress | None) -> MonteCarlo:
        return self.uncertain.monte_carlo(seed, draws, self.bounds, progress)


@lru_cache(maxsize=16)
def _closing_steps(results: tuple[Measurand, ...], has_effects: bool) -> tuple[Step, ...]:
    """List the steps that follow a method's own: the stated effects and the nominal temperature."""
    main = results[0]
    *move, moved = nominal_steps(replace(main, symbol=f"{main.symbol}_e") if has_effects else main)

    return (*effect_steps(results), *move, replace(moved, symbol=f"{main.symbol}_n"))


@dataclass(frozen=True, eq=False)
class RowBlock:
    """Some rows of one batch, for whose points the readings, steps and budgets are made at once."""

    run: Run
    rows: Array

    @cached_property
    def batch(self) -> Batch:
        return self.run.batches[int(self.run.batch_of[self.rows[0]])]

    @cached_property
    def places(self) -> Array:
        return self.batch.rows.searchsorted(self.rows)

    @cached_property
    def readings(self) -> list[dict[str, float]]:
        sheet = self.run.sheet
        names = (name for name in sheet.numbers if name not in sheet.means and name not in LIMITS)

        return self._by_row({name: sheet.numbers[name][self.rows] for name in names})

    @cached_property
    def steps(self) -> list[dict[str, float]]:
        return self._by_row({name: column[self.rows] for name, column in self.run.steps.items()})

    @cached_property
    def measured_steps(self) -> list[dict[str, float]]:
        steps = {name: column[self.rows] for name, column in self.run.steps.items()}
        measured = dict(steps)

        for name, prefix in product(steps, ("measured_", BEFORE)):
            if (earlier := steps.get(prefix + name)) is not None:
                has_both = np.isfinite(earlier) & np.isfinite(steps[name])
                measured[name] = np.where(has_both, earlier, measured[name])

        return self._by_row(measured)

    @cached_property
    def budgets(self) -> list[list[Line]]:
        sensitivities = self.batch.sensitivities[self.run.rig.method.measurand.name]

        return budgets(self.batch.inputs, sensitivities, self.places)

    def _by_row(self, columns: dict[str, Array]) -> list[dict[str, float]]:
        """Give each row's finite numbers by name."""
        table = np.array([*columns.values()], dtype=float).reshape(-1, len(self.rows)).T

        return [
            dict(compress(zip(columns, values, strict=True), are_finite))
            for values, are_finite in zip(table.tolist(), np.isfinite(table).tolist(), strict=True)
        ]


@dataclass(frozen=True, eq=False)
class Point(ReportedQuantity):
    """One reduced row of a sheet. If it was made with others, it is at `index` in their block."""

    noun = "point"

    run: Run
    row: int
    label: str
    shared: RowBlock | None = None
    index: int = 0

    @cached_property
    def block(self) -> RowBlock:
        return self.shared or RowBlock(self.run, np.array([self.row]))

    @property
    def key(self) -> tuple[str, str]:
        return self.noun, self.label

    @property
    def points(self) -> Sequence["Point"]:
        return (self,)

    @property
    def subject(self) -> str:
        return self.run.subject(self.row).name

    @property
    def labels(self) -> dict[str, str]:
        """What was measured, and with what, by the names of their columns."""
        method, texts = self.run.rig.method, self.run.sheet.texts

        return {method.subject: self.subject} | {c: texts[c][self.row] for c in method.labels}

    @property
    def line(self) -> int:
        return self.run.sheet.line_of(self.row)

    @cached_property
    def result(self) -> Estimate:
        return self._estimate(self.measurand.name)

    @cached_property
    def temperature(self) -> Estimate:
        return self._estimate("temperature")

    @cached_property
    def inputs(self) -> Inputs:
        return self._batch.inputs.row(self._place)

    @property
    def problems(self) -> list[Problem]:
        return [f.problem(self.row) for f in self.run.flags if f.rows[self.row]]

    @property
    def excluded(self) -> str | None:
        return self.run.sheet.excluded.get(self.row)

    @property
    def is_left_out(self) -> bool:
        """Whether it is excluded, or has a warning that keeps it out of means and fits."""
        return self.excluded is not None or self.is_flagged(*self.rig.method.left_out)

    def is_flagged(self, *codes: str) -> bool:
        return any(flag.rows[self.row] for flag in self.run.flags if flag.code in codes)

    @property
    def notes(self) -> dict[str, str]:
        remarks = self.run.sheet.remarks

        return {header: texts[self.row] for header, texts in remarks.items() if texts[self.row]}

    @property
    def readings(self) -> dict[str, float]:
        return dict(self.block.readings[self.index])

    @cached_property
    def reference(self) -> tuple[float, str] | None:
        """The reference viscosity with its source, where there is one."""
        value = self.step("reference")

        return (value, self.run.reference_source(self.row)) if value else None

    @property
    def reference_u(self) -> float | None:
        reference, relative = self.step("reference"), self.step("reference_relative_u")

        return reference * relative if reference and relative else None

    @property
    def en(self) -> float | None:
        if not (self.reference and (reference_u := self.reference_u)):
            return None

        deviation = self.result.value - self.reference[0]

        return float(en_number(deviation, self.result.U, reference_u))

    @property
    def model(self) -> Model:
        return self._batch.model

    def results(self) -> dict[Measurand, Estimate | None]:
        """A result is None where the row lacks a reading for it."""
        return {
            each: None if self.step(each.name) is None else self._estimate(each.name)
            for each in self.run.rig.method.results
        }

    def step(self, name: str) -> float | None:
        return self.block.steps[self.index].get(name)

    def measured_steps(self) -> dict[str, float]:
        """The steps before the stated effects and any move to a nominal temperature."""
        return dict(self.block.measured_steps[self.index])

    def worked_steps(self) -> list[tuple[Step, float]]:
        values = self.block.measured_steps[self.index]
        method = self.run.rig.method
        steps = (*method.steps, *_closing_steps(method.results, "effects_factor" in values))

        return [(step, values[step.name]) for step in steps if step.name in values]

    @property
    def uncertain(self) -> Uncertain:
        batch, name = self._batch, self.measurand.name
        slopes = {key: at(c, self._place) for key, c in batch.sensitivities[name].items()}
        rows, sheet = np.array([self.row]), self.run.origin()
        term = Term(self.inputs, slopes, batch.model_of(name), rows=rows, sheet=sheet, step=name)

        return Uncertain(self.result.value, (term,), self.result)

    def sensitivities(self) -> Gradient:
        return self.uncertain.terms[0].sensitivities

    def budget(self) -> list[Line]:
        return list(self.block.budgets[self.index])

    def monte_carlo(self, seed: int, draws: int | None, progress: Progress | None) -> MonteCarlo:
        with located(f"point {self.label}"):
            return super().monte_carlo(seed, draws, progress)

    @property
    def _batch(self) -> Batch:
        return self.block.batch

    @property
    def _place(self) -> int:
        return int(self.block.places[self.index])

    def _estimate(self, name: str) -> Estimate:
        run, row = self.run, self.row

        return Estimate(run.steps[name].item(row), run.u[name].item(row), run.dof[name].item(row))


# The points of several runs, as one list and as columns.

# So many points are worked out together.
AT_ONCE = 128


@dataclass(frozen=True)
class Rejection:
    """A row of a sheet that could not be reduced.

    Attributes
    ----------
    point
        The row's label.
    sheet
        The name of its sheet.
    line
        Its line in the file, counted from 1.
    column
        The column that is at fault, or None if no single one is.
    message
        Where the fault is, what it is, and what to do.
    excluded
        The reason for which the row was set aside, or None if it was not.
    """

    point: str
    sheet: str
    line: int
    column: str | None
    message: str
    excluded: str | None = None


@dataclass(frozen=True, eq=False)
class Points:
    """The points of some runs, whose methods all have the same results."""

    runs: list[Run]

    def __len__(self) -> int:
        return len(self.index)

    def __iter__(self) -> Iterator[Point]:
        for start in range(0, len(self), AT_ONCE):
            yield from self.points_from(start)

    def without_support(self) -> Self:
        """Give these points without the rows that only support their job."""
        if not any(run.sheet.supporting for run in self.runs):
            return self

        runs = [run for run in self.runs if own_rows(run).any()]

        return replace(self, runs=[replace(run, alive=run.alive & own_rows(run)) for run in runs])

    def points_from(self, start: int) -> list[Point]:
        """Give `AT_ONCE` points, or the rest."""
        return self.points_at(np.arange(start, min(start + AT_ONCE, len(self))))

    @cached_property
    def labels(self) -> list[str]:
        return [label for run in self.runs for label in compress(run.labels, run.alive.tolist())]

    @property
    def outline(self) -> MethodDescription:
        return self.runs[0].rig.method

    @property
    def exported(self) -> Mapping[str, Kind]:
        return {name: kind for run in self.runs for name, kind in run.rig.method.exported.items()}

    @property
    def warnings(self) -> list[Problem]:
        """List the warnings about whole sheets. An `Outcome` adds those about their effects."""
        return list(dict.fromkeys(w for run in self.runs for w in run.sheet.warnings))

    @property
    def rigs(self) -> list[LoadedRig]:
        return list(dict.fromkeys(run.rig for run in self.runs))

    @property
    def rejected(self) -> list[Rejection]:
        return [
            Rejection(
                run.labels[row],
                run.sheet.name,
                fault.place.line or run.sheet.line_of(row),
                fault.place.column,
                fault.message,
                run.sheet.excluded.get(row),
            )
            for run in self.runs
            for row, fault in sorted(run.sheet.faults.items())
        ]

    def point(self, label: str | int | None) -> Point:
        return self.point_at(self.position(label))

    def point_at(self, position: int) -> Point:
        number, row = self.index[position].tolist()

        return Point(self.runs[number], row, self.runs[number].labels[row])

    def points_at(self, positions: Array) -> list[Point]:
        """Give the points at some positions. Those of one batch share a block."""
        numbers, rows = self.index[positions].T
        points = {}

        for of_run in groups(np.arange(len(rows)), numbers):
            run = self.runs[int(numbers[of_run[0]])]

            for chosen in groups(of_run, run.batch_of[rows[of_run]]):
                block = RowBlock(run, rows[chosen])
                for index, row in enumerate(block.rows.tolist()):
                    points[chosen.item(index)] = Point(run, row, run.labels[row], block, index)

        return [points[position] for position in range(len(rows))]

    def position(self, label: str | int | None) -> int:
        """Find the point with this label, or without a label the only point."""
        if label is None and len(self) == 1:
            return 0
        label = label if label is None else self._meant(str(label))
        if label in self._positions:
            return self._positions[label]

        for rejection in self.rejected:
            if rejection.point == label or not len(self):
                raise InputError(f"point {rejection.point} was rejected.", rejection.message)

        what = "say which point is meant." if label is None else f"there is no point '{label}'."
        raise InputError(what, choices(str(label), self.labels[:30]))

    def _meant(self, typed: str) -> str:
        if typed in self._positions:
            return typed

        return label_meant(typed, [label for run in self.runs for label in run.labels])

    def column(self, name: str, part: Literal["steps", "u", "dof"] = "steps") -> Array:
        """A step's value, or its `u` or `dof`, for every point."""
        return self._gather(lambda run: getattr(run, part).get(name, run.blank()))

    def column_at(self, name: str, positions: Array) -> Array:
        """Give a step's value at some positions, in a time that does not grow with the job."""
        numbers, rows = self.index[positions].T
        values = np.full(len(rows), np.nan)

        for of_run in groups(np.arange(len(rows)), numbers):
            if (step := self.runs[int(numbers[of_run[0]])].steps.get(name)) is not None:
                values[of_run] = step[rows[of_run]]

        return values

    def sheet_column(self, name: str) -> Array:
        """A column of the sheets' numbers, for every point."""
        return self._gather(lambda run: run.sheet.numbers.get(name, run.blank()))

    def subjects(self) -> Array:
        return self._gather(lambda r: np.array([s.name for s in r.subjects], object)[r.subject_of])

    def samples(self) -> Array:
        """Number the samples. Rows of one name may be of several, such as of two lab numbers."""
        names = self._gather(Run.sample_names)
        names[~self._gather(own_rows)] += "\nsupporting"

        return np.asarray(np.unique(names.astype(str), return_inverse=True)[1])

    def flagged(self, code: str) -> Array:
        return self._gather(lambda run: run.flagged(code))

    def texts(self, name: str) -> Array:
        return self._gather(
            lambda r: np.array(r.sheet.texts.get(name, [""] * len(r.sheet)), object)
        )

    def left_out(self) -> Array:
        """Mark the points that stay out of means and fits."""
        return self._gather(lambda run: run.flagged(*run.rig.method.left_out) | run.excluded)

    def excluded(self) -> Array:
        """Mark the points that the user has set aside."""
        return self._gather(lambda run: run.excluded)

    @property
    def exclusions(self) -> dict[str, str]:
        """Give the reason for each row that is set aside, whether it was rejected or not."""
        return {
            r.labels[row]: why for r in self.runs for row, why in sorted(r.sheet.excluded.items())
        }

    def _gather(self, column_of: Callable[[Run], Array]) -> Array:
        return np.concatenate([column_of(run)[run.alive] for run in self.runs])

    def batches(self) -> Iterator[tuple[Batch, Array, Array]]:
        """Each batch, which of its rows are points, and those points' positions."""
        start = 0

        for run in self.runs:
            positions = start + np.cumsum(run.alive) - 1
            start += int(run.alive.sum())

            for number, batch in enumerate(run.batches):
                is_point = run.alive[batch.rows] & (run.batch_of[batch.rows] == number)
                if is_point.any():
                    yield batch, is_point, positions[batch.rows[is_point]]

    @cached_property
    def index(self) -> Array:
        """Give the number of each point's run, and its row there."""
        rows = [np.flatnonzero(run.alive) for run in self.runs]

        return np.vstack([np.column_stack([np.full_like(r, n), r]) for n, r in enumerate(rows)])

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {label: position for position, label in enumerate(self.labels)}
