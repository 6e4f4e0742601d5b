"""A sheet's columns as input quantities.

A reading has the Type B uncertainty that the rig or the sheet states for it. A mean of repeated
readings also has a Type A uncertainty, from their repeatability. A u that the rig states with its
degrees of freedom is itself a repeatability, from earlier runs, so the repeats are pooled with it.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from viscometer.problems import InputError
from viscometer.reduction.run import Batch, Run
from viscometer.releases import Rule
from viscometer.rigs.quantities import EXACT, Spread
from viscometer.rigs.rig import LoadedRig, known_by
from viscometer.tables import units
from viscometer.tables.headers import Column
from viscometer.tables.table import Table
from viscometer.uncertainty import linear
from viscometer.uncertainty.dual import Array, Plain, Values
from viscometer.uncertainty.inputs import ANY_VALUE, POSITIVE, Input, Origin, origin_of, scatter

_SCATTER = "_scatter"
_UNSTEADY = 0.003  # the chance that steady readings scatter as much
_UNLIKE_STATED = 0.01  # the same for repeats that are tested against a stated repeatability


def choose_form(sheet: Table, what: str, forms: Sequence[Sequence[str]]) -> list[str]:
    """Find the one of these sets of columns in which the sheet gives `what`."""
    filled = [form for form in forms if any(map(sheet.filled, form))]
    present = filled or [form for form in forms if any(column in sheet for column in form)][:1]

    if len(present) > 1:
        first, second = (", ".join(filter(sheet.filled, form)) for form in present[:2])
        raise InputError(
            f"{what} is given twice, as {first} and as {second}.",
            "Remove or rename the columns that are not the raw readings.",
            sheet.name,
        )
    if not present:
        ways = "; or ".join(", ".join(form) for form in forms if form)
        raise sheet.missing(f"{what} ({ways})")

    for column in present[0]:
        if column not in sheet:
            raise sheet.missing(f"the column {column}", [column])

    return list(present[0])


def spread_of(rig: LoadedRig, column: str) -> Spread | None:
    """Find a column's Type B uncertainty under `[readings]`. Returns None if it lacks one."""
    found = rig.vocabulary.find(column)
    kind = found[1].reading if found else None
    spread: Spread | None = getattr(rig.settings.readings, kind, None) if kind else EXACT

    return spread


def reading(run: Run, column: str, rows: Array, scale: float | Array = 1.0) -> list[Input]:
    """Make a column's input, and for a mean of repeats a second one for their repeatability.

    `scale` converts an absolute uncertainty that the rig states for another form of the reading.
    """
    sheet, kind = run.sheet, run.sheet.units[column].kind
    values = sheet.numbers[column][rows]
    _, known = sheet.vocabulary.find(column) or (column, Column(column))

    u: Plain
    if column in sheet.u and np.isfinite(sheet.u[column][rows[0]]):
        spread, u = EXACT, sheet.u[column][rows]
    else:
        if (stated := spread_of(run.rig, column)) is None:
            run.unstated.add(str(known.reading))  # the sheet is warned that it counts as exact
        spread = stated or EXACT
        u = spread.of(values) * (scale * known.scale if spread.kind else 1.0)

    bounds = ANY_VALUE if known.signed else POSITIVE
    own = Input(column, values, u, kind.si, spread.distribution, spread.dof, False, bounds=bounds)
    if is_repeatability(spread):
        # All readings of this kind rest on one estimate, and share its degrees of freedom.
        own = replace(own, fit=origin_of(known.reading, spread.u, spread.dof))

    if column not in sheet.means:
        return [read_once(run, own, [column])]
    if own.fit:
        return [_pooled(own, *_squares(sheet, column, rows))]

    return [own, scatter(column + _SCATTER, _repeats(sheet, column, rows), kind.si)]


@Rule
def is_repeatability(spread: Spread) -> bool:
    """Tell whether a reading's u is the standard deviation of earlier repeats. A limit is not."""
    return spread.u > 0 and math.isfinite(spread.dof) and spread.distribution == "normal"


def _pooled(stated: Input, squares: Array, count: Array) -> Input:
    """Pool a stated repeatability with each row's repeats (JCGM 100, 4.2.4).

    u² = (ν₀ s₀² + (n − 1) s²) / (ν n), with ν = ν₀ + n − 1
    """
    dof = stated.dof + count - 1
    variance = (stated.dof * stated.u**2 + squares) / dof

    return replace(stated, u=np.sqrt(variance / count), dof=dof, distribution="t")


def _squares(sheet: Table, column: str, rows: Array) -> tuple[Array, Array]:
    """Give each row's sum of squares about its mean, and the number of its readings."""
    if column not in sheet.means:
        return np.zeros(len(rows)), np.ones(len(rows))

    deviations = _repeats(sheet, column, rows) - sheet.numbers[column][rows, None]

    return np.nansum(deviations**2, axis=1), np.maximum(np.isfinite(deviations).sum(axis=1), 1.0)


class StatedRepeatability(NamedTuple):
    """The repeatability that the rig states for a column, beside the repeats of some rows.

    `s` is the standard deviation of one reading, and `dof` its degrees of freedom. `squares` is the
    sum of squares of the readings `taken` in a row about their mean, in units of s².
    """

    s: Array
    dof: Array
    squares: Array
    taken: Array


def stated_repeatabilities(run: Run, batch: Batch) -> Iterator[tuple[Input, StatedRepeatability]]:
    """Give each input of a batch that rests on a stated repeatability, with what it pools."""
    for member in batch.inputs:
        if isinstance(member.fit, Origin) and not member.shared and member.name in run.sheet:
            squares, count = _squares(run.sheet, member.name, batch.rows)
            dof = member.dof - (count - 1)

            # The input holds s₀ in the column's own unit, which the rig need not use.
            whole = member.u**2 * count * member.dof
            variance = np.maximum(whole - squares, np.finfo(float).eps * whole) / dof

            yield member, StatedRepeatability(np.sqrt(variance), dof, squares / variance, count)


