"""The rig file of the oscillating disk."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from viscometer.engine.rig_file import Traceable
from viscometer.gases.rig import GasRig
from viscometer.problems import InputError
from viscometer.tables import quantities, units
from viscometer.tables.documents import Section, default
from viscometer.tables.quantities import Spread, Stated, quantity, spread
from viscometer.uncertainty.inputs import POSITIVE

Length = Annotated[Stated, quantity(units.LENGTH)]
NewellConstant = Stated | quantities.FromRecord | Literal["dimensions"] | None


def _newell_constant(raw: object) -> NewellConstant:
    if raw is None:
        return None
    if raw == "dimensions":
        return "dimensions"
    if isinstance(raw, str) and not raw.strip()[:1].isdigit():
        raise InputError(f"'{raw}' is not known.", 'Give a number, a record, or "dimensions".')

    return quantities.parse_stated(raw, units.RATIO, POSITIVE, record="edge-factor")


class DiskSection(Traceable):
    radius: Length
    thickness: Length
    gap_upper: Length
    gap_lower: Length
    inertia: Annotated[Stated, quantity(units.INERTIA)]
    vacuum_period: Annotated[Stated, quantity(units.TIME)]
    vacuum_decrement: Annotated[Stated, quantity(units.RATIO, may_be_zero=True)]
    edge_factor: Annotated[
        Stated | quantities.FromRecord | None, quantity(units.RATIO, record="edge-factor")
    ] = None
    newell_constant: Annotated[
        NewellConstant, quantities.Asks(_newell_constant, kinds=(units.RATIO,), record=True)
    ] = None

    # The true edge factor is complex. Taking it as real limits the relative method to this.
    working_equation: Annotated[Stated, quantities.factor()] = default({"limit": "0.09 %"})

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        if (self.edge_factor is None) == (self.newell_constant is None):
            raise InputError(
                "the method is not settled.",
                "Give edge_factor for the relative method or newell_constant for Newell's, and "
                "not both.",
            )
        return self


class DiskReadings(Section):
    """The uncertainty of one reading, by kind."""

    temperature: Annotated[Spread | None, spread(units.TEMPERATURE)] = None
    pressure: Annotated[Spread | None, spread(units.PRESSURE)] = None
    period: Annotated[Spread | None, spread(units.TIME)] = None
    decrement: Annotated[Spread | None, spread(units.RATIO)] = None


class DiskRig(GasRig):
    disk: DiskSection
    readings: DiskReadings = default({})
