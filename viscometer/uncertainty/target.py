"""What must improve for a result to reach a wanted uncertainty."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from viscometer.uncertainty.budget import Line


@dataclass(frozen=True)
class Improvement:
    """The u to which one input must fall."""

    input: str
    unit: str
    u: float
    needed: float


@dataclass(frozen=True)
class Plan:
    """The ways to a standard uncertainty of `target`.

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
