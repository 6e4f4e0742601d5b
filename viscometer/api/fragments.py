"""Results as parts of a page, made of the report's own blocks."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice

import numpy as np

from viscometer.api.result import Result
from viscometer.api.showing import Ruled
from viscometer.api.swings import Ringdown
from viscometer.engine.combine import basis_of, lost_means
from viscometer.engine.sheet_state import largest_first
from viscometer.pages.blocks import Block, Fold, Heading, Plot, Text, inert, notice_texts
from viscometer.pages.html import fragment, stylesheet
from viscometer.pages.templates import templates_in
from viscometer.problems import Problem, some_of
from viscometer.report import account, point_blocks, result_blocks
from viscometer.report.monte_carlo import monte_carlo_blocks
from viscometer.report.result_page import plots_of
from viscometer.report.statement import answer, sample_at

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


class ResultParts(Ruled):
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
        return [point.label for point in islice(self._outcome.job, result_blocks.MOST_ROWS)]

    def position_of(self, column: str | None) -> int | None:
        sheet = self._run.sheet

        return (sheet.unread | sheet.positions).get(column or "")

    def summary(self) -> str:
        _, *blocks = result_blocks.summary(self._outcome, self._unit)

        return fragment(blocks)

    def account(self) -> str:
        blocks = list(account.account_blocks(self._run.sheet))

        return fragment([Fold(account.TITLE, blocks)] if blocks else [])

    def budgets(self) -> str:
        """The budgets of the first derived quantities, and of the first means of several points."""
        outcome, blocks = self._outcome, list[Block]()
        means = [(n, mean) for n, mean in enumerate(outcome.means, start=1) if len(mean.points) > 1]

        for quantity in outcome.derived[:_MOST_BUDGETS]:
            blocks += point_blocks.derived_budget(outcome.job, quantity, full=True)
        for number, mean in means[:_MOST_BUDGETS]:
            blocks += point_blocks.mean_budget(outcome, number, mean, self._unit, full=True)

        if max(len(means), len(outcome.derived)) > _MOST_BUDGETS:
            blocks.append(Text("The workbook has the other budgets.", "note"))

        return fragment(blocks)

    def plots(self) -> str:
        return fragment(plots_of(self._outcome, self._unit) if len(self._outcome) > 1 else [])

    def monte_carlo(self) -> str:
        return fragment(monte_carlo_blocks(self._outcome, self._unit))

    def point(self, label: str) -> str:
        point = self._outcome.job.point(label)
        blocks = point_blocks.budget_first(point, self._unit)

        return fragment([Heading(point_blocks.title(point), 3), *blocks])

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
        for mean in outcome.means[: result_blocks.MOST_ROWS]:
            about = f"Mean of {sample_at(outcome.job, mean.subject, mean.temperature.value)}"
            yield from (Concern(each, about=about) for each in basis_of(mean).problems)


def swing_part(swing: Ringdown) -> str:
    plot = Plot(partial(swing._draw, None), "The recorded swing, its fit, and what is left over.")

    return fragment([*swing._view(None).blocks(), *notice_texts(swing.warnings), plot])
