"""The equipment and the products of a rig file, and a change to one of their entries."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from viscometer.api.arguments import Store
from viscometer.api.drafts import Draft, kind_of_toml, with_unit
from viscometer.methods import METHODS
from viscometer.problems import InputError
from viscometer.rigs.documents import read_toml
from viscometer.rigs.editing import Path, as_list, changed, key_of, value_at
from viscometer.rigs.forms import LIMIT, FormField, Parts
from viscometer.rigs.products import product_key
from viscometer.tables.sources import Files, Source

ENTRY, OTHER = "entry", "other"  # start the keys of a change's own fields, and of its neighbours'

_PAPERS = {
    "serial": "Serial number or own name",
    "certificate_number": "Number of the certificate",
    "calibrated": "Calibrated on",
    "due": "Next calibration due on",
}
_IDENTITY = ("serial", "calibrated", "name", "temperature")


@dataclass(frozen=True)
class RigEntry:
    """One table of a rig file, such as a calibration of a tube, or a product at one temperature."""

    path: Path
    fields: Sequence[FormField]
    papers: Mapping[str, str]

    @property
    def key(self) -> str:
        return key_of(self.path)

    @property
    def table(self) -> Path:
        return _without_place(self.path)

    def text(self, name: str) -> str:
        """Give one of its values in words."""
        return next((stated(each) for each in self.fields if each.path == (*self.path, name)), "")

    def values(self) -> list[tuple[str, str]]:
        """List what it states apart from its papers, each with its label."""
        own = (each for each in self.fields if each.path[-1] not in _PAPERS)

        return [(each.label, stated(each)) for each in own if stated(each)]


@dataclass(frozen=True)
class RigPart:
    """A tube or an instrument, with its calibrations from the latest to the first."""

    kind: str
    serial: str
    history: Sequence[RigEntry]
    keeps_history: bool


@dataclass(frozen=True)
class RigContents:
    """What the rig file `file` says about its laboratory, its equipment and its products."""

    file: str
    files: Store

    @cached_property
    def data(self) -> bytes:
        """The file's text. It is read once, so that all that is said about it agrees."""
        return Files(store=self.files).open(self.file).data

    @cached_property
    def draft(self) -> Draft:
        files = _WithFile(self.files, self.file, self.data)

        return Draft(kind_of_toml(self.file, files), self.file, files)

    @cached_property
    def content(self) -> dict[str, object]:
        return read_toml(Source(self.file, self.data))

    @property
    def name(self) -> str:
        return str(self.content.get("name") or self.file.removesuffix(".toml"))

    def entry(self, path: Path) -> RigEntry:
        """Read one table. Papers that it lacks are taken from a record that it names."""
        fields = _fields_under(self.draft, path)
        records = (self.draft.file_at((*each.path, "record")) for each in fields)
        own = value_at(self.content, path)
        papers: dict[str, str] = {}

        for table in (*map(read_toml, filter(None, records)), own if isinstance(own, dict) else {}):
            papers |= {name: str(table[name]) for name in _PAPERS if name in table}

        return RigEntry(path, fields, papers)

    def pieces(self) -> list[RigPart]:
        histories: dict[tuple[Path, str], list[RigEntry]] = {}

        for path in (each.path[:-1] for each in self.draft.fields if each.path[-1] == "calibrated"):
            if path and value_at(self.content, path) is not None:
                entry = self.entry(path)
                table = entry.table if self.keeps_history(entry.table) else path
                histories.setdefault((table, _folded(entry.text("serial"))), []).append(entry)

        return [self._piece(table, history) for (table, _), history in histories.items()]

    def products(self) -> list[RigEntry]:
        """List the products by name. The entries of one product keep the file's order."""
        found = map(self.entry, _places(self.content, ("product",)))

        return sorted(found, key=lambda each: product_key(each.text("name")))

    def has(self, path: Path) -> bool:
        """Say whether this is the place of the laboratory, a calibration or a product."""
        entries = (*(e for piece in self.pieces() for e in piece.history), *self.products())

        return path in (("laboratory",), *(each.path for each in entries))

    def addable(self) -> dict[str, str]:
        """Give the tables that can take another tube or instrument, by key, in words."""
        readings = self.draft.readings_of(self.draft.usual_columns())
        present = self.content.get("instruments")
        kinds = dict.fromkeys((*readings, *(present if isinstance(present, dict) else ())))
        tables: list[Path] = [(name,) for name in METHODS[self.draft.method].labels]
        tables += [("instruments", kind) for kind in kinds]

        return {key_of(table): self.kind_of(table) for table in tables}

    def keeps_history(self, table: Path) -> bool:
        return table[0] in ("instruments", *METHODS[self.draft.method].labels)

    def kind_of(self, table: Path) -> str:
        """Name a table in words, such as "tube" or "instrument for temperature"."""
        if table[0] == "instruments":
            return f"instrument for {str(table[1]).replace('_', ' ')}"

        return key_of(table).replace(".", " ").replace("_", " ")

    def carried_over(self, path: Path) -> dict[str, dict[str, str]]:
        """Give the fields that a new calibration starts with: all but the certificate's own."""
        return {
            _own_key(each, path): dict(each.parts)
            for each in self.entry(path).fields
            if each.path[-1] == "serial" or self.describes(each)
        }

    def describes(self, field: FormField) -> bool:
        """Say whether a field states what the piece is, and not what a calibration found."""
        is_result = self.draft.is_dominant(field) or field.parts.get("record")
        is_measured = is_result or field.path[0] == "instruments" or field.path[-1] in _PAPERS

        return bool(stated(field)) and not is_measured

    def _piece(self, table: Path, history: list[RigEntry]) -> RigPart:
        history.sort(key=lambda each: each.papers.get("calibrated", ""), reverse=True)
        serial = history[0].papers.get("serial", "")

        return RigPart(self.kind_of(table), serial, history, self.keeps_history(table))


