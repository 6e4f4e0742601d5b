"""The answer as a laboratory states it: each value ± U in the sheet's units, and its coverage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from viscometer.outcome import Job, Outcome
from viscometer.pages.blocks import Block, Facts, Markup, Text
from viscometer.quality.conformity import VERDICT_WORDS, Conformity, probability_text, rule_in_words
from viscometer.report.summary import (
    columns_as_table,
    expanded,
    in_degrees,
    naming_columns,
    notes,
    on_their_scale,
    points_text,
    pressure_unit,
    rejection_count,
    stated,
    temperature_unit,
    unit_on_sheet,
)
from viscometer.rigs.description import LIMITS, Measurand
from viscometer.tables.units import Unit
from viscometer.uncertainty.budget import Estimate, plus_minus
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.linear import coverage_factor

_MOST_STATED = 20  # rows on a first page
_G_PER_DL = 10.0  # kg/m³
_NOT_LAMINAR = "not valid: the flow may be turbulent"
_NOT_REPEATED = "doubtful: repeated flow times differ by more than the limit"


@dataclass(frozen=True)
class _Stated:
    """A mean, or a point. It has the point's `label`, or the `count` of the mean's points."""

    subject: str
    temperature: float
    pressure: float
    results: Sequence[Estimate | None]
    conformity: Conformity | None
    label: str = ""
    count: str = ""
    remark: str = ""
    concentration: float | None = None


def answer(outcome: Outcome, unit: Unit | None, most: int = _MOST_STATED) -> Iterator[Block]:
    """State the results, and then which rows were rejected or excluded."""
    yield from stated_results(outcome, unit, most)
    yield from rejection_count(outcome.job)


def stated_results(outcome: Outcome, unit: Unit | None, most: int) -> Iterator[Block]:
    """State any derived quantities, and then the means or else the points that are not excluded.

    Of more than `most` results, only the ranges are given.
    """
    job = outcome.job
    unit = unit or unit_on_sheet(job.runs, LIMITS)

    yield from _derived(outcome, most)
    if is_long(outcome, most):
        yield from _ranges(job, unit)
    elif stated := list(_means(outcome) if outcome.means else _points(outcome)):
        yield from (_sentences if len(stated) == 1 else _table)(job, stated, unit)
        yield from _coverage([found for each in stated for found in _measured(job, each)])
        yield from _rules([each.conformity for each in stated if each.conformity])
    else:
        yield Text("There is no result.")


def _derived(outcome: Outcome, most: int) -> Iterator[Block]:
    job, shown = outcome.job, outcome.derived[:most]
    if not shown:
        return

    names = naming_columns(job, shown)
    if len(set(names[job.outline.subject])) == 1:
        for text in (stated(job, each) for each in shown):
            yield Markup(f'<p class="answer">{escape(text)}</p>', [Text(text)])
    else:
        columns = {
            **names,
            "result": [expanded(each) for each in shown],
            "unit": [each.shown_unit for each in shown],
            "from": [points_text(job, each) for each in shown],
        }
        yield columns_as_table(columns, [*names, "unit", "from"])

    yield from notes(job, shown, len(outcome.derived))
    if factors := [e.k for e in (each.uncertain.estimate for each in shown) if e.u]:
        quote = "Quote the whole number. " * any(each.whole for each in shown)
        k = _span(np.array(factors), ".2f")
        yield Text(
            f"{quote}The number after ± is the expanded uncertainty for 95 %, with k = {k}.", "note"
        )


def is_long(outcome: Outcome, most: int = _MOST_STATED) -> bool:
    """Say whether a first page has no room for every result."""
    return len(outcome.means or outcome) > most


def sample_at(job: Job, subject: str, temperature: float) -> str:
    """Name a result as the answer does, such as "water at 25 °C"."""
    return f"{subject} at {on_their_scale(job.runs, temperature)}"


def _means(outcome: Outcome) -> Iterator[_Stated]:
    job, pressure = outcome.job, outcome.job.column("pressure")
    has_failed = job.flagged("determinability")

    for mean in outcome.means:
        used, taken = len(mean.points), len(mean.points) + len(mean.left_out)
        positions = list(map(job.position, mean.points))
        yield _Stated(
            mean.subject,
            mean.temperature.value,
            pressure[positions].mean(),
            [mean.results.get(each.name) for each in job.outline.results],
            mean.conformity,
            count=f"{used} of {taken}" if used < taken else str(used),
            remark=_NOT_REPEATED if has_failed[positions].any() else "",
            concentration=job.point_at(positions[0]).step("concentration"),
        )


def _points(outcome: Outcome) -> Iterator[_Stated]:
    job = outcome.job
    is_out, has_failed = job.left_out(), job.flagged("determinability")

    for point in (point for point in outcome.points() if not point.excluded):
        at = job.position(point.label)
        yield _Stated(
            point.subject,
            point.temperature.value,
            point.step("pressure") or np.nan,
            list(point.results().values()),
            point.conformity,
            label=point.label,
            remark=_NOT_LAMINAR if is_out[at] else _NOT_REPEATED if has_failed[at] else "",
            concentration=point.step("concentration"),
        )


def _measured(job: Job, stated: _Stated) -> Iterator[Estimate]:
    """Yield the results, except a solvent's ratio to itself, which is 1 by definition."""
    for measurand, found in zip(job.outline.results, stated.results, strict=True):
        if found and not (measurand.is_ratio and stated.concentration == 0):
            yield found


