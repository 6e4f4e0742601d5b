"""The rows of a driven liquid that are rejected or deserve a warning, and its known effects."""

import json
import math

import numpy as np

from viscometer.capillary.liquid.columns import LiquidRun
from viscometer.capillary.liquid.model import quoted_temperatures
from viscometer.capillary.method import regime
from viscometer.capillary.method.checks import check_timings
from viscometer.capillary.method.effects import BORE_SHAPE, ENTRANCE, EXPANSION
from viscometer.engine.effects import Estimated, Finding, Settled, Unsettled
from viscometer.engine.readings import is_filled, require_positive
from viscometer.fluids.pure_liquids import pure_liquid
from viscometer.liquids import reference_viscosities
from viscometer.problems import RigKey, some_of

_ALLOWANCE = 0.01
_DROP_HEAD = 0.0074  # m: 2γ / (ρ g r) for a drop of water with a radius of 2 mm
_AIR, _WATER, _WEIGHTS = 1.2, 1000.0, 8000.0  # kg/m³
_RANGE_OF_GRAVITY = 0.003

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
            line = _sample_line(name, "density", "g/cm^3")
            run.reject_row(row, needing, what, ("Add a column density, or ", line, "."))

    if lacking := np.unique(run.subject_of[run.alive & np.isnan(coefficient)]).tolist():
        samples = some_of("sample", [f"'{each.name}'" for each in run.subjects], lacking)
        line = _sample_line(run.subjects[lacking[0]].name, "temperature_coefficient", "%/K")
        run.warn(
            "no-temperature-term",
            f"the budget of {samples} leaves out the error of the temperature.",
            ("In the rig file, add ", line, "."),
        )


def _sample_line(sample: str, key: str, unit: str) -> RigKey:
    return RigKey(key, f'"… {unit}"', f"[samples.{json.dumps(sample, ensure_ascii=False)}]")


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
    viscosity, reference = run.steps["kinematic_viscosity"], run.steps["reference"]
    limit, ratio = run.rig.settings.limits.far_from_reference, viscosity / reference

    run.steps["reference_relative_u"] = run.blank()

    # An error of scale inflates u with the result, and must not excuse itself by that.
    u = run.u["kinematic_viscosity"] * np.minimum(2 / ratio, 1.0)
    run.flag(
        "far-from-reference",
        np.abs(viscosity - reference)
        > 3 * u + (_ALLOWANCE if limit is None else limit) * reference,
        lambda row: (
            f"{viscosity[row] * 1e6:.4g} mm²/s is {100 * (ratio[row] - 1):+.1f} % from the "
            f"reference for {run.subject(row).name}, {reference[row] * 1e6:.4g} mm²/s "
            f"({run.reference_source(row)})."
        ),
        lambda row: _slip(run, row) or "Check the bore, the zero of the head and the temperature.",
    )


def _outlet(run: LiquidRun) -> Finding:
    way = f"measure at several flows and solve for {run.suspects[0]}"

    return Unsettled(_DROP_HEAD / run.steps["head"], way)


def _buoyancy(run: LiquidRun) -> Finding:
    density = np.nan_to_num(run.steps.get("density", run.blank()), nan=_WATER)
    on_head = _AIR / density * ("dp" not in run.layout.drive)
    on_mass = (_AIR / density - _AIR / _WEIGHTS) * run.layout.is_weighed

    return Unsettled(on_head + on_mass)


def _gravity(run: LiquidRun) -> Finding:
    if "dp" in run.layout.drive:
        return Settled("negligible", "A gauge's pressure does not depend on it.")
    if run.rig.mentions("gravity"):
        return Settled("corrected", "The rig gives the local gravity.")

    return Unsettled(_RANGE_OF_GRAVITY, ("give ", RigKey("gravity", '"… m/s^2"')))


_ZEROS = ("instruments.head.zero", "instruments.dp.zero")
EFFECTS = (
    EXPANSION,
    ENTRANCE,
    BORE_SHAPE,
    Estimated("outlet", "the head that a drop at the outlet holds back", _outlet, _ZEROS),
    Estimated("buoyancy", "the buoyancy of the air", _buoyancy),
    Estimated("gravity", "the local gravity", _gravity),
)
