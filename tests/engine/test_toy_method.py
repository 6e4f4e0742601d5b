"""A method is one entry: this falling ball is defined here alone, and gets all that others get.

η = K t, for a liquid whose viscosity falls by 2 % a kelvin.
"""

import csv
import io
import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pytest

import viscometer as vm
from tests.support import codes, near
from viscometer.methods import METHODS
from viscometer.reduction.method import Method
from viscometer.reduction.readings import reading
from viscometer.rigs.description import Step
from viscometer.rigs.documents import Section, default
from viscometer.rigs.quantities import Spread, Stated, amount, quantity, spread
from viscometer.rigs.rig_file import Limits, RigFile
from viscometer.tables import units
from viscometer.tables.headers import Column
from viscometer.tables.run_sheet import Need
from viscometer.uncertainty.inputs import Inputs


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
    run.flag("quick-fall", is_quick, lambda row: "Take a lighter ball.")


def correct(run, nominal):
    def move(x, steps):
        return {"nominal_factor": 1 + np.expm1(0.02 * (steps["temperature"] - x["at.temperature"]))}

    nominal.apply(run.alive, Inputs(), move)


BALL = Method(
    name="falling-ball",
    schema=BallRig,
    columns=(
        Column("liquid"),
        Column("fall", (units.TIME,), reading="fall"),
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
    correct=correct,
    steps=(
        Step("speed", "Speed", "v = s / t", "mm/s", 1e-3),
        Step("viscosity", "η", "K t", "Pa s"),
    ),
    exported={"speed": units.Kind("speed", "m/s", "m/s", {"m/s": 1.0})},
)

RIG = b"""format = 1
method = "falling-ball"
constant = { value = "0.001 Pa", u = "1 %" }
readings = { fall = { u = "0.5 s" }, temperature = { u = "0.1 K" } }
limits = { quick-fall = "45 s" }
"""
SHEET = b"liquid,fall [s],temperature [C]\nsyrup,50,20\nsyrup,50,20\noil,40,21\n"


@pytest.fixture(autouse=True)
def listed(monkeypatch):
    monkeypatch.setitem(METHODS, BALL.name, BALL)


def test_it_reduces_with_its_own_reading_and_limit():
    result = vm.reduce(SHEET, RIG)

    assert list(result.table["viscosity"]) == near([0.05, 0.05, 0.04], 1e-12)
    assert result.table["u"]["1"] == near(0.05 * math.hypot(0.01, 0.01), 1e-9)
    assert [codes(result, point) for point in "123"] == [[], [], ["quick-fall"]]


def test_it_combines():
    syrup, oil = vm.reduce(SHEET, RIG).combined()

    assert (syrup.subject, oil.points) == ("syrup", ("3",))
    assert syrup.viscosity.u == near(0.05 * math.hypot(0.01, 0.01 / math.sqrt(2)), 1e-9)


def test_it_corrects_to_a_nominal_temperature():
    oil = vm.reduce(SHEET, RIG, at="20 C").table.loc["3"]

    assert oil["viscosity"] == near(0.04 * math.exp(0.02), 1e-12)
    assert oil["u"] / oil["viscosity"] == near(math.hypot(0.01, 0.0125, 0.002), 1e-9)


def test_it_reports_and_verifies():
    result = vm.reduce(SHEET, RIG, at="20 C", combine=True)
    result.monte_carlo("1", draws=2000)
    page = result.to_bytes(".html").decode()
    header = next(csv.reader(io.StringIO(vm.reduce(SHEET, RIG).to_bytes(".csv").decode())))

    assert "syrup" in page and "v = s / t" in page and "turbulent" not in page
    assert {"liquid", "speed [m/s]"} <= set(header)
    assert result.to_bytes(".xlsx").startswith(b"PK")
    assert vm.verify(result.to_bytes(".json")).verified


def test_its_rig_knows_no_other_methods_keys():
    with pytest.raises(vm.InputError, match="unknown key 'limb'"):
        vm.load_rig(RIG.replace(b"fall =", b"limb =", 1))
