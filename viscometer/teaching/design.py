"""Chapter 4 of Asrani (1969): what candidate tubes would give, as tables and curves."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from viscometer.capillary import equations
from viscometer.capillary.equations import LAMINAR_LIMIT
from viscometer.correlations.ranges import as_positive
from viscometer.fluids.gas import ATMOSPHERE, Gas, require_gas
from viscometer.fluids.liquids import ICE_POINT
from viscometer.pages import canvas
from viscometer.pages.blocks import Block, Field, Heading, Tabular, Text, View, notices_json
from viscometer.problems import Code, InputError, Problem
from viscometer.samples.gases import too_cold, true_viscosity
from viscometer.uncertainty.dual import Array, column, gradient_of
from viscometer.uncertainty.inputs import Input, Inputs
from viscometer.uncertainty.linear import standard_uncertainty, tracked

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_GRAVITY = 9.80665
_ROOM = ICE_POINT + 23

# The thesis's relative errors of oil, flowmeter and gas table, and that of a length in m
_OIL, _FLOW, _TABLE, _LENGTH = 0.0025, 0.001, 0.001, 2e-5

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


@dataclass(frozen=True, kw_only=True)
class DesignBrief:
    """The gas, temperatures and candidate tubes of a design, in SI units.

    The defaults are the thesis's.
    """

    gas: str
    temperatures: Sequence[float]
    bores: Sequence[float] = (0.3e-3, 0.4e-3, 0.5e-3, 0.6e-3)
    lengths: Sequence[float] = (0.5623, 0.41369)
    gradient: float = 0.30 * 1000 * _GRAVITY  # 30 cm of water a metre
    liquid_density: float = 826.0
    volume: float = 50e-6
    bore_uncertainty: float = 0.00034
    level_uncertainty: float = 5e-5
    viscosity: float | None = None


@dataclass(frozen=True, eq=False)
class DesignTables:
    """What the candidate tubes of a design would give, as two tables.

    `cases` has a row for each bore and temperature, and `gains` for each bore and short tube. Both
    are columns in SI units, and their `relative_u` is that of the viscosity.
    """

    brief: DesignBrief
    gas: str
    source: str
    cases: dict[str, Array]
    gains: dict[str, Array]
    warnings: tuple[Problem, ...]


def design(brief: DesignBrief) -> DesignTables:
    _check(brief)
    gas = require_gas(brief.gas)
    long, short = sorted(brief.lengths, reverse=True)

    temperatures, warnings = _warm_enough(gas, brief)
    bore, temperature = (
        grid.ravel() for grid in np.meshgrid(brief.bores, temperatures, indexing="ij")
    )
    cases, source = _cases(gas, brief, bore, temperature, np.full(len(bore), short))

    # The coldest gas has the highest Reynolds number, and so the longest development.
    parts = (long * share for share in (1 / 2, 1 / 3, 1 / 4))
    shorter = [short, *(length for length in parts if length < 0.95 * short)]
    bore, length = (grid.ravel() for grid in np.meshgrid(brief.bores, shorter, indexing="ij"))
    gains, _ = _cases(gas, brief, bore, np.full(len(bore), temperatures.min()), length)

    return DesignTables(
        brief, gas.name, source, cases, gains, (*warnings, *_regime_warnings(brief, cases))
    )


def _check(brief: DesignBrief) -> None:
    for name in ("temperatures", "bores", "lengths", "gradient", "liquid_density", "volume"):
        if not as_positive(getattr(brief, name), name.replace("_", " ")).size:
            raise InputError(f"the {name} are missing.", "Give one or more.")

    for name in ("bore_uncertainty", "level_uncertainty"):
        as_positive(getattr(brief, name), name.replace("_", " "), may_be_zero=True)

    if len(set(brief.lengths)) != 2 or len(brief.lengths) != 2:
        raise InputError(
            "there are not two different lengths.",
            "Give the lengths of two tubes, and let them differ.",
        )
    if max(brief.bores) > 0.1 * min(brief.lengths):
        raise InputError(
            "a bore is over a tenth of a length, so that is no capillary.", "Check the units."
        )


def _warm_enough(gas: Gas, brief: DesignBrief) -> tuple[Array, list[Problem]]:
    temperatures = np.sort(np.array(brief.temperatures, dtype=float))
    inlet = ATMOSPHERE + brief.gradient * sum(brief.lengths)
    is_gas = temperatures >= gas.lowest_temperature(inlet)

    if not is_gas.any():
        raise InputError(*too_cold(gas, temperatures[-1], inlet))

    causes = [too_cold(gas, t, inlet) for t in temperatures[~is_gas]]
    notices = [Problem("near-dew-point", f"Left out: {what}", remedy) for what, remedy in causes]

    return temperatures[is_gas], notices


def _cases(
    gas: Gas, brief: DesignBrief, bore: Array, temperature: Array, short: Array
) -> tuple[dict[str, Array], str]:
    pressure = np.full(len(bore), ATMOSPHERE)
    viscosity, source = true_viscosity(gas, temperature, pressure, brief.viscosity)
    density = gas.density(temperature, pressure)

    mass_flow = column(equations.laminar_mass_flow(bore, brief.gradient, density, viscosity))
    reynolds = column(equations.reynolds_number(mass_flow, bore, viscosity))
    development = column(equations.development_length(reynolds, bore))

    lengths = np.full(len(bore), max(brief.lengths)), short
    entrance = column(equations.entrance_drop(mass_flow, bore, density))
    heights = [
        (brief.gradient * each + entrance) / (brief.liquid_density * _GRAVITY) for each in lengths
    ]
    at_flowmeter = gas.density(
        max(_ROOM, float(gas.lowest_temperature(ATMOSPHERE)) + 2), ATMOSPHERE
    )

    return {
        "bore": bore,
        "temperature": temperature,
        "short_length": short,
        "viscosity": viscosity,
        "mass_flow": mass_flow,
        "reynolds": reynolds,
        "development_length": development,
        "development_share": development / short,
        "height_long": heights[0],
        "height_short": heights[1],
        "film_time": brief.volume * at_flowmeter / mass_flow,
        "relative_u": _relative_uncertainty(brief, lengths, heights),
    }, source


def _relative_uncertainty(
    brief: DesignBrief, lengths: Sequence[Array], heights: Sequence[Array]
) -> Array:
    """Propagate equation 3.7 with each constant as a factor of 1, since only ratios matter."""
    levels = (0 * heights[0], heights[0], heights[0] + heights[1])
    inputs = Inputs(
        (
            *(Input(f"bore_{n}", 1.0, brief.bore_uncertainty) for n in (0, 1)),
            *(Input(f"length_{n}", lengths[n], _LENGTH) for n in (0, 1)),
            *(Input(f"level_{n}", levels[n], brief.level_uncertainty) for n in (0, 1, 2)),
            Input("oil", 1.0, _OIL),
            Input("flow", 1.0, _FLOW),
            Input("density", 1.0, _TABLE),
            Input("flowmeter_density", 1.0, _TABLE),
        )
    )
    x = tracked(inputs)
    terms = [
        equations.poiseuille_term(
            x[f"bore_{n}"],
            x["oil"] * (x[f"level_{n + 1}"] - x[f"level_{n}"]),
            x["density"],
            x["flow"] * x["flowmeter_density"],
        )
        for n in (0, 1)
    ]
    viscosity = equations.series_viscosity(terms[0], terms[1], x["length_0"], x["length_1"])

    return np.asarray(standard_uncertainty(inputs, gradient_of(viscosity)) / column(viscosity))


def _regime_warnings(brief: DesignBrief, cases: dict[str, Array]) -> list[Problem]:
    notices = []

    for bore in brief.bores:
        rows = cases["bore"] == bore
        reynolds, share = cases["reynolds"][rows].max(), cases["development_share"][rows].max()
        turbulent = f"is turbulent (Re = {reynolds:.0f})"
        developing = f"develops over {share:.0%} of the short tube"

        # Re goes as the gradient and as the cube of the bore; the development as its fourth power.
        limits: tuple[tuple[Code, str, float, int], ...] = (
            ("turbulent", turbulent, reynolds / equations.LAMINAR_LIMIT, 3),
            ("development-length", developing, share / 0.5, 4),
        )
        for code, what, excess, power in limits:
            if excess > 1:
                remedy = (
                    f"Take a bore under {bore * 1e3 / excess ** (1 / power):.2f} mm, or a "
                    f"gradient under {brief.gradient / excess:.0f} Pa/m."
                )
                flow = f"In the {bore * 1e3:g} mm bore the coldest flow {what}."
                notices.append(Problem(code, flow, remedy))

    return notices


# A design's tables, and the curves of figures 1 and 2 of Asrani (1969).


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
