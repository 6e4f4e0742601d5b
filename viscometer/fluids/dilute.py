"""The viscosities of helium and argon at zero density, which are known better than CoolProp's.

Xiao, Rowland, Al Ghafri and May (2020): η₀ = η₂₉₈ exp(Σ aᵢ ln(T / 298.15 K)ⁱ). The coefficients are
copied from other programs, and not from the paper.
"""

from viscometer.releases import Rule
from viscometer.uncertainty.dual import Number, exp, log, polynomial

SOURCE = "Xiao et al. (2020), with CoolProp's rise with density"

# Far below this the series runs away, so CoolProp's own value is kept there.
LOWEST_TEMPERATURE = 20.0

# η₂₉₈ in Pa s, and a₁ to a₁₂
COEFFICIENTS = {
    "Helium": (19.8253e-6, (
        0.68257552, 0.014496203, 0.0011987706, -6.7722412e-05,
        4.987565e-05, -6.1456994e-06, 1.3189407e-06, -3.7245774e-07,
        1.3671981e-08, 5.0354149e-08, -1.5714379e-08, 1.4720785e-09,
    )),
    "Argon": (22.5666e-6, (
        0.8395115, -0.1062564, 0.01065796, 0.01879809,
        -0.008881774, -9.613779e-05, 0.001404406, -0.0004321739,
        -2.544782e-05, 4.398471e-05, -9.997908e-06, 7.753453e-07,
    )),
}  # fmt: skip


def dilute_viscosity(gas: str, temperature: Number) -> Number:
    at_298, terms = COEFFICIENTS[gas]

    return at_298 * exp(polynomial(log(temperature / 298.15), (0.0, *terms)))


@Rule
def has_better_reference(gas: str) -> bool:
    return gas in COEFFICIENTS
