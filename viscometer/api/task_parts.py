"""Calibrations, verifications, charts, fits and the specimen as parts of a page, in HTML."""

import re
from dataclasses import dataclass, field, replace
from functools import partial

from viscometer.api.charts import Chart
from viscometer.api.fitting import Fit
from viscometer.api.rig import Calibration
from viscometer.api.teaching import Specimen
from viscometer.api.verification import Verification
from viscometer.correlations.fitting.forms import FORMS
from viscometer.correlations.fitting.page import fit_unit
from viscometer.engine.record import Record
from viscometer.engine.words import look_up
from viscometer.pages.blocks import Plot, Text
from viscometer.pages.html import fragment
from viscometer.pages.numbers import shown_unit
from viscometer.problems import Problem
from viscometer.report.records import record_blocks
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.rounding import plus_minus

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
