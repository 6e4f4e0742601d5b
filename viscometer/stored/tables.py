"""The tables inside a stored result, as they were read, and whether its files still give them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from typing import get_type_hints

import numpy as np
from pydantic import TypeAdapter

from viscometer.pages.blocks import Json, JsonObject
from viscometer.problems import InputError, Problem
from viscometer.stored.comparison import Difference, differences
from viscometer.stored.reading import Stored
from viscometer.tables.excerpt import excerpt_text
from viscometer.tables.headers import Vocabulary
from viscometer.tables.sources import Files, Link, Source
from viscometer.tables.table import Table, Use
from viscometer.tables.units import KINDS, Unit
from viscometer.uncertainty.dual import Array

# The parts of a table that have a form of their own. Any other is written as its type is.
_SPECIAL = ("name", "vocabulary", "lines", "numbers", "units", "u", "make_account")


def table_json(table: Table, heading: JsonObject | None = None) -> JsonObject:
    """Write a table in SI units. A part that is empty is left out, and a blank cell is null."""
    blank = Table(table.name, table.vocabulary)
    parts = {each.name: getattr(table, each.name) for each in fields(Table)}

    return {
        **(heading or {}),
        "name": table.name,
        "lines": table.lines.tolist(),
        "numbers": _columns(table.numbers),
        "u": _columns(table.u),
        "units": {
            name: {**vars(unit), "kind": unit.kind.name} for name, unit in table.units.items()
        },
        **{n: _plain(x) for n, x in parts.items() if n not in _SPECIAL and x != getattr(blank, n)},
        "account": _plain(table.account),
    }


def _columns(columns: Mapping[str, Array]) -> JsonObject:
    """JSON has no infinity, so a number that overflowed is written as text."""
    written: JsonObject = {}

    for name, column in columns.items():
        cells = written[name] = column.tolist()
        for row in np.flatnonzero(~np.isfinite(column)).tolist():
            cells[row] = None if np.isnan(column[row]) else str(column[row])

    return written


def _plain(part: object) -> Json:
    if isinstance(part, Problem):
        part = vars(part) | {"where": part.place}
    elif is_dataclass(part):
        part = vars(part)

    if isinstance(part, Mapping):
        return {str(key): _plain(value) for key, value in part.items()}
    if isinstance(part, list | tuple | set):
        items = sorted(part) if isinstance(part, set) else part
        return [each if isinstance(each, str) else _plain(each) for each in items]

    assert isinstance(part, str | int | float | None)

    return part


def table_in(stored: Stored, vocabulary: Vocabulary) -> Table:
    kinds = {
        kind.name: kind for kind in (*KINDS, *(k for c in vocabulary.columns for k in c.kinds))
    }
    table = Table(
        str(stored["name"]),
        vocabulary,
        np.array(stored["lines"], dtype=int),
        {name: np.array(column, dtype=float) for name, column in stored["numbers"].items()},
        {
            name: Unit(
                unit["text"], kinds[unit["kind"]], float(unit["factor"]), float(unit["offset"])
            )
            for name, unit in stored["units"].items()
        },
        {name: np.array(column, dtype=float) for name, column in stored["u"].items()},
        make_account=[Use(**use) for use in stored["account"]].copy,
    )

    for name in (each.name for each in fields(Table) if each.name not in _SPECIAL):
        if name in stored:
            setattr(table, name, _reader(name).validate_python(stored[name]))

    return table


@cache
def _reader(part: str) -> TypeAdapter[object]:
    return TypeAdapter(get_type_hints(Table)[part])


@dataclass(eq=False)
class StoredFiles(Files):
    """The files inside a result, which give the tables that it holds in place of new readings.

    Its `stored_links` are followed only when asked, so that a needless one shows. If it `rereads`,
    each file is also read again, and `misread` lists where that gives another table.
    """

    stored_links: Mapping[Link, Source] = field(default_factory=dict)
    stored_tables: Mapping[tuple[str, str], Stored] = field(default_factory=dict)
    stored_sources: Mapping[str, Source] = field(default_factory=dict)
    rereads: bool = False
    misread: list[Difference] = field(default_factory=list)

    def table(
        self, name: str, purpose: str, vocabulary: Vocabulary, read: Callable[[], Table]
    ) -> Table:
        if (stored := self.stored_tables.get((name, purpose))) is None:
            return super().table(name, purpose, vocabulary, read)

        table = super().table(name, purpose, vocabulary, lambda: table_in(stored, vocabulary))

        if table.excerpt_of:  # the file was written from the table, and not the other way round
            text = excerpt_text(table).encode(errors="replace").decode()
            self._compare(
                name,
                lambda: {"text": text},
                lambda: {"text": self.stored_sources[name].data.decode()},
            )
        else:
            self._compare(name, lambda: table_json(table), lambda: table_json(read()))

        return table

    def rig_of(self, sheet: Source, read: Callable[[], str]) -> str:
        named = [reference for parent, reference in self.stored_links if parent == sheet.name]
        if not (named and self.stored_tables):
            return read()

        self._compare(sheet.name, lambda: {"rig": named[0]}, lambda: {"rig": read()})

        return named[0]

    def _compare(self, name: str, stored: Callable[[], Json], today: Callable[[], Json]) -> None:
        if not self.rereads:
            return

        try:
            self.misread += differences(stored(), today(), (f"tables[{name}]",))
        except InputError as error:
            self.misread.append(Difference(f"tables[{name}]", "a table", f"an error: {error}"))

    def _read(self, reference: str, beside: Source | None) -> Source:
        link = (beside.name if beside else "", reference)

        return self.stored_links.get(link) or super()._read(reference, beside)
