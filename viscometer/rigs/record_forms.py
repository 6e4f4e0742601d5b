"""A calibration record as a form, and the places of a rig that can take the record."""

import typing
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

from pydantic.fields import FieldInfo

from viscometer.rigs.description import MethodDescription
from viscometer.rigs.documents import Section
from viscometer.rigs.editing import Path, changed, key_of, value_at
from viscometer.rigs.forms import Form, FormField, kind_taken, section_in
from viscometer.rigs.records import RecordKind
from viscometer.rigs.rig_file import Traceable, history_of
from viscometer.tables.sources import Source


@dataclass(frozen=True)
class RecordForm(Form):
    """The form of a record. Its tables get no fields."""

    description: RecordKind

    settled = ("format", "kind")

    def fields(self) -> list[FormField]:
        left_out = {table.key for table in self.description.tables}

        return [self._shown(each) for each in super().fields() if each.key not in left_out]

    @property
    def _registers(self) -> Collection[str]:
        return ()

    def _shown(self, field: FormField) -> FormField:
        """Ask for a relative uncertainty as certificates do."""
        if field.asks == ("u", "k") and not field.options:
            parts = {**field.parts, "k": field.parts.get("k") or "2"}
            label, usual = f"Uncertainty U of the {field.label.lower()}", {"u": "0.3 %"}
            return replace(
                field, label=label, options=("%",), parts=parts, example=usual, usual=usual
            )

        return field


@dataclass(frozen=True)
class Slot:
    """A place of a rig that can take a record. `holds` is what the rig has there now.

    In a `register`, such as that of the tubes, a place `is_new` or has an entry's `serial`.
    """

    method: str
    rig: str
    path: Path
    words: str
    holds: object = None
    is_new: bool = False
    register: str = ""
    serial: str = ""

    @property
    def key(self) -> str:
        return f"{self.rig or self.method}:{self.register if self.is_new else key_of(self.path)}"

    @property
    def table(self) -> str:
        return key_of(self.path[:-1])

    def has_serial(self, typed: str) -> bool:
        return bool(self.serial) and bool(history_of([Traceable(serial=self.serial)], typed))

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
        if kind == kind_taken(info) and (rig or path[0] in method.labels):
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


def _slot(method: MethodDescription, rig: str, content: Mapping[str, object], path: Path) -> Slot:
    holder = value_at(content, path[:-1])
    is_new = path[0] in method.labels and holder is None
    serial = value_at(holder, ("serial",))
    words = method.words_for(key_of(path)) + (f" ({serial})" if serial else "")

    if is_new:
        words = f"Among the {path[0]}s"

    where = content.get("name") or rig.removesuffix(".toml") or "a new rig"
    register, holds = str(path[0]) * (path[0] in method.labels), value_at(content, path)

    return Slot(
        method.name, rig, path, f"{words}, in {where}", holds, is_new, register, str(serial or "")
    )
