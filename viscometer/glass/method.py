"""The glass-capillary method, with its effects, steps, plots, exercise and words."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from importlib import resources
from itertools import islice

import numpy as np

from viscometer.fluids.liquids import pure_liquid
from viscometer.glass import checks, dilution, intrinsic, model
from viscometer.glass.calibration import TUBE_CONSTANT, calibrate
from viscometer.glass.model import (
    COLUMNS,
    GlassLayout,
    GlassRig,
    GlassRun,
    GlassTube,
    as_timed,
    folded,
    keys_of,
    needs,
    read_layout,
)
from viscometer.glass.viscosity_index import derive_index
from viscometer.pages.blocks import Block, Picture, Plot, Text
from viscometer.pages.html import sketched
from viscometer.problems import InputError, Problem, Remedy, RigKey
from viscometer.quality.effects import EffectStatus, Estimated, Settled, Unsettled
from viscometer.reduction.derived import Derived
from viscometer.reduction.loading import CalibrationRun, RunRecord
from viscometer.reduction.method import Exercise, Method, Truth
from viscometer.reduction.points import Points
from viscometer.rigs.description import DYNAMIC, KINEMATIC, Adjustment, Step, Symbol, Words
from viscometer.rigs.rig import LoadedRig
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

# The effects that can move a glass viscometer's result, and how large each could be.

_GRAVITY = (9.78, 9.83)  # m/s², from the equator to the poles
_FILLED_AT = 293.15  # K, where no calibration says otherwise
_HEAD_PER_KELVIN = 8e-5
_WATER_AND_OIL, _TWO_OILS = 5e-3, 5e-4
_TILT_IN_LINE, _TILT_SIDE_BY_SIDE = 2e-4, 3e-3  # for 1°, by how the two bulbs stand

_TYPE: Remedy = ("give the tube's kind, such as ", RigKey("type", '"ubbelohde"', "[[tube]]"))


@dataclass(frozen=True, eq=False)
class _Timings:
    """Some rows of one sample in one tube, with the run that calibrated the tube, if any."""

    run: GlassRun
    rows: Array
    tube: GlassTube
    calibration: CalibrationRun | None


def _by_tube(assess: Callable[[_Timings], EffectStatus], run: GlassRun) -> EffectStatus:
    """Assess an effect for each tube and sample. It is settled only if it is so for them all."""
    size, findings = np.zeros(len(run.sheet)), []

    for rows in (batch.rows for batch in run.batches if run.alive[batch.rows].any()):
        key, _ = keys_of(run, rows)
        tube = run.rig.settings.tube[int(key.removeprefix("tube.")) - 1]
        record = run.rig.records.get(f"{key}.constant")
        calibration = record.run if isinstance(record, RunRecord) else None

        findings.append(found := assess(_Timings(run, rows, tube, calibration)))
        if isinstance(found, Unsettled):
            size[rows] = found.size

    if ways := [each.way for each in findings if isinstance(each, Unsettled)]:
        return Unsettled(size, next(filter(None, ways), ""))

    settled = [each for each in findings if isinstance(each, Settled)]

    return Settled(settled[0].state, " ".join(dict.fromkeys(each.how for each in settled)))


def _kinetic_energy(timed: _Timings) -> EffectStatus:
    """Scale a maker's E of 97 mm² s at C = 0.01 mm²/s² by E ∝ (C d)^(−1/2), with d ∝ C^(1/4)."""
    if timed.tube.kinetic_energy:
        return Settled("corrected", "The rig gives the tube's kinetic-energy coefficient.")

    constant, time = (timed.run.steps[name][timed.rows] for name in ("constant", "time"))
    coefficient = 97e-6 * (constant / 1e-8) ** (-5 / 8)

    # A calibration takes up as much of the term as its own flow times had.
    taken_up = timed.calibration.mean_of("time") ** -3 if timed.calibration else 0.0

    return Unsettled(
        coefficient / constant * np.abs(time**-3 - taken_up),
        "give the maker's kinetic_energy for the tube",
    )


