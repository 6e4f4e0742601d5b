"""The exact interval of a linear model, and the noise that Monte Carlo is left with."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from viscometer.uncertainty.inputs import Input, Inputs
from viscometer.uncertainty.monte_carlo import half_width, monte_carlo

GAUSSIAN = Input("a", 0.0, 1.0)


def coverage(width, other):
    """Of a standard normal error plus another, by scipy's quadrature over the other's quantiles."""

    def within(probability):
        shift = other.ppf(probability)
        return stats.norm.cdf(width - shift) - stats.norm.cdf(-width - shift)

    return 2 * integrate.quad(within, 0, 0.5)[0]


@pytest.mark.parametrize(
    ("distribution", "dof", "other"),
    [
        ("rectangular", math.inf, stats.uniform(-0.4 * 3**0.5, 0.8 * 3**0.5)),
        ("triangular", math.inf, stats.triang(0.5, -0.4 * 6**0.5, 0.8 * 6**0.5)),
        ("arcsine", math.inf, stats.arcsine(-0.4 * 2**0.5, 0.8 * 2**0.5)),
        *(("t", dof, stats.t(dof, scale=0.4)) for dof in (1, 2, 5.5, 100, 1e6)),
    ],
)
def test_the_interval_holds_95_percent(distribution, dof, other):
    inputs = Inputs((GAUSSIAN, Input("b", 0.0, 0.2, distribution=distribution, dof=dof)))

    width = half_width(inputs, {"a": 1.0, "b": -2.0})

    assert coverage(width, other) == pytest.approx(0.95, abs=1e-6)


def test_the_parameters_of_a_fit_add_up_to_one_t():
    fit = [Input(name, 0.0, 0.1, distribution="t", dof=3, fit="line") for name in "bc"]

    width = half_width(Inputs((GAUSSIAN, *fit)), {"a": 1.0, "b": 3.0, "c": 4.0})

    assert coverage(width, stats.t(3, scale=0.5)) == pytest.approx(0.95, abs=1e-6)


def test_monte_carlo_gives_the_exact_interval_of_a_sum_from_few_draws():
    inputs = Inputs((GAUSSIAN, Input("b", 0.0, 0.4, distribution="t", dof=4)))

    found = monte_carlo(lambda x: x["a"] + x["b"], inputs, draws=1000)

    assert coverage(found.high, stats.t(4, scale=0.4)) == pytest.approx(0.95, abs=1e-6)


@pytest.mark.parametrize("draws", [1000, 20_000])
def test_the_stated_noise_is_the_scatter_between_seeds(draws):
    """Of 100 seeds a standard deviation is known to 7 %, so this allows three times that."""
    inputs = Inputs((Input("a", 1.0, 1e-4), Input("b", 1.0, 1e-4)))

    runs = [monte_carlo(lambda x: x["a"] / x["b"], inputs, seed, draws) for seed in range(100)]
    scatter = np.std([run.high for run in runs], ddof=1) / math.hypot(1e-4, 1e-4)

    assert np.mean([run.noise_in_u for run in runs]) == pytest.approx(scatter, rel=0.21)
