"""Random draws of a model's inputs (JCGM 101, section 6)."""

import math

import numpy as np

from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import HALF_WIDTHS, Input, Inputs, correlation_root


def is_gaussian(member: Input) -> bool:
    return member.distribution not in HALF_WIDTHS and math.isinf(member.dof)


def is_scaled_t(member: Input) -> bool:
    """A mean of repeats, or a certificate's value with degrees of freedom (6.4.9)."""
    return member.distribution not in HALF_WIDTHS and math.isfinite(member.dof)


def standard_errors(inputs: Inputs, count: int, random: "np.random.Generator") -> dict[str, Array]:
    """Draws of each input's error, in units of its u.

    Correlated inputs are joined by a Gaussian copula, and the parameters of one fit by
    one common estimate of its scatter, which makes them a multivariate t.
    """
    names = inputs.correlated_names()
    root = correlation_root(names, inputs.correlations)
    joint = dict(zip(names, root @ random.standard_normal((len(names), count)), strict=True))

    errors = {}
    scatters: dict[str, Array] = {}

    for member in inputs:
        normal = joint.get(member.name)

        if member.distribution in HALF_WIDTHS:
            uniform = random.random(count) if normal is None else _to_uniform(normal)
            errors[member.name] = _bounded(member.distribution, uniform)
            continue

        errors[member.name] = random.standard_normal(count) if normal is None else normal
        if is_scaled_t(member):
            component = member.fit or member.name
            if component not in scatters:
                scatters[component] = np.sqrt(random.chisquare(member.dof, count) / member.dof)
            errors[member.name] = errors[member.name] / scatters[component]

    return errors


def _to_uniform(normal: Array) -> Array:
    from scipy.special import ndtr

    return np.asarray(ndtr(normal))


def _bounded(distribution: str, uniform: Array) -> Array:
    """Apply the inverse distribution function, scaled to unit variance."""
    centred = 2 * uniform - 1

    if distribution == "triangular":
        centred = np.sign(centred) * (1 - np.sqrt(1 - np.abs(centred)))
    elif distribution == "arcsine":
        centred = np.sin(np.pi / 2 * centred)

    return np.asarray(centred * HALF_WIDTHS[distribution])
