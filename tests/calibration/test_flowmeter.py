"""A flowmeter's record with the burette's levels step by step. The levels are made up."""

import json
import math
import statistics
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import viscometer as vm
from tests.support import near
from viscometer.calibration.flowmeter import FLOWMETER
from viscometer.rigs.records import RecordContext
from viscometer.tables.sources import Files, Source
from viscometer.uncertainty.inputs import Inputs

LEVELS = [0, 10.05, 20.05, 30.1, 40.15, 50.15, 60.2, 70.25, 80.25, 90.3]
TOTAL = 'deliveries = 9\nindicated = "90.3 cm^3"'
PIPETTE = '[pipette]\nwater_mass = "9.9865 g"\ntemperature = "22 degC"'


def text_of(keys):
    return f'format = 1\nkind = "flowmeter"\n{keys}\n{PIPETTE}'


def load(keys):
    text = text_of(keys)
    source = Source("meter.toml", text.encode())

    return FLOWMETER.load(RecordContext(source, tomllib.loads(text), Files(), "", Inputs()))


def levels(*fillings):
    lists = [[f"{level} cm^3" for level in filling] for filling in fillings]

    return f"levels = {json.dumps(lists if len(lists) > 1 else lists[0])}"


def factor(keys):
    return load(keys).estimates()["factor"]


@pytest.mark.parametrize("fillings", [[LEVELS], [LEVELS[::-1]], [LEVELS] * 3])
def test_steps_give_the_factor_of_appendix_9_5(fillings):
    found = factor(levels(*fillings))

    assert found.value == near(factor(TOTAL).value, 1e-12)
    assert 100 / found.value == pytest.approx(100.23, abs=0.02)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.lists(st.integers(990, 1010), min_size=2, max_size=12).filter(lambda s: len(set(s)) > 1))
def test_scatter_is_the_standard_error_of_the_mean_step(steps):
    found = factor(levels([sum(steps[:n]) / 100 for n in range(len(steps) + 1)]))
    expected = statistics.stdev(steps) / math.sqrt(len(steps)) / statistics.mean(steps)

    assert found.u / found.value == near(expected, 1e-8)
    assert found.dof == near(len(steps) - 1, 1e-9)


@pytest.mark.parametrize("count", [1, 3])
def test_the_end_levels_count_once_however_often_they_are_read(count):
    found = factor(levels(*[[0, 10, 20]] * count) + '\nlevel = { limit = "0.05 cm^3" }')

    assert found.u / found.value == near(0.05 * math.sqrt(2 / 3) / 20, 1e-8)


def test_the_page_shows_the_steps(tmp_path):
    (tmp_path / "meter.toml").write_text(text_of(levels(LEVELS)))
    vm.calibrate(tmp_path / "meter.toml").save(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")

    assert all(text in page for text in ("70.250", "10.050", "-0.033", "mean of 10.0333"))


def test_a_skipped_level_is_warned_of():
    assert not load(levels(LEVELS)).warnings

    warning = load(levels(LEVELS, LEVELS[:3] + LEVELS[4:])).warnings[-1]
    assert warning.code == "outlier"
    assert "delivery 3 of filling 2" in warning.message


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("", "deliveries: this key is missing"),
        ("deliveries = 9", "indicated: this key is missing"),
        (f"{TOTAL}\n{levels(LEVELS)}", "either deliveries"),
        (levels([0, 10]), "three levels"),
        (levels(LEVELS, [0, 20, 10, 30]), "filling 2: 10 cm.3 follows 20"),
        ('levels = ["0 g", "1 g", "2 g"]', "level 1"),
        ('levels = "levels.csv"', "list of levels"),
        (TOTAL + '\nlevel = { u = "1 cm^3" }', "goes with levels"),
        (levels(LEVELS) + '\nlevel = { u = "1 %" }', "as a volume"),
    ],
)
def test_bad_records_are_refused(keys, words):
    with pytest.raises(vm.InputError, match=words):
        load(keys)
