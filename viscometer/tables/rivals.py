"""Unused columns that could give a quantity of the method, and would change the result.

Where the headers and cells settle which column is meant, that one is used. Otherwise the column
with the better known header stands, and there is no verdict until the user has chosen.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from viscometer.problems import InputError, Option, Remedy, listed
from viscometer.tables import units
from viscometer.tables.columns import Marks, read_column
from viscometer.tables.headers import NOTE, Column, Header, header_of, split_header
from viscometer.tables.numbers import clock_form, decimal_marks, entry_of
from viscometer.tables.table import Table
from viscometer.tables.units import Kind, listed_unit
from viscometer.uncertainty.dual import Array

# Reads the sheet with further names for its headers.
Read: TypeAlias = Callable[[Mapping[str, str]], Table]


def _any_word(words: str) -> re.Pattern[str]:
    """Match any of these words, where a digit or an underscore also ends a word."""
    return re.compile(rf"(?<![^\W\d_])({'|'.join(words.split())})(?![^\W\d_])", re.IGNORECASE)


_ROOM = _any_word(r"room\w* ambient amb lab laboratory raum\w* rt outside")
_BATH = _any_word(r"bath\w* bad\w* thermostat jacket")
_TIME_OF_DAY = re.compile(r"([01]?\d|2[0-3]):[0-5]\d(:[0-5]\d)?( ?[ap]\.?m\.?)?", re.IGNORECASE)

# Such a word says that a column is about something else, or was worked out from the readings.
_OF_A_NOTE = _any_word(
    r"notes? remarks? comments? nominal target set setpoint expected previous last typical "
    r"u unc\w* error err sd std stdev dev\w* diff difference spread range tol\w* resolution drift "
    r"limits? minimum maximum max lower upper spec\w*ion flash pour cloud boiling melting dew "
    r"storage wait\w* soak\w* equilibrat\w* warm\w* preheat\w* dry\w* rest clock day age "
    r"calc\w* computed predicted theor\w* type size model due date thermometer stopwatch ±"
)

_SAME_TEMPERATURE = 0.05  # K
_SAME_SHARE, _MOST_ROUNDING = 5e-4, 5e-3
_ALIKE = 5.0  # the factor within which a column could be a reading that its header does not name


@dataclass(frozen=True)
class OfTheRig:
    """Something that the rig gives, and that a sheet may state too under one of these `words`.

    `allowed` gives the values that a row may state, in the SI unit of `kind`, by the row's text in
    the column `by`. Those under "" hold for any other row.
    """

    what: str
    words: str
    kind: Kind
    allowed: Mapping[str, Sequence[float]]
    by: str = ""


@dataclass(frozen=True)
class Label:
    """A column of text, such as the tube, that chooses among things and so changes the result.

    Another column may give it if its header has one of the `words`, or if its cells are all among
    the `known` names. `identify` gives the one spelling of a name, and `usual` holds in blank rows.
    """

    column: str
    words: str
    identify: Callable[[str], str]
    known: Sequence[str] = ()
    usual: str = ""


def settled(read: Read) -> Table:
    """Read a sheet, and read it again if headers and cells show that another column is meant."""
    table = read({})

    return _without_clock(table, read) or _with_bath(table, read) or table


def _without_clock(table: Table, read: Read) -> Table | None:
    """Set a column Time aside if it holds times of day, and other columns hold the timings."""
    title = table.titles.get("time")
    if title is None or title in table.named:
        return None

    unit = split_header(title)[1]
    rivals = [each for each in _readings(table) if each.is_named and each.column == "time"]
    if (unit and not clock_form(unit)) or not (rivals or len(table.numbered("time")) > 1):
        return None
    if rivals and not any(_first_difference(table, each) is not None for each in rivals):
        return None

    try:
        other = read({title: NOTE})
    except InputError:
        return None

    timings = [f"'{other.titles[name]}'" for name in other.numbered("time") if name in other.titles]
    cells = set(other.remarks.get(title, ())) - {""}
    if not (timings and cells and all(map(_TIME_OF_DAY.fullmatch, cells))):
        return None

    other.warn(
        "rival-columns",
        f"'{title}' is taken for the time of day, and the timings are read from {listed(timings)}.",
        ("Confirm that with ", Option("columns", {title: NOTE}), "."),
        other.at(other.header_line, title),
    )

    return other


def _with_bath(table: Table, read: Read) -> Table | None:
    """Take the bath's temperature where the only other one is the room's."""
    kinds = (units.TEMPERATURE,)
    titles = [t for t in table.unread if listed_unit(split_header(t)[1], kinds)]
    rooms, baths = ([t for t in titles if words.search(t)] for words in (_ROOM, _BATH))
    is_given = set(table.numbered("temperature") + table.numbered("emf")) - table.defaults
    if is_given or not rooms or len(baths) != 1 or baths[0] in rooms:
        return None

    names = {baths[0]: header_of("temperature", split_header(baths[0])[1])}
    other = read(names | dict.fromkeys(rooms, NOTE))
    other.warn(
        "rival-columns",
        f"the temperature is read from '{baths[0]}', and '{rooms[0]}' is taken for the room's.",
        ("Confirm that with ", Option("columns", names), "."),
        other.at(other.header_line, rooms[0]),
    )

    return other


# Columns of numbers that could be readings.


@dataclass(frozen=True, eq=False)
class _Reading:
    """An unused column, read as if it were the used `column`. It `is_named` so by its header."""

    title: str
    column: str
    unit: str
    values: Array
    rounding: float
    is_named: bool


def _unused(table: Table) -> list[str]:
    """List the headers of the remarks that are not plainly notes."""
    taken = {*table.named, *table.identity_columns.values()}

    return [title for title in table.remarks if title not in taken and not _is_note(title)]


def _is_note(title: str) -> bool:
    """Min alone may be minutes, but before a unit or a word it is a minimum."""
    is_minimum = re.match(r"min\b.", title, re.IGNORECASE)

    return bool(is_minimum or _OF_A_NOTE.search(title) or _ROOM.search(title))


def _parts(table: Table, column: str) -> list[str]:
    found = table.vocabulary.find(column)

    return table.numbered(column) if found and found[1].repeats else [column]


def _used(table: Table) -> dict[str, Column]:
    """Give the readings that the table has. Repeats of one reading count as one."""
    found = filter(None, map(table.vocabulary.find, table.numbers))

    return {
        column.name if column.repeats else name: column
        for name, column in found
        if column.reading and not column.lenient
    }


def _readings(table: Table) -> Iterator[_Reading]:
    """Read each unused column as every used one that it could stand for."""
    used = _used(table)

    for title in (title for title in _unused(table) if title in table.unread):
        for name, column in used.items():
            is_named, own = _names(title, column), table.units[_parts(table, name)[0]]
            unit = _unit_in(title, table.remarks[title], column.kinds)
            if unit is None and is_named and not split_header(title)[1]:
                # Single digits under a header such as Bath or Timing only number those things.
                unit = own.text if any(len(c) > 1 for c in table.remarks[title][:100]) else None
            if unit is None or not (read := _in_si(table.remarks[title], unit, (own.kind,))):
                continue

            reading = _Reading(title, name, unit, *read, is_named)
            if is_named or _is_unit(title, column.kinds) or _is_alike(table, reading):
                yield reading


def _names(title: str, column: Column) -> bool:
    """Say whether a header has a word for the column. Without a unit, it may have no other word."""
    name, unit = split_header(title)
    words = re.findall(r"[^\W\d_]+", name.casefold())
    known = {column.name.replace("_", ""), *column.everyday, *column.symbols}
    if column.name == "temperature" and _BATH.search(name):
        return bool(unit) or len(words) == 1 or bool(known.intersection(words))

    longer = {word for word in words if len(word) > 1 and unit}

    return "".join(words) in known or bool(known & longer)


def _is_unit(title: str, kinds: tuple[Kind, ...]) -> bool:
    """Say whether a header is only a unit. A single letter is more likely a symbol."""
    return (len(title) > 1 or title == "s") and bool(listed_unit(_as_unit(title), kinds))


def _as_unit(word: str) -> str:
    return {"seconds": "s", "minutes": "min"}.get(word.casefold(), word)


def _unit_in(title: str, cells: Sequence[str], kinds: tuple[Kind, ...]) -> str | None:
    """Find a unit of these kinds in a header's brackets, in its last word, or in the first cell."""
    name, unit = split_header(title)
    if unit:
        is_clock = units.TIME in kinds and clock_form(unit)
        return unit if is_clock or listed_unit(_as_unit(unit), kinds) else None

    *others, last = re.split(r"[\s_]+", name)
    entry = entry_of(next(filter(None, cells)))
    places = (entry.unit if entry else "", last if others or _is_unit(last, kinds) else "")

    return next((_as_unit(u) for u in places if u and listed_unit(_as_unit(u), kinds)), None)


