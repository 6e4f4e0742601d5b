"""Latini, Marcotullio, Pierpaoli and Ponticiello (1988): saturated liquid refrigerants.

A and B are in 1/cP here, as in the paper.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from viscometer.correlations.latini_tables import LIQUIDS, MIXTURES
from viscometer.correlations.ranges import as_positive, as_viscosity, check_range, constants_of
from viscometer.problems import InputError, Option
from viscometer.uncertainty.dual import Array, Plain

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
