"""Results as parts of a page, made of the report's own blocks."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from viscometer.api.result import Result
from viscometer.api.rig import Calibration
from viscometer.api.showing import Ruled
from viscometer.api.swings import Ringdown
from viscometer.pages.blocks import Fold, Heading, Plot, Text, inert, notice_texts
from viscometer.pages.html import fragment, stylesheet
from viscometer.pages.templates import templates_in
from viscometer.report import account, point_blocks, result_blocks
from viscometer.report.corrections import switchable
from viscometer.report.monte_carlo import monte_carlo_blocks
from viscometer.report.result_page import plots_of

__all__ = ["ResultParts", "calibration_part", "inert", "stylesheet", "swing_part", "templates_in"]


@dataclass(frozen=True)
class Switch:
    """A correction. It `is_open` while the rig says nothing about it."""

    name: str
    words: str
    is_on: bool
    is_open: bool


class ResultParts(Ruled):
    """The parts of the result of one sheet. Those that are text are HTML."""

    def __init__(self, result: Result, unit: str | None) -> None:
        self._outcome = result._outcome
        self._rules = result._rules
        self._run = result._job.runs[0]
        self._unit = result._unit(unit)
        with self._rules.in_force():
            self._problems = list(result._problems())

    def summary(self) -> str:
        _, *blocks = result_blocks.summary(self._outcome, self._unit)

        return fragment(blocks)

    def account(self) -> str:
        blocks = list(account.account_blocks(self._run.sheet))

        return fragment([Fold(account.TITLE, blocks)] if blocks else [])

    def plots(self) -> str:
        return fragment(plots_of(self._outcome, self._unit))

    def monte_carlo(self) -> str:
        return fragment(monte_carlo_blocks(self._outcome, self._unit))

    def point(self, label: str) -> str:
        point = self._outcome.job.point(label)
        blocks = point_blocks.budget_first(point, self._unit)

        return fragment([Heading(point_blocks.title(point), 3), *blocks])

    def problems(self) -> Iterator[tuple[Text, int | None, int | None]]:
        """Yield each problem with the line and the column's position that it has in the sheet."""
        sheet = self._run.sheet
        positions = sheet.unread | sheet.positions

        for text in self._problems:
            line = text.place.line if text.place.sheet == sheet.name else None
            yield text, line, positions.get(text.place.column or "")

    def switches(self) -> list[Switch]:
        found = switchable(self._run) if len(self._outcome) else ()

        return [
            Switch(
                each.correction.name,
                words,
                each.applied and not each.declined,
                not (each.applied or each.declined),
            )
            for each, words in found
        ]


def calibration_part(calibration: Calibration) -> str:
    return fragment(calibration._page())


def swing_part(swing: Ringdown) -> str:
    plot = Plot(partial(swing._draw, None), "The recorded swing, its fit, and what is left over.")

    return fragment([*swing._view(None).blocks(), *notice_texts(swing.warnings), plot])
