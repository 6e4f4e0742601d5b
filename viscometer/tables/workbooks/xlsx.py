"""The filled cells of an XLSX workbook (ECMA-376), read in one pass."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import IO
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser, parse
from zipfile import ZipFile

from viscometer.tables.cells import Cell, Duration, column_number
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
    parse_format,
)

_TRUE = ("1", "true")
_CHUNK = 8192
_DIGITS = "0123456789"
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
_SHIFTS = {"superscript": 1, "subscript": -1}
_CLOCK = re.compile(r"(\d\d):(\d\d):(\d\d(?:\.\d+)?)")


class Package:
    """The parts of an Excel zip file. Their names are matched as loosely as Excel does."""

    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}

        stated = [target for _, kind, target in self.links("") if kind == "officeDocument"]
        candidates = [*stated, "xl/workbook.xml", "xl/workbook.bin"]
        self.main = next((n for n in candidates if self.has(n) and "workbook" in n.lower()), None)

    def has(self, name: str) -> bool:
        return name.lower() in self._names

    def open(self, name: str) -> IO[bytes]:
        return self._archive.open(self._names.get(name.lower(), name))

    def elements(self, name: str, *tags: str) -> Iterator[Element]:
        """Give the elements of an XML part that have one of these tags, in any namespace."""
        with self.open(name) as stream:
            return (each for each in parse(stream).iter() if _local(each.tag) in tags)

    def stream(
        self, name: str, parent: str, around: list[Element] | None = None
    ) -> Iterator[Element]:
        """Give the children of the element `parent`, of which only a few are held at a time.

        This is faster than `iterparse`, which stops at every element. The rest of the document is
        put into `around`, and grows as it is read.
        """
        builder = TreeBuilder()
        document = builder.start("document", {})
        parser = XMLParser(target=builder)
        holder = None
        if around is not None:
            around.append(document)

        with self.open(name) as stream:
            while chunk := stream.read(_CHUNK):
                parser.feed(chunk)
                if holder is None:
                    holder = document.find(parent)
                if holder is not None:
                    yield from holder[:-1]  # the last may be unfinished
                    del holder[:-1]

        parser.close()
        yield from document.iterfind(f"{parent}/*")

    def links(self, name: str) -> Iterator[tuple[str, str, str]]:
        """Give the identifier, the kind and the name of each part that a part refers to."""
        folder, file = posixpath.split(name)
        listing = posixpath.join(folder, "_rels", f"{file}.rels")

        for link in self.elements(listing, "Relationship") if self.has(listing) else ():
            target = posixpath.normpath(posixpath.join("/", folder, link.get("Target", "")))
            yield link.get("Id", ""), posixpath.basename(link.get("Type", "")), target.lstrip("/")

    def shared_part(self, main: str, kind: str) -> str | None:
        """Give the name of the workbook's "styles" or "sharedStrings", if it has them."""
        stated = [target for _, found, target in self.links(main) if found == kind]
        usual = f"xl/{kind}{posixpath.splitext(main)[1]}"

        return next(filter(self.has, [*stated, usual]), None)


@dataclass(frozen=True)
class _Book:
    """The parts of an XLSX workbook that all its worksheets share, such as texts and styles."""

    strings: list[str | Runs]
    styles: dict[str, CellStyle]
    from_1904: bool
    asks_recalculation: bool
    rule_styles: dict[str, Element]


def worksheets(package: Package, main: str) -> Iterator[Worksheet]:
    sheets: list[tuple[str, str, bool]] = []
    settings: dict[str, str] = {}
    for element in package.elements(main, "sheet", "workbookPr", "calcPr"):
        attributes = {_local(key): value for key, value in element.items()}
        if _local(element.tag) != "sheet":
            settings |= attributes
        elif attributes.get("id"):
            is_hidden = attributes.get("state", "visible") != "visible"
            sheets.append((attributes["name"], attributes["id"], is_hidden))

    shared = package.shared_part(main, "sharedStrings")
    items = package.stream(shared, "{*}sst") if shared else ()
    styles = package.shared_part(main, "styles")
    rule_styles = package.elements(styles, "dxf") if styles else ()
    book = _Book(
        strings=[_text(item) for item in items],
        styles=_styles(package, styles),
        from_1904=settings.get("date1904") in _TRUE,
        asks_recalculation=settings.get("fullCalcOnLoad") in _TRUE,
        rule_styles={str(index): each for index, each in enumerate(rule_styles)},
    )

    parts = {identifier: target for identifier, _, target in package.links(main)}
    for name, identifier, is_hidden in sheets:
        layout = SheetLayout()
        yield Worksheet(name, is_hidden, _rows(package, parts[identifier], book, layout), layout)


def _styles(package: Package, part: str | None) -> dict[str, CellStyle]:
    found = package.elements(part, "numFmts", "fonts", "cellXfs") if part else ()
    groups = {_local(group.tag): list(group) for group in found}
    codes = {
        int(each.get("numFmtId", 0)): each.get("formatCode", "")
        for each in groups.get("numFmts", ())
    }
    fonts = {str(index): _font(each) for index, each in enumerate(groups.get("fonts", ()))}

    styles = {}
    for index, each in enumerate(groups.get("cellXfs", ())):
        sections = format_of(int(each.get("numFmtId", 0)), codes)
        style = CellStyle(sections, fonts.get(each.get("fontId", "0"), Font()))
        styles[str(index)] = common.PLAIN if style == common.PLAIN else style

    return styles


def _font(element: Element) -> Font:
    settings = {_local(each.tag): each.get("val", "1") for each in element}

    return Font(settings.get("strike") in _TRUE, _SHIFTS.get(settings.get("vertAlign", ""), 0))


