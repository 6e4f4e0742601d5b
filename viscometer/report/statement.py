"""The answer as a laboratory states it: each value ± U in the sheet's units, and its coverage."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from html import escape
from typing import TypeAlias

import numpy as np

from viscometer.outcome import Job, Outcome
from viscometer.pages.blocks import Block, Facts, Markup, Text
from viscometer.problems import listed
from viscometer.quality.conformity import VERDICT_WORDS, Conformity, probability_text, rule_in_words
from viscometer.reduction.derived import Derived
from viscometer.reduction.means import Average
from viscometer.reduction.points import Point
from viscometer.report.figures import (
    NO_VERDICT,
    Figures,
    figures_of,
    is_judged,
    not_passed,
    plain_figures,
    withheld_by_reason,
)
from viscometer.report.particulars import sample_details
from viscometer.report.summary import (
    columns_as_table,
    expanded,
    in_degrees,
    name_of,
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
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.linear import coverage_factor

_MOST_STATED = 20  # rows on a first page
_G_PER_DL = 10.0  # kg/m³
_DOUBTFUL = "This result is doubtful."
_RESTS_ON_DOUBT = "This rests on a point that is in doubt."

_Stated: TypeAlias = Point | Average


@dataclass(frozen=True)
class _Style:
    """The unit of a report, and whether it rounds as the standards of its measurands ask."""

    unit: Unit | None
    is_standard: bool

    def figures(self, outcome: Outcome, stated: _Stated, measurand: Measurand) -> Figures | None:
        shown, found = measurand.shown_in(self.unit), stated.results()[measurand]
        digits = measurand.reported_digits if self.is_standard else None

        if found and measurand == stated.measurand:
            return figures_of(outcome, stated, shown, digits)

        return plain_figures(found, shown, digits) if found else None


def answer(
    outcome: Outcome, unit: Unit | None, most: int = _MOST_STATED, rest_in: str = ""
) -> Iterator[Block]:
    """State the results, and then which rows were rejected or excluded."""
    yield from stated_results(outcome, unit, most, rest_in=rest_in)
    yield from rejection_count(outcome.job)


def stated_results(
    outcome: Outcome, unit: Unit | None, most: int, is_standard: bool = False, rest_in: str = ""
) -> Iterator[Block]:
    """State any derived quantities, and then the means or else the points that are not excluded.

    Of more than `most` results, the ranges are given, and each one that has not passed. If there
    are many of those too, they may be left to the section that `rest_in` names.
    """
    job = outcome.job
    style = _Style(unit or unit_on_sheet(job.runs, LIMITS), is_standard)

    yield from _derived(outcome, most, is_standard)
    if is_long(outcome, most):
        yield from _ranges(job.without_support(), style.unit)
        yield from _exceptions(outcome, style, most, rest_in)
    elif stated := stated_of(outcome):
        yield from (_sentences if len(stated) == 1 else _table)(outcome, stated, style)
        yield from _coverage([found for each in stated for found in _measured(each)])
        yield from _rules(list(filter(None, map(outcome.conformity, stated))))
    else:
        yield Text("There is no result.")


def _exceptions(outcome: Outcome, style: _Style, most: int, rest_in: str) -> Iterator[Block]:
    """Count the verdicts of a long report, and name each result that has not plainly passed."""
    stated = stated_of(outcome) if is_judged(outcome) else []
    judgements = list(map(outcome.judgement, stated))
    judged = [each.conformity for each in judgements if each.conformity]

    counts = Counter(VERDICT_WORDS[each.verdict] for each in judged)
    counts.update(NO_VERDICT for each in judgements if each.withheld)
    if not counts:
        return

    totals = "; ".join(f"{words.lower()}, {count:,}" for words, count in counts.items())
    yield Text(f"The verdicts of all {len(stated):,} results are: {totals}.")

    others = [stated[at] for at in not_passed(outcome, stated)]
    if rest_in and (len(others) > most or counts[NO_VERDICT] > most):
        yield Text(f"The section '{rest_in}' names each one that has not passed.", "warning")
    else:
        if others:
            yield from _table(outcome, others, style)
        yield from withheld_by_reason(outcome, stated, partial(name_of, outcome.job))

    yield from _rules(judged)


def _derived(outcome: Outcome, most: int, is_standard: bool) -> Iterator[Block]:
    job, derived = outcome.job, derived_of(outcome)
    shown = derived[:most]
    if not shown:
        return

    names = naming_columns(job, shown)
    if len(set(names[job.outline.subject])) == 1:
        for each in shown:
            yield Markup(f'<p class="answer">{escape(stated(each))}</p>', [Text(stated(each))])
            if doubt := outcome.judge.doubt(each):
                yield Text(f"{_RESTS_ON_DOUBT} {doubt}", "warning")
    else:
        columns = {
            **names,
            "result": [expanded(each) for each in shown],
            "unit": [each.shown_unit for each in shown],
            "from": [points_text(each) for each in shown],
            "remark": [outcome.judge.doubt(each) or "" for each in shown],
        }
        yield columns_as_table(columns, [*names, "unit", "from", "remark"])

    yield from notes(shown, len(derived))
    yield from withheld_by_reason(outcome, derived[most:], partial(name_of, job))
    if factors := [e.k for e in (each.result for each in shown) if e.u]:
        quote = "The whole number is the result. " if is_standard else "Quote the whole number. "
        quote *= any(each.whole for each in shown)
        k = _span(np.array(factors), ".2f")
        yield Text(
            f"{quote}The number after ± is the expanded uncertainty for 95 %, with k = {k}.", "note"
        )


def is_long(outcome: Outcome, most: int = _MOST_STATED) -> bool:
    """Say whether a first page has no room for every result."""
    if any(run.sheet.supporting for run in outcome.job.runs):
        return len(stated_of(outcome)) > most

    return len(outcome.means or outcome) > most


def stated_of(outcome: Outcome) -> Sequence[_Stated]:
    """Give what a report states: the means, or else the points that are not excluded."""
    found: Sequence[_Stated] = outcome.means or [p for p in outcome.points() if not p.excluded]

    return [each for each in found if each.is_own]


def derived_of(outcome: Outcome) -> list[Derived]:
    return [each for each in outcome.derived if each.is_own]


def _count(stated: _Stated) -> str:
    """Say how many points a mean has, and of how many if some were left out."""
    if isinstance(stated, Point):
        return ""

    used = len(stated.points)

    return f"{used} of {used + len(stated.left_out)}" if stated.left_out else str(used)


def _remark(outcome: Outcome, stated: _Stated) -> str:
    """Say what is in doubt, unless that already stands in the place of the verdict."""
    return "" if outcome.judgement(stated).withheld else outcome.judge.doubt(stated) or ""


def _measured(stated: _Stated) -> Iterator[Estimate]:
    """Yield the results, except a solvent's ratio to itself, which is 1 by definition."""
    for measurand, found in stated.results().items():
        if found and not (measurand.is_ratio and stated.step("concentration") == 0):
            yield found


