"""The results of one gas or sample, drawn against temperature or density, or point by point."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from viscometer.correlations.fitting.comparing import ComparedSource
from viscometer.correlations.fitting.comparison_page import KELVIN, draw_comparisons, isotherms
from viscometer.engine.method_description import DYNAMIC, Measurand
from viscometer.engine.point_list import Points
from viscometer.pages import canvas
from viscometer.tables.units import Unit
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.linear import coverage_factor

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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
        crosses = " Points marked 'left out' stay out of means and fits."

        return (
            f"{self.name}: {how}. {bars}"
            + dashes * self.has_reference
            + crosses * bool(self.job.left_out()[self.rows].any())
        )


def by_temperature(points: PlotPoints) -> "Figure":
    degrees = points.degrees()
    figure, axes = against(points, degrees.from_si(points.column("temperature")))

    axes[-1].set_xlabel(f"T / {degrees.text}")
    draw_comparisons(points.compared, axes, points.unit, degrees=degrees)
    canvas.legend(figure, axes[0])
    return figure


def by_density(points: PlotPoints) -> "Figure":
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
        axes[1].set_ylabel("deviation / %")

    return figure, axes


def worth_plotting(job: Points) -> dict[str, Array]:
    """Give the positions of the points of each gas or sample that has several."""
    subjects = job.subjects()
    names, first, counts = np.unique(subjects, return_index=True, return_counts=True)

    return {
        names[n]: np.flatnonzero(subjects == names[n]) for n in first.argsort() if counts[n] > 1
    }
