"""The filled cells of an Excel binary workbook, whose records [MS-XLSB] section 2.4 defines."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass

from viscometer.tables.cells import Cell
from viscometer.tables.workbooks import cells as common
from viscometer.tables.workbooks.cells import (
    CellStyle,
    FilledRow,
    Font,
    Runs,
    SheetLayout,
    Struck,
    Worksheet,
    format_of,
    number_cell,
)
from viscometer.tables.workbooks.xlsx import Package

_ROW, _SHORT_NUMBER, _STRING_INDEX, _SHARED_STRING = 0, 2, 7, 19
_FORMAT, _STYLE, _PROPERTIES, _SHEET, _CELL_STYLES = 44, 47, 153, 156, 617
# Each kind of cell has one record for a constant, and one for a formula's result.
_ERRORS, _BOOLEANS, _NUMBERS, _STRINGS = (3, 11), (4, 10), (5, 9), (6, 8)
_FONT, _COLUMNS, _RICH_STRING, _MERGE = 43, 60, 62, 176
_CELLS = {_SHORT_NUMBER, _STRING_INDEX, _RICH_STRING, *_ERRORS, *_BOOLEANS, *_NUMBERS, *_STRINGS}
# A short record is that of a blank or a constant, without its column: it follows the cell before.
_BLANK, _SHORT_RECORDS, _SHORTENED_BY = 1, range(12, 19), 11
_SHIFTS = {1: 1, 2: -1}


def worksheets(package: Package, main: str) -> Iterator[Worksheet]:
    styles, fonts = _styles(package, package.shared_part(main, "styles"))
    shared = _records(package, package.shared_part(main, "sharedStrings"))
    strings = [_rich_string(body, 0, fonts) for kind, body in shared if kind == _SHARED_STRING]
    parts = {identifier: target for identifier, _, target in package.links(main)}

    from_1904 = False
    for kind, body in _records(package, main):
        if kind == _PROPERTIES:
            from_1904 = bool(body[0] & 1)

        elif kind == _SHEET and _integer(body, 8) != 0xFFFFFFFF:
            identifier, end = _string(body, 8)
            book, layout = _BinaryBook(strings, styles, fonts, from_1904), SheetLayout()
            rows = _rows(_records(package, parts[identifier]), book, layout)
            yield Worksheet(_string(body, end)[0], _integer(body, 0) != 0, rows, layout)


@dataclass(frozen=True)
class _BinaryBook:
    """The parts of an XLSB workbook that all its worksheets share, such as texts and styles."""

    strings: list[str | Runs]
    styles: dict[int, CellStyle]
    fonts: dict[int, Font]
    from_1904: bool


def _styles(package: Package, part: str | None) -> tuple[dict[int, CellStyle], dict[int, Font]]:
    codes: dict[int, str] = {}
    fonts: dict[int, Font] = {}
    numbers: list[tuple[int, int]] = []
    for kind, body in _records(package, part):
        if kind == _FORMAT:
            codes[_integer(body, 0, size=2)] = _string(body, 2)[0]
        elif kind == _FONT:
            fonts[len(fonts)] = Font(bool(body[2] & 8), _SHIFTS.get(_integer(body, 6, size=2), 0))
        elif kind == _CELL_STYLES:  # those before it are named styles, which no cell refers to
            numbers = []
        elif kind == _STYLE:
            numbers.append((_integer(body, 2, size=2), _integer(body, 4, size=2)))

    styles = (CellStyle(format_of(code, codes), fonts.get(font, Font())) for code, font in numbers)

    return dict(enumerate(styles)), fonts


def _rows(
    records: Iterator[tuple[int, bytes]], book: _BinaryBook, layout: SheetLayout
) -> Iterator[FilledRow]:
    line, column = 1, -1
    cells: dict[int, Cell | Struck] = {}

    for kind, body in records:
        if kind in _SHORT_RECORDS:
            kind, body = kind - _SHORTENED_BY, struct.pack("<I", column + 1) + body

        if kind == _ROW:
            yield range(line, line + 1), cells
            line, column, cells = _integer(body, 0) + 1, -1, {}
            flags = _integer(body, 11, size=1)
            if flags & 0x10 or (flags & 0x20 and not _integer(body, 8, size=2)):
                layout.hidden_lines.append(range(line, line + 1))

        elif kind == _BLANK:
            column = _integer(body, 0)
        elif kind in _CELLS:
            column = _integer(body, 0)
            cells[column] = _cell(kind, body, book)

        elif kind == _COLUMNS and (_integer(body, 16, size=1) & 1 or not _integer(body, 8)):
            layout.hidden_columns.append(range(_integer(body, 0), _integer(body, 4) + 1))
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            layout.merges.append((range(top + 1, bottom + 2), range(left, right + 1)))

    yield range(line, line + 1), cells


def _cell(kind: int, body: bytes, book: _BinaryBook) -> Cell | Struck:
    style = book.styles.get(_integer(body, 4, size=3), common.PLAIN)
    value = _value(kind, body, book)
    if isinstance(value, list):
        return common.text_cell(value, style.font)
    if isinstance(value, float):
        value = number_cell(value, style.number_format, book.from_1904)

    return common.in_style(value, style)


def _rich_string(body: bytes, start: int, fonts: dict[int, Font]) -> str | Runs:
    text, end = _string(body, start + 1)
    if not body[start] & 1:
        return text

    runs = struct.iter_unpack("<HH", body[end + 4 : end + 4 + 4 * _integer(body, end)])

    return common.runs_of(text, [(at, fonts.get(font, Font())) for at, font in runs])


def _value(kind: int, body: bytes, book: _BinaryBook) -> Cell | Runs:
    if kind == _RICH_STRING:
        return _rich_string(body, 8, book.fonts)
    if kind in _ERRORS:
        return common.ERROR
    if kind in _BOOLEANS:
        return str(bool(body[8]))
    if kind in _STRINGS:
        return _string(body, 8)[0]
    if kind == _STRING_INDEX:
        return book.strings[_integer(body, 8)]
    if kind in _NUMBERS:
        return float(struct.unpack_from("<d", body, 8)[0])

    # Thirty bits hold an integer or the top of a double; the other two say which, and the scale.
    (bits,) = struct.unpack_from("<i", body, 8)
    number = bits >> 2 if bits & 2 else struct.unpack("<d", struct.pack("<ii", 0, bits & ~3))[0]
    return float(number / 100 if bits & 1 else number)


def _records(package: Package, part: str | None) -> Iterator[tuple[int, bytes]]:
    if part is None:
        return

    with package.open(part) as stream:
        data = stream.read()

    at = 0
    while at < len(data):
        kind, at = _variable_integer(data, at)
        size, at = _variable_integer(data, at)
        if at + size > len(data):
            raise ValueError("a record is cut short")

        yield kind, data[at : at + size]
        at += size


def _variable_integer(data: bytes, start: int) -> tuple[int, int]:
    """Read a number of up to four bytes with seven bits in each, and say where it ends."""
    number = 0
    for place in range(4):
        number |= (data[start + place] & 0x7F) << 7 * place
        if data[start + place] < 0x80:
            break

    return number, start + place + 1


def _integer(body: bytes, start: int, size: int = 4) -> int:
    return int.from_bytes(body[start : start + size], "little")


def _string(body: bytes, start: int) -> tuple[str, int]:
    end = start + 4 + 2 * _integer(body, start)

    return body[start + 4 : end].decode("utf-16-le", "replace"), end
