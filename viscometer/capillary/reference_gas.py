"""The record of a capillary that is calibrated with a reference gas, and its page."""

from dataclasses import replace
from functools import partial
from importlib import resources
from typing import TYPE_CHECKING, cast

import numpy as np

from viscometer.capillary.checks import screen
from viscometer.capillary.columns import CapillaryLayout, CapillaryRun
from viscometer.capillary.model import measure
from viscometer.capillary.rig import CapillaryRig
from viscometer.pages import canvas
from viscometer.pages.blocks import Block, Details, JsonObject, Plot, Tabular, Text, percent
from viscometer.problems import RigKey
from viscometer.reduction.covariance import joint_errors, own_errors
from viscometer.reduction.loading import (
    CalibrationRun,
    RunRecord,
    RunRecordContext,
    RunRecordFile,
    among_standards,
    calibration_run,
    run_record,
)
from viscometer.reduction.method import Method, method_of
from viscometer.reduction.traceability import unstated
from viscometer.rigs.description import VISCOSITY, Measurand, Model, Steps
from viscometer.rigs.documents import validate
from viscometer.rigs.records import (
    RecordContext,
    RecordKind,
    RecordTable,
    implausible,
    stated_inputs,
)
from viscometer.samples.gases import gas_of
from viscometer.tables import units
from viscometer.uncertainty.budget import plus_minus
from viscometer.uncertainty.dual import Array, Values
from viscometer.uncertainty.inputs import Inputs
from viscometer.uncertainty.linear import coverage_factor

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FACTOR = Measurand("factor", "f", units.parse_unit("", units.RATIO), "factor_")

# The equation of state errs otherwise for each gas, so its error does not cancel.
_HELD = ("gas.density.capillary", "gas.density.flowmeter")

_WORDS = {
    "reference_viscosity": "viscosity of the reference gas",
    "readings": "readings of the calibration",
}


def load_reference_gas(request: RecordContext) -> RunRecord:
    assert isinstance(request, RunRecordContext)
    settings = validate(RunRecordFile, request.content, request.source)
    method = replace(
        cast(Method[CapillaryRig, CapillaryLayout], method_of(request.base)),
        results=(VISCOSITY, _FACTOR),
        model=_model_of,
        screen=_screen,
    )
    run = calibration_run(request, settings.readings, method, "factor", _HELD)
    stated = _reference_error(settings, run)

    # The gases' values may differ by their errors. Most trace to helium, so the budget has one.
    relative_u = np.full(len(run.used), stated.members[0].u)
    run = among_standards(run, run.points.subjects()[run.used], relative_u)

    title = settings.name or "Reference gas"
    record = run_record(
        REFERENCE_GAS, title, request.source, run, stated, request.base, "reference_gas"
    )

    found = record.estimates()["factor"]
    doubt = (
        f"the factor is {found.value:.5f}, more than three times its uncertainty ({found.u:.2g}) "
        "from 1. Something in the rig file is wrong. Check the bores and the flowmeter."
    )
    is_far = abs(found.value - 1) > 3 * found.u

    warnings = list(run.warnings)
    if "reference_viscosity" not in settings.model_fields_set:
        line = RigKey("reference_viscosity", '{ u = "…" }')
        warnings += unstated(request.source, stated, "the reference viscosity", line)

    return replace(record, warnings=(*warnings, *implausible(request.source, is_far, doubt)))


def _screen(run: CapillaryRun) -> None:
    has_none = [not (gas := gas_of(each)) or not gas.viscosity_source for each in run.subjects]
    run.reject(
        np.array(has_none)[run.subject_of],
        "gas",
        lambda row: f"{run.subject(row).name} has no reference viscosity.",
        "Calibrate with a pure gas such as nitrogen, argon or helium.",
    )
    screen(run)


def _model_of(run: CapillaryRun, rows: Array) -> Model:
    gas = gas_of(run.subject(rows[0]))
    assert gas is not None

    def with_factor(x: Values) -> Steps:
        steps = measure(run.layout, gas, x, known=gas.reference)

        return steps | {"factor": steps["known_viscosity"] / steps["viscosity"]}

    return with_factor


def _reference_error(settings: RunRecordFile, run: CalibrationRun) -> Inputs:
    """Take the error that the record states, or else the largest that is known for its gases."""
    (error,) = stated_inputs(settings)
    usual = run.points.column("reference_relative_u")[run.used]

    if "reference_viscosity" not in settings.model_fields_set and np.isfinite(usual).all():
        error = replace(error, u=float(usual.max()))

    return Inputs((error,))


def _details(record: RunRecord) -> Details:
    run = record.run
    points = [run.points.point_at(position) for position in run.used.tolist()]
    flows = run.points.column("mass_flow")[run.used].tolist()
    rows = list(zip(points, flows, run.values.tolist(), run.own_u.tolist(), strict=True))

    reference_u = float(record.inputs.by_name()["reference_viscosity"].u)
    readings_u = float(run.error.u / (run.weights @ run.values))
    sources = dict.fromkeys(point.run.reference_source(point.row) for point in points)

    cells = [[p.label, p.subject, f"{flow * 1e6:.4g}", plus_minus(f, u)] for p, flow, f, u in rows]
    blocks: list[Block] = [
        Text(
            "Most of the factor's u comes from the rig's constants, and cancels in a measurement. "
            f"What stays is {percent(readings_u, 3)} % from these readings, and "
            f"{percent(reference_u, 3)} % from the reference ({'; '.join(sources)})."
        ),
        Tabular(["point", "gas", "ṁ/(mg/s)", "factor ± its own u"], cells, "llrr"),
        Plot(partial(_plot, run), "The factor against the flow, on which it should not depend."),
    ]
    content: JsonObject = {
        "points": [
            {"point": p.label, "gas": p.subject, "mass_flow": flow, "factor": f, "u": u}
            for p, flow, f, u in rows
        ],
        "transfer": {"readings": readings_u, "reference_viscosity": reference_u},
    }

    return Details(blocks, content)


def _plot(run: CalibrationRun) -> "Figure":
    figure, (axes,) = canvas.panels(2.4)
    flow = 1e6 * run.points.column("mass_flow")[run.used]
    own = own_errors(joint_errors(run.points, run.step), run.used)
    expanded = coverage_factor(own.dof) * own.u

    axes.axhline(float(run.weights @ run.values), color=canvas.ORANGE, label="weighted mean")
    axes.errorbar(
        flow, run.values, expanded, fmt="o", color=canvas.BLUE, label="each row, ± its own U"
    )
    axes.set(xlabel="mass flow / (mg/s)", ylabel="reference / measured")
    canvas.legend(figure, axes)

    return figure


_RUN = RecordTable(
    "readings",
    "reference-gas.csv",
    (
        *("gas", "limb_entrance [cm]", "limb_intermediate [cm]", "limb_exit [cm]"),
        *("barometer [hPa]", "volume [cm^3]", "time [s]"),
        *("emf_1 [mV]", "emf_2 [mV]", "emf_flowmeter [mV]"),
    ),
    (
        "Give a row to each flow of the reference gas. Span the flows at which you will measure.",
        "These columns suit two tubes with a manometer. Change them to those of your usual sheets.",
    ),
)

REFERENCE_GAS: RecordKind[RunRecord] = RecordKind(
    name="reference-gas",
    title="A gas capillary, with a reference gas",
    rank=6,
    schema=RunRecordFile,
    words=_WORDS,
    load=load_reference_gas,
    details=_details,
    needs_rig=True,
    needs_run=True,
    template=resources.files(__package__) / "reference-gas.toml",
    tables=(_RUN,),
)
