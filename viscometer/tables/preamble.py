"""The lines above a table's header: identity, settings, constants and notes."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import date

from viscometer.problems import InputError, Place, Problem, Where, as_place, choices, located
from viscometer.tables.cells import Cell, CellRange, Grid, Row, Unreadable, place_in, text_of
from viscometer.tables.headers import Header, Vocabulary
from viscometer.tables.limits import as_limit_above
from viscometer.tables.numbers import entry_of, is_number

# Who measured what and when, as the lines above a table say it.

IDENTITY = ("report", "customer", "sample", "purity", "operator", "date")


# Rows that differ in one of these are of different samples, whatever their names.
PARTING = ("lab_number", "report", "customer")

# What only a test report needs. Everywhere else, such a line is one of the sheet's notes.
PARTICULARS = (
    *("contact", "description", "condition", "received", "issued"),
    *("place", "procedure", "departures", "supplied", "replaces"),
    *("specification", "sampled", "approved"),
)

# What kind of sample a row is of. It names entries of the rig, and is no secret of one job.
PRODUCT = "product"

_FURTHER = (*PARTICULARS, PRODUCT)

_LABEL, _ANY_LABEL = (
    re.compile(rf"({'|'.join(keys)})(?:[ _](?:no\.?|number))?\s*(?:[:=]\s*(.*))?", re.I | re.DOTALL)
    for keys in (IDENTITY, IDENTITY + _FURTHER)
)
_EVERYDAY_INSTRUMENTS = {"thermometer": "temperature", "stopwatch": "time"}
_SERIAL = re.compile(r"(\w+?)(_serial)?(?:_(?:no|nr|number|id))?")
_TIME_OF_DAY = re.compile(r"[T ,]+\d{1,2}:\d\d.*")
_MONTHS = "january february march april may june july august september october november december"


def identity_in(row: Row, delimiter: str | None) -> Iterator[tuple[str, str]]:
    """Read `operator: day shift`, or a label with its text in the next cell."""
    cells = [text for cell in row[:100] if (text := text_of(cell).lstrip("# "))]

    # A particular does not cut a line of identity short, as in "customer: Acme, contact: Lee".
    yield from _labelled(cells, _LABEL, delimiter)
    yield from (each for each in _labelled(cells, _ANY_LABEL, delimiter) if each[0] in _FURTHER)


def _labelled(
    cells: list[str], label: re.Pattern[str], delimiter: str | None
) -> Iterator[tuple[str, str]]:
    labels = {at: match for at, cell in enumerate(cells) if (match := label.fullmatch(cell))}

    for at, match in labels.items():
        end = min((other for other in labels if other > at), default=len(cells))
        following = cells[at + 1 : end]

        # An unquoted comma cuts "Acme, Inc." in two, and "99,9 %" too.
        if match[2] and delimiter == ",":
            whole = ", ".join([match[2], *following])
            yield match[1].casefold(), re.sub(r"(?<=\d), (?=\d+ ?%)", ",", whole)
        elif match[2] or following:
            yield match[1].casefold(), match[2] or following[0]


def states_identity(note: str) -> bool:
    match = _LABEL.fullmatch(note)

    return bool(match and match[2])


def readings_of_date(text: str) -> list[date]:
    """The days that a text may mean, the earliest first: 03/04/2026 is one of two."""
    return sorted(set(_days_by_order(text).values()))


def readings_of_dates(texts: Iterable[str]) -> dict[str, list[date]]:
    """Do the same for a column, in which 13/04/2026 shows that 03/04/2026 is in April too."""
    found = {text: _days_by_order(text) for text in dict.fromkeys(texts)}
    in_figures = (days for text, days in found.items() if re.match(r"\d\d?\D\d", text) and days)
    usual = {"dmy", "mdy", "ymd"}.intersection(*in_figures)

    return {
        text: sorted({days[order] for order in days.keys() & usual or days})
        for text, days in found.items()
    }


def _days_by_order(text: str) -> dict[str, date]:
    """Read a date in each order of its year, month and day that gives one."""
    words = re.findall(r"[a-z]{3,}|\d+", _TIME_OF_DAY.sub("", text[:100]).casefold())
    if len(words) == 1 and re.fullmatch(r"\d{8}", words[0]):
        words = [words[0][:4], words[0][4:6], words[0][6:]]
    if len(words) != 3:
        return {}

    first, second, third = words
    orders = {"dmy": (third, second, first), "mdy": (third, first, second)}
    if len(first) == 4 and first.isdigit():
        orders = {"ymd": (first, second, third)}
    elif len(third) == 2 and second.isdigit():
        orders["ymd"] = first, second, third

    found = {}
    for order, (year, month, day) in orders.items():
        with suppress(ValueError, OverflowError):
            found[order] = date(_year(year), _month(month), int(day))

    return found


def _year(word: str) -> int:
    if len(word) not in (2, 4):
        raise ValueError(word)

    return int(word) + (0 if len(word) == 4 else 2000 if int(word) < 69 else 1900)


def _month(word: str) -> int:
    names = enumerate(_MONTHS.split(), start=1)

    return next((number for number, name in names if name.startswith(word)), None) or int(word)


# The lines above a header: settings, columns that are the same in every row, and notes.

SETTINGS = ("rig", "decimal")


@dataclass(frozen=True)
class Constant:
    """A value that is given once for all rows, with its `place` and the `text` of its line."""

    header: Header
    cell: Cell
    place: Place
    text: str = ""


@dataclass(eq=False)
class Preamble:
    """The lines above a table's header, sorted into settings, constants and notes.

    `notes` holds the text of every line that is no setting, those of the constants included.
    """

    settings: dict[str, str] = field(default_factory=dict)
    constants: dict[str, Constant] = field(default_factory=dict)
    notes: list[str | Constant] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    identity: dict[str, str] = field(default_factory=dict)


def joined(row: Row, delimiter: str | None) -> str:
    """Rejoin a line of prose that the delimiter may have cut into cells."""
    cells = [text for cell in row if (text := text_of(cell))]

    return (", " if delimiter == "," else " ").join(cells).lstrip("# ")


def read_preamble(
    name: str,
    grid: Grid,
    header_line: int,
    vocabulary: Vocabulary,
    cells: CellRange | None = None,
    tables: Sequence[CellRange] = (),
) -> Preamble:
    """A constant may be stated again after another of the sheet's `tables`."""
    preamble = Preamble()
    stated: set[str] = set()
    named: set[str] = set()

    for row, line in zip(grid.rows, grid.lines, strict=True):
        if line >= header_line:
            break
        if line in grid.struck_lines:
            continue

        place, note = place_in(name, line), joined(row, grid.delimiter)
        if any(
            table.has_line(line) and (table.last_line or line) < header_line for table in tables
        ):
            stated.clear()
            named.clear()
            preamble.notes.append(note)
            continue

        # Tables that stand side by side may each have their own constants.
        if cells and states_something(cells.part_of(row), vocabulary):
            row = cells.part_of(row)

        serials = _serials_in(row, grid.delimiter, vocabulary)
        for key, text in (*identity_in(row, grid.delimiter), *serials):
            earlier = [preamble.identity[key]] if key in named else []
            preamble.identity[key] = "; ".join(dict.fromkeys([*earlier, text]))
            named.add(key)

        with located(place):
            key, value = _with_sign(*key_and_value(row, grid.delimiter), vocabulary)
            _take(preamble, Constant(_label(key, value, vocabulary), value, place, note), stated)

    return preamble


