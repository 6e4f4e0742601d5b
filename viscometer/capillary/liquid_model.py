"""A liquid that is driven through a tube: its rig file, columns, model and checks."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Self, TypeAlias

import numpy as np
from pydantic import model_validator

from viscometer.capillary import equations
from viscometer.capillary.checks import (
    check_timings,
    flag_transitional,
    flag_turbulent,
    flag_undeveloped,
)
from viscometer.capillary.columns import COLLECTION_TIME, DROP, FLOW, FLOW_FORMS, MASS_FLOW, VOLUME
from viscometer.capillary.rig import Ends, Glass, TubeLimits, TubeRig, require_ends
from viscometer.fluids.liquids import pure_liquid
from viscometer.problems import InputError, at_key, some_of
from viscometer.reduction.readings import choose_form, is_filled, reading, require_positive
from viscometer.reduction.run import Run
from viscometer.rigs.description import Model, Steps
from viscometer.rigs.documents import Section, default
from viscometer.rigs.products import TemperatureCoefficient
from viscometer.rigs.quantities import Spread, Stated, amount, quantity, spread
from viscometer.rigs.rig import LoadedRig
from viscometer.samples import certificates
from viscometer.samples.liquids import (
    flag_far_from_reference,
    quoted_temperatures,
    reference_viscosities,
    sample_line,
    warn_of_one_coefficient,
)
from viscometer.tables import units
from viscometer.tables.headers import Column
from viscometer.tables.run_sheet import POINT, SAMPLE, TEMPERATURE, Need, one_of
from viscometer.tables.table import Table
from viscometer.uncertainty.dual import Array, Number, Values, exp, log, positive_root, value_of
from viscometer.uncertainty.inputs import Input, Inputs


class SampleProperties(Section):
    """What a rig file says about one liquid."""

    density: Annotated[Stated | None, quantity(units.DENSITY)] = None
    temperature_coefficient: TemperatureCoefficient = None


class LiquidReadings(Section):
    """The uncertainty of one reading, by kind."""

    head: Annotated[Spread | None, spread(units.LENGTH)] = None
    dp: Annotated[Spread | None, spread(units.PRESSURE)] = None
    volume: Annotated[Spread | None, spread(units.VOLUME)] = None
    mass: Annotated[Spread | None, spread(units.MASS)] = None
    time: Annotated[Spread | None, spread(units.TIME)] = None
    flow: Annotated[Spread | None, spread(units.FLOW)] = None
    mass_flow: Annotated[Spread | None, spread(units.MASS_FLOW)] = None
    temperature: Annotated[Spread | None, spread(units.TEMPERATURE)] = None
    density: Annotated[Spread | None, spread(units.DENSITY)] = None


class LiquidLimits(TubeLimits):
    """The limits of the warnings for a liquid in a tube.

    A liquid thins so fast as it warms that only a small step can be corrected for.
    """

    far_from_nominal: Annotated[float, amount(units.TEMPERATURE)] = default("2 K")


class LiquidRig(TubeRig):
    """The rig file of a tube through which a liquid is driven."""

    glass: Glass | None = None
    ends: Ends | None = None
    samples: dict[str, SampleProperties] = default({})
    readings: LiquidReadings = default({})
    limits: LiquidLimits = default({})

    @model_validator(mode="after")
    def _check_tube(self) -> Self:
        self.require_tubes(1)
        require_ends(self.ends)

        if self.capillary[0].coil_diameter:
            where = at_key("capillary.1.coil_diameter")
            raise InputError("a coil is corrected only for gases.", "Use a straight tube.", where)

        return self

    def sample_key(self, sample: str, quantity: str) -> str | None:
        """The name of the input that holds a sample's density or temperature coefficient."""
        for name, stated in self.samples.items():
            if name.casefold().split() == sample.casefold().split() and getattr(stated, quantity):
                return f"samples.{name}.{quantity}"

        return None


# The columns of a sheet for a driven liquid, and which of them one sheet uses.

