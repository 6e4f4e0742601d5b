"""Limits as specifications write them, such as `≤ 50.6`, `41.4 - 50.6` or `46 ± 10 %`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from viscometer.problems import InputError
from viscometer.tables.cells import Cell, Row, Unreadable, text_of
from viscometer.tables.headers import Column, Header, spelt_as
from viscometer.tables.numbers import entry_of, is_number, parse_column, tidy
from viscometer.tables.units import KINEMATIC_VISCOSITY, VISCOSITY, Kind, listed_unit

LOWER, UPPER = LIMITS = ("lower_limit", "upper_limit")

_HOW_TO_WRITE = {
    (LOWER,): "Write it like 41.4 or min 41.4, or leave it blank.",
    (UPPER,): "Write it like 50.6 or max 50.6, or leave it blank.",
    LIMITS: "Write it like 41.4 - 50.6, 46 ± 10 %, min 41.4 or max 50.6, or leave it blank.",
}

_WORDS = {
    LOWER: r"min(?:imum)?\.?|at least|not? less than|nlt",
    UPPER: r"max(?:imum)?\.?|at most|not? more than|nmt|up to",
}
_SIGNS = {LOWER: r">=?|=>|[≥≧⩾]", UPPER: r"<=?|=<|[≤≦⩽]"}
_ONE_SIDED = {
    side: re.compile(
        rf"(?:{_SIGNS[side]}|{words}):?\s*([\d.,].*)|(.+?)\s*\(?(?:{words})\)?", re.I | re.S
    )
    for side, words in _WORDS.items()
}
_TO = re.compile(r"\s*(?:[-—~…]|\.{2,3}|to)\s*(?=\d)", re.I)
_AND = re.compile(r"\s*(?:[,;/]|and)?\s+|[;/]", re.I)
_NO_LIMIT = re.compile(r"[-—]+|n\.a\.?|no limit", re.I)
_LONGEST = 100  # characters

_BARE = {LOWER: ("min", "minimum"), UPPER: ("max", "maximum")}
_SPECIFIED = ("spec", "specification", "limit", "viscosity", "visc", "kv")


def columns_of_limits(kind: Kind) -> tuple[Column, ...]:
    """Describe the two columns of one limit each, and the column that holds both."""

    def one_sided(name: str, end: str, *others: str) -> Column:
        pairs = [(word, noun) for word in (*_BARE[name], end) for noun in _SPECIFIED]
        headers = [text for word, noun in pairs for text in (word + noun, noun + word)]
        headers += [*_BARE[name], f"{end}speclimit", f"{end}specificationlimit", *others]

        return Column(name, (kind,), symbols=tuple(headers), limits=(name,))

    ranges = ("limit", "spec", "specification", "speclimits", "specrange", "minmax")

    return (
        one_sided(LOWER, "lower", "lsl", "lowlimit"),
        one_sided(UPPER, "upper", "usl", "highlimit"),
        Column("limits", (kind,), everyday=ranges, limits=LIMITS),
    )


def as_limits(found: Sequence[tuple[Header, Row]], columns: Sequence[Column]) -> list[Header]:
    """Take headers such as `USL` for limits where their units leave that open.

    Each header comes with its first cells. A limit that is passed over would let a result pass on
    the other one alone. `Min` or `Max` could mean much else, so it counts only beside another.
    """
    given = {side for header, _ in found if header.column for side in header.column.limits}
    meant = {
        at: column
        for at, (header, cells) in enumerate(found)
        for column in columns
        if column.limits and not (header.column or header.is_mapped or given >= {*column.limits})
        if _may_head(header, column, bool(given)) or _is_borne_out(header, cells, column)
    }

    if len(meant) == 1 and not given:
        ((at, column),) = meant.items()
        if _is_bare(found[at][0]) and not _is_borne_out(*found[at], column):
            meant = {}

    return [
        _as(meant[at], header) if at in meant else header for at, (header, _) in enumerate(found)
    ]


def as_limit_above(header: Header, value: Cell, columns: Sequence[Column]) -> Header:
    """Take the label of a value above the table for a limit's, as `as_limits` takes a header."""
    (label,) = as_limits([(header, [value])], columns)

    return label


