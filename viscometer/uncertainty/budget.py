"""The uncertainty budget of one result, what must improve in it, and how it is rounded."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import repeat
from typing import NamedTuple

import numpy as np

from viscometer.uncertainty import linear
from viscometer.uncertainty.dual import Array, Gradient, Number, gradient_of, value_of
from viscometer.uncertainty.inputs import Inputs

# The budget of one result: a line for each uncertain input and each correlation.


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
        return _coverage_factor(self.dof)

    @property
    def U(self) -> float:
        """The expanded uncertainty k u. The interval value ± U has a probability of 95 %."""
        return self.k * self.u


@lru_cache(maxsize=16)
def _coverage_factor(dof: float) -> float:
    return linear.single_coverage_factor(dof)


class Line(NamedTuple):
    """One line of a budget: an input quantity's contribution, or that of a correlation.

    For a correlation, `value` is r and `pair` names the two inputs.
    """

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
    """Give the estimate of a single result that was computed from `tracked(inputs)`."""
    sensitivities = gradient_of(result)
    u = linear.standard_uncertainty(inputs, sensitivities)
    dof = linear.effective_dof(u, linear.dof_terms(inputs, sensitivities))

    return Estimate(float(value_of(result)), float(u), float(dof))


def budget(inputs: Inputs, sensitivities: Gradient, row: int = 0) -> list[Line]:
    """Give the lines for one row, largest first. Their shares add up to 1.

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


# What must improve for a result to reach a wanted uncertainty.


@dataclass(frozen=True)
class Improvement:
    """One input of a budget, with its present u and the smaller u that a target needs."""

    input: str
    unit: str
    u: float
    needed: float


@dataclass(frozen=True)
class Plan:
    """The improvements that would bring a result to the standard uncertainty `target`.

    Each of `alone` gets there by itself. Where none does, `together` holds the fewest of the
    largest inputs that do when all of them shrink by one factor.
    """

    target: float
    met: bool
    alone: tuple[Improvement, ...] = ()
    together: tuple[Improvement, ...] = ()


def plan(lines: Sequence[Line], u: float, target: float) -> Plan:
    if u <= target:
        return Plan(target, met=True)

    wanted = (target / u) ** 2
    inputs = [line for line in lines if line.pair is None]

    alone = [step for line in inputs for step in _improve([line], lines, wanted)]
    if alone:
        return Plan(target, met=False, alone=tuple(alone))

    groups = (_improve(inputs[:count], lines, wanted) for count in range(2, len(inputs) + 1))
    return Plan(target, met=False, together=next(filter(None, groups), ()))


def _improve(
    chosen: Sequence[Line], lines: Sequence[Line], wanted: float
) -> tuple[Improvement, ...]:
    factor = _factor({line.input for line in chosen}, lines, wanted)
    if factor is None:
        return ()

    return tuple(Improvement(c.input, c.unit, c.u, factor * c.u) for c in chosen if c.u)


def _factor(chosen: Collection[str], lines: Sequence[Line], wanted: float) -> float | None:
    """Find the factor f on the chosen inputs' u that leaves `wanted` of the variance.

    A line scales with f once for each of its two inputs that is chosen: a quadratic in f.
    """
    shares = [-wanted, 0.0, 0.0]
    for line in lines:
        shares[sum(name in chosen for name in line.pair or (line.input,) * 2)] += line.share

    c, b, a = shares
    discriminant = b * b - 4 * a * c
    if a <= 0 or discriminant < 0:
        return None

    factor = (math.sqrt(discriminant) - b) / (2 * a)
    return factor if 0 < factor < 1 else None


# Numbers as they are printed: two significant digits of uncertainty, the value to match.


def decimals(u: float) -> int:
    """Find the decimal place of the second significant digit of `u`, once `u` is rounded to it."""
    return 1 - int(f"{u:.1e}".partition("e")[2])


def two_digits(number: float) -> float:
    return float(f"{number:.1e}")


def matched(value: float, u: float) -> tuple[str, str]:
    """Give the value and its uncertainty as text, on one power of ten where they need one."""
    if u <= 0 or not math.isfinite(u):
        return f"{value:.7g}", f"{u:g}"

    exponent = math.floor(math.log10(max(abs(value), u)))
    if -4 <= exponent <= 6:
        return _fixed(value, u), _fixed(u, u)

    scale = 10.0**exponent
    value, u = value / scale, u / scale
    return f"{_fixed(value, u)}e{exponent}", f"{_fixed(u, u)}e{exponent}"


def plus_minus(value: float, u: float) -> str:
    return " ± ".join(matched(value, u)) if u else matched(value, u)[0]


def _fixed(number: float, u: float) -> str:
    places = min(decimals(u), 15)

    return f"{round(number, places) + 0.0:.{max(places, 0)}f}"
