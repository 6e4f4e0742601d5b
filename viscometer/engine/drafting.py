"""Changes to the text of a rig file, which keep its comments and its order."""

import tomllib
from collections.abc import Mapping, MutableMapping
from contextlib import suppress

import tomlkit
from tomlkit.exceptions import TOMLKitError

from viscometer.engine.form_fields import Path, key_of
from viscometer.problems import InputError, at_key
from viscometer.tables.documents import read_toml
from viscometer.tables.sources import Source


def changed(source: Source, changes: Mapping[Path, object]) -> bytes:
    """The file with these values in it. None removes a key."""
    if not changes:
        return source.data

    document = _document(source)
    for path, value in changes.items():
        try:
            if value is None:
                _remove(document, path)
            else:
                _put(document, path, value)
        except (TOMLKitError, TypeError, ValueError, LookupError, AttributeError):
            raise InputError(
                "the file has something else in this place.",
                "Mend it in a text editor.",
                at_key(key_of(path), source.name),
            ) from None

    return tomlkit.dumps(document).encode()


def _document(source: Source) -> tomlkit.TOMLDocument:
    """A file that is not strictly TOML, as with a word processor's quotes, is written anew."""
    content = read_toml(source)

    with suppress(ValueError, TOMLKitError):
        text = source.data.decode("utf-8-sig").replace("\r\n", "\n")
        if tomllib.loads(text) == content:
            return tomlkit.parse(text if text.endswith("\n") else f"{text}\n")

    return tomlkit.parse(tomlkit.dumps(content))


def _put(table: MutableMapping[str, object], path: Path, value: object) -> None:
    name, *rest = str(path[0]), *path[1:]
    if not rest:
        if isinstance(value, dict):
            inline = tomlkit.inline_table()
            inline.update(value)
            value = inline
        table[name] = value
        return

    is_list = isinstance(rest[0], int)
    if name not in table:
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
