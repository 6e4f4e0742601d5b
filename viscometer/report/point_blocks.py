"""One point in full: its steps, budget, corrections, and the answers to an auditor's options."""

from collections.abc import Iterator

from viscometer.engine.combine import Mean, basis_of
from viscometer.engine.derived import Derived
from viscometer.engine.method import method_of
from viscometer.engine.method_description import Measurand
from viscometer.engine.point import CorrectionEffect, Point
from viscometer.engine.point_list import Points
from viscometer.engine.result_data import Outcome
from viscometer.engine.sheet_state import Run
from viscometer.pages import numbers
from viscometer.pages.blocks import Block, Fold, Heading, Markup, Tabular, Text
from viscometer.pages.budgets import budget_table, feeding_table, is_small, worded_budget_table
from viscometer.pages.numbers import percent, two_digits
from viscometer.problems import some_of
from viscometer.report import derived
from viscometer.report.account import FROM_DEFAULTS, given_units
from viscometer.report.result_blocks import rejection_count
from viscometer.report.sheet_units import on_their_scale
from viscometer.report.working import Working
from viscometer.tables.units import Unit
from viscometer.uncertainty.budget import Estimate, Line
from viscometer.uncertainty.rounding import plus_minus
from viscometer.uncertainty.target import Plan


def title(point: Point) -> str:
    state = on_their_scale([point.run], point.temperature.value)

    return f"Point {point.label}: {point.subject} at {state}"


def answer(point: Point, unit: Unit | None, expanded: bool = True) -> Iterator[Block]:
    """State a point's results. In a document ± is `expanded`, and in the terminal it is u."""
    for measurand, found in point.results().items():
        if found is not None:
            yield _statement(measurand, found, unit, expanded)

    if point.excluded:
        yield Text(f"This point is excluded: {point.excluded}")

    for header, note in point.notes.items():
        yield Text(f"{header}: {note}", "note")


def _statement(measurand: Measurand, found: Estimate, unit: Unit | None, expanded: bool) -> Text:
    shown = measurand.shown_in(unit)
    if not expanded:
        return Text(
            f"{measurand.symbol} = {numbers.with_u(found, 1 / shown.factor)} {shown.text} "
            f"(u = {percent(found.u / found.value, 3)} %). For 95 %: U = "
            f"{two_digits(shown.from_si(found.U))} {shown.text}, k = {found.k:.2f}, "
            f"dof: {numbers.dof_text(found.dof)}."
        )

    return Text(
        f"{measurand.symbol} = {plus_minus(shown.from_si(found.value), shown.from_si(found.U))} "
        f"{shown.text} for 95 %, with k = {found.k:.2f}, u = {two_digits(shown.from_si(found.u))} "
        f"{shown.text} ({percent(found.u / found.value, 3)} %), dof: {numbers.dof_text(found.dof)}."
    )


def steps(point: Point, brief: bool = False) -> Iterator[Block]:
    working = Working(point, brief)
    rows = [
        [step.label, step.formula, f"{value / step.scale:.7g}", step.unit]
        for step, value in point.worked_steps()
    ]

    yield readings(point)
    yield Markup(
        working.data + working.steps, [Tabular(["step", "formula", "value", "unit"], rows, "llrl")]
    )


def readings(point: Point) -> Text:
    sheet = point.run.sheet
    shown = {name: f"{name} {sheet.show(name, point.row)}" for name in point.readings}
    read = "; ".join(text for name, text in shown.items() if name not in sheet.defaults)
    taken = "; ".join(text for name, text in shown.items() if name in sheet.defaults)
    others = f" Not read, but {FROM_DEFAULTS}: {taken}." if taken else ""

    return Text(f"Readings ({sheet.place(point.row)}): {read}.{others}", "note")


def budget(point: Point, full: bool = False) -> Iterator[Block]:
    return _budget(point.budget(), point.result.value, point.run, full)


def _budget(lines: list[Line], value: float, run: Run, full: bool) -> Iterator[Block]:
    rig = run.rig
    if not lines:
        yield Text("Every input is exact, so there is no budget. State uncertainties in the rig.")
        return

    def words(key: str) -> str:
        return rig.words(key) + f" ({FROM_DEFAULTS})" * (key in run.sheet.defaults)

    if full:
        yield worded_budget_table(lines, value, words, given_units(run))
        if len(small := [line.input for line in lines if is_small(line)]) > 1:
            yield Text(f"The smaller lines are {', '.join(small)}.", "note")
    else:
        yield budget_table(lines, value)
    if (feeding := feeding_table(lines, list(rig.records), rig.words if full else None)).rows:
        yield feeding


