"""How a gas capillary's calculation is shown: its steps, and the thesis's estimate of its error."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from viscometer.pages.blocks import Block, Details, Heading, Tabular, Text, percent
from viscometer.reduction.points import Point
from viscometer.rigs.description import Adjustment, Step, Symbol
from viscometer.uncertainty.budget import estimate, two_digits
from viscometer.uncertainty.linear import tracked

# How the capillary model's steps are shown.

_TUBES = (1, 2)
_BELOW = {1: "₁", 2: "₂"}

# What is read at the two ends of a tube, nearest first. A single tube has no middle.
_LEVELS = {1: ("z_mid - z_in", "z_out - z_in"), 2: ("z_out - z_mid",)}
_PRESSURES = {
    1: ("p_in - p_mid", "p_in - p_out", "p_in - p_b"),
    2: ("p_mid - p_out", "p_mid - p_b"),
}
_MEAN_PRESSURES = {1: ("p₁ = its outlet's + Δp₁/2", " + [Δp_2]"), 2: ("p₂ = outlet + Δp₂/2", "")}


def _gas_in_tube(n: int) -> Iterator[Step]:
    yield Step(
        f"height_{n}",
        f"Height across tube {n}",
        f"h{_BELOW[n]}",
        "cm",
        1e-2,
        symbol=f"h_{n}",
        words="The manometer's levels at the two ends of the tube differ by this much.",
        equations=_LEVELS[n],
    )
    yield Step(
        f"dp_{n}",
        f"Pressure drop, tube {n}",
        f"Δp{_BELOW[n]}, as read or ρ_l g h{_BELOW[n]}",
        "Pa",
        symbol=f"Δp_{n}",
        words="This difference of pressure drives the gas through the tube.",
        equations=(
            *(f"(ρ_liq - [ρ_gas]) * g * h_{n} * [{slope}]" for slope in ("s", "s_0")),
            *_PRESSURES[n],
        ),
    )

    formula, later_drops = _MEAN_PRESSURES[n]
    yield Step(
        f"pressure_{n}",
        f"Mean pressure, tube {n}",
        formula,
        "Pa",
        symbol=f"p_{n}",
        words="It lies halfway between the pressures at the tube's ends.",
        equations=tuple(f"{outlet}{later_drops} + Δp_{n} / 2" for outlet in ("p_out", "p_b")),
    )
    yield Step(
        f"density_{n}",
        f"Gas density, tube {n}",
        f"ρ{_BELOW[n]} at T and p{_BELOW[n]}",
        "kg/m³",
        symbol=f"ρ_{n}",
        words=f"[(density|specific_volume)(_{n})?:It comes from a stated value.|It is the equation "
        f"of state's at T and p_{n}.]",
        equations=(f"1 / v_{n}", "1 / v"),
    )


def _flow_in_tube(n: int) -> Iterator[Step]:
    yield Step(
        f"dean_{n}",
        f"Dean number, tube {n}",
        f"De{_BELOW[n]} = Re √(d{_BELOW[n]} / coil's diameter)",
        symbol=f"De_{n}",
        words="It says how strongly the coil stirs the flow. The viscosity is the final one, "
        "found by iteration.",
        equations=(f"4 * ṁ / (π * d_{n} * η) * sqrt(d_{n} / D_{n})",),
    )
    yield Step(
        f"coil_factor_{n}",
        f"Coil's factor, tube {n}",
        f"on G{_BELOW[n]}, less its entrance loss",
        symbol=f"f_{n}",
        words="This is the flow through the coil over that through a straight tube, from a table "
        f"against De_{n}.",
    )

    below = _BELOW[n]
    yield Step(
        f"term_{n}",
        f"Poiseuille term, tube {n}",
        f"G{below} = π d{below}⁴ (1 + 3e) Δp{below} ρ{below} / 128 ṁ",
        "µPa s m",
        1e-6,
        symbol=f"G_{n}",
        words="By Poiseuille's law, this is the viscosity times the tube's length, with the losses "
        "at its ends still in it.",
        equations=(
            _poiseuille(n),
            _corrected(n),
            *(f"N + ({term} - N) * f_{n}" for term in (f"G_{n}_0", f"G_{n}_c")),
        ),
    )


def _poiseuille(n: int) -> str:
    return f"π * d_{n}**4 / 128 * [1 + 3 * e] * (Δp_{n} * ρ_{n} / ṁ)"


def _corrected(n: int) -> str:
    return f"(G_{n}_0 - [A_{n}]) * [S_{n}]"


def _for_both(steps_of: Callable[[int], Iterator[Step]]) -> list[Step]:
    """List each step for the first tube and then for the second."""
    return [step for pair in zip(*map(steps_of, _TUBES), strict=True) for step in pair]


_STEPS = (
    Step(
        "temperature",
        "Gas temperature",
        "T = mean of the thermometers",
        "K",
        symbol="T",
        words=r"[(temperature|emf)_2:It is the mean of the thermometers. ]"
        r"[emf(_\d+)?:A thermocouple's emf is converted by ITS-90.]",
    ),
    Step(
        "flowmeter_temperature",
        "Flowmeter temperature",
        "T_f",
        "K",
        symbol="T_f",
        words="[flowmeter_temperature|emf_flowmeter:|It is taken to be the gas temperature.]",
    ),
    Step("manometer_temperature", "Manometer temperature", "T_m", "K", symbol="T_m"),
    Step(
        "liquid_density",
        "Manometer liquid's density",
        "ρ_l",
        "kg/m³",
        symbol="ρ_liq",
        words="It turns a height into a pressure.",
        equations=tuple(f"ρ_liq_0 / [1 + γ * (T_m - {at})]" for at in ("T_w", "T_liq")),
    ),
    *_for_both(_gas_in_tube),
    Step(
        "density_flowmeter",
        "Gas density, flowmeter",
        "ρ_f",
        "kg/m³",
        symbol="ρ_f",
        words="It is that of the [<.*standard.*>:standard state|dry gas at T_f and the barometer's "
        "pressure].[corrections.humidity: Any water vapour takes p_w off that pressure.]",
        equations=("1 / v_f * [1 - p_w / p_b]", "ρ_f_0 * [1 - p_w / p_b]"),
    ),
    Step(
        "flow",
        "Volume flow",
        "Q = factor × indicated flow",
        "cm³/s",
        1e-6,
        symbol="Q",
        words="The flowmeter's calibration applies to what it indicates.",
        equations=("V / t * [f_Q]", "Q_read * [f_Q]"),
    ),
    Step(
        "mass_flow",
        "Mass flow",
        "ṁ = Q ρ_f, or factor × as read",
        "mg/s",
        1e-6,
        symbol="ṁ",
        words="Unlike the volume flow, it is the same all along the gas's path.",
        equations=("Q * ρ_f", "ṁ_read * [f_Q]"),
    ),
    Step(
        "strain",
        "Thermal strain of the glass",
        "e = α (T − T_ref)",
        symbol="e",
        words="[glass.expansion:The glass has grown by this fraction since it was measured.|The "
        "rig states no expansion.]",
        equations=("α * (T - T_ref)",),
    ),
    *_for_both(_flow_in_tube),
)
_REYNOLDS = Step(
    "reynolds",
    "Reynolds number",
    "Re = 4ṁ / π d η (equation 4.2)",
    heading="Re",
    symbol="Re",
    words="Poiseuille's law needs laminar flow, and so a value below about 2000 (Asrani 1969, "
    "equation 4.2). It is formed with η_ref, because turbulence would raise the measured value.",
    equations=tuple(f"4 * ṁ / (π * d_{n} * η_ref)" for n in _TUBES),
)


def _steps(formula: str, words: str, equation: str) -> tuple[Step, ...]:
    viscosity = Step(
        "viscosity",
        "Viscosity",
        formula,
        "µPa s",
        1e-6,
        symbol="η",
        words=words,
        equations=("f_r * η_0", equation),
    )
    absolute = replace(
        viscosity,
        name="absolute_viscosity",
        label="Viscosity before calibration",
        formula="η as below",
        symbol="η_0",
        equations=(equation,),
    )
    factor = Step(
        "reference_factor",
        "Reference gas's factor",
        "f, which multiplies η",
        symbol="f_r",
        words="It makes this rig give the known viscosity of the reference gas.",
    )

    return (*_STEPS, absolute, factor, viscosity, _REYNOLDS)


SERIES_STEPS = _steps(
    "η = (G₁ − G₂) / (L₁ − L₂) (equation 3.7)",
    "The losses at the ends are alike in both tubes, and cancel in the difference (Asrani 1969, "
    "equation 3.7).",
    "(G_1 - G_2) / (L_1 - L_2)",
)
SINGLE_STEPS = _steps(
    "η = (G₁ − m ṁ / 8π) / (L + n d/2) (equation 3.4)",
    "Poiseuille's law gives it once the tube's ends are allowed for (Asrani 1969, equation 3.4).",
    "(G_1 - [N]) / (L_1 + [n * d_1 / 2])",
)


def _tube_symbols(n: int) -> Iterator[Symbol]:
    yield Symbol(f"L_{n}", f"Length of tube {n}", "m", f"capillary.{n}.length")
    yield Symbol(f"d_{n}", f"Bore of tube {n}", "m", f"capillary.{n}.diameter")
    yield Symbol(f"D_{n}", f"Diameter of coil {n}", "m", f"capillary.{n}.coil_diameter")
    yield Symbol(f"v_{n}", f"Specific volume in tube {n}", "m³/kg", f"specific_volume_{n}")

    yield Symbol(f"G_{n}_0", "Before the corrections", "Pa s m", equation=_poiseuille(n))
    yield Symbol(f"G_{n}_c", "Corrected, but for the coil", "Pa s m", equation=_corrected(n))
    yield Symbol(
        f"A_{n}",
        "The part that speeds the gas up as it expands",
        "Pa s m",
        equation=f"K * ṁ / (8 * π) * ln((p_{n} + Δp_{n} / 2) / (p_{n} - Δp_{n} / 2))",
    )
    yield Symbol(
        f"ε_{n}",
        "The slip length, with the final viscosity, which is found by iteration (equation 3.9)",
        "m",
        equation=f"2.128 * k * (η / sqrt(ρ_{n} * p_{n}))",
    )
    yield Symbol(f"S_{n}", "The factor for slip (equation 3.8)", equation=f"1 + 8 * ε_{n} / d_{n}")


SYMBOLS = (
    Symbol("z_in", "Level at the entrance", "m", "limb_entrance"),
    Symbol("z_mid", "Level between the tubes", "m", "limb_intermediate"),
    Symbol("z_out", "Level at the exit", "m", "limb_exit"),
    Symbol("p_in", "Inlet pressure", "Pa", "inlet_pressure"),
    Symbol("p_mid", "Pressure between the tubes", "Pa", "intermediate_pressure"),
    Symbol("p_out", "Outlet pressure", "Pa", "outlet_pressure"),
    Symbol("p_b", "Barometer", "Pa", "barometer"),
    Symbol("Q_read", "Indicated flow", "m³/s", "flow"),
    Symbol("ṁ_read", "Indicated mass flow", "kg/s", "mass_flow"),
    Symbol("V", "Volume that is timed", "m³", "volume"),
    Symbol("t", "Mean of the timings", "s", "time"),
    Symbol("f_Q", "Flowmeter's factor", "", "flowmeter.factor"),
    *(symbol for n in _TUBES for symbol in _tube_symbols(n)),
    Symbol("v", "Specific volume in the tube", "m³/kg", "specific_volume"),
    Symbol("v_f", "Specific volume in the flowmeter", "m³/kg", "specific_volume_flowmeter"),
    Symbol("ρ_f_0", "Tabulated density in the flowmeter", "kg/m³", "density_flowmeter"),
    Symbol(
        "p_w", "The pressure of the water vapour in the flowmeter", "Pa", step="vapour_pressure"
    ),
    Symbol("g", "Gravity", "m/s²", "gravity"),
    Symbol("ρ_liq_0", "Stated density of the manometer's liquid", "kg/m³", "manometer.density"),
    Symbol(
        "T_w", "Temperature at which the liquid was weighed", "K", "manometer.density.temperature"
    ),
    Symbol(
        "T_liq",
        "Temperature of the liquid's stated density",
        "K",
        "manometer.reference_temperature",
    ),
    Symbol("γ", "Expansion of the manometer's liquid", "K⁻¹", "manometer.expansion"),
    Symbol(
        "ρ_gas",
        "The density of the gas above the manometer's liquid",
        "kg/m³",
        step="manometer_gas_density",
    ),
    Symbol("s", "Slope of the manometer's scale", "", "slope"),
    Symbol("s_0", "Slope of the manometer's scale", "", "manometer.slope"),
    Symbol("α", "Expansion of the glass", "K⁻¹", "glass.expansion"),
    Symbol("T_ref", "Temperature of the stated dimensions", "K", "glass.reference_temperature"),
    Symbol("m", "Kinetic-energy coefficient", "", "ends.kinetic_energy"),
    Symbol("n", "Couette's coefficient", "", "ends.couette"),
    Symbol("k", "Knudsen's constant for slip", "", "corrections.slip"),
    Symbol("K", "Constant for acceleration", "", "corrections.acceleration"),
    Symbol(
        "η_ref",
        "The gas's reference viscosity, or else the lowest that was measured near this temperature",
        "Pa s",
        step="regime_viscosity",
    ),
    Symbol("N", "The loss at the entrance", "Pa s m", equation="m * ṁ / (8 * π * [1 + e])"),
)

ADJUSTMENTS = (
    Adjustment("strain", 0.0, "the thermal expansion of the glass"),
    Adjustment("coil_factor_1", 1.0, "the coiling of tube 1"),
    Adjustment("coil_factor_2", 1.0, "the coiling of tube 2"),
    Adjustment("reference_factor", 1.0, "the calibration with a reference gas"),
)


# A point's uncertainty the way that Asrani (1969) estimates it in appendix 9.7.

# The appendix estimates for its worst run, and not for the point at hand.
SMALLEST_HEIGHT = 0.10
LARGEST_GRADIENT = 0.5
LOWEST_TEMPERATURE = 200.0


@dataclass(frozen=True)
class ErrorTerm:
    """A term of equation 9.7.3: an error, and the factor with which it enters."""

    name: str
    error: float
    factor: float

    @property
    def contribution(self) -> float:
        return self.error * self.factor


@dataclass(frozen=True)
class ThesisBudget:
    """A point's relative errors, as Asrani (1969) combines them in appendix 9.7."""

    terms: tuple[ErrorTerm, ...]
    gradient: float

    @property
    def quadrature(self) -> float:
        return math.hypot(*(term.contribution for term in self.terms))

    @property
    def total(self) -> float:
        """The allowance for the temperature gradient is added outright."""
        return self.quadrature + self.gradient


