"""A liquid against water in the same tube, and a polymer's solutions against their solvent."""

import csv
import json
import math
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import viscometer as vm
from viscometer.glass.equations import molar_mass

CASES = Path(__file__).parents[1] / "cases" / "liquids"
HEAD = 'format = 1\nmethod = "glass-capillary"\n[[tube]]\nserial = "A"\n'
TIMED = '[readings]\ntime = { u = "0.1 s" }\n'
BARE, WATER = HEAD + TIMED, HEAD + 'calibrant = "water"\n' + TIMED
CONSTANT = HEAD + 'constant = { value = "0.004 mm^2/s^2", u = "0.2 %" }\n'
SAMPLES = "sample,temperature [C],time [s]\n"
SERIES = "sample,concentration [g/dL],temperature [C],time [s]\n"


@pytest.fixture
def reduce(tmp_path):
    def reduced(rig, sheet, **options):
        (tmp_path / "rig.toml").write_text(rig, "utf-8")
        (tmp_path / "sheet.csv").write_text(sheet, "utf-8")
        return vm.reduce(tmp_path / "sheet.csv", tmp_path / "rig.toml", **options)

    return reduced


@pytest.fixture
def stored(tmp_path):
    def content(result):
        result.save(tmp_path / "result.json")
        return json.loads((tmp_path / "result.json").read_text("utf-8"))

    return content


def codes(content):
    return {w["code"] for part in (content, *content["points"]) for w in part["warnings"]}


def assert_agrees(found, expected):
    assert found["value"] == pytest.approx(expected["value"], rel=2e-4)
    assert found["u"] == pytest.approx(expected["u"], rel=0.05)


@pytest.mark.parametrize("case", ["ostwald", "dilution"])
def test_the_cases_agree_and_verify(case, stored, tmp_path):
    found = stored(vm.reduce(CASES / case / "sheet.csv", CASES / case / "rig.toml"))
    ((part, expected),) = json.loads((CASES / case / "expected.json").read_text()).items()

    for own, wanted in zip(found[part], expected, strict=True):
        assert own["sample"] == wanted["sample"]
        for name in ("kinematic_viscosity", "viscosity") if part == "points" else ():
            assert_agrees(own[name], wanted[name])
        if part == "derived":
            assert_agrees(own, wanted)

    assert ("kinematic_viscosity" in found["points"][0]) == (case == "ostwald")
    assert vm.verify(tmp_path / "result.json").verified


def test_the_water_cancels_in_a_ratio(reduce):
    first, second = reduce(WATER, SAMPLES + "water,25,220\na,25,300\nb,25,400\n").ufloats()

    assert (second / first).s == pytest.approx(4 / 3 * math.hypot(0.1 / 300, 0.1 / 400))


def test_excluded_water_does_not_count(reduce, stored):
    sheet = SAMPLES + "water,20,200\nwater,20,250\na,20,400\n"
    (point,) = stored(reduce(WATER, sheet, exclude={"2": "bubble"}))["points"]

    # ISO/TR 3666 gives 1.0034 mm²/s for water at 20 °C.
    assert point["kinematic_viscosity"]["value"] == pytest.approx(2 * 1.0034e-6, rel=1e-4)


def test_water_in_another_bath_is_flagged(reduce, stored):
    for bath, expected in ((25, False), (20, True)):
        found = stored(reduce(WATER, SAMPLES + f"water,{bath},220\na,25,300\n"))
        assert ("outside-calibration" in codes(found)) == expected


@pytest.mark.parametrize(
    ("rig", "sheet", "words"),
    [
        (WATER, SAMPLES + "a,25,300\n", "no such row"),
        (WATER, SAMPLES + "water,25,300\n", "no sample"),
        (BARE, SERIES + "p,0.5,25,300\n", "no row of solvent"),
        (BARE + "[samples.p]\nmark_houwink = { K = 0.01, a = 0.7 }", SERIES, "unit is missing"),
    ],
)
def test_what_is_lacking_is_named(reduce, rig, sheet, words):
    with pytest.raises(vm.InputError, match=words):
        reduce(rig, sheet)


@pytest.mark.parametrize(
    ("row", "words"), [("p,0.2,25,210", "no slower"), ("p,0.2,30,270", "no usable row of solvent")]
)
def test_a_solution_that_cannot_be_compared_is_rejected(reduce, stored, row, words):
    found = stored(reduce(BARE, SERIES + f"p,0,25,220\np,0.5,25,308\n{row}\n"))

    assert words in found["rejected"][0]["message"]


def test_one_concentration_gives_the_worked_figures(reduce, stored):
    found = stored(reduce(BARE, SERIES + "p,0,25,220\np,0.5,25,308\n"))

    assert found["points"][1]["inherent_viscosity"] == pytest.approx(0.0672944, abs=1e-7)
    assert [each["value"] for each in found["derived"]] == pytest.approx([0.0712897], abs=1e-7)
    assert molar_mass(0.1, 1e-4, 0.5) == pytest.approx(1000)


def test_densities_and_kinetic_energy_enter_the_ratio_and_stated_effects_do_not(reduce, stored):
    rig = CONSTANT + 'kinetic_energy = "200 mm^2 s"\n[effects]\ntilt = { value = 1.01, u = "1 %" }'
    sheet = SERIES.replace("\n", ",density [g/mL]\n") + "p,0,25,200,0.8\np,0.5,25,300,0.81\n"
    expected = 0.81 * (1.2 - 200 / 300**2) / (0.8 * (0.8 - 200 / 200**2))

    point = stored(reduce(rig, sheet))["points"][1]
    assert point["relative_viscosity"]["value"] == pytest.approx(expected)


