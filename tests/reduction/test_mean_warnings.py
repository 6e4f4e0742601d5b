"""When a mean's scatter or trend deserves a warning."""

import numpy as np
import pytest
from scipy.stats import chi2

from viscometer.uncertainty.type_a import judge_scatter, judge_trend

FLOW, OWN_U = np.linspace(1, 5, 10), np.full(10, 1e-3)


@pytest.mark.parametrize(
    ("probability", "widened", "warned"),
    [(0.1, False, False), (0.03, True, False), (0.005, True, True)],
)
def test_scatter_widens_u_before_it_warns(probability, widened, warned):
    apart = np.sqrt(2 * chi2.isf(probability, 1))
    found = judge_scatter(np.array([0.0, apart]), np.ones(2))

    assert (found.widened, found.deserves_warning) == (widened, warned)


def test_trend_that_a_solved_constant_absorbs_is_not_tested():
    misread = FLOW * np.random.default_rng(1).normal(1, 1e-3, 10)

    assert (
        judge_trend(misread, misread / FLOW, OWN_U, solved=1, loadings=1e6 * FLOW[:, None]) is None
    )


def test_trend_that_a_solved_zero_cannot_absorb_is_told():
    found = judge_trend(FLOW, 1 + 0.005 * FLOW, OWN_U, solved=1, loadings=1e6 / FLOW[:, None])

    assert found.deserves_warning
    assert found.slope == pytest.approx(0.005)
