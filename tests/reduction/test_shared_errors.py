"""Errors that readings share, corrections left undecided, and the run's own flow curve."""

import csv
import io
import json
import math

import numpy as np
import openpyxl
import pytest

import viscometer as vm
from tests.support import (
    CASES,
    ROOT,
    codes,
    contributions,
    frame_of,
    near,
    reduce_case,
    sheet_codes,
)

CURVE = CASES / "flow-curve"
BOTH = ["instruments.dp.zero", "ends.kinetic_energy"]

TUBE = """format = 1
method = "single-capillary"
capillary = [{ length = "0.5 m", diameter = "4 mm" }]
ends = { kinetic_energy = 0, couette = 0 }
"""
STATE = {"gas": "air", "barometer": "1 bar", "temperature": "22 C"}
TEN = b"dp [Pa],mass_flow [mg/s]\n" + b"20,16.2\n" * 10


def tube(addition, sheet=TEN, **options):
    return vm.reduce(sheet, (TUBE + addition).encode(), constants=STATE, **options)


def relative(estimate):
    return estimate.u / estimate.value


def test_an_instruments_factor_and_zero_correct_its_readings():
    stated = tube('[instruments.dp]\nfactor = 1.01\nzero = "2 Pa"\n')

    assert stated.steps("1")["dp_1"] == near((20 - 2) * 1.01, 1e-14)


def test_an_instruments_error_does_not_average_out():
    result = tube(
        '[readings]\ndp = { u = "1 %" }\n'
        '[instruments.dp]\nfactor = { u = "0.5 %" }\nzero = { u = "0.1 Pa" }\n'
    )
    (mean,) = result.combined()

    assert relative(mean.viscosity) == near(math.sqrt(0.01**2 / 10 + 0.005**2 + 0.005**2), 1e-3)
    assert result.monte_carlo("1", draws=50_000).u == near(result.table["u"]["1"], 0.02)
    assert vm.verify(result.to_bytes(".json")).verified


def test_a_column_may_have_an_instrument_of_its_own(case):
    addition = (
        '[instruments.emf]\nzero = { u = "1 uV" }\n[instruments.emf_2]\nzero = { u = "3 uV" }\n'
    )
    found = (
        reduce_case(case("nitrogen", ("rig.toml", "", addition))).budget("001").set_index("input")
    )

    assert found["sensitivity"]["instruments.emf_2.zero"] == near(
        -found["sensitivity"]["emf_2"], 1e-9
    )
    assert found["sensitivity"]["instruments.emf.zero"] == near(
        -found["sensitivity"][["emf_1", "emf_flowmeter"]].sum(), 1e-9
    )


@pytest.mark.parametrize(
    ("addition", "cause"),
    [
        ("[instruments.pd]\nfactor = 1\n", "instruments.pd: there is no such reading"),
        ('[instruments.dp]\nzero = "1 s"\n', "instruments.dp.zero: 's' is no unit"),
        ('[instruments.dp]\nzero = "1 mm"\n', "State the zero in the same kind of unit"),
        ('[instruments.dp]\nzero = { u = "1 %" }\n', "Give the uncertainty with a unit"),
    ],
)
def test_instruments_that_are_refused(addition, cause):
    with pytest.raises(vm.InputError, match=cause):
        tube(addition)


def test_a_temperatures_zero_is_a_difference():
    assert tube('[instruments.temperature]\nzero = "1 degC"\n').steps("1")["temperature"] == 294.15


def test_a_value_given_once_is_one_reading_even_across_sheets():
    for sheets in (TEN, [TEN, TEN]):
        (mean,) = tube('[readings]\ntemperature = { u = "0.5 K" }\n', sheets).combined()

        assert mean.temperature.u == near(0.5, 1e-9)


