"""The effects that can move a glass viscometer's result, and how large each could be."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from viscometer.fluids.liquids import pure_liquid
from viscometer.glass.intrinsic import CURVATURE
from viscometer.glass.model import GlassLayout, GlassRig, GlassRun, GlassTube, keys_of
from viscometer.problems import Remedy, RigKey
from viscometer.quality.effects import EffectStatus, Estimated, Settled, Unsettled
from viscometer.reduction.loading import CalibrationRun, RunRecord
from viscometer.reduction.readings import is_filled
from viscometer.rigs.rig_file import PREFIX
from viscometer.uncertainty.dual import Array

_GRAVITY = (9.78, 9.83)  # m/s², from the equator to the poles
_FILLED_AT = 293.15  # K, where no calibration says otherwise
_HEAD_PER_KELVIN = 8e-5
_WATER_AND_OIL, _TWO_OILS = 5e-3, 5e-4
_TILT_IN_LINE, _TILT_SIDE_BY_SIDE = 2e-4, 3e-3  # for 1°, by how the two bulbs stand
_OF_A_SOLVENT = 1e-6  # m²/s, from which the constant of a bare tube is guessed
_DENSITY_PER_CONCENTRATION = 4e-4  # m³/kg: (1 − v̄ρ₀) / ρ₀, with the polymer's specific volume v̄
_STOCK = 5e-3

_TYPE: Remedy = ("give the tube's kind, such as ", RigKey("type", '"ubbelohde"', "[[tube]]"))


@dataclass(frozen=True, eq=False)
class _Timings:
    """Some rows of one sample in one tube, with the run that calibrated the tube, if any."""

    run: GlassRun
    rows: Array
    tube: GlassTube
    calibration: CalibrationRun | None


def _by_tube(assess: Callable[[_Timings], EffectStatus], run: GlassRun) -> EffectStatus:
    """Assess an effect for each tube and sample. It is settled only if it is so for them all."""
    (size, sign), findings = np.zeros((2, len(run.sheet))), []

    for rows in (batch.rows for batch in run.batches if run.alive[batch.rows].any()):
        key, _ = keys_of(run, rows)
        tube = run.rig.settings.tube[int(key.removeprefix("tube.")) - 1]
        record = run.rig.records.get(f"{key}.constant")
        calibration = record.run if isinstance(record, RunRecord) else None

        findings.append(found := assess(_Timings(run, rows, tube, calibration)))
        if isinstance(found, Unsettled):
            size[rows], sign[rows] = found.size, found.sign

    if ways := [each.way for each in findings if isinstance(each, Unsettled)]:
        return Unsettled(size, next(filter(None, ways), ""), sign)

    settled = [each for each in findings if isinstance(each, Settled)]

    return Settled(settled[0].state, " ".join(dict.fromkeys(each.how for each in settled)))


def _kinetic_energy(timed: _Timings) -> EffectStatus:
    """Scale a maker's E of 97 mm² s at C = 0.01 mm²/s² by E ∝ (C d)^(−1/2), with d ∝ C^(1/4)."""
    if timed.tube.kinetic_energy:
        return Settled("corrected", "The rig gives the tube's kinetic-energy coefficient.")

    steps, rows = timed.run.steps, timed.rows
    time = steps["time"][rows]

    if "constant" in steps:
        constant = steps["constant"][rows]
    else:
        solvent = steps.get("solvent_time", steps["time"])[rows]
        constant = _OF_A_SOLVENT / np.where(np.isnan(solvent), time, solvent)

    coefficient = 97e-6 * (constant / 1e-8) ** (-5 / 8)

    # A calibration takes up as much of the term as its own flow times had.
    taken_up = timed.calibration.mean_of("time") ** -3 if timed.calibration else 0.0

    return Unsettled(
        coefficient / constant * np.abs(time**-3 - taken_up),
        "give the maker's kinetic_energy for the tube",
        np.sign(time**-3 - taken_up),
    )


