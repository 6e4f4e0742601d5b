"""The keys that all records of weighings share, and a liquid's density from a density bottle."""

from importlib import resources
from typing import Annotated, Self

from pydantic import model_validator

from viscometer.fluids.liquids import WATER_RANGE, water_density
from viscometer.problems import InputError, RigKey, at_key
from viscometer.reduction.traceability import unstated
from viscometer.rigs.documents import default, validate
from viscometer.rigs.quantities import Stated, quantity
from viscometer.rigs.records import (
    Record,
    RecordContext,
    RecordFile,
    RecordKind,
    implausible,
    stated_inputs,
)
from viscometer.tables import units
from viscometer.uncertainty.dual import Number, Values, scalar

Mass = Annotated[Stated, quantity(units.MASS)]
AirDensity = Annotated[Stated, quantity(units.DENSITY, (0, 2), may_be_zero=True)]
WaterTemperature = Annotated[Stated, quantity(units.TEMPERATURE, WATER_RANGE)]

_WORDS = {
    "empty": "mass of the empty bottle",
    "with_water": "mass of the bottle with water",
    "with_liquid": "mass of the bottle with the liquid",
    "temperature": "temperature of the bottle",
    "air_density": "density of the air at the weighing",
}
_WITH_U = RigKey("with_liquid", '{ value = "… g", u = "… g" }')


def bottle_density(
    empty: Number, with_water: Number, with_liquid: Number, temperature: Number, air_density: Number
) -> Number:
    """The density of a liquid that fills the same bottle as water did, at one temperature.

    See Asrani (1969), appendix 9.6.
    """
    ratio = (with_liquid - empty) / (with_water - empty)

    return ratio * (water_density(temperature) - air_density) + air_density


class BottleFile(RecordFile):
    """The keys of a density bottle's record: three weighings at one temperature."""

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
                    "the full bottle weighs no more than the empty one.", "Check both.", at_key(key)
                )
        return self


def load_bottle(request: RecordContext) -> Record:
    settings = validate(BottleFile, request.content, request.source)

    def density(x: Values) -> Number:
        return bottle_density(
            x["empty"], x["with_water"], x["with_liquid"], x["temperature"], x["air_density"]
        )

    inputs = stated_inputs(settings)
    found = scalar(density(inputs.values()))
    is_usual = 600 < found < 3000 or 13400 < found < 13700
    doubt = f"{found:.5g} kg/m³ is unlike a manometer's liquid. Check the three masses."

    water = settings.with_water.value - settings.empty.value
    odd_size = (
        f"the bottle holds {1e3 * water:.4g} g of water, which is unlike a density bottle. Check "
        "the units of the masses."
    )

    return Record(
        kind=settings.kind,
        source=request.source,
        words=_WORDS,
        title=settings.name or "Manometer liquid",
        inputs=inputs,
        warnings=(
            *implausible(request.source, not is_usual, doubt),
            *implausible(request.source, is_usual and not 2e-4 < water < 2, odd_size),
            *unstated(request.source, inputs, "the density", _WITH_U),
        ),
        feed=lambda own, rig: density(own),
        units={"density": "kg/m^3", "temperature": "K"},
        results=lambda own: {"density": density(own), "temperature": own["temperature"]},
    )


BOTTLE = RecordKind(
    name="density-bottle",
    title="A liquid's density, with a density bottle",
    rank=5,
    schema=BottleFile,
    words=_WORDS,
    load=load_bottle,
    template=resources.files(__package__) / "density-bottle.toml",
)
