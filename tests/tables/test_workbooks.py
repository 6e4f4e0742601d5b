"""Workbooks to grids, with calamine as the independent reader of plain values."""

import io
import re
import struct
import zipfile
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
import xlwt
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from tests.tables import forms
from viscometer import InputError
from viscometer.tables.cells import Duration, Formatted, Percent, Unreadable, text_of
from viscometer.tables.formats import refuse_foreign
from viscometer.tables.sources import Source
from viscometer.tables.workbooks.grids import read_worksheets

SAVED = Path(__file__).parents[1] / "cases" / "as-saved"
DAY = 86_400


def grid(data, rows=None):
    return read_worksheets(Source("book", data), None, rows)[0]


def assert_texts_as_calamine(data):
    sheet = CalamineWorkbook.from_filelike(io.BytesIO(data)).get_sheet_by_index(0)
    ours = grid(data)

    def texts(rows):
        return {(n, i): text_of(c) for n, row in rows for i, c in enumerate(row) if text_of(c)}

    expected = texts(enumerate(sheet.to_python(skip_empty_area=False), start=1))
    assert texts(zip(ours.lines, ours.rows, strict=True)) == expected


def packed(parts):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def edited(data, part, edit):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    return packed(parts | {part: edit(parts[part].decode())})


def xlsx(cells, from_1904=False):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"date_1904": from_1904, "in_memory": True}) as book:
        sheet = book.add_worksheet()
        for column, (value, code) in enumerate(cells):
            sheet.write(0, column, value, book.add_format({"num_format": code}))
    return buffer.getvalue()


def xls(cells, from_1904=False):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    book.dates_1904 = from_1904
    sheet = book.add_sheet("Run")
    for column, (value, code) in enumerate(cells):
        sheet.write(0, column, value, xlwt.easyxf(num_format_str=code))
    book.save(buffer)
    return buffer.getvalue()


def record(kind, body=b""):
    def variable(number):
        return bytes([number] if number < 128 else [number & 127 | 128, number >> 7])

    return variable(kind) + variable(len(body)) + body


