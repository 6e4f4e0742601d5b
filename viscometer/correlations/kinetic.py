"""Dilute gases by kinetic theory, with three collision integrals, in SI units."""

from functools import cache
from math import pi
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from viscometer.correlations import krieger_table
from viscometer.correlations.ranges import as_positive, as_viscosity, check_range
from viscometer.uncertainty.dual import Array, Number, Plain, column, exp, polynomial, sin, sqrt

if TYPE_CHECKING:
    from scipy.interpolate import RectBivariateSpline

BOLTZMANN = 1.380649e-23
AVOGADRO = 6.02214076e23
_COULOMB = 8.9875517862e9  # 1 / (4π ε₀)


def lennard_jones(
    temperature: ArrayLike, molar_mass: float, sigma: float, epsilon_over_k: float
) -> Array:
    """Viscosity of a dilute gas whose molecules have no dipole, in Pa s.

    With M in g/mol, σ in Å and the reduced temperature T* = T / (ε/k):

        η = 2.6693e-6 √(M T) / (σ² Ω)
        Ω = 1.16145 T*^−0.14874 + 0.52487 exp(−0.77320 T*) + 2.16178 exp(−2.43787 T*)
            − 6.435e-4 T*^0.14874 sin(18.0323 T*^−0.76830 − 7.27371)

    Outside 0.3 ≤ T* ≤ 100 it issues a RangeWarning. The arguments are in SI units all the same.

    Parameters
    ----------
    temperature
        T, in K.
    molar_mass
        M, in kg/mol.
    sigma
        The collision diameter σ, in m.
    epsilon_over_k
        The depth of the potential's well over Boltzmann's constant, ε/k, in K.

    References
    ----------
    Asrani (1969), equations 7.1 and 7.4. Ω is that of Neufeld, Janzen and Aziz (1972).

    Examples
    --------
    Here the reduced temperature is 2, at which Ω = 1.176.

    >>> import viscometer as vm
    >>> print(f"{1e6 * vm.correlations.lennard_jones(200.0, 0.028, 3.7e-10, 100.0):.1f} µPa s")
    12.4 µPa s
    """
    t = as_positive(temperature, "temperature")
    reduced = _reduced("lennard-jones", t, epsilon_over_k, (0.3, 100.0))

    viscosity = equation_7_4(t, molar_mass, sigma, neufeld_integral(reduced))
    return as_viscosity("lennard-jones", viscosity, t)


def krieger(
    temperature: ArrayLike, molar_mass: float, sigma: float, epsilon_over_k: float, dipole: float
) -> Array:
    """Viscosity of a dilute gas of polar molecules that meet end on, in Pa s.

    With M in g/mol and σ in Å in the first line, and SI units in the others:

        η = 2.6693e-6 √(M T) / (σ² Ω)
        E(r) = 4ε [(σ/r)¹² − (σ/r)⁶ − δ (σ/r)³]
        δ = μ² / (4π ε₀ 2ε σ³)

    The collision integral Ω of the potential E(r) is read from a computed table, against δ and the
    reduced temperature T / (ε/k). It covers δ up to 1.5 and reduced temperatures from 0.3 to 100.
    Beyond that a RangeWarning is issued, and Ω keeps its value at the table's edge.
    The arguments are all in SI units.

    Parameters
    ----------
    temperature
        T, in K.
    molar_mass
        M, in kg/mol.
    sigma
        The collision diameter σ, in m.
    epsilon_over_k
        The depth of the potential's well over Boltzmann's constant, ε/k, in K.
    dipole
        The dipole moment μ, in C m. One debye is 3.33564e-30 C m.

    References
    ----------
    Asrani (1969), equations 7.2 to 7.4.

    Examples
    --------
    R13 with the thesis's constants, at a reduced temperature of 2, where Ω = 1.206:

    >>> import viscometer as vm
    >>> viscosity = vm.correlations.krieger(497.584, 0.10446, 4.685e-10, 248.792, 1.668e-30)
    >>> print(f"{1e6 * viscosity:.1f} µPa s")
    23.0 µPa s
    """
    t = as_positive(temperature, "temperature")
    temperatures, deltas = krieger_table.REDUCED_TEMPERATURES, krieger_table.DELTAS
    reduced = _reduced("krieger", t, epsilon_over_k, (temperatures[0], temperatures[-1]))

    delta = reduced_dipole(dipole, sigma, epsilon_over_k)
    check_range("krieger", "reduced dipole energy", np.asarray(delta), (0.0, deltas[-1]), "")

    viscosity = equation_7_4(t, molar_mass, sigma, krieger_integral(reduced, delta))
    return as_viscosity("krieger", viscosity, t)


