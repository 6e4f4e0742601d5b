"""Where the tables of a sheet lie, and which of their rows are readings."""

import bisect
import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, lru_cache, partial

from viscometer.problems import InputError, Option
from viscometer.releases import Rule
from viscometer.tables import units
from viscometer.tables.cells import HEAD_ROWS, Cell, CellRange, Grid, Row, place_of_row, text_of
from viscometer.tables.headers import Column, Header, Vocabulary, split_header
from viscometer.tables.numbers import (
    clock_form,
    is_number,
    is_reading,
    readings,
    split_quantity,
    tidy,
)
from viscometer.tables.preamble import joined, key_and_value
from viscometer.tables.units import KINDS, TIME, listed_unit

# The tables on a sheet, found by their shape alone: words, with numbers below them.

_MOST_ROWS, _MOST_COLUMNS = 1000, 200  # that are looked at


def find_tables(grid: Grid) -> list[CellRange]:
    rows = [row[:_MOST_COLUMNS] for row in grid.rows[:_MOST_ROWS]]
    tables: list[CellRange] = []

    for index, row in enumerate(rows):
        line = grid.lines[index]

        for first, last in _spans(row, rows[index + 1 : index + 3]):
            if any(t.has_line(line) and t.first_column <= first <= t.last_column for t in tables):
                continue

            end = _last_row(rows, index, first, last)
            is_open = end == _MOST_ROWS - 1 and len(grid.rows) > _MOST_ROWS
            tables.append(CellRange(first, last, line, None if is_open else grid.lines[end]))

    return tables


def several_tables(tables: list[CellRange]) -> tuple[str | Option, ...]:
    """The end of a remedy, or nothing if there is only one table."""
    if len(tables) < 2:
        return ()

    ranges = ", ".join(map(str, tables[:12]))
    words = f" The sheet holds {len(tables)} tables, in {ranges}. Choose one, such as with "

    return words, Option("cells", str(tables[0])), "."


def unbracketed(text: str) -> str:
    text = "" if text in ("-", "–") else text

    return text[1:-1].strip() if text[:1] + text[-1:] in ("[]", "()") else text


def is_unit_row(row: Row) -> bool:
    texts = [unbracketed(text_of(cell)) for cell in row]
    known = [text for text in texts if text.strip("1") and units.listed_unit(text, units.KINDS)]

    return bool(known) and 2 * len(known) >= sum(map(bool, texts)) and _count(row) == 0


def _count(cells: Row) -> int:
    return sum(is_reading(cell) for cell in cells)


def _spans(row: Row, below: list[Row]) -> Iterator[tuple[int, int]]:
    """Yield the first and last column of each header in a row."""
    if not any(isinstance(cell, str) and cell and not is_reading(cell) for cell in row):
        return

    for first, last in _groups([text_of(cell) for cell in row]):
        own, *parts = (each[first : last + 1] for each in (row, *below))
        if any(map(is_reading, own)):
            continue

        data = parts[1:] if parts and is_unit_row(parts[0]) else parts[:1]

        if data and _count(data[0]) > 1:
            yield first, last


def _groups(texts: list[str]) -> list[tuple[int, int]]:
    """Find the runs of filled cells. A gap parts two tables only if a header comes again."""
    groups: list[list[int]] = []

    for is_filled, members in itertools.groupby(range(len(texts)), key=lambda at: bool(texts[at])):
        for run in _periods(list(members), texts) if is_filled else ():
            seen = {texts[at] for at in groups[-1]} if groups else set()
            if groups and len(groups[-1]) > 1 and not seen & {texts[at] for at in run}:
                groups[-1] += run if len(run) > 1 else []
            else:
                groups.append(run)

    return [(group[0], group[-1]) for group in groups if len(group) > 1]


def _periods(run: list[int], texts: list[str]) -> list[list[int]]:
    """Part tables that touch, at the place where the first two headers come again."""
    start = texts[run[0] : run[0] + 2]
    cuts = [n for n, at in enumerate(run) if n > 1 and texts[at : at + 2] == start]
    cuts = cuts if len(set(start)) == 2 else []

    return [run[a:b] for a, b in itertools.pairwise([0, *cuts, len(run)])]


