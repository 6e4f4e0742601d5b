"""CSV and TSV files to grids. The header decides the delimiter, and not the file's name."""

import contextlib
import csv
import itertools
import re
from collections.abc import Iterator

from viscometer.problems import InputError, Place
from viscometer.tables.cells import Row
from viscometer.tables.decoding import decode
from viscometer.tables.entries import is_reading
from viscometer.tables.grid import HEAD_ROWS, Grid
from viscometer.tables.header_search import find_header
from viscometer.tables.headers import Vocabulary
from viscometer.tables.sources import MOST_ROWS, Source, too_large
from viscometer.tables.table_shapes import is_unit_row

_DELIMITERS = (",", ";", "\t", "|", " ")
_WITHOUT_HEADER = (";", "\t", "|", ",", " ")

_TOO_LONG = (
    f"a quotation mark is opened and not closed, or a cell has over {csv.field_size_limit():,} "
    "characters"
)


def read_delimited(
    source: Source, vocabulary: Vocabulary, most_rows: int | None = None
) -> tuple[Grid, str | None]:
    """The grid, and the legacy code page if one had to be inferred."""
    text, code_page = decode(source, lambda sample: _best_delimiter(sample, vocabulary)[1])
    text = re.sub(r"\A\"?sep=.\"?(?=\n)", "", text)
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
            best = (delimiter, start.merit, list(head)[start.index])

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
