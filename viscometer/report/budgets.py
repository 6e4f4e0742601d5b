"""The budgets and calculations of a result: a few in full, and the others side by side."""

import re
from collections.abc import Iterator, Mapping, Sequence
from math import isfinite

import numpy as np

from viscometer.outcome import Outcome
from viscometer.pages.blocks import (
    Block,
    Field,
    Fold,
    Heading,
    Markup,
    Tabular,
    Text,
    View,
    dof_text,
    estimate_json,
    notice_texts,
    percent,
    shown_unit,
    temperature_text,
    two_digits,
    with_u,
)
from viscometer.pages.budgets import budget_table, feeding_table, is_small, worded_budget_table
from viscometer.quality.effects import TriedCorrection, corrections_of
from viscometer.reduction.derived import Derived
from viscometer.reduction.means import Average
from viscometer.reduction.method import method_of
from viscometer.reduction.points import Point, ReportedQuantity
from viscometer.report.summary import (
    FROM_DEFAULTS,
    expanded,
    given_units,
    on_their_scale,
    points_text,
)
from viscometer.report.working import Working
from viscometer.rigs.description import Measurand
from viscometer.tables.units import Unit
from viscometer.uncertainty.budget import Estimate, Plan, plus_minus

# One point in full: its steps, budget, corrections, and the answers to an auditor's options.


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
            f"{measurand.symbol} = {with_u(found, 1 / shown.factor)} {shown.text} "
            f"(u = {percent(found.u / found.value, 3)} %). For 95 %: U = "
            f"{two_digits(shown.from_si(found.U))} {shown.text}, k = {found.k:.2f}, "
            f"dof: {dof_text(found.dof)}."
        )

    return Text(
        f"{measurand.symbol} = {plus_minus(shown.from_si(found.value), shown.from_si(found.U))} "
        f"{shown.text} for 95 %, with k = {found.k:.2f}, u = {two_digits(shown.from_si(found.u))} "
        f"{shown.text} ({percent(found.u / found.value, 3)} %), dof: {dof_text(found.dof)}."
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


def budget(quantity: ReportedQuantity, full: bool = False) -> Iterator[Block]:
    """Yield the table of a budget. A page has it in `full`, with its inputs in words."""
    lines, value = quantity.budget(), quantity.result.value or quantity.result.u
    run, rig = quantity.points[0].run, quantity.rig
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
            each.correction.name,
            each.correction.description,
            f"{each.constant or each.correction.trial:g}",
            f"{100 * size:+.3f}" if isfinite(size := each.potential[point.row]) else "unknown",
            _state(each, point.row),
        ]
        for each in corrections_of(point.run)
    ]

    if rows:
        yield Tabular(["correction", "for", "set to", "effect/%", "state"], rows, "llrrl")


def _state(effect: TriedCorrection, row: int) -> str:
    if effect.declined:
        return "left out by decision"
    if effect.applied:
        return "applied"

    return "NOT applied, and above u/3" if effect.notable[row] else "not applied"


def audit(outcome: Outcome, point: Point, unit: Unit | None) -> Iterator[Block]:
    """Yield what `viscometer budget` shows."""
    kelvins = temperature_text(point.temperature)

    yield Heading(f"Point {point.label}: {point.subject} at {kelvins} K")
    yield from answer(point, unit, expanded=False)
    yield from budget(point)
    yield from corrections(point)
    yield from options(outcome, point)


def titled_budget(quantity: Average | Derived, unit: Unit | None, full: bool) -> Iterator[Block]:
    """Yield the budget of a mean or a derived quantity, below its name and its value."""
    found, level = quantity.result, 3 if full else 2

    if isinstance(quantity, Average):
        kelvins, points = quantity.temperature.value, points_text(quantity, 20 if full else 6)
        state = on_their_scale([quantity.points[0].run], kelvins) if full else f"{kelvins:.2f} K"

        yield Heading(
            f"Mean {quantity.number}: {quantity.subject} at {state}, from {points}", level
        )
        yield _statement(quantity.measurand, found, unit, full)
        yield from budget(quantity, full)
        return

    value, u = (
        f"{text} {quantity.shown_unit}".rstrip()
        for text in (expanded(quantity), two_digits(found.u / quantity.scale))
    )

    yield Heading(f"{quantity.title}, from {points_text(quantity)}", level)
    yield Text(f"{value} for 95 %, with k = {found.k:.2f}, u = {u}, dof: {dof_text(found.dof)}.")
    yield from budget(quantity, full)
    yield Text("A reading has one line for all the points, which shows its mean value.", "note")


