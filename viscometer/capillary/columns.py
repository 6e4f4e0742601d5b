"""The columns of a capillary sheet, and which of them one sheet uses."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

from viscometer.calibration.equations import Comparison
from viscometer.calibration.its90 import reference_emf, reference_temperature
from viscometer.calibration.thermocouple import ThermocoupleRecord
from viscometer.capillary.rig import CapillaryRig, Manometer
from viscometer.problems import Code, InputError, Problem, Remedy, RigKey, at_key
from viscometer.reduction.readings import choose_form
from viscometer.reduction.run import Run
from viscometer.rigs.quantities import FromRecord
from viscometer.rigs.rig import LoadedRig
from viscometer.tables import units
from viscometer.tables.headers import Column, spelt_as
from viscometer.tables.run_sheet import GAS, POINT, TEMPERATURE, TIME, Need, one_of
from viscometer.tables.table import Table
from viscometer.uncertainty.dual import Number, Values
from viscometer.uncertainty.inputs import within

LIMBS = ("limb_entrance", "limb_intermediate", "limb_exit")
ABSOLUTE = ("inlet_pressure", "intermediate_pressure", "outlet_pressure")

_PLACES = ("", "_1", "_2", "_flowmeter")
_DROP = (units.PRESSURE, units.LENGTH)
_FLOWS = (units.FLOW, units.STANDARD_FLOW)

# The columns that gases and liquids in a tube have in common
FLOW_FORMS = ("flow", "mass", "volume")
DROP = Column(
    "dp",
    (units.PRESSURE,),
    reading="dp",
    everyday=("δp", "deltap", "pressuredrop", "pressuredifference", "differentialpressure"),
)
FLOW = Column(
    "flow",
    (units.FLOW,),
    repeats=True,
    reading="flow",
    everyday=("flowrate", "volumeflow", "volumeflowrate", "volumetricflow", "volumetricflowrate"),
    other_forms=FLOW_FORMS,
)
MASS_FLOW = Column(
    "mass_flow",
    (units.MASS_FLOW,),
    repeats=True,
    reading="mass_flow",
    everyday=("massflowrate",),
    other_forms=FLOW_FORMS,
)
VOLUME = Column(
    "volume", (units.VOLUME,), reading="volume", everyday=("vol",), other_forms=FLOW_FORMS
)
COLLECTION_TIME = replace(TIME, other_forms=("flow", "mass_flow"))

COLUMNS = (
    POINT,
    GAS,
    *(Column(name, (units.LENGTH,), repeats=True, reading="limb", signed=True) for name in LIMBS),
    Column(
        "barometer",
        (units.PRESSURE,),
        reading="barometer",
        everyday=("baro", "barometricpressure", "atmosphericpressure", "ambientpressure", "patm"),
        other_forms=("outlet_pressure",),
    ),
    *(Column(name, (units.PRESSURE,), reading="pressure") for name in ABSOLUTE),
    replace(DROP, kinds=_DROP, other_forms=("limb", "inlet_pressure")),
    *(Column(name, _DROP, reading="dp") for name in ("dp_1", "dp_2")),
    Column("slope", (units.RATIO,)),
    replace(FLOW, kinds=_FLOWS),
    MASS_FLOW,
    VOLUME,
    COLLECTION_TIME,
    replace(TEMPERATURE, numbered=True, other_forms=("emf",)),
    Column("emf", (units.EMF,), numbered=True, reading="emf", signed=True),
    Column("flowmeter_temperature", (units.TEMPERATURE,), reading="temperature", auxiliary=True),
    Column("emf_flowmeter", (units.EMF,), reading="emf", signed=True, auxiliary=True),
    Column("manometer_temperature", (units.TEMPERATURE,), reading="temperature"),
    Column("emf_manometer", (units.EMF,), reading="emf", signed=True),
    *(
        Column(f"density{place}", (units.DENSITY,), auxiliary=place == "_flowmeter")
        for place in _PLACES
    ),
    *(Column(f"specific_volume{place}", (units.SPECIFIC_VOLUME,)) for place in _PLACES),
)


def is_note(name: str, present: Collection[str]) -> bool:
    """Say whether a column is only a note, because the sheet gives it in another form."""
    if name in ABSOLUTE:
        has_drops = any(other.startswith(("dp", "limb_")) for other in present)
        return has_drops and (name != "outlet_pressure" or "barometer" in present)

    stem, _, number = name.rpartition("_")

    if number.isdigit() and stem.startswith("limb"):
        return any(other in present for other in (stem, "dp", "dp_1"))
    if number.isdigit() and stem.endswith("flow"):
        return any(other in present for other in ("flow", "mass_flow", "volume"))

    return False


@dataclass(frozen=True, kw_only=True)
class CapillaryLayout:
    """The columns from which one sheet gives its pressures, flow and temperatures.

    `heights` are the `drops` that are read on the manometer's scale. `tabulated` gives the
    column for each place ("1", "2", "flowmeter") whose density a row may state.
    `standard_gas` is None unless the flow is in standard units.
    """

    tubes: tuple[int, ...]
    drops: tuple[str, ...]
    outlet: str
    heights: tuple[str, ...]
    slope: str | None
    flow: str
    standard_gas: str | None
    timings: tuple[str, ...]
    thermometers: tuple[str, ...]
    flowmeter_thermometer: str | None
    manometer_thermometer: str | None
    tabulated: Mapping[str, str]
    thermocouple_type: str
    channels: Mapping[str, str]
    thermocouples: Comparison | None

    @property
    def has_limbs(self) -> bool:
        return self.drops[0] in LIMBS

    @property
    def is_absolute(self) -> bool:
        """Say whether the `drops` are the absolute pressures before the tubes."""
        return self.drops[0] in ABSOLUTE

    @property
    def uses_barometer(self) -> bool:
        return self.outlet == "barometer" or self.meters_volume

    @property
    def meters_volume(self) -> bool:
        """Say whether the flow is a volume at the flowmeter's own temperature and pressure."""
        return self.flow != "mass_flow" and self.standard_gas is None

    @property
    def all_thermometers(self) -> list[str]:
        others = (self.flowmeter_thermometer, self.manometer_thermometer)

        return [*self.thermometers, *filter(None, others)]

    @property
    def emfs(self) -> list[str]:
        return [column for column in self.all_thermometers if column.startswith("emf")]

    @property
    def readings(self) -> list[str]:
        slope = [self.slope] if self.slope else []
        pressures = dict.fromkeys([self.outlet, *["barometer"] * self.uses_barometer])

        return [*self.drops, *slope, *pressures, self.flow, *self.all_thermometers]

    @property
    def alternatives(self) -> list[str]:
        return list(self.tabulated.values())


