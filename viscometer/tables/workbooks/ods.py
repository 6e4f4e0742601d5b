"""The filled cells of an OpenDocument spreadsheet, read in one pass."""

import math
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, iterparse, parse
from zipfile import ZipFile

from viscometer.releases import Rule
from viscometer.tables.cells import Cell, Duration, Percent
from viscometer.tables.sources import MOST_BYTES
from viscometer.tables.workbooks import cells as common
from viscometer.tables.workbooks.cells import (
    CellStyle,
    FilledRow,
    Font,
    NumberFormat,
    Runs,
    SheetLayout,
    Struck,
    Worksheet,
    number_cell,
    parse_format,
)

_STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
_NUMBER = "{urn:oasis:names:tc:opendocument:xmlns:datastyle:1.0}"
_MOST_ANCESTORS = 20
_MOST_DIGITS = 30
_LINE_THROUGH = ("text-line-through-style", "text-line-through-type")
_SYMBOLS = {
    "scientific-number": "General",
    "fraction": "General",
    "text-content": "@",
    "hours": "h",
    "minutes": "mm",
    "seconds": "ss",
    "day": "d",
    "month": "m",
    "year": "y",
}

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"

_SHEET, _ROW = f"{_TABLE}table", f"{_TABLE}table-row"
_COLUMN, _STYLE_NAME = f"{_TABLE}table-column", f"{_TABLE}style-name"
_CELL_STYLE, _VISIBILITY = f"{_TABLE}default-cell-style-name", f"{_TABLE}visibility"
_COLUMNS_REPEATED, _ROWS_REPEATED = (f"{_TABLE}number-{n}-repeated" for n in ("columns", "rows"))
_COLUMNS_SPANNED, _ROWS_SPANNED = (f"{_TABLE}number-{n}-spanned" for n in ("columns", "rows"))
_KIND, _OWN_KIND, _VALUE = f"{_OFFICE}value-type", f"{_CALC}value-type", f"{_OFFICE}value"
_FORMULA, _PARAGRAPH = f"{_TABLE}formula", f"{_TEXT}p"
_STYLE_GROUPS = (f"{_OFFICE}styles", f"{_OFFICE}automatic-styles")
_SPACING = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_ERROR_TEXT = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)|Err:\d+")
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?")
_TIME_OF_DAY = re.compile(r"PT([01]?\d|2[0-3])H([0-5]?\d)M([0-5]?\d)(\.\d+)?S")


class _Styles:
    """The styles of a spreadsheet that have been met so far (ODF 1.3, part 3, section 16).

    Each is worked out when it is first used.
    """

    def __init__(self) -> None:
        self._named: dict[tuple[str, str], Element] = {}
        self._cells: dict[str, CellStyle] = {}
        self._settings: dict[tuple[str, str], dict[str, str]] = {}

    def add(self, group: Element) -> None:
        for element in group:
            family = element.get(f"{_STYLE}family", "number")
            self._named[family, element.get(f"{_STYLE}name", "")] = element
            if shown := element.get(f"{_STYLE}display-name"):  # as conditional formats name it
                self._named.setdefault((family, shown), element)

    def of_cell(self, name: str) -> CellStyle:
        if name not in self._cells:
            settings = self._inherited("table-cell", name)
            sections = format_of_style(self, settings.get("data-style-name"))
            self._cells[name] = CellStyle(sections, _font(settings, Font()))

        return self._cells[name]

    def of_span(self, name: str, around: Font) -> Font:
        return _font(self._inherited("text", name), around)

    def hides(self, family: str, name: str | None) -> bool:
        """Say whether a table, a row or a column of this style is not shown, or has no extent."""
        settings = self._inherited(family, name or "")
        extent = settings.get("row-height") or settings.get("column-width")

        return settings.get("display") == "false" or bool(extent and not re.search("[1-9]", extent))

    def code(self, name: str | None) -> str:
        """Write a number style as the format code that shows the same."""
        style = self._named.get(("number", name or ""))
        if style is None:
            return ""

        sections = []
        for choice in style.findall(f"{_STYLE}map"):
            condition = choice.get(f"{_STYLE}condition", "").removeprefix("value()")
            chosen = self._named.get(("number", choice.get(f"{_STYLE}apply-style-name", "")))
            if chosen is not None:
                sections.append(f"[{condition.replace('!=', '<>')}]{_section(chosen)}")

        return ";".join([*sections, _section(style)])

    def _inherited(self, family: str, name: str) -> dict[str, str]:
        if (family, name) not in self._settings:
            settings: dict[str, str] = {}
            style = self._named.get((family, name))
            for _ in range(_MOST_ANCESTORS):
                if style is None:
                    break
                own = {_local(key): value for part in style.iter() for key, value in part.items()}
                settings = own | settings
                style = self._named.get((family, own.get("parent-style-name", " ")))
            self._settings[family, name] = settings

        return self._settings[family, name]


