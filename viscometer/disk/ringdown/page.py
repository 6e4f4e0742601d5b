"""The fit to a recorded swing."""

from collections.abc import Iterator
from math import pi
from typing import TYPE_CHECKING

from viscometer.disk.ringdown.swing import SwingFit
from viscometer.pages import canvas
from viscometer.pages.blocks import Block, Field, JsonObject, Tabular, Text, View
from viscometer.pages.numbers import dof_text, estimate_json, notices_json, with_u
from viscometer.problems import Problem
from viscometer.uncertainty.budget import Estimate
from viscometer.version import FORMAT

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def ringdown_view(fit: SwingFit, warnings: tuple[Problem, ...]) -> View:
    decrement = fit.decrement
    logarithmic = Estimate(2 * pi * decrement.value, 2 * pi * decrement.u, decrement.dof)
    results = {
        "period": (fit.period, "s"),
        "decrement": (decrement, ""),
        "log_decrement": (logarithmic, ""),
    }

    def blocks() -> Iterator[Block]:
        rows = [
            [name, with_u(found), unit, dof_text(found.dof)]
            for name, (found, unit) in results.items()
        ]

        yield Tabular(["result", "value ± u", "unit", "dof"], rows, "lrlr")
        yield Text(
            f"Fitted from {fit.start:g} to {fit.end:g} s of the record's {fit.times[0]:g} to "
            f"{fit.times[-1]:g} s. Period and decrement have r = {fit.correlation:+.3f}.",
            "note",
        )

    def json() -> JsonObject:
        return {
            "format": FORMAT,
            **{name: estimate_json(found) for name, (found, _) in results.items()},
            **{key: getattr(fit, key) for key in ("correlation", "start", "end")},
            "warnings": notices_json(warnings),
        }

    rows: list[list[Field]] = [
        [name, found.value, found.u, unit] for name, (found, unit) in results.items()
    ]
    return View(blocks, lambda: [["quantity", "value", "u", "unit"], *rows], json)


def ringdown_plot(fit: SwingFit) -> "Figure":
    figure, (top, bottom) = canvas.panels(3.0, 1.5)
    dots: canvas.Style = {
        "color": canvas.BLUE,
        "label": "record",
        "markersize": 3 if len(fit.times) < 300 else 1.5,
        "rasterized": len(fit.times) > canvas.MANY_POINTS,
    }

    top.plot(fit.times, fit.fitted, color=canvas.ORANGE, linewidth=0.8, label="fit")
    top.plot(fit.times, fit.angles, "o", **dots)

    left_out = [
        span for span in ((fit.times[0], fit.start), (fit.end, fit.times[-1])) if span[0] < span[1]
    ]
    for number, span in enumerate(left_out):
        top.axvspan(*span, color=canvas.GREY, alpha=0.15, label="" if number else "left out")

    canvas.zero_line(bottom)
    bottom.plot(fit.times, fit.angles - fit.fitted, "o", **dots)

    top.set_ylabel("angle, in SI units")
    bottom.set(xlabel="time / s", ylabel="residual")
    canvas.legend(figure, top)
    return figure
