"""The liquid-capillary method, with its effects, steps, exercise and words."""

from collections.abc import Mapping
from importlib import resources
from math import pi

import numpy as np

from viscometer.calibration.bore import BORE
from viscometer.capillary import liquid_model, method
from viscometer.capillary.checks import REMARKS
from viscometer.capillary.equations import resistances
from viscometer.capillary.liquid_model import (
    COLUMNS,
    LiquidLayout,
    LiquidRig,
    LiquidRun,
    check,
    needs,
    read_layout,
    screen,
    tube_of,
)
from viscometer.capillary.method import BORE_SHAPE, END_CORRECTION, ENTRANCE, EXPANSION
from viscometer.pages.blocks import Picture
from viscometer.pages.html import sketched
from viscometer.problems import RigKey
from viscometer.quality.effects import EffectStatus, Estimated, Settled, Unsettled
from viscometer.reduction.method import Exercise, Method, Truth
from viscometer.rigs.description import DYNAMIC, KINEMATIC, Step, Symbol, Words
from viscometer.rigs.rig import LoadedRig
from viscometer.samples import liquids
from viscometer.samples.liquids import DYNAMIC_STEP, liquid_truth
from viscometer.tables import units
from viscometer.uncertainty.dual import Array, column

# The effects that can move a driven liquid's result, and how large each could be.

_DROP_HEAD = 0.0074  # m: 2γ / (ρ g r) for a drop of water with a radius of 2 mm
_RISE_BY_BORE = 3e-5  # m²: 4γ / (ρ g) for water, whose meniscus is the strongest
_USUAL_VESSEL = 0.02  # m
_AIR, _WATER, _WEIGHTS = 1.2, 1000.0, 8000.0  # kg/m³
_RANGE_OF_GRAVITY = 0.003


def _by_solving(run: LiquidRun) -> str:
    return f"measure at several flows and solve for {run.suspects[0]}"


def _outlet(run: LiquidRun) -> EffectStatus:
    return Unsettled(_DROP_HEAD / run.steps["head"], _by_solving(run))


def _meniscus(run: LiquidRun) -> EffectStatus:
    """Bound the capillary rise in the vessel. A falling head tells the vessel's bore."""
    if "dp" in run.layout.drive:
        return Settled("negligible", "A gauge's pressure does not depend on it.")

    bore, head = np.full(len(run.sheet), _USUAL_VESSEL), run.steps["head"]

    # A falling level spends most of its time low down, where the rise counts for more.
    if run.layout.is_falling:
        bore = np.sqrt(4 * run.steps["area"] / pi)
        head = run.sheet.numbers["head_start"] * run.sheet.numbers["head_end"] / head

    return Unsettled(_RISE_BY_BORE / (bore * head), _by_solving(run))


def _buoyancy(run: LiquidRun) -> EffectStatus:
    density = np.nan_to_num(run.steps.get("density", run.blank()), nan=_WATER)
    on_head = _AIR / density * ("dp" not in run.layout.drive)
    on_mass = (_AIR / density - _AIR / _WEIGHTS) * run.layout.is_weighed

    return Unsettled(on_head + on_mass)


def _gravity(run: LiquidRun) -> EffectStatus:
    if "dp" in run.layout.drive:
        return Settled("negligible", "A gauge's pressure does not depend on it.")
    if run.rig.mentions("gravity"):
        return Settled("corrected", "The rig gives the local gravity.")

    return Unsettled(_RANGE_OF_GRAVITY, ("give ", RigKey("gravity", '"… m/s^2"')))


_ZEROS = ("instruments.head.zero", "instruments.dp.zero")
EFFECTS = (
    EXPANSION,
    ENTRANCE,
    BORE_SHAPE,
    Estimated("outlet", "the head that a drop at the outlet holds back", _outlet, _ZEROS),
    Estimated("buoyancy", "the buoyancy of the air", _buoyancy),
    Estimated("gravity", "the local gravity", _gravity),
    END_CORRECTION,
    Estimated(
        "meniscus",
        "the head that the vessel's meniscus holds back",
        _meniscus,
        _ZEROS,
        lenient=True,
    ),
)


# How the steps for a driven liquid are shown.

_FLOW_AT = "2 * g * {0} / (α + sqrt(α**2 + 4 * β * g * {0}))"

