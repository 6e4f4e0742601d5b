"""From a header as a lab writes it to a column's name and unit."""

import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from viscometer.problems import InputError, Option, choices, nearest
from viscometer.releases import Rule
from viscometer.tables.cells import column_letters, column_number
from viscometer.tables.units import Kind, Unit, listed_unit

NOTE = "note"

# What a column of text may be named besides: a line of identity, or a particular of a test report
_OF_REMARKS = (
    *(NOTE, "lab_number", "report", "customer", "sample", "purity", "operator", "date"),
    *("contact", "description", "condition", "received", "issued", "place", "procedure"),
    *("departures", "supplied", "replaces", "specification", "sampled", "approved"),
)

_WITH_UNIT = (
    re.compile(r"(.*?)\s*\[(.*)\]"),
    re.compile(r"([^/,]*?)\s*[,/]?\s*\((.*)\)"),
    re.compile(r"(.*?)\s*[,/]\s*(.*)"),
)
_BY_POSITION = re.compile(r"\s*column\s+([a-z]{1,3})\s*", re.IGNORECASE)

# How surely a header means its column. Of two headers for one column, the surer one counts.
_EVERYDAY, _BY_NAME, _EXACTLY_MAPPED, _PLACED = range(4)


@dataclass(frozen=True)
class Column:
    """A column that a table may have. Without kinds it holds text.

    A numbered column may also be `name_1`, `name_2`, … With `repeats`, those are further readings
    of one quantity. `reading` is the column's key in `[readings]`. With `any_unit` its scale does
    not matter. Only a `signed` one may be negative. `scale` is its size over that of its `reading`.
    A `lenient` one is kept as a note if it holds anything but quantities of its kinds. A column of
    a specification names the `limits` that its cells may state.

    `everyday` are headers that labs write in its place, in lower case without spaces and signs.
    `symbols` are such headers too, which take no number but may also label a value above the
    table. Either counts only if its unit suits, and if no column gives the same thing already:
    one whose name starts with this one's or with one of its `other_forms`. An `auxiliary` column
    describes a part of the apparatus, and so never gives the same thing as another.
    """

    name: str
    kinds: tuple[Kind, ...] = ()
    numbered: bool = False
    repeats: bool = False
    reading: str | None = None
    aliases: tuple[str, ...] = ()
    any_unit: bool = False
    signed: bool = False
    scale: float = 1.0
    lenient: bool = False
    everyday: tuple[str, ...] = ()
    symbols: tuple[str, ...] = ()
    other_forms: tuple[str, ...] = ()
    auxiliary: bool = False
    limits: tuple[str, ...] = ()


@dataclass(frozen=True)
class Header:
    """A header with the name and unit that it was read as. `column` is None for notes.

    `conflict` names two units that the column was given, where they differ.
    """

    text: str
    name: str
    unit: str
    column: Column | None
    is_mapped: bool = False
    rank: int = _BY_NAME
    conflict: str = ""

    @property
    def kinds(self) -> tuple[Kind, ...]:
        return self.column.kinds if self.column else ()

    @property
    def is_everyday(self) -> bool:
        return self.column is not None and self.rank == _EVERYDAY

    def as_note(self) -> "Header":
        return replace(self, column=None, is_mapped=False)

    def with_unit(self, unit: str, relation: str) -> "Header":
        """Add a unit that is stated elsewhere. It must not contradict the header's."""
        own, other = (listed_unit(text, self.kinds) for text in (self.unit, unit))

        if self.unit and unit and own and other and not same_unit(own, other):
            return replace(self, conflict=f"'{self.unit}' {relation} '{unit}'")

        return replace(self, unit=unit or self.unit)


def keeps_every_column(name: str, present: Collection[str]) -> bool:
    return False


