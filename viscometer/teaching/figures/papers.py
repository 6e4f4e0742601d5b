"""The figures of the four papers."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from viscometer.correlations import latini_1988, nabizadeh_1990, wang_2007
from viscometer.correlations.fitting.data import FitData, from_table
from viscometer.correlations.fitting.selecting import FitOptions, fit
from viscometer.correlations.fitting.solver import PROBABLE_ERROR
from viscometer.correlations.isotherms import inversion_temperature
from viscometer.correlations.latini_tables import MIXTURES
from viscometer.correlations.published import published_table
from viscometer.fluids.gas import require_gas
from viscometer.fluids.liquids import ICE_POINT
from viscometer.teaching.figures.figure import Figure

_nabizadeh = partial(Figure, "Nabizadeh and Mayinger (1990)")
_srichand = partial(Figure, "Srichand and Tirunarayanan (1969)")
_latini = partial(Figure, "Latini et al. (1988)")
_wang = partial(Figure, "Wang et al. (2007)")

# Srichand and Tirunarayanan's table 1: viscosities at zero density, in µP
_CELSIUS = (25, 50, 100, 150, 200)
_ZERO_DENSITY = {
    "R12": (124.67, 129.38, 142.20, 156.55, 171.97),
    "R22": (126.51, 134.72, 153.72, 169.31, 185.88),
}


def figures() -> Iterator[Figure]:
    measured = from_table(published_table("nabizadeh"))

    yield from _reducing_factors()
    for gas in nabizadeh_1990.FLUIDS:
        yield from _dense_gas(gas, measured.take(measured.gases == gas))

    yield from _zero_density_lines()
    yield from _latini_example()
    yield from _latini_tables()
    yield from _dilute_terms()


def _reducing_factors() -> Iterator[Figure]:
    wrong = "Equation 8 gives this from the same row. The model uses the printed figure."
    rounded = "M is rounded to 0.05 %"

    for gas, constants in nabizadeh_1990.FLUIDS.items():
        xi, z_c = nabizadeh_1990.reducing_factors(constants)
        first = _nabizadeh("table 5", f"ξ of {gas}", f"{constants.xi}", xi, "1/(Pa s)")
        second = _nabizadeh("table 5", f"z_c of {gas}", f"{constants.z_c}", z_c)

        yield first.erratum("35830", wrong) if gas == "R123" else first.within(10, rounded)
        yield second.erratum("0.2583", wrong) if gas == "R134a" else second.within(2e-4, rounded)


def _dense_gas(gas: str, data: FitData) -> Iterator[Figure]:
    constants, points = nabizadeh_1990.FLUIDS[gas], data.measurements
    t, rho, eta = points.states.temperature, points.states.density, points.viscosity

    solution = fit(data, FitOptions("kestin", molar_mass=constants.molar_mass)).solution
    (sigma, depth), (u_sigma, u_depth) = solution.parameters, np.sqrt(np.diag(solution.covariance))
    twice = "twice the standard uncertainty of the refit"

    figure = _nabizadeh("table 4", f"ε/k of {gas}", f"{constants.epsilon_over_k:.2f}", depth, "K")
    yield figure.within(2 * u_depth, twice)
    figure = _nabizadeh("table 4", f"σ of {gas}", f"{constants.sigma * 1e9:.4f}", sigma * 1e9, "nm")
    yield figure.within(2e9 * u_sigma, twice)

    if gas != "R134a":  # its inversion lies below its coldest isotherm
        found = inversion_temperature(t, rho, eta)
        t_c = constants.critical_temperature
        figure = _nabizadeh("equation 2", f"inversion of {gas}, T/T_c", "0.78", found.value / t_c)
        yield figure.within(0.005 + found.U / t_c, "the 95 % interval of the recomputation")

    table = f"table {1 + list(nabizadeh_1990.FLUIDS).index(gas)}"
    calculated = nabizadeh_1990.nabizadeh(gas, t, rho)
    densities = require_gas(gas).density(t, data.pressure)

    for row in range(len(points)):
        state = f"{gas} at {t[row] - ICE_POINT:.2f} °C, {data.pressure[row] / 1e6:g} MPa"
        density = _nabizadeh(
            table, f"density of {state}", f"{rho[row]:.3f}", densities[row], "kg/m³"
        )
        viscosity = _nabizadeh(
            table, f"viscosity of {state}", f"{eta[row] * 1e6:.3f}", calculated[row] * 1e6, "µPa s"
        )

        yield _judged(density, 0.02, "equations of state of 1989 against today's, to 2 %")
        yield _judged(viscosity, 0.02, "the paper's own 2 % for equations 7 to 9")


_KNOWN = {
    "263.327": ("270.7", "2.7 % below the equation of state, unlike its neighbours."),
    "20.537": ("19.93", "The only point that is more than 2 % from the model."),
    "10.519": ("10.68", "1.5 % below its neighbours and the model."),
}


def _judged(figure: Figure, share: float, reason: str) -> Figure:
    if figure.printed in _KNOWN:
        return figure.erratum(*_KNOWN[figure.printed])

    return figure.within(share * float(figure.printed), reason)


def _zero_density_lines() -> Iterator[Figure]:
    roots = np.sqrt(np.array(_CELSIUS) + ICE_POINT)
    same_line = "Least squares gives this. The printed line is the same to about 0.1 %."

    for gas, slope, intercept, sigma, probable, refit in (
        ("R12", "10.57", "59.77", "1.6643", "1.1226", ("10.59", "60.24")),
        ("R22", "13.25", "102.65", "0.5334", "0.3598", ("13.28", "103.24")),
    ):
        line = np.polyfit(roots, _ZERO_DENSITY[gas], 1)
        scatter = float(np.std(np.polyval(line, roots) - _ZERO_DENSITY[gas]))

        figure = _srichand("table 3", f"B₀ of {gas}", slope, line[0], "µP/K^0.5")
        yield figure.erratum(refit[0], same_line)
        figure = _srichand("table 3", f"C₀ of {gas}", intercept, -line[1], "µP")
        yield figure.erratum(refit[1], same_line)
        figure = _srichand("table 3", f"σ of {gas}", sigma, scatter, "µP")
        yield figure.within(0.005, "table 1 is rounded to 0.005 µP")
        yield _srichand(
            "table 3", f"probable error of {gas}", probable, PROBABLE_ERROR * float(sigma), "µP"
        ).to_its_digits()

    figure = _srichand("table 2", "probable error of R12", "1.5090", PROBABLE_ERROR * 2.2240, "µP")
    yield figure.erratum("1.5001", "Equation 5 gives this from the printed σ.")
    figure = _srichand("table 2", "probable error of R22", "1.8940", PROBABLE_ERROR * 2.8080, "µP")
    yield figure.to_its_digits()
    yield _srichand(
        "equation 6",
        "R12 at 25 °C, by the equation as printed",
        "124.67",
        10.57 / roots[0] - 59.77,
        "µP",
    ).erratum("-59.16", "It should read B₀ √T − C₀, as figure 4 and the units show.")


def _latini_example() -> Iterator[Figure]:
    critical = 416.23
    a = latini_1988.predicted_a(248.93, critical, 50.488e-3)
    b = partial(latini_1988.b_from_points, a, critical, viscosity=0.221e-3)

    figure = _latini("R40 example", "A", "8.5082", a, "1/cP")
    yield figure.within(0.005, "equation 6 has 10.02, to four digits")
    figure = _latini("R40 example", "B, from the point at 273.45 K", "6.9139", b(273.45), "1/cP")
    yield figure.erratum("6.926", "The printed B follows from 273.15 K.")
    for temperature, printed in ((313.15, "0.1607"), (293.15, "0.1882")):
        found = 1 / float(latini_1988.fluidity(temperature, critical, a, b(273.15)))
        figure = _latini("R40 example", f"viscosity at {temperature} K", printed, found, "cP")
        yield figure.to_its_digits()


def _latini_tables() -> Iterator[Figure]:
    for name in ("R503", "R504", "R31/R114", "R115/R152a", "R32/R12"):
        _, critical, _, fractions = latini_1988.constants_of_parts(MIXTURES[name].parts)
        printed = f"{MIXTURES[name].critical_temperature:.2f}"
        yield _latini(
            "table II", f"T_c of {name} by Kay's rule", printed, float(critical @ fractions), "K"
        ).within(0.05, "the mole fractions are rounded to 0.0005")

    for name, entry in latini_1988.FLUIDS.items():
        if entry.predictive_b is not None:
            temperatures = np.linspace(*entry.range, 20)
            a = latini_1988.predicted_a(*latini_1988.constants_of_parts(entry.parts or {name: 1.0}))
            fitted = latini_1988.latini(name, temperatures)

            b = latini_1988.b_from_points(a, entry.critical_temperature, temperatures, fitted)
            slack = 0.07 * latini_1988.CENTIPOISE * np.mean(1 / fitted)
            yield _latini(
                "table IV" if entry.parts else "table III",
                f"B of {name}, from its fitted curve",
                f"{entry.predictive_b:.4f}",
                b,
                "1/cP",
            ).within(slack, "the paper's usual largest deviation, 7 %")


def _dilute_terms() -> Iterator[Figure]:
    """The paper's own reference data are not at hand, so today's stand in for them."""
    for gas in wang_2007.FLUIDS:
        printed = float(wang_2007.wang_dilute(gas, 300.0)) * 1e6
        today = float(require_gas(gas).viscosity(300.0, 1.0)) * 1e6
        figure = _wang(
            "table 1", f"dilute {gas} at 300 K, against CoolProp", f"{printed:.3f}", today, "µPa s"
        )

        if gas == "R152a":
            yield figure.erratum(
                "11.2", "The paper's is 9 % below CoolProp's. The fault may well be CoolProp's."
            )
        else:
            yield figure.within(0.02 * printed, "reference correlations of different years, to 2 %")
