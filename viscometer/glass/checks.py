"""The rows of a glass viscometer's sheet that are rejected, and those that deserve a warning."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import cast

import numpy as np

from viscometer.glass.model import (
    GlassRig,
    GlassRun,
    nominal_viscosities,
    share_coefficients,
    temperature_coefficients,
)
from viscometer.problems import Problem, RigKey, choices, some_of
from viscometer.quality.unused import unused
from viscometer.reduction.means import states_of
from viscometer.reduction.points import Point, Points
from viscometer.reduction.products import determinabilities
from viscometer.reduction.readings import require_positive
from viscometer.releases import Rule
from viscometer.rigs.description import LIMITS
from viscometer.rigs.quantities import FromRecord
from viscometer.rigs.rig_file import serials_of
from viscometer.samples import certificates
from viscometer.samples.liquids import (
    flag_far_from_reference,
    quoted_temperatures,
    reference_viscosities,
    sample_line,
    warn_of_one_coefficient,
)
from viscometer.uncertainty.dual import Array

_LARGEST_KINETIC_SHARE = 0.1
_MISTYPED = 0.02  # timings further apart than this are doubted even without a limit of the lab's

_SAME_BATH = 0.5  # K


_SLIPS = {
    60: "minutes and seconds are mixed up",
    10: "the tube or its constant is the wrong one",
    1000: "a unit is off by a factor of 1000",
}

# What a customer is told of each warning that only this method gives.
REMARKS = {
    "determinability": "The flow times were not shown to agree within the laboratory's limit.",
    "short-flow-time": "The flow time was shorter than is recommended, which may bias the result.",
}


def screen_samples(run: GlassRun) -> None:
    """Find how each sample changes with temperature. In a ratio, a shared error cancels."""
    viscosity = nominal_viscosities(run)

    if run.rig.method.measurand.is_ratio and not _has_own_temperatures(run):
        run.steps["temperature_coefficient"] = temperature_coefficients(run, viscosity)
    else:
        _find_coefficients(run, viscosity)


@Rule
def relate_samples(runs: Sequence[GlassRun]) -> None:
    """Complete each sample's β from all the sheets of a job."""
    share_coefficients(runs)
    warn_of_one_coefficient(runs)

    for run in runs:
        others = [each for each in run.sheet.warnings if each.code != "no-temperature-term"]
        earlier = [each for each in run.sheet.warnings if each.code == "no-temperature-term"]
        if earlier and earlier != (now := _lacking_coefficients(run)):
            run.sheet.warnings[:] = others + now


def _unused_gravity(run: GlassRun) -> Iterator[Problem]:
    """Gravity needs both its values, and cancels in a tube that was calibrated on site."""
    settings, used = run.rig.settings, set(run.entries["tube"].tolist())
    is_for_another = any(tube.gravity for tube in settings.tube)

    for tube in (tube for number, tube in enumerate(settings.tube, start=1) if number in used):
        is_certified = tube.constant and not isinstance(tube.constant, FromRecord)

        if tube.gravity and not settings.gravity:
            remedy = ("Add ", RigKey("gravity", '"… m/s^2"'), " at the top of the rig file.")
            why = "the rig does not state the laboratory's"
            yield unused(run, f"the gravity of tube {tube.serial}", why, remedy)
        elif settings.gravity and is_certified and not is_for_another:
            remedy = ("Add ", RigKey("gravity", '"… m/s^2"', "[[tube]]"), " from its certificate.")
            why = f"tube {tube.serial} does not state the gravity at its calibration"
            yield unused(run, "the rig's gravity", why, remedy)


def _has_own_temperatures(run: GlassRun) -> bool:
    is_uncertain = run.rig.settings.readings.temperature or "temperature" in run.sheet.u

    return bool(is_uncertain) and "temperature" not in run.sheet.constants


def screen_readings(run: GlassRun) -> None:
    settings, typed = run.rig.settings, run.sheet.texts["tube"]
    serials = serials_of(settings.tube)

    for row in np.flatnonzero(~np.isin(typed, serials) & run.alive).tolist():
        what = f"the rig has no tube '{typed[row]}'." if typed[row] else "the tube is missing."
        run.reject_row(row, "tube", what, choices(typed[row], serials))

    require_positive(
        run, [c for c in ("time", "temperature", "density", "certified") if c in run.sheet]
    )
    certificates.reject_other_temperatures(run)