@dataclass(frozen=True)
class Vocabulary:
    """The columns of one kind of table, and a lab's own headers for them.

    With `others`, every further header that has a unit of that kind is a column too. `units` are
    given for columns from outside the file. `is_note` says whether a known name is only a note
    beside the other columns that are present, which keeps the meaning of a sheet that used the
    name before it was known. `options` are those with which a user can supply what is missing.
    """

    columns: tuple[Column, ...]
    own_headers: Mapping[str, str] = field(default_factory=dict)
    others: Kind | None = None
    units: Mapping[str, str] = field(default_factory=dict)
    is_note: Callable[[str, Collection[str]], bool] = keeps_every_column
    options: tuple[str, ...] = ()
    takes_constants: bool = True
    takes_uncertainties: bool = False

    def with_headers(self, own_headers: Mapping[str, str]) -> "Vocabulary":
        """Add further mappings, which replace those of the same headers."""
        plain = replace(self, own_headers={})

        for own, proper in own_headers.items():
            header = plain.understand(proper)
            if header.column is None and not name_of_remark(proper):
                remedy = choices(header.name, [*(column.name for column in self.columns), NOTE])
                raise InputError(f"for '{own}', there is no column '{header.name}'.", remedy)

        return replace(self, own_headers={**self.own_headers, **own_headers})

    @cached_property
    def placed(self) -> dict[int, Header]:
        """The columns that are named by their positions."""
        return {
            column_number(match[1]): replace(self._proper("", *split_header(proper)), rank=_PLACED)
            for own, proper in self.own_headers.items()
            if (match := _BY_POSITION.fullmatch(own))
        }

    def understand_row(self, texts: Sequence[str]) -> list[Header]:
        headers = [as_everyday(self.understand(text), self) for text in texts]

        for position, placed in self.placed.items():
            headers += [Header("", "", "", None)] * (position + 1 - len(headers))
            text = headers[position].text
            header = replace(placed, text=text, unit=split_header(text)[1], is_mapped=True)
            headers[position] = header.with_unit(placed.unit, "and")

        best = {h.name: h.rank for h in sorted(headers, key=lambda h: h.rank) if h.column}

        guessed = [header.name for header in headers if header.is_everyday]

        return [
            h.as_note()
            if h.column and (h.rank < best[h.name] or (h.is_everyday and guessed.count(h.name) > 1))
            else h
            for h in headers
        ]

    def understand(self, text: str) -> Header:
        text = " ".join(text.split())
        name, unit = split_header(text.lstrip("#").strip() or text)

        for rank, mappings, whole, bare in (
            (_EXACTLY_MAPPED, self._exact, text, name),
            (_BY_NAME, self._folded, _fold(text, keep="/^%"), _fold(name)),
        ):
            if whole in mappings or bare in mappings:
                proper, mapped_unit = split_header(mappings.get(whole) or mappings.get(bare, ""))
                # Where only the name is mapped, the sheet's own unit is the truth.
                unit = (mapped_unit or unit) if whole in mappings else (unit or mapped_unit)

                return replace(self._proper(text, proper, unit), is_mapped=True, rank=rank)

        return self._proper(text, name, unit)

    def understand_label(self, text: str, unit: str) -> Header:
        """Understand the label of a value in `unit`, which may be a symbol, as in `V = 40 mL`."""
        header = self.understand(text)

        # Where the columns of several tables are joined, a symbol could mean anything.
        is_joined = len({each.name for each in self.columns}) < len(self.columns)
        if header.column or header.is_mapped or is_joined:
            return header

        for each in self.columns:
            if _fold(header.name) in each.symbols and listed_unit(header.unit or unit, each.kinds):
                return replace(header, name=each.name, column=each)

        return header

    def find(self, name: str) -> tuple[str, Column] | None:
        """The proper name and the column for a name in any case and spacing."""
        folded = _fold(name)
        if folded in self._by_folded:
            return self._by_folded[folded].name, self._by_folded[folded]

        match = re.fullmatch(r"([a-z]+?)0*([1-9]\d{0,3})", folded)
        if match and (stem := self._by_folded.get(match[1])) and (stem.numbered or stem.repeats):
            return f"{stem.name}_{match[2]}", stem

        return None

    def is_given_otherwise(self, name: str, present: Collection[str]) -> bool:
        """Say whether the columns that are `present` give this one already, in any form."""
        forms = [form for each in self.columns if each.name == name for form in each.other_forms]
        auxiliary = {each.name for each in self.columns if each.auxiliary}

        return any(other.startswith((name, *forms)) for other in present if other not in auxiliary)

    def resembles(self, name: str) -> str | None:
        """The known name of which `name` may be a misspelling."""
        numbered = [f"{c.name}_{n}" for c in self.columns if c.numbered for n in range(1, 10)]
        known = [column.name for column in self.columns] + numbered

        return nearest("_".join(name.split()), known, cutoff=0.8)

    def reading_like(self, text: str) -> Column | None:
        """The column of which a header such as `flow_b` or `time [s].1` seems a further one."""
        header = self.understand(re.sub(r"\.\d+$", "", text))
        words = re.findall(r"[^\W\d_]+", header.name)[:6]

        for count in range(len(words), 0, -1):
            column = self._by_folded.get(_fold("".join(words[:count])))
            is_alias = column is not None and _fold(column.name) != _fold("".join(words[:count]))
            if column and column.kinds and not (is_alias and count < len(words)):
                suits = not header.unit or listed_unit(header.unit, column.kinds)
                return column if suits else None

        return None

    def _proper(self, text: str, name: str, unit: str) -> Header:
        if found := self.find(name):
            is_other = found[1].lenient and unit and not listed_unit(unit, found[1].kinds)

            return Header(text, found[0], unit, None if is_other else found[1])

        # `time_s`, `barometer hPa`, `volume in cc`
        for match in [] if unit else list(re.finditer(r"\s+in\s+|[\s_]+", name))[:6]:
            found, trailing = self.find(name[: match.start()]), name[match.end() :]
            if found and trailing and listed_unit(trailing, found[1].kinds):
                return Header(text, found[0], trailing, found[1])

        if self.others and listed_unit(unit, (self.others,)):
            return Header(text, name, unit, Column(name, (self.others,)))

        return Header(text, name, unit, None)

    @cached_property
    def _by_folded(self) -> dict[str, Column]:
        return {_fold(name): c for c in self.columns for name in (c.name, *c.aliases)}

    @cached_property
    def _exact(self) -> dict[str, str]:
        return {" ".join(own.split()): proper for own, proper in self.own_headers.items()}

    @cached_property
    def _folded(self) -> dict[str, str]:
        return {_fold(own, keep="/^%"): proper for own, proper in self.own_headers.items()}


