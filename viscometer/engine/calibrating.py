"""A constant that comes from a run of a known fluid through the rig itself.

It is worked out anew from whichever values of the rig's other constants it is given. That is why
their errors cancel between the calibration and the measurement.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Annotated

import numpy as np

from viscometer import problems
from viscometer.engine.joint import joint_errors
from viscometer.engine.method import Method
from viscometer.engine.method_description import Model
from viscometer.engine.one_sheet import reduce_sheet
from viscometer.engine.point_list import Points
from viscometer.engine.pooling import own_errors
from viscometer.engine.record import RecordFile, Request
from viscometer.engine.rig import LoadedRig
from viscometer.problems import InputError, Problem, at_key, located
from viscometer.tables.documents import default
from viscometer.tables.quantities import Stated, factor
from viscometer.tables.reader import read_table
from viscometer.tables.selection import Selection
from viscometer.uncertainty import linear, mean
from viscometer.uncertainty.dual import Array, Number, Values
from viscometer.uncertainty.inputs import Input, Inputs

_MOST_ROWS = 200  # each is evaluated again for every batch of readings and of draws


class RunRecordFile(RecordFile):
    readings: str
    reference_viscosity: Annotated[Stated, factor()] = default(None)


@dataclass(frozen=True, eq=False)
class RunRequest(Request):
    """The request for a record that needs a run. `base` is the rig without that record."""

    base: LoadedRig


@dataclass(frozen=True, eq=False)
class CalibrationRun:
    """The weighted mean of one `step` over the `used` points of a run.

    `error` is what the run's own readings leave in it. The constants in `held` do not cancel.
    """

    points: Points
    step: str
    used: Array
    own_u: Array
    weights: Array
    error: Input
    held: Collection[str]
    warnings: tuple[Problem, ...]

    @property
    def values(self) -> Array:
        return np.asarray(self.points.column(self.step)[self.used])

    @property
    def subjects(self) -> set[str]:
        return set(self.points.subjects()[self.used].tolist())

    def mean_of(self, step: str) -> float:
        """Average another step with the same weights."""
        return float(self.weights @ self.points.column(step)[self.used])

    def constant(self, key: str, own: Values, rig: Values) -> Number:
        """What the record gives a rig: the mean, with the errors of its readings and reference."""
        return (self.mean(rig, key) + own["readings"]) * own["reference_viscosity"]

    def mean(self, rig: Values, key: str) -> Number:
        """Work out the mean for these inputs of the rig. Those under `key` are the record's own."""
        own = self.points.runs[0].rig.inputs.by_name()
        constants = {
            name: x
            for name, x in rig.items()
            if (name in own or "." in name) and name not in self.held and not name.startswith(key)
        }
        terms = (model(fixed | constants)[self.step] for model, fixed in self._rows)

        return sum(float(weight) * term for weight, term in zip(self.weights, terms, strict=True))

    @cached_property
    def _rows(self) -> list[tuple[Model, dict[str, Number]]]:
        """Give each point's model, with its readings and the constants that are held."""
        varied = self.points.runs[0].rig.inputs.by_name().keys() - set(self.held)
        points = map(self.points.point_at, self.used.tolist())

        return [(p.model, dict(p.inputs.without(varied).values())) for p in points]


def calibration_run(
    request: Request,
    reference: str,
    method: Method,
    step: str,
    held: Collection[str] = (),
    constants: Mapping[str, str] | None = None,
) -> CalibrationRun:
    """Reduce the sheet at `reference` by a `method` whose model also gives `step`."""
    assert isinstance(request, RunRequest)
    rig = replace(request.base, method=method)

    with located(at_key("readings", request.source.name)):
        source = request.files.open(reference, request.source)
        if source.data in (request.source.data, rig.source.data):
            raise InputError(
                "this names the record itself, or its rig.", "Name the sheet of readings."
            )

    sheet = read_table(source, rig.vocabulary, Selection(constants=constants or {}))
    points = Points([reduce_sheet(rig, sheet, partial(request.files.open, beside=source), {})])

    return averaged_run(points, step, held)


def averaged_run(points: Points, step: str, held: Collection[str] = ()) -> CalibrationRun:
    """Average `step` over a reduced sheet, all of whose rows must be sound or excluded."""
    method, sheet = points.outline, points.runs[0].sheet

    for row, fault in sorted(sheet.faults.items()):
        if row not in sheet.excluded:
            remedy = problems.joined(fault.remedy, " A calibration needs all of its rows.")
            raise InputError(fault.what, remedy, fault.where)

    used = np.flatnonzero(~points.left_out())
    if not 0 < len(used) <= _MOST_ROWS:
        raise InputError(
            f"a calibration needs from 1 to {_MOST_ROWS} usable rows, and there are {len(used)}.",
            f"Rows that are {' or '.join((*method.left_out, 'struck out'))} do not count.",
            sheet.name,
        )

    return _averaged(points, step, used, held)


def _averaged(points: Points, step: str, used: Array, held: Collection[str]) -> CalibrationRun:
    errors, values = joint_errors(points, step), points.column(step)[used]
    own = own_errors(errors, used)
    weights, scatter = mean.weights(own.u), mean.judge_scatter(values, own.u, own.dof)

    # A value that the sheet gives once is shared by its rows, but is no constant of the rig.
    once = errors.shared.without(points.runs[0].rig.inputs.by_name())
    by_input = dict(zip(errors.shared.by_name(), weights @ errors.result[used], strict=True))
    u = float(np.hypot(scatter.u, linear.standard_uncertainty(once, by_input)))
    terms = scatter.u**4 / (len(used) - 1) if scatter.widened else own.terms(weights)
    dof = float(linear.effective_dof(u, terms + linear.dof_terms(once, by_input)))

    error = Input("readings", 0.0, u, distribution="t" if np.isfinite(dof) else "normal", dof=dof)
    warnings = tuple(_warnings(points, scatter))

    return CalibrationRun(points, step, used, own.u, weights, error, held, warnings)


def _warnings(points: Points, scatter: mean.Scatter) -> list[Problem]:
    run = points.runs[0]
    notices = [w for w in run.sheet.warnings if w.code not in ("template-rig", "unused-key")]

    for flag in run.flags:
        for row in np.flatnonzero(flag.rows & ~run.excluded)[:1].tolist():
            if flag.code != "far-from-reference":  # the calibration is there to mend that
                notices.append(flag.problem(row).within(run.sheet.place(row)))

    if scatter.deserves_warning:
        what = (
            "the calibration's rows scatter more than their readings explain, so its uncertainty "
            "is widened to match."
        )
        notices.append(Problem("excess-scatter", what, "Look at its plot.", run.sheet.name))

    return notices


def own_inputs(run: CalibrationRun, stated: Inputs, unit: str = "") -> Inputs:
    return stated + Inputs((replace(run.error, unit=unit),))