def _in_si(cells: Sequence[str], unit: str, kinds: tuple[Kind, ...]) -> tuple[Array, float] | None:
    """Read cells in SI units, if any is a number, and give half a unit of their last place."""
    header = Header("", "", _as_unit(unit), Column("", kinds))
    try:
        column = read_column(header, cells, Marks(decimal_marks(cells)))
    except InputError:
        return None
    if column is None or np.isnan(column.values).all():
        return None

    decimals = (len(match[1]) for cell in cells[:100] if (match := re.search(r"[.,](\d+)", cell)))

    return column.values, 0.5 * 10.0 ** -max(decimals, default=0) * column.unit.factor


def _mean(table: Table, column: str) -> Array:
    parts = np.column_stack([table.numbers[name] for name in _parts(table, column)])
    count = np.isfinite(parts).sum(axis=1)

    return np.asarray(np.nansum(parts, axis=1) / np.where(count, count, np.nan))


def _is_alike(table: Table, reading: _Reading) -> bool:
    used, other = np.abs(_mean(table, reading.column)), np.abs(reading.values)

    return bool(np.any((other < _ALIKE * used) & (used < _ALIKE * other)))


def _differ(stated: Array, used: Array | float, rounding: float) -> Array:
    """Mark the values that differ by more than their rounding. A blank agrees with anything."""
    size = np.abs(used)
    tolerance = np.clip(rounding, _SAME_SHARE * size, _MOST_ROUNDING * size)

    return np.asarray(np.abs(stated - used) > tolerance * (1 + 1e-9))


