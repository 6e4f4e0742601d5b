"""The liquid-capillary method: its keys in words, its sketch, and the entry that joins them."""

from importlib import resources

from viscometer import liquids
from viscometer.calibration.bore.record import BORE
from viscometer.capillary.liquid import checks, columns, model, steps
from viscometer.capillary.liquid.effects import EFFECTS
from viscometer.capillary.liquid.exercise import EXERCISE
from viscometer.capillary.liquid.rig import LiquidRig
from viscometer.capillary.method import entry as for_gases
from viscometer.engine.method import Method
from viscometer.engine.method_description import DYNAMIC, KINEMATIC
from viscometer.engine.rig import LoadedRig
from viscometer.engine.words import Words
from viscometer.pages.blocks import Picture
from viscometer.pages.templates import sketched
from viscometer.tables import units

_OF_A_TUBE = ("capillary", "glass", "ends", "dp", "flow", "mass_flow", "volume")


def _of_a_tube(words: Words) -> Words:
    return {key: text for key, text in words.items() if key.split(".")[0] in _OF_A_TUBE}


WORDS: Words = {
    **_of_a_tube(for_gases.WORDS),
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
    **_of_a_tube(for_gases.HELP),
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


LIQUID = Method[LiquidRig, columns.LiquidLayout](
    name="liquid-capillary",
    title="A liquid that is driven through a tube by a head or a pressure",
    schema=LiquidRig,
    records=(BORE,),
    template=resources.files(__package__) / "liquid-capillary.toml",
    columns=columns.COLUMNS,
    words=WORDS,
    help=HELP,
    sketch=sketch,
    subject="sample",
    phase="liquid",
    check_causes="a wrong bore, a bubble in the tube, the zero of the head, or the temperature",
    repeats="time",
    needs=columns.needs,
    layout=columns.read_layout,
    screen=checks.screen,
    inputs=model.readings,
    model=model.model_of,
    check=checks.check,
    correct=liquids.correct,
    steps=steps.STEPS,
    symbols=steps.SYMBOLS,
    results=(KINEMATIC, DYNAMIC),
    exported={"flow": units.FLOW, "density": units.DENSITY, "reynolds": units.RATIO},
    effects=EFFECTS,
    dominant=("capillary.1.diameter",),
    left_out=("turbulent", "transitional"),
    trend="flow",
    exercise=EXERCISE,
)
