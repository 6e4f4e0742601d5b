"""How a liquid's viscosity depends on temperature: the equations of Walther and of Vogel."""

import numpy as np
from numpy.typing import ArrayLike

from viscometer.correlations.ranges import as_positive, as_viscosity, check_range
from viscometer.problems import InputError
from viscometer.uncertainty.dual import Array

_CENTISTOKES = 1e-6  # m²/s
_WALTHER_RANGE = 0.21, 2e7  # mm²/s, in which the standard's equations hold


def walther(temperature: ArrayLike, a: ArrayLike, b: ArrayLike) -> Array:
    """Kinematic viscosity of an oil by Walther's equation, in m²/s.

        log₁₀ log₁₀ Z = A − B log₁₀ T
        ν / (mm²/s) = z − exp(−0.7487 − 3.295 z + 0.6119 z² − 0.3193 z³), with z = Z − 0.7

    Outside 0.21 to 2 × 10⁷ mm²/s it issues a RangeWarning.

    Parameters
    ----------
    temperature
        T, in K.
    a, b
        The liquid's constants A and B, as they are always quoted: for ν in mm²/s and T in K.

    References
    ----------
    ASTM D341, with its terms for thin liquids.

    Examples
    --------
    >>> import viscometer as vm
    >>> print(f"{vm.correlations.walther(353.15, 9.530815, 3.746578) * 1e6:.3f} mm²/s")
    8.533 mm²/s
    """
    t = as_positive(temperature, "temperature")

    with np.errstate(all="ignore"):
        z = 10 ** (10 ** (np.asarray(a) - np.asarray(b) * np.log10(t))) - 0.7
        nu = z - np.exp(-0.7487 - 3.295 * z + 0.6119 * z**2 - 0.3193 * z**3)

    found = as_viscosity("walther", nu * _CENTISTOKES, t)
    check_range("walther", "kinematic viscosity", nu, _WALTHER_RANGE, "mm²/s")

    return found


def walther_constants(
    t_1: ArrayLike, nu_1: ArrayLike, t_2: ArrayLike, nu_2: ArrayLike
) -> tuple[Array, Array]:
    """The constants A and B of Walther's equation through two points.

        log₁₀ log₁₀ Z = A − B log₁₀ T
        Z = ν + 0.7 + exp(−1.47 − 1.84 ν − 0.51 ν²), with ν in mm²/s

    Both are NaN where they are undefined: at equal temperatures, at a temperature that is not
    above zero, or at a viscosity of about 0.12 mm²/s or less, for which Z is not above 1.

    Parameters
    ----------
    t_1, t_2
        The two temperatures, in K.
    nu_1, nu_2
        The kinematic viscosities at those temperatures, in m²/s.

    References
    ----------
    ASTM D341, with its terms for thin liquids.

    Examples
    --------
    >>> import viscometer as vm
    >>> a, b = vm.correlations.walther_constants(313.15, 32e-6, 373.15, 5.4e-6)
    >>> print(f"{a:.6f} {b:.6f}")
    9.530815 3.746578
    """
    with np.errstate(all="ignore"):
        x_1, x_2 = np.log10(t_1), np.log10(t_2)
        y_1, y_2 = walther_ordinate(nu_1), walther_ordinate(nu_2)

        b = (y_1 - y_2) / (x_2 - x_1)
        a = y_1 + b * x_1

    is_defined = np.isfinite(a) & np.isfinite(b) & np.isfinite(x_2)
    return np.where(is_defined, a, np.nan)[()], np.where(is_defined, b, np.nan)[()]


def walther_ordinate(kinematic_viscosity: ArrayLike) -> Array:
    """The left side of Walther's equation, log₁₀ log₁₀ Z, or NaN where it has no value."""
    nu = np.asarray(kinematic_viscosity, dtype=float) / _CENTISTOKES

    with np.errstate(all="ignore"):
        z = nu + 0.7 + np.exp(-1.47 - 1.84 * nu - 0.51 * nu**2)
        return np.where((nu > 0) & (z > 1), np.log10(np.log10(z)), np.nan)[()]


def vogel(temperature: ArrayLike, a: ArrayLike, b: ArrayLike, t_0: ArrayLike) -> Array:
    """Viscosity of a liquid by Vogel's equation, in Pa s.

        ln η = A + B / (T − T₀)

    It holds above T₀ only, and raises an InputError elsewhere.

    Parameters
    ----------
    temperature
        T, in K.
    a
        A, for η in Pa s. With an A for ν in m²/s, the result is that kinematic viscosity.
    b
        B, in K.
    t_0
        T₀, in K, at which the viscosity would be infinite.

    References
    ----------
    Vogel (1921), Physikalische Zeitschrift 22, 645.

    Examples
    --------
    >>> import viscometer as vm
    >>> print(f"{vm.correlations.vogel(300.0, -10.0, 450.0, 150.0) * 1e3:.4f} mPa s")
    0.9119 mPa s
    """
    t = as_positive(temperature, "temperature")
    above = t - np.asarray(t_0)
    if np.any(above <= 0):
        what = f"vogel holds only above T₀, which is {np.max(t_0):g} K, and {t.min():g} K is not."
        raise InputError(what, "Check the temperature and its unit.")

    with np.errstate(over="ignore"):
        return as_viscosity("vogel", np.exp(np.asarray(a) + np.asarray(b) / above), t)
