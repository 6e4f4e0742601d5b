"""The two methods for gas capillaries, with their effects, plots and words."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from importlib import resources
from typing import TYPE_CHECKING

import numpy as np

from viscometer.calibration.bore import BORE
from viscometer.calibration.bottle import BOTTLE
from viscometer.calibration.flowmeter import FLOWMETER
from viscometer.calibration.thermocouple import THERMOCOUPLES
from viscometer.capillary import checks, columns, model, steps
from viscometer.capillary.checks import screen
from viscometer.capillary.equations import BOUSSINESQ, entrance_term
from viscometer.capillary.exercise import EXERCISE
from viscometer.capillary.model import constants, readings
from viscometer.capillary.reference_gas import REFERENCE_GAS
from viscometer.capillary.rig import (
    CapillaryLimits,
    CapillaryReadings,
    CapillaryRig,
    SeriesRig,
    SingleRig,
)
from viscometer.capillary.steps import thesis_style
from viscometer.correlations.fitting.comparing import ISOTHERM
from viscometer.fluids.gas import SLIP
from viscometer.fluids.names import canonical, compared_as
from viscometer.pages import canvas
from viscometer.pages.blocks import Picture, Plot
from viscometer.pages.html import sketched
from viscometer.problems import RigKey
from viscometer.quality.effects import EffectStatus, Estimated, Settled, Unsettled
from viscometer.reduction.loading import CalibrationRun, RunRecord
from viscometer.reduction.means import clusters
from viscometer.reduction.method import Method
from viscometer.reduction.points import Point, Points
from viscometer.reduction.run import Run
from viscometer.rigs.description import Correction, Words
from viscometer.rigs.rig import LoadedRig
from viscometer.samples.gases import (
    GAS_HELP,
    GAS_WORDS,
    PURITY,
    ROOM_TEMPERATURE,
    SAME_STATE,
    STEEL_EXPANSION,
    correct,
    idle_keys,
)
from viscometer.samples.plots import LOW_PRESSURE, PlotPoints, against, gas_plots, gas_points
from viscometer.tables import units
from viscometer.tables.rivals import Label
from viscometer.tables.units import PRESSURE, Unit
from viscometer.uncertainty.budget import Plan
from viscometer.uncertainty.dual import Array, Plain, value_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


# The effects that can move a capillary's result, and how large each could be.

_RANGE_OF_M = 0.25  # m runs from about 1.0 to 1.5
_UNLIKE_ENDS = 0.1  # the share of m by which two tubes may differ
_LONGEST_ENDS = 1.2  # radii, by which the ends lengthen a tube in creeping flow
_OVAL_OR_TAPERED = 0.003  # as for axes that differ by 8 %

_TAKEN_UP = Settled("corrected", "The calibration with a reference gas takes it up.")


def _calibration(run: Run) -> CalibrationRun | None:
    record = run.rig.records.get("reference_gas")

    return record.run if isinstance(record, RunRecord) else None


def _expansion(run: Run) -> EffectStatus:
    """Bound the tube's expansion. The result goes with d⁴/L, so with the cube of its size."""
    if run.rig.mentions("glass"):
        return Settled("corrected", "The rig gives the tube's coefficient of expansion.")

    calibration = _calibration(run)
    start = calibration.mean_of("temperature") if calibration else ROOM_TEMPERATURE

    return Unsettled(
        3 * STEEL_EXPANSION * np.abs(run.as_measured("temperature") - start),
        "give the tube's expansion and reference_temperature under [glass]",
    )


