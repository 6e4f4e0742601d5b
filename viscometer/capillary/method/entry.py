"""The two capillary methods: their keys in words, their sketch, and the entries that join them."""

import math
from dataclasses import replace
from importlib import resources

from viscometer.calibration.bore.record import BORE
from viscometer.calibration.bottle import BOTTLE
from viscometer.calibration.flowmeter import FLOWMETER
from viscometer.calibration.thermocouple.record import THERMOCOUPLES
from viscometer.capillary.equations import BOUSSINESQ
from viscometer.capillary.method import checks, columns, inputs, model, screening, steps
from viscometer.capillary.method.effects import EFFECTS
from viscometer.capillary.method.exercise import EXERCISE
from viscometer.capillary.method.plots import flow_plots
from viscometer.capillary.method.reference_gas import REFERENCE_GAS
from viscometer.capillary.method.rig import (
    CapillaryLimits,
    CapillaryReadings,
    CapillaryRig,
    SeriesRig,
    SingleRig,
)
from viscometer.capillary.method.thesis_style import thesis_style
from viscometer.engine.method import Method
from viscometer.engine.point import Point
from viscometer.engine.rig import LoadedRig
from viscometer.engine.words import Words
from viscometer.fluids.names import canonical
from viscometer.gases import nominal
from viscometer.gases.plots import gas_plots
from viscometer.gases.rig import GAS_HELP, GAS_WORDS, idle_keys
from viscometer.gases.subjects import SAME_STATE
from viscometer.pages.blocks import Picture
from viscometer.pages.templates import sketched
from viscometer.tables import units
from viscometer.uncertainty.target import Plan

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
    "thermocouples.record": "The file's name. Its channels must be named in a text editor.",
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

    return sketched("capillary/method", caption, tubes=tubes, density=x.get("manometer.density"))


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
    identify=canonical,
    repeats="time",
    is_note=columns.is_note,
    needs=columns.needs,
    layout=columns.read_layout,
    constants=inputs.constants,
    screen=screening.screen,
    inputs=inputs.readings,
    model=model.model_of,
    check=checks.check,
    correct=nominal.correct,
    steps=steps.SINGLE_STEPS,
    symbols=steps.SYMBOLS,
    exported={"pressure": units.PRESSURE, "density": units.DENSITY, "reynolds": units.RATIO},
    effects=EFFECTS,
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
    cross_checks=model.tubes_against_pair,
    styles={"thesis": thesis_style},
)