def wide(text):
    data = text.encode("utf-16-le")
    return struct.pack("<I", len(data) // 2) + data


def xlsb(cells, from_1904=False):
    """A value that is a pair is a record's kind and its payload."""
    formats = styles = row = b""
    for column, (value, code) in enumerate(cells):
        formats += record(44, struct.pack("<H", 164 + column) + wide(code))
        styles += record(47, struct.pack("<HH12x", 0, 164 + column))
        if isinstance(value, bool):
            value = (4, bytes([value]))
        elif not isinstance(value, tuple):
            value = (6, wide(value)) if isinstance(value, str) else (5, struct.pack("<d", value))
        row += record(value[0], struct.pack("<II", column, column) + value[1])

    count = struct.pack("<I", len(cells))
    book = record(153, struct.pack("<I8x", from_1904))
    book += record(156, bytes(8) + wide("rId1") + wide("Run")) + record(144) + record(132)
    sheet = record(148, struct.pack("<4I", 0, 0, 0, len(cells))) + record(145)
    link = '<Relationship Id="rId1" Type="x/worksheet" Target="worksheets/sheet1.bin"/>'
    main = '<Relationship Id="rId1" Type="{}/officeDocument" Target="xl/workbook.bin"/>'.format(
        "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    )
    return packed(
        {
            "_rels/.rels": f"<Relationships>{main}</Relationships>",
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/styles.bin": record(615, count) + formats + record(617, count) + styles,
            "xl/sharedStrings.bin": record(159, struct.pack("<II", 1, 1))
            + record(19, b"\0" + wide("shared")),
            "xl/worksheets/sheet1.bin": sheet + record(0, bytes(17)) + row + record(146),
        }
    )


def xlsx_of(rows, edit=lambda xml: xml):
    def replace(xml):
        return edit(re.sub("<sheetData>.*</sheetData>", f"<sheetData>{rows}</sheetData>", xml))

    return edited(xlsx([(1, "General")]), "xl/worksheets/sheet1.xml", replace)


def ods_of(*rows):
    body = "".join(
        f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'
        for repeats, cells in rows
    )
    return edited(
        forms.ods({"Run": [["x"]]}),
        "content.xml",
        lambda xml: re.sub("<table:table-row>.*</table:table-row>", body, xml),
    )


def ods_cell(kind, value, shown="", repeats=1):
    name = "value" if kind in ("float", "percentage") else f"{kind}-value"
    stored = "" if value is None else f'office:{name}="{value}"'
    return (
        f'<table:table-cell office:value-type="{kind}" {stored} '
        f'table:number-columns-repeated="{repeats}"><text:p>{shown}</text:p></table:table-cell>'
    )


@pytest.mark.parametrize("name", ["-wrong-dimension.xlsx", ".xls", ".ods"])
def test_error_cells(name):
    rows = grid((SAVED / f"error-cells{name}").read_bytes()).rows
    errors = [cell for row in rows for cell in row if isinstance(cell, Unreadable)]

    assert ["formula gives an error" in cell.reason for cell in errors] == [True, True]


def test_a_stored_zero_is_a_dummy_only_where_recalculation_is_asked_for():
    data = xlsx_of(
        "<row><c><f>1+1</f><v>0</v></c><c><f>1+1</f><v>2</v></c><c><v>0</v></c>"
        '<c t="str"><f>""</f><v></v></c><c><f>1+1</f></c></row>'
    )
    dummy, *real, missing = grid(data).rows[0]
    computed = edited(data, "xl/workbook.xml", lambda xml: xml.replace('fullCalcOnLoad="1"', ""))

    assert "formula that was never computed" in dummy.reason
    assert "formula with no stored value" in missing.reason
    assert real == [2, 0, ""]
    assert grid(computed).rows[0][0] == 0
    assert grid((SAVED / "formula-never-computed.xlsx").read_bytes()).rows[1][7] == dummy


@pytest.mark.parametrize("write", [xlsx, xls, xlsb])
@pytest.mark.parametrize(
    ("value", "code", "cell"),
    [
        (0.005, "0.00%", Percent(0.005)),
        (0.005, "[Red]0.0 %;-0.0 %", Percent(0.005)),
        (0.5, '0.0"%"', Formatted(0.5, "%", "0.5%")),
        (0.5, r"0.0\%", Formatted(0.5, "%", "0.5%")),
        (0.5, "0.0_%", 0.5),
        (0.5, '0.0 "s"', Formatted(0.5, "s", "0.5 s")),
        (0.5, "0.00E+00", 0.5),
        (142.6127 / DAY, "mm:ss.0", Duration(142.6127, True, "00:02:22.613000")),
        (51_720 / DAY, "h:mm", Duration(51_720, False, "14:22:00")),
        (51_720 / DAY, "[$-409]h:mm AM/PM", Duration(51_720, False, "14:22:00")),
        (1.5, "[h]:mm:ss", Duration(1.5 * DAY, True, "1 day, 12:00:00")),
        (45_000.5, "h:mm", "2023-03-15 12:00:00"),
    ],
)
def test_number_formats(write, value, code, cell):
    assert grid(write([(value, code)])).rows == [[cell]]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.sampled_from([xlsx, xls, xlsb]),
    st.booleans(),
    st.lists(
        st.tuples(
            st.floats(-1, 2)
            | st.floats(0, 60_000)
            | st.integers(0, 60_000)
            | st.booleans()
            | st.text("a µ<&\n温", min_size=1),
            st.sampled_from(["General", "0%", "h:mm", "mm:ss.0", "[h]:mm:ss", "d.m.yyyy", "mmm"]),
        ),
        min_size=1,
        max_size=20,
    ),
)
def test_texts_agree_with_an_independent_reader(write, from_1904, cells):
    assert_texts_as_calamine(write(cells, from_1904))


def test_records_of_a_binary_workbook():
    short = [struct.pack("<i", bits) for bits in (-7 << 2 | 2, 1426 << 2 | 3, 0x3FF80000)]
    values = [*((2, bits) for bits in short), (7, bytes(4)), (3, b"\x07")]
    data = xlsb([(value, "General") for value in values])
    *cells, error = grid(data).rows[0]

    assert cells == [-7, 14.26, 1.5, "shared"]
    assert "formula gives an error" in error.reason


def test_kinds_of_cell_in_ods():
    cells = [
        ods_cell("percentage", 0.005, "0.5%"),
        ods_cell("time", "PT00H02M22.6S", "02:22.6"),
        ods_cell("time", "PT00H02M22S", "02:22"),
        ods_cell("time", "PT14H22M00S", "02:22 PM"),
        ods_cell("time", "PT26H02M00S", "26:02"),
        ods_cell("date", "2020-01-02"),
        ods_cell("date", "2020-01-02T03:04:05.25"),
        ods_cell("boolean", "true"),
        ods_cell("string", None, 'a<text:s text:c="2"/><text:span>b</text:span>c'),
    ]
    data = ods_of((2, "".join(cells)))

    assert_texts_as_calamine(data)
    assert grid(data).rows[0][:5] == [
        Percent(0.005),
        Duration(142.6, True, "00:02:22.600000"),
        Duration(142, True, "00:02:22"),
        Duration(51_720, False, "14:22:00"),
        Duration(93_720, False, "PT26H02M00S"),
    ]


@pytest.mark.parametrize(
    "edit",
    [
        lambda xml: xml,
        lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
        lambda xml: xml.replace(
            "schemas.openxmlformats.org/spreadsheetml/2006", "purl.oclc.org/ooxml/spreadsheetml"
        ),
    ],
)
def test_namespaces_and_cells_that_state_no_place(edit):
    text = '<c t="inlineStr"><is><r><t>a_x000D_</t></r><r><t>b</t></r><rPh><t>c</t></rPh></is></c>'
    dates = '<c t="d"><v>2020-01-02T00:00:00</v></c><c t="d"><v>03:04:05.5</v></c>'
    data = xlsx_of(f'<row/><row><c/>{text}<c r="E2"><v>1</v></c>{dates}</row>', edit)

    assert_texts_as_calamine(data)
    assert grid(data).rows[0][:5] == ["", "a\rb", "", "", 1]


def test_far_cells_cost_nothing():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"], book.active["AW1000000"] = "=1+1", 7
    book.active["XFD1048576"].number_format = "0.0"
    book.save(buffer)

    blanks = '<table:table-cell table:number-columns-repeated="{}"/>'.format
    ods = ods_of(
        (1, '<table:table-cell table:formula="of:=1+1"/>'),
        (999_998, blanks(16_384)),
        (1, blanks(48) + ods_cell("float", 7) + blanks(16_000)),
        (48_576, blanks(16_384)),
    )

    for found in map(grid, (buffer.getvalue(), ods)):
        assert found.lines == [1, 1_000_000]
        assert isinstance(found.rows[0][0], Unreadable)
        assert found.rows[1] == [""] * 48 + [7]


@pytest.mark.parametrize("write", [forms.xlsx, forms.xls, forms.ods])
def test_first_rows_of_every_worksheet(write):
    data = write({name: [[1.0], [], [2.0, ""], [3.0]] for name in "AB"})
    grids = read_worksheets(Source("book", data), None, rows=2)

    assert [(g.worksheet, g.lines, g.rows) for g in grids] == [
        (name, [1, 3], [[1], [2]]) for name in "AB"
    ]


def test_limits():
    long_text = f'<row><c/><c t="str"><v>{"x" * 131_073}</v></c></row>'
    spaces = ods_cell("string", None, '<text:s text:c="9999999999"/>')

    for data, cause in [
        (xlsx_of(long_text), "cell B1: the cell holds more than 131,072 characters"),
        (ods_of((1, spaces)), "cell A1: the cell holds more than 131,072 characters"),
        (ods_of((10**12, ods_cell("float", 1))), "too many rows"),
        (ods_of((10**6, ods_cell("float", 1, repeats=1024))), "more than 50,000,000 cells"),
        (ods_of((1, ods_cell("float", 1, repeats=10**12))), "more than 16,384 columns"),
    ]:
        with pytest.raises(InputError, match=cause):
            grid(data)


@pytest.mark.parametrize(
    ("name", "data", "called"),
    [
        ("a.txt", (SAVED / "latex-table.tex").read_bytes(), "LaTeX"),
        ("a.xls", (SAVED / "html-saved-as.xls").read_bytes(), "HTML"),
        ("a.xls", "<table><tr><td>1".encode("utf-16"), "HTML"),
        ("a.xls", b'<?xml version="1.0"?>\n<Workbook><Table>', "SpreadsheetML"),
        ("a.cmbl", b"<Document></Document>", "Logger Pro"),
        ("a", b"%PDF-1.7", "PDF"),
        ("a", b'[{"dp": 1}]', "JSON"),
        ("a", b"\x89HDF\r\n\x1a\n", "HDF5"),
        ("a", b"TDSm\x0e\0\0\0", "TDMS"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_foreign_formats_are_named(name, data, called):
    with pytest.raises(InputError, match=f"{called}.*CSV or XLSX"):
        refuse_foreign(Source(name, data))


def test_containers_that_are_no_workbook_are_named():
    for data, called in [
        ((SAVED / "foreign-format.numbers").read_bytes(), "Numbers"),
        (packed({"word/document.xml": ""}), "Word"),
        (b"\xd0\xcf\x11\xe0" + "WordDocument".encode("utf-16-le"), "Word"),
        (packed({"mimetype": "opendocument.text", "content.xml": ""}), "no spreadsheet"),
        (packed({"run.csv": "1,2"}), "zip archive"),
    ]:
        with pytest.raises(InputError, match=f"{called}.*CSV or XLSX"):
            grid(data)


@pytest.mark.parametrize("text", [b"<dt>,dt\n1,2", b"[run 1]\n1,2", b"1,2\n3,4", b""])
def test_plain_text_is_not_called_foreign(text):
    assert refuse_foreign(Source("run.csv", text)) is None
