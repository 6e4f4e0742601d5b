"""What is particular to a run sheet: the rig that it names, and the labels of its points."""

import re
from collections import Counter

from viscometer.problems import InputError, Problem, option
from viscometer.tables.cells import text_of
from viscometer.tables.formats import refuse_foreign
from viscometer.tables.grid import HEAD_ROWS, Grid
from viscometer.tables.header_search import find_header
from viscometer.tables.headers import Column, Vocabulary
from viscometer.tables.preamble import read_preamble
from viscometer.tables.reader import read_grids
from viscometer.tables.selection import Selection
from viscometer.tables.sources import Source
from viscometer.tables.table import Table
from viscometer.tables.workbooks.grids import is_workbook

POINT = Column("point")

# How the worksheet starts in which a result lists its inputs
LIST_OF_INPUTS = ["rig or point", "input"]

_OF_THE_RIG = re.compile(r"(diameter|bore|radius|length|zero|offset|dp.?0)(?![a-z])(.*\d)?", re.I)
_RAW_READINGS = re.compile(r"limb|dp|barometer|flow|mass_flow|volume|time|emf|period|(log_)?decr")


def named_rig(source: Source, vocabulary: Vocabulary, selection: Selection) -> str:
    """The rig file that a sheet names. The rig is needed before the headers can be read."""
    grids, _ = read_grids(source, vocabulary, selection.worksheet, HEAD_ROWS)
    starts = {grid: find_header(grid.rows, vocabulary) for grid in grids if grid.rows}

    for grid, start in sorted(starts.items(), key=lambda pair: -pair[1].merit):
        end = grid.lines[start.index] if start.merit > 5 else grid.lines[-1] + 1

        if rig := read_preamble(source.name, grid, end, Vocabulary(())).settings.get("rig"):
            return rig

    if not is_workbook(source):
        refuse_foreign(source)

    raise InputError(
        f"{source.name}: no rig is named. Give {option('rig')}, or put a line "
        "'# rig: path/to/rig.toml' above the header."
    )


def holds_readings(source: Source, vocabulary: Vocabulary) -> bool:
    """Whether a file looks like a run sheet."""
    try:
        grids, _ = read_grids(source, vocabulary, None, HEAD_ROWS)
    except InputError:
        return False

    return any(_holds_readings(grid, vocabulary) for grid in grids if grid.rows)


def _holds_readings(grid: Grid, vocabulary: Vocabulary) -> bool:
    if list(grid.rows[0][:2]) == LIST_OF_INPUTS:
        return False

    row = grid.rows[find_header(grid.rows, vocabulary).index]
    headers = vocabulary.understand_row([text_of(cell) for cell in row])
    readings = {h.name for h in headers if h.column and _RAW_READINGS.match(h.name)}

    # A result repeats the mean flow time.
    is_result = any(header.name == "expanded_u" for header in headers)

    return bool(readings - {"time"} if is_result else readings)


def warn_of_unused_constants(table: Table) -> None:
    """A dimension or a zero that stands in the sheet looks as if it had been used."""
    unused = [note for note in table.notes if (match := _OF_THE_RIG.match(note)) and match[2]]
    unused += [header for header in table.remarks if _OF_THE_RIG.match(header)]

    for text in unused:
        message = (
            f"{table.name}: '{text}' is kept as a note and not used. Dimensions come from the rig "
            "file, and so does a zero, under [instruments]."
        )
        table.warnings.append(Problem("unknown-column", message))


def point_labels(table: Table) -> list[str]:
    """Each row's label: by default its number, and never the same twice."""
    given = table.texts.get("point")
    if given is None:
        return list(map(str, range(1, len(table) + 1)))

    labels = [text or str(number) for number, text in enumerate(given, start=1)]
    if len(set(labels)) == len(labels):
        return labels

    repeated = [label for label, count in Counter(labels).items() if count > 1]
    message = (
        f"{table.name}: more than one point is labelled '{repeated[0]}'. The later ones are "
        f"reported as '{repeated[0]} (2)' and so on."
    )
    table.warnings.append(Problem("repeated-label", message))
    return distinct(labels)


def distinct(labels: list[str]) -> list[str]:
    taken = set(labels)
    counts: Counter[str] = Counter()
    unique = []

    for label in labels:
        counts[label] += 1
        while counts[label] > 1 and f"{label} ({counts[label]})" in taken:
            counts[label] += 1
        unique.append(label if counts[label] == 1 else f"{label} ({counts[label]})")

    return unique
