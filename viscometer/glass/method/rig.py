"""The rig file of glass viscometers: a register of tubes, and what is known of the samples."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from viscometer.engine.rig_file import Limits, RigFile, Traceable, Words
from viscometer.problems import InputError, RigKey, at_key
from viscometer.tables import units
from viscometer.tables.documents import Section, default
from viscometer.tables.quantities import FromRecord, Spread, Stated, amount, gain, quantity, spread
from viscometer.tables.units import Kind

CONSTANT = Kind(
    "tube constant", "m^2/s^2", "mm^2/s^2", {"m2/s2": 1.0, "mm2/s2": 1e-6, "cst/s": 1e-6}
)
KINETIC_ENERGY = Kind("kinetic-energy coefficient", "m^2*s", "mm^2 s", {"m2s": 1.0, "mm2s": 1e-6})
_CONCENTRATIONS = {
    "kg/m3": 1.0,
    "g/l": 1.0,
    "mg/ml": 1.0,
    "g/dl": 10.0,
    "g/100ml": 10.0,
    "g/100cm3": 10.0,
    "g/ml": 1e3,
    "g/cm3": 1e3,
}
CONCENTRATION = Kind("concentration", "kg/m^3", "g/dL, g/L, mg/mL", _CONCENTRATIONS)
PER_CONCENTRATION = Kind(
    "volume per mass", "m^3/kg", "mL/g, dL/g", {**units.SPECIFIC_VOLUME.factors, "dl/g": 0.1}
)

Gravity = Annotated[Stated | None, quantity(units.ACCELERATION, (9.7, 9.9))]


class GlassTube(Traceable):
    """`gravity` is that at the place where the tube was calibrated.

    Without a `constant` or a `calibrant`, it serves only for dilution series.
    """

    serial: Annotated[Words, Field(min_length=1)]
    type: Literal["ubbelohde", "cannon-fenske", "ostwald"] | None = None
    constant: Annotated[Stated | FromRecord | None, quantity(CONSTANT, record="tube-constant")] = (
        None
    )
    calibrant: str = ""
    reference_viscosity: Annotated[Stated | None, gain()] = None
    kinetic_energy: Annotated[Stated | None, quantity(KINETIC_ENERGY, may_be_zero=True)] = None
    gravity: Gravity = None

    @model_validator(mode="after")
    def _check_constant(self) -> Self:
        if self.constant and self.calibrant:
            raise InputError("the tube has both a constant and a calibrant.", "Keep one.")
        if self.reference_viscosity and not self.calibrant:
            line = RigKey("calibrant", '"water"')
            raise InputError("the reference viscosity belongs to no liquid.", ("Add ", line, "."))
        if self.reference_viscosity and self.reference_viscosity.value != 1:
            line = RigKey("reference_viscosity", '{ u = "0.17 %" }')
            raise InputError(
                "the reference viscosity takes only an uncertainty.", ("Write ", line, ".")
            )
        if self.kinetic_energy and not (self.constant or self.calibrant):
            what = "the kinetic-energy term cannot be applied without the tube's constant."
            raise InputError(what, "Give the constant too. A rough value will do for a ratio.")
        if self.gravity and self.calibrant:
            raise InputError("a tube with a calibrant has no gravity of its own.", "Remove it.")

        return self


class MarkHouwink(Section):
    """[η] = K M^a, with M in g/mol."""

    K: Annotated[Stated, quantity(PER_CONCENTRATION)]
    a: Annotated[Stated, quantity(units.RATIO, (0.1, 2.0))]


class Sample(Section):
    temperature_coefficient: Annotated[
        Stated | None, quantity(units.PER_KELVIN, (0, 0.3), may_be_zero=True)
    ] = None
    mark_houwink: MarkHouwink | None = None


class GlassReadings(Section):
    """The uncertainty of one reading, by kind."""

    time: Annotated[Spread | None, spread(units.TIME)] = None
    temperature: Annotated[Spread | None, spread(units.TEMPERATURE)] = None
    density: Annotated[Spread | None, spread(units.DENSITY)] = None
    concentration: Annotated[Spread | None, spread(CONCENTRATION)] = None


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
        serials = [folded(tube.serial) for tube in self.tube]

        return serials.index(folded(serial)) + 1 if folded(serial) in serials else None

    def coefficient_key(self, sample: str) -> str | None:
        """The name of the input that holds a sample's temperature coefficient."""
        return self.sample_key(sample, "temperature_coefficient")

    def sample_key(self, sample: str, key: str) -> str | None:
        """The full name of one of a sample's keys, if the rig states it."""
        stated = (name for name, each in self.samples.items() if getattr(each, key))

        return next((f"samples.{n}.{key}" for n in stated if folded(n) == folded(sample)), None)


def folded(text: str) -> str:
    return " ".join(text.casefold().split())
