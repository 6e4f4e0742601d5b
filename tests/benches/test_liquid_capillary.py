"""A liquid that is driven through a tube, against worked figures and a forward model of its own."""

import json
import tomllib
from math import pi
from pathlib import Path

import numpy as np
import pytest
from GTC import ureal
from scipy.integrate import quad
from scipy.optimize import brentq

import viscometer as vm
from viscometer.api.sheets import first_look

CASES = Path(__file__).parents[1] / "cases" / "liquids"
RIG = (CASES / "constant-head" / "rig.toml").read_text("utf-8")
WATER, G = 1.003395e-6, 9.80665  # IAPWS, at 20 °C
STEADY = "sample,temperature [C],head [cm],volume [mL],time [s]\n"
FALLING = "sample,temperature [C],head_start [cm],head_end [cm],volume [mL],time [s]\n"
WEIGHED = "sample,temperature [C],head [cm],mass [g],time [s]\n"


@pytest.fixture
def reduce(tmp_path):
    def reduced(sheet, rig=RIG, **options):
        (tmp_path / "sheet.csv").write_text(sheet, "utf-8")
        (tmp_path / "rig.toml").write_text(rig, "utf-8")

        return vm.reduce(tmp_path / "sheet.csv", tmp_path / "rig.toml", **options)

    return reduced


def flow(head, viscosity=WATER, bore=1e-3, length=0.2, m=1.14):
    """Balance the head against Darcy's friction and the entrance's loss."""

    def left(speed):
        return G * head - 32 * viscosity * length * speed / bore**2 - m * speed**2

    return brentq(left, 0, 100, xtol=1e-14) * pi * bore**2 / 4


def fall(start, end, area, **tube):
    return quad(lambda head: area / flow(head, **tube), end, start)[0]


@pytest.mark.parametrize("case", ["constant-head", "falling-head"])
def test_the_cases(case):
    table = vm.reduce(CASES / case / "sheet.csv", CASES / case / "rig.toml").table
    points = json.loads((CASES / case / "expected.json").read_text("utf-8"))["points"]

    for name in ("viscosity", "kinematic_viscosity"):
        assert list(table[name]) == pytest.approx([p[name]["value"] for p in points], rel=2e-4)


def test_the_uncertainty_is_that_of_gtc(reduce):
    tube = tomllib.loads(RIG)["ends"]
    bore, length = ureal(1e-3, 3e-6), ureal(0.2, 5e-4)
    head, rate = ureal(0.3, 5e-4), 40e-6 / ureal(120, 0.2)
    term = pi * bore**4 * G * head / (128 * rate) - tube["kinetic_energy"] * rate / (8 * pi)

    table = reduce(STEADY + "water,20,30,40,120").table

    assert table["kinematic_u"].iloc[0] == pytest.approx((term / length).u, rel=1e-6)


@pytest.mark.parametrize(
    "sheet",
    [
        STEADY + "x,20,30,33.45204,100",
        FALLING + "x,20,30,10,62.831853,301.2751",
        "sample,temperature [C],dp [Pa],flow [mL/s],density [g/mL]\nx,20,2941.995,0.3345204,1",
        "Liquid: x\nT = 20 °C\nV = 33.45204 mL\nm = 1.14\n\nh, cm;t1, s;t2, s\n30;99,9;100,1",
        "Liquid: x\nTemperature: 20 °C\n\n"
        '"h, cm",V (mL),t1 (s),t2 (s),t3 (s)\n30,33.45204,99.9,100,100.1',
    ],
)
def test_the_worked_figures(reduce, sheet):
    assert reduce(sheet).table["kinematic_viscosity"].iloc[0] == pytest.approx(1.0034e-6, rel=1e-6)


def test_a_density_from_the_rig(reduce):
    rig = RIG + '[samples.Oil]\ndensity = "0.8 g/cm^3"'
    table = reduce(WEIGHED + f"oil,20,30,{8e7 * flow(0.3, 1e-5)},100", rig).table

    assert table["viscosity"].iloc[0] == pytest.approx(8e-3)


@pytest.mark.parametrize(
    ("sheet", "bore", "words"),
    [
        (FALLING + "water,20,10,30,62.8,301", "1 mm", "the head must fall"),
        (WEIGHED + "oil,20,30,40,120", "1 mm", "needs the density of oil"),
        (WEIGHED + "water,20,40,52.3,120", "0.5 mm", "radius as its diameter"),
        (WEIGHED + "water,20,10,14,120", "0.5 mm", "radius as its diameter"),
        (FALLING + "water,20,40,30,31.4,81.9", "0.5 mm", "radius as its diameter"),
        (STEADY + "water,20,200,190,100", "1 mm", "Reynolds number"),
    ],
)
def test_bad_input_is_named(reduce, sheet, bore, words):
    try:
        result = reduce(sheet, RIG.replace('"1 mm"', f'"{bore}"'))
        problems = result.rejected or result.point_warnings()
        said = " ".join(each.message for each in problems)
    except vm.InputError as error:
        said = str(error)

    assert words in said


def test_solving_finds_the_head_that_a_drop_holds_back(reduce):
    rows = [f"water,20,{h},{1e8 * flow(h / 100 - 0.007)},100" for h in (10, 20, 30, 40)]
    result = reduce(STEADY + "\n".join(rows), solve="instruments.head.zero")

    assert result.combined()[0].results["kinematic_viscosity"].value == pytest.approx(
        WATER, rel=1e-5
    )


@pytest.mark.parametrize(
    ("headers", "is_driven"),
    [
        ("h (cm),V (mL),t (s)", True),
        ("dp [Pa],flow [mL/s],temperature [C]", False),
        ("sample,temperature [C],time [s],volume [mL]", False),
    ],
)
def test_only_its_own_sheets_are_guessed(headers, is_driven):
    sheet = f"{headers}\n{','.join('1' for _ in headers.split(','))}\n".encode()

    assert (first_look("a.csv", {"a.csv": sheet}).method == "liquid-capillary") == is_driven


@pytest.mark.coverage
@pytest.mark.parametrize("is_falling", [False, True])
def test_the_interval_covers(reduce, is_falling):
    """Each row is measured on a tube of its own, which errs as the rig file says that it may."""
    random, count = np.random.default_rng(1), 600
    rig = RIG + 'volume = { u = "0.3 mL" }\ntemperature = { u = "0.3 K" }'
    rows = []

    for bore, length, start, end, volume, time, warmth in random.standard_normal((count, 7)):
        tube = {"bore": 1e-3 + 3e-6 * bore, "length": 0.2 + 5e-4 * length}
        tube["viscosity"] = WATER * np.exp(-0.0243 * 0.3 * warmth)

        heads = [30 + 0.05 * start, 10 + 0.05 * end][: 1 + is_falling]
        taken = fall(0.3, 0.1, 3e-4, **tube) if is_falling else 60e-6 / flow(0.3, **tube)
        rows.append(
            ",".join(map(str, ["water", 20, *heads, 60 + 0.3 * volume, taken + 0.2 * time]))
        )

    table = reduce((FALLING if is_falling else STEADY) + "\n".join(rows), rig).table
    covered = np.mean(np.abs(table["kinematic_viscosity"] - WATER) <= table["kinematic_U"])
    print(f"coverage {covered:.3f}")

    assert 0.92 <= covered <= 0.98
