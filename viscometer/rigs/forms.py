"""A rig file or a record as a form, whose fields are made from the file's schema."""

import itertools
import re
import typing
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, ClassVar, Literal, Protocol, TypeAlias

from pydantic import PlainValidator
from pydantic.fields import FieldInfo

from viscometer.problems import InputError
from viscometer.rigs.description import ENGINE_WORDS, MethodDescription, Words, look_up
from viscometer.rigs.documents import Section, read_toml
from viscometer.rigs.editing import Path, as_list, changed, key_of, value_at
from viscometer.rigs.quantities import FromRecord, QuantityParser, effect
from viscometer.rigs.rig_file import Instrument, Instruments, Traceable, column_of
from viscometer.tables.numbers import split_quantity
from viscometer.tables.sources import Source
from viscometer.tables.units import usual_units

Parts: TypeAlias = Mapping[str, str]
Shape: TypeAlias = Literal["quantity", "choice", "text", "date", "number", "list", "pairs"]

LIMIT = "limit"  # typed in place of a coverage factor

_MOST_DIGITS = 16
_SWITCH = {"yes": True, "no": False}
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")

_FACTORS = ("factor", "reference_viscosity")  # whose uncertainty is usually in %
_VISCOSITIES = ("lower_limit", "upper_limit", "certified")

_SHAPES: dict[object, Shape] = {
    date: "date",
    dict: "pairs",
    list: "list",
    tuple: "list",
    int: "number",
    float: "number",
}

_EFFECT_HELP = 'Left empty, the factor is 1. Type "no" if the effect does not matter.'


@dataclass(frozen=True, kw_only=True)
class FormField:
    """One key of a rig file or a record, as a form shows it.

    `asks` names the parts that can be typed: value, u, k and record.
    The value and u are typed with their units. u is an expanded uncertainty with the coverage
    factor k, or a tolerance if k is "limit". `options` are the units of a quantity, or the words of
    a choice. `parts` holds what is there now, and `example` what a typical file has.
    `usual` is an example from any entry of the same list, and gives the likely units.
    A list is typed like "a; b", several like "a; b | c; d", and pairs like "a = 1; b = 2".
    `titles` has the options of a choice in words. `records` are the saved ones of the
    `record_kind` that the key takes.
    """

    path: Path
    label: str
    help: str
    shape: Shape
    asks: tuple[str, ...]
    options: tuple[str, ...]
    parts: Parts
    example: Parts
    usual: Parts
    is_required: bool
    is_paper: bool
    titles: Words
    record_kind: str | None
    records: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return key_of(self.path)

    @property
    def is_empty(self) -> bool:
        return not (self.parts.get("value", "").strip() or self.parts.get("record"))

    @property
    def k(self) -> str:
        """Certificates state U with k = 2. A reading's scatter is a standard deviation."""
        return self.parts.get("k", "").strip() or ("2" if "value" in self.asks else "1")

    def likely_unit(self, part: str) -> str:
        """The unit that the field shows, and in which a number without one is read."""
        if self.shape != "quantity" or not self.options:
            return ""

        usual = number_and_unit(self.usual.get(part, ""))[1]
        if "" in self.options:
            return "%" if usual == "%" and (part == "u" or self.asks == ("value",)) else ""
        if part == "value":
            return usual or self.options[0]
        if usual in ("%", "K") or "value" not in self.asks:
            return usual or self.options[0]

        return number_and_unit(self.parts.get("value", ""))[1] or self.likely_unit("value")


def parts_of(raw: object, shape: Shape) -> dict[str, str]:
    if raw is None:
        return {}
    if isinstance(raw, bool):
        return {"value": "yes" if raw else "no"}
    if shape == "list" and isinstance(raw, list):
        lists = raw if all(isinstance(each, list) for each in raw) else [raw]
        return {"value": " | ".join("; ".join(map(str, each)) for each in lists)}
    if shape == "pairs" and isinstance(raw, dict):
        return {"value": "; ".join(f"{name} = {text}" for name, text in raw.items())}
    if shape != "quantity" or not isinstance(raw, dict):
        return {"value": str(raw)}

    factors = {"u": "1", "limit": LIMIT, "expanded": str(raw.get("k", 2))}
    spread = next((name for name in factors if name in raw), "")

    return {
        "value": str(raw.get("value", "")),
        "u": str(raw.get(spread, "")),
        "k": factors.get(spread, ""),
        "record": str(raw.get("record", "")),
    }


