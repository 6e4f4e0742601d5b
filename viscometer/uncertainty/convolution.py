"""The exact coverage interval of a linear model, found without any draws.

The characteristic function of a sum of independent errors is the product of theirs. Every error
here is symmetric, so that function φ is real, and the sum lies within ±h with the probability

    P(h) = (2/π) ∫ φ(t) sin(t h) / t dt, for t from 0 to ∞.
"""

from collections import defaultdict
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from viscometer.uncertainty.dual import Array, Gradient
from viscometer.uncertainty.inputs import HALF_WIDTHS, Input, Inputs
from viscometer.uncertainty.linear import COVERAGE, standard_uncertainty
from viscometer.uncertainty.sampling import is_gaussian, is_scaled_t

# t is counted in units of 1/u of the Gaussian errors, whose own φ is below 1e-13 from 8 on.
_STEP = 0.0025
_FREQUENCIES = np.arange(_STEP / 2, 8, _STEP)
_NEWTON_STEPS = 12


def half_width(inputs: Inputs, sensitivities: Gradient) -> float:
    """Half of the 95 % interval of the sum of each error times its sensitivity.

    Gaussian errors must make most of the sum, and only they may be correlated.
    """
    gaussian = {
        m.name: sensitivities[m.name] for m in inputs if m.name in sensitivities and is_gaussian(m)
    }
    unit = float(standard_uncertainty(inputs, gaussian))
    others = Inputs(tuple(m for m in inputs if m.name in sensitivities and not is_gaussian(m)))

    t = _FREQUENCIES
    weights = 2 / np.pi * _STEP * np.exp(-(t**2) / 2)
    for member, size in _components(others, sensitivities):
        weights *= _characteristic(member, t * size / unit)

    # The other errors only widen the interval, so Newton's method comes up from below.
    width = NormalDist().inv_cdf((1 + COVERAGE) / 2)
    for _ in range(_NEWTON_STEPS):
        width += (COVERAGE - weights @ (np.sin(t * width) / t)) / (weights @ np.cos(t * width))

    return float(width * unit)


def _components(inputs: Inputs, sensitivities: Gradient) -> Iterator[tuple[Input, float]]:
    """List the independent errors with their sizes. Those of one fit add up to a single t."""
    groups: dict[str, list[Input]] = defaultdict(list)
    for member in inputs:
        groups[member.fit if member.fit and is_scaled_t(member) else member.name].append(member)

    for members in groups.values():
        yield members[0], float(standard_uncertainty(Inputs(tuple(members)), sensitivities))


def _characteristic(member: Input, t: Array) -> Array:
    """Give φ(t) of an error that has this input's distribution, and a u of 1."""
    if is_scaled_t(member):
        return _of_student(float(member.dof), t)

    phase = t * HALF_WIDTHS[member.distribution]
    if member.distribution == "rectangular":
        return np.sinc(phase / np.pi)
    if member.distribution == "triangular":
        return np.sinc(phase / (2 * np.pi)) ** 2

    angles = np.pi * (np.arange(32) + 0.5) / 32
    return np.asarray(np.cos(np.outer(phase, np.cos(angles))).mean(axis=1))


def _of_student(dof: float, t: Array) -> Array:
    """Student's t is a Gaussian of the variance ν/χ², so φ is an average over x = ln(χ²/ν)."""
    x = np.linspace(-28, 8, 145) * np.sqrt(2 / dof)
    density = np.exp(dof / 2 * (x - np.expm1(x)))

    return np.asarray(np.exp(-np.outer(t**2 / 2, np.exp(-x))) @ density / density.sum())
