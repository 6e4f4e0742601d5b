"""The mean of the points of one subject at one state."""

import math
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np

from viscometer.pages.budgets import KEYS, budget_rows
from viscometer.problems import InputError, Notice, Option, Problem, as_notices, choices, located
from viscometer.quality.conformity import Conformity, conformity_of, mean_problems
from viscometer.quality.unapplied import Unapplied, advice, undecided
from viscometer.reduction.covariance import JointErrors, joint_errors, pooled_terms
from viscometer.reduction.points import Points
from viscometer.reduction.run import Run, groups
from viscometer.reduction.weighing import Solved, Weighing, solve, temperature_slopes, unknowns
from viscometer.uncertainty.budget import Estimate, Line
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import POSITIVE, Input, Inputs, origin_of
from viscometer.uncertainty.monte_carlo import DEFAULT_SEED, MonteCarlo, Sampled
from viscometer.uncertainty.type_a import Scatter, Trend
from viscometer.uncertainty.uncertain import Term, UFloat, Uncertain

if TYPE_CHECKING:
    from pandas import DataFrame


# The warnings about a mean.

# Points agree suspiciously well if chance would seldom give so little scatter.
_TOO_ALIKE, _FEWEST_TO_TELL = 0.975, 5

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


def unapplied_in_mean(
    run: Run, undecided: list[Unapplied], rows: list[int], result: Estimate, solve: Sequence[str]
) -> Iterator[Problem]:
    """A correction that is small beside a point's u may not be so beside the mean's."""
    for each in undecided:
        effect = float(np.mean(each.effect[rows]))
        is_solved = f"corrections.{each.correction.name}" in solve

        if abs(effect) * result.value > result.u / 3 and not (each.rows.any() or is_solved):
            yield Problem(
                "unapplied-correction",
                f"No correction is made for {each.correction.description}. It could change the "
                f"mean by {100 * effect:+.2g} %, which is more than a third of u.",
                advice(each.correction, run.rig.source.name),
            )


SAME_TEMPERATURE = 1.0  # K


