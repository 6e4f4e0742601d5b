"""The equations of glass viscometers and of dilute polymer solutions, in SI units."""

from collections.abc import Sequence

from viscometer.uncertainty.dual import Number, exp, log, sqrt

# Ubbelohde, Cannon-Fenske and Ostwald viscometers, in SI units.


def kinematic_viscosity(
    time: Number, constant: Number, kinetic_energy: Number = 0.0, gravity_ratio: Number = 1.0
) -> Number:
    """Kinematic viscosity of a liquid that falls through a glass capillary, in m²/s.

        ν = C (g / g_calibration) t − E / t²

    It holds while the last term is small beside the first, which is not checked here.

    Parameters
    ----------
    time
        The flow time t, in s.
    constant
        The tube's constant C, in m²/s².
    kinetic_energy
        The tube's kinetic-energy coefficient E, in m² s.
    gravity_ratio
        Gravity where the tube is used, over gravity where it was calibrated.

    References
    ----------
    The arithmetic is that of ASTM D445 and ISO 3104.

    Examples
    --------
    >>> import viscometer as vm
    >>> round(1e6 * vm.glass.kinematic_viscosity(180.0, 0.01e-6, 97.2e-6), 3)
    1.797
    """
    return constant * gravity_ratio * time - kinetic_energy / time**2


def tube_constant(
    time: Number, kinematic_viscosity: Number, kinetic_energy: Number = 0.0
) -> Number:
    """A glass capillary's constant from the flow time of a known liquid, in m²/s².

        C = (ν + E / t²) / t

    Parameters
    ----------
    time
        The flow time t, in s.
    kinematic_viscosity
        The liquid's ν, in m²/s.
    kinetic_energy
        The tube's kinetic-energy coefficient E, in m² s.

    References
    ----------
    The arithmetic is that of ASTM D445 and ISO 3104.

    Examples
    --------
    >>> import viscometer as vm
    >>> round(1e6 * vm.glass.tube_constant(180.0, 1.797e-6, 97.2e-6), 6)
    0.01
    """
    return (kinematic_viscosity + kinetic_energy / time**2) / time


# Dilute solutions of a polymer, in SI units. η_r is the viscosity over that of the solvent.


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
