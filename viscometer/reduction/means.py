"""The mean of the points of one subject at one state."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from viscometer.problems import InputError, Option, Problem, RigKey, listed, located
from viscometer.reduction.covariance import JointErrors, joint_errors, pooled_terms
from viscometer.reduction.points import Point, Points, ReportedQuantity
from viscometer.reduction.run import Run, groups
from viscometer.reduction.weighing import (
    Solved,
    Weighing,
    further_results,
    solve,
    temperature_slopes,
    unknowns,
)
from viscometer.rigs.description import Measurand
from viscometer.tables.preamble import PARTING
from viscometer.uncertainty.budget import Estimate, decimals
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import Input, Inputs, origin_of
from viscometer.uncertainty.type_a import Scatter, Trend
from viscometer.uncertainty.uncertain import Term, Uncertain

# The warnings about a mean.

# Points agree suspiciously well if chance would seldom give so little scatter.
_TOO_ALIKE, _FEWEST_TO_TELL = 0.975, 5

_UNLIKE_RIG = 0.01  # the chance that solved constants lie as far from those of a sound rig
_MANY_DOF = 100  # from which a proposed line need not state them

_FINDS = (
    " finds such constants from the run itself. It assumes that they are the cause, so first rule "
    "out a leak or a bowed gauge."
)


def mean_warnings(
    run: Run, result: Estimate, points: Weighing, trend: Trend | None, variable: Array
) -> Iterator[Problem]:
    """`variable` is the step on which the points should not depend."""
    scatter = points.scatter
    solve = (Option("solve", run.suspects), _FINDS) if run.suspects else ()

    if scatter.deserves_warning:
        test = "the readings state too little uncertainty to test it"
        if scatter.chi_squared is not None:
            test = f"χ² = {scatter.chi_squared:.1f} for {len(variable)} points"

        remedy = "Look for a bad point, or state larger uncertainties under [readings]."
        yield Problem(
            "excess-scatter",
            f"The points scatter more than their readings explain ({test}), so u is widened to "
            "match.",
            (remedy, " ", *solve) if solve and trend and not trend.deserves_warning else remedy,
        )

    # If the readings' errors were in fact shared, u would be this much larger.
    own = points.weights**2 @ points.own.variance
    if_shared = math.sqrt(result.u**2 + (len(variable) - 1) * own)
    is_alike = len(variable) >= _FEWEST_TO_TELL and (scatter.probability or 0.0) > _TOO_ALIKE
    if is_alike and if_shared > 1.1 * result.u:
        yield Problem(
            "little-scatter",
            "The points agree far better than their readings explain. If those uncertainties are "
            "an instrument's accuracy, they do not average out, and u is up to "
            f"{if_shared / result.u:.1f} times too small.",
            "State such errors under [instruments].",
        )

    if trend and trend.deserves_warning and points.solved:
        yield Problem(
            "flow-trend",
            "The viscosity still changes with the flow after solving "
            f"(p = {trend.probability:.2g}). Solving assumes that the constants are the only cause "
            "of a trend, and here they are not.",
            "Look for a leak, a bowed gauge, or the onset of turbulence.",
        )
    elif trend and trend.deserves_warning:
        change = trend.slope * np.ptp(variable) / result.value
        yield Problem(
            "flow-trend",
            f"The viscosity changes by {100 * change:+.1f} % from the lowest flow to the highest "
            f"(p = {trend.probability:.2g}), and it should not depend on the flow. The cause may "
            "be a gauge's zero, the end corrections, a leak, or the onset of turbulence.",
            solve,
        )


def _bias_of_points(
    members: Sequence[Point], solved: Solved, sums: Mapping[str, Uncertain]
) -> Iterator[Problem]:
    """Warn if the solved constants differ from the rig's, and would move a point by over u/3."""
    values = np.array([point.run.steps[solved.name][point.row] for point in members])
    u = np.array([point.run.u[solved.name][point.row] for point in members])
    bias, mended = values - solved.weighing.values, solved.weighing.values

    run, matters = members[0].run, np.abs(bias) > u / 3
    constants = {each.name: sums[each.name] for each in solved.constants}
    if not matters.any() or _chance_of(constants, run) >= _UNLIKE_RIG:
        return

    largest = max((bias / mended)[matters], key=abs)
    lines = [_rig_line(each, constants[each.name].estimate, run) for each in solved.constants]
    parts = [part for line in lines for part in (" and ", line)][1:]

    yield Problem(
        "biased-points",
        f"Solving mends only the mean. The single points keep the rig's {listed(list(constants))}, "
        f"and with it a bias of up to {100 * largest:+.2g} %.",
        ("To mend them too, put ", *parts, " in the rig."),
    )


