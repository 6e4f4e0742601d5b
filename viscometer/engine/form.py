"""A rig file as a form, made from its method's own schema."""

import itertools
import typing
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated

from pydantic.fields import FieldInfo

from viscometer.engine.form_fields import FormField, Parts, Path, Shape, key_of, parts_of
from viscometer.engine.instruments import column_of
from viscometer.engine.method import Method
from viscometer.engine.rig_file import Traceable
from viscometer.problems import InputError
from viscometer.tables.documents import Section
from viscometer.tables.quantities import Asks, effect
from viscometer.tables.units import usual_units

# These are not typed into fields, or need a text editor.
_LEFT_OUT = ("format", "method", "columns", "defaults", "correlation", "channels")

_EFFECT_HELP = 'Left empty, the factor is 1. Type "no" if the effect does not matter.'


@dataclass(frozen=True)
class FormGroup:
    """The fields of one table."""

    key: str
    title: str
    help: str
    fields: list[FormField]


@dataclass(frozen=True)
class Form:
    """`content` is the rig file's, and `edits` what has been typed since, by key.

    Of the kinds of reading, only the `readings` of the sheet at hand are asked about, and of the
    samples only its `subjects`. A form for `only` one key skips the tables that do not lead to it.
    """

    method: Method
    content: Mapping[str, object]
    template: Mapping[str, object]
    edits: Mapping[str, Parts]
    readings: Collection[str] = ()
    subjects: Sequence[str] = ()
    only: Path = ()

    def groups(self) -> list[FormGroup]:
        """The instrument first, and then what every rig has."""
        found = [group for group in self._groups(self.method.schema, (), True) if group.fields]
        last = ("readings", "instruments", "corrections", "effects", "limits")

        return sorted(found, key=lambda g: [g.key.startswith(name) for name in reversed(last)])

    def _groups(self, schema: type[Section], path: Path, is_needed: bool) -> Iterator[FormGroup]:
        fields: list[FormField] = []
        inner: list[FormGroup] = []

        for name, info in schema.model_fields.items():
            own = (*path, name)
            if name in _LEFT_OUT or (path == ("readings",) and not self._is_wanted(own)):
                continue
            if self.only and self.only[: len(own)] != own:
                continue

            if own == ("effects",):
                inner.append(self._effects())
            elif section := section_in(info.annotation):
                for place in self._places(own, typing.get_origin(info.annotation)):
                    is_first = place[-1] == 0 or value_at(self.template, place) is not None
                    inner += self._groups(section, place, info.is_required() and is_first)
            else:
                fields.append(self._field(own, info, is_needed))

        key = key_of(path)
        title = self.method.words_for(key) if path else "The rig"

        yield FormGroup(key, title, self.method.help_for(key), fields)
        yield from inner

    def _effects(self) -> FormGroup:
        """Make a field for each effect that the method knows or the rig states."""
        stated = value_at(self.content, ("effects",))
        known = [each.name for each in self.method.effects if each not in self.method.corrections]
        names = dict.fromkeys((*known, *(stated if isinstance(stated, dict) else ())))

        info = FieldInfo.from_annotation(typing.cast(type, Annotated[object, effect()]))
        fields = [
            replace(self._field(("effects", name), info, False), help=_EFFECT_HELP)
            for name in names
        ]

        return FormGroup("effects", self.method.words_for("effects"), "", fields)

    def _places(self, path: Path, container: object) -> list[Path]:
        """Find where tables of one kind stand: at the key itself, in a list, or under names."""
        given = value_at(self.content, path)
        prefix = f"{key_of(path)}."
        edited = [
            k.removeprefix(prefix).rpartition(".")[0] for k in self.edits if k.startswith(prefix)
        ]

        if container is list:
            lists = (given, value_at(self.template, path))
            count = max(len(each) if isinstance(each, list) else 1 for each in lists)
            count = next(n for n in itertools.count(count) if str(n + 1) not in edited)

            # A register always has room for one more.
            return [(*path, at) for at in range(count + (path[0] in self.method.labels))]

        if container is dict:
            usual = self.readings if path == ("instruments",) else self.subjects
            names = (*(given if isinstance(given, dict) else ()), *usual, *edited)

            return [(*path, name) for name in dict.fromkeys(names)]

        return [path]

    def _is_wanted(self, path: Path) -> bool:
        is_given = value_at(self.content, path) is not None or key_of(path) in self.edits

        return is_given or path[-1] in self.readings

    def _field(self, path: Path, info: FieldInfo, is_needed: bool) -> FormField:
        key, asks = key_of(path), self._asks(path, info)
        choices = _choices(info.annotation)
        is_date = date in typing.get_args(info.annotation)
        shape: Shape = (
            "quantity" if asks else "choice" if choices else "date" if is_date else "text"
        )

        field = FormField(
            path=path,
            label=self.method.words_for(key),
            help=self.method.help_for(key),
            shape=shape,
            asks=_parts_asked(asks) if asks else ("value",),
            options=tuple(usual_units(asks.kinds) if asks else choices),
            parts=parts_of(value_at(self.content, path), shape),
            example=parts_of(value_at(self.template, path), shape),
            is_required=is_needed and info.is_required(),
            is_paper=path[-1] in Traceable.model_fields and not info.is_required(),
        )

        return replace(field, parts={**field.parts, **self.edits.get(key, {})})

    def _asks(self, path: Path, info: FieldInfo) -> Asks | None:
        """The unit of an instrument's zero is that of its readings, which no schema knows."""
        if path[0] != "instruments" or path[-1] != "zero":
            return next((each for each in info.metadata if isinstance(each, Asks)), None)

        try:
            return Asks(str, kinds=column_of(str(path[1]), self.method).kinds)
        except InputError:
            return Asks(str)


def value_at(content: object, path: Path) -> object:
    """What a file has at this place, or None."""
    for part in path:
        if isinstance(content, dict):
            content = content.get(part)
        elif isinstance(content, list) and isinstance(part, int) and part < len(content):
            content = content[part]
        else:
            return None

    return content


def section_in(annotation: object) -> type[Section] | None:
    kinds = (annotation, *typing.get_args(annotation))

    return next((k for k in kinds if isinstance(k, type) and issubclass(k, Section)), None)


def _choices(annotation: object) -> list[str]:
    if annotation is bool:
        return ["yes", "no"]
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))

    return [word for inner in typing.get_args(annotation) for word in _choices(inner)]


def _parts_asked(asks: Asks) -> tuple[str, ...]:
    return (*("value",) * asks.value, *("u", "k") * asks.spread, *("record",) * asks.record)
