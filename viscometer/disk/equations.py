"""The working equations of the oscillating disk between two fixed plates, in SI units."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import pi
from typing import cast

import numpy as np

from viscometer.problems import InputError, located
from viscometer.uncertainty.dual import (
    Array,
    Number,
    Plain,
    Values,
    clip,
    log,
    polynomial,
    positive_root,
    scalar,
    stripped,
    value_of,
)
from viscometer.uncertainty.inputs import Input, Inputs, within
from viscometer.uncertainty.type_a import Curve, fit_curve

# Newell's series errs by 0.02 % or less up to β = 0.52, and by 0.36 % at 0.92.
TRUSTED_BETA = 0.6
LARGEST_BETA = 1.0

# The arithmetic of a Number also works on complex values, which its type leaves out.
_I = cast(float, 1j)

EdgeFactor = Callable[[Number], Number]

# Readings that leave no gap wider than this, in K, are at one calibration temperature.
SAME_TEMPERATURE = 5.0


# The instrument, and the boundary layer that a gas forms on it.


@dataclass(frozen=True)
class Disk:
    """A disk that swings on a wire between two fixed plates.

    Attributes
    ----------
    radius
        The disk's radius R, in m.
    thickness
        Its thickness d, in m.
    gap_upper
        The gap b₁ between its upper face and the upper plate, in m.
    gap_lower
        The gap b₂ between its lower face and the lower plate, in m.
    inertia
        The moment of inertia I of all that swings, in kg m².
    vacuum_period
        The period T₀ of the swing in a vacuum, in s.
    vacuum_decrement
        The decrement Δ₀ in a vacuum. A decrement is Δ = ln(Aₙ / Aₙ₊₁) / 2π, from two amplitudes
        one full period apart.

    Examples
    --------
    >>> import viscometer as vm
    >>> disk = vm.disk.Disk(
    ...     radius=0.035, thickness=0.001, gap_upper=0.001, gap_lower=0.001,
    ...     inertia=5.4e-6, vacuum_period=29.0, vacuum_decrement=4e-5,
    ... )
    """

    radius: Number
    thickness: Number
    gap_upper: Number
    gap_lower: Number
    inertia: Number
    vacuum_period: Number
    vacuum_decrement: Number


def harmonic_gap(disk: Disk) -> Number:
    return 2 * disk.gap_upper * disk.gap_lower / (disk.gap_upper + disk.gap_lower)


def gas_damping(disk: Disk, period: Number, decrement: Number) -> Number:
    """Δθ − Δ₀, with θ = T₀ / T: the part of the damping that the gas causes."""
    return decrement * disk.vacuum_period / period - disk.vacuum_decrement


def boundary_layer(disk: Disk, viscosity: Number, density: Number) -> Number:
    """δ = √(η T₀ / (2π ρ)) (Nabizadeh and Mayinger 1990, equation 1)."""
    return np.sqrt(viscosity * disk.vacuum_period / (2 * pi * density))


def _viscosity_of_layer(disk: Disk, layer: Number, density: Number) -> Number:
    return 2 * pi * density * layer**2 / disk.vacuum_period


# Newell's method for narrow gaps: a series in β = b/δ, with one instrument constant C_N.


def newell_viscosity(
    disk: Disk, period: Number, decrement: Number, density: Number, constant: Number
) -> Number:
    """Viscosity by Newell's method for narrow gaps, in Pa s.

    The first equation is solved for β, which is the gap over the boundary layer's thickness:

        C_N = [2 I (Δθ − Δ₀) / (π ρ b R⁴) + a Δθ] β² + f (3Δ² − 1) θ² β⁴ + h Δ (Δ² − 1) θ³ β⁶
        a = (b₁ + b₂) / (3b),  f = (b₁³ + b₂³) / (90 b³),  h = 4 (b₁⁵ + b₂⁵) / (945 b⁵)
        b = 2 b₁ b₂ / (b₁ + b₂),  θ = T₀ / T
        η = 2π ρ b² / (T₀ β²)

    R, b₁, b₂, I, T₀ and Δ₀ are those of the `Disk`. The series errs by 0.02 % or less up to
    β = 0.52, and by 0.36 % at β = 0.92. That is not checked here.

    Parameters
    ----------
    disk
        The instrument.
    period
        The period T of the swing in the gas, in s.
    decrement
        Its decrement Δ = ln(Aₙ / Aₙ₊₁) / 2π, from two amplitudes one full period apart.
    density
        The gas's density ρ, in kg/m³.
    constant
        The instrument's constant C_N, without a unit, from `newell_constant` or a calibration.
        It is not the edge factor.

    References
    ----------
    Newell's paper was not at hand. The series is derived from Stokes's equation, and verified
    against a numerical solution.

    Examples
    --------
    A simulated swing in nitrogen at 0.1 MPa:

    >>> import viscometer as vm
    >>> disk = vm.disk.Disk(0.035, 0.001, 0.001, 0.001, 5.4e-6, 29.0, 4e-5)
    >>> viscosity = vm.disk.newell_viscosity(disk, 29.0278406, 0.039418633, 1.1303, 1.099621)
    >>> print(f"{1e6 * viscosity:.3f} µPa s")
    17.763 µPa s
    """
    series = _series(disk, period, decrement, density)
    beta_squared = positive_root(
        lambda x, terms, wanted: x * polynomial(x, terms) - wanted,
        value_of(constant) / value_of(series[0]),
        series,
        constant,
    )
    return _viscosity_of_layer(disk, harmonic_gap(disk) / np.sqrt(beta_squared), density)


def calibrated_constant(
    disk: Disk, period: Number, decrement: Number, density: Number, layer: Number
) -> Number:
    """Give the C_N that one reading with a known boundary layer gives."""
    beta_squared = (harmonic_gap(disk) / layer) ** 2

    return beta_squared * polynomial(beta_squared, _series(disk, period, decrement, density))


def newell_constant(disk: Disk) -> Number:
    """Newell's constant C_N, without a unit, from the instrument's dimensions.

        C_N = 1 + 4c (b/R) + [3t + 1.59 − 0.42 / (1 + 3.4 t)] (b/R)²
        c = [(k + 1) ln(k + 1) − (k − 1) ln(k − 1)] / π,  k = 1 + t/2,  t = d/b

    It holds for equal gaps b, and for plates that are much wider than the disk. It errs by at
    most 4e-5 for t ≤ 2 and R/b ≥ 35, and by at most 1e-3 for t ≤ 4 and R/b ≥ 17.5. That is not
    checked here.

    Parameters
    ----------
    disk
        The instrument, of which the radius R, the thickness d and the gaps are used.

    References
    ----------
    The factor of (b/R)² is a fit to a finite-element solution, and not Newell's own formula.

    Examples
    --------
    The finite-element solution gives 1.09962 for this instrument.

    >>> import viscometer as vm
    >>> disk = vm.disk.Disk(0.035, 0.001, 0.001, 0.001, 5.4e-6, 29.0, 4e-5)
    >>> print(f"{vm.disk.newell_constant(disk):.4f}")
    1.0996
    """
    t = disk.thickness / harmonic_gap(disk)
    aspect = harmonic_gap(disk) / disk.radius

    k = 1 + t / 2
    c = ((k + 1) * log(k + 1) - (k - 1) * log(k - 1)) / pi

    return 1 + 4 * c * aspect + (3 * t + 1.59 - 0.42 / (1 + 3.4 * t)) * aspect**2


def constant_error(disk: Disk) -> float | None:
    """Give the most by which `newell_constant` errs, or None where it is not known to hold."""
    gap = scalar(harmonic_gap(disk))
    t = scalar(disk.thickness) / gap / (1 + 1e-9)
    slenderness = scalar(disk.radius) / gap * (1 + 1e-9)

    if abs(scalar(disk.gap_upper - disk.gap_lower)) > 0.01 * gap:
        return None
    if t <= 2 and slenderness >= 35:
        return 4e-5

    return 1e-3 if t <= 4 and slenderness >= 17.5 else None


def _series(disk: Disk, period: Number, decrement: Number, density: Number) -> tuple[Number, ...]:
    """Compute the coefficients of β², β⁴ and β⁶ in C_N."""
    b1, b2, b = disk.gap_upper, disk.gap_lower, harmonic_gap(disk)
    theta = disk.vacuum_period / period

    a = (b1 + b2) / (3 * b)
    f = (b1**3 + b2**3) / (90 * b**3)
    h = 4 * (b1**5 + b2**5) / (945 * b**5)
    damping = gas_damping(disk, period, decrement)

    return (
        2 * disk.inertia * damping / (pi * density * b * disk.radius**4) + a * decrement * theta,
        f * (3 * decrement**2 - 1) * theta**2,
        h * decrement * (decrement**2 - 1) * theta**3,
    )


# The relative method of Kestin, Leidenfrost and Liu (1959), as derived from Stokes's equation.
#
# The disk swings as exp(2π s t / T₀), with s = (−Δ + i) T₀ / T and
#
#     (s + Δ₀)² + 1 + C A F(s) = 0
#
# The working equation is its imaginary part. The edge factor C comes from a reference gas.


def loading(disk: Disk, layer: Number, density: Number) -> Number:
    """A = π ρ R⁴ δ / I"""
    return pi * disk.radius**4 / disk.inertia * density * layer


def drag(disk: Disk, s: Number, layer: Number) -> Number:
    """F = s^(3/2) [coth(b₁√s/δ) + coth(b₂√s/δ)] / 2 + (2d/R) [s^(3/2) + 3δs / (2R)]"""
    root = np.sqrt(s)
    wave = root / layer

    faces = (1 / np.tanh(disk.gap_upper * wave) + 1 / np.tanh(disk.gap_lower * wave)) / 2
    rim = 2 * disk.thickness / disk.radius * (root + 3 * layer / (2 * disk.radius))

    return s * (root * faces + rim)


def edge_factor(
    disk: Disk, period: Number, decrement: Number, density: Number, viscosity: Number
) -> Number:
    """The edge factor C, without a unit, from one swing in a gas of known viscosity.

    C is what the disk's edge adds to the drag, as a factor:

        C = 2θ (Δθ − Δ₀) / (A Im F(s)),  with θ = T₀ / T and s = (−Δ + i) θ

    `relative_viscosity` gives A, F and the boundary layer's thickness δ. C changes slowly with δ,
    so calibrate it over the range of δ in which you will measure.

    Parameters
    ----------
    disk
        The instrument.
    period
        The period T of the swing in the gas, in s.
    decrement
        Its decrement Δ = ln(Aₙ / Aₙ₊₁) / 2π, from two amplitudes one full period apart.
    density
        The gas's density ρ, in kg/m³.
    viscosity
        Its known viscosity η, in Pa s.

    References
    ----------
    The relative method of Kestin, Leidenfrost and Liu (1959). See `relative_viscosity`.

    Examples
    --------
    >>> import viscometer as vm
    >>> disk = vm.disk.Disk(0.035, 0.001, 0.001, 0.001, 5.4e-6, 29.0, 4e-5)
    >>> print(f"{vm.disk.edge_factor(disk, 29.395924, 0.04196875, 74.0, 19e-6):.4f}")
    1.0500
    """
    return _needed_factor(
        disk, period, decrement, density, boundary_layer(disk, viscosity, density)
    )


def relative_viscosity(
    disk: Disk, period: Number, decrement: Number, density: Number, edge_factor: Number | EdgeFactor
) -> Number:
    """Viscosity from a swing and a calibrated edge factor, in Pa s.

    The first equation is solved for the boundary layer's thickness δ:

        2θ (Δθ − Δ₀) = C A Im F(s),  with θ = T₀ / T and s = (−Δ + i) θ
        A = π ρ R⁴ δ / I
        F(s) = s^(3/2) [coth(b₁√s/δ) + coth(b₂√s/δ)] / 2 + (2d/R) [s^(3/2) + 3δs / (2R)]
        η = 2π ρ δ² / T₀

    R, d, b₁, b₂, I, T₀ and Δ₀ are those of the `Disk`. It holds over the range of δ in which C was
    calibrated. The result is NaN where Δθ does not exceed the vacuum's decrement Δ₀.

    Parameters
    ----------
    disk
        The instrument.
    period
        The period T of the swing in the gas, in s.
    decrement
        Its decrement Δ = ln(Aₙ / Aₙ₊₁) / 2π, from two amplitudes one full period apart.
    density
        The gas's density ρ, in kg/m³.
    edge_factor
        C, without a unit: a number, or a function that gives it from δ in m.

    References
    ----------
    The relative method of Kestin, Leidenfrost and Liu (1959), whose papers were not at hand. The
    equations are derived from Stokes's equation, and verified against a numerical solution. δ is
    that of Nabizadeh and Mayinger (1990), equation 1.

    Examples
    --------
    >>> import viscometer as vm
    >>> disk = vm.disk.Disk(0.035, 0.001, 0.001, 0.001, 5.4e-6, 29.0, 4e-5)
    >>> viscosity = vm.disk.relative_viscosity(disk, 29.395924, 0.04196875, 74.0, 1.05)
    >>> print(f"{1e6 * viscosity:.3f} µPa s")
    19.000 µPa s
    """
    layer = positive_root(
        _mismatch,
        _first_layer(stripped(disk), value_of(period), value_of(decrement), value_of(density)),
        *(disk, period, decrement, density, edge_factor),
    )
    return _viscosity_of_layer(disk, layer, density)


def swing(
    disk: Disk, viscosity: Number, density: Number, edge_factor: Number
) -> tuple[Number, Number]:
    """The period T, in s, and the decrement Δ with which a disk would swing in a gas.

    The first equation is solved for the complex number s:

        (s + Δ₀)² + 1 + C A F(s) = 0
        T = T₀ / Im s,  Δ = −Re s / Im s

    `relative_viscosity` gives A and F. The true edge factor is complex, so with a real one the
    period can be off by about 0.1 %.

    Parameters
    ----------
    disk
        The instrument.
    viscosity
        The gas's viscosity η, in Pa s.
    density
        Its density ρ, in kg/m³.
    edge_factor
        C, without a unit.

    References
    ----------
    The relative method of Kestin, Leidenfrost and Liu (1959). See `relative_viscosity`.

    Examples
    --------
    >>> import viscometer as vm
    >>> disk = vm.disk.Disk(0.035, 0.001, 0.001, 0.001, 5.4e-6, 29.0, 4e-5)
    >>> period, decrement = vm.disk.swing(disk, 19e-6, 74.0, 1.05)
    >>> print(f"{period:.4f} s, {decrement:.6f}")
    29.3959 s, 0.041969
    """
    layer = boundary_layer(disk, viscosity, density)
    load = edge_factor * loading(disk, layer, density)

    def characteristic(s: Number) -> Number:
        return (s + disk.vacuum_decrement) ** 2 + 1 + load * drag(disk, s, layer)

    s: Number = _I
    for _ in range(40):
        slope = (characteristic(s + 1e-6) - characteristic(s - 1e-6)) / 2e-6
        s = s - characteristic(s) / slope

    return disk.vacuum_period / s.imag, -s.real / s.imag


def _needed_factor(
    disk: Disk, period: Number, decrement: Number, density: Number, layer: Number
) -> Number:
    """Solve the working equation, 2θ (Δθ − Δ₀) = C A Im F, for C."""
    theta = disk.vacuum_period / period
    s = (_I - decrement) * theta
    damping = 2 * theta * gas_damping(disk, period, decrement)

    return damping / (loading(disk, layer, density) * drag(disk, s, layer).imag)


def _mismatch(
    layer: Number,
    disk: Disk,
    period: Number,
    decrement: Number,
    density: Number,
    edge: Number | EdgeFactor,
) -> Number:
    factor = edge(layer) if callable(edge) else edge

    return factor / _needed_factor(disk, period, decrement, density, layer) - 1


def _first_layer(disk: Disk, period: Plain, decrement: Plain, density: Plain) -> Plain:
    """Take the smaller of the solutions for a free disk and for narrow gaps."""
    damping = value_of(gas_damping(disk, period, decrement))
    length = np.where(damping > 0, 2 * damping, np.nan) / value_of(loading(disk, 1.0, density))

    layer: Plain = np.minimum(np.sqrt(2) * length, np.sqrt(length * value_of(harmonic_gap(disk))))
    return layer


# The instrument's constant from readings in a reference gas: C(δ), or Newell's C_N.
#
# Both are worked out anew from whichever values of the instrument they are given. That is why
# an error in the inertia cancels between the calibration and the measurement.


@dataclass(frozen=True)
class Reading:
    """One swing of the disk in a reference gas of known density and viscosity, in SI units."""

    temperature: float
    period: float
    decrement: float
    density: float
    viscosity: float


@dataclass(frozen=True, eq=False)
class EdgeCurve:
    """The edge factor C against ln δ at one calibration temperature.

    It holds for the instrument's stated values.
    """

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
    """The edge factor C(δ) for each row of a sheet.

    It is held at its end values, and is linear between calibration temperatures.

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
    """Give the readings for which Newell's series holds."""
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
