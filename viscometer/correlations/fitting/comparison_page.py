"""The table and the marks in a plot that show the compared sources."""

from collections.abc import Sequence
from itertools import cycle
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from viscometer.correlations.fitting.comparing import NEAR_PRESSURE, ComparedSource
from viscometer.engine.combine import clusters
from viscometer.pages import canvas
from viscometer.pages.blocks import Block, Tabular, Text
from viscometer.tables.units import TEMPERATURE, Unit
from viscometer.uncertainty.dual import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

KELVIN = Unit("K", TEMPERATURE, 1.0)
ISOTHERM = 2.0  # K, by which the points of one isotherm may differ


def isotherms(temperature: Array, degrees: Unit = KELVIN) -> dict[str, Array]:
    """The positions of each isotherm's points by its name, from the coldest up.

    Where there are more isotherms than colours, neighbours share a band of temperatures.
    """
    positions, width = np.arange(len(temperature)), ISOTHERM

    while len(bands := list(clusters(positions, temperature, width))) > len(canvas.COLOURS):
        width *= 1.5

    return {_name(temperature[band], degrees): band for band in bands}


def _name(temperature: Array, degrees: Unit) -> str:
    t = degrees.from_si(temperature)
    span = (
        f"{t.min():.0f} to {t.max():.0f}" if np.ptp(temperature) > ISOTHERM else f"{t.mean():.1f}"
    )

    return f"{span} {degrees.text}"


def comparison_blocks(comparisons: Sequence[ComparedSource], baseline: str) -> list[Block]:
    """A table of each source's count and deviations from `baseline`, which is given in words."""
    rows = []
    for each in comparisons:
        count, *deviations = each.statistics().values()
        figures = ("" if value is None else f"{value:.3f}" for value in deviations)
        rows.append([each.name, str(count), *figures])

    return [
        Tabular(["source", "points", "mean/%", "mean size/%", "largest/%"], rows, "lrrrr"),
        Text(
            f"A deviation is positive where the source lies above {baseline}. A point that states "
            "no pressure or density is taken at one atmosphere, or as saturated liquid where the "
            "model is one for liquids.",
            "note",
        ),
    ]


def draw_comparisons(
    comparisons: Sequence[ComparedSource],
    axes: Sequence["Axes"],
    unit: Unit,
    by_density: bool = False,
    degrees: Unit = KELVIN,
) -> None:
    """Draw the viscosities into the first axes, and the deviations into a second if there is one.

    A model is a dashed line where its states have one pressure, and crosses elsewhere.
    """
    colours = (canvas.INK,) if by_density else canvas.COLOURS[2:]  # isotherms take the colours
    styles = zip(cycle(colours), cycle(canvas.MARKERS[1:]), cycle("+1234"))

    for each, (colour, marker, cross) in zip(comparisons, styles, strict=False):
        x = each.conditions.density if by_density else degrees.from_si(each.conditions.temperature)
        if not np.isfinite(x).any():
            continue

        has_one_pressure = np.ptp(each.conditions.pressure) <= NEAR_PRESSURE
        is_line = each.is_model and not by_density and has_one_pressure and np.ptp(x) > 1.0
        style: canvas.Style = {
            "color": colour,
            "marker": "" if is_line else cross if each.is_model else marker,
            "markersize": 7 if by_density else 5,
            "linestyle": "--" if is_line else "",
            "label": canvas.label(PurePath(each.name).name + " (model)" * each.is_model, 40),
            "rasterized": len(x) > canvas.MANY_POINTS,
        }

        for panel, y in zip(axes, (unit.from_si(each.viscosity), each.percent), strict=False):
            panel.plot(x, y, fillstyle="none", **style)
