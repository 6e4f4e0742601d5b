"""Changes to the text of a TOML file, which keep its comments and its order.

tomlkit can move keys into another table where a file has dotted keys. So every text is read back,
and is used only if it holds just what was meant.
"""

import copy
import json
import re
import tomllib
from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import suppress
from typing import TypeAlias

import tomlkit
from tomlkit.exceptions import TOMLKitError

from viscometer.problems import InputError, at_key
from viscometer.rigs.documents import comments_in, read_toml
from viscometer.tables.sources import Source

Path: TypeAlias = tuple[str | int, ...]

_FAILURES = (TOMLKitError, TypeError, ValueError, LookupError, AttributeError)


def key_of(path: Path) -> str:
    return ".".join(str(part + 1) if isinstance(part, int) else part for part in path)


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


def changed(source: Source, changes: Mapping[Path, object]) -> bytes:
    """The file with these values in it. None removes a key."""
    if not changes:
        return source.data

    content = read_toml(source)
    text = _text_of(source)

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


def as_list(source: Source, path: Path) -> bytes:
    """The file, in which the table at this place has become the first entry of a list."""
    content = read_toml(source)
    entries = [value_at(content, path)]

    header = rf"(?m)^[ \t]*(\[ *{re.escape(key_of(path))} *\])"
    text = re.sub(header, r"[\1]", _text_of(source))
    if _holds(text, _meant(content, {path: entries}, source.name)):
        return text.encode()

    return changed(Source(source.name, changed(source, {path: None})), {path: entries})


def _text_of(source: Source) -> str:
    text = source.data.decode("utf-8-sig", "replace").replace("\r\n", "\n")

    return text if text.endswith("\n") else f"{text}\n"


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
        if rest:
            _remove(holder[name], rest)
        if not rest or (name == len(holder) - 1 and not holder[name]):
            del holder[name]
