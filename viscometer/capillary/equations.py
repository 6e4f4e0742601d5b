"""Flow through a capillary, and its corrections, in SI units."""

from functools import cache
from math import pi
from typing import TYPE_CHECKING

import numpy as np

from viscometer.fluids.gas import slip_length
from viscometer.uncertainty.dual import Number, chain, clip, log, sqrt, value_of

if TYPE_CHECKING:
    from scipy.interpolate import RectBivariateSpline


# Flow through a capillary, and its corrections: Asrani (1969), chapters 3 and 4, in SI units.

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


# The flow through a coiled tube over that through a straight one.
#
# The table is a numerical solution of the laminar flow in a torus, from tests/oracles/coil.py. It
# is not validated against measurements.

# δ, the bore over the coil's diameter
_CURVATURES = (0.0, 0.001, 0.003, 0.01, 0.05)

# For each Dean number, the factor at each of the curvatures
_FACTORS = {
    1: (0.9999996, 0.9999990, 0.9999979, 0.9999953, 1.0000198),
    2: (0.9999941, 0.9999916, 0.9999867, 0.9999707, 0.9999188),
    4: (0.9999057, 0.9998956, 0.9998754, 0.9998061, 0.9994496),
    6: (0.9995242, 0.9995015, 0.9994560, 0.9992984, 0.9984396),
    8: (0.9985097, 0.9984696, 0.9983896, 0.9981109, 0.9965668),
    10: (0.9964279, 0.9963665, 0.9962439, 0.9958168, 0.9934367),
    12: (0.9928263, 0.9927410, 0.9925706, 0.9919771, 0.9886649),
    14: (0.9873494, 0.9872394, 0.9870196, 0.9862541, 0.9819858),
    16: (0.9798526, 0.9797189, 0.9794520, 0.9785225, 0.9733479),
    18: (0.9704545, 0.9702998, 0.9699910, 0.9689159, 0.9629413),
    20: (0.9594973, 0.9593250, 0.9589811, 0.9577843, 0.9511434),
    23: (0.9411514, 0.9409591, 0.9405754, 0.9392406, 0.9318484),
    26: (0.9218558, 0.9216500, 0.9212391, 0.9198103, 0.9119103),
    30: (0.8965524, 0.8963351, 0.8959015, 0.8943938, 0.8860717),
    35: (0.8674713, 0.8672460, 0.8667966, 0.8652344, 0.8566246),
    40: (0.8419168, 0.8416876, 0.8412304, 0.8396417, 0.8308927),
    45: (0.8196577, 0.8194271, 0.8189672, 0.8173689, 0.8085712),
    50: (0.8001360, 0.7999057, 0.7994463, 0.7978501, 0.7890644),
    60: (0.7671120, 0.7668853, 0.7664330, 0.7648612, 0.7562077),
    70: (0.7394394, 0.7392179, 0.7387758, 0.7372397, 0.7287779),
    80: (0.7151572, 0.7149409, 0.7145093, 0.7130090, 0.7047410),
    90: (0.6932243, 0.6930126, 0.6925903, 0.6911223, 0.6830283),
    100: (0.6730904, 0.6728828, 0.6724685, 0.6710284, 0.6630849),
    114: (0.6473760, 0.6471731, 0.6467683, 0.6453610, 0.6375958),
}

LARGEST_DEAN, LARGEST_CURVATURE = max(_FACTORS), max(_CURVATURES)


def dean_number(reynolds: Number, curvature: Number) -> Number:
    """De = Re √δ"""
    return reynolds * sqrt(curvature)


def coil_factor(dean: Number, curvature: Number) -> Number:
    """f(De, δ). Beyond the table it is held at its end value, so check the range separately."""
    dean, curvature = clip(dean, 1.0, LARGEST_DEAN), clip(curvature, 0.0, LARGEST_CURVATURE)
    x, y = np.broadcast_arrays(value_of(dean), value_of(curvature))
    spline = _spline()

    return chain(spline.ev(x, y), (dean, spline.ev(x, y, dx=1)), (curvature, spline.ev(x, y, dy=1)))


@cache
def _spline() -> "RectBivariateSpline":
    from scipy.interpolate import RectBivariateSpline

    return RectBivariateSpline(list(_FACTORS), _CURVATURES, np.array(list(_FACTORS.values())), ky=2)