def _last_row(rows: list[Row], header: int, first: int, last: int) -> int:
    end = header
    for index in range(header + 1, len(rows)):
        part = rows[index][first : last + 1]
        words = sum(bool(text_of(cell)) for cell in part)

        if _count(part):
            end = index
        elif words > 1 and end > header:
            break

    return end


# Which rows under a header are readings, and which are units, notes or damage.

_COMMENT = re.compile(r"\s*#(?!#|DIV/0|N/A|NAME|NULL|NUM|REF|VALUE|[^\W\d]+!)")
SUMMARY = re.compile(
    r"\s*(mean|average|avg|sum|total|median|st\.? ?dev|std|mittelwert|moyenne|среднее)\W*$", re.I
)
_STATISTIC = re.compile(
    r"\s*((sub|grand )?totals?|summe|min(imum)?|max(imum)?|r?s\.?d|st(andar)?d\.? ?dev(iation)?"
    r"|(mean|average|avg|sum|total)\.? (of .*|\(.*|value|(flow )?time))\W*$",
    re.I,
)

_CHANGED = (
    "this line changes a header, a unit or a constant in the middle of the table.",
    "Give what changes a column of its own, or reduce the rows below it as a separate table.",
)
_ANY_NUMBER = Header("", "", "", Column("", KINDS))


@dataclass(eq=False)
class Body:
    """The rows of readings, and the lines that were set aside.

    `skipped` are lines of numbers that are commented out or sum others up, `titles` are lines of
    text that may have been meant to count, and `scratch` are those of a side calculation.
    `spilled` are the rows that have more cells than the header. The lines `beyond` a new
    header or a gap are left out, and those `after_gap` are read although one parts them from it.
    """

    headers: list[Header]
    rows: list[Row] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    spilled: list[int] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)
    titles: dict[int, str] = field(default_factory=dict)
    scratch: list[int] = field(default_factory=list)
    beyond: list[int] = field(default_factory=list)
    after_gap: list[int] = field(default_factory=list)


def with_unit_row(header: Row, below: Grid, vocabulary: Vocabulary) -> tuple[list[Header], bool]:
    """The headers, and whether the first row below them gave them their units."""
    headers = vocabulary.understand_row([text_of(cell) for cell in header])
    row = below.rows[0] if below.rows else []
    if any(is_number(cell) and text_of(cell) != "1" for cell in row):
        return headers, False

    units = [unbracketed(text_of(cell)) for cell in row] + [""] * len(headers)
    texts = [
        f"{h.text} [{unit}]"
        if unit and h.text and not vocabulary.understand(h.text).unit
        else h.text
        for h, unit in zip(headers, units, strict=False)
    ]
    merged = vocabulary.understand_row(texts)
    if not _count_units(row, merged):
        return headers, False

    # A row of units that disagrees with the header's own must not pass for a note.
    return [
        replace(new, text=old.text, conflict=new.with_unit(unit, "above").conflict or new.conflict)
        for old, new, unit in zip(headers, merged, units, strict=False)
    ], True