@pytest.mark.parametrize("rig", [BARE, CONSTANT + TIMED])
def test_concentrations_are_neither_averaged_nor_indexed(reduce, stored, rig):
    result = reduce(rig, SERIES + "p,0,40,2000\np,0.5,40,3000\np,0,100,600\np,0.5,100,800\n")

    assert [len(mean.points) for mean in result.combined()] == [1, 1, 1, 1]
    assert {each["name"] for each in stored(result)["derived"]} == {"intrinsic_viscosity"}


@pytest.mark.parametrize(
    ("unit", "first"), [(" [g/L]", "5"), (" [g/L]", "0"), (" [%]", "0"), ("", "0"), ("", "weak")]
)
def test_concentrations_that_form_no_series_stay_a_note(reduce, stored, unit, first):
    sheet = f"sample,concentration{unit},temperature [C],time [s]\na,{first},25,250\nb,10,25,300\n"
    found = stored(reduce(CONSTANT + TIMED, sheet))

    assert list(found["points"][1]["notes"].values()) == ["10"]
    assert found["points"][1]["kinematic_viscosity"]["value"] == pytest.approx(1.2e-6)
    assert "unknown-column" not in codes(found)


@pytest.mark.coverage
@pytest.mark.parametrize(("stated", "hidden"), [(0.1, 0.0), (0.1, 1.0)])
@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_interval_covers_the_intrinsic_viscosity(reduce, stated, hidden):
    """Each polymer has its own solvent's timing. `hidden` is a scatter that the rig leaves out."""
    random, count, c = np.random.default_rng(27), 250, np.array([0, 0.3, 0.45, 0.6, 0.75, 0.9])
    times = 210 * (1 + 0.8 * c + 0.36 * (0.8 * c) ** 2)
    noise = np.hypot(stated, hidden * times / 210) * random.standard_normal((count, len(c)))
    rows = [
        f"p{n},{at},25,{time:.4f}\n"
        for n, errors in enumerate(noise)
        for at, time in zip(c, times + errors, strict=True)
    ]

    found = reduce(BARE, SERIES + "".join(rows)).derived
    intrinsic = [each.estimate for each in found if each.name == "intrinsic_viscosity"]

    assert len(intrinsic) == count
    assert 0.92 <= np.mean([abs(each.value - 0.08) <= each.U for each in intrinsic]) <= 0.98


REPEATED = "sample,c [g/dL],temperature [C],time_1 [s],time_2 [s]\n"
REPEATED += "p,0,25,220.0,220.4\np,0.3,25,285.0,285.1\np,0.6,25,361.2,361.4\n"


def test_repeats_and_the_watch_enter_once(reduce):
    from GTC import log, sqrt, type_a, ureal

    watch = '[instruments.time]\nzero = { value = "0.3 s", u = "0.2 s" }\n'
    zero = ureal(0.3, 0.2)
    t0, t = (type_a.estimate(x) + ureal(0, 0.1) - zero for x in ([220.0, 220.4], [285.0, 285.1]))
    expected = sqrt(2 * (t / t0 - 1 - log(t / t0))) / 3

    (found,) = reduce(BARE + watch, REPEATED, exclude={"3": "dust"}).derived

    assert (found.estimate.value, found.estimate.u) == pytest.approx((expected.x, expected.u))


def test_the_mean_of_a_repeated_solvent_can_be_drawn(reduce):
    solvent = reduce(BARE, REPEATED).combined()[0]

    assert solvent.monte_carlo(draws=2000).u == 0


@pytest.mark.parametrize("combine", [False, True])
def test_a_report_gives_concentrations_and_takes_the_solvent_as_exact(reduce, tmp_path, combine):
    reduce(BARE, REPEATED, combine=combine).save(tmp_path / "report.html")
    answer = (tmp_path / "report.html").read_text("utf-8").split("Contents")[0]

    assert all(f">{text}<" in answer for text in ("concentration (g/dL)", "solvent", "0.3", "0.6"))
    assert "no stated uncertainty" not in answer


@pytest.mark.parametrize("name", ["P", "polystyrene"])
def test_constants_under_another_name_are_pointed_out(reduce, stored, name):
    rig = BARE + f'[samples.{name}]\nmark_houwink = {{ K = "0.0113 mL/g", a = 0.73 }}\n'

    assert ("not-derived" in codes(stored(reduce(rig, REPEATED)))) == (name != "P")


def test_a_blank_concentration_is_not_that_of_a_solvent(reduce, tmp_path):
    found = reduce(CONSTANT + TIMED, SERIES + "p,0,25,220\np,0.4,25,309\noil,,25,400\n")
    found.save(tmp_path / "result.csv")
    rows = csv.DictReader((tmp_path / "result.csv").read_text("utf-8-sig").splitlines())

    assert [row["concentration [kg/m^3]"] for row in rows] == ["0", "4", ""]


def test_a_workbook_with_derived_quantities_can_be_written_again(tmp_path):
    result = vm.reduce(CASES / "oils" / "sheet.csv", CASES / "oils" / "rig.toml")
    path = tmp_path / "result.xlsx"
    result.save(path)
    result.save(path)

    assert openpyxl.load_workbook(path)["Derived"]["H1"].value == "expanded_u"


def test_a_concentration_that_cannot_be_read_is_named(lab):
    sheet = lab / "runs/polymer.csv"
    sheet.write_text(sheet.read_text("utf-8").replace("0.45,", "about 0.45,"), "utf-8")

    with pytest.raises(vm.InputError, match=r"line 7, concentration.*about 0\.45"):
        vm.reduce(sheet)


def test_a_dilution_series_plots_its_two_lines(lab):
    (axes,) = vm.reduce(lab / "runs/polymer.csv").plot().axes
    labels = " ".join(axes.get_legend_handles_labels()[1])

    assert "Huggins" in labels and "Kraemer" in labels