def key_and_value(row: Row, delimiter: str | None) -> tuple[str, Cell]:
    """Split `# key: value`, or a label and a value that stand in cells of their own."""
    cells = [c for c in row if isinstance(c, Unreadable) or text_of(c).strip("#")]
    if not cells:
        return "", ""

    first = text_of(cells[0]).lstrip("# ")
    key, *rest = re.split(r"\s*[:=]\s*", first, maxsplit=1)
    values: list[Cell] = [*filter(None, rest), *cells[1:]]

    if len(values) == 1 or (values and isinstance(values[0], Unreadable)):
        return key, values[0]

    # An unquoted decimal comma cuts '75,4 cmHg' in two.
    texts = [text_of(value) for value in values]
    is_cut = delimiter == "," and len(texts) > 1 and is_number(texts[0]) and texts[1][:1].isdigit()

    return key, f"{texts[0]},{' '.join(texts[1:])}" if is_cut else " ".join(texts)


def _label(key: str, value: Cell, vocabulary: Vocabulary) -> Header:
    entry = entry_of(value)
    header = vocabulary.understand_label(key, entry.unit if entry else "")

    return as_limit_above(header, value, vocabulary.columns)


def _with_sign(key: str, value: Cell, vocabulary: Vocabulary) -> tuple[str, Cell]:
    """Move the sign of a line such as `upper limit ≤ 50.6 cSt` from its label to its value."""
    label, *signed = re.split(r"(?=[<>≤≥])", key, maxsplit=1)
    limit = " ".join([*signed, text_of(value)]).strip()
    column = _label(label, limit, vocabulary).column if signed else None

    return (label, limit) if column and column.limits else (key, value)


