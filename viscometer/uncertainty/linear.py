"""The law of propagation of uncertainty (JCGM 100, section 5 and annex G), on whole columns."""

from collections import defaultdict
from statistics import NormalDist

import numpy as np

from viscometer.uncertainty.dual import Array, Dual, Gradient, Number, Plain, sqrt
from viscometer.uncertainty.inputs import Inputs

COVERAGE = 0.95
_NORMAL_FACTOR = NormalDist().inv_cdf((1 + COVERAGE) / 2)

# From here on the series for Student's t is exact to 1e-11, and saves importing scipy.
_MANY_DOF = 1000


def tracked(inputs: Inputs) -> dict[str, Number]:
    """Give the inputs' values, such that a model's results come with their sensitivities."""
    return {m.name: m.value if m.exact else Dual(m.value, {m.name: 1.0}) for m in inputs}


def signed_contributions(inputs: Inputs, sensitivities: Gradient) -> dict[str, Plain]:
    """Sensitivity times u, for each input on which the result depends."""
    return {m.name: sensitivities[m.name] * m.u for m in inputs if m.name in sensitivities}


def correlation_terms(inputs: Inputs, contributions: Gradient) -> dict[tuple[str, str], Plain]:
    """Give the variance that each correlated pair adds (equation 16)."""
    return {
        (first, second): 2 * r * contributions[first] * contributions[second]
        for (first, second), r in inputs.correlations.items()
        if first in contributions and second in contributions
    }


def covariance(inputs: Inputs, first: Gradient, second: Gradient) -> Plain:
    """Give the covariance of two results, from their signed contributions."""
    total: Plain = sum(first[name] * second[name] for name in first if name in second)

    for (a, b), r in inputs.correlations.items():
        crossed = first.get(a, 0.0) * second.get(b, 0.0) + first.get(b, 0.0) * second.get(a, 0.0)
        total = total + r * crossed

    return total


def standard_uncertainty(inputs: Inputs, sensitivities: Gradient) -> Plain:
    """Give the combined standard uncertainty (equation 13)."""
    contributions = signed_contributions(inputs, sensitivities)

    return sqrt(np.maximum(covariance(inputs, contributions, contributions), 0.0))


def dof_terms(inputs: Inputs, sensitivities: Gradient) -> Plain:
    """Give the denominator of Welch-Satterthwaite. The parameters of one fit are one component."""
    contributions = signed_contributions(inputs, sensitivities)
    components: dict[str, dict[str, Plain]] = defaultdict(dict)
    dofs = {}

    for member in inputs:
        if member.name in contributions and np.any(np.isfinite(member.dof)):
            component = member.fit or member.name
            components[component][member.name] = contributions[member.name]
            dofs[component] = member.dof

    return sum(covariance(inputs, c, c) ** 2 / dofs[name] for name, c in components.items())


def effective_dof(u: Plain, terms: Plain) -> Plain:
    """Welch-Satterthwaite (equation G.2b), given its denominator."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(terms > 0, np.maximum(np.divide(np.square(u) ** 2, terms), 1.0), np.inf)


def pairs_without_dof(inputs: Inputs) -> list[tuple[str, str]]:
    """Give the correlated pairs for which Welch-Satterthwaite does not hold."""
    members = inputs.by_name()
    pairs = [(members[a], members[b]) for a, b in inputs.uncertain().correlations]

    return [
        (a.name, b.name)
        for a, b in pairs
        if np.any(np.isfinite(a.dof) | np.isfinite(b.dof)) and (a.fit is None or a.fit != b.fit)
    ]


def whole_dof(dof: Plain) -> Array:
    """Give the degrees of freedom rounded down (G.4.1)."""
    # Rounding must not turn the 2 degrees of freedom of a lone input into 1.999… and so 1.
    return np.asarray(np.floor(np.asarray(dof, dtype=float) * (1 + 1e-12)))


def coverage_factor(dof: Plain, probability: float = COVERAGE) -> Array:
    """Student's t at the degrees of freedom rounded down (G.4.1)."""
    quantile = (1 + probability) / 2
    whole = whole_dof(dof)
    factor = np.array(_series_of_t(NormalDist().inv_cdf(quantile), whole))

    few = whole < _MANY_DOF
    if few.any():
        from scipy.special import stdtrit

        distinct, position = np.unique(whole[few], return_inverse=True)
        factor[few] = stdtrit(distinct, quantile)[position]

    return factor


def single_coverage_factor(dof: float) -> float:
    """Give the 95 % coverage factor for one number, without arrays where the series holds."""
    whole = float(whole_dof(dof))

    return float(coverage_factor(dof) if whole < _MANY_DOF else _series_of_t(_NORMAL_FACTOR, whole))


def _series_of_t(z: float, dof: Plain) -> Plain:
    """Expand Student's t about the normal quantile z (Abramowitz and Stegun 1964, 26.7.5)."""
    g1 = (z**3 + z) / 4
    g2 = (5 * z**5 + 16 * z**3 + 3 * z) / 96
    g3 = (3 * z**7 + 19 * z**5 + 17 * z**3 - 15 * z) / 384

    return z + (g1 + (g2 + g3 / dof) / dof) / dof


def en_number(deviation: Plain, expanded: Plain, reference_u: Plain) -> Plain:
    """Divide a deviation from a reference by their joint 95 % uncertainty. Within ±1 they agree."""
    return deviation / np.hypot(expanded, _NORMAL_FACTOR * reference_u)
