"""The nitrogen sheet, written in the ways in which labs keep sheets."""

import csv
import io

import openpyxl
import xlwt
from hypothesis import strategies as st
from odf import opendocument, table, text

from tests.support import CASES

HEADER, *ROWS = csv.reader((CASES / "nitrogen/sheet.csv").read_text("utf-8").splitlines())

_SPELLINGS = {
    "cm": ["cm", "cms", "CM"],
    "hPa": ["hPa", "mbar"],
    "cm^3": ["cc", "cm3", "ml"],
    "s": ["s", "sec"],
    "mV": ["mV", "mv"],
}
_NAMES = [str, str.upper, lambda name: name.replace("_", " ").title(), lambda name: f" {name} "]


@st.composite
def grids(draw):
    """Rows of cells, with numbers still as floats."""
    names = [draw(st.sampled_from(_NAMES))(header.partition(" ")[0]) for header in HEADER]
    units = [
        draw(st.sampled_from(_SPELLINGS[h.partition("[")[2][:-1]])) if "[" in h else ""
        for h in HEADER
    ]
    rows = [[*row[:2], *map(float, row[2:])] for row in draw(st.permutations(ROWS))]

    if draw(st.booleans()):  # further timings on rows of their own
        rows = [
            each
            for row in rows
            for each in (row, [""] * 7 + [row[8]] + [""] * 5, [""] * 7 + [row[9]] + [""] * 5)
        ]
        names[7] = draw(st.sampled_from([names[7], "time"]))
        names, units, *rows = ([*row[:8], *row[10:]] for row in (names, units, *rows))

    style = draw(st.sampled_from(["{} [{}]", "{} ({})", "{}, {}", "{} / {}", None]))
    head = (
        [[style.format(n, u) if u else n for n, u in zip(names, units, strict=True)]]
        if style
        else [names, units]
    )

    order = draw(st.permutations(range(len(names))))
    body = [[row[index] for index in order] for row in head + rows]
    if draw(st.booleans()):
        # Loose timings below a last gap do not join the table, which has a test of its own.
        last_point = max(at for at, row in enumerate(rows) if row.count("") < len(row) // 2)
        body.insert(draw(st.integers(len(head), len(head) + last_point)), [])

    above = draw(
        st.sampled_from([[], [["Flow of gas through a tube"], []], [["Опыт 3"], ["operator", "A"]]])
    )
    below = draw(st.sampled_from([[], [[], ["Checked, 3 May"]]]))
    indent, trail = [""] * draw(st.integers(0, 2)), [""] * draw(st.integers(0, 2))

    return [indent + row + trail for row in above + body + below]


def as_text(grid, delimiter, mark, minus, line_end):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter, lineterminator=line_end).writerows(
        [repr(c).replace(".", mark).replace("-", minus) if isinstance(c, float) else c for c in row]
        for row in grid
    )
    return buffer.getvalue()


def xlsx(sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, grid in sheets.items():
        sheet = book.create_sheet(title)
        for row in grid:
            sheet.append([cell if cell != "" else None for cell in row])

    book.save(buffer)
    return buffer.getvalue()


def xls(sheets):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    for title, grid in sheets.items():
        sheet = book.add_sheet(title)
        for r, row in enumerate(grid):
            for c, cell in enumerate(row):
                sheet.write(r, c, cell)

    book.save(buffer)
    return buffer.getvalue()


def ods(sheets):
    book, buffer = opendocument.OpenDocumentSpreadsheet(), io.BytesIO()
    for title, grid in sheets.items():
        sheet = table.Table(name=title)
        for row in grid:
            line = table.TableRow()
            for cell in row or [""]:
                line.addElement(_ods_cell(cell))
            sheet.addElement(line)
        book.spreadsheet.addElement(sheet)

    book.write(buffer)
    return buffer.getvalue()


def _ods_cell(cell):
    if isinstance(cell, float):
        return table.TableCell(valuetype="float", value=cell)
    if cell.startswith("="):
        return table.TableCell(formula=f"of:{cell}")

    element = table.TableCell(valuetype="string") if cell else table.TableCell()
    if cell:
        element.addElement(text.P(text=cell))
    return element


def clean_grid():
    return [HEADER, *([*row[:2], *map(float, row[2:])] for row in ROWS)]
