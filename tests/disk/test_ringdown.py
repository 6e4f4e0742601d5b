import itertools
from math import pi

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import binom

import viscometer as vm
from tests.support import OUTSIDE, ROOT, near, needs_outside
from viscometer.disk.swing_extremes import fit_peaks, fit_turning_points
from viscometer.disk.swing_fit import fit_swing

PERIOD, DECREMENT = 29.3, 0.03


def record(random, noise=0.01, driven=0.0, drift=0.0, swings=10, ramp=0.0, decrement=DECREMENT):
    times = np.sort(
        random.uniform(0, swings * PERIOD + driven, int(30 * (swings + driven / PERIOD)))
    )
    amplitude = np.exp(-2 * pi * decrement * np.maximum(times - driven, 0) / PERIOD)
    amplitude *= np.minimum(times / ramp, 1) if ramp else 1
    angles = (
        0.3 + drift * times + amplitude * np.cos(2 * pi * times / PERIOD + random.uniform(0, 6))
    )

    return times, angles + random.normal(0, noise, len(times))


def scores(fits):
    return np.array(
        [
            (
                (f.period.value - PERIOD) / f.period.u,
                (f.decrement.value - DECREMENT) / f.decrement.u,
            )
            for f in fits
        ]
    )


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, {"driven": 100.0, "ramp": 40.0, "drift": 2e-4}])
@pytest.mark.exhaustive
def test_stated_uncertainties_match_the_scatter(options):
    random = np.random.default_rng(5)
    fits = [fit_swing(*record(random, **options)) for _ in range(150)]

    # Three standard errors of a mean and of a standard deviation of 150
    assert scores(fits).mean(axis=0) == pytest.approx([0, 0], abs=0.25)
    assert scores(fits).std(axis=0) == pytest.approx([1, 1], abs=0.18)
    assert sum(bool(codes(fit) - {"random-torque"}) for fit in fits) <= 1

    # What chance allows a test at the level of 2.5 %
    assert sum("random-torque" in codes(fit) for fit in fits) <= binom.ppf(0.999, 150, 0.025)


@pytest.mark.slow
@pytest.mark.exhaustive
def test_filtered_noise_widens_the_uncertainties():
    """Taken as independent, these samples would scatter 2.5 times as much as they state."""
    random, times = np.random.default_rng(5), np.linspace(0, 10 * PERIOD, 300)
    swing = np.exp(-2 * pi * DECREMENT * times / PERIOD) * np.cos(2 * pi * times / PERIOD)
    noises = lfilter([1], [1, -0.8], random.normal(0, 0.003, (100, len(times))))
    fits = [fit_swing(times, swing + noise) for noise in noises]

    # Three standard errors of a proportion of 200 below 95 %
    factors = np.array([[fit.period.k] for fit in fits])
    assert np.mean(np.abs(scores(fits)) < factors) > 0.904
    assert scores(fits).std() > 0.8
    assert all(codes(fit) in ({"correlated-noise"}, {"random-torque"}) for fit in fits)
    assert np.mean([codes(fit) == {"correlated-noise"} for fit in fits]) >= 0.95


@pytest.mark.parametrize("driven", [10.0, 45.0, 150.0, 400.0])
def test_driven_start_is_left_out(driven):
    fit = fit_swing(*record(np.random.default_rng(2), noise=0.002, driven=driven))

    assert driven - 3 < fit.start < driven + 2.5 * PERIOD
    assert np.abs(scores([fit])).max() < 3.5


@pytest.mark.parametrize("decrement", [1e-4, 0.03, 0.2])
def test_exact_record(decrement):
    fit = fit_swing(*record(np.random.default_rng(1), noise=0.0, decrement=decrement))

    assert (fit.period.value, fit.decrement.value) == near((PERIOD, decrement), 1e-7)
    assert not fit.warnings


def test_dry_friction_is_noticed():
    times = np.linspace(0, 300, 900)
    fit = fit_swing(times, (1 - times / 400) * np.cos(2 * pi * times / PERIOD))

    assert [warning.code for warning in fit.warnings] == ["non-exponential", "correlated-noise"]


def turning_points(random, count=16):
    n = np.arange(count)
    angles = 0.3 + (-1.0) ** n * np.exp(-pi * DECREMENT * n) + random.normal(0, 0.003, count)

    return n * PERIOD / 2 + random.normal(0, 0.1, count), angles


