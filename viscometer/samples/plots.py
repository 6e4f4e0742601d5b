"""The plots of each gas or sample, beside its reference and other sources."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from viscometer.correlations.fitting import comparing
from viscometer.correlations.fitting.comparing import (
    ISOTHERM,
    KELVIN,
    ComparedSource,
    Conditions,
    comparison_blocks,
    draw_comparisons,
    isotherms,
)
from viscometer.correlations.vapours import asrani, covers
from viscometer.fluids.gas import find_gas
from viscometer.pages import canvas
from viscometer.pages.blocks import Block, Plot, Text
from viscometer.reduction.method import method_of
from viscometer.reduction.points import Points
from viscometer.rigs.description import DYNAMIC, VISCOSITY, Measurand
from viscometer.tables.units import Unit
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.linear import coverage_factor

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


# The results of one gas or sample, drawn against temperature or density, or point by point.


@dataclass(frozen=True, eq=False)
class PlotPoints:
    """The points of a job at the positions `rows`, and the `reference` at the state of each."""

    job: Points
    name: str
    rows: Array
    unit: Unit
    reference: Array
    reference_name: str
    compared: Sequence[ComparedSource] = ()
    measurand: Measurand = DYNAMIC

    @property
    def has_reference(self) -> bool:
        return bool(np.isfinite(self.reference).any())

    def column(self, step: str) -> Array:
        return self.job.column(step)[self.rows]

    def expanded(self) -> Array:
        """Give each point's U."""
        u, dof = (self.job.column(self.measurand.name, part)[self.rows] for part in ("u", "dof"))

        return coverage_factor(dof) * u

    def reference_percent(self) -> Array:
        """Give the reference's own U at each point, in %. It is 0 where none is stated."""
        relative_u = np.nan_to_num(self.column("reference_relative_u"))

        return np.asarray(100 * coverage_factor(np.inf) * relative_u * np.isfinite(self.reference))

    def rigs(self) -> Array:
        """Give the number of each point's rig in the job, from 1."""
        numbers = np.array([self.job.rigs.index(run.rig) + 1 for run in self.job.runs])

        return np.asarray(numbers[self.job.index[self.rows, 0]])

    def sheet_unit(self, column: str, otherwise: Unit) -> Unit:
        """Give the unit of a column of the first point's sheet, if it is of the same kind."""
        sheet = self.job.runs[self.job.index[self.rows[0], 0]].sheet
        units = (unit for name, unit in sheet.units.items() if name.startswith(column))

        return next((unit for unit in units if unit.kind == otherwise.kind), otherwise)

    def degrees(self) -> Unit:
        """Give the sheet's unit of temperature, with its proper symbol."""
        unit = self.sheet_unit("temperature", KELVIN)
        if not unit.offset:
            return KELVIN if unit.factor == 1 else unit

        return replace(unit, text="°C" if unit.factor == 1 else "°F")

    def caption(self, how: str) -> str:
        bars = "Bars are ± U (95 %)." if self.expanded().any() else "No uncertainty is stated."
        dashes = f" Dashes show {self.reference_name} at each point's own state."
        band = " The grey band is the reference's own U."
        crosses = " Points marked 'left out' stay out of means and fits."

        return (
            f"{self.name}: {how}. {bars}"
            + dashes * self.has_reference
            + band * bool(self.reference_percent().any())
            + crosses * bool(self.job.left_out()[self.rows].any())
        )


def plot_by_temperature(points: PlotPoints) -> "Figure":
    degrees = points.degrees()
    figure, axes = against(points, degrees.from_si(points.column("temperature")))

    axes[-1].set_xlabel(f"T / {degrees.text}")
    draw_comparisons(points.compared, axes, points.unit, degrees=degrees)
    canvas.legend(figure, axes[0])
    return figure


def plot_by_density(points: PlotPoints) -> "Figure":
    groups = isotherms(points.column("temperature"), points.degrees())
    figure, axes = against(points, points.column("density"), groups)

    axes[-1].set_xlabel("ρ / (kg/m³)")
    draw_comparisons(points.compared, axes, points.unit, by_density=True)
    canvas.legend(figure, axes[0], columns=6)
    return figure