STEPS = (
    Step("temperature", "Temperature that is quoted", "T", "K", symbol="T"),
    Step(
        "density",
        "Density",
        "ρ",
        "kg/m³",
        symbol="ρ",
        words="It is [.*density:as stated|that of the pure liquid at this temperature].",
    ),
    Step(
        "bore",
        "Bore",
        "d",
        "mm",
        1e-3,
        symbol="d",
        words="[glass.expansion:It has grown with the temperature.|It is as the rig gives it.]",
    ),
    Step(
        "length",
        "Length, with the ends",
        "L = length + n d/2",
        "m",
        symbol="L",
        words="The ends act as if the tube were n radii longer.",
        equations=("L_0 + n * d / 2",),
    ),
    Step(
        "head",
        "Head",
        "h, or Δp / ρ g",
        "cm",
        1e-2,
        symbol="h",
        words="This height of the liquid drives the flow.[head_start: For a falling head it is the "
        "logarithmic mean.]",
        equations=("Δp / (ρ * g)", "(h_0 - h_1) / ln(h_0 / h_1)"),
    ),
    Step(
        "flow",
        "Volume flow",
        "Q = V / t, or M / ρ t",
        "cm³/s",
        1e-6,
        symbol="Q",
        words="It is the mean flow through the tube.",
        equations=("V / t", "M / (ρ * t)", "ṁ / ρ"),
    ),
    Step(
        "term",
        "Poiseuille term",
        "G = π d⁴ g h / 128 Q",
        "mm²/s m",
        1e-6,
        symbol="G",
        words="By Poiseuille's law, this is the kinematic viscosity times the tube's length, with "
        "the loss at the entrance still in it.",
        equations=("π * d**4 * g * h / (128 * Q)",),
    ),
    Step(
        "area",
        "Area of the vessel",
        "A = V / (h₀ − h₁)",
        "cm²",
        1e-4,
        symbol="A",
        words="Its walls are taken to be upright.",
        equations=("Q * t / (h_0 - h_1)",),
    ),
    Step(
        "viscous",
        "Viscous resistance",
        "α of g h = α Q + β Q²",
        "1/(m s)",
        symbol="α",
        words="It is found by iteration, as the value with which the level falls in the time t.",
        equations=("t = A / g * (α * ln(Q_0 / Q_1) + 2 * β * (Q_0 - Q_1))",),
    ),
    Step(
        "temperature_coefficient",
        "Change with temperature",
        "b = −d ln ν / dT",
        "%/K",
        1e-2,
        symbol="b",
        words="The viscosity falls at this rate as the liquid warms, which counts in the budget.",
    ),
    Step(
        "kinematic_viscosity",
        "Kinematic viscosity",
        "ν = (G − m Q / 8π) / L, or π d⁴ α / 128 L",
        "mm²/s",
        1e-6,
        symbol="ν",
        words="The part of the head that speeds the liquid up is taken off (Asrani 1969, equation "
        "3.4, at a constant density).",
        equations=("π * d**4 * α / (128 * L)", "(G - m * Q / (8 * π)) / L"),
    ),
    DYNAMIC_STEP,
    Step(
        "reynolds",
        "Reynolds number",
        "Re = 4 Q / π d ν",
        heading="Re",
        symbol="Re",
        words="Poiseuille's law needs laminar flow, and so a value below about 2000.",
        equations=("4 * Q_0 / (π * d * ν_ref)", "4 * Q / (π * d * ν_ref)"),
    ),
)

SYMBOLS = (
    Symbol("L_0", "the tube's length", "m", "capillary.1.length"),
    Symbol("m", "the kinetic-energy coefficient", "", "ends.kinetic_energy"),
    Symbol("n", "Couette's coefficient", "", "ends.couette"),
    Symbol("g", "the acceleration of gravity", "m/s²", "gravity"),
    Symbol("Δp", "the pressure drop", "Pa", "dp"),
    Symbol("h_0", "the head at the start", "m", "head_start"),
    Symbol("h_1", "the head at the end", "m", "head_end"),
    Symbol("V", "the volume that ran out", "m³", "volume"),
    Symbol("M", "the mass that ran out", "kg", "mass"),
    Symbol("ṁ", "the mass flow", "kg/s", "mass_flow"),
    Symbol("t", "the mean of the timings", "s", "time"),
    Symbol("β", "the resistance of the entrance", "1/m⁴", equation="16 * m / (π**2 * d**4)"),
    Symbol("Q_0", "the flow at the start", "m³/s", equation=_FLOW_AT.format("h_0")),
    Symbol("Q_1", "the flow at the end", "m³/s", equation=_FLOW_AT.format("h_1")),
    Symbol("ν_ref", "the reference, or else the lowest result", "m²/s", step="regime_viscosity"),
)


# The readings that a tube under a constant head would show for a liquid of known viscosity.

_HEAD = 0.3
_USUAL_REYNOLDS = 800.0
_COLUMNS = {"temperature": "degC", "head": "cm", "volume": "mL", "time_1": "s", "time_2": "s"}


