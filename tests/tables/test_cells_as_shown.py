"""Formats, runs of text, merges and marks in workbooks, against ECMA-376, MS-XLSB and ODF."""

import io
import struct
from pathlib import Path

import openpyxl
import pytest
import xlsxwriter
import xlwt

from tests.tables.test_workbooks import edited, grid, packed, record, wide, xls, xlsb, xlsx
from viscometer.stored.editions import rules_of
from viscometer.tables.cells import Duration, Formatted, Percent
from viscometer.tables.sources import Source
from viscometer.tables.workbooks.cells import HIDDEN, Font, text_cell
from viscometer.tables.workbooks.grids import read_worksheets

CASES = Path(__file__).parents[1] / "cases"

ROUNDING = [
    *("0", "#,##0.00", "0.0E+00", "##0.0E+0", "# ?/?", "# ?/8", "0000.0", "[Red]0.0", "#.#"),
    *("[$-407]0.0", "0.0_)", "General", "#\\ ##0.0", "+0.0;-0.0", "0.0;[Red]\\-0.0", "0.0;(0.0)"),
    *('_-* #,##0.00_-;\\-* #,##0.00_-;_-* "-"??_-;_-@_-', "[<100]0.00;0", "0.0;-0.0;0;@"),
]
FORMATS = [
    *((value, code, value) for code in ROUNDING for value in (1342.375, -5.25, 0.0)),
    (542.3, '0":"00.0', "5:42.3"),
    (542.37, "00\\:00", "05:42.37"),
    (10542, '0":"00":"00', "1:05:42"),
    (54230, '0":"00"."00', "5:42.30"),
    (34230, '0"."00', 342.3),
    (101325, "0.0,", 101.325),
    (101325, "#,##0,", 101.325),
    (2500000, "0.0,,", 2.5),
    (101325, '0.0," kPa"', Formatted(101.325, "kPa", "101.325 kPa")),
    (101325, '0,"k"', Formatted(101325, None, "101.325k")),
    (104, '0.0" °F"', Formatted(104, "°F", "104.0 °F")),
    (-4.25, '0.0" °C"', Formatted(-4.25, "°C", "-4.25 °C")),
    (40, 'General" °C"', Formatted(40, "°C", "40 °C")),
    (342.3, "0\\ \\s", Formatted(342.3, "s", "342.3 s")),
    (0.005, "0.0%", Percent(0.005)),
    (5, "\\-0.0", -5.0),
    (-5, "0.0;0.0", Formatted(-5, None, "5.0")),
    (5, '"<"0', Formatted(5, None, "<5")),
    (7, '"Tube "0', Formatted(7, None, "Tube 7")),
    (1234, "00\\-00", Formatted(1234, None, "12-34")),
    (34, '0"0"', 340.0),
    (5, '0.0"E-3"', 0.005),
    (5, ";;;", HIDDEN),
    (0, "0.0;-0.0;", HIDDEN),
    (0, '0.0;-0.0;"n/a"', Formatted(0, None, "n/a")),
    (500, '[>=1000]0.0," kPa";0" Pa"', Formatted(500, "Pa", "500 Pa")),
    (1500, '[>=1000]0.0," kPa";0" Pa"', Formatted(1.5, "kPa", "1.5 kPa")),
    (-5, '[>=1000]0.0," kPa";0" Pa"', Formatted(-5, "Pa", "-5 Pa")),
]


@pytest.mark.parametrize("write", [xlsx, xls, xlsb])
def test_a_number_means_what_its_format_shows(write):
    (row,) = grid(write([(value, code) for value, code, _ in FORMATS])).rows

    assert [(*case[:2], cell) for case, cell in zip(FORMATS, row, strict=True)] == FORMATS


@pytest.mark.parametrize("number", [21, 33, 35, 45, 47, 56, 76, 78, 80])
def test_built_in_times(number):
    data = xlsx([(342 / 86_400, 21)])
    data = edited(data, "xl/styles.xml", lambda xml: xml.replace('Id="21"', f'Id="{number}"'))

    assert grid(data).rows == [[Duration(342, True, "00:05:42")]]


def dressed_xlsx():
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        struck, raised = (book.add_format({key: 1}) for key in ("font_strikeout", "font_script"))
        sheet = book.add_worksheet("Run")
        sheet.merge_range("A1:A2", "", book.add_format())
        sheet.write_column("A1", [40, 25])
        sheet.write_column("B1", [1, 2])
        sheet.write("A3", "oil")
        sheet.write("B3", 3, struck)
        sheet.write_rich_string("A4", struck, "351", book.add_format(), " 342.3")
        sheet.write_rich_string("B4", "10", raised, "5", book.add_format(), " Pa")
        sheet.set_row(1, options={"hidden": True})
        sheet.set_column("B:B", options={"hidden": True})
        book.add_worksheet("Example").hide()
    return buffer.getvalue()


def dressed_xls():
    book, buffer = xlwt.Workbook(), io.BytesIO()
    struck, raised = xlwt.easyfont("struck_out on"), xlwt.easyfont("escapement superscript")
    sheet = book.add_sheet("Run")
    for row, cells in enumerate([(40, 1), (25, 2), ("oil",)]):
        for column, value in enumerate(cells):
            sheet.write(row, column, value)
    sheet.merged_ranges.append((0, 1, 0, 0))
    sheet.write(2, 1, 3, xlwt.easyxf("font: struck_out on"))
    sheet.write_rich_text(3, 0, [("351", struck), (" 342.3", xlwt.Font())])
    sheet.write_rich_text(3, 1, ["10", ("5", raised), (" Pa", xlwt.Font())])
    sheet.row(1).hidden = sheet.col(1).hidden = True
    book.add_sheet("Example").visibility = 1
    book.save(buffer)
    return buffer.getvalue()


