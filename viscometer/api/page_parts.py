"""Results as parts of the local page, made of the reports' own blocks."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

from viscometer.api.calibrations import Calibration, Ringdown
from viscometer.api.charts import Chart
from viscometer.api.fitting import Fit
from viscometer.api.result import Result
from viscometer.api.showing import BoundToRelease
from viscometer.api.teaching import Specimen
from viscometer.api.verification import Verification
from viscometer.correlations.fitting.forms import FORMS
from viscometer.correlations.fitting.page import fit_headline
from viscometer.pages.blocks import (
    Block,
    Fold,
    Heading,
    Plot,
    Text,
    inert,
    notice_texts,
)
from viscometer.pages.html import fragment, stylesheet, templates_in
from viscometer.problems import Problem
from viscometer.reduction.points import Point
from viscometer.report.budgets import budget_first, proper_means, title, titled_budgets
from viscometer.report.control_chart import chart_headline
from viscometer.report.equipment import record_blocks, record_headline
from viscometer.report.findings import findings, heading_of
from viscometer.report.monte_carlo import monte_carlo_blocks
from viscometer.report.result_page import plots_of
from viscometer.report.statement import answer
from viscometer.report.summary import MOST_ROWS, TITLE, account_blocks, summary
from viscometer.report.teaching import specimen_headline
from viscometer.rigs.description import look_up
from viscometer.rigs.records import Record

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
        self._unit = result._outcome.unit(unit)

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
        derived, means = self._outcome.derived, proper_means(self._outcome)
        blocks = list(titled_budgets(derived[:_MOST_BUDGETS], means[:_MOST_BUDGETS], self._unit))

        if max(len(means), len(derived)) > _MOST_BUDGETS:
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
        """Yield the rejected rows, and then the warnings. Those of excluded rows are left out."""
        sheet = self._run.sheet
        faults = (fault for row, fault in sheet.faults.items() if row not in sheet.excluded)
        yield from (Concern(fault, "error") for fault in islice(faults, _MOST_REJECTIONS))

        for found in findings(self._outcome):
            about, point = heading_of(self._outcome, found), found.about

            if not isinstance(point, Point):
                yield Concern(found.problem, about=about)
            elif not point.excluded:
                found = replace(found, others=[r for r in found.others if r not in sheet.excluded])
                about += f" (likewise {found.other_points(5)})" * bool(found.others)
                is_general = len(found.others) + 1 == len(self._outcome)
                yield Concern(found.problem, about=about, point="" if is_general else point.label)


def swing_part(swing: Ringdown) -> str:
    plot = Plot(partial(swing._draw, None), "The recorded swing, its fit, and what is left over.")

    return fragment([*swing._view(None).blocks(), *notice_texts(swing.warnings), plot])


# Calibrations, verifications, charts, fits and the specimen as parts of a page, in HTML.

_KEY = re.compile(r"[a-z]+(?:[._][a-z]+)+")


class StatedPart:
    """The outcome of one of the page's tasks: its headline, its problems, and its details."""

    def __init__(
        self, headline: Iterable[Block], details: Iterable[Block], problems: Iterable[Problem] = ()
    ) -> None:
        texts = [block for block in headline if isinstance(block, Text)]

        self.answers = [each.text for each in texts if each.tone != "note"]
        self.note = " ".join(each.text for each in texts if each.tone == "note")
        self.details = fragment(details)
        self.problems = list(problems)


def model_names() -> list[str]:
    """The models that give a viscosity from the temperature alone."""
    return [name for name, form in FORMS.items() if not form.needs_density]


def stated_calibration(calibration: Calibration) -> StatedPart:
    record = calibration._record
    blocks = record_blocks(record, full=True)
    details = (b for b in blocks if not (isinstance(b, Text) and b.tone == "warning"))
    problems = (_worded(each, record) for each in (*record.warnings, *record.remarks))

    return StatedPart(record_headline(record), details, problems)


def stated_verification(found: Verification) -> StatedPart:
    first, *rest = found._view(None).blocks()

    return StatedPart([first], rest)


def stated_chart(chart: Chart) -> StatedPart:
    headline = chart_headline(chart._series, len(chart.unverified))
    problems = (Problem("not-charted", each.message) for each in chart.warnings)

    return StatedPart(headline, chart._view(None).blocks(), problems)


def stated_fit(fit: Fit, temperatures: list[str]) -> StatedPart:
    fit = fit.at(temperatures) if temperatures else fit
    headline = fit_headline(fit._fitted, fit._wanted, temperatures)
    plot = Plot(partial(fit._draw, None), "The points, the fitted curve, and their deviations.")

    return StatedPart(headline, [plot, *fit._view(None).blocks()], fit._fitted.warnings)


def stated_specimen(specimen: Specimen) -> StatedPart:
    return StatedPart(specimen_headline(specimen._figures), specimen._page(None))


def _worded(problem: Problem, record: Record) -> Problem:
    """Put the record's words in place of those of its keys that are no plain words."""
    what = _KEY.sub(lambda key: look_up(key[0], record.words) or key[0], problem.what)

    return replace(problem, what=what)
