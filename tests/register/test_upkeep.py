"""`due` and `precision` keep a lab's rig files up to date."""

import math
import shutil

import numpy as np
import pandas as pd
import pytest

import viscometer as vm
from tests.support import CASES, ROOT

OILS = ROOT / "calibration/simulated-oils/rig.toml"


def serials(found):
    return [(each["serial"], each["due"], each["overdue"]) for each in found]


@pytest.fixture
def bench(case, monkeypatch):
    monkeypatch.chdir(folder := case("lab"))

    return folder


def test_each_serial_is_due_once_by_its_latest_calibration(bench, cli):
    ran = cli("due", "--on", "2026-03-10", "--format", "json")

    assert (ran.status, ran.err) == (0, "")
    assert serials(ran.json["equipment"]) == [("T40", "2026-04-01", False)]
    assert serials(vm.due(on="2026-09-01", within=0).equipment) == [
        ("T40", "2026-04-01", True),
        ("B", "2026-09-01", False),
    ]
    assert "OVERDUE by 1 day " in cli("due", "--on", "2026-04-02").out


def test_examples_templates_and_the_register_are_not_equipment(tmp_path):
    vm.init(tmp_path)
    vm.issue(tmp_path / "runs/log.csv", by="the head", register=tmp_path / "register", job="26-041")
    shutil.copytree(CASES / "lab", tmp_path / "register/unpacked")
    (tmp_path / "pyproject.toml").write_text("[tool]\ndue = 2020-01-01\n")
    found = vm.due(tmp_path / "register", on="2040-01-01")

    assert (found.equipment, found.unread) == ((), ())

    example = tmp_path / "calibration/simulated-bench/rig.toml"
    example.write_text(example.read_text("utf-8").replace("(simulated)", "in room 4"), "utf-8")

    assert len(vm.due(tmp_path, on="2040-01-01").equipment) == 3


@pytest.mark.parametrize(
    "text", ["format = [", 'format = 1\nmethod = "none"', 'format = 1\nkind = "bore"\ndue = "May"']
)
def test_a_record_counts_and_a_broken_file_stops_nothing(bench, cli, text):
    record = (ROOT / "calibration/asrani-1969/flowmeter.toml").read_text("utf-8")
    (bench / "meter.toml").write_text(f'serial = "F1"\ndue = 2026-01-31\n{record}', "utf-8")
    (bench / "broken.toml").write_text(text)
    ran = cli("due", "--on", "2026-03-10", "--format", "json")

    assert [each["serial"] for each in ran.json["equipment"]] == ["F1", "T40"]
    assert [each["file"] for each in ran.json["unread"]] == ["broken.toml"]
    assert ran.status == 1 and "broken.toml" in ran.err


@pytest.mark.parametrize(
    "words",
    [
        ("due", "--on", "soon"),
        ("due", "--within", -1),
        ("due", "--register", "nowhere"),
        ("precision", "runs"),
        ("precision", "runs/disk.csv"),
    ],
)
def test_bad_input_is_refused(lab, cli, words):
    assert cli(*words).status == 2


def timed(timings):
    frame = pd.DataFrame(timings).rename(columns=lambda n: f"time_{n + 1} [s]")
    frame["sample"] = [f"oil {n}" for n in range(len(frame))]

    return frame.assign(**{"tube": "A", "temperature [C]": 40.0})


def test_the_pooled_variance_is_the_closed_form():
    rows = [[300, 301, 302], [300, 302, None], [305, None, None], [-1, 400, 400], [300, 350, 350]]
    (found,) = vm.precision(timed(rows), OILS, exclude={5: "a bubble"}).readings

    assert (found["form"], found["dof"], found["rows"]) == ("absolute", 3, 2)
    assert found["s"] == pytest.approx(math.sqrt((2 + 2) / 3))


@pytest.mark.parametrize(("form", "sigma"), [("absolute", 0.2), ("relative", 5e-4)])
def test_a_simulation_gives_back_its_form_and_scatter(form, sigma):
    random = np.random.default_rng(1)
    means = random.uniform(200, 1000, (100, 1))
    timings = means + random.normal(0, sigma, (100, 3)) * (means if form == "relative" else 1)
    pooled = vm.precision(timed(timings), OILS)
    (found,) = pooled.readings

    assert (found["form"], found["dof"], pooled.warnings) == (form, 200, ())
    assert found["s"] == pytest.approx(sigma, rel=3 / math.sqrt(2 * 200))

    timings[7, 0] += 9
    (warning,) = vm.precision(timed(timings), OILS).warnings

    assert warning.code == "outlier" and "line 9" in warning.message


def test_equal_repeats_give_no_line():
    assert vm.precision(timed([[300.1] * 3] * 2), OILS).readings[0]["line"] is None


def test_the_printed_line_works_when_pasted(lab, cli):
    (line,) = (x for x in cli("precision", "runs/oils.csv").out.splitlines() if "dof" in x)
    rig = lab / "pasted.toml"
    rig.write_text(OILS.read_text("utf-8").replace('time = { u = "0.1 s" }', line), "utf-8")
    budget = vm.reduce(timed([[300.0]]), rig).to_dict()["points"][0]["budget"]
    (time,) = (each for each in budget if each["input"] == "time")

    # The sheet's four sums of squares are 0.10, 0.02, 0.02 and 0.02 s².
    relative = (0.10 / 733**2 + 0.02 / 443**2 + 0.02 / 228.3**2 + 0.02 / 252.5**2) / 12

    assert (time["u"], time["dof"]) == (pytest.approx(300 * math.sqrt(relative), rel=2e-3), 12)


def test_each_row_of_a_register_counts_once(bench, cli):
    vm.issue("log.csv", "rig.toml", by="the head")
    vm.amend("26-042", reason="A new certificate.", by="the head", rig="rig-corrected.toml")
    (found,) = vm.precision("register").readings

    # One of the ten rows is held back. In each, the two timings are 0.2 s apart.
    assert (found["dof"], found["s"]) == (9, pytest.approx(0.2 / math.sqrt(2)))
    assert vm.precision(["log.csv", "register"], "rig.toml").readings[0]["dof"] == 10
    assert cli("precision", "register", "--rig", "rig.toml").status == 2
