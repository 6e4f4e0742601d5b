"""The oscillating disk's record: readings in a reference gas."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from importlib import resources
from math import pi
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from viscometer.disk import equations as edge
from viscometer.disk.equations import Disk, EdgeCurve, gas_damping
from viscometer.fluids.gas import require_gas
from viscometer.pages.blocks import Details, Plot, Tabular, Text, two_digits
from viscometer.pages.canvas import curve_json, curve_rows, plot_curves
from viscometer.problems import InputError, Problem, RigKey, located
from viscometer.reduction.traceability import unstated
from viscometer.rigs.documents import default, validate
from viscometer.rigs.quantities import Stated, factor
from viscometer.rigs.records import (
    Record,
    RecordContext,
    RecordFile,
    RecordKind,
    RecordTable,
    implausible,
    outliers_among,
    stated_inputs,
)
from viscometer.rigs.rig_file import as_true
from viscometer.tables import units
from viscometer.tables.headers import Column, Vocabulary
from viscometer.tables.run_sheet import GAS, PRESSURE, TEMPERATURE, VISCOSITY
from viscometer.tables.table import Table
from viscometer.uncertainty.dual import Number, Values, scalar
from viscometer.uncertainty.inputs import Inputs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MEASURED = (
    TEMPERATURE,
    PRESSURE,
    Column(
        "period",
        (units.TIME,),
        reading="period",
        everyday=("oscillationperiod", "periodofoscillation"),
        other_forms=("ringdown",),
    ),
    Column("decrement", (units.RATIO,), reading="decrement"),
    Column(
        "log_decrement",
        (units.RATIO,),
        reading="decrement",
        scale=2 * pi,
        everyday=("logarithmicdecrement", "logdec"),
        other_forms=("decrement", "ringdown"),
    ),
    Column("density", (units.DENSITY,)),
)
READINGS = Vocabulary((replace(GAS, aliases=()), *MEASURED, VISCOSITY))

_WORDS = {
    "reference_viscosity": "viscosity of the reference gas",
    "scatter": "scatter of the calibration's readings",
    "curve_#.fit_#": "curve {}, term of degree {}",
    "degree": "degree of the curve",
}


class EdgeFile(RecordFile):
    """The keys of an edge factor's record."""

    readings: str
    reference_viscosity: Annotated[Stated, factor()] = default(None)
    degree: Annotated[int, Field(ge=0, le=6)] | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class EdgeRecord(Record):
    """A disk's calibration in a reference gas.

    `isotherms` are empty where the record gives Newell's constant.
    `temperatures` are the lowest and the highest of the readings.
    `library_gases` are the gases, as typed, whose density or viscosity CoolProp gave.
    """

    isotherms: tuple[edge.EdgeCurve, ...]
    reference: str
    temperatures: tuple[float, float]
    library_gases: tuple[str, ...]


def disk_of(values: Values) -> Disk:
    return Disk(*(values[f"disk.{field.name}"] for field in fields(Disk)))


