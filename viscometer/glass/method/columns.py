"""The columns of a glass viscometer's sheet."""

from dataclasses import dataclass
from typing import TypeAlias

from viscometer.engine.rig import LoadedRig
from viscometer.engine.sheet_state import Run
from viscometer.glass.method.rig import GlassRig
from viscometer.tables import units
from viscometer.tables.headers import Column
from viscometer.tables.required_columns import Need, one_of
from viscometer.tables.run_sheet import POINT
from viscometer.tables.table import Table

COLUMNS = (
    POINT,
    Column("sample", aliases=("liquid",)),
    Column("tube", aliases=("viscometer", "serial")),
    Column("temperature", (units.TEMPERATURE,), reading="temperature"),
    Column("time", (units.TIME,), repeats=True, reading="time", aliases=("flow_time",)),
    Column("density", (units.DENSITY,), reading="density"),
    Column("certified", (units.KINEMATIC_VISCOSITY,)),
)


@dataclass(frozen=True)
class GlassLayout:
    readings: tuple[str, ...] = ("temperature", "time")
    alternatives: tuple[str, ...] = ("density", "certified")


GlassRun: TypeAlias = Run[GlassRig, GlassLayout]


def needs(rig: LoadedRig[GlassRig]) -> list[Need]:
    return [
        one_of("the tube", "tube", optional=len(rig.settings.tube) == 1),
        one_of("the temperature", "temperature"),
        Need("the flow time", (("time",),), varies=True),
    ]


def read_layout(rig: LoadedRig[GlassRig], sheet: Table) -> GlassLayout:
    """Each row gets its tube's serial number as the register spells it."""
    tubes = rig.settings.tube
    typed = sheet.texts.get("tube", [""] * len(sheet))

    spelt = {
        text: tubes[n - 1].serial for text in set(typed) if (n := rig.settings.number_of(text))
    }
    spelt |= {"": tubes[0].serial} if len(tubes) == 1 else {}
    sheet.texts["tube"] = [spelt.get(text, text) for text in typed]

    return GlassLayout()