_HEAD = Column("head", (units.LENGTH,), reading="head")
COLUMNS = (
    POINT,
    SAMPLE,
    replace(_HEAD, symbols=("h", "height", "δh"), other_forms=("dp",)),
    replace(
        _HEAD,
        name="head_start",
        symbols=("h0", "hi", "hstart", "initialhead", "initialheight", "startheight"),
    ),
    replace(
        _HEAD, name="head_end", symbols=("hf", "hend", "finalhead", "finalheight", "endheight")
    ),
    replace(DROP, other_forms=("head",)),
    replace(VOLUME, symbols=("v",)),
    Column("mass", (units.MASS,), reading="mass", symbols=("m", "weight"), other_forms=FLOW_FORMS),
    replace(COLLECTION_TIME, symbols=("t",)),
    replace(FLOW, symbols=("q",)),
    MASS_FLOW,
    replace(TEMPERATURE, symbols=("t",)),
    Column("density", (units.DENSITY,), reading="density", symbols=("ρ", "rho")),
)

_DRIVES = (("head",), ("head_start", "head_end"), ("dp",))
_FLOWS = (("volume", "time"), ("mass", "time"), ("flow",), ("mass_flow",))


@dataclass(frozen=True)
class LiquidLayout:
    """The columns that give what drives the liquid, and those that give its flow."""

    drive: tuple[str, ...]
    flow: tuple[str, ...]
    alternatives: tuple[str, ...] = ("density",)

    @property
    def is_falling(self) -> bool:
        return len(self.drive) == 2

    @property
    def is_weighed(self) -> bool:
        return self.flow[0].startswith("mass")

    @property
    def readings(self) -> tuple[str, ...]:
        return (*self.drive, *self.flow, "temperature")


LiquidRun: TypeAlias = Run[LiquidRig, LiquidLayout]


def needs(rig: LoadedRig[LiquidRig]) -> list[Need]:
    return [
        Need("the head or the pressure drop", _DRIVES, varies=True),
        Need("the flow", _FLOWS, varies=True),
        one_of("the temperature", "temperature"),
    ]


def read_layout(rig: LoadedRig[LiquidRig], sheet: Table) -> LiquidLayout:
    drive = choose_form(sheet, "what drives the liquid", _DRIVES)
    (amount,) = choose_form(sheet, "the flow", [form[:1] for form in _FLOWS])
    layout = LiquidLayout(tuple(drive), next(form for form in _FLOWS if form[0] == amount))

    if "time" in layout.flow and "time" not in sheet:
        raise sheet.missing("the column time", ["time"])
    if layout.is_falling and "time" not in layout.flow:
        raise InputError(
            "a falling head has no steady flow.",
            "Give the volume or the mass that ran out, and the time that it took.",
            sheet.whole,
        )

    return layout


# The inputs and the measurement model of a driven liquid.
#
# The gas capillary's equation serves for each unit of density: g h stands for Δp, Q for ṁ, ν for η.


def readings(run: LiquidRun, rows: Array) -> Inputs:
    """Collect the readings. The temperature is quoted as exact, and its error goes into ν."""
    names = [*run.layout.readings, *["density"] * bool(is_filled(run.sheet, "density")[rows[0]])]
    coefficient = np.nan_to_num(run.steps["temperature_coefficient"][rows])

    return Inputs(
        (
            *(member for name in names for member in reading(run, name, rows)),
            Input("quoted_temperature", quoted_temperatures(run)[rows], 0.0, "K", shared=False),
            Input("temperature_coefficient", coefficient, 0.0, "1/K", shared=False),
        )
    )


def model_of(run: LiquidRun, rows: Array) -> Model:
    sample = run.subject(rows[0]).name
    liquid, key_of = pure_liquid(sample), partial(run.rig.settings.sample_key, sample)
    stated = key_of("density")
    of_rig = run.coefficient_key(int(rows[0])) or key_of("temperature_coefficient")
    coefficient = of_rig or "temperature_coefficient"

    def model(x: Values) -> Steps:
        steps = {"temperature": x["quoted_temperature"], "temperature_coefficient": x[coefficient]}

        if "density" in x:
            steps["density"] = x["density"]
        elif stated:
            steps["density"] = x[stated]
        elif liquid:
            steps["density"] = liquid.density(steps["temperature"])

        return _measure(run.layout, x, steps)

    return model


