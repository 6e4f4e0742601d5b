"""What the thermocouples' record shows."""

from collections.abc import Mapping
from dataclasses import asdict
from functools import partial
from typing import TYPE_CHECKING

from viscometer.calibration.thermocouple.record import ThermocoupleRecord, load_thermocouples
from viscometer.engine.record import RecordKind
from viscometer.pages.blocks import Block, Details, JsonObject, Plot, Tabular, Text
from viscometer.pages.curves import coefficients_of, curve_json, curve_rows, plot_curves
from viscometer.pages.numbers import two_digits, with_u
from viscometer.uncertainty.curves import Curve

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _details(record: ThermocoupleRecord) -> Details:
    curves = {name: channel.curve for name, channel in record.comparison.channels.items()}
    rows = [_row(name, curve) for name, curve in curves.items()]
    rulings = [
        Text(f"{verb} {f.channel}, row {f.row} ({f.emf * 1e3:.4f} mV): {f.reason}")
        for verb, findings in (("Excluded:", record.excluded), ("Kept:", record.kept))
        for f in findings
    ]
    blocks: list[Block] = [
        Tabular(["channel", "c₀, c₁, … for mV", "range/mV", "scatter/mV", "dof"], rows, "llrrr"),
        Text("The correction c₀ + c₁ E + … is added to a channel's emf E.", "note"),
        *rulings,
        Plot(partial(_plot, curves), "Corrections and their residuals."),
    ]
    content: JsonObject = {
        "type": record.comparison.type,
        "channels": {name: curve_json(c) | {"range": c.range} for name, c in curves.items()},
        **{
            key: [asdict(f) for f in getattr(record, key)]
            for key in ("outliers", "excluded", "kept")
        },
    }
    return Details(blocks, content, curve_rows(curves))


def _row(name: str, curve: Curve) -> list[str]:
    terms = (with_u(each, 1e3 ** (1 - order)) for order, each in enumerate(coefficients_of(curve)))
    span = f"{curve.range[0] * 1e3:.4f} to {curve.range[1] * 1e3:.4f}"

    return [name, ", ".join(terms), span, two_digits(curve.scatter * 1e3), str(curve.dof)]


def _plot(curves: Mapping[str, Curve]) -> "Figure":
    figure, (top, bottom) = plot_curves(curves, lambda emf: 1e3 * emf, scale=1e6)

    top.set_ylabel("correction / µV")
    bottom.set(xlabel="emf / mV", ylabel="residual / µV")
    return figure


THERMOCOUPLES = RecordKind("thermocouple", load_thermocouples, _details)
