"""What every rig file may hold, whatever its method."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from itertools import count, pairwise, takewhile
from typing import Annotated, ClassVar, Literal, Self, TypeAlias, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, PlainValidator, TypeAdapter, model_validator

from viscometer.problems import InputError, at_key, choices, located
from viscometer.rigs.description import MethodDescription
from viscometer.rigs.documents import Document, Section, default
from viscometer.rigs.products import Product
from viscometer.rigs.quantities import FromRecord, Stated, amount, effect, gain, parse_offset
from viscometer.tables import units
from viscometer.tables.headers import Column, Vocabulary
from viscometer.tables.numbers import parse_quantity
from viscometer.tables.table import Table
from viscometer.uncertainty.dual import Number, Values, scalar, value_of
from viscometer.uncertainty.inputs import Input, Inputs

DecisionRule: TypeAlias = Literal["simple", "guarded", "four-way"]

EntryT = TypeVar("EntryT")

PREFIX = "instruments."
IN_USE = ".entry"  # ends the name of the exact input that says which entry of a list serves a row


class Correlation(Section):
    """One correlation coefficient that a rig states between some of its input quantities."""

    inputs: Annotated[list[str], Field(min_length=2)]
    r: Annotated[float, Field(ge=-1, le=1)]


class Limits(Section):
    """The thresholds of the warnings, each under its warning's code."""

    far_from_reference: Annotated[float | None, amount(units.RATIO)] = None
    far_from_nominal: Annotated[float, amount(units.TEMPERATURE)] = default("10 K")

    renamed: ClassVar[Mapping[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _accept_codes(cls, data: object) -> object:
        if not isinstance(data, dict):
            return data

        return {cls.renamed.get(key, key.replace("-", "_")): value for key, value in data.items()}


def _as_text(raw: object) -> object:
    return str(raw) if isinstance(raw, int | float | date) else raw


def _as_date(raw: object) -> date | None:
    if raw is None or isinstance(raw, date):
        return raw.date() if isinstance(raw, datetime) else raw

    try:
        return date.fromisoformat(str(raw).strip())
    except ValueError:
        raise InputError(f"'{raw}' is no date.", "Write the year first, like 2027-03-31.") from None


Words = Annotated[str, BeforeValidator(_as_text)]
Day = Annotated[date | None, PlainValidator(_as_date)]


class Traceable(Section):
    """A piece of equipment, with the calibration certificate that gives it traceability."""

    serial: Words = ""
    certificate_number: Words = ""
    calibrated: Day = None
    due: Day = None

    @model_validator(mode="after")
    def _check_dates(self) -> Self:
        if self.calibrated and self.due and self.due < self.calibrated:
            raise InputError(
                f"due ({self.due}) is before calibrated ({self.calibrated}).", "Check both dates."
            )
        return self

    def as_json(self) -> dict[str, str | None]:
        return {key: str(getattr(self, key) or "") or None for key in Traceable.model_fields}


def check_history(entries: Sequence[Traceable], key: str) -> None:
    """Refuse a list in which a serial number and a date do not lead to just one entry."""
    seen: dict[str, list[date | None]] = {}
    are_named = any(entry.serial.strip() for entry in entries)

    for number, entry in enumerate(entries, start=1):
        where, day = at_key(f"{key}.{number}.serial"), entry.calibrated
        if are_named and not entry.serial.strip():
            raise InputError("the serial number is missing.", "Give each entry one.", where)

        days = seen.setdefault(_folded(entry.serial), [])
        name = f"'{entry.serial}'" if are_named else "the instrument"
        if days and None in (day, *days):
            remedy = "Keep one, or give each of its calibrations the date `calibrated`."
            raise InputError(f"{name} is there twice.", remedy, where)
        if day in days:
            raise InputError(
                f"{name} has two calibrations of {day}, so no date can choose between them.",
                "Keep the one that holds, or date the later one from its first day of use.",
                at_key(f"{key}.{number}.calibrated"),
            )

        days.append(day)


def history_of(entries: Sequence[Traceable], serial: str) -> list[int]:
    """Give the places in a list, from 1, of all the calibrations of one piece of equipment."""
    return [n for n, entry in enumerate(entries, 1) if _folded(entry.serial) == _folded(serial)]


def serials_of(entries: Sequence[Traceable]) -> list[str]:
    """List each serial number once, as its first entry spells it."""
    spelt: dict[str, str] = {}
    for entry in entries:
        spelt.setdefault(_folded(entry.serial), entry.serial)

    return list(spelt.values())


def serial_meant(entries: Sequence[Traceable], typed: str) -> str | None:
    """Find a serial number, also if a spreadsheet took it for a number: 1.0 for 1, or 7 for 007."""
    serials = serials_of(entries)
    same = [each for each in serials if _folded(each) == _folded(typed)]
    alike = same or [each for each in serials if _as_number(each) == _as_number(typed)]

    return alike[0] if len(alike) == 1 else None


def _as_number(serial: str) -> str:
    match = re.fullmatch(r"0*(\d+)(?:[.,](\d*?)0*)?", serial.strip())

    return f"{match[1]}.{match[2] or ''}" if match else serial


def _folded(serial: str) -> str:
    return " ".join(serial.casefold().split())


class Laboratory(Section):
    """The laboratory that issues the reports, with its rule for deciding on conformity."""

    name: str = ""
    address: str = ""
    contact: Words = ""
    decision_rule: DecisionRule | None = None


class CertifiedCorrection(Section):
    """One line of an instrument's certificate: what to add where it indicates `at`."""

    at: object
    correction: object


class Instrument(Traceable):
    """A measuring instrument, with the systematic errors that all its readings share.

    True = (indicated − zero) · factor, or (indicated + correction) · factor. The zero and the
    corrections are read later by `instrument_inputs`, because their unit depends on the method.
    """

    factor: Annotated[Stated | None, gain()] = None
    zero: object = None
    corrections: list[CertifiedCorrection] = default([])

    @model_validator(mode="after")
    def _check_corrections(self) -> Self:
        if self.corrections and self.zero is not None:
            raise InputError("the instrument has both a zero and corrections.", "Keep one.")
        return self


def _one_or_list(raw: object) -> Instrument | list[Instrument]:
    """Parse either form by itself, so that an error names only the file's own keys."""
    if isinstance(raw, list) and raw:
        return TypeAdapter(list[Instrument]).validate_python(raw)

    return Instrument.model_validate(raw)


Instruments = Annotated[Instrument | list[Instrument], PlainValidator(_one_or_list)]


class RigFile(Document):
    """The content of one rig file, as far as it is the same for all methods.

    A method adds its own keys, its own limits, and a key under `readings` for the Type B
    uncertainty of each kind of reading.
    """

    method: str
    laboratory: Laboratory = default({})
    readings: Section = default({})
    instruments: dict[str, Instruments] = default({})
    effects: dict[str, Annotated[Stated | None, effect()]] = default({})
    correlation: list[Correlation] = default([])
    product: list[Product] = default([])
    limits: Limits = default({})
    columns: dict[str, str] = default({})
    defaults: dict[str, Words] = default({})


def entries_of(section: Section, prefix: str = "") -> Iterator[tuple[str, object]]:
    """Give every value and every table of a file, under its dotted key."""
    for name, value in section:
        inner = {prefix + name: value}
        if isinstance(value, list | dict):
            items = value.items() if isinstance(value, dict) else enumerate(value, start=1)
            inner = {
                key: entry
                for k, item in items
                for key, entry in keyed(f"{prefix}{name}.{k}", item).items()
                if isinstance(entry, Section)
            }

        for key, item in inner.items():
            yield key, item
            if isinstance(item, Section):
                yield from entries_of(item, f"{key}.")


def keyed(key: str, stated: EntryT | list[EntryT]) -> dict[str, EntryT]:
    """Give a table, or each table of a list, its key. One that stands alone needs no number."""
    entries = stated if isinstance(stated, list) else [stated]
    if len(entries) == 1:
        return {key: entries[0]}

    return {f"{key}.{number}": entry for number, entry in enumerate(entries, start=1)}


def quantities_of(section: Section) -> Iterator[tuple[str, Stated | FromRecord]]:
    for key, value in entries_of(section):
        if isinstance(value, FromRecord):
            yield key.removesuffix(".record"), value
        elif isinstance(value, Stated):
            yield key, value


# The errors of an instrument, which all its readings share: a factor, and a zero or corrections.


def instrument_inputs(settings: RigFile, method: MethodDescription) -> Inputs:
    """Read the instruments' zeros and corrections, whose units depend on the method's columns."""
    members = []

    for name, stated in settings.instruments.items():
        with located(at_key(PREFIX + name)):
            kinds = column_of(name, method).kinds
        if isinstance(stated, list):
            check_history(stated, PREFIX + name)

        for key, instrument in keyed(PREFIX + name, stated).items():
            if instrument.corrections:
                members += _correction_inputs(f"{key}.corrections", instrument.corrections, kinds)
            with located(at_key(f"{key}.zero")):
                if instrument.zero is not None:
                    members.append(parse_offset(instrument.zero, kinds).as_input(f"{key}.zero"))

    return Inputs(tuple(members))


def _correction_inputs(
    key: str, lines: Sequence[CertifiedCorrection], kinds: tuple[units.Kind, ...]
) -> list[Input]:
    """Make a certificate's points exact inputs, and their fully correlated errors one input.

    That has the largest of their uncertainties, and each point takes its own share of it.
    """
    points: dict[float, Input] = {}

    for number, line in enumerate(lines, start=1):
        with located(at_key(f"{key}.{number}.at")):
            indicated, unit = parse_quantity(str(line.at), *kinds)
            at, kinds = float(f"{unit.to_si(indicated):.13g}"), (unit.kind,)
            if at in points:
                raise InputError(f"there are two corrections at {line.at}.", "Keep one.")
        with located(at_key(f"{key}.{number}.correction")):
            points[at] = parse_offset(line.correction, kinds).as_input(key)

    error = max(points.values(), key=lambda point: float(point.u))
    members = [replace(error, value=0.0, dof=min(float(each.dof) for each in points.values()))]

    for number, (at, point) in enumerate(sorted(points.items()), start=1):
        members += [
            Input(f"{key}.{number}.at", at, unit=error.unit),
            Input(f"{key}.{number}.correction", point.value, unit=error.unit),
            Input(f"{key}.{number}.share", point.u / error.u if error.u else 0.0),
        ]

    return members


def column_of(key: str, method: MethodDescription) -> Column:
    """Find the column that an instrument reads. `key` is a kind of reading, or a column's name."""
    name, column = Vocabulary(method.columns).find(key) or (None, Column(key))
    if name == key and column.reading and (column.numbered or key == column.name):
        return column

    for column in method.columns:
        if column.reading == key:
            return column

    names = (name for c in method.columns if c.reading for name in (c.reading, c.name))
    raise InputError("there is no such reading.", choices(key, dict.fromkeys(names)))


def unstated_input(name: str, method: MethodDescription, sheet: Table) -> Input | None:
    """Make a factor or a zero that the rig does not state, at the value that changes nothing."""
    key, _, part = name.removeprefix(PREFIX).rpartition(".")
    if not name.startswith(PREFIX) or part not in ("factor", "zero"):
        return None

    key = re.sub(r"\.\d+$", "", key)
    with located(name):
        kinds = [sheet.units[c].kind for c in sheet.numbers if key in _keys(c, sheet.vocabulary)]
        kind = (*kinds, *column_of(key, method).kinds)[0]

    return Input(name, 1.0) if part == "factor" else Input(name, 0.0, unit=kind.si)


def as_true(values: Values, vocabulary: Vocabulary) -> Values:
    """Correct each reading for its instrument: true = (indicated − zero) · factor."""
    if not any(name.startswith(PREFIX) for name in values):
        return values

    return {name: _true(name, x, values, vocabulary) for name, x in values.items()}


def check_units(sheet: Table, constants: Inputs, rig: str) -> None:
    """Refuse a zero in the wrong kind of unit, such as millimetres for a reading in pascals."""
    offsets = [each for each in constants if each.name.endswith((".zero", ".corrections"))]

    for column, unit in sheet.units.items():
        key = instrument_of(column, constants.values(), sheet.vocabulary)

        for offset in (each for each in offsets if each.name.startswith(f"{key}.")):
            if offset.unit != unit.kind.si and unit.kind != units.RATIO:
                raise InputError(
                    f"{sheet.name} gives {column} as a {unit.kind.name}.",
                    f"State the {offset.name.rpartition('.')[2]} in the same kind of unit.",
                    at_key(offset.name, rig),
                )


def is_read(key: str, sheet: Table) -> bool:
    """Tell whether the sheet has readings of the instrument with a key like `instruments.dp`."""
    return bool(columns_read(key, sheet))


def columns_read(key: str, sheet: Table) -> list[str]:
    return [c for c in sheet.numbers if key.removeprefix(PREFIX) in _keys(c, sheet.vocabulary)]


def _keys(name: str, vocabulary: Vocabulary) -> list[str]:
    """List the keys under which a reading's instrument may stand, its own column's first."""
    found = vocabulary.find(name)

    return [name, found[1].reading] if found and found[0] == name and found[1].reading else []


def instrument_of(name: str, values: Values, vocabulary: Vocabulary) -> str | None:
    keys = (PREFIX + key for key in _keys(name, vocabulary))

    return next((k for k in keys if any(each.startswith(f"{k}.") for each in values)), None)


def zero_scale(name: str, key: str, vocabulary: Vocabulary) -> float:
    """Give the size in a column of an offset that is stated for its whole kind of reading."""
    found = vocabulary.find(name)

    return found[1].scale if found and key == f"{PREFIX}{found[1].reading}" else 1.0


def certified_points(key: str, values: Values) -> list[float]:
    """List the indications at which an instrument has corrections, in rising order."""
    names = (f"{key}.corrections.{number}.at" for number in count(1))

    return [scalar(values[name]) for name in takewhile(values.__contains__, names)]


def _true(name: str, x: Number, values: Values, vocabulary: Vocabulary) -> Number:
    key = None if "." in name else instrument_of(name, values, vocabulary)
    if key is None:
        return x

    scale = zero_scale(name, key, vocabulary)
    if not any(re.match(rf"{re.escape(key)}\.(\d|entry)", each) for each in values):
        return _corrected(x, key, scale, values)

    in_use = np.asarray(value_of(values.get(key + IN_USE, 0.0)))
    if in_use.ndim == 0 and not in_use:
        raise InputError(
            f"the rig has several entries of [[{key}]], and nothing says which read this {name}.",
            "For a record, give its date as `calibrated`, and name the instrument under "
            "[defaults]. Otherwise use a copy of the rig with one entry.",
        )

    return sum(
        _corrected(x, f"{key}.{number:.0f}", scale, values) * (1.0 * (in_use == number))
        for number in np.unique(in_use).tolist()
    )


def _corrected(x: Number, key: str, scale: float, values: Values) -> Number:
    if f"{key}.corrections" in values:
        x = x + scale * _correction(x / scale, key, values)

    return (x - scale * values.get(f"{key}.zero", 0.0)) * values.get(f"{key}.factor", 1.0)


def _correction(x: Number, key: str, values: Values) -> Number:
    """Join a certificate's points by straight lines. Beyond its ends, the nearest point holds."""
    error, indicated = values[f"{key}.corrections"], np.asarray(value_of(x))

    def of_point(number: int) -> Number:
        point = f"{key}.corrections.{number}"

        return values[f"{point}.correction"] + values[f"{point}.share"] * error

    found = of_point(1)

    for number, (low, high) in enumerate(pairwise(certified_points(key, values)), start=1):
        is_within, is_above = (indicated >= low) & (indicated < high), indicated >= high
        way = (x - low) / (high - low) * (1.0 * is_within) + 1.0 * is_above
        found = found + (of_point(number + 1) - of_point(number)) * way

    return found
