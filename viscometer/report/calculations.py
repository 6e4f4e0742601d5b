"""The record's budgets and calculations: a few in full, and the others side by side."""

import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from viscometer.engine.combine import basis_of
from viscometer.engine.point import Point
from viscometer.engine.result_data import Outcome
from viscometer.engine.rig import LoadedRig
from viscometer.pages.blocks import Block, Fold, Heading, Tabular, Text
from viscometer.pages.budgets import is_small
from viscometer.pages.numbers import dof_text, percent
from viscometer.report import point_blocks
from viscometer.tables.units import Unit
from viscometer.uncertainty.budget import Estimate, Line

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
    job, worked = outcome.job, _worked(outcome)
    means = [(n, mean) for n, mean in enumerate(outcome.means, start=1) if len(mean.points) > 1]

    yield from (Heading("Uncertainty budgets"), Text(_LEGEND, "note"))
    for quantity in outcome.derived[:_MOST_COMPACT]:
        yield from point_blocks.derived_budget(job, quantity, full=True)
    for number, mean in means[:_MOST_IN_FULL]:
        yield from point_blocks.mean_budget(outcome, number, mean, unit, full=True)

    others = {
        f"mean {number}": _shares(
            basis_of(mean).uncertain().budget(),
            mean.results[job.outline.measurand.name],
            job.point(mean.points[0]).run.rig,
        )
        for number, mean in means[_MOST_IN_FULL:_MOST_COMPACT]
    }
    yield from _abreast("The other means' budgets", "% of variance", others)
    if len(means) > _MOST_COMPACT:
        yield Text(f"These are the first {_MOST_COMPACT} of {len(means):,} means.", "note")

    for point in worked:
        yield Heading(point_blocks.title(point), 3)
        yield from point_blocks.answer(point, unit)
        yield from point_blocks.budget(point, full=True)
        yield from point_blocks.options(outcome, point)

    shares = {_name(p): _shares(p.budget(), p.result, p.run.rig) for p in _others(outcome, worked)}
    yield from _abreast("The other points' budgets", "% of variance", shares)


def calculation_blocks(outcome: Outcome) -> Iterator[Block]:
    worked = _worked(outcome)
    others = _others(outcome, worked)

    yield Heading("Calculations")
    for point in worked:
        steps = list(point_blocks.steps(point, brief=True))
        if any(each.applied and not each.declined for each in point.corrections()):
            steps += point_blocks.corrections(point)
        yield Fold(point_blocks.title(point), steps)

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


def _shares(lines: Sequence[Line], found: Estimate, rig: LoadedRig) -> dict[str, str]:
    shares: dict[str, float] = {}
    for line in lines:
        words = "Smaller lines" if is_small(line) else rig.words(line.input)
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
