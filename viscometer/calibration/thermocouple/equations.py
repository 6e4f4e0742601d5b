"""Thermocouples compared with a certified standard (Asrani 1969, appendix 9.4), in V and K."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from viscometer.calibration.thermocouple.its90 import reference_emf, reference_temperature
from viscometer.uncertainty.curves import Curve, fit_curve
from viscometer.uncertainty.dual import Array, Dual, Number, Values, column, gradient_of
from viscometer.uncertainty.inputs import Input, Inputs, within

# In K. A bath that is set to a certificate's last point misses it by less than this.
REACH = 5.0


@dataclass(frozen=True, eq=False)
class Certificate:
    """What the standard shows minus what it should, and its u in K, at rising temperatures.

    The deviations are in V for a thermocouple, and in K for a thermometer.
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
    """What the standard says of each comparison bath.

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
    """All channels of a record. The standard has one error, which they share."""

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