def states_something(row: Row, vocabulary: Vocabulary) -> bool:
    """Say whether a row is a setting, or gives a column's one value."""
    key, value = key_and_value(row, None)
    header = _label(key, value, vocabulary)

    if header.name.casefold() in SETTINGS:
        return value != ""

    return _is_value(header, value) and (bool(header.kinds) or len(row) - row.count("") < 3)


def is_identity(key: str, vocabulary: Vocabulary) -> bool:
    """A method may have a column of such a name, as glass viscometers have `sample`."""
    is_known = key.strip().casefold() in IDENTITY + _FURTHER or serial_key(key, vocabulary)

    return bool(is_known) and not vocabulary.find(key)


def serial_key(label: str, vocabulary: Vocabulary) -> str | None:
    """Give the key, such as `temperature_serial`, of a label that chooses an instrument."""
    match = _SERIAL.fullmatch("_".join(re.split(r"[\s_]+", label.casefold().strip(" ."))))
    if not match or not (match[2] or match[1] in _EVERYDAY_INSTRUMENTS):
        return None

    name = _EVERYDAY_INSTRUMENTS.get(match[1], match[1])
    found = vocabulary.find(name)
    is_column = found and found[0] == name and found[1].reading
    is_kind = any(column.reading == name for column in vocabulary.columns)

    return f"{name}_serial" if is_column or is_kind else None


def _serials_in(row: Row, delimiter: str | None, vocabulary: Vocabulary) -> list[tuple[str, str]]:
    label, value = key_and_value(row, delimiter)
    key = serial_key(label, vocabulary)

    return [(key, text_of(value))] if key and text_of(value) else []


def outside_constant(
    key: str, value: str | float, place: Where, vocabulary: Vocabulary
) -> Constant:
    """A constant from outside the sheet. Unlike a line above the header, it cannot be a note."""
    header = vocabulary.understand(key)

    with located(place):
        if header.column is None:
            known = [*(column.name for column in vocabulary.columns), *SETTINGS]
            known += [*IDENTITY, *_FURTHER]
            raise InputError(f"there is no column '{key}'.", choices(key, dict.fromkeys(known)))

        if not isinstance(value, str) and header.kinds and not header.unit:
            header = replace(header, unit=header.kinds[0].si)
        if not _is_value(header, value):
            unit = f", with a unit such as {header.kinds[0].examples}" if header.kinds else ""
            raise InputError(f"'{value}' is no {header.name}.", f"Give its value{unit}.")

    return Constant(header, value, as_place(place))


def _is_value(header: Header, value: Cell) -> bool:
    if header.column is None or not text_of(value):
        return False

    return not header.kinds or bool(header.column.limits) or entry_of(value) is not None


def _take(preamble: Preamble, line: Constant, stated: set[str]) -> None:
    header, text = line.header, text_of(line.cell)
    key = header.name.casefold()

    if isinstance(line.cell, Unreadable) and header.column:
        raise InputError(line.cell.reason, line.cell.remedy, header.name)

    if text and key in SETTINGS:
        if key in stated and preamble.settings[key] != text:
            raise InputError(f"'{key}' is given twice above the header.", "Keep one.")
        preamble.settings[key] = text
        stated.add(key)
    elif _is_value(header, line.cell):
        if header.name in stated:
            raise InputError(f"{header.name} is given twice above the header.", "Keep one.")
        preamble.constants[header.name] = line
        preamble.notes.append(line)
        stated.add(header.name)
    elif line.text:
        preamble.notes.append(line.text)
        if text and header.column:
            what = f"'{text}' is no {header.name}, so the line is kept as a note."
            place = replace(line.place, column=header.name)
            preamble.warnings.append(Problem("unknown-column", what, where=place))
