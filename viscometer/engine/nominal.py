"""Correction of results to a nominal temperature. A method says how its subject changes."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import TypeAlias

import numpy as np

from viscometer.engine.evaluation import evaluate
from viscometer.engine.method_description import Measurand, Model, Step, Steps
from viscometer.engine.sheet_state import Message, Run
from viscometer.uncertainty.dual import Array, Values
from viscometer.uncertainty.inputs import Input, Inputs

# From the inputs and the measured steps: `nominal_factor`, and any other step that changes
Move: TypeAlias = Callable[[Values, Steps], Steps]


@cache
def nominal_steps(measurand: Measurand) -> tuple[Step, ...]:
    name, unit = f"nominal_{measurand.name}", measurand.unit
    label = f"{measurand.words.capitalize()} at T_n"

    return (
        Step("nominal_temperature", "Nominal temperature", "T_n", "K", symbol="T_n"),
        Step(
            "nominal_factor",
            "Change to it",
            "f",
            symbol="f_n",
            words="This is the fluid's viscosity at T_n over that at the measured temperature.",
        ),
        Step(
            name,
            label,
            f"{measurand.symbol} f",
            unit.text,
            unit.factor,
            symbol=f"{measurand.symbol}_n",
            equations=(f"{measurand.symbol} * f_n",),
        ),
    )


@dataclass(frozen=True, eq=False)
class Nominal:
    """The nominal temperature of each row of a run, which is the input `at.temperature`."""

    run: Run
    temperatures: Array

    @property
    def in_reach(self) -> Array:
        return np.asarray(self.run.alive & ~self.run.flagged("far-from-nominal"))

    def refuse(self, rows: Array, cause: Message) -> None:
        self.run.flag(
            "far-from-nominal",
            rows & self.in_reach,
            lambda row: f"{cause(row)}, so the point stays as it was measured.",
            "To go further, fit the points.",
        )

    def shared(self, key: Hashable, error: Input) -> Input:
        """One error for all the rows of a job that ask with this key."""
        return self.run.errors.setdefault(key, error)

    def apply(self, rows: Array, errors: Inputs, move: Move) -> None:
        """Correct those of the marked `rows` that are in reach. `errors` are those of the move."""
        run, wanted = self.run, rows & self.in_reach
        results = [each.name for each in run.rig.method.results]

        for number in np.unique(run.batch_of[wanted]).tolist():
            batch = run.batches[number]
            chosen = wanted[batch.rows]
            own = batch.rows[chosen]

            target = Input("at.temperature", self.temperatures[own], unit="K", shared=False)
            inputs = batch.inputs.rows(chosen) + Inputs((target,)) + errors
            evaluate(run, own, inputs, partial(_moved, batch.model, move, results))


def nominal_for(run: Run, nominals: Sequence[float]) -> Nominal:
    """Each row gets the nearest nominal temperature, unless that is too far."""
    measured, limit = run.steps["temperature"], run.rig.settings.limits.far_from_nominal
    distances = np.abs(np.subtract.outer(np.nan_to_num(measured), nominals))
    nearest = np.array(nominals)[np.argmin(distances, axis=1)]

    # The flags' messages speak of the measured values, so those columns must stay as they are.
    run.steps = {name: column.copy() for name, column in run.steps.items()}

    nominal = Nominal(run, nearest)
    nominal.refuse(
        np.abs(nearest - measured) > limit,
        lambda row: f"{measured[row]:.2f} K is more than {limit:g} K from {nearest[row]:.2f} K",
    )

    return nominal


def _moved(model: Model, move: Move, results: list[str], x: Values) -> Steps:
    steps = model(x)
    changed = move(x, steps) | {"temperature": x["at.temperature"]}

    for name in results:
        if name in steps:
            changed.setdefault(name, steps[name] * changed["nominal_factor"])

    return {
        **steps,
        **{f"measured_{name}": steps[name] for name in changed if name in steps},
        **changed,
        "nominal_temperature": changed["temperature"],
        f"nominal_{results[0]}": changed[results[0]],
    }