def _sentences(job: Job, stated: Sequence[_Stated], unit: Unit | None) -> Iterator[Block]:
    (only,) = stated
    state, pascals = on_their_scale(job.runs, only.temperature), pressure_unit(job.runs)
    if pressure := _pressure(only, pascals):
        state += f" and {pressure} {pascals.text}"

    for measurand, found in zip(job.outline.results, only.results, strict=True):
        if found:
            shown = measurand.shown_in(unit)
            value = f"{_value(found, shown)} {shown.text} at {state}"
            text = f"{_name(job, measurand).capitalize()} of {only.subject}: {value}"
            yield Markup(f'<p class="answer">{escape(text)}</p>', [Text(text)])

    if only.count not in ("", "1"):
        yield Text(f"This is the mean of {only.count} points.")
    if judged := only.conformity:
        cells = _verdict(judged, job.outline.measurand.shown_in(unit))
        yield Facts([(label.capitalize(), text) for label, text in cells.items() if text])
    if only.remark:
        yield Text(f"This result is {only.remark}.", "warning")


def _table(job: Job, stated: Sequence[_Stated], unit: Unit | None) -> Iterator[Block]:
    degrees, pascals = temperature_unit(job.runs), pressure_unit(job.runs)
    columns = {
        "point": [each.label for each in stated],
        job.outline.subject: [each.subject for each in stated],
        f"temperature ({degrees.text})": [in_degrees(each.temperature, degrees) for each in stated],
        f"pressure ({pascals.text})": [_pressure(each, pascals) for each in stated],
        "concentration (g/dL)": [_concentration(each) for each in stated],
    }

    for at, measurand in enumerate(job.outline.results):
        shown, found = measurand.shown_in(unit), [each.results[at] for each in stated]
        header = f"{_name(job, measurand)} ({shown.text})".removesuffix(" ()")
        columns[header] = [_value(each, shown) if each else "" for each in found]

    if any(each.count != "1" for each in stated):
        columns["points averaged"] = [each.count for each in stated]

    verdicts = [_verdict(each.conformity, job.outline.measurand.shown_in(unit)) for each in stated]
    columns |= {header: [each[header] for each in verdicts] for header in verdicts[0]}
    columns["remark"] = [each.remark for each in stated]

    yield columns_as_table(columns, ("point", job.outline.subject, "verdict", "remark"))


def _verdict(judged: Conformity | None, shown: Unit) -> dict[str, str]:
    if judged is None:
        return dict.fromkeys(("limits", "verdict", "probability of conformity"), "")

    lower, upper = (f"{shown.from_si(x or 0):.8g}" for x in (judged.lower, judged.upper))
    if judged.lower is None or judged.upper is None:
        limits = f"at most {upper}" if judged.lower is None else f"at least {lower}"
    else:
        limits = f"{lower} to {upper}"

    return {
        "limits": f"{limits} {shown.text}",
        "verdict": VERDICT_WORDS[judged.verdict],
        "probability of conformity": probability_text(judged.probability),
    }


