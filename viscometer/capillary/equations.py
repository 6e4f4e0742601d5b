"""Flow through a capillary, and its corrections: Asrani (1969), chapters 3 and 4, in SI units."""

from math import pi

import numpy as np

from viscometer.gases.equations import slip_length
from viscometer.uncertainty.dual import Number, log, sqrt

BOUSSINESQ = 1.12  # m for a tube between chambers
LAMINAR_LIMIT = 2000.0  # of the Reynolds number


def poiseuille_term(
    diameter: Number,
    pressure_drop: Number,
    density: Number,
    mass_flow: Number,
    strain: Number = 0.0,
) -> Number:
    """One tube's Poiseuille term G, in Pa s m: the viscosity times the length, ends included.

        G = π d⁴ (1 + 3e) Δp ρ / (128 ṁ)

    `single_viscosity` and `series_viscosity` turn it into a viscosity. It holds for laminar flow,
    with a Reynolds number below 2000, which is not checked here.

    Parameters
    ----------
    diameter
        The tube's bore d, in m.
    pressure_drop
        The pressure drop Δp over the tube, in Pa.
    density
        The gas's density ρ at the tube's mean pressure, in kg/m³.
    mass_flow
        ṁ, in kg/s.
    strain
        The glass's thermal strain e, without a unit. It is the coefficient of linear expansion
        times the rise in temperature since the tube was measured.

    References
    ----------
    Asrani (1969), the part that equations 3.4 and 3.7 have in common.

    Examples
    --------
    The long tube of the thesis's specimen calculation:

    >>> import viscometer as vm
    >>> print(f"{vm.capillary.poiseuille_term(0.50012e-3, 2397.02, 4.2190, 2.3158e-6):.3e}")
    6.705e-06
    """
    return pi * (diameter**2) ** 2 * (1 + 3 * strain) * pressure_drop * density / (128 * mass_flow)


def series_viscosity(term_1: Number, term_2: Number, length_1: Number, length_2: Number) -> Number:
    """Viscosity from two tubes in series, in Pa s. The effects of their ends cancel.

        η = (G₁ − G₂) / (L₁ − L₂)

    Either tube may be the longer. The flow must be laminar, and fully developed before the end of
    the shorter tube. Neither is checked here.

    Parameters
    ----------
    term_1, term_2
        The tubes' terms G₁ and G₂ from `poiseuille_term`, in Pa s m.
    length_1, length_2
        Their lengths L₁ and L₂, in m.

    References
    ----------
    Asrani (1969), equation 3.7.

    Examples
    --------
    The thesis's specimen calculation, from its printed inputs:

    >>> import viscometer as vm
    >>> viscosity = vm.capillary.series_viscosity(6.7056e-6, 4.9366e-6, 0.5623, 0.41369)
    >>> print(f"{1e6 * viscosity:.3f} µPa s")
    11.904 µPa s
    """
    return (term_1 - term_2) / (length_1 - length_2)


def single_viscosity(
    term: Number,
    length: Number,
    diameter: Number,
    mass_flow: Number,
    kinetic_energy: Number,
    couette: Number,
    strain: Number = 0.0,
) -> Number:
    """Viscosity from one tube, corrected for the effects of its ends, in Pa s.

        η = [G − m ṁ / (8π (1 + e))] / (L + n d/2)

    The flow must be laminar, and fully developed before the end of the tube. Neither is checked
    here.

    Parameters
    ----------
    term
        The tube's term G from `poiseuille_term`, in Pa s m.
    length
        The tube's length L, in m.
    diameter
        Its bore d, in m.
    mass_flow
        ṁ, in kg/s.
    kinetic_energy
        The kinetic-energy coefficient m, without a unit. It is about 1.12 for a tube between two
        chambers, and 0 for pressure taps in the wall where the flow is developed.
    couette
        Couette's coefficient n, without a unit. The ends act as if the tube were n radii longer.
    strain
        The glass's thermal strain e, without a unit, as for `poiseuille_term`.

    References
    ----------
    Asrani (1969), equation 3.4. Its last term lacks the density, which equation 9.1.7 has.

    Examples
    --------
    The long tube of the thesis's specimen calculation, taken alone:

    >>> import viscometer as vm
    >>> viscosity = vm.capillary.single_viscosity(
    ...     6.7056e-6, 0.5623, 0.50012e-3, 2.3158e-6, kinetic_energy=1.12, couette=0.0
    ... )
    >>> print(f"{1e6 * viscosity:.3f} µPa s")
    11.742 µPa s
    """
    entrance_loss = entrance_term(kinetic_energy, mass_flow, strain)

    return (term - entrance_loss) / (length + couette * diameter / 2)