def _raw_of(field: FormField, before: object) -> object:
    """Turn a field's parts into the file's value, or None. `before` is what it had."""
    value = field.parts.get("value", "").strip()

    if field.shape in ("quantity", "choice") and value.lower() in _SWITCH:
        return _SWITCH[value.lower()]
    if field.shape == "quantity":
        return _quantity(field, before if isinstance(before, dict) else {})

    if field.shape == "list":
        return (
            [_items(each) for each in value.split("|")] if "|" in value else _items(value) or None
        )
    if field.shape == "pairs":
        pairs = (each.rsplit("=", 1) if "=" in each else (each, "") for each in _items(value))
        return {name.strip(): text.strip() for name, text in pairs} or None

    if field.shape == "number":
        return _typed(value)
    if field.shape == "date":
        with suppress(ValueError):
            return date.fromisoformat(value)

    return value or None


def _items(text: str) -> list[str]:
    return [each.strip() for each in text.split(";") if each.strip()]


def number_and_unit(text: str) -> tuple[str, str]:
    return split_quantity(text) or (text, "")


def lacks_unit(text: str) -> bool:
    """Say whether a field is empty or holds only a number."""
    return not text.strip() or _NUMBER.fullmatch(text.strip()) is not None


def with_unit(text: str, likely: str) -> str:
    """Give a bare number the unit that its field shows."""
    return f"{text.strip()} {likely * lacks_unit(text)}".strip() if text.strip() else ""


def _quantity(field: FormField, before: Mapping[str, object]) -> object:
    parts = {name: field.parts.get(name, "").strip() for name in field.asks}
    value, u = (_typed(with_unit(parts.get(n, ""), field.likely_unit(n))) for n in ("value", "u"))

    # A number beside a record is kept, so that the rig is refused and neither is ignored.
    if parts.get("record"):
        typed = {"record": parts["record"], "value": value, "u": u}
        return {key: item for key, item in typed.items() if item is not None}
    if u is None:
        return value

    # What the form does not show is kept, as far as it still applies.
    spread = {"1": "u", LIMIT: "limit"}.get(field.k.lower(), "expanded")
    table = {
        "value": value,
        spread: u,
        "k": _typed(field.k) if spread == "expanded" else None,
        "distribution": before.get("distribution") if spread in before else None,
        "dof": before.get("dof"),
    }

    return {key: item for key, item in table.items() if item is not None}


def _typed(text: str) -> str | float | None:
    # A whole number of very many digits would make the file unreadable, and the form with it.
    for kind in (int, float) if len(text) < _MOST_DIGITS else (float,):
        with suppress(ValueError):
            return kind(text)

    return text or None


class FileDescription(Protocol):
    """The keys of a file and their words, as a method or a kind of record declares them."""

    @property
    def schema(self) -> type[Section]: ...

    @property
    def words(self) -> Words: ...

    def words_for(self, key: str) -> str: ...

    def help_for(self, key: str) -> str: ...


@dataclass(frozen=True)
class FormGroup:
    """The fields of one table of the file."""

    key: str
    title: str
    help: str
    fields: list[FormField]


