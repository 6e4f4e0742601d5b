"""Mercury and water, in kg/m³ and Pa, against temperature in K."""

from viscometer.uncertainty.dual import Number, exp, polynomial, power

ICE_POINT = 273.15

_DENSITY_OF_WEIGHTS = 8000.0

WATER_RANGE = (ICE_POINT, ICE_POINT + 40)
MERCURY_RANGE = (ICE_POINT - 20, ICE_POINT + 300)


def mercury_density(temperature: Number) -> Number:
    """Give the density at one atmosphere, which is 13545.85 kg/m³ at 20 °C."""
    expansion = (1.0, 1.815868e-4, 5.4583e-9, 3.4980e-11, 1.5558e-14)

    return 13595.08 / polynomial(temperature - ICE_POINT, expansion)


def water_density(temperature: Number) -> Number:
    """Air-free water at one atmosphere, from 0 to 40 °C (Tanaka et al. 2001)."""
    t = temperature - ICE_POINT

    return 999.974950 * (1 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881)))


def water_vapour_pressure(temperature: Number) -> Number:
    """The saturation pressure (Wagner and Pruss 1993)."""
    critical_temperature, critical_pressure = 647.096, 22.064e6
    coefficients = (-7.85951783, 1.84408259, -11.7866497, 22.6807411, -15.9618719, 1.80122502)
    terms = zip(coefficients, (1.0, 1.5, 3.0, 3.5, 4.0, 7.5), strict=True)
    tau = 1 - temperature / critical_temperature
    series = sum(coefficient * power(tau, exponent) for coefficient, exponent in terms)

    return critical_pressure * exp(critical_temperature / temperature * series)


def true_mass(reading: Number, density: Number, air_density: Number) -> Number:
    """A balance reading corrected for buoyancy. An air density of zero leaves it as it is."""
    return reading * (1 - air_density / _DENSITY_OF_WEIGHTS) / (1 - air_density / density)