@Rule
def format_of_style(styles: _Styles, name: str | None) -> NumberFormat:
    return parse_format(styles.code(name))


def _font(settings: dict[str, str], around: Font) -> Font:
    # LibreOffice may write either of the two alone.
    line = [settings[key] for key in _LINE_THROUGH if key in settings]
    is_struck = "none" not in line if line else around.is_struck
    position = settings.get("text-position")
    if position is None:
        return Font(is_struck, around.shift)

    height = position.partition(" ")[0]
    if height.startswith(("sub", "-")):
        return Font(is_struck, -1)

    return Font(is_struck, int(height == "super" or bool(re.search("[1-9]", height))))


def _section(style: Element) -> str:
    pieces = []
    for part in style:
        tag = _local(part.tag)
        if tag == "number":
            pieces.append(_digits(part))
        elif tag in ("text", "currency-symbol"):
            text = _quoted(part.text)
            is_percent = _local(style.tag) == "percentage-style"
            pieces.append(text.replace("%", '"%"', 1) if is_percent else text)
        else:
            pieces.append(_SYMBOLS.get(tag, ""))

    return "".join(pieces)


def _digits(number: Element) -> str:
    """Write a number's places. Embedded text stands at a count of digits left of the point."""
    embedded = {int(each.get(f"{_NUMBER}position", 0)): _quoted(each.text) for each in number}
    least = int(number.get(f"{_NUMBER}min-integer-digits", 1))
    count = min(max(least, 1, *(position + 1 for position in embedded)), _MOST_DIGITS)
    decimals = min(int(number.get(f"{_NUMBER}decimal-places", 0)), _MOST_DIGITS)

    whole = "".join("0#"[at >= least] + embedded.get(at, "") for at in reversed(range(count)))
    fraction = "".join(embedded.get(-at - 1, "") + "0" for at in range(decimals))
    factor = float(number.get(f"{_NUMBER}display-factor", 1))
    thousands = round(math.log10(factor) / 3)
    if factor != 1000**thousands or factor < 1:
        return '"a multiple of "General'  # no code scales so, and the cell is refused

    return whole + "." * bool(fraction) + fraction + "," * thousands


def _quoted(text: str | None) -> str:
    return '"' + (text or "").replace('"', '"\\""') + '"'


def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


def worksheets(archive: ZipFile) -> Iterator[Worksheet]:
    """Give the worksheets in order. Each one's rows must be read before the next is asked for."""
    styles = _Styles()
    if "styles.xml" in archive.namelist():
        with archive.open("styles.xml") as stream:
            for group in parse(stream).iterfind(_STYLE_GROUPS[0]):
                styles.add(group)

    with archive.open("content.xml") as stream:
        events = iterparse(stream, events=("start", "end"))

        for event, element in events:
            if event == "start" and element.tag == _SHEET and element.get(f"{_TABLE}name"):
                name, layout = element.attrib[f"{_TABLE}name"], SheetLayout()
                is_hidden = styles.hides("table", element.get(_STYLE_NAME))
                yield Worksheet(name, is_hidden, _rows(events, element, styles, layout), layout)
            elif event == "end" and element.tag == _ROW:
                element.clear()
            elif event == "end" and element.tag in _STYLE_GROUPS:
                styles.add(element)


def _rows(
    events: Iterator[tuple[str, Element]], sheet: Element, styles: _Styles, layout: SheetLayout
) -> Iterator[FilledRow]:
    line, characters = 1, 0
    column_styles: list[str] | None = None

    for event, element in events:
        if element is sheet:
            for rules in sheet.iterfind(f"*/{_CALC}conditional-format"):
                names = (rule.get(f"{_CALC}apply-style-name", "") for rule in rules)
                if any(common.changes_reading(styles.of_cell(name)) for name in names):
                    ruled = rules.get(f"{_CALC}target-range-address", "")
                    layout.conditional += common.blocks_in(ruled)
            return
        if event == "start" or element.tag != _ROW:
            continue
        if column_styles is None:
            column_styles = _columns(sheet, styles, layout)

        lines = range(line, line + _count(element, _ROWS_REPEATED))
        row_style = element.get(_CELL_STYLE)
        cells: dict[int, Cell | Struck] = {}
        column = 0

        for child in element:
            attributes = child.attrib
            end = column + 1
            if _COLUMNS_REPEATED in attributes:
                end = column + _count(child, _COLUMNS_REPEATED)
            if _ROWS_SPANNED in attributes or _COLUMNS_SPANNED in attributes:
                down = range(line, line + _count(child, _ROWS_SPANNED))
                layout.merges.append(
                    (down, range(column, column + _count(child, _COLUMNS_SPANNED)))
                )

            own = attributes.get(_STYLE_NAME) or row_style
            is_filled = len(child) or _KIND in attributes or _FORMULA in attributes
            for at in range(column, end) if is_filled or _VALUE in attributes else ():
                name = own or (column_styles[at] if at < len(column_styles) else "Default")
                if at == column or (not own and column_styles[at - 1 : at] != [name]):
                    cell = _styled_cell(child, styles.of_cell(name), styles)
                    text = cell.whole if isinstance(cell, Struck) else cell
                    characters += len(text) if isinstance(text, str) else 0
                if cell == "":
                    break
                if end > common.MOST_COLUMNS:
                    raise ValueError(f"line {line} has more than {common.MOST_COLUMNS:,} columns")
                if characters > MOST_BYTES:  # a run of spaces is stored as its length
                    raise ValueError("its text is too long once unpacked")
                cells[at] = cell

            column = end

        if cells and _is_hidden(element, "table-row", styles):
            layout.hidden_lines.append(lines)

        line = lines.stop
        element.clear()
        yield lines, cells


