"""Means by their whole covariance, and rows of a known fluid as a check of the rig."""

import numpy as np
import pytest

import viscometer as vm
from viscometer.quality.checks import checks_of, passed_check
from viscometer.uncertainty.type_a import grouped_weights, judge_scatter, judge_trend

RIG = """format = 1
name = "bench"
method = "glass-capillary"
[[tube]]
serial = "A"
constant = { value = "0.1 mm^2/s^2", u = "0.05 %" }
[[tube]]
serial = "B"
constant = { value = "0.1 mm^2/s^2", u = "0.3 %" }
[samples.oil]
temperature_coefficient = "4.4 %/K"
[readings]
time = { u = "0.1 s" }
temperature = { u = "0.005 K" }
[instruments.temperature]
zero = { u = "0.01 K" }
"""
HEADER = "sample,tube,temperature [C],time [s],certified [mm^2/s]"
OWN, ZERO = np.hypot(0.1 / 320, 0.044 * 0.005), 0.044 * 0.01


@pytest.fixture
def reduce(tmp_path):
    def reduce(rows, **options):
        (tmp_path / "rig.toml").write_text(RIG, encoding="utf-8")
        (tmp_path / "run.csv").write_text("\n".join([HEADER, *rows]), encoding="utf-8")

        return vm.reduce(tmp_path / "run.csv", tmp_path / "rig.toml", **options)

    return reduce


def certified(time, tube="A", celsius=40):
    return f"oil,{tube},{celsius},{time},32 ± 0.12 %"


def failures(result):
    return [each.message for each in result.warnings if each.code == "check-failed"]


def run_of(result):
    return result._outcome.job.runs[0]


def test_two_tubes_are_weighted_by_their_constants_and_readings(reduce):
    (mean,) = reduce([*["oil,A,40,320,"] * 4, "oil,B,40,321,"]).combined()
    variances = np.array([0.0005**2 + OWN**2 / 4, 0.003**2 + OWN**2])
    weights = (1 / variances) / np.sum(1 / variances)
    found = mean.results["kinematic_viscosity"]

    assert found.value == pytest.approx(weights @ [32e-6, 32.1e-6], rel=1e-6)
    assert found.u == pytest.approx(32e-6 * np.sqrt(weights**2 @ variances + ZERO**2), rel=1e-3)
    assert not mean.scatter.widened


def test_widening_spares_the_errors_that_all_points_share(reduce):
    (mean,) = reduce(["oil,A,40,320,", "oil,B,40,324,"]).combined()
    a, b = 0.0005**2 + OWN**2, 0.003**2 + OWN**2
    chi_squared = (4 / 322) ** 2 / (a + b)
    found = mean.results["kinematic_viscosity"]

    assert mean.scatter.chi_squared == pytest.approx(chi_squared, rel=1e-3)
    assert found.u == pytest.approx(32e-6 * np.sqrt(chi_squared * a * b / (a + b) + ZERO**2), 0.01)
    assert mean.ufloats()["kinematic_viscosity"].s == pytest.approx(found.u)
    assert np.linalg.norm(mean.budget()["contribution"]) == pytest.approx(found.u)


def test_a_recorded_drift_is_no_scatter(reduce):
    rows = [f"oil,A,{40 + t},{320 * np.exp(-0.044 * t)}," for t in np.linspace(0, 0.09, 10)]
    (mean,) = reduce(rows).combined()

    assert mean.scatter.chi_squared < 1e-6


@pytest.mark.parametrize("seed", range(5))
def test_the_low_rank_tests_equal_those_on_the_whole_matrix(seed):
    random = np.random.default_rng(seed)
    own, loadings, flow = random.uniform(1, 2, 9), random.normal(size=(9, 3)), np.arange(1.0, 10)
    values, design = random.normal(size=9) / 2, np.column_stack([np.ones(9), flow])
    inverse = np.linalg.inv(np.diag(own**2) + loadings @ loadings.T)
    residuals = values - inverse.sum(axis=0) @ values / inverse.sum()
    covariance = np.linalg.inv(design.T @ inverse @ design)

    scatter = judge_scatter(values, own, loadings=loadings)
    trend = judge_trend(flow, values, own, loadings=loadings)

    assert scatter.chi_squared == pytest.approx(residuals @ inverse @ residuals)
    assert trend.slope == pytest.approx((covariance @ design.T @ inverse @ values)[1])
    assert trend.u == pytest.approx(np.sqrt(covariance[1, 1]))


def test_no_weight_is_negative_where_least_squares_would_extrapolate():
    found = grouped_weights(np.full(2, 0.01), np.arange(2), np.array([[1.0], [2.0]]))

    assert found == pytest.approx([1, 0])


def test_a_certificates_error_counts_once(reduce):
    result = reduce([certified(322.56)] * 9)
    (check,) = checks_of(run_of(result))
    u = np.sqrt(0.0005**2 + ZERO**2 + OWN**2 / 9 + 0.0012**2)

    assert check.deviation.value == pytest.approx(0.008)
    assert check.en == pytest.approx(0.008 / (1.96 * u), rel=1e-3)
    assert not passed_check(run_of(result))
    assert ["0.80 % above" in each and "tube A" in each for each in failures(result)] == [True]


def test_a_fluid_that_fails_twice_is_named_once(reduce):
    assert len(failures(reduce([certified(323), certified(323, celsius=41)]))) == 1


@pytest.mark.parametrize(("last", "warnings"), [(320, 0), (321, 1)])
def test_one_failed_state_among_several_is_a_warning(reduce, last, warnings):
    """En is 1.12 at 321 s."""
    rows = [certified(time, celsius=40 + n) for n, time in enumerate((320, 320, 320, last))]

    assert len(failures(reduce(rows))) == warnings


def test_an_excluded_row_is_no_check(reduce):
    result = reduce([certified(320), certified(330)], exclude={"2": "bubble"})

    assert not failures(result)
    assert passed_check(run_of(result))


def test_a_check_does_not_vouch_for_another_tube(reduce):
    assert not passed_check(run_of(reduce([certified(320), "oil,B,40,320,"])))
    assert not passed_check(run_of(reduce(["oil,A,40,320,"])))


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_sound_check_fails_once_in_twenty():
    random, failed = np.random.default_rng(1), 0
    rig = vm.load_rig(RIG.encode())

    for _ in range(600):
        shared = random.normal() * np.sqrt(0.0005**2 + ZERO**2 + 0.0012**2)
        times = 320 * (1 + shared + OWN * random.normal(size=4))
        sheet = "\n".join([HEADER, *map(certified, times)])
        failed += bool(failures(vm.reduce(sheet.encode(), rig)))

    assert 14 <= failed <= 46  # three standard deviations around 30