@Rule
def read_once(run: Run, own: Input, columns: Sequence[str]) -> Input:
    """Give all rows one shared error, if the input rests on columns given once for the sheet."""
    correlated = {
        name for pair in run.rig.reading_correlations if own.name in pair for name in pair
    }
    is_once = run.sheet.constants >= {*columns, *correlated} and np.ptp(own.u) == 0

    if own.exact or not is_once:
        return own

    value, u = float(np.max(own.value)), float(np.max(own.u))
    sheet = None if run.sheet.outside >= set(columns) else run.sheet
    key = sheet, own.name, value, u

    if key not in run.errors:
        from_rig = sheet is None and set(columns) <= run.rig.settings.defaults.keys()
        source = run.rig.source.sha256 if from_rig else run.origin()
        run.errors[key] = known_by(replace(own, value=value, u=u, shared=True), (source, own.name))

    return run.errors[key]


def own_uncertainty(run: Run) -> Array:
    """Give the part of each row's u that its own readings cause."""
    u = run.blank()
    for batch in run.batches:
        readings = batch.inputs.without({member.name for member in batch.inputs if member.shared})
        sensitivities = batch.sensitivities[run.rig.method.measurand.name]
        u[batch.rows] = linear.standard_uncertainty(readings, sensitivities)

    return u


def with_scatter(values: Values) -> Values:
    """Add to each mean of repeats its Type A error."""
    means = {name.removesuffix(_SCATTER): name for name in values if name.endswith(_SCATTER)}

    return {**values, **{m: values[m] + values[name] for m, name in means.items() if m in values}}


def flag_unsteady(run: Run) -> None:
    """Warn of repeats that differ by more than their stated uncertainty explains, by a χ² test."""
    sheet, is_tested = run.sheet, _flag_unlike_stated(run)

    for column in (name for name in sheet.means if name != run.rig.method.repeats):
        from scipy.special import chdtrc

        mean, repeats = sheet.numbers[column], _repeats(sheet, column)
        spread = spread_of(run.rig, column)
        stated = spread.of(mean) if spread else 0.0
        u = np.where(np.isfinite(sheet.u.get(column, np.nan)), sheet.u.get(column, 0.0), stated)

        squares = np.nansum((repeats - mean[:, None]) ** 2, axis=1) / u**2
        chance = chdtrc(np.isfinite(repeats).sum(axis=1) - 1, squares)
        run.flag(
            "unsteady",
            (u > 0) & (chance < _UNSTEADY) & ~is_tested[column],
            partial(_unsteady, sheet, column),
            "Wait for the flow to settle, or look for a mistyped one.",
            size=squares,
        )


def _flag_unlike_stated(run: Run) -> dict[str, Array]:
    """Test repeats against a stated repeatability by F. Returns the rows tested in each column."""
    ratios = {column: run.blank() for column in run.sheet.means}
    chances = {column: run.blank() for column in run.sheet.means}

    for batch in run.batches if ratios else ():
        for member, stated in stated_repeatabilities(run, batch):
            if member.name in ratios:
                from scipy.special import fdtrc

                spare = np.maximum(stated.taken - 1, 1)
                ratios[member.name][batch.rows] = ratio = stated.squares / spare
                chances[member.name][batch.rows] = fdtrc(spare, stated.dof, ratio)

    for column, chance in chances.items():
        run.flag(
            "unsteady",
            chance < _UNLIKE_STATED,
            partial(_unlike_stated, column, ratios[column], chance),
            "Look for a mistyped one, or repeat the point. If this is usual, state a larger u "
            "under [readings].",
            column=run.sheet.parts(column)[0],
            size=ratios[column],
        )

    return {column: np.isfinite(chance) for column, chance in chances.items()}


def _unlike_stated(column: str, ratio: Array, chance: Array, row: int) -> str:
    return (
        f"The readings of {column} scatter {math.sqrt(ratio[row]):.1f} times as much as the stated "
        f"repeatability (p = {chance[row]:.2g}), so u may be too small."
    )


def _repeats(sheet: Table, column: str, rows: Array | slice = slice(None)) -> Array:
    """Give a column for each repeat, whole in memory, which makes sums across them quick."""
    return np.array([sheet.numbers[part][rows] for part in sheet.parts(column)]).T


def _unsteady(sheet: Table, column: str, row: int) -> str:
    values = [sheet.numbers[part][row] for part in sheet.parts(column)]
    low, high = (sheet.units[column].show(end(values)) for end in (np.nanmin, np.nanmax))

    return (
        f"The readings of {column} run from {low} to {high}, which is more than their uncertainty "
        "explains."
    )


def require_positive(run: Run, columns: Iterable[str]) -> None:
    for column in (part for each in columns for part in run.sheet.parts(each)):
        run.reject(
            run.sheet.numbers[column] <= 0,
            column,
            partial(_not_positive, run.sheet, column),
            "Check the reading and its unit.",
        )


def _not_positive(sheet: Table, column: str, row: int) -> str:
    zero = "absolute zero" if sheet.units[column].kind == units.TEMPERATURE else "zero"

    return f"{sheet.show(column, row)} is not above {zero}."


def is_filled(sheet: Table, column: str) -> Array:
    if column in sheet.texts:
        return np.array([bool(text) for text in sheet.texts[column]])

    return ~np.isnan(sheet.numbers[column]) if column in sheet else np.zeros(len(sheet), dtype=bool)
