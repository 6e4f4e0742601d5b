"""The rows of a gas capillary's sheet that are rejected, and those that deserve a warning."""

import itertools
import math

import numpy as np

from viscometer.calibration import its90
from viscometer.capillary import equations
from viscometer.capillary.columns import CapillaryLayout, CapillaryRun, emf_from_ice_point
from viscometer.capillary.equations import LARGEST_DEAN
from viscometer.capillary.model import standard_state
from viscometer.capillary.rig import TubeRig
from viscometer.fluids.gas import ATMOSPHERE
from viscometer.problems import RigKey
from viscometer.reduction.means import states_of
from viscometer.reduction.points import Points
from viscometer.reduction.readings import is_filled, own_uncertainty, require_positive, spread_of
from viscometer.reduction.run import Run
from viscometer.releases import Rule
from viscometer.rigs.description import UNCORRECTED
from viscometer.rigs.quantities import EXACT
from viscometer.samples.gas_checks import (
    UNIT_SLIPS,
    Slips,
    check_state,
    check_tabulated,
    compare_with_reference,
    reject_unknown_gases,
    reject_without_result,
)
from viscometer.samples.gases import ROOM_TEMPERATURE, gas_of, of_gases
from viscometer.uncertainty import type_a
from viscometer.uncertainty.dual import Array

_SAME_TEMPERATURE = 1.0
_ROUGH = 1.15  # how far CoolProp's estimate for a blend may be off
_DIATOMIC = 1.4  # the ratio of heat capacities, for a gas that CoolProp does not know

# The remedy for a negative viscosity, by the number of tubes
_IF_NEGATIVE = {
    1: "The entrance loss exceeds the whole drop: check the units, and that the rig gives the "
    "diameter and not the radius.",
    2: "The longer tube must have the larger drop: check the readings and the tubes' order.",
}

_NOT_LAMINAR = "The flow may have been turbulent, so the readings are not valid and enter no mean."
_TOO_FAST = "The gas flowed faster than the method allows for, which may bias the result."

# What a customer is told of each warning that only the capillary methods give.
REMARKS = {
    "development-length": _TOO_FAST,
    "flowmeter-temperature": "The flowmeter's temperature was assumed, and not measured.",
    "high-mach": _TOO_FAST,
    "manometer-temperature": UNCORRECTED,
    "standard-state": "The reference temperature of the flowmeter was assumed.",
    "temperature-gradient": "The temperature was not uniform in the instrument.",
    "transitional": _NOT_LAMINAR,
    "tubes-disagree": "The instrument's two capillaries gave different results.",
    "turbulent": _NOT_LAMINAR,
    "uncalibrated-thermocouple": "The thermometers were not calibrated.",
    "unusual-barometer": "The recorded atmospheric pressure is unusual.",
}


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
    reject_unknown_gases(run, is_tabulated, f"the columns {needed} and density_flowmeter")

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


# Whether the flow is of the kind that the equations assume: laminar, developed and slow.


def check_regime(run: CapillaryRun, layout: CapillaryLayout, estimate: Array) -> None:
    """Flag a gas whose flow is not laminar, developed and slow."""
    diameter, limits = _smallest(run, "diameter"), run.rig.settings.limits
    reynolds = flag_turbulent(run, run.steps["mass_flow"])

    # A blend's lone turbulent point has no laminar neighbour to give it away.
    by_estimate = np.asarray(equations.reynolds_number(run.steps["mass_flow"], diameter, estimate))
    run.flag(
        "turbulent",
        (by_estimate > _ROUGH * limits.turbulent) & ~run.flagged("turbulent"),
        lambda row: (
            "By CoolProp's rough estimate of the viscosity the Reynolds number is "
            f"{by_estimate[row]:.0f}, above {limits.turbulent:g}."
        ),
        "Lower the flow.",
    )

    flag_undeveloped(run, reynolds)
    flag_transitional(run, reynolds)
    _flag_high_mach(run, layout)


def _smallest(run: Run[TubeRig], size: str) -> float:
    rig, count = run.rig.nominal(), len(run.rig.settings.capillary)

    return min(rig[f"capillary.{tube + 1}.{size}"] for tube in range(count))


def flag_turbulent(run: Run[TubeRig], flow: Array) -> Array:
    """Flag flow that is not laminar, and return Re. `flow` is of mass for η, and of volume for ν.

    Turbulence raises the result, so Re formed from that would stay low.
    """
    limits = run.rig.settings.limits

    viscosity = run.steps["regime_viscosity"] = run.steps["reference"].copy()
    for _, rows in run.by_subject():
        lacking = np.isnan(viscosity[rows])
        if lacking.any():
            own = run.steps[run.rig.method.measurand.name][rows]
            kept = np.where(run.excluded[rows], np.inf, own)
            lowest = np.minimum(lowest_nearby(run.steps["temperature"][rows], kept), own)
            viscosity[rows[lacking]] = lowest[lacking]

    reynolds = run.steps["reynolds"] = np.asarray(
        equations.reynolds_number(flow, _smallest(run, "diameter"), viscosity)
    )
    run.flag(
        "turbulent",
        reynolds > limits.turbulent,
        lambda row: (
            f"The Reynolds number is {reynolds[row]:.1f}, above the limit of "
            f"{limits.turbulent:g}. Turbulence makes the viscosity come out too high."
        ),
        "Lower the flow.",
        size=reynolds,
    )

    return reynolds