def _gravity(timed: _Timings) -> EffectStatus:
    given = [each.value for each in (timed.run.rig.settings.gravity, timed.tube.gravity) if each]

    if len(given) == 2:
        return Settled("corrected", "The rig gives gravity here and at the tube's calibration.")
    if timed.calibration:
        return Settled("negligible", "It cancels, since the tube was calibrated on site.")

    widest = max(abs(g - end) for g in given or _GRAVITY for end in _GRAVITY)

    return Unsettled(widest / min(_GRAVITY), "give gravity for both the laboratory and the tube")


def _filling(timed: _Timings) -> EffectStatus:
    if timed.tube.type == "ubbelohde":
        return Settled("negligible", "An Ubbelohde tube's head does not depend on its charge.")

    start = timed.calibration.mean_of("temperature") if timed.calibration else _FILLED_AT
    warming = timed.run.as_measured("temperature")[timed.rows] - start

    return Unsettled(
        _HEAD_PER_KELVIN * np.abs(warming), "" if timed.tube.type else _TYPE, np.sign(warming)
    )


def _surface_tension(timed: _Timings) -> EffectStatus:
    """Assess surface tension. A certificate's constant is taken to have been found with oils."""
    calibrants = timed.calibration.subjects if timed.calibration else {""}
    is_water = _is_water(timed.run.subject(timed.rows[0]).name)
    kinds = {is_water, *map(_is_water, calibrants)}

    if kinds == {True}:
        return Settled("negligible", "It cancels for water in a tube that water has calibrated.")

    return Unsettled(_WATER_AND_OIL if len(kinds) > 1 else _TWO_OILS)


def _is_water(sample: str) -> bool:
    liquid = pure_liquid(sample) if sample else None

    return liquid is not None and liquid == pure_liquid("water")


def _tilt(timed: _Timings) -> EffectStatus:
    is_in_line = timed.tube.type in ("ubbelohde", "cannon-fenske")

    return Unsettled(
        _TILT_IN_LINE if is_in_line else _TILT_SIDE_BY_SIDE, "" if timed.tube.type else _TYPE
    )


def _solution_density(run: GlassRun) -> EffectStatus:
    lacking = np.where(is_filled(run.sheet, "density"), 0.0, run.steps["concentration"])
    if not np.nansum(lacking):
        return Settled("corrected", "The sheet gives the densities.")

    return Unsettled(_DENSITY_PER_CONCENTRATION * lacking, "give a column of densities")


def _stock_solution(run: GlassRun) -> EffectStatus:
    if f"{PREFIX}concentration.factor" in run.rig.inputs.by_name():
        return Settled("in-budget", "The rig gives the error that all concentrations share.")

    line = RigKey("factor", '{ u = "0.3 %" }', f"[{PREFIX}concentration]")

    return Unsettled(_STOCK * (run.steps["concentration"] > 0), ("give ", line))


def _of_series(
    name: str, words: str, step: str, assess: Callable[[GlassRun], EffectStatus]
) -> Estimated[GlassRig, GlassLayout]:
    """Make an effect that only a dilution series has."""

    def applies(run: GlassRun) -> bool:
        return run.layout.is_dilution and "concentration" in run.steps

    return Estimated(name, words, assess, applies=applies, step=step, lenient=True)


EFFECTS = (
    Estimated("kinetic_energy", "the liquid's kinetic energy", partial(_by_tube, _kinetic_energy)),
    Estimated(
        "gravity",
        "a difference in gravity from the tube's calibration",
        partial(_by_tube, _gravity),
    ),
    Estimated("filling", "the charge's expansion after filling", partial(_by_tube, _filling)),
    Estimated(
        "surface_tension",
        "a surface tension unlike the calibrating liquid's",
        partial(_by_tube, _surface_tension),
    ),
    Estimated("tilt", "a tube that hangs 1° from upright", partial(_by_tube, _tilt)),
    Estimated("cleanliness", "a film that narrows the bore", is_checked=True),
    _of_series(
        "solution_density",
        "a solution that is denser than its solvent",
        "relative_viscosity",
        _solution_density,
    ),
    _of_series(
        "stock_solution",
        "an error that all concentrations share from their stock",
        "concentration",
        _stock_solution,
    ),
    _of_series(CURVATURE, "the curvature of Huggins's line", CURVATURE, lambda run: Unsettled(0.0)),
)
