"""The forms that a quantity takes in a rig file or a record."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import overload

from pydantic import PlainValidator

from viscometer.problems import InputError, RigKey, choices, located
from viscometer.rigs.documents import check_keys
from viscometer.tables import units
from viscometer.tables.numbers import parse_quantity
from viscometer.tables.units import Kind, Unit
from viscometer.uncertainty.dual import Number, Plain, absolute
from viscometer.uncertainty.inputs import ANY_VALUE, HALF_WIDTHS, POSITIVE, Input

_SPREAD_KEYS = ["u", "limit", "distribution", "expanded", "k", "dof"]
_LARGEST = 1e30  # so that fourth powers stay finite
_RECORD = RigKey("record", '"file.toml"')

Bounds = tuple[float, float]


@dataclass(frozen=True)
class Spread:
    """A standard uncertainty: in the SI unit of `kind`, or without a kind a fraction."""

    u: float
    kind: Kind | None
    distribution: str = "normal"
    dof: float = math.inf

    @overload
    def of(self, value: Plain) -> Plain: ...
    @overload
    def of(self, value: Number) -> Number: ...
    def of(self, value: Number) -> Number:
        return self.u if self.kind else self.u * absolute(value)


EXACT = Spread(0.0, units.RATIO)


@dataclass(frozen=True)
class Stated:
    """A quantity whose value the file gives, in SI units."""

    value: float
    spread: Spread
    kind: Kind
    bounds: Bounds

    def as_input(self, name: str) -> Input:
        spread = self.spread
        u = float(spread.of(self.value))

        return Input(
            name, self.value, u, self.kind.si, spread.distribution, spread.dof, bounds=self.bounds
        )


@dataclass(frozen=True)
class FromRecord:
    """A quantity that comes from a calibration record of this kind."""

    reference: str
    kind: str


@dataclass(frozen=True, kw_only=True)
class QuantityParser(PlainValidator):
    """The parser of a key, which also tells a form to ask for a value, a spread or a record."""

    kinds: tuple[Kind, ...] = ()
    value: bool = True
    spread: bool = True
    record: bool = False


def quantity(
    kind: Kind, bounds: Bounds = POSITIVE, may_be_zero: bool = False, record: str | None = None
) -> QuantityParser:
    """A field that holds a `Stated`, or with the kind of a `record` also a `FromRecord`."""

    def parse(raw: object) -> Stated | FromRecord | None:
        return None if raw is None else parse_stated(raw, kind, bounds, may_be_zero, record)

    return QuantityParser(parse, kinds=(kind,), record=bool(record))


def named_record(kind: str) -> QuantityParser:
    """A field that can only name a record."""

    def parse(raw: object) -> FromRecord | None:
        if raw is None:
            return None
        if not isinstance(raw, dict) or len(raw) != 1 or not isinstance(raw.get("record"), str):
            raise InputError("a record is needed.", ("Name its file, as { ", _RECORD, " }."))

        return FromRecord(raw["record"], kind)

    return QuantityParser(parse, value=False, spread=False, record=True)


def spread(*kinds: Kind) -> QuantityParser:
    """A field that holds an uncertainty without a value."""
    return QuantityParser(
        lambda raw: None if raw is None else _parse_lone_spread(raw, kinds),
        kinds=kinds,
        value=False,
    )


def factor() -> QuantityParser:
    """A field that holds a relative uncertainty, which becomes a `Stated` factor of 1."""

    def parse(raw: object) -> Stated:
        relative = EXACT if raw is None else _parse_lone_spread(raw, (units.RATIO,))
        return Stated(1.0, relative, units.RATIO, POSITIVE)

    return QuantityParser(parse, value=False)


def amount(kind: Kind) -> QuantityParser:
    """A field that holds a threshold: exact, not negative, and for a temperature a difference."""
    return QuantityParser(
        lambda raw: None if raw is None else _size(raw, (kind,))[0], kinds=(kind,), spread=False
    )


def parse_stated(
    raw: object, kind: Kind, bounds: Bounds, may_be_zero: bool = False, record: str | None = None
) -> Stated | FromRecord:
    table = raw if isinstance(raw, dict) else {"value": raw}
    check_keys(table, ["value", *_SPREAD_KEYS, *(["record"] if record else [])])

    if record and "record" in table:
        if len(table) > 1 or not isinstance(table["record"], str):
            raise InputError("a record stands alone.", ("Write { ", _RECORD, " }."))
        return FromRecord(table["record"], record)

    if "value" not in table:
        raise InputError("the value is missing.", 'Write { value = "…", u = "…" }.')

    number, unit = _number(table["value"], (kind,))
    value = float(unit.to_si(number))
    _check_range(value, unit, bounds, may_be_zero)

    uncertainty = _parse_spread(table, (kind,)) if len(table) > 1 else EXACT
    if unit.text == "%" and uncertainty.kind is None:
        raise InputError(
            "with the value in %, an uncertainty in % could be absolute or relative.",
            "Write both as fractions, such as { value = 0.3, limit = 0.2 }.",
        )
    return Stated(value, uncertainty, kind, bounds)


def parse_offset(raw: object, kinds: tuple[Kind, ...]) -> Stated:
    """A difference of either sign, whose value is 0 unless it is given."""
    table = raw if isinstance(raw, dict) else {"value": raw}
    check_keys(table, ["value", *_SPREAD_KEYS])

    number, unit = _number(table["value"], kinds) if "value" in table else (0.0, None)
    wanted = (unit.kind,) if unit else kinds
    uncertainty = _parse_spread(table, wanted) if set(table) != {"value"} else EXACT

    if unit is None and uncertainty.kind is None:
        raise InputError(
            "the value is zero, so its uncertainty cannot be in %.",
            "Give the uncertainty with a unit.",
        )

    kind = unit.kind if unit else uncertainty.kind
    assert kind is not None

    return Stated(number * unit.factor if unit else 0.0, uncertainty, kind, ANY_VALUE)


def offset(kind: Kind) -> QuantityParser:
    return QuantityParser(
        lambda raw: None if raw is None else parse_offset(raw, (kind,)), kinds=(kind,)
    )


def gain() -> QuantityParser:
    """A field that holds a factor, whose value is 1 unless it is given."""

    def parse(raw: object) -> Stated | FromRecord | None:
        table = {"value": 1, **raw} if isinstance(raw, dict) else raw

        return None if raw is None else parse_stated(table, units.RATIO, POSITIVE)

    return QuantityParser(parse, kinds=(units.RATIO,))


def effect() -> QuantityParser:
    """A field that holds a factor on the result, or false for an effect that is set aside."""

    def parse(raw: object) -> Stated | None:
        if raw is False:
            return None
        if raw is True or raw == {}:
            raise InputError(
                "this does not say how large the effect is.",
                'Write { limit = "0.1 %" }, or { value = 1.004, u = "0.1 %" }, or false.',
            )

        table = {"value": 1, **raw} if isinstance(raw, dict) else {"value": raw}
        if not 0.5 <= parse_value(table["value"], units.RATIO) <= 2:
            raise InputError(
                f"{table['value']} is no factor on the result, which must be from 0.5 to 2.",
                'A result that is 0.4 % too low needs { value = 1.004, u = "0.1 %" }. For an '
                'uncertainty alone, write { limit = "0.4 %" }.',
            )

        stated = parse_stated(table, units.RATIO, POSITIVE)
        assert isinstance(stated, Stated)

        return stated

    return QuantityParser(parse, kinds=(units.RATIO,))


def parse_value(raw: object, kind: Kind) -> float:
    """An exact value of either sign."""
    number, unit = _number(raw, (kind,))

    return float(unit.to_si(number))


def _check_range(value: float, unit: Unit, bounds: Bounds, may_be_zero: bool) -> None:
    low, high = bounds
    if low <= value <= high and (abs(value) > 1 / _LARGEST or may_be_zero):
        return

    if high == math.inf:
        wanted = f"{unit.show(low)} or more" if may_be_zero else f"above {unit.show(low)}"
    else:
        wanted = f"from {unit.show(low)} to {unit.show(high)}"

    cause = "negative" if value < 0 <= low and not unit.offset else "out of range"
    raise InputError(f"{unit.show(value)} is {cause}: it must be {wanted}.", "Check the value.")


def _number(raw: object, kinds: tuple[Kind, ...]) -> tuple[float, Unit]:
    if isinstance(raw, bool) or not isinstance(raw, str | int | float):
        raise InputError(f"{raw!r} is no quantity.", 'Write a number, with any unit: "56.23 cm".')

    number, unit = parse_quantity(str(raw), *kinds)
    if abs(number * unit.factor) > _LARGEST:
        raise InputError(f"{raw} is too large.", "Check the value.")

    return number, unit


def _size(raw: object, kinds: tuple[Kind, ...]) -> tuple[float, Kind]:
    number, unit = _number(raw, kinds)
    if number < 0:
        raise InputError(f"{raw} is negative.", "Give its size.")

    return number * unit.factor, unit.kind


def _parse_lone_spread(raw: object, kinds: tuple[Kind, ...]) -> Spread:
    if not isinstance(raw, dict):
        raise InputError(
            "say what kind of uncertainty this is:",
            ("{ ", RigKey("u", f'"{raw}"'), " } or { ", RigKey("limit", f'"{raw}"'), " }."),
        )

    check_keys(raw, _SPREAD_KEYS)
    return _parse_spread(raw, kinds)


def _parse_spread(table: Mapping[str, object], kinds: tuple[Kind, ...]) -> Spread:
    forms = [key for key in ("u", "limit", "expanded") if key in table]
    if len(forms) != 1:
        raise InputError(
            "the uncertainty is unclear.", "Give exactly one of u, limit and expanded."
        )

    form = forms[0]
    distribution, divisor = _shape(form, table)
    given = table[form]
    is_relative = isinstance(given, str) and given.strip().endswith("%")

    with located(form):
        size, kind = _size(given, (units.RATIO,) if is_relative else kinds)

    dof = _at_least_one(table, "dof") if "dof" in table else math.inf
    return Spread(size / divisor, None if is_relative else kind, distribution, dof)


def _shape(form: str, table: Mapping[str, object]) -> tuple[str, float]:
    """Return the distribution, and the divisor that leads to a standard uncertainty."""
    if ("k" in table) != (form == "expanded"):
        raise InputError("expanded and k go together.", "Copy both from the certificate.")

    distribution = table.get("distribution", "rectangular" if form == "limit" else "normal")
    if form != "limit":
        if distribution != "normal":
            raise InputError("a distribution other than the normal one goes with limit.")
        return "normal", _at_least_one(table, "k") if "k" in table else 1.0

    if not isinstance(distribution, str) or distribution not in HALF_WIDTHS:
        remedy = choices(str(distribution), HALF_WIDTHS)
        raise InputError(f"a limit cannot have the distribution '{distribution}'.", remedy)

    return distribution, HALF_WIDTHS[distribution]


def _at_least_one(table: Mapping[str, object], key: str) -> float:
    number = table[key]
    most = 100 if key == "k" else math.inf
    if isinstance(number, bool) or not isinstance(number, int | float) or not 1 <= number <= most:
        raise InputError(f"{key} is {number!r}.", "It must be a number, 1 or more.")

    return math.inf if number == math.inf else float(min(number, _LARGEST))
