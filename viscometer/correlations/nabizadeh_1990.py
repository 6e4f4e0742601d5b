"""Nabizadeh and Mayinger (1990): dense gaseous R123, R134a and R142b."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from viscometer.correlations.kinetic import kestin
from viscometer.correlations.ranges import as_positive, as_viscosity, check_range, constants_of
from viscometer.fluids.gas import ATMOSPHERE, require_gas
from viscometer.uncertainty.dual import Array

INVERSION = 0.78  # the T/T_c at which the effect of pressure changes sign (equation 2)


@dataclass(frozen=True)
class Constants:
    """Tables 4 and 5 as printed, in SI units."""

    molar_mass: float
    sigma: float
    epsilon_over_k: float
    critical_temperature: float
    critical_pressure: float
    critical_density: float
    z_c: float
    xi: float
    highest_temperature: float


FLUIDS = {
    "R123": Constants(0.1529, 0.5909e-9, 275.16, 456.94, 3.674e6, 550.00, 0.2689, 35816, 424.5),
    "R134a": Constants(0.1020, 0.5067e-9, 277.74, 374.10, 4.056e6, 515.00, 0.2597, 39721, 424.5),
    "R142b": Constants(0.1005, 0.5362e-9, 278.20, 410.20, 4.124e6, 435.05, 0.2793, 40189, 373.0),
}
_LOWEST_TEMPERATURE = 302.8  # the limits are those of the measurements


def nabizadeh(fluid: str, temperature: ArrayLike, density: ArrayLike) -> Array:
    """Viscosity of gaseous R123, R134a or R142b at any density up to 300 kg/m³, in Pa s.

        η = η₀ + Δη
        Δη ξ z_c = T_r^−2.2 [ln(1.65 + ρ_r^0.8)]^1.6 [exp((1 − 0.78/T_r) ρ_r) − 1]
        T_r = T / T_c,  ρ_r = (ρ − ρ₀) / ρ_c, but not below zero

    η₀ is the value of `kestin`, and ρ₀ is the density at T and one atmosphere. The fluid's other
    constants are those of the paper's tables 4 and 5. It issues a RangeWarning above 300 kg/m³,
    and outside 302.8 to 424.5 K. For R142b the upper limit is 373 K.

    Parameters
    ----------
    fluid
        "R123", "R134a" or "R142b".
    temperature
        T, in K.
    density
        ρ, in kg/m³.

    References
    ----------
    Nabizadeh and Mayinger (1990), equations 3 to 9.

    Examples
    --------
    The paper measured 16.145 µPa s in this state, which is 0.9 % less.

    >>> import viscometer as vm
    >>> print(f"{1e6 * vm.correlations.nabizadeh('R134a', 368.85, 85.249):.1f} µPa s")
    16.3 µPa s
    """
    c = constants_of(fluid, FLUIDS, "nabizadeh")
    t, rho = as_positive(temperature, "temperature"), as_positive(density, "density", True)
    check_range("nabizadeh", "temperature", t, (_LOWEST_TEMPERATURE, c.highest_temperature), "K")
    check_range("nabizadeh", "density", rho, (0.0, 300.0), "kg/m³")

    t_r = t / c.critical_temperature
    rho_r = np.maximum(rho - require_gas(fluid).density(t, ATMOSPHERE), 0) / c.critical_density

    reduced = t_r**-2.2 * np.log(1.65 + rho_r**0.8) ** 1.6 * np.expm1((1 - INVERSION / t_r) * rho_r)
    dilute = kestin(t, c.molar_mass, c.sigma, c.epsilon_over_k)

    return as_viscosity("nabizadeh", dilute + reduced / (c.xi * c.z_c), t)


def reducing_factors(c: Constants) -> tuple[float, float]:
    """ξ and z_c by equation 8, with the paper's R and Avogadro's number, per kmol."""
    gas_constant, avogadro, molar_mass = 8314.0, 6.023e26, c.molar_mass * 1e3
    thermal = gas_constant * c.critical_temperature

    denominator = molar_mass**0.5 * c.critical_pressure ** (2 / 3)
    xi = thermal ** (1 / 6) * avogadro ** (1 / 3) / denominator
    return xi, c.critical_pressure * molar_mass / (c.critical_density * thermal)