def read_body(
    name: str, grid: Grid, headers: list[Header], head: Sequence[Row], vocabulary: Vocabulary
) -> Body:
    """Sort the rows into readings and notes. Repeats of the header's rows, `head`, are skipped."""
    body = Body(headers)
    numeric = [(index, header) for index, header in enumerate(headers) if header.kinds]
    # Where no header is understood, the rows still show which columns hold numbers.
    numeric = numeric or [(index, _ANY_NUMBER) for index, h in enumerate(headers) if h.text]
    repeatable = [_filled(row) for row in head]

    # The points may be labelled #1, #2, …, rather than commented out.
    labels = (text_of(row[0]) for row in grid.rows if _has_reading(row, numeric))
    is_first_numeric = bool(numeric) and numeric[0][0] == 0
    hashes_are_labels = not is_first_numeric and all(s.startswith("#") for s in labels if s)

    end = side_calculation_start(grid, headers, numeric)
    understand = lru_cache(vocabulary.understand)  # most labels come again and again
    values_in = cache(partial(_values_in, grid.rows[:end]))
    change = None

    def sums_up(row: Row) -> bool:
        return _is_summary(row) and not is_standard(row, headers, values_in)

    for index, (row, line) in enumerate(zip(grid.rows[:end], grid.lines, strict=False)):
        is_marked = _is_comment(row)
        has_reading = _has_reading(row, numeric)

        if not has_reading and (line in grid.struck_lines or _filled(row) in repeatable):
            continue

        if _changes_meaning(row, has_reading, headers, understand):
            if line in grid.struck_lines:
                continue
            change = change or line
            body.notes.append(joined(row, grid.delimiter))
        elif has_reading and ((is_marked and not hashes_are_labels) or sums_up(row)):
            body.skipped.append(line)
        elif has_reading or (not is_marked and _is_unfilled_point(row, body, numeric)):
            if change:
                raise InputError(*_CHANGED, place_of_row(name, change, bool(grid.turned_lines)))
            body.rows.append(row)
            body.lines.append(line)
        elif body.rows and not (is_marked or change) and is_new_header(grid, index, numeric):
            rest = zip(grid.rows[index:end], grid.lines[index:end], strict=True)
            body.beyond = [at for each, at in rest if _has_reading(each, numeric)]
            body.notes += [joined(each, grid.delimiter) for each in grid.rows[index:end]]
            break
        elif note := joined(row, grid.delimiter):
            body.notes.append(note)
            body.titles |= {} if is_marked else {line: note}

    set_statistics_aside(body, numeric)
    part_at_gaps(body, grid, numeric, repeatable)

    last = max(body.lines, default=0)
    body.titles = {at: note for at, note in body.titles.items() if at < last or note[0].isdigit()}
    body.scratch = list(grid.lines[end:])
    body.notes += [joined(row, grid.delimiter) for row in grid.rows[end:]]

    if grid.delimiter:
        _mark_spilled_rows(body)

    return body


Numeric = Sequence[tuple[int, Header]]


@Rule
def is_new_header(grid: Grid, index: int, numeric: Numeric) -> bool:
    """Say whether a row of words heads the numbers below it, as that of another table does."""
    words = dict(_filled(grid.rows[index]))
    below = (row for row in grid.rows[index + 1 : index + 3] if _has_reading(row, numeric))
    row = next(below, ())
    heads = [
        words.get(at, "") for at, h in numeric if at < len(row) and is_reading(row[at], h.kinds)
    ]

    if not heads or not all(any(map(str.isalpha, head)) for head in heads):
        return False

    # A remark such as "leak, leak" in place of a point's readings is no header.
    has_units = any(listed_unit(unit, KINDS) for h in heads if (unit := split_header(h)[1]))
    is_apart = _has_gap(grid, index) or not _has_reading(grid.rows[index - 1], numeric)

    return has_units or (len(set(heads)) > 1 and (is_apart or all(len(h) < 12 for h in heads)))


@Rule
def set_statistics_aside(body: Body, numeric: Numeric) -> None:
    """Leave out the last rows if they are labelled as statistics, or are a sum without a label."""

    def is_total(row: Row) -> bool:
        cells = dict(_filled(row))
        if len(body.rows) < 3 or len(cells) > 1 or len(_readings(row, numeric)) != 1:
            return False

        (at,) = cells or (0,)
        texts = [text_of(each[at]) for each in body.rows if at < len(each)]
        *above, last = [float(t) if t.replace(".", "", 1).isdecimal() else 0.0 for t in texts]

        return sum(map(bool, above)) > 1 and math.isclose(sum(above), last)

    while len(body.rows) > 1:
        label = next((text for _, text in _filled(body.rows[-1])), "")
        if not (_STATISTIC.match(label) or is_total(body.rows[-1])):
            return

        body.rows.pop()
        bisect.insort(body.skipped, body.lines.pop())