@dataclass(frozen=True)
class Form:
    """The fields in which a file is edited, made from its schema.

    `content` is the file's, `template` a typical file's, and `edits` what has been typed, by key.
    Of the kinds of reading, only the `readings` of the sheet at hand are asked about, and of the
    samples only its `subjects`. A form for `only` one key skips the tables that do not lead to it.
    """

    description: FileDescription
    content: Mapping[str, object]
    template: Mapping[str, object]
    edits: Mapping[str, Parts]
    readings: Collection[str] = ()
    subjects: Sequence[str] = ()
    only: Path = ()

    # These keys say what the file is, which is chosen before its form is shown.
    settled: ClassVar[tuple[str, ...]] = ("format", "method")

    def groups(self) -> list[FormGroup]:
        """The instrument first, and then what every rig has."""
        found = [group for group in self._groups(self.description.schema, (), True) if group.fields]
        last = ("readings", "instruments", "corrections", "effects", "product", "correlation")
        last_first = ("limits", *reversed(last))

        return sorted(found, key=lambda g: [g.key.startswith(name) for name in last_first])

    def fields(self) -> list[FormField]:
        return [each for group in self.groups() for each in group.fields]

    def typed(self) -> dict[Path, object]:
        """What the file gets for each field that was edited."""
        edited = (each for each in self.fields() if each.key in self.edits)

        return {each.path: _raw_of(each, value_at(self.content, each.path)) for each in edited}

    def written(self, source: Source, values: Mapping[Path, object]) -> bytes:
        """The file with these values. An instrument that gets a second entry becomes a list."""
        numbered = (path for path, value in values.items() if value is not None and _is_entry(path))

        for place in dict.fromkeys(path[:2] for path in numbered):
            if isinstance(value_at(self.content, place), dict):
                source = Source(source.name, as_list(source, place))
            values = {
                (*place, 0, *path[2:]) if path[:2] == place and not _is_entry(path) else path: value
                for path, value in values.items()
            }

        source = Source(source.name, changed(source, values))

        return changed(source, dict.fromkeys(self._emptied(source, values)))

    def _emptied(self, source: Source, paths: Collection[Path]) -> list[Path]:
        """Find the edited lists' entries that hold nothing, with the last one first."""
        lists = {path[:n] for path in paths for n, at in enumerate(path) if isinstance(at, int)}
        content = read_toml(source) if lists else {}
        empty = [
            (*path, at)
            for path in lists
            if self._grows(path) and isinstance(entries := value_at(content, path), list)
            for at, entry in enumerate(entries)
            if not entry
        ]

        return sorted(empty, key=lambda path: (len(path), path[-1]), reverse=True)

    def _grows(self, path: Path) -> bool:
        """Say whether a list has room for one more. A method fixes the number of its own parts."""
        is_required = self.description.schema.model_fields[str(path[0])].is_required()

        return path[0] in self._registers or not is_required

    @property
    def _method(self) -> MethodDescription:
        """Give the method of a rig file. No other file has effects or instruments."""
        assert isinstance(self.description, MethodDescription)

        return self.description

    @property
    def _registers(self) -> Collection[str]:
        return self._method.labels

    def _groups(self, schema: type[Section], path: Path, is_needed: bool) -> Iterator[FormGroup]:
        fields: list[FormField] = []
        inner: list[FormGroup] = []

        for name, info in schema.model_fields.items():
            own = (*path, name)
            if not path and name in self.settled:
                continue
            if path == ("readings",) and not self._is_wanted(own):
                continue
            if self.only and self.only[: len(own)] != own:
                continue

            if own == ("effects",):
                inner.append(self._effects())
            elif section := section_in(info.annotation):
                for place in self._places(own, typing.get_origin(info.annotation), section):
                    is_first = place[-1] == 0 or value_at(self.template, place) is not None
                    inner += self._groups(section, place, info.is_required() and is_first)
            else:
                fields.append(self._field(own, info, is_needed))

        # The points of a certificate stand with their instrument.
        if path[:1] == ("instruments",):
            fields, inner = [*fields, *(each for group in inner for each in group.fields)], []

        key = key_of(path)
        title = self.description.words_for(key) if path else "The rig"

        yield FormGroup(key, title, self.description.help_for(key), fields)
        yield from inner

    def _effects(self) -> FormGroup:
        """Make a field for each effect that the method knows or the rig states."""
        stated = value_at(self.content, ("effects",))
        known = [each.name for each in self._method.effects if each not in self._method.corrections]
        own = [*(stated if isinstance(stated, dict) else ()), *self._edited_under(("effects",))]
        names = dict.fromkeys((*known, *own))

        info = FieldInfo.from_annotation(typing.cast(type, Annotated[object, effect()]))
        fields = [
            replace(self._field(("effects", name), info, False), help=_EFFECT_HELP)
            for name in names
        ]

        return FormGroup("effects", self.description.words_for("effects"), "", fields)

    def _places(self, path: Path, container: object, section: type[Section]) -> list[Path]:
        """Find where tables of one kind stand: at the key itself, in a list, or under names."""
        if container is list:
            return [(*path, at) for at in range(self._count(path, 0) + self._grows(path))]
        if container is not dict:
            return [path]

        given, edited = value_at(self.content, path), self._edited_under(path)
        stated = given if isinstance(given, dict) else ()

        if path == ("instruments",):
            kinds = dict.fromkeys((*stated, *self.readings, *(k.partition(".")[0] for k in edited)))
            return [each for kind in kinds for each in self._instruments((*path, kind))]

        # A sample's name may itself hold a full stop.
        own_key = re.compile(rf"\.({'|'.join(keys_of(section))})?$")
        names = dict.fromkeys((*stated, *self.subjects, *(own_key.sub("", k) for k in edited)))

        return [(*path, name) for name in names]

    def _instruments(self, path: Path) -> list[Path]:
        """Find the entries of one kind of instrument, and a new one if there is a first.

        One that the file has as a single table keeps its key without a number.
        """
        given = value_at(self.content, path)
        if given is None and not self._edited_under(path):
            return [path]

        places = [(*path, at) for at in range(self._count(path, 1) + 1)]

        return places if isinstance(given, list) else [path, *places[1:]]

    def _count(self, path: Path, least: int) -> int:
        """Count a list's entries in the file or the template, and those that are being typed."""
        lists = (value_at(self.content, path), value_at(self.template, path))
        if self._grows(path) and path[0] not in self._registers:
            lists = (lists[0], None)

        count = max(len(each) if isinstance(each, list) else least for each in lists)
        edited = {key.partition(".")[0] for key in self._edited_under(path)}

        return next(n for n in itertools.count(count) if str(n + 1) not in edited)

    def _edited_under(self, path: Path) -> list[str]:
        prefix = f"{key_of(path)}."

        return [key.removeprefix(prefix) for key in self.edits if key.startswith(prefix)]

    def _is_wanted(self, path: Path) -> bool:
        is_given = value_at(self.content, path) is not None or key_of(path) in self.edits

        return is_given or path[-1] in self.readings

    def _field(self, path: Path, info: FieldInfo, is_needed: bool) -> FormField:
        key, asks = key_of(path), self._asks(path, info)
        choices = _choices(info.annotation)
        shapes = (
            _SHAPES[each]
            for each in _types_in(info.annotation)
            if isinstance(each, type) and each in _SHAPES
        )
        shape: Shape = "quantity" if asks else "choice" if choices else next(shapes, "text")

        field = FormField(
            path=path,
            label=self.description.words_for(key),
            help=self.description.help_for(key),
            shape=shape,
            asks=_parts_asked(asks) if asks else ("value",),
            options=tuple(usual_units(asks.kinds) if asks else choices),
            parts=parts_of(value_at(self.content, path), shape),
            example=parts_of(value_at(self.template, path), shape),
            usual=self._usual(path, shape),
            is_required=is_needed and info.is_required(),
            is_paper=path[-1] in Traceable.model_fields and not info.is_required(),
            titles={option: self._title(key, option) for option in choices},
            record_kind=kind_taken(info),
        )

        return replace(field, parts={**field.parts, **self.edits.get(key, {})})

    def _title(self, key: str, option: str) -> str:
        """Give an option in words, which a table of words has under `key=option`."""
        found = (look_up(f"{key}={option}", t) for t in (self.description.words, ENGINE_WORDS))

        return next(filter(None, found), option.title())

    def _usual(self, path: Path, shape: Shape) -> Parts:
        """Find the example that gives a key its likely units, alike in all entries of a list."""
        stated = parts_of(value_at(self.content, path), shape)
        own = stated.get("value" if path[-1] == "determinability" else "u")

        # A fraction that the file states must not be read as a percentage.
        if own and lacks_unit(own):
            return stated
        if path[0] == "effects" or path[-1] in _FACTORS:
            return {"u": "1 %"}
        if path[-1] == "determinability":
            return {"value": "1 %"}
        if path[0] == "product" and path[-1] in _VISCOSITIES:
            return {"value": f"1 {self._method.measurand.unit.text}", "u": "1 %"}
        if path[0] == "instruments" and path[-1] != "at":
            path = (*path[:2], "zero" if path[-1] == "correction" else path[-1])

        first = tuple(0 if isinstance(part, int) else part for part in path)

        return parts_of(value_at(self.template, first), shape)

    def _asks(self, path: Path, info: FieldInfo) -> QuantityParser | None:
        """Find a key's parser. An instrument's zero and corrections take its readings' unit."""
        if path[0] != "instruments" or path[-1] not in ("zero", "at", "correction"):
            return next((each for each in info.metadata if isinstance(each, QuantityParser)), None)

        try:
            kinds = column_of(str(path[1]), self._method).kinds
        except InputError:
            kinds = ()

        return QuantityParser(str, kinds=kinds, spread=path[-1] != "at")


