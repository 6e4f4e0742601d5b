"""Asrani (1969), chapter 7: the recommendations for R-13 and R-500 at about one atmosphere."""

import numpy as np
from numpy.typing import ArrayLike

from viscometer.correlations.ranges import as_positive, as_viscosity, check_range, constants_of
from viscometer.uncertainty.dual import Array, polynomial

UNIT = 1e-5  # the thesis's 1e-4 P, in Pa s

# Coefficients from the constant term up, and the range in K. The R-500 quartic is refitted to
# table 3, because its printed coefficients are rounded too far.
FLUIDS = {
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
    entry = constants_of(fluid, FLUIDS, "asrani")
    coefficients, (low, high) = entry
    t = as_positive(temperature, "temperature")
    check_range("asrani", "temperature", t, (low, high), "K")

    viscosity = polynomial(t, coefficients)
    if entry is FLUIDS["R13"]:
        check_range("asrani (table 4)", "temperature", t, (min(TABLE_4), max(TABLE_4)), "K")
        viscosity = np.where((t < low) | (t > high), _from_table_4(t), viscosity)[()]

    return as_viscosity("asrani", UNIT * viscosity, t)


def covers(fluid: str, temperature: Array, pressure: Array) -> bool:
    """Whether the thesis fits this fluid at all of these temperatures and pressures."""
    if fluid not in FLUIDS:
        return False

    _, (low, high) = FLUIDS[fluid]
    return bool(low <= temperature.min() and temperature.max() <= high and pressure.max() < 2e5)


def _from_table_4(temperature: Array) -> Array:
    """Interpolate by a power law between rows, and extend the outermost ones past the ends."""
    x, y = np.log([row for row in TABLE_4.items() if row[0] not in MISPRINTED]).T
    above = np.clip(np.searchsorted(x, np.log(temperature)), 1, len(x) - 1)
    exponent = (y[above] - y[above - 1]) / (x[above] - x[above - 1])

    return np.asarray(np.exp(y[above] + exponent * (np.log(temperature) - x[above])))
