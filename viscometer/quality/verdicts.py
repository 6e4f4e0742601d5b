"""Whether a quantity may have a verdict. Where anything that bears on it is in doubt, it has none.

The reasons are written for the customer. The technician finds the remedies among the warnings.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from viscometer.problems import Problem
from viscometer.quality.checks import checks_of
from viscometer.quality.conformity import (
    Conformity,
    conformity_of,
    is_limited,
    require_same_limits,
)
from viscometer.reduction.method import method_of
from viscometer.reduction.points import Point, Points, ReportedQuantity
from viscometer.reduction.run import Run
from viscometer.reduction.traceability import RowDates, dates_of, pieces_of
from viscometer.releases import Rule
from viscometer.uncertainty.dual import Array

_EXCLUDED = "The point is excluded."
_NO_RULE = "The laboratory states no decision rule."
_NO_UNCERTAINTY = "The result has no stated uncertainty, which the decision rule needs."
_UNEVALUATED = "Another reading of this sample could not be evaluated."
_IMPLAUSIBLE = "A reading has a value that is not plausible."

_SAME_BATH = 2.0  # K, within which a rejected row would have gone into a mean
_ROWS_A_DAY = 1e9  # so that one number orders the rows by their day, and then by their place


@dataclass(frozen=True)
class Judgement:
    """A quantity's verdict, or the reason why it is `withheld`. Without limits it has neither."""

    conformity: Conformity | None = None
    withheld: str | None = None


@dataclass(frozen=True)
class _CheckEvent:
    """One check of a tube, at its `place` in the order of all rows. A failed one has a `reason`.

    It casts doubt on the rows from the day `start` on, or if that is None on its own sheet.
    """

    run: Run
    labels: tuple[str, ...]
    start: float | None
    place: float
    reason: str = ""
    spares: str | None = None  # the subject whose own rows it leaves their verdicts


@dataclass(frozen=True, eq=False)
class Judge:
    """Gives the verdicts of one job, whose sheets may bear on each other through their checks."""

    job: Points

    def judgement(self, quantity: ReportedQuantity) -> Judgement:
        """Decide whether a quantity may have a verdict, and give that or the reason against it."""
        points = quantity.points
        if not any(map(is_limited, points)):
            return Judgement()

        is_judged = quantity.measurand == points[0].measurand
        if is_judged:
            require_same_limits(points)

        if reason := reason_to_withhold(self, quantity):
            return Judgement(withheld=reason)
        if not is_judged:
            return Judgement()
        if (conformity := conformity_of(quantity)) is None:
            rules = (point.rig.settings.laboratory.decision_rule for point in points)
            return Judgement(withheld=_NO_UNCERTAINTY if any(rules) else _NO_RULE)

        return Judgement(conformity)

    def doubt(self, quantity: ReportedQuantity) -> str | None:
        """Say what stands in the way of a verdict, whether or not the quantity has limits."""
        for point in quantity.points:
            if reason := self._by_row[point.run][point.row]:
                return str(reason)

        if isinstance(quantity, Point):
            return None

        method = quantity.rig.method
        codes = (each.code for each in problems_together(quantity))
        together = (method.remarks[code] for code in codes if code in method.withholding)

        return next(together, None) or self._of_lost_rows(quantity.points)

    @cached_property
    def _by_row(self) -> dict[Run, Array]:
        """Give each row the first reason that holds for it, or an empty text."""
        found = {}

        for run in self.job.runs:
            reasons = found[run] = np.full(len(run.sheet), "", dtype=object)
            for rows, reason in reversed([*_of_rows(run), *self._of_checks(run), *_of_dates(run)]):
                reasons[rows] = reason

        return found

    @cached_property
    def _lost(self) -> dict[str, list[float]]:
        """Give the temperatures of the rejected rows, by sample. An unknown one is NaN."""
        lost: dict[str, list[float]] = {}

        for run in (run for run in self.job.runs if run.sheet.faults):
            names, read = run.sample_names(), run.sheet.numbers.get("temperature", run.blank())
            for row in run.sheet.faults.keys() - run.sheet.excluded.keys():
                lost.setdefault(names[row], []).append(float(read[row]))

        return lost

    @cached_property
    def _names(self) -> dict[Run, Array]:
        return {run: run.sample_names() for run in self.job.runs}

    def _of_lost_rows(self, points: Sequence[Point]) -> str | None:
        """A mean of the rows that could be read says nothing of the one that could not."""
        for point in points if self._lost else ():
            lost = np.array(self._lost.get(self._names[point.run][point.row], []))
            if np.any(~(np.abs(lost - point.temperature.value) > _SAME_BATH)):
                return _UNEVALUATED

        return None

    @cached_property
    def _offsets(self) -> dict[Run, int]:
        starts = np.cumsum([0, *(len(run.sheet) for run in self.job.runs)]).tolist()

        return dict(zip(self.job.runs, starts, strict=False))

    @cached_property
    def _events(self) -> list[_CheckEvent]:
        return [event for run, start in self._offsets.items() for event in _events(run, start)]

    def _of_checks(self, run: Run) -> Iterator[tuple[Array, str]]:
        """A failed check holds for its tube from its day on, up to a later check that passes."""
        events = [each for each in self._events if _share_equipment(each.run, run)]
        if not any(each.reason for each in events):
            return

        dates, is_tube = dates_of(run), _tube_finder(run)
        places = dates.earliest * _ROWS_A_DAY + self._offsets[run] + np.arange(len(run.sheet))

        for failed in (each for each in events if each.reason):
            rows = is_tube.get(failed.labels, np.zeros(len(run.sheet), dtype=bool))
            if failed.spares is not None:
                rows = (
                    rows & np.array([s.name != failed.spares for s in run.subjects])[run.subject_of]
                )

            if failed.start is None or not dates.are_stated:
                yield rows & (failed.run is run), failed.reason
                continue

            passed = (e.place for e in events if not e.reason and e.labels == failed.labels)
            end = min((place for place in passed if place > failed.place), default=np.inf)
            # A row whose day is not known could lie anywhere.
            yield rows & ~(dates.latest < failed.start) & ~(places >= end), failed.reason