def readings(
    rig: LoadedRig[LiquidRig], truth: Truth, faults: Mapping[str, int]
) -> dict[str, Array]:
    """Take the flow that was asked for, or choose a laminar one with a readable head."""
    x = rig.nominal()
    tube, gravity = tube_of(x, truth.temperature), x["gravity"]
    viscous, inertial = resistances(
        truth.viscosity, tube["length"], tube["bore"], x["ends.kinetic_energy"]
    )

    laminar = _USUAL_REYNOLDS * pi * tube["bore"] * truth.viscosity / 4
    flow = np.minimum(column(gravity * _HEAD / viscous), column(laminar))
    if truth.flow is not None:
        flow = np.full_like(flow, truth.flow)

    # One round volume for the whole sheet, which takes a few minutes.
    volume = np.full_like(flow, float(f"{150 * np.median(flow):.0e}"))
    head = column((viscous * flow + inertial * flow**2) / gravity)
    values = truth.temperature, head, volume, volume / flow, volume / flow

    return dict(zip(_COLUMNS, values, strict=True))


def _magnification(steps: Mapping[str, float]) -> float:
    """Say how much a rounding error grows when the loss at the ends is taken from the term."""
    return steps["term"] / (steps["kinematic_viscosity"] * steps["length"])


EXERCISE = Exercise[LiquidRig](
    lambda rig: dict(_COLUMNS),
    liquid_truth,
    readings,
    (),
    lambda rig: "time_1",
    magnification=_magnification,
)


# The liquid-capillary method: its keys in words, its sketch, and the entry that joins them.

_OF_A_TUBE = ("capillary", "glass", "ends", "dp", "flow", "mass_flow", "volume")


def _of_a_tube(words: Words) -> Words:
    return {key: text for key, text in words.items() if key.split(".")[0] in _OF_A_TUBE}


WORDS: Words = {
    **_of_a_tube(method.WORDS),
    "samples.*.density": "Density of {}",
    "samples.*.temperature_coefficient": "Temperature coefficient of {}",
    "samples.*": "Sample {}",
    "sample": "Sample",
    "head": "Head of the liquid",
    "head_start": "Head at the start",
    "head_end": "Head at the end",
    "mass": "Mass that was timed",
    "time": "Time of the flow",
    "temperature": "Temperature of the liquid",
    "density": "Density of the sample",
    "at.coefficient": "Change of viscosity to the nominal temperature",
    "at.expansion": "Expansion of the sample to the nominal temperature",
    "quoted_temperature": "Temperature at which the result is quoted",
    "temperature_coefficient": "Temperature coefficient of the sample",
}

HELP: Words = {
    **_of_a_tube(method.HELP),
    "gravity": "In your laboratory. Left empty, it is 9.80665 m/s².",
    "capillary.#.coil_diameter": "Leave it empty: a coil is corrected only for gases.",
    "samples.*.density": "Needed for a mass or a gauge. For water it is known.",
    "samples.*.temperature_coefficient": "How fast it thins as it warms. For water it is known.",
}


def sketch(rig: LoadedRig[LiquidRig]) -> Picture:
    """A vessel that drains through the tube into a beaker."""
    x = rig.nominal()
    caption = (
        f"{rig.name}: a liquid that is driven through a tube. The head is the height of its "
        "surface above the outlet. Names in italics are columns."
    )

    return sketched(
        "capillary/liquid", caption, length=x["capillary.1.length"], bore=x["capillary.1.diameter"]
    )


LIQUID = Method[LiquidRig, LiquidLayout](
    name="liquid-capillary",
    title="A liquid that is driven through a tube by a head or a pressure",
    schema=LiquidRig,
    records=(BORE,),
    template=resources.files(__package__) / "liquid-capillary.toml",
    columns=COLUMNS,
    words=WORDS,
    help=HELP,
    sketch=sketch,
    subject="sample",
    # A gauge and a flow also make a sheet for a gas, and a sample and a time one for a glass tube.
    marks=("sample", "head", "head_start"),
    phase="liquid",
    check_causes="a wrong bore, a bubble in the tube, the zero of the head, or the temperature",
    repeats="time",
    needs=needs,
    layout=read_layout,
    screen=screen,
    inputs=liquid_model.readings,
    model=liquid_model.model_of,
    check=check,
    remarks=REMARKS,
    correct=liquids.correct,
    steps=STEPS,
    symbols=SYMBOLS,
    results=(KINEMATIC, DYNAMIC),
    exported={"flow": units.FLOW, "density": units.DENSITY, "reynolds": units.RATIO},
    effects=EFFECTS,
    dominant=("capillary.1.diameter",),
    left_out=("turbulent", "transitional"),
    trend="flow",
    exercise=EXERCISE,
)
