"""The entries `[[product]]` of a rig file: what a laboratory specifies for one kind of sample."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Self, TypeAlias

from pydantic import PlainValidator, model_validator

from viscometer.problems import InputError, Problem, at_key
from viscometer.rigs.description import LIMITS, MethodDescription
from viscometer.rigs.documents import Section
from viscometer.rigs.quantities import QuantityParser, Stated, amount, parse_stated, quantity
from viscometer.tables import units
from viscometer.tables.numbers import parse_quantity
from viscometer.tables.units import Kind, Unit
from viscometer.uncertainty.inputs import POSITIVE

REACH = 2.0 + 1e-9  # K, within which a row takes an entry. The excess allows for rounding.

_VISCOSITIES = (units.KINEMATIC_VISCOSITY, units.VISCOSITY)

# A liquid's β in a rig file: the share by which its viscosity falls with each kelvin
TemperatureCoefficient: TypeAlias = Annotated[
    Stated | None, quantity(units.PER_KELVIN, (0, 0.3), may_be_zero=True)
]


@dataclass(frozen=True)
class Specified:
    """A value of an entry, and its u, in SI units. It is no input of the model."""

    value: float
    u: float
    unit: Unit


def _specified(*kinds: Kind, is_exact: bool = True, may_be_zero: bool = False) -> QuantityParser:
    def parse(raw: object) -> Specified | None:
        if raw is None:
            return None
        if isinstance(raw, dict) and is_exact:
            raise InputError("this takes no uncertainty.", "Write only the value, with its unit.")

        text = raw.get("value") if isinstance(raw, dict) else raw
        if text is None:
            raise InputError("the value is missing.", 'Write { value = "…", u = "…" }.')

        unit = parse_quantity(str(text), *kinds)[1]
        stated = parse_stated(raw, unit.kind, POSITIVE, may_be_zero)
        assert isinstance(stated, Stated)

        return Specified(stated.value, float(stated.spread.of(stated.value)), unit)

    return QuantityParser(parse, kinds=kinds, spread=not is_exact)


def _name(raw: object) -> str:
    if isinstance(raw, bool) or not isinstance(raw, str | int) or not str(raw).strip():
        raise InputError("a product needs a name.", 'Write it like name = "VG 46".')

    return " ".join(str(raw).split())


def product_key(name: str) -> str:
    """Drop a name's case and spaces, so that VG46 and vg 46 are one product."""
    return "".join(name.casefold().split())


class Product(Section):
    """What holds for one product at one temperature."""

    name: Annotated[str, PlainValidator(_name)]
    temperature: Annotated[Specified, _specified(units.TEMPERATURE)]
    temperature_coefficient: TemperatureCoefficient = None
    lower_limit: Annotated[Specified | None, _specified(*_VISCOSITIES, may_be_zero=True)] = None
    upper_limit: Annotated[Specified | None, _specified(*_VISCOSITIES)] = None
    determinability: Annotated[float | None, amount(units.RATIO)] = None
    certified: Annotated[Specified | None, _specified(*_VISCOSITIES, is_exact=False)] = None
    required: bool = False

    @model_validator(mode="after")
    def _check_limits(self) -> Self:
        lower, upper = self.lower_limit, self.upper_limit
        if lower and upper and lower.unit.kind == upper.unit.kind and lower.value > upper.value:
            raise InputError("the lower limit is above the upper limit.", "Swap or correct them.")

        return self

    @property
    def kelvins(self) -> float:
        return self.temperature.value

    @property
    def shown_temperature(self) -> str:
        return self.temperature.unit.show(self.kelvins)


def check_entries(entries: Sequence[Product], method: MethodDescription) -> None:
    """Refuse the wrong kind of viscosity, and entries between which no row could choose."""
    wanted = method.measurand.unit.kind

    for number, entry in enumerate(entries, start=1):
        for key in (*LIMITS, "certified"):
            if (given := getattr(entry, key)) and given.unit.kind != wanted:
                raise InputError(
                    f"this is a {given.unit.kind.name}, and {method.name} gives a {wanted.name}.",
                    f"Give it in a unit such as {wanted.examples}.",
                    at_key(f"product.{number}.{key}"),
                )

    ordered = sorted((product_key(e.name), e.kelvins, n) for n, e in enumerate(entries))

    for (name, colder, first), (other, warmer, second) in pairwise(ordered):
        if name == other and warmer - colder <= REACH:
            raise InputError(
                f"'{entries[first].name}' has entries at {entries[first].shown_temperature} and "
                f"at {entries[second].shown_temperature}, and a row would be within 2 K of both.",
                "Keep one, or give them different names.",
                at_key(f"product.{max(first, second) + 1}.temperature"),
            )


def idle_coefficients(
    entries: Sequence[Product], method: MethodDescription, file: str
) -> Iterator[Problem]:
    for number, entry in enumerate(entries if method.phase == "gas" else (), start=1):
        if entry.temperature_coefficient:
            yield Problem(
                "unused-key",
                f"{method.name} corrects a gas by its own change with temperature.",
                "You can delete it.",
                at_key(f"product.{number}.temperature_coefficient", file),
            )
