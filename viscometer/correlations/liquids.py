"""The published models for liquids: Latini's, Walther's and Vogel's."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from viscometer.correlations.ranges import as_positive, as_viscosity, check_range, constants_of
from viscometer.problems import InputError, Option
from viscometer.uncertainty.dual import Array, Plain

# Tables I to IV of Latini et al. (1988).
#
# The scan of table I is badly damaged, and was restored by requiring it to agree with table III.
# The fitted B of R10 and R32, and the boiling points of R13B1 and R152a, are the least certain.


@dataclass(frozen=True)
class CatalogueEntry:
    """The constants that Latini et al. (1988) list for one liquid or mixture.

    They are in K and kg/mol, with A and B in 1/cP. A mixture has `parts`, which are its mole
    fractions by name.
    """

    critical_temperature: float
    range: tuple[float, float]
    a: float
    b: float
    predictive_b: float | None
    boiling_point: float | None = None
    molar_mass: float | None = None
    parts: dict[str, float] = field(default_factory=dict)


def _mixture(
    t_c: float, limits: tuple[float, float], a: float, b: float, other_b: float, **parts: float
) -> CatalogueEntry:
    return CatalogueEntry(t_c, limits, a, b, other_b, parts=parts)


LIQUIDS = {
    "R10": CatalogueEntry(556.40, (273, 373), 6.8190, 6.7777, 6.2161, 349.70, 153.80e-3),
    "R11": CatalogueEntry(471.15, (209, 352), 6.4291, 5.9891, 5.8432, 296.97, 137.40e-3),
    "R12": CatalogueEntry(385.00, (202, 312), 6.0925, 5.2213, 5.4124, 243.40, 120.90e-3),
    "R13": CatalogueEntry(302.00, (192, 272), 6.0708, 4.7654, 4.8332, 191.70, 104.50e-3),
    "R13B1": CatalogueEntry(340.15, (246, 301), 5.8453, 4.8649, 4.2716, 215.40, 148.90e-3),
    "R20": CatalogueEntry(536.40, (210, 353), 6.8923, 6.3323, 6.3213, 334.30, 119.40e-3),
    "R21": CatalogueEntry(451.60, (208, 347), 6.6348, 5.8954, 6.2591, 282.00, 102.90e-3),
    "R22": CatalogueEntry(369.20, (201, 299), 6.5890, 5.6482, 6.2198, 232.40, 86.50e-3),
    "R23": CatalogueEntry(299.05, (190, 257), 6.9230, 5.8824, 6.3543, 191.12, 70.00e-3),
    "R30": CatalogueEntry(510.00, (208, 374), 7.2713, 6.5572, 6.9970, 313.00, 84.90e-3),
    "R31": CatalogueEntry(426.59, (192, 315), 7.8468, 7.1284, 7.2104, 264.05, 68.50e-3),
    "R32": CatalogueEntry(357.26, (200, 287), 8.8083, 8.6737, 8.0234, 221.45, 52.00e-3),
    "R50": CatalogueEntry(190.60, (95, 170), 23.9002, 20.9204, None, 111.70, 16.04e-3),
    "R113": CatalogueEntry(487.26, (250, 400), 5.6641, 5.6912, 6.0659, 320.73, 187.40e-3),
    "R114": CatalogueEntry(418.90, (198, 331), 5.8908, 5.8109, 5.8069, 276.90, 170.90e-3),
    "R115": CatalogueEntry(353.20, (199, 303), 5.8544, 5.6579, 5.5811, 234.00, 154.50e-3),
    "R152a": CatalogueEntry(386.60, (200, 318), 8.6897, 8.0537, 7.2724, 248.45, 66.05e-3),
    "R170": CatalogueEntry(305.40, (95, 275), 14.9851, 12.8136, None, 184.50, 30.07e-3),
}

MIXTURES = {
    "R500": _mixture(379.00, (201, 311), 7.0174, 6.2738, 6.2183, R12=0.606, R152a=0.394),
    "R502": _mixture(360.00, (201, 294), 6.3592, 5.6896, 5.9697, R22=0.630, R115=0.370),
    "R503": _mixture(300.50, (191, 252), 8.9469, 8.2971, 4.9363, R23=0.500, R13=0.500),
    "R504": _mixture(356.20, (212, 284), 8.5395, 7.9487, 6.7060, R32=0.734, R115=0.266),
    "R31/R114": _mixture(424.70, (203, 312), 7.7436, 7.1768, 6.8000, R31=0.754, R114=0.246),
    "R115/R152a": _mixture(363.55, (197, 300), 7.0503, 6.8073, 6.0581, R115=0.690, R152a=0.310),
    "R32/R12": _mixture(360.86, (202, 286), 8.1574, 7.0431, 6.9157, R32=0.870, R12=0.130),
}


# Latini, Marcotullio, Pierpaoli and Ponticiello (1988): saturated liquid refrigerants.
#
# A and B are in 1/cP here, as in the paper.

C = 1.4
CENTIPOISE = 1e-3
_HIGHEST_REDUCED_TEMPERATURE = 0.9
_HIGHEST_MOLAR_MASS = 1.0  # kg/mol: a number meant as g/mol would give a plausible viscosity

FLUIDS = LIQUIDS | MIXTURES


def latini(fluid: str, temperature: ArrayLike, predictive: bool = False) -> Array:
    """Viscosity of a saturated liquid refrigerant, in Pa s.

    With μ in cP, the critical temperature T_c, and the fluid's constants A and B in 1/cP:

        1/μ = A / (1.4 − T/T_c) − B

    Each fluid has its own range, such as 202 to 312 K for R12. Outside it a RangeWarning names the
    limit. Above T_c an InputError is raised.

    Parameters
    ----------
    fluid
        One of R10, R11, R12, R13, R13B1, R20, R21, R22, R23, R30, R31, R32, R50, R113, R114, R115,
        R152a and R170, or of the mixtures R500, R502, R503, R504, R31/R114, R115/R152a and R32/R12.
    temperature
        T, in K.
    predictive
        If false, A and B are the pair that the paper fitted (tables I and II). If true, A is
        predicted as in `latini_from_point`, and B is that of tables III and IV. R50 and R170 have
        no predicted A.

    References
    ----------
    Latini, Marcotullio, Pierpaoli and Ponticiello (1988), equation 4.

    Examples
    --------
    R12 has A = 6.0925, B = 5.2213 and a critical temperature of 385 K.

    >>> import viscometer as vm
    >>> print(f"{1e3 * vm.correlations.latini('R12', 273.15):.4f} mPa s")
    0.2776 mPa s
    """
    entry = constants_of(fluid, FLUIDS, "latini")
    t = as_positive(temperature, "temperature")
    check_range("latini", "temperature", t, entry.range, "K")

    a, b = entry.a, entry.b
    if predictive:
        if entry.predictive_b is None:
            what = f"the predictive form is for halocarbons, and {fluid} is none."
            raise InputError(what, ("Leave out ", Option("predictive"), "."))
        a, b = predicted_a(*constants_of_parts(entry.parts or {fluid: 1.0})), entry.predictive_b

    return _checked(t, entry.critical_temperature, a, b)


def latini_from_point(
    temperature: ArrayLike,
    *,
    boiling_point: ArrayLike,
    critical_temperature: ArrayLike,
    molar_mass: ArrayLike,
    measured_viscosity: ArrayLike,
    measured_at: ArrayLike,
    mole_fractions: ArrayLike = 1.0,
) -> Array:
    """Viscosity of a saturated liquid halocarbon, in Pa s, from its constants and a measured point.

    With μ in cP, A and B in 1/cP, and M in g/mol:

        1/μ = A / (1.4 − T/T_c) − B
        A = 10.02 T_b^1.2342 / (T_c^0.8927 M^0.4051)

    B is chosen so that the curve passes through the measured point. Several points give the mean
    of their B. For a mixture, A and T_c are the means of the components' values, weighted by mole
    fraction. Above 0.9 T_c it issues a RangeWarning, and above T_c it raises an InputError. The
    arguments are all in SI units, so a molar mass above 1 kg/mol issues a RangeWarning too.

    Parameters
    ----------
    temperature
        T, in K.
    boiling_point
        The normal boiling point T_b, in K. For a mixture, give a list with each component's.
    critical_temperature
        T_c, in K, or a list with each component's.
    molar_mass
        M, in kg/mol, or a list with each component's.
    measured_viscosity
        One or more measured viscosities, in Pa s.
    measured_at
        The temperatures at which they were measured, in K.
    mole_fractions
        For a mixture, each component's mole fraction. They must add up to 1.

    References
    ----------
    Latini, Marcotullio, Pierpaoli and Ponticiello (1988), equations 4, 6 and 7.

    Examples
    --------
    The paper's own example, R40:

    >>> import viscometer as vm
    >>> viscosity = vm.correlations.latini_from_point(
    ...     313.15, boiling_point=248.93, critical_temperature=416.23, molar_mass=0.050488,
    ...     measured_viscosity=0.221e-3, measured_at=273.15,
    ... )
    >>> print(f"{1e3 * viscosity:.4f} mPa s")
    0.1607 mPa s
    """
    t = as_positive(temperature, "temperature")
    critical = as_positive(critical_temperature, "critical temperature")
    fractions = as_positive(mole_fractions, "mole fraction")
    if fractions.size != critical.size or abs(fractions.sum() - 1) > 1e-6:
        raise InputError(
            "the mole fractions do not suit the components.",
            "Give a mole fraction for each component, and let them add up to 1.",
        )

    boiling = as_positive(boiling_point, "boiling point")
    mass = as_positive(molar_mass, "molar mass")
    check_range("latini", "molar mass", mass, (0.0, _HIGHEST_MOLAR_MASS), "kg/mol")

    a = predicted_a(boiling, critical, mass, fractions)
    mixed = float(np.sum(fractions * critical))

    known_at = as_positive(measured_at, "temperature of the measured point")
    for each in (t, known_at):
        check_range("latini", "temperature", each, (0.0, _HIGHEST_REDUCED_TEMPERATURE * mixed), "K")

    b = b_from_points(a, mixed, known_at, as_positive(measured_viscosity, "measured viscosity"))
    return _checked(t, mixed, a, b)


def fluidity(temperature: Plain, critical_temperature: float, a: float, b: float) -> Plain:
    """Equation 4: 1/μ = A / (C − T/T_c) − B."""
    return a / (C - temperature / critical_temperature) - b


def predicted_a(
    boiling: Plain, critical: Plain, molar_mass: Plain, fractions: Plain = 1.0
) -> float:
    """Equations 6 and 7: the mole-fraction mean of 10.02 T_b^1.2342 / (T_c^0.8927 M^0.4051)."""
    each = 10.02 * boiling**1.2342 / (critical**0.8927 * (molar_mass * 1e3) ** 0.4051)

    return float(np.sum(fractions * each))


def b_from_points(a: float, critical: float, temperature: Plain, viscosity: Plain) -> float:
    return float(np.mean(fluidity(temperature, critical, a, 0.0) - CENTIPOISE / viscosity))


def constants_of_parts(parts: dict[str, float]) -> Sequence[Array]:
    """List the boiling points, critical temperatures, molar masses and mole fractions."""
    liquids = [constants_of(name, LIQUIDS, "latini") for name in parts]
    rows = [(each.boiling_point, each.critical_temperature, each.molar_mass) for each in liquids]

    return [*np.array(rows).T, np.array(list(parts.values()))]


def require_liquid(temperature: Array, critical: float) -> None:
    if np.any(temperature > critical):
        raise InputError(
            f"the model latini is for liquids, and {np.max(temperature):g} K is above the "
            f"critical temperature, {critical:g} K.",
            "Check the temperature.",
        )


def _checked(temperature: Array, critical: float, a: float, b: float) -> Array:
    require_liquid(temperature, critical)

    return as_viscosity("latini", CENTIPOISE / fluidity(temperature, critical, a, b), temperature)


# How a liquid's viscosity depends on temperature: the equations of Walther and of Vogel.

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
    """Give the left side of Walther's equation, log₁₀ log₁₀ Z, or NaN where it has no value."""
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
