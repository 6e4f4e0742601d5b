"""The oscillating disk's rig file, columns and measurement model."""

from dataclasses import dataclass, replace
from functools import partial
from math import pi
from typing import Annotated, Literal, Self, TypeAlias

import numpy as np
from pydantic import model_validator

from viscometer.disk.edge import MEASURED, EdgeRecord, disk_of
from viscometer.disk.equations import (
    EdgeFactor,
    EdgeFunction,
    boundary_layer,
    constant_error,
    edge_function,
    gas_damping,
    harmonic_gap,
    newell_constant,
    newell_viscosity,
    relative_viscosity,
)
from viscometer.disk.swing_fit import SwingFit
from viscometer.fluids.gas import Gas
from viscometer.problems import InputError, at_key
from viscometer.reduction.readings import choose_form, reading
from viscometer.reduction.run import Run
from viscometer.rigs import quantities
from viscometer.rigs.description import Model, Steps
from viscometer.rigs.documents import Section, default
from viscometer.rigs.quantities import Spread, Stated, quantity, spread
from viscometer.rigs.rig import LoadedRig, library_scale
from viscometer.rigs.rig_file import PREFIX, Traceable, as_true
from viscometer.samples.gases import GasRig, gas_of
from viscometer.tables import units
from viscometer.tables.headers import Column, Vocabulary
from viscometer.tables.run_sheet import GAS, POINT, Need
from viscometer.tables.table import Table
from viscometer.uncertainty.dual import Array, Number, Values, stripped, value_of
from viscometer.uncertainty.inputs import HALF_WIDTHS, POSITIVE, Input, Inputs, within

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
    """The dimensions and constants of the disk and its suspension."""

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
        NewellConstant,
        quantities.QuantityParser(_newell_constant, kinds=(units.RATIO,), record=True),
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
    """The rig file of an oscillating disk."""

    disk: DiskSection
    readings: DiskReadings = default({})


# The columns of a disk's sheet, and which of them one sheet uses.

COLUMNS = (POINT, GAS, *MEASURED, Column("ringdown"))


@dataclass(frozen=True)
class DiskLayout:
    """The columns and the working equation that one sheet of a disk uses.

    `swing` names the columns of period and decrement; a row's ring-down can replace them.
    """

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


# The measurement model of the oscillating disk, from readings to viscosity.

_COLUMNS = Vocabulary(COLUMNS)


def model_of(run: DiskRun, rows: Array) -> Model:
    return partial(measure, run.layout, gas_of(run.subject(rows[0])))


def measure(layout: DiskLayout, gas: Gas | None, x: Values) -> Steps:
    disk = disk_of(x)
    period, decrement = _swing(x)

    if gas and "density" not in x:
        density = gas.density(x["temperature"], x["pressure"]) * x["gas.density"]
    else:
        density = x["density"] * x["gas.density"]

    steps = {
        "temperature": x["temperature"],
        "pressure": x["pressure"],
        "density": density,
        "period": period,
        "decrement": decrement,
        "gas_damping": gas_damping(disk, period, decrement),
    }

    if layout.is_relative:
        edge = edge_factor_at(layout.edge, x, x["temperature"])
        swing = x["temperature"], period, decrement
        scale = library_scale(layout.edge, *swing) if layout.edge else 1.0
        viscosity = relative_viscosity(disk, period, decrement, density, _scaled(edge, scale))
    else:
        steps["newell_constant"] = constant_of(x)
        viscosity = newell_viscosity(disk, period, decrement, density, steps["newell_constant"])

    layer = steps["boundary_layer"] = value_of(boundary_layer(disk, viscosity, density))
    steps["beta"] = value_of(harmonic_gap(disk)) / layer

    if layout.is_relative:
        steps["edge_factor"] = stripped(edge)(layer) * scale if callable(edge) else edge
        viscosity = viscosity * x["disk.working_equation"]

    return steps | {"viscosity": viscosity}


def edge_factor_at(
    record: EdgeRecord | None, x: Values, temperature: Number
) -> Number | EdgeFactor:
    """The rig's constant, or its record's function of δ."""
    if record is None:
        return x["disk.edge_factor"]

    return edge_function(record.isotherms, disk_of(x), temperature, within("disk.edge_factor", x))


def _scaled(edge: Number | EdgeFactor, scale: Number) -> Number | EdgeFactor:
    if not isinstance(edge, EdgeFunction):
        return edge

    return replace(edge, weights=tuple(weight * scale for weight in edge.weights))


def constant_of(x: Values) -> Number:
    if "disk.newell_constant" in x:
        return x["disk.newell_constant"]

    return newell_constant(disk_of(x)) + x["disk.newell_constant.formula"]


def _swing(x: Values) -> tuple[Number, Number]:
    if "ringdown.period" in x:
        fitted = {name: x[f"ringdown.{name}"] for name in ("period", "decrement")}
        instruments = {name: value for name, value in x.items() if name.startswith(PREFIX)}
        x = as_true(fitted | instruments, _COLUMNS)

    return x["period"], x["decrement"] if "decrement" in x else x["log_decrement"] / (2 * pi)


# The inputs of the disk's model: the rig's constants, and a sheet's readings or ring-downs.


def constants(rig: LoadedRig[DiskRig]) -> Inputs:
    """A Newell's constant from the dimensions brings the error of its formula."""
    if rig.settings.disk.newell_constant != "dimensions":
        return rig.inputs

    error = constant_error(disk_of(rig.inputs.values()))
    if error is None:
        raise InputError(
            "the formula for the dimensions needs equal gaps b, a thickness of at most 4b and a "
            "radius of at least 17.5b.",
            "Calibrate the constant with a record.",
            at_key("disk.newell_constant"),
        )

    u = error / HALF_WIDTHS["rectangular"]
    return rig.inputs + Inputs((Input("disk.newell_constant.formula", 0.0, u, "", "rectangular"),))


def readings(run: DiskRun, rows: Array) -> Inputs:
    layout, numbers = run.layout, run.sheet.numbers

    is_recorded = int(rows[0]) in run.attachments
    is_tabulated = "density" in numbers and not np.isnan(numbers["density"][rows[0]])
    columns = ["temperature", "pressure", *["density"] * is_tabulated]

    members = [
        member
        for column in (*columns, *(() if is_recorded else layout.swing))
        for member in reading(run, column, rows)
    ]
    return Inputs(tuple(members)) + (_fitted(run, rows) if is_recorded else Inputs())


def _fitted(run: DiskRun, rows: Array) -> Inputs:
    """Take the inputs from the ring-downs, whose uncertainties replace those in `[readings]`."""
    fits = [fit for row in rows.tolist() if isinstance(fit := run.attachments[row], SwingFit)]
    template = Input("", 0.0, distribution="t", shared=False, fit="ringdown", bounds=POSITIVE)
    dof = np.array([min(fit.period.dof, fit.decrement.dof) for fit in fits], dtype=float)

    members = tuple(
        replace(
            template,
            name=f"ringdown.{name}",
            value=np.array([getattr(fit, name).value for fit in fits]),
            u=np.array([getattr(fit, name).u for fit in fits]),
            unit=unit,
            dof=dof,
        )
        for name, unit in (("period", "s"), ("decrement", ""))
    )
    r = np.array([fit.correlation for fit in fits])
    return Inputs(members, {("ringdown.period", "ringdown.decrement"): r})
