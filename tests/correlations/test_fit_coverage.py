"""How often a fit's 95 % interval holds the truth, on simulated gases and oils.

COVERAGE_RUNS sets the number of runs for each case, and then the limits are 92 to 98 %.
"""

import os

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import viscometer as vm
from tests.support import CASES, sampled

pytestmark = pytest.mark.coverage

LONG = os.environ.get("COVERAGE_RUNS")
RUNS = int(LONG or 120)


def sutherland(t):
    return 1.4e-6 * t**1.5 / (t + 111)


def power_law(t):
    return 1.2e-5 * (t / 300) ** 0.85


def check_coverage(name, gas, count, noise, *, stated=False, model="polynomial", degree=None):
    """Each run is one trial, at a temperature drawn from within the points."""
    random = np.random.default_rng(1969)
    t, hits = np.linspace(250, 400, count), 0

    for _ in range(RUNS):
        measured = gas(t) * (1 + noise * random.standard_normal(count))
        columns = {"temperature [K]": t, "viscosity [Pa s]": measured}
        if stated:
            columns["u [Pa s]"] = noise * gas(t)

        at = random.uniform(250, 400)
        found = vm.fit(pd.DataFrame(columns), model, degree=degree).values(at)
        hits += abs(found["viscosity"][0] - gas(at)) <= found["U"][0]

    print(f"\n{name}, {gas.__name__}, noise {noise:.2%}: {hits / RUNS:.1%} of {RUNS} runs")
    if LONG:
        assert 0.92 <= hits / RUNS <= 0.98
    else:
        assert binom.ppf(0.005, RUNS, 0.92) <= hits <= binom.ppf(0.995, RUNS, 0.98)


@pytest.mark.parametrize(("gas", "noise"), [(sutherland, 0.002), (power_law, 0.01)])
def test_a_quadratic_through_four_points_without_u(gas, noise):
    check_coverage("four points", gas, 4, noise, degree=2)


@pytest.mark.parametrize(
    ("gas", "noise"), [(sutherland, 0.0002), (power_law, 0.002), (sutherland, 0.01)]
)
def test_twelve_points_with_the_degree_chosen(gas, noise):
    check_coverage("twelve points, degree chosen", gas, 12, noise)


def test_honest_u_still_covers():
    check_coverage("stated u", sutherland, 8, 0.003, stated=True, model="sutherland")


def test_honest_u_with_the_degree_chosen():
    check_coverage("stated u, degree chosen", sutherland, 12, 0.003, stated=True)


TWO_TUBES = CASES / "idle/fit-two-tubes/rig.toml"


def oil(celsius):
    """Walther's line in mm²/s. Above 10 mm²/s, Z is ν + 0.7."""
    return 10**10 ** (9.46 - 3.68 * np.log10(celsius + 273.15)) - 0.7


@pytest.mark.parametrize(
    "noise", [pytest.param(1, marks=sampled(0, 2)), pytest.param(5, marks=sampled(1, 2))]
)
def test_two_tubes_cover_and_only_true_scatter_is_warned_of(noise):
    """Each tube errs as its certificate allows, and each reading `noise` times as much."""
    random = np.random.default_rng(1969)
    celsius, tube = np.linspace(40, 90, 8), np.repeat([0, 1], 4)
    hits = warned = 0

    for _ in range(RUNS):
        constants = np.array([0.1, 0.03]) * random.normal(1, 0.0015, 2)
        readings = {
            "sample": "oil",
            "tube": np.array(["A", "B"])[tube],
            "temperature [C]": random.normal(celsius, noise * 0.005),
            "time [s]": random.normal(oil(celsius) / constants[tube], noise * 0.05),
        }
        fit = vm.fit(vm.reduce(pd.DataFrame(readings), TWO_TUBES), "walther")

        at = random.uniform(41, 89)
        found = fit.values(at + 273.15)
        hits += abs(found["kinematic_viscosity"][0] - 1e-6 * oil(at)) <= found["U"][0]
        warned += any(warning.code == "excess-scatter" for warning in fit.warnings)

    print(f"\ntwo tubes, noise {noise}: {hits / RUNS:.1%} cover, {warned / RUNS:.1%} are warned")
    assert binom.ppf(0.005, RUNS, 0.92) <= hits <= binom.ppf(0.995, RUNS, 0.98)
    if noise == 1:
        assert warned <= binom.ppf(0.995, RUNS, 0.01)
    else:
        assert warned > 0.9 * RUNS