@Rule
def part_at_gaps(
    body: Body, grid: Grid, numeric: Numeric, repeatable: list[list[tuple[int, str]]]
) -> None:
    """Leave out loose timings below the table, and note other doubtful rows after a gap."""
    lines = body.lines
    if not lines or lines[-1] - lines[0] < len(lines):
        return

    steps = [after - before for before, after in itertools.pairwise(lines)]
    spacing = min(steps) if len(steps) > 2 else 1  # a sheet may be double-spaced throughout
    labels = [at for at, header in enumerate(body.headers) if header.column and not header.kinds]
    indices = {line: index for index, line in enumerate(grid.lines)}

    def is_unlabelled(row: Row) -> bool:
        return not any(at < len(row) and text_of(row[at]) for at in labels)

    def is_parted(number: int) -> bool:
        between = range(indices[lines[number - 1]] + 1, indices[lines[number]] + 1)
        is_headed = any(_filled(grid.rows[index]) in repeatable for index in between)

        return not is_headed and any(_has_gap(grid, index) for index in between)

    def is_captioned(number: int) -> bool:
        above = indices[lines[number]] - 1

        return _has_gap(grid, above) and not _has_reading(grid.rows[above], numeric)

    starts = [
        number
        for number, step in enumerate(steps, start=1)
        if step > spacing
        and (is_unlabelled(body.rows[number]) or is_captioned(number))
        and is_parted(number)
    ]

    def is_timing(row: Row) -> bool:
        return is_unlabelled(row) and all(TIME in h.kinds for h in _readings(row, numeric))

    tail = len(lines)
    while tail and is_timing(body.rows[tail - 1]):
        tail -= 1

    end = next((number for number in starts if number >= tail > 0), len(lines))
    body.after_gap = [lines[number] for number in starts if number < end][:1]
    body.beyond = lines[end:] + body.beyond
    body.notes += [joined(row, grid.delimiter) for row in body.rows[end:]]
    del body.rows[end:], lines[end:]


def _has_gap(grid: Grid, index: int) -> bool:
    """Say whether a blank row stands above this one. A quoted cell may take several lines."""
    near = (*grid.rows[index - 1], *grid.rows[index]) if grid.delimiter else ()
    breaks = sum(cell.count("\n") for cell in near if isinstance(cell, str))

    return grid.lines[index] > grid.lines[index - 1] + 1 + breaks


def _is_comment(row: Row) -> bool:
    return isinstance(row[0], str) and "#" in row[0] and bool(_COMMENT.match(row[0]))


def _is_summary(row: Row) -> bool:
    label = row[0] or next((cell for cell in row if cell != ""), "")

    return isinstance(label, str) and SUMMARY.match(label) is not None


@Rule
def is_standard(
    row: Row, headers: Sequence[Header], values_in: Callable[[int], Sequence[float]]
) -> bool:
    """Say whether a row labelled Std is a sample, as it is if it cannot be a standard deviation.

    No deviation exceeds the range of its column, and one seldom equals a reading.
    """
    at, label = _filled(row)[0]
    is_name = at < len(headers) and headers[at].column is not None and not headers[at].kinds
    if not is_name or label.casefold().rstrip(".") != "std":
        return False

    def is_like_a_reading(number: float, others: Sequence[float]) -> bool:
        if not others:
            return True

        nearest = others[min(bisect.bisect_left(others, number), len(others) - 1)]
        return number == nearest or number > max(others[-1] - others[0], others[0] / 4)

    return any(
        is_like_a_reading(number, values_in(index))
        for index, (cell, header) in enumerate(zip(row, headers, strict=False))
        if header.kinds and (number := _size_of(cell))
    )


def _values_in(rows: Sequence[Row], at: int) -> list[float]:
    """Sort the sizes of a column's numbers, apart from those in rows that may sum others up."""
    cells = {row[at] for row in rows if at < len(row) and not _is_summary(row)}

    return sorted(size for size in map(_size_of, cells) if size is not None)


def _size_of(cell: Cell) -> float | None:
    number, _ = split_quantity(tidy(text_of(cell))) or ("", "")

    return min(map(abs, readings(number).values()), default=None)


def _filled(row: Row) -> list[tuple[int, str]]:
    return [(index, text) for index, cell in enumerate(row) if (text := text_of(cell))]


def _readings(row: Row, numeric: Numeric) -> list[Header]:
    return [h for index, h in numeric if index < len(row) and is_reading(row[index], h.kinds)]


def _has_reading(row: Row, numeric: Numeric) -> bool:
    for index, header in numeric:
        if index < len(row) and is_reading(row[index], header.kinds):
            return True

    return False