def in_order(points: PlotPoints) -> "Figure":
    figure, axes = against(points, np.arange(len(points.rows)))

    canvas.name_along(axes[-1], [points.job.labels[row] for row in points.rows], "point")
    canvas.legend(figure, axes[0])
    return figure


def against(
    points: PlotPoints, x: Array, groups: Mapping[str, Array] | None = None
) -> tuple["Figure", list["Axes"]]:
    """Draw the results against `x`, and below them their deviations from any reference.

    Each of the named `groups` of positions gets its own colour and marker.
    """
    figure, axes = canvas.stacked(1.4, 0.9) if points.has_reference else canvas.stacked(1.6)
    unit, reference = points.unit, points.reference
    value, expanded = points.column(points.measurand.name), points.expanded()
    groups, left_out = groups or {"measured": np.arange(len(x))}, points.job.left_out()[points.rows]

    canvas.grouped_bars(axes[0], x, unit.from_si(value), unit.from_si(expanded), groups, left_out)
    axes[0].set_ylabel(canvas.label(f"{points.measurand.symbol} / ({unit.text})"))

    if points.has_reference:
        deviation, half = 100 * (value / reference - 1), 100 * expanded / reference
        canvas.dashes(axes[0], x, unit.from_si(reference), "reference")
        canvas.grouped_bars(axes[1], x, deviation, half, groups, left_out)
        canvas.zero_line(axes[1])
        _reference_band(axes, x, points.reference_percent())
        axes[1].set_ylabel("deviation / %")

    return figure, axes


def _reference_band(axes: Sequence["Axes"], x: Array, half: Array) -> None:
    """Shade ± `half` among the deviations, each point's value up to halfway to its neighbours."""
    if not half.any():
        return

    left, right = axes[1].get_xlim()
    order = np.argsort(x, kind="stable")
    edges = np.concatenate([[left], (x[order][1:] + x[order][:-1]) / 2, [right]])
    starts = np.flatnonzero(np.diff(half[order].round(3), prepend=-1.0))
    heights = half[order][starts]

    band = axes[1].stairs(heights, [*edges[starts], right], baseline=-heights, fill=True)
    band.set(color=canvas.GREY, alpha=0.2, linewidth=0, zorder=0.6)
    band.sticky_edges.y.clear()


def worth_plotting(job: Points) -> dict[str, Array]:
    """Give the positions of the points of each gas or sample that has several."""
    subjects = job.subjects()
    names, first, counts = np.unique(subjects, return_index=True, return_counts=True)

    return {
        names[n]: np.flatnonzero(subjects == names[n]) for n in first.argsort() if counts[n] > 1
    }


# What the points of a gas are set beside in a plot: its reference, and other sources.

LOW_PRESSURE = 2e5  # Pa; a change of this size hardly moves a gas's viscosity
MOST_SUBJECTS = 6

_MARGIN = 5.0  # K, by which a compared source may reach beyond the points


@dataclass(frozen=True, eq=False)
class Baseline:
    """The viscosity with which a plot compares a gas's points, at their states or any other."""

    name: str
    at_points: Array
    at: Callable[[Conditions], Array]


def plotted_gases(job: Points) -> dict[str, Array]:
    """The positions of the points of each gas that is plotted."""
    gases = job.subjects()

    return {gas: np.flatnonzero(gases == gas) for gas in list(dict.fromkeys(gases))[:MOST_SUBJECTS]}


def baseline_of(job: Points, rows: Array) -> Baseline | None:
    """The reference for these points of one gas, or else the thesis's fit where that holds."""
    name = job.subjects()[rows[0]]
    temperature, pressure, reference = (
        job.column(step)[rows] for step in ("temperature", "pressure", "reference")
    )

    if (gas := find_gas(name)) and np.isfinite(reference).any():
        return Baseline(
            f"the reference ({gas.reference_source})",
            reference,
            lambda at: np.asarray(gas.reference(at.temperature, at.pressure)),
        )

    if not covers(name, temperature, pressure):
        return None

    return Baseline(
        "the fit of Asrani (1969)",
        asrani(name, temperature),
        lambda at: asrani(name, at.temperature),
    )