def _as(column: Column, header: Header) -> Header:
    return replace(header, name=column.name, column=column)


def _may_head(header: Header, column: Column, has_other_limit: bool) -> bool:
    """Say whether a header names one limit, and its unit does not show it to be another's."""
    if not _is_among(header.name, column.symbols):
        return False

    suits = not header.unit or listed_unit(header.unit, (VISCOSITY, KINEMATIC_VISCOSITY))

    return bool(suits) or (has_other_limit and not _is_bare(header))


def _is_borne_out(header: Header, cells: Row, column: Column) -> bool:
    """Say whether a header such as `Spec` stands over limits whose unit suits."""
    if not _is_among(header.name, (*column.symbols, *column.everyday)):
        return False

    stated = (each for cell in cells for each in _stated(tidy(text_of(cell)), column).values())
    units = (entry.unit or header.unit for each in stated if (entry := entry_of(each)))

    return any(listed_unit(unit, column.kinds) for unit in units if unit)


def _is_bare(header: Header) -> bool:
    return _is_among(header.name, (*_BARE[LOWER], *_BARE[UPPER]))


def _is_among(name: str, known: Sequence[str]) -> bool:
    return spelt_as(name, known) in known


def sides_of(cell: Cell, column: Column) -> dict[str, Cell]:
    """Split a cell into the quantity of each limit that it states. A ± stands on both sides."""
    sides = column.limits
    if len(sides) == 1 and is_number(cell):
        return {sides[0]: cell}
    if isinstance(cell, Unreadable):
        raise InputError(cell.reason, cell.remedy)

    text = tidy(text_of(cell))
    if _NO_LIMIT.fullmatch(text) or not (is_number(text) or parse_column([text], set()).faults):
        return {}

    found = _stated(text, column)
    if not found:
        raise InputError(f"'{text[:60]}' cannot be read as a limit.", _HOW_TO_WRITE[sides])
    if not found.keys() <= set(sides):
        what = f"'{text}' states {'a lower' if UPPER in sides else 'an upper'} limit."
        raise InputError(what, _HOW_TO_WRITE[sides])

    return found


def _stated(text: str, column: Column) -> dict[str, Cell]:
    if len(text) > _LONGEST:
        return {}

    kinds = column.kinds
    entry = entry_of(text)
    if entry and entry.u and (not entry.unit or listed_unit(entry.unit, kinds)):
        return dict.fromkeys(LIMITS, text)
    if _is_quantity(text, kinds):
        return {column.limits[0]: text} if len(column.limits) == 1 else {}
    if found := _signed(text, kinds):
        return dict(found)

    for cut in _TO.finditer(text):
        ends = text[: cut.start()], text[cut.end() :]
        if all(_is_quantity(end, kinds) for end in ends):
            return _in_one_unit(dict(zip(LIMITS, ends, strict=True)))

    for cut in _AND.finditer(text):
        both = _signed(text[: cut.start()], kinds) | _signed(text[cut.end() :], kinds)
        if len(both) == len(LIMITS):
            return _in_one_unit(both)

    return {}


def _is_quantity(text: str, kinds: tuple[Kind, ...]) -> bool:
    entry = entry_of(text)

    return bool(entry and not entry.u and (not entry.unit or listed_unit(entry.unit, kinds)))


def _signed(text: str, kinds: tuple[Kind, ...]) -> dict[str, str]:
    """Read one limit whose sign or word says which it is."""
    matches = ((side, pattern.fullmatch(text.strip())) for side, pattern in _ONE_SIDED.items())

    return {side: m[1] or m[2] for side, m in matches if m and _is_quantity(m[1] or m[2], kinds)}


def _in_one_unit(ends: Mapping[str, str]) -> dict[str, Cell]:
    """Let a unit that is written once hold for both ends."""
    unit = max(entry.unit for end in ends.values() if (entry := entry_of(end)))

    return {side: f"{end} {unit}".strip() if is_number(end) else end for side, end in ends.items()}
