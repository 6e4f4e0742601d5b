"""What a careful technician checks in a capillary's results."""

import numpy as np

from viscometer.capillary.coil import LARGEST_DEAN
from viscometer.capillary.method.columns import CapillaryLayout, CapillaryRun
from viscometer.capillary.method.regime import check_regime
from viscometer.capillary.method.rig import TubeRig
from viscometer.capillary.method.screening import tabulated_rows
from viscometer.capillary.method.thermometers import emf_from_ice_point
from viscometer.engine.readings import spread_of
from viscometer.engine.sheet_state import Run
from viscometer.fluids.gas import ATMOSPHERE
from viscometer.gases import checks
from viscometer.problems import RigKey
from viscometer.tables.quantities import EXACT

_SLIPS: checks.Slips = {
    "a diameter and a radius are mixed up, which makes a factor of 16": 16,
    "seconds and minutes are mixed up, which makes a factor of 60": 60,
    **checks.UNIT_SLIPS,
}

# The remedy for a negative viscosity, by the number of tubes
_IF_NEGATIVE = {
    1: "The entrance loss exceeds the whole drop: check the units, and that the rig gives the "
    "diameter and not the radius.",
    2: "The longer tube must have the larger drop: check the readings and the tubes' order.",
}

_ROOM = 293.15


