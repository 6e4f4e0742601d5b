"""The columns of a sheet for a driven liquid, and which of them one sheet uses."""

from dataclasses import dataclass
from typing import TypeAlias

from viscometer.capillary.liquid.rig import LiquidRig
from viscometer.engine.readings import choose_form
from viscometer.engine.rig import LoadedRig
from viscometer.engine.sheet_state import Run
from viscometer.problems import InputError
from viscometer.tables import units
from viscometer.tables.headers import Column
from viscometer.tables.required_columns import Need, one_of
from viscometer.tables.run_sheet import POINT
from viscometer.tables.table import Table

_HEADS = {
    "head": ("h", "height", "δh"),
    "head_start": ("h0", "hi", "hstart", "initialhead", "initialheight", "startheight"),
    "head_end": ("hf", "hend", "finalhead", "finalheight", "endheight"),
}
COLUMNS = (
    POINT,
    Column("sample", aliases=("liquid",)),
    *(Column(n, (units.LENGTH,), reading="head", everyday=each) for n, each in _HEADS.items()),
    Column("dp", (units.PRESSURE,), reading="dp"),
    Column("volume", (units.VOLUME,), reading="volume", everyday=("v",)),
    Column("mass", (units.MASS,), reading="mass", everyday=("m", "weight")),
    Column("time", (units.TIME,), repeats=True, reading="time", everyday=("t",)),
    Column("flow", (units.FLOW,), repeats=True, reading="flow", everyday=("q",)),
    Column("mass_flow", (units.MASS_FLOW,), repeats=True, reading="mass_flow"),
    Column("temperature", (units.TEMPERATURE,), reading="temperature", everyday=("t",)),
    Column("density", (units.DENSITY,), reading="density", everyday=("ρ", "rho")),
)

_DRIVES = (("head",), ("head_start", "head_end"), ("dp",))
_FLOWS = (("volume", "time"), ("mass", "time"), ("flow",), ("mass_flow",))


@dataclass(frozen=True)
class LiquidLayout:
    """The columns that give what drives the liquid, and those that give its flow."""

    drive: tuple[str, ...]
    flow: tuple[str, ...]
    alternatives: tuple[str, ...] = ("density",)

    @property
    def is_falling(self) -> bool:
        return len(self.drive) == 2

    @property
    def is_weighed(self) -> bool:
        return self.flow[0].startswith("mass")

    @property
    def readings(self) -> tuple[str, ...]:
        return (*self.drive, *self.flow, "temperature")


LiquidRun: TypeAlias = Run[LiquidRig, LiquidLayout]


def needs(rig: LoadedRig[LiquidRig]) -> list[Need]:
    return [
        Need("the head or the pressure drop", _DRIVES, varies=True),
        Need("the flow", _FLOWS, varies=True),
        one_of("the temperature", "temperature"),
    ]


def read_layout(rig: LoadedRig[LiquidRig], sheet: Table) -> LiquidLayout:
    drive = choose_form(sheet, "what drives the liquid", _DRIVES)
    (amount,) = choose_form(sheet, "the flow", [form[:1] for form in _FLOWS])
    layout = LiquidLayout(tuple(drive), next(form for form in _FLOWS if form[0] == amount))

    if "time" in layout.flow and "time" not in sheet:
        raise sheet.missing("the column time", ["time"])
    if layout.is_falling and "time" not in layout.flow:
        raise InputError(
            "a falling head has no steady flow.",
            "Give the volume or the mass that ran out, and the time that it took.",
            sheet.whole,
        )

    return layout