@Rule
def side_calculation_start(grid: Grid, headers: list[Header], numeric: Numeric) -> int:
    """The index of the first row of a side calculation below the table, or the number of rows.

    Such rows follow a caption, and none of them, nor any below them, could be a point.
    """
    rows, end = grid.rows, len(grid.rows)
    usual = max((len(_readings(row, numeric)) for row in rows[:HEAD_ROWS]), default=0)
    labels = [index for index, h in enumerate(headers) if h.column and not h.kinds]
    known = {text_of(row[at]) for row in rows[:1] for at in labels if at < len(row)}

    def could_be_point(row: Row) -> bool:
        texts = [text for at in labels if at < len(row) and (text := text_of(row[at]))]
        is_labelled = any(text in known or text[-1].isdigit() for text in texts)

        return is_labelled or 2 * len(_readings(row, numeric)) > usual

    def starts_it(index: int) -> bool:
        row = rows[index]
        has_gap = grid.lines[index] > grid.lines[index - 1] + 1
        is_captioned = any(
            text[0].isalpha() and (at >= len(headers) or headers[at].column or not headers[at].text)
            for at, text in _filled(row)
        )

        return is_captioned and (has_gap or not _has_reading(row, numeric)) and not _is_summary(row)

    tail = end
    while tail > 1 and not could_be_point(rows[tail - 1]):
        tail -= 1

    start = next((index for index in range(tail, end) if starts_it(index)), end)
    numbers = [row for row in rows[start:] if _has_reading(row, numeric) and not _is_summary(row)]
    has_more_than_timings = any(
        len(_filled(row)) > len(timed := _readings(row, numeric)) or TIME not in timed[0].kinds
        for row in numbers
        if not _is_comment(row)
    )

    return start if has_more_than_timings else end


def _changes_meaning(
    row: Row, has_reading: bool, headers: list[Header], understand: Callable[[str], Header]
) -> bool:
    """Say whether a row is another header, another row of units, or a line such as `slope: 0.4`."""
    if has_reading and (not isinstance(row[0], str) or len(row) - row.count("") > 3):
        return False
    if not has_reading:
        known = sum(bool(understand(text).kinds) for _, text in _filled(row))
        if known > 1 or _count_units(row, headers) > 1:
            return True
    if has_reading and text_of(row[0])[:1].isdigit():
        return False

    key, value = key_and_value(row, None)
    column = None if is_number(key) else understand(key).column
    if column is None or column.name == "point" or not text_of(value):
        return False

    return not column.kinds or split_quantity(text_of(value)) is not None


def _count_units(row: Row, headers: list[Header]) -> int:
    """Count the row's cells that are units which suit their columns."""
    cells = zip(headers, (unbracketed(text_of(cell)) for cell in row), strict=False)

    return sum(
        bool(h.kinds and text.strip("-1") and (listed_unit(text, h.kinds) or clock_form(text)))
        for h, text in cells
    )


def _is_unfilled_point(row: Row, body: Body, numeric: Numeric) -> bool:
    """Say whether a row without a number is a point whose readings are missing, and not a note."""
    cells = dict(_filled(row))
    if any(split_quantity(cells[index]) for index, _ in numeric if index in cells):
        return len(cells) > 1  # readings typed with units that are not the common ones

    # It has a numbered label, or the gas of the row above.
    above = dict(_filled(body.rows[-1])) if body.rows else {}

    return any(
        is_number(cells[index]) or above.get(index) == cells[index]
        for index, header in enumerate(body.headers)
        if header.column and not header.kinds and index in cells
    )


def _mark_spilled_rows(body: Body) -> None:
    """Note the rows whose values have moved to the right, as a stray separator makes them."""
    is_named = [bool(header.text or header.column) for header in body.headers]
    named = max((index + 1 for index, is_so in enumerate(is_named) if is_so), default=0)
    usual = Counter(map(len, body.rows)).most_common(1)[0][0] if body.rows else 0

    for index, row in enumerate(body.rows):
        if len(row) <= len(body.headers):
            continue

        # A shift pushes a number either past the last column, or into a last column of text.
        spare = [cell for cell in row[len(body.headers) :] if cell]
        is_longer = len(row) > usual or bool(spare)
        is_in_text = not body.headers[named - 1].kinds and is_number(row[named - 1])

        if any(map(is_number, spare)) or (
            is_longer and (is_in_text or any(map(is_number, filter(None, row[named:]))))
        ):
            body.spilled.append(index)
