"""Results as parts of the local page, made of the reports' own blocks."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice

import numpy as np

from viscometer.api.calibrations import Calibration, Ringdown
from viscometer.api.charts import Chart
from viscometer.api.fitting import Fit
from viscometer.api.result import Result
from viscometer.api.showing import BoundToRelease
from viscometer.api.teaching import Specimen
from viscometer.api.verification import Verification
from viscometer.correlations.fitting.forms import FORMS
from viscometer.correlations.fitting.page import fit_unit
from viscometer.pages.blocks import (
    Block,
    Fold,
    Heading,
    Plot,
    Text,
    inert,
    notice_texts,
    shown_unit,
)
from viscometer.pages.html import fragment, stylesheet, templates_in
from viscometer.problems import Problem, some_of
from viscometer.reduction.means import basis_of, lost_means
from viscometer.reduction.run import largest_first
from viscometer.report.budgets import budget_first, derived_budget, mean_budget, title
from viscometer.report.equipment import record_blocks
from viscometer.report.monte_carlo import monte_carlo_blocks
from viscometer.report.result_page import plots_of
from viscometer.report.statement import answer, sample_at
from viscometer.report.summary import MOST_ROWS, TITLE, account_blocks, summary
from viscometer.rigs.description import look_up
from viscometer.rigs.records import Record
from viscometer.uncertainty.budget import Estimate, plus_minus

# Results as parts of a page, made of the report's own blocks.

__all__ = ["ResultParts", "inert", "stylesheet", "swing_part", "templates_in"]


_MOST_REJECTIONS, _MOST_BUDGETS = 20, 12
_ANSWER = re.compile(r'(?<=<p class="answer">)([^<]*:) ')


@dataclass(frozen=True)
class Concern:
    """A problem of a result. `about` names its points or its mean.

    `point` is the worst of them, unless all points have the problem.
    """

    problem: Problem
    tone: str = "warning"
    about: str = ""
    point: str = ""


class ResultParts(BoundToRelease):
    """The parts of the result of one sheet. Those that are text are HTML."""

    def __init__(self, result: Result, unit: str | None) -> None:
        self._outcome = result._outcome
        self._rules = result._rules
        self._run = result._job.runs[0]
        self._unit = result._unit(unit)

    def answer(self) -> str:
        """State the result, with each figure set apart from its name."""
        return _ANSWER.sub(r"<span>\1</span> ", fragment(answer(self._outcome, self._unit)))

    def has_uncertainty(self) -> bool:
        return bool(self._run.u[self._run.rig.method.measurand.name][self._run.alive].any())

    def labels(self) -> list[str]:
        """The first points that have a result."""
        return [point.label for point in islice(self._outcome.job, MOST_ROWS)]

    def position_of(self, column: str | None) -> int | None:
        sheet = self._run.sheet

        return (sheet.unread | sheet.positions).get(column or "")

    def summary(self) -> str:
        _, *blocks = summary(self._outcome, self._unit)

        return fragment(blocks)

    def account(self) -> str:
        blocks = list(account_blocks(self._run.sheet))

        return fragment([Fold(TITLE, blocks)] if blocks else [])

    def budgets(self) -> str:
        """The budgets of the first derived quantities, and of the first means of several points."""
        outcome, blocks = self._outcome, list[Block]()
        means = [(n, mean) for n, mean in enumerate(outcome.means, start=1) if len(mean.points) > 1]

        for quantity in outcome.derived[:_MOST_BUDGETS]:
            blocks += derived_budget(outcome.job, quantity, full=True)
        for number, mean in means[:_MOST_BUDGETS]:
            blocks += mean_budget(outcome, number, mean, self._unit, full=True)

        if max(len(means), len(outcome.derived)) > _MOST_BUDGETS:
            blocks.append(Text("The workbook has the other budgets.", "note"))

        return fragment(blocks)

    def plots(self) -> str:
        return fragment(plots_of(self._outcome, self._unit) if len(self._outcome) > 1 else [])

    def monte_carlo(self) -> str:
        return fragment(monte_carlo_blocks(self._outcome, self._unit))

    def point(self, label: str) -> str:
        point = self._outcome.job.point(label)
        blocks = budget_first(point, self._unit)

        return fragment([Heading(title(point), 3), *blocks])

    def findings(self) -> Iterator[Concern]:
        """Yield the rejected rows, and then the warnings of the sheet, its points and its means."""
        outcome, run = self._outcome, self._run
        faults = (fault for row, fault in run.sheet.faults.items() if row not in run.sheet.excluded)

        for fault in islice(faults, _MOST_REJECTIONS):
            yield Concern(fault, "error")
        yield from map(Concern, outcome.warnings)

        for flag in run.flags:
            marked = np.flatnonzero(flag.rows & run.alive).tolist()
            if found := [row for row in marked if row not in run.sheet.excluded]:
                rows = found if flag.size is None else largest_first(np.array(found), flag.size)
                also = (
                    f" (likewise {some_of('point', run.labels, rows[1:], 5)})" if rows[1:] else ""
                )
                about = f"Point {run.labels[rows[0]]}{also}"
                worst = run.labels[rows[0]] if len(rows) < run.alive.sum() else ""
                yield Concern(flag.problem(rows[0]), about=about, point=worst)

        for lost in lost_means(outcome.job) if outcome.combine else ():
            yield Concern(Problem("left-out", lost))
        for mean in outcome.means[:MOST_ROWS]:
            about = f"Mean of {sample_at(outcome.job, mean.subject, mean.temperature.value)}"
            yield from (Concern(each, about=about) for each in basis_of(mean).problems)


def swing_part(swing: Ringdown) -> str:
    plot = Plot(partial(swing._draw, None), "The recorded swing, its fit, and what is left over.")

    return fragment([*swing._view(None).blocks(), *notice_texts(swing.warnings), plot])


# Calibrations, verifications, charts, fits and the specimen as parts of a page, in HTML.

_KEY = re.compile(r"[a-z]+(?:[._][a-z]+)+")


@dataclass(frozen=True)
class StatedPart:
    """`answers` and `note` are plain text, and `details` is HTML."""

    answers: list[str]
    note: str = ""
    details: str = ""
    problems: list[Problem] = field(default_factory=list)


def model_names() -> list[str]:
    """The models that give a viscosity from the temperature alone."""
    return [name for name, form in FORMS.items() if not form.needs_density]


def stated_calibration(calibration: Calibration) -> StatedPart:
    record = calibration._record
    blocks = record_blocks(record, full=True)
    details = fragment(b for b in blocks if not (isinstance(b, Text) and b.tone == "warning"))
    problems = [_worded(each, record) for each in (*record.warnings, *record.remarks)]
    if not (estimates := record.estimates()):
        return StatedPart(["The calibration's curves are fitted."], "", details, problems)

    name = record.main or next(iter(estimates))
    found, (unit, scale) = estimates[name], shown_unit(record.units.get(name, ""))
    words = name.replace("_", " ").capitalize()

    return StatedPart(
        [f"{words}: {_with_U(found, scale)} {unit}"], _coverage(found), details, problems
    )


def stated_verification(found: Verification) -> StatedPart:
    first, *rest = found._view(None).blocks()

    return StatedPart([first.text] if isinstance(first, Text) else [], details=fragment(rest))


def stated_chart(chart: Chart) -> StatedPart:
    signals = sum(each.code == "out-of-control" for each in chart.warnings)
    is_judged = any(each["s"] for each in chart.charts)
    calm = "No check gives a signal." if is_judged else "There are too few checks to judge."
    answer = f"Out of control. Signals: {signals}." if signals else calm
    note = f"Results that do not verify, and are left out: {len(chart.unverified)}."
    problems = [Problem("not-charted", each.message) for each in chart.warnings]

    return StatedPart(
        [answer], note * bool(chart.unverified), fragment(chart._view(None).blocks()), problems
    )


def stated_fit(fit: Fit, temperatures: list[str]) -> StatedPart:
    unit, form = fit_unit(fit._fitted, None), fit._solution.form
    answers = [f"{form.equation}, from {fit.statistics['points']} points"]
    fit = fit.at(temperatures) if temperatures else fit

    if fit._wanted is not None:
        values, spread = fit._fitted.predict(fit._wanted)
        us = spread.u if fit._solution.has_uncertainty else 0 * values
        found = map(Estimate, values.tolist(), us.tolist(), (spread.dof + 0 * values).tolist())
        answers = [
            f"{_with_U(each, 1 / unit.factor)} {unit.text} at {at}"
            for each, at in zip(found, temperatures, strict=True)
        ]

    plot = Plot(partial(fit._draw, None), "The points, the fitted curve, and their deviations.")
    note = "Each ± is the expanded uncertainty U, for 95 %." * ("±" in answers[0])

    return StatedPart(
        answers, note, fragment([plot, *fit._view(None).blocks()]), list(fit._fitted.warnings)
    )


def stated_specimen(specimen: Specimen) -> StatedPart:
    found = specimen.recomputed
    answer = f"{_with_U(found, 1e6)} µPa s, from the thesis's printed readings"

    return StatedPart([answer], _coverage(found), fragment(specimen._page(None)))


def _worded(problem: Problem, record: Record) -> Problem:
    """Put the record's words in place of those of its keys that are no plain words."""
    what = _KEY.sub(lambda key: look_up(key[0], record.words) or key[0], problem.what)

    return replace(problem, what=what)


def _with_U(found: Estimate, scale: float) -> str:
    return plus_minus(found.value * scale, found.k * found.u * scale if found.u else 0.0)


def _coverage(found: Estimate) -> str:
    if not found.u:
        return "No uncertainty has been stated."

    return f"The ± is the expanded uncertainty U, for 95 % (k = {found.k:.2f})."
