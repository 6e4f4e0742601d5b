"""A calibration record that is being described in a form, and its places in a rig."""

import inspect
import re
import typing
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, cached_property

from pydantic import PlainValidator
from pydantic.fields import FieldInfo

from viscometer.api.arguments import Store
from viscometer.api.drafts import Draft
from viscometer.methods import METHODS
from viscometer.problems import InputError, choices
from viscometer.reduction.loading import RunRecordFile, record_kinds
from viscometer.reduction.method import Method
from viscometer.rigs.description import look_up
from viscometer.rigs.documents import Section, read_toml
from viscometer.rigs.forms import (
    Form,
    FormField,
    Parts,
    Path,
    changed,
    key_of,
    raw_of,
    section_in,
    value_at,
)
from viscometer.rigs.quantities import FromRecord
from viscometer.rigs.records import RecordFile
from viscometer.tables.headers import Vocabulary
from viscometer.tables.sources import Files, Source
from viscometer.tables.units import usual_units
from viscometer.teaching.examples import examples_folder
from viscometer.version import FORMAT

# A kind, key or column that is not worded here is shown by its own name.
_TITLES = {
    "tube-constant": "A glass tube's constant, with water or a certified oil",
    "bore": "A capillary's bore, from a thread of mercury",
    "flowmeter": "A soap-film flowmeter, with a pipette",
    "thermocouple": "Thermocouples, against a standard",
    "density-bottle": "A liquid's density, with a density bottle",
    "reference-gas": "A gas capillary, with a reference gas",
    "edge-factor": "A disk's edge factor, with a reference gas",
}
_WORDS = {
    "name": "Title of the calibration",
    "pellet.readings": "Survey of the bore with a pellet",
    "pellet.kept": "Ends of the piece that is kept, with a semicolon between them",
    "levels": "Levels after each delivery, with semicolons between them",
    "level": "Uncertainty of one level",
    "deliveries": "Number of deliveries from the pipette",
    "certificate": "The standard's certificate",
    "degree": "Degree of the curve",
    "exclude.#.*": "Excluded reading {}: {}",
    "keep.#.*": "Kept reading {}: {}",
    "calibrated": "Calibrated on",
    "due": "Calibration due on",
}
_KNOWN_VALUE = "certified"
_OTHERS = ("tc_1", "tc_2", "tc_3")


def kind_titles() -> dict[str, str]:
    """The kinds of record in words, with the commonest first."""
    kinds = record_kinds(METHODS)

    return {kind: _TITLES.get(kind, kind) for kind in (*_TITLES, *kinds) if kind in kinds}


def content_of(name: str, files: Store) -> dict[str, object]:
    return read_toml(Files(store=files).open(name))


@dataclass(frozen=True)
class Slot:
    """A place of a rig that can take a record. `holds` is what the rig has there now."""

    method: str
    rig: str
    path: Path
    words: str
    holds: object = None
    is_new: bool = False

    @property
    def key(self) -> str:
        return f"{self.rig or self.method}:{key_of(self.path)}"

    @property
    def record(self) -> str:
        named = self.holds.get("record") if isinstance(self.holds, dict) else self.holds

        return named if isinstance(named, str) else ""

    def filled(self, rig: Draft, reference: str) -> bytes:
        """The rig file with the record in this place."""
        value = reference if self.path[-1] == "record" else {"record": reference}

        return changed(Source(rig.name, rig.text), {self.path: value})