def _first_difference(table: Table, reading: _Reading) -> int | None:
    used, parts = _mean(table, reading.column), _parts(table, reading.column)

    if table.units[parts[0]].kind == units.TEMPERATURE:
        differs = np.abs(reading.values - used) > _SAME_TEMPERATURE * (1 + 1e-9)
    else:
        differs = _differ(reading.values, used, reading.rounding)
    differs |= np.isnan(used).all() & np.isfinite(reading.values)

    return int(differs.argmax()) if differs.any() else None


def doubt_readings(table: Table) -> None:
    """Warn of each unused column that could be a reading, and agrees with none."""
    by_title: dict[str, list[_Reading]] = {}
    for reading in _readings(table):
        by_title.setdefault(reading.title, []).append(reading)

    for readings in by_title.values():
        likely = [each for each in readings if each.is_named] or readings
        rows = [_first_difference(table, each) for each in likely]
        open_ones = [
            (each, row)
            for each, row in zip(likely, rows, strict=True)
            if row is not None and not _is_chosen(table, _parts(table, each.column))
        ]
        if open_ones and None not in rows:
            _doubt_reading(table, *open_ones[0])


def _is_chosen(table: Table, columns: Sequence[str]) -> bool:
    return any(table.titles.get(name) in table.named for name in columns)


def _doubt_reading(table: Table, reading: _Reading, row: int) -> None:
    title, name, parts = reading.title, reading.column, _parts(table, reading.column)
    used, words = table.units[parts[0]], name.replace("_", " ")
    remedy = _choices(table, title, header_of(name, reading.unit), parts)

    if name == "time" and used.factor == 60 and _is_unit(title, (units.TIME,)):
        remedy = ("If they are minutes and seconds, join them in one cell, as 5:12.4. ", *remedy)

    table.doubt(
        f"'{title}' could also be the {words}, and it differs from {_source(table, parts)}, which "
        f"is used ({table.remarks[title][row]} against {used.show(_mean(table, name)[row])} in "
        f"{table.name_lines([int(table.lines[row])])}).",
        remedy,
        title,
        f"The record gives two values for the {words}.",
    )


def _source(table: Table, columns: Sequence[str]) -> str:
    titles = [f"'{table.titles[name]}'" for name in columns if name in table.titles]

    return listed(titles) if titles else "the one given for all rows"


def _choices(
    table: Table, title: str, name: str, columns: Sequence[str]
) -> tuple[str | Option, ...]:
    aside = {table.titles[each]: NOTE for each in columns if each in table.titles}

    return (
        *("To keep it so, add ", Option("columns", {title: NOTE})),
        *(". To use that column, add ", Option("columns", {title: name, **aside}), "."),
    )


# Columns, and lines above the table, that name another tube or give another constant.

_STATEMENT = re.compile(r"(.{1,80}?)\s*(?:[:=]\s*|,\s+|\s(?=\d))(.+)")
_FILLERS = "used actual the of no nr number id serial s n ref name code which test glass"
_PARTS = "tube capillary viscometer disk disc inner internal inside local calibration cal"
_CORRECT = "Correct the sheet, or use the rig file that it belongs to."