def test_unequal_end_losses(case):
    """Δη/η = Δm Re d / (32 ΔL)"""
    folder = case("specimen", ("rig.toml", "", '[ends]\ndifference = { u = "10 %" }\n'))
    result = reduce_case(folder, "as-printed.csv")
    point = result.table.iloc[0]

    assert contributions(result)["ends.difference"] / point["viscosity"] == near(
        0.112 * point["reynolds"] * 0.50012e-3 / (32 * 0.14861), 1e-3
    )


def test_two_timings_that_agree_by_chance_do_not_dominate_a_mean():
    sheet = (
        b"dp [Pa],volume [L],time_1 [s],time_2 [s]\n20,1,73,73.001\n20,1,72,73\n20,1,71.5,72.5\n"
    )
    result = tube("", sheet)
    (mean,) = result.combined()

    # The pooled s is √(1/3) s, with three degrees of freedom.
    assert mean.viscosity.value == near(result.table["viscosity"].mean(), 1e-4)
    assert relative(mean.viscosity) == near(math.sqrt(1 / 3 / 6) / 72.5, 1e-3)
    assert mean.viscosity.dof == near(3, 1e-6)


def test_an_undecided_correction_is_said_wherever_people_look(case, cli):
    folder = case("specimen")
    result = reduce_case(folder, "from-emf.csv", combine=True)
    first, second = (w.message for w in result.warnings if w.code == "unapplied-correction")
    page = result.to_bytes(".html").decode()
    book = openpyxl.load_workbook(io.BytesIO(result.to_bytes(".xlsx")))

    assert "+3.8 %" in first and "-0.53 %" in second
    assert page.index("No correction is made") < page.index("Approved by")
    assert "unapplied-correction" in str(list(book["Warnings"].values))
    assert (
        "unapplied-correction"
        in list(csv.reader(io.StringIO(result.to_bytes(".csv").decode())))[1][-1]
    )


@pytest.mark.parametrize(
    "decision", ["gas_column = false\nhumidity = 0", "gas_column = true\nhumidity = 1"]
)
def test_a_decision_either_way_silences_it(case, decision):
    folder = case("specimen", ("rig.toml", "", f"[corrections]\n{decision}\n"))

    assert "unapplied-correction" not in sheet_codes(reduce_case(folder, "from-emf.csv"))


def test_wire_without_a_record_needs_a_tolerance(case):
    stated = case("nitrogen", ("rig.toml", 'type = "T"', 'type = "T"\ntolerance = { u = "0.5 K" }'))

    assert "uncalibrated-thermocouple" in sheet_codes(reduce_case(CASES / "nitrogen"))
    assert "uncalibrated-thermocouple" not in sheet_codes(reduce_case(stated))
    assert reduce_case(stated).table["temperature_u"].min() > 0.5


def test_a_volume_flow_needs_the_flowmeters_temperature():
    sheet = b"dp [Pa],flow [ml/s]\n20,13.734\n"

    assert codes(tube("", sheet)) == ["flowmeter-temperature"]
    assert codes(tube('[flowmeter]\ntemperature = "gas"\n', sheet)) == []


def test_a_manometer_temperature_that_is_not_used():
    frame = frame_of("nitrogen").assign(**{"manometer_temperature [C]": 30})

    assert "manometer-temperature" in sheet_codes(vm.reduce(frame, CASES / "nitrogen/rig.toml"))


@pytest.mark.parametrize(("mach", "is_high"), [(0.18, False), (0.22, True)])
def test_high_mach(mach, is_high):
    """Sound travels at 1313 m/s in hydrogen at 22 °C, and at 1 bar that weighs 0.0821 kg/m³."""
    flow = mach * 1313 * 0.0821 * math.pi * 1e-4**2
    rig = TUBE.replace('"4 mm"', '"0.2 mm"').replace("0.5 m", "0.02 m").encode()
    sheet = f"dp [Pa],mass_flow [kg/s]\n30000,{flow}\n".encode()

    assert ("high-mach" in codes(vm.reduce(sheet, rig, constants=STATE | {"gas": "H2"}))) == is_high


