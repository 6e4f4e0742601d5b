"""The published models for refrigerant vapours, paper by paper."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from viscometer.correlations import friction_coefficients
from viscometer.correlations.kinetic import kestin
from viscometer.correlations.ranges import as_positive, as_viscosity, check_range, constants_of
from viscometer.fluids.gas import ATMOSPHERE, Gas, require_gas
from viscometer.fluids.liquids import State, at_density
from viscometer.problems import InputError
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array, Number, polynomial, sqrt

# Asrani (1969), chapter 7: the recommendations for at about one atmosphere.

UNIT = 1e-5  # the thesis's 1e-4 P, in Pa s

# Coefficients from the constant term up, and the range in K. The R-500 quartic is refitted to
# table 3, because its printed coefficients are rounded too far.
ASRANI_FLUIDS = {
    "R13": ((5.5777e-1, 1.05245e-3, 6.43206e-6), (219.0, 361.0)),
    "R500": (
        (-30.725288603, 0.40689924463, -0.0019719007275, 4.2717092997e-06, -3.4554489876e-09),
        (244.0, 361.0),
    ),
}

# R-13 by collision theory, as printed
TABLE_4 = {
    200: 0.9767, 210: 1.0251, 220: 1.0752, 230: 1.1234, 240: 1.1710, 250: 1.2194,
    260: 1.2660, 270: 1.3138, 280: 1.3630, 290: 1.4136, 300: 1.4640, 310: 1.5098,
    320: 1.5566, 330: 1.6044, 340: 1.6532, 350: 1.7015, 360: 1.7458, 370: 1.7908,
    380: 1.8365, 390: 1.8830, 400: 1.9287, 450: 2.1455, 500: 2.3530, 550: 2.6609,
    600: 2.7410, 650: 2.9239, 700: 3.1001, 750: 3.2703, 800: 3.4353, 850: 3.5954,
    900: 3.7510, 950: 3.9024, 1000: 4.0496, 1050: 4.1880, 1100: 4.3265, 1150: 4.4655,
    1200: 4.6049, 1250: 4.7425, 1300: 4.8994, 1350: 4.9962, 1400: 5.1230, 1450: 5.2500,
    1500: 5.3752, 1550: 5.4935, 1600: 5.6117, 1650: 5.7298,
}  # fmt: skip
MISPRINTED = (550, 1300)


def asrani(fluid: str, temperature: ArrayLike) -> Array:
    """Viscosity of gaseous R13 or R500 at about one atmosphere, in Pa s.

    With η in units of 1e-5 Pa s, from 219 to 361 K for R13 and from 244 to 361 K for R500:

        R13:   η = 0.55777 + 1.05245e-3 T + 6.43206e-6 T²
        R500:  η = −30.725288603 + 0.40689924463 T − 1.9719007275e-3 T²
                   + 4.2717092997e-6 T³ − 3.4554489876e-9 T⁴

    Outside these ranges it issues a RangeWarning. R13 then follows table 4, the thesis's own
    extrapolation from 200 to 1650 K, without its two misprinted rows. The table and the quadratic
    differ by 1.5 % at 361 K.

    Parameters
    ----------
    fluid
        "R13" or "R500".
    temperature
        T, in K.

    References
    ----------
    Asrani (1969), chapter 7. The quartic is fitted anew to table 3, because its printed
    coefficients are rounded too far.

    Examples
    --------
    >>> import viscometer as vm
    >>> print(f"{1e6 * vm.correlations.asrani('R13', 300.0):.2f} µPa s")
    14.52 µPa s
    """
    entry = constants_of(fluid, ASRANI_FLUIDS, "asrani")
    coefficients, (low, high) = entry
    t = as_positive(temperature, "temperature")
    check_range("asrani", "temperature", t, (low, high), "K")

    viscosity = polynomial(t, coefficients)
    if entry is ASRANI_FLUIDS["R13"]:
        check_range("asrani (table 4)", "temperature", t, (min(TABLE_4), max(TABLE_4)), "K")
        viscosity = np.where((t < low) | (t > high), _from_table_4(t), viscosity)[()]

    return as_viscosity("asrani", UNIT * viscosity, t)


def covers(fluid: str, temperature: Array, pressure: Array) -> bool:
    """Tell whether the thesis fits this fluid at all of these temperatures and pressures."""
    if fluid not in ASRANI_FLUIDS:
        return False

    _, (low, high) = ASRANI_FLUIDS[fluid]
    return bool(low <= temperature.min() and temperature.max() <= high and pressure.max() < 2e5)


def _from_table_4(temperature: Array) -> Array:
    """Interpolate by a power law between rows, and extend the outermost ones past the ends."""
    x, y = np.log([row for row in TABLE_4.items() if row[0] not in MISPRINTED]).T
    above = np.clip(np.searchsorted(x, np.log(temperature)), 1, len(x) - 1)
    exponent = (y[above] - y[above - 1]) / (x[above] - x[above - 1])

    return np.asarray(np.exp(y[above] + exponent * (np.log(temperature) - x[above])))


# Nabizadeh and Mayinger (1990): dense gaseous R123, R134a and R142b.

INVERSION = 0.78  # the T/T_c at which the effect of pressure changes sign (equation 2)


@dataclass(frozen=True)
class NabizadehConstants:
    """The constants of one fluid in the paper's tables 4 and 5, as printed but in SI units."""

    molar_mass: float
    sigma: float
    epsilon_over_k: float
    critical_temperature: float
    critical_pressure: float
    critical_density: float
    z_c: float
    xi: float
    highest_temperature: float


