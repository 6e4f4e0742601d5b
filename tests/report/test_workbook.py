import io
import math
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import viscometer as vm
from tests.support import near, reduce_case
from viscometer.report.workbook import workbook_bytes

CORRELATION = '[[correlation]]\ninputs = ["capillary.1.diameter", "capillary.2.diameter"]\nr = 0.5'


def calculated(sheet, name):
    """A cell's value, for the few functions that the budgets use."""
    value = sheet[name].value
    if not (isinstance(value, str) and value.startswith("=")):
        return value

    formula = re.sub(
        r"SUM\(J(\d+):J(\d+)\)",
        lambda m: "+".join(f"J{n}" for n in range(int(m[1]), int(m[2]) + 1)),
        value[1:],
    )
    formula = re.sub(r"[A-K]\d+", lambda m: f"({calculated(sheet, m[0])!r})", formula).replace(
        "^", "**"
    )
    return eval(formula, {"ABS": abs, "SQRT": math.sqrt, "IF": lambda c, a, b: a if c else b})


def test_workbooks_budget_is_live(case):
    folder = case("specimen", ("rig.toml", "", CORRELATION))
    result = reduce_case(folder, "as-printed.csv")
    result.save(folder / "r.xlsx")

    book = openpyxl.load_workbook(folder / "r.xlsx")
    sheet = book["Budgets"]
    row = {cell.value: cell.row for cell in sheet["B"]}
    total = f"I{row['viscosity, and its combined u']}"
    assert book.sheetnames == [
        *("Results", "Budgets", "Formulas", "Inputs", "Warnings", "Provenance"),
        *("Identity", "Equipment"),
    ]
    assert book["Results"]["E2"].value == near(11.903794, 1e-7)
    assert calculated(sheet, total) == near(result.table["u"]["1"], 1e-9)

    sheet[f"E{row['capillary.1.diameter']}"] = 1e-7
    changed = case("specimen", ("rig.toml", "", CORRELATION), ("rig.toml", '"0.034 %"', '"1e-7 m"'))
    assert calculated(sheet, total) == near(
        reduce_case(changed, "as-printed.csv").table["u"]["1"], 1e-9
    )


def test_stored_values_are_what_the_formulas_give(case):
    data = reduce_case(case("specimen", ("rig.toml", "", CORRELATION)), "as-printed.csv").to_bytes(
        ".xlsx"
    )
    sheet = openpyxl.load_workbook(io.BytesIO(data))["Budgets"]
    stored = (
        CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_name("Budgets").to_python()
    )
    formulas = [cell for row in sheet.rows for cell in row if cell.data_type == "f"]

    assert any(cell.value.startswith("=2*") for cell in formulas)
    assert [stored[cell.row - 1][cell.column - 1] for cell in formulas] == [
        near(calculated(sheet, cell.coordinate), 1e-12) for cell in formulas
    ]
    assert sheet["A1"].font.b and not sheet["A2"].font.b and sheet.freeze_panes == "A2"
    assert [sheet[name].number_format for name in ("J2", "K2")] == ["0.000E+00", "0.0%"]


@pytest.mark.parametrize("engine", ["openpyxl", "calamine"])
def test_pandas_reads_the_totals(lab, engine):
    result = vm.reduce("runs/nitrogen.csv")
    result.save("r.xlsx")
    budgets = pd.read_excel("r.xlsx", "Budgets", engine=engine)
    totals = budgets[budgets["input"] == "viscosity, and its combined u"]

    assert list(totals["u"]) == [near(u, 1e-12) for u in result.table["u"]]
    assert budgets["share"].sum() == near(len(result), 1e-12)


def read_back(cells):
    data = workbook_bytes({"Sheet": [["header"], cells]})
    types = [cell.data_type for cell in openpyxl.load_workbook(io.BytesIO(data)).active[2]]

    return CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0).to_python()[
        1
    ], types


def test_text_stays_text():
    texts = ["=1+1", "{=A1}", "https://example.org", "007", "1e5", "TRUE", "#N/A", " a\tb\nc "]
    texts += ["<r><t>x</t></r>", "a & ]]> 'b'", "_x0041_x0042_", "η 😀"] * 2 + ["y"] * 20

    assert read_back(texts) == (texts, ["s"] * len(texts))


def test_text_that_a_cell_cannot_hold_is_spelt_out_or_cut():
    cells, _ = read_back(["a\x00\x1b\r\ud800\uffff", "x" * 32_767, "x" * 32_768, "😀" * 20_000])

    assert cells[0] == r"a\x00\x1b\r\ud800\uffff"
    assert cells[1:] == ["x" * 32_767, "x" * 32_766 + "…", "😀" * 16_383 + "…"]


def test_numbers_truths_and_gaps():
    cells, types = read_back([np.float64(1.25e-5), None, math.nan, math.inf, "", 0, False, True])

    assert cells == [1.25e-5, "", "", "", "", 0, False, True]
    assert types[-3:] == ["n", "b", "b"]


def test_more_than_a_worksheet_holds_is_refused(lab, monkeypatch):
    with pytest.raises(vm.InputError, match="16,384 columns"):
        workbook_bytes({"Wide": [["x"], [1] * 16_385]})

    result = vm.reduce("runs/nitrogen.csv")
    for most, title in ((len(result), "Results"), (len(result) + 1, "Budgets")):
        monkeypatch.setattr("viscometer.report.workbook._MOST_ROWS", most)
        with pytest.raises(vm.InputError, match=f"'{title}' needs more than the {most} rows.*csv"):
            result.save("r.xlsx")

    assert not (lab / "r.xlsx").exists()
