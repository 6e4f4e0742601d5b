"""The equations of the calibrations of a bore and of thermocouples, in SI units."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import pi

import numpy as np
from numpy.typing import ArrayLike

from viscometer.calibration.its90 import reference_emf, reference_temperature
from viscometer.fluids.liquids import mercury_density
from viscometer.problems import InputError
from viscometer.uncertainty.dual import Array, Dual, Number, Values, column, gradient_of
from viscometer.uncertainty.inputs import Input, Inputs, within
from viscometer.uncertainty.type_a import Curve, fit_curve

# A capillary's bore from a mercury thread and a pellet survey (Asrani 1969, appendix 9.3).

Stretch = tuple[float, float]


def gravimetric_diameter(mass: Number, length: Number, temperature: Number) -> Number:
    """A tube's mean bore, in m, from the mass of a mercury thread that fills it.

        d = 2 √(W / (π L ρ))

    ρ is the density of mercury at the thread's temperature, which is 13545.85 kg/m³ at 20 °C. Its
    formula holds from −20 to 300 °C, which is not checked here.

    Parameters
    ----------
    mass
        The thread's mass W, in kg. No correction for the air's buoyancy is made here.
    length
        Its length L, in m.
    temperature
        Its temperature, in K.

    References
    ----------
    Asrani (1969), appendix 9.3.

    Examples
    --------
    The thesis's long tube, for which it prints 0.500117 mm:

    >>> import viscometer as vm
    >>> print(f"{1e3 * vm.calibration.gravimetric_diameter(1.4940e-3, 0.5623, 301.65):.5f} mm")
    0.50012 mm
    """
    return 2 * np.sqrt(mass / (pi * length * mercury_density(temperature)))


def equivalent_length(length: Number, meniscus_1: Number, meniscus_2: Number) -> Number:
    """Equation 9.3.2: the length of a cylinder with the pellet's volume."""
    return length + (meniscus_1 + meniscus_2) / 2


def fisher_factor(positions: ArrayLike, equivalent_lengths: ArrayLike) -> float:
    """Fisher's factor F, without a unit: how much an uneven bore adds to a tube's resistance.

    A short pellet of mercury is moved along the tube, and is longer where the bore is narrower.

        F = ⟨1/Le⟩² ⟨Le²⟩

    ⟨ ⟩ is the mean along the tube, by the trapezoid rule. F is never below 1. The diameter that
    counts for the flow is the gravimetric one times F^(−1/4).

    Parameters
    ----------
    positions
        Two or more different places of the pellet along the tube, in m.
    equivalent_lengths
        The pellet's length Le at each place, in m: that of its cylindrical part, plus half the
        height of each meniscus.

    References
    ----------
    Asrani (1969), appendix 9.3. Le is that of equation 9.3.2.

    Examples
    --------
    >>> import viscometer as vm
    >>> print(f"{vm.calibration.fisher_factor([0.0, 0.5], [0.020, 0.022]):.4f}")
    1.0068
    """
    lengths = np.asarray(equivalent_lengths, dtype=float)

    return diameter_ratios(np.asarray(positions, dtype=float), lengths)[1] ** -4


def diameter_ratios(
    positions: Array, lengths: Array, kept: Stretch | None = None
) -> tuple[float, float]:
    """The kept piece's gravimetric and Fisher diameters, over the whole tube's gravimetric one."""
    area = profile(positions, lengths) ** 2

    return (
        _mean_along(positions, area, kept) ** (1 / 2),
        _mean_along(positions, area**-2, kept) ** (-1 / 4),
    )


def profile(positions: Array, lengths: Array) -> Array:
    """The local diameter over the gravimetric one. It goes as Le^(−1/2)."""
    if len(np.unique(positions)) < max(len(positions), 2):
        raise InputError("a pellet survey needs two or more positions, each of them once.")

    return np.asarray((lengths * _mean_along(positions, 1 / lengths)) ** -0.5)


def _mean_along(positions: Array, values: Array, stretch: Stretch | None = None) -> float:
    """Average by the trapezoid rule. Just past the survey's ends, the end values hold."""
    order = np.argsort(positions)
    positions, values = positions[order], values[order]

    start, end = sorted(stretch or (positions[0], positions[-1]))
    inner = positions[(positions > start) & (positions < end)]
    grid = np.concatenate([[start], inner, [end]])

    return float(np.trapezoid(np.interp(grid, positions, values), grid) / (end - start))