CapillaryRun: TypeAlias = Run[CapillaryRig, CapillaryLayout]


def needs(rig: LoadedRig[CapillaryRig]) -> list[Need]:
    drops: tuple[tuple[str, ...], ...] = (LIMBS, ("dp_1", "dp_2"), ABSOLUTE[:2])
    if len(rig.settings.capillary) == 1:
        drops = (("dp",), LIMBS[::2], ("dp_1",), ABSOLUTE[:1])

    return [
        Need("the pressure drop", drops, varies=True),
        Need("the outlet pressure", (("barometer",), ("outlet_pressure",)), exclusive=False),
        Need("the flow", (("flow",), ("volume", "time"), ("mass_flow",)), varies=True),
        one_of("the gas temperature", "temperature", "emf"),
        one_of("the flowmeter's temperature", *_thermometer_columns("flowmeter"), optional=True),
        one_of("the manometer's temperature", *_thermometer_columns("manometer"), optional=True),
    ]


def read_layout(rig: LoadedRig[CapillaryRig], sheet: Table) -> CapillaryLayout:
    settings = rig.settings
    tubes = tuple(range(1, len(settings.capillary) + 1))

    drops = _drops(sheet, len(tubes))
    heights = tuple(column for column in drops if sheet.units[column].kind == units.LENGTH)
    has_own_outlet = sheet.filled("outlet_pressure") or "barometer" not in sheet

    flow, timings = _flow(sheet)
    thermometers = [*_numbered_forms(sheet, "temperature"), *_numbered_forms(sheet, "emf")]
    is_standard = sheet.units[flow].kind == units.STANDARD_FLOW
    liquid = settings.manometer
    follows_temperature = bool(heights and liquid and liquid.expansion and _has_reference(liquid))

    layout = CapillaryLayout(
        tubes=tubes,
        drops=drops,
        outlet="outlet_pressure" if has_own_outlet else "barometer",
        heights=heights,
        slope="slope" if heights and sheet.filled("slope") else None,
        flow=flow,
        standard_gas=settings.flowmeter.standard_gas if is_standard else None,
        timings=timings,
        thermometers=tuple(choose_form(sheet, "the gas temperature", thermometers)),
        flowmeter_thermometer=_thermometer_of(sheet, "flowmeter"),
        manometer_thermometer=_thermometer_of(sheet, "manometer") if follows_temperature else None,
        tabulated=_tabulated(sheet, tubes),
        thermocouple_type=thermocouple_type(rig),
        channels=channels_of(rig),
        thermocouples=comparison_of(rig),
    )
    if layout.uses_barometer and "barometer" not in sheet:
        what = "the column barometer, at whose pressure the flowmeter is taken to be,"
        raise sheet.missing(what, ["barometer"], ["barometer"])

    _check_against_rig(layout, rig, sheet)
    _warn_of_assumptions(layout, settings, sheet, follows_temperature)
    return layout