def flag_undeveloped(run: Run[TubeRig], reynolds: Array) -> None:
    rig, limits = run.rig.nominal(), run.rig.settings.limits
    diameter, shortest = _smallest(run, "diameter"), _smallest(run, "length")

    share = np.asarray(equations.development_length(reynolds, diameter)) / shortest
    run.flag(
        "development-length",
        (share > limits.development_length)
        & (rig.get("ends.kinetic_energy", equations.BOUSSINESQ) > 0),
        lambda row: (
            f"The flow takes {100 * share[row]:.0f} % of the {shortest * 100:.4g} cm tube to "
            f"develop, above {100 * limits.development_length:g} %."
        ),
        "Lower the flow.",
    )


@Rule
def flag_transitional(run: Run[TubeRig], reynolds: Array) -> None:
    """Real tubes leave laminar flow early. A fast point shows it by standing above slow ones."""
    limit = run.rig.settings.limits.transitional
    is_fast = run.alive & (reynolds > limit) & ~run.flagged("turbulent")
    if not is_fast.any():
        return

    viscosity = run.steps[run.rig.method.measurand.name]
    own_u, excess = own_uncertainty(run), run.blank()
    positions = np.flatnonzero(run.alive)
    is_slow = (reynolds <= limit) & ~run.excluded

    for state in (positions[each] for each in states_of(Points([run]))):
        fast, slow = state[is_fast[state]], state[is_slow[state]]
        if fast.size and slow.size:
            weights = type_a.weights(own_u[slow])
            level = weights @ viscosity[slow]

            by_readings = np.hypot(own_u[fast], math.sqrt(weights**2 @ own_u[slow] ** 2))
            scatter = np.std(viscosity[slow], ddof=1) if slow.size > 1 else 0.0
            u = np.maximum(by_readings, scatter * math.sqrt(1 + 1 / slow.size))

            is_high = (u > 0) & (viscosity[fast] - level > 3 * u)
            excess[fast[is_high]] = viscosity[fast[is_high]] / level - 1

    if np.any(excess > 0):
        run.flag(
            "transitional",
            excess > 0,
            lambda row: (
                f"At a Reynolds number of {reynolds[row]:.0f} the viscosity is "
                f"{100 * excess[row]:.1f} % above that of the points below {limit:g}. The flow may "
                "be turning turbulent, so the point stays out of means and fits."
            ),
            size=excess,
        )


def _flag_high_mach(run: CapillaryRun, layout: CapillaryLayout) -> None:
    """Flag a fast gas, which is not isothermal as the model takes it to be."""
    steps, rig, limit = run.steps, run.rig.nominal(), run.rig.settings.limits.high_mach
    ratios = [gas.heat_ratio if (gas := gas_of(each)) else _DIATOMIC for each in run.subjects]

    def at_exit(tube: int) -> Array:
        pressure = steps[f"pressure_{tube}"] - steps[f"dp_{tube}"] / 2
        density = steps[f"density_{tube}"] * pressure / steps[f"pressure_{tube}"]
        diameter, ratio = rig[f"capillary.{tube}.diameter"], np.array(ratios)[run.subject_of]

        return np.asarray(
            equations.mach_number(steps["mass_flow"], diameter, density, pressure, ratio)
        )

    mach = np.max([at_exit(tube) for tube in layout.tubes], axis=0)
    run.flag(
        "high-mach",
        mach > limit,
        lambda row: (
            f"The gas leaves the tube at {mach[row]:.2f} times the speed of sound, above the "
            f"limit of {limit:g}. The equations then err by more than the stated uncertainty."
        ),
        "Lower the flow.",
        size=mach,
    )


def lowest_nearby(temperatures: Array, viscosities: Array) -> Array:
    """Find the lowest viscosity within 1 K of each point, without comparing all pairs."""
    order = np.argsort(temperatures)
    ordered = temperatures[order]
    start = np.searchsorted(ordered, ordered - _SAME_TEMPERATURE)
    end = np.searchsorted(ordered, ordered + _SAME_TEMPERATURE, side="right")

    # minima[i] covers `width` points from i. Two such stretches cover any window up to twice that.
    lowest = np.empty(len(order))
    minima, width = viscosities[order], 1
    while len(minima):
        fits = (end - start >= width) & (end - start < 2 * width)
        lowest[order[fits]] = np.minimum(minima[start[fits]], minima[end[fits] - width])
        minima, width = np.minimum(minima[:-width], minima[width:]), 2 * width

    return lowest


# What a careful technician checks in a capillary's results.

_SLIPS: Slips = {
    "a diameter and a radius are mixed up, which makes a factor of 16": 16,
    "seconds and minutes are mixed up, which makes a factor of 60": 60,
    **UNIT_SLIPS,
}


def check(run: CapillaryRun) -> None:
    layout = run.layout
    middle_drop = layout.drops[len(layout.drops) // 2]

    _check_states(run, layout)
    reject_without_result(run, middle_drop, _IF_NEGATIVE[len(layout.tubes)])
    for tube in layout.tubes:
        _reject_beyond_coil_table(run, layout, tube)
    estimate = compare_with_reference(run, lambda expected: _SLIPS)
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
    check_state(
        run, steps["coldest"], steps["inlet_pressure"], layout.thermometers[0], "at the inlet"
    )

    if layout.flowmeter_thermometer and layout.meters_volume:
        state = steps["flowmeter_temperature"], run.sheet.numbers["barometer"]
        check_state(run, *state, layout.flowmeter_thermometer, "in the flowmeter")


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
            size=temperature - ROOM_TEMPERATURE,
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
    """Flag an unusual barometer. It nearly cancels, so a wrong unit gives a plausible result."""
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
            check_tabulated(run, f"density_{place}", *state, rows, layout.tabulated[place])
        elif layout.meters_volume and not run.rig.settings.corrections.humidity:
            state = steps["flowmeter_temperature"], run.sheet.numbers["barometer"]
            check_tabulated(run, "density_flowmeter", *state, rows, layout.tabulated[place])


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
