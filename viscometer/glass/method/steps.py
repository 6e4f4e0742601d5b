"""How the glass viscometer's steps are shown."""

from viscometer.engine.method_description import Step, Symbol
from viscometer.liquids import DYNAMIC_STEP

STEPS = (
    Step("temperature", "Temperature that is quoted", "T", "K", symbol="T"),
    Step(
        "time",
        "Flow time",
        "t = mean of the timings",
        "s",
        symbol="t",
        words="It is the mean time that the meniscus takes from one mark to the other.",
    ),
    Step(
        "constant",
        "Tube's constant",
        "C",
        "mm²/s²",
        1e-6,
        symbol="C",
        words="It comes from the tube's calibration.",
    ),
    Step(
        "gravity_ratio",
        "Gravity, over that at calibration",
        "r = g / g_calibration",
        symbol="r",
        words="The liquid's own weight drives the flow.",
        equations=("g / g_cal",),
    ),
    Step(
        "kinetic_term",
        "Kinetic-energy term",
        "E / t²",
        "mm²/s",
        1e-6,
        symbol="K",
        words="Some of the head goes into speeding the liquid up.",
        equations=("E / t**2",),
    ),
    Step(
        "temperature_coefficient",
        "Change with temperature",
        "β = −d ln ν / dT",
        "%/K",
        1e-2,
        symbol="β",
        words="The viscosity falls at this rate as the bath warms, which counts in the budget.",
    ),
    Step(
        "kinematic_viscosity",
        "Kinematic viscosity",
        "ν = C r t − E / t²",
        "mm²/s",
        1e-6,
        symbol="ν",
        words="The arithmetic is that of ASTM D445 and ISO 3104.",
        equations=("C * [r] * t - [K]",),
    ),
    Step(
        "density",
        "Density",
        "ρ",
        "kg/m³",
        symbol="ρ",
        words="It is [density:as stated|that of the pure liquid at this temperature].",
    ),
    DYNAMIC_STEP,
)

SYMBOLS = (
    Symbol("g", "Gravity where the tube is used", "m/s²", "gravity"),
    Symbol("g_cal", "Gravity where the tube was calibrated", "m/s²", step="calibration_gravity"),
    Symbol("E", "The tube's kinetic-energy coefficient", "m² s", step="kinetic_coefficient"),
)