def _rows(package: Package, part: str, book: _Book, layout: SheetLayout) -> Iterator[FilledRow]:
    """Yield the rows. A row or cell that does not state its place follows the one before."""
    around: list[Element] = []
    struck_styles = {key for key, style in book.styles.items() if style.font.is_struck}
    struck_columns = None
    usual = book.styles.get("0", common.PLAIN)
    line = 0

    for row in package.stream(part, "*/{*}sheetData", around):
        if struck_columns is None:
            struck_columns = _columns(around[0], struck_styles, layout)

        namespace = row.tag.removesuffix("row")
        value_tag, formula_tag = f"{namespace}v", f"{namespace}f"
        is_struck = row.get("s") in struck_styles
        cells: dict[int, Cell | Struck] = {}
        column, place = -1, None

        for element in row:
            place = element.get("r")
            column = _column(place.rstrip(_DIGITS)) if place else column + 1
            if len(element) or element.get("t") == "e":
                if own := element.get("s"):
                    style = book.styles.get(own, common.PLAIN)
                elif is_struck or column in struck_columns:
                    style = usual._replace(font=Font(is_struck=True))
                else:
                    style = usual

                has_formula = element.find(formula_tag) is not None
                cell = _cell(element, element.findtext(value_tag), has_formula, style, book)
                if isinstance(cell, list):
                    cells[column] = common.text_cell(cell, style.font)
                else:
                    is_plain = style is common.PLAIN
                    cells[column] = cell if is_plain else common.in_style(cell, style)

        stated = row.get("r") or (place and place[len(place.rstrip(_DIGITS)) :])
        line = int(stated) if stated else line + 1
        if cells and _is_hidden(row, "ht"):
            layout.hidden_lines.append(range(line, line + 1))
        yield range(line, line + 1), cells

    for merge in around[0].iterfind("*/{*}mergeCells/*"):
        layout.merges += common.blocks_in(merge.get("ref", ""))

    for rules in around[0].iterfind(".//{*}conditionalFormatting"):
        named = (book.rule_styles.get(rule.get("dxfId", "")) for rule in rules)
        if any(map(_changes_reading, [*named, *rules.iterfind("*/{*}dxf")])):
            cells_ruled = rules.get("sqref") or rules.findtext("{*}sqref", "")
            layout.conditional += common.blocks_in(cells_ruled)


def _changes_reading(rule_style: Element | None) -> bool:
    parts = {} if rule_style is None else {_local(part.tag): part for part in rule_style}
    code = parts["numFmt"].get("formatCode", "") if "numFmt" in parts else ""
    font = _font(parts["font"]) if "font" in parts else Font()

    return common.changes_reading(CellStyle(parse_format(code), font))


def _columns(document: Element, struck_styles: set[str], layout: SheetLayout) -> set[int]:
    """Note the hidden columns, and return those whose style is struck through."""
    struck: set[int] = set()
    end = 0

    for each in sorted(document.iterfind("*/{*}cols/*"), key=lambda col: int(col.get("min", 1))):
        last = min(int(each.get("max", 0)), common.MOST_COLUMNS)
        columns = range(max(int(each.get("min", 1)) - 1, end), last)
        end = max(end, last)
        if _is_hidden(each, "width"):
            layout.hidden_columns.append(columns)
        if each.get("style") in struck_styles:
            struck.update(columns)

    return struck


def _is_hidden(element: Element, extent: str) -> bool:
    return element.get("hidden") in _TRUE or element.get(extent, "1").strip("0.") == ""


def _cell(
    element: Element, stored: str | None, has_formula: bool, style: CellStyle, book: _Book
) -> Cell | Runs:
    kind = element.get("t", "n")
    if kind == "e":
        return common.ERROR
    if kind == "inlineStr" and (inline := element.find("{*}is")) is not None:
        return _text(inline)
    if not stored:
        is_empty_text = kind == "str" and stored is not None
        return common.NO_VALUE if has_formula and not is_empty_text else ""

    if kind == "s":
        return book.strings[int(stored)]
    if kind == "b":
        return str(stored in _TRUE)
    if kind not in ("n", "d"):
        return _unescaped(stored)

    sections = style.number_format
    if kind == "d":
        if clock := _CLOCK.fullmatch(stored):
            seconds = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
            shows_seconds = not sections or sections[0].shows_seconds
            return Duration(seconds, shows_seconds, common.iso_text(stored))
        return common.iso_text(stored)

    try:
        number = float(stored)
    except ValueError:
        return stored

    if has_formula and number == 0 and book.asks_recalculation:
        return common.NEVER_COMPUTED
    return number_cell(number, sections, book.from_1904) if sections else number


def _text(item: Element) -> str | Runs:
    """Read a string, or its runs where they have fonts. Phonetic guides are left out."""
    runs: Runs = []
    for child in item:
        font = None
        for part in child if _local(child.tag) == "r" else [child]:
            if _local(part.tag) == "rPr":
                font = _font(part)
            elif _local(part.tag) == "t" and part.text:
                keeps_spaces = part.get("{http://www.w3.org/XML/1998/namespace}space") == "preserve"
                text = part.text if keeps_spaces else part.text.strip(" \t\r\n")
                runs.append((_unescaped(text), font))

    return runs if any(font for _, font in runs) else "".join(text for text, _ in runs)


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda match: chr(int(match[1], 16)), text)


@lru_cache(maxsize=1024)
def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


@lru_cache(maxsize=1024)
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError("a cell's column is not valid")

    return column_number(letters)
