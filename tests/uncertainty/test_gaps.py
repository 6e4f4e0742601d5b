"""The engine's smaller parts, against SciPy, NumPy and sums done by hand."""

import math

import numpy as np
import pytest
from scipy import stats

from tests.support import near
from viscometer.uncertainty.budget import budget, estimate, plan
from viscometer.uncertainty.dual import positive_root
from viscometer.uncertainty.inputs import Input, Inputs, correlation_root, scatter
from viscometer.uncertainty.linear import (
    covariance,
    coverage_factor,
    effective_dof,
    pairs_without_dof,
    tracked,
)
from viscometer.uncertainty.monte_carlo import standard_errors
from viscometer.uncertainty.type_a import judge_scatter, judge_trend, weights

VALUES = np.array([10.3, 9.6, 10.9, 10.1, 11.4])
OWN_U = np.array([0.3, 0.5, 0.4, 0.7, 0.6])
VARIABLE = np.array([2.0, 3.5, 4.0, 6.5, 9.0])


def test_weights():
    assert weights(np.array([3.0, 6.0])).tolist() == near([0.8, 0.2], 1e-12)
    assert weights(np.array([3.0, 0.0])).tolist() == [0.5, 0.5]


@pytest.mark.parametrize(("scale", "widened"), [(1.0, False), (0.87, False), (0.8, True)])
def test_scatter_is_widened_by_the_birge_ratio_where_chi_squared_fails(scale, widened):
    u = OWN_U * scale
    chi_squared = np.sum((VALUES - np.average(VALUES, weights=u**-2)) ** 2 / u**2)
    stated = np.sum(u**-2) ** -0.5
    found = judge_scatter(VALUES, u)

    assert found.chi_squared == near(chi_squared, 1e-12)
    assert found.probability == near(stats.chi2.sf(chi_squared, 4), 1e-12)
    assert found.widened == widened
    assert found.u == near(stated * math.sqrt(chi_squared / 4) if widened else stated, 1e-12)


@pytest.mark.parametrize(
    ("values", "own_u", "u", "widened", "chi_squared"),
    [
        (VALUES, [0.0] * 5, stats.sem(VALUES), True, None),
        ([1.0, 1.1], [0.0, 3.0], 1.5, False, None),
        ([7.0], [0.3], 0.3, False, None),
        ([7.0, 7.0], [0.0, 0.0], 0.0, False, None),
        ([7.0, 7.0], [0.5, 0.5], 0.5 / math.sqrt(2), False, 0.0),
    ],
)
def test_scatter_of_single_equal_and_unstated_results(values, own_u, u, widened, chi_squared):
    found = judge_scatter(np.array(values), np.array(own_u))

    assert (found.u, found.widened, found.chi_squared) == (near(u, 1e-12), widened, chi_squared)


@pytest.mark.parametrize("count", [3, 5])
def test_trend_without_stated_uncertainties_is_a_plain_regression(count):
    line = stats.linregress(VARIABLE[:count], VALUES[:count])
    found = judge_trend(VARIABLE[:count], VALUES[:count], np.zeros(count))

    assert (found.slope, found.u, found.probability) == near(
        (line.slope, line.stderr, line.pvalue), 1e-10
    )
    assert not found.significant


def test_trend_within_stated_uncertainties_is_a_normal_test():
    values, u = VALUES + VARIABLE, 3 * OWN_U
    (slope, _), matrix = np.polyfit(VARIABLE, values, 1, w=1 / u, cov="unscaled")
    u_slope = math.sqrt(matrix[0, 0])
    found = judge_trend(VARIABLE, values, u)

    assert (found.slope, found.u) == near((slope, u_slope), 1e-10)
    assert found.probability == near(2 * stats.norm.sf(slope / u_slope), 1e-10)
    assert found.significant