def _chance_of(constants: Mapping[str, Uncertain], run: Run) -> float:
    """Test solved constants together against the rig's, by F, with the uncertainties of both."""
    from scipy.special import chdtrc, fdtrc

    # A correction that the rig does not apply is zero, though solving starts from a trial value.
    stated = run.rig.inputs.by_name()
    before = [
        stated.get(m.name) or Input(m.name, 0.0 if m.name.startswith("corrections.") else m.value)
        for m in unknowns(run, list(constants))
    ]

    found = list(constants.values())
    gaps = np.array([each.value - old.value for each, old in zip(found, before, strict=True)])
    covariance = np.array([[_covariance(a, b) for a in found] for b in found])
    covariance += np.diag([old.u**2 for old in before])

    u = np.sqrt(np.diag(covariance))
    if not np.all(u > 0):
        return 0.0 if gaps[u == 0].any() else 1.0

    chi_squared = (gaps / u) @ np.linalg.pinv(covariance / np.outer(u, u)) @ (gaps / u)
    count, dof = len(found), min(each.estimate.dof for each in found)

    return float(
        chdtrc(count, chi_squared) if dof > 1e6 else fdtrc(count, dof, chi_squared / count)
    )


def _covariance(first: Uncertain, second: Uncertain) -> float:
    """Find the covariance of two results from the u of their sum, with each in units of its u."""
    a, b = first.estimate.u, second.estimate.u
    if first is second or not a * b:
        return a * b

    both = Uncertain.derived(lambda x, y: x / a + y / b, first, second)

    return a * b * (both.estimate.u**2 / 2 - 1)


def _rig_line(constant: Input, found: Estimate, run: Run) -> RigKey:
    """Write a solved constant as the line of a rig file, with two digits of its u."""
    unit, size = _unit_of(constant, run)
    places = decimals((found.u or abs(found.value) / 1000 or size) / size)
    value, u = (f"{round(number / size, places):.12g}" for number in (found.value, found.u))
    if unit:
        value, u = f'"{value} {unit}"', f'"{u} {unit}"'

    dof = f", dof = {math.floor(found.dof + 1e-9)}" if found.dof < _MANY_DOF else ""
    table, _, key = constant.name.rpartition(".")
    entry, _, number = table.rpartition(".")
    heading = f"[[{entry}]] number {number}" if number.isdecimal() else table and f"[{table}]"

    return RigKey(key, f"{{ value = {value}, u = {u}{dof} }}", heading)


def _unit_of(constant: Input, run: Run) -> tuple[str, float]:
    """Choose a unit, and give its size in SI. A zero takes that of its readings, or kelvins."""
    for column, unit in run.sheet.units.items():
        is_zero = constant.name in (f"instruments.{c}.zero" for c in (column, column.split("_")[0]))
        if is_zero and unit.kind.si == constant.unit != "K":
            return unit.text, unit.factor

    return constant.unit, 1.0


SAME_TEMPERATURE = 1.0  # K


@dataclass(frozen=True, eq=False)
class Average(ReportedQuantity):
    """The weighted mean of the `members`, which are points of one subject at one state.

    `errors` holds each of its results by name, the method's first one first, and then each
    constant that it `solved` for. `solved` gives the units of those.
    """

    noun = "mean"

    members: Sequence[Point]
    errors: Mapping[str, Uncertain]
    temperature: Estimate
    scatter: Scatter
    trend: Trend | None
    doubts: Sequence[Problem]
    solved: Mapping[str, str] = field(default_factory=dict)
    left_out: tuple[str, ...] = ()
    number: int = 0

    @property
    def key(self) -> tuple[str, int]:
        return self.noun, self.number

    @property
    def points(self) -> Sequence[Point]:
        return self.members

    @property
    def uncertain(self) -> Uncertain:
        return next(iter(self.errors.values()))

    @property
    def problems(self) -> Sequence[Problem]:
        return self.doubts

    @property
    def identity(self) -> dict[str, str]:
        """The lab number, report and customer of its rows, where the sheet has such columns."""
        first = self.members[0]
        columns = {key: first.run.sheet.stated(key) for key in PARTING}

        return {key: texts[first.row] for key, texts in columns.items() if texts}

    @property
    def constants(self) -> dict[str, Estimate]:
        return {name: self.errors[name].estimate for name in self.solved}

    def results(self) -> dict[Measurand, Estimate | None]:
        """A result is None unless all of the points have it."""
        return {
            each: self.errors[each.name].estimate if each.name in self.errors else None
            for each in self.rig.method.results
        }

    def step(self, name: str) -> float | None:
        """Give the plain mean of a step, if all of the points have it."""
        mean = float(np.mean([point.step(name) or 0.0 for point in self.members]))

        return None if any(point.step(name) is None for point in self.members) else mean