def _rules(judged: Sequence[Conformity]) -> Iterator[Text]:
    for rule in dict.fromkeys(each.rule for each in judged):
        yield Text(f"Decision rule: {rule_in_words(rule)}", "note")

    if any(each.probability is not None for each in judged):
        yield Text(
            "The probability of conformity is the chance that the true value lies within the "
            "limits (JCGM 106).",
            "note",
        )


def _coverage(results: Sequence[Estimate]) -> Iterator[Text]:
    if factors := [each.k for each in results if each.u]:
        yield Text(
            "The number after ± is the expanded uncertainty U. The true value lies within ± U of "
            "the result with a probability of about 95 %. U is the standard uncertainty times the "
            f"coverage factor k = {_span(np.array(factors), '.2f')} (JCGM 100).",
            "note",
        )
    if len(factors) < len(results):
        yield Text("A value without ± has no stated uncertainty. That does not make it exact.")


def _ranges(job: Job, unit: Unit | None) -> Iterator[Block]:
    measurand, subjects, is_kept = job.outline.measurand, job.subjects(), ~job.left_out()
    names = list(dict.fromkeys(subjects[is_kept] if is_kept.any() else subjects))
    groups = {name: (subjects == name) & is_kept for name in names[:_MOST_STATED]}

    shown = measurand.shown_in(unit)
    degrees, pascals = temperature_unit(job.runs), pressure_unit(job.runs)
    value, u, dof = (job.column(measurand.name, part) for part in ("steps", "u", "dof"))
    k = np.where(u > 0, coverage_factor(dof), np.nan)
    spans = {
        f"temperature ({degrees.text})": (degrees.from_si(job.column("temperature")), ".2f"),
        f"pressure ({pascals.text})": (pascals.from_si(job.column("pressure")), ".6g"),
        f"{_name(job, measurand)} ({shown.text})": (shown.from_si(value), "#.4g"),
        "U (%)": (100 * k * u / value, ".2g"),
        "k": (k, ".2f"),
    }
    columns = {
        job.outline.subject: list(groups),
        "points": [f"{rows.sum():,}" for rows in groups.values()],
        **{h: [_span(x[rows], form) for rows in groups.values()] for h, (x, form) in spans.items()},
    }

    yield columns_as_table(columns, [job.outline.subject])
    if len(names) > len(groups):
        yield Text(f"These are the first {len(groups)} of {len(names):,}.")
    yield Text(
        "There are too many results to list here, so these are the ranges of the valid points. U "
        "is the expanded uncertainty: k times the standard uncertainty, for a coverage of 95 % "
        "(JCGM 100).",
        "note",
    )
    if not u.all():
        yield Text("Some results have no stated uncertainty. That does not make them exact.")


def _span(values: Array, form: str) -> str:
    known = values[np.isfinite(values)]
    ends = (known.min(), known.max()) if known.size else ()

    return " to ".join(dict.fromkeys(format(end, form) for end in ends))


def _name(job: Job, measurand: Measurand) -> str:
    is_one_of_two = measurand.name == "viscosity" and len(job.outline.results) > 1

    return "dynamic viscosity" if is_one_of_two else measurand.words


def _value(found: Estimate, shown: Unit) -> str:
    value = shown.from_si(found.value)

    return plus_minus(value, shown.from_si(found.U)) if found.u else f"{value:.5g}"


def _pressure(stated: _Stated, pascals: Unit) -> str:
    if not np.isfinite(stated.pressure):
        return ""

    return np.format_float_positional(pascals.from_si(stated.pressure), 4, False, False, "-")


def _concentration(stated: _Stated) -> str:
    c = stated.concentration

    return "" if c is None or np.isnan(c) else f"{c / _G_PER_DL:.6g}" if c else "solvent"
