import math

import GTC
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tests.support import near
from viscometer import InputError
from viscometer.uncertainty.budget import budget, estimate, plan, plus_minus
from viscometer.uncertainty.dual import Dual, gradient_of, positive_root
from viscometer.uncertainty.inputs import Input, Inputs, correlation_root, scatter
from viscometer.uncertainty.linear import coverage_factor, pairs_without_dof, tracked
from viscometer.uncertainty.type_a import fit_curve, outliers


def test_gum_h1_end_gauge():
    inputs = Inputs(
        (
            Input("ls", 50000623.0, 25.0, dof=18),
            Input("d0", 215.0, 5.8, dof=24),
            Input("d1", 0.0, 3.9, dof=5),
            Input("d2", 0.0, 6.7, dof=8),
            Input("alpha", 11.5e-6, 2e-6 / math.sqrt(3)),
            Input("d_alpha", 0.0, 1e-6 / math.sqrt(3), dof=50),
            Input("d_theta", 0.0, 0.05 / math.sqrt(3), dof=2),
            Input("theta", -0.1, 0.2),
            Input("cycle", 0.0, 0.5 / math.sqrt(2)),
        )
    )
    x = tracked(inputs)
    strain = x["d_alpha"] * (x["theta"] + x["cycle"]) + x["alpha"] * x["d_theta"]
    found = estimate(inputs, x["ls"] + x["d0"] + x["d1"] + x["d2"] - x["ls"] * strain)

    assert (found.value, round(found.u, 3), round(found.dof, 2)) == (50000838, 31.664, 16.75)
    assert coverage_factor(found.dof, 0.99) * found.u == pytest.approx(92.48, abs=0.005)


def test_gum_h3_thermometer():
    t = [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511]
    b = [-0.171, -0.169, -0.166, -0.159, -0.164, -0.165, -0.156, -0.157, -0.159, -0.161, -0.160]
    curve = fit_curve(np.array(t) - 20, np.array(b), 1)

    (y1, y2), covariance = curve.coefficients()
    u1, u2 = np.sqrt(np.diag(covariance))
    assert (round(y1, 4), round(u1, 4), round(y2, 5), round(u2, 5)) == (
        -0.1712,
        0.0029,
        0.00218,
        0.00067,
    )
    assert round(covariance[0, 1] / (u1 * u2), 2) == -0.93

    errors = curve.errors("K")
    at_30 = estimate(
        errors, curve.at(10.0, curve.with_errors(curve.amplitudes(curve.y), tracked(errors)))
    )
    assert (round(at_30.value, 4), round(at_30.u, 4), round(at_30.dof, 9)) == (-0.1494, 0.0041, 9)


def test_points_on_a_line_are_no_outliers():
    x = np.linspace(0, 1, 9)

    assert outliers(fit_curve(x, 0.3 * x + 0.1, 1)) == {}
    assert list(outliers(fit_curve(x, 0.3 * x + (x == 0.5), 1))) == [4]


@given(
    st.lists(st.floats(0.5, 3), min_size=3, max_size=3), st.floats(-0.99, 0.99), st.integers(1, 50)
)
def test_engine_agrees_with_gtc(values, r, dof):
    def model(a, b, c, f):
        return f.sqrt(a) * f.exp(-b / 4) / (c + 1) ** 2 - f.log(c) * f.tanh(a) + 2**b

    members = [Input(name, value, 0.01 * value) for name, value in zip("ab", values, strict=False)]
    inputs = Inputs((*members, Input("c", values[2], 0.02, dof=dof)), {("a", "b"): r})
    result = model(*tracked(inputs).values(), np)

    a, b = (GTC.ureal(m.value, m.u, independent=False) for m in members)
    GTC.set_correlation(r, a, b)
    expected = model(a, b, GTC.ureal(values[2], 0.02, dof), GTC)

    found = estimate(inputs, result)
    assert (found.value, found.u, found.dof) == near((expected.x, expected.u, expected.df), 1e-9)
    assert sum(line.share for line in budget(inputs, gradient_of(result))) == pytest.approx(1)


@pytest.mark.parametrize("dof", [1, 2.9, 16.75, 999, 1000, 12345.6, 1e9])
def test_coverage_factor_is_students_t(dof):
    assert coverage_factor(dof) == near(stats.t.ppf(0.975, math.floor(dof)), 1e-9)


def test_type_a_with_missing_and_equal_repeats():
    found = scatter(
        "t", np.array([[1.0, 2, 3], [5, np.nan, 7], [0.1, 0.1, 0.1], [4, np.nan, np.nan]]), "s"
    )

    assert found.u.tolist() == [near(1 / math.sqrt(3), 1e-12), 1, 0, 0]
    assert found.dof[:2].tolist() == [2, 1]


def test_root_has_the_derivative_of_its_closed_form():
    root = positive_root(lambda x, a: x**3 - a, np.ones(2), Dual(np.array([8.0, 1e-6]), {"a": 1.0}))

    assert root.value == near([2, 0.01], 1e-14)
    assert root.gradient["a"] == near([1 / 12, 1e4 / 3], 1e-6)


def test_contradictory_correlations_are_named():
    pairs = {("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.9}

    with pytest.raises(InputError, match="between a, b, c contradict"):
        correlation_root(["a", "b", "c", "d"], pairs)


def test_only_one_fit_may_be_correlated_with_finite_dof():
    def pairs(fit):
        members = tuple(Input(name, 0.0, 1.0, dof=4, fit=fit) for name in "ab")
        return pairs_without_dof(Inputs(members, {("a", "b"): 0.5}))

    assert (pairs("line"), pairs(None)) == ([], [("a", "b")])


@pytest.mark.parametrize(
    ("value", "u", "text"),
    [
        (11.903794, 0.0864, "11.904 ± 0.086"),
        (11.9, 0.0996, "11.90 ± 0.10"),
        (12345.0, 678.0, "12340 ± 680"),
        (1.1903e-5, 8.6e-8, "1.1903e-5 ± 0.0086e-5"),
        (-0.0001, 0.5, "0.00 ± 0.50"),
    ],
)
def test_rounding(value, u, text):
    assert plus_minus(value, u) == text


def test_target_of_a_three_four_five_budget():
    inputs = Inputs((Input("a", 0.0, 4.0), Input("b", 0.0, 3.0)))
    lines = budget(inputs, {"a": 1.0, "b": 1.0})

    assert plan(lines, 5, 6).met
    assert [(s.input, s.needed) for s in plan(lines, 5, math.sqrt(13)).alone] == [
        ("a", near(2, 1e-12))
    ]
    assert [s.needed for s in plan(lines, 5, 1).together] == near([0.8, 0.6], 1e-12)


def test_target_allows_for_a_correlation():
    inputs = Inputs((Input("a", 0.0, 4.0), Input("b", 0.0, 3.0)), {("a", "b"): 1.0})

    assert [s.needed for s in plan(budget(inputs, {"a": 1.0, "b": 1.0}), 7, 5).alone] == near(
        [2, 1], 1e-12
    )
