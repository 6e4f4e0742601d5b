"""The tables that are no workbooks: text files, DataFrames, and formats that are refused."""

import codecs
import contextlib
import csv
import io
import itertools
import json
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import time, timedelta
from decimal import Decimal
from numbers import Real
from pathlib import PurePath
from typing import TYPE_CHECKING

import numpy as np

from viscometer.problems import InputError, Place
from viscometer.releases import Rule
from viscometer.tables.body import is_unit_row
from viscometer.tables.cells import HEAD_ROWS, Cell, Grid, Row, place_in
from viscometer.tables.columns import Cells
from viscometer.tables.header_search import find_header
from viscometer.tables.headers import Vocabulary
from viscometer.tables.numbers import is_reading
from viscometer.tables.sources import MOST_ROWS, Source, decode, too_large

if TYPE_CHECKING:
    from pandas import DataFrame, Series


# Formats that are not read, recognised so that the message can say what to export instead.

ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

_EXPORT = "Export the table from the program that wrote it as CSV or XLSX."
_COPY = "Copy the table into a spreadsheet, and save it as CSV or XLSX."
_RESAVE = "Open it in a spreadsheet program, and save it as CSV or XLSX."
_UNPACK = "Unpack it, and give the CSV or XLSX files themselves."

# Each table below gives a sign, what it is a sign of, and the remedy. The first that fits counts.
_PARTS_OF_ZIP = (
    (r"\.iwa$|^Index\.zip$", "an Apple Numbers document", "In Numbers, export it to CSV or XLSX."),
    (r"^word/", "a Word document", _COPY),
    (r"^ppt/", "a PowerPoint presentation", _COPY),
    (r"^content\.xml$", "an OpenDocument file that is no spreadsheet", _COPY),
    (r"\.npy$", "a NumPy archive", _EXPORT),
)
_FIRST_BYTES = (
    (rb"%PDF-", "a PDF document", _COPY),
    (rb"\{\\rtf", "a Rich Text document", _COPY),
    (rb"MATLAB \d\.\d MAT-file", "a MATLAB data file", _EXPORT),
    (rb"\x89HDF\r\n", "an HDF5 file", _EXPORT),
    (rb"CDF[\x01\x02\x05]", "a NetCDF file", _EXPORT),
    (rb"TDS[mh].\x00", "a LabVIEW TDMS file", _EXPORT),
    (rb"CPYU?A \d", "an Origin project", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", _EXPORT),
    (rb"PAR1[\x00-\x1f]", "a Parquet file", _EXPORT),
    (rb"SQLite format 3\x00", "an SQLite database", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "a picture", "Type the readings into a CSV or XLSX file."),
    (rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a", "a compressed archive", _UNPACK),
)
_SUFFIXES = (
    (r"\.numbers", "an Apple Numbers document", "In Numbers, export it to CSV or XLSX."),
    (r"\.[cgqx]mbl", "a Vernier Logger Pro file", _EXPORT),
    (r"\.g?ambl", "a Vernier Graphical Analysis file", _EXPORT),
    (r"\.cap", "a PASCO Capstone file", _EXPORT),
    (r"\.(spklab|ds)", "a PASCO SPARKvue or DataStudio file", _EXPORT),
    (r"\.lab[sx]", "a CASSY Lab file", _EXPORT),
    (r"\.tr[kz]", "a Tracker file", _EXPORT),
    (r"\.(opju?|ogwu?)", "an Origin project", _EXPORT),
    (r"\.mat", "a MATLAB data file", _EXPORT),
    (r"\.gnumeric", "a Gnumeric workbook", _RESAVE),
    (r"\.doc", "a Word document", _COPY),
    (r"\.ppt", "a PowerPoint presentation", _COPY),
    (r"\.tex", "a LaTeX document", _COPY),
)
_TEXTS = (
    (r"\A\s*<.*<(\w+:)?Workbook\b", "an Excel 2003 XML (SpreadsheetML) file", _RESAVE),
    (r"\A\s*<.*<office:document\b", "a flat OpenDocument XML file", _RESAVE),
    (r"\A\s*(?=<|MIME-Version:).*<(!doctype html|html|table)\b", "a web page (HTML)", _RESAVE),
    (r"\A\s*<(\?xml|(\w+)\b[^<>]*>.*</\2>)", "an XML file", _EXPORT),
    (r"\\begin\{(tabular|longtable|table)|\\documentclass", "a LaTeX document", _COPY),
    (r'\A\s*(\[\s*)?\{\s*"[^"]*"\s*:|\A\s*\[\s*\[', "a JSON file", _EXPORT),
)
_HEAD = 20_000


def refuse_foreign(source: Source) -> None:
    """Name the format of a file that could not be read, if it is a known one.

    A file's suffix counts as a sign too, so call this only after reading has failed.
    """
    parts = _parts(source.data)
    suffix = PurePath(source.name).suffix.lower()
    is_wide = source.data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = source.data[:_HEAD].decode("utf-16" if is_wide else "utf-8-sig", "replace")

    found = [
        *(row[1:] for row in _PARTS_OF_ZIP if any(re.search(row[0], part) for part in parts)),
        *(row[1:] for row in _FIRST_BYTES if re.match(row[0], source.data, re.DOTALL)),
        *(row[1:] for row in _SUFFIXES if re.fullmatch(row[0], suffix)),
        *(row[1:] for row in _TEXTS if re.search(row[0], text, re.DOTALL | re.IGNORECASE)),
    ]
    if source.data.startswith(OLE) and "WordDocument".encode("utf-16-le") in source.data:
        found.append(("a Word document", _COPY))
    if parts and not any(part.startswith("xl/") for part in parts):
        found.append(("a zip archive", _UNPACK))

    if found:
        name, remedy = found[0]
        raise InputError(f"this is {name}, which is not read.", remedy, place_in(source.name))


def _parts(data: bytes) -> list[str]:
    if not data.startswith(ZIP):
        return []

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return []


# CSV and TSV files to grids. The header decides the delimiter, and not the file's name.

_DELIMITERS = (",", ";", "\t", "|", " ")
_WITHOUT_HEADER = (";", "\t", "|", ",", " ")

# The lines that are drawn between the rows of a table with bars, and Markdown's marks around a cell
_DRAWN_LINE = re.compile(r"^(?=.*[|+])(?=.*[-=])[-=:|+ \t]+$", re.MULTILINE)
_EMPHASIS = re.compile(r"(?<![^|\n])[ \t]*(\*\*|__|`)([^|\n]+?)\1[ \t]*(?![^|\n])")

_TOO_LONG = (
    f"a quotation mark is opened and not closed, or a cell has over {csv.field_size_limit():,} "
    "characters"
)


def read_delimited(
    source: Source, vocabulary: Vocabulary, most_rows: int | None = None
) -> tuple[Grid, str | None]:
    """Read a text file's grid, and name its legacy code page if one had to be inferred."""
    text, code_page = decode(source, lambda sample: _best_delimiter(sample, vocabulary)[1])
    text = re.sub(r"\A\"?sep=.\"?(?=\n)", "", text)
    if has_bars(text[:_HEAD]):
        text = _EMPHASIS.sub(r"\2", _DRAWN_LINE.sub("", text))

    delimiter, _, header_line = _best_delimiter(text[:200_000], vocabulary)
    if _has_too_many_rows(text, header_line):
        raise too_large(source.name, "the file has too many rows")

    # A cell of several lines may have swallowed further rows of readings.
    separator = re.escape(delimiter)
    reading = re.compile(rf"\n[^\n]*?\d{separator}\s*-?[\d.]+(?:{separator}|$)", re.MULTILINE)

    rows: list[Row] = []
    lines: list[int] = []

    try:
        for line, last_line, row in itertools.islice(_rows(text, delimiter), most_rows):
            if last_line > line and any(map(reading.search, row)):
                raise csv.Error("a quotation mark is opened and not closed")
            if any(row):
                rows.append(row)
                lines.append(line)
    except csv.Error as error:
        words = f"after line {lines[-1]}" if lines else "line 1"
        place = Place(f"{source.name}, {words}", source.name, lines[-1] + 1 if lines else 1)
        cause = _TOO_LONG if "field limit" in str(error) else error  # the words of Python's csv
        raise InputError(f"{cause}.", "Mend that line.", place) from None

    return Grid(rows, lines, delimiter), code_page


@Rule
def has_bars(sample: str) -> bool:
    """Say whether bars part the readings of a text, as they do in a Markdown table."""
    rows = _head(sample, "|").values() if "|" in sample else ()

    return any(any(map(is_reading, row[1:20])) and _is_parted(row) for row in rows)


def _is_parted(row: Row) -> bool:
    """Say whether a row is fenced by its delimiter, or has several readings."""
    return row[0] == row[-1] == "" or sum(map(is_reading, row[:20])) > 1


def _cuts_headers(sample: str, head: dict[int, Row], line: int) -> bool:
    """Say whether spaces cut up the header in this line, which another delimiter parts well."""

    def fits(rows: dict[int, Row]) -> bool:
        below = (
            row for at, row in rows.items() if at > line and sum(map(is_reading, row[:20])) > 1
        )

        return len(next(below, ())) == len(rows.get(line, ())) > 1

    return has_bars(sample) or (not fits(head) and any(fits(_head(sample, d)) for d in ",;\t"))


def _has_too_many_rows(text: str, header_line: int) -> bool:
    """Count the rows before any is parsed. Lines without a digit count for little."""
    count = text.count("\n")
    if not MOST_ROWS < count <= 4 * MOST_ROWS:
        return count > MOST_ROWS

    start = sum(map(len, itertools.islice(_lines(text), header_line)))
    return sum(1 for _ in re.compile(r"\d.*").finditer(text, start)) > MOST_ROWS


def _lines(text: str) -> Iterator[str]:
    """Yield the lines without making a second copy of the text."""
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _rows(text: str, delimiter: str) -> Iterator[tuple[int, int, list[str]]]:
    """Yield each row with the numbers of its first and last line."""
    if delimiter == " ":
        for line, content in enumerate(_lines(text), start=1):
            # A unit in brackets stays with the name before it.
            cells = re.findall(r"[^\s\[(]+(?:\s*[\[(][^\])]*[\])])?", content.lstrip("#"))
            yield line, line, [content.strip()] if re.match(r"#.*:", content) else cells
        return

    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    for row in reader:
        yield line, reader.line_num, row
        line = reader.line_num + 1


def _best_delimiter(sample: str, vocabulary: Vocabulary) -> tuple[str, int, int]:
    """Choose the delimiter, and return it with the merit and the line of its header."""
    sample = sample.replace("\r", "\n")
    best = (",", 0, 0)

    order = _by_position_order(sample, vocabulary) if vocabulary.placed else _DELIMITERS
    absent = [each for each in order if each not in sample]

    # All that are absent give the same cells, so one of them is enough.
    for delimiter in (each for each in order if each not in absent[1:]):
        if delimiter == " " and best[1] > 3:
            break  # spaces also part the words of a header, so they are the last resort

        head = _head(sample, delimiter)
        start = find_header(list(head.values()), vocabulary)
        if start.merit > best[1]:
            line = list(head)[start.index]
            if delimiter != " " or not _cuts_headers(sample, head, line):
                best = (delimiter, start.merit, line)

    if best[1] > 3:
        return best

    # The headers are a lab's own, so only the numbers can tell.
    counts = {}
    for each in _WITHOUT_HEADER:
        rows = _head(sample, each).values()
        counts[each] = sum(sum(map(is_reading, row[:20])) > 1 for row in rows)
    likeliest = max(counts, key=lambda each: counts[each])

    return (likeliest, *best[1:]) if counts[likeliest] else best


def _by_position_order(sample: str, vocabulary: Vocabulary) -> tuple[str, ...]:
    """Order the delimiters to try. A comma is a decimal comma, unless it parts two titles."""
    rows = list(_head(sample, ",").values())
    start = find_header(rows, vocabulary)
    titles = rows[start.index] if start.merit and start.has_header else []

    is_parted = len(titles) > 1 and not is_unit_row(titles[1:])
    has_other = any(mark in str(cell) for cell in titles for mark in ";\t|")

    return (",",) if is_parted and not has_other else _WITHOUT_HEADER


def _head(sample: str, delimiter: str) -> dict[int, Row]:
    """Read the first rows, up to any damage, and return them by their line numbers."""
    head: dict[int, Row] = {}

    with contextlib.suppress(csv.Error):
        for line, _, row in itertools.islice(_rows(sample, delimiter), 2 * HEAD_ROWS):
            if any(row):
                head[line] = row

    return head


# A DataFrame as plain cells, and as a file that a result can hold.

_MARK = b'{"DataFrame": '


@dataclass(frozen=True, eq=False)
class Frame:
    """A copy of a DataFrame as plain cells, under the name that messages use."""

    name: str
    headers: list[str]
    columns: list[Cells]

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0


def frame_of(frame: "DataFrame", name: str) -> Frame:
    """Copy a DataFrame's cells. An index that has a name counts as a column."""
    levels = [
        (label, frame.index.get_level_values(level).to_series())
        for level, label in enumerate(frame.index.names)
        if label is not None and label not in frame.columns
    ]
    columns = [*levels, *frame.items()]

    return Frame(name, [str(label) for label, _ in columns], [_cells(c) for _, c in columns])


def as_source(frame: Frame) -> Source:
    def listed(cells: Cells) -> list[Cell]:
        plain = cells.tolist() if isinstance(cells, np.ndarray) else cells

        return ["" if cell != cell else cell for cell in plain]

    columns = [list(pair) for pair in zip(frame.headers, map(listed, frame.columns), strict=True)]

    return Source(frame.name, json.dumps({"DataFrame": columns}).encode())


def restored(source: Source) -> Source | Frame:
    """The frame that `source` was made from, or else `source` itself."""
    if not source.data.startswith(_MARK):
        return source

    columns = json.loads(source.data)["DataFrame"]

    return Frame(
        source.name,
        [header for header, _ in columns],
        [[_cell(cell) for cell in cells] for _, cells in columns],
    )


def _cells(series: "Series[float]") -> Cells:
    if series.dtype.kind == "f" or (series.dtype.kind in "iu" and not series.abs().max() > 1e15):
        return series.to_numpy(dtype=float, na_value=np.nan, copy=True)

    if series.dtype.name in ("str", "string"):
        return list(series.to_numpy(dtype=object, na_value=""))

    cells = series.astype(object).where(series.notna(), "").tolist()

    return cells if set(map(type, cells)) == {str} else list(map(_cell, cells))


def _cell(cell: object) -> Cell:
    if isinstance(cell, np.timedelta64):
        cell = timedelta(seconds=float(cell / np.timedelta64(1, "s")))

    if isinstance(cell, timedelta) and cell >= timedelta(0):
        minutes, seconds = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(cell, bool | time) or (isinstance(cell, int) and abs(cell) > 1e15):
        return str(cell)

    return float(cell) if isinstance(cell, Real | Decimal) else str(cell)