def _has_reference(liquid: Manometer) -> bool:
    """Tell whether the density's own temperature is known or is not needed."""
    return liquid.reference_temperature is not None or isinstance(liquid.density, FromRecord)


def comparison_of(rig: LoadedRig[CapillaryRig]) -> Comparison | None:
    record = rig.records.get("thermocouples")

    return record.comparison if isinstance(record, ThermocoupleRecord) else None


def thermocouple_type(rig: LoadedRig[CapillaryRig]) -> str:
    if comparison := comparison_of(rig):
        return comparison.type

    return (rig.settings.thermocouples and rig.settings.thermocouples.type) or ""


def channels_of(rig: LoadedRig[CapillaryRig]) -> dict[str, str]:
    """The record's channel for each emf column."""
    comparison, settings = comparison_of(rig), rig.settings.thermocouples
    if not (comparison and settings):
        return {}

    return {c: spelt_as(channel, comparison.channels) for c, channel in settings.channels.items()}


def _drops(sheet: Table, tubes: int) -> tuple[str, ...]:
    if tubes == 2:
        forms = [LIMBS, ("dp_1", "dp_2"), ABSOLUTE[:2]]
    else:
        forms = [("limb_entrance", "limb_exit"), ("dp",), ("dp_1",), ABSOLUTE[:1]]
        for column in filter(sheet.filled, ("limb_intermediate", "dp_2", "intermediate_pressure")):
            raise InputError(
                f"the column {column} is for two tubes, and the rig has one.",
                "Check that this is the right rig.",
                sheet.whole,
            )

    return tuple(choose_form(sheet, "the pressure drop", forms))


def _numbered_forms(sheet: Table, stem: str) -> list[list[str]]:
    """`stem` beside `stem_1` is likely their mean, so they are different forms."""
    return [[stem], [name for name in sheet.numbered(stem) if name != stem] or [f"{stem}_1"]]


def _flow(sheet: Table) -> tuple[str, tuple[str, ...]]:
    (flow,) = choose_form(sheet, "the flow", [["flow"], ["volume"], ["mass_flow"]])
    if flow != "volume":
        return flow, ()
    if "time" not in sheet:
        raise sheet.missing("the column time", ["time"])

    return flow, tuple(sheet.parts("time"))


def _thermometer_of(sheet: Table, place: str) -> str | None:
    return _one_of(sheet, f"the {place}'s temperature", _thermometer_columns(place))


def _thermometer_columns(place: str) -> list[str]:
    return [f"{place}_temperature", f"emf_{place}"]


def _one_of(sheet: Table, what: str, columns: list[str]) -> str | None:
    if not any(column in sheet for column in columns):
        return None

    return choose_form(sheet, what, [[column] for column in columns])[0]


def _tabulated(sheet: Table, tubes: tuple[int, ...]) -> dict[str, str]:
    found = {}

    for place in (*map(str, tubes), "flowmeter"):
        suffixes = [f"_{place}", ""] if place == "1" and len(tubes) == 1 else [f"_{place}"]
        columns = [stem + suffix for suffix in suffixes for stem in ("density", "specific_volume")]
        if any(map(sheet.filled, columns)):
            found[place] = str(_one_of(sheet, f"density_{place}", columns))

    for column in filter(sheet.filled, ("density", "specific_volume") * (len(tubes) - 1)):
        raise InputError(
            f"one {column} cannot serve two tubes.",
            f"Two tubes need {column}_1 and {column}_2, and not {column}.",
            sheet.whole,
        )
    if len(tubes) == 2 and ("1" in found) != ("2" in found):
        raise sheet.missing(f"the column density_{2 if '1' in found else 1}")

    return found


