"""A method takes a module, a rig template and an entry in METHODS, and gets all that others get."""

import csv
import io
import math

import openpyxl
import pytest

import viscometer as vm
from tests.support import codes, near
from tests.toy.falling_ball import BALL
from viscometer.api.sheets import first_look
from viscometer.methods import METHODS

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


def test_a_new_lab_gets_its_rig_and_a_blank_sheet(tmp_path):
    vm.init(tmp_path)
    blank = openpyxl.load_workbook(tmp_path / "runs/falling-ball.xlsx").active
    *_, header = blank.values

    assert (tmp_path / "calibration/falling-ball.toml").read_bytes() == BALL.template.read_bytes()
    assert header == ("point", "liquid", "fall [s]", "temperature [degC]", "note")


def test_its_readings_are_simulated(cli, tmp_path):
    sheet = tmp_path / "sheet.csv"
    options = ("--sample", "syrup", "--temperatures", "20C", "--viscosity", "0.2 Pa s")
    cli("simulate", BALL.template, *options, "-o", sheet)

    # The time of 200 s is read to 0.25 %, and the constant is known to 1 %.
    assert list(vm.reduce(sheet, BALL.template).table["viscosity"]) == near([0.2], 0.04)


def test_its_everyday_header_is_read_and_its_sheet_is_recognised():
    sheet = SHEET.replace(b"fall [s]", b"Fall time (s)")

    assert list(vm.reduce(sheet, RIG).table["viscosity"]) == near([0.05, 0.05, 0.04], 1e-12)
    assert first_look("a.csv", {"a.csv": sheet}).method == "falling-ball"


def test_its_customer_is_told_of_its_warning():
    report = vm.reduce(SHEET, RIG).test_report().decode()

    assert "Point 3: The ball fell too fast to be timed well." in report
