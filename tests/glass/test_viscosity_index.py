"""The viscosity index, and through it the quantities that are derived from several points."""

import io
import json
import math
import pickle
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import viscometer as vm

ROOT = Path(__file__).parents[2]
CASE = ROOT / "tests/cases/liquids/oils"
OILS = ROOT / "runs/oils.csv"


def reduced(tmp_path, *rows, **options):
    sheet = tmp_path / "sheet.csv"
    header = "sample,tube,temperature [C],time [s]"
    sheet.write_text("\n".join([header, *rows]))

    return vm.reduce(sheet, CASE / "rig.toml", **options)


@pytest.mark.parametrize(
    ("at_40", "at_100", "index"),
    [
        (73.30, 8.86, 92.430),
        (22.83, 5.05, 156.423),
        (82.87, 10, 100),
        (160, 10, -18.973),
        (1000, 100, 192.998),
    ],
)
def test_worked_figures(at_40, at_100, index):
    assert vm.glass.viscosity_index(at_40 * 1e-6, at_100 * 1e-6) == pytest.approx(index, abs=5e-4)


def test_arrays_and_refusals():
    found = vm.glass.viscosity_index(np.array([73.3e-6, 7.994e-6]), np.array([8.86e-6, 2e-6]))
    assert found == pytest.approx([92.430, 0], abs=5e-4)

    for pair, words in (((5e-6, 1.9e-6), "below 2"), ((8.86e-6, 73.3e-6), "no thinner")):
        with pytest.raises(vm.InputError, match=words):
            vm.glass.viscosity_index(*pair)


def test_the_oils_agree_with_gtc():
    found = vm.reduce(CASE / "sheet.csv", CASE / "rig.toml").to_dict()["derived"]
    expected = json.loads((CASE / "expected.json").read_text())["derived"]

    assert [each["quoted"] for each in found] == [92, 156]
    for each, due in zip(found, expected, strict=True):
        assert (each["sample"], each["name"]) == (due["sample"], due["name"])
        assert each["value"] == pytest.approx(due["value"], rel=2e-4)
        assert each["u"] == pytest.approx(due["u"], rel=0.05)
        assert {line["input"] for line in each["budget"]} == {"tube.1.constant", "tube.2.constant"}


@pytest.mark.parametrize(("index", "quoted"), [(92.5, 92), (93.5, 94)])
def test_a_tie_goes_to_the_even_number(tmp_path, index, quoted):
    at_40 = 147.7 - index / 100 * (147.7 - 82.87)  # L and H at 10 mm²/s
    result = reduced(tmp_path, f"oil,A,40,{10 * at_40!r}", "oil,B,100,500")

    assert result.to_dict()["derived"][0]["quoted"] == quoted


def test_a_bath_that_is_off_is_allowed_for(tmp_path):
    first, last = (math.log(math.log(nu + 0.7)) for nu in (73.3, 8.86))

    def walther(celsius):
        share = math.log((celsius + 273.15) / 313.15) / math.log(373.15 / 313.15)
        return math.exp(math.exp(first + share * (last - first))) - 0.7

    rows = f"oil,A,40.3,{walther(40.3) / 0.1}", f"oil,B,99.8,{walther(99.8) / 0.02}"
    (moved,) = reduced(tmp_path, *rows).derived
    (corrected,) = reduced(tmp_path, *rows, at=[313.15, 373.15]).derived

    assert moved.estimate.value == pytest.approx(92.430, abs=5e-4)
    assert "40.30 and 99.80" in moved.note
    assert corrected.estimate.value == pytest.approx(92.43, abs=0.3)
    assert not corrected.note


def test_excluded_points_are_left_out(tmp_path):
    rows = "oil,A,40,733", "oil,A,40,800", "oil,B,100,443"
    (index,) = reduced(tmp_path, *rows, exclude={"2": "bubble"}).derived
    lost = reduced(tmp_path, *rows, exclude={"3": "bubble"})

    assert index.points == ("1", "3")
    assert index.estimate.value == pytest.approx(92.430, abs=5e-4)
    assert not lost.derived
    assert "not-derived" in [each.code for each in lost.warnings]


def test_a_thin_liquid_has_no_index(tmp_path):
    result = reduced(tmp_path, "fuel,B,40,250", "fuel,B,100,95")

    assert not result.derived
    assert any("below 2 mm²/s" in each.message for each in result.warnings)


def test_monte_carlo_and_ufloats_agree_with_the_budget():
    for each in vm.reduce(CASE / "sheet.csv", CASE / "rig.toml").derived:
        assert each.monte_carlo(draws=20_000).u == pytest.approx(each.estimate.u, rel=0.03)

    for each in pickle.loads(pickle.dumps(vm.reduce(OILS).derived)):
        assert each.ufloats()[each.name].std_dev == pytest.approx(each.estimate.u)
        assert "time" in set(each.budget()["input"])


def test_it_is_stored_and_verified(tmp_path):
    result, path = vm.reduce(OILS), tmp_path / "result.json"
    result.derived[1].monte_carlo(draws=2_000)
    result.save(path)
    result.audit("1").save(tmp_path / "audit.json")

    assert not result.warnings
    assert not vm.verify(path).differences
    assert not vm.verify(tmp_path / "audit.json").differences

    stored = json.loads(path.read_text())
    assert stored["derived"][1]["monte_carlo"]["draws"] == 2_000
    stored["derived"][0]["value"] += 0.01
    path.write_text(json.dumps(stored))
    assert [each.figure for each in vm.verify(path).differences] == ["derived[1].value"]


def test_it_comes_first_in_the_workbook_and_the_reports():
    result = vm.reduce(OILS)
    book = openpyxl.load_workbook(io.BytesIO(result.to_bytes(".xlsx")))

    assert [cell.value for cell in book.worksheets[0][2][:3]] == ["base oil", "viscosity_index", 92]
    for page in (result.to_bytes(".html").decode(), result.test_report().decode()):
        assert page.index("92 (92.4") < page.index("73.30")