@Rule
def as_everyday(header: Header, vocabulary: Vocabulary) -> Header:
    """Take an unknown header such as `Temp (C)` for the column that lists it as everyday."""
    if header.column or header.is_mapped:
        return header

    forms = [(header.name, header.unit)]
    if not header.unit and (trailing := re.fullmatch(r"(.+?)(?: in |[ _])([^ _]+)", header.name)):
        forms.append((trailing[1], trailing[2]))

    for words, unit in forms:
        folded = _fold(words)
        stem = folded.rstrip("0123456789")
        number = folded.removeprefix(stem)
        names = [each.name + number for each in vocabulary.columns if stem in each.everyday]
        names += [each.name for each in vocabulary.columns if folded in each.symbols]

        for found in map(vocabulary.find, names):
            if found and (listed_unit(unit, found[1].kinds) if found[1].kinds else not unit):
                return Header(header.text, found[0], unit, found[1], rank=_EVERYDAY)

    return header


def name_of_remark(name: str) -> str | None:
    """Give the proper spelling of a name under which a column is kept as text."""
    if re.fullmatch(r"\w+_serial|thermometer|stopwatch", name):
        return name

    return next((each for each in _OF_REMARKS if _fold(each) == _fold(name)), None)


def split_header(text: str) -> tuple[str, str]:
    """Name and unit of `h [cm]`, `h (cm)`, `h, cm` or `h / cm`."""
    for pattern in _WITH_UNIT if len(text) < 300 else ():
        if match := pattern.fullmatch(text.strip()):
            return match[1].rstrip(" ,/"), match[2].strip()

    return text.strip(), ""


