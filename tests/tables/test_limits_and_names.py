"""Limits and names as people write them, and tables that are drawn with bars."""

import random
import shutil

import pytest

import viscometer as vm
from tests.support import CASES, sheet_codes
from tests.tables.test_workbooks import grid, packed, xls, xlsb, xlsx
from viscometer.tables.cells import text_of

RIG = """format = 1
method = "glass-capillary"
[laboratory]
decision_rule = "simple"
[[tube]]
serial = "A"
constant = { value = "0.1 mm^2/s^2", u = "0.2 %" }
"""
HEADER = "sample;temperature [C];time [s]"
TIMES = (413, 415, 505, 507)  # just outside and just inside 41.4 to 50.6 mm²/s
BOTH, UPPER, LOWER = "fail pass pass fail", "pass pass pass fail", "fail pass pass pass"


@pytest.fixture
def reduce(tmp_path):
    (tmp_path / "rig.toml").write_text(RIG, "utf-8")

    def run(*sheets, **options):
        paths = [tmp_path / f"sheet-{number}.txt" for number in range(len(sheets))]
        for path, lines in zip(paths, sheets, strict=True):
            path.write_text("\n".join(lines) + "\n", "utf-8")

        return vm.reduce(paths, tmp_path / "rig.toml", **options)

    return run


def oils(headers="", cells=""):
    return [f"{HEADER};{headers}", *(f"oil {time};40;{time};{cells}" for time in TIMES)]


def verdicts(result):
    return list(result.table["verdict"]) if "verdict" in result.table else [""] * len(result)


def limit_warnings(result):
    return [each for each in result.warnings if "limit cannot be used" in each.message]


@pytest.mark.parametrize(
    ("headers", "cells", "expected"),
    [
        *(
            ("upper_limit [cSt]", cell, UPPER)
            for cell in ("<= 50.6", "≤50,6", "<50.6", "Max. 50.6", "50.6 max", "50.6 mm²/s max")
        ),
        *(("lower_limit", cell, LOWER) for cell in ("min 41.4 cSt", "≥ 4.14e-5 m^2/s")),
        *(
            ("limits [cSt]", cell, BOTH)
            for cell in (
                *("41.4 - 50.6", "41,4–50,6", "41.4 to 50.6 cSt", "41.4…50.6", "41.4..50.6"),
                *("46 ± 4.6", "46 +/- 10 %", "min 41.4, max 50.6"),
            )
        ),
        ("limits", "41.4-50.6 mm2/s", BOTH),
        ("limits", "46 cSt ± 10 %", BOTH),
        ("Spec", "41.4 - 50.6 cSt", BOTH),
        ("Spec (cSt)", "max 50.6", UPPER),
        ("Min (cSt);Max (cSt)", "41.4;50.6", BOTH),
        ("LSL;USL", "41.4 cSt;50.6 cSt", BOTH),
        ("Spec min [mm2/s];Spec. max [mm2/s]", "–;50.6", UPPER),
        ("lower_limit [cSt];Max (cSt)", "41.4;n/a", LOWER),
    ],
)
def test_a_limit_is_read_in_each_form(reduce, headers, cells, expected):
    result = reduce(oils(headers, cells))

    assert verdicts(result) == expected.split()
    assert "unknown-column" not in sheet_codes(result)


@pytest.mark.parametrize(
    ("key", "text", "expected"),
    [("limits", "41.4 - 50.6 cSt", BOTH), ("upper_limit", "<= 50.6 cSt", UPPER)],
)
def test_a_limit_may_be_given_once(reduce, key, text, expected):
    assert verdicts(reduce([f"# {key}: {text}", *oils()])) == expected.split()
    assert verdicts(reduce(oils(), constants={key: text})) == expected.split()


@pytest.mark.parametrize(
    "line", ["USL: max 50.6 cSt", "upper limit ≤ 50.6 cSt", "Max: <50.6 cSt", "Spec: 0 - 50.6 cSt"]
)
def test_a_limit_above_the_table_may_have_an_everyday_label(reduce, line):
    assert verdicts(reduce([f"# {line}", *oils()])) == UPPER.split()


@pytest.mark.parametrize("line", ["upper limit: see order", "USL: 50.6", "upper limit >= 5 cSt"])
def test_an_unreadable_limit_for_all_rows_gives_no_verdict(reduce, line):
    sheet = oils("lower_limit [cSt]", "41.4")
    result = reduce([f"# {line}", *sheet])

    assert verdicts(result) == [""] * 4
    assert limit_warnings(result)[0].place.line == 1
    with pytest.raises(vm.InputError, match="states a lower limit"):
        reduce(sheet, constants={"upper_limit": "min 50.6 cSt"})


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        *(("upper_limit", "50.6"), ("upper_limit [C]", "50.6"), ("USL", "50.6"), ("Max", "50.6")),
        *(("USL (mPa s)", "50.6"), ("uper_limit [cSt]", "50.6")),
        *(("limits [cSt]", "50.6"), ("limits [cSt]", "42 - 50.6")),
    ],
)
def test_a_column_that_cannot_be_used_takes_the_verdict_of_each_filled_row(reduce, header, cell):
    result = reduce([*oils(f"lower_limit [cSt];{header}", f"41.4;{cell}"), "last;40;460;41.4;"])

    assert verdicts(result) == ["", "", "", "", "pass"]
    assert limit_warnings(result)


def test_the_limit_of_a_further_timing_counts_for_its_point(reduce):
    headers = f"{HEADER};lower_limit [cSt];upper_limit [cSt]"

    assert verdicts(reduce([headers, "oil;40;520;41.4;", ";;520.1;;5O.6"])) == [""]


