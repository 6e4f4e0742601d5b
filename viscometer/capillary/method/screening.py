"""The rows of a capillary sheet that cannot go into the model."""

import itertools

import numpy as np

from viscometer.calibration.thermocouple import its90
from viscometer.capillary.method.columns import CapillaryLayout, CapillaryRun
from viscometer.capillary.method.model import standard_state
from viscometer.capillary.method.thermometers import emf_from_ice_point
from viscometer.engine.readings import is_filled, require_positive
from viscometer.gases import checks
from viscometer.gases.subjects import of_gases
from viscometer.problems import RigKey
from viscometer.uncertainty.dual import Array


def screen(run: CapillaryRun) -> None:
    layout = run.layout

    if layout.timings:
        has_timing = np.any([is_filled(run.sheet, column) for column in layout.timings], axis=0)
        run.reject(
            ~has_timing, layout.timings[0], lambda row: "the timing is missing.", "Fill it in."
        )

    for upstream, downstream in itertools.pairwise(layout.drops if layout.has_limbs else ()):
        _reject_backward_levels(run, upstream, downstream)
    for column in () if layout.has_limbs or layout.is_absolute else layout.drops:
        _reject_backward_drop(run, column)
    if layout.is_absolute:
        for upstream, downstream in itertools.pairwise((*layout.drops, layout.outlet)):
            _reject_rising_pressure(run, upstream, downstream)

    signed = {*layout.drops, *layout.emfs}
    unsigned = [
        c for c in (*layout.readings, *layout.timings, *layout.alternatives) if c not in signed
    ]
    require_positive(run, unsigned)

    if layout.slope:
        run.reject(
            run.sheet.numbers["slope"] > 1,
            "slope",
            lambda row: f"{run.sheet.show('slope', row)} is above 1.",
            "Give the sine of the incline.",
        )

    for column in layout.emfs:
        _reject_emf_off_table(run, layout, column)

    _reject_without_density(run, layout)


def _reject_backward_levels(run: CapillaryRun, upstream: str, downstream: str) -> None:
    rise = run.sheet.numbers[downstream] - run.sheet.numbers[upstream]

    def message(row: int) -> str:
        relation, meaning = ("below", "backward") if rise[row] < 0 else ("level with", "no")
        return (
            f"{run.sheet.show(downstream, row)} is {relation} {upstream} "
            f"({run.sheet.show(upstream, row)}), which means {meaning} flow."
        )

    run.reject(rise <= 0, downstream, message, "Check the reading.")


def _reject_rising_pressure(run: CapillaryRun, upstream: str, downstream: str) -> None:
    run.reject(
        run.sheet.numbers[downstream] >= run.sheet.numbers[upstream],
        downstream,
        lambda row: (
            f"{run.sheet.show(downstream, row)} is not below {upstream} "
            f"({run.sheet.show(upstream, row)}), which means backward flow or none."
        ),
        "Check that both are absolute pressures, and not swapped.",
    )


def _reject_backward_drop(run: CapillaryRun, column: str) -> None:
    run.reject(
        run.sheet.numbers[column] <= 0,
        column,
        lambda row: (
            f"{run.sheet.show(column, row)} is not above zero, which means backward flow or none."
        ),
        "Check the reading.",
    )


def _reject_emf_off_table(run: CapillaryRun, layout: CapillaryLayout, column: str) -> None:
    emf = np.asarray(emf_from_ice_point(layout, column, run.rig.nominal() | run.sheet.numbers))
    low, high = its90.emf_range(layout.thermocouple_type)

    run.reject(
        (emf < low) | (emf > high),
        column,
        lambda row: (
            f"{run.sheet.show(column, row)} is outside the type {layout.thermocouple_type} table "
            f"({low * 1e3:.3f} to {high * 1e3:.3f} mV from 0 °C)."
        ),
        "Check the reading and its unit.",
    )


def tabulated_rows(run: CapillaryRun, layout: CapillaryLayout, place: object) -> Array:
    return is_filled(run.sheet, layout.tabulated.get(str(place), ""))


def _reject_without_density(run: CapillaryRun, layout: CapillaryLayout) -> None:
    in_tubes = [tabulated_rows(run, layout, tube) for tube in layout.tubes]

    for tube, rows in zip(layout.tubes, in_tubes, strict=True):
        run.reject(
            ~rows & np.any(in_tubes, axis=0),
            layout.tabulated.get(str(tube)),
            lambda row: "only the other tube's density is given.",
            "Give both, or neither.",
        )

    is_tabulated = in_tubes[0] & (layout.standard_gas is None)
    if layout.meters_volume:
        is_tabulated &= tabulated_rows(run, layout, "flowmeter")

    needed = ", ".join(f"density_{tube}" for tube in layout.tubes)
    checks.reject_unknown_gases(run, is_tabulated, f"the columns {needed} and density_flowmeter")

    if layout.standard_gas == "real":
        temperature, pressure = standard_state(run.rig.nominal())
        run.reject(
            of_gases(run, lambda gas, rows: gas.dew_temperature(pressure)) > temperature,
            "flow",
            lambda row: (
                f"{run.subject(row).name} is liquid in the standard state, so its standard flow "
                "has no real density."
            ),
            ("Set ", RigKey("standard_gas", '"ideal"', "[flowmeter]"), ", or give mass_flow."),
        )
