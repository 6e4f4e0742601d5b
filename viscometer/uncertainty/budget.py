"""The budget of one result: a line for each uncertain input and each correlation."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from viscometer.uncertainty import linear
from viscometer.uncertainty.dual import Gradient, Number, gradient_of, value_of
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
    return float(linear.coverage_factor(dof))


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


def budget(inputs: Inputs, sensitivities: Gradient) -> list[Line]:
    """The lines for one row, largest first. Their shares add up to 1."""
    inputs = inputs.uncertain()
    members = inputs.by_name()
    contributions = linear.signed_contributions(inputs, sensitivities)
    crossed = linear.correlation_terms(inputs, contributions)

    variance = sum(c**2 for c in contributions.values()) + sum(crossed.values())
    per_variance = 1 / variance if variance > 0 else 0.0

    lines = [
        Line(
            input=name,
            value=float(members[name].value),
            share=float(contribution**2 * per_variance),
            unit=members[name].unit,
            u=float(members[name].u),
            distribution=members[name].distribution,
            dof=float(members[name].dof),
            sensitivity=float(sensitivities[name]),
            contribution=abs(float(contribution)),
            shared=members[name].shared,
        )
        for name, contribution in contributions.items()
    ]
    lines += [
        Line(
            input=f"correlation({first}, {second})",
            value=float(inputs.correlations[first, second]),
            share=float(term * per_variance),
            shared=members[first].shared,
            pair=(first, second),
        )
        for (first, second), term in crossed.items()
    ]
    return sorted(lines, key=lambda line: -abs(line.share))
