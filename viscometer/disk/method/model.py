"""The measurement model of the oscillating disk, from readings to viscosity."""

from functools import partial
from math import pi

from viscometer.disk.edge.equations import edge_function
from viscometer.disk.edge.record import EdgeRecord, disk_of
from viscometer.disk.instrument import boundary_layer, gas_damping, harmonic_gap
from viscometer.disk.method.columns import COLUMNS, DiskLayout, DiskRun
from viscometer.disk.newell import newell_constant, newell_viscosity
from viscometer.disk.relative import EdgeFactor, relative_viscosity
from viscometer.engine.instruments import PREFIX, as_true
from viscometer.engine.method_description import Model, Steps
from viscometer.fluids.gas import Gas
from viscometer.gases.subjects import gas_of
from viscometer.tables.headers import Vocabulary
from viscometer.uncertainty.dual import Array, Number, Values, stripped, value_of
from viscometer.uncertainty.inputs import within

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
        viscosity = relative_viscosity(disk, period, decrement, density, edge)
    else:
        steps["newell_constant"] = constant_of(x)
        viscosity = newell_viscosity(disk, period, decrement, density, steps["newell_constant"])

    layer = steps["boundary_layer"] = value_of(boundary_layer(disk, viscosity, density))
    steps["beta"] = value_of(harmonic_gap(disk)) / layer

    if layout.is_relative:
        steps["edge_factor"] = stripped(edge)(layer) if callable(edge) else edge
        viscosity = viscosity * x["disk.working_equation"]

    return steps | {"viscosity": viscosity}


def edge_factor_at(
    record: EdgeRecord | None, x: Values, temperature: Number
) -> Number | EdgeFactor:
    """The rig's constant, or its record's function of δ."""
    if record is None:
        return x["disk.edge_factor"]

    return edge_function(record.isotherms, disk_of(x), temperature, within("disk.edge_factor", x))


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