def load_edge(request: RecordContext) -> EdgeRecord:
    settings = validate(EdgeFile, request.content, request.source)
    table = request.table("readings", settings.readings, READINGS)

    disk = disk_of(request.rig.values())

    # The instruments' stated values hold here too. Their errors count only in the measurement.
    true = as_true({**request.rig.values(), **table.numbers}, READINGS)
    table.numbers = {name: np.asarray(true[name]) for name in table.numbers}
    readings, reference = _read_readings(table, disk)
    inputs = stated_inputs(settings)

    temperatures = [reading.temperature for reading in readings]
    make = partial(
        EdgeRecord,
        temperatures=(min(temperatures), max(temperatures)),
        kind=settings.kind,
        source=request.source,
        reference=reference,
        library_gases=_library_gases(table),
        words=_WORDS,
    )
    line = RigKey("reference_viscosity", '{ u = "0.2 %" }')
    warnings = [*table.warnings, *unstated(request.source, inputs, "the reference viscosity", line)]

    with located(request.source.name):
        if request.key.endswith("newell_constant"):
            narrow = edge.narrow_gap_readings(disk, readings)
            constants = [scalar(c) for c in edge.newell_constants(disk, narrow, 1.0)]
            scatter = edge.newell_scatter(constants)
            warnings += _doubts(request, "Newell's constant", constants)

            return make(
                title=settings.name or "Newell's constant",
                inputs=inputs + Inputs((scatter,)),
                feed=lambda own, rig: _mean_constant(disk_of(rig), narrow, own),
                results=lambda own: {"newell_constant": _mean_constant(disk, narrow, own)},
                warnings=tuple(warnings),
                isotherms=(),
            )

        isotherms = edge.fit_isotherms(disk, readings, settings.degree)

    warnings += _doubts(request, "the edge factor", [y for c in isotherms for y in c.curve.y])

    return make(
        title=settings.name or "Edge factor",
        inputs=inputs + edge.fit_errors(isotherms),
        warnings=(*warnings, *_outliers(table, readings, isotherms)),
        isotherms=tuple(isotherms),
    )


def _library_gases(table: Table) -> tuple[str, ...]:
    blank = np.full(len(table), np.nan)
    own = table.numbers.get("density", blank) + table.numbers.get("viscosity", blank)

    return tuple(dict.fromkeys(table.texts["gas"][row] for row in np.flatnonzero(np.isnan(own))))


def _doubts(request: RecordContext, name: str, values: Sequence[float]) -> tuple[Problem, ...]:
    """Warn of a factor so far from 1 that a slip of 2π or of a unit is the likely cause."""
    found = float(np.median(values))
    doubt = (
        f"{name} is {found:.3g}, and a disk's is a little above 1. Check the disk's sizes and "
        "inertia, the units of the readings, and whether they are decrement (Δ) or "
        "log_decrement (2πΔ)."
    )
    return implausible(request.source, not 0.7 < found < 3, doubt)


def _mean_constant(disk: Disk, readings: list[edge.Reading], own: Values) -> Number:
    constants = edge.newell_constants(disk, readings, own["reference_viscosity"])

    return sum(constants) / len(constants) + own["scatter"]


def _read_readings(table: Table, disk: Disk) -> tuple[list[edge.Reading], str]:
    is_logarithmic = table.filled("log_decrement") and not table.filled("decrement")
    damping = "log_decrement" if is_logarithmic else "decrement"
    table.require("temperature", "period", damping, positive=True)

    readings = []
    sources: dict[str, None] = {}

    for row in range(len(table)):
        temperature, period = (float(table.numbers[c][row]) for c in ("temperature", "period"))
        decrement = float(table.numbers[damping][row]) / (2 * pi if is_logarithmic else 1)
        if scalar(gas_damping(disk, period, decrement)) <= 0:
            raise InputError(
                "it does not exceed the vacuum's.", "Check the reading.", table.place(row, damping)
            )

        density, _ = _property(table, row, "density")
        viscosity, source = _property(table, row, "viscosity")
        sources[source] = None
        readings.append(edge.Reading(temperature, period, decrement, density, viscosity))

    return readings, " and ".join(sources)


def _property(table: Table, row: int, column: str) -> tuple[float, str]:
    """Take the table's own value, or else CoolProp's, and say which it is."""
    if column in table and not np.isnan(value := float(table.numbers[column][row])):
        if value <= 0:
            raise InputError("it is not above zero.", "Check the value.", table.place(row, column))
        return value, "the record's own column"

    if "gas" not in table:
        raise table.missing(f"the column {column} (or gas and pressure)")
    table.require("pressure", positive=True)

    with located(table.place(row, "gas")):
        gas = require_gas(table.texts["gas"][row])
        temperature, pressure = table.numbers["temperature"][row], table.numbers["pressure"][row]
        value = scalar(
            (gas.density if column == "density" else gas.reference)(temperature, pressure)
        )

        is_known = value > 0 and (column == "density" or gas.viscosity_source)
        if not is_known or temperature < gas.dew_temperature(pressure):
            raise InputError(
                f"CoolProp has no reference {column} for {gas.name} as a gas in this state.",
                f"Check the state, or add the column {column}.",
            )

    return value, str(gas.reference_source)


