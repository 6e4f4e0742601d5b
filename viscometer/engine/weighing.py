"""How the points of one state are weighted, and brought to one temperature to be compared."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from viscometer.engine.joint import JointErrors
from viscometer.engine.method import method_of
from viscometer.engine.nominal import Move, Nominal
from viscometer.engine.point_list import Points
from viscometer.engine.pooling import OwnErrors, own_errors
from viscometer.engine.sheet_state import Run, joint_keys
from viscometer.releases import Rule
from viscometer.uncertainty import linear, mean
from viscometer.uncertainty.dual import Array, gradient_of, log, value_of
from viscometer.uncertainty.inputs import Inputs

_STEP = 0.01  # K, over which a slope is taken
_MOST_ROWS = 20_000  # at a time, to save memory


@dataclass(frozen=True, eq=False)
class _Probe(Nominal):
    """Notes how a method would move each row, without running its model again."""

    slopes: Array = field(kw_only=True)

    def apply(self, rows: Array, errors: Inputs, move: Move) -> None:
        chosen = np.flatnonzero(rows & self.in_reach)

        for start in range(0, chosen.size, _MOST_ROWS):
            self._note(chosen[start : start + _MOST_ROWS], errors, move)

    def _note(self, chosen: Array, errors: Inputs, move: Move) -> None:
        x = {**linear.tracked(errors), "at.temperature": self.temperatures[chosen]}
        moved = move(x, {name: column[chosen] for name, column in self.run.steps.items()})
        slope = log(moved["nominal_factor"]) / _STEP

        self.slopes[chosen, 0] = value_of(slope)
        self.slopes[chosen, 1] = linear.standard_uncertainty(errors, gradient_of(slope))


@Rule
def temperature_slopes(job: Points) -> Array:
    """Give each point's d ln η / dT and its u, in two columns. They are 0 where it is not known."""
    return np.vstack([_slopes(run)[run.alive] for run in job.runs])


def _slopes(run: Run) -> Array:
    slopes, correct = np.zeros((len(run.sheet), 2)), method_of(run.rig).correct

    if correct and run.batches:
        trial = replace(run, steps=dict(run.steps), flags=[], errors={})
        with np.errstate(all="ignore"):
            correct(trial, _Probe(trial, run.steps["temperature"] + _STEP, slopes=slopes))

    return np.where(np.isfinite(slopes), slopes, 0.0)


@Rule
def counted_sensitivities(sensitivities: Array) -> Array:
    """Give the sensitivities to shared errors that count in the weights and the tests: all do."""
    return sensitivities