def _check_against_rig(layout: CapillaryLayout, rig: LoadedRig[CapillaryRig], sheet: Table) -> None:
    def missing(key: str, why: str) -> InputError:
        return InputError(
            f"it is missing, and {sheet.name} {why}.", "Add it.", at_key(key, rig.source.name)
        )

    spread = rig.settings.readings.dp
    needs_liquid = layout.drops[0].startswith("dp") and spread and spread.kind == units.LENGTH
    if (layout.heights or needs_liquid) and rig.settings.manometer is None:
        raise missing("manometer.density", "or [readings] dp gives heights of a liquid")

    if layout.emfs and not layout.thermocouple_type:
        raise missing("thermocouples.type", "gives emfs")

    for column in layout.emfs if layout.channels else ():
        if column not in layout.channels:
            raise missing(f"thermocouples.channels.{column}", "has that column")


def _warn_of_assumptions(
    layout: CapillaryLayout, settings: CapillaryRig, sheet: Table, follows_temperature: bool
) -> None:
    def warn(code: Code, what: str, remedy: Remedy) -> None:
        sheet.warnings.append(Problem(code, what, remedy, sheet.whole))

    if layout.standard_gas and settings.flowmeter.standard_temperature is None:
        pressure = settings.flowmeter.standard_pressure.value / 1e3
        state = RigKey("standard_temperature", '"… degC"', "[flowmeter]")
        warn(
            "standard-state",
            f"{sheet.units['flow'].text} is taken as the {layout.standard_gas} gas at 0 °C and "
            f"{pressure:g} kPa.",
            ("Makers differ: state yours as ", state, "."),
        )
    if follows_temperature and layout.manometer_thermometer is None:
        warn(
            "manometer-temperature",
            "the rig gives the manometer liquid's expansion, but the sheet has no temperature of "
            "the manometer. The density is used as it is stated.",
            "Add a column manometer_temperature or emf_manometer.",
        )
    is_given = any(map(sheet.filled, _thermometer_columns("manometer")))
    if layout.heights and is_given and not (settings.manometer and settings.manometer.expansion):
        zero = RigKey("expansion", '"0 1/K"', "[manometer]")
        warn(
            "manometer-temperature",
            "the manometer's temperature is not used, because the rig gives no expansion for its "
            "liquid. An oil's density changes by about 0.08 % a kelvin.",
            ("Give the expansion, or ", zero, " if the density is that at the temperature of use."),
        )

    wire = settings.thermocouples
    if layout.emfs and wire and not (wire.record or wire.tolerance):
        tolerance = RigKey("tolerance", '{ limit = "0.5 K" }', "[thermocouples]")
        warn(
            "uncalibrated-thermocouple",
            "the thermocouples count as exact, and new wire may be 0.5 to 2 K off.",
            ("Name a calibration record, or give ", tolerance, "."),
        )

    if not layout.heights and sheet.filled("slope"):
        warn(
            "unknown-column",
            "slope is not used, because the drops are given as pressures.",
            "If they were read along an inclined scale, give them in mm or cm.",
        )


# From a thermometer's column to a temperature.


def thermometer(layout: CapillaryLayout, column: str, x: Values) -> Number:
    if not column.startswith("emf"):
        return x[column]

    emf = emf_from_ice_point(layout, column, x)
    emf = emf + _correction(layout, column, x, emf)
    tolerance = x.get("thermocouples.tolerance", 0.0)

    return reference_temperature(emf, layout.thermocouple_type) + tolerance


def emf_from_ice_point(layout: CapillaryLayout, column: str, x: Values) -> Number:
    """What the thermocouple would show with its cold junction at 0 °C, as when calibrated."""
    junction = reference_emf(x["thermocouples.cold_junction"], layout.thermocouple_type)

    correction = partial(_correction, layout, column, x)

    return x[column] + (junction - (correction(junction) - correction(0.0)))


def _correction(layout: CapillaryLayout, column: str, x: Values, emf: Number) -> Number:
    if layout.thermocouples is None:
        return 0.0

    return layout.thermocouples.correction(layout.channels[column], emf, within("thermocouples", x))