def _outliers(
    table: Table, readings: list[edge.Reading], isotherms: list[edge.EdgeCurve]
) -> list[Problem]:
    """Warn only of outliers that would move a viscosity, since the polynomial misfits too."""
    return [
        Problem(
            "outlier",
            f"the reading is an outlier, {score:.1f} standard deviations off the curve. It is used "
            "all the same.",
            "Correct it, or start its line with #.",
            table.place(readings.index(each.readings[index])),
        )
        for each in isotherms
        for index, score in outliers_among(each.curve, len(readings)).items()
        if abs(each.curve.residuals[index]) > 5e-4
    ]


def _details(record: EdgeRecord) -> Details:
    source = Text(f"Reference viscosities: {record.reference}.", "note")
    if not record.isotherms:
        return Details([source])

    points = [
        {
            "temperature": r.temperature,
            "density": r.density,
            "boundary_layer": float(np.exp(x)),
            "edge_factor": float(y),
        }
        for each in record.isotherms
        for r, x, y in zip(each.readings, each.curve.x, each.curve.y, strict=True)
    ]
    rows = [
        [f"{temperature:.2f}", f"{density:.5g}", f"{layer * 1e3:.4f}", f"{factor:.6f}"]
        for temperature, density, layer, factor in (point.values() for point in points)
    ]
    fits = [
        Text(
            f"At {each.temperature:.1f} K: degree {each.curve.degree} in ln δ, from "
            f"{each.range[0] * 1e3:.4f} to {each.range[1] * 1e3:.4f} mm, with a scatter of "
            f"{two_digits(each.curve.scatter)} and {each.curve.dof} degrees of freedom."
        )
        for each in record.isotherms
    ]
    plot = Plot(partial(_plot, record.isotherms), "The edge factor and its residuals.")
    layers = [point["boundary_layer"] for point in points]

    return Details(
        [Tabular(["T/K", "ρ/(kg/m³)", "δ/mm", "C"], rows, "rrrr"), *fits, source, plot],
        {
            "points": points,
            "range": [min(layers), max(layers)],
            "curves": [
                curve_json(e.curve) | {"temperature": e.temperature, "range": e.range}
                for e in record.isotherms
            ],
        },
        curve_rows({each.name: each.curve for each in record.isotherms}),
    )


def _plot(isotherms: Sequence[EdgeCurve]) -> "Figure":
    curves = {f"{each.temperature:.1f} K": each.curve for each in isotherms}
    figure, (top, bottom) = plot_curves(
        curves, lambda logarithm: 1e3 * np.exp(logarithm), scale=1.0
    )

    top.set_ylabel("edge factor C")
    bottom.set(xlabel="boundary layer δ / mm", ylabel="residual")
    return figure


_SWINGS = RecordTable(
    "readings",
    "edge-factor.csv",
    ("gas", "temperature [degC]", "pressure [MPa]", "period [s]", "decrement"),
    (
        "Give a row to each absolute pressure. Span the densities at which you will measure.",
        "The decrement is ln(amplitude ratio over one period) / 2 pi.",
        "If yours is not divided by 2 pi then call the column log_decrement.",
        "For your own values of the gas add columns density [kg/m^3] and viscosity [uPa*s].",
    ),
    READINGS,
)

EDGE_FACTOR = RecordKind(
    name="edge-factor",
    title="A disk's edge factor, with a reference gas",
    rank=7,
    schema=EdgeFile,
    words=_WORDS,
    load=load_edge,
    details=_details,
    needs_rig=True,
    template=resources.files(__package__) / "edge-factor.toml",
    tables=(_SWINGS,),
)