def _gravity(timed: _Timings) -> EffectStatus:
    given = [each.value for each in (timed.run.rig.settings.gravity, timed.tube.gravity) if each]

    if len(given) == 2:
        return Settled("corrected", "The rig gives gravity here and at the tube's calibration.")
    if timed.calibration:
        return Settled("negligible", "It cancels, since the tube was calibrated on site.")

    widest = max(abs(g - end) for g in given or _GRAVITY for end in _GRAVITY)

    return Unsettled(widest / min(_GRAVITY), "give gravity for both the laboratory and the tube")


def _filling(timed: _Timings) -> EffectStatus:
    if timed.tube.type == "ubbelohde":
        return Settled("negligible", "An Ubbelohde tube's head does not depend on its charge.")

    start = timed.calibration.mean_of("temperature") if timed.calibration else _FILLED_AT
    warming = timed.run.as_measured("temperature")[timed.rows] - start

    return Unsettled(_HEAD_PER_KELVIN * np.abs(warming), "" if timed.tube.type else _TYPE)


def _surface_tension(timed: _Timings) -> EffectStatus:
    """Assess surface tension. A certificate's constant is taken to have been found with oils."""
    calibrants = timed.calibration.subjects if timed.calibration else {""}
    is_water = _is_water(timed.run.subject(timed.rows[0]).name)
    kinds = {is_water, *map(_is_water, calibrants)}

    if kinds == {True}:
        return Settled("negligible", "It cancels for water in a tube that water has calibrated.")

    return Unsettled(_WATER_AND_OIL if len(kinds) > 1 else _TWO_OILS)


def _is_water(sample: str) -> bool:
    liquid = pure_liquid(sample) if sample else None

    return liquid is not None and liquid == pure_liquid("water")


def _tilt(timed: _Timings) -> EffectStatus:
    is_in_line = timed.tube.type in ("ubbelohde", "cannon-fenske")

    return Unsettled(
        _TILT_IN_LINE if is_in_line else _TILT_SIDE_BY_SIDE, "" if timed.tube.type else _TYPE
    )


EFFECTS = (
    Estimated("kinetic_energy", "the liquid's kinetic energy", partial(_by_tube, _kinetic_energy)),
    Estimated(
        "gravity",
        "a difference in gravity from the tube's calibration",
        partial(_by_tube, _gravity),
    ),
    Estimated("filling", "the charge's expansion after filling", partial(_by_tube, _filling)),
    Estimated(
        "surface_tension",
        "a surface tension unlike the calibrating liquid's",
        partial(_by_tube, _surface_tension),
    ),
    Estimated("tilt", "a tube that hangs 1° from upright", partial(_by_tube, _tilt)),
    Estimated("cleanliness", "a film that narrows the bore", is_checked=True),
)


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

    return sketched("glass/sketch", caption, tubes=tubes, more=len(register) - len(tubes))


def givens(rig: LoadedRig[GlassRig], sheet: Table) -> Iterator[Label | OfTheRig]:
    """Give the tube of each row and its constant, which a further column may contradict."""
    serials, x = [tube.serial for tube in rig.settings.tube], rig.nominal()

    def identify(text: str) -> str:
        number = model.tube_number(rig.settings, text)
        return folded(serials[number - 1] if number else text)

    words = "tube viscometer viscosimeter viskosimeter capillary kapillare ubbelohde"
    yield Label("tube", words, identify, serials, serials[0] if len(serials) == 1 else "")

    constants = {
        text: [
            x[key]
            for number, serial in enumerate(serials, start=1)
            if (key := f"tube.{number}.constant") in x
            and (len(serials) == 1 or identify(text) == folded(serial))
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
    screen=screen,
    inputs=model.readings,
    model=model.model_of,
    check=checks.check,
    check_together=checks.check_together,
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
