"""The filled cells of an OpenDocument spreadsheet, read in one pass."""

import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from viscometer.tables.cells import Cell, Duration, Percent
from viscometer.tables.sources import MOST_BYTES
from viscometer.tables.workbooks import cells as common
from viscometer.tables.workbooks.cells import FilledRow, Worksheet

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"

_SHEET, _ROW = f"{_TABLE}table", f"{_TABLE}table-row"
_SPACING = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_ERROR_TEXT = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)|Err:\d+")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")
_TIME_OF_DAY = re.compile(r"PT([01]?\d|2[0-3])H([0-5]?\d)M([0-5]?\d)(\.\d+)?S")


def worksheets(archive: ZipFile) -> Iterator[Worksheet]:
    """The worksheets in order. Each one's rows must be read before the next is asked for."""
    with archive.open("content.xml") as stream:
        events = iterparse(stream, events=("start", "end"))

        for event, element in events:
            if event == "start" and element.tag == _SHEET and element.get(f"{_TABLE}name"):
                yield element.attrib[f"{_TABLE}name"], _rows(events, element)
            elif event == "end" and element.tag == _ROW:
                element.clear()


def _rows(events: Iterator[tuple[str, Element]], sheet: Element) -> Iterator[FilledRow]:
    line, characters = 1, 0

    for event, element in events:
        if element is sheet:
            return
        if event == "start" or element.tag != _ROW:
            continue

        cells: dict[int, Cell] = {}
        column = 0
        for child in element:
            end = column + _count(child, f"{_TABLE}number-columns-repeated")
            if (cell := _cell(child)) != "":
                if end > common.MOST_COLUMNS:
                    raise ValueError(f"line {line} has more than {common.MOST_COLUMNS:,} columns")
                cells.update(dict.fromkeys(range(column, end), cell))

            column = end
            characters += len(cell) if isinstance(cell, str) else 0
            if characters > MOST_BYTES:  # a run of spaces is stored as its length
                raise ValueError("its text is too long once unpacked")

        lines = range(line, line + _count(element, f"{_TABLE}number-rows-repeated"))
        line = lines.stop
        element.clear()
        yield lines, cells


def _count(element: Element, attribute: str) -> int:
    return max(int(element.get(attribute, 1)), 0)


def _cell(element: Element) -> Cell:
    kind = element.get(f"{_OFFICE}value-type")
    if "error" in (kind, element.get(f"{_CALC}value-type")):
        return common.ERROR

    if f"{_TABLE}formula" in element.attrib:
        if _ERROR_TEXT.fullmatch(_shown(element)):
            return common.ERROR
        if kind is None:
            is_empty_text = element.find(f"{_TEXT}p") is not None and not _shown(element)
            return "" if is_empty_text else common.NO_VALUE

    if (number := element.get(f"{_OFFICE}value")) is not None:
        return Percent(float(number)) if kind == "percentage" else float(number)
    if (text := element.get(f"{_OFFICE}string-value")) is not None:
        return text
    if day := element.get(f"{_OFFICE}date-value"):
        return common.iso_text(day)
    if span := element.get(f"{_OFFICE}time-value"):
        return _duration(span, _shown(element))
    if truth := element.get(f"{_OFFICE}boolean-value"):
        return str(truth.lower() == "true")

    return _shown(element) if kind == "string" else ""


def _duration(stored: str, shown: str) -> Cell:
    match = _DURATION.fullmatch(stored)
    if not match:
        return stored

    days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
    total = round(((24 * days + hours) * 60 + minutes) * 60 + seconds, 6)

    text = stored
    if clock := _TIME_OF_DAY.fullmatch(stored):
        text = common.iso_text("{:0>2}:{:0>2}:{:0>2}{}".format(*clock.groups("")))

    return Duration(-total if match[1] else total, not _hides_seconds(shown, total), text)


def _hides_seconds(shown: str, seconds: float) -> bool:
    """Whether the two numbers that a cell shows are its hours and minutes, on any clock."""
    numbers = [int(digits) for digits in re.findall(r"\d+", shown)]
    if len(numbers) != 2 or not seconds:
        return False

    as_seconds, as_minutes = (scale * (60 * numbers[0] + numbers[1]) for scale in (1, 60))
    half_day = 12 * 3600
    return abs(seconds - as_seconds) >= 1 and (seconds - as_minutes + 30) % half_day < 90


def _shown(cell: Element) -> str:
    """Read a cell's text without its comment, and stop soon after it has become too long."""
    pieces, length = [], 0
    for paragraph in cell.findall(f"{_TEXT}p"):
        for piece in _pieces(paragraph):
            pieces.append(piece)
            length += len(piece)
            if length > common.MOST_CHARACTERS:
                return "".join(pieces)
        pieces.append("\n")

    return "".join(pieces[:-1])


def _pieces(element: Element) -> Iterator[str]:
    if element.tag in _SPACING:
        yield _SPACING[element.tag] * min(_count(element, f"{_TEXT}c"), common.MOST_CHARACTERS + 1)

    yield element.text or ""
    for child in element:
        yield from _pieces(child)
        yield child.tail or ""