def test_the_extremes_of_something_else_are_no_limits(reduce):
    result = reduce(oils("Min (mm);Max (mm);upper_limit [cSt]", "39.9;40.1;50.6"))

    assert verdicts(result) == UPPER.split()
    assert not limit_warnings(result)


@pytest.mark.parametrize(
    "folder", ["nitrogen", "air-tube", "disk", "glass", "liquids/falling-head"]
)
def test_a_spoilt_limit_takes_the_verdict_from_its_row_alone(tmp_path, folder):
    is_liquid = folder.startswith(("glass", "liquids"))
    name, unit = ("kinematic_viscosity", "m^2/s") if is_liquid else ("viscosity", "Pa s")
    source = shutil.copytree(CASES / folder, tmp_path / folder)
    text = (source / "rig.toml").read_text("utf-8")
    if "decision_rule" not in text:
        text += "" if "[laboratory]" in text else "\n[laboratory]\n"
        text = text.replace("[laboratory]", '[laboratory]\ndecision_rule = "simple"')
    rig, sheet = source / "rig.toml", source / "sheet.csv"
    rig.write_text(text, "utf-8")

    lines = (source / "sheet.csv").read_text("utf-8").splitlines()
    above = [line for line in lines if line.startswith("#") and "rig:" not in line]
    header, *rows = [line for line in lines if line and not line.startswith("#")][:4]

    def run(uppers):
        body = [f"{row},0,{upper}" for row, upper in zip(rows, uppers, strict=True)]
        headers = f"{header},lower_limit [{unit}],upper_limit [{unit}]"
        sheet.write_text("\n".join([*above, headers, *body]), "utf-8")

        return vm.reduce(sheet, rig)

    values = run([""] * len(rows)).table[name]
    uppers = [f"{value * (0.5, 2)[row % 2]:.3e}" for row, value in enumerate(values)]
    clean = verdicts(run(uppers))
    assert clean[:2] == ["fail", "pass"]

    chance = random.Random(folder)
    for spoilt in (">= {}", "{} min", "ca. {}", "{}?", "{} kg", "-{}", "0 - {}", "tbd", "#REF!"):
        row = chance.randrange(len(rows))
        result = run([spoilt.format(u) if at == row else u for at, u in enumerate(uppers)])

        assert verdicts(result) == ["" if at == row else v for at, v in enumerate(clean)], spoilt
        assert [w.place.line for w in limit_warnings(result)] == [len(above) + row + 2]


@pytest.mark.parametrize("write", [xlsx, xls, xlsb])
def test_a_whole_number_keeps_the_zeros_of_its_format(write):
    (row,) = grid(write([(12, "0000"), (12345, "0000"), (12.5, "0000"), (12, "0")])).rows

    assert list(map(text_of, row)) == ["0012", "12345", "12.5", "12"]
    assert row == [12, 12345, 12.5, 12]


def test_so_it_does_in_an_open_document():
    spaces = " ".join(
        f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for prefix, name in {"o": "office", "t": "table", "s": "style", "n": "datastyle"}.items()
    )
    content = f"""<o:document-content {spaces}><o:automatic-styles>
        <n:number-style s:name="N"><n:number n:min-integer-digits="4"/></n:number-style>
        <s:style s:name="c" s:family="table-cell" s:data-style-name="N"/></o:automatic-styles>
        <o:body><o:spreadsheet><t:table t:name="Run"><t:table-row>
        <t:table-cell t:style-name="c" o:value-type="float" o:value="12"/>
        </t:table-row></t:table></o:spreadsheet></o:body></o:document-content>"""

    assert text_of(grid(packed({"content.xml": content})).rows[0][0]) == "0012"


@pytest.mark.parametrize(
    ("rows", "names"),
    [
        (["Std;40;500", "Blank;40;300", "0012;40;460"], ["Std", "Blank", "0012"]),
        (["a;40;460", "b;100;60", "STD;40;300"], ["a", "b", "STD"]),
        (["a;40;460", "a;40;461", "Mean;40;460.5", "Std;0;0.7"], ["a", "a"]),
        (["a;40;460", "b;100;60", "Std;42.4;283"], ["a", "b"]),
    ],
)
def test_std_is_a_sample_unless_it_could_be_a_deviation(reduce, rows, names):
    assert list(reduce([HEADER, *rows]).gases) == names


def test_a_sample_has_its_first_spelling_on_every_sheet(reduce):
    first, second = ("VG 46", "vg  46", "1 12"), ("Vg46", "11 2")
    result = reduce(*([HEADER, *(f"{name};40;460" for name in names)] for names in (first, second)))

    assert list(result.gases) == ["VG 46", "VG 46", "1 12", "VG 46", "11 2"]


@pytest.mark.parametrize("line", ["|---|---|---|", "| :-- | --: | :-: |", "+====+====+====+"])
def test_a_markdown_table_is_read(reduce, line):
    header = "| **sample** | temperature [C] | time [s] |"
    result = reduce([header, line, "| Oil A | 40 | **460** |", "| Oil A | 40 | 461 |"])

    assert list(result.table["kinematic_viscosity"]) == pytest.approx([46.0e-6, 46.1e-6])
    assert "text-in-table" not in sheet_codes(result)


@pytest.mark.parametrize("row", ["| {} | {} | {} |", "{} | {} | {}", "{};{};{}", "{}\t{}\t{}"])
def test_long_headers_are_not_cut_at_their_spaces(reduce, row):
    headers = ("Oil", "Water bath temperature (C)", "Measured flow time (s)")
    sheet = [row.format(*headers), row.format("Oil A", 40, 460)]
    names = dict(zip(headers, ("sample", "temperature", "time"), strict=True))

    with pytest.raises(vm.InputError, match=r"'Water bath temperature \(C\)'"):
        reduce(sheet)
    assert list(reduce(sheet, columns=names).gases) == ["Oil A"]
