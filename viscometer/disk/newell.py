"""Newell's method for narrow gaps: a series in β = b/δ, with one instrument constant C_N."""

from math import pi

import numpy as np

from viscometer.disk.instrument import Disk, gas_damping, harmonic_gap, viscosity_of_layer
from viscometer.uncertainty.dual import Number, log, polynomial, scalar, value_of
from viscometer.uncertainty.roots import positive_root

# The series errs by 0.02 % or less up to β = 0.52, and by 0.36 % at 0.92.
TRUSTED_BETA = 0.6
LARGEST_BETA = 1.0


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
    return viscosity_of_layer(disk, harmonic_gap(disk) / np.sqrt(beta_squared), density)


def calibrated_constant(
    disk: Disk, period: Number, decrement: Number, density: Number, layer: Number
) -> Number:
    """The C_N that one reading with a known boundary layer gives."""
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
    """The most by which `newell_constant` errs, or None where it is not known to hold."""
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