@Rule
def reason_to_withhold(judge: Judge, quantity: ReportedQuantity) -> str | None:
    return judge.doubt(quantity)


@Rule
def problems_together(quantity: ReportedQuantity) -> list[Problem]:
    """List what the method finds wrong with a quantity's points when they are taken together."""
    points = quantity.points

    return list(method_of(quantity.rig).check_together(points)) if len(points) > 1 else []


def _of_rows(run: Run) -> Iterator[tuple[Array | list[int], str]]:
    """Yield the rows that the user, the reader or the method's own checks have put in doubt."""
    sheet, method = run.sheet, run.rig.method

    yield run.excluded, _EXCLUDED
    yield from (([row], reason) for row, reason in sheet.withheld.items())
    yield from ((np.ones(len(sheet), dtype=bool), reason) for reason in sheet.withheld_from_all)

    for code in (*method.left_out, *method.withholding):
        yield run.flagged(code), method.remarks.get(code, f"The point has the warning {code}.")
    yield run.flagged("implausible"), _IMPLAUSIBLE


def _of_dates(run: Run) -> Iterator[tuple[Array, str]]:
    for piece in pieces_of(run):
        name = f"{piece.name[:1].lower()}{piece.name[1:]}"
        name = f"{name} ({piece.papers.serial})" if piece.papers.serial else name

        yield piece.late, f"The calibration of {name} was due on {piece.papers.due}."
        yield piece.early, f"The calibration of {name} dates from after the test."
        yield (
            piece.unclear,
            f"The date of the test does not show whether {name} was in calibration.",
        )


def _share_equipment(first: Run, second: Run) -> bool:
    """A tube is known by its serial number in any rig file, and a whole rig only by its file."""
    one, other = first.rig, second.rig
    has_tubes = bool(one.method.labels) and one.method.name == other.method.name

    return has_tubes or one.source.data == other.source.data


def _tube_finder(run: Run) -> dict[tuple[str, ...], Array]:
    """Mark the rows of each tube. A method without tubes has one instrument for all its rows."""
    labels = [_labels(run, row) for row in range(len(run.sheet))]

    return {tube: np.array([each == tube for each in labels]) for tube in set(labels)}


def _labels(run: Run, row: int) -> tuple[str, ...]:
    return tuple(run.sheet.texts[column][row] for column in run.rig.method.labels)


def _events(run: Run, offset: int) -> Iterator[_CheckEvent]:
    """Yield a sheet's checks, with those that could not be evaluated or have no uncertainty."""
    dates = dates_of(run)

    for check in checks_of(run):
        reason = "" if check.passed else _failure(run, check.rows[0], dates, "failed")
        yield _event(run, check.rows[0], offset, reason)

    is_meant = (run.check_rows if run.check_rows is not None else False) & ~run.excluded
    is_tested = run.steps.get("reference_relative_u", run.blank()) > 0

    for row in np.flatnonzero(is_meant & ~is_tested & run.flagged("far-from-reference")).tolist():
        yield _event(run, row, offset, _failure(run, row, dates, "failed"))

    for row in (row for row in run.sheet.faults if is_meant[row]):
        reason = _failure(run, row, dates, "could not be evaluated")
        yield _event(run, row, offset, reason, spares=run.subject(row).name)


def _event(run: Run, row: int, offset: int, reason: str, spares: str | None = None) -> _CheckEvent:
    """Place a check in time. Without dates of their own, a sheet's rows pass or fail together."""
    dates = dates_of(run)
    earliest, latest = float(dates.earliest[row]), float(dates.latest[row])

    if not dates.are_stated:
        return _CheckEvent(run, _labels(run, row), None, -np.inf, reason, spares)
    if np.isnan(earliest):
        return _CheckEvent(run, _labels(run, row), -np.inf, np.inf if reason else -np.inf, reason)

    place = row if dates.are_own else len(run.sheet) - 0.5 if reason else 0
    day = latest  # a check clears only the rows that surely follow it

    return _CheckEvent(
        run, _labels(run, row), earliest, day * _ROWS_A_DAY + offset + place, reason, spares
    )


def _failure(run: Run, row: int, dates: RowDates, verb: str) -> str:
    pairs = zip(run.rig.method.labels, _labels(run, row), strict=True)
    tube = "".join(f" of {column} {text}" for column, text in pairs if text)
    day = f" on {dates.texts[row]}" if dates.texts[row] else ""

    return f"The check{tube} with a fluid of known viscosity{day} {verb}."
