"""A design's tables, and the curves of figures 1 and 2 of Asrani (1969)."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from viscometer.capillary.equations import LAMINAR_LIMIT
from viscometer.pages import canvas
from viscometer.pages.blocks import Block, Field, Heading, Tabular, Text, View
from viscometer.pages.numbers import notices_json
from viscometer.teaching.design import DesignTables
from viscometer.uncertainty.dual import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Each column's heading, its factor from SI, its format, and its SI unit
_COLUMNS = {
    "bore": ("bore/mm", 1e3, "g", "m"),
    "temperature": ("T/K", 1, ".1f", "K"),
    "short_length": ("short tube/cm", 1e2, ".2f", "m"),
    "mass_flow": ("ṁ/(mg/s)", 1e6, ".3f", "kg/s"),
    "reynolds": ("Re", 1, ".0f", ""),
    "development_length": ("X/mm", 1e3, ".1f", "m"),
    "development_share": ("X/short tube/%", 1e2, ".1f", ""),
    "height_long": ("h long/cm", 1e2, ".1f", "m"),
    "height_short": ("h short/cm", 1e2, ".1f", "m"),
    "film_time": ("film time/s", 1, ".1f", "s"),
    "relative_u": ("u/%", 1e2, ".2f", ""),
}
_OF_GAINS = ("bore", "short_length", "development_share", "height_short", "relative_u")
_OF_CASES = tuple(name for name in _COLUMNS if name not in ("short_length", "development_share"))
_PLOTTED = ("reynolds", "mass_flow", "development_length", "film_time")


def design_view(design: DesignTables) -> View:
    def records(columns: Mapping[str, Array]) -> list[dict[str, float]]:
        return [
            dict(zip(columns, row, strict=True))
            for row in np.array(list(columns.values())).T.tolist()
        ]

    def rows() -> Iterator[Sequence[Field]]:
        yield [f"{name} [{unit}]".removesuffix(" []") for name, (*_, unit) in _COLUMNS.items()]
        yield from ([case[name] for name in _COLUMNS] for case in records(design.cases))

    return View(
        lambda: _blocks(design),
        rows,
        lambda: {
            "gas": design.gas,
            "source": design.source,
            "cases": records(design.cases),
            "gains": records(design.gains),
            "warnings": notices_json(design.warnings),
        },
    )


def _blocks(design: DesignTables) -> Iterator[Block]:
    brief = design.brief
    lengths = " and ".join(f"{length * 100:g}" for length in brief.lengths)

    yield Heading(f"{design.gas} in tubes of {lengths} cm, at {brief.gradient:.0f} Pa/m")
    yield _table(design.cases, _OF_CASES)
    yield Text(
        f"X is the development length, h a height of liquid of {brief.liquid_density:g} kg/m³, and "
        f"the film time is for {brief.volume * 1e6:g} cm³. Viscosities: {design.source}.",
        "note",
    )

    yield Heading("What a shorter second tube would gain")
    yield _table(design.gains, _OF_GAINS)
    yield Text(
        "The bores' errors enter as L/(L₁ − L₂). Keep X well under half of the short tube.", "note"
    )


def _table(columns: Mapping[str, Array], names: tuple[str, ...]) -> Tabular:
    cells = [
        [format(value * _COLUMNS[name][1], _COLUMNS[name][2]) for value in columns[name]]
        for name in names
    ]

    return Tabular(
        [_COLUMNS[name][0] for name in names], list(zip(*cells, strict=True)), "r" * len(names)
    )


def design_plot(design: DesignTables) -> "Figure":
    figure, axes = canvas.panels(2.2, 2.2, columns=2)
    cases = design.cases

    for panel, name in zip(axes, _PLOTTED, strict=True):
        heading, scale, *_ = _COLUMNS[name]

        for bore, colour, marker in zip(
            design.brief.bores, cycle(canvas.COLOURS), cycle(canvas.MARKERS)
        ):
            rows = cases["bore"] == bore
            style: canvas.Style = {"color": colour, "marker": marker, "markersize": 3}
            label = f"{bore * 1e3:g} mm"
            panel.plot(cases["temperature"][rows], scale * cases[name][rows], label=label, **style)

        panel.set_ylabel(heading.replace("/", " / ", 1))

    if cases["reynolds"].max() > LAMINAR_LIMIT / 2:
        axes[0].axhline(LAMINAR_LIMIT, color=canvas.GREY, linestyle="--", label="laminar limit")
    for panel in axes[2:]:
        panel.set_xlabel("T / K")

    canvas.legend(figure, axes[0], columns=6)
    return figure
