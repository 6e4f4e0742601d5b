"""The points of several runs, as one list and as columns."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Literal

import numpy as np

from viscometer.engine.excluding import label_meant
from viscometer.engine.method_description import Outline
from viscometer.engine.point import Block, Point
from viscometer.engine.rig import LoadedRig
from viscometer.engine.sheet_state import Batch, Run, groups
from viscometer.problems import InputError, Problem, choices
from viscometer.tables.units import Kind
from viscometer.uncertainty.dual import Array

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
    """All of the runs' methods have the same results."""

    runs: list[Run]

    def __len__(self) -> int:
        return len(self.index)

    def __iter__(self) -> Iterator[Point]:
        for start in range(0, len(self), AT_ONCE):
            yield from self.points_from(start)

    def points_from(self, start: int) -> list[Point]:
        """Give `AT_ONCE` points or the rest. Those of one batch share a block."""
        numbers, rows = self.index[start : start + AT_ONCE].T
        points = {}

        for of_run in groups(np.arange(len(rows)), numbers):
            run = self.runs[int(numbers[of_run[0]])]
            for chosen in groups(of_run, run.batch_of[rows[of_run]]):
                block = Block(run, rows[chosen])
                for index, row in enumerate(block.rows.tolist()):
                    points[chosen.item(index)] = Point(run, row, run.labels[row], block, index)

        return [points[position] for position in range(len(rows))]

    @cached_property
    def labels(self) -> list[str]:
        return [label for run in self.runs for label in compress(run.labels, run.alive.tolist())]

    @property
    def outline(self) -> Outline:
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

    def sheet_column(self, name: str) -> Array:
        """A column of the sheets' numbers, for every point."""
        return self._gather(lambda run: run.sheet.numbers.get(name, run.blank()))

    def subjects(self) -> Array:
        return self._gather(lambda r: np.array([s.name for s in r.subjects], object)[r.subject_of])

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