def _entrance(run: Run) -> EffectStatus:
    x = run.rig.nominal()
    m = x.get("ends.kinetic_energy", BOUSSINESQ)

    if "capillary.2.length" in run.rig.inputs.by_name():
        key, change = "ends.difference", _UNLIKE_ENDS * m
        length = abs(x["capillary.1.length"] - x["capillary.2.length"])
        line = RigKey("difference", '{ limit = "10 %" }', "[ends]")
    else:
        key, change, length = "ends.kinetic_energy", _RANGE_OF_M, x["capillary.1.length"]
        line = RigKey("kinetic_energy", f"{{ value = {m:g}, limit = {_RANGE_OF_M} }}", "[ends]")

    stated = run.rig.inputs.by_name().get(key)
    if stated and not stated.exact:
        return Settled("in-budget", "The rig gives the uncertainty of the entrance's coefficient.")
    if stated and key == "ends.difference":
        return Settled("set-aside", "The rig says that the ends of the two tubes are alike.")
    if m == 0:
        return Settled("set-aside", "The rig says that there is no loss at the entrance.")

    def share(mass_flow: Plain, viscosity: Plain) -> Array:
        return np.asarray(value_of(entrance_term(change, mass_flow, 0.0)) / (length * viscosity))

    # The share is the same for a volume flow with ν as for a mass flow with η.
    method = run.rig.method
    size = share(run.steps[str(method.trend)], run.as_measured(method.measurand.name))

    # A reference gas takes up as much of the error as its own flows had.
    if calibration := _calibration(run):
        size = size - share(calibration.mean_of("mass_flow"), calibration.mean_of("viscosity"))

    return Unsettled(np.abs(size), ("give ", line))


def _end_correction(run: Run) -> EffectStatus:
    """Bound the friction outside the tube's ends, which wall taps do not see."""
    x, stated = run.rig.nominal(), run.rig.inputs.by_name()["ends.couette"]

    if stated.value or not stated.exact:
        return Settled("corrected", "The rig gives Couette's length of the ends.")
    if x["ends.kinetic_energy"] == 0:
        return Settled("set-aside", "The rig says that there is no loss at the ends.")
    if _calibration(run):
        return _TAKEN_UP

    half = _LONGEST_ENDS / 2
    line = RigKey("couette", f"{{ value = {half}, limit = {half} }}", "[ends]")

    return Unsettled(half * x["capillary.1.diameter"] / x["capillary.1.length"], ("give ", line))


def _bore_shape(run: Run) -> EffectStatus:
    if _calibration(run):
        return _TAKEN_UP

    is_gas = run.rig.method.phase == "gas"

    return Unsettled(_OVAL_OR_TAPERED, "calibrate with a reference gas" if is_gas else "")


# These three hold for any fluid in a tube.
EXPANSION = Estimated("expansion", "the thermal expansion of the tube", _expansion)
ENTRANCE = Estimated(
    "entrance",
    "the shape of the tube's entrance",
    _entrance,
    solved_by=("ends.kinetic_energy", "ends.difference"),
)
BORE_SHAPE = Estimated("bore_shape", "an oval or uneven bore", _bore_shape)

# Between two tubes in series this one cancels.
END_CORRECTION = Estimated(
    "end_correction", "the length that the tube's ends add", _end_correction, lenient=True
)

EFFECTS = (
    Correction("gas_column", "the weight of the gas in the manometer", 1.0, ("true", "false")),
    Correction("humidity", "water vapour from a soap film or a wet meter", 1.0, ("1", "0")),
    Correction("slip", "slip at the wall", SLIP, ("0.66", "0")),
    Correction("acceleration", "the gas speeding up as it expands", 2.0, ("2", "0")),
    EXPANSION,
    ENTRANCE,
    BORE_SHAPE,
    Estimated("leak", "a leak between the tube and the flowmeter", is_checked=True),
    Estimated("linearity", "a gauge or a flowmeter that is not linear"),
    PURITY,
)


# The plots of a capillary run whose flow varies while the state of the gas stays the same.

_PASCAL, _KILOPASCAL = Unit("Pa", PRESSURE, 1.0), Unit("kPa", PRESSURE, 1e3)
_OTHER_FLOW = 1.2  # the ratio beyond which two flows were meant to differ
_MOST_SERIES = len(canvas.COLOURS) // 2  # each may have two tubes


