"""How the points of one state are weighted, and how constants are solved from them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from viscometer.problems import InputError, choices
from viscometer.reduction.covariance import (
    JointErrors,
    OwnErrors,
    SharedSensitivities,
    joint_errors,
    own_errors,
)
from viscometer.reduction.method import method_of
from viscometer.reduction.points import Points
from viscometer.reduction.run import Move, Nominal, Run, evaluate, joint_keys
from viscometer.releases import Rule
from viscometer.rigs.rig_file import PREFIX, unstated_input
from viscometer.uncertainty import linear
from viscometer.uncertainty.dual import Array, gradient_of, log, value_of
from viscometer.uncertainty.inputs import Input, Inputs
from viscometer.uncertainty.type_a import (
    Scatter,
    Trend,
    grouped_weights,
    judge_scatter,
    judge_trend,
    weights,
)

_STEP = 0.01  # K, over which a slope is taken
_MOST_ROWS = 20_000  # at a time, to save memory

_MOST_ROUNDS = 30
_SETTLED = 1e-11  # of the result, by the last round's step

# A run that makes the mean's noise this many times larger does not determine the constants.
_MOST_GAIN = 50.0


@dataclass(frozen=True, eq=False)
class _SlopeProbe(Nominal):
    """A trial correction by a small step in temperature, which only notes each row's slope."""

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
            correct(trial, _SlopeProbe(trial, run.steps["temperature"] + _STEP, slopes=slopes))

    return np.where(np.isfinite(slopes), slopes, 0.0)


@Rule
def counted_sensitivities(sensitivities: Array) -> Array:
    """Give the sensitivities to shared errors that count in the weights and the tests: all do."""
    return sensitivities


@dataclass(frozen=True, eq=False)
class Weighing:
    """The points that enter a mean, with the errors that set their weights.

    `used` holds their positions among the points of `errors`, and the other columns are of these
    points only. `slopes` are their `temperature_slopes`, and `solved` names the constants that were
    found from them.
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
    def shared(self) -> SharedSensitivities:
        return self.errors.among(self.used)

    @cached_property
    def is_solved(self) -> Array:
        return np.array([member.name in self.solved for member in self.shared.inputs], dtype=bool)

    @cached_property
    def weights(self) -> Array:
        return grouped_weights(self.own.u, *self._partial)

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
        by_temperature = self.per_kelvin[:, None] * self.shared.temperature

        return np.asarray(self.shared.result - by_temperature)

    @cached_property
    def stated_u(self) -> float:
        """Give the part of the mean's u that set the weights."""
        partial = self.weights @ self._partial[1]

        return float(np.sqrt(self.weights**2 @ self.own.variance + partial @ partial))

    @cached_property
    def scatter(self) -> Scatter:
        if len(self.used) == 1:
            return Scatter(self.stated_u, widened=False)

        u, loadings = self._covariance
        found = judge_scatter(self.moved, u, self.own.dof, 1 + len(self.solved), loadings)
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

    def trend(self, variable: Array) -> Trend | None:
        if len(self.used) < 3 or not np.isfinite(variable).all():
            return None

        u, loadings = self._covariance
        return judge_trend(variable, self.moved, u, self.own.dof, len(self.solved), loadings)

    def _unexplained(self, observed: float) -> float:
        return max(observed**2 - float(self.weights**2 @ self.own.variance), 0.0)

    @cached_property
    def _partial(self) -> tuple[Array, Array]:
        """Group the points by the shared errors that only some have, and give those loadings."""
        sensitivities = counted_sensitivities(self.shared.result)
        has = sensitivities != 0
        is_partial = has.any(axis=0) & ~has.all(axis=0) & ~self.is_solved
        if not is_partial.any():
            return np.zeros(len(has), dtype=int), np.zeros((len(has), 0))

        group = joint_keys(has[:, is_partial].T.astype(np.int64))

        return group, self.shared.loadings(self._at_one_level(sensitivities) * is_partial)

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
        shared = self.shared.loadings(sensitivities * ~self.is_solved)

        return u, np.column_stack([shared, of_slope, free])

    def _at_one_level(self, sensitivities: Array) -> Array:
        """Scale the sensitivities to one value, so that a factor cannot pose as the scatter."""
        return np.asarray(sensitivities * (self.values.mean() / self.values)[:, None])


# Constants of the rig, found as the values at which the result does not depend on the flow.
#
# The points of one state are reduced again and again through their own model. Each round fits
# ln η = ln η₀ − Σ cⱼ Δθⱼ by weighted least squares, with cⱼ the relative sensitivities. Each η is
# first moved to the points' mean temperature.


@dataclass(frozen=True, eq=False)
class Solved:
    """The constants that were solved from one state's points, and the points reduced with them.

    `gains` has a row for the mean and one for each constant: their changes with each point's value
    at the mean temperature. Those values are of the result that `name` names.
    """

    name: str
    points: Points
    constants: tuple[Input, ...]
    gains: Array
    weighing: Weighing


def unknowns(run: Run, names: Sequence[str]) -> tuple[Input, ...]:
    """Give the inputs that are to be found, at their starting values."""
    return tuple(_unknown(run, name) for name in names)


