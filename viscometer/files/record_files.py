"""The keys of each kind of calibration record, and the columns of its tables."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from viscometer.files import units
from viscometer.files.documents import Document, Section, default
from viscometer.files.headers import Column, Vocabulary
from viscometer.files.quantities import Spread, Stated, factor, parse_value, quantity, spread
from viscometer.fluids.liquids import MERCURY_RANGE, WATER_RANGE
from viscometer.problems import InputError

PELLET_SURVEY = Vocabulary(
    tuple(
        Column(name, (units.LENGTH,))
        for name in ("position", "equivalent_length", "length", "meniscus_1", "meniscus_2")
    )
)
COMPARISON = Vocabulary((Column("standard", (units.EMF,)),), others=units.EMF)
CERTIFICATE = Vocabulary(
    (
        Column("temperature", (units.TEMPERATURE,)),
        Column("deviation", (units.EMF,)),
        Column("u", (units.TEMPERATURE,)),
    )
)
REFERENCE_GAS = Vocabulary(
    (
        Column("gas"),
        Column("temperature", (units.TEMPERATURE,)),
        Column("pressure", (units.PRESSURE,)),
        Column("period", (units.TIME,)),
        Column("decrement", (units.RATIO,)),
        Column("log_decrement", (units.RATIO,)),
        Column("density", (units.DENSITY,)),
        Column("viscosity", (units.VISCOSITY,)),
    )
)


def _stretch(raw: Any) -> tuple[float, float] | None:
    if raw is None:
        return None
    if not isinstance(raw, list) or len(raw) != 2:
        raise InputError('give the two ends, as kept = ["28 cm", "69.4 cm"].')

    start, end = sorted(parse_value(position, units.LENGTH) for position in raw)
    if start == end:
        raise InputError("the two ends are the same. Give the ends of the piece that is kept.")

    return start, end


ThermocoupleType = Annotated[
    Literal["T", "K", "J", "E", "N"],
    BeforeValidator(lambda raw: raw.strip().upper() if isinstance(raw, str) else raw),
]
Mass = Annotated[Stated, quantity(units.MASS)]
AirDensity = Annotated[Stated, quantity(units.DENSITY, (0, 2), may_be_zero=True)]
WaterTemperature = Annotated[Stated, quantity(units.TEMPERATURE, WATER_RANGE)]


class RecordFile(Document):
    kind: str


class Thread(Section):
    mass: Mass
    length: Annotated[Stated, quantity(units.LENGTH)]
    temperature: Annotated[Stated, quantity(units.TEMPERATURE, MERCURY_RANGE)]


class Pellet(Section):
    readings: str
    kept: Annotated[tuple[float, float] | None, PlainValidator(_stretch)] = None
    length: Annotated[Spread | None, spread(units.LENGTH)] = None


class BoreFile(RecordFile):
    method: Literal["gravimetric", "fisher"] = "gravimetric"
    thread: Thread
    pellet: Pellet | None = None
    air_density: AirDensity = default("0 kg/m^3")

    @model_validator(mode="after")
    def _check_survey(self) -> Self:
        if self.method == "fisher" and self.pellet is None:
            raise InputError("pellet: Fisher's diameter needs a [pellet] survey. Add it.")
        return self


class Pipette(Section):
    water_mass: Mass
    temperature: WaterTemperature


class FlowmeterFile(RecordFile):
    deliveries: Annotated[int, Field(ge=1, le=10**6)]
    indicated: Annotated[Stated, quantity(units.VOLUME)]
    pipette: Pipette
    air_density: AirDensity = default("0 kg/m^3")


class BottleFile(RecordFile):
    empty: Annotated[Stated, quantity(units.MASS, may_be_zero=True)]
    with_water: Mass
    with_liquid: Mass
    temperature: WaterTemperature
    air_density: AirDensity = default("0 kg/m^3")

    @model_validator(mode="after")
    def _check_fillings(self) -> Self:
        for key in ("with_water", "with_liquid"):
            if getattr(self, key).value <= self.empty.value:
                raise InputError(
                    f"{key}: the full bottle weighs no more than the empty one. Check both."
                )
        return self


class Ruling(Section):
    """A decision on one reading. `row` counts the rows of readings from 1."""

    channel: str
    row: Annotated[int, Field(ge=1)]
    reason: Annotated[str, Field(min_length=1)]


class ThermocoupleFile(RecordFile):
    type: ThermocoupleType
    readings: str
    certificate: str
    degree: Annotated[int, Field(ge=0, le=6)] = 1
    exclude: list[Ruling] = default([])
    keep: list[Ruling] = default([])


class EdgeFile(RecordFile):
    readings: str
    reference_viscosity: Annotated[Stated, factor()] = default(None)
    degree: Annotated[int, Field(ge=0, le=6)] | None = None
