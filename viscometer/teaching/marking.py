"""What a student's own readings give, and how near to it an answer must be."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from viscometer.engine.exercise import Exercise
from viscometer.engine.loading import Loader
from viscometer.engine.method_description import Step
from viscometer.engine.point import Point
from viscometer.engine.result_data import Outcome
from viscometer.engine.rig import LoadedRig
from viscometer.engine.several_sheets import run_job
from viscometer.tables.sources import Source

# A number rounded to four digits is off by up to 0.05 %, and evenly so. A term of a working
# equation takes about six roundings, and three standard deviations of their sum are 0.21 %.
_ROUNDINGS = 3 * math.sqrt(6) * 5e-4 / math.sqrt(3)
_TABLES = 2e-3  # two values from tables, such as densities, each good to 0.1 %


@dataclass(frozen=True)
class Answer:
    """A row's result in SI units. If the row is rejected, `rejection` says why."""

    expected: float | None = None
    u: float | None = None
    tolerance: float | None = None
    steps: dict[Step, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    rejection: str = ""


def answers_to(sheet: str, rig: LoadedRig, exercise: Exercise) -> list[Answer]:
    """Reduce a sheet's text as `reduce` does, and give an answer for each row."""
    job = run_job([Source("the simulated sheet", sheet.encode())], Loader({}), rig)
    (run,) = job.runs
    of_sheet = [warning.code for warning in Outcome(job).warnings]

    answers = {each.point: Answer(rejection=each.message) for each in job.rejected}
    for point in job:
        codes = [*(warning.code for warning in point.warnings), *of_sheet]
        answers[point.label] = Answer(
            point.result.value,
            point.result.u,
            _tolerance(point, exercise),
            {s: value for s, value in point.worked_steps() if s.name != point.measurand.name},
            tuple(dict.fromkeys(codes)),
        )

    return [answers[label] for label in run.labels]


def _tolerance(point: Point, exercise: Exercise) -> float:
    """Allow for four-digit arithmetic, for tables, and for rounding the answer to match its U."""
    result = point.result
    roundings = _ROUNDINGS * exercise.magnification(point.measured_steps())
    last_digit = 10.0 ** (math.floor(math.log10(result.U)) - 1) if result.U > 0 else 0.0

    return abs(result.value) * math.hypot(roundings, _TABLES) + last_digit / 2


def copies_passing(sheets: Sequence[Sequence[Answer]]) -> float | None:
    """Find the share of answers that would pass if copied from another student's same point."""
    expected = np.array([[each.expected for each in sheet] for sheet in sheets], float)
    tolerance = np.array([[each.tolerance for each in sheet] for sheet in sheets], float)
    passing = copies = 0

    for student, (own, allowed) in enumerate(zip(expected, tolerance, strict=True)):
        gaps = np.abs(np.delete(expected, student, axis=0) - own)
        passing += int(np.sum(gaps <= allowed))
        copies += int(np.sum(np.isfinite(gaps)))

    return passing / copies if copies else None