def _sentences(outcome: Outcome, stated: Sequence[_Stated], style: _Style) -> Iterator[Block]:
    job, (only,) = outcome.job, stated
    state, pascals = on_their_scale(job.runs, only.temperature.value), pressure_unit(job.runs)
    if pressure := _pressure(only, pascals):
        state += f" and {pressure} {pascals.text}"

    for measurand in only.results():
        if found := style.figures(outcome, only, measurand):
            value = f"{_value(found)} {measurand.shown_in(style.unit).text} at {state}"
            text = f"{_name(job, measurand).capitalize()} of {only.subject}: {value}"
            yield Markup(f'<p class="answer">{escape(text)}</p>', [Text(text)])

    if _count(only) not in ("", "1"):
        yield Text(f"This is the mean of {_count(only)} points.")
    facts = sample_details(only) | _verdict(outcome, only, style)
    if cells := [pair for pair in facts.items() if pair[1]]:
        yield Facts([(label.capitalize(), text) for label, text in cells])
    if remark := _remark(outcome, only):
        yield Text(f"{_DOUBTFUL} {remark}", "warning")


def _table(outcome: Outcome, stated: Sequence[_Stated], style: _Style) -> Iterator[Block]:
    job = outcome.job
    degrees, pascals = temperature_unit(job.runs), pressure_unit(job.runs)
    details = list(map(sample_details, stated))
    columns = {
        "point": [each.label if isinstance(each, Point) else "" for each in stated],
        job.outline.subject: [each.subject for each in stated],
        **{header: [each[header] for each in details] for header in details[0]},
        f"temperature ({degrees.text})": [
            in_degrees(each.temperature.value, degrees) for each in stated
        ],
        f"pressure ({pascals.text})": [_pressure(each, pascals) for each in stated],
        "concentration (g/dL)": [_concentration(each) for each in stated],
    }

    for measurand in job.outline.results:
        header = f"{_name(job, measurand)} ({measurand.shown_in(style.unit).text})"
        found = (style.figures(outcome, each, measurand) for each in stated)
        columns[header.removesuffix(" ()")] = [_value(each) if each else "" for each in found]

    if any(_count(each) != "1" for each in stated):
        columns["points averaged"] = [_count(each) for each in stated]

    verdicts = [_verdict(outcome, each, style) for each in stated]
    columns |= {header: [each[header] for each in verdicts] for header in verdicts[0]}

    # Beside the verdicts, a printed page has no room for a column of remarks.
    remarks = [_remark(outcome, each) for each in stated]
    if not any(columns["verdict"]):
        columns["remark"], remarks = [each and f"{_DOUBTFUL} {each}" for each in remarks], []

    yield columns_as_table(columns, ("point", job.outline.subject, *details[0], "remark"))
    for remark in dict.fromkeys(filter(None, remarks)):
        names = [name_of(job, s) for s, own in zip(stated, remarks, strict=True) if own == remark]
        yield Text(f"In doubt: {listed(names)}. {remark}", "warning")


def _verdict(outcome: Outcome, stated: _Stated, style: _Style) -> dict[str, str]:
    """Give the limits and the verdict. Where that is withheld, the reason takes its place."""
    judgement = outcome.judgement(stated)
    judged, verdict = judgement.conformity, judgement.withheld
    found = style.figures(outcome, stated, stated.measurand) if judged or verdict else None
    limits = found.limits("at least", "at most") if found else ""

    return {
        "limits": limits and f"{limits} {stated.measurand.shown_in(style.unit).text}",
        "verdict": VERDICT_WORDS[judged.verdict]
        if judged
        else f"{NO_VERDICT}. {verdict}" * bool(verdict),
        "probability of conformity": probability_text(judged.probability) if judged else "",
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


def _value(found: Figures) -> str:
    return f"{found.value} ± {found.U}" if found.U else found.value


def _pressure(stated: _Stated, pascals: Unit) -> str:
    if not (pressure := stated.step("pressure")):
        return ""

    return np.format_float_positional(pascals.from_si(pressure), 4, False, False, "-")


def _concentration(stated: _Stated) -> str:
    c = stated.points[0].step("concentration")

    return "" if c is None else f"{c / _G_PER_DL:.6g}" if c else "solvent"
