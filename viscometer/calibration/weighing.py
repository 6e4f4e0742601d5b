"""The keys that the records of weighings have in common."""

from typing import Annotated

from viscometer.fluids.liquids import WATER_RANGE
from viscometer.tables import units
from viscometer.tables.quantities import Stated, quantity

Mass = Annotated[Stated, quantity(units.MASS)]
AirDensity = Annotated[Stated, quantity(units.DENSITY, (0, 2), may_be_zero=True)]
WaterTemperature = Annotated[Stated, quantity(units.TEMPERATURE, WATER_RANGE)]
