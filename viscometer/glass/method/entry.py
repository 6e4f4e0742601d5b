"""The glass-capillary method: its keys in words, its sketch, and the entry that joins its parts."""

from collections.abc import Iterator
from importlib import resources

import numpy as np

from viscometer import liquids
from viscometer.engine.derived import Derived
from viscometer.engine.method import Method
from viscometer.engine.method_description import DYNAMIC, KINEMATIC, Adjustment
from viscometer.engine.point_list import Points
from viscometer.engine.rig import LoadedRig
from viscometer.engine.words import Words
from viscometer.glass.method import calibrant, checks, dilution, inputs, intrinsic, model
from viscometer.glass.method.columns import COLUMNS, GlassLayout, GlassRun, needs, read_layout
from viscometer.glass.method.effects import EFFECTS
from viscometer.glass.method.exercise import EXERCISE
from viscometer.glass.method.plots import glass_plots
from viscometer.glass.method.rig import GlassRig
from viscometer.glass.method.steps import STEPS, SYMBOLS
from viscometer.glass.method.tube_constant import TUBE_CONSTANT
from viscometer.glass.viscosity_index import derive_index
from viscometer.pages.blocks import Picture
from viscometer.pages.templates import sketched
from viscometer.problems import Problem
from viscometer.tables import units
from viscometer.uncertainty.dual import Array

WORDS: Words = {
    # The rig
    "tube.#": "Tube {}",
    "tube.#.serial": "Serial number of tube {}",
    "tube.#.type": "Kind of tube {}",
    "tube.#.constant": "Constant of tube {}",
    "tube.#.constant.readings": "Constant of tube {}: readings of the calibration",
    "tube.#.constant.reference_viscosity": "Constant of tube {}: viscosity of the reference liquid",
    "tube.#.calibrant": "Liquid that calibrates tube {}",
    "tube.#.reference_viscosity": "Viscosity of the liquid that calibrates tube {}",
    "tube.#.kinetic_energy": "Kinetic-energy coefficient of tube {}",
    "tube.#.gravity": "Gravity where tube {} was calibrated",
    "samples.*.temperature_coefficient": "Temperature coefficient of {}",
    "samples.*.mark_houwink": "Mark-Houwink constants of {}",
    "samples.*.mark_houwink.K": "Mark-Houwink K of {}",
    "samples.*.mark_houwink.a": "Mark-Houwink exponent of {}",
    "samples.*": "Sample {}",
    # The sheet
    "sample": "Sample",
    "tube": "Serial number of the tube",
    "temperature": "Temperature of the bath",
    "time": "Flow time",
    "density": "Density of the sample",
    "certified": "Certified kinematic viscosity",
    "concentration": "Concentration",
    "solvent.#.@": "Solvent, row {}: {}",
    "solvent.@": "Solvent: {}",
    "quoted_temperature": "Temperature at which the result is quoted",
    "temperature_coefficient": "Temperature coefficient of the sample",
    "at.coefficient": "Change of viscosity to the nominal temperature",
    "at.expansion": "Expansion of the sample to the nominal temperature",
}

HELP: Words = {
    "gravity": "In your laboratory. It counts only if a tube's own gravity is given too.",
    "tube.#.serial": "With several tubes, each row of the sheet names its tube by this.",
    "tube.#.type": "It tells how much the filling and a tilt can matter.",
    "tube.#.constant": "Copy it from the certificate, with its expanded uncertainty.",
    "tube.#.calibrant": "In place of a constant: a liquid on the same sheet, such as water.",
    "tube.#.reference_viscosity": "How well it is known. For water, u is 0.17 %.",
    "samples.*.mark_houwink.K": "As published for this solvent, with M in g/mol.",
    "samples.*.mark_houwink.a": "From the same source as K.",
    "tube.#.kinetic_energy": "Only if the maker gives one. It matters for short flow times.",
    "tube.#.gravity": "As on the certificate, if it is given there.",
    "samples.*.temperature_coefficient": "How fast it thins as it warms. For water it is known.",
}


_MOST_TUBES = 4


def sketch(rig: LoadedRig[GlassRig]) -> Picture:
    """An Ubbelohde tube, over the first few tubes of the register with their constants."""
    x, register = rig.nominal(), rig.settings.tube
    tubes = [
        (tube.serial, x.get(f"tube.{number}.constant"))
        for number, tube in enumerate(register[:_MOST_TUBES], start=1)
    ]
    caption = (
        f"{rig.name}: a glass capillary viscometer, drawn as an Ubbelohde tube. The flow time is "
        "that in which the liquid's surface falls from the upper mark to the lower."
    )

    return sketched("glass/method", caption, tubes=tubes, more=len(register) - len(tubes))


def screen(run: GlassRun) -> None:
    checks.screen_readings(run)
    calibrant.calibrate(run)
    dilution.screen(run)
    checks.screen_samples(run)


def derive(job: Points, used: Array) -> Iterator[Derived | Problem]:
    """The rows of a dilution series are not one liquid, and so have no viscosity index."""
    in_series = np.isfinite(job.column("relative_viscosity")[used]).any()

    return intrinsic.derive(job, used) if in_series else derive_index(job, used)


GLASS = Method[GlassRig, GlassLayout](
    name="glass-capillary",
    title="Flow time in a glass capillary viscometer",
    schema=GlassRig,
    records=(TUBE_CONSTANT,),
    template=resources.files(__package__) / "glass-capillary.toml",
    columns=COLUMNS,
    words=WORDS,
    help=HELP,
    sketch=sketch,
    subject="sample",
    phase="liquid",
    check_causes="a dirty tube, the bath's temperature, an aged liquid, or a wrong constant",
    labels=("tube",),
    repeats="time",
    needs=needs,
    layout=read_layout,
    screen=screen,
    inputs=inputs.readings,
    model=model.model_of,
    check=checks.check,
    correct=liquids.correct,
    derive=derive,
    steps=STEPS,
    symbols=SYMBOLS,
    results=(KINEMATIC, DYNAMIC),
    exported={"time": units.TIME, "density": units.DENSITY},
    effects=EFFECTS,
    adjustments=(
        Adjustment("kinetic_term", 0.0, "the liquid's kinetic energy"),
        Adjustment("gravity_ratio", 1.0, "the difference in gravity from the tube's calibration"),
    ),
    dominant=("tube.*.constant",),
    # An oil changes by half a per cent within this.
    same_state={"temperature": 0.1 + 1e-9},
    plots=glass_plots,
    exercise=EXERCISE,
)
