"""Rows as an .xlsx file, in which text stays text and every formula carries its value.

XlsxWriter makes the workbook, with its styles, widths and panes. The cells are streamed into its
worksheets from here, since handing them to it one by one takes three times as long.
"""

import io
import itertools
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from html import escape
from typing import Literal, NamedTuple, TypeAlias, get_args
from zipfile import ZIP_DEFLATED, ZipFile

from viscometer.pages.blocks import Field, inert
from viscometer.problems import InputError

_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384
_LONGEST_TEXT = 32_767  # in units of UTF-16
_MEASURED_ROWS = 100  # for the widths of the columns

# A spreadsheet reads _x0041_ as the letter A, unless its first character is itself so written.
_CHARACTER_CODE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")

_NumberFormat: TypeAlias = Literal["0.000E+00", "0.000%", "0.0%"]
_STYLES = {"bold": {"bold": True}} | {f: {"num_format": f} for f in get_args(_NumberFormat)}


class Formula(NamedTuple):
    """The only way for a cell to become a formula. Programs that do not calculate show `value`."""

    text: str
    value: float
    number_format: _NumberFormat = "0.000E+00"


class Strong(str):
    """Text in bold."""


SheetRow: TypeAlias = Sequence[Field | Formula]


def workbook_bytes(sheets: Mapping[str, Iterable[SheetRow]], header_row: int = 1) -> bytes:
    """A workbook with a worksheet for each title. `header_row`, from 1, is bold and stays put."""
    heads, parts = {}, {}
    for number, (title, content) in enumerate(sheets.items(), start=1):
        rows = iter(content)
        head = heads[title] = list(itertools.islice(rows, _MEASURED_ROWS))
        head[header_row - 1] = [Strong(cell) for cell in head[header_row - 1]]
        parts[f"xl/worksheets/sheet{number}.xml"] = title, itertools.chain(head, rows)

    buffer = io.BytesIO()
    with (
        ZipFile(_frame(heads, header_row)) as frame,
        ZipFile(buffer, "w", ZIP_DEFLATED, compresslevel=3) as book,
    ):
        for name in frame.namelist():
            xml = frame.read(name).decode()
            with io.TextIOWrapper(book.open(name, "w"), "utf-8", newline="") as part:
                part.writelines(_filled(xml, *parts[name]) if name in parts else [xml])

    return buffer.getvalue()


def check_size(title: str, rows: int, columns: int = 0) -> None:
    """Refuse a sheet that is larger than a worksheet can be."""
    if rows > _MOST_ROWS or columns > _MOST_COLUMNS:
        limit = f"{_MOST_ROWS:,} rows" if rows > _MOST_ROWS else f"{_MOST_COLUMNS:,} columns"
        raise InputError(
            f"the sheet '{title}' needs more than the {limit} that a worksheet holds.",
            "Save the result as .csv or .json instead.",
        )


def _frame(heads: Mapping[str, Sequence[SheetRow]], header_row: int) -> io.BytesIO:
    """Build a workbook whose sheets hold only one blank cell in each style."""
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    with Workbook(buffer, {"in_memory": True}) as book:
        for title, head in heads.items():
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(header_row, 0)

            for number, column in enumerate(itertools.zip_longest(*head[header_row - 1 :])):
                longest = max(len(cell) if isinstance(cell, str) else 11 for cell in column)
                sheet.set_column(number, number, min(longest + 3, 110))

            for number, style in enumerate(_STYLES.values()):
                sheet.write_blank(0, number, None, book.add_format(style))

    return buffer


def _filled(xml: str, title: str, rows: Iterable[SheetRow]) -> Iterator[str]:
    """Put the rows into a worksheet of the frame, in place of its blank cells."""
    from xlsxwriter.utility import xl_col_to_name

    before, blanks, after = re.split("</?sheetData>", xml)
    styles = dict(zip(_STYLES, re.findall(r' s="\d+"', blanks), strict=True))
    letters: list[str] = []

    yield re.sub("<dimension [^>]*>", "", before) + "<sheetData>"

    for number, row in enumerate(rows, start=1):
        check_size(title, number, len(row))
        letters += map(xl_col_to_name, range(len(letters), len(row)))
        cells = [
            f'<c r="{letter}{number}"{content}</c>'
            for letter, cell in zip(letters, row, strict=False)
            if (content := _content(cell, styles))
        ]
        yield f'<row r="{number}">{"".join(cells)}</row>'

    yield "</sheetData>" + after


def _content(cell: Field | Formula, styles: Mapping[str, str]) -> str:
    """Write what follows a cell's address in its XML, or nothing for an empty cell."""
    if cell is None:
        return ""

    if isinstance(cell, str):
        return cell and (styles["bold"] if isinstance(cell, Strong) else "") + _text(cell)

    if isinstance(cell, Formula):
        formula = f"<f>{escape(cell.text.removeprefix('='), quote=False)}</f>"
        return f"{styles[cell.number_format]}>{formula}{_number(cell.value)}"

    if isinstance(cell, bool):
        return f' t="b"><v>{cell:d}</v>'

    value = _number(cell)
    return value and f">{value}"


def _number(number: float) -> str:
    return f"<v>{number:.16G}</v>" if math.isfinite(number) else ""


@lru_cache(maxsize=256)
def _text(text: str) -> str:
    """Spell out control characters, and cut text that is too long for a cell."""
    text = inert(text)
    units = text.encode("utf-16-le")
    if len(units) > 2 * _LONGEST_TEXT:
        text = units[: 2 * _LONGEST_TEXT - 2].decode("utf-16-le", "ignore") + "…"

    text = escape(_CHARACTER_CODE.sub("_x005F_", text), quote=False)
    return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
