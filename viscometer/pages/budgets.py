"""A budget's lines as a table, as rows and as JSON."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from viscometer.pages import canvas
from viscometer.pages.blocks import (
    Field,
    JsonObject,
    Tabular,
    dof_text,
    finite,
    percent,
    shown_unit,
    two_digits,
)
from viscometer.tables.units import Unit
from viscometer.uncertainty.budget import Line, matched

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KEYS = (
    "input",
    "value",
    "unit",
    "u",
    "distribution",
    "dof",
    "sensitivity",
    "contribution",
    "share",
)

_SHORT = {"rectangular": "rect.", "triangular": "triang."}
_LEAST_SHARE = 0.0005  # what shows as 0.1 %
_MOST_BARS = 10


def line_json(line: Line) -> JsonObject:
    name, value, share, unit, u, distribution, dof, sensitivity, contribution, shared, _ = line

    return {
        "input": name,
        "value": value,
        "unit": unit,
        "u": u,
        "distribution": distribution,
        "dof": finite(dof),
        "sensitivity": sensitivity,
        "contribution": contribution,
        "share": share,
        "shared": shared,
    }


def budget_rows(lines: Sequence[Line]) -> Iterator[list[Field]]:
    for line in lines:
        yield [getattr(line, key) for key in KEYS]


def budget_table(lines: Sequence[Line], value: float) -> Tabular:
    """Give the budget by its keys, for a terminal. Contributions are in % of `value`."""
    headers = ["input", "value", "u", "unit", "shape", "dof", "u/%", "share/%"]
    rows = [_cells(line, value) for line in lines]

    return Tabular(headers, rows, "lrrllrrr", [line.share for line in lines])


def worded_budget_table(
    lines: Sequence[Line],
    value: float,
    words: Callable[[str], str],
    given: Mapping[str, Unit] | None = None,
) -> Tabular:
    """Tabulate a budget for a page, in words and `given` units, with its smallest lines as one."""
    headers = ["input", "key", "value", "u", "unit", "shape", "dof"]
    headers += ["sensitivity, in SI", "% of result", "% of variance"]

    small = [line for line in lines if is_small(line)]
    shown = [line for line in lines if len(small) < 2 or not is_small(line)]
    rows, shares = [], [line.share for line in shown]

    for line in shown:
        *stated, relative, share = _cells(line, value, (given or {}).get(line.input))
        sensitivity = "" if line.sensitivity is None else f"{line.sensitivity:.3e}"
        rows.append([words(line.input), *stated, sensitivity, relative, share])

    if len(shown) < len(lines):
        shares.append(sum(line.share for line in small))
        rows.append([f"{len(small)} smaller lines", *[""] * 8, percent(shares[-1], 1)])

    return Tabular(headers, rows, "lkrrllrrrr", shares)


def is_small(line: Line) -> bool:
    return abs(line.share) < _LEAST_SHARE


def _cells(line: Line, value: float, given: Unit | None = None) -> list[str]:
    share = percent(line.share, 1)
    if line.u is None or line.contribution is None or line.dof is None:
        return [line.input, f"r = {line.value:g}", "", "", "", "", "", share]

    unit, scale = shown_unit(line.unit)
    stated = line.value * scale
    if given and given.kind.si == line.unit:
        unit, scale, stated = given.text, 1 / given.factor, given.from_si(line.value)

    shape = _SHORT.get(str(line.distribution), str(line.distribution))
    relative = 100 * line.contribution / abs(value)

    return [
        line.input,
        *matched(stated, line.u * scale),
        unit,
        shape,
        dof_text(line.dof),
        two_digits(relative) if relative >= 1e-4 else "<0.0001",
        share,
    ]


def feeding_table(
    lines: Sequence[Line], keys: Sequence[str], words: Callable[[str], str] | None = None
) -> Tabular:
    """Give the share of each quantity that comes from a record, and what makes most of it.

    With `words` it is for a page, and without them for a terminal.
    """
    rows = []

    for key in keys:
        own = [line for line in lines if line.input.startswith(f"{key}.")]
        share = sum(line.share for line in own)
        if share > 0:
            names, largest = [key], own[0].input.removeprefix(f"{key}.")
            if words:
                names = [words(key), key]
                largest = words(own[0].input).removeprefix(f"{words(key)}: ")

            most = f"{largest} ({own[0].share / share:.0%})"
            rows.append((share, [*names, percent(share, 1), most]))

    rows.sort(key=lambda row: -row[0])
    middle, align = (["key", "% of variance"], "lkrl") if words else (["share/%"], "lrl")
    headers = ["from a record", *middle, "most of which is"]

    return Tabular(headers, [cells for _, cells in rows], align, [share for share, _ in rows])


def budget_plot(budget: Tabular) -> "Figure":
    """Plot the shares of the variance as bars, which the table's first column names."""
    percents = [100 * share for share in budget.bars or ()][:_MOST_BARS]
    names = [canvas.label(row[0], 45) for row in budget.rows[: len(percents)]]

    figure, (axes,) = canvas.panels(0.4 + 0.3 * len(names))
    axes.barh(range(len(names)), percents, color=canvas.BLUE, tick_label=names)
    axes.set_xlabel("share of the variance / %")
    axes.grid(False, axis="y")
    axes.invert_yaxis()

    return figure