def check(run: CapillaryRun) -> None:
    layout = run.layout
    middle_drop = layout.drops[len(layout.drops) // 2]

    _check_states(run, layout)
    checks.reject_without_result(run, middle_drop, _IF_NEGATIVE[len(layout.tubes)])
    for tube in layout.tubes:
        _reject_beyond_coil_table(run, layout, tube)
    estimate = checks.compare_with_reference(run, lambda expected: _SLIPS)
    check_regime(run, layout, estimate)
    _check_temperatures(run, layout)
    if layout.uses_barometer:
        _check_barometer(run)
    _check_tabulated(run, layout)

    if len(layout.timings) > 1:
        check_timings(run)
    for column in layout.emfs if layout.channels else ():
        _check_calibrated_range(run, layout, column)
    if len(layout.tubes) == 2:
        _check_tubes_agree(run)

    gauge = "limb_exit" if layout.has_limbs else layout.drops[0]
    ends = "ends.kinetic_energy" if len(layout.tubes) == 1 else "ends.difference"
    run.suspects = [f"instruments.{gauge}.zero", ends]


def _check_states(run: CapillaryRun, layout: CapillaryLayout) -> None:
    steps = run.steps
    checks.check_state(
        run, steps["coldest"], steps["inlet_pressure"], layout.thermometers[0], "at the inlet"
    )

    if layout.flowmeter_thermometer and layout.meters_volume:
        state = steps["flowmeter_temperature"], run.sheet.numbers["barometer"]
        checks.check_state(run, *state, layout.flowmeter_thermometer, "in the flowmeter")


def _reject_beyond_coil_table(run: CapillaryRun, layout: CapillaryLayout, tube: int) -> None:
    dean = run.steps.get(f"dean_{tube}", run.blank())

    run.reject(
        dean > LARGEST_DEAN,
        layout.flow,
        lambda row: (
            f"the Dean number in tube {tube} is about {dean[row]:.0f}, and the correction for a "
            f"coil is known only up to {LARGEST_DEAN}."
        ),
        "Lower the flow, or wind a wider coil.",
    )


def _check_temperatures(run: CapillaryRun, layout: CapillaryLayout) -> None:
    spread = run.steps["warmest"] - run.steps["coldest"]
    limit = run.rig.settings.limits.temperature_gradient
    run.flag(
        "temperature-gradient",
        spread > limit + 1e-9,
        lambda row: (
            f"The viscometer's thermometers differ by {spread[row]:.2f} K, above {limit:g} K."
        ),
        "Wait for the bath to settle, or check the readings.",
        size=spread,
    )

    is_stated = layout.flowmeter_thermometer or run.rig.settings.flowmeter.temperature
    if layout.meters_volume and not is_stated:
        temperature = run.steps["temperature"]
        same = RigKey("temperature", '"gas"', "[flowmeter]")
        run.flag(
            "flowmeter-temperature",
            run.alive,
            lambda row: (
                f"The flowmeter is taken to be at the gas's {temperature[row]:.1f} K. Each kelvin "
                "that it differs moves the viscosity by 0.3 %."
            ),
            ("Give flowmeter_temperature, or if the two are the same, put ", same, " in the rig."),
            size=temperature - _ROOM,
        )


def check_timings(run: Run[TubeRig]) -> None:
    """A mistyped timing inflates u, and so would hide from the checks that go by u."""
    timings = [run.sheet.numbers[column] for column in run.sheet.parts("time")]
    shortest, longest = np.fmin.reduce(timings), np.fmax.reduce(timings)
    allowed = run.rig.settings.limits.timings_disagree * shortest

    run.flag(
        "timings-disagree",
        longest - shortest > allowed + 6 * (spread_of(run.rig, "time") or EXACT).of(shortest),
        lambda row: f"The timings run from {shortest[row]:g} to {longest[row]:g} s.",
        "Look for a mistyped one, or wait for the flow to settle.",
        column=run.sheet.parts("time")[0],
        size=longest / shortest,
    )


def _check_barometer(run: CapillaryRun) -> None:
    """The barometer nearly cancels, so a wrong unit there gives a plausible wrong viscosity."""
    barometer = run.sheet.numbers["barometer"]

    run.flag(
        "unusual-barometer",
        np.abs(barometer / ATMOSPHERE - 1) > run.rig.settings.limits.unusual_barometer,
        lambda row: (
            f"The barometer, {run.sheet.show('barometer', row)}, is "
            f"{barometer[row] / ATMOSPHERE:.3g} atmospheres."
        ),
        (
            "Check its unit. A back pressure belongs in a column outlet_pressure. Beside a "
            "barometer, that column counts only if the rig has ",
            RigKey("outlet_pressure", '"outlet_pressure"', "[columns]"),
            ".",
        ),
        column="barometer",
    )


def _check_tabulated(run: CapillaryRun, layout: CapillaryLayout) -> None:
    steps = run.steps

    for place in layout.tabulated:
        rows = tabulated_rows(run, layout, place)
        if place != "flowmeter":
            state = steps["temperature"], steps[f"pressure_{place}"]
            checks.check_tabulated(run, f"density_{place}", *state, rows, layout.tabulated[place])
        elif layout.meters_volume and not run.rig.settings.corrections.humidity:
            state = steps["flowmeter_temperature"], run.sheet.numbers["barometer"]
            checks.check_tabulated(run, "density_flowmeter", *state, rows, layout.tabulated[place])


def _check_calibrated_range(run: CapillaryRun, layout: CapillaryLayout, column: str) -> None:
    assert layout.thermocouples is not None

    channel = layout.channels[column]
    low, high = layout.thermocouples.channels[channel].curve.range
    emf = np.asarray(emf_from_ice_point(layout, column, run.rig.nominal() | run.sheet.numbers))

    run.flag(
        "outside-calibration",
        (emf < low - 1e-9) | (emf > high + 1e-9),
        lambda row: (
            f"{column}, {run.sheet.show(column, row)}, is outside the calibration of {channel} "
            f"({low * 1e3:.4f} to {high * 1e3:.4f} mV), so its correction is extrapolated."
        ),
        "Calibrate over a wider range.",
        column=column,
    )


def _check_tubes_agree(run: CapillaryRun) -> None:
    viscosity = run.steps["viscosity"]
    excess = np.array([run.steps[f"tube_{tube}_excess"] for tube in (1, 2)])
    u = np.array([run.u[f"tube_{tube}_excess"] for tube in (1, 2)])

    # Where the rig states nothing that the difference depends on, it cannot be judged.
    score = np.max(np.where(u > 1e-9 * viscosity, np.abs(excess) / u, 0.0), axis=0)

    run.flag(
        "tubes-disagree",
        score > run.rig.settings.limits.tubes_disagree,
        lambda row: (
            f"Alone, the tubes give {(viscosity[row] + excess[0, row]) * 1e6:.3f} and "
            f"{(viscosity[row] + excess[1, row]) * 1e6:.3f} µPa s against the pair's "
            f"{viscosity[row] * 1e6:.3f}, which is {score[row]:.1f} times the difference's "
            "uncertainty."
        ),
        "Check the levels and the bores, and look for a leak between the tubes.",
        size=score,
    )
