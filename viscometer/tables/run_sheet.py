"""What is particular to a run sheet: the rig that it names, and the labels of its points."""

import re
from collections import Counter

from viscometer.problems import InputError, Option
from viscometer.tables.cells import text_of
from viscometer.tables.formats import refuse_foreign
from viscometer.tables.grid import HEAD_ROWS, place_in
from viscometer.tables.header_search import find_header, unstruck_head
from viscometer.tables.headers import Column, Header, Vocabulary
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


def named_rig(source: Source, vocabulary: Vocabulary, selection: Selection) -> str:
    """The rig file that a sheet names. The rig is needed before the headers can be read."""
    grids, _ = read_grids(source, vocabulary, selection.worksheet, HEAD_ROWS)
    starts = {grid: find_header(unstruck_head(grid), vocabulary) for grid in grids if grid.rows}

    for grid, start in sorted(starts.items(), key=lambda pair: -pair[1].merit):
        end = grid.lines[start.index] if start.merit > 5 else grid.lines[-1] + 1

        if rig := read_preamble(source.name, grid, end, Vocabulary(())).settings.get("rig"):
            return rig

    if not is_workbook(source):
        refuse_foreign(source)

    remedy = ("Give ", Option("rig"), ", or put a line '# rig: path/to/rig.toml' above the header.")
    raise InputError("no rig is named.", remedy, place_in(source.name))


def header_rows(source: Source, vocabulary: Vocabulary) -> list[list[Header]]:
    """Read the headers of each worksheet, apart from a result's budgets and inputs."""
    try:
        grids, _ = read_grids(source, vocabulary, None, HEAD_ROWS)
    except InputError:
        return []

    tables = [g.rows for g in grids if g.rows and LIST_OF_INPUTS[1] not in g.rows[0][1:2]]
    rows = [table[find_header(table, vocabulary).index] for table in tables]

    return [vocabulary.understand_row([text_of(cell) for cell in row]) for row in rows]


def warn_of_unused_constants(table: Table) -> None:
    """A dimension or a zero that stands in the sheet looks as if it had been used."""
    unused = {n: table.whole for n in table.notes if (match := _OF_THE_RIG.match(n)) and match[2]}
    unused |= {h: table.at(table.header_line, h) for h in table.remarks if _OF_THE_RIG.match(h)}
    remedy = "Dimensions come from the rig file, and so does a zero, under [instruments]."

    for text, place in unused.items():
        table.warn("unknown-column", f"'{text}' is kept as a note and not used.", remedy, place)


def point_labels(table: Table) -> list[str]:
    """Each row's label: by default its number, and never the same twice."""
    given = table.texts.get("point")
    if given is None:
        return list(map(str, range(1, len(table) + 1)))

    labels = [text or str(number) for number, text in enumerate(given, start=1)]
    if len(set(labels)) == len(labels):
        return labels

    label = next(label for label, count in Counter(labels).items() if count > 1)
    second = labels.index(label, labels.index(label) + 1)
    what = f"more than one point is labelled '{label}'."
    remedy = f"The later ones are reported as '{label} (2)' and so on."
    table.warn("repeated-label", what, remedy, table.at(int(table.lines[second]), "point"))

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
