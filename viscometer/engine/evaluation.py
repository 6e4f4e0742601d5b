"""Runs a model on some rows, with its sensitivities."""

from viscometer.engine.method_description import Model
from viscometer.engine.sheet_state import Batch, Run
from viscometer.uncertainty import linear
from viscometer.uncertainty.dual import Array, Plain, gradient_of, value_of
from viscometer.uncertainty.inputs import Inputs


def evaluate(run: Run, rows: Array, inputs: Inputs, model: Model) -> None:
    """Run a model on some rows, and enter its results and their uncertainties in the run."""
    x = linear.tracked(inputs)
    steps = model(x)
    cross_checks = run.cross_checks(x, steps)
    results = [name for name in run.rig.method.estimated if name in steps]

    def enter(columns: dict[str, Array], name: str, values: Plain) -> None:
        if name not in columns:
            columns[name] = run.blank()
        columns[name][rows] = values

    for name, step in (steps | cross_checks).items():
        enter(run.steps, name, value_of(step))
        if name in results or name in cross_checks:
            enter(run.u, name, linear.standard_uncertainty(inputs, gradient_of(step)))

    sensitivities = {name: gradient_of(steps[name]) for name in results}
    for name in results:
        terms = linear.dof_terms(inputs, sensitivities[name])
        enter(run.dof, name, linear.effective_dof(run.u[name][rows], terms))

    run.batch_of[rows] = len(run.batches)
    run.batches.append(Batch(rows, inputs, model, dict(sensitivities)))
