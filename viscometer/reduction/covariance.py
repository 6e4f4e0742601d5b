"""How the errors of a job's points hang together, without a matrix of points by points."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from viscometer.reduction.points import Points
from viscometer.reduction.readings import StatedRepeatability, stated_repeatabilities
from viscometer.reduction.run import Run, groups
from viscometer.releases import Rule
from viscometer.uncertainty import linear
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array, Number, value_of
from viscometer.uncertainty.inputs import Input, Inputs, correlation_root, joined, origin_of
from viscometer.uncertainty.uncertain import Term, Uncertain


@dataclass(frozen=True, eq=False)
class RepeatedReadings:
    """The repeated readings of one column, with an entry for each point.

    `u` is the Type A uncertainty of the `mean` of `count` readings, and `sensitivity` is that of
    the result to the mean.
    """

    mean: Array
    u: Array
    count: Array
    sensitivity: Array


class StatedReadings(NamedTuple):
    """The readings of one column that rest on one stated repeatability, which `fit` identifies.

    The columns have an entry for each point, which is zero unless it is among them. `u` is a
    point's own, and `sensitivity` is that of its result.
    """

    column: str
    fit: str | None
    u: Array
    sensitivity: Array
    stated: StatedRepeatability


@dataclass(frozen=True, eq=False)
class SharedSensitivities:
    """The shared errors that bear on some points.

    `result` and `temperature` are sensitivities, with a row for each of those points and a column
    for each of `inputs`. `columns` says where the inputs stand among all those of the job.
    """

    inputs: Inputs
    columns: Array
    result: Array
    temperature: Array

    def loadings(self, sensitivities: Array) -> Array:
        """Give the matrix S for which S Sᵀ is the covariance that the shared errors cause."""
        return np.asarray(sensitivities @ self._root)

    def both_loadings(self) -> Array:
        """Give the loadings of the result and of the temperature, with zeros for a missing one."""
        return np.nan_to_num(self.loadings(np.stack([self.result, self.temperature])))

    @cached_property
    def _root(self) -> Array:
        names = [member.name for member in self.inputs]
        u = np.array([member.u for member in self.inputs])

        return np.asarray(u[:, None] * correlation_root(names, self.inputs.correlations))

    def estimate(self, value: float, sensitivities: Array, own_u: float, terms: float) -> Estimate:
        """Add the shared errors to `own_u`, whose part in Welch-Satterthwaite is `terms`."""
        u = math.hypot(*self.loadings(sensitivities), own_u)
        shared = dict(zip(self.inputs.by_name(), sensitivities, strict=True))
        terms += float(linear.dof_terms(self._with_few_dof, shared))

        return Estimate(value, u, float(linear.effective_dof(u, terms)))

    @cached_property
    def _with_few_dof(self) -> Inputs:
        return self.inputs.without([m.name for m in self.inputs if np.isinf(m.dof)])


class _BatchSensitivities(NamedTuple):
    """The sensitivities of one batch's points to the shared errors in `columns`.

    `values` has a matrix for the result and one for the temperature, with a row for each position.
    """

    positions: Array
    columns: Array
    values: Array


@dataclass(frozen=True, eq=False)
class JointErrors:
    """The points' errors, parted into the shared ones and their own.

    Most `shared` errors may bear on a few points only, as the timing of a solvent does. So their
    sensitivities are held by batch, and `among` gives a matrix for the points that are wanted.

    `own` holds the variance of the result, its covariance with the temperature, and the variance of
    the temperature that the point's own readings cause; `own_dof_terms` is their part in
    Welch-Satterthwaite for the result, without that of the `stated` repeatabilities.
    """

    shared: Inputs
    batches: Sequence[_BatchSensitivities]
    batch_of: Array
    own: Array
    own_dof_terms: Array
    repeats: dict[str, RepeatedReadings]
    stated: Sequence[StatedReadings]

    def among(self, positions: Array) -> SharedSensitivities:
        """Give the shared errors of the points at some positions, in the order of `shared`."""
        numbers = self.batch_of[positions]
        parts = groups(np.arange(len(positions)), numbers)
        batches = [self.batches[numbers[part[0]]] for part in parts]

        inputs, columns = self._with_partners({c for b in batches for c in b.columns.tolist()})
        values = np.zeros((2, len(positions), len(columns)))

        for part, batch in zip(parts, batches, strict=True):
            rows = batch.positions.searchsorted(positions[part])
            values[:, part[:, None], columns.searchsorted(batch.columns)] = batch.values[:, rows]

        return SharedSensitivities(inputs, columns, *values)

    def of_all(self) -> SharedSensitivities:
        return self.among(np.arange(len(self.own)))

    def _with_partners(self, wanted: set[int]) -> tuple[Inputs, Array]:
        """Give the errors in some columns, with all that are correlated with them."""
        waiting, pairs = list(wanted), {}

        while waiting:
            for partner, pair in self._partners.get(waiting.pop(), ()):
                pairs[pair] = self.shared.correlations[pair]
                if partner not in wanted:
                    wanted.add(partner)
                    waiting.append(partner)

        columns = sorted(wanted)
        members = tuple(self.shared.members[column] for column in columns)

        return Inputs(members, pairs), np.array(columns, dtype=int)

    @cached_property
    def _partners(self) -> dict[int, list[tuple[int, tuple[str, str]]]]:
        """List for each column the columns that are correlated with it, and the pairs' names."""
        column_of = {member.name: column for column, member in enumerate(self.shared)}
        partners = defaultdict(list)

        for pair in self.shared.correlations:
            first, second = (column_of[name] for name in pair)
            partners[first].append((second, pair))
            partners[second].append((first, pair))

        return partners

    def covariance(self) -> Array:
        """Give the covariance matrix of the points' results."""
        shared = self.of_all()
        loadings = shared.loadings(shared.result)
        matrix = loadings @ loadings.T
        matrix[np.diag_indices_from(matrix)] += self.own[:, 0]

        return np.asarray(matrix)


