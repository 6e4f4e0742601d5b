"""Unused columns that could be a quantity of the method, and those that say who and when."""

import ast
import datetime
import random
import re
import shutil

import openpyxl
import pytest

import viscometer as vm
from tests.support import CASES, ROOT, near

DOUBT = CASES / "in-doubt"
GLASS, TWO_TUBES = DOUBT / "glass.toml", DOUBT / "two-tubes.toml"
OIL = {"Sample": "Oil A", "Temp (C)": "40", "Time (s)": "460.0", "upper_limit [cSt]": "50.6"}

# For each method: its rig, a sound row, and headers that could also give one of its readings
METHODS = {
    "glass": (
        GLASS,
        OIL | {"density [g/mL]": "0.87"},
        {
            "Temp (C)": ("Bath (C)", "Bath", "Oil [degC]", "Thermostat °C"),
            "Time (s)": ("Efflux (s)", "Repeat (s)", "Flow time corrected [s]", "seconds"),
            "density [g/mL]": ("Dichte (g/cm3)", "Density at test (g/mL)"),
        },
    ),
    "liquid": (
        ROOT / "calibration/simulated-head/rig.toml",
        {"sample": "water", "temperature [C]": "20.0", "head [cm]": "20.0", "mass [g]": "27.29"}
        | {"time [s]": "119.8", "upper_limit [cSt]": "2"},
        {
            "temperature [C]": ("Water (C)", "Temp"),
            "head [cm]": ("Height (cm)", "Level [cm]"),
            "mass [g]": ("Weight (g)", "Net (g)"),
        },
    ),
    "gas": (
        ROOT / "calibration/air-tube/rig.toml",
        {"gas": "Air", "dp [Pa]": "38.87", "barometer [Pa]": "97610", "temperature [C]": "26.1"}
        | {"volume [L]": "1.00", "time [s]": "78.6", "upper_limit [uPa s]": "40"},
        {
            "dp [Pa]": ("Pressure drop (Pa)", "Gauge (Pa)"),
            "temperature [C]": ("Gas temp (C)", "Tube (C)"),
            "volume [L]": ("Vol (L)", "Meter [L]"),
        },
    ),
    "disk": (
        ROOT / "calibration/simulated-disk/rig.toml",
        {"gas": "R134a", "temperature [C]": "29.81", "pressure [MPa]": "0.100"}
        | {"period [s]": "29.0298620", "decrement": "0.026831813", "upper_limit [uPa s]": "20"},
        {
            "temperature [C]": ("Cell (C)", "T (C)"),
            "pressure [MPa]": ("p (MPa)", "Gauge [MPa]"),
            "period [s]": ("Oscillation period (s)", "Tau (s)"),
        },
    ),
}


def with_rule(rig, folder):
    """Copy a rig with its records, and give it a decision rule so that it has verdicts to lose."""
    copy = shutil.copytree(rig.parent, folder / "rig", dirs_exist_ok=True) / rig.name
    text, rule = rig.read_text("utf-8"), '[laboratory]\ndecision_rule = "simple"\n'
    text = text.replace("[laboratory]\n", rule) if "[laboratory]" in text else text + rule
    copy.write_text(text, "utf-8")

    return copy


@pytest.fixture
def reduce(tmp_path):
    def run(*rows, rig=GLASS, above="", **options):
        if "decision_rule" not in rig.read_text("utf-8"):
            rig = with_rule(rig, tmp_path)

        lines = [",".join(rows[0]), *(",".join(row.values()) for row in rows)]
        (tmp_path / "sheet.csv").write_text(above + "\n".join(lines), "utf-8")

        return vm.reduce(tmp_path / "sheet.csv", rig, **options)

    return run


def said(result, code="rival-columns"):
    return " ".join(each.message for each in result.warnings if each.code == code)


def point(result):
    return result.to_dict()["points"][0]


def verdict(result):
    return (point(result).get("conformity") or {}).get("verdict")


@pytest.mark.parametrize("method", METHODS)
def test_a_rival_is_named_and_takes_the_verdict_unless_it_agrees_or_is_set_aside(reduce, method):
    rig, row, rivals = METHODS[method]
    chance, clean = random.Random(method), reduce(row, rig=rig)
    assert (said(clean), verdict(clean)) == ("", "pass")

    for used, headers in rivals.items():
        for header in headers:
            factor = 1 + chance.choice((-1, 1)) * chance.uniform(0.02, 0.4)
            cells = [*row.items()]
            cells.insert(chance.randrange(len(row)), (header, f"{float(row[used]) * factor:.4f}"))
            doubted = reduce(dict(cells), rig=rig)
            assert f"'{header}'" in said(doubted)
            assert verdict(doubted) is None

            agreeing = reduce(row | {header: row[used]}, rig=rig)
            for quiet in (agreeing, reduce(dict(cells), rig=rig, columns={header: "note"})):
                assert not said(quiet)
                assert verdict(quiet) == verdict(clean)
                assert point(quiet)["viscosity"] == point(clean)["viscosity"]


def test_the_options_in_the_warning_choose_the_other_column(reduce):
    row = OIL | {"Temp (C)": "22", "Bath (C)": "40"}
    choice = re.findall(r"columns=(\{.*?\})", said(reduce(row)))[-1]
    result = reduce(row, columns=ast.literal_eval(choice))

    assert list(result.table["temperature"]) == [near(313.15, 1e-9)]
    assert (said(result), verdict(result)) == ("", "pass")