def titled_budgets(
    derived: Sequence[Derived], means: Sequence[Average], unit: Unit | None
) -> Iterator[Block]:
    for quantities in (derived, means):
        for quantity in quantities:
            yield from titled_budget(quantity, unit, full=True)


def proper_means(outcome: Outcome) -> list[Average]:
    """List the means of more than one point. The budget of any other is that of its point."""
    return [mean for mean in outcome.means if len(mean.points) > 1]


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
        unit, scale = shown_unit(step.unit)
        now, needed = two_digits(step.u * scale), two_digits(step.needed * scale)
        rows.append([step.input, now, needed, unit, f"{step.u / step.needed:.1f}"])

    yield Tabular(["input", "u now", "u needed", "unit", "times better"], rows, "lrrlr")

    if advice := method_of(point.run.rig).advice(point, plan):
        yield Text(advice)


# The record's budgets and calculations: a few in full, and the others side by side.

_MOST_IN_FULL = 6
_ABREAST = 7
_MOST_COMPACT = 4 * _ABREAST

_LEGEND = (
    "Each uncertain input has its standard uncertainty u, the shape of its distribution and its "
    "degrees of freedom (dof). '% of result' is the uncertainty that it alone would cause, and the "
    "bar is its share of the variance."
)


def budget_blocks(outcome: Outcome, unit: Unit | None) -> Iterator[Block]:
    """Yield the budgets of the derived quantities, of the means, and then of the points."""
    worked, means = _worked(outcome), proper_means(outcome)

    yield from (Heading("Uncertainty budgets"), Text(_LEGEND, "note"))
    yield from titled_budgets(outcome.derived[:_MOST_COMPACT], means[:_MOST_IN_FULL], unit)

    others = {f"mean {m.number}": _shares(m) for m in means[_MOST_IN_FULL:_MOST_COMPACT]}
    yield from _abreast("The other means' budgets", "% of variance", others)
    if len(means) > _MOST_COMPACT:
        yield Text(f"These are the first {_MOST_COMPACT} of {len(means):,} means.", "note")

    for point in worked:
        yield Heading(title(point), 3)
        yield from answer(point, unit)
        yield from budget(point, full=True)
        yield from options(outcome, point)

    shares = {_name(p): _shares(p) for p in _others(outcome, worked)}
    yield from _abreast("The other points' budgets", "% of variance", shares)


def calculation_blocks(outcome: Outcome) -> Iterator[Block]:
    worked = _worked(outcome)
    others = _others(outcome, worked)

    yield Heading("Calculations")
    for point in worked:
        working = list(steps(point, brief=True))
        if any(each.applied and not each.declined for each in corrections_of(point.run)):
            working += corrections(point)
        yield Fold(title(point), working)

    columns = {_name(point): _figures(point) for point in others}
    yield from _abreast("The other points' readings and steps", "reading or step", columns)
    for point in others:
        yield from (Text(f"Point {point.label}, {h}: {n}", "note") for h, n in point.notes.items())

    if (shown := len(worked) + len(others)) < len(outcome):
        yield Text(
            f"{shown} of the {len(outcome):,} points are worked out here. The JSON result holds "
            "all, and 'viscometer budget' shows any.",
            "note",
        )


def _worked(outcome: Outcome) -> list[Point]:
    """Choose the soundest point for each way of calculating."""
    job = outcome.shown
    doubt = 2 * job.excluded() + job.left_out()
    firsts = [int(at[np.argmin(doubt[at])]) for _, _, at in job.batches() if len(at)]

    ways: dict[object, Point] = {}
    for position in sorted(firsts, key=lambda at: (doubt[at], at)):
        point = job.point_at(position)
        readings = frozenset(re.sub(r"_\d+$", "", name) for name in point.readings)
        steps = tuple(step.name for step, value in point.worked_steps() if value not in (0, 1))
        ways.setdefault((point.run.rig, readings, steps), outcome.job.point(point.label))

    return list(ways.values())[:_MOST_IN_FULL]


