"""The instrument's constant from readings in a reference gas: C(δ), or Newell's C_N.

Both are worked out anew from whichever values of the instrument they are given. That is why
an error in the inertia cancels between the calibration and the measurement.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from viscometer.disk.instrument import Disk, boundary_layer, harmonic_gap
from viscometer.disk.newell import TRUSTED_BETA, calibrated_constant
from viscometer.disk.relative import edge_factor
from viscometer.problems import InputError, located
from viscometer.uncertainty.curves import Curve, fit_curve
from viscometer.uncertainty.dual import Array, Number, Values, clip, scalar, value_of
from viscometer.uncertainty.inputs import Input, Inputs, within

# Readings that leave no gap wider than this, in K, are at one calibration temperature.
SAME_TEMPERATURE = 5.0


@dataclass(frozen=True)
class Reading:
    temperature: float
    period: float
    decrement: float
    density: float
    viscosity: float


@dataclass(frozen=True, eq=False)
class EdgeCurve:
    """C against ln δ at one calibration temperature, for the instrument's stated values."""

    name: str
    temperature: float
    readings: tuple[Reading, ...]
    curve: Curve

    @property
    def range(self) -> tuple[float, float]:
        low, high = np.exp(self.curve.range)
        return float(low), float(high)


@dataclass(frozen=True)
class EdgeFunction:
    """C(δ) for each row: held at its end values, and linear between calibration temperatures.

    An error in the reference viscosity or in T₀ moves every δ of the calibration by the same
    factor, which is `stretch`.
    """

    curves: tuple[Curve, ...]
    amplitudes: tuple[tuple[Number, ...], ...]
    weights: tuple[Number, ...]
    stretch: Number

    def __call__(self, layer: Number) -> Number:
        position = np.log(layer / self.stretch)
        parts = zip(self.curves, self.amplitudes, self.weights, strict=True)

        return sum(w * curve.at(clip(position, *curve.range), a) for curve, a, w in parts)


def fit_isotherms(disk: Disk, readings: Sequence[Reading], degree: int | None) -> list[EdgeCurve]:
    """Fit a curve to each isotherm. The default degree is 4, or what leaves two spare readings."""
    ordered = sorted(readings, key=lambda reading: reading.temperature)
    gaps = np.diff([reading.temperature for reading in ordered]) > SAME_TEMPERATURE
    groups = np.split(np.arange(len(ordered)), np.flatnonzero(gaps) + 1)

    isotherms = []
    for number, group in enumerate(groups, start=1):
        members = tuple(ordered[index] for index in group)
        temperature = float(np.mean([reading.temperature for reading in members]))
        layers = np.array([boundary_layer(disk, r.viscosity, r.density) for r in members])
        chosen = int(np.clip(len(members) - 3, 0, 4)) if degree is None else degree

        with located(f"at {temperature:.1f} K"):
            curve = fit_curve(np.log(layers), np.array(_factors(disk, members, 1.0)), chosen)
        isotherms.append(EdgeCurve(f"curve_{number}", temperature, members, curve))

    return isotherms


def fit_errors(isotherms: Sequence[EdgeCurve]) -> Inputs:
    return sum((each.curve.errors("").under(each.name) for each in isotherms), Inputs())


def edge_function(
    isotherms: Sequence[EdgeCurve], disk: Disk, temperature: Number, values: Values
) -> EdgeFunction:
    """`values` holds `fit_errors`, and `reference_viscosity` as a factor on the record's."""
    reference = values["reference_viscosity"]
    amplitudes = tuple(
        each.curve.with_errors(
            each.curve.amplitudes(_factors(disk, each.readings, reference)),
            within(each.name, values),
        )
        for each in isotherms
    )
    first = isotherms[0].readings[0]
    layer = boundary_layer(disk, first.viscosity * reference, first.density)

    return EdgeFunction(
        curves=tuple(each.curve for each in isotherms),
        amplitudes=amplitudes,
        weights=_weights(isotherms, temperature),
        stretch=layer / np.exp(isotherms[0].curve.x[0]),
    )


def is_outside(isotherms: Sequence[EdgeCurve], layer: Array, temperature: Array) -> Array:
    """Mark the rows whose δ lies beyond a curve that is used at their temperature."""
    outside = np.zeros(len(layer), dtype=bool)

    for isotherm, weight in zip(isotherms, _weights(isotherms, temperature), strict=True):
        low, high = isotherm.range
        is_beyond = (layer < low * (1 - 1e-3)) | (layer > high * (1 + 1e-3))
        outside |= is_beyond & (value_of(weight) > 0.05)

    return outside


def narrow_gap_readings(disk: Disk, readings: Sequence[Reading]) -> list[Reading]:
    """The readings for which Newell's series holds."""
    gap = scalar(harmonic_gap(disk))
    betas = (gap / scalar(boundary_layer(disk, r.viscosity, r.density)) for r in readings)
    narrow = [r for r, beta in zip(readings, betas, strict=True) if beta <= TRUSTED_BETA]
    if not narrow:
        raise InputError(
            f"no reading has β = b/δ of {TRUSTED_BETA} or less, as Newell's constant needs.",
            "Add readings at lower pressure, or use the record as edge_factor.",
        )
    return narrow


def newell_constants(disk: Disk, readings: Sequence[Reading], reference: Number) -> list[Number]:
    constants = []
    for r in readings:
        layer = boundary_layer(disk, r.viscosity * reference, r.density)
        constants.append(calibrated_constant(disk, r.period, r.decrement, r.density, layer))

    return constants


def newell_scatter(constants: Sequence[float]) -> Input:
    count = len(constants)
    u = float(np.std(constants, ddof=1) / np.sqrt(count)) if count > 1 else 0.0

    return Input("scatter", 0.0, u, distribution="t", dof=max(count - 1, 1))


def _factors(disk: Disk, readings: Sequence[Reading], reference: Number) -> list[Number]:
    return [
        edge_factor(disk, r.period, r.decrement, r.density, r.viscosity * reference)
        for r in readings
    ]


def _weights(isotherms: Sequence[EdgeCurve], temperature: Number) -> tuple[Number, ...]:
    """Give each curve's share. They barely differ, so the temperature's error is left out."""
    if len(isotherms) == 1:
        return (1.0,)

    temperatures = [each.temperature for each in isotherms]
    return tuple(
        np.interp(value_of(temperature), temperatures, only) for only in np.eye(len(isotherms))
    )