@np.errstate(all="ignore")  # a batch also holds its rejected rows, whose numbers may overflow
def joint_errors(job: Points, name: str | None = None) -> JointErrors:
    """Part the errors of the result with this name, or else of the method's first."""
    name = name or job.outline.measurand.name
    shared, _ = joined(batch.inputs for batch, _, _ in job.batches())
    column_of = {member.origin: column for column, member in enumerate(shared)}

    stated = _stated(job, name)
    pooled_fits = {each.fit for each in stated}

    batches: list[_BatchSensitivities] = []
    batch_of = np.zeros(len(job), dtype=int)
    own, dof_terms = np.zeros((len(job), 3)), np.zeros(len(job))

    for batch, is_point, positions in job.batches():

        def of_points(column: Number, is_point: Array = is_point) -> Array:
            return np.broadcast_to(value_of(column), is_point.shape)[is_point]

        by_result, by_temperature = (batch.sensitivities.get(n, {}) for n in (name, "temperature"))
        members = [member for member in batch.inputs if member.origin in column_of]
        columns = sorted({column_of[member.origin] for member in members})
        values = np.zeros((2, len(positions), len(columns)))

        for member in members:
            place = bisect_left(columns, column_of[member.origin])
            for matrix, slopes in zip(values, (by_result, by_temperature), strict=True):
                if member.name in slopes:
                    matrix[:, place] += of_points(slopes[member.name])

        batch_of[positions] = len(batches)
        batches.append(_BatchSensitivities(positions, np.array(columns, dtype=int), values))

        readings = Inputs(tuple(m for m in batch.inputs if not m.shared), batch.inputs.correlations)
        first, second = (
            linear.signed_contributions(readings, s) for s in (by_result, by_temperature)
        )
        for column, pair in enumerate(((first, first), (first, second), (second, second))):
            own[positions, column] = of_points(linear.covariance(readings, *pair))

        others = readings.without([m.name for m in readings if m.fit in pooled_fits])
        dof_terms[positions] = of_points(linear.dof_terms(others, by_result))

    own[:, ::2] = np.maximum(own[:, ::2], 0.0)
    return JointErrors(shared, batches, batch_of, own, dof_terms, _repeats(job, name), stated)


def _stated(job: Points, result: str) -> list[StatedReadings]:
    tables: dict[tuple[str, str | None], Array] = defaultdict(lambda: np.zeros((6, len(job))))

    for batch, is_point, positions in job.batches():
        for member, stated in stated_repeatabilities(job.point_at(positions[0]).run, batch):
            slope = batch.sensitivities.get(result, {}).get(member.name, 0.0)
            columns = np.array(np.broadcast_arrays(member.u, slope, *stated))
            tables[member.name, member.fit][:, positions] = columns[:, is_point]

    return [
        StatedReadings(column, fit, u, sensitivity, StatedRepeatability(*rest))
        for (column, fit), (u, sensitivity, *rest) in tables.items()
    ]


