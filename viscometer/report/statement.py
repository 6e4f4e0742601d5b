"""The results as a laboratory states them: the value ± U with k, temperature and pressure."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from viscometer.engine.method_description import Measurand
from viscometer.engine.result_data import Outcome
from viscometer.pages.blocks import Block, Text
from viscometer.report.result_blocks import MOST_ROWS, columns_as_table, rejection_count
from viscometer.tables.units import Unit
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.linear import coverage_factor
from viscometer.uncertainty.rounding import plus_minus

_MOST_STATED = 20  # rows on a first page

_MEANING = (
    "U is the expanded uncertainty: k times the standard uncertainty, for a coverage of 95 % "
    "(JCGM 100). The results apply only to the sample that was measured."
)


def is_long(outcome: Outcome) -> bool:
    """Say whether a first page has no room for every result."""
    return len(outcome.means or outcome) > _MOST_STATED


def statement(outcome: Outcome, unit: Unit | None) -> Iterator[Block]:
    """State the means where they were asked for, and otherwise the points."""
    if len(outcome):
        columns = _of_means(outcome, unit) if outcome.means else _of_points(outcome, unit)
        yield columns_as_table(columns, ("point", outcome.job.outline.subject))
        yield Text(_MEANING, "note")

    yield from rejection_count(outcome.job)


def statement_in_brief(outcome: Outcome, unit: Unit | None) -> Iterator[Block]:
    """State the ranges that a long run spans."""
    job, measurand = outcome.job, outcome.job.outline.measurand
    subjects, shown = job.subjects(), measurand.shown_in(unit)
    is_kept = ~job.excluded()
    names = list(dict.fromkeys(subjects[is_kept] if is_kept.any() else subjects))[:_MOST_STATED]
    groups = {name: (subjects == name) & is_kept for name in names}

    value, u, dof = (job.column(measurand.name, part) for part in ("steps", "u", "dof"))
    k = coverage_factor(dof)
    spans = {
        "T/K": (job.column("temperature"), ".2f"),
        "p/kPa": (job.column("pressure") / 1e3, ".1f"),
        f"{measurand.symbol}/({shown.text})": (shown.from_si(value), "#.4g"),
        "U/%": (100 * k * u / value, ".2f"),
        "k": (k, ".2f"),
    }
    columns = {
        job.outline.subject: list(groups),
        "points": [f"{rows.sum():,}" for rows in groups.values()],
        **{h: [_span(x[rows], form) for rows in groups.values()] for h, (x, form) in spans.items()},
    }

    yield columns_as_table(columns, [job.outline.subject])
    yield Text(f"The section 'All results' gives each result. {_MEANING}", "note")
    yield from rejection_count(job)


def _span(values: Array, form: str) -> str:
    known = values[np.isfinite(values)]
    ends = (known.min(), known.max()) if known.size else ()

    return " to ".join(dict.fromkeys(format(end, form) for end in ends))


def _of_points(outcome: Outcome, unit: Unit | None) -> dict[str, list[str]]:
    outline = outcome.job.outline
    points = list(itertools.islice(outcome.points(), MOST_ROWS))

    return {
        "point": [point.label for point in points],
        outline.subject: [point.subject for point in points],
        "T/K": [f"{point.temperature.value:.2f}" for point in points],
        "p/kPa": [_kilopascals(point.step("pressure")) for point in points],
        **_expanded(outline.results, [list(p.results().values()) for p in points], unit),
        "warnings": [" ".join(dict.fromkeys(w.code for w in p.warnings)) for p in points],
        "excluded": ["yes" if point.excluded else "" for point in points],
    }


def _of_means(outcome: Outcome, unit: Unit | None) -> dict[str, list[str]]:
    job, outline, means = outcome.job, outcome.job.outline, outcome.means[:MOST_ROWS]
    pressure = job.column("pressure")
    results = [[mean.results.get(each.name) for each in outline.results] for mean in means]

    return {
        outline.subject: [mean.subject for mean in means],
        "mean of": [f"{len(m.points)} of {len(m.points) + len(m.left_out)} points" for m in means],
        "T/K": [f"{mean.temperature.value:.2f}" for mean in means],
        "p/kPa": [
            _kilopascals(pressure[list(map(job.position, mean.points))].mean()) for mean in means
        ],
        **_expanded(outline.results, results, unit),
        "warnings": [" ".join(warning.code for warning in mean.warnings) for mean in means],
    }


def _kilopascals(pressure: float | None) -> str:
    return f"{pressure / 1e3:.1f}" if pressure and np.isfinite(pressure) else ""


def _expanded(
    measurands: Sequence[Measurand], results: Sequence[Sequence[Estimate | None]], unit: Unit | None
) -> dict[str, list[str]]:
    columns = {}

    for measurand, found in zip(measurands, zip(*results, strict=True), strict=True):
        shown, symbol = measurand.shown_in(unit), measurand.symbol
        columns[f"{symbol} ± U/({shown.text})"] = [
            plus_minus(shown.from_si(each.value), shown.from_si(each.U)) if each else ""
            for each in found
        ]
        columns["k" if len(measurands) == 1 else f"k of {symbol}"] = [
            f"{each.k:.2f}" if each else "" for each in found
        ]

    return columns
