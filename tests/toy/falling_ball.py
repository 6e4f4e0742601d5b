"""The smallest whole method: η = K t, for a liquid whose viscosity falls by 2 % a kelvin."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import numpy as np

from viscometer.problems import MethodCode
from viscometer.reduction.method import Exercise, Method, Truth
from viscometer.reduction.readings import reading
from viscometer.rigs.description import Step
from viscometer.rigs.documents import Section, default
from viscometer.rigs.quantities import Spread, Stated, amount, quantity, spread
from viscometer.rigs.rig_file import Limits, RigFile
from viscometer.tables import units
from viscometer.tables.headers import Column
from viscometer.tables.run_sheet import POINT, Need
from viscometer.uncertainty.inputs import Inputs

QUICK_FALL = MethodCode("quick-fall")


class BallReadings(Section):
    fall: Annotated[Spread | None, spread(units.TIME)] = None
    temperature: Annotated[Spread | None, spread(units.TEMPERATURE)] = None


class BallLimits(Limits):
    quick_fall: Annotated[float, amount(units.TIME)] = default("30 s")


class BallRig(RigFile):
    constant: Annotated[Stated, quantity(units.PRESSURE)]
    readings: BallReadings = default({})
    limits: BallLimits = default({})


@dataclass
class BallLayout:
    readings = ("fall", "temperature")
    alternatives = ()


def model(x):
    viscosity = np.abs(x["constant"] * x["fall"])

    return {"temperature": x["temperature"], "speed": 0.1 / x["fall"], "viscosity": viscosity}


def check(run):
    is_quick = run.sheet.numbers["fall"] < run.rig.settings.limits.quick_fall
    run.flag(QUICK_FALL, is_quick, lambda row: "Take a lighter ball.")


def correct(run, nominal):
    def move(x, steps):
        return {"nominal_factor": 1 + np.expm1(0.02 * (steps["temperature"] - x["at.temperature"]))}

    nominal.apply(run.alive, Inputs(), move)


def truth(liquid, temperature, pressure, given):
    return Truth(liquid, temperature, pressure, np.full(temperature.shape, given), "as given")


def true_readings(rig, truth, faults):
    return {"fall": truth.viscosity / rig.nominal()["constant"], "temperature": truth.temperature}


BALL = Method(
    name="falling-ball",
    title="Time of fall of a ball",
    schema=BallRig,
    template=Path(__file__).with_name("falling-ball.toml"),
    columns=(
        POINT,
        Column("liquid"),
        Column("fall", (units.TIME,), reading="fall", everyday=("falltime",)),
        Column("temperature", (units.TEMPERATURE,), reading="temperature"),
    ),
    subject="liquid",
    needs=lambda rig: [Need("the readings", (BallLayout.readings,))],
    layout=lambda rig, sheet: BallLayout(),
    inputs=lambda run, rows: Inputs(
        tuple(each for name in run.layout.readings for each in reading(run, name, rows))
    ),
    model=lambda run, rows: model,
    check=check,
    remarks={QUICK_FALL: "The ball fell too fast to be timed well."},
    correct=correct,
    steps=(
        Step("speed", "Speed", "v = s / t", "mm/s", 1e-3),
        Step("viscosity", "η", "K t", "Pa s"),
    ),
    exported={"speed": units.Kind("speed", "m/s", "m/s", {"m/s": 1.0})},
    exercise=Exercise(
        columns=lambda rig: {"fall": "s", "temperature": "degC"},
        truth=truth,
        readings=true_readings,
        faults=(),
        swapped=lambda rig: "fall",
    ),
)
