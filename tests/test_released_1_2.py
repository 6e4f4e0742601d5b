"""Results of version 1.2, with each of its new features. tests/released-1.2 is never edited.

They show that a file keeps its meaning. That the numbers are right is shown elsewhere.
"""

import json

import pytest

import viscometer as vm
from tests.support import ROOT

STORED = sorted((ROOT / "tests/released-1.2").glob("*.json"))


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_result_verifies(path):
    assert vm.verify(path).differences == ()


def test_every_new_part_of_a_result_is_among_them():
    results = [json.loads(path.read_text("utf-8")) for path in STORED]
    points, means, derived, effects = (
        [each for result in results for each in result.get(key, ())]
        for key in ("points", "combined", "derived", "effects")
    )

    assert all(any(point[key] for point in points) for key in ("excluded", "conformity"))
    assert all(any(mean.get(key) for mean in means) for key in ("budget", "monte_carlo", "solved"))
    assert {"intrinsic_viscosity", "molar_mass", "viscosity_index"} <= {d["name"] for d in derived}
    assert effects
