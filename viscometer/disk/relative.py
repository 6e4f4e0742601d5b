"""The relative method of Kestin, Leidenfrost and Liu (1959), as derived from Stokes's equation.

The disk swings as exp(2π s t / T₀), with s = (−Δ + i) T₀ / T and

    (s + Δ₀)² + 1 + C A F(s) = 0

The working equation is its imaginary part. The edge factor C comes from a reference gas.
"""

from collections.abc import Callable
from math import pi
from typing import cast

import numpy as np

from viscometer.disk import instrument
from viscometer.disk.instrument import Disk, boundary_layer, gas_damping, harmonic_gap
from viscometer.uncertainty.dual import Number, Plain, stripped, value_of
from viscometer.uncertainty.roots import positive_root

# The arithmetic of a Number also works on complex values, which its type leaves out.
_I = cast(float, 1j)

EdgeFactor = Callable[[Number], Number]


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
    return instrument.viscosity_of_layer(disk, layer, density)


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
