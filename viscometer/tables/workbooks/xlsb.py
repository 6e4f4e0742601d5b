"""The filled cells of an Excel binary workbook, whose records [MS-XLSB] section 2.4 defines."""

import struct
from collections.abc import Iterator

from viscometer.tables.cells import Cell
from viscometer.tables.workbooks import cells as common
from viscometer.tables.workbooks.cells import FilledRow, Style, Worksheet
from viscometer.tables.workbooks.xlsx import Package

_ROW, _SHORT_NUMBER, _STRING_INDEX, _SHARED_STRING = 0, 2, 7, 19
_FORMAT, _STYLE, _PROPERTIES, _SHEET, _CELL_STYLES = 44, 47, 153, 156, 617
# Each kind of cell has one record for a constant, and one for a formula's result.
_ERRORS, _BOOLEANS, _NUMBERS, _STRINGS = (3, 11), (4, 10), (5, 9), (6, 8)
_CELLS = {_SHORT_NUMBER, _STRING_INDEX, *_ERRORS, *_BOOLEANS, *_NUMBERS, *_STRINGS}


def worksheets(package: Package, main: str) -> Iterator[Worksheet]:
    shared = _records(package, package.shared_part(main, "sharedStrings"))
    strings = [_string(body, 1)[0] for kind, body in shared if kind == _SHARED_STRING]
    styles = _styles(package, package.shared_part(main, "styles"))
    parts = {identifier: target for identifier, _, target in package.links(main)}

    from_1904 = False
    for kind, body in _records(package, main):
        if kind == _PROPERTIES:
            from_1904 = bool(body[0] & 1)

        elif kind == _SHEET and _integer(body, 8) != 0xFFFFFFFF:
            identifier, end = _string(body, 8)
            records = _records(package, parts[identifier])
            yield _string(body, end)[0], _rows(records, strings, styles, from_1904)


def _styles(package: Package, part: str | None) -> dict[int, Style]:
    codes: dict[int, str] = {}
    numbers: list[int] = []
    for kind, body in _records(package, part):
        if kind == _FORMAT:
            codes[_integer(body, 0, size=2)] = _string(body, 2)[0]
        elif kind == _CELL_STYLES:  # those before it are named styles, which no cell refers to
            numbers = []
        elif kind == _STYLE:
            numbers.append(_integer(body, 2, size=2))

    return {index: common.style_of(number, codes) for index, number in enumerate(numbers)}


def _rows(
    records: Iterator[tuple[int, bytes]],
    strings: list[str],
    styles: dict[int, Style],
    from_1904: bool,
) -> Iterator[FilledRow]:
    line = 1
    cells: dict[int, Cell] = {}

    for kind, body in records:
        if kind == _ROW:
            yield range(line, line + 1), cells
            line, cells = _integer(body, 0) + 1, {}

        elif kind in _CELLS:
            cell = _value(kind, body, strings)
            if isinstance(cell, float):
                style = styles.get(_integer(body, 4, size=3), common.PLAIN)
                cell = common.number_cell(cell, style, from_1904)
            cells[_integer(body, 0)] = cell

    yield range(line, line + 1), cells


def _value(kind: int, body: bytes, strings: list[str]) -> Cell:
    if kind in _ERRORS:
        return common.ERROR
    if kind in _BOOLEANS:
        return str(bool(body[8]))
    if kind in _STRINGS:
        return _string(body, 8)[0]
    if kind == _STRING_INDEX:
        return strings[_integer(body, 8)]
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
