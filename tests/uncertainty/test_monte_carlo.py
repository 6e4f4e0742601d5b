import math

import numpy as np
import pytest
from scipy import stats

from tests.support import near
from viscometer import InputError
from viscometer.uncertainty.budget import estimate
from viscometer.uncertainty.inputs import POSITIVE, Input, Inputs
from viscometer.uncertainty.linear import tracked
from viscometer.uncertainty.monte_carlo import monte_carlo


def rectangular(name, centre, half_width):
    return Input(name, centre, half_width / math.sqrt(3), distribution="rectangular")


def total(x):
    return sum(x.values())


def test_jcgm_101_9_2_2_normal_sum():
    found = monte_carlo(total, Inputs(tuple(Input(n, 0.0, 1.0) for n in "abcd")))

    assert (found.u, found.low, found.high) == pytest.approx((2.00, -3.92, 3.92), abs=0.01)
    assert found.validates is True


def test_jcgm_101_9_2_3_rectangular_sum():
    inputs = Inputs(tuple(rectangular(n, 0.0, math.sqrt(3)) for n in "abcd"))
    found = monte_carlo(total, inputs, draws=10**6)

    assert (found.u, found.low, found.high) == pytest.approx((2.00, -3.88, 3.88), abs=0.012)


def test_jcgm_101_9_2_4_is_not_validated():
    sizes = {"a": 1, "b": 1, "c": 1, "d": 10}
    inputs = Inputs(tuple(rectangular(n, 0.0, size * math.sqrt(3)) for n, size in sizes.items()))
    found = monte_carlo(total, inputs)

    assert round(estimate(inputs, total(tracked(inputs))).U, 1) == 19.9
    assert (found.u, found.low, found.high) == pytest.approx((10.15, -17.0, 17.0), abs=0.1)
    assert found.validates is False


def test_jcgm_101_9_3_mass_is_not_validated():
    def mass(x):
        return (x["m"] + x["dm"]) * (1 + (x["air"] - 1.2) * (1 / x["w"] - 1 / x["r"])) - 100000

    buoyancy = (
        rectangular("air", 1.2, 0.1),
        rectangular("w", 8000.0, 1000),
        rectangular("r", 8000.0, 50),
    )
    inputs = Inputs((Input("m", 100000.0, 0.050), Input("dm", 1.234, 0.020), *buoyancy))
    found = monte_carlo(mass, inputs, draws=10**6)

    assert round(estimate(inputs, mass(tracked(inputs))).u, 4) == 0.0539
    assert found.u == pytest.approx(0.0754, abs=0.0003)
    assert (found.shortest_low, found.shortest_high) == pytest.approx((1.083, 1.383), abs=0.003)
    assert found.validates is False


def test_nist_tn_1900_falling_ball():
    def viscosity(x):
        return x["mu"] * (x["ball"] - x["m"]) / (x["ball"] - x["c"]) * x["tm"] / x["tc"]

    stated = {"mu": (4.63, 0.0463), "tm": (61.0, 6.1), "tc": (36.6, 5.49)}
    stated |= {"ball": (2217.0, 0.5), "m": (1180.0, 0.5), "c": (810.0, 0.5)}
    inputs = Inputs(tuple(Input(name, *pair) for name, pair in stated.items()))
    linear, found = (
        estimate(inputs, viscosity(tracked(inputs))),
        monte_carlo(viscosity, inputs, draws=10**6),
    )

    assert (round(linear.value, 2), round(linear.u, 3)) == (5.69, 1.027)
    assert (found.value, found.u, found.low, found.high) == pytest.approx(
        (5.82, 1.11, 4.05, 8.39), abs=0.015
    )


@pytest.mark.parametrize(
    ("options", "end"),
    [
        ({"distribution": "rectangular"}, 0.95 * math.sqrt(3)),
        ({"distribution": "triangular"}, (1 - math.sqrt(0.05)) * math.sqrt(6)),
        ({"distribution": "arcsine"}, math.sin(0.475 * math.pi) * math.sqrt(2)),
        ({"distribution": "t", "dof": 4}, stats.t.ppf(0.975, 4)),
    ],
)
def test_each_distribution_has_its_interval(options, end):
    found = monte_carlo(total, Inputs((Input("a", 0.0, 1.0, **options),)), draws=400_000)

    assert (-found.low, found.high) == near((end, end), 0.01)


def test_parameters_of_one_fit_are_a_multivariate_t():
    inputs = Inputs(
        tuple(Input(n, 0.0, 1.0, "", "t", 4, fit="line") for n in "ab"), {("a", "b"): -0.5}
    )

    assert monte_carlo(total, inputs, draws=400_000).high == near(stats.t.ppf(0.975, 4), 0.01)


def test_control_variate_keeps_a_known_skew():
    found = monte_carlo(lambda x: np.exp(x["a"]), Inputs((Input("a", 0.0, 0.1),)))

    assert (found.low, found.high) == near(
        tuple(np.exp(0.1 * stats.norm.ppf([0.025, 0.975]))), 5e-4
    )
    assert found.validates is False


def test_seed_repeats_and_few_draws_settle_nothing():
    inputs = Inputs(tuple(rectangular(n, 0.0, math.sqrt(3)) for n in "abcd"))
    first, again, other = (monte_carlo(total, inputs, seed, draws=2000) for seed in (1, 1, 2))

    assert first == again != other
    assert first.validates is None


def test_unphysical_draws_are_counted():
    inputs = Inputs((Input("a", 1.0, 0.5, bounds=POSITIVE),))
    found = monte_carlo(lambda x: np.sqrt(x["a"]), inputs, draws=200_000)

    assert found.unphysical == found.failed == near(200_000 * stats.norm.cdf(-2), 0.05)
    assert "left the physical range" in found.notes[0]


def test_three_readings_are_judged_by_the_interval():
    found = monte_carlo(total, Inputs((Input("t", 0.0, 1.0, "", "t", 2),)), draws=10_000)

    assert "has no variance" in found.notes[0]


@pytest.mark.parametrize("options", [{"seed": -1}, {"draws": 5}, {"draws": 10**10}])
def test_bad_options(options):
    with pytest.raises(InputError, match="Give"):
        monte_carlo(total, Inputs((Input("a", 0.0, 1.0),)), **options)
