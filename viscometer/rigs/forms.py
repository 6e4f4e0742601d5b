"""A rig file or a record as a form, and the changes that the form makes to its text."""

import copy
import itertools
import json
import re
import tomllib
import typing
from collections.abc import Collection, Iterator, Mapping, MutableMapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Literal, Protocol, TypeAlias

import tomlkit
from pydantic.fields import FieldInfo
from tomlkit.exceptions import TOMLKitError

from viscometer.problems import InputError, at_key
from viscometer.rigs.description import MethodDescription
from viscometer.rigs.documents import Section, comments_in, read_toml
from viscometer.rigs.quantities import QuantityParser, effect
from viscometer.rigs.rig_file import Instrument, Instruments, Traceable, column_of
from viscometer.tables.numbers import split_quantity
from viscometer.tables.sources import Source
from viscometer.tables.units import usual_units

Path: TypeAlias = tuple[str | int, ...]
Parts: TypeAlias = Mapping[str, str]
Shape: TypeAlias = Literal["quantity", "choice", "text", "date"]

LIMIT = "limit"  # typed in place of a coverage factor

_MOST_DIGITS = 16
_SWITCH = {"yes": True, "no": False}
_NUMBER = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")

# These are not typed into fields, or need a text editor.
_LEFT_OUT = ("format", "method", "columns", "defaults", "correlation", "channels", "product")

_EFFECT_HELP = 'Left empty, the factor is 1. Type "no" if the effect does not matter.'

_FAILURES = (TOMLKitError, TypeError, ValueError, LookupError, AttributeError)


@dataclass(frozen=True, kw_only=True)
class FormField:
    """One key of a rig file or a record, as a form shows it.

    `asks` names the parts that can be typed: value, u, k and record.
    The value and u are typed with their units. u is an expanded uncertainty with the coverage
    factor k, or a tolerance if k is "limit". `options` are the units of a quantity, or the words of
    a choice. `parts` holds what is there now, and `example` what a typical file has.
    """

    path: Path
    label: str
    help: str
    shape: Shape
    asks: tuple[str, ...]
    options: tuple[str, ...]
    parts: Parts
    example: Parts
    is_required: bool
    is_paper: bool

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
        if self.shape != "quantity" or not self.options or "" in self.options:
            return ""

        usual = number_and_unit(self.example.get(part, ""))[1]
        if part == "value":
            return usual or self.options[0]
        if usual in ("%", "K") or "value" not in self.asks:
            return usual or self.options[0]

        return number_and_unit(self.parts.get("value", ""))[1] or self.likely_unit("value")


def key_of(path: Path) -> str:
    return ".".join(str(part + 1) if isinstance(part, int) else part for part in path)


def parts_of(raw: object, shape: Shape) -> dict[str, str]:
    if raw is None:
        return {}
    if isinstance(raw, bool):
        return {"value": "yes" if raw else "no"}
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

    if field.shape == "date":
        with suppress(ValueError):
            return date.fromisoformat(value)

    return value or None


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

    def groups(self) -> list[FormGroup]:
        """The instrument first, and then what every rig has."""
        found = [group for group in self._groups(self.description.schema, (), True) if group.fields]
        last = ("readings", "instruments", "corrections", "effects", "limits")

        return sorted(found, key=lambda g: [g.key.startswith(name) for name in reversed(last)])

    def fields(self) -> list[FormField]:
        return [each for group in self.groups() for each in group.fields]

    def typed(self) -> dict[Path, object]:
        """What the file gets for each field that was edited."""
        return {each.path: self._raw(each) for each in self.fields() if each.key in self.edits}

    @property
    def _method(self) -> MethodDescription:
        """Give the method of a rig file. No other file has effects or instruments."""
        assert isinstance(self.description, MethodDescription)

        return self.description

    @property
    def _registers(self) -> Collection[str]:
        return self._method.labels

    def _raw(self, field: FormField) -> object:
        return _raw_of(field, value_at(self.content, field.path))

    def _groups(self, schema: type[Section], path: Path, is_needed: bool) -> Iterator[FormGroup]:
        fields: list[FormField] = []
        inner: list[FormGroup] = []

        for name, info in schema.model_fields.items():
            own = (*path, name)
            if name in _LEFT_OUT or (path == ("readings",) and not self._is_wanted(own)):
                continue
            if own[0] == "instruments" and name == "corrections":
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
        title = self.description.words_for(key) if path else "The rig"

        yield FormGroup(key, title, self.description.help_for(key), fields)
        yield from inner

    def _effects(self) -> FormGroup:
        """Make a field for each effect that the method knows or the rig states."""
        stated = value_at(self.content, ("effects",))
        known = [each.name for each in self._method.effects if each not in self._method.corrections]
        names = dict.fromkeys((*known, *(stated if isinstance(stated, dict) else ())))

        info = FieldInfo.from_annotation(typing.cast(type, Annotated[object, effect()]))
        fields = [
            replace(self._field(("effects", name), info, False), help=_EFFECT_HELP)
            for name in names
        ]

        return FormGroup("effects", self.description.words_for("effects"), "", fields)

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
            return [(*path, at) for at in range(count + (path[0] in self._registers))]

        if container is dict:
            usual = self.readings if path == ("instruments",) else self.subjects
            if path == ("instruments",):
                edited = [name.partition(".")[0] for name in edited]
            names = (*(given if isinstance(given, dict) else ()), *usual, *edited)

            return [each for name in dict.fromkeys(names) for each in self._entries((*path, name))]

        return [path]

    def _entries(self, path: Path) -> list[Path]:
        """Find the place of one table, or of each where the file has a list of them."""
        given = value_at(self.content, path)

        return [(*path, at) for at in range(len(given))] if isinstance(given, list) else [path]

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
            label=self.description.words_for(key),
            help=self.description.help_for(key),
            shape=shape,
            asks=_parts_asked(asks) if asks else ("value",),
            options=tuple(usual_units(asks.kinds) if asks else choices),
            parts=parts_of(value_at(self.content, path), shape),
            example=parts_of(value_at(self.template, path), shape),
            is_required=is_needed and info.is_required(),
            is_paper=path[-1] in Traceable.model_fields and not info.is_required(),
        )

        return replace(field, parts={**field.parts, **self.edits.get(key, {})})

    def _asks(self, path: Path, info: FieldInfo) -> QuantityParser | None:
        """Find a key's parser. An instrument's zero takes the unit of its readings."""
        if path[0] != "instruments" or path[-1] != "zero":
            return next((each for each in info.metadata if isinstance(each, QuantityParser)), None)

        try:
            return QuantityParser(str, kinds=column_of(str(path[1]), self._method).kinds)
        except InputError:
            return QuantityParser(str)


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


