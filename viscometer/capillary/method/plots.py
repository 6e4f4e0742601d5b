"""The plots of a capillary run whose flow varies while the state of the gas stays the same."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from viscometer.correlations.fitting.comparison_page import ISOTHERM
from viscometer.engine.combine import clusters
from viscometer.engine.point_list import Points
from viscometer.gases.baseline import LOW_PRESSURE, gas_points
from viscometer.gases.drawing import PlotPoints, against
from viscometer.pages import canvas
from viscometer.pages.blocks import Plot
from viscometer.tables.units import PRESSURE, Unit
from viscometer.uncertainty.dual import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PASCAL, _KILOPASCAL = Unit("Pa", PRESSURE, 1.0), Unit("kPa", PRESSURE, 1e3)
_OTHER_FLOW = 1.2  # the ratio beyond which two flows were meant to differ
_MOST_SERIES = len(canvas.COLOURS) // 2  # each may have two tubes


def flow_plots(job: Points, rows: Array, unit: Unit) -> Iterator[Plot]:
    """Two plots of the points at `rows`, which are of one gas, or none if no flow varies."""
    points = gas_points(job, rows, unit)
    if not (found := list(_flow_series(points))):
        return

    spaced = np.linspace(0, len(found) - 1, min(len(found), _MOST_SERIES)).round().astype(int)
    series = _named(points, [found[n] for n in spaced])

    some = f" Of the {len(found)} series of flows, {len(series)} are shown."
    some *= len(found) > len(series)

    yield Plot(
        partial(_by_reynolds, points, series),
        points.caption("viscosity against Reynolds number, on which it should not depend") + some,
    )
    yield Plot(
        partial(_drop_by_flow, points, series),
        f"{points.name}: pressure drop against the volume flow at the tube's mean pressure. A line "
        "goes through the origin, as in Poiseuille's law without corrections, and is fitted to the "
        f"points that are not left out.{some}",
    )


def _flow_series(points: PlotPoints) -> Iterator[Array]:
    flow = points.column("mass_flow")
    states = [np.flatnonzero(np.isfinite(flow))]

    for column, width in (
        (points.rigs(), 0.0),
        (points.column("temperature"), ISOTHERM),
        (points.column("pressure"), LOW_PRESSURE),
    ):
        states = [part for state in states for part in clusters(state, column, width)]

    return (state for state in states if flow[state].max() > _OTHER_FLOW * flow[state].min())


def _named(points: PlotPoints, series: list[Array]) -> dict[str, Array]:
    rig, degrees = points.rigs(), points.degrees()
    unit = points.sheet_unit("barometer", points.sheet_unit("inlet_pressure", _KILOPASCAL))
    t, p = degrees.from_si(points.column("temperature")), unit.from_si(points.column("pressure"))

    def name(rows: Array) -> str:
        pressure = float(f"{p[rows].mean():.4g}")
        state = f"{t[rows].mean():.1f} {degrees.text}, {pressure:g} {unit.text}"
        return f"rig {rig[rows[0]]}, {state}" if np.ptp(rig) else state

    return {name(each): each for each in series}


def _by_reynolds(points: PlotPoints, series: Mapping[str, Array]) -> "Figure":
    reynolds, shown = points.column("reynolds"), np.concatenate(list(series.values()))
    is_shown = np.isin(np.arange(len(reynolds)), shown)
    figure, axes = against(points, np.where(is_shown, reynolds, np.nan), series)

    axes[-1].set(xlabel="Reynolds number", xlim=(0, None))
    canvas.legend(figure, axes[0])
    return figure


def _drop_by_flow(points: PlotPoints, series: Mapping[str, Array]) -> "Figure":
    figure, (axes,) = canvas.stacked(1.6)
    unit = points.sheet_unit("dp", _PASCAL)

    # The points of the second tube follow those of the first. Flows are in cm³/s.
    drop = unit.from_si(np.concatenate([points.column(f"dp_{tube}") for tube in (1, 2)]))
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

    axes.set(xlabel="Q / (cm³/s)", ylabel=f"Δp / {unit.text}", xlim=(0, None), ylim=(0, None))
    canvas.legend(figure, axes)
    return figure
