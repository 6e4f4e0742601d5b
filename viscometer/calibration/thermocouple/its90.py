"""Thermocouple emf against temperature on ITS-90, in V and K."""

from functools import cache

import numpy as np

from viscometer.calibration.thermocouple.its90_coefficients import PIECES, TYPE_K_BUMP
from viscometer.fluids.liquids import ICE_POINT
from viscometer.problems import InputError, choices
from viscometer.uncertainty import dual
from viscometer.uncertainty.dual import Array, Number, Plain, polynomial, value_of
from viscometer.uncertainty.roots import positive_root

TYPES = tuple(PIECES)

# The printed tables are rounded to 1 µV, so their end entries can lie just past the function's.
_TABLE_ROUNDING = 0.5e-6


def emf_from_temperature(
    temperature: Number, type: str, cold_junction: Number = ICE_POINT
) -> Number:
    """The emf of a thermocouple, in V.

        E = E_ref(T) − E_ref(T_cold)

    E_ref is the type's reference function on ITS-90. Its range is −270 to 400 °C for type T, −270
    to 1372 °C for K, −210 to 1200 °C for J, −270 to 1000 °C for E, and −270 to 1300 °C for N.
    Outside it, an InputError is raised.

    Parameters
    ----------
    temperature
        The temperature T of the measuring junction, in K.
    type
        "T", "K", "J", "E" or "N".
    cold_junction
        The temperature T_cold of the other junction, in K. The default is 0 °C.

    References
    ----------
    NIST Monograph 175 (Burns et al. 1993).

    Examples
    --------
    >>> import viscometer as vm
    >>> print(f"{1e3 * vm.calibration.emf_from_temperature(373.15, 'T'):.3f} mV")
    4.279 mV
    """
    low, high = temperature_range(type)
    for junction in (temperature, cold_junction):
        _require_within(value_of(junction), low - 1e-9, high + 1e-9, "K", type)

    return reference_emf(temperature, type) - reference_emf(cold_junction, type)


def temperature_from_emf(emf: Number, type: str, cold_junction: Number = ICE_POINT) -> Number:
    """The temperature T that a thermocouple measures, in K.

        E_ref(T) = E + E_ref(T_cold)

    E_ref is the type's reference function on ITS-90, which is solved for T. Outside the range
    that `emf_from_temperature` lists, an InputError is raised.

    Parameters
    ----------
    emf
        The thermocouple's emf E, in V.
    type
        "T", "K", "J", "E" or "N".
    cold_junction
        The temperature T_cold of the other junction, in K. The default is 0 °C.

    References
    ----------
    NIST Monograph 175 (Burns et al. 1993).

    Examples
    --------
    >>> import viscometer as vm
    >>> print(f"{vm.calibration.temperature_from_emf(4.279e-3, 'T') - 273.15:.1f} °C")
    100.0 °C
    """
    total = emf + emf_from_temperature(cold_junction, type)
    _require_within(value_of(total), *emf_range(type), "V", type)

    return reference_temperature(total, type)


def temperature_range(type: str) -> tuple[float, float]:
    if type not in PIECES:
        raise InputError(f"unknown thermocouple type '{type}'.", choices(type, TYPES))

    return PIECES[type][0][0] + ICE_POINT, PIECES[type][-1][1] + ICE_POINT


def emf_range(type: str) -> tuple[float, float]:
    emfs, _ = _table(type)

    return emfs[0] - _TABLE_ROUNDING, emfs[-1] + _TABLE_ROUNDING


def reference_emf(temperature: Number, type: str) -> Number:
    """The reference function, for a cold junction at 0 °C. It does not check its range."""
    celsius = temperature - ICE_POINT
    (_, joint, below), (_, _, above) = PIECES[type]
    is_below = value_of(celsius) <= joint

    def upper_piece() -> Number:
        millivolts = polynomial(celsius, above)
        if type != "K":
            return millivolts

        height, sharpness, centre = TYPE_K_BUMP
        return millivolts + height * dual.exp(sharpness * (celsius - centre) ** 2)

    if np.all(is_below):
        return 1e-3 * polynomial(celsius, below)
    if not np.any(is_below):
        return 1e-3 * upper_piece()

    return 1e-3 * dual.where(is_below, polynomial(celsius, below), upper_piece())


def reference_temperature(emf: Number, type: str) -> Number:
    """The reference function inverted; NaN outside the table.

    NIST's inverse polynomials would be up to 0.04 K off.
    """
    emfs, temperatures = _table(type)
    low, high = emf_range(type)

    plain = value_of(emf)
    inside = np.where((plain >= low) & (plain <= high), np.clip(plain, emfs[0], emfs[-1]), np.nan)

    return positive_root(
        lambda temperature, wanted: reference_emf(temperature, type) - wanted,
        _looked_up(inside, emfs, temperatures),
        emf + (inside - plain),
    )


@cache
def _table(type: str) -> tuple[Array, Array]:
    """Tabulate starting values so close that one Newton step settles nearly every root."""
    temperatures = np.linspace(*temperature_range(type), 16_000)

    return dual.column(reference_emf(temperatures, type)), temperatures


def _looked_up(wanted: Array, emfs: Array, temperatures: Array) -> Array:
    """Interpolate in rising order, in which numpy finds the values several times sooner."""
    flat = wanted.ravel()
    order, found = np.argsort(flat), np.empty(flat.size)
    found[order] = np.interp(flat[order], emfs, temperatures)

    return found.reshape(wanted.shape)


def _require_within(given: Plain, low: float, high: float, unit: str, type: str) -> None:
    values = np.ravel(given)
    outside = values[~((values >= low) & (values <= high))]

    if outside.size:
        raise InputError(
            f"{outside[0]:g} {unit} is outside the type {type} table, which runs from {low:g} to "
            f"{high:g} {unit}.",
            "Check the value and its unit.",
        )
