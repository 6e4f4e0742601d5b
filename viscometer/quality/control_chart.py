"""Control charts of the checks in many results."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from statistics import fmean

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from viscometer.problems import Problem, Remedy
from viscometer.quality.checks import checks_of
from viscometer.reduction.means import SAME_TEMPERATURE
from viscometer.reduction.points import Points
from viscometer.reduction.run import Run
from viscometer.reduction.traceability import identity_of
from viscometer.rigs.rig import SheetIdentity
from viscometer.tables.preamble import readings_of_date
from viscometer.uncertainty.dual import Array

# The limits and rules of a control chart, after Nordtest TR 569.

BASELINE = 20  # the first values set the limits, so that a later fault cannot widen its own
WARNING, ACTION = 2, 3  # in units of s

SIGNALS = {
    "action-limit": "beyond an action limit",
    "two-of-three": "two of three beyond the same warning limit",
}
PATTERNS = {
    "trend": "seven that steadily rise or fall",
    "one-side": "ten of eleven on one side",
}

_ROUNDING = 1e-12  # relative deviations that differ by less than this are equal


@dataclass(frozen=True)
class ControlLimits:
    """The centre line and the standard deviation s, which one value alone cannot give."""

    centre: float
    s: float | None


def limits_of(values: Array, s: float | None = None) -> ControlLimits:
    """Take the centre and s from the first 20 values, unless the lab states its own `s`."""
    first = values[:BASELINE]
    if s is None and len(first) > 1:
        s = float(first.std(ddof=1)) if np.ptp(first) > _ROUNDING else 0.0

    return ControlLimits(float(first.mean()), s)


def broken_rules(values: Array, limits: ControlLimits) -> list[str | None]:
    """Name the gravest rule that each value breaks, from `SIGNALS` or `PATTERNS`, or give None."""
    s = np.inf if limits.s is None else limits.s
    broken = {rule: np.zeros(len(values), bool) for rule in (*SIGNALS, *PATTERNS)}

    for side in (1, -1):
        distance = side * (values - limits.centre) - _ROUNDING
        is_moving_out = np.diff(distance, prepend=np.inf) > _ROUNDING

        broken["action-limit"] |= distance > ACTION * s
        broken["two-of-three"] |= _ends_run(distance > WARNING * s, 2, among=3)
        broken["trend"] |= _ends_run(is_moving_out, 6, among=6)  # seven values make six steps
        broken["one-side"][10:] |= _ends_run(distance > 0, 10, among=11)[10:]

    return [next((rule for rule in broken if broken[rule][n]), None) for n in range(len(values))]


def _ends_run(holds: Array, count: int, among: int) -> Array:
    """Say where a condition holds for a value, and for `count` of the `among` that end with it."""
    counts = sliding_window_view(np.pad(holds, (among - 1, 0)), among).sum(axis=1)

    return np.asarray(holds & (counts >= count))


# The checks of many results, as one series in time for each subject, tube and temperature.


@dataclass(frozen=True)
class CheckValue:
    """A check's relative deviation. `readings` is equal wherever the same sheet was reduced."""

    day: date
    result: str
    created: datetime
    readings: object
    rig: str
    subject: str
    labels: Mapping[str, str]
    temperature: float
    deviation: float


@dataclass(frozen=True)
class ControlSeries:
    """The values of one chart, the earliest first, with the rule that each one breaks."""

    values: Sequence[CheckValue]
    limits: ControlLimits
    rules: Sequence[str | None]
    is_s_stated: bool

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
    runs = [run for run in job.runs if checks_of(run)]
    if not runs:
        remedy = "A check is a row whose reference value has an uncertainty."
        yield not_charted(name, "it has no check.", remedy)

    for run in runs:
        text = identity_of(Points([run]))["date"] or ""
        days = readings_of_date(text)
        if len(days) != 1:
            where = name if len(runs) == 1 else f"{name}, {run.sheet.whole}"
            remedy = "Write a line like 'date: 2026-03-31' above the table, and reduce it again."
            yield not_charted(where, _fault_of_date(text, days), remedy)
            continue

        sheet = (days[0], name, created, _readings(run), run.rig.settings.name)
        for check in checks_of(run):
            yield CheckValue(
                *sheet, check.subject, check.labels, check.temperature, check.deviation.value
            )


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
    ordered = sorted(values, key=lambda value: (-value.created.timestamp(), value.result))
    chosen: dict[object, str] = {}
    kept, problems = [], []

    for value in ordered:
        name = chosen.setdefault((value.day, value.readings), value.result)
        if name == value.result:
            kept.append(value)
        else:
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
            deviations = np.array([value.deviation for value in daily])
            limits = limits_of(deviations, s)

            yield ControlSeries(daily, limits, broken_rules(deviations, limits), s is not None)


def _one_for_each_result(values: Iterable[CheckValue]) -> list[CheckValue]:
    """Average what one result holds for one day, such as a gas at several pressures."""
    by_result: dict[tuple[date, datetime, str], list[CheckValue]] = {}
    for value in values:
        by_result.setdefault((value.day, value.created, value.result), []).append(value)

    return [
        replace(alike[0], deviation=fmean(value.deviation for value in alike))
        for _, alike in sorted(by_result.items())
    ]


def signal_warnings(series: ControlSeries) -> Iterator[Problem]:
    for value, rule in series.breaking(SIGNALS):
        distance = value.deviation - series.limits.centre
        what = (
            f"{series.title} is out of control on {value.day}. It lies {100 * abs(distance):.3f} % "
            f"{'above' if distance > 0 else 'below'} the centre line ({SIGNALS[rule]})."
        )
        remedy = "Repeat the check, find the cause, and review the results since the last good one."

        yield Problem("out-of-control", what, remedy, value.result)
