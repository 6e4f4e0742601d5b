"""The filled cells of an Excel 97-2003 workbook."""

import bisect
import io
import struct
from collections.abc import Iterator

import xlrd
from xlrd.book import unpack_SST_table
from xlrd.compdoc import CompDoc

from viscometer.tables.cells import Cell
from viscometer.tables.workbooks import cells as common
from viscometer.tables.workbooks.cells import (
    CellStyle,
    FilledRow,
    Font,
    SheetLayout,
    Struck,
    Worksheet,
    format_of,
    number_cell,
)

_STRINGS, _CONTINUATION = 0xFC, 0x3C
_SHIFTS = {1: 1, 2: -1}
_MISCOUNTED = (AssertionError, IndexError, struct.error)


def worksheets(data: bytes) -> Iterator[Worksheet]:
    try:
        book = _open(data)
    except _MISCOUNTED:
        book = _open(_with_strings_counted(data))

    for index, name in enumerate(book.sheet_names()):
        layout = SheetLayout()
        # The public attribute would need the whole worksheet to be loaded.
        is_hidden = bool(vars(book)["_sheet_visibility"][index])
        yield Worksheet(name, is_hidden, _rows(data, book, index, layout), layout)


def _open(data: bytes) -> xlrd.Book:
    return xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        formatting_info=True,
        on_demand=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,  # some exporters list a sector twice, and Excel reads it
    )


def _with_strings_counted(data: bytes) -> bytes:
    """Correct the stated count of shared strings ([MS-XLS] 2.4.265), which Excel does not heed."""
    container = CompDoc(data, logfile=io.StringIO(), ignore_workbook_corruption=True)
    stream = bytearray(container.get_named_stream("Workbook") or b"")
    records: list[bytes] = []
    at = start = 0

    while True:
        kind, size = struct.unpack_from("<HH", stream, at)
        if records and kind != _CONTINUATION:
            break
        if records or kind == _STRINGS:
            start = start or at
            records.append(bytes(stream[at + 4 : at + 4 + size]))
        at += 4 + size

    def is_too_many(count: int) -> bool:
        try:
            unpack_SST_table(records, count)
        except _MISCOUNTED:
            return True
        return False

    count = bisect.bisect_left(range(at - start), True, key=is_too_many) - 1
    struct.pack_into("<i", stream, start + 8, count)

    return bytes(stream)


def _rows(data: bytes, book: xlrd.Book, index: int, layout: SheetLayout) -> Iterator[FilledRow]:
    try:
        sheet = book.sheet_by_index(index)
    except IndexError:  # a cell refers to a string beyond the stated count
        sheet = _open(_with_strings_counted(data)).sheet_by_index(index)
    book.unload_sheet(index)

    codes = {key: each.format_str for key, each in book.format_map.items() if each.format_str}
    fonts = {
        at: Font(bool(font.struck_out), _SHIFTS.get(font.escapement, 0))
        for at, font in enumerate(book.font_list)
    }
    styles = {
        at: CellStyle(format_of(xf.format_key, codes), fonts.get(xf.font_index, Font()))
        for at, xf in enumerate(book.xf_list)
    }
    _note_layout(sheet, layout)

    for row in range(sheet.nrows):
        cells: dict[int, Cell | Struck] = {}
        for column, value in enumerate(sheet.row_values(row)):
            if value == "":
                continue

            style = styles.get(sheet.cell_xf_index(row, column), common.PLAIN)
            if starts := sheet.rich_text_runlist_map.get((row, column)):
                runs = common.runs_of(str(value), [(at, fonts.get(n, Font())) for at, n in starts])
                cells[column] = common.text_cell(runs, style.font)
            else:
                cell = _cell(value, sheet.cell_type(row, column), style, bool(book.datemode))
                cells[column] = common.in_style(cell, style)

        yield range(row + 1, row + 2), cells


def _note_layout(sheet: xlrd.sheet.Sheet, layout: SheetLayout) -> None:
    for at, row in sheet.rowinfo_map.items():
        if row.hidden or (row.height == 0 and row.height_mismatch):
            layout.hidden_lines.append(range(at + 1, at + 2))

    for at, column in sheet.colinfo_map.items():
        if column.hidden or column.width == 0:
            layout.hidden_columns.append(range(at, at + 1))

    for top, bottom, left, right in sheet.merged_cells:
        layout.merges.append((range(top + 1, bottom + 1), range(left, right)))


def _cell(value: str | float, kind: int, style: CellStyle, from_1904: bool) -> Cell:
    if kind == xlrd.XL_CELL_ERROR:
        return common.ERROR
    if kind == xlrd.XL_CELL_BOOLEAN:
        return str(bool(value))
    if kind == xlrd.XL_CELL_TEXT:
        return str(value)

    return number_cell(float(value), style.number_format, from_1904)
