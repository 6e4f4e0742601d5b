"""The answer as a laboratory states it: each value ± U in the sheet's units, and its coverage."""

from collections.abc import Iterator, Sequence
from html import escape
from typing import TypeAlias

import numpy as np

from viscometer.outcome import Job, Outcome
from viscometer.pages.blocks import Block, Facts, Markup, Text
from viscometer.quality.conformity import VERDICT_WORDS, Conformity, probability_text, rule_in_words
from viscometer.reduction.means import Average
from viscometer.reduction.points import Point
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


_Stated: TypeAlias = Point | Average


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
    elif stated := _stated(outcome):
        yield from (_sentences if len(stated) == 1 else _table)(outcome, stated, unit)
        yield from _coverage([found for each in stated for found in _measured(each)])
        yield from _rules(list(filter(None, map(outcome.conformity, stated))))
    else:
        yield Text("There is no result.")


def _derived(outcome: Outcome, most: int) -> Iterator[Block]:
    job, shown = outcome.job, outcome.derived[:most]
    if not shown:
        return

    names = naming_columns(job, shown)
    if len(set(names[job.outline.subject])) == 1:
        for text in (stated(each) for each in shown):
            yield Markup(f'<p class="answer">{escape(text)}</p>', [Text(text)])
    else:
        columns = {
            **names,
            "result": [expanded(each) for each in shown],
            "unit": [each.shown_unit for each in shown],
            "from": [points_text(each) for each in shown],
        }
        yield columns_as_table(columns, [*names, "unit", "from"])

    yield from notes(shown, len(outcome.derived))
    if factors := [e.k for e in (each.result for each in shown) if e.u]:
        quote = "Quote the whole number. " * any(each.whole for each in shown)
        k = _span(np.array(factors), ".2f")
        yield Text(
            f"{quote}The number after ± is the expanded uncertainty for 95 %, with k = {k}.", "note"
        )


def is_long(outcome: Outcome, most: int = _MOST_STATED) -> bool:
    """Say whether a first page has no room for every result."""
    return len(outcome.means or outcome) > most


def _stated(outcome: Outcome) -> Sequence[_Stated]:
    return outcome.means or [point for point in outcome.points() if not point.excluded]


def _count(stated: _Stated) -> str:
    """Say how many points a mean has, and of how many if some were left out."""
    if isinstance(stated, Point):
        return ""

    used = len(stated.points)

    return f"{used} of {used + len(stated.left_out)}" if stated.left_out else str(used)


def _remark(stated: _Stated) -> str:
    if any(point.is_left_out for point in stated.points):
        return _NOT_LAMINAR

    return _NOT_REPEATED * any(point.is_flagged("determinability") for point in stated.points)


def _measured(stated: _Stated) -> Iterator[Estimate]:
    """Yield the results, except a solvent's ratio to itself, which is 1 by definition."""
    for measurand, found in stated.results().items():
        if found and not (measurand.is_ratio and stated.step("concentration") == 0):
            yield found


def _sentences(outcome: Outcome, stated: Sequence[_Stated], unit: Unit | None) -> Iterator[Block]:
    job, (only,) = outcome.job, stated
    state, pascals = on_their_scale(job.runs, only.temperature.value), pressure_unit(job.runs)
    if pressure := _pressure(only, pascals):
        state += f" and {pressure} {pascals.text}"

    for measurand, found in only.results().items():
        if found:
            shown = measurand.shown_in(unit)
            value = f"{_value(found, shown)} {shown.text} at {state}"
            text = f"{_name(job, measurand).capitalize()} of {only.subject}: {value}"
            yield Markup(f'<p class="answer">{escape(text)}</p>', [Text(text)])

    if _count(only) not in ("", "1"):
        yield Text(f"This is the mean of {_count(only)} points.")
    if judged := outcome.conformity(only):
        cells = _verdict(judged, job.outline.measurand.shown_in(unit))
        yield Facts([(label.capitalize(), text) for label, text in cells.items() if text])
    if _remark(only):
        yield Text(f"This result is {_remark(only)}.", "warning")


def _table(outcome: Outcome, stated: Sequence[_Stated], unit: Unit | None) -> Iterator[Block]:
    job = outcome.job
    degrees, pascals = temperature_unit(job.runs), pressure_unit(job.runs)
    columns = {
        "point": [each.label if isinstance(each, Point) else "" for each in stated],
        job.outline.subject: [each.subject for each in stated],
        f"temperature ({degrees.text})": [
            in_degrees(each.temperature.value, degrees) for each in stated
        ],
        f"pressure ({pascals.text})": [_pressure(each, pascals) for each in stated],
        "concentration (g/dL)": [_concentration(each) for each in stated],
    }

    for measurand in job.outline.results:
        shown, found = measurand.shown_in(unit), [each.results()[measurand] for each in stated]
        header = f"{_name(job, measurand)} ({shown.text})".removesuffix(" ()")
        columns[header] = [_value(each, shown) if each else "" for each in found]

    if any(_count(each) != "1" for each in stated):
        columns["points averaged"] = [_count(each) for each in stated]

    verdicts = [
        _verdict(outcome.conformity(each), job.outline.measurand.shown_in(unit)) for each in stated
    ]
    columns |= {header: [each[header] for each in verdicts] for header in verdicts[0]}
    columns["remark"] = [_remark(each) for each in stated]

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
    if not (pressure := stated.step("pressure")):
        return ""

    return np.format_float_positional(pascals.from_si(pressure), 4, False, False, "-")


def _concentration(stated: _Stated) -> str:
    c = stated.points[0].step("concentration")

    return "" if c is None else f"{c / _G_PER_DL:.6g}" if c else "solvent"