# Changes to the text of a file, which keep its comments and its order.
#
# tomlkit can move keys into another table where a file has dotted keys. So every text is read back,
# and is used only if it holds just what was meant.


def changed(source: Source, changes: Mapping[Path, object]) -> bytes:
    """The file with these values in it. None removes a key."""
    if not changes:
        return source.data

    content = read_toml(source)
    text = source.data.decode("utf-8-sig", "replace").replace("\r\n", "\n")
    text = text if text.endswith("\n") else f"{text}\n"

    meant = _meant(content, changes, source.name)
    if _holds(edited := _edited(text, changes), meant):
        return edited.encode()

    for path, value in changes.items():
        content = _meant(content, {path: value}, source.name)
        right = (each for each in _attempts(text, path, value, content) if _holds(each, content))

        if not (text := next(right, "")):
            raise InputError(
                "this change cannot be written without altering other keys.",
                "Make it in a text editor.",
                at_key(key_of(path), source.name),
            )

    return text.encode()


def _meant(
    content: dict[str, object], changes: Mapping[Path, object], name: str
) -> dict[str, object]:
    meant = copy.deepcopy(content)

    for path, value in changes.items():
        try:
            _change(meant, path, copy.deepcopy(value))
        except _FAILURES:
            raise InputError(
                "the file has something else in this place.",
                "Mend it in a text editor.",
                at_key(key_of(path), name),
            ) from None

    return meant


def _holds(text: str, meant: dict[str, object]) -> bool:
    """Compare as JSON, in which true is not 1, and NaN equals itself."""
    try:
        read = tomllib.loads(text)
    except ValueError:
        return False

    return len({json.dumps(each, sort_keys=True, default=str) for each in (read, meant)}) == 1


def _edited(text: str, changes: Mapping[Path, object]) -> str:
    """Let tomlkit make the changes. Where it fails, the text is empty."""
    with suppress(*_FAILURES):
        document = tomlkit.parse(text)
        for path, value in changes.items():
            _change(document, path, value)

        return tomlkit.dumps(document)

    return ""


def _attempts(text: str, path: Path, value: object, meant: dict[str, object]) -> Iterator[str]:
    """Yield texts that may hold the change, starting with those that keep most of the layout."""
    yield _edited(text, {path: value})

    lines = text.split("\n")
    ends = [n for n, line in enumerate(lines, start=1) if line.strip()[:1] not in ("", "#")]

    with suppress(*_FAILURES):
        for start in reversed(range(len(path) if value is not None else 0)):
            key = ".".join(tomlkit.key(str(part)).as_string() for part in path[start:])
            line = f"{key} = {tomlkit.item(_inline(value)).as_string()}"
            yield from ("\n".join([*lines[:end], line, *lines[end:]]) for end in reversed(ends))

    with suppress(*_FAILURES):
        yield "\n".join([*comments_in(text), tomlkit.dumps(meant)])
        yield tomlkit.dumps(meant)


def _change(table: MutableMapping[str, object], path: Path, value: object) -> None:
    if value is None:
        _remove(table, path)
    else:
        _put(table, path, value)


def _inline(value: object) -> object:
    if not isinstance(value, dict):
        return value

    inline = tomlkit.inline_table()
    inline.update(value)

    return inline


def _put(table: MutableMapping[str, object], path: Path, value: object) -> None:
    name, *rest = str(path[0]), *path[1:]
    is_plain = type(table) is dict
    if not rest:
        table[name] = value if is_plain else _inline(value)
        return

    is_list = isinstance(rest[0], int)
    if name not in table and is_plain:
        table[name] = [] if is_list else {}
    elif name not in table:
        table[name] = tomlkit.aot() if is_list else tomlkit.table(is_super_table=len(rest) > 1)

    inner = table[name]
    if isinstance(inner, list) and isinstance(rest[0], int):
        while len(inner) <= rest[0]:
            inner.append({})
        inner = inner[int(rest.pop(0))]

    if not isinstance(inner, dict):
        raise TypeError(name)

    _put(inner, tuple(rest), value)


def _remove(holder: object, path: Path) -> None:
    name, rest = path[0], path[1:]

    if isinstance(holder, dict) and name in holder:
        if rest:
            _remove(holder[name], rest)
        if not rest or not holder[name]:
            del holder[name]
    elif isinstance(holder, list) and isinstance(name, int) and name < len(holder):
        _remove(holder[name], rest)
        if name == len(holder) - 1 and not holder[name]:
            del holder[name]
