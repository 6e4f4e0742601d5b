"""The filled cells of an XLSX workbook (ECMA-376), read in one pass."""

import posixpath
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import IO
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser, parse
from zipfile import ZipFile

from viscometer.tables.cells import Cell, Duration
from viscometer.tables.grid import column_number
from viscometer.tables.workbooks import cells as common
from viscometer.tables.workbooks.cells import FilledRow, Style, Worksheet

_TRUE = ("1", "true")
_CHUNK = 8192
_DIGITS = "0123456789"
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")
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
        """The elements of an XML part that have one of these tags, in any namespace."""
        with self.open(name) as stream:
            return (each for each in parse(stream).iter() if _local(each.tag) in tags)

    def stream(self, name: str, parent: str) -> Iterator[Element]:
        """The children of the element `parent`, of which only a few are held at a time.

        This is faster than `iterparse`, which stops at every element.
        """
        builder = TreeBuilder()
        document = builder.start("document", {})
        parser = XMLParser(target=builder)
        holder = None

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
        """The identifier, the kind and the name of each part that a part refers to."""
        folder, file = posixpath.split(name)
        listing = posixpath.join(folder, "_rels", f"{file}.rels")

        for link in self.elements(listing, "Relationship") if self.has(listing) else ():
            target = posixpath.normpath(posixpath.join("/", folder, link.get("Target", "")))
            yield link.get("Id", ""), posixpath.basename(link.get("Type", "")), target.lstrip("/")

    def shared_part(self, main: str, kind: str) -> str | None:
        """The name of the workbook's "styles" or "sharedStrings", if it has them."""
        stated = [target for _, found, target in self.links(main) if found == kind]
        usual = f"xl/{kind}{posixpath.splitext(main)[1]}"

        return next(filter(self.has, [*stated, usual]), None)


@dataclass(frozen=True)
class _Book:
    """What the cells of all worksheets refer to."""

    strings: list[str]
    styles: dict[str, Style]
    from_1904: bool
    asks_recalculation: bool


def worksheets(package: Package, main: str) -> Iterator[Worksheet]:
    sheets: list[tuple[str, str]] = []
    settings: dict[str, str] = {}
    for element in package.elements(main, "sheet", "workbookPr", "calcPr"):
        attributes = {_local(key): value for key, value in element.items()}
        if _local(element.tag) != "sheet":
            settings |= attributes
        elif attributes.get("id"):
            sheets.append((attributes["name"], attributes["id"]))

    shared = package.shared_part(main, "sharedStrings")
    items = package.stream(shared, "{*}sst") if shared else ()
    book = _Book(
        strings=[_text(item) for item in items],
        styles=_styles(package, package.shared_part(main, "styles")),
        from_1904=settings.get("date1904") in _TRUE,
        asks_recalculation=settings.get("fullCalcOnLoad") in _TRUE,
    )

    parts = {identifier: target for identifier, _, target in package.links(main)}
    for name, identifier in sheets:
        yield name, _rows(package, parts[identifier], book)


def _styles(package: Package, part: str | None) -> dict[str, Style]:
    codes: dict[int, str] = {}
    numbers: list[int] = []
    for group in package.elements(part, "numFmts", "cellXfs") if part else ():
        if _local(group.tag) == "numFmts":
            codes = {int(each.get("numFmtId", 0)): each.get("formatCode", "") for each in group}
        else:
            numbers = [int(each.get("numFmtId", 0)) for each in group]

    return {str(index): common.style_of(number, codes) for index, number in enumerate(numbers)}


def _rows(package: Package, part: str, book: _Book) -> Iterator[FilledRow]:
    """Yield the rows. A row or cell that does not state its place follows the one before."""
    line = 0
    for row in package.stream(part, "*/{*}sheetData"):
        namespace = row.tag.removesuffix("row")
        value_tag, formula_tag = f"{namespace}v", f"{namespace}f"
        cells: dict[int, Cell] = {}
        column, place = -1, None

        for element in row:
            place = element.get("r")
            column = _column(place.rstrip(_DIGITS)) if place else column + 1
            if len(element) or element.get("t") == "e":
                has_formula = element.find(formula_tag) is not None
                cells[column] = _cell(element, element.findtext(value_tag), has_formula, book)

        stated = row.get("r") or (place and place[len(place.rstrip(_DIGITS)) :])
        line = int(stated) if stated else line + 1
        yield range(line, line + 1), cells


def _cell(element: Element, stored: str | None, has_formula: bool, book: _Book) -> Cell:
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

    style = book.styles.get(element.get("s", "0"), common.PLAIN)
    if kind == "d":
        if clock := _CLOCK.fullmatch(stored):
            seconds = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3])
            return Duration(seconds, style is common.PLAIN or style[1], common.iso_text(stored))
        return common.iso_text(stored)

    try:
        number = float(stored)
    except ValueError:
        return stored

    if has_formula and number == 0 and book.asks_recalculation:
        return common.NEVER_COMPUTED
    return number if style is common.PLAIN else common.number_cell(number, style, book.from_1904)


def _text(item: Element) -> str:
    """Join a string's runs, without the phonetic guides."""
    runs = [run for child in item for run in (child if _local(child.tag) == "r" else [child])]
    pieces = []
    for run in runs:
        if _local(run.tag) == "t" and run.text:
            keeps_spaces = run.get("{http://www.w3.org/XML/1998/namespace}space") == "preserve"
            pieces.append(run.text if keeps_spaces else run.text.strip(" \t\r\n"))

    return _unescaped("".join(pieces))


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