@pytest.mark.slow
@pytest.mark.exhaustive
def test_turning_points_state_their_scatter():
    random = np.random.default_rng(7)
    found = scores([fit_turning_points(*turning_points(random)) for _ in range(300)])

    assert found.mean(axis=0) == pytest.approx([0, 0], abs=0.2)
    assert found.std(axis=0) == pytest.approx([1.09, 1.09], abs=0.15)  # Student's t, 13 dof


def saved(tmp_path, times, angles, header="time [s],angle [deg]"):
    np.savetxt(
        tmp_path / "swing.csv",
        np.column_stack([times, angles]),
        delimiter=",",
        header=header,
        comments="",
    )

    return tmp_path / "swing.csv"


def test_turning_points_are_recognised_and_a_gap_is_refused(tmp_path):
    times, angles = turning_points(np.random.default_rng(1))
    assert vm.ringdown(saved(tmp_path, times, angles)).period.value == near(PERIOD, 1e-3)

    with pytest.raises(vm.InputError, match="left and right in turn"):
        vm.ringdown(saved(tmp_path, np.delete(times, 5), np.delete(angles, 5)), turning_points=True)


@pytest.mark.parametrize(
    ("angles", "cause"),
    [
        (lambda t: np.cos(2 * pi * t / 70), "two full swings"),
        (lambda t: 0 * t + 2, "no swing"),
        (lambda t: 0.1 * t, "no swing"),
        (lambda t: np.random.default_rng(1).normal(size=len(t)), "no swing"),
        (lambda t: np.exp(-t / 20), "swing"),
    ],
)
def test_records_that_are_refused(tmp_path, cli, angles, cause):
    times = np.linspace(0, 100, 300)
    ran = cli("ringdown", saved(tmp_path, times, angles(times)))

    assert (ran.status, cause in ran.err) == (2, True)


@pytest.mark.parametrize(("header", "columns"), [("a,b", ("a", "b")), ("", ("1", "2"))])
def test_roles_and_unit_by_options(tmp_path, cli, header, columns):
    times, angles = record(np.random.default_rng(1), noise=0.0)
    path = saved(tmp_path, times / 60, angles, header)

    assert "--time" in cli("ringdown", path).err
    ran = cli(
        "ringdown",
        path,
        "--time",
        columns[0],
        "--angle",
        columns[1],
        "--time-unit",
        "min",
        "--format",
        "json",
    )
    assert ran.json["period"]["value"] == near(PERIOD, 1e-7)


def test_example_gives_what_it_was_made_with():
    fit = vm.ringdown(ROOT / "runs/swing.csv")

    assert abs(fit.period.value - 29.2855333) < 3 * fit.period.u
    assert abs(fit.decrement.value - 0.031042753) < 3 * fit.decrement.u


@needs_outside
def test_torsion_balance():
    fit = vm.ringdown(OUTSIDE / "torsion-balance.txt")

    # Published: 13.1029 ± 0.0647. Run to convergence, scipy's curve_fit gives 13.10308 ± 0.06459.
    assert (fit.period.value, fit.period.u) == pytest.approx((13.10308, 0.06459), abs=1e-5)
    assert fit.period.value / (2 * pi * fit.decrement.value) == pytest.approx(57.5, abs=0.1)


@needs_outside
def test_pohl_wheel_is_not_exponential():
    fit = vm.ringdown(OUTSIDE / "pohl-wheel.csv")

    assert round(fit.period.value, 2) == 1.79
    assert [warning.code for warning in fit.warnings] == ["non-exponential", "correlated-noise"]


def codes(fit):
    return {warning.code for warning in fit.warnings}


def drifting_phase(random, drift, uneven):
    """Sixty swings of 1 s, whose frequency rises by the fraction `drift`."""
    times = np.sort(random.uniform(0, 60, 700)) if uneven else np.linspace(0, 60, 700)

    return times, 2 * pi * times * (1 + drift * times / 120) + random.uniform(0, 6)


@pytest.mark.parametrize("drift", [0.0, 0.012, 0.03])
@pytest.mark.parametrize(("noise", "uneven"), [(0.001, False), (0.03, True)])
def test_friction_is_told_from_a_drifting_period(drift, noise, uneven):
    random = np.random.default_rng(3)
    times, phase = drifting_phase(random, drift, uneven)

    def flagged(amplitude):
        angles = amplitude * np.cos(phase) + random.normal(0, noise, len(times))
        return codes(fit_swing(times, angles)) & {"non-exponential", "poor-fit"}

    assert flagged(1 - times / 70) == {"non-exponential"}
    assert flagged(1.4 * np.exp(-times / 55) - 0.4) == {"non-exponential"}
    assert not flagged(np.exp(-times / 40))


