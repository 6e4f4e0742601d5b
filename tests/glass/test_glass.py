"""Glass capillary viscometers. The cases' expected values are from GTC."""

import json
import math
import os

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI

import viscometer as vm
from tests.support import CASES, ROOT, codes, contributions, near, reduce_case, sheet_codes
from viscometer.glass import kinematic_viscosity

RIG = """format = 1
method = "glass-capillary"
[[tube]]
serial = "A-100"
constant = { value = "0.1 mm^2/s^2", u = "0.2 %" }
[[tube]]
serial = "B-200"
constant = { value = "0.1 mm^2/s^2", u = "0.2 %" }
kinetic_energy = "100 mm^2 s"
[readings]
time = { u = "0.1 s" }
temperature = { u = "0.02 K" }
"""
OIL = '[samples.oil]\ntemperature_coefficient = "4 %/K"\n'
HEADER = "sample,tube,temperature [C],time [s]\n"


def reduce(rows, rig=RIG + OIL, header=HEADER, **options):
    return vm.reduce((header + rows).encode(), rig.encode(), **options)


@pytest.mark.parametrize("name", ["glass", "glass-calibrated", "glass-water"])
def test_case(name):
    result = reduce_case(CASES / name)
    expected = json.loads((CASES / name / "expected.json").read_text("utf-8"))["points"]

    for found, wanted in zip(result.to_dict()["points"], expected, strict=True):
        for key in {"kinematic_viscosity", "viscosity"} & set(wanted):
            assert found[key]["value"] == near(wanted[key]["value"], 2e-5)
            assert found[key]["u"] == near(wanted[key]["u"], 0.02)
        if "warns" in wanted:
            assert [warning["code"] for warning in found["warnings"]] == wanted["warns"]
            assert (found["viscosity"] is None) == ("viscosity" not in wanted)
        if "reference" in wanted:
            assert found["reference"]["value"] == near(wanted["reference"], 2e-5)


@pytest.mark.parametrize("name", ["glass", "glass-calibrated", "glass-water"])
def test_all_that_other_methods_have(name):
    result = reduce_case(CASES / name, combine=True, at=["20.5 C", "25.5 C", "39.5 C"])

    assert result.monte_carlo("1", draws=20_000).low < result.table["kinematic_viscosity"]["1"]
    assert vm.verify(result.to_bytes(".json")).verified
    assert "mm²/s" in result.to_bytes(".html").decode()
    assert "kinematic_viscosity [cSt]" in result.to_bytes(".csv", unit="cSt").decode()
    assert "viscosity [cP]" in result.to_bytes(".csv", unit="cP").decode()
    assert result.to_bytes(".xlsx") and b"inematic viscosity" in result.to_bytes(".xml")


def test_the_first_real_reading_of_water_is_flagged():
    result = vm.reduce(ROOT / "runs/water.csv")

    assert [codes(result, point) for point in "123"] == [["far-from-reference"], [], []]


def test_makers_worked_examples():
    assert kinematic_viscosity(180, 0.01, 97.2) == near(1.797, 1e-12)
    assert kinematic_viscosity(40, 0.01, 2.88) == near(0.3982, 1e-12)
    assert kinematic_viscosity(1, 0.2936, gravity_ratio=9.78 / 9.83) == near(0.29211, 2e-5)


def test_a_mean_keeps_one_constants_uncertainty_and_two_tubes_reduce_it():
    own = math.hypot(0.1 / 400, 0.04 * 0.02)

    for rows, shared in (
        ("oil,A-100,40,400\n" * 10, 0.002),
        ("oil,A-100,40,400\noil,b-200,40,400\n" * 5, 0.002 / math.sqrt(2)),
    ):
        (mean,) = reduce(rows).combined()
        found = mean.results["kinematic_viscosity"]

        assert found.u / found.value == near(math.hypot(shared, own / math.sqrt(10)), 1e-3)
        assert mean.viscosity is None


def test_the_temperatures_term_from_a_second_temperature():
    """Walther's line for 32 and 5.4 mm²/s has A = 9.530815 and B = 3.746578."""
    result = reduce("oil,A-100,40,320\noil,A-100,100,54\n", RIG)
    below, above = (
        10**10 ** (9.530815 - 3.746578 * math.log10(313.15 + d)) - 0.7 for d in (-0.1, 0.1)
    )

    assert contributions(result, "1")["temperature"] == near(
        32e-6 * 0.02 * math.log(below / above) / 0.2, 1e-3
    )
    assert sheet_codes(result) == ["unassessed-effect"]
    assert sheet_codes(reduce("oil,A-100,40,320\n", RIG)) == [
        "no-temperature-term",
        "unassessed-effect",
    ]


def test_at_a_nominal_temperature():
    result = reduce(
        "oil,A-100,40.5,400\nwater,A-100,20.5,9.915\noil,A-100,45,400\n", at=["20 C", "40 C"]
    )

    assert result.table["kinematic_viscosity"]["1"] == near(40e-6 * math.exp(0.02), 1e-9)
    assert result.table["kinematic_viscosity"]["2"] == near(1.0034e-6, 2e-4)
    assert codes(result, "3") == ["far-from-nominal"]


def test_a_certified_oil_is_checked():
    header = HEADER.replace("\n", ",certified [cSt]\n")
    result = reduce("oil,A-100,40,400,40.1 ± 0.05\noil,A-100,40,400,41\n", header=header)

    assert [codes(result, point) for point in "12"] == [[], ["far-from-reference"]]
    assert -1 < result.table["en"]["1"] < 0


