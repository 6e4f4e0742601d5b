"""The mean of the points of one subject at one state."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from viscometer.engine import solving
from viscometer.engine.joint import JointErrors, joint_errors
from viscometer.engine.mean_checks import mean_warnings, unapplied_in_mean
from viscometer.engine.point_list import Points
from viscometer.engine.pooling import own_errors
from viscometer.engine.sheet_state import groups
from viscometer.engine.unapplied import undecided
from viscometer.problems import InputError, Problem, located
from viscometer.uncertainty import linear, mean
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array

SAME_TEMPERATURE = 1.0  # K


@dataclass(frozen=True)
class Mean:
    """The mean of the points of one gas or sample at one state. `Result.combined` makes them.

    Errors that all points share, such as the bore's, do not shrink in the mean.

    Attributes
    ----------
    subject
        The name of the gas or the sample.
    temperature
        The mean temperature, in K.
    results
        The means by name: "viscosity" in Pa s, and for a liquid "kinematic_viscosity" in m²/s.
    points
        The labels of the points that went into the mean.
    left_out
        The labels of the points that were left out, such as turbulent ones.
    scatter
        The test of whether the points agree, with `chi_squared` and its `probability`. `widened`
        says whether they scatter so much that the mean's uncertainty was raised.
    trend
        The test of whether the points change with the flow, with `slope`, `u` and `significant`.
        It is None where no such test can be made.
    warnings
        What is doubtful about the mean.
    solved
        The constants of the rig that were found from these points, by key, in SI units.
    units
        The unit of each of those constants.
    """

    subject: str
    temperature: Estimate
    results: Mapping[str, Estimate]
    points: tuple[str, ...] = field(repr=False)
    left_out: tuple[str, ...] = field(repr=False)
    scatter: mean.Scatter
    trend: mean.Trend | None
    warnings: tuple[Problem, ...]
    solved: Mapping[str, Estimate] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)

    def __hash__(self) -> int:
        return hash((self.subject, self.points))

    @property
    def gas(self) -> str:
        """The same as `subject`."""
        return self.subject

    @property
    def viscosity(self) -> Estimate | None:
        """The mean dynamic viscosity in Pa s, or None unless all of the points have one."""
        return self.results.get("viscosity")


@dataclass(frozen=True, eq=False)
class _Columns:
    """What the means need of all the points. `values` and `errors` are by result."""

    job: Points
    values: dict[str, Array]
    errors: dict[str, JointErrors]
    temperature: Array
    variable: Array

    @property
    def first(self) -> str:
        return self.job.outline.measurand.name


def combine(job: Points, solve: Sequence[str] = ()) -> list[Mean]:
    """A state whose points are all left out has no mean."""
    columns, is_out = _columns(job), job.left_out()
    effects = {run: list(undecided(run)) for run in job.runs}
    means, refusals = [], []

    for run in job.runs if solve else ():
        with located("solve"):
            solving.unknowns(run, solve)

    for state in (state for state in states_of(job) if not is_out[state].all()):
        used = state[~is_out[state]]
        try:
            found = _solved_mean(job, used, solve) if solve else _plain_mean(columns, used)
        except InputError as error:
            refusals.append(f"{' and '.join(solve)} cannot be found from this run: {error}")
            found = _plain_mean(columns, used)
            found = replace(found, warnings=(Problem("not-solved", refusals[-1]), *found.warnings))

        first = job.point_at(used[0])
        rows = [point.row for point in map(job.point_at, used.tolist()) if point.run is first.run]
        further = unapplied_in_mean(
            first.run, effects[first.run], rows, found.results[columns.first], solve
        )
        left_out = tuple(job.labels[at] for at in state[is_out[state]])
        means.append(replace(found, left_out=left_out, warnings=(*found.warnings, *further)))

    if refusals and len(refusals) == len(means):
        raise InputError(refusals[0])

    return means


def states_of(job: Points) -> list[Array]:
    """The positions of the points of each subject at each state, in the order of the sheets."""
    _, subject = np.unique(job.subjects().astype(str), return_inverse=True)
    states = groups(np.arange(len(job)), subject)

    for name, width in {"temperature": SAME_TEMPERATURE, **job.outline.same_state}.items():
        column = job.column(name)
        states = [cluster for state in states for cluster in clusters(state, column, width)]

    return sorted(states, key=lambda state: int(state[0]))


def clusters(positions: Array, column: Array, width: float) -> Iterator[Array]:
    """Groups that each span no more than `width`, from the lowest value up."""
    ordered = positions[np.argsort(column[positions], kind="stable")]
    values = column[ordered]

    start = 0
    while start < len(ordered):
        end = int(np.searchsorted(values, values[start] + width, side="right"))
        yield np.sort(ordered[start:end])
        start = end


def _columns(job: Points) -> _Columns:
    names = [each.name for each in job.outline.results]
    trends = [run.rig.method.trend for run in job.runs if run.rig.method.trend]

    return _Columns(
        job,
        {name: job.column(name) for name in names},
        {name: joint_errors(job, name) for name in names},
        job.column("temperature"),
        job.column(trends[0]) if trends else np.full(len(job), np.nan),
    )


def _plain_mean(columns: _Columns, used: Array) -> Mean:
    results, tests = {}, []

    for name, errors in columns.errors.items():
        values, own = columns.values[name][used], own_errors(errors, used)
        if np.isfinite(values).all():
            weights, scatter = mean.weights(own.u), mean.judge_scatter(values, own.u, own.dof)
            terms = scatter.u**4 / (len(used) - 1) if scatter.widened else own.terms(weights)
            shared = weights @ errors.result[used]

            results[name] = _with_shared(float(weights @ values), errors, shared, scatter.u, terms)
            tests.append((values, own, weights, scatter))

    values, own, weights, scatter = tests[0]
    variable = columns.variable[used]
    trend = (
        mean.judge_trend(variable, values, own.u, own.dof) if np.isfinite(variable).all() else None
    )
    run = columns.job.point_at(used[0]).run

    return Mean(
        subject=columns.job.point_at(used[0]).subject,
        temperature=_temperature(columns, used, weights),
        results=results,
        points=tuple(columns.job.labels[at] for at in used),
        left_out=(),
        scatter=scatter,
        trend=trend,
        warnings=tuple(mean_warnings(run, results[columns.first], scatter, trend, variable)),
    )


def _solved_mean(job: Points, used: Array, names: Sequence[str]) -> Mean:
    solved = solving.solve(job, used, names)
    columns, every = _columns(solved.points), np.arange(len(used))
    values, errors = columns.values[columns.first], columns.errors[columns.first]

    own = own_errors(errors, every)
    scatter = mean.judge_scatter(values, own.u, own.dof, fitted=1 + len(names))
    weights = mean.weights(own.u)

    # Where the points scatter more than they should, each has that much more variance.
    spread = own.u if np.all(own.u > 0) else np.ones(len(used))
    spread = spread * scatter.u / math.sqrt(weights**2 @ spread**2)
    is_solved = [member.name in names for member in errors.shared]

    def estimate(value: float, gains: Array) -> Estimate:
        u = math.sqrt(gains**2 @ spread**2)
        terms = u**4 / (len(used) - 1 - len(names)) if scatter.widened else own.terms(gains)
        shared = np.where(is_solved, 0.0, gains @ errors.result)

        return _with_shared(value, errors, shared, u, terms)

    constants = zip(solved.constants, solved.gains[1:], strict=True)
    result = estimate(float(solved.gains[0] @ values), solved.gains[0])
    run = replace(solved.points.runs[0], suspects=[])

    return replace(
        _plain_mean(_without(columns, is_solved), every),
        results={columns.first: result},
        scatter=scatter,
        trend=None,
        warnings=tuple(mean_warnings(run, result, scatter, None, columns.variable)),
        solved={each.name: estimate(float(each.value), gains) for each, gains in constants},
        units={each.name: each.unit for each in solved.constants},
    )


def _without(columns: _Columns, is_solved: list[bool]) -> _Columns:
    """The made-up u of a constant that is solved for must not reach the temperature."""
    errors = {
        name: replace(each, temperature=np.where(is_solved, 0.0, each.temperature))
        for name, each in columns.errors.items()
    }

    return replace(columns, errors=errors)


def _temperature(columns: _Columns, used: Array, weights: Array) -> Estimate:
    errors = columns.errors[columns.first]
    own, shared = math.sqrt(weights**2 @ errors.own[used, 2]), weights @ errors.temperature[used]

    return _with_shared(float(weights @ columns.temperature[used]), errors, shared, own, 0.0)


def _with_shared(
    value: float, errors: JointErrors, sensitivities: Array, own_u: float, own_terms: float
) -> Estimate:
    shared = dict(zip(errors.shared.by_name(), sensitivities, strict=True))
    u = float(np.hypot(linear.standard_uncertainty(errors.shared, shared), own_u))
    terms = linear.dof_terms(errors.shared, shared) + own_terms

    return Estimate(value, u, float(linear.effective_dof(u, terms)))