def _repeats(job: Points, result: str) -> dict[str, RepeatedReadings]:
    found = {}

    for column in dict.fromkeys(column for run in job.runs for column in run.sheet.means):
        mean, count = np.hstack([_taken(run, column) for run in job.runs])
        u, sensitivity = np.zeros((2, len(job)))

        for batch, is_point, positions in job.batches():
            by_input = batch.sensitivities.get(result, {})
            if scatter := batch.inputs.by_name().get(f"{column}_scatter"):
                u[positions] = np.broadcast_to(scatter.u, is_point.shape)[is_point]
                slope = by_input.get(scatter.name, by_input.get(column, 0.0))
                sensitivity[positions] = np.broadcast_to(slope, is_point.shape)[is_point]
            else:
                count[positions] = 1  # any repeats are pooled with a stated repeatability

        found[column] = RepeatedReadings(mean, u, count, sensitivity)

    return found


def _taken(run: Run, column: str) -> tuple[Array, Array]:
    """Give each point's mean of a column, and the number of its readings."""
    sheet = run.sheet
    if column not in sheet.means:
        return np.ones(run.alive.sum()), np.ones(run.alive.sum())

    count = np.sum([np.isfinite(sheet.numbers[part]) for part in sheet.parts(column)], axis=0)

    return sheet.numbers[column][run.alive], np.maximum(count[run.alive], 1)


def combination(job: Points, name: str, positions: Array, weights: Array) -> Uncertain:
    """Sum the result `name` of the points at `positions`, which are distinct, with `weights`."""
    terms = tuple(term for term, _ in terms_of(job, name, positions, weights))

    return Uncertain(float(weights @ job.column(name)[positions]), terms)


def terms_of(
    job: Points, name: str, positions: Array, weights: Array
) -> Iterator[tuple[Term, Array]]:
    """Give a term for each batch, and say where its points stand among `positions`."""
    numbers, rows = job.index[positions].T

    for of_run in groups(np.arange(len(positions)), numbers):
        run = job.runs[int(numbers[of_run[0]])]
        for chosen in groups(of_run, run.batch_of[rows[of_run]]):
            batch = run.batches[int(run.batch_of[rows[chosen[0]]])]
            places = np.searchsorted(batch.rows, rows[chosen])
            slopes = {
                key: np.broadcast_to(c, batch.rows.shape)[places]
                for key, c in batch.sensitivities[name].items()
            }
            inputs, model = batch.inputs.rows(places), batch.model_of(name)

            term = Term(inputs, slopes, model, weights[chosen], rows[chosen], run.origin(), name)
            yield term, chosen


# The points' own errors within one mean, with their repeatability pooled.
#
# Two timings that agree by chance would otherwise give their point nearly all of the weight.


class PooledRepeatability(NamedTuple):
    """The repeatability of one column, pooled over the points of a mean (JCGM 100, 4.2.4).

    `u` is each point's Type A uncertainty from it, and `sensitivity` is that of its result. `fit`
    identifies the stated repeatability that is pooled with the repeats, if there is one.
    """

    column: str
    u: Array
    sensitivity: Array
    dof: float
    fit: str | None = None

    @property
    def variance(self) -> Array:
        return np.asarray((self.sensitivity * self.u) ** 2)


@dataclass(frozen=True, eq=False)
class OwnErrors:
    """The errors that the points of one mean do not share, as a variance for each point.

    `pools` are the parts of that variance that come from a pooled repeatability. `dof_terms` is
    what the rest of it adds to Welch-Satterthwaite's denominator.
    """

    variance: Array
    dof_terms: Array
    pools: tuple[PooledRepeatability, ...] = ()

    @property
    def u(self) -> Array:
        return np.asarray(np.sqrt(self.variance))

    def terms(self, weights: Array) -> float:
        """Give Welch-Satterthwaite's denominator for a weighted sum of the points."""
        pooled = sum(float(weights**2 @ part) ** 2 / dof for part, dof in self._estimates())

        return float(weights**4 @ self.dof_terms) + pooled

    @property
    def dof(self) -> float:
        """Give the degrees of freedom of all the variances together, for a test of the scatter."""
        pooled = sum(float(np.mean(v / self.variance)) ** 2 / dof for v, dof in self._estimates())

        return 1 / pooled if pooled else np.inf

    def _estimates(self) -> Iterator[tuple[Array, float]]:
        """Give each independent variance with its dof. Columns may share a stated repeatability."""
        for key in dict.fromkeys(pool.fit or pool.column for pool in self.pools):
            alike = [pool for pool in self.pools if key == (pool.fit or pool.column)]

            yield np.sum([p.variance for p in alike], axis=0), min(p.dof for p in alike)