def _is_entry(path: Path) -> bool:
    """Say whether a key belongs to a numbered entry of an instrument."""
    return path[0] == "instruments" and len(path) > 2 and isinstance(path[2], int)


def kind_taken(info: FieldInfo) -> str | None:
    """Ask a key's own parser which kind of record it takes."""
    for parser in (each for each in info.metadata if isinstance(each, PlainValidator)):
        for raw in ({"record": "record.toml"}, "record.toml"):
            with suppress(InputError):
                if isinstance(found := parser.func(raw), FromRecord):  # type: ignore[call-arg]
                    return found.kind

    return None


def keys_of(section: type[Section]) -> Iterator[str]:
    """Yield the dotted keys of a table and of the tables within it."""
    for name, info in section.model_fields.items():
        inner = section_in(info.annotation)
        yield from (f"{name}.{key}" for key in keys_of(inner)) if inner else (name,)


def _types_in(annotation: object) -> list[object]:
    inner = (each for part in typing.get_args(annotation) for each in _types_in(part))

    return [typing.get_origin(annotation) or annotation, *inner]


def section_in(annotation: object) -> type[Section] | None:
    kinds = [
        Instrument if k == Instruments else k for k in (annotation, *typing.get_args(annotation))
    ]

    return next((k for k in kinds if isinstance(k, type) and issubclass(k, Section)), None)


def _choices(annotation: object) -> list[str]:
    if annotation is bool:
        return ["yes", "no"]
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))

    return [word for inner in typing.get_args(annotation) for word in _choices(inner)]


def _parts_asked(asks: QuantityParser) -> tuple[str, ...]:
    return (*("value",) * asks.value, *("u", "k") * asks.spread, *("record",) * asks.record)