def _others(outcome: Outcome, worked: Sequence[Point]) -> list[Point]:
    """Choose the rest of a short run, or a few that span a long one."""
    points, labels = outcome.points(), {point.label for point in worked}
    if len(outcome) > _MOST_COMPACT + len(worked):
        positions = np.linspace(0, len(outcome) - 1, _ABREAST).round().astype(int)
        points = map(outcome.job.point_at, positions)

    return [point for point in points if point.label not in labels]


def _name(point: Point) -> str:
    return point.label + " (excluded)" * bool(point.excluded)


def _figures(point: Point) -> dict[str, str]:
    sheet = point.run.sheet
    read = {
        f"{name} [{unit.text}]".removesuffix(" []"): f"{unit.from_si(value):.8g}"
        for name, value in point.readings.items()
        for unit in [sheet.units[name]]
        if name not in sheet.defaults
    }
    steps = {
        f"{step.label} [{step.unit}]".removesuffix(" []"): f"{value / step.scale:.7g}"
        for step, value in point.worked_steps()
        if value not in (0, 1)
    }

    return {"Line of the sheet": str(point.line), **read, **steps}


def _shares(quantity: ReportedQuantity) -> dict[str, str]:
    found = quantity.result
    shares: dict[str, float] = {}
    for line in quantity.budget():
        words = "Smaller lines" if is_small(line) else quantity.rig.words(line.input)
        shares[words] = shares.get(words, 0.0) + line.share

    return {words: percent(share, 1) for words, share in shares.items()} | {
        "Combined u, in % of the result": percent(found.u / found.value, 3),
        "Degrees of freedom": dof_text(found.dof),
    }


def _abreast(title: str, corner: str, columns: Mapping[str, dict[str, str]]) -> Iterator[Block]:
    """Set columns side by side, in as many tables as a page's width needs."""
    names = list(columns)
    groups = (names[start : start + _ABREAST] for start in range(0, len(names), _ABREAST))
    tables = []

    for group in groups:
        own = [columns[name] for name in group]
        rows = [[label, *(each.get(label, "") for each in own)] for label in _merged(own)]
        tables.append(Tabular([corner, *group], rows, "l" + "r" * len(group)))

    if tables:
        yield Fold(title, tables)


def _merged(columns: Sequence[dict[str, str]]) -> list[str]:
    """List all labels. One that only a later column has goes before the one that follows it."""
    labels: list[str] = []

    for column in columns:
        place = len(labels)
        for label in reversed(column):
            if label not in labels:
                labels.insert(place, label)
            place = labels.index(label)

    return labels


# One point, worked out as a textbook would


def worked_page(point: Point, unit: Unit | None) -> Iterator[Block]:
    method = point.run.rig.method

    return textbook_example(
        point,
        unit,
        Text(
            f"Find the {point.measurand.words} of {point.subject} from the readings of point "
            f"{point.label}, which were taken by the {method.name} method."
        ),
        readings(point),
    )


def textbook_example(point: Point, unit: Unit | None, *problem: Text) -> Iterator[Block]:
    working, sketch = Working(point), method_of(point.run.rig).sketch

    yield Heading("Problem")
    yield from problem
    if sketch:
        yield sketch(point.run.rig)

    if working.data:
        yield from (Heading("Data"), Markup(working.data))

    yield Heading("Solution")
    yield Text(
        "Every number that is put into an equation is in SI units. They are rounded, so a "
        "calculator may differ in the last digit or two.",
        "note",
    )
    yield Markup(working.steps)

    yield Heading("Answer")
    yield from answer(point, unit)
    yield Text(
        "Here u is the standard uncertainty, and U = k u is the half-width of the interval that "
        "holds the true value with a probability of 95 %.",
        "note",
    )
    yield from notice_texts(point.problems)


def worked_view(point: Point, unit: Unit | None) -> View:
    heading, worked = Heading(title(point)), point.worked_steps()

    def rows() -> Iterator[Sequence[Field]]:
        yield ["step", "formula", "value", "unit"]
        yield from (
            (step.label, step.formula, value / step.scale, step.unit) for step, value in worked
        )

    return View(
        lambda: [heading, *answer(point, unit, False), *steps(point)],
        rows,
        lambda: {
            "point": point.label,
            **point.labels,
            point.measurand.name: estimate_json(point.result),
            "readings": point.readings,
            "steps": [
                {"step": s.name, "formula": s.formula, "value": value} for s, value in worked
            ],
        },
    )