def screen_calibration(run: GlassRun) -> None:
    screen_readings(run)
    known = reference_viscosities(run, quoted_temperatures(run))

    run.reject(
        np.isnan(known),
        "sample",
        lambda row: f"the viscosity of {run.subject(row).name} at this temperature is not known.",
        "Use water, or give it in a column certified.",
    )
    _find_coefficients(run, known)


def check(run: GlassRun) -> None:
    steps = run.steps
    share = steps["kinetic_term"] / (steps["constant"] * steps["time"])

    run.reject(
        share > _LARGEST_KINETIC_SHARE,
        "time",
        lambda row: (
            f"at {steps['time'][row]:.4g} s the kinetic-energy term is {100 * share[row]:.0f} % "
            "of C t, and the equation holds only up to a tenth."
        ),
        "Use a narrower tube.",
    )
    run.reject(
        ~((steps["kinematic_viscosity"] > 0) & (run.u["kinematic_viscosity"] < 1e30)),
        "time",
        lambda row: "the readings give no viscosity.",
        "Check them and their units.",
    )

    check_timings(run)
    check_single_timings(run)
    run.sheet.warnings += _unused_gravity(run)
    _compare_with_reference(run)


def check_timings(run: GlassRun) -> None:
    limits, mean = run.rig.settings.limits, run.sheet.numbers["time"]
    timings = [run.sheet.numbers[part] for part in run.sheet.parts("time")]
    shortest, longest = np.fmin.reduce(timings), np.fmax.reduce(timings)
    spread, limit = (longest - shortest) / mean, determinabilities(run, limits.determinability)

    run.flag(
        "short-flow-time",
        mean < limits.short_flow_time,
        lambda row: (
            f"The flow time is {mean[row]:.5g} s, below the limit of {limits.short_flow_time:g} "
            "s. The timing and the kinetic-energy term then matter more."
        ),
        "Use a narrower tube.",
        column=run.sheet.parts("time")[0],
        size=1 / mean,
    )

    def differ(row: int) -> str:
        span = f"{shortest[row]:g} to {longest[row]:g} s ({100 * spread[row]:.2f} %)"
        beyond = f", which is more than your limit of {100 * limit[row]:g} %"

        return f"The timings run from {span}{'' if np.isnan(limit[row]) else beyond}."

    flag = partial(run.flag, what=differ, column=run.sheet.parts("time")[0], size=spread)
    remedy = "Look for a mistyped one, or wait for the bath to settle."

    flag("timings-disagree", np.isnan(limit) & (spread > _MISTYPED), remedy=remedy)
    flag("determinability", spread > limit * (1 + 1e-9), remedy="Clean the tube, and repeat.")


@Rule
def check_single_timings(run: GlassRun) -> None:
    """A row with one timing meets the determinability only with its sample's other rows."""
    limit = determinabilities(run, run.rig.settings.limits.determinability)
    is_single = (_count_timings(run) == 1) & np.isfinite(limit)
    if not np.any(is_single & run.alive):
        return

    job = Points([replace(run, alive=run.alive & ~run.excluded)])
    spread = run.blank()

    for state in states_of(job) if len(job) else ():
        for points in _by_tube(job.points_at(state)):
            is_repeated = len(points) > 1
            spread[[point.row for point in points]] = _spread(points) if is_repeated else np.nan

    has_limit = np.isfinite([run.sheet.numbers.get(n, run.blank()) for n in LIMITS]).any(axis=0)
    flag = partial(run.flag, "determinability", column=run.sheet.parts("time")[0])

    flag(
        is_single & (spread > limit * (1 + 1e-9)),
        lambda row: _across_rows(float(spread[row]), float(limit[row])),
        "Clean the tube, and repeat.",
        size=spread,
    )
    flag(
        is_single & np.isnan(spread) & has_limit & ~run.excluded,
        lambda row: f"One timing cannot show a determinability of {100 * limit[row]:g} %.",
        "Time the flow again.",
    )

    if is_single[run.alive].all() and np.isnan(spread).all() and not has_limit.any():
        is_own = np.isfinite(determinabilities(run)).any()
        what = "the product's determinability" if is_own else "the rig's limits.determinability"
        why = "each sample was timed only once"
        run.sheet.warnings.append(unused(run, what, why, "Time each flow again."))


