"""The kinds of file that version 1.1 added keep opening. tests/released-1.1 is never edited.

The stored results show that a file keeps its meaning. That the numbers are right is shown
elsewhere, against independent values. test_opening.py verifies each of them.
"""

import json

import pytest

import viscometer as vm
from tests.support import ROOT, near, sampled

STORED = ROOT / "tests/released-1.1"
RUNS = ["calibrated", "coil", "glass", "own"]

# Saved by 1.1.0 for every method and option. Some hold a sheet that it misread, or a bench whose
# fault it did not notice. They must verify all the same.
RESULTS = sorted((STORED / "results").glob("*.json"))


def test_results_are_all_there():
    assert len(RESULTS) == 49


@pytest.mark.parametrize(
    "path", [pytest.param(p, marks=sampled(n, 4), id=p.stem) for n, p in enumerate(RESULTS)]
)
def test_changed_headline_figure_fails(path):
    stored = json.loads(path.read_text("utf-8"))
    point = stored["points"][0]
    result = "kinematic_viscosity" if "kinematic_viscosity" in point else "viscosity"
    point[result]["value"] *= 1.0001

    found = vm.verify(json.dumps(stored).encode()).differences

    assert [each.figure for each in found] == [f"points[{point['point']}].{result}.value"]


@pytest.mark.parametrize("name", RUNS)
def test_sheet_reduces_to_its_stored_result(name):
    stored = json.loads((STORED / f"{name}.json").read_text("utf-8"))
    options = {
        key: stored["provenance"]["options"][key] for key in ("cells", "columns", "constants")
    }
    fresh = vm.reduce(STORED / f"{name}.csv", **options).to_dict()
    result = "kinematic_viscosity" if name == "glass" else "viscosity"

    assert fresh["identity"] == stored["identity"]
    assert [point[result]["value"] for point in fresh["points"]] == near(
        [point[result]["value"] for point in stored["points"]], 1e-8
    )


@pytest.mark.parametrize(
    ("name", "kind"),
    [("reference", "reference-gas"), ("water", "tube-constant"), ("burette", "flowmeter")],
)
def test_record_opens(name, kind):
    assert vm.calibrate(STORED / f"{name}.toml").kind == kind


def test_thermoml_opens():
    """It holds the points of runs/nitrogen.csv, whose fourth is 17.76 µPa s at 298.15 K."""
    fitted = vm.fit(STORED / "nitrogen.xml", "sutherland").values(298.15)

    assert fitted["viscosity"].iloc[0] == near(17.76e-6, 2e-3)