def _statements(table: Table) -> Iterator[tuple[str, list[str], bool]]:
    """Yield each unused header with its cells, and say whether it heads a column or a line."""
    for title in _unused(table):
        yield title, table.remarks[title], True

    for match in filter(None, map(_STATEMENT.fullmatch, table.notes[:200])):
        if not (_is_note(match[1]) or table.vocabulary.understand(match[1]).is_mapped):
            yield match[1], [match[2]], False


def _is_headed(title: str, words: str, beside: str = "") -> bool:
    """Say whether a header consists of one of these words, and of words that add nothing."""
    rest = set(re.findall(r"[^\W\d_]+", split_header(title)[0].casefold()))

    return bool(rest & set(words.split())) and rest <= set(f"{words} {_FILLERS} {beside}".split())


def doubt_label(table: Table, label: Label) -> None:
    """Warn of each unused column that names another tube, or another gas, than the one used."""
    used = table.texts.get(label.column) or [label.usual] * len(table)
    known = {label.identify(name) for name in label.known}
    customer = f"The record leaves open which {label.column} was used."

    # With one tube in the rig, an everyday header is not held against it, but only warned of.
    is_overruled = label.usual and label.column in table.everyday
    if is_overruled and {label.identify(text) for text in set(used) if text} - known:
        table.withheld_from_all.append(customer)
    if _is_chosen(table, [label.column]):
        return

    for title, cells, is_column in _statements(table):
        could_name = bool(known) and is_column and title not in table.unread
        has_names = could_name and all(label.identify(c) in known for c in set(cells) if c)
        is_headed = _is_headed(title, label.words) and not _has_unit(title)
        if not (has_names or is_headed):
            continue

        pairs = zip(cells if is_column else cells * len(table), used, strict=True)
        for stated, own in ((a, b or label.usual) for a, b in dict.fromkeys(pairs)):
            if stated.strip("-–") and own and not _mentions(stated, own, label):
                remedy: Remedy = _choices(table, title, label.column, [label.column])
                table.doubt(
                    f"'{title}' names '{stated}', but the {label.column} '{own}' is used.",
                    remedy if is_column else _CORRECT,
                    title if is_column else None,
                    customer,
                )
                break


def _has_unit(title: str) -> bool:
    unit = split_header(title)[1]

    return bool(unit and listed_unit(unit, units.KINDS))


def _mentions(text: str, name: str, label: Label) -> bool:
    """Say whether a text such as "Ubbelohde no. 12" holds the name."""
    words = [text, *re.split(r"[\s,;()#]+", text)[:20]]

    return label.identify(name) in map(label.identify, filter(None, words))


def doubt_constant(table: Table, constant: OfTheRig) -> None:
    """Warn of each unused column that gives a constant of the rig another value."""
    for title, cells, is_column in _statements(table):
        if not _is_headed(title, constant.words, _PARTS):
            continue

        # A bare number agrees if it does so in any usual unit.
        unit = _unit_in(title, cells, (constant.kind,))
        is_bare = unit is None and not split_header(title)[1] and len(title) > 1
        tried = [unit] if unit else units.usual_units((constant.kind,)) * is_bare
        read = [found for each in tried if (found := _in_si(cells, each, (constant.kind,)))]
        if not read:
            continue

        differs = np.all([_from_rig(table, constant, *each) for each in read], axis=0)
        if differs.any():
            naming = (" If it is only a note, add ", Option("columns", {title: NOTE}), ".")
            table.doubt(
                f"'{title}' gives {cells[int(differs.argmax()) * is_column]}, but the rig file has "
                f"another {constant.what}, and that is used.",
                (_CORRECT, *naming) if is_column else _CORRECT,
                None,
                f"The record and the equipment's file differ on the {constant.what}.",
            )


def _from_rig(table: Table, constant: OfTheRig, values: Array, rounding: float) -> Array:
    """Mark the rows whose value is none of those that the rig has for them."""
    keys = np.array(table.texts.get(constant.by) or [""] * len(table))
    values, differs = np.broadcast_to(values, len(table)), np.zeros(len(table), dtype=bool)

    for key in np.unique(keys).tolist():
        rows = keys == key
        if allowed := constant.allowed.get(key, constant.allowed.get("")):
            differs[rows] = np.all([_differ(values[rows], x, rounding) for x in allowed], axis=0)

    return differs