@Rule
def own_errors(errors: JointErrors, used: Array) -> OwnErrors:
    variance, terms = errors.own[used, 0], errors.own_dof_terms[used]
    pools = []

    for column, repeats in errors.repeats.items():
        spare = repeats.count[used] - 1
        has_scatter = len(used) > 1 and np.any(repeats.u[used] > 0)

        if has_scatter:
            single = (repeats.sensitivity[used] * repeats.u[used]) ** 2
            u = np.sqrt(_pooled_variance(repeats, used))
            pools.append(
                PooledRepeatability(column, u, repeats.sensitivity[used], float(spare.sum()))
            )

            variance = np.maximum(variance - single, 0.0) + pools[-1].variance
            terms = np.maximum(terms - single**2 / np.maximum(spare, 1), 0.0)

    for readings in (each for each in errors.stated if each.u[used].any()):
        pools.append(_with_stated(readings, used))
        single = (readings.sensitivity[used] * readings.u[used]) ** 2
        variance = np.maximum(variance - single, 0.0) + pools[-1].variance

    return OwnErrors(variance, terms, tuple(pools))


def _with_stated(readings: StatedReadings, used: Array) -> PooledRepeatability:
    """Pool the repeats of all the points with the stated repeatability, which counts once."""
    s, stated_dof, squares, count = (column[used] for column in readings.stated)
    count = np.maximum(count, 1)

    dof = float(stated_dof.max() + np.sum(count - 1))
    u = s * np.sqrt((stated_dof.max() + squares.sum()) / (dof * count))

    return PooledRepeatability(readings.column, u, readings.sensitivity[used], dof, readings.fit)


def pooled_terms(
    job: Points,
    used: Array,
    weights: Mapping[str, Array],
    own: OwnErrors,
    excess: tuple[float, int] | None,
    held: Sequence[str] = (),
) -> Iterator[Term]:
    """Give the errors of a weighted sum of points whose scatter was pooled and tested.

    `weights` are by step, and the first is the result. Where the scatter shows an `excess`
    variance with some degrees of freedom, all the points' own errors are known only that well. The
    inputs in `held` were solved for, and have no error.
    """
    fit, result = origin_of(), next(iter(weights))

    if excess:
        shape = own.u if np.all(own.u > 0) else np.ones(len(used))
        added = shape * np.sqrt(excess[0] / (weights[result] ** 2 @ shape**2))

    parts = [(n, *each) for n, w in weights.items() for each in terms_of(job, n, used, w)]

    for name, term, places in parts:
        members, slopes = term.inputs.held(held).by_name(), dict(term.sensitivities)

        for pool in own.pools:
            if pool.fit:
                if (member := members.get(pool.column)) and member.fit == pool.fit:
                    # The budget has one line for a column, even if several rigs state its u.
                    dof = min(p.dof for p in own.pools if p.fit and p.column == pool.column)
                    pooled = replace(member, u=pool.u[places], dof=dof)
                    members[pool.column] = member if member.shared else pooled
            elif (key := f"{pool.column}_scatter") in members:
                common = origin_of(fit, key)
                members[key] = replace(members[key], u=pool.u[places], dof=pool.dof, fit=common)
                slopes |= {key: pool.sensitivity[places]} if name == result else {}

        if excess:
            dof = float(excess[1])
            for key in [key for key, m in members.items() if not m.shared]:
                members[key] = replace(members[key], distribution="t", dof=dof, fit=fit)

        if excess and name == result:
            unit = next(m.unit.kind.si for m in job.outline.results if m.name == name)
            extra = Input("excess_scatter", 0.0, added[places], unit, "t", dof, False, fit)
            linear = Inputs((extra,)), {extra.name: np.ones(len(places))}, None
            yield Term(*linear, term.weights, term.rows, term.sheet)

        inputs = replace(term.inputs, members=tuple(members.values()))
        slopes = {key: c for key, c in slopes.items() if key not in held}
        yield replace(term, inputs=inputs, sensitivities=slopes)


def _pooled_variance(repeats: RepeatedReadings, used: Array) -> Array:
    """Pool the variance of the points' mean readings.

    One reading's scatter is taken as constant, or as a constant share, whichever is likelier.
    """
    count, mean = repeats.count[used], np.abs(repeats.mean[used])
    squares, spare = repeats.u[used] ** 2 * count, count - 1
    shapes = [np.ones(len(used)), *[mean**2] * bool(np.all(mean > 0))]

    candidates = [shape * (spare @ (squares / shape)) / spare.sum() for shape in shapes]

    return np.asarray(min(candidates, key=lambda each: float(spare @ np.log(each))) / count)
