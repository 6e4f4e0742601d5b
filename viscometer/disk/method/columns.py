"""The columns of a disk's sheet, and which of them one sheet uses."""

from dataclasses import dataclass
from typing import TypeAlias

from viscometer.disk.edge.record import MEASURED, EdgeRecord
from viscometer.disk.method.rig import DiskRig
from viscometer.engine.readings import choose_form
from viscometer.engine.rig import LoadedRig
from viscometer.engine.sheet_state import Run
from viscometer.gases.subjects import GAS
from viscometer.tables.headers import Column
from viscometer.tables.required_columns import Need
from viscometer.tables.run_sheet import POINT
from viscometer.tables.table import Table

COLUMNS = (POINT, GAS, *MEASURED, Column("ringdown"))


@dataclass(frozen=True)
class DiskLayout:
    """`swing` names the columns of period and decrement; a row's ring-down can replace them."""

    swing: tuple[str, ...]
    has_ringdowns: bool
    is_relative: bool
    edge: EdgeRecord | None

    @property
    def readings(self) -> list[str]:
        return ["temperature", "pressure", *(() if self.has_ringdowns else self.swing)]

    @property
    def alternatives(self) -> list[str]:
        return ["density", "ringdown"]


DiskRun: TypeAlias = Run[DiskRig, DiskLayout]

NEEDS = (
    Need("the state of the gas", (("temperature", "pressure"),)),
    Need(
        "the swing",
        (("period", "decrement"), ("period", "log_decrement"), ("ringdown",)),
        varies=True,
    ),
)


def read_layout(rig: LoadedRig[DiskRig], sheet: Table) -> DiskLayout:
    swing: list[str] = []
    if "ringdown" not in sheet or any(map(sheet.filled, ("period", "decrement", "log_decrement"))):
        swing += choose_form(sheet, "the period (or a column ringdown)", [["period"]])
        swing += choose_form(sheet, "the decrement", [["decrement"], ["log_decrement"]])

    return DiskLayout(
        tuple(swing), "ringdown" in sheet, rig.settings.disk.edge_factor is not None, edge_of(rig)
    )


def edge_of(rig: LoadedRig[DiskRig]) -> EdgeRecord | None:
    """The record of the edge factor, if the rig names one."""
    record = rig.records.get("disk.edge_factor")

    return record if isinstance(record, EdgeRecord) else None