@dataclass(eq=False)
class Basis:
    """What stands behind a mean. Its `errors` are by result, and are made when they are needed."""

    errors: dict[str, Callable[[], Uncertain]] = field(default_factory=dict)
    problems: tuple[Problem, ...] = ()
    sampled: Sampled | None = None

    def __getstate__(self) -> dict[str, object]:
        """A copy keeps only the mean's rows. Their models are closures, which pickle refuses."""
        import cloudpickle

        made = {name: partial(replace, make()) for name, make in self.errors.items()}

        return vars(self) | {"errors": cloudpickle.dumps(made)}

    def __setstate__(self, state: dict[str, bytes]) -> None:
        vars(self).update(state, errors=pickle.loads(state["errors"]))

    def uncertain(self, name: str | None = None) -> Uncertain:
        if name is not None and name not in self.errors:
            raise InputError(f"the mean has no result '{name}'.", choices(name, self.errors))

        return self.errors[name or next(iter(self.errors))]()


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
        The labels of the points that were left out, such as turbulent or excluded ones.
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
    conformity
        The verdict on the first result, or None if there is none.
    """

    subject: str
    temperature: Estimate
    results: Mapping[str, Estimate]
    points: tuple[str, ...] = field(repr=False)
    left_out: tuple[str, ...] = field(repr=False)
    scatter: Scatter
    trend: Trend | None
    warnings: tuple[Notice, ...]
    solved: Mapping[str, Estimate] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    conformity: Conformity | None = None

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

    def ufloats(self) -> dict[str, UFloat]:
        """The results and any solved constants by name, in SI units, as `uncertainties` numbers.

        They stay correlated with other means, and with the points, the rig and its calibrations.
        """
        return {name: make().ufloat() for name, make in basis_of(self).errors.items()}

    def budget(self, result: str | None = None) -> "DataFrame":
        """The mean's uncertainty budget, with the columns of `Result.budget`.

        The points' own errors of one reading make one row, with their mean `value` and the root
        mean square of their `u`. `excess_scatter` is what those errors leave unexplained.

        Parameters
        ----------
        result
            A name in `results` or `solved`. The default is the first result.

        Examples
        --------
        >>> import viscometer as vm
        >>> (mean,) = vm.reduce("runs/air-tube.csv").combined()
        >>> print(f"{mean.budget()['share'].sum():.3f}")
        1.000
        """
        return budget_frame(basis_of(self).uncertain(result).budget())

    def monte_carlo(
        self,
        *,
        seed: int = DEFAULT_SEED,
        draws: int | None = None,
        progress: Callable[[int], None] | None = None,
    ) -> MonteCarlo:
        """Check the mean's budget by random draws, which go through the points' full equations.

        The weights stay as they are. A result that was reduced with `combine` saves the outcome.

        Parameters
        ----------
        seed
            The seed of the random numbers. The same seed gives the same draws.
        draws
            How many to make. The default is as many as the verdict needs.
        progress
            A function that is called now and then with the number of draws so far.

        Examples
        --------
        >>> import viscometer as vm
        >>> (mean,) = vm.reduce("runs/air-tube.csv").combined()
        >>> mean.monte_carlo(draws=5_000).draws
        5000
        """
        basis, draws = basis_of(self), draws and int(draws)
        result = basis.uncertain().monte_carlo(int(seed), draws, POSITIVE, progress)
        basis.sampled = Sampled(result, draws)

        return result


def budget_frame(lines: Sequence[Line]) -> "DataFrame":
    from pandas import DataFrame

    return DataFrame(list(budget_rows(lines)), columns=KEYS)


def basis_of(found: Mean) -> Basis:
    """It is no field of the mean, so that `dataclasses.asdict` gives only the figures."""
    basis: Basis = vars(found).setdefault("_basis", Basis())

    return basis


@dataclass(frozen=True, eq=False)
class _Columns:
    """The means need these columns of all the points. `values` and `errors` are by result."""

    job: Points
    values: dict[str, Array]
    errors: dict[str, JointErrors]
    temperature: Array
    slopes: Array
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
            unknowns(run, solve)

    for state in (state for state in states_of(job) if not is_out[state].all()):
        used = state[~is_out[state]]
        try:
            found, basis = (
                _solved_mean(columns, used, solve) if solve else _plain_mean(columns, used)
            )
        except InputError as error:
            cause = error.problem.within(f"{' and '.join(solve)} cannot be found from this run")
            refusals.append(cause)
            found, basis = _plain_mean(columns, used)
            basis.problems = (replace(cause, code="not-solved"), *basis.problems)

        points, result = list(map(job.point_at, used.tolist())), found.results[columns.first]
        found = replace(found, conformity=conformity_of(result, [(p.run, p.row) for p in points]))

        first = points[0]
        rows = [point.row for point in points if point.run is first.run]
        further = unapplied_in_mean(first.run, effects[first.run], rows, result, solve)
        left_out = tuple(job.labels[at] for at in state[is_out[state]])
        basis.problems += (*further, *mean_problems(result, found.conformity))
        means.append(replace(found, left_out=left_out, warnings=tuple(as_notices(basis.problems))))
        vars(means[-1])["_basis"] = basis

    if refusals and len(refusals) == len(means):
        raise InputError(refusals[0])
    if not means and (lost := next(lost_means(job), None)):
        raise InputError(lost, "Keep at least one point, or ask for no means.")

    return means


def mean_of(job: Points, used: Array) -> Mean:
    """Average the points at some positions, which need not be at quite the same state."""
    found, basis = _plain_mean(_last_columns(job), used)
    vars(found)["_basis"] = basis

    return found


def states_of(job: Points) -> list[Array]:
    """The positions of the points of each subject at each state, in the order of the sheets.

    An excluded point joins a state that is near enough, but has no say in where states part.
    """
    _, subject = np.unique(job.subjects().astype(str), return_inverse=True)
    widths = {"temperature": SAME_TEMPERATURE, **job.outline.same_state}
    columns = [(subject, 0.0), *((job.column(name), width) for name, width in widths.items())]

    def parted(positions: Array) -> list[Array]:
        states = groups(positions, subject[positions])
        for column, width in columns[1:]:
            states = [cluster for state in states for cluster in clusters(state, column, width)]

        return states

    is_excluded = job.excluded()
    states, aside = parted(np.flatnonzero(~is_excluded)), np.flatnonzero(is_excluded)

    for number, state in enumerate(states if aside.size else ()):
        is_near = np.all([np.abs(c[aside] - c[state].mean()) <= w for c, w in columns], axis=0)
        states[number], aside = np.union1d(state, aside[is_near]), aside[~is_near]

    return sorted([*states, *parted(aside)], key=lambda state: int(state[0]))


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


# A job's samples are averaged one after another, and all need the same columns.
_last_columns = lru_cache(maxsize=1)(_columns)


def _plain_mean(columns: _Columns, used: Array) -> tuple[Mean, Basis]:
    """Moving the points to their mean temperature leaves their mean as it is, to first order."""
    results, basis, weighings = {}, Basis(), []

    for name, errors in columns.errors.items():
        values = columns.values[name][used]
        if np.isfinite(values).all():
            points = Weighing(errors, used, values, columns.temperature[used], columns.slopes[used])
            basis.errors[name] = partial(_weighted_sum, columns.job, name, points)
            results[name] = basis.errors[name]().estimate
            weighings.append(points)

    points, variable = weighings[0], columns.variable[used]
    first, trend = columns.job.point_at(used[0]), points.trend(variable)
    basis.problems = tuple(
        mean_warnings(first.run, results[columns.first], points, trend, variable)
    )

    found = Mean(
        subject=first.subject,
        temperature=_temperature(points),
        results=results,
        points=tuple(columns.job.labels[at] for at in used),
        left_out=(),
        scatter=points.scatter,
        trend=trend,
        warnings=(),
    )
    return found, basis


def _weighted_sum(job: Points, name: str, points: Weighing) -> Uncertain:
    excess = (points.excess, points.spare) if points.scatter.widened else None
    terms = pooled_terms(job, points.used, {name: points.weights}, points.own, excess)

    return _worked_out(float(points.weights @ points.values), tuple(terms))


def _worked_out(value: float, terms: tuple[Term, ...]) -> Uncertain:
    """Give the sum with its estimate, which Monte Carlo then takes as the linear result."""
    return Uncertain(value, terms, Uncertain(value, terms).estimate)


def _solved_mean(columns: _Columns, used: Array, names: Sequence[str]) -> tuple[Mean, Basis]:
    solved = solve(columns.job, used, names, columns.slopes[used])
    points, basis = solved.weighing, Basis()

    values = {columns.first: float(solved.gains[0] @ points.moved)}
    values |= {each.name: float(each.value) for each in solved.constants}
    for (name, value), gains in zip(values.items(), solved.gains, strict=True):
        basis.errors[name] = partial(_solved_sum, solved, value, gains)

    found = {name: make().estimate for name, make in basis.errors.items()}
    result, variable = found.pop(columns.first), columns.variable[used]
    run = replace(solved.points.runs[0], suspects=[])
    basis.problems = tuple(mean_warnings(run, result, points, points.trend(variable), variable))

    solution = Mean(
        subject=columns.job.point_at(used[0]).subject,
        temperature=_temperature(points),
        results={columns.first: result},
        points=tuple(columns.job.labels[at] for at in used),
        left_out=(),
        scatter=points.scatter,
        trend=None,
        warnings=(),
        solved=found,
        units={each.name: each.unit for each in solved.constants},
    )
    return solution, basis


def _solved_sum(solved: Solved, value: float, gains: Array) -> Uncertain:
    """Give the errors of a sum of moved points. Those of the move do not cancel in it."""
    points, job = solved.weighing, solved.points
    pull = gains * points.moved * points.slopes[:, 0]

    weights = {job.outline.measurand.name: gains * points.moved / points.values}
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
    shared = np.where(points.is_solved, 0.0, weights @ errors.temperature[points.used])

    return errors.estimate(float(weights @ points.temperature), shared, own, 0.0)
