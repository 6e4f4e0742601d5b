"""The message for a table that lacks columns, with the options that would supply them."""

from collections.abc import Mapping, Sequence

from viscometer.problems import InputError, listed, option
from viscometer.tables.grid import column_letters
from viscometer.tables.headers import Vocabulary, header_of, split_header
from viscometer.tables.units import listed_unit


class Lacking(InputError):
    """A table lacks these `columns`, of which the `constants` could be given once."""

    columns: tuple[str, ...] = ()
    constants: tuple[str, ...] = ()


def name_columns(columns: Sequence[str]) -> str:
    return f"the column{'s' * (len(columns) > 1)} {listed(columns)}"


def how_to_supply(
    columns: Sequence[str],
    constants: Sequence[str],
    vocabulary: Vocabulary,
    unread: Mapping[str, int],
    headers: list[str],
) -> str:
    """`unread` are the table's columns of numbers among the `headers` that were not understood."""
    sentences = []
    if headers:
        quoted = ", ".join(f"'{header}'" for header in headers[:12])
        sentences.append(f"These headers were not understood: {quoted}.")

    matched = _matches(columns, vocabulary, unread) if "columns" in vocabulary.options else {}
    others = {
        title: "NAME" if split_header(title)[1] else "NAME [UNIT]"
        for title in list(unread)[:6]
        if title not in matched
    }
    rest = [name for name in columns if name not in map(_name_in, matched.values())]

    if matched:
        sentences.append(f"If that is what these columns hold, add {option('columns', matched)}.")
    if rest and others and "columns" in vocabulary.options:
        own = {_key(title, unread): proper for title, proper in others.items()}
        sentences.append(f"Name a column of your own like this: {option('columns', own)}.")
    if values := {name: _placeholder(name, vocabulary) for name in rest if name in constants}:
        sentences.append(
            f"Fill in what is the same in every row, and add: {option('constants', values)}"
        )

    if len(sentences) == bool(headers):
        sentences.append("Add what is missing as a column, with its unit in the header.")

    return " ".join(sentences)


def _name_in(proper: str) -> str:
    return split_header(proper)[0]


def _key(title: str, unread: Mapping[str, int]) -> str:
    """A header, or its position where it could not be typed."""
    is_typable = title.isprintable() and not set(title) & set("\"'$`\\!")

    return title if is_typable else f"column {column_letters(unread[title])}"


def _matches(
    columns: Sequence[str], vocabulary: Vocabulary, unread: Mapping[str, int]
) -> dict[str, str]:
    """Headers whose unit suits one of the missing columns, and no other."""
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
    """Never a made-up value, which would give a plausible wrong result if it were pasted."""
    found = vocabulary.find(name)
    if not found or not found[1].kinds:
        return "NAME"

    kind = found[1].kinds[0]

    return f"NUMBER {kind.examples.partition(',')[0] if kind.si else ''}".strip()
