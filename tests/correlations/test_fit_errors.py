import numpy as np
import pandas as pd
import pytest
from GTC import type_a, type_b, ureal
from uncertainties import covariance_matrix

import viscometer as vm
from tests.support import CASES, near, reduce_case

T = np.array([280.0, 300.0, 330.0, 350.0, 390.0])
LINE = 1e-5 + 3e-8 * T + 1e-8 * np.array([1.0, -2.0, 1.5, 0.5, -1.0])


def table(**more):
    return pd.DataFrame({"temperature [K]": T, "viscosity [Pa s]": LINE, **more})


@pytest.fixture(scope="module")
def result():
    return reduce_case(CASES / "nitrogen")


@pytest.mark.parametrize("u", [None, 1e-9, 1e-7])
def test_a_straight_line_agrees_with_gtc(u):
    fit = vm.fit(table(**({"u [Pa s]": u} if u else {})), "polynomial", degree=1)
    if u == 1e-7:
        a, b = type_b.line_fit(list(T), [ureal(y, u) for y in LINE]).a_b
    else:
        a, b = type_a.line_fit(list(T), list(LINE)).a_b

    cold, warm = fit.ufloats([290.0, 380.0])
    assert (warm / cold).s == near(((a + 380 * b) / (a + 290 * b)).u, 1e-6)
    assert fit.ufloats()["a1"].s == near(b.u, 1e-6)

    lines = {None: ["extra_scatter"], 1e-9: ["extra_scatter", "points"], 1e-7: ["points"]}
    assert list(fit.budget(290.0)["input"]) == lines[u]


@pytest.mark.parametrize("source", ["live", "result.json", "result.csv", "asrani-r13"])
@pytest.mark.parametrize("model", ["polynomial", "sutherland"])
def test_the_errors_add_up_to_the_reported_uncertainty(result, tmp_path, source, model):
    if "." in source:
        result.save(source := tmp_path / source)

    fit = vm.fit(result if source == "live" else source, model)
    u, budget = fit.values(295.0)["u"][0], fit.budget(295.0)
    squares = budget.dropna(subset="contribution")

    assert fit.ufloats(295.0)[295.0].s == near(u, 1e-8)
    assert np.array(covariance_matrix(fit.ufloats())) == near(fit.covariance.to_numpy(), 1e-6)
    assert budget["share"].sum() == near(1.0, 1e-9)
    assert list(squares["contribution"] ** 2 / u**2) == near(list(squares["share"]), 1e-7)
    assert list(budget.columns) == list(result.budget(result.ufloats().index[0]).columns)


def test_shared_errors_cancel_against_a_point_of_the_same_result(result):
    fit, points = vm.fit(result, "polynomial", degree=1), result.ufloats()
    value, point = fit.ufloats(295.0).iloc[0], points.iloc[0]
    bores = [
        sum(u for error, u in each.error_components().items() if "diameter" in str(error.tag))
        for each in (value / point, value / point.n)
    ]

    assert bores[0] < 0.01 * bores[1]
    assert "capillary.1.diameter" in list(fit.budget(295.0)["input"])


def test_a_curve_with_unknown_errors_has_no_budget():
    oil = pd.DataFrame({"temperature [C]": [40, 100], "kinematic_viscosity [mm2/s]": [46, 6.8]})

    with pytest.raises(vm.InputError, match="Add a column u"):
        vm.fit(oil, "walther").budget("60 C")