def gas_points(
    job: Points, rows: Array, unit: Unit, compared: Sequence[ComparedSource] = ()
) -> PlotPoints:
    """The points at `rows`, which are of one gas, beside their baseline."""
    found = baseline_of(job, rows)
    values, name = (found.at_points, found.name) if found else (np.full(len(rows), np.nan), "")

    return PlotPoints(job, job.subjects()[rows[0]], rows, unit, values, name, compared)


def gas_comparisons(
    job: Points, others: Sequence[comparing.Other]
) -> dict[str, list[ComparedSource]]:
    """Each source beside each plotted gas, with its deviations from that gas's baseline."""
    found = {}

    for gas, rows in plotted_gases(job).items():
        baseline = baseline_of(job, rows)
        t, p, rho = (job.column(step)[rows] for step in ("temperature", "pressure", "density"))
        subject = comparing.Measured(
            gas,
            Conditions(t, p, rho, np.zeros(len(t), bool)),
            baseline.at if baseline else lambda at: at.temperature * np.nan,
            _MARGIN,
        )
        found[gas] = [comparing.compare(other, subject) for other in others]

    return found


# Which plots suit each gas of a job, chosen from what varies among its points.

_MOST_PLOTS = 12
_OTHER_DENSITY = 1.2  # the ratio beyond which two densities were meant to differ


def gas_plots(
    job: Points,
    wanted: Unit | None,
    comparisons: Mapping[str, Sequence[ComparedSource]] | None = None,
) -> Iterator[Block]:
    """The plots of each gas, the most telling first, with the tables of any `comparisons`.

    A gas with one point is drawn only if it is compared, or if there is nothing else to draw.
    """
    several = {} if comparisons else worth_plotting(job)
    gases = dict(islice(several.items(), MOST_SUBJECTS)) or plotted_gases(job)
    most = None if comparisons else _MOST_PLOTS // len(gases)
    is_cut = False

    for gas, rows in gases.items():
        compared = comparisons[gas] if comparisons else ()
        points = gas_points(job, rows, VISCOSITY.shown_in(wanted), compared)
        plots = _suited(points)

        yield from plots[:most]
        is_cut |= len(plots[:most]) < len(plots)

        if compared and points.has_reference:
            yield from comparison_blocks(compared, points.reference_name)

    if len(several or set(job.subjects())) > len(gases):
        yield Text(f"Only the first {len(gases)} gases are plotted.", "note")
    if is_cut:
        yield Text(f"Each gas has at most {most} plots here. Reduce it alone to see all.", "note")


def _suited(points: PlotPoints) -> list[Plot]:
    job, density = points.job, points.column("density")
    by_density = _plot(points, plot_by_density, "against density on each isotherm")
    by_temperature = _plot(points, plot_by_temperature, "against temperature")

    temperature, pressure = points.column("temperature"), points.column("pressure")

    of_states = []
    if any(np.ptp(pressure[each]) > LOW_PRESSURE for each in isotherms(temperature).values()):
        of_states.append(by_density)
    if np.ptp(temperature) > ISOTHERM and (points.compared or not of_states):
        of_states.append(by_temperature)

    makers = dict.fromkeys(method_of(rig).trend_plots for rig in job.rigs)
    of_trends = [plot for make in makers for plot in make(job, points.rows, points.unit)]

    if of_states:
        return [*of_states, *of_trends]
    if points.compared:
        return [*of_trends, by_temperature]
    if of_trends and not np.ptp(points.rigs()):  # with several rigs they may not show every point
        return of_trends
    if density.max() > _OTHER_DENSITY * density.min():
        return [*of_trends, by_density]

    return [*of_trends, _plot(points, in_order, "point by point")]


def _plot(points: PlotPoints, draw: Callable[[PlotPoints], "Figure"], how: str) -> Plot:
    return Plot(partial(draw, points), points.caption(f"viscosity {how}"))
