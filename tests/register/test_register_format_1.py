"""A register in format 1 keeps working. It holds the case `lab`, with 26-042 amended once."""

import json
import shutil

import pytest

import viscometer as vm
from tests.support import CASES, ROOT

EXPECTED = json.loads((CASES / "lab/expected.json").read_text("utf-8"))["results"]


@pytest.fixture(autouse=True)
def copy(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/register-1", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def test_it_lists_what_was_issued():
    found = [each for each in vm.issued(all=True) if each["name"] == "kinematic_viscosity"]
    first = [each for each in EXPECTED if each["report"] != "26-043"]
    (amended,) = (each for each in EXPECTED if each["report"] == "26-042")

    assert [(each["report"], each["revision"], each["verdict"]) for each in found] == [
        *((each["report"], 1, each["verdict"]) for each in first),
        ("26-042", 2, "fail"),
    ]
    assert [each["value"] for each in found] == pytest.approx(
        [*(each["value"] for each in first), amended["corrected"]], rel=1e-6
    )


def test_it_is_recomputed_from_its_stored_rows():
    found = vm.impact()

    assert (found.count, found.results, found.not_recomputed) == (4, (), ())
    assert vm.impact(rig="rig-corrected.toml").reports == ["26-041", "26-045"]


def test_it_knows_its_jobs_takes_a_new_entry_and_verifies():
    done = vm.issue("log.csv", "rig.toml", by="Ann Example", despite="The customer asks for it.")

    assert done.issued == ["26-043"] and not done.changed and not done.checks

    found = vm.verify_all("register")
    assert found.unverified == [] and found.registers[0]["entries"] == 9