@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize(
    ("shape", "words"),
    [
        (lambda a, p: a * (0.5 * np.cos(p / 2) + np.cos(p)), "may be an overtone's"),
        (lambda a, p: a * (np.cos(p) + 0.3 * np.cos(1.2 * p)), "beats"),
        (lambda a, p: np.minimum(a * np.cos(p), 0.5), "cut off flat"),
    ],
)
def test_what_is_not_one_swing_is_a_poor_fit(shape, words, uneven):
    random = np.random.default_rng(4)
    times, phase = drifting_phase(random, 0.0, uneven)
    fit = fit_swing(times, shape(np.exp(-times / 40), phase), start=0.0)

    assert [words in w.message for w in fit.warnings if w.code == "poor-fit"] == [True]


@pytest.mark.parametrize("step", [0.002, 0.02, 0.1])
def test_rounded_angles_are_no_poor_fit(step):
    times, angles = record(np.random.default_rng(6), noise=0.001)

    assert "poor-fit" not in codes(fit_swing(times, step * np.round(angles / step)))


def peaks(random, noise=0.002):
    n = np.arange(16)
    angles = 0.7 + np.exp(-2 * pi * DECREMENT * n) + random.normal(0, noise, len(n))

    return n * PERIOD + random.normal(0, 50 * noise, len(n)), angles


@pytest.mark.slow
@pytest.mark.exhaustive
def test_peaks_state_their_scatter_with_an_offset_and_a_skipped_peak():
    random = np.random.default_rng(7)
    found = scores([fit_peaks(*np.delete(peaks(random), 4, axis=1)) for _ in range(300)])

    assert found.mean(axis=0) == pytest.approx([0, 0], abs=0.2)
    assert found.std(axis=0) == pytest.approx([1.09, 1.09], abs=0.15)  # Student's t, 12 or 13 dof


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("drive", [[], [1.7] * 4, [0.9, 1.3, 1.6]])
def test_exact_peaks_after_a_drive(side, drive):
    angles = np.append(drive, peaks(np.random.default_rng(1), noise=0.0)[1])
    fit = fit_peaks(PERIOD * np.arange(len(angles)), side * angles)

    assert (fit.period.value, fit.decrement.value) == near((PERIOD, DECREMENT), 1e-7)
    assert not fit.warnings


def test_peaks_that_fall_in_a_straight_line_give_no_decrement():
    assert codes(fit_peaks(np.arange(12.0), 20 - np.arange(12.0))) == {"no-decay"}


def test_peaks_need_their_option(tmp_path, cli):
    path = saved(tmp_path, *peaks(np.random.default_rng(1)))

    assert vm.ringdown(path, peaks=True).period.value == near(PERIOD, 1e-3)
    assert cli("ringdown", path, "--peaks").status == 0
    for options in ([], ["--turning-points"], ["--turning-points", "--peaks"]):
        ran = cli("ringdown", path, *options)
        assert (ran.status, "--peaks" in ran.err) == (2, True)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (turning_points(np.random.default_rng(1)), "turning_points=True"),
        ((np.arange(200.0), np.cos(np.arange(200) / 2)), "whole record"),
        (([0, 2, 4, 5, 6, 8, 10], [9, 7, 6, 5.5, 5, 4.5, 4.2]), "peak at 5 s"),
        (([0, 2, 4, 6], [8, 4, 2, 1]), "too few"),
        (([0, 2, 4, 6, 8], [1] * 5), "all equal"),
    ],
)
def test_what_is_not_peaks_is_refused(tmp_path, rows, cause):
    with pytest.raises(vm.InputError, match=cause):
        vm.ringdown(saved(tmp_path, *rows), peaks=True)


@pytest.mark.slow
def test_peaks_that_pass_for_a_swing_are_doubted(tmp_path):
    """Which of these the search takes for a swing depends on rounding."""
    doubts, refusals = [], []
    for count, size, rate in itertools.product((20, 30, 40), (0.01, 0.012, 0.015), (1.2, 1.5)):
        n = np.arange(float(count))
        try:
            fit = vm.ringdown(saved(tmp_path, 2 * n, 1 - 0.02 * n + size * np.cos(rate * n)))
            doubts.append(" ".join(w.message for w in fit.warnings if w.code == "poor-fit"))
        except vm.InputError as error:
            refusals.append(str(error))

    assert doubts
    assert all("peaks=True" in message for message in doubts + refusals)