def error_terms(
    lengths: tuple[float, float],
    bores: tuple[float, float],
    pressures: tuple[float, float],
    density: float,
    flow: float,
    flowmeter_density: float,
    length: float,
) -> tuple[ErrorTerm, ...]:
    """Equation 9.7.3. `lengths` are the tubes' own; the other arguments are relative errors."""
    r1, r2 = (each / abs(lengths[0] - lengths[1]) for each in lengths)

    return (
        ErrorTerm("bore 1", bores[0], 4 * r1),
        ErrorTerm("bore 2", bores[1], 4 * r2),
        ErrorTerm("pressure drop 1", pressures[0], r1),
        ErrorTerm("pressure drop 2", pressures[1], r2),
        ErrorTerm("gas density 1", density, r1),
        ErrorTerm("gas density 2", density, r2),
        ErrorTerm("flow", flow, 1.0),
        ErrorTerm("flowmeter density", flowmeter_density, 1.0),
        ErrorTerm("length", length, min(r1, r2)),
    )


def gradient_allowance(gradient: float, temperature: float) -> float:
    """δT / 2T, since viscosity goes roughly as √T."""
    return gradient / (2 * temperature)


def thesis_budget(point: Point) -> ThesisBudget:
    """Take the rig's own uncertainties, each rounded to two digits as the appendix does."""
    x = point.run.rig.resolve(tracked(point.inputs))
    steps = point.measured_steps()

    def value(name: str) -> float:
        return estimate(point.inputs, x[name]).value

    def u(name: str) -> float:
        return estimate(point.inputs, x[name]).u if name in x else 0.0

    def relative(name: str) -> float:
        return u(name) / abs(value(name)) if name in x else 0.0

    def rounded(name: str) -> float:
        return two_digits(relative(name))

    def pressure(tube: int) -> float:
        if f"height_{tube}" not in steps:
            return rounded(f"dp_{tube}")

        # The errors of a height's two levels are added outright.
        outer = "limb_entrance" if tube == 1 else "limb_exit"
        error = u(f"dp_{tube}") or u("limb_intermediate") + u(outer)
        height = min(steps[f"height_{tube}"], SMALLEST_HEIGHT)
        others = map(relative, ("manometer.density", "gravity", "manometer.slope"))
        return two_digits(math.hypot(error / height, *others))

    lengths = value("capillary.1.length"), value("capillary.2.length")
    shorter = 1 + lengths.index(min(lengths))
    flow = map(relative, ("flowmeter.factor", "flow", "mass_flow", "volume", "time"))

    terms = error_terms(
        lengths=lengths,
        bores=(rounded("capillary.1.diameter"), rounded("capillary.2.diameter")),
        pressures=(pressure(1), pressure(2)),
        density=rounded("gas.density.capillary"),
        flow=two_digits(math.hypot(*flow)),
        flowmeter_density=rounded("gas.density.flowmeter") if "flow" in steps else 0.0,
        length=rounded(f"capillary.{shorter}.length"),
    )
    gradient = gradient_allowance(
        max(steps["warmest"] - steps["coldest"], LARGEST_GRADIENT),
        min(steps["temperature"], LOWEST_TEMPERATURE),
    )
    return ThesisBudget(terms, gradient)


