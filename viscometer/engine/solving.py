"""Constants of the rig, found as the values at which the result does not depend on the flow.

The points of one state are reduced again and again through their own model. Each round fits
ln η = ln η₀ − Σ cⱼ Δθⱼ by weighted least squares, with cⱼ the relative sensitivities. Each η is
first moved to the points' mean temperature.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from viscometer.engine.evaluation import evaluate
from viscometer.engine.instruments import unstated_input
from viscometer.engine.joint import joint_errors
from viscometer.engine.point_list import Points
from viscometer.engine.sheet_state import Run
from viscometer.engine.weighing import Weighing
from viscometer.problems import InputError, choices
from viscometer.uncertainty import mean
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import Input, Inputs

_MOST_ROUNDS = 30
_SETTLED = 1e-11  # of the result, by the last round's step

# A run that makes the mean's noise this many times larger does not determine the constants.
_MOST_GAIN = 50.0


@dataclass(frozen=True, eq=False)
class Solved:
    """The points at the solution, and the constants that it found.

    `gains` has a row for the mean and one for each constant: their changes with each point's value
    at the mean temperature.
    """

    points: Points
    constants: tuple[Input, ...]
    gains: Array
    weighing: Weighing


def unknowns(run: Run, names: Sequence[str]) -> tuple[Input, ...]:
    """The inputs to be found, at their starting values."""
    return tuple(_unknown(run, name) for name in names)


def solve(job: Points, used: Array, names: Sequence[str], by_temperature: Array) -> Solved:
    """`by_temperature` holds the `temperature_slopes` of the used points."""
    runs = {job.point_at(position).run for position in used.tolist()}
    if len({run.rig for run in runs}) > 1:
        raise InputError(
            "the points come from several rigs.", "Reduce the sheets of one rig at a time."
        )
    if len(used) < len(names) + 2:
        raise InputError(
            f"that needs {len(names) + 2} points or more at one state, and there are {len(used)}."
        )

    constants = unknowns(job.point_at(used[0]).run, names)

    for _ in range(_MOST_ROUNDS):
        points = _with_constants(job, used, constants)
        values, errors = points.column(job.outline.measurand.name), joint_errors(points)
        if not np.all(values > 0):
            break

        every, temperature = np.arange(len(used)), points.column("temperature")
        weighing = Weighing(errors, every, values, temperature, by_temperature, tuple(names))

        origins = [member.origin for member in errors.shared]
        slopes = errors.result[:, [origins.index(c.origin) for c in constants]] / values[:, None]
        gains, moved = _gains(slopes, weighing.moved_u / values, names), weighing.moved
        steps = gains[1:] @ np.log(moved)

        if np.max(np.abs(slopes @ steps)) < _SETTLED:
            scale = np.array([np.exp(gains[0] @ np.log(moved)), *[1.0] * len(names)])
            return Solved(points, constants, scale[:, None] * gains / moved, weighing)

        # A step that would change a point by more than a third may overshoot.
        steps /= max(1.0, 3 * np.max(np.abs(slopes @ steps)))
        pairs = zip(constants, steps.tolist(), strict=True)
        constants = tuple(replace(each, value=each.value + step) for each, step in pairs)

    raise InputError(
        "no values make the points agree.", "Look for a bad point, or solve for fewer constants."
    )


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

    found = known.get(name) or unstated_input(name, method, run.sheet)
    if found is None:
        raise InputError(f"the rig has no input '{name}'.", choices(name, [*run.suspects, *known]))

    # Any u makes the engine track it. Its sensitivity ends as zero, so the u itself never counts.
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

    roots = np.sqrt(mean.weights(relative_u))
    design = np.column_stack([np.ones(len(slopes)), -slopes / sizes]) * roots[:, None]
    inverse = np.linalg.pinv(design, rcond=1e-13)

    if np.linalg.norm(inverse[0]) > _MOST_GAIN or np.linalg.cond(design) > 1e6:
        raise InputError(
            "over these flows the effect cannot be told from that of another constant, or from "
            "the viscosity's own.",
            "Measure over a wider range of flow, or solve for fewer constants.",
        )

    return np.asarray(inverse * roots / np.append(1.0, sizes)[:, None])
