"""Measured isotherms of viscosity against density: their zero-density values and first slopes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from viscometer.correlations.ranges import as_positive, check_range
from viscometer.problems import InputError
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array

_GAP = 2.0  # K between neighbouring temperatures that starts a new isotherm
_LOW_DENSITY = 40.0  # kg/m³: under a tenth of a refrigerant's critical density


@dataclass(frozen=True, eq=False)
class Isotherm:
    """`gain` turns the viscosities of `rows` into μ₀, b and c of μ₀ + b ρ + c ρ²."""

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