def kestin(temperature: ArrayLike, molar_mass: float, sigma: float, epsilon_over_k: float) -> Array:
    """Viscosity of a dilute gas by Kestin's law of corresponding states, in Pa s.

    With Boltzmann's constant k, Avogadro's constant N and x = ln(T / (ε/k)):

        η = (5/16) √(k M T / (π N)) / (σ² Ω)
        ln Ω = 0.45667 − 0.53955 x + 0.187265 x² − 0.03629 x³ + 0.00241 x⁴

    Outside 1 ≤ T / (ε/k) ≤ 90 it issues a RangeWarning.

    Parameters
    ----------
    temperature
        T, in K.
    molar_mass
        M, in kg/mol.
    sigma
        The collision diameter σ, in m.
    epsilon_over_k
        The depth of the potential's well over Boltzmann's constant, ε/k, in K.

    References
    ----------
    Nabizadeh and Mayinger (1990), equations 3 to 5, after Kestin, Ro and Wakeham (1972).

    Examples
    --------
    R134a with the paper's constants. It measured 12.095 µPa s at this temperature and 0.1 MPa.

    >>> import viscometer as vm
    >>> print(f"{1e6 * vm.correlations.kestin(302.96, 0.1020, 0.5067e-9, 277.74):.2f} µPa s")
    12.12 µPa s
    """
    t = as_positive(temperature, "temperature")
    logarithm = np.log(_reduced("kestin", t, epsilon_over_k, (1.0, 90.0)))

    integral = np.exp(polynomial(logarithm, (0.45667, -0.53955, 0.187265, -0.03629, 0.00241)))
    hard_spheres = 5 / 16 * np.sqrt(BOLTZMANN * molar_mass * t / (pi * AVOGADRO)) / sigma**2

    return as_viscosity("kestin", hard_spheres / integral, t)


def equation_7_4(temperature: Number, molar_mass: float, sigma: float, integral: Number) -> Number:
    """η = 2.6693e-6 √(M T) / (σ² Ω) Pa s, with M in g/mol and σ in Å."""
    return 2.6693e-6 * sqrt(molar_mass * 1e3 * temperature) / ((sigma * 1e10) ** 2 * integral)


def neufeld_integral(reduced: Number) -> Number:
    return (
        1.16145 * reduced**-0.14874
        + 0.52487 * exp(-0.77320 * reduced)
        + 2.16178 * exp(-2.43787 * reduced)
        - 6.435e-4 * reduced**0.14874 * sin(18.0323 * reduced**-0.76830 - 7.27371)
    )


def reduced_dipole(dipole: float, sigma: float, epsilon_over_k: float) -> float:
    """Equation 7.3: δ = μ² / (2ε σ³) in Gaussian units."""
    return _COULOMB * dipole**2 / (2 * BOLTZMANN * epsilon_over_k * sigma**3)


def krieger_integral(reduced: Plain, delta: float) -> Array:
    """Interpolate the table of `scripts/make_krieger_table.py`, and hold its edge values."""
    return np.asarray(
        np.exp(_krieger_spline()(np.log(column(reduced)), np.asarray(delta), grid=False))
    )


@cache
def _krieger_spline() -> "RectBivariateSpline":
    from scipy.interpolate import RectBivariateSpline

    return RectBivariateSpline(
        np.log(krieger_table.REDUCED_TEMPERATURES),
        np.array(krieger_table.DELTAS),
        np.log(krieger_table.INTEGRALS),
    )


def _reduced(
    model: str, temperature: Array, epsilon_over_k: float, limits: tuple[float, float]
) -> Array:
    reduced = temperature / as_positive(epsilon_over_k, "well depth")
    check_range(model, "reduced temperature", reduced, limits, "")

    return reduced
