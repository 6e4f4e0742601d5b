"""Srichand and Tirunarayanan (1969): the excess viscosity of R12 and R22 vapours."""

import numpy as np
from numpy.typing import ArrayLike

from viscometer.correlations.ranges import as_positive, as_viscosity, check_range, constants_of
from viscometer.fluids.gas import require_gas
from viscometer.uncertainty.dual import Array, Number, sqrt

HIGHEST_PRESSURE = 1.86e6  # of Makita's measurements, on which the paper rests

_MICROPOISE, _CENTIPOISE, _G_PER_CM3 = 1e-7, 1e-3, 1e3

# B₀ and C₀ in µP (table 3); B and C in cP, for densities in g/cm³ (table 2)
FLUIDS = {"R12": (10.57, 59.77, 0.0252, 0.2358), "R22": (13.25, 102.65, 0.0218, 0.4376)}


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
    b0, c0, b, c = constants_of(fluid, FLUIDS, "srichand")
    t, rho = as_positive(temperature, "temperature"), as_positive(density, "density", True)

    check_range("srichand", "temperature", t, (298.15, 473.15), "K")
    megapascals = np.asarray(require_gas(fluid).pressure(t, rho)) / 1e6
    check_range("srichand", "pressure", megapascals, (0.0, HIGHEST_PRESSURE / 1e6), "MPa")

    dilute = b0 * _MICROPOISE, c0 * _MICROPOISE
    excess = b * _CENTIPOISE / _G_PER_CM3, c * _CENTIPOISE / _G_PER_CM3**2
    return as_viscosity("srichand", excess_model(t, rho, *dilute, *excess), t)


def excess_model(
    temperature: Number, density: Number, b0: float, c0: float, b: float, c: float
) -> Number:
    """μ = B₀ √T − C₀ + B ρ + C ρ². The paper's equation 6 misprints the first term as B₀/√T."""
    return b0 * sqrt(temperature) - c0 + b * density + c * density**2
