"""The rows of a driven liquid that are rejected, and those that deserve a warning."""

import math

import numpy as np

from viscometer.capillary.liquid.columns import LiquidRun
from viscometer.capillary.method import regime
from viscometer.capillary.method.checks import check_timings
from viscometer.engine.readings import is_filled, require_positive
from viscometer.fluids.pure_liquids import pure_liquid
from viscometer.liquids import (
    flag_far_from_reference,
    quoted_temperatures,
    reference_viscosities,
    sample_line,
)
from viscometer.problems import some_of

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


def _look_up_samples(run: LiquidRun) -> None:
    """Find each row's reference and temperature coefficient, and see that it has a density."""
    temperature, settings = quoted_temperatures(run), run.rig.settings
    reference = run.steps["reference"] = reference_viscosities(run, temperature)
    coefficient = run.steps["temperature_coefficient"] = run.blank()
    has_density = is_filled(run.sheet, "density")

    for sample, rows in run.by_subject():
        if liquid := pure_liquid(sample.name):
            coefficient[rows] = liquid.temperature_coefficient(temperature[rows])
        if key := settings.sample_key(sample.name, "temperature_coefficient"):
            coefficient[rows] = run.rig.nominal()[key]

        is_stated = bool(settings.sample_key(sample.name, "density"))
        has_density[rows] |= np.isfinite(reference[rows]) | is_stated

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

    reynolds = regime.flag_turbulent(run, run.steps["peak_flow"])
    regime.flag_undeveloped(run, reynolds)
    regime.flag_transitional(run, reynolds)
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
    run.steps["reference_relative_u"] = run.blank()
    usual = "Check the bore, the zero of the head and the temperature."

    flag_far_from_reference(run, digits=4, remedy=lambda row: _slip(run, row) or usual)
