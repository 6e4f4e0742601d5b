"""Results as parts of the local page, made of the reports' own blocks."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

from viscometer.api.calibrations import Calibration, Ringdown
from viscometer.api.charts import Chart
from viscometer.api.fitting import Fit
from viscometer.api.result import Result
from viscometer.api.showing import BoundToRelease, Plotted
from viscometer.api.teaching import Specimen
from viscometer.api.verification import Verification
from viscometer.correlations.fitting.forms import FORMS
from viscometer.correlations.fitting.page import fit_headline
from viscometer.pages import canvas, html
from viscometer.pages.blocks import (
    Block,
    Fold,
    Heading,
    Plot,
    Text,
    inert,
    notice_texts,
)
from viscometer.pages.html import stylesheet, templates_in
from viscometer.problems import Problem
from viscometer.quality.conformity import VERDICT_WORDS
from viscometer.reduction.points import Point
from viscometer.report import writing
from viscometer.report.budgets import budget_first, proper_means, title, titled_budgets
from viscometer.report.control_chart import chart_headline
from viscometer.report.equipment import record_blocks, record_headline
from viscometer.report.figures import NO_VERDICT
from viscometer.report.findings import findings, heading_of
from viscometer.report.monte_carlo import monte_carlo_blocks
from viscometer.report.particulars import several_jobs
from viscometer.report.result_page import plots_of
from viscometer.report.statement import answer
from viscometer.report.summary import MOST_ROWS, TITLE, account_blocks, summary
from viscometer.report.teaching import specimen_headline
from viscometer.rigs.description import look_up
from viscometer.rigs.records import Record

__all__ = ["ResultParts", "inert", "stylesheet", "swing_part", "templates_in"]


_MOST_REJECTIONS, _MOST_BUDGETS = 20, 12
_ANSWER = re.compile(r'(?<=<p class="answer">)([^<]*:) ')

# Stands for an option or a line of a rig file, in text that `without_syntax` is given.
SETTING = "\0"
_SYNTAX = re.compile(
    rf"{SETTING}|(?<!\S)--[a-z]{{2}}|'# ?\w+:|\bTOML\b|\w = \S+ under \[|\[\[\w"
    r"|\b[Aa] line '|above the (?:header|table)\b(?= as|[.,])"
)

_VERDICT = re.compile(r'(data-label="[Vv]erdict">|<dt>Verdict</dt><dd>)([^<]+)')
_VERDICT_CLASSES = {
    VERDICT_WORDS["pass"]: "passed",
    VERDICT_WORDS["conditional-pass"]: "undecided",
    VERDICT_WORDS["conditional-fail"]: "failed",
    VERDICT_WORDS["fail"]: "failed",
    NO_VERDICT: "undecided",
}


def without_syntax(text: str) -> str:
    """Leave out the sentences that tell what to write in a command or a file.

    Of a sentence that gives two ways, the first stays if it needs no such writing.
    """
    if not _SYNTAX.search(text):
        return text

    kept = []
    for sentence in re.split(r"(?<=[.?])\s+", text):
        first = sentence.partition(", or ")[0]
        if not _SYNTAX.search(first):
            kept.append(f"{first}." if _SYNTAX.search(sentence) else sentence)

    return " ".join(kept)


def fragment(blocks: Iterable[Block]) -> str:
    """Render blocks for the page, where each verdict has a class that gives it its sign."""

    def marked(match: re.Match[str]) -> str:
        name = _VERDICT_CLASSES.get(match[2].partition(".")[0])

        return f'{match[1]}<span class="{name}">{match[2]}</span>' if name else match[0]

    return _VERDICT.sub(marked, html.fragment(map(_for_page, blocks)))


def _for_page(block: Block) -> Block:
    if isinstance(block, Fold):
        return replace(block, blocks=[_for_page(each) for each in block.blocks])
    if isinstance(block, Text) and block.tone != "plain":
        return replace(block, text=without_syntax(block.text) or block.text)

    return block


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

    def has_failed_check(self) -> bool:
        return any(each.problem.code == "check-failed" for each in findings(self._outcome))

    def has_several_jobs(self) -> bool:
        return any(several_jobs(self._outcome.job))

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
                tone = "error" if found.problem.code == "check-failed" else "warning"
                yield Concern(found.problem, tone, about)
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
        self,
        headline: Iterable[Block],
        details: Iterable[Block],
        problems: Iterable[Problem] = (),
        has_failed: bool = False,
    ) -> None:
        texts = [block for block in headline if isinstance(block, Text)]

        self.answers = [each.text for each in texts if each.tone != "note"]
        self.note = " ".join(each.text for each in texts if each.tone == "note")
        self.details = fragment(details)
        self.problems = list(problems)
        self.has_failed = has_failed


_MODEL_WORDS = {
    "polynomial": "Any fluid: a polynomial in the temperature",
    "sqrt": "Gas: a straight line in √T",
    "sutherland": "Gas: Sutherland's law",
    "makita": "Gas at one pressure: Makita's equation",
    "lennard-jones": "Dilute gas: the Lennard-Jones potential",
    "krieger": "Dilute polar gas: Krieger's potential",
    "kestin": "Dilute gas: Kestin's corresponding states",
    "latini": "Liquid: Latini's equation",
    "walther": "Oil: Walther's equation",
    "vogel": "Liquid: Vogel's equation",
    "andrade": "Liquid: Andrade's equation",
}


def model_titles() -> dict[str, str]:
    """The models that give a viscosity from the temperature alone, each with its words."""
    names = (name for name, form in FORMS.items() if not form.needs_density)

    return {"": "The usual one for the data"} | {n: _MODEL_WORDS.get(n, n) for n in names}


def file_of(shown: Plotted, suffix: str) -> bytes:
    """Give the table of a fit or a chart as .csv, all its data as .json, or else its plot."""
    if suffix == ".csv":
        return b"".join(writing.csv_file(shown._view(None).rows()))
    if suffix == ".json":
        return json.dumps(shown.to_dict(), indent=2, ensure_ascii=False).encode()

    return canvas.image_bytes(partial(shown._draw, None), suffix)


def stated_calibration(calibration: Calibration) -> StatedPart:
    record = calibration._record
    blocks = record_blocks(record, full=True)
    details = (b for b in blocks if not (isinstance(b, Text) and b.tone == "warning"))
    problems = (_worded(each, record) for each in (*record.warnings, *record.remarks))

    return StatedPart(record_headline(record), details, problems)


def stated_verification(found: Verification) -> StatedPart:
    first, *rest = found._view(None).blocks()

    return StatedPart([first], rest, has_failed=not found)


def stated_chart(chart: Chart) -> StatedPart:
    headline = chart_headline(chart._series, len(chart.unverified))
    problems = (Problem("not-charted", without_syntax(each.message)) for each in chart.warnings)
    has_failed = any(each["signals"] for each in chart.charts)

    return StatedPart(headline, chart._view(None).blocks(), problems, has_failed)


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