@pytest.mark.parametrize(
    ("variable", "judged"), [([1, 2], False), ([95.1, 100, 104.9], False), ([94.9, 100, 105], True)]
)
def test_trend_needs_three_results_that_span_a_tenth(variable, judged):
    count = len(variable)

    assert (judge_trend(np.array(variable), VALUES[:count], OWN_U[:count]) is not None) == judged


def correlated(r):
    members = (Input("a", 1.0, 0.3, "m", dof=7), Input("b", 2.0, 0.7, shared=False))

    return Inputs((*members, Input("exact", 5.0)), {("a", "b"): r})


def test_budget_by_hand():
    """The variance is 0.9² + 1.4² − 2 × 0.6 × 0.9 × 1.4 = 1.258."""
    b, pair, a = budget(correlated(0.6), {"a": 3.0, "b": -2.0, "exact": 1.0})

    assert [b.share, pair.share, a.share] == near(np.array([1.96, -1.512, 0.81]) / 1.258, 1e-12)
    assert (b.input, b.sensitivity, b.contribution, b.shared) == ("b", -2, 1.4, False)
    assert (a.input, a.value, a.u, a.unit, a.dof, a.shared) == ("a", 1, 0.3, "m", 7, True)
    assert (pair.pair, pair.value) == (("a", "b"), 0.6)


def test_budget_without_variance_has_no_shares():
    assert [line.share for line in budget(correlated(0.6), {"a": 0.0})] == [0.0]


@pytest.mark.parametrize(
    ("first", "second"),
    [({"a": 3, "b": -5}, {"a": 7, "b": 11}), ({"a": 3}, {"b": 5}), ({"b": 3}, {"a": 5})],
)
def test_covariance_is_the_matrix_product(first, second):
    left, right = (np.array([each.get(name, 0) for name in "ab"]) for each in (first, second))
    expected = left @ np.array([[1, 0.6], [0.6, 1]]) @ right

    assert covariance(correlated(0.6), first, second) == near(expected, 1e-12)


def test_expanded_uncertainty_of_a_lone_input():
    inputs = Inputs((Input("a", 1.0, 0.3, dof=2),))
    found = estimate(inputs, 7 * tracked(inputs)["a"])

    assert (found.u, found.U) == near((2.1, 2.1 * stats.t.ppf(0.975, 2)), 1e-10)


@pytest.mark.parametrize("probability", [0.68, 0.95, 0.9973])
def test_coverage_factor_on_both_sides_of_the_series(probability):
    dofs = np.array([1, 2.9, 999, 1000, 1500, np.inf])
    expected = stats.t.ppf((1 + probability) / 2, np.floor(dofs))

    assert coverage_factor(dofs, probability) == near(expected, 1e-10)


def test_effective_dof_lies_between_one_and_infinity():
    assert effective_dof(3.0, np.array([0.0, 0.5, 200.0])).tolist() == [math.inf, 162, 1]


@pytest.mark.parametrize(
    ("dofs", "fits", "listed"),
    [
        ((5, math.inf), (None, None), True),
        ((5, 5), (None, None), True),
        ((5, 5), ("x", "y"), True),
        ((5, 5), ("y", "x"), True),
        ((5, 5), ("x", "x"), False),
        ((math.inf, math.inf), (None, None), False),
    ],
)
def test_pairs_for_which_welch_satterthwaite_fails(dofs, fits, listed):
    members = tuple(Input(name, 0, 1, dof=dofs[n], fit=fits[n]) for n, name in enumerate("ab"))

    assert pairs_without_dof(Inputs(members, {("a", "b"): 0.5})) == [("a", "b")] * listed


@pytest.mark.parametrize("fault", [{"u": -0.1}, {"dof": 0.9}, {"distribution": "square"}])
def test_impossible_inputs_are_refused(fault):
    with pytest.raises(ValueError, match="bore"):
        Input("bore", 1.0, **fault)


def test_type_a_is_the_standard_error_of_the_mean():
    found = scatter("time", VALUES[None], "s")

    assert (found.value, found.shared, found.dof.tolist()) == (0, False, [4])
    assert found.u.tolist() == near([stats.sem(VALUES)], 1e-12)


