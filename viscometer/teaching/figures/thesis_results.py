"""Asrani (1969), chapter 7: the nitrogen check, the fits and table 4. Viscosity is in 1e-4 P."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from viscometer.correlations import kinetic
from viscometer.correlations.asrani_1969 import MISPRINTED, TABLE_4, UNIT
from viscometer.correlations.fitting.data import from_table
from viscometer.correlations.fitting.selecting import FitOptions, fit
from viscometer.correlations.fitting.solver import Solution
from viscometer.correlations.published import published_table
from viscometer.tables import units
from viscometer.teaching.figures.figure import Figure, last_digit
from viscometer.uncertainty.dual import Array, polynomial

_figure = partial(Figure, "Asrani (1969)")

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


def figures() -> Iterator[Figure]:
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