def tube_of(x: Values, temperature: Number) -> Steps:
    """The tube's bore and its length with Couette's, as they are at this temperature."""
    growth: Number = 1.0
    if "glass.expansion" in x:
        growth = 1 + x["glass.expansion"] * (temperature - x["glass.reference_temperature"])

    bore = x["capillary.1.diameter"]
    length = x["capillary.1.length"] + x["ends.couette"] * bore / 2

    return {"bore": growth * bore, "length": growth * length}


def _measure(layout: LiquidLayout, x: Values, steps: Steps) -> Steps:
    steps |= tube_of(x, steps["temperature"])
    steps["head"] = _head(layout, x, steps)

    rate = x[layout.flow[0]] / x["time"] if "time" in layout.flow else x[layout.flow[0]]
    flow = steps["flow"] = steps["peak_flow"] = (
        rate / steps["density"] if layout.is_weighed else rate
    )

    bore, m = steps["bore"], x["ends.kinetic_energy"]
    steps["term"] = equations.poiseuille_term(bore, x["gravity"] * steps["head"], 1.0, flow)
    steps["entrance"] = equations.entrance_term(m, flow, 0.0)

    if layout.is_falling:
        viscosity = _of_falling_head(x, steps)
    else:
        viscosity = equations.single_viscosity(steps["term"], steps["length"], bore, flow, m, 0.0)

    # This factor is 1, and brings the error of the temperature into the budget.
    error = x["temperature"] - steps["temperature"]
    viscosity = viscosity * exp(steps["temperature_coefficient"] * error)
    steps["kinematic_viscosity"] = viscosity

    return steps | {"viscosity": viscosity * steps["density"]} if "density" in steps else steps


def _head(layout: LiquidLayout, x: Values, steps: Steps) -> Number:
    """Find the head. Of a falling one, the logarithmic mean gives the mean flow nearly."""
    if layout.is_falling:
        return (x["head_start"] - x["head_end"]) / log(x["head_start"] / x["head_end"])

    return x["head"] if "head" in x else x["dp"] / (steps["density"] * x["gravity"])


def _of_falling_head(x: Values, steps: Steps) -> Number:
    """Find the viscosity with which the level falls in the measured time."""
    start, end, gravity = x["head_start"], x["head_end"], x["gravity"]
    area = steps["area"] = steps["flow"] * x["time"] / (start - end)
    per_viscosity, inertial = equations.resistances(
        1.0, steps["length"], steps["bore"], x["ends.kinetic_energy"]
    )

    guess = np.asarray(value_of(per_viscosity * steps["term"] / steps["length"]))
    viscous = positive_root(_excess_time, guess, inertial, x["time"], area, gravity, start, end)

    steps["viscous"] = viscous
    steps["peak_flow"] = equations.flow_under_head(gravity * start, viscous, inertial)

    return viscous / per_viscosity


def _excess_time(viscous: Number, inertial: Number, time: Number, *vessel: Number) -> Number:
    area, gravity, start, end = vessel

    return equations.draining_time(area, gravity, start, end, viscous, inertial) - time


# The rows of a driven liquid that are rejected, and those that deserve a warning.

# By the factor on the Poiseuille term
_SLIPS = {
    1 / 16: "the rig gives the tube's radius as its diameter, which makes a factor of 16",
    16: "the rig gives twice the tube's diameter, which makes a factor of 16",
    **dict.fromkeys((60, 1 / 60), "minutes and seconds are mixed up"),
    **dict.fromkeys((10, 0.1, 100, 0.01, 1e3, 1e-3), "a unit is off by a power of ten"),
}