def dressed_xlsb():
    def row(index, flags=0):
        return record(0, struct.pack("<IIHxBxI", index, 0, 300, flags, 0))

    def number(column, value, style=0):
        return record(5, struct.pack("<IId", column, style, value))

    def rich(column, text, *runs):
        tail = struct.pack(f"<I{len(runs)}H", len(runs) // 2, *runs)
        return record(62, struct.pack("<IIB", column, 0, 1) + wide(text) + tail)

    fonts = [struct.pack("<4H", 220, flags, 400, up) for flags, up in ((0, 0), (8, 0), (0, 1))]
    styles = b"".join(record(43, font) for font in fonts) + record(617)
    styles += b"".join(record(47, struct.pack("<3H10x", 0, 0, font)) for font in (0, 1))
    sheet = record(60, struct.pack("<4IH", 1, 1, 2000, 0, 1))
    sheet += row(0) + number(0, 40) + number(1, 1) + row(1, 0x10) + number(0, 25) + number(1, 2)
    sheet += row(2) + record(17, bytes(4) + wide("oil")) + number(1, 3, style=1)
    sheet += row(3) + rich(0, "351 342.3", 0, 1, 3, 0) + rich(1, "105 Pa", 2, 2, 3, 0)
    names = enumerate(["Run", "Example"])
    link = '<Relationship Id="a" Type="x/worksheet" Target="sheet.bin"/>'
    return packed(
        {
            "xl/workbook.bin": b"".join(
                record(156, struct.pack("<II", state, 1) + wide("a") + wide(name))
                for state, name in names
            ),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/styles.bin": styles,
            "xl/sheet.bin": sheet + record(176, struct.pack("<4I", 0, 1, 0, 0)),
        }
    )


def dressed_ods():
    """LibreOffice made this file from `dressed_xlsx`."""
    return (CASES / "dressed.ods").read_bytes()


@pytest.mark.parametrize("write", [dressed_xlsx, dressed_xls, dressed_xlsb, dressed_ods])
def test_runs_merges_and_marks(write):
    book = read_worksheets(Source("book", write()), None)
    sheet = book[0]

    assert sheet.rows == [[40, 1], [40, 2], ["oil", 3], ["342.3", "1e5 Pa"]]
    assert (sheet.struck_lines, sheet.struck_cells) == ({3}, {(4, 0)})
    assert (sheet.hidden_lines, sheet.hidden_columns, book.hidden) == ({2}, {1}, {"Example"})


@pytest.mark.parametrize("write", [dressed_xlsx, dressed_xls, dressed_ods])
def test_earlier_releases_read_what_is_stored(write):
    with rules_of(2).in_force():
        sheet = grid(write())
        (formatted,) = grid(xlsx([(value, code) for value, code, _ in FORMATS[-12:]])).rows

    assert sheet.rows == [[40, 1], [25, 2], ["oil", 3], ["351 342.3", "105 Pa"]]
    assert not sheet.struck_lines | sheet.hidden_lines | sheet.hidden_columns
    assert formatted == [value for value, _, _ in FORMATS[-12:]]


def test_number_styles_of_ods():
    """LibreOffice made this file from the XLSX workbook of `FORMATS`."""
    (row,) = grid((CASES / "formats.ods").read_bytes()).rows

    assert [(*case[:2], cell) for case, cell in zip(FORMATS, row, strict=True)] == FORMATS


def test_a_merged_header_is_not_repeated():
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in (["title"], ["sample", "time"], [None, "s"], ["oil", 342.3]):
        book.active.append(row)
    book.active.merge_cells("A1:B1")
    book.active.merge_cells("A2:A3")
    book.save(buffer)

    assert grid(buffer.getvalue()).rows == [
        ["title"],
        ["sample", "time"],
        ["", "s"],
        ["oil", 342.3],
    ]


@pytest.mark.parametrize("count", [1, 9])
def test_a_wrong_count_of_strings(count):
    data = xls([(text, "General") for text in "abc"])
    miscounted = data.replace(struct.pack("<II", 3, 3), struct.pack("<II", 3, count))

    assert miscounted != data
    assert grid(miscounted).rows == [["a", "b", "c"]]


@pytest.mark.parametrize(
    ("before", "shifted", "shift", "after", "shown"),
    [
        ("1.013 × 10", "5", 1, " Pa", "1.013e5 Pa"),
        ("2·10", "−3", 1, "", "2e-3"),
        ("342.3", "1", 1, "", "342.3¹"),
        ("210", "2", 1, "", "210²"),
        ("40 ", "o", 1, "C", "40 °C"),
        ("mm", "2", 1, "/s", "mm²/s"),
        ("N", "2", -1, "", "N2"),
        ("342", "3", -1, "", "342₃"),
    ],
)
def test_raised_and_lowered_text(before, shifted, shift, after, shown):
    runs = [(before, None), (shifted, Font(shift=shift)), (after, None)]

    assert text_cell(runs, Font()) == shown
