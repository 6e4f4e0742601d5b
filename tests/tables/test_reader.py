import io
import zipfile
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import viscometer as vm
from tests.support import CASES, ROOT, near, other_codes, reduce_case
from tests.tables import forms

RIG = vm.load_rig(CASES / "nitrogen/rig.toml")
CLEAN = (CASES / "nitrogen/sheet.csv").read_text("utf-8")
LINES = CLEAN.splitlines()


@cache
def expected():
    return reduce_case(CASES / "nitrogen").table


def reduce(tmp_path, data, name="sheet.csv", **options):
    (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)

    return vm.reduce(tmp_path / name, RIG, **options)


def assert_clean(result):
    assert result.rejected == []
    assert result.table.sort_index().to_numpy() == near(expected().to_numpy(), 1e-8)
    assert sorted(result.table.index) == list(expected().index)


@pytest.mark.slow
@settings(max_examples=150)
@given(
    forms.grids(),
    st.sampled_from(",;\t"),
    st.sampled_from(".,"),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1251"]),
    st.sampled_from("-−"),
)
@pytest.mark.exhaustive
def test_any_mix_of_text_forms(tmp_path, grid, delimiter, mark, line_end, encoding, minus):
    text = forms.as_text(grid, delimiter, mark, "-" if encoding == "cp1251" else minus, line_end)

    assert_clean(reduce(tmp_path, text.encode(encoding)))


@pytest.mark.slow
@given(
    forms.grids(),
    st.sampled_from([forms.xlsx, forms.xls, forms.ods]),
    st.sampled_from([None, ".", ","]),
)
def test_any_mix_of_workbook_forms(tmp_path, grid, write, text_mark):
    if text_mark:
        grid = [
            [repr(c).replace(".", text_mark) if isinstance(c, float) else c for c in row]
            for row in grid
        ]
    book = write({"Титул": [["Laboratory 1.3.3"], ["gas", "nitrogen"]], "Данные": grid})

    assert_clean(reduce(tmp_path, book, f"sheet.{write.__name__}"))


@pytest.mark.slow
@settings(max_examples=300)
@given(
    st.sampled_from(["csv", "csv", "csv", "xlsx", "ods", "xls"]),
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 12),
            st.sampled_from(
                [b"", b",", b'"', b"\n", b"\0", b"\xff", b"-", b"e99", b"#", b"0", b"[", b";"]
            ),
        ),
        min_size=1,
        max_size=4,
    ),
)
@pytest.mark.exhaustive
def test_damage_gives_a_message_or_finite_numbers(tmp_path, kind, edits):
    data = CLEAN.encode() if kind == "csv" else getattr(forms, kind)({"Run": forms.clean_grid()})
    for share, removed, inserted in edits:
        at = int(share * len(data))
        data = data[:at] + inserted + data[at + removed :]

    try:
        result = reduce(tmp_path, data, f"sheet.{kind}")
    except vm.InputError as error:
        assert f"sheet.{kind}" in str(error)
    else:
        assert all(0 < point["viscosity"]["value"] < 1e30 for point in result.to_dict()["points"])
        assert all("line" in rejection.message for rejection in result.rejected)


def without_column(index, preamble):
    rows = [line.split(",") for line in LINES]

    return preamble + "\n".join(",".join(row[:index] + row[index + 1 :]) for row in rows)


@pytest.mark.parametrize(
    "text",
    [
        without_column(1, "# gas: N2\n"),
        without_column(1, "Gas,nitrogen,,,\n"),
        without_column(6, "# volume: 0.05 L\n"),
        without_column(6, "# volume: 50,0 cc\n"),
        without_column(6, "volume [ml],50\n"),
        "sep=;\n" + CLEAN.replace(",", ";"),
        CLEAN.replace("1004.35", '"1,004.35"'),
        CLEAN.replace("20.000", "20.000 cm"),
        CLEAN.replace(",", "  "),
        "\n".join([*LINES[:3], LINES[0], *LINES[3:]]),
        "\n".join([*LINES[:3], "# the bath was refilled", *LINES[3:]]),
    ],
)
def test_further_forms(tmp_path, text):
    assert_clean(reduce(tmp_path, text))


