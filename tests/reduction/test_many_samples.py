"""A sheet of many samples, whose covariance is nearly all zeros."""

import json
import re
import tracemalloc

import numpy as np
import pytest

import viscometer as vm
from tests.benchmarks.scale import polymers

SERIES = 20
KEY = "relative_viscosity"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("series")
    result = vm.reduce(polymers(folder, SERIES, concentrations=(0, 0.5)))
    result.save(folder / "result.json")

    return result, (folder / "result.json").read_text()


def figures_that_differ(text):
    return [each.figure for each in vm.verify(text.encode()).differences]


def with_covariance(text, change):
    """Rewrite the covariance on one line, as release 1.2.0 did, and leave the rest as it is."""
    covariance = json.loads(text)["covariance"]
    change(covariance)
    start = text.index('\n "covariance": ')
    end = text.index('\n "', start + 1)
    line = json.dumps(covariance, separators=(",", ":"))

    return f'{text[:start]}\n "covariance": {line},{text[end:]}'


def test_the_factors_give_the_covariance_of_two_ratios_with_one_solvent(tmp_path):
    sheet = polymers(tmp_path, SERIES, concentrations=(0, 0.4, 0.8))
    document = vm.reduce(sheet).to_dict()
    loadings = np.array(document["covariance"][KEY])

    # η_r = t / t₀, so cov(η_r, η_r') = η_r η_r' u²(t₀) / t₀², and other series share nothing.
    times = np.loadtxt(sheet, delimiter=",", skiprows=3, usecols=(2, 3, 4)).reshape(SERIES, 3, 3)
    expected = np.zeros((3 * SERIES, 3 * SERIES))
    for n, (solvent, *solutions) in enumerate(times):
        ratios = np.mean(solutions, axis=1) / solvent.mean()
        variance = (0.1**2 + solvent.var(ddof=1) / 3) / solvent.mean() ** 2
        expected[3 * n + 1 : 3 * n + 3, 3 * n + 1 : 3 * n + 3] = np.outer(ratios, ratios) * variance

    assert loadings.shape == (3 * SERIES, len(document["covariance"]["shared"]))
    np.testing.assert_allclose(loadings @ loadings.T, expected, rtol=1e-9, atol=0)


def test_the_file_has_bare_zeros_and_verifies(saved):
    result, text = saved
    covariance = json.loads(text)["covariance"]

    assert covariance == result.to_dict()["covariance"]
    assert {type(x) for row in covariance[KEY] for x in row if not x} == {int}
    assert figures_that_differ(text) == []


def test_zeros_with_a_point_and_another_machines_rounding_verify(saved):
    def change(covariance):
        covariance[KEY] = [[x * (1 + 1e-12) for x in row] for row in covariance[KEY]]

    text = with_covariance(saved[1], change)

    assert re.search(r"(,0\.0){30}", text)
    assert figures_that_differ(text) == []


def test_each_changed_entry_is_named(saved):
    def change(covariance):
        rows = covariance[KEY]
        rows[1][-1] = 1e-5
        rows[3][:] = [0] * len(rows[3])
        rows[5][0] = False
        rows[7].pop()

    covariance = json.loads(saved[1])["covariance"]
    width, lost = len(covariance["shared"]), np.flatnonzero(covariance[KEY][3]) + 1
    places = [(2, width), *((4, column) for column in lost), (6, 1), (8, width)]

    assert figures_that_differ(with_covariance(saved[1], change)) == [
        f"covariance.{KEY}[{row}][{column}]" for row, column in places
    ]


@pytest.mark.slow
@pytest.mark.exhaustive
def test_memory_grows_no_faster_than_the_sheet(tmp_path):
    def peak(count):
        sheet, path = polymers(tmp_path, count, concentrations=(0, 0.5)), tmp_path / "result.json"
        tracemalloc.start()
        try:
            vm.reduce(sheet).save(path)
            assert vm.verify(path).verified
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(2)  # what is loaded once does not count

    assert peak(120) < 4.4 * peak(30)