def screen(run: LiquidRun) -> None:
    sheet, layout = run.sheet, run.layout
    require_positive(run, [c for c in (*layout.readings, "density") if c in sheet])

    if layout.is_falling:
        run.reject(
            sheet.numbers["head_end"] >= sheet.numbers["head_start"],
            "head_end",
            lambda row: (
                f"the head must fall, but it goes from {sheet.show('head_start', row)} to "
                f"{sheet.show('head_end', row)}."
            ),
            "Measure both upwards from the tube's outlet, and check their order.",
        )

    _look_up_samples(run)
    warn_of_one_coefficient([run])


def _look_up_samples(run: LiquidRun) -> None:
    """Find each row's reference and temperature coefficient, and see that it has a density."""
    temperature, settings = quoted_temperatures(run), run.rig.settings
    reference = run.steps["reference"] = reference_viscosities(run, temperature)
    coefficient = run.steps["temperature_coefficient"] = run.blank()
    has_density = is_filled(run.sheet, "density")
    is_liquid = np.array([bool(pure_liquid(each.name)) for each in run.subjects])[run.subject_of]
    is_pure = is_liquid & np.isfinite(reference)

    for sample, rows in run.by_subject():
        if liquid := pure_liquid(sample.name):
            coefficient[rows] = liquid.temperature_coefficient(temperature[rows])
        if key := settings.sample_key(sample.name, "temperature_coefficient"):
            coefficient[rows] = run.rig.nominal()[key]

        is_stated = bool(settings.sample_key(sample.name, "density"))
        has_density[rows] |= is_pure[rows] | is_stated

    of_product = run.entry_coefficients()
    np.copyto(coefficient, of_product, where=np.isfinite(of_product))

    if run.layout.is_weighed or "dp" in run.layout.drive:
        needing = run.layout.flow[0] if run.layout.is_weighed else "dp"
        reading = "a mass" if run.layout.is_weighed else "a pressure"
        for row in np.flatnonzero(run.alive & ~has_density).tolist():
            name = run.subject(row).name
            what = f"{reading} needs the density of {name}, which is not known at this temperature."
            line = sample_line(name, "density", "g/cm^3")
            run.reject_row(row, needing, what, ("Add a column density, or ", line, "."))

    if lacking := np.unique(run.subject_of[run.alive & np.isnan(coefficient)]).tolist():
        samples = some_of("sample", [f"'{each.name}'" for each in run.subjects], lacking)
        line = sample_line(run.subjects[lacking[0]].name, "temperature_coefficient", "%/K")
        run.warn(
            "no-temperature-term",
            f"the budget of {samples} leaves out the error of the temperature.",
            ("In the rig file, add ", line, "."),
        )


def check(run: LiquidRun) -> None:
    viscosity = run.steps["kinematic_viscosity"]

    has_result = (viscosity > 0) & (run.u["kinematic_viscosity"] < 1e30)
    for row in np.flatnonzero(run.alive & ~has_result).tolist():
        what = "the liquid flows faster than this tube would let it even without any viscosity."
        usual = "Check the units, and that the rig gives the diameter and not the radius."
        run.reject_row(row, run.layout.flow[0], what, _slip(run, row) or usual)

    _compare_with_reference(run)

    reynolds = flag_turbulent(run, run.steps["peak_flow"])
    flag_undeveloped(run, reynolds)
    flag_transitional(run, reynolds)
    if "time" in run.layout.flow:
        check_timings(run)

    run.suspects = [f"instruments.{run.layout.drive[0].split('_')[0]}.zero", "ends.kinetic_energy"]


def _slip(run: LiquidRun, row: int) -> str:
    """Name a likely slip. It shows in the Poiseuille term, before the entrance's loss is off."""
    steps = run.steps
    ratio = steps["term"][row] / (steps["reference"] * steps["length"] + steps["entrance"])[row]
    slips = (s for factor, s in _SLIPS.items() if ratio > 0 and abs(math.log(ratio / factor)) < 0.2)

    return next((f"Perhaps {slip}." for slip in slips), "")


def _compare_with_reference(run: LiquidRun) -> None:
    certificates.enter_reference(run, run.steps["reference"])
    usual = "Check the bore, the zero of the head and the temperature."

    flag_far_from_reference(run, digits=4, remedy=lambda row: _slip(run, row) or usual)