def entrance_term(kinetic_energy: Number, mass_flow: Number, strain: Number) -> Number:
    """The part of the Poiseuille term that the entrance costs: m ṁ / (8π (1 + e))."""
    return kinetic_energy * mass_flow / (8 * pi * (1 + strain))


def mach_number(
    mass_flow: Number, diameter: Number, density: Number, pressure: Number, heat_ratio: Number
) -> Number:
    """The mean speed over that of sound in an ideal gas, √(γ p / ρ)."""
    return 4 * mass_flow / (pi * diameter**2 * sqrt(heat_ratio * pressure * density))


def reynolds_number(mass_flow: Number, diameter: Number, viscosity: Number) -> Number:
    """Reynolds number of the flow in a round tube. The flow is laminar below about 2000.

        Re = 4 ṁ / (π d η)

    Parameters
    ----------
    mass_flow
        ṁ, in kg/s.
    diameter
        The tube's bore d, in m.
    viscosity
        The dynamic viscosity η, in Pa s.

    References
    ----------
    Asrani (1969), equation 4.2.

    Examples
    --------
    >>> import viscometer as vm
    >>> round(vm.capillary.reynolds_number(2.3158e-6, 0.50012e-3, 11.904e-6))
    495
    """
    return 4 * mass_flow / (pi * diameter * viscosity)


def development_length(reynolds: Number, diameter: Number) -> Number:
    """Equation 4.3: X = 0.0288 Re d."""
    return 0.0288 * reynolds * diameter


def entrance_drop(mass_flow: Number, diameter: Number, density: Number) -> Number:
    """The pressure that the flow's development costs, 1.12 ρ v² (appendix 9.1)."""
    return BOUSSINESQ * (4 * mass_flow / (pi * diameter**2)) ** 2 / density


def laminar_mass_flow(
    diameter: Number, pressure_gradient: Number, density: Number, viscosity: Number
) -> Number:
    """Equation 4.1: ṁ = π a⁴ ρ (dp/dL) / (8η), with a the radius."""
    return pi * (diameter / 2) ** 4 * density * pressure_gradient / (8 * viscosity)


def slip_factor(
    constant: Number, viscosity: Number, density: Number, pressure: Number, diameter: Number
) -> Number:
    """Knudsen's factor on the Poiseuille term (equations 3.8 and 3.9).

    1 + 8ε/d, with ε = 2.128 k η / √(ρ p)
    """
    return 1 + 8 * slip_length(constant, viscosity, density, pressure) / diameter


def acceleration_term(constant: Number, mass_flow: Number, inlet: Number, outlet: Number) -> Number:
    """The part of the Poiseuille term that speeds the gas up as it expands.

    K ṁ ln(p_in / p_out) / (8π). A parabolic profile gives K = 4/3; van den Berg, ten Seldam
    and van der Gulik (1993) lead to K = 2.
    """
    return constant * mass_flow * np.log(inlet / outlet) / (8 * pi)


def flow_under_head(energy: Number, viscous: Number, inertial: Number) -> Number:
    """The volume flow Q of a liquid for which g h = α Q + β Q²."""
    return 2 * energy / (viscous + sqrt(viscous**2 + 4 * inertial * energy))


def resistances(
    kinematic_viscosity: Number, length: Number, diameter: Number, kinetic_energy: Number
) -> tuple[Number, Number]:
    """α and β of g h = α Q + β Q², which is equation 3.4 at a constant density.

    The length includes Couette's.
    """
    bore = pi * (diameter**2) ** 2

    return 128 * kinematic_viscosity * length / bore, 16 * kinetic_energy / (pi * bore)


def draining_time(
    area: Number, gravity: Number, start: Number, end: Number, viscous: Number, inertial: Number
) -> Number:
    """The time in which the head falls from `start` to `end`, in a vessel with upright walls.

    t = (A / g) [α ln(Q₀ / Q₁) + 2 β (Q₀ − Q₁)]
    """
    first, last = (flow_under_head(gravity * head, viscous, inertial) for head in (start, end))

    return area / gravity * (viscous * log(first / last) + 2 * inertial * (first - last))
