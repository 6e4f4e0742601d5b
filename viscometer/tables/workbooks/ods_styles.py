"""The styles of an OpenDocument spreadsheet (ODF 1.3, part 3, section 16)."""

import math
import re
from xml.etree.ElementTree import Element

from viscometer.releases import Rule
from viscometer.tables.workbooks.cells import CellStyle, Font
from viscometer.tables.workbooks.number_formats import NumberFormat, parse_format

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


class Styles:
    """The styles that have been met so far. Each is worked out when it is first used."""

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
def format_of_style(styles: Styles, name: str | None) -> NumberFormat:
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
