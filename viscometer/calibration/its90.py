"""Thermocouple emf against temperature on ITS-90, in V and K."""

from functools import cache

import numpy as np

from viscometer.fluids.liquids import ICE_POINT
from viscometer.problems import InputError, choices
from viscometer.uncertainty import dual
from viscometer.uncertainty.dual import Array, Number, Plain, polynomial, positive_root, value_of

# The ITS-90 thermocouple reference functions (NIST Monograph 175, Burns et al. 1993).

# For each type, two pieces: from °C, to °C, and the coefficients of mV against °C.
PIECES: dict[str, tuple[tuple[float, float, tuple[float, ...]], ...]] = {
    "T": (
        (-270.0, 0.0, (
            0.0, 0.038748106364, 4.4194434347e-05, 1.1844323105e-07,
            2.0032973554e-08, 9.0138019559e-10, 2.2651156593e-11, 3.6071154205e-13,
            3.8493939883e-15, 2.8213521925e-17, 1.4251594779e-19, 4.8768662286e-22,
            1.079553927e-24, 1.3945027062e-27, 7.9795153927e-31,
        )),
        (0.0, 400.0, (
            0.0, 0.038748106364, 3.329222788e-05, 2.0618243404e-07,
            -2.1882256846e-09, 1.0996880928e-11, -3.0815758772e-14, 4.547913529e-17,
            -2.7512901673e-20,
        )),
    ),
    "K": (
        (-270.0, 0.0, (
            0.0, 0.039450128025, 2.3622373598e-05, -3.2858906784e-07,
            -4.9904828777e-09, -6.7509059173e-11, -5.7410327428e-13, -3.1088872894e-15,
            -1.0451609365e-17, -1.9889266878e-20, -1.6322697486e-23,
        )),
        (0.0, 1372.0, (
            -0.017600413686, 0.038921204975, 1.8558770032e-05, -9.9457592874e-08,
            3.1840945719e-10, -5.6072844889e-13, 5.6075059059e-16, -3.2020720003e-19,
            9.7151147152e-23, -1.2104721275e-26,
        )),
    ),
    "J": (
        (-210.0, 760.0, (
            0.0, 0.050381187815, 3.047583693e-05, -8.568106572e-08,
            1.3228195295e-10, -1.7052958337e-13, 2.0948090697e-16, -1.2538395336e-19,
            1.5631725697e-23,
        )),
        (760.0, 1200.0, (
            296.45625681, -1.4976127786, 0.0031787103924, -3.1847686701e-06,
            1.5720819004e-09, -3.0691369056e-13,
        )),
    ),
    "E": (
        (-270.0, 0.0, (
            0.0, 0.058665508708, 4.5410977124e-05, -7.7998048686e-07,
            -2.5800160843e-08, -5.9452583057e-10, -9.3214058667e-12, -1.0287605534e-13,
            -8.0370123621e-16, -4.3979497391e-18, -1.6414776355e-20, -3.9673619516e-23,
            -5.5827328721e-26, -3.4657842013e-29,
        )),
        (0.0, 1000.0, (
            0.0, 0.05866550871, 4.5032275582e-05, 2.8908407212e-08,
            -3.3056896652e-10, 6.502440327e-13, -1.9197495504e-16, -1.2536600497e-18,
            2.1489217569e-21, -1.4388041782e-24, 3.5960899481e-28,
        )),
    ),
    "N": (
        (-270.0, 0.0, (
            0.0, 0.026159105962, 1.0957484228e-05, -9.3841111554e-08,
            -4.6412039759e-11, -2.6303357716e-12, -2.2653438003e-14, -7.6089300791e-17,
            -9.3419667835e-20,
        )),
        (0.0, 1300.0, (
            0.0, 0.025929394601, 1.571014188e-05, 4.3825627237e-08,
            -2.5261169794e-10, 6.4311819339e-13, -1.0063471519e-15, 9.9745338992e-19,
            -6.0863245607e-22, 2.0849229339e-25, -3.0682196151e-29,
        )),
    ),
}  # fmt: skip

# Above 0 °C, type K adds a₀ exp(a₁ (t − a₂)²).
TYPE_K_BUMP = (0.1185976, -1.183432e-4, 126.9686)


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
