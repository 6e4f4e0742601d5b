"""A sheet as a user must see it to say what it holds: its cells, its columns and its gaps."""

import posixpath
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from viscometer.api.arguments import Store
from viscometer.api.drafts import Draft, method_titles
from viscometer.disk.ringdown import SWING
from viscometer.methods import METHODS
from viscometer.reduction.loading import any_sheet
from viscometer.reduction.sheet import needs_of
from viscometer.rigs.forms import number_and_unit
from viscometer.tables import units
from viscometer.tables.cells import WHOLE_FILE, Grid, Selection, column_letters, text_of
from viscometer.tables.formats import refuse_foreign
from viscometer.tables.headers import (
    NOTE,
    Column,
    Header,
    Lacking,
    Vocabulary,
    header_of,
    same_unit,
)
from viscometer.tables.identity import find_identity_columns
from viscometer.tables.preamble import IDENTITY, PARTICULARS
from viscometer.tables.reader import SHOWN_ROWS, Preview, preview, top_grids
from viscometer.tables.run_sheet import require
from viscometer.tables.sources import MOST_BYTES, Files, too_large
from viscometer.tables.table import Table
from viscometer.tables.workbooks.grids import is_workbook

__all__ = ["MOST_BYTES", "SHOWN_ROWS", "Lacking", "column_letters", "header_of", "too_large"]

_MOST_SUBJECTS = 12


@dataclass(frozen=True)
class Meaning:
    """A quantity that a column may hold or the sheet lacks. `given` is the rig's default."""

    name: str
    words: str
    units: list[str]
    is_repeat: bool = False
    given: tuple[str, str] = ("", "")


@dataclass(frozen=True)
class SeenColumn:
    """A column of a sheet as it is read. `key` names it in a mapping, by header or position.

    It `is_overruled` if it is read in another unit than its header says. A column that holds no
    reading may still say who measured what, and `says` is then its key, such as "customer".
    """

    position: int
    header: str
    key: str
    name: str
    unit: str
    is_overruled: bool
    says: str = ""


@dataclass(frozen=True)
class Guess:
    """A guess at the kind of a file. `rig` is the rig file that it names."""

    is_swing: bool
    method: str
    rig: str
    headers: list[str]


def first_look(name: str, files: Store) -> Guess:
    """Guess what a file is. Raises an InputError if it holds no table."""
    source = Files(store=files).open(name)
    vocabulary = any_sheet(METHODS)
    grids = top_grids(source, vocabulary)
    seen = preview(source, vocabulary, WHOLE_FILE, grids=grids)
    rig, headers = _rig_named(name, seen), [header.text for header in seen.headers.values()]

    if sum(header.column is not None for header in seen.headers.values()) > 1:
        return Guess(False, _likeliest_method(name, files, grids), rig, headers)

    if not is_workbook(source):
        refuse_foreign(source)

    # The columns decide a text file's delimiter, so the file is read again as a swing.
    swing = {header.name for header in preview(source, SWING, WHOLE_FILE).headers.values()}

    return Guess(swing >= {"time", "angle"}, "", rig, headers)


def _rig_named(name: str, seen: Preview) -> str:
    rig = seen.preamble.settings.get("rig", "").replace("\\", "/")

    return rig and posixpath.normpath(posixpath.join(posixpath.dirname(name), rig))


def _likeliest_method(name: str, files: Store, grids: list[Grid]) -> str:
    """Guess the method from the sheet's headers. Returns "" if two methods fit equally well."""
    merits = {}

    for method in method_titles():
        sheet = SheetInspection(name, files, Draft(method, "", files), grids=grids)
        given, missing, marks = sheet.given, sheet.missing_readings, METHODS[method].marks

        if not marks or (not missing and set(marks) & set(given)):
            merits[method] = 2 * len(given) - len(missing) - len(sheet.missing) / 10

    best = [method for method, merit in merits.items() if merit == max(merits.values())]

    return best[0] if len(best) == 1 else ""


