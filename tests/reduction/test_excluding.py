"""An excluded point is shown, and counts as little as if it had been deleted."""

import json

import pytest

import viscometer as vm
from tests.support import ROOT
from viscometer.stored.editions import changes_since

RIG = b"""format = 1
method = "glass-capillary"
readings.time = { u = "0.1 s" }
readings.temperature = { u = "0.02 K" }
[[tube]]
serial = "1"
constant = { value = "0.1 mm^2/s^2", u = "0.2 %" }
[[tube]]
serial = "2"
constant = { value = "0.3 mm^2/s^2", u = "0.2 %" }
"""
HEADER = "point,sample,tube,temperature [C],time_1 [s],time_2 [s]"
ROWS = [
    "001,oil,1,40,400.0,400.2",
    "002,oil,1,39.99,450,470",
    "003,oil,1,40.02,400.1,400.4",
    "004,oil,1,60,250,250.1",
]


def reduced(rows=ROWS, header=HEADER, **options):
    files = {"rig.toml": RIG, "run.csv": "\n".join([header, *rows]).encode()}

    return vm.reduce("run.csv", "rig.toml", files=files, **options)


def test_means_are_those_of_the_sheet_without_the_point():
    found = reduced(exclude={2: "bubble"}).combined()
    expected = reduced([ROWS[0], *ROWS[2:]]).combined()

    assert [mean.left_out for mean in found] == [("002",), ()]
    for mean, other in zip(found, expected, strict=True):
        ours, theirs = (each.results["kinematic_viscosity"] for each in (mean, other))
        assert (ours.value, ours.u) == pytest.approx((theirs.value, theirs.u), rel=1e-12, abs=0)


@pytest.mark.parametrize("combine", [False, True])
def test_the_reason_is_saved_and_verifies(combine):
    result = reduced(exclude={"2": "bubble"}, combine=combine)
    stored = result.to_bytes(".json")

    assert [p["excluded"] for p in json.loads(stored)["points"]] == [None, "bubble", None, None]
    assert result.table["excluded"].tolist() == ["", "bubble", "", ""]
    assert b"bubble" in result.to_bytes(".csv")
    assert vm.verify(stored).verified


@pytest.mark.parametrize(
    ("exclude", "words"),
    [
        ({"9": "bubble"}, "no point '9'"),
        ({"2": " "}, "without a reason"),
        ({"2": "a", "002": "b"}, "twice"),
        (dict.fromkeys("1234", "draught"), "no mean of oil"),
    ],
)
def test_a_wrong_exclusion_is_refused(exclude, words):
    with pytest.raises(vm.InputError, match=words):
        reduced(exclude=exclude, combine=True)


def test_a_lost_mean_is_named(capsys):
    reduced(exclude={"4": "draught"}, combine=True).show_problems()

    assert "no mean of oil at 333.15 K" in capsys.readouterr().err


def test_a_rejected_row_can_be_excluded():
    result = reduced([*ROWS, "005,oil,1,40,x,y"], exclude={"5": "spilt"})

    assert [each.excluded for each in result.rejected] == ["spilt"]


def with_many_timings():
    header = "sample,tube,temperature [C]," + ",".join(f"time_{n} [s]" for n in range(1, 71))

    return reduced([f"oil,{tube},40" + ",400 ± 0.1" * 70 for tube in (1, 2)], header)


def test_many_timings_keep_each_row_with_its_tube():
    assert with_many_timings().table["kinematic_viscosity"].tolist() == pytest.approx([4e-5, 12e-5])


def test_a_result_that_the_overflow_made_wrong_fails_with_the_cause():
    """Version 1.1.0 stored this file, from the sheet of `with_many_timings`."""
    found = vm.verify(ROOT / "tests/reduction/overflow-of-1.1.json")

    assert not found.verified
    assert "another row's tube" in found.notes[0]
    assert "0.00012" in found.notes[0]


def test_verify_starts_with_what_today_reads_otherwise():
    found = vm.verify(ROOT / "tests/released-1.1/results/glass-xlsx-struck-row.json")

    assert found.verified
    assert found.notes[0].startswith("Today's rules")
    assert any(change.reason in found.notes[0] for change in changes_since(1))
    assert any("combined[1].kinematic_viscosity.value = " in note for note in found.notes)