@pytest.mark.parametrize(
    "note",
    [
        *({"Room (C)": "22"}, {"Ambient temp (C)": "22"}, {"Flash point (C)": "220"}),
        *({"Soak time (min)": "30"}, {"Bath": "2"}, {"Run": "1"}, {"Visc (cSt)": "46.1"}),
        *({"Viscometer type": "Ubbelohde"}, {"Viscometer used": "a"}, {"Constant": "0.1"}),
        *({"Constant (mm2/s2)": "0.1000"}, {"Start": "9:10"}, {"Mean time (s)": "460"}),
    ],
    ids=str,
)
def test_a_note_or_a_statement_that_agrees_stays_quiet(reduce, note):
    result = reduce(OIL | note)

    assert (said(result), verdict(result)) == ("", "pass")


@pytest.mark.parametrize(
    ("rig", "row", "above", "named"),
    [
        (GLASS, OIL | {"Capillary no.": "17"}, "", "Capillary no."),
        (GLASS, OIL | {"C (cSt/s)": "0.03"}, "", "C (cSt/s)"),
        (GLASS, OIL | {"Tube constant": "0.03"}, "", "Tube constant"),
        (GLASS, OIL, "Constant: 0.03 mm2/s2\n", "Constant"),
        (GLASS, OIL | {"Date": "2025-03-01", "Test date": "2025-03-04"}, "", "Test date"),
        (TWO_TUBES, OIL | {"tube": "A", "Equipment": "B"}, "", "Equipment"),
        (TWO_TUBES, OIL | {"tube": "A", "Constant (mm2/s2)": "0.02"}, "", "Constant (mm2/s2)"),
        (METHODS["liquid"][0], METHODS["liquid"][1] | {"Bore (mm)": "7"}, "", "Bore (mm)"),
        (METHODS["gas"][0], METHODS["gas"][1] | {"Gas used": "argon"}, "", "Gas used"),
    ],
)
def test_another_tube_constant_gas_or_date_is_a_rival(reduce, tmp_path, rig, row, above, named):
    result = reduce(row, rig=rig, above=above)
    result.save(tmp_path / "result.json")

    assert vm.verify(tmp_path / "result.json").verified
    assert f"'{named}'" in said(result)
    assert verdict(result) is None


@pytest.mark.parametrize(
    ("cells", "named"),
    [
        ({"Time": "9:10", "Temp (C)": "40", "t1 (s)": "459.9", "t2 (s)": "460.1"}, "Time"),
        ({"Time": "14:05", "Temp (C)": "40", "time_1 [s]": "460"}, "Time"),
        ({"Room (C)": "22", "Bath (C)": "40", "Time (s)": "460"}, "Room (C)"),
    ],
)
def test_headers_and_cells_settle_a_clock_and_a_room(reduce, cells, named):
    result = reduce({"Sample": "Oil A", **cells, "upper_limit [cSt]": "50.6"})

    assert list(result.table["kinematic_viscosity"]) == [near(46e-6, 1e-9)]
    assert list(result.table["temperature"]) == [near(313.15, 1e-9)]
    assert f"'{named}'" in said(result)
    assert verdict(result) == "pass"


@pytest.mark.parametrize(
    ("method", "cells", "cause"),
    [
        ("glass", {"density [g/mL]": "870"}, "kg/m³"),
        ("glass", {"Time (s)": "5:12:40"}, "hundredths"),
        ("liquid", {"density [kg/m3]": "998000"}, "kg/m³"),
        ("gas", {"time [s]": "78600"}, "hours"),
    ],
)
def test_an_impossible_value_is_named_with_its_likely_cause(reduce, method, cells, cause):
    rig, row, _ = METHODS[method]
    found = point(reduce(row | cells, rig=rig))

    assert any(w["code"] == "implausible" and cause in w["message"] for w in found["warnings"])
    assert not found.get("conformity")


def test_an_impossible_value_is_also_named_where_its_row_is_rejected(reduce):
    rig, row, _ = METHODS["liquid"]
    result = reduce(*(row | {"density [kg/m3]": each} for each in ("998", "0.998")), rig=rig)

    assert len(result.rejected) == 1
    assert "g/cm³" in said(result, "implausible")


@pytest.mark.parametrize(
    ("header", "cells", "columns", "means"),
    [
        ("Lab ID", ("26-101", "26-102"), {}, 2),
        ("Client", ("Acme", "Birch"), {}, 2),
        ("Sample no.", ("26-101", "26-102"), {}, 2),
        ("Ours", ("7", "8"), {"Ours": "lab_number"}, 2),
        ("Sample no.", ("1", "2"), {}, 1),
        ("Run", ("1", "2"), {}, 1),
        ("Lab ID", ("26-101", "26-102"), {"Lab ID": "note"}, 1),
    ],
)
def test_rows_of_other_lab_numbers_have_their_own_means(reduce, header, cells, columns, means):
    result = reduce(*(OIL | {header: cell} for cell in cells), columns=columns, combine=True)
    found = result.to_dict()["combined"]

    assert len(found) == means
    assert [[*mean.get("identity", {}).values()] for mean in found] == (
        [[cell] for cell in cells] if means == 2 else [[]]
    )


@pytest.mark.parametrize(("header", "is_date"), [("Test date", True), ("Date received", False)])
def test_a_date_cell_of_a_workbook_is_held_against_the_due_date(tmp_path, header, is_date):
    book = openpyxl.Workbook()
    book.active.append([header, "Sample", "Temp (C)", "Time (s)"])
    book.active.append([datetime.datetime(2039, 3, 4, 9, 30), "Oil A", 40, 460.0])
    book.save(tmp_path / "log.xlsx")
    result = vm.reduce(tmp_path / "log.xlsx", DOUBT / "dated.toml")

    assert ("2039-03-04" in str([w.message for w in result.warnings])) is is_date
