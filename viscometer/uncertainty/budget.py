"""The budget of one result: a line for each uncertain input and each correlation."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from viscometer.uncertainty import linear
from viscometer.uncertainty.dual import Array, Gradient, Number, gradient_of, value_of
from viscometer.uncertainty.inputs import Inputs


@dataclass(frozen=True)
class Estimate:
    """A value with its uncertainty.

    Attributes
    ----------
    value
        The best estimate, in SI units.
    u
        Its standard uncertainty, which is one standard deviation, in the same unit.
    dof
        The effective degrees of freedom. The fewer they are, the less well u itself is known.

    References
    ----------
    JCGM 100 (2008), equation G.2b for the degrees of freedom.
    """

    value: float
    u: float
    dof: float = math.inf

    @property
    def k(self) -> float:
        """The coverage factor: Student's t for 95 %, at the degrees of freedom rounded down."""
        return _factor(self.dof)

    @property
    def U(self) -> float:
        """The expanded uncertainty k u. The interval value ± U has a probability of 95 %."""
        return self.k * self.u


@lru_cache(maxsize=16)
def _factor(dof: float) -> float:
    return linear.single_coverage_factor(dof)


class Line(NamedTuple):
    """A line of a budget. For a correlation, `value` is r and `pair` names the two inputs."""

    input: str
    value: float
    share: float
    unit: str = ""
    u: float | None = None
    distribution: str | None = None
    dof: float | None = None
    sensitivity: float | None = None
    contribution: float | None = None
    shared: bool = True
    pair: tuple[str, str] | None = None


def estimate(inputs: Inputs, result: Number) -> Estimate:
    """The estimate of a single result that was computed from `tracked(inputs)`."""
    sensitivities = gradient_of(result)
    u = linear.standard_uncertainty(inputs, sensitivities)
    dof = linear.effective_dof(u, linear.dof_terms(inputs, sensitivities))

    return Estimate(float(value_of(result)), float(u), float(dof))


def budget(inputs: Inputs, sensitivities: Gradient, row: int = 0) -> list[Line]:
    """The lines for one row, largest first. Their shares add up to 1.

    Where the inputs and sensitivities are columns, `row` says which of their rows is meant.
    """
    return budgets(inputs, sensitivities, np.array([row]))[0]


@np.errstate(all="ignore")
def budgets(inputs: Inputs, sensitivities: Gradient, rows: Array) -> list[list[Line]]:
    """Give the budget of each of these rows, worked out by columns."""

    def taken(column: Number) -> Array:
        values = np.asarray(value_of(column), dtype=float)

        return values[rows] if values.ndim else np.full(len(rows), values)

    members = {m.name: m for m in inputs if m.name in sensitivities}
    u = {name: taken(m.u) for name, m in members.items()}
    slopes = {name: taken(sensitivities[name]) for name in members}
    contributions = {name: np.where(u[name] != 0, slopes[name] * u[name], 0.0) for name in members}

    pairs = {pair: taken(r) for pair, r in inputs.correlations.items()}
    crossed = linear.correlation_terms(Inputs((), dict(pairs)), dict(contributions))

    variance = taken(0.0) + sum(c * c for c in contributions.values()) + sum(crossed.values())
    per_variance = np.where(variance > 0, 1 / variance, 0.0)

    lines: list[Iterable[Line]] = []
    shares, present = [], []

    for name, m in members.items():
        size = np.abs(contributions[name])
        shares.append(size * size * per_variance)
        present.append(u[name] != 0)

        stated = name, taken(m.value), shares[-1], m.unit, u[name], m.distribution, taken(m.dof)
        lines.append(_lines(*stated, slopes[name], size, m.shared, None))

    for (a, b), term in crossed.items():
        shares.append(term * per_variance)
        present.append((pairs[a, b] != 0) & (u[a] != 0) & (u[b] != 0))

        stated_pair = f"correlation({a}, {b})", pairs[a, b], shares[-1], ""
        lines.append(_lines(*stated_pair, *[None] * 5, members[a].shared, (a, b)))

    if not lines:
        return [[] for _ in rows]

    orders = np.lexsort((-np.abs(shares), np.logical_not(present)), axis=0).T.tolist()
    counts = np.sum(present, axis=0).tolist()

    return [
        [row[index] for index in order[:count]]
        for row, order, count in zip(zip(*lines, strict=True), orders, counts, strict=True)
    ]


def _lines(*fields: object) -> Iterable[Line]:
    """Make one line for each row. A field is a column, or else the same in all rows."""
    columns = (each.tolist() if isinstance(each, np.ndarray) else repeat(each) for each in fields)

    return map(tuple.__new__, repeat(Line), zip(*columns, strict=False))  # as `Line._make` does
