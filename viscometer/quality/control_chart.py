"""Control charts of the checks in many results."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from statistics import fmean

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from viscometer.problems import Problem, Remedy
from viscometer.quality.checks import checks_of
from viscometer.reduction.means import SAME_TEMPERATURE
from viscometer.reduction.points import Point, Points, own_rows
from viscometer.reduction.run import Run
from viscometer.reduction.traceability import dates_of
from viscometer.rigs.rig import SheetIdentity
from viscometer.tables.preamble import readings_of_date
from viscometer.uncertainty.dual import Array

# The limits and rules of a control chart for single values.

BASELINE = 20  # the first values set the limits, so that a later fault cannot widen its own
FEWEST = 5  # fewer values cannot be judged by their own scatter

SIGNALS = {
    "action-limit": "beyond an action limit",
    "shift": "the moving average beyond its limit",
}
PATTERNS = {
    "trend": "seven that steadily rise or fall",
    "one-side": "ten of eleven on one side",
}

_ROUNDING = 1e-12  # relative deviations that differ by less than this are equal

_MEAN_RANGE = 2 / math.sqrt(math.pi)  # of two normal values, in standard deviations
_DOF_OF_RANGE = 0.62  # neighbouring ranges share a value, so each is worth less than one
_ACTION_QUANTILE = 0.99865  # that of 3 s, where the centre and s are known
_SHIFT_QUANTILE = 0.99
_NEWEST = 0.2  # the weight of the newest value in the moving average


@dataclass(frozen=True)
class ControlLimits:
    """The centre line of `count` values, and the standard deviation s, which one value lacks.

    The limits are distances from the centre. They allow for the errors of the centre and of s, and
    are infinite where there are too few values.
    """

    centre: float
    s: float | None
    count: int
    is_s_stated: bool

    @property
    def action(self) -> float:
        """The limit of a single value."""
        return self._limit(_ACTION_QUANTILE, 1.0)

    @property
    def shift(self) -> float:
        """The limit of the moving average."""
        return self._limit(_SHIFT_QUANTILE, _NEWEST / (2 - _NEWEST))

    def _limit(self, quantile: float, variance: float) -> float:
        from scipy.special import ndtri, stdtrit

        if self.s is None or not (self.is_s_stated or self.count >= FEWEST - 1):
            return math.inf

        dof = _DOF_OF_RANGE * (self.count - 1)
        factor = ndtri(quantile) if self.is_s_stated else stdtrit(dof, quantile)

        return float(factor) * self.s * math.sqrt(variance + 1 / self.count)


@dataclass(frozen=True)
class Findings:
    """A chart's limits, and for each value the gravest of `SIGNALS` and `PATTERNS` that it breaks.

    `averages` holds the moving average at each value, or NaN where the value does not enter it.
    """

    limits: ControlLimits
    rules: Sequence[str | None]
    averages: Array


def judge(values: Array, s: float | None = None) -> Findings:
    """Apply the rules to values in order of time. A stated `s` counts as exact."""
    kept = _sound_baseline(values[:BASELINE], s)
    limits = _limits_of(values[kept], s)
    distances = values - limits.centre

    is_beyond = np.abs(distances) > limits.action + _ROUNDING
    is_beyond[:BASELINE] = True
    is_beyond[kept] = False

    averages, is_shifted = _moving_averages(distances, is_beyond, limits.shift)
    broken = {"action-limit": is_beyond, "shift": is_shifted, **_patterns(distances)}
    rules = [next((rule for rule in broken if broken[rule][n]), None) for n in range(len(values))]

    return Findings(limits, rules, limits.centre + averages)


def _fewest(is_s_stated: bool) -> int:
    return 2 if is_s_stated else FEWEST


def _limits_of(values: Array, stated: float | None) -> ControlLimits:
    """Take s from the mean moving range, which a slow drift hardly widens."""
    s = stated
    if s is None and len(values) > 1:
        mean_range = float(np.abs(np.diff(values)).mean())
        s = mean_range / _MEAN_RANGE if mean_range > _ROUNDING else 0.0

    return ControlLimits(float(values.mean()), s, len(values), stated is not None)


def _sound_baseline(first: Array, s: float | None) -> Array:
    """Drop the value furthest from the median while it lies beyond the limits of the others.

    Returns the places of those that are kept. Of two that are equally far, the later is tested.
    """
    kept = np.arange(len(first))

    while len(kept) >= _fewest(s is not None):
        distances = np.abs(first[kept] - np.median(first[kept]))
        suspect = kept[distances >= distances.max() - _ROUNDING][-1]
        others = kept[kept != suspect]

        limits = _limits_of(first[others], s)
        if abs(first[suspect] - limits.centre) <= limits.action + _ROUNDING:
            break
        kept = others

    return kept


def _moving_averages(distances: Array, is_beyond: Array, limit: float) -> tuple[Array, Array]:
    """Average the later values with exponential weights (EWMA), and say where that signals.

    A value beyond an action limit stays out, and the average starts again after each signal.
    """
    averages, is_shifted = np.full(len(distances), np.nan), np.zeros(len(distances), bool)
    average = 0.0

    for n in BASELINE + np.flatnonzero(~is_beyond[BASELINE:]):
        average = averages[n] = average + _NEWEST * (distances[n] - average)
        if abs(average) > limit + _ROUNDING:
            is_shifted[n], average = True, 0.0

    return averages, is_shifted


def _patterns(distances: Array) -> dict[str, Array]:
    """Say where each of `PATTERNS` ends (Nordtest TR 569)."""
    found = {rule: np.zeros(len(distances), bool) for rule in PATTERNS}

    for outward in (distances, -distances):
        is_moving_out = np.diff(outward, prepend=np.inf) > _ROUNDING

        found["trend"] |= _ends_run(is_moving_out, 6, among=6)  # seven values make six steps
        found["one-side"][10:] |= _ends_run(outward > _ROUNDING, 10, among=11)[10:]

    return found


def _ends_run(holds: Array, count: int, among: int) -> Array:
    """Say where a condition holds for a value, and for `count` of the `among` that end with it."""
    counts = sliding_window_view(np.pad(holds, (among - 1, 0)), among).sum(axis=1)

    return np.asarray(holds & (counts >= count))


# The checks of many results, as one series in time for each subject, tube and temperature.


@dataclass(frozen=True)
class CheckValue:
    """A check's relative deviation. `readings` is equal wherever the same rows were reduced.

    A row with a date of its own is a check by itself, and has its `line`. One that `supports` a
    job is a copy of a check that stands elsewhere.
    """

    day: date
    result: str
    created: datetime
    readings: object
    rig: str
    subject: str
    labels: Mapping[str, str]
    temperature: float
    deviation: float
    line: int = 0
    supports: bool = False


@dataclass(frozen=True)
class ControlSeries(Findings):
    """The values of one chart, the earliest first, with what the rules find in them."""

    values: Sequence[CheckValue]

    @property
    def is_judged(self) -> bool:
        return len(self.values) >= _fewest(self.limits.is_s_stated)

    @property
    def temperature(self) -> float:
        return fmean(value.temperature for value in self.values)

    @property
    def title(self) -> str:
        first = self.values[0]
        tube = "".join(f" in {column} {text}" for column, text in first.labels.items() if text)

        return f"{first.subject}{tube} at {self.temperature - 273.15:.1f} °C"

    def breaking(self, rules: Mapping[str, str]) -> list[tuple[CheckValue, str]]:
        """List the values that break one of these rules, each with its rule."""
        pairs = zip(self.values, self.rules, strict=True)

        return [(value, rule) for value, rule in pairs if rule and rule in rules]


def not_charted(name: str, why: str, remedy: Remedy = "") -> Problem:
    return Problem("not-charted", f"it is left out, because {why}", remedy, name)


def values_of(name: str, job: Points, created: datetime) -> Iterator[CheckValue | Problem]:
    """Give the checks of one result, and the reason for any that cannot be charted."""
    runs = [(run, checks) for run in job.runs if (checks := checks_of(run, needs_u=False))]
    if not runs:
        remedy = "A check is a row that has a reference value, such as a certified one."
        yield not_charted(name, "it has no check.", remedy)

    for run, checks in runs:
        dates, of_sheet = dates_of(run), _readings(run)
        where = name if len(runs) == 1 else f"{name}, {run.sheet.whole}"
        is_by_row = dates.are_own or bool(run.sheet.excerpt_of)

        for check in checks:
            row = check.rows[0]
            line = run.sheet.line_of(row) if dates.are_own else 0

            if len(days := readings_of_date(dates.texts[row])) != 1:
                yield _undated(where, line, dates.texts[row], days)
                continue

            points = (Point(run, each, run.labels[each]) for each in check.rows)
            yield CheckValue(
                days[0],
                name,
                created,
                readings_key(check.labels, (p.readings for p in points)) if is_by_row else of_sheet,
                run.rig.settings.name,
                check.subject,
                check.labels,
                check.temperature,
                check.deviation.value,
                line,
                not own_rows(run)[row],
            )


def rejected_checks(job: Points) -> Iterator[Problem]:
    """Name the checks of a log that could not be reduced."""
    for run in job.runs:
        for row in sorted(run.sheet.faults.keys() - run.sheet.excluded.keys()):
            if run.check_rows is not None and run.check_rows[row]:
                fault = run.sheet.faults[row]
                yield replace(fault, code="not-charted", what=f"it is left out: {fault.what}")


def readings_key(labels: Mapping[str, str], rows: Iterable[Mapping[str, float]]) -> object:
    """Give what is equal wherever the rows of one check stand, in a log or in any result."""
    readings = (frozenset((name, f"{x:.10g}") for name, x in row.items()) for row in rows)

    return tuple(labels.values()), tuple(readings)


def _undated(where: str, line: int, text: str, days: Sequence[date]) -> Problem:
    if line:
        remedy = "Write its date like 2026-03-31."
        return not_charted(f"{where}, line {line}", _fault_of_date(text, days), remedy)

    remedy = "Write a line like 'date: 2026-03-31' above the table, and reduce it again."

    return not_charted(where, _fault_of_date(text, days), remedy)


def _fault_of_date(text: str, days: Sequence[date]) -> str:
    if not text:
        return "it has no date."

    return f"its date, '{text}', {'is ambiguous' if days else 'cannot be read'}."


def _readings(run: Run) -> object:
    sheet = run.origin
    if not isinstance(sheet, SheetIdentity):
        return run

    return sheet.content, sheet.selection.worksheet, tuple(run.sheet.lines)


def without_repeats(values: Iterable[CheckValue]) -> tuple[list[CheckValue], list[Problem]]:
    """Of results that hold the same sheet, keep the one that was made last."""
    ordered = sorted(values, key=lambda v: (v.supports, -v.created.timestamp(), v.result))
    chosen: dict[object, str] = {}
    kept, problems = [], []

    for value in ordered:
        name = chosen.setdefault((value.day, value.readings), value.result)
        if name == value.result:
            kept.append(value)
        elif not value.supports:
            why = f"its readings of {value.day} are also in {name}, and count once."
            problems.append(not_charted(value.result, why))

    return kept, problems


def series_of(values: Iterable[CheckValue], s: float | None) -> Iterator[ControlSeries]:
    """Sort values into charts. Only a gap of over 1 K between temperatures starts another."""
    by_tube: dict[tuple[str, ...], list[CheckValue]] = {}
    for value in sorted(values, key=lambda value: value.temperature):
        by_tube.setdefault((value.subject.casefold(), *value.labels.values()), []).append(value)

    for _, alike in sorted(by_tube.items()):
        gaps = np.flatnonzero(np.diff([value.temperature for value in alike]) > SAME_TEMPERATURE)

        for start, end in zip((0, *gaps + 1), (*gaps + 1, len(alike)), strict=True):
            daily = _one_for_each_result(alike[start:end])
            found = judge(np.array([value.deviation for value in daily]), s)

            yield ControlSeries(found.limits, found.rules, found.averages, daily)


def _one_for_each_result(values: Iterable[CheckValue]) -> list[CheckValue]:
    """Average what one result holds for one day, such as a gas at several pressures."""
    by_result: dict[tuple[date, datetime, str, int], list[CheckValue]] = {}
    for value in values:
        by_result.setdefault((value.day, value.created, value.result, value.line), []).append(value)

    return [
        replace(alike[0], deviation=fmean(value.deviation for value in alike))
        for _, alike in sorted(by_result.items())
    ]


def _finding(series: ControlSeries, value: CheckValue, rule: str) -> str:
    subject, level = "It", value.deviation
    if rule == "shift":
        subject = "The average of its latest values"
        level = series.averages[series.values.index(value)]

    distance = level - series.limits.centre
    side = "above" if distance > 0 else "below"

    return f"{subject} lies {100 * abs(distance):.3f} % {side} the centre line ({SIGNALS[rule]})."


def signal_warnings(series: ControlSeries) -> Iterator[Problem]:
    for value, rule in series.breaking(SIGNALS):
        what = f"{series.title} is out of control on {value.day}. {_finding(series, value, rule)}"
        remedy = "Repeat the check, find the cause, and review the results since the last good one."

        yield Problem("out-of-control", what, remedy, value.result)
