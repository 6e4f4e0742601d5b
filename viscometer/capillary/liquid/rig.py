"""The rig file of a tube through which a liquid is driven."""

from typing import Annotated, Self

from pydantic import model_validator

from viscometer.capillary.method.rig import Ends, Glass, TubeLimits, TubeRig, require_ends
from viscometer.problems import InputError, at_key
from viscometer.tables import units
from viscometer.tables.documents import Section, default
from viscometer.tables.quantities import Spread, Stated, amount, quantity, spread


class SampleProperties(Section):
    density: Annotated[Stated | None, quantity(units.DENSITY)] = None
    temperature_coefficient: Annotated[
        Stated | None, quantity(units.PER_KELVIN, (0, 0.3), may_be_zero=True)
    ] = None


class LiquidReadings(Section):
    """The uncertainty of one reading, by kind."""

    head: Annotated[Spread | None, spread(units.LENGTH)] = None
    dp: Annotated[Spread | None, spread(units.PRESSURE)] = None
    volume: Annotated[Spread | None, spread(units.VOLUME)] = None
    mass: Annotated[Spread | None, spread(units.MASS)] = None
    time: Annotated[Spread | None, spread(units.TIME)] = None
    flow: Annotated[Spread | None, spread(units.FLOW)] = None
    mass_flow: Annotated[Spread | None, spread(units.MASS_FLOW)] = None
    temperature: Annotated[Spread | None, spread(units.TEMPERATURE)] = None
    density: Annotated[Spread | None, spread(units.DENSITY)] = None


class LiquidLimits(TubeLimits):
    """A liquid thins so fast as it warms that only a small step can be corrected for."""

    far_from_nominal: Annotated[float, amount(units.TEMPERATURE)] = default("2 K")


class LiquidRig(TubeRig):
    glass: Glass | None = None
    ends: Ends | None = None
    samples: dict[str, SampleProperties] = default({})
    readings: LiquidReadings = default({})
    limits: LiquidLimits = default({})

    @model_validator(mode="after")
    def _check_tube(self) -> Self:
        self.require_tubes(1)
        require_ends(self.ends)

        if self.capillary[0].coil_diameter:
            where = at_key("capillary.1.coil_diameter")
            raise InputError("a coil is corrected only for gases.", "Use a straight tube.", where)

        return self

    def sample_key(self, sample: str, quantity: str) -> str | None:
        """The name of the input that holds a sample's density or temperature coefficient."""
        for name, stated in self.samples.items():
            if name.casefold().split() == sample.casefold().split() and getattr(stated, quantity):
                return f"samples.{name}.{quantity}"

        return None