@dataclass(frozen=True)
class RigChange:
    """A correction of the entry at `key`, or with `is_new` one more entry beside it.

    `key` holds for the text `before`, which the file had when the change was begun. The change is
    made to the file as it is now, so that whatever else was changed in it meanwhile stays. `typed`
    holds the fields under keys such as "entry.constant", which do not depend on the entry's place.
    """

    rig: RigContents
    key: str
    is_new: bool
    before: str
    typed: Mapping[str, Parts]

    @property
    def table(self) -> Path:
        return _without_place(path_of(self.key))

    @property
    def is_changed_elsewhere(self) -> bool:
        return bool(self.before) and self.before != self.rig.data.decode(errors="replace")

    @cached_property
    def path(self) -> Path:
        """The entry's place in the file as it is now."""
        places = _places(self.rig.content, self.table)
        if self.is_new:
            return (*self.table, len(places))
        if not self.is_changed_elsewhere or self.table == ("laboratory",):
            return path_of(self.key)

        def entry(place: Path, names: Sequence[str]) -> list[object]:
            return [value_at(self.rig.content, (*place, name)) for name in names]

        old = [value_at(self._old, (name,)) for name in _IDENTITY]
        same = [place for place in places if value_at(self.rig.content, place) == self._old]
        alike = same or [place for place in places if entry(place, _IDENTITY) == old]

        if path_of(self.key) in alike:
            return path_of(self.key)
        if len(alike) != 1:
            raise InputError(
                "this entry was renamed, dated anew or removed elsewhere, so nothing can be saved.",
                "Start again from the entry as it is now. This draft keeps what you typed.",
                self.rig.file,
            )

        return alike[0]

    @cached_property
    def draft(self) -> Draft:
        edits = {
            key_of(place) + key.removeprefix(prefix): parts
            for prefix, place in self._prefixes().items()
            for key, parts in self.typed.items()
            if key.startswith(f"{prefix}.")
        }
        files = _WithFile(self.rig.files, self.rig.file, self._with_room())

        return Draft(self.rig.draft.method, self.rig.file, files, edits)

    @cached_property
    def fields(self) -> list[FormField]:
        """The entry's fields, with the serial number first and the other papers last."""
        found = _fields_under(self.draft, self.path)
        found.sort(key=lambda each: (each.path[-1] != "serial", each.path[-1] in _PAPERS))

        return found

    def form(self) -> list[FormField]:
        """Give the entry's fields under the keys that `typed` has."""
        return [replace(each, path=(ENTRY, *each.path[len(self.path) :])) for each in self.fields]

    def lacking(self) -> list[FormField]:
        """Ask for the serial numbers and dates by which a new entry is told from earlier ones."""
        found = []

        for prefix, place in self._prefixes().items():
            if prefix == ENTRY:
                continue

            own = value_at(self.rig.content, (*self._as_filed(place), "serial"))
            names = ["serial"] if own is None else []
            if self._is_same_piece(place):
                is_dated = value_at(self.rig.content, (*self._as_filed(place), "calibrated"))
                names += [] if is_dated else ["calibrated"]

            found += [
                replace(each, path=(*path_of(prefix), each.path[-1]), label=_earlier(each))
                for each in _fields_under(self.draft, place)
                if each.path[-1] in names
            ]

        return found

    def needs(self) -> list[str]:
        """List in words what must still be given."""
        wanted = {"name", "temperature"} if self.table == ("product",) else set()
        needs = []

        if self.is_new and not wanted:
            is_known = any(map(self._is_same_piece, list(self._prefixes().values())[1:]))
            wanted = {"serial", "calibrated"} if is_known else {"serial"}
            described = self.rig.describes
            measured = (f for f in self.fields if f.shape == "quantity" and not described(f))
            if is_known and not any(map(stated, measured)):
                needs.append("What the calibration found")

        asked = [f for f in self.fields if f.path[len(self.path)] in wanted] + self.lacking()

        return [each.label for each in asked if each.is_empty] + needs

    def changes(self) -> list[tuple[str, str, str]]:
        """List each value that differs from the file's: its label, the old text and the new."""
        filed = {} if self.is_new else self._filed
        found = ((f.label, filed.get(f.path, ""), stated(f)) for f in self.fields)

        return [(label, old, new) for label, old, new in found if old != new]

    def clashes(self) -> list[tuple[str, str]]:
        """List the typed values that were also changed elsewhere, each with what the file has."""
        if self.is_new or not self.is_changed_elsewhere:
            return []

        return [
            (each.label, self._filed.get(each.path, ""))
            for each in self.fields
            if _own_key(each, self.path) in self.typed
            and stated(each) != self._filed.get(each.path, "")
            and value_at(self._old, each.path[len(self.path) :])
            != value_at(self.rig.content, each.path)
        ]

    def checked(self) -> bytes:
        """Give the file's new text, once it is seen to make a sound rig."""
        if needs := self.needs():
            raise InputError(f"this is still needed: {'; '.join(needs)}.")

        _ = self.draft.rig

        return self.draft.text

    @cached_property
    def _old(self) -> object:
        return value_at(read_toml(Source(self.rig.file, self.before.encode())), path_of(self.key))

    @cached_property
    def _filed(self) -> dict[Path, str]:
        return {each.path: stated(each) for each in _fields_under(self.rig.draft, self.path)}

    def _prefixes(self) -> dict[str, Path]:
        """Give the place of the entry and of a new one's neighbours, by how their keys start."""
        is_equipment = self.is_new and self.table != ("product",)
        count = len(_places(self.rig.content, self.table)) if is_equipment else 0

        return {ENTRY: self.path} | {key_of((OTHER, n)): (*self.table, n) for n in range(count)}

    def _as_filed(self, place: Path) -> Path:
        return place if isinstance(value_at(self.rig.content, self.table), list) else self.table

    def _is_same_piece(self, place: Path) -> bool:
        paths = (*place, "serial"), (*self.path, "serial")
        serials = {_folded(stated(each)) for each in self.draft.fields if each.path in paths}

        return len(serials) == 1

    def _with_room(self) -> bytes:
        """Give the file with an unnamed entry at the end of the table, if one is to be added."""
        if not self.is_new:
            return self.rig.data

        name = "name" if self.table == ("product",) else "serial"
        source = Source(self.rig.file, self.rig.data)
        if isinstance(value_at(self.rig.content, self.table), dict):
            source = Source(source.name, as_list(source, self.table))

        return changed(source, {(*self.path, name): ""})


