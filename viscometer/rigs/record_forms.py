"""A calibration record as a form, and the places of a rig that can take the record."""

import re
import typing
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from pydantic import PlainValidator
from pydantic.fields import FieldInfo

from viscometer.problems import InputError
from viscometer.rigs.description import MethodDescription
from viscometer.rigs.documents import Section
from viscometer.rigs.forms import Form, FormField, Path, changed, key_of, section_in, value_at
from viscometer.rigs.quantities import FromRecord
from viscometer.rigs.records import RecordKind
from viscometer.tables.sources import Source


@dataclass(frozen=True)
class RecordForm(Form):
    """The form of a record, which also has lists and whole numbers. Its tables get no fields."""

    description: RecordKind

    def fields(self) -> list[FormField]:
        left_out = {"kind", *(table.key for table in self.description.tables)}

        return [self._shown(each) for each in super().fields() if each.key not in left_out]

    @property
    def _registers(self) -> Collection[str]:
        return ()

    def _shown(self, field: FormField) -> FormField:
        """Show a list with semicolons, and ask for a relative uncertainty as certificates do."""
        stated = value_at(self.content, field.path)

        if isinstance(stated, list) and field.key not in self.edits:
            return replace(field, parts={"value": "; ".join(map(str, stated))})
        if field.asks == ("u", "k") and not field.options:
            parts = {**field.parts, "k": field.parts.get("k") or "2"}
            label, usual = f"Uncertainty U of the {field.label.lower()}", {"u": "0.3 %"}
            return replace(field, label=label, options=("%",), parts=parts, example=usual)

        return field

    def _raw(self, field: FormField) -> object:
        raw = super()._raw(field)
        if not (isinstance(raw, str) and field.shape == "text"):
            return raw

        types = _types_at(self.description.schema, field.path)
        if tuple in types:
            return [each.strip() for each in raw.split(";") if each.strip()]

        return int(raw) if int in types and re.fullmatch(r"\d{1,9}", raw) else raw


def _types_at(schema: type[Section], path: Path) -> list[object]:
    """List the types that the schema allows for one key."""
    *tables, name = (part for part in path if isinstance(part, str))
    for table in tables:
        schema = section_in(schema.model_fields[table].annotation) or schema

    return _types_in(schema.model_fields[name].annotation)


def _types_in(annotation: object) -> list[object]:
    inner = (each for part in typing.get_args(annotation) for each in _types_in(part))

    return [typing.get_origin(annotation) or annotation, *inner]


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

    def filled(self, name: str, text: bytes, reference: str) -> bytes:
        """The rig file with the record in this place."""
        value = reference if self.path[-1] == "record" else {"record": reference}

        return changed(Source(name, text), {self.path: value})


def slots_in(
    method: MethodDescription,
    schema: type[Section],
    rig: str,
    content: Mapping[str, object],
    kind: str,
) -> Iterator[Slot]:
    """Yield a rig's places for a kind of record. A new rig has no name, and only its registers."""
    for path, info in _keys_of(schema, content, method.labels if rig else ()):
        if kind == _kind_taken(info) and (rig or path[0] in method.labels):
            yield _slot(method, rig, content, path)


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


def _slot(method: MethodDescription, rig: str, content: Mapping[str, object], path: Path) -> Slot:
    holder = value_at(content, path[:-1])
    is_new = path[0] in method.labels and holder is None
    serial = value_at(holder, ("serial",))
    words = method.words_for(key_of(path)) + (f" ({serial})" if serial else "")

    if is_new:
        words = f"A new {path[0]}"

    where = content.get("name") or rig.removesuffix(".toml") or "a new rig"

    return Slot(method.name, rig, path, f"{words}, in {where}", value_at(content, path), is_new)
