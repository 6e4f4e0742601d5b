"""Results that version 1.0.0 stored still verify by its rules, and still fail when changed.

tests/released-1 holds one for each rule that has changed since. It is never edited.
"""

import json

import pytest

import viscometer as vm
from tests.support import ROOT

STORED = sorted((ROOT / "tests/released-1").glob("*.json"))
MEANS = [path for path in STORED if json.loads(path.read_text("utf-8"))["combined"]]


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_it_verifies_with_a_note_on_what_is_different_today(path):
    found = vm.verify(path)

    assert found.differences == ()
    assert any(note.startswith("Today's rules") for note in found.notes)


@pytest.mark.parametrize("path", MEANS, ids=lambda path: path.stem)
@pytest.mark.parametrize("part", ["value", "u"])
def test_a_changed_mean_fails(path, part):
    stored = json.loads(path.read_text("utf-8"))
    stored["combined"][0]["viscosity"][part] *= 1.0001

    assert [each.figure for each in vm.verify(json.dumps(stored).encode()).differences] == [
        f"combined[1].viscosity.{part}"
    ]


def test_the_note_gives_todays_figure_and_the_reason():
    notes = " ".join(vm.verify(ROOT / "tests/released-1/transition.json").notes)

    assert "combined[1].viscosity.value = 1.830" in notes
    assert "turning turbulent" in notes
    assert "Monte Carlo" not in notes


def test_a_key_that_is_new_in_this_release_may_not_be_missing_from_its_results():
    stored = vm.reduce(ROOT / "runs/air-tube.csv").to_dict()
    (warning, *_) = (each for point in stored["points"] for each in point["warnings"])
    del warning["place"]

    (found,) = vm.verify(json.dumps(stored).encode()).differences
    assert found.figure.endswith("].place")
