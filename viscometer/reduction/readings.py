"""A sheet's columns as inputs, with the uncertainties that the rig states for them."""

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from viscometer.files import units
from viscometer.files.quantities import EXACT, Spread
from viscometer.files.table import Table
from viscometer.problems import InputError
from viscometer.reduction.rig import Rig
from viscometer.reduction.run import Run
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import ANY_VALUE, POSITIVE, Input


def choose_form(sheet: Table, what: str, forms: Sequence[Sequence[str]]) -> list[str]:
    """The one of these sets of columns in which the sheet gives `what`."""
    filled = [form for form in forms if any(map(sheet.filled, form))]
    present = filled or [form for form in forms if any(column in sheet for column in form)][:1]

    if len(present) > 1:
        first, second = (", ".join(filter(sheet.filled, form)) for form in present[:2])
        raise InputError(
            f"{sheet.name}: {what} is given twice, as {first} and as {second}. Remove or rename "
            "the columns that are not the raw readings."
        )
    if not present:
        ways = "; or ".join(", ".join(form) for form in forms if form)
        raise sheet.missing(f"{what} ({ways})")

    for column in present[0]:
        if column not in sheet:
            raise sheet.missing(f"the column {column}")

    return list(present[0])


def spread_of(rig: Rig, column: str) -> Spread | None:
    """The `[readings]` entry for a column; None where it should have one and does not."""
    kind = _kind_of_reading(rig, column)
    spread: Spread | None = getattr(rig.settings.readings, kind) if kind else EXACT

    return spread


def stated_spread(run: Run, column: str) -> Spread:
    """Without an entry a reading is exact, and the sheet is warned of that."""
    spread = spread_of(run.rig, column)
    if spread is None:
        run.unstated.add(str(_kind_of_reading(run.rig, column)))

    return spread or EXACT


def _kind_of_reading(rig: Rig, column: str) -> str | None:
    found = rig.vocabulary.find(column)

    return found[1].reading if found else None


def reading(run: Run, column: str, values: Array, scale: float | Array = 1.0) -> Input:
    """`scale` converts an absolute uncertainty that is stated for another form of the reading."""
    spread = stated_spread(run, column)
    kind = run.sheet.units[column].kind if column in run.sheet.units else units.TIME
    is_signed = kind is units.EMF or column.startswith("limb")

    return Input(
        column,
        values,
        spread.of(values) * (scale if spread.kind else 1.0),
        kind.si,
        spread.distribution,
        spread.dof,
        shared=False,
        bounds=ANY_VALUE if is_signed else POSITIVE,
    )


def require_positive(run: Run, columns: Iterable[str]) -> None:
    for column in columns:
        run.reject(
            run.sheet.numbers[column] <= 0, column, partial(_not_positive, run.sheet, column)
        )


def _not_positive(sheet: Table, column: str, row: int) -> str:
    zero = "absolute zero" if sheet.units[column].kind is units.TEMPERATURE else "zero"

    return f"{sheet.show(column, row)} is not above {zero}. Check the reading and its unit."


def is_filled(sheet: Table, column: str) -> Array:
    """Which rows have something in this column."""
    if column in sheet.texts:
        return np.array([bool(text) for text in sheet.texts[column]])

    return ~np.isnan(sheet.numbers[column]) if column in sheet else np.zeros(len(sheet), dtype=bool)
