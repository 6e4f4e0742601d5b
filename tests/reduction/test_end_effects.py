"""One tube whose end corrections are not zero, against the independent reduction."""

import pytest

from tests.oracles import capillary
from tests.support import CASES, contributions, near, reduce_case


def test_couette_correction_lengthens_the_tube_by_n_radii(case):
    plain = reduce_case(CASES / "air-tube").table["viscosity"]
    longer = reduce_case(case("air-tube", ("rig.toml", "couette = 0", "couette = 0.69")))

    expected = plain * 900 / (900 + 0.69 * 3.95 / 2)
    assert longer.table["viscosity"].tolist() == near(expected.tolist(), 1e-12)


@pytest.mark.parametrize("point", [1, 4])
def test_both_end_corrections_enter_the_value_and_the_budget(case, point):
    folder = case(
        "air-tube",
        ("rig.toml", "kinetic_energy = 0", "kinetic_energy = { value = 1.12, u = 0.05 }"),
        ("rig.toml", "couette = 0", "couette = { value = 0.69, limit = 0.2 }"),
        ("rig.toml", "", '[glass]\nexpansion = "2e-4 1/K"\nreference_temperature = "0 degC"\n'),
    )
    expected = capillary.reduce(folder / "sheet.csv", folder / "rig.toml")["points"][point - 1]
    lines = {line["input"]: line["contribution"] for line in expected["budget"]}
    result = reduce_case(folder)

    assert result.table["viscosity"].iloc[point - 1] == near(expected["viscosity"]["value"], 1e-7)
    assert {"ends.couette", "ends.kinetic_energy"} <= lines.keys()
    assert contributions(result, point).to_dict() == near(lines, 1e-6)
