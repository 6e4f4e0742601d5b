"""The points' own errors within one mean, with the scatter of their repeats pooled.

Two timings that agree by chance would otherwise give their point nearly all of the weight.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from viscometer.engine.joint import JointErrors, Repeats, terms_of
from viscometer.engine.point_list import Points
from viscometer.releases import Rule
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import Input, Inputs, origin_of
from viscometer.uncertainty.uncertain import Term


class Pool(NamedTuple):
    """The pooled scatter of one column: each point's `u` of it, and the sensitivity to it."""

    column: str
    u: Array
    sensitivity: Array
    dof: float

    @property
    def variance(self) -> Array:
        return np.asarray((self.sensitivity * self.u) ** 2)


@dataclass(frozen=True, eq=False)
class OwnErrors:
    """Each point's variance. `pools` are parts of it, one for each pooled scatter.

    `dof_terms` is what the rest of it adds to Welch-Satterthwaite's denominator.
    """

    variance: Array
    dof_terms: Array
    pools: tuple[Pool, ...] = ()

    @property
    def u(self) -> Array:
        return np.asarray(np.sqrt(self.variance))

    def terms(self, weights: Array) -> float:
        """Welch-Satterthwaite's denominator for a weighted sum of the points."""
        pooled = sum(float(weights**2 @ p.variance) ** 2 / p.dof for p in self.pools)

        return float(weights**4 @ self.dof_terms) + pooled

    @property
    def dof(self) -> float:
        """Give the degrees of freedom of all the variances together, for a test of the scatter."""
        pooled = sum(float(np.mean(p.variance / self.variance)) ** 2 / p.dof for p in self.pools)

        return 1 / pooled if pooled else np.inf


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
            pools.append(Pool(column, u, repeats.sensitivity[used], float(spare.sum())))

            variance = np.maximum(variance - single, 0.0) + pools[-1].variance
            terms = np.maximum(terms - single**2 / np.maximum(spare, 1), 0.0)

    return OwnErrors(variance, terms, tuple(pools))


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
            if (key := f"{pool.column}_scatter") in members:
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


def _pooled_variance(repeats: Repeats, used: Array) -> Array:
    """Pool the variance of the points' mean readings.

    One reading's scatter is taken as constant, or as a constant share, whichever is likelier.
    """
    count, mean = repeats.count[used], np.abs(repeats.mean[used])
    squares, spare = repeats.u[used] ** 2 * count, count - 1
    shapes = [np.ones(len(used)), *[mean**2] * bool(np.all(mean > 0))]

    candidates = [shape * (spare @ (squares / shape)) / spare.sum() for shape in shapes]

    return np.asarray(min(candidates, key=lambda each: float(spare @ np.log(each))) / count)