@dataclass(frozen=True, eq=False)
class Weighing:
    """The `used` points among those of `errors`. The other columns are of these points only.

    `slopes` are their `temperature_slopes`, and `solved` the constants that were found from them.
    """

    errors: JointErrors
    used: Array
    values: Array
    temperature: Array
    slopes: Array
    solved: tuple[str, ...] = ()

    @cached_property
    def own(self) -> OwnErrors:
        return own_errors(self.errors, self.used)

    @cached_property
    def is_solved(self) -> Array:
        return np.array([member.name in self.solved for member in self.errors.shared], dtype=bool)

    @cached_property
    def weights(self) -> Array:
        return mean.grouped_weights(self.own.u, *self._partial)

    @property
    def warming(self) -> Array:
        """Give the step from each point's temperature to their mean, in K."""
        offsets = self.temperature - self.temperature[0]

        return np.asarray(self.weights @ offsets - offsets)

    @cached_property
    def moved(self) -> Array:
        """Give the values at the mean temperature."""
        return np.asarray(self.values * np.exp(self.slopes[:, 0] * self.warming))

    @cached_property
    def per_kelvin(self) -> Array:
        return np.asarray(self.values * self.slopes[:, 0])

    @cached_property
    def moved_u(self) -> Array:
        """Give the own errors of the moved values, which hold those of the temperature readings."""
        _, covariance, of_temperature = self.errors.own[self.used].T
        added = self.per_kelvin * (self.per_kelvin * of_temperature - 2 * covariance)

        return np.asarray(np.sqrt(np.maximum(self.own.variance + added, 0.0)))

    @cached_property
    def moved_sensitivities(self) -> Array:
        by_temperature = self.per_kelvin[:, None] * self.errors.temperature[self.used]

        return np.asarray(self.errors.result[self.used] - by_temperature)

    @cached_property
    def stated_u(self) -> float:
        """Give the part of the mean's u that set the weights."""
        partial = self.weights @ self._partial[1]

        return float(np.sqrt(self.weights**2 @ self.own.variance + partial @ partial))

    @cached_property
    def scatter(self) -> mean.Scatter:
        if len(self.used) == 1:
            return mean.Scatter(self.stated_u, widened=False)

        u, loadings = self._covariance
        found = mean.judge_scatter(self.moved, u, self.own.dof, 1 + len(self.solved), loadings)
        if found.chi_squared is None:
            return replace(found, u=float(np.sqrt(self.stated_u**2 + self._unexplained(found.u))))

        if not found.widened:
            return replace(found, u=self.stated_u)

        birge = (found.chi_squared / self.spare) ** 0.5
        return replace(found, u=self.stated_u * birge or found.u)

    @property
    def spare(self) -> int:
        """Count the degrees of freedom of the scatter."""
        return len(self.used) - 1 - len(self.solved)

    @property
    def excess(self) -> float:
        """Give the variance that too large a scatter adds to the mean."""
        return max(self.scatter.u**2 - self.stated_u**2, 0.0) if self.scatter.widened else 0.0

    def trend(self, variable: Array) -> mean.Trend | None:
        if len(self.used) < 3 or not np.isfinite(variable).all():
            return None

        u, loadings = self._covariance
        return mean.judge_trend(variable, self.moved, u, self.own.dof, len(self.solved), loadings)

    def _unexplained(self, observed: float) -> float:
        return max(observed**2 - float(self.weights**2 @ self.own.variance), 0.0)

    @cached_property
    def _partial(self) -> tuple[Array, Array]:
        """Group the points by the shared errors that only some have, and give those loadings."""
        sensitivities = counted_sensitivities(self.errors.result[self.used])
        has = sensitivities != 0
        is_partial = has.any(axis=0) & ~has.all(axis=0) & ~self.is_solved
        if not is_partial.any():
            return np.zeros(len(has), dtype=int), np.zeros((len(has), 0))

        group = joint_keys(has[:, is_partial].T.astype(np.int64))

        return group, self.errors.loadings(self._at_one_level(sensitivities) * is_partial)

    @cached_property
    def _covariance(self) -> tuple[Array, Array]:
        """Give the moved values' covariance, as their own u and the loadings of shared errors."""
        sensitivities = self._at_one_level(counted_sensitivities(self.moved_sensitivities))
        of_slope = self.values * self.slopes[:, 1] * self.warming
        u, (group, partial) = self.moved_u, self._partial

        # Points with no errors of their own can still be compared if each has its own tube.
        if not np.all(u > 0) and len(np.unique(group)) == len(u):
            u = np.maximum(u, 1e-4 * np.linalg.norm(partial) / len(u))

        # A constant that was solved for is as good as free.
        free = sensitivities[:, self.is_solved]
        free = 1e6 * np.linalg.norm(u) * free / np.maximum(np.linalg.norm(free, axis=0), 1e-300)
        shared = self.errors.loadings(sensitivities * ~self.is_solved)

        return u, np.column_stack([shared, of_slope, free])

    def _at_one_level(self, sensitivities: Array) -> Array:
        """Scale the sensitivities to one value, so that a factor cannot pose as the scatter."""
        return np.asarray(sensitivities * (self.values.mean() / self.values)[:, None])
