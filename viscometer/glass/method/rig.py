"""The rig file of glass viscometers: a register of tubes, and what is known of the samples."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from viscometer.engine.rig_file import Limits, RigFile, Traceable, Words
from viscometer.problems import InputError, at_key
from viscometer.tables import units
from viscometer.tables.documents import Section, default
from viscometer.tables.quantities import FromRecord, Spread, Stated, amount, quantity, spread
from viscometer.tables.units import Kind

CONSTANT = Kind(
    "tube constant", "m^2/s^2", "mm^2/s^2", {"m2/s2": 1.0, "mm2/s2": 1e-6, "cst/s": 1e-6}
)
KINETIC_ENERGY = Kind("kinetic-energy coefficient", "m^2*s", "mm^2 s", {"m2s": 1.0, "mm2s": 1e-6})
PER_KELVIN = Kind(
    "temperature coefficient",
    "1/K",
    "%/K",
    {**units.EXPANSION.factors, **{f"%/{degree}": 0.01 for degree in ("k", "c", "degc")}},
)

Gravity = Annotated[Stated | None, quantity(units.ACCELERATION, (9.7, 9.9))]


class GlassTube(Traceable):
    """`gravity` is that at the place where the tube was calibrated."""

    serial: Annotated[Words, Field(min_length=1)]
    type: Literal["ubbelohde", "cannon-fenske", "ostwald"] | None = None
    constant: Annotated[Stated | FromRecord, quantity(CONSTANT, record="tube-constant")]
    kinetic_energy: Annotated[Stated | None, quantity(KINETIC_ENERGY, may_be_zero=True)] = None
    gravity: Gravity = None


class Sample(Section):
    temperature_coefficient: Annotated[Stated, quantity(PER_KELVIN, (0, 0.3), may_be_zero=True)]


class GlassReadings(Section):
    """The uncertainty of one reading, by kind."""

    time: Annotated[Spread | None, spread(units.TIME)] = None
    temperature: Annotated[Spread | None, spread(units.TEMPERATURE)] = None
    density: Annotated[Spread | None, spread(units.DENSITY)] = None


class GlassLimits(Limits):
    short_flow_time: Annotated[float, amount(units.TIME)] = default("200 s")
    determinability: Annotated[float | None, amount(units.RATIO)] = None
    far_from_nominal: Annotated[float, amount(units.TEMPERATURE)] = default("2 K")


class GlassRig(RigFile):
    gravity: Gravity = None
    tube: Annotated[list[GlassTube], Field(min_length=1)]
    samples: dict[str, Sample] = default({})
    readings: GlassReadings = default({})
    limits: GlassLimits = default({})

    @model_validator(mode="after")
    def _check_serials(self) -> Self:
        for number, tube in enumerate(self.tube, start=1):
            if self.number_of(tube.serial) != number:
                raise InputError(
                    f"'{tube.serial}' is there twice.", "Keep one.", at_key(f"tube.{number}.serial")
                )

        return self

    def number_of(self, serial: str) -> int | None:
        """The place of a tube in the register, from 1."""
        serials = [_folded(tube.serial) for tube in self.tube]

        return serials.index(_folded(serial)) + 1 if _folded(serial) in serials else None

    def coefficient_key(self, sample: str) -> str | None:
        """The name of the input that holds a sample's temperature coefficient."""
        names = (name for name in self.samples if _folded(name) == _folded(sample))

        return next((f"samples.{name}.temperature_coefficient" for name in names), None)


def _folded(text: str) -> str:
    return " ".join(text.casefold().split())
