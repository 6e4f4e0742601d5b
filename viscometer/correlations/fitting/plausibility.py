"""Finds viscosities that are likely slips: unlike the fluid's, or far from the other points."""

from contextlib import suppress

import numpy as np

from viscometer.correlations.fitting.data import FitData
from viscometer.correlations.fitting.solver import Solution
from viscometer.engine.method_description import KINEMATIC, Measurand
from viscometer.fluids import states
from viscometer.fluids.gas import find_gas
from viscometer.problems import InputError, Problem
from viscometer.uncertainty.dual import Array

# In Pa s. The range of gases runs from helium at 2 K to fluids compressed to a gigapascal.
_GAS = (4e-7, 3e-3)
_THINNEST_LIQUID = 2e-5  # Only liquid hydrogen and helium are thinner, and those are known.
_USUAL_DENSITY = 1000.0
_MOST_FACTOR = 100.0  # by which a liquid may differ from the saturated one, as under pressure
_REFERENCE_STATES = 12

# A model's own misfit is no slip, so an outlier must be large as well as significant.
_GROSS = 0.02  # of the viscosity
_BY_CHANCE = 0.01  # for all the points together


def doubts(data: FitData, quantity: Measurand, is_liquid: bool | None) -> list[Problem]:
    """Warn of the implausible points of one fluid. `is_liquid` is None if the phase is open."""
    values, temperature = data.measurements.viscosity, data.measurements.states.temperature
    if not len(values):
        return []

    name, is_kinematic = str(data.gases[0]), quantity == KINEMATIC
    dynamic = values * _USUAL_DENSITY if is_kinematic else values
    as_gas = (dynamic > _GAS[0]) & (dynamic < _GAS[1]) & (not is_kinematic)
    as_liquid = _suits_liquid(name, temperature, dynamic)

    if is_liquid is None:
        # Only a gas grows more viscous as it warms.
        rises = np.sum((temperature - temperature.mean()) * np.log(values / values[0])) > 0
        is_sound = as_gas | (as_liquid & (not rises or np.ptp(temperature) < 1.0))
    else:
        is_sound = as_liquid if is_liquid else as_gas

    if is_sound.all():
        return []

    at, unit = int(is_sound.argmin()), "m²/s" if is_kinematic else "Pa s"
    kind = {None: "fluid", True: "liquid", False: "gas"}[is_liquid]
    like = f"{name} as a {kind}" if find_gas(name) else f"a {kind}"
    what = (
        f"{values[at]:.4g} {unit} at {temperature[at]:.2f} K is unlike {like}. That holds for "
        f"{np.sum(~is_sound)} of the {len(values)} points."
    )
    return [Problem("implausible", what, "Check the unit.", data.name)]


def gross_outlier(solution: Solution, sources: Array) -> list[Problem]:
    """Name the point that lies furthest from the curve of the others, if it is far beyond chance.

    This is the t test of deleted residuals (Cook and Weisberg 1982), on the linearised fit.
    """
    from scipy.special import stdtrit

    points, dof = solution.measurements, solution.dof - 1
    if dof < 1:
        return []

    is_stated = bool(np.all(solution.stated > 0))
    scale = solution.stated if is_stated else points.viscosity
    basis, _ = np.linalg.qr(solution.jacobian(points.states) / scale[:, None])
    residuals = solution.deviations() / scale
    residuals -= basis @ (basis.T @ residuals)

    freedom = np.maximum(1 - np.sum(basis**2, axis=1), 1e-9)
    at = int(np.argmax(residuals**2 / freedom))
    own = residuals[at] ** 2 / freedom[at]
    variance = max((residuals @ residuals - own) / dof, 1.0 if is_stated else 0.0)
    limit = stdtrit(dof, 1 - _BY_CHANCE / (2 * len(points)))

    expected = points.viscosity[at] - residuals[at] * scale[at] / freedom[at]
    off = points.viscosity[at] / expected - 1
    if not (own > limit**2 * variance and abs(off) > _GROSS):
        return []

    what = (
        f"The point at {points.states.temperature[at]:.2f} K lies about {100 * abs(off):.0f} % "
        f"{'above' if residuals[at] > 0 else 'below'} the curve of the others. It is fitted all "
        "the same."
    )
    return [Problem("outlier", what, "Check it, and correct it or leave it out.", str(sources[at]))]


def _suits_liquid(name: str, temperature: Array, viscosity: Array) -> Array:
    gas, known = find_gas(name), {}
    if gas is None:
        return viscosity > _THINNEST_LIQUID

    for t in np.unique(np.linspace(temperature.min(), temperature.max(), _REFERENCE_STATES)):
        with suppress(InputError):
            if gas.viscosity_source and (found := states.saturated_liquid(gas, t).viscosity):
                known[t] = np.log(found)

    if known:
        off = np.log(viscosity) - np.interp(temperature, list(known), list(known.values()))
        is_near = np.abs(off) < np.log(_MOST_FACTOR)
    else:
        is_near = viscosity > _THINNEST_LIQUID

    # Above the critical temperature there is no liquid, and a dense fluid counts as a gas.
    is_dense_gas = (viscosity > _GAS[0]) & (viscosity < _GAS[1])
    return np.where(temperature < gas.critical_temperature, is_near, is_dense_gas)