@pytest.mark.parametrize("r", [-1, 0.3, 1])
def test_correlation_root_squares_to_the_matrix(r):
    root = correlation_root(["a", "b"], {("b", "a"): r, ("a", "other"): 0.9})

    assert root @ root == pytest.approx(np.array([[1, r], [r, 1]]))


@pytest.mark.parametrize("correlations", [{}, {("a", "b"): 0.6}])
@pytest.mark.parametrize(
    ("options", "law"),
    [
        ({}, stats.norm()),
        ({"dof": 3}, stats.t(3)),
        ({"distribution": "rectangular", "dof": 3}, stats.uniform(-(3**0.5), 2 * 3**0.5)),
        ({"distribution": "triangular"}, stats.triang(0.5, -(6**0.5), 2 * 6**0.5)),
        ({"distribution": "arcsine"}, stats.arcsine(-(2**0.5), 2 * 2**0.5)),
    ],
)
def test_draws_follow_their_distribution(options, law, correlations):
    inputs = Inputs((Input("a", 0, 1, **options), Input("b", 0, 1)), correlations)
    errors = standard_errors(inputs, 20_000, np.random.default_rng(1))

    assert stats.kstest(errors["a"], law.cdf).pvalue > 1e-3
    assert np.mean(errors["a"] * errors["b"] > 0) == pytest.approx(
        0.5 + math.asin(correlations.get(("a", "b"), 0)) / math.pi, abs=0.015
    )


@pytest.mark.parametrize("size", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize("start", [1e-4, 0.9, 1e4])
def test_root_is_found_from_afar_at_any_scale(size, start):
    root = positive_root(lambda x, cube: x**3 - cube, start * size, (1.7 * size) ** 3)

    assert float(root) == near(1.7 * size, 1e-14)


def test_equation_without_a_positive_root_gives_nan():
    roots = positive_root(lambda x, wanted: x - wanted, np.ones(2), np.array([2.0, -1.0]))

    assert roots.tolist() == pytest.approx([2.0, math.nan], nan_ok=True)


def planned(contributions, target):
    inputs = Inputs(tuple(Input(name, 0.0, u) for name, u in contributions.items()))
    lines = budget(inputs, dict.fromkeys(contributions, 1.0))

    return plan(lines, math.hypot(*contributions.values()), target)


@pytest.mark.parametrize(("target", "met"), [(5.1, True), (5, True), (4.9, False), (1, False)])
def test_target_is_met_from_the_uncertainty_upwards(target, met):
    assert planned({"a": 3.0, "b": 4.0}, target).met == met


@pytest.mark.parametrize(
    ("target", "needed"),
    [(math.sqrt(13), {"a": 3 * 0.6, "b": 4 * 0.6}), (29**0.5 / 4, {"a": 0.75, "b": 1, "c": 0.5})],
)
def test_fewest_inputs_shrink_together(target, needed):
    """No input alone gets below √13, which is what is left without the largest."""
    found = planned({"a": 3.0, "b": 4.0, "c": 2.0}, target * (1 - 1e-12))

    assert found.alone == ()
    assert {step.input: step.needed for step in found.together} == near(needed, 1e-9)


@pytest.mark.parametrize("r", [-0.2, 0.6])
def test_each_improvement_reaches_the_target(r):
    def total(a=0.3, b=0.7):
        return math.sqrt(a**2 + b**2 + 2 * r * a * b)

    (step,) = plan(budget(correlated(r), {"a": 1.0, "b": 1.0}), total(), 0.5).alone

    assert total(**{step.input: step.needed}) == near(0.5, 1e-12)


@pytest.mark.parametrize("steepness", [1e-12, 1e12])
def test_root_does_not_depend_on_the_unit_of_the_residual(steepness):
    root = positive_root(lambda x: steepness * (x**2 - 2), 1.0)

    assert float(root) == near(math.sqrt(2), 1e-14)
