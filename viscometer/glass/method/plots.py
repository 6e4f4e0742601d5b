"""Each sample's results: against temperature where that varies, and otherwise point by point."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from viscometer.engine.method_description import KINEMATIC
from viscometer.engine.point_list import Points
from viscometer.pages import canvas
from viscometer.pages.blocks import Block, Plot, Text
from viscometer.tables.units import Unit
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.linear import coverage_factor

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_SAMPLES = 6


def glass_plots(job: Points, wanted: Unit | None) -> Iterator[Block]:
    samples, temperature = job.subjects(), job.column("temperature")
    unit, counts = KINEMATIC.shown_in(wanted), Counter(samples)
    repeated = [name for name, count in counts.items() if count > 1]

    for name in repeated[:_MOST_SAMPLES]:
        rows = np.flatnonzero(samples == name)
        varies = bool(np.ptp(temperature[rows]) > 1.0)
        what = "against temperature" if varies else "point by point"

        yield Plot(
            partial(_draw, job, rows, varies, unit),
            f"{name}: kinematic viscosity {what}, with 95 % intervals.",
        )

    if len(lone := np.flatnonzero([counts[name] == 1 for name in samples])):
        name = samples[lone[0]] if len(lone) == 1 else "The samples that have one point each"
        yield Plot(
            partial(_draw, job, lone, False, unit),
            f"{name}: kinematic viscosity, with 95 % intervals.",
        )

    if len(repeated) > _MOST_SAMPLES:
        yield Text(
            f"Only the first {_MOST_SAMPLES} samples with several points are plotted.", "note"
        )


def _draw(job: Points, rows: Array, by_temperature: bool, unit: Unit) -> "Figure":
    value, u, dof = (job.column(KINEMATIC.name, part)[rows] for part in ("steps", "u", "dof"))
    reference, expanded = job.column("reference")[rows], coverage_factor(dof) * u
    x = job.column("temperature")[rows] if by_temperature else np.arange(1, len(rows) + 1)

    has_reference = bool(np.isfinite(reference).any())
    figure, axes = canvas.stacked(2.4, 1.3) if has_reference else canvas.stacked(2.4)
    groups, left_out = _groups(job.subjects()[rows]), job.left_out()[rows]

    canvas.grouped_bars(axes[0], x, unit.from_si(value), unit.from_si(expanded), groups, left_out)
    axes[0].set_ylabel(canvas.label(f"ν / ({unit.text})"))

    if has_reference:
        deviation, half = 100 * (value / reference - 1), 100 * expanded / reference
        canvas.dashes(axes[0], x, unit.from_si(reference), "reference")
        canvas.zero_line(axes[1])
        canvas.grouped_bars(axes[1], x, deviation, half, groups, left_out)
        axes[1].set_ylabel("deviation / %")

    if by_temperature:
        axes[-1].set_xlabel("T / K")
    else:
        canvas.count_along(axes[-1], len(rows), "points, in order")

    canvas.legend(figure, axes[0])
    return figure


def _groups(samples: Array) -> dict[str, Array]:
    names = np.array([canvas.label(name, 30) for name in samples])
    groups = {name: np.flatnonzero(names == name) for name in dict.fromkeys(names.tolist())}

    return (
        groups if 1 < len(groups) <= len(canvas.COLOURS) else {"this result": np.arange(len(names))}
    )
