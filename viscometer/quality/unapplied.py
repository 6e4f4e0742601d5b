"""Tries a correction in the model, to find what it changes or would change."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from viscometer.problems import Remedy, RigKey
from viscometer.reduction.run import Batch, Run
from viscometer.rigs.description import Correction
from viscometer.uncertainty.dual import Array


@dataclass(frozen=True, eq=False)
class Unapplied:
    """A correction's relative `effect` on each row, and the `rows` where that exceeds u/3."""

    correction: Correction
    effect: Array
    rows: Array


def effects(batch: Batch, result: str, name: str, constant: float) -> Array:
    """The relative change that a correction makes with this setting, for all rows of a batch."""
    key = f"corrections.{name}"

    def computed(setting: float | None) -> Array:
        values = batch.inputs.values()
        change = None if setting == values.get(key) else (key, setting)
        if change not in batch.trials:
            others = {other: value for other, value in values.items() if other != key}
            found = batch.model(others if setting is None else others | {key: setting})[result]
            batch.trials[change] = np.broadcast_to(np.asarray(found), batch.rows.shape)

        return batch.trials[change]

    if (name, constant) not in batch.effects:
        with np.errstate(all="ignore"):
            batch.effects[name, constant] = np.asarray(computed(constant) / computed(None) - 1)

    return batch.effects[name, constant]


def effects_on(run: Run, name: str, constant: float) -> Array:
    """The same for all rows of a run."""
    effect = run.blank()
    for batch in run.batches:
        effect[batch.rows] = effects(batch, run.rig.method.measurand.name, name, constant)

    return effect


def undecided(run: Run) -> Iterator[Unapplied]:
    """Each correction of which the rig says nothing, either way."""
    method = run.rig.method
    result = method.measurand.name

    for correction in method.corrections if run.batches else ():
        if run.rig.mentions(f"corrections.{correction.name}"):
            continue

        effect = effects_on(run, correction.name, correction.trial)
        with np.errstate(invalid="ignore"):
            is_notable = np.abs(effect) * run.steps[result] > run.u[result] / 3
        yield Unapplied(correction, effect, is_notable & run.alive)


def lacks_correction(run: Run) -> Array:
    marks = [each.rows for each in undecided(run)]

    return np.asarray(np.logical_or.reduce([np.zeros(len(run.sheet), dtype=bool), *marks]))


def advice(correction: Correction, rig: str) -> Remedy:
    on, off = (RigKey(correction.name, value, "[corrections]") for value in correction.settings)

    return (f"Decide in {rig}: ", on, " applies it, and ", off, " leaves it out.")