def test_slip_at_the_disk():
    sheet = b"gas,temperature [C],pressure [kPa],period [s],decrement\n"
    sheet += b"N2,25,2,29.02,0.0394\nN2,25,100,29.028,0.0394\n"
    result = vm.reduce(sheet, CASES / "disk/rig.toml")
    (warning,) = (w for w in result.point_warnings("1") if w.code == "rarefied")

    assert "0.74 % too low" in warning.message or "0.75 % too low" in warning.message
    assert "rarefied" not in codes(result, "2")


def test_solving_for_a_zero_and_an_entrance_loss():
    truth = json.loads((CURVE / "expected.json").read_text("utf-8"))
    result = reduce_case(CURVE, solve=BOTH)
    (plain,), (solved,) = reduce_case(CURVE).combined(), result.combined()

    assert plain.viscosity.value / truth["true_viscosity"] == near(1.095, 1e-3)
    assert "solve=" in plain.warnings[-1].message and "zero" in plain.warnings[-1].message
    assert solved.viscosity.value == near(truth["true_viscosity"], 0.002)
    assert all(abs(found.value - truth[name]) < found.u for name, found in solved.solved.items())
    assert result.table.equals(reduce_case(CURVE).table)
    assert vm.verify(result.to_bytes(".json")).verified


def test_solved_constants_have_the_uncertainty_of_a_weighted_fit():
    """Δp = z + a ṁ + b ṁ², where b is m's. Flow, barometer and temperature scale Δp alike."""
    frame = frame_of("flow-curve")
    drop, flow = frame["dp [Pa]"], 1e-6 * frame["mass_flow [mg/s]"]
    u = np.hypot(0.1, drop * math.hypot(5e-4, 0.5 / 1013.25, 0.05 / 295.15))
    covariance = np.polyfit(flow, drop, 2, w=1 / u, cov="unscaled")[1]
    per_m = 16 / (math.pi**2 * 2e-3**4 * 1.2)

    solved = reduce_case(CURVE, solve=BOTH).combined()[0].solved
    assert solved["instruments.dp.zero"].u == near(math.sqrt(covariance[2, 2]), 0.03)
    assert solved["ends.kinetic_energy"].u == near(math.sqrt(covariance[0, 0]) / per_m, 0.1)


@pytest.mark.parametrize(
    ("names", "rows", "cause"),
    [
        (["flowmeter.factor"], slice(None), "moves all points alike"),
        (["instruments.volume.zero"], slice(None), "does not depend on"),
        (["ends.kinetik_energy"], slice(None), "Did you mean 'ends.kinetic_energy'"),
        (BOTH, slice(3), "needs 4 points"),
        (BOTH, [5] * 6, "moves all points alike"),
        (["ends.kinetic_energy", "corrections.acceleration", *BOTH[:1]], slice(8, None), "needs 5"),
        (BOTH, [10, 11, 10, 11], "cannot be told"),
    ],
)
def test_constants_that_the_run_cannot_determine(names, rows, cause):
    with pytest.raises(vm.InputError, match=cause):
        vm.reduce(frame_of("flow-curve").iloc[rows], CURVE / "rig.toml", solve=names)


def test_transitional_points_stay_out_of_means():
    (early,) = vm.reduce(CURVE / "transition.csv", CURVE / "transition.toml").combined()
    (real,) = reduce_case(CASES / "air-tube").combined()

    assert early.viscosity.value == near(18.30e-6, 3e-4)
    assert "11" in real.left_out and set("1234567") <= set(real.points)


def test_each_cause_is_one_warning(cli):
    lines = cli("reduce", ROOT / "runs/air-tube.csv", "--combine").err.splitlines()
    (turbulent,) = (line for line in lines if "[turbulent]" in line)

    assert len({line.split()[1] for line in lines}) == len(lines)
    assert "(point 14)" in turbulent and "points 13 and 12" in turbulent