@dataclass(frozen=True)
class RecordDraft:
    """A record among `files`, or without a `file` a new one, with the fields that were typed."""

    kind: str
    file: str
    files: Store
    edits: Mapping[str, Parts]

    def __post_init__(self) -> None:
        if self.kind not in kind_titles():
            remedy = choices(self.kind, kind_titles())
            raise InputError(f"there is no calibration '{self.kind}'.", remedy)

    @property
    def needs_rig(self) -> bool:
        return record_kinds(METHODS)[self.kind].needs_rig

    @cached_property
    def fields(self) -> list[FormField]:
        """The form's fields. Those that name tables are left to `tables`."""
        method = replace(self._methods[0], schema=self._schema)  # type: ignore[arg-type]
        form = Form(method, self._content, _example(self.kind), self.edits)
        found = (each for group in form.groups() for each in group.fields)

        return [self._worded(f) for f in found if f.key != "kind" and f.path not in self.tables]

    @cached_property
    def tables(self) -> dict[Path, Vocabulary | None]:
        """The tables by the keys that name them. One without a vocabulary is a run sheet."""
        declared = record_kinds(METHODS)[self.kind].tables

        return {tuple(table.key.split(".")): table.vocabulary for table in declared}

    def columns(self, table: Path, slot: Slot | None) -> dict[str, list[str]]:
        """A table's usual columns with their units. Those of a run sheet follow the slot's rig."""
        if vocabulary := self.tables[table]:
            return _columns(vocabulary)

        method = METHODS[slot.method] if slot else self._methods[0]
        rig = Draft(method.name, slot.rig if slot else "", self.files)
        usual = [name for name in rig.usual_columns() if name not in method.labels]
        known = [column.name for column in method.columns if column.name == _KNOWN_VALUE]

        return {name: rig.units_of(name) for name in (*usual, *known)}

    def needs_table(self, path: Path) -> bool:
        return self._schema.model_fields[str(path[0])].is_required()

    def table_file(self, path: Path) -> Source | None:
        """The table that the record's file names, if it can be found."""
        files, named = Files(store=self.files), value_at(self._content, path)

        with suppress(InputError):
            return files.open(named, self._base) if isinstance(named, str) else None

        return None

    def words_for(self, key: str) -> str:
        own = self._module.get("_WORDS")
        words = look_up(key, _WORDS) or (isinstance(own, dict) and look_up(key, own))
        words = words or re.sub(r"[._]", " ", key)

        return words[:1].upper() + words[1:]

    def text(self, tables: Mapping[Path, str]) -> bytes:
        """The record's file, which names these tables."""
        typed = {each.path: self._raw(each) for each in self.fields if each.key in self.edits}

        return changed(self._base, {**typed, **tables})

    def slots(self, rigs: Mapping[str, str]) -> Iterator[Slot]:
        """Yield the record's places in these rigs. A register can also be started afresh."""
        for method in self._methods:
            own = [name for name in rigs if rigs[name] == method.name]

            for rig in own + [""] * bool(method.labels):
                content = content_of(rig, self.files) if rig else {}
                for path, info in _keys_of(method.schema, content, method.labels if rig else ()):
                    if self.kind == _kind_taken(info) and (rig or path[0] in method.labels):
                        yield _slot(method, rig, content, path)

    @property
    def _methods(self) -> list[Method]:
        return [m for m in METHODS.values() if self.kind in [kind.name for kind in m.records]]

    @property
    def _module(self) -> dict[str, object]:
        """Give the names of the module that loads this kind: its schema and its words."""
        return vars(inspect.getmodule(record_kinds(METHODS)[self.kind].load))

    @cached_property
    def _schema(self) -> type[RecordFile]:
        classes = (each for each in self._module.values() if inspect.isclass(each))
        schemas = (each for each in classes if issubclass(each, RecordFile))

        return next((each for each in schemas if each is not RecordFile), RunRecordFile)

    @cached_property
    def _keys(self) -> dict[Path, FieldInfo]:
        return dict(_keys_of(self._schema, self._content, ()))

    @cached_property
    def _base(self) -> Source:
        if self.file:
            return Files(store=self.files).open(self.file)

        return Source("the calibration", f'format = {FORMAT}\nkind = "{self.kind}"\n'.encode())

    @cached_property
    def _content(self) -> dict[str, object]:
        return read_toml(self._base)

    def _worded(self, field: FormField) -> FormField:
        field = replace(field, label=self.words_for(field.key), help="")
        stated = value_at(self._content, field.path)

        if isinstance(stated, list) and field.key not in self.edits:
            return replace(field, parts={"value": "; ".join(map(str, stated))})
        if field.asks == ("u", "k") and not field.options:
            parts = {**field.parts, "k": field.parts.get("k") or "2"}
            label, usual = f"Uncertainty U of the {field.label.lower()}", {"u": "0.3 %"}
            return replace(field, label=label, options=("%",), parts=parts, example=usual)

        return field

    def _raw(self, field: FormField) -> object:
        """Give a field's value as the file needs it, which may be a whole number or a list."""
        raw = raw_of(field, value_at(self._content, field.path))
        info = self._keys.get(field.path)
        if not (isinstance(raw, str) and field.shape == "text"):
            return raw

        kinds = str(info.annotation) if info else "int" * (field.path[-1] == "row")
        if "tuple" in kinds:
            return [each.strip() for each in raw.split(";") if each.strip()]

        return int(raw) if "int" in kinds and re.fullmatch(r"\d{1,9}", raw) else raw


def _keys_of(
    schema: type[Section], content: object, registers: tuple[str, ...], path: Path = ()
) -> Iterator[tuple[Path, FieldInfo]]:
    """Yield every key that a file may have. Each of the `registers` has room for one more."""
    for name, info in schema.model_fields.items():
        own, section = (*path, name), section_in(info.annotation)
        given = value_at(content, own)

        if section is None:
            yield own, info
        elif typing.get_origin(info.annotation) is list:
            count = len(given) + (name in registers) if isinstance(given, list) else 1
            for number in range(count):
                yield from _keys_of(section, content, registers, (*own, number))
        else:
            yield from _keys_of(section, content, registers, own)


def _kind_taken(info: FieldInfo) -> str | None:
    """Ask a key's own parser which kind of record it takes."""
    for parser in (each for each in info.metadata if isinstance(each, PlainValidator)):
        for raw in ({"record": "record.toml"}, "record.toml"):
            with suppress(InputError):
                if isinstance(found := parser.func(raw), FromRecord):  # type: ignore[call-arg]
                    return found.kind

    return None


def _slot(method: Method, rig: str, content: Mapping[str, object], path: Path) -> Slot:
    holder = value_at(content, path[:-1])
    is_new = path[0] in method.labels and holder is None
    serial = value_at(holder, ("serial",))
    words = method.words_for(key_of(path)) + (f" ({serial})" if serial else "")

    if is_new:
        words = f"A new {path[0]}"

    where = content.get("name") or rig.removesuffix(".toml") or "a new rig"

    return Slot(method.name, rig, path, f"{words}, in {where}", value_at(content, path), is_new)


def _columns(vocabulary: Vocabulary) -> dict[str, list[str]]:
    kinds = {column.name: column.kinds for column in vocabulary.columns}
    if vocabulary.others:
        kinds |= dict.fromkeys(_OTHERS, (vocabulary.others,))

    return {name: usual_units(each) for name, each in kinds.items()}


@cache
def _example(kind: str) -> dict[str, object]:
    """Find an example of this kind, whose units are the likely ones."""
    paths = sorted((examples_folder() / "calibration").glob("*/*.toml"))
    found = (read_toml(Source(path.name, path.read_bytes())) for path in paths)

    return next((each for each in found if each.get("kind") == kind), {})
