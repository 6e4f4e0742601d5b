"""The viscosity at zero density, from simulated and published isotherms.

COVERAGE_RUNS sets the number of simulated runs for each case, and then the limits are 93 to 97 %.
"""

import os
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom, linregress

import viscometer as vm
from viscometer.api.arguments import table_source
from viscometer.correlations.fitting.data import VISCOSITIES, from_table
from viscometer.correlations.fitting.selecting import FitOptions
from viscometer.correlations.fitting.selecting import fit as fit_points
from viscometer.tables.reader import read_table

LONG = os.environ.get("COVERAGE_RUNS")
RUNS = int(LONG or 5)
DENSITIES = np.linspace(4, 40, 8)

# A fit widens stated errors by any excess of scatter and never narrows them.
TOO_WIDE = pytest.mark.xfail(bool(LONG), reason="with stated errors, U covers in over 97 %")
STATED = pytest.param({"stated": True}, marks=TOO_WIDE)


def dilute(t):
    return 1.4e-6 * t**1.5 / (t + 111)


def table(temperatures, *, bend=0.0, drift=0.0, noise=0.0, stated=False, random=None):
    """Simulate isotherms along which the bath drifts by `drift` kelvin."""
    random = random or np.random.default_rng(1990)
    t = np.add.outer(temperatures, drift * np.linspace(-0.5, 0.5, len(DENSITIES))).ravel()
    rho = np.tile(DENSITIES, len(temperatures))
    true = dilute(t) + 1e-8 * rho + bend * rho**2
    columns = {
        "temperature [K]": t,
        "density [kg/m^3]": rho,
        "viscosity [Pa s]": true * (1 + noise * random.standard_normal(len(t))),
    }
    return pd.DataFrame(columns | ({"u [Pa s]": noise * true} if stated else {}))


def test_a_straight_isotherm_has_the_line_of_ordinary_least_squares():
    points = table([300.0], noise=1e-3).assign(**{"u [Pa s]": 4e-8})
    line = linregress(points["density [kg/m^3]"], points["viscosity [Pa s]"])
    found = vm.fit(points, "isotherms").parameters

    assert found["eta2_1"].value == 0
    assert found["eta0_1"].value == pytest.approx(line.intercept, rel=1e-9, abs=0)
    assert found["eta1_1"].value == pytest.approx(line.slope, rel=1e-7, abs=0)


def test_a_bend_and_a_drifting_bath_leave_the_zero_density_value_alone():
    temperatures = np.array([280.0, 310.0, 340.0, 370.0])
    found = vm.fit(table(temperatures, bend=1e-10, drift=2.0), "isotherms").parameters

    values = [found[f"eta0_{n}"].value for n in range(1, 5)]
    assert values == pytest.approx(dilute(temperatures), rel=2e-5, abs=0)


def test_the_value_the_parameter_and_its_ufloat_have_one_uncertainty():
    fit = vm.fit(table([300.0], noise=1e-3, drift=2.0), "isotherms")
    u = pytest.approx(fit.values(300.0, 0.0)["u"][0], rel=1e-6, abs=0)

    assert fit.parameters["eta0_1"].u == u
    assert fit.ufloats()["eta0_1"].std_dev == u


def test_the_json_and_the_plot_have_each_isotherm():
    fit = vm.fit(table([300.0, 350.0], noise=1e-3, stated=True), "isotherms")
    cold, warm = fit.to_dict()["isotherms"]
    top, bottom = fit.plot().axes

    assert (cold["temperature"], warm["temperature"], warm["points"]) == (300, 350, 8)
    assert warm["zero_density"]["value"] == pytest.approx(dilute(350), rel=3e-3)
    assert sum(len(line.get_xdata()) > 8 and line.get_xdata()[0] == 0 for line in top.lines) == 2
    assert [bars.has_yerr for bars in bottom.containers] == [True, True]


def test_an_error_that_all_points_share_does_not_average_out():
    data = from_table(read_table(table_source(table([300.0, 350.0]), None), VISCOSITIES))
    points = replace(
        data.measurements,
        viscosity_loadings=0.01 * data.measurements.viscosity[:, None],
        temperature_loadings=np.zeros((16, 1)),
    )
    found = vm.Fit(fit_points(replace(data, measurements=points), FitOptions("isotherms")))

    covariance = found.covariance.loc["eta0_1", ["eta0_1", "eta0_2"]].to_numpy()
    assert covariance == pytest.approx(
        1e-4 * dilute(300) * dilute(np.array([300, 350])), rel=1e-4, abs=0
    )


def test_published_isotherms_lead_to_their_authors_dilute_gas():
    """Nabizadeh and Mayinger (1990), table 4 and equations 3 to 5, good to the stated 0.5 %."""
    found = vm.fit("nabizadeh", "isotherms", gas="R142b").to_dict()["isotherms"]
    theirs = vm.correlations.kestin(
        [each["temperature"] for each in found], 0.1005, 5.362e-10, 278.2
    )

    assert [each["points"] for each in found] == [5, 7, 7, 10]
    assert [each["zero_density"]["value"] for each in found] == pytest.approx(theirs, rel=5e-3)


def test_only_points_on_the_isotherms_are_compared():
    other = table([300.0, 325.0])
    fit = vm.fit(table([300.0, 350.0], noise=1e-4), "isotherms", compare=other)

    assert fit.comparisons[0]["points"] == 8
    assert "not-compared" in [warning.code for warning in fit.warnings]
    assert list(fit.isotherms["zero_density"]) == pytest.approx([dilute(300), dilute(350)], 1e-3)


def test_states_off_the_isotherms_are_refused():
    with pytest.raises(vm.InputError, match="none of the isotherms"):
        vm.fit(table([300.0, 350.0], noise=1e-3), "isotherms").values(325.0, 10.0)

    with pytest.raises(vm.InputError, match="no isotherm can be carried"):
        vm.fit(table([300.0]).tail(3), "isotherms")


@pytest.mark.coverage
@pytest.mark.parametrize(
    "case",
    [{}, {"drift": 2.0}, {"drift": 2.0, "bend": 4e-11}, {"bend": 3e-10}, STATED],
    ids=str,
)
def test_the_interval_holds_the_true_zero_density_value(case):
    random, temperatures = np.random.default_rng(1969), [280.0, 310.0, 340.0, 370.0]
    hits, trials = 0, RUNS * len(temperatures)

    for _ in range(RUNS):
        points = table(temperatures, noise=5e-4, random=random, **case)
        found = vm.fit(points, "isotherms").parameters
        for n, t in enumerate(temperatures, 1):
            hits += abs(found[f"eta0_{n}"].value - dilute(t)) <= found[f"eta0_{n}"].U

    print(f"\n{case}: {hits / trials:.1%} of {trials} isotherms")
    if LONG:
        assert 0.93 <= hits / trials <= 0.97
    else:
        assert hits >= binom.ppf(0.005, trials, 0.93)
