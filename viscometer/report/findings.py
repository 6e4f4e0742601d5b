"""All that is wrong or doubtful in a result, ranked once, so that every output leads alike."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from viscometer.outcome import Outcome
from viscometer.pages.blocks import Text, notice_texts
from viscometer.problems import Place, Problem, some_of
from viscometer.reduction.means import Average, lost_means
from viscometer.reduction.points import Point
from viscometer.reduction.run import Run, largest_first
from viscometer.report.summary import MOST_ROWS, sample_at
from viscometer.uncertainty.dual import Array

_MOST_REJECTIONS = 100


@dataclass(frozen=True)
class Finding:
    """A warning, and the point or the mean that it is `about`, unless it is about a whole sheet.

    Of the points that share a warning, it is about the worst. `others` are the rows of the rest.
    """

    problem: Problem
    about: Point | Average | None = None
    others: Sequence[int] = ()

    def other_points(self, most: int = 12) -> str:
        if not (isinstance(self.about, Point) and self.others):
            return ""

        return some_of("point", self.about.run.labels, self.others, most)


def findings(outcome: Outcome) -> Iterator[Finding]:
    """Yield the warnings of the sheets, of the means, and then of single points."""
    yield from map(
        Finding, sorted(outcome.warnings, key=lambda w: w.code != "unapplied-correction")
    )

    for lost in lost_means(outcome.job) if outcome.request.combine else ():
        yield Finding(Problem("left-out", lost))

    for mean in outcome.means[:MOST_ROWS]:
        yield from (Finding(problem, mean) for problem in outcome.problems(mean))

    for run in outcome.shown.runs:
        yield from _of_points(run)


def _of_points(run: Run) -> Iterator[Finding]:
    """Yield one finding for each cause. That which is furthest from the reference comes first."""
    off, excluded = _off_by(run), run.sheet.excluded
    rows = {flag: np.flatnonzero(flag.rows & run.alive) for flag in run.flags}
    found = [flag for flag in run.flags if rows[flag].size]

    for flag in sorted(found, key=lambda flag: -off[rows[flag]].max()):
        by_size = largest_first(rows[flag], off if flag.size is None else flag.size)
        worst, *others = sorted(by_size, key=excluded.__contains__)

        yield Finding(flag.problem(worst), Point(run, worst, run.labels[worst]), others)


def _off_by(run: Run) -> Array:
    """Measure how far each row is from its reference, as a share. Without one it is 0."""
    result, reference = (
        run.steps.get(n, run.blank()) for n in (run.rig.method.measurand.name, "reference")
    )

    with np.errstate(all="ignore"):
        return np.asarray(np.nan_to_num(np.abs(np.log(result / reference))))


def heading_of(outcome: Outcome, finding: Finding) -> str:
    """Name what a finding is about, as a page does."""
    if isinstance(finding.about, Average):
        return f"Mean of {sample_at(outcome.job, finding.about)}"

    return f"Point {finding.about.label}" if finding.about else ""


def in_brief(outcome: Outcome) -> Iterator[str]:
    """Say what is doubtful in plain words, without the remedies."""
    for each in findings(outcome):
        heading = heading_of(outcome, each)
        yield f"{heading}: " * bool(heading) + each.problem.what + _likewise(each)

    for row in outcome.job.rejected[:1]:
        yield f"Not every row gave a result. The first without one is line {row.line}."


def in_full(outcome: Outcome) -> Iterator[Text]:
    """Yield the rejected rows, and then the warnings with their codes and remedies."""
    yield from _rejections(outcome)

    for each in findings(outcome):
        problem, about = each.problem, each.about

        if isinstance(about, Average):
            where = f"mean of {about.subject} at {about.temperature.value:.2f} K"
        elif about and outcome.focus is None:
            where = f"{about.run.sheet.place(about.row)} (point {about.label})"
        else:
            is_bare = problem not in outcome.warnings and not about
            yield from [Text(problem.what, "warning")] if is_bare else notice_texts([problem])
            continue

        text = f"[{problem.code}] {where}: {problem.message}{_likewise(each)}"
        yield Text(text, "warning", problem.place)


def _likewise(finding: Finding) -> str:
    return f" The same holds for {finding.other_points()}." if finding.others else ""


def _rejections(outcome: Outcome) -> Iterator[Text]:
    rejected = outcome.job.rejected

    for each in islice(rejected, _MOST_REJECTIONS):
        place = Place("", each.sheet, each.line, each.column)

        if each.excluded:
            cause = f"Point {each.point} is excluded ({each.excluded}), and has no result."
            yield Text(f"{cause} {each.message}", "note", place)
        else:
            yield Text(each.message, "error", place)

    if (more := len(rejected) - _MOST_REJECTIONS) > 0:
        yield Text(f"{more:,} more rows are rejected. The JSON result lists them all.", "error")
