"""What every rig file may hold, whatever its method."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from typing import Annotated, ClassVar, Literal, Self, TypeAlias

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from viscometer.problems import InputError
from viscometer.tables import units
from viscometer.tables.documents import Document, Section, default
from viscometer.tables.quantities import FromRecord, Stated, amount, effect, gain

DecisionRule: TypeAlias = Literal["simple", "guarded", "four-way"]


class Correlation(Section):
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


def as_text(raw: object) -> object:
    return str(raw) if isinstance(raw, int | float | date) else raw


def _as_date(raw: object) -> date | None:
    if raw is None or isinstance(raw, date):
        return raw.date() if isinstance(raw, datetime) else raw

    try:
        return date.fromisoformat(str(raw).strip())
    except ValueError:
        raise InputError(f"'{raw}' is no date.", "Write the year first, like 2027-03-31.") from None


Words = Annotated[str, BeforeValidator(as_text)]
Day = Annotated[date | None, PlainValidator(_as_date)]


class Traceable(Section):
    """A piece of equipment, with the papers that trace it to a standard."""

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


class Laboratory(Section):
    name: str = ""
    address: str = ""
    contact: Words = ""
    decision_rule: DecisionRule | None = None


class Instrument(Traceable):
    """True = (indicated − zero) · factor. The engine reads the zero, whose unit it knows."""

    factor: Annotated[Stated | None, gain()] = None
    zero: object = None


class RigFile(Document):
    """A method adds its own keys, its own limits, and a key under `readings` for each kind."""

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
    """Every value and every table of a file, under its dotted key."""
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
