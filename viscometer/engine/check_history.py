"""The checks of many results, as one series in time for each subject, tube and temperature."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from statistics import fmean

import numpy as np

from viscometer.engine.check_rows import checks_of
from viscometer.engine.combine import SAME_TEMPERATURE
from viscometer.engine.origins import SheetIdentity
from viscometer.engine.point_list import Points
from viscometer.engine.result_data import Outcome
from viscometer.engine.sheet_state import Run
from viscometer.engine.traceability import identity_of
from viscometer.problems import Problem, Remedy
from viscometer.tables.identity import readings_of_date
from viscometer.uncertainty.control_chart import SIGNALS, ControlLimits, broken_rules, limits_of


@dataclass(frozen=True)
class Value:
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
class Series:
    """The values of one chart, the earliest first, with the rule that each one breaks."""

    values: Sequence[Value]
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

    def breaking(self, rules: Mapping[str, str]) -> list[tuple[Value, str]]:
        """List the values that break one of these rules, each with its rule."""
        pairs = zip(self.values, self.rules, strict=True)

        return [(value, rule) for value, rule in pairs if rule and rule in rules]


def not_charted(name: str, why: str, remedy: Remedy = "") -> Problem:
    return Problem("not-charted", f"it is left out, because {why}", remedy, name)


def values_of(name: str, outcome: Outcome) -> Iterator[Value | Problem]:
    """Give the checks of one result, and the reason for any that cannot be charted."""
    runs = [run for run in outcome.job.runs if checks_of(run)]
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

        sheet = (days[0], name, outcome.created, _readings(run), run.rig.settings.name)
        for check in checks_of(run):
            yield Value(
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


def without_repeats(values: Iterable[Value]) -> tuple[list[Value], list[Problem]]:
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


def series_of(values: Iterable[Value], s: float | None) -> Iterator[Series]:
    """Sort values into charts. Only a gap of over 1 K between temperatures starts another."""
    by_tube: dict[tuple[str, ...], list[Value]] = {}
    for value in sorted(values, key=lambda value: value.temperature):
        by_tube.setdefault((value.subject.casefold(), *value.labels.values()), []).append(value)

    for _, alike in sorted(by_tube.items()):
        gaps = np.flatnonzero(np.diff([value.temperature for value in alike]) > SAME_TEMPERATURE)

        for start, end in zip((0, *gaps + 1), (*gaps + 1, len(alike)), strict=True):
            daily = _one_for_each_result(alike[start:end])
            deviations = np.array([value.deviation for value in daily])
            limits = limits_of(deviations, s)

            yield Series(daily, limits, broken_rules(deviations, limits), s is not None)


def _one_for_each_result(values: Iterable[Value]) -> list[Value]:
    """Average what one result holds for one day, such as a gas at several pressures."""
    by_result: dict[tuple[date, datetime, str], list[Value]] = {}
    for value in values:
        by_result.setdefault((value.day, value.created, value.result), []).append(value)

    return [
        replace(alike[0], deviation=fmean(value.deviation for value in alike))
        for _, alike in sorted(by_result.items())
    ]


def signal_warnings(series: Series) -> Iterator[Problem]:
    for value, rule in series.breaking(SIGNALS):
        distance = value.deviation - series.limits.centre
        what = (
            f"{series.title} is out of control on {value.day}. It lies {100 * abs(distance):.3f} % "
            f"{'above' if distance > 0 else 'below'} the centre line ({SIGNALS[rule]})."
        )
        remedy = "Repeat the check, find the cause, and review the results since the last good one."

        yield Problem("out-of-control", what, remedy, value.result)