def solve(job: Points, used: Array, names: Sequence[str], by_temperature: Array) -> Solved:
    """Find the named constants from the `used` points, whose slopes are `by_temperature`."""
    runs = {job.point_at(position).run for position in used.tolist()}
    if len({run.rig for run in runs}) > 1:
        raise InputError(
            "the points come from several rigs.", "Reduce the sheets of one rig at a time."
        )
    if len(used) < len(names) + 2:
        raise InputError(
            f"that needs {len(names) + 2} points or more at one state, and there are {len(used)}."
        )

    constants, name = unknowns(job.point_at(used[0]).run, names), job.outline.measurand.name

    for _ in range(_MOST_ROUNDS):
        points = _with_constants(job, used, constants)
        if not np.all(points.column(name) > 0):
            break

        solved, slopes, steps = _fitted(name, points, constants, by_temperature)
        if np.max(np.abs(slopes @ steps)) < _SETTLED:
            return solved

        # A step that would change a point by more than a third may overshoot.
        steps /= max(1.0, 3 * np.max(np.abs(slopes @ steps)))
        pairs = zip(constants, steps.tolist(), strict=True)
        constants = tuple(replace(each, value=each.value + step) for each, step in pairs)

    raise InputError(
        "no values make the points agree.", "Look for a bad point, or solve for fewer constants."
    )


def _fitted(
    name: str, points: Points, constants: tuple[Input, ...], by_temperature: Array
) -> tuple[Solved, Array, Array]:
    """Make one round's fit to a result. Also returns the cⱼ of each point, and the steps Δθⱼ."""
    values, names = points.column(name), tuple(each.name for each in constants)
    every, temperature = np.arange(len(points)), points.column("temperature")
    errors = joint_errors(points, name)
    weighing = Weighing(errors, every, values, temperature, by_temperature, names)

    shared = weighing.shared
    origins = [member.origin for member in shared.inputs]
    slopes = shared.result[:, [origins.index(c.origin) for c in constants]] / values[:, None]
    gains, moved = _gains(slopes, weighing.moved_u / values, names), weighing.moved

    scale = np.array([np.exp(gains[0] @ np.log(moved)), *[1.0] * len(names)])
    solved = Solved(name, points, constants, scale[:, None] * gains / moved, weighing)

    return solved, slopes, gains[1:] @ np.log(moved)


@Rule
def further_results(solved: Solved) -> list[Solved]:
    """Fit each other result that all the points have, such as a liquid's dynamic viscosity.

    As in a plain mean, each has the weights of its own errors.
    """
    points, found = solved.points, []

    for name in (each.name for each in points.outline.results if each.name != solved.name):
        if np.all(points.column(name) > 0):
            with suppress(InputError):  # the flows do not determine this result
                found.append(_fitted(name, points, solved.constants, solved.weighing.slopes)[0])

    return found


def _unknown(run: Run, name: str) -> Input:
    rig, method = run.rig, run.rig.method
    known = {
        **{key: Input(key, start) for key, start in method.optional_inputs.items()},
        **{f"corrections.{c.name}": Input("", c.trial) for c in method.corrections},
        **rig.inputs.by_name(),
    }

    if name in rig.records:
        raise InputError(
            f"{name} comes from a record, so it cannot be solved for.", "Leave it out."
        )

    listed, _, part = name.rpartition(".")
    if listed.startswith(PREFIX) and listed in run.entries:
        raise InputError(
            f"the rig has several entries of [[{listed}]].",
            f"Name one by its place in the list, such as {listed}.1.{part}.",
        )

    found = known.get(name) or unstated_input(name, method, run.sheet)
    if found is None:
        raise InputError(f"the rig has no input '{name}'.", choices(name, [*run.suspects, *known]))

    # Any u has its derivative tracked. Its sensitivity ends as zero, so the u never counts.
    return Input(name, found.value, 1.0, found.unit)


def _with_constants(job: Points, used: Array, constants: tuple[Input, ...]) -> Points:
    """Reduce only the `used` points again, with these constants."""
    chosen = [job.point_at(position) for position in used.tolist()]
    names = {each.name for each in constants}
    runs = []

    for run in dict.fromkeys(point.run for point in chosen):
        alive = np.zeros(len(run.sheet), dtype=bool)
        alive[[point.row for point in chosen if point.run is run]] = True
        trial = replace(
            run, alive=alive, batch_of=run.batch_of.copy(), batches=[], steps={}, u={}, dof={}
        )

        for number in np.unique(run.batch_of[alive]).tolist():
            batch = run.batches[number]
            is_used = alive[batch.rows] & (run.batch_of[batch.rows] == number)
            inputs = batch.inputs.rows(is_used).without(names) + Inputs(constants)
            with np.errstate(all="ignore"):
                evaluate(trial, batch.rows[is_used], inputs, batch.model)

        runs.append(trial)

    return Points(runs)


def _gains(slopes: Array, relative_u: Array, names: Sequence[str]) -> Array:
    """Find the changes of ln η₀ and of the constants with each point's ln η."""
    sizes = np.linalg.norm(slopes, axis=0)
    for name, size, slope in zip(names, sizes, slopes.T, strict=True):
        if not size > 0:
            raise InputError(f"the result does not depend on {name}.")
        if np.ptp(slope) < 1e-3 * np.max(np.abs(slope)):
            raise InputError(f"{name} moves all points alike, so their flows cannot reveal it.")

    roots = np.sqrt(weights(relative_u))
    design = np.column_stack([np.ones(len(slopes)), -slopes / sizes]) * roots[:, None]
    inverse = np.linalg.pinv(design, rcond=1e-13)

    if np.linalg.norm(inverse[0]) > _MOST_GAIN or np.linalg.cond(design) > 1e6:
        raise InputError(
            "over these flows the effect cannot be told from that of another constant, or from "
            "the viscosity's own.",
            "Measure over a wider range of flow, or solve for fewer constants.",
        )

    return np.asarray(inverse * roots / np.append(1.0, sizes)[:, None])
