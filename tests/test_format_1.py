"""Files of format 1 keep opening, whole. Nothing in tests/format-1 is ever edited.

The stored results show that a file keeps its meaning. That the numbers are right is shown
elsewhere, against independent values. test_opening.py verifies each of them.
"""

import json

import pytest

import viscometer as vm
from tests.support import ROOT, near

STORED = ROOT / "tests/format-1"


@pytest.mark.parametrize(
    ("rig", "method"),
    [("series", "series-capillary"), ("single", "single-capillary"), ("disk", "oscillating-disk")],
)
def test_rig_opens(rig, method):
    assert vm.load_rig(STORED / f"{rig}.toml").method == method


@pytest.mark.parametrize(
    ("record", "rig", "kind"),
    [
        ("bore", None, "bore"),
        ("bottle", None, "density-bottle"),
        ("flowmeter", None, "flowmeter"),
        ("thermocouples", None, "thermocouple"),
        ("edge", STORED / "disk.toml", "edge-factor"),
    ],
)
def test_record_opens(record, rig, kind):
    assert vm.calibrate(STORED / f"{record}.toml", rig=rig).kind == kind


@pytest.mark.parametrize("name", ["series.csv", "single.xlsx", "disk.csv"])
def test_sheet_reduces_to_its_stored_result(name):
    sheet = STORED / name
    stored = json.loads(sheet.with_suffix(".json").read_text("utf-8"))

    result = vm.reduce(sheet, at=stored["provenance"]["options"]["at"])

    assert list(result.table.index) == [point["point"] for point in stored["points"]]
    assert len(result.rejected) == len(stored["rejected"])
    for point in stored["points"]:
        row = result.table.loc[point["point"]]
        assert row["viscosity"] == near(point["viscosity"]["value"], 1e-8)
        assert row["u"] == near(point["viscosity"]["u"], 1e-6)
