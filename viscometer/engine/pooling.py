"""The points' own errors within one mean, with the scatter of their repeats pooled.

Two timings that agree by chance would otherwise give their point nearly all of the weight.
"""

from dataclasses import dataclass

import numpy as np

from viscometer.engine.joint import JointErrors, Repeats
from viscometer.releases import Rule
from viscometer.uncertainty.dual import Array


@dataclass(frozen=True, eq=False)
class OwnErrors:
    """Each point's variance. `pools` are parts of it, each with its degrees of freedom.

    `dof_terms` is what the rest of it adds to Welch-Satterthwaite's denominator.
    """

    variance: Array
    dof_terms: Array
    pools: tuple[tuple[Array, float], ...] = ()

    @property
    def u(self) -> Array:
        return np.asarray(np.sqrt(self.variance))

    def terms(self, weights: Array) -> float:
        """Welch-Satterthwaite's denominator for a weighted sum of the points."""
        pooled = sum(float(weights**2 @ part) ** 2 / dof for part, dof in self.pools)

        return float(weights**4 @ self.dof_terms) + pooled

    @property
    def dof(self) -> float:
        """Of the variances as a whole, for a test of the points' scatter against them."""
        pooled = sum(float(np.mean(part / self.variance)) ** 2 / dof for part, dof in self.pools)

        return 1 / pooled if pooled else np.inf


@Rule
def own_errors(errors: JointErrors, used: Array) -> OwnErrors:
    variance, terms = errors.own[used, 0], errors.own_dof_terms[used]
    pools = []

    for repeats in errors.repeats.values():
        spare = repeats.count[used] - 1
        has_scatter = len(used) > 1 and np.any(repeats.u[used] > 0)

        if has_scatter:
            single = (repeats.sensitivity[used] * repeats.u[used]) ** 2
            pooled = repeats.sensitivity[used] ** 2 * _pooled_variance(repeats, used)

            variance = np.maximum(variance - single, 0.0) + pooled
            terms = np.maximum(terms - single**2 / np.maximum(spare, 1), 0.0)
            pools.append((pooled, float(spare.sum())))

    return OwnErrors(variance, terms, tuple(pools))


def _pooled_variance(repeats: Repeats, used: Array) -> Array:
    """Of each point's mean. One reading's scatter is taken as constant, or as a constant share.

    Of these two, the one that makes the repeats likelier is used.
    """
    count, mean = repeats.count[used], np.abs(repeats.mean[used])
    squares, spare = repeats.u[used] ** 2 * count, count - 1
    shapes = [np.ones(len(used)), *[mean**2] * bool(np.all(mean > 0))]

    candidates = [shape * (spare @ (squares / shape)) / spare.sum() for shape in shapes]

    return np.asarray(min(candidates, key=lambda each: float(spare @ np.log(each))) / count)
