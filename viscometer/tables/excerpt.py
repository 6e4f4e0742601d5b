"""Some rows of a log, as a table that holds nothing of the others, and as a sheet of their own."""

import copy
import csv
import io
import math
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from viscometer.tables.headers import header_of
from viscometer.tables.preamble import IDENTITY, PARTICULARS
from viscometer.tables.table import Table

# What says whose a row is, and is kept from other jobs
_PRIVATE = {*IDENTITY, *PARTICULARS, "lab_number"} - {"date", "operator"}

_FORMULA = re.compile(r"[=@+\t\r]|-\D")


def excerpt(table: Table, own: Collection[int], supporting: Collection[int] = ()) -> Table:
    """Take a job's own rows, and those that support them. Every row keeps its line.

    A supporting row loses its notes, and all that says whose it was.
    """
    rows = sorted({*own, *supporting})
    kept = copy.copy(table)
    kept.keep(np.array(rows, dtype=int))
    kept.supporting = [place for place, row in enumerate(rows) if row not in own]

    shared = {header for key, header in table.identity_columns.items() if key not in _PRIVATE}
    for header, texts in kept.remarks.items():
        for place in () if header in shared else kept.supporting:
            texts[place] = ""

    kept.remarks = {h: texts for h, texts in kept.remarks.items() if any(texts) or h in shared}
    kept.identity_columns = {k: h for k, h in table.identity_columns.items() if h in kept.remarks}
    kept.identity = {k: text for k, text in table.identity.items() if own or k not in _PRIVATE}
    kept.named = {header: name for header, name in table.named.items() if header in kept.remarks}

    lines = set(kept.lines.tolist()) - {table.header_line}
    kept.warnings = [each for each in table.warnings if each.place.line in lines]
    kept.notes, kept.unread, kept.skipped_lines, kept.other_tables = [], {}, [], []
    kept.make_account = list

    return kept.snapshot()


def renamed(table: Table, name: str) -> Table:
    """Give an excerpt under another name, since a file's name may be a customer's."""
    new = replace(table, name=name, warnings=[])
    new.faults = {
        row: replace(fault, where=new.place(row, fault.place.column))
        for row, fault in table.faults.items()
    }

    return new


def excerpt_text(table: Table) -> str:
    """Write an excerpt as a sheet. A stored result is verified against this very text."""
    stream = io.StringIO()
    writer = csv.writer(stream, lineterminator="\n")
    writer.writerows([line] for line in _preamble(table))

    columns = {"origin": [table.name_lines([line]) for line in table.lines.tolist()]}
    columns |= {n: _as_text(texts) for n, texts in table.texts.items() if n not in table.defaults}
    for name in (name for name in table.numbers if name not in table.constants):
        columns[header_of(name, table.units[name].text)] = _cells(table, name)

    keys = {header: key for key, header in table.identity_columns.items()}
    for header, texts in table.remarks.items():
        columns.setdefault(keys.get(header, _as_text([header])[0]), _as_text(texts))
    if table.excluded:
        columns["excluded"] = _as_text([table.excluded.get(n, "") for n in range(len(table))])

    writer.writerows([list(columns), *zip(*columns.values(), strict=True)])

    return stream.getvalue()


def _preamble(table: Table) -> Iterator[str]:
    yield f"# These rows are taken from {table.name} with the SHA-256 {table.excerpt_of['sha256']}"
    yield f"# rig: {table.excerpt_of['rig']}"
    yield "# decimal: point"

    for key in sorted(table.identity):
        yield f"# {key}: {' '.join(table.identity[key].split())}"
    for name in sorted(table.constants.intersection(table.numbers) - table.defaults):
        yield f"# {name}: {_cells(table, name)[0]} {table.units[name].text}".rstrip()


def _cells(table: Table, name: str) -> list[str]:
    unit, stated = table.units[name], table.u.get(name, np.full(len(table), np.nan))
    cells = [
        ""
        if math.isnan(value)
        else f"{unit.from_si(value):.13g}" + ("" if math.isnan(u) else f" ± {u / unit.factor:.13g}")
        for value, u in zip(table.numbers[name].tolist(), stated.tolist(), strict=True)
    ]

    for row in (row for row, fault in table.faults.items() if fault.place.column == name):
        cells[row] = cells[row] or "unreadable"

    return cells


def _as_text(cells: Sequence[str]) -> list[str]:
    """Keep a spreadsheet program from taking a text for a formula."""
    return [f"'{cell}" if _FORMULA.match(cell) else cell for cell in cells]
