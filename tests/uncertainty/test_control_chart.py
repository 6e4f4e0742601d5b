import numpy as np
import pytest

from viscometer.quality.control_chart import SIGNALS, ControlLimits, broken_rules, limits_of

KNOWN = ControlLimits(0.0, 1.0)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(
    ("values", "last"),
    [
        ([3], None),
        ([3.01], "action-limit"),
        ([2.1, 0, 2.1], "two-of-three"),
        ([2.1, 0, 0, 2.1], None),
        ([-2.1, 2.1], None),
        ([2, 2.1], None),
        ([2.1, 2.1, 0], None),
        ([-0.3, -0.2, -0.1, 0, 0.1, 0.2], None),
        ([-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3], "trend"),
        ([-0.3, -0.2, -0.1, 0, 0, 0.2, 0.3], None),
        ([1] * 5 + [-1] + [1] * 5, "one-side"),
        ([1] * 5 + [-1, -1] + [1] * 4, None),
    ],
)
def test_each_rule_at_its_edge(values, last, side):
    assert broken_rules(side * np.array(values, float), KNOWN)[-1] == last


def test_a_later_fault_cannot_widen_the_limits():
    limits = limits_of(np.array([1.0, -1.0] * 10 + [50.0]))

    assert (limits.centre, limits.s) == pytest.approx((0, (20 / 19) ** 0.5))


def test_sound_values_signal_at_the_stated_rates():
    random = np.random.default_rng(1)
    known = broken_rules(random.standard_normal(100_000), KNOWN)
    series = random.standard_normal((1500, 60))
    estimated = [rule for each in series for rule in broken_rules(each, limits_of(each))[20:]]

    # 2 Q(3) + 2 (Q(2) − Q(3)) (1 − (1 − Q(2))²) = 0.46 %, where Q is the normal tail
    assert np.mean([rule in SIGNALS for rule in known]) == pytest.approx(0.0046, abs=0.0007)
    assert np.mean([rule in SIGNALS for rule in estimated]) == pytest.approx(0.015, abs=0.003)