def _columns(sheet: Element, styles: _Styles, layout: SheetLayout) -> list[str]:
    """Note the hidden columns, and return the style that each column gives its cells."""
    names: list[str] = []
    for each in sheet.iter(_COLUMN):
        end = min(len(names) + _count(each, _COLUMNS_REPEATED), common.MOST_COLUMNS)
        if _is_hidden(each, "table-column", styles):
            layout.hidden_columns.append(range(len(names), end))
        names += [each.get(_CELL_STYLE, "Default")] * (end - len(names))

    return names


def _is_hidden(element: Element, family: str, styles: _Styles) -> bool:
    is_shown = element.get(_VISIBILITY, "visible") == "visible"

    return not is_shown or styles.hides(family, element.get(_STYLE_NAME))


def _count(element: Element, attribute: str) -> int:
    return max(int(element.get(attribute, 1)), 0)


def _styled_cell(element: Element, style: CellStyle, styles: _Styles) -> Cell | Struck:
    cell = _cell(element, style)
    if cell is not None:
        return common.in_style(cell, style)

    if len(element) == 1 and not len(element[0]) and element[0].tag == _PARAGRAPH:
        return common.in_style(element[0].text or "", style)

    return common.text_cell(_runs(element, style.font, styles), style.font)


def _cell(element: Element, style: CellStyle) -> Cell | None:
    """Read a cell's stored value. Returns None where its paragraphs are its value."""
    kind = element.get(_KIND)
    if "error" in (kind, element.get(_OWN_KIND)):
        return common.ERROR

    if _FORMULA in element.attrib:
        if _ERROR_TEXT.fullmatch(_shown(element)):
            return common.ERROR
        if kind is None:
            is_empty_text = element.find(_PARAGRAPH) is not None and not _shown(element)
            return "" if is_empty_text else common.NO_VALUE

    if (number := element.get(_VALUE)) is not None:
        if style.number_format:
            return number_cell(float(number), style.number_format)
        return Percent(float(number)) if kind == "percentage" else float(number)
    if (text := element.get(f"{_OFFICE}string-value")) is not None:
        return text
    if day := element.get(f"{_OFFICE}date-value"):
        return common.iso_text(day)
    if span := element.get(f"{_OFFICE}time-value"):
        return _duration(span, _shown(element))
    if truth := element.get(f"{_OFFICE}boolean-value"):
        return str(truth.lower() == "true")

    return None if kind == "string" else ""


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
    """Tell whether the two numbers that a cell shows are its hours and minutes, on any clock."""
    numbers = [int(digits) for digits in re.findall(r"\d+", shown)]
    if len(numbers) != 2 or not seconds:
        return False

    as_seconds, as_minutes = (scale * (60 * numbers[0] + numbers[1]) for scale in (1, 60))
    half_day = 12 * 3600
    return abs(seconds - as_seconds) >= 1 and (seconds - as_minutes + 30) % half_day < 90


def _shown(cell: Element) -> str:
    return "".join(text for text, _ in _runs(cell, Font(), None))


def _runs(cell: Element, font: Font, styles: _Styles | None) -> Runs:
    """Read a cell's text without its comment, and stop soon after it has become too long."""
    runs: Runs = []
    length = 0
    for paragraph in cell.findall(_PARAGRAPH):
        for run in _pieces(paragraph, font, styles):
            runs.append(run)
            length += len(run[0])
            if length > common.MOST_CHARACTERS:
                return runs
        runs.append(("\n", font))

    return runs[:-1]


def _pieces(element: Element, font: Font, styles: _Styles | None) -> Iterator[tuple[str, Font]]:
    if styles and (name := element.get(f"{_TEXT}style-name")):
        font = styles.of_span(name, font)
    if element.tag in _SPACING:
        count = min(_count(element, f"{_TEXT}c"), common.MOST_CHARACTERS + 1)
        yield _SPACING[element.tag] * count, font

    yield element.text or "", font
    for child in element:
        if child.tag != f"{_TEXT}ruby-text":  # a phonetic guide
            yield from _pieces(child, font, styles)
        yield child.tail or "", font