def test_a_labs_own_headers_and_its_code_page(case):
    folder = case(
        "nitrogen",
        ("rig.toml", "", '[columns]\n"Давление, гПа" = "barometer [hPa]"\n"V" = "volume"\n'),
    )
    text = (
        CLEAN.replace(",", ";")
        .replace("barometer [hPa]", "давление, гПа")
        .replace("volume [cm^3]", "V, мл")
    )
    (folder / "sheet.csv").write_bytes(text.encode("cp1251"))

    assert_clean(reduce_case(folder))
    assert other_codes(reduce_case(folder)) == ["code-page"]


@pytest.mark.parametrize(
    ("old", "new", "column", "cause"),
    [
        ("41.838", '"41,838"', "limb_intermediate", "'41,838' could be 41.838 or 41838"),
        ("41.838", "41,838", None, "more cells than the header"),
        ("41.838", "4l.838", "limb_intermediate", "'4l.838' is not a number"),
        ("41.838", "418.38 mm", "limb_intermediate", "is not a number"),
        ("142.70,142.74", "142.70,n.b.", "time_2", "'n.b.' is not a number"),
    ],
)
def test_a_bad_cell_costs_only_its_row(tmp_path, old, new, column, cause):
    result = reduce(tmp_path, CLEAN.replace(old, new))
    (rejection,) = result.rejected

    assert (len(result), rejection.point, rejection.line, rejection.column) == (5, "002", 3, column)
    assert cause in rejection.message


def test_a_shift_into_an_empty_note_is_noticed(tmp_path):
    text = "\n".join([LINES[0] + ",note", *(line + "," for line in LINES[1:])])

    assert [r.point for r in reduce(tmp_path, text.replace("41.838", "41,838")).rejected] == ["002"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace("emf_2", "EMF 1"), "two columns are named emf_1, in cells K1 and L1"),
        (CLEAN.replace("barometer [hPa]", "barometer"), "line 1, barometer: the unit is missing"),
        (CLEAN.replace("[hPa]", "[cm]"), "'cm' is no unit of pressure"),
        (CLEAN.replace("limb_exit", "limb_exitt"), "the column limb_exit is missing.*'limb_exitt"),
        (CLEAN.replace("002,", '"002,'), "quotation mark"),
        ("# barometer: 1000 hPa\n" + CLEAN, "barometer: it is also a column"),
        ("# flow: 0.35 cc/s\n" + CLEAN, "the flow is given twice"),
        ("\n".join([*LINES[:3], "# slope: 0.4", *LINES[3:]]), "line 4: this line changes"),
        ("\n".join([*LINES[:3], "barometer,990 hPa", *LINES[3:]]), "line 4: this line changes"),
        (
            "\n".join([*LINES[:3], LINES[0].replace("[cm]", "[mm]"), *LINES[3:]]),
            "line 4: this line changes",
        ),
        ("\n".join([LINES[0], ",,mm,mm,mm", *LINES[1:]]), "'cm' above 'mm'"),
        (LINES[0], "no readings"),
        ("", "empty"),
    ],
)
def test_sheets_that_are_refused(tmp_path, text, cause):
    with pytest.raises(vm.InputError, match=cause):
        reduce(tmp_path, text)


def test_1234_needs_something_to_settle_it(tmp_path):
    text = "gas;dp_1 [Pa];dp_2 [Pa];barometer [hPa];flow [ml/min];temperature [C]\n"
    text += "N2;2,200;1,610;1000;21;25\n"

    assert "could be 2.2 or 2200" in reduce(tmp_path, text).rejected[0].message
    assert reduce(tmp_path, "# decimal: point\n" + text).steps()["dp_1"] == 2200
    assert other_codes(reduce(tmp_path, text.replace(";25", ";25.5")))[0] == "digit-grouping"


def test_a_spreadsheet_error_is_no_comment(tmp_path):
    (tmp_path / "table.csv").write_text(
        "temperature [K],viscosity [uP]\n300,178\n#DIV/0!,180\n320,187\n330,192\n"
    )

    with pytest.raises(vm.InputError, match="line 3, temperature: '#DIV/0!' is not a number"):
        vm.fit(tmp_path / "table.csv", "sqrt")