def flow_plots(job: Points, rows: Array, unit: Unit) -> Iterator[Plot]:
    """Two plots of the points at `rows`, which are of one gas, or none if no flow varies."""
    points = gas_points(job, rows, unit)
    if not (found := list(_flow_series(points))):
        return

    spaced = np.linspace(0, len(found) - 1, min(len(found), _MOST_SERIES)).round().astype(int)
    series = _named(points, [found[n] for n in spaced])

    some = f" Of the {len(found)} series of flows, {len(series)} are shown."
    some *= len(found) > len(series)

    yield Plot(
        partial(_by_reynolds, points, series),
        points.caption("viscosity against Reynolds number, on which it should not depend") + some,
    )
    yield Plot(
        partial(_drop_by_flow, points, series),
        f"{points.name}: pressure drop against the volume flow at the tube's mean pressure. A line "
        "goes through the origin, as in Poiseuille's law without corrections, and is fitted to the "
        f"points that are not left out.{some}",
    )


def _flow_series(points: PlotPoints) -> Iterator[Array]:
    flow = points.column("mass_flow")
    states = [np.flatnonzero(np.isfinite(flow))]

    for column, width in (
        (points.rigs(), 0.0),
        (points.column("temperature"), ISOTHERM),
        (points.column("pressure"), LOW_PRESSURE),
    ):
        states = [part for state in states for part in clusters(state, column, width)]

    return (state for state in states if flow[state].max() > _OTHER_FLOW * flow[state].min())


def _named(points: PlotPoints, series: list[Array]) -> dict[str, Array]:
    rig, degrees = points.rigs(), points.degrees()
    unit = points.sheet_unit("barometer", points.sheet_unit("inlet_pressure", _KILOPASCAL))
    t, p = degrees.from_si(points.column("temperature")), unit.from_si(points.column("pressure"))

    def name(rows: Array) -> str:
        pressure = float(f"{p[rows].mean():.4g}")
        state = f"{t[rows].mean():.1f} {degrees.text}, {pressure:g} {unit.text}"
        return f"rig {rig[rows[0]]}, {state}" if np.ptp(rig) else state

    return {name(each): each for each in series}


def _by_reynolds(points: PlotPoints, series: Mapping[str, Array]) -> "Figure":
    reynolds, shown = points.column("reynolds"), np.concatenate(list(series.values()))
    is_shown = np.isin(np.arange(len(reynolds)), shown)
    figure, axes = against(points, np.where(is_shown, reynolds, np.nan), series)

    axes[-1].set(xlabel="Reynolds number", xlim=(0, None))
    canvas.legend(figure, axes[0])
    return figure


def _drop_by_flow(points: PlotPoints, series: Mapping[str, Array]) -> "Figure":
    figure, (axes,) = canvas.stacked(1.6)
    unit = points.sheet_unit("dp", _PASCAL)

    # The points of the second tube follow those of the first. Flows are in cm³/s.
    drop = unit.from_si(np.concatenate([points.column(f"dp_{tube}") for tube in (1, 2)]))
    flow = np.concatenate(
        [1e6 * points.column("mass_flow") / points.column(f"density_{tube}") for tube in (1, 2)]
    )
    left_out = np.tile(points.job.left_out()[points.rows], 2)

    groups: dict[str, Array] = {}
    for name, first in series.items():
        second = first + len(points.rows)
        is_pair = np.isfinite(drop[second]).all()
        groups |= (
            {f"tube 1, {name}": first, f"tube 2, {name}": second} if is_pair else {name: first}
        )

    canvas.grouped_bars(axes, flow, drop, None, groups, left_out)

    for each, colour in zip(groups.values(), canvas.COLOURS, strict=False):
        if len(kept := each[~left_out[each]]):
            slope = flow[kept] @ drop[kept] / (flow[kept] @ flow[kept])
            ends = np.array([0.0, flow[each].max()])
            label = "fitted line" if len(groups) == 1 else ""
            axes.plot(ends, slope * ends, color=colour, linewidth=1, label=label, zorder=1)

    axes.set(xlabel="Q / (cm³/s)", ylabel=f"Δp / {unit.text}", xlim=(0, None), ylim=(0, None))
    canvas.legend(figure, axes)
    return figure