def same_unit(first: Unit, second: Unit) -> bool:
    return first.kind == second.kind and all(
        math.isclose(a, b, rel_tol=1e-9)
        for a, b in ((first.factor, second.factor), (first.offset, second.offset))
    )


def header_of(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def spelt_as(name: str, known: Iterable[str]) -> str:
    """The known name that differs from `name` only in case and spacing, or else `name`."""
    return next((each for each in known if _fold(each) == _fold(name)), name)


def _fold(text: str, keep: str = "") -> str:
    folded = unicodedata.normalize("NFKC", text).casefold()

    return re.sub(rf"[^\w{re.escape(keep)}]+|_", "", folded) or folded.strip()


# The message for a table that lacks columns, with the options that would supply them.


class Lacking(InputError):
    """The error for missing `columns`. The `constants` among them could be given once."""

    columns: tuple[str, ...] = ()
    constants: tuple[str, ...] = ()


def how_to_supply(
    columns: Sequence[str],
    constants: Sequence[str],
    vocabulary: Vocabulary,
    unread: Mapping[str, int],
    headers: list[str],
) -> tuple[str | Option, ...]:
    """Write the remedy. Of the `headers` that were not understood, `unread` hold numbers."""
    matched = _matches(columns, vocabulary, unread) if "columns" in vocabulary.options else {}
    others = {
        title: "NAME" if split_header(title)[1] else "NAME [UNIT]"
        for title in list(unread)[:6]
        if title not in matched
    }
    supplied = {split_header(proper)[0] for proper in matched.values()}
    rest = [name for name in columns if name not in supplied]

    parts: list[str | Option] = []
    if matched:
        parts += [" If that is what these columns hold, add ", Option("columns", matched), "."]
    if rest and others and "columns" in vocabulary.options:
        own = {_key(title, unread): proper for title, proper in others.items()}
        parts += [" Name a column of your own like this: ", Option("columns", own), "."]
    if values := {name: _placeholder(name, vocabulary) for name in rest if name in constants}:
        parts += [" Fill in what is the same in every row, and add: ", Option("constants", values)]

    first, *more = parts or [" Add what is missing as a column, with its unit in the header."]
    quoted = ", ".join(f"'{header}'" for header in headers[:12])
    start = f"These headers were not understood: {quoted}." if headers else ""

    return f"{start}{first}".lstrip(), *more


def _key(title: str, unread: Mapping[str, int]) -> str:
    """Name a column by its header, or by its position if the header could not be typed."""
    is_typable = title.isprintable() and not set(title) & set("\"'$`\\!")

    return title if is_typable else f"column {column_letters(unread[title])}"


def _matches(
    columns: Sequence[str], vocabulary: Vocabulary, unread: Mapping[str, int]
) -> dict[str, str]:
    """Pair each missing column with the header whose unit suits it and no other."""
    kinds = {name: found[1].kinds for name in columns if (found := vocabulary.find(name))}
    suits = {
        title: [name for name in kinds if listed_unit(unit, kinds[name])]
        for title in unread
        if (unit := split_header(title)[1])
    }
    wanted = [name for names in suits.values() for name in names]

    return {
        _key(title, unread): header_of(names[0], split_header(title)[1])
        for title, names in suits.items()
        if len(names) == 1 and wanted.count(names[0]) == 1
    }


def _placeholder(name: str, vocabulary: Vocabulary) -> str:
    """Write a stand-in such as NUMBER Pa. A made-up value could be pasted and believed."""
    found = vocabulary.find(name)
    if not found or not found[1].kinds:
        return "NAME"

    kind = found[1].kinds[0]

    return f"NUMBER {kind.examples.partition(',')[0] if kind.si else ''}".strip()