def test_notes_near_misses_and_skipped_lines(tmp_path):
    lines = [
        LINES[0] + ",manometer_temprature [C],who",
        LINES[1] + ",23,AB",
        "#" + LINES[2],
        ",,,,,,,150",
    ]
    result = reduce(tmp_path, "\n".join(["# bath: methanol", *lines]))

    assert other_codes(result) == ["skipped-line", "unknown-column"]
    assert result.to_dict()["notes"] == ["bath: methanol"]
    assert result.to_dict()["points"][0]["notes"]["who"] == "AB"
    assert result.table["viscosity"]["001"] == near(expected()["viscosity"]["001"], 1e-12)
    assert [rejection.line for rejection in result.rejected] == [5]


@pytest.mark.parametrize("write", [forms.xlsx, forms.ods])
def test_formula_without_a_stored_value(tmp_path, write):
    grid = forms.clean_grid()
    grid[2][8] = "=H3+0.04"
    (rejection,) = reduce(tmp_path, write({"Run": grid}), f"s.{write.__name__}").rejected

    assert "(cell I3), time_2: the cell holds a formula with no stored value" in rejection.message


def test_two_worksheets_with_the_headers(tmp_path):
    book = forms.xlsx({"Monday": forms.clean_grid()[:3], "Tuesday": forms.clean_grid()})

    with pytest.raises(vm.InputError, match=r"'Monday' and 'Tuesday'.*worksheet="):
        reduce(tmp_path, book, "s.xlsx")
    with pytest.raises(vm.InputError, match="Did you mean 'Tuesday'"):
        reduce(tmp_path, book, "s.xlsx", worksheet="Tusday")

    assert_clean(reduce(tmp_path, book, "s.xlsx", worksheet="tuesday"))


def test_too_many_rows(tmp_path):
    with pytest.raises(vm.InputError, match=r"too many rows.*1,000,000"):
        reduce(tmp_path, LINES[0] + "\n1" * 1_000_001)


def test_too_large_a_file(tmp_path):
    with (tmp_path / "big.csv").open("wb") as stream:
        stream.truncate(200_000_001)

    with pytest.raises(vm.InputError, match="200 MB"):
        vm.reduce(tmp_path / "big.csv", RIG)


def test_too_large_once_unpacked(tmp_path):
    buffer = io.BytesIO(forms.xlsx({"Run": forms.clean_grid()}))
    with (
        zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as book,
        book.open("pad", "w") as part,
    ):
        for _ in range(201):
            part.write(bytes(10**6))

    with pytest.raises(vm.InputError, match="once unpacked"):
        reduce(tmp_path, buffer.getvalue(), "s.xlsx")


def test_a_stray_cell_far_away(tmp_path):
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(forms.xlsx({"Run": forms.clean_grid()})))
    book.active["XFD900000"] = 1
    book.save(tmp_path / "s.xlsx")

    assert_clean(vm.reduce(tmp_path / "s.xlsx", RIG))


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("\n".join([*LINES[:3], "Tube 2", *LINES[3:]]), "text-in-table"),
        (CLEAN + LINES[1].replace("001", "Mean"), "skipped-line"),
        ("# diameter: 0.52 mm\n" + CLEAN, "rival-columns unknown-column"),
        ("\n".join([LINES[0] + ",zero [cm]", *(f"{x},1.2" for x in LINES[1:])]), "unknown-column"),
        ("\n".join([LINES[0] + ",", *(f"{x},142.9" for x in LINES[1:])]), "unknown-column"),
    ],
)
def test_what_is_set_aside_but_looks_meant_is_said(tmp_path, text, code):
    result = reduce(tmp_path, text)

    assert_clean(result)
    assert other_codes(result) == code.split()


def test_timings_below_a_last_gap_are_left_out_with_a_warning():
    sheet = b"sample,temperature [C],time [s]\noil,40,400\n,,402\n\n,,410\n,,412\n"
    result = vm.reduce(sheet, ROOT / "calibration/ubbelohde/rig.toml")

    assert result.table["time"].tolist() == [401]
    assert "unused-numbers" in [warning.code for warning in result.warnings]
