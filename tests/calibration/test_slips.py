"""Slips in records, fits and lists of peaks are named, and sound ones are seldom doubted."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import viscometer as vm
from tests.support import CASES
from viscometer.disk.swing_extremes import fit_peaks

RECORDS = CASES / "benches" / "records"
THREAD = "records/thread-in-mm.toml"
SOUND_THREAD = (THREAD, "58.0 mm", "58.0 cm")


def codes(found):
    return {warning.code for warning in found.warnings}


@pytest.mark.parametrize(
    ("old", "new", "says"),
    [
        ("58.0 cm", "58.0 m", "length is 5800 cm"),
        ("58.0 cm", "400 cm", "the survey covers"),
        ("2.2428 g", "2.2428 kg", "a bore of 19"),
    ],
)
def test_thread_that_no_capillary_holds(case, cli, old, new, says):
    ran = cli("calibrate", case("benches", SOUND_THREAD, (THREAD, old, new)) / THREAD)

    assert "[implausible]" in ran.err
    assert says in ran.err


def test_sound_thread_is_not_doubted(case, cli):
    assert cli("calibrate", case("benches", SOUND_THREAD) / THREAD).err == ""


@pytest.mark.parametrize(("unit", "is_doubted"), [("g", False), ("mg", True), ("kg", True)])
def test_size_of_a_bottle(cli, tmp_path, unit, is_doubted):
    (tmp_path / "bottle.toml").write_text(
        f'format = 1\nkind = "density-bottle"\nempty = "20 {unit}"\nwith_water = "45 {unit}"\n'
        f'with_liquid = "41 {unit}"\ntemperature = "20 C"\n'
    )
    assert ("[implausible]" in cli("calibrate", tmp_path / "bottle.toml").err) == is_doubted


def test_edge_record_with_the_other_decrement(case, cli):
    folder = case("benches", ("hot-disk/edge.csv", ",decrement", ",log_decrement"))

    assert "[implausible]" in cli("reduce", folder / "hot-disk/run.csv").err


@pytest.mark.parametrize(
    ("kelvin", "is_beyond"), [(287, True), (289, False), (308, False), (309, True)]
)
def test_disk_beyond_its_temperatures(case, cli, kelvin, is_beyond):
    folder = case("benches", ("hot-disk/run.csv", "423.15", str(kelvin)))
    ran = cli("reduce", folder / "hot-disk/run.csv")

    assert ("beyond the temperatures" in ran.err) == is_beyond


@pytest.mark.slow
def test_good_thermocouples_are_seldom_flagged(case):
    folder, random, runs = case("benches") / "records", np.random.default_rng(1), 150
    standard, flagged = np.linspace(0.2, 3.4, 8), 0

    for _ in range(runs):
        channels = {f"TC{n} (mV)": random.normal(1.001 * standard, 5e-4) for n in range(4)}
        table = pd.DataFrame({"Standard (mV)": standard, **channels})
        table.to_csv(folder / "thermocouples.csv", index=False)
        flagged += "outlier" in codes(vm.calibrate(folder / "thermocouples.toml"))

    print(f"flagged {flagged} of {runs}")
    assert flagged <= binom.isf(0.001, runs, 0.05)


def oil(random, noise):
    table = pd.read_csv(RECORDS / "outlier.csv")[:-1]
    table.iloc[:, 1] *= random.normal(1, noise, len(table))

    return table


@pytest.mark.parametrize("row", [0, 3, 7])
def test_fit_names_a_gross_outlier_and_keeps_it(row):
    table = oil(np.random.default_rng(row), 0.002)
    table.iloc[row, 1] *= 1.2
    found = vm.fit(table, "walther")
    (warning,) = (each for each in found.warnings if each.code == "outlier")

    assert f"{table.iloc[row, 0] + 273.15:.2f} K" in warning.message
    assert found.statistics["points"] == len(table)


def test_sound_fits_are_seldom_flagged():
    random, runs = np.random.default_rng(2), 100
    flagged = sum("outlier" in codes(vm.fit(oil(random, 0.02), "walther")) for _ in range(runs))

    print(f"flagged {flagged} of {runs}")
    assert flagged <= binom.isf(0.001, runs, 0.01)


@pytest.mark.parametrize("seed", range(4))
def test_quadratic_drag_is_not_taken_for_draughts(seed):
    random, peaks = np.random.default_rng(seed), [10.0]
    for _ in range(999):
        peaks.append(peaks[-1] * np.exp(-0.0013 - 6e-5 * peaks[-1]))

    found = fit_peaks(random.normal(0.8 * np.arange(1000), 0.003), random.normal(peaks, 0.02))
    assert codes(found) == {"non-exponential"}