def telling_apart(means: Sequence[Average]) -> dict[str, list[str]]:
    """Give the columns of identity in which these means differ."""
    stated = [mean.identity for mean in means]
    columns = {key: [each.get(key, "") for each in stated] for key in PARTING}

    return {key: texts for key, texts in columns.items() if len(set(texts)) > 1}


@dataclass(frozen=True, eq=False)
class _Columns:
    """The columns of all a job's points that its means need. Some are by the result's name."""

    job: Points
    values: dict[str, Array]
    errors: dict[str, JointErrors]
    temperature: Array
    slopes: Array
    variable: Array

    @property
    def first(self) -> str:
        return self.job.outline.measurand.name


def combine(job: Points, solve: Sequence[str] = ()) -> list[Average]:
    """Average the points of each state. A state whose points are all left out has no mean."""
    columns, is_out = _columns(job), job.left_out()
    means: list[Average] = []
    refusals = []

    for run in job.runs if solve else ():
        with located("solve"):
            unknowns(run, solve)

    for state in (state for state in states_of(job) if not is_out[state].all()):
        used = state[~is_out[state]]

        try:
            found = _solved_mean(columns, used, solve) if solve else _plain_mean(columns, used)
        except InputError as error:
            cause = error.problem.within(f"{' and '.join(solve)} cannot be found from this run")
            refusals.append(cause)
            found = _plain_mean(columns, used)
            found = replace(found, doubts=(replace(cause, code="not-solved"), *found.doubts))

        left_out = tuple(job.labels[at] for at in state[is_out[state]])
        means.append(replace(found, left_out=left_out, number=len(means) + 1))

    if refusals and len(refusals) == len(means):
        raise InputError(refusals[0])
    if not means and (lost := next(lost_means(job), None)):
        raise InputError(lost, "Keep at least one point, or ask for no means.")

    return means


def mean_of(job: Points, used: Array) -> Average:
    """Average the points at some positions, which need not be at quite the same state."""
    # A job's samples are averaged one after another, so the job keeps the columns that all need.
    if "_mean_columns" not in vars(job):
        vars(job)["_mean_columns"] = _columns(job)

    return _plain_mean(vars(job)["_mean_columns"], used)


def states_of(job: Points) -> list[Array]:
    """The positions of the points of each subject at each state, in the order of the sheets.

    An excluded point joins a state that is near enough, but has no say in where states part.
    """
    subject = job.samples()
    widths = {"temperature": SAME_TEMPERATURE, **job.outline.same_state}
    columns = [(subject, 0.0), *((job.column(name), width) for name, width in widths.items())]

    def parted(positions: Array) -> list[Array]:
        states = groups(positions, subject[positions])
        for column, width in columns[1:]:
            states = [cluster for state in states for cluster in clusters(state, column, width)]

        return states

    is_excluded = job.excluded()
    states, aside = parted(np.flatnonzero(~is_excluded)), np.flatnonzero(is_excluded)
    aside_of = {subject[each[0]]: each for each in groups(aside, subject[aside])}

    for number, state in enumerate(states):
        if (own := aside_of.get(subject[state[0]])) is not None:
            is_near = np.all([np.abs(c[own] - c[state].mean()) <= w for c, w in columns], axis=0)
            states[number] = np.union1d(state, own[is_near])
            aside_of[subject[state[0]]] = own[~is_near]

    apart = [state for own in aside_of.values() for state in parted(own)]

    return sorted([*states, *apart], key=lambda state: int(state[0]))