def thesis_style(point: Point) -> Details:
    budget = thesis_budget(point)
    terms = [
        {"term": t.name, "error": t.error, "factor": t.factor, "contribution": t.contribution}
        for t in budget.terms
    ]
    totals = {name: getattr(budget, name) for name in ("quadrature", "gradient", "total")}

    return Details(list(_blocks(budget, point)), {"terms": terms, **totals})


def _blocks(styled: ThesisBudget, point: Point) -> Iterator[Block]:
    rows = [
        [t.name, f"{100 * t.error:.3g}", f"{t.factor:.3f}", percent(t.contribution, 4)]
        for t in styled.terms
    ]
    rows += [
        ["in quadrature (9.7.3)", "", "", percent(styled.quadrature, 4)],
        ["temperature gradient, added", "", "", percent(styled.gradient, 4)],
        ["the thesis's way, in all", "", "", percent(styled.total, 4)],
        ["by the GUM", "", "", percent(point.result.u / point.result.value, 3)],
    ]

    yield Heading("The thesis's estimate (Asrani 1969, equation 9.7.3)")
    yield Tabular(["term", "error/%", "factor", "part/%"], rows, "lrrr")
    yield Text(
        "Why they differ: the thesis counts the oil's density and the gas table's error as "
        "independent in the two tubes, so L/(L₁ − L₂) magnifies them. They are common to both, and "
        "enter once. It also takes its worst run (a 10 cm height; 0.5 K at 200 K), adds the "
        "gradient outright, and knows no correlations.",
        "note",
    )