def corrections(point: Point) -> Iterator[Block]:
    rows = [
        [
            e.correction.name,
            e.correction.description,
            f"{e.constant or e.correction.trial:g}",
            "unknown" if e.potential is None else f"{100 * e.potential:+.3f}",
            _state(e),
        ]
        for e in point.corrections()
    ]
    if rows:
        yield Tabular(["correction", "for", "set to", "effect/%", "state"], rows, "llrrl")


def _state(effect: CorrectionEffect) -> str:
    if effect.declined:
        return "left out by decision"
    if effect.applied:
        return "applied"

    return "NOT applied, and above u/3" if effect.notable else "not applied"


def audit(outcome: Outcome, point: Point, unit: Unit | None) -> Iterator[Block]:
    """Yield what `viscometer budget` shows."""
    kelvins = numbers.temperature_text(point.temperature)

    yield Heading(f"Point {point.label}: {point.subject} at {kelvins} K")
    yield from answer(point, unit, expanded=False)
    yield from budget(point)
    yield from corrections(point)
    yield from options(outcome, point)


def mean_budgets(outcome: Outcome, unit: Unit | None) -> Iterator[Block]:
    for number, mean in enumerate(outcome.means, start=1):
        yield from mean_budget(outcome, number, mean, unit)

    if outcome.job.exclusions:
        yield from rejection_count(outcome.job)


def mean_budget(
    outcome: Outcome, number: int, mean: Mean, unit: Unit | None, full: bool = False
) -> Iterator[Block]:
    measurand, run = outcome.job.outline.measurand, outcome.job.point(mean.points[0]).run
    found, kelvins = mean.results[measurand.name], mean.temperature.value
    state = on_their_scale([run], kelvins) if full else f"{kelvins:.2f} K"
    points = some_of("point", mean.points, range(len(mean.points)), most=20 if full else 6)

    yield Heading(f"Mean {number}: {mean.subject} at {state}, from {points}", 3 if full else 2)
    yield _statement(measurand, found, unit, full)
    yield from _budget(basis_of(mean).uncertain().budget(), found.value, run, full)


def derived_budget(job: Points, quantity: Derived, full: bool = False) -> Iterator[Block]:
    found, run = quantity.uncertain.estimate, job.point_at(int(quantity.used[0])).run
    title = f"{derived.title(job, quantity)}, from {derived.points_text(job, quantity)}"
    value, u = (
        f"{text} {quantity.shown_unit}".rstrip()
        for text in (derived.expanded(quantity), two_digits(found.u / quantity.scale))
    )

    yield Heading(title, 3 if full else 2)
    yield Text(
        f"{value} for 95 %, with k = {found.k:.2f}, u = {u}, dof: {numbers.dof_text(found.dof)}."
    )
    yield from _budget(quantity.uncertain.budget(), found.value or found.u, run, full)
    yield Text("A reading has one line for all the points, which shows its mean value.", "note")


def budget_first(point: Point, unit: Unit | None) -> Iterator[Block]:
    yield from answer(point, unit)
    yield from budget(point, full=True)
    yield Fold("The calculation, step by step", list(steps(point)))


def options(outcome: Outcome, point: Point) -> Iterator[Block]:
    if styled := outcome.styled_budget(point):
        yield from styled.blocks
    if plan := outcome.plan(point):
        yield from _target(plan, point)


def _target(plan: Plan, point: Point) -> Iterator[Block]:
    yield Heading(f"To reach u = {100 * plan.target / point.result.value:.3g} %")

    if plan.met:
        yield Text("The result meets that already.")
        return

    if plan.alone:
        yield Text("Any one of these is enough:")
    else:
        yield Text(
            "No single input can get there, even if it were exact. All of these together do:"
        )

    rows = []
    for step in plan.alone or plan.together:
        unit, scale = numbers.shown_unit(step.unit)
        now, needed = two_digits(step.u * scale), two_digits(step.needed * scale)
        rows.append([step.input, now, needed, unit, f"{step.u / step.needed:.1f}"])

    yield Tabular(["input", "u now", "u needed", "unit", "times better"], rows, "lrrlr")

    if advice := method_of(point.run.rig).advice(point, plan):
        yield Text(advice)