# The two capillary methods: their keys in words, their sketch, and the entries that join them.

WORDS: Words = {
    **GAS_WORDS,
    # The rig
    "capillary.#": "Tube {}",
    "glass": "Material of the tubes",
    "ends": "Ends of the tubes",
    "manometer": "Manometer",
    "flowmeter": "Flowmeter",
    "capillary.#.length": "Length of tube {}",
    "capillary.#.diameter": "Bore of tube {}",
    "capillary.#.coil_diameter": "Diameter of the coil of tube {}",
    "reference_gas": "Calibration with a reference gas",
    "glass.expansion": "Thermal expansion of the tubes",
    "glass.reference_temperature": "Temperature at which the tubes were measured",
    "ends.kinetic_energy": "Kinetic-energy coefficient of the ends",
    "ends.couette": "Couette length of the ends, in radii",
    "ends.difference": "Difference between the ends of the two tubes",
    "manometer.density": "Density of the manometer liquid",
    "manometer.expansion": "Thermal expansion of the manometer liquid",
    "manometer.reference_temperature": "Temperature at which the liquid's density is stated",
    "manometer.slope": "Slope of the manometer",
    "flowmeter.factor": "Factor of the flowmeter",
    "flowmeter.standard_temperature": "Standard temperature of the flowmeter",
    "flowmeter.standard_pressure": "Standard pressure of the flowmeter",
    "flowmeter.standard_gas": "Gas law of the flowmeter's standard volume",
    "flowmeter.temperature": "Source of the flowmeter's temperature",
    "flowmeter.temperature=gas": "As warm as the gas in the tube",
    "flowmeter.standard_gas=real": "The real gas",
    "flowmeter.standard_gas=ideal": "An ideal gas",
    "thermocouples": "Thermocouples",
    "thermocouples.type": "Type of the thermocouples",
    "thermocouples.record": "Calibration record of the thermocouples",
    "thermocouples.channels": "Channels of the thermocouples",
    "thermocouples.tolerance": "Tolerance of the thermocouple wire",
    "thermocouples.cold_junction": "Temperature of the cold junction",
    "corrections.gas_column": "Weight of the gas in the manometer",
    "corrections.humidity": "Humidity of the gas in the flowmeter",
    "corrections.slip": "Coefficient of slip at the wall",
    "corrections.acceleration": "Coefficient of the gas's acceleration",
    "gas.density.capillary": "Equation of state, in the capillary",
    "gas.density.flowmeter": "Equation of state, in the flowmeter",
    # The sheet
    "limb": "Level in the manometer",
    "limb_entrance": "Level in the entrance limb",
    "limb_intermediate": "Level in the intermediate limb",
    "limb_exit": "Level in the exit limb",
    "barometer": "Barometric pressure",
    "inlet_pressure": "Pressure at the inlet",
    "intermediate_pressure": "Pressure between the tubes",
    "outlet_pressure": "Pressure at the outlet",
    "dp": "Pressure drop",
    "dp_#": "Pressure drop along tube {}",
    "slope": "Slope of the manometer",
    "flow": "Volume flow",
    "mass_flow": "Mass flow",
    "volume": "Volume that was timed",
    "time": "Time for the volume to pass",
    "temperature_#": "Temperature of the gas, thermometer {}",
    "temperature_spread": "Spread between the thermometers",
    "flowmeter_temperature": "Temperature of the flowmeter",
    "manometer_temperature": "Temperature of the manometer",
    "emf": "Thermocouple emf",
    "emf_#": "Emf of thermocouple {} in the gas",
    "emf_flowmeter": "Emf of the flowmeter's thermocouple",
    "emf_manometer": "Emf of the manometer's thermocouple",
    "density_#": "Density of the gas in tube {}",
    "density_flowmeter": "Density of the gas in the flowmeter",
    "specific_volume": "Specific volume of the gas",
    "specific_volume_#": "Specific volume of the gas in tube {}",
    "specific_volume_flowmeter": "Specific volume of the gas in the flowmeter",
}