def lost_means(job: Points) -> Iterator[str]:
    """Name each state that has no mean because of the points that were excluded."""
    is_excluded, is_out = job.excluded(), job.left_out()

    for state in states_of(job) if is_excluded.any() else ():
        if is_out[state].all() and is_excluded[state].any():
            first = job.point_at(state[0])
            yield (
                f"there is no mean of {first.subject} at {first.temperature.value:.2f} K, because "
                "every point that could go into it is excluded."
            )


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
        temperature_slopes(job),
        job.column(trends[0]) if trends else np.full(len(job), np.nan),
    )


def _plain_mean(columns: _Columns, used: Array) -> Average:
    """Moving the points to their mean temperature leaves their mean as it is, to first order."""
    weighings = {
        name: Weighing(errors, used, values, columns.temperature[used], columns.slopes[used])
        for name, errors in columns.errors.items()
        if np.isfinite(values := columns.values[name][used]).all()
    }
    sums = {name: _weighted_sum(columns.job, name, each) for name, each in weighings.items()}

    members, weighing = columns.job.points_at(used), weighings[columns.first]
    variable, result = columns.variable[used], sums[columns.first].estimate
    trend = weighing.trend(variable)
    doubts = tuple(mean_warnings(members[0].run, result, weighing, trend, variable))

    return Average(members, sums, _temperature(weighing), weighing.scatter, trend, doubts)


def _weighted_sum(job: Points, name: str, points: Weighing) -> Uncertain:
    excess = (points.excess, points.spare) if points.scatter.widened else None
    terms = pooled_terms(job, points.used, {name: points.weights}, points.own, excess)

    return _worked_out(float(points.weights @ points.values), tuple(terms))


def _worked_out(value: float, terms: tuple[Term, ...]) -> Uncertain:
    """Give the sum with its estimate, which Monte Carlo then takes as the linear result."""
    return Uncertain(value, terms, Uncertain(value, terms).estimate)


def _solved_mean(columns: _Columns, used: Array, names: Sequence[str]) -> Average:
    solved = solve(columns.job, used, names, columns.slopes[used])
    weighing, variable = solved.weighing, columns.variable[used]

    sums = {
        each.name: _solved_sum(each, float(each.gains[0] @ each.weighing.moved), each.gains[0])
        for each in (solved, *further_results(solved))
    }
    for constant, gains in zip(solved.constants, solved.gains[1:], strict=True):
        sums[constant.name] = _solved_sum(solved, float(constant.value), gains)

    run, result = replace(solved.points.runs[0], suspects=[]), sums[columns.first].estimate
    units = {each.name: each.unit for each in solved.constants}
    members = columns.job.points_at(used)
    doubts = (
        *mean_warnings(run, result, weighing, weighing.trend(variable), variable),
        *_bias_of_points(members, solved, sums),
    )

    return Average(members, sums, _temperature(weighing), weighing.scatter, None, doubts, units)


def _solved_sum(solved: Solved, value: float, gains: Array) -> Uncertain:
    """Give the errors of a sum of moved points. Those of the move do not cancel in it."""
    points, job = solved.weighing, solved.points
    pull = gains * points.moved * points.slopes[:, 0]

    weights = {solved.name: gains * points.moved / points.values}
    if pull.any():
        weights["temperature"] = pull.sum() * points.weights - pull

    # Where the points scatter more than they should, each has that much more variance.
    spread = points.own.u if np.all(points.own.u > 0) else np.ones(len(gains))
    widening = (gains**2 @ spread**2) / (points.weights**2 @ spread**2)
    lacking = widening * points.scatter.u**2 - gains**2 @ points.own.variance
    excess = (max(lacking, 0.0), points.spare) if points.scatter.widened else None
    terms = list(pooled_terms(job, points.used, weights, points.own, excess, points.solved))

    if of_slope := float(gains @ (points.moved * points.slopes[:, 1] * points.warming)):
        origin = origin_of(terms[0].sheet, terms[0].rows.tobytes(), "temperature_slope")
        error = Input("temperature_slope", 0.0, 1.0, origin=origin)
        terms.append(Term(Inputs((error,)), {error.name: of_slope}))

    return _worked_out(value, tuple(terms))


def _temperature(points: Weighing) -> Estimate:
    """The made-up u of a constant that is solved for must not reach the temperature."""
    errors, weights = points.errors, points.weights
    own = math.sqrt(weights**2 @ errors.own[points.used, 2])
    shared = np.where(points.is_solved, 0.0, weights @ points.shared.temperature)

    return points.shared.estimate(float(weights @ points.temperature), shared, own, 0.0)
