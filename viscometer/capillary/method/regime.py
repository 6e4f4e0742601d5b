"""Whether the flow is of the kind that the equations assume: laminar, developed and slow."""

import math

import numpy as np

from viscometer.capillary import equations
from viscometer.capillary.method.columns import CapillaryLayout, CapillaryRun
from viscometer.capillary.method.rig import TubeRig
from viscometer.engine.combine import states_of
from viscometer.engine.point_list import Points
from viscometer.engine.readings import own_uncertainty
from viscometer.engine.sheet_state import Run
from viscometer.gases.subjects import gas_of
from viscometer.releases import Rule
from viscometer.uncertainty import mean
from viscometer.uncertainty.dual import Array

_SAME_TEMPERATURE = 1.0
_ROUGH = 1.15  # how far CoolProp's estimate for a blend may be off
_DIATOMIC = 1.4  # the ratio of heat capacities, for a gas that CoolProp does not know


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
            weights = mean.weights(own_u[slow])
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