@dataclass(frozen=True)
class _WithFile(Mapping[str, bytes | str]):
    """Some files, of which one has another text."""

    files: Store
    name: str
    data: bytes

    def __getitem__(self, name: str) -> bytes | str:
        return self.data if name == self.name else self.files[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.files)

    def __len__(self) -> int:
        return len(self.files)


def path_of(key: str) -> Path:
    return tuple(int(p) - 1 if re.fullmatch(r"[1-9]\d{0,5}", p) else p for p in key.split("."))


def stated(field: FormField) -> str:
    """Put a field's value in words, with its uncertainty and the record that it comes from."""
    value, u, record = (field.parts.get(name, "").strip() for name in ("value", "u", "record"))
    words = [with_unit(value, field.likely_unit("value"))]

    if u:
        u = with_unit(u, field.likely_unit("u"))
        words += [
            {"1": f"u = {u}", LIMIT: f"within ± {u}"}.get(field.k, f"U = {u} (k = {field.k})")
        ]
    if record:
        words += [f"from the record {record}"]

    return ", ".join(filter(None, words))


def _fields_under(draft: Draft, path: Path) -> list[FormField]:
    found = (each for each in draft.fields if each.path[: len(path)] == path)

    return [replace(each, label=_label(each, path)) for each in found]


def _label(field: FormField, path: Path) -> str:
    """Leave the entry's place in the file out of a label, since users know it by its name."""
    if (name := str(field.path[-1])) in _PAPERS:
        return _PAPERS[name]

    words = field.label.rpartition(": ")[2]
    if isinstance(path[-1], int):
        words = re.sub(rf" of (?!point)\w+ {path[-1] + 1}\b", "", words)

    return words[:1].upper() + words[1:]


def _earlier(field: FormField) -> str:
    return f"Entry {key_of(field.path[-2:-1])} of the rig: {field.label.lower()}"


def _own_key(field: FormField, path: Path) -> str:
    return key_of((ENTRY, *field.path[len(path) :]))


def _without_place(path: Path) -> Path:
    return path[:-1] if isinstance(path[-1], int) else path


def _places(content: object, table: Path) -> list[Path]:
    given = value_at(content, table)
    if isinstance(given, list):
        return [(*table, at) for at in range(len(given))]

    return [] if given is None else [table]


def _folded(serial: str) -> str:
    return " ".join(serial.casefold().split())
