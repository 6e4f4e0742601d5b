"""Results of version 1.2, with each of its new features. tests/released-1.2 is never edited.

They show that a file keeps its meaning. That the numbers are right is shown elsewhere.
test_opening.py verifies each of them.
"""

import json

from tests.support import ROOT

STORED = sorted((ROOT / "tests/released-1.2").rglob("*.json"))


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


def test_every_method_and_option_is_among_them():
    origins = [json.loads(path.read_text("utf-8"))["provenance"] for path in STORED]
    texts = "".join(file.get("text", "") for origin in origins for file in origin["files"])
    used = {key for origin in origins for key, value in origin["options"].items() if value}

    for method in ("series", "single", "glass", "liquid"):
        assert f'method = "{method}-capillary"' in texts
    assert 'method = "oscillating-disk"' in texts
    assert used == {key for origin in origins for key in origin["options"]}
