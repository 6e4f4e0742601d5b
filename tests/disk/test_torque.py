"""Simulated swings under a white torque. COVERAGE_RUNS sets the runs of each coverage test."""

import os
from functools import cache
from math import pi

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.signal import lfilter
from scipy.stats import binom

from viscometer.disk.swing_extremes import fit_peaks, fit_turning_points
from viscometer.disk.swing_fit import fit_swing
from viscometer.stored.editions import rules_of

PERIOD = 29.3
OMEGA = 2 * pi / PERIOD
LONG = int(os.environ.get("COVERAGE_RUNS", "0"))
RUNS = LONG or 12
WALK = 0.003  # of the first amplitude: how far the torque alone would move it along the record


def decrement_for(swings):
    """The amplitude falls to 22 % along the record."""
    return 1.5 / (2 * pi * swings)


@cache
def one_step(rate, step):
    """A root of the covariance that unit torque adds to angle and speed (Van Loan, 1978)."""
    motion = np.array([[0, 1], [-(OMEGA**2) - rate**2, -2 * rate]])
    blocks = expm(step * np.block([[-motion, np.diag([0, 1])], [np.zeros((2, 2)), motion.T]]))

    return np.linalg.cholesky(blocks[2:, 2:].T @ blocks[:2, 2:])


def oscillator(random, swings, walk, per_swing=20):
    """Times and complex amplitudes, whose real part is the exactly discretised angle."""
    rate, step = OMEGA * decrement_for(swings), PERIOD / per_swing
    strength = walk * OMEGA * np.sqrt(2 / (swings * PERIOD))
    angle, speed = strength * one_step(rate, step) @ random.normal(size=(2, swings * per_swing))

    kicks = angle - 1j * (speed + rate * angle) / OMEGA
    kicks[0] = np.exp(1j * random.uniform(0, 2 * pi))
    states = lfilter([1], [1, -np.exp((1j * OMEGA - rate) * step)], kicks)

    return step * np.arange(len(states)), states


def sampled(random, swings, walk, noise, per_swing=20):
    times, states = oscillator(random, swings, walk, per_swing)

    return times, 0.3 + states.real + random.normal(0, noise, len(times))


def extremes(random, swings, walk, noise, half_swings):
    """The angle where the speed passes through zero, at every `half_swings`-th such time."""
    times, states = oscillator(random, swings, walk, per_swing=100)
    phases = np.unwrap(np.angle(states)) + np.arctan(decrement_for(swings))
    turns = np.arange(np.ceil(phases[0] / pi), phases[-1] / pi, half_swings)

    when = np.interp(pi * turns, phases, times)
    angles = 0.3 + (-1.0) ** turns * np.interp(when, times, np.abs(states))
    errors = random.normal(0, noise, (2, len(when)))

    return when + errors[0] / OMEGA, angles + errors[1]


KINDS = {
    "samples": lambda *bench: fit_swing(*sampled(*bench)),
    "turning points": lambda *bench: fit_turning_points(*extremes(*bench, 1)),
    "peaks": lambda *bench: fit_peaks(*extremes(*bench, 2)),
}


def codes(fit):
    return {warning.code for warning in fit.warnings}


def measure(kind, swings, walk, noise):
    """The coverage of period and of decrement, and how often each of two warnings is raised."""
    random = np.random.default_rng([swings, round(1e6 * noise)])
    fits = [KINDS[kind](random, swings, walk, noise) for _ in range(RUNS)]

    period = np.mean([abs(f.period.value - PERIOD) < f.period.U for f in fits])
    decrement = np.mean(
        [abs(f.decrement.value - decrement_for(swings)) < f.decrement.U for f in fits]
    )
    warned, bent = (
        np.mean([code in codes(f) for f in fits]) for code in ("random-torque", "non-exponential")
    )

    if LONG:
        print(
            f"\n{kind}, {swings} swings, torque {walk:g}, noise {noise:g}, {RUNS} runs: period "
            f"{period:.1%}, decrement {decrement:.1%}, random-torque {warned:.1%}, "
            f"non-exponential {bent:.1%}"
        )
    return (period, decrement), warned, bent


def at_most(rate):
    """The rate itself in a long run, and what chance allows in a short one."""
    return rate if LONG else binom.ppf(0.999, RUNS, rate) / RUNS


def assert_covers(coverages):
    low, high = (0.92, 0.98) if LONG else (1 - at_most(0.05), 1.0)

    assert all(low <= coverage <= high for coverage in coverages), coverages


@pytest.mark.coverage
@pytest.mark.parametrize(
    ("kind", "swings", "noise"),
    [
        ("samples", 20, 1e-3),
        ("samples", 60, 1e-4),
        ("samples", 60, 2e-3),
        ("turning points", 20, 1e-4),
        ("turning points", 60, 5e-4),
        ("peaks", 60, 1e-4),
    ],
)
@pytest.mark.slow
@pytest.mark.exhaustive
def test_interval_covers_under_random_torque(kind, swings, noise):
    """Records of about eight swings cover less than this. docs/validation.md gives the figures."""
    coverages, warned, bent = measure(kind, swings, WALK, noise)

    assert_covers(coverages)
    assert 1 - warned <= at_most(0.05)
    assert bent <= at_most(0.03)


@pytest.mark.coverage
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.slow
def test_reading_noise_alone_is_seldom_taken_for_torque(kind):
    coverages, warned, _ = measure(kind, 20, 0.0, 3e-3)

    assert_covers(coverages)
    assert warned <= at_most(0.03)


@pytest.mark.parametrize("kind", KINDS)
def test_first_release_keeps_its_uncertainty_and_the_values_do_not_move(kind):
    with rules_of(1).in_force():
        old = KINDS[kind](np.random.default_rng(1), 40, WALK, 1e-4)
    new = KINDS[kind](np.random.default_rng(1), 40, WALK, 1e-4)

    assert (new.period.value, new.decrement.value) == (old.period.value, old.decrement.value)
    assert new.period.u > 2 * old.period.u
    assert codes(new) == {"random-torque"}
    assert "random-torque" not in codes(old)


@pytest.mark.parametrize("seed", range(4))
def test_rounding_and_the_scale_of_the_angle_do_not_move_the_uncertainty(seed):
    times, angles = sampled(np.random.default_rng(seed), 20, WALK, 10.0 ** -(3 + seed))
    one, other = (fit_swing(times, scale * angles) for scale in (1.0, 1e-3 / 7))

    for a, b in ((one.period, other.period), (one.decrement, other.decrement)):
        assert (a.u, a.dof) == pytest.approx((b.u, b.dof), rel=1e-7, abs=0)


def test_friction_is_noticed_under_random_torque():
    random = np.random.default_rng(2)
    times, states = oscillator(random, 30, WALK)
    rubbed = states * (1 - 0.1 / np.abs(states))

    assert "non-exponential" in codes(fit_swing(times, rubbed.real))
    assert "non-exponential" in codes(
        fit_turning_points(times[::10], (np.abs(rubbed) * (-1.0) ** (np.arange(600) // 10))[::10])
    )
