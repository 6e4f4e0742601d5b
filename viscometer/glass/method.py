"""The glass-capillary method, with its effects, steps, plots, exercise and words."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from importlib import resources
from itertools import islice

import numpy as np

from viscometer.glass import checks, dilution, intrinsic, model
from viscometer.glass.calibration import TUBE_CONSTANT, calibrate, doubt_step_up, serving
from viscometer.glass.effects import EFFECTS
from viscometer.glass.model import (
    COLUMNS,
    GlassLayout,
    GlassRig,
    GlassRun,
    as_timed,
    folded,
    needs,
    read_layout,
)
from viscometer.glass.viscosity_index import derive_index
from viscometer.pages.blocks import Block, Picture, Plot, Text
from viscometer.pages.html import sketched
from viscometer.problems import InputError, Problem
from viscometer.reduction.derived import Derived
from viscometer.reduction.method import Exercise, Method, Truth
from viscometer.reduction.points import Point, Points
from viscometer.rigs.description import DYNAMIC, KINEMATIC, Adjustment, Step, Symbol, Words
from viscometer.rigs.rig import LoadedRig
from viscometer.rigs.rig_file import serials_of
from viscometer.samples import liquids
from viscometer.samples.liquids import DYNAMIC_STEP, liquid_truth
from viscometer.samples.plots import (
    MOST_SUBJECTS,
    PlotPoints,
    in_order,
    plot_by_temperature,
    worth_plotting,
)
from viscometer.tables import units
from viscometer.tables.rivals import Label, OfTheRig
from viscometer.tables.table import Table
from viscometer.tables.units import Unit
from viscometer.uncertainty.dual import Array, column, positive_root

# How the glass viscometer's steps are shown.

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


# Each sample's results: against temperature where that varies, and otherwise point by point.

_OTHER_TEMPERATURE = 1.0  # K, beyond which two baths were meant to differ


def glass_plots(job: Points, wanted: Unit | None) -> Iterator[Block]:
    """A plot of each sample that has several points, or else one of all the points."""
    several, unit = worth_plotting(job), KINEMATIC.shown_in(wanted)
    samples = several or {"All samples": np.arange(len(job))}

    for name, rows in islice(samples.items(), MOST_SUBJECTS):
        reference = job.column("reference")[rows]
        points = PlotPoints(job, name, rows, unit, reference, "the reference", (), KINEMATIC)

        if several and np.ptp(points.column("temperature")) > _OTHER_TEMPERATURE:
            draw, how = plot_by_temperature, "against temperature"
        else:
            draw, how = in_order, "point by point"

        yield Plot(partial(draw, points), points.caption(f"kinematic viscosity {how}"))

    if len(samples) > MOST_SUBJECTS:
        yield Text(
            f"Only the first {MOST_SUBJECTS} samples with several points are plotted.", "note"
        )


# The flow times that a glass viscometer would show for a liquid of known viscosity.

_TIMINGS = ("time_1", "time_2")


def readings(rig: LoadedRig[GlassRig], truth: Truth, faults: Mapping[str, int]) -> dict[str, Array]:
    """Find the flow times in the rig's first tube."""
    if truth.flow is not None:
        raise InputError("a glass viscometer has no flow to set.", "Leave it out.")

    x = rig.nominal()
    if "tube.1.constant" not in x:
        raise InputError("the first tube has no constant to make flow times from.", "Give it one.")

    time = positive_root(
        lambda t, wanted: as_timed("tube.1", {**x, "time": t}) - wanted,
        truth.viscosity / x["tube.1.constant"],
        truth.viscosity,
    )

    return {"temperature": truth.temperature, **dict.fromkeys(_TIMINGS, column(time))}


EXERCISE = Exercise[GlassRig](
    columns=lambda rig: {"temperature": "degC", **dict.fromkeys(_TIMINGS, "s")},
    truth=liquid_truth,
    readings=readings,
    faults=(),
    swapped=lambda rig: _TIMINGS[0],
    labels=lambda rig: {"tube": rig.settings.tube[0].serial},
)


# The glass-capillary method: its keys in words, its sketch, and the entry that joins its parts.

WORDS: Words = {
    # The rig
    "tube.#": "Tube {}",
    "tube.#.serial": "Serial number of tube {}",
    "tube.#.type": "Kind of tube {}",
    "tube.#.constant": "Constant of tube {}",
    "tube.#.constant.readings": "Constant of tube {}: readings of the calibration",
    "tube.#.constant.reference_viscosity": "Constant of tube {}: viscosity of the reference liquid",
    "tube.#.constant.reference_viscosity_#": "Constant of tube {}: viscosity of liquid {}",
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
    "certified_temperature": "Temperature at which the certified value holds",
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

    return sketched("glass/sketch", caption, tubes=tubes, more=len(register) - len(tubes))


def givens(rig: LoadedRig[GlassRig], sheet: Table) -> Iterator[Label | OfTheRig]:
    """Give the tube of each row and its constant, which a further column may contradict."""
    serials, x = [tube.serial for tube in rig.settings.tube], rig.nominal()

    def identify(text: str) -> str:
        number = model.tube_number(rig.settings, text)
        return folded(serials[number - 1] if number else text)

    words = "tube viscometer viscosimeter viskosimeter capillary kapillare ubbelohde"
    known = serials_of(rig.settings.tube)
    yield Label("tube", words, identify, known, known[0] if len(known) == 1 else "")

    constants = {
        text: [
            x[key]
            for number, serial in enumerate(serials, start=1)
            if (key := f"tube.{number}.constant") in x
            and (len(known) == 1 or identify(text) == folded(serial))
        ]
        for text in {"", *sheet.texts.get("tube", ())}
    }
    words = "constant const konstante factor c k"
    yield OfTheRig("constant of the tube", words, model.CONSTANT, constants, by="tube")


def screen(run: GlassRun) -> None:
    checks.screen_readings(run)
    calibrate(run)
    dilution.screen(run)
    checks.screen_samples(run)


def check_together(points: Sequence[Point]) -> Iterator[Problem]:
    yield from checks.check_together(points)
    yield from doubt_step_up(points)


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
    givens=givens,
    serving=serving,
    screen=screen,
    relate=checks.relate_samples,
    inputs=model.readings,
    model=model.model_of,
    check=checks.check,
    check_together=check_together,
    withholding=("determinability",),
    remarks=checks.REMARKS,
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
