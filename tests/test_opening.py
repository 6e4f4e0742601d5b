"""A stored result opens as the result that it was, and reports carry its fingerprint."""

import hashlib
import io
import json
import pickle
import shutil
from pathlib import Path

import openpyxl
import pytest

import viscometer as vm
from viscometer.problems import as_flag, spelling_options
from viscometer.stored import document

TESTS = Path(__file__).parent
OLD = TESTS / "released-1"
SHEET = TESTS / "format-1" / "series.csv"
STORED = sorted([*TESTS.glob("format-1/*.json"), *TESTS.glob("released-*/**/*.json")])

pytestmark = pytest.mark.usefixtures("unrendered_plots")


def is_slow(path):
    return path.parent.name in ("format-1", "results", "rules")


def sha256(data):
    return hashlib.sha256(data).hexdigest()


@pytest.mark.parametrize(
    "path",
    [pytest.param(p, marks=[pytest.mark.slow] if is_slow(p) else []) for p in STORED],
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_a_released_result_verifies_alone_opens_and_makes_a_report(path, tmp_path):
    """`load_result` refuses any difference, unless it blames a known bug for it."""
    data = path.read_bytes()
    stored, result = json.loads(data), vm.load_result(shutil.copy(path, tmp_path))
    names = ("kinematic_viscosity", "relative_viscosity", "viscosity")
    name = next(name for name in names if name in result.table)

    assert "known-bug" not in [warning.code for warning in result.warnings]
    for point in stored["points"]:
        budget = result.budget(point["point"])
        assert result.table[name][point["point"]] == pytest.approx(point[name]["value"], 1e-8, 0)
        assert list(budget["share"]) == pytest.approx(
            [line["share"] for line in point["budget"]], abs=1e-6
        )

    means = result.combined() if stored["combined"] else []
    for mean, expected in zip(means, stored["combined"], strict=True):
        assert mean.results[name].u == pytest.approx(expected[name]["u"], 1e-6, 0)

    page = result.to_bytes(".html").decode()
    assert sha256(data) in page
    assert f"by viscometer {stored['provenance']['versions']['viscometer']}" in page
    assert result.to_bytes(".json") == data


def test_later_draws_follow_the_rules_of_the_stored_release():
    path = TESTS / "released-1.1/results/series-budget-monte-carlo-fixed.json"
    stored = json.loads(path.read_bytes())
    (asked,) = stored["provenance"]["options"]["monte_carlo"]

    drawn = vm.load_result(path).monte_carlo(seed=asked["seed"], draws=asked["draws"])

    assert drawn.low == pytest.approx(stored["points"][0]["monte_carlo"]["low"], 1e-9, 0)


def test_an_old_result_keeps_its_rules_in_a_copy_and_stores_no_addition():
    result = vm.load_result(OLD / "argon-mean.json")
    copy = pickle.loads(pickle.dumps(result))
    drawn = [each.monte_carlo(result.labels[0], draws=2000).low for each in (result, copy)]

    assert drawn[0] == drawn[1]
    assert result.fingerprint == sha256((OLD / "argon-mean.json").read_bytes())
    with pytest.raises(vm.InputError, match="cannot be stored"):
        result.to_bytes(".json")


def test_a_changed_result_is_refused_with_the_difference():
    stored = vm.reduce(SHEET).to_dict()
    stored["points"][0]["viscosity"]["value"] *= 1.01

    with pytest.raises(vm.InputError, match=r"does not verify.*viscosity\.value"):
        vm.load_result(json.dumps(stored).encode())


@pytest.mark.parametrize("option", [{"rig": "a.toml"}, {"exclude": {"1": "x"}}, {"at": 300.0}])
def test_an_option_that_would_change_a_stored_result_is_refused(option):
    with pytest.raises(vm.InputError, match=f"Leave out {next(iter(option))}"):
        vm.reduce(OLD / "argon-mean.json", **option)


def test_the_original_is_not_overwritten_and_an_addition_verifies(tmp_path):
    vm.reduce(SHEET).save(path := tmp_path / "result.json")
    result = vm.reduce(path)
    result.monte_carlo(result.labels[0], draws=2000)

    with pytest.raises(vm.InputError, match="would be overwritten"):
        result.save(path)
    assert result.fingerprint != sha256(path.read_bytes())
    assert vm.verify(result.to_bytes(".json"))


def test_every_way_of_writing_gives_the_bytes_of_the_fingerprint(tmp_path, capsys):
    result = vm.reduce(SHEET)
    page = result.to_bytes(".html").decode()
    book = openpyxl.load_workbook(io.BytesIO(result.to_bytes(".xlsx")))
    result.show("json")
    with spelling_options(as_flag):
        result.save(tmp_path / "result.json")

    expected = sha256((tmp_path / "result.json").read_bytes())
    assert result.fingerprint == sha256(capsys.readouterr().out.encode()) == expected
    assert expected in page
    assert expected in [row[2] for row in book["Provenance"].values]


def test_the_order_of_the_simulations_does_not_change_the_bytes(monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1")
    first, second = (vm.reduce(TESTS / "format-1" / "disk.csv") for _ in range(2))

    for result, order in ((first, (0, 1)), (second, (1, 0))):
        for position in order:
            result.monte_carlo(result.labels[position], draws=2000)

    assert first.to_bytes(".json") == second.to_bytes(".json")


def test_a_long_report_has_the_fingerprint_only_once_the_json_is_saved(monkeypatch):
    monkeypatch.setattr(document, "MOST_FINGERPRINTED", 0)
    result = vm.reduce(SHEET)

    assert b"has no fingerprint" in result.to_bytes(".html")
    assert sha256(result.to_bytes(".json")).encode() in result.to_bytes(".html")
