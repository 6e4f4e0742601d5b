"""A calibration curve as rows, as JSON and as a plot."""

from collections.abc import Callable, Mapping
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from viscometer.pages import canvas
from viscometer.pages.blocks import Field, JsonObject
from viscometer.pages.numbers import quantity_json
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.curves import Curve
from viscometer.uncertainty.dual import Array, column

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def coefficients_of(curve: Curve) -> list[Estimate]:
    values, covariance = curve.coefficients()

    return [
        Estimate(float(v), float(u))
        for v, u in zip(values, np.sqrt(np.diag(covariance)), strict=True)
    ]


def curve_json(curve: Curve) -> JsonObject:
    return {
        "coefficients": [quantity_json(each) for each in coefficients_of(curve)],
        "covariance": curve.coefficients()[1].tolist(),
        "dof": curve.dof,
        "scatter": curve.scatter,
        "residuals": curve.residuals.tolist(),
    }


def curve_rows(curves: Mapping[str, Curve]) -> list[list[Field]]:
    return [
        [f"{name}.coefficient_{order}", found.value, found.u, "SI"]
        for name, curve in curves.items()
        for order, found in enumerate(coefficients_of(curve))
    ]


def plot_curves(
    curves: Mapping[str, Curve], shown: Callable[[Array], Array], scale: float
) -> tuple["Figure", tuple["Axes", "Axes"]]:
    figure, (top, bottom) = canvas.panels(2.4, 1.4)
    canvas.zero_line(bottom)

    for (name, curve), colour, marker in zip(
        curves.items(), cycle(canvas.COLOURS), cycle(canvas.MARKERS)
    ):
        span = np.linspace(*curve.range, 100)
        style: canvas.Style = {"color": colour, "marker": marker, "markersize": 4, "linestyle": ""}

        top.plot(
            shown(span),
            scale * column(curve.at(span, curve.amplitudes(curve.y))) + 0 * span,
            color=colour,
            linewidth=1,
        )
        top.plot(shown(curve.x), scale * curve.y, label=canvas.label(name, 20), **style)
        bottom.plot(shown(curve.x), scale * curve.residuals, **style)

    canvas.legend(figure, top, columns=5)
    return figure, (top, bottom)
