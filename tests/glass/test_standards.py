"""Certified liquids, as checks and as standards. The expected values are closed forms."""

import math
import re
import shutil

import numpy as np
import pytest

import viscometer as vm
from tests.support import CASES, near, sheet_codes

RIG = """format = 1
method = "glass-capillary"
[samples.oil]
temperature_coefficient = "4 %/K"
[samples.S30]
temperature_coefficient = "4 %/K"
[samples.S60]
temperature_coefficient = "4 %/K"
[readings]
time = { u = "0.05 s" }
temperature = { u = "0.005 K" }
[effects]
gravity = false
surface_tension = false
tilt = false
[[tube]]
serial = "A"
type = "ubbelohde"
"""
STATED = 'constant = { value = "0.1 mm^2/s^2", u = "0.1 %" }\n'
CORRECTED = '[instruments.temperature]\nzero = "-0.15 K"\n'
HEADER = "sample,temperature [C],time [s],certified [mm^2/s],certified_temperature [C]\n"


def check(rows, more=""):
    return vm.reduce((HEADER + rows).encode(), (RIG + STATED + more).encode())


@pytest.fixture
def calibrated(tmp_path):
    """Reduce 700 s of an oil, in a tube whose record has these rows."""

    def reduce(rows, record="", more=""):
        (tmp_path / "A.csv").write_text(HEADER + rows, "utf-8")
        head = 'format = 1\nkind = "tube-constant"\nreadings = "A.csv"\n'
        (tmp_path / "A.toml").write_text(head + record, "utf-8")
        (tmp_path / "rig.toml").write_text(f'{RIG}constant = {{ record = "A.toml" }}\n{more}')

        return vm.reduce(b"sample,temperature [C],time [s]\noil,40,700\n", tmp_path / "rig.toml")

    return reduce


def oil(result):
    return result.to_dict()["points"][-1]["kinematic_viscosity"]


def test_certified_value_without_u_is_said_to_check_nothing():
    assert sheet_codes(check("S30,40,302.4,30,\n")) == ["untested-check"]
    assert sheet_codes(check("S30,40,302.4,30 ± 0.1 %,\n")) == ["check-failed"]
    assert sheet_codes(check("S30,40,300.1,30 ± 0.1 %,\n")) == []


def test_check_is_moved_from_the_certificates_temperature():
    sound = f"S30,40,{300 * math.exp(-0.04 * 0.15)},30 ± 0.1 %,40\n"

    assert sheet_codes(check(sound, CORRECTED)) == []
    assert sheet_codes(check("S30,40,300,30 ± 0.1 %,40\n", CORRECTED)) == ["check-failed"]


@pytest.mark.parametrize(
    ("row", "warns"),
    [
        ("S30,40,300,30 ± 0.1 %,", True),
        ("S30,39.85,300,30 ± 0.1 %,", False),  # the bath was set to a true 40 °C
        ("S30,40,300,30 ± 3 %,", False),
        ("S9,40,300,30 ± 0.1 %,40", True),  # its β is not known
    ],
)
def test_doubtful_temperature_of_a_certificate_is_warned_of(row, warns, calibrated):
    for result in (check(row + "\n", CORRECTED), calibrated(row + "\n", more=CORRECTED)):
        assert ("certificate-temperature" in sheet_codes(result)) == warns


def test_certificate_for_another_bath_is_refused(calibrated):
    with pytest.raises(vm.InputError, match="60 K from the certificate's temperature"):
        calibrated("S30,100,300,30 ± 0.1 %,40\n")


def test_certified_temperature_without_a_value_is_named():
    assert sheet_codes(check("oil,40,300,,40\n")) == ["unused-input"]


def test_standard_is_moved_from_the_certificates_temperature(calibrated):
    result = calibrated("S30,40,300,30 ± 0.1 %,40\n", more=CORRECTED)

    assert oil(result)["value"] == near(70e-6 * math.exp(-0.04 * 0.15), 1e-9)
    assert sheet_codes(result) == []