# Thermocouples compared with a certified standard (Asrani 1969, appendix 9.4), in V and K.

# In K. A bath that is set to a certificate's last point misses it by less than this.
REACH = 5.0


@dataclass(frozen=True, eq=False)
class Certificate:
    """A standard's certificate: its deviations, and their u in K, at rising temperatures.

    A deviation is what the standard shows minus what it should. It is in V for a thermocouple,
    and in K for a thermometer.
    """

    temperatures: Array
    deviations: Array
    u: Array

    def deviation_at(self, temperatures: Array) -> Array:
        """Interpolate the deviation linearly, and hold it at its end values."""
        return np.asarray(np.interp(temperatures, self.temperatures, self.deviations))

    def is_far_from(self, temperatures: Array) -> Array:
        """Find those beyond its reach. One row with no deviation is a tolerance, for any bath."""
        is_tolerance = len(self.temperatures) == 1 and self.deviations[0] == 0
        reach = np.inf if is_tolerance else REACH
        low, high = self.temperatures[[0, -1]]

        return np.asarray((temperatures < low - reach) | (temperatures > high + reach))


@dataclass(frozen=True, eq=False)
class Baths:
    """The baths of a comparison, as the standard measured them.

    `emfs` is what a thermocouple that follows the table would give there, and
    `emf_per_error` how that moves with the certificate's error.
    """

    temperatures: Array
    emfs: Array
    emf_per_error: Array
    outside_certificate: Array


@dataclass(frozen=True, eq=False)
class Channel:
    """The correction to add to one thermocouple's emf. `rows` are the baths that it uses."""

    curve: Curve
    rows: Array
    emf_per_error: Array


@dataclass(frozen=True, eq=False)
class Comparison:
    """Thermocouples that were compared with one standard, whose error they all share."""

    type: str
    certificate: Certificate
    channels: Mapping[str, Channel]

    def inputs(self) -> Inputs:
        standard = Input("standard", 0.0, float(self.certificate.u.max()), "K")
        fits = (channel.curve.errors("V").under(name) for name, channel in self.channels.items())

        return sum(fits, Inputs((standard,)))

    def correction(self, name: str, emf: Number, values: Values) -> Number:
        """The correction at `emf`, given the values of `inputs()`."""
        channel = self.channels[name]
        curve = channel.curve

        fitted = curve.with_errors(curve.amplitudes(curve.y), within(name, values))
        per_error = curve.amplitudes(channel.emf_per_error)
        shifted = [a + b * values["standard"] for a, b in zip(fitted, per_error, strict=True)]

        return curve.at(emf, shifted)


def read_baths(standard: Array, certificate: Certificate, type: str) -> Baths:
    """Find the baths from the emfs of a standard thermocouple."""
    emfs = standard
    for _ in range(3):  # the deviation barely changes with the temperature that it corrects
        temperatures = column(reference_temperature(emfs, type))
        emfs = standard - certificate.deviation_at(temperatures)

    return _baths(temperatures, emfs, certificate, type)


def read_thermometer(shown: Array, certificate: Certificate, type: str) -> Baths:
    """Find the baths from the temperatures that a reference thermometer shows."""
    temperatures = shown
    for _ in range(3):
        temperatures = shown - certificate.deviation_at(temperatures)

    return _baths(temperatures, column(reference_emf(temperatures, type)), certificate, type)


def _baths(temperatures: Array, emfs: Array, certificate: Certificate, type: str) -> Baths:
    seebeck = column(gradient_of(reference_emf(Dual(temperatures, {"T": 1.0}), type))["T"])
    u = np.interp(temperatures, certificate.temperatures, certificate.u)

    return Baths(
        temperatures,
        emfs,
        emf_per_error=seebeck * u / (certificate.u.max() or 1.0),
        outside_certificate=certificate.is_far_from(temperatures),
    )


def fit_channel(baths: Baths, emfs: Array, rows: Array, degree: int) -> Channel:
    """Fit standard − deviation − channel against the channel's emf."""
    curve = fit_curve(emfs[rows], baths.emfs[rows] - emfs[rows], degree)

    return Channel(curve, rows, baths.emf_per_error[rows])