NABIZADEH_FLUIDS = {
    "R123": NabizadehConstants(
        0.1529, 0.5909e-9, 275.16, 456.94, 3.674e6, 550.00, 0.2689, 35816, 424.5
    ),
    "R134a": NabizadehConstants(
        0.1020, 0.5067e-9, 277.74, 374.10, 4.056e6, 515.00, 0.2597, 39721, 424.5
    ),
    "R142b": NabizadehConstants(
        0.1005, 0.5362e-9, 278.20, 410.20, 4.124e6, 435.05, 0.2793, 40189, 373.0
    ),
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
    c = constants_of(fluid, NABIZADEH_FLUIDS, "nabizadeh")
    t, rho = as_positive(temperature, "temperature"), as_positive(density, "density", True)
    check_range("nabizadeh", "temperature", t, (_LOWEST_TEMPERATURE, c.highest_temperature), "K")
    check_range("nabizadeh", "density", rho, (0.0, 300.0), "kg/m³")

    t_r = t / c.critical_temperature
    rho_r = np.maximum(rho - require_gas(fluid).density(t, ATMOSPHERE), 0) / c.critical_density

    reduced = t_r**-2.2 * np.log(1.65 + rho_r**0.8) ** 1.6 * np.expm1((1 - INVERSION / t_r) * rho_r)
    dilute = kestin(t, c.molar_mass, c.sigma, c.epsilon_over_k)

    return as_viscosity("nabizadeh", dilute + reduced / (c.xi * c.z_c), t)


def reducing_factors(c: NabizadehConstants) -> tuple[float, float]:
    """ξ and z_c by equation 8, with the paper's R and Avogadro's number, per kmol."""
    gas_constant, avogadro, molar_mass = 8314.0, 6.023e26, c.molar_mass * 1e3
    thermal = gas_constant * c.critical_temperature

    denominator = molar_mass**0.5 * c.critical_pressure ** (2 / 3)
    xi = thermal ** (1 / 6) * avogadro ** (1 / 3) / denominator
    return xi, c.critical_pressure * molar_mass / (c.critical_density * thermal)


# Srichand and Tirunarayanan (1969): the excess viscosity of R12 and R22 vapours.

SRICHAND_HIGHEST_PRESSURE = 1.86e6  # of Makita's measurements, on which the paper rests

_MICROPOISE, _CENTIPOISE, _G_PER_CM3 = 1e-7, 1e-3, 1e3

# B₀ and C₀ in µP (table 3); B and C in cP, for densities in g/cm³ (table 2)
SRICHAND_FLUIDS = {"R12": (10.57, 59.77, 0.0252, 0.2358), "R22": (13.25, 102.65, 0.0218, 0.4376)}


def srichand(fluid: str, temperature: ArrayLike, density: ArrayLike) -> Array:
    """Viscosity of R12 or R22 vapour, in Pa s.

        μ = B₀ √T − C₀ + B ρ + C ρ²

    B₀ and C₀ are those of the paper's table 3, and B and C those of its table 2. It issues a
    RangeWarning outside 25 to 200 °C, and above 1.86 MPa.

    Parameters
    ----------
    fluid
        "R12" or "R22".
    temperature
        T, in K.
    density
        ρ, in kg/m³.

    References
    ----------
    Srichand and Tirunarayanan (1969), equations 2 and 6. The latter misprints B₀ √T as B₀/√T.

    Examples
    --------
    >>> import viscometer as vm
    >>> print(f"{1e6 * vm.correlations.srichand('R12', 373.15, 50.0):.2f} µPa s")
    16.29 µPa s
    """
    b0, c0, b, c = constants_of(fluid, SRICHAND_FLUIDS, "srichand")
    t, rho = as_positive(temperature, "temperature"), as_positive(density, "density", True)

    check_range("srichand", "temperature", t, (298.15, 473.15), "K")
    megapascals = np.asarray(require_gas(fluid).pressure(t, rho)) / 1e6
    check_range("srichand", "pressure", megapascals, (0.0, SRICHAND_HIGHEST_PRESSURE / 1e6), "MPa")

    dilute = b0 * _MICROPOISE, c0 * _MICROPOISE
    excess = b * _CENTIPOISE / _G_PER_CM3, c * _CENTIPOISE / _G_PER_CM3**2
    return as_viscosity("srichand", excess_model(t, rho, *dilute, *excess), t)


def excess_model(
    temperature: Number, density: Number, b0: float, c0: float, b: float, c: float
) -> Number:
    """μ = B₀ √T − C₀ + B ρ + C ρ². The paper's equation 6 misprints the first term as B₀/√T."""
    return b0 * sqrt(temperature) - c0 + b * density + c * density**2


# Wang, Wu and Liu (2007): the friction theory for five HFCs.
#
# The dilute term is the paper's. The friction coefficients are this project's, fitted to
# CoolProp's reference correlations by `scripts/fit_friction.py`: the paper's were not at hand.

# Table 1: d₁ and d₂ in mPa s, and the range in K
WANG_FLUIDS = {
    "R125": (-2.29889e-3, 5.02409e-4, (225.0, 500.0)),
    "R152a": (-2.32163e-3, 4.42365e-4, (249.0, 500.0)),
    "R134a": (-2.29209e-3, 4.7842e-4, (247.0, 450.0)),
    "R32": (-2.52943e-3, 5.18484e-4, (221.0, 430.0)),
    "R143a": (-2.13391e-3, 4.47033e-4, (226.0, 500.0)),
}
COEFFICIENTS = tuple(f"{letter}{order}" for letter in "abcABC" for order in range(3))

# Where the friction coefficients were fitted, in K and Pa
TEMPERATURES = (240.0, 420.0)
WANG_HIGHEST_PRESSURE = 30e6


def wang_dilute(fluid: str, temperature: ArrayLike) -> Array:
    """Viscosity of one of five HFC refrigerants as a dilute gas, in Pa s.

        η₀ = d₁ T^(1/4) + d₂ T^(2/3)

    d₁ and d₂ are those of the paper's table 1. It issues a RangeWarning outside the fluid's range.

    Parameters
    ----------
    fluid
        "R125" (225 to 500 K), "R152a" (249 to 500 K), "R134a" (247 to 450 K), "R32" (221 to 430 K)
        or "R143a" (226 to 500 K).
    temperature
        T, in K.

    References
    ----------
    Wang, Wu and Liu (2007), equation 2.

    Examples
    --------
    >>> import viscometer as vm
    >>> print(f"{1e6 * vm.correlations.wang_dilute('R134a', 300.0):.3f} µPa s")
    11.901 µPa s
    """
    d1, d2, limits = constants_of(fluid, WANG_FLUIDS, "wang")
    t = as_positive(temperature, "temperature")
    check_range("wang (dilute term)", "temperature", t, limits, "K")

    return as_viscosity("wang", 1e-3 * (dilute_terms(t) @ np.array([d1, d2])), t)


def wang(fluid: str, temperature: ArrayLike, density: ArrayLike) -> Array:
    """Viscosity of an HFC refrigerant, as a gas or a liquid, by the friction theory, in Pa s.

        η = η₀ + Σ [κ₁ Γ x + κ₂ Γ³ x²]
        κ = k₀ + k₁ (exp(Γ) − 1) + k₂ (exp(Γ²) − 1),  Γ = T_c / T

    η₀ is the value of `wang_dilute`. The sum runs over three parts x of the pressure, each divided
    by the critical pressure: p − p_r, p_r − p_ideal and p_ideal, with p_r = T (∂p/∂T) at constant
    density. Each of the six κ has three coefficients of its own. It issues a RangeWarning outside
    240 to 420 K, outside the range of `wang_dilute`, and above 30 MPa.

    Parameters
    ----------
    fluid
        "R125", "R152a", "R134a", "R32" or "R143a".
    temperature
        T, in K.
    density
        ρ, in kg/m³.

    References
    ----------
    Wang, Wu and Liu (2007), equations 1 to 12. The paper's 18 coefficients were not at hand, so
    these are this project's own, fitted to CoolProp's reference correlations.

    Examples
    --------
    The reference correlation gives 13.94 µPa s in this state, which is at about 1 MPa.

    >>> import viscometer as vm
    >>> print(f"{1e6 * vm.correlations.wang('R134a', 350.0, 39.0):.1f} µPa s")
    13.9 µPa s
    """
    coefficients = constants_of(fluid, friction_coefficients.FLUIDS, "wang")
    t, rho = np.broadcast_arrays(
        as_positive(temperature, "temperature"), as_positive(density, "density", True)
    )

    gas = require_gas(fluid)
    states = [at_density(gas, a, max(b, 1e-9)) for a, b in zip(t.flat, rho.flat, strict=True)]
    pressures = np.array([state.pressure for state in states])

    check_range("wang", "temperature", t, TEMPERATURES, "K")
    check_range(
        "wang", "pressure", pressures / 1e6, (0.0, WANG_HIGHEST_PRESSURE / 1e6 + 1e-6), "MPa"
    )

    friction = (friction_terms(gas, states) @ np.array(coefficients)).reshape(t.shape)
    return as_viscosity("wang", wang_dilute(fluid, t) + friction, t)


def dilute_terms(temperature: Array) -> Array:
    return np.stack([temperature**0.25, temperature ** (2 / 3)], axis=-1)


def friction_terms(gas: Gas, states: Sequence[State]) -> Array:
    """Give the factor of each of `COEFFICIENTS` in equations 3 to 12, with a row for each state.

    The definitions are the general friction theory's: Γ = T_c/T, p_r = T (∂p/∂T)_ρ and
    p_a = p − p_r. The c₂Γ of equation 9 is read as c₂φ₂, like its five siblings.
    """
    rows = [(s.temperature, s.pressure, s.thermal_pressure, s.ideal_pressure) for s in states]
    temperature, pressure, repulsive, ideal = np.array(rows).reshape(-1, 4).T

    gamma = gas.critical_temperature / temperature
    phis = (1.0, np.expm1(gamma), np.expm1(gamma**2))
    parts = np.array([pressure - repulsive, repulsive - ideal, ideal]) / gas.critical_pressure

    linear = [part * gamma * phi for part in parts for phi in phis]
    quadratic = [part**2 * gamma**3 * phi for part in parts for phi in phis]
    return np.column_stack([*linear, *quadratic])


# Measured isotherms of viscosity against density: their zero-density values and first slopes.

_GAP = 2.0  # K between neighbouring temperatures that starts a new isotherm
_LOW_DENSITY = 40.0  # kg/m³: under a tenth of a refrigerant's critical density


@dataclass(frozen=True, eq=False)
class Isotherm:
    """The measured points at one temperature, with their fit against density.

    `gain` turns the viscosities of `rows` into μ₀, b and c of μ₀ + b ρ + c ρ².
    """

    rows: Array
    temperature: float
    gain: Array


def find_isotherms(temperature: Array, density: Array) -> list[Isotherm]:
    """Find those that can be carried to zero density: three densities span a factor of two."""
    order = np.argsort(temperature)
    isotherms = []

    for rows in np.split(order, np.flatnonzero(np.diff(temperature[order]) > _GAP) + 1):
        rho = density[rows]
        if len(np.unique(rho)) >= 3 and rho.max() >= 2 * rho.min():
            scale = rho.max() ** np.arange(3)
            gain = np.linalg.pinv(np.vander(rho, 3, increasing=True) / scale) / scale[:, None]
            isotherms.append(Isotherm(rows, float(temperature[rows].mean()), gain))

    if len(isotherms) < 2:
        raise InputError(
            f"two isotherms or more are needed, and there are {len(isotherms)}.",
            "Each needs three densities or more, the highest at least twice the lowest.",
        )
    return isotherms


def inversion_temperature(
    temperature: ArrayLike, density: ArrayLike, viscosity: ArrayLike
) -> Estimate:
    """The temperature at which a gas's viscosity starts to rise with its density, in K.

    The points are sorted into isotherms, and each isotherm's slope at low density is found. A
    weighted straight line in 1/T is fitted to the slopes, and passes through zero at the result:

        dη/dρ = a + b / T,  T_inversion = −b / a

    The result is an `Estimate`, with `value` and `u`. It needs two isotherms or more, over 2 K
    apart. Each needs three densities or more, the highest at least twice the lowest. If the
    result lies beyond the isotherms, a RangeWarning is issued.

    Parameters
    ----------
    temperature
        Each point's T, in K.
    density
        Each point's ρ, in kg/m³.
    viscosity
        Each point's η, in Pa s.

    References
    ----------
    Nabizadeh and Mayinger (1990), equation 2. The slopes have this form in their equation 7.

    Examples
    --------
    These points are made so that the slope is zero at 320 K.

    >>> import numpy as np
    >>> import viscometer as vm
    >>> t, rho = np.repeat([300.0, 330.0, 380.0], 4), np.tile([5.0, 10.0, 20.0, 40.0], 3)
    >>> eta = 4e-8 * t + 3e-8 * (1 - 320 / t) * rho
    >>> round(vm.correlations.inversion_temperature(t, rho, eta).value)
    320
    """
    t, eta = as_positive(temperature, "temperature"), as_positive(viscosity, "viscosity")
    rho = as_positive(density, "density", may_be_zero=True)
    isotherms = find_isotherms(t, rho)

    nominal = np.array([each.temperature for each in isotherms])
    slopes, u, dof = _first_slopes(isotherms, t, rho, eta)

    design = np.column_stack([np.ones(len(nominal)), 1 / nominal]) / u[:, None]
    gain = np.linalg.pinv(design)
    a, b = gain @ (slopes / u)
    misfit = np.sum((design @ (a, b) - slopes / u) ** 2) / max(len(nominal) - 2, 1)

    if not a > 0 > b:
        raise InputError(
            "the isotherms' first slopes do not rise through zero with temperature, so they show "
            "no inversion.",
            "Add colder isotherms.",
        )

    check_range("inversion", "temperature", np.asarray(-b / a), (nominal.min(), nominal.max()), "K")
    spread = np.linalg.norm(np.array([b / a**2, -1 / a]) @ gain) * np.sqrt(max(misfit, 1.0))

    return Estimate(float(-b / a), float(spread), len(nominal) - 2 if misfit > 1 else dof)


def _first_slopes(
    isotherms: list[Isotherm], temperature: Array, density: Array, viscosity: Array
) -> tuple[Array, Array, int]:
    """Find each isotherm's slope, its uncertainty from the pooled scatter, and the pool's dof."""
    nominal = [each.temperature for each in isotherms]
    dilute = [each.gain[0] @ viscosity[each.rows] for each in isotherms]
    per_kelvin = np.gradient(dilute, nominal)

    fits = []
    for each, rate in zip(isotherms, per_kelvin, strict=True):
        # A tenth of a kelvin within an isotherm is as large as the effect that is sought.
        levelled = viscosity[each.rows] - rate * (temperature[each.rows] - each.temperature)
        fits.append(_first_slope(density[each.rows], levelled))

    slopes, leverages, squares, dofs = np.array(fits).T
    scatter = max(np.sqrt(squares.sum() / dofs.sum()), 1e-12 * viscosity.max())

    return slopes, scatter * leverages, int(dofs.sum())


def _first_slope(density: Array, viscosity: Array) -> tuple[float, float, float, int]:
    """Find the slope, its uncertainty for a scatter of 1, the squared residuals, and their dof.

    A straight line is fitted to the low densities. A quadratic's slope swings widely with
    real scatter, so it is taken only where the curvature is beyond doubt.
    """

    def fit(degree: int, fewest: int) -> tuple[Array, Array, float, int]:
        low = density <= max(_LOW_DENSITY, np.unique(density)[:fewest][-1])
        design = np.vander(density[low], degree + 1, increasing=True)
        gain = np.linalg.pinv(design)

        coefficients = gain @ viscosity[low]
        squares = float(np.sum((viscosity[low] - design @ coefficients) ** 2))
        return coefficients, np.linalg.norm(gain, axis=1), squares, int(low.sum()) - degree - 1

    coefficients, leverages, squares, dof = fit(degree=2, fewest=5)
    if dof < 2 or abs(coefficients[2]) <= 10 * leverages[2] * np.sqrt(squares / dof):
        coefficients, leverages, squares, dof = fit(degree=1, fewest=3)

    return coefficients[1], leverages[1], squares, dof