def test_an_instruments_error_cancels_between_calibration_and_use(case):
    shared = '[instruments.time]\nfactor = { u = "1 %" }\n'
    shared += '[instruments.temperature]\nzero = { u = "0.1 K" }\n'
    result = reduce_case(case("glass-calibrated", ("rig.toml", "", shared)))
    relative = contributions(result) / result.table["kinematic_viscosity"].iloc[0]

    assert relative["instruments.time.factor"] < 1e-12
    assert relative["instruments.temperature.zero"] == near(0.1 * (0.026 - 0.0243), 0.05)


def test_a_tube_calibrated_with_a_certified_liquid(case):
    folder = case(
        "glass-calibrated",
        ("water.csv", "time_3 [s]", "time_3 [s],certified [mm2/s]"),
        ("water.csv", "water,20,334.1,334.4,334.3", "solution,20,500,500,500,2.5"),
    )

    assert vm.calibrate(folder / "water.toml").ufloats()["constant"].nominal_value == near(
        5e-9, 1e-12
    )
    assert reduce_case(folder).table["kinematic_viscosity"].iloc[0] == near(5e-9 * 612.65, 1e-12)


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("oil,A-10,40,400", "no tube 'A-10'. Did you mean 'A-100'"),
        ("oil,,40,400", "the tube is missing"),
        ("oil,A-100,40,0", "0 s is not above zero"),
        ("oil,A-100,40,-3", "-3 s is not above zero"),
        ("oil,B-200,40,20", "kinetic-energy term is 12 % of C t"),
    ],
)
def test_rows_that_are_rejected(row, cause):
    (rejection,) = reduce(f"oil,A-100,40,400\n{row}\n").rejected

    assert cause in rejection.message


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"0.1 mm^2/s^2"', "0.1", "tube.1.constant: the unit is missing"),
        ("B-200", "a-100", "twice"),
    ],
)
def test_rigs_that_are_refused(old, new, cause):
    with pytest.raises(vm.InputError, match=cause):
        vm.load_rig(RIG.replace(old, new).encode())


def test_a_liquid_on_a_gas_rig_is_pointed_here():
    rig = CASES / "air-tube/rig.toml"
    sheet = (
        "gas,dp [Pa],flow [ml/s],barometer [bar],temperature [C]\nwater,20,1,1,20\noil,20,1,1,20\n"
    )

    assert ["glass-capillary" in r.message for r in vm.reduce(sheet.encode(), rig).rejected] == [
        True
    ] * 2
    with pytest.raises(vm.InputError, match="glass-capillary"):
        vm.reduce(CASES / "glass/sheet.csv", rig)


def test_simulated_sheets_and_the_template(tmp_path, cli):
    vm.init(tmp_path)
    rig = tmp_path / "calibration/glass-capillary.toml"
    made = vm.simulate(rig, "water", ["20 C", "30 C"])
    table = vm.reduce(made.sheets[0], rig).table
    given = cli(
        "simulate",
        rig,
        "--sample",
        "oil",
        "--temperatures",
        "40C",
        "--viscosity",
        "2 cSt",
        "--format",
        "json",
    )

    assert list(table["kinematic_viscosity"]) == near(list(made.key["kinematic_viscosity"]), 0.002)
    assert given.json["key"][0]["kinematic_viscosity"] == near(2e-6, 1e-12)
    assert (tmp_path / "runs/glass-capillary.xlsx").exists()


@pytest.mark.coverage
def test_the_interval_covers():
    """Each row has its own tube's error, bath's error and timings. Water is CoolProp's."""
    random, runs = np.random.default_rng(16), int(os.environ.get("COVERAGE_RUNS", 1000))

    def water(temperature):
        return PropsSI("V", "T", temperature, "P", 101325, "Water") / PropsSI(
            "D", "T", temperature, "P", 101325, "Water"
        )

    constant = random.normal(0.003e-6, 0.003e-6 * 0.001, runs)
    time = water(random.normal(298.15, 0.05, runs)) / constant + random.normal(0, 0.1, runs)
    frame = pd.DataFrame({f"time_{n} [s]": time + random.normal(0, 0.15, runs) for n in (1, 2, 3)})

    rig = (
        RIG.replace("0.1 mm^2/s^2", "0.003 mm^2/s^2")
        .replace("0.2 %", "0.1 %")
        .replace("0.02 K", "0.05 K")
    )
    constants = {"sample": "water", "tube": "A-100", "temperature": "25 C"}
    table = vm.reduce(frame, rig.encode(), constants=constants).table
    covered = np.mean((table["kinematic_viscosity"] - water(298.15)).abs() <= table["kinematic_U"])

    print(f"glass: {covered:.1%} of {runs} runs")
    assert 0.92 <= covered <= 0.98


def test_mistyped_timing_is_told():
    header = "sample,tube,temperature [C],time 1 [s],time 2 [s],time 3 [s]\n"

    assert "timings-disagree" in codes(reduce("oil,A-100,40,300,390,300.2\n", header=header), 1)


@pytest.mark.parametrize(("unit", "is_doubted"), [("mm^2/s", False), ("m^2/s", True)])
def test_tube_constant_from_a_wrong_unit_is_doubted(tmp_path, unit, is_doubted):
    rig = RIG.replace('{ value = "0.1 mm^2/s^2", u = "0.2 %" }', '{ record = "tube.toml" }', 1)
    files = {
        "rig.toml": rig + OIL,
        "tube.toml": 'format = 1\nkind = "tube-constant"\nreadings = "tube.csv"\n',
        "tube.csv": f"sample,temperature [C],time [s],certified [{unit}]\noil,40,300,30\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-8")

    result = vm.reduce((HEADER + "oil,A-100,40,300\n").encode(), tmp_path / "rig.toml")

    assert ("implausible" in sheet_codes(result)) == is_doubted
