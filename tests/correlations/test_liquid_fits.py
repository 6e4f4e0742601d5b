"""Walther's and Vogel's equations, and their fits to tables and to glass capillaries' results."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import viscometer as vm
from tests.support import ROOT
from viscometer.cli import app
from viscometer.correlations import vogel, walther, walther_constants

WATER = Path(__file__).parents[1] / "cases" / "glass-water"
OIL = "T [C],nu [cSt]\n40,32\n100,5.4\n"


@pytest.fixture
def table(tmp_path):
    def write(text):
        (tmp_path / "points.csv").write_text(text, "utf-8")
        return str(tmp_path / "points.csv")

    return write


@pytest.fixture(scope="module")
def water():
    return vm.reduce(WATER / "sheet.csv", rig=WATER / "rig.toml")


def codes(fit):
    return {each.code for each in fit.warnings}


def test_walther_passes_through_its_two_points():
    """Manning's two expressions are each other's inverse to 0.0004 mm²/s."""
    thin = 10 ** np.random.default_rng(1).uniform(-6.5, -3, 200)
    a, b = walther_constants(313.15, 3 * thin, 373.15, thin)

    assert walther(373.15, a, b) == pytest.approx(thin, abs=4e-10)


@pytest.mark.parametrize(
    "points", [(300, 2e-6, 300, 1e-6), (300, 2e-6, 350, 1e-7), (300, 2e-6, 0, 1e-6)]
)
def test_undefined_constants_are_nan(points):
    assert np.isnan(walther_constants(*points)).all()


def test_vogel_holds_only_above_its_pole():
    with pytest.raises(vm.InputError, match="only above"):
        vogel(140.0, -10.0, 450.0, 150.0)


def test_two_points_without_errors_have_an_unknown_uncertainty(table, tmp_path):
    command = ["fit", table(OIL), "--model", "walther", "--at", "80C"]
    shown = CliRunner().invoke(app, [*command, "--plot", str(tmp_path / "oil.png")]).stdout
    found = json.loads(CliRunner().invoke(app, [*command, "--format", "json"]).stdout)
    value = found["values"][0]["kinematic_viscosity"]

    assert [p["value"] for p in found["parameters"].values()] == pytest.approx(
        [9.530815, 3.746578], abs=1e-6
    )
    assert (value["value"], value["u"]) == (pytest.approx(8.5332e-6, abs=1e-10), None)
    assert all(text in shown for text in ("8.5332", "unknown", "mm²/s"))


def test_two_points_hand_their_uncertainties_to_the_curve(table):
    fit = vm.fit(table("T [C],ν [cSt],u [%]\n40,32,1\n100,5.4,2\n"), "walther")
    values = fit.values([313.15, 373.15])

    assert list(values.kinematic_viscosity) == pytest.approx([32e-6, 5.4e-6])
    assert list(values.u) == pytest.approx([0.32e-6, 0.108e-6], rel=1e-5)
    assert "exact-fit" in codes(fit)


@pytest.mark.parametrize("column", ["viscosity [Pa*s]", "nu [m^2/s]"])
def test_vogel_recovers_its_constants(table, column):
    rows = [f"a,{t},{math.exp(-9 + 900 / (t - 170))!r}" for t in range(280, 380, 20)]
    fit = vm.fit(
        table("\n".join([f"sample,T [K],{column}", *rows, "b,300,1"])), "vogel", sample="a"
    )

    assert [p.value for p in fit.parameters.values()] == pytest.approx([-9, 900, 170], rel=1e-6)
    assert codes(fit) == ({"kinematic-fit"} if "nu" in column else set())


@pytest.mark.parametrize("model", ["walther", "vogel"])
def test_a_result_fits_alike_live_and_stored(water, tmp_path, model):
    water.save(tmp_path / "water.json")
    live, stored = (vm.fit(d, model).values(300.0) for d in (water, tmp_path / "water.json"))

    assert stored.to_numpy() == pytest.approx(live.to_numpy(), rel=1e-5)


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_an_exact_curve_counts_the_temperature_error_once(water, tmp_path, suffix):
    """Through three points, the curve is as uncertain as each. Only its slope is its own."""
    water.save(tmp_path / "water.json")
    water.save(tmp_path / "water.csv")
    point = json.loads((tmp_path / "water.json").read_text("utf-8"))["points"][1]
    found = vm.fit(tmp_path / f"water.{suffix}", "vogel").values(303.15)

    assert found.viscosity[0] == pytest.approx(point["viscosity"]["value"], rel=1e-5)
    assert found.u[0] == pytest.approx(point["viscosity"]["u"], rel=0.02)


def test_a_gas_table_may_keep_notes_of_these_names(table):
    text = "sample,T [K],eta [uPa*s],nu\n1,300,18,x\n2,320,19,y\n3,340,20,z\n"

    assert vm.fit(table(text), "sqrt").statistics["points"] == 3


def test_a_kinematic_fit_is_compared_with_kinematic_points_only(table):
    fit = vm.fit(table(OIL), "walther", compare=[table(OIL), "asrani-r13"])

    assert [each["points"] for each in fit.comparisons] == [2, 0]


@pytest.mark.parametrize(
    ("text", "model", "cause"),
    [
        (OIL, "sutherland", "model for gases"),
        (OIL, "polynomial", "needs the dynamic viscosity"),
        (OIL, "vogel", "too few points"),
        ("T [C],eta [cP]\n40,32\n100,5\n", "walther", "needs the kinematic viscosity"),
        ("T [C],nu [cSt]\n40,5\n100,32\n", "walther", "falls as they get warmer"),
        ("T [C],nu [cSt]\n40,0.1\n100,0.05\n", "walther", "no value as low"),
        ("T [C],nu [cSt],u [cP]\n40,32,1\n100,5,1\n", "walther", "no unit of kinematic"),
        ("T [C],nu [cSt],eta [cP]\n40,32,\n100,-5,4\n", "walther", "line 3, kinematic"),
        ("sample,T [C],nu [cSt]\na,40,32\nb,100,5\n", "walther", "several samples"),
    ],
)
def test_refusals(table, text, model, cause):
    with pytest.raises(vm.InputError, match=cause):
        vm.fit(table(text), model)


@pytest.mark.parametrize("suffix", ["", ".json", ".csv"])
def test_a_dilution_series_is_not_fitted_as_one_liquid(tmp_path, suffix):
    source = result = vm.reduce(ROOT / "runs/polymer.csv")
    if suffix:
        result.save(source := tmp_path / f"result{suffix}")

    with pytest.raises(vm.InputError, match="dilution series"):
        vm.fit(source, "walther")
