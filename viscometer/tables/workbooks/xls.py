"""The filled cells of an Excel 97-2003 workbook."""

import io
from collections.abc import Iterator

import xlrd

from viscometer.tables.cells import Cell
from viscometer.tables.workbooks import cells as common
from viscometer.tables.workbooks.cells import FilledRow, Style, Worksheet


def worksheets(data: bytes) -> Iterator[Worksheet]:
    book = xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,  # some exporters list a sector twice, and Excel reads it
    )
    codes = {key: each.format_str for key, each in book.format_map.items() if each.format_str}
    styles = {at: common.style_of(xf.format_key, codes) for at, xf in enumerate(book.xf_list)}

    for index, name in enumerate(book.sheet_names()):
        yield name, _rows(book, index, styles)


def _rows(book: xlrd.Book, index: int, styles: dict[int, Style]) -> Iterator[FilledRow]:
    sheet = book.sheet_by_index(index)
    book.unload_sheet(index)

    for row in range(sheet.nrows):
        cells: dict[int, Cell] = {}
        for column, value in enumerate(sheet.row_values(row)):
            if value == "":
                continue

            kind = sheet.cell_type(row, column)
            if kind == xlrd.XL_CELL_ERROR:
                cells[column] = common.ERROR
            elif kind == xlrd.XL_CELL_BOOLEAN:
                cells[column] = str(bool(value))
            elif kind == xlrd.XL_CELL_TEXT:
                cells[column] = str(value)
            else:
                style = styles.get(sheet.cell_xf_index(row, column), common.PLAIN)
                cells[column] = common.number_cell(float(value), style, bool(book.datemode))

        yield range(row + 1, row + 2), cells
