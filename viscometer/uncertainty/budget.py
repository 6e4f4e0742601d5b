"""The budget of one result: a line for each uncertain input and each correlation."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from viscometer.uncertainty import linear
from viscometer.uncertainty.dual import Gradient, Number, gradient_of, value_of
from viscometer.uncertainty.inputs import Inputs, at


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
    found = {
        m.name: (m, at(sensitivities[m.name], row), u)
        for m in inputs
        if m.name in sensitivities and (u := at(m.u, row))
    }
    contributions = {name: slope * u for name, (_, slope, u) in found.items()}
    pairs = {pair: r for pair, column in inputs.correlations.items() if (r := at(column, row))}
    crossed = linear.correlation_terms(Inputs((), pairs), contributions)

    variance = sum(c * c for c in contributions.values()) + sum(crossed.values())
    per_variance = float(1 / variance) if variance > 0 else 0.0

    lines = []
    for name, (m, slope, u) in found.items():
        value, dof, size = at(m.value, row), at(m.dof, row), abs(contributions[name])
        share = size * size * per_variance
        lines.append(
            Line(name, value, share, m.unit, u, m.distribution, dof, slope, size, m.shared)
        )

    lines += [
        Line(
            input=f"correlation({first}, {second})",
            value=pairs[first, second],
            share=float(term * per_variance),
            shared=found[first][0].shared,
            pair=(first, second),
        )
        for (first, second), term in crossed.items()
    ]
    return sorted(lines, key=lambda line: -abs(line.share))
