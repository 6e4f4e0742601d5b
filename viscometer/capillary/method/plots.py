"""The plots of a capillary run whose flow varies while the state of the gas stays the same."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from viscometer.correlations.fitting.comparison_page import ISOTHERM
from viscometer.engine.combine import clusters
from viscometer.engine.point_list import Points
from viscometer.gases.baseline import LOW_PRESSURE, baseline_of
from viscometer.gases.drawing import GasPoints, draw_points
from viscometer.pages import canvas
from viscometer.pages.blocks import Plot
from viscometer.tables.units import Unit
from viscometer.uncertainty.dual import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OTHER_FLOW = 1.2  # the ratio beyond which two flows were meant to differ
_MOST_SERIES = len(canvas.COLOURS) // 2  # each may have two tubes


def flow_plots(job: Points, rows: Array, unit: Unit) -> Iterator[Plot]:
    """Two plots of the points at `rows`, which are of one gas, or none if no flow varies."""
    gas = job.subjects()[rows[0]]
    points = GasPoints(job, gas, rows, baseline_of(job, rows), unit)
    if not (found := list(_flow_series(points))):
        return

    spaced = np.linspace(0, len(found) - 1, min(len(found), _MOST_SERIES)).round().astype(int)
    series = _named(points, [found[n] for n in spaced])

    beside = f", beside {points.baseline.name}" if points.baseline else ""
    some = f" Of the {len(found)} series of flows, {len(series)} are shown."
    some *= len(found) > len(series)

    yield Plot(
        partial(_by_reynolds, points, series),
        f"{gas}: viscosity against Reynolds number, with 95 % intervals{beside}. In laminar flow "
        f"it should not depend on the flow.{some}",
    )
    yield Plot(
        partial(_drop_by_flow, points, series),
        f"{gas}: pressure drop against the volume flow at the tube's mean pressure. A line goes "
        "through the origin, as in Poiseuille's law without corrections, and is fitted to the "
        f"points that are not left out.{some}",
    )


def _flow_series(points: GasPoints) -> Iterator[Array]:
    flow = points.column("mass_flow")
    states = [np.flatnonzero(np.isfinite(flow))]

    for column, width in (
        (points.rigs(), 0.0),
        (points.column("temperature"), ISOTHERM),
        (points.column("pressure"), LOW_PRESSURE),
    ):
        states = [part for state in states for part in clusters(state, column, width)]

    return (state for state in states if flow[state].max() > _OTHER_FLOW * flow[state].min())


def _named(points: GasPoints, series: list[Array]) -> dict[str, Array]:
    rig = points.rigs()
    temperature, pressure = points.column("temperature"), points.column("pressure")

    return {
        f"rig {rig[each[0]]}, " * bool(np.ptp(rig))
        + f"{temperature[each].mean():.1f} K, {pressure[each].mean() / 1e3:.0f} kPa": each
        for each in series
    }


def _by_reynolds(points: GasPoints, series: Mapping[str, Array]) -> "Figure":
    figure, (axes,) = canvas.stacked(2.6)
    reynolds = points.column("reynolds")

    draw_points(points, [axes], reynolds, series)

    if points.baseline:
        values, name = points.unit.from_si(points.baseline.at_points), points.baseline.name
        for number, each in enumerate(series.values()):
            ordered = each[np.argsort(reynolds[each])]
            label = "" if number else canvas.label(name)
            colour = canvas.COLOURS[number] if len(series) > 1 else canvas.GREY
            axes.plot(reynolds[ordered], values[ordered], color=colour, label=label, zorder=1)

    axes.set(xlabel="Reynolds number", ylabel=canvas.label(f"η / ({points.unit.text})"))
    axes.set_xlim(left=0)
    canvas.legend(figure, axes)
    return figure


def _drop_by_flow(points: GasPoints, series: Mapping[str, Array]) -> "Figure":
    figure, (axes,) = canvas.stacked(2.6)

    # The points of the second tube follow those of the first, in cm³/s and Pa.
    drop = np.concatenate([points.column(f"dp_{tube}") for tube in (1, 2)])
    flow = np.concatenate(
        [1e6 * points.column("mass_flow") / points.column(f"density_{tube}") for tube in (1, 2)]
    )
    left_out = np.tile(points.job.left_out()[points.rows], 2)

    groups: dict[str, Array] = {}
    for name, first in series.items():
        second = first + len(points.rows)
        is_pair = np.isfinite(drop[second]).all()
        groups |= (
            {f"tube 1, {name}": first, f"tube 2, {name}": second} if is_pair else {name: first}
        )

    canvas.grouped_bars(axes, flow, drop, None, groups, left_out)

    for each, colour in zip(groups.values(), canvas.COLOURS, strict=False):
        if len(kept := each[~left_out[each]]):
            slope = flow[kept] @ drop[kept] / (flow[kept] @ flow[kept])
            ends = np.array([0.0, flow[each].max()])
            label = "fitted line" if len(groups) == 1 else ""
            axes.plot(ends, slope * ends, color=colour, linewidth=1, label=label, zorder=1)

    axes.set(xlabel="Q / (cm³/s)", ylabel="Δp / Pa", xlim=(0, None), ylim=(0, None))
    canvas.legend(figure, axes)
    return figure
