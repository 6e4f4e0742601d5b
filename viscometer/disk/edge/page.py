"""What the record of an edge factor shows."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from viscometer.disk.edge.equations import EdgeCurve
from viscometer.disk.edge.record import EdgeRecord, load_edge
from viscometer.engine.record import RecordKind
from viscometer.pages.blocks import Details, Plot, Tabular, Text
from viscometer.pages.curves import curve_json, curve_rows, plot_curves
from viscometer.pages.numbers import two_digits

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _details(record: EdgeRecord) -> Details:
    source = Text(f"Reference viscosities: {record.reference}.", "note")
    if not record.isotherms:
        return Details([source])

    points = [
        {
            "temperature": r.temperature,
            "density": r.density,
            "boundary_layer": float(np.exp(x)),
            "edge_factor": float(y),
        }
        for each in record.isotherms
        for r, x, y in zip(each.readings, each.curve.x, each.curve.y, strict=True)
    ]
    rows = [
        [f"{temperature:.2f}", f"{density:.5g}", f"{layer * 1e3:.4f}", f"{factor:.6f}"]
        for temperature, density, layer, factor in (point.values() for point in points)
    ]
    fits = [
        Text(
            f"At {each.temperature:.1f} K: degree {each.curve.degree} in ln δ, from "
            f"{each.range[0] * 1e3:.4f} to {each.range[1] * 1e3:.4f} mm, with a scatter of "
            f"{two_digits(each.curve.scatter)} and {each.curve.dof} degrees of freedom."
        )
        for each in record.isotherms
    ]
    plot = Plot(partial(_plot, record.isotherms), "The edge factor and its residuals.")
    layers = [point["boundary_layer"] for point in points]

    return Details(
        [Tabular(["T/K", "ρ/(kg/m³)", "δ/mm", "C"], rows, "rrrr"), *fits, source, plot],
        {
            "points": points,
            "range": [min(layers), max(layers)],
            "curves": [
                curve_json(e.curve) | {"temperature": e.temperature, "range": e.range}
                for e in record.isotherms
            ],
        },
        curve_rows({each.name: each.curve for each in record.isotherms}),
    )


def _plot(isotherms: Sequence[EdgeCurve]) -> "Figure":
    curves = {f"{each.temperature:.1f} K": each.curve for each in isotherms}
    figure, (top, bottom) = plot_curves(
        curves, lambda logarithm: 1e3 * np.exp(logarithm), scale=1.0
    )

    top.set_ylabel("edge factor C")
    bottom.set(xlabel="boundary layer δ / mm", ylabel="residual")
    return figure


EDGE_FACTOR = RecordKind("edge-factor", load_edge, _details, needs_rig=True)
