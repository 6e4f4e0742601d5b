"""A gas's viscosities drawn against temperature, against density, or point by point."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from viscometer.correlations.fitting.comparing import ComparedSource
from viscometer.correlations.fitting.comparison_page import ISOTHERM, draw_comparisons, isotherms
from viscometer.correlations.published import PUBLISHED, published_table
from viscometer.engine.point_list import Points
from viscometer.fluids.gas import ATMOSPHERE
from viscometer.gases.baseline import LOW_PRESSURE, MARGIN, Baseline
from viscometer.pages import canvas
from viscometer.tables.units import Unit
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.linear import coverage_factor

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class GasPoints:
    """The points of a job at the positions `rows`, all of one gas, and what they are set beside."""

    job: Points
    gas: str
    rows: Array
    baseline: Baseline | None
    unit: Unit
    compared: Sequence[ComparedSource] = ()

    def column(self, step: str) -> Array:
        return self.job.column(step)[self.rows]

    def rigs(self) -> Array:
        """The number of each point's rig in the job, from 1."""
        numbers = [self.job.rigs.index(run.rig) + 1 for run in self.job.runs]

        return np.repeat(numbers, [run.alive.sum() for run in self.job.runs])[self.rows]


def by_temperature(points: GasPoints) -> "Figure":
    figure, axes = _panels(points, "T / K")

    for name, t, viscosity in _published(points, "temperature", np.inf):
        _published_markers(axes[0], name, t, viscosity)
    draw_points(points, axes, points.column("temperature"))

    if points.baseline:
        name, pressure = points.baseline.name, points.column("pressure")
        if np.ptp(pressure) > LOW_PRESSURE:
            name += f" at {pressure.min() / 1e6:.3g} MPa"
        span, values = points.baseline.curve
        axes[0].plot(span, points.unit.from_si(values), color=canvas.GREY, label=canvas.label(name))

    draw_comparisons(points.compared, axes, points.unit)
    canvas.legend(figure, axes[0])
    return figure


def by_density(points: GasPoints) -> "Figure":
    figure, axes = _panels(points, "ρ / (kg/m³)")
    density = points.column("density")

    draw_points(points, axes, density, isotherms(points.column("temperature")))
    for name, rho, viscosity in _published(points, "density", MARGIN):
        _published_markers(axes[0], name, rho, viscosity)

    if points.baseline:
        values = points.unit.from_si(points.baseline.at_points)
        canvas.dashes(axes[0], density, values, canvas.label(points.baseline.name))

    draw_comparisons(points.compared, axes, points.unit, by_density=True)
    canvas.legend(figure, axes[0], columns=5)
    return figure


def in_order(points: GasPoints) -> "Figure":
    figure, (axes,) = canvas.stacked(2.4)
    count, unit = len(points.rows), points.unit

    draw_points(points, [axes], np.arange(1, count + 1))
    if points.baseline:
        values, name = unit.from_si(points.baseline.at_points), canvas.label(points.baseline.name)
        axes.stairs(
            values, np.arange(count + 1) + 0.5, baseline=None, color=canvas.GREY, label=name
        )

    for name, t, viscosity in _published(points, "temperature", ISOTHERM):
        nearest = np.abs(t - points.column("temperature").mean()).argmin()
        label = f"{name}, measured at {t[nearest]:.1f} K"
        axes.plot([0.5, count + 0.5], viscosity[[nearest] * 2], "k:", label=label)

    canvas.count_along(axes, count, "this gas's points, in order")
    axes.set_ylabel(canvas.label(f"η / ({unit.text})"))
    canvas.legend(figure, axes)
    return figure


def draw_points(
    points: GasPoints, axes: Sequence["Axes"], x: Array, groups: Mapping[str, Array] | None = None
) -> None:
    """Draw the viscosities into the first axes, and their deviations into a second if there is one.

    Each of the named `groups` of positions gets its own colour and marker.
    """
    job, rows, viscosity = points.job, points.rows, points.column("viscosity")
    dof, u = job.column("viscosity", "dof")[rows], job.column("viscosity", "u")[rows]
    interval, left_out = coverage_factor(dof) * u, job.left_out()[rows]

    shown = [(points.unit.from_si(viscosity), points.unit.from_si(interval))]
    if points.baseline:
        base = points.baseline.at_points
        shown.append((100 * (viscosity / base - 1), 100 * interval / base))

    groups = groups or {"this result": np.arange(len(rows))}
    for panel, (y, half) in zip(axes, shown, strict=False):
        canvas.grouped_bars(panel, x, y, half, groups, left_out)


def _panels(points: GasPoints, x_label: str) -> tuple["Figure", list["Axes"]]:
    figure, axes = canvas.stacked(2.6, 1.4) if points.baseline else canvas.stacked(2.6)

    axes[0].set_ylabel(canvas.label(f"η / ({points.unit.text})"))
    axes[-1].set_xlabel(x_label)
    if points.baseline:
        canvas.zero_line(axes[1])
        axes[1].set_ylabel("deviation / %")

    return figure, axes


def _published(points: GasPoints, against: str, reach: float) -> Iterator[tuple[str, Array, Array]]:
    """Pick measurements within `reach` K, unless compared already or at far higher pressures."""
    drawn = {each.name.removesuffix("-measured") for each in points.compared if not each.is_model}
    own, highest = points.column("temperature"), 1.2 * points.column("pressure").max()

    for name, publication in PUBLISHED.items():
        table = _table(name)
        t = table.numbers["temperature"]
        rows = (
            (np.array(table.texts["gas"]) == points.gas)
            & (table.numbers.get("pressure", ATMOSPHERE) <= max(highest, LOW_PRESSURE))
            & (t >= own.min() - reach)
            & (t <= own.max() + reach)
        )

        if rows.any() and against in table and name not in drawn:
            viscosity = points.unit.from_si(table.numbers["viscosity"][rows])
            yield publication.authors, table.numbers[against][rows], viscosity


_table = cache(published_table)


def _published_markers(axes: "Axes", name: str, x: Array, y: Array) -> None:
    axes.plot(x, y, "s", markersize=4, fillstyle="none", color=canvas.PALE, label=name, zorder=1)
