"""Which plots suit each gas of a job, chosen from what varies among its points."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from viscometer.correlations.fitting.comparing import ComparedSource
from viscometer.correlations.fitting.comparison_page import ISOTHERM, comparison_blocks, isotherms
from viscometer.engine.method import method_of
from viscometer.engine.method_description import VISCOSITY
from viscometer.engine.point_list import Points
from viscometer.gases import drawing
from viscometer.gases.baseline import LOW_PRESSURE, MOST_SUBJECTS, gas_points, plotted_gases
from viscometer.gases.drawing import PlotPoints
from viscometer.pages.blocks import Block, Plot, Text
from viscometer.tables.units import Unit

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    several = {} if comparisons else drawing.worth_plotting(job)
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
    by_density = _plot(points, drawing.by_density, "against density on each isotherm")
    by_temperature = _plot(points, drawing.by_temperature, "against temperature")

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

    return [*of_trends, _plot(points, drawing.in_order, "point by point")]


def _plot(points: PlotPoints, draw: Callable[[PlotPoints], "Figure"], how: str) -> Plot:
    return Plot(partial(draw, points), points.caption(f"viscosity {how}"))
