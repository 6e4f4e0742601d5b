"""The message for a table that lacks columns, with the options that would supply them."""

from collections.abc import Mapping, Sequence

from viscometer.problems import InputError, Option
from viscometer.tables.grid import column_letters
from viscometer.tables.headers import Vocabulary, header_of, split_header
from viscometer.tables.units import listed_unit


class Lacking(InputError):
    """A table lacks these `columns`, of which the `constants` could be given once."""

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
