"""Dilute solutions of a polymer, in SI units. η_r is the viscosity over that of the solvent."""

from collections.abc import Sequence

from viscometer.uncertainty.dual import Number, exp, log, sqrt


def reduced_viscosity(relative: Number, concentration: Number) -> Number:
    """η_sp / c in m³/kg, where η_sp = η_r − 1 and c is in kg/m³."""
    return (relative - 1) / concentration


def inherent_viscosity(relative: Number, concentration: Number) -> Number:
    """ln η_r / c in m³/kg, where c is in kg/m³."""
    return log(relative) / concentration


def solomon_ciuta(relative: Number, concentration: Number) -> Number:
    """[η] = √(2 (η_sp − ln η_r)) / c in m³/kg, after Solomon and Ciuta (1962).

    It needs only one concentration c, in kg/m³, because it takes Huggins's constant as 1/3.
    """
    return sqrt(2 * (relative - 1 - log(relative))) / concentration


def molar_mass(intrinsic: Number, k: Number, a: Number) -> Number:
    """Mark and Houwink's M = ([η] / K)^(1/a) in kg/mol. K is in m³/kg, and for M in g/mol."""
    return 1e-3 * exp(log(intrinsic / k) / a)


def straight_line(x: Sequence[Number], y: Sequence[Number]) -> tuple[Number, Number]:
    """The intercept and the slope of y against x, by ordinary least squares."""
    mean_x, mean_y = sum(x) / len(x), sum(y) / len(y)
    products = sum((a - mean_x) * (b - mean_y) for a, b in zip(x, y, strict=True))
    slope = products / sum((a - mean_x) ** 2 for a in x)

    return mean_y - slope * mean_x, slope
