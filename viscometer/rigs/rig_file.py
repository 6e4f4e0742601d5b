"""What every rig file may hold, whatever its method."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from typing import Annotated, ClassVar, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from viscometer.problems import InputError, at_key, choices, located
from viscometer.rigs.description import MethodDescription
from viscometer.rigs.documents import Document, Section, default
from viscometer.rigs.quantities import FromRecord, Stated, amount, effect, gain, parse_offset
from viscometer.tables import units
from viscometer.tables.headers import Column, Vocabulary
from viscometer.tables.table import Table
from viscometer.uncertainty.dual import Number, Values
from viscometer.uncertainty.inputs import Input, Inputs

DecisionRule: TypeAlias = Literal["simple", "guarded", "four-way"]

PREFIX = "instruments."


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


class Laboratory(Section):
    """The laboratory that issues the reports, with its rule for deciding on conformity."""

    name: str = ""
    address: str = ""
    contact: Words = ""
    decision_rule: DecisionRule | None = None


class Instrument(Traceable):
    """A measuring instrument, with the systematic errors that all its readings share.

    True = (indicated − zero) · factor. The zero is read later by `instrument_inputs`, because its
    unit depends on the method's columns.
    """

    factor: Annotated[Stated | None, gain()] = None
    zero: object = None


class RigFile(Document):
    """The content of one rig file, as far as it is the same for all methods.

    A method adds its own keys, its own limits, and a key under `readings` for the Type B
    uncertainty of each kind of reading.
    """

    method: str
    laboratory: Laboratory = default({})
    readings: Section = default({})
    instruments: dict[str, Instrument] = default({})
    effects: dict[str, Annotated[Stated | None, effect()]] = default({})
    correlation: list[Correlation] = default([])
    limits: Limits = default({})
    columns: dict[str, str] = default({})
    defaults: dict[str, Words] = default({})


def entries_of(section: Section, prefix: str = "") -> Iterator[tuple[str, object]]:
    """Give every value and every table of a file, under its dotted key."""
    for name, value in section:
        inner = {prefix + name: value}
        if isinstance(value, list | dict):
            items = value.items() if isinstance(value, dict) else enumerate(value, start=1)
            inner = {f"{prefix}{name}.{k}": item for k, item in items if isinstance(item, Section)}

        for key, item in inner.items():
            yield key, item
            if isinstance(item, Section):
                yield from entries_of(item, f"{key}.")


def quantities_of(section: Section) -> Iterator[tuple[str, Stated | FromRecord]]:
    for key, value in entries_of(section):
        if isinstance(value, FromRecord):
            yield key.removesuffix(".record"), value
        elif isinstance(value, Stated):
            yield key, value


# The errors of an instrument, which all its readings share: a factor and a zero.


def instrument_inputs(settings: RigFile, method: MethodDescription) -> Inputs:
    """Read the instruments' zeros, whose units depend on the method's columns."""
    zeros = []

    for key, instrument in settings.instruments.items():
        with located(at_key(f"{PREFIX}{key}")):
            kinds = column_of(key, method).kinds
        with located(at_key(f"{PREFIX}{key}.zero")):
            if instrument.zero is not None:
                zeros.append(parse_offset(instrument.zero, kinds).as_input(f"{PREFIX}{key}.zero"))

    return Inputs(tuple(zeros))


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
    members = constants.by_name()

    for column, unit in sheet.units.items():
        zero = members.get(f"{instrument_of(column, constants.values(), sheet.vocabulary)}.zero")
        if zero and zero.unit != unit.kind.si and unit.kind != units.RATIO:
            raise InputError(
                f"{sheet.name} gives {column} as a {unit.kind.name}.",
                "State the zero in the same kind of unit.",
                at_key(zero.name, rig),
            )


def is_read(key: str, sheet: Table) -> bool:
    """Tell whether the sheet has readings of the instrument with a key like `instruments.dp`."""
    return any(key.removeprefix(PREFIX) in _keys(c, sheet.vocabulary) for c in sheet.numbers)


def _keys(name: str, vocabulary: Vocabulary) -> list[str]:
    """List the keys under which a reading's instrument may stand, its own column's first."""
    found = vocabulary.find(name)

    return [name, found[1].reading] if found and found[0] == name and found[1].reading else []


def instrument_of(name: str, values: Values, vocabulary: Vocabulary) -> str | None:
    keys = (PREFIX + key for key in _keys(name, vocabulary))

    return next((k for k in keys if f"{k}.factor" in values or f"{k}.zero" in values), None)


def _true(name: str, x: Number, values: Values, vocabulary: Vocabulary) -> Number:
    key = None if "." in name else instrument_of(name, values, vocabulary)
    if key is None:
        return x

    found = vocabulary.find(name)
    scale = found[1].scale if found and key == f"{PREFIX}{found[1].reading}" else 1.0

    return (x - scale * values.get(f"{key}.zero", 0.0)) * values.get(f"{key}.factor", 1.0)