class SheetInspection:
    """The top of a sheet, as the draft's rig would read it. `line` is the first that is shown.

    Without a draft, only the cells and the table's place are known. `mapping` holds those of
    `columns` that apply, and `rig` is the rig file that the sheet names. `grids` are the file's
    cells, if they have been read already.
    """

    def __init__(
        self,
        name: str,
        files: Store,
        draft: Draft | None,
        worksheet: str | None = None,
        cells: str | None = None,
        columns: Mapping[str, str] | None = None,
        line: int = 1,
        is_swing: bool = False,
        grids: list[Grid] | None = None,
    ) -> None:
        self._draft = draft
        self._defaults = draft.defaults if draft else {}
        self._needs = needs_of(draft.nearest) if draft else ()
        vocabulary = SWING if is_swing else any_sheet(METHODS)
        if draft:
            method = draft.nearest.method
            vocabulary = Vocabulary(method.sheet_columns, draft.columns, is_note=method.is_note)

        source = Files(store=files).open(name)

        def seen_with(mapping: Mapping[str, str]) -> Preview:
            return preview(source, vocabulary, Selection(worksheet, cells, mapping), line, grids)

        # What was said about another table or for another method does not count here.
        usable = {
            own: proper
            for own, proper in (columns or {}).items()
            if proper == NOTE or Vocabulary(vocabulary.columns).understand(proper).column
        }
        self.seen = seen_with(usable)
        self.mapping = {c.key: usable[c.key] for c in self.columns if c.key in usable}
        if self.mapping != usable:
            self.seen = seen_with(self.mapping)

        self.rig = _rig_named(name, self.seen)

    @property
    def columns(self) -> list[SeenColumn]:
        headers = self.seen.headers
        counts = Counter(header.text for header in headers.values())
        plain, placed = Vocabulary(self.seen.vocabulary.columns), self.seen.vocabulary.placed

        notes = Table("", plain, remarks={h.text: [] for h in headers.values() if not h.column})
        find_identity_columns(notes)
        says = {header: key for key, header in notes.identity_columns.items()}

        def key_of(at: int, text: str) -> str:
            position = f"column {column_letters(at)}"

            # What is said about a position outranks all that is said about a header.
            return text if text and counts[text] == 1 and at not in placed else position

        return [
            SeenColumn(
                at,
                header.text,
                key_of(at, header.text),
                header.name if header.column else NOTE,
                header.unit,
                _contradicts(header, plain.understand(header.text)),
                says.get(header.text, ""),
            )
            for at, header in headers.items()
        ]

    @property
    def next_line(self) -> int | None:
        """The line right below the table, if it has cells in all of the table's columns."""
        seen = self.seen
        line = max(seen.lines, default=0) + 1
        cells = seen.rows_from(line).get(line, [])

        return line if seen.lines and all(any(cells[at : at + 1]) for at in seen.headers) else None

    @property
    def given(self) -> list[str]:
        """The columns that the sheet gives, in its table or above it."""
        return [header.name for header in self.seen.known()]

    def meanings(self) -> list[Meaning]:
        """All that a column can hold, with room for two more repeats than there are."""
        found = [self._meaning(column.name, column) for column in self.seen.vocabulary.columns]

        for column in self.seen.vocabulary.columns:
            used = [
                h.name for h in self.seen.known() if h.column == column and h.name != column.name
            ]
            spare = (f"{column.name}_{n}" for n in range(1, len(used) + 3))
            if column.repeats or column.numbered:
                found += [self._meaning(name, column) for name in dict.fromkeys((*spare, *used))]

        return found

    @cached_property
    def missing(self) -> list[Meaning]:
        """The constants that the sheet lacks, also those for which the rig has a default."""
        vocabulary = self.seen.vocabulary
        stated = [name for name in self._defaults if name not in self.given]
        lacking = self._lacking(stated)

        return [
            self._meaning(name, found[1])
            for name in dict.fromkeys((*stated, *lacking))
            if (found := vocabulary.find(name)) and found[0] not in self.given
        ]

    @property
    def missing_readings(self) -> list[str]:
        """In words, what changes from point to point and has no column yet."""
        outline = self.seen.outline()
        needs = self._needs
        names = {name.rstrip("_0123456789") for name in outline.numbers} | {*outline.numbers}

        return [n.what for n in needs if n.varies and not names & {c for f in n.forms for c in f}]

    def unstated(self) -> dict[str, str]:
        """What a report's first page could say and the sheet does not, with the rig's defaults."""
        stated, vocabulary = self.seen.preamble.identity, self.seen.vocabulary
        keys = [k for k in (*IDENTITY, *PARTICULARS) if k not in stated and not vocabulary.find(k)]

        return {key: self._defaults.get(key, "") for key in keys}

    def readings(self) -> list[str]:
        """The kinds of reading that the sheet has or will have."""
        found = (
            self.seen.vocabulary.find(n) for n in (*self.given, *(m.name for m in self.missing))
        )

        return list(dict.fromkeys(each[1].reading for each in found if each and each[1].reading))

    def subjects(self, constants: Mapping[str, str]) -> list[str]:
        """The first few gases or samples that the sheet names, or the one that it is given."""
        seen, subject = self.seen, self._draft.nearest.method.subject if self._draft else ""
        rows = [r for r, n in zip(seen.grid.rows, seen.grid.lines, strict=True) if n in seen.lines]

        cells = [c.cell for name, c in seen.preamble.constants.items() if name == subject]
        for column in (column for column in self.columns if column.name == subject):
            cells += [row[column.position] for row in rows if column.position < len(row)]

        names = map(text_of, cells or [(self._defaults | dict(constants)).get(subject, "")])

        return list(dict.fromkeys(filter(None, names)))[:_MOST_SUBJECTS]

    def _lacking(self, assumed: Iterable[str]) -> tuple[str, ...]:
        outline = self.seen.outline()
        outline.texts |= {name: [name] for name in assumed}

        try:
            require(outline, self._needs)
        except Lacking as error:
            return error.constants

        return ()

    def _meaning(self, name: str, column: Column) -> Meaning:
        words = self._draft.nearest.method.words_for(name) if self._draft else name
        offered = units.usual_units(column.kinds) + ["mm:ss"] * (units.TIME in column.kinds)
        default = self._defaults.get(name, "")

        return Meaning(
            name,
            words,
            offered,
            name != column.name,
            number_and_unit(default) if column.kinds else (default, ""),
        )


def _contradicts(used: Header, written: Header) -> bool:
    if used.column is None:
        return False

    own, other = (units.listed_unit(each.unit, used.kinds) for each in (written, used))

    return bool(own and other and not same_unit(own, other))
