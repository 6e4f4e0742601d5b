"""The chart's rules, and their rates on normal values. CHART_RUNS sets the number of series."""

import os

import numpy as np
import pytest
from scipy import stats

from viscometer.quality.control_chart import SIGNALS, judge

RUNS = int(os.environ.get("CHART_RUNS", "600"))
FIRST = [1.0, -1.0] * 10
ACTION = 3 * (1 + 1 / 20) ** 0.5  # where s is stated as 1


def rules(values, s=None):
    return judge(np.array(values, float), s).rules


def signals(values, s=None):
    return [n for n, rule in enumerate(rules(values, s)) if rule in SIGNALS]


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("values", "last"),
    [
        ([ACTION - 0.001], None),
        ([ACTION + 0.001], "action-limit"),
        # The average of two is 0.36 of their value, and its limit is 2.326 √(1/9 + 1/20) = 0.934.
        ([2.59, 2.59], None),
        ([2.60, 2.60], "shift"),
        ([2.60, 2.60, 2.60], None),
        ([2.60, -50, 2.60], "shift"),
        ([50, 0], None),
        ([2, -0.3, -0.2, -0.1, 0, 0.1, 0.2], None),
        ([2, -0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3], "trend"),
        ([2, -0.3, -0.2, -0.1, 0, 0, 0.2, 0.3], None),
        ([0.5] * 5 + [-1] + [0.5] * 5, "one-side"),
        ([0.5] * 5 + [-1, -1] + [0.5] * 4, None),
    ],
)
def test_each_rule_at_its_edge(values, last, side):
    assert rules(side * np.array(FIRST + values), 1.0)[-1] == last


def test_a_later_fault_cannot_widen_the_limits():
    limits, s = judge(np.array([*FIRST, 50.0])).limits, 2 / 1.128
    t = stats.t(0.62 * 19).ppf

    assert (limits.centre, limits.s) == pytest.approx((0, s), rel=4e-4)
    assert limits.action == pytest.approx(t(0.99865) * s * (1 + 1 / 20) ** 0.5, rel=4e-4)
    assert limits.shift == pytest.approx(t(0.99) * s * (1 / 9 + 1 / 20) ** 0.5, rel=4e-4)


def test_early_faults_signal_alone_and_leave_the_limits():
    values = [*FIRST[:4], 90, *FIRST[:6], -40, *FIRST[:8]]
    limits = judge(np.array(values)).limits

    assert signals(values) == [4, 11]
    assert (limits.centre, limits.count) == (0, 18)


def test_how_few_values_are_judged():
    assert signals([1, -1, 1, 1000]) == []
    assert signals([1, -1, 1, -1, 1000]) == [4]
    assert signals([1000], 1.0) == []
    assert signals([0.1, 1000], 1.0) == [1]
    assert signals([1000, 1, -1], 1.0) == [0]


def series(length, fault=0.0):
    return np.random.default_rng(1).standard_normal((RUNS, length)) + fault


@pytest.mark.parametrize("s", [None, 1.0])
def test_sound_values_seldom_signal(s):
    found = np.array([[rule in SIGNALS for rule in rules(each, s)] for each in series(60)])
    early, later = found[:, :20].mean(), found[:, 20:].mean()
    print(f"\ns = {s}: {early:.2%} of the first 20 values signal, and {later:.2%} of the next 40")

    # Each value is tested at 0.27 %. The average, at 2 %, adds less since it starts again at 0.
    assert 0.001 < early < 0.004
    assert 0.005 < later < 0.013


@pytest.mark.parametrize("s", [None, 1.0])
def test_one_gross_error_among_eight_signals_alone(s):
    places = np.arange(RUNS) % 8
    faulty = series(8, 20 * np.eye(8)[places])
    rate = np.mean([signals(each, s) == [n] for each, n in zip(faulty, places, strict=True)])
    print(f"\ns = {s}: an error of 20 σ among eight values signals alone in {rate:.1%}")

    assert rate > 0.96


@pytest.mark.parametrize("s", [None, 1.0])
def test_a_small_shift_is_found_within_ten_values(s):
    shifted = series(30, 1.5 * (np.arange(30) >= 20))
    rate = np.mean([max(signals(each, s), default=0) >= 20 for each in shifted])
    print(f"\ns = {s}: a shift of 1.5 σ is found within ten values in {rate:.1%}")

    assert rate > 0.77
