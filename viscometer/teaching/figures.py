"""Each figure of the five publications that can be recomputed, beside its recomputation."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from typing import Self

import numpy as np

from viscometer.calibration.its90 import temperature_from_emf
from viscometer.calibration.thermocouple import ThermocoupleRecord
from viscometer.capillary.steps import thesis_budget
from viscometer.correlations import kinetic
from viscometer.correlations.fitting.data import FitData, from_table, published_table
from viscometer.correlations.fitting.selecting import FitOptions, fit
from viscometer.correlations.fitting.solver import PROBABLE_ERROR, Solution
from viscometer.correlations.liquids import (
    CENTIPOISE,
    FLUIDS,
    MIXTURES,
    b_from_points,
    constants_of_parts,
    fluidity,
    latini,
    predicted_a,
)
from viscometer.correlations.ranges import collecting
from viscometer.correlations.vapours import (
    MISPRINTED,
    NABIZADEH_FLUIDS,
    TABLE_4,
    UNIT,
    WANG_FLUIDS,
    inversion_temperature,
    nabizadeh,
    reducing_factors,
    wang_dilute,
)
from viscometer.fluids.gas import require_gas
from viscometer.fluids.liquids import ICE_POINT, water_density
from viscometer.rigs.rig import LoadedRig
from viscometer.tables import units
from viscometer.teaching.specimen import SpecimenFigures, example_point, specimen
from viscometer.uncertainty.dual import Array, polynomial, scalar

AGREES, ERRATUM, DIFFERS = "agrees", "erratum", "differs"


@dataclass(frozen=True)
class Figure:
    """One number that a publication prints, beside its recomputation.

    Both are in the publication's own `unit`. `reason` justifies the tolerance, or explains an
    erratum.

    An erratum is known only while the recomputation gives `corrected`, to its last digit.
    """

    publication: str
    place: str
    quantity: str
    printed: str
    recomputed: float
    unit: str = ""
    tolerance: float = 0.0
    reason: str = ""
    corrected: str | None = None

    @property
    def status(self) -> str:
        expected = float(self.corrected or self.printed)
        if abs(self.recomputed - expected) > self.tolerance * (1 + 1e-9):
            return DIFFERS

        return ERRATUM if self.corrected else AGREES

    def within(self, tolerance: float, reason: str) -> Self:
        return replace(self, tolerance=float(tolerance), reason=reason)

    def to_its_digits(self) -> Self:
        return self.within(last_digit(self.printed), "one unit of the last printed digit")

    def erratum(self, corrected: str, explanation: str) -> Self:
        return replace(
            self, corrected=corrected, tolerance=last_digit(corrected), reason=explanation
        )


def last_digit(number: str) -> float:
    return 10.0 ** int(Decimal(number).as_tuple().exponent)


# Asrani (1969), appendices 9.3 to 9.8: calibrations, error estimate and specimen.

_figure = partial(Figure, "Asrani (1969)")


def _of_apparatus() -> Iterator[Figure]:
    rig, worked = example_point("specimen-raw.csv").run.rig, specimen()

    yield from _bores(rig)
    yield from _thermocouples(rig)
    yield from _flowmeter(rig)
    yield from _error_estimate(worked)
    yield from _specimen(worked)


def _bores(rig: LoadedRig) -> Iterator[Figure]:
    for tube, name, gravimetric, fisher, corrected in (
        (1, "long", "0.5001165542", "0.500539", "0.500121"),
        (2, "short", "0.502052776", "0.5022685", "0.502059"),
    ):
        found = rig.records[f"capillary.{tube}.diameter"].estimates()
        by_mass, by_survey = found["gravimetric"].value * 1e3, found["fisher"].value * 1e3

        figure = _figure("9.3", f"gravimetric bore, {name} tube", gravimetric, by_mass, "mm")
        yield figure.within(1e-5, "tables of mercury's density differ by up to 4 in 100,000")

        figure = _figure("9.3", f"Fisher's bore, {name} tube", fisher, by_survey, "mm")
        why = "Fisher's bore cannot exceed the gravimetric one, which the thesis uses."
        yield figure.erratum(corrected, why)

    bore = rig.records["capillary.1.diameter"].estimates()["gravimetric"]
    figure = _figure("9.7", "error of the bore", "0.034", 100 * bore.u / bore.value, "%")
    yield figure.to_its_digits()


def _thermocouples(rig: LoadedRig) -> Iterator[Figure]:
    record = rig.records["thermocouples"]
    assert isinstance(record, ThermocoupleRecord)
    comparison = record.comparison

    def correction(channel: str, emf: float) -> float:
        return scalar(comparison.correction(channel, emf, record.inputs.values()))

    for number, emf, printed in (
        (1, 0.9779e-3, "0.010"),
        (2, 0.9719e-3, "0.007"),
        (3, 1.0794e-3, "0.009"),
    ):
        found = 1e3 * correction(f"tc_{number}", emf)
        yield _figure("9.8", f"correction of thermocouple {number}", printed, found, "mV").within(
            0.005, "the thesis reads it off a graph whose points scatter by 0.006 mV or more"
        )

    curve = comparison.channels["tc_1"].curve
    bath = curve.x[1] + curve.y[1]

    found = 1e3 * (bath - correction("tc_3", bath))
    yield _figure("table 7", "thermocouple 3, second hot set", "1.3443", found, "mV").erratum(
        "1.74", "A misprint, by the standard and the other readings. The record excludes it."
    )


def _flowmeter(rig: LoadedRig) -> Iterator[Figure]:
    factor = scalar(rig.nominal()["flowmeter.factor"])
    x = rig.records["flowmeter.factor"].inputs.values()
    pipette = scalar(x["pipette.water_mass"] / water_density(x["pipette.temperature"]))

    figure = _figure("9.5", "excess of the pipette", "0.095", 100 * (pipette / 10e-6 - 1), "%")
    yield figure.within(0.03, "the weighings agree to 0.003 g")
    figure = _figure("9.5", "what the burette shows for 100 cc", "100.23", 100 / factor, "cc")
    yield figure.within(0.055, "the readings of 90 cc agree to 0.05 cc")
    yield _figure("9.8", "factor on the flow", "1.0023", factor).erratum(
        "0.9976",
        "The burette over-reads, so the flow must be divided. The viscosities are 0.46 % low.",
    )


def _error_estimate(worked: SpecimenFigures) -> Iterator[Figure]:
    budget, viscosity = thesis_budget(worked.recomputed), worked.recomputed.result
    errors = {term.name: 100 * term.error for term in budget.terms}

    for name, printed in (("pressure drop 1", "0.27"), ("flow", "0.10"), ("length", "0.005")):
        yield _figure(
            "9.7", f"error of the {name.removesuffix(' 1')}", printed, errors[name], "%"
        ).to_its_digits()

    figure = _figure("9.7", "allowance for the gradient", "0.125", 100 * budget.gradient, "%")
    yield figure.to_its_digits()
    figure = _figure("9.7", "equation 9.7.3", "1.515", 100 * budget.quadrature, "%")
    yield figure.erratum("1.5025", "Its own terms add up to less.")
    figure = _figure("9.7", "error in all", "1.64", 100 * budget.total, "%")
    yield figure.erratum("1.6275", "It follows equation 9.7.3.")
    yield _figure(
        "9.7", "error with shared inputs", "1.515", 100 * viscosity.u / viscosity.value, "%"
    ).erratum(
        "0.726",
        "The oil's density and the gas table are common to both tubes, and not independent.",
    )


def _specimen(worked: SpecimenFigures) -> Iterator[Figure]:
    lines = {line.name: line for line in worked.lines}

    def line(name: str, quantity: str) -> Figure:
        found = lines[name]
        assert found.printed is not None

        printed = f"{found.unit.from_si(found.printed):.{found.decimals}f}"
        return _figure(
            "9.8", quantity, printed, found.unit.from_si(found.recomputed), found.unit.text
        )

    yield line("length_difference", "difference of the lengths").to_its_digits()
    yield line("height_1", "first pressure drop").to_its_digits()
    yield line("height_2", "second pressure drop").erratum(
        "21.90",
        "The levels and the printed mean pressures give this. The slip would add 3.8 % to η.",
    )
    for tube in (1, 2):
        figure = line(f"pressure_{tube}", f"mean pressure in tube {tube}")
        yield figure.within(0.012, "the mercury's temperature is not stated")

    yield line("bore_ratio", "fourth power of the bores' ratio").erratum(
        "1.01558", "The last substitution has the ratio upside down, which would add 8.5 % to η."
    )
    yield line("viscosity", "viscosity").erratum(
        "1.190379", "0.18 % higher; the rounding of the printed readings allows 0.34 %."
    )

    for what, emf, printed, corrected in (
        ("gas", 0.9834e-3, "24.84", "24.789"),
        ("flowmeter", 1.0884e-3, "27.41", "27.364"),
        ("manometer", 1.0945e-3, "27.57", "27.514"),
    ):
        found = scalar(temperature_from_emf(emf, "T")) - ICE_POINT
        figure = _figure("9.8", f"{what} temperature", printed, found, "°C")
        yield figure.erratum(corrected, "The thesis used a thermocouple table older than ITS-90.")


# Asrani (1969), chapter 7: the nitrogen check, the fits and table 4. Viscosity is in 1e-4 P.

_ROUNDING = 0.5e-4  # of a viscosity in tables 1 to 3
_R13 = (0.10446, 4.685e-10, 248.792)
_R500 = (0.0993, 4.9864e-10, 268.7815)
_DIPOLE = 0.5 * units.DIPOLE.factors["d"]
_QUARTIC = ("-30.6097", "4.05348e-1", "-1.9641e-3", "4.2545e-6", "-3.44123e-9")

# Each fit: gas, model, degree, coefficients, largest deviation in %, standard deviation as
# printed and as recomputed
_FITS = (
    (
        "R13",
        "polynomial",
        2,
        ("5.5777e-1", "1.05245e-3", "6.43206e-6"),
        "1.58147",
        "1.37167e-2",
        "1.06e-2",
    ),
    ("R13", "sqrt", None, ("1.5919e-1", "-1.2902"), "2.64028", "1.5327e-2", "2.05e-2"),
    ("R500", "polynomial", 4, _QUARTIC, "2.048", "1.6064e-2", "0.82e-2"),
    ("R500", "sqrt", None, ("1.4458e-1", "-1.28058"), "2.27023", "8.1748e-2", "0.95e-2"),
)


def _of_results() -> Iterator[Figure]:
    yield from _nitrogen()
    yield from _fits()
    yield from _collision_theory()
    yield from _table_4()


def _nitrogen() -> Iterator[Figure]:
    columns = published_table("asrani-nitrogen").numbers
    found = 100 * (columns["viscosity"] / columns["tprc"] - 1)

    for temperature, printed, deviation in zip(
        columns["temperature"], columns["deviation"], found, strict=True
    ):
        yield _figure(
            "table 1",
            f"nitrogen at {temperature:g} K against TPRC",
            f"{100 * printed:.3f}",
            deviation,
            "%",
        ).within(0.016, "two values rounded to 0.003 % each, and a deviation cut off at 0.01 %")


def _measured(gas: str) -> tuple[Array, Array]:
    columns = published_table(f"asrani-{gas.lower()}").numbers

    return columns["temperature"], columns["viscosity"]


def _fits() -> Iterator[Figure]:
    for gas, model, degree, coefficients, largest, deviation, corrected in _FITS:
        data = from_table(published_table(f"asrani-{gas.lower()}"))
        solution = fit(data, FitOptions(model, degree)).solution
        name, statistics = f"{gas} {solution.form.name}", solution.statistics()

        found = zip(solution.form.units, solution.parameters / UNIT, _slack(solution), strict=True)
        for printed, (parameter, value, slack) in zip(coefficients, found, strict=True):
            yield _figure("7", f"{name}, {parameter}", printed, value).within(
                slack + last_digit(printed), "the most that the rounding of the table can move it"
            )

        yield _figure(
            "7", f"{name}, largest deviation", largest, statistics["max_percent"] or 0.0, "%"
        ).within(0.01, "the table is rounded to 0.005 %, in the point and in the fit")
        yield _figure(
            "7",
            f"{name}, standard deviation",
            deviation,
            (statistics["rms"] or 0.0) / UNIT,
            "1e-4 P",
        ).erratum(
            corrected, "No usual definition gives the printed figure; this is the root mean square."
        )

    temperature, viscosity = _measured("R500")
    as_printed = UNIT * polynomial(temperature, [float(each) for each in _QUARTIC])
    yield _figure(
        "7",
        "R500 quartic as printed, largest deviation",
        "2.048",
        _largest(as_printed, viscosity),
        "%",
    ).erratum("2.28", "Its coefficients are rounded too far. The model asrani uses the refit.")


def _slack(solution: Solution) -> Array:
    """Find each parameter's change if every point's rounding pushed it the same way."""
    form, states = solution.form, solution.measurements.states
    design = np.column_stack([form.function(only, states) for only in np.eye(len(form.guess))])

    return np.asarray(_ROUNDING * np.abs(form.to_reported @ np.linalg.pinv(design)).sum(axis=1))


def _largest(calculated: Array, measured: Array) -> float:
    return float(100 * np.max(np.abs(calculated / measured - 1)))


def _collision_theory() -> Iterator[Figure]:
    delta = kinetic.reduced_dipole(_DIPOLE, *_R13[1:])
    figure = _figure("7.3", "reduced dipole energy of R13", "0.0355", delta)
    yield figure.within(0.0007, "the dipole moment, 0.50 D, has two digits")
    yield _figure("9.2.12", "δ of R13, by the equation as printed", "0.0355", 2 * delta).erratum(
        "0.0708", "The equation has a factor of 2 too many; equation 7.3 is right."
    )

    lacking = "The thesis interpolates in tables of the integral that are not at hand."
    yield from _r13_deviations()

    temperature, viscosity = _measured("R500")
    found = _largest(kinetic.lennard_jones(temperature, *_R500), viscosity)
    figure = _figure("7", "R500 by Lennard-Jones, largest deviation", "3.219", found, "%")
    yield figure.erratum("2.85", lacking)

    found = float(kinetic.krieger(200.0, *_R13, _DIPOLE)) / UNIT
    figure = _figure("table 4", "R13 at 200 K by Krieger's potential", "0.9767", found, "1e-4 P")
    yield figure.erratum("0.936", f"Quadrature gives up to 4.2 % less than the table. {lacking}")


def _r13_deviations() -> Iterator[Figure]:
    """Set the points of R-13, which the thesis treats as polar, against its table and its model."""
    temperature, viscosity = _measured("R13")

    tabulated = UNIT * np.interp(temperature, list(TABLE_4), list(TABLE_4.values()))
    found = _largest(tabulated, viscosity)
    yield _figure("7", "R13 by table 4, largest deviation", "2.14", found, "%").to_its_digits()

    found = _largest(kinetic.krieger(temperature, *_R13, _DIPOLE), viscosity)
    figure = _figure("7", "R13 by Krieger's potential, largest deviation", "2.14", found, "%")
    yield figure.erratum(
        "5.87", "The printed figure follows from table 4, but not from the printed constants."
    )


def _table_4() -> Iterator[Figure]:
    for temperature, printed in TABLE_4.items():
        row = partial(
            _figure, "table 4", f"R13 at {temperature} K", f"{printed:.4f}", unit="1e-4 P"
        )

        if temperature in MISPRINTED:
            between = (TABLE_4[temperature - 50] + TABLE_4[temperature + 50]) / 2
            corrected = {550: "2.55", 1300: "4.87"}[temperature]
            yield row(between).erratum(corrected, "A misprint, by its neighbours.")
        else:
            yield row(float(kinetic.lennard_jones(temperature, *_R13)) / UNIT).within(
                0.02 * printed, "Lennard-Jones stands in for Krieger's tables, to 2 %"
            )


# The figures of the four papers.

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


def _of_papers() -> Iterator[Figure]:
    measured = from_table(published_table("nabizadeh"))

    yield from _reducing_factors()
    for gas in NABIZADEH_FLUIDS:
        yield from _dense_gas(gas, measured.take(measured.gases == gas))

    yield from _zero_density_lines()
    yield from _latini_example()
    yield from _latini_tables()
    yield from _dilute_terms()


def _reducing_factors() -> Iterator[Figure]:
    wrong = "Equation 8 gives this from the same row. The model uses the printed figure."
    rounded = "M is rounded to 0.05 %"

    for gas, constants in NABIZADEH_FLUIDS.items():
        xi, z_c = reducing_factors(constants)
        first = _nabizadeh("table 5", f"ξ of {gas}", f"{constants.xi}", xi, "1/(Pa s)")
        second = _nabizadeh("table 5", f"z_c of {gas}", f"{constants.z_c}", z_c)

        yield first.erratum("35830", wrong) if gas == "R123" else first.within(10, rounded)
        yield second.erratum("0.2583", wrong) if gas == "R134a" else second.within(2e-4, rounded)


def _dense_gas(gas: str, data: FitData) -> Iterator[Figure]:
    constants, points = NABIZADEH_FLUIDS[gas], data.measurements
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

    table = f"table {1 + list(NABIZADEH_FLUIDS).index(gas)}"
    calculated = nabizadeh(gas, t, rho)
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
    a = predicted_a(248.93, critical, 50.488e-3)
    b = partial(b_from_points, a, critical, viscosity=0.221e-3)

    figure = _latini("R40 example", "A", "8.5082", a, "1/cP")
    yield figure.within(0.005, "equation 6 has 10.02, to four digits")
    figure = _latini("R40 example", "B, from the point at 273.45 K", "6.9139", b(273.45), "1/cP")
    yield figure.erratum("6.926", "The printed B follows from 273.15 K.")
    for temperature, printed in ((313.15, "0.1607"), (293.15, "0.1882")):
        found = 1 / float(fluidity(temperature, critical, a, b(273.15)))
        figure = _latini("R40 example", f"viscosity at {temperature} K", printed, found, "cP")
        yield figure.to_its_digits()


def _latini_tables() -> Iterator[Figure]:
    for name in ("R503", "R504", "R31/R114", "R115/R152a", "R32/R12"):
        _, critical, _, fractions = constants_of_parts(MIXTURES[name].parts)
        printed = f"{MIXTURES[name].critical_temperature:.2f}"
        yield _latini(
            "table II", f"T_c of {name} by Kay's rule", printed, float(critical @ fractions), "K"
        ).within(0.05, "the mole fractions are rounded to 0.0005")

    for name, entry in FLUIDS.items():
        if entry.predictive_b is not None:
            temperatures = np.linspace(*entry.range, 20)
            a = predicted_a(*constants_of_parts(entry.parts or {name: 1.0}))
            fitted = latini(name, temperatures)

            b = b_from_points(a, entry.critical_temperature, temperatures, fitted)
            slack = 0.07 * CENTIPOISE * np.mean(1 / fitted)
            yield _latini(
                "table IV" if entry.parts else "table III",
                f"B of {name}, from its fitted curve",
                f"{entry.predictive_b:.4f}",
                b,
                "1/cP",
            ).within(slack, "the paper's usual largest deviation, 7 %")


def _dilute_terms() -> Iterator[Figure]:
    """Compare the dilute terms with today's reference data, as the paper's are not at hand."""
    for gas in WANG_FLUIDS:
        printed = float(wang_dilute(gas, 300.0)) * 1e6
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


def all_figures() -> list[Figure]:
    with collecting():  # the publications' own states may lie just outside their models' ranges
        return [*_of_apparatus(), *_of_results(), *_of_papers()]