HELP: Words = {
    **GAS_HELP,
    "gravity": "It matters only for a liquid manometer. Left empty, it is 9.80665 m/s².",
    "reference_gas": "The record of a run with a gas of known viscosity, if you have one.",
    "capillary.#.length": "From end to end, or between the pressure taps.",
    "capillary.#.diameter": "The inner diameter, not the radius. It counts to the fourth power.",
    "capillary.#.coil_diameter": "Only for a tube that is wound into a coil.",
    "glass": "It matters where the tubes are used far from room temperature.",
    "glass.expansion": "By length. Borosilicate glass has 3.3e-6 per kelvin.",
    "glass.reference_temperature": "The temperature at which the length and the bore hold.",
    "ends": "One tube needs both coefficients. With two tubes in series they cancel.",
    "ends.kinetic_energy": "0 for taps in the tube's wall, or 1.12 for a tube between chambers.",
    "ends.couette": "0 for taps in the tube's wall, or 0 to 1 for a tube between chambers.",
    "ends.difference": "Only for two tubes: how far their entrance losses may differ.",
    "manometer": "Needed only if the sheet gives heights of a liquid.",
    "manometer.density": "An error in it goes straight into the viscosity.",
    "manometer.expansion": "By volume. The sheet then needs the manometer's temperature.",
    "manometer.reference_temperature": "Needed only together with the expansion.",
    "manometer.slope": "The sine of the incline. Leave it empty for an upright manometer.",
    "flowmeter.factor": "The true flow over the indicated one. Left empty, it is 1.",
    "flowmeter.standard_temperature": "Only for a flow in sccm. Left empty, it is 0 °C.",
    "flowmeter.standard_pressure": "Only for a flow in sccm. Left empty, it is 101325 Pa.",
    "flowmeter.standard_gas": "Only for a flow in sccm. Left empty, the gas counts as real.",
    "flowmeter.temperature": "Choose gas if the flowmeter is as warm as the tube.",
    "thermocouples": "Needed only if the sheet gives emfs.",
    "thermocouples.type": "Type T is copper and constantan.",
    "thermocouples.record": "It needs the channels too.",
    "thermocouples.channels": "The record's channel for each column: emf_1 = tc_1; emf_2 = tc_2",
    "thermocouples.tolerance": "The error of wire that has no record. Leave the value empty.",
    "thermocouples.cold_junction": "Left empty, it is an ice bath at 0 °C.",
    "corrections.gas_column": "Choose true to apply it, which is right for any liquid manometer.",
    "corrections.humidity": "0 for a dry meter, or 1 if a soap film saturates the gas.",
    "corrections.slip": "About 0.66. It matters at low pressure and in a narrow tube.",
    "corrections.acceleration": "2 for laminar flow. It matters at a large pressure drop.",
}


def sketch(rig: LoadedRig[CapillaryRig]) -> Picture:
    """The tubes in their bath, over the manometer, or over gauges if the rig has no liquid."""
    x, manometer = rig.nominal(), rig.settings.manometer
    tubes = [
        (tube.length.value, x[f"capillary.{n}.diameter"], x.get(f"capillary.{n}.coil_diameter"))
        for n, tube in enumerate(rig.settings.capillary, start=1)
    ]

    form = "two tubes in series" if len(tubes) == 2 else "one tube"
    caption = f"{rig.name}: a capillary viscometer with {form}. Names in italics are columns."
    if manometer:
        caption += " The pressure is highest at the entrance, so the liquid stands lowest there."
    if manometer and x.get("manometer.slope", 1.0) < 1:
        caption += " The manometer is inclined, and is drawn upright."

    return sketched("capillary/gas", caption, tubes=tubes, density=x.get("manometer.density"))


