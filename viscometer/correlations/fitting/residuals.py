"""Judges a fit by its residuals: a point far from the rest, a bend, or a needless parameter."""

from dataclasses import dataclass

import numpy as np

from viscometer.correlations.fitting.forms import FitModel
from viscometer.correlations.fitting.solver import Measurements, Solution
from viscometer.problems import Problem
from viscometer.uncertainty.dual import Array

_ONE_TEMPERATURE = 0.5  # K; points that lie closer are repeats
_BY_CHANCE = 0.01  # for all the points together
_NEEDED = 0.05  # the level of the test for a further parameter
_ROUNDING = 1e-8  # of the viscosity; a smaller scatter is that of the arithmetic

# No model is perfect, so a finding must be large as well as significant. These are shares of the
# viscosity.
_LEAST_OUTLIER, _LEAST_BEND = 0.02, 0.005

# Among few points, hardly anything is significant. But no viscometer scatters by `_GROSS`, so such
# a point stands out if it is `_APART` times as far off as the others.
_GROSS, _APART = 0.05, 8.0


def count_temperatures(points: Measurements) -> int:
    """Count the temperatures of the points, with repeats counted once."""
    count, last = 0, -np.inf

    for temperature in np.sort(points.states.temperature).tolist():
        if temperature - last > _ONE_TEMPERATURE:
            count, last = count + 1, temperature

    return count


@dataclass(frozen=True, eq=False)
class _Residuals:
    """The residuals of a linearised fit, in units of `scale`.

    That is each point's stated error, or else its viscosity. `basis` spans the changes that the
    parameters can make, and `least_variance` is the scatter that is expected in any case.
    """

    values: Array
    scale: Array
    basis: Array
    least_variance: float

    @classmethod
    def of(cls, solution: Solution) -> "_Residuals":
        points, is_stated = solution.measurements, bool(np.all(solution.stated > 0))
        scale = solution.stated if is_stated else points.viscosity
        basis = np.linalg.qr(solution.jacobian(points.states) / scale[:, None]).Q
        values = solution.deviations() / scale

        return cls(values - basis @ (basis.T @ values), scale, basis, is_stated or _ROUNDING**2)

    @property
    def squares(self) -> float:
        return float(self.values @ self.values)

    def t_value(self, explained: float, dof: int) -> float:
        """Compare a part of the sum of squares with the scatter that remains without it."""
        return float(
            np.sqrt(explained / max((self.squares - explained) / dof, self.least_variance))
        )


def _t_limit(dof: int, probability: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(dof, 1 - probability / 2))


def is_needed(full: Solution, simple: Solution) -> bool:
    """Tell whether the points call for the last parameter of `full`, which `simple` holds at 0.

    The gain in the sum of squares is tested against the remaining scatter, and against the stated
    errors where those explain that scatter. An exact curve is kept if the parameter is positive.
    """
    if not full.dof:
        return bool(full.parameters[-1] > 0)

    rest = _Residuals.of(full)
    gain = _Residuals.of(simple).squares - rest.squares
    rounding = float(np.mean(_ROUNDING * full.measurements.viscosity / rest.scale)) ** 2
    if gain > _t_limit(full.dof, _NEEDED) ** 2 * max(rest.squares / full.dof, rounding):
        return True

    is_explained = bool(np.all(full.stated > 0)) and full.probability > _NEEDED

    return is_explained and gain > 1.96**2


def misfits(solution: Solution, sources: Array, model: FitModel) -> list[Problem]:
    """Warn of an outlier or of a bend, whichever explains more, or else of a gross scatter."""
    if not solution.dof:
        return []

    residuals, states = _Residuals.of(solution), solution.measurements.states
    found = []
    if solution.dof > 1:
        trends = [("density", states.density, 3)] if model.needs_density else []
        if not model.may_be_isothermal:  # such a model has no curve in temperature to bend
            power = 2 if model.needs_density else len(solution.fitted)
            trends.append(("temperature", states.temperature, power))

        found += _outlier(solution, residuals, sources)
        found += [each for trend in trends for each in _bend(solution, residuals, *trend)]

    if found:
        return [max(found, key=lambda each: each[0])[1]]

    largest = np.max(np.abs(solution.deviations()) / solution.measurements.viscosity)
    if largest < _GROSS or np.all(solution.stated > 0):
        return []

    what = f"The points deviate from {solution.form.name} by up to {100 * largest:.0f} %."
    return [Problem("misfit", what, "Look for a wrong point in the plot, or try another model.")]


def _outlier(
    solution: Solution, residuals: _Residuals, sources: Array
) -> list[tuple[float, Problem]]:
    """Name the point that lies furthest from the curve of the others, if it stands out.

    This is the t test of deleted residuals (Cook and Weisberg 1982). The number is the part of the
    sum of squares that the point explains.
    """
    points, dof = solution.measurements, solution.dof - 1
    freedom = np.maximum(1 - np.sum(residuals.basis**2, axis=1), 1e-9)
    at = int(np.argmax(residuals.values**2 / freedom))
    explained = float(residuals.values[at] ** 2 / freedom[at])

    share = residuals.values[at] * residuals.scale[at] / points.viscosity[at]
    off = 1 / (1 - share / freedom[at]) - 1
    limit = _t_limit(dof, _BY_CHANCE / len(points))
    if abs(share) / np.sqrt(freedom[at]) > _GROSS:
        limit = min(limit, _APART)

    if not (residuals.t_value(explained, dof) > limit and abs(off) > _LEAST_OUTLIER):
        return []

    what = (
        f"The point at {points.states.temperature[at]:.2f} K lies about {100 * abs(off):.0f} % "
        f"{'above' if share > 0 else 'below'} the curve of the others. It is fitted all the same."
    )
    remedy = "Check it, and correct it or leave it out."

    return [(explained, Problem("outlier", what, remedy, str(sources[at])))]


def _bend(
    solution: Solution, residuals: _Residuals, name: str, x: Array, power: int
) -> list[tuple[float, Problem]]:
    """Test whether a further term in this power of `x` would take up the residuals."""
    viscosity, dof = solution.measurements.viscosity, solution.dof - 1
    if not np.ptp(x) > 0:
        return []

    term = ((x - x.mean()) / np.ptp(x)) ** power * viscosity / residuals.scale
    new = term - residuals.basis @ (residuals.basis.T @ term)
    if np.linalg.norm(new) <= 1e-3 * np.linalg.norm(term):
        return []

    bend = new * (new @ residuals.values) / (new @ new)
    explained, size = float(bend @ bend), np.max(np.abs(bend) * residuals.scale / viscosity)

    # Shared errors, such as the step between two tubes, can bend the residuals too.
    is_within_errors = bool(np.all(solution.stated > 0)) and not solution.widened
    is_clear = residuals.t_value(explained, dof) > _t_limit(dof, _BY_CHANCE)
    if is_within_errors or not is_clear or size < _LEAST_BEND:
        return []

    what = (
        f"The residuals bend with {name}, by up to {100 * size:.1f} %, so {solution.form.name} "
        "does not follow the points."
    )
    return [(explained, Problem("misfit", what, "Try another model, or a narrower range."))]