def check_together(points: Sequence[Point]) -> Iterator[Problem]:
    """All timings of one liquid in one tube and bath must meet the determinability."""
    for alike in _by_tube(points):
        entry = alike[0].run.entry(alike[0].row)
        limit = entry.determinability if entry else None
        if limit is None:
            limit = cast(GlassRig, alike[0].rig.settings).limits.determinability

        is_known = any(point.is_flagged("determinability") for point in alike)

        if limit is not None and not is_known and (spread := _spread(alike)) > limit * (1 + 1e-9):
            yield Problem(
                "determinability", _across_rows(spread, limit), "Clean the tube, and repeat."
            )


def _count_timings(run: GlassRun) -> Array:
    parts = [run.sheet.numbers[part] for part in run.sheet.parts("time")]

    return np.asarray(np.isfinite(parts).sum(axis=0))


def _by_tube(points: Sequence[Point]) -> list[list[Point]]:
    """Group points by their tube, their bath and any concentration."""
    found: dict[object, list[Point]] = {}
    baths: set[float] = set()

    for point in points:
        kelvins = point.temperature.value
        bath = next((each for each in baths if abs(each - kelvins) <= _SAME_BATH), kelvins)
        baths.add(bath)

        key = point.rig.source, point.labels["tube"], bath, point.step("concentration")
        found.setdefault(key, []).append(point)

    return list(found.values())


def _spread(points: Sequence[Point]) -> float:
    """Find the span of all the timings over their mean, as if taken at one temperature."""
    timings = []

    for point in points:
        steps, sheet = point.measured_steps(), point.run.sheet
        warming = steps["temperature"] - points[0].measured_steps()["temperature"]
        factor = math.exp(steps.get("temperature_coefficient", 0.0) * warming)
        timings += [factor * sheet.numbers[part][point.row] for part in sheet.parts("time")]

    return float((np.nanmax(timings) - np.nanmin(timings)) / np.nanmean(timings))


def _across_rows(spread: float, limit: float) -> str:
    return (
        f"The timings in this sample's rows span {100 * spread:.2f} %, which is more than your "
        f"determinability of {100 * limit:g} %."
    )


def _find_coefficients(run: GlassRun, viscosity: Array) -> None:
    run.steps["temperature_coefficient"] = temperature_coefficients(run, viscosity)
    run.sheet.warnings += _lacking_coefficients(run)


def _lacking_coefficients(run: GlassRun) -> list[Problem]:
    found = run.steps["temperature_coefficient"]
    lacking = np.unique(run.subject_of[run.alive & np.isnan(found)]).tolist()

    if not lacking:
        return []

    line = sample_line(run.subjects[lacking[0]].name, "temperature_coefficient", "%/K")
    samples = some_of("sample", [f"'{each.name}'" for each in run.subjects], lacking)
    what = (
        f"the budget of {samples} leaves out the error of the temperature, which is often the "
        "largest."
    )
    remedy = ("In the rig file, add ", line, ". Or measure at a second temperature.")

    return [Problem("no-temperature-term", what, remedy, run.sheet.whole)]


def _compare_with_reference(run: GlassRun) -> None:
    certificates.enter_reference(run, reference_viscosities(run, run.steps["temperature"]))
    reference, stated_u = run.steps["reference"], certificates.certified_u(run)

    rows = np.flatnonzero(run.alive & ~run.excluded)
    own_u = run.u["kinematic_viscosity"] / run.steps["kinematic_viscosity"]
    whole_u = np.hypot(own_u, np.nan_to_num(stated_u))[rows]
    run.sheet.warnings += certificates.temperature_doubts(run, rows, whole_u)

    ratio = run.steps["kinematic_viscosity"] / reference

    def remedy(row: int) -> str:
        off = abs(math.log(ratio[row]))
        slips = [slip for factor, slip in _SLIPS.items() if abs(off - math.log(factor)) < 0.2]

        return f"Perhaps {slips[0]}." if slips else "Check the bath's temperature, and the tube."

    flag_far_from_reference(run, digits=5, remedy=remedy)