_CANCELLED = ("capillary.", "manometer.", "flowmeter.factor", "gravity", "glass.")
_REFERENCE_U = 5e-4
_CALIBRATION_ROWS = 5


def reference_gas_advice(point: Point, plan: Plan) -> str | None:
    """A calibration cancels the errors of scale, and adds its own readings' and the reference's."""
    if plan.met or "reference_gas" in point.run.rig.records:
        return None

    def share(is_shared: bool) -> float:
        lines = (line for line in point.budget() if line.shared == is_shared)

        return sum(line.share for line in lines if not _cancels(line.pair or (line.input,)))

    relative = point.result.u / point.result.value
    left = share(True) + share(False) * (1 + 1 / _CALIBRATION_ROWS)
    reached = math.hypot(relative * math.sqrt(max(left, 0.0)), _REFERENCE_U)

    if reached * point.result.value > plan.target:
        return None

    return (
        "A calibration with a reference gas also gets there. It cancels the errors of the bores, "
        f"the liquid and the flowmeter, and would leave about {100 * reached:.2g} %. Run nitrogen, "
        "argon or helium, and name that record as reference_gas in the rig file."
    )


def _cancels(names: tuple[str, ...]) -> bool:
    return all(name.startswith(_CANCELLED) or name.endswith(".factor") for name in names)


SINGLE = Method[CapillaryRig, columns.CapillaryLayout](
    name="single-capillary",
    title="Flow through one capillary (Asrani 1969, equation 3.4)",
    schema=SingleRig,
    records=(BORE, THERMOCOUPLES, FLOWMETER, BOTTLE, REFERENCE_GAS),
    idle_keys=idle_keys(CapillaryReadings, CapillaryLimits),
    template=resources.files(__package__) / "single-capillary.toml",
    columns=columns.COLUMNS,
    words=WORDS,
    help=HELP,
    sketch=sketch,
    subject="gas",
    phase="gas",
    check_causes="a leak, another gas left in the rig, or a calibration that no longer holds",
    givens=lambda rig, sheet: [Label("gas", "gas fluid", compared_as)],
    identify=canonical,
    repeats="time",
    is_note=columns.is_note,
    needs=columns.needs,
    layout=columns.read_layout,
    constants=constants,
    screen=screen,
    inputs=readings,
    model=model.model_of,
    check=checks.check,
    remarks=checks.REMARKS,
    correct=correct,
    steps=steps.SINGLE_STEPS,
    symbols=steps.SYMBOLS,
    exported={"pressure": units.PRESSURE, "density": units.DENSITY, "reynolds": units.RATIO},
    effects=(*EFFECTS, END_CORRECTION),
    adjustments=steps.ADJUSTMENTS,
    dominant=("capillary.1.diameter", "capillary.2.diameter"),
    same_state=SAME_STATE,
    left_out=("turbulent", "transitional"),
    optional_inputs={
        "ends.kinetic_energy": BOUSSINESQ,
        "ends.couette": 0.0,
        "ends.difference": 0.0,
    },
    trend="mass_flow",
    plots=gas_plots,
    trend_plots=flow_plots,
    advice=reference_gas_advice,
    exercise=EXERCISE,
)
SERIES = replace(
    SINGLE,
    name="series-capillary",
    title="Flow through two capillaries in series (Asrani 1969, equation 3.7)",
    schema=SeriesRig,
    template=resources.files(__package__) / "series-capillary.toml",
    steps=steps.SERIES_STEPS,
    effects=EFFECTS,
    cross_checks=model.tubes_against_pair,
    styles={"thesis": thesis_style},
)