@pytest.mark.parametrize(("record", "table"), [(0.5, 2), (2, 0.5)])
def test_larger_of_two_stated_uncertainties_counts(record, table, calibrated):
    line = f'reference_viscosity = {{ u = "{record} %" }}'

    assert oil(calibrated(f"S30,40,300,30 ± {table} %,\n", line))["u"] == near(0.02 * 70e-6, 1e-3)


def test_standards_are_weighed_by_their_own_errors(calibrated):
    result = calibrated("S30,40,300,30.3 ± 1 %,\n" + "S60,40,600,60 ± 2 %,\n" * 3)

    assert oil(result)["value"] == near(70e-6 * (0.8 * 1.01 + 0.2), 1e-4)
    assert oil(result)["u"] == near(70.56e-6 * 0.01 * math.sqrt(0.8), 3e-3)
    assert sheet_codes(result) == []


def test_one_liquid_at_two_temperatures_has_one_error_but_no_alarm(calibrated):
    result = calibrated("S30,40,300,30.3 ± 1 %,\nS30,25,600,59.4 ± 1 %,\n")

    assert oil(result)["u"] == near(70e-6 * 0.01, 3e-3)
    assert sheet_codes(result) == []


def test_standards_that_contradict_each_other_alarm(calibrated):
    result = calibrated("S30,40,300,30.3 ± 0.1 %,\nS60,40,600,60 ± 0.1 %,\n")

    assert sheet_codes(result) == ["excess-scatter"]
    assert oil(result)["u"] == near(0.35e-6, 0.02)  # half of their difference


@pytest.mark.slow
@pytest.mark.exhaustive
@pytest.mark.coverage
def test_two_sound_standards_cover_and_seldom_alarm(calibrated):
    random, runs, covered, alarms = np.random.default_rng(1), 400, 0, 0

    def noise():
        """Give the factor by which the bath's error changes a flow time."""
        return 1 + 0.04 * random.normal(0, 0.005)

    for _ in range(runs):
        rows = ""
        for name, true in (("S30", 30), ("S60", 60)):
            certified = true * random.normal(1, 0.0015)
            for _ in range(2):
                time = 10 * true * noise() + random.normal(0, 0.05)
                rows += f"{name},40,{time},{certified} ± 0.15 %,\n"

        result, truth = calibrated(rows), 1e-7 * (700 + random.normal(0, 0.05)) * noise()
        covered += abs(oil(result)["value"] - truth) <= oil(result)["U"]
        alarms += "excess-scatter" in sheet_codes(result)

    assert covered / runs > 0.92
    assert alarms / runs < 0.025


@pytest.mark.parametrize("is_on_the_sheet", [False, True])
def test_step_up_is_asked_and_settled_as_proposed(is_on_the_sheet, tmp_path, cli):
    shutil.copytree(CASES / "idle/step-up", tmp_path, dirs_exist_ok=True)
    rig, sheet = tmp_path / "rig.toml", tmp_path / "run.csv"
    text = rig.read_text("utf-8")

    if is_on_the_sheet:
        own = 'calibrant = "transfer"\nreference_viscosity = { u = "0.155 %" }'
        rig.write_text(text := text.replace('constant = { record = "B.toml" }', own), "utf-8")
        rows = (tmp_path / "B.csv").read_text("utf-8") + "oil,A,40,733,\noil,B,40,244.33,\n"
        sheet.write_text("# rig: rig.toml\n" + rows, "utf-8")

    asked = " ".join(cli("reduce", str(sheet), "--combine").err.split())
    inputs = re.search(r"inputs = \[.*?\]", asked)[0]
    assert "shared-calibration" in asked
    assert "r = 0.97" in asked

    for r in (0.97, 0):
        rig.write_text(f"{text}[[correlation]]\n{inputs}\nr = {r}\n", "utf-8")
        ran = cli("reduce", str(sheet), "--combine", "--format", "json")
        mean = ran.json["combined"][0]["kinematic_viscosity"]

        assert not ran.err
        assert mean["u"] / mean["value"] == near(0.00152 * math.sqrt((1 + r) / 2), 0.03)
