import json
import math

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI

import viscometer as vm
from tests.benchmarks import peers
from tests.support import CASES, codes, contributions, frame_of, near, reduce_case

SPECIMEN = CASES / "specimen"
AS_PRINTED = 11.903794e-6
OIL = 826 * 9.803941


@pytest.mark.parametrize(
    "name",
    [
        "specimen/as-printed",
        "specimen/from-emf",
        "nitrogen/sheet",
        "corrections/sheet",
        "air-tube/sheet",
    ],
)
def test_cases(cli, name):
    sheet = CASES / f"{name}.csv"
    ran = cli("reduce", sheet, "--rig", sheet.with_name("rig.toml"), "--format", "json")
    expected = json.loads(sheet.with_suffix(".expected.json").read_text("utf-8"))["points"]
    assert ran.status == 0

    for found, point in zip(ran.json["points"], expected, strict=True):
        assert found["point"] == point["point"]
        assert found["reynolds"] == near(point["reynolds"], 2e-5)
        assert found["viscosity"]["dof"] == (
            point["viscosity"]["dof"] and near(point["viscosity"]["dof"], 0.01)
        )

        for key in ("temperature", "viscosity"):
            assert (found[key]["value"], found[key]["u"]) == (
                near(point[key]["value"], 2e-5),
                near(point[key]["u"], 0.01),
            )

        lines = [
            {line["input"]: line["contribution"] for line in each["budget"]}
            for each in (found, point)
        ]
        assert lines[0] == near(lines[1], 0.01)
        assert sum(line["share"] for line in found["budget"]) == pytest.approx(1)
        assert name.startswith("air") or found["warnings"] == []
        assert found["viscosity"]["value"] == near(
            point.get("true_viscosity", point["viscosity"]["value"]), 2e-4
        )


def test_specimens_steps():
    steps = reduce_case(SPECIMEN, "as-printed.csv").steps()

    assert [steps[n] for n in ("dp_1", "dp_2", "mass_flow", "viscosity")] == near(
        [2397.02, 1773.47, 2.315767e-6, AS_PRINTED], 3e-6
    )


def test_long_run_agrees_with_gtc():
    frame = peers.logged_run(45_000)
    result = vm.reduce(frame, CASES / "nitrogen/rig.toml")
    table, every_budget = result.table, result.contributions()

    rows = [0, 17_000, 44_999]
    for row, (value, u, budget, dof) in zip(
        rows,
        peers.reduce_rows(frame.iloc[rows, 1:].to_numpy().tolist(), peers.with_gtc),
        strict=True,
    ):
        assert table.iloc[row][["viscosity", "u", "dof"]].tolist() == [
            near(value, 1e-7),
            near(u, 1e-6),
            near(dof, 1e-4),
        ]
        assert contributions(result, row + 1).to_dict() == near(budget, 1e-4)
        assert every_budget.iloc[row].abs().to_dict() == near(budget, 1e-4)


def changed(drop=(), **added):
    frame = frame_of("specimen", "as-printed.csv")

    return frame.drop(columns=[c for c in frame if c.startswith(tuple(drop))]).assign(**added)


def density(volume):
    return 0.45359237 / (volume * 0.3048**3)


@pytest.mark.parametrize(
    "frame",
    [
        changed(["limb"], **{"dp_1 [cm]": 29.6, "dp_2 [mm]": 219}),
        changed(["limb"], **{"dp_1 [Pa]": 0.296 * OIL, "dp_2 [cm]": 21.9}),
        changed(["limb"], **{"dp_1 [cm]": 148, "dp_2 [cm]": 109.5, "slope": 0.2}),
        changed(["flow "], **{"volume [cc]": 56.9, "time [s]": 100}),
        changed(
            ["flow "],
            **{
                "volume [cc]": 56.9,
                "time_1 [s]": 99,
                "time_2 [s]": np.nan,
                "time_3 [min]": 101 / 60,
            },
        ),
        changed(["flow "], **{"mass_flow [mg/s]": 0.569 * density(3.9449)}),
        changed(["temperature"], **{"temperature_1 [C]": 24.74, "temperature_2 [K]": 298.09}),
        changed(["specific_volume_1"], **{"density_1 [kg/m3]": density(3.7967)}),
        changed(["point", "gas"], gas="my secret blend"),
    ],
)
def test_every_form_of_column(frame):
    assert vm.reduce(frame, SPECIMEN / "rig.toml").steps()["viscosity"] == near(AS_PRINTED, 1e-7)


def test_either_tube_may_be_the_longer(case):
    folder = case("specimen")
    head, first, second = (
        (folder / "rig.toml")
        .read_text("utf-8")
        .replace("[glass]", "[[capillary]]", 1)
        .split("[[capillary]]")[:3]
    )
    rest = (folder / "rig.toml").read_text("utf-8").partition("[glass]")[2]
    (folder / "rig.toml").write_text(
        f"{head}[[capillary]]{second}[[capillary]]{first}[glass]{rest}"
    )

    swapped = {
        "limb_intermediate [cm]": 41.62 + 21.9,
        "specific_volume_1 [ft^3/lb]": 3.8751,
        "specific_volume_2 [ft^3/lb]": 3.7967,
    }
    assert vm.reduce(changed(**swapped), folder / "rig.toml").steps()["viscosity"] == near(
        AS_PRINTED, 1e-7
    )


def test_one_tube_alone(case):
    second = (SPECIMEN / "rig.toml").read_text("utf-8").split("\n\n")[2]
    folder = case(
        "specimen",
        ("rig.toml", second, "[ends]\nkinetic_energy = 1.12\ncouette = 0"),
        ("rig.toml", '"series-', '"single-'),
    )
    frame = changed(["limb_intermediate", "specific_volume_2"], **{"limb_exit [cm]": 71.22})

    assert round(1e6 * vm.reduce(frame, folder / "rig.toml").steps()["viscosity"], 3) == 11.742


def test_sizes_of_the_corrections():
    (point,) = reduce_case(SPECIMEN, "from-emf.csv").to_dict()["points"]
    found = [
        (c["correction"], 100 * c["relative"], c["applied"], c["notable"])
        for c in point["corrections"]
    ]

    assert found == [
        ("gas_column", pytest.approx(-0.535, abs=5e-4), False, True),
        ("humidity", pytest.approx(3.83, abs=5e-3), False, True),
        ("slip", pytest.approx(0.039, abs=5e-4), False, False),
        ("acceleration", pytest.approx(-0.059, abs=5e-4), False, False),
    ]


def test_humidity_on_a_tabulated_density(case):
    result = reduce_case(
        case("specimen", ("rig.toml", "", "[corrections]\nhumidity = 1")), "as-printed.csv"
    )
    dry = 1 - PropsSI("P", "T", 300.56, "Q", 0, "Water") / (754 * 133.322387)

    assert result.steps()["viscosity"] == near(AS_PRINTED / dry, 1e-5)
    assert result.to_dict()["points"][0]["corrections"][1]["applied"]


def test_manometer_liquid_expands(case):
    folder = case(
        "specimen",
        (
            "rig.toml",
            "[manometer]",
            '[manometer]\nexpansion = "8e-4 1/K"\nreference_temperature = "20 C"',
        ),
    )
    result = vm.reduce(changed(**{"manometer_temperature [C]": 30}), folder / "rig.toml")

    assert result.steps()["viscosity"] == near(AS_PRINTED / 1.008, 1e-7)
    assert vm.reduce(changed(), folder / "rig.toml").warnings[0].code == "manometer-temperature"


def test_cold_junction(case):
    """NIST gives 0.790 mV for type T at 20 °C, to the nearest µV."""
    folder = case(
        "specimen",
        ("rig.toml", 'type = "T"', 'type = "T"\ncold_junction = { value = "20 C", u = "0.1 K" }'),
    )
    frame = frame_of("specimen", "from-emf.csv")
    frame[[column for column in frame if column.startswith("emf")]] -= 0.790
    found = vm.reduce(frame, folder / "rig.toml").table.iloc[0]

    assert found["temperature"] == pytest.approx(297.939, abs=0.013)
    assert found["temperature_u"] == near(math.hypot(0.0639, 0.1), 0.01)


@pytest.mark.parametrize(
    ("stated", "expected"),
    [
        ("", PropsSI("D", "T", 273.15, "P", 101325, "N2")),
        (
            'standard_temperature = "25 C"\nstandard_gas = "ideal"',
            101325 * 0.02801348 / (8.314462618 * 298.15),
        ),
    ],
)
def test_sccm(case, stated, expected):
    folder = case("nitrogen", ("rig.toml", "[flowmeter]", f"[flowmeter]\n{stated}"))
    frame = frame_of("nitrogen").filter(regex="^(?!volume|time)").assign(**{"flow [sccm]": 19.2})
    result = vm.reduce(frame, folder / "rig.toml")

    assert result.steps("001")["mass_flow"] == near(0.9976 * 19.2e-6 / 60 * expected, 1e-7)
    assert any("0 °C and 101.325 kPa" in w.message for w in result.warnings) == (not stated)


def test_a_row_without_tabulated_densities_uses_the_equation_of_state():
    frame = pd.concat([changed(), changed(["specific"], point="2")])
    result = vm.reduce(frame, SPECIMEN / "rig.toml")

    assert result.steps("1")["viscosity"] == near(AS_PRINTED, 1e-7)
    assert result.steps("2")["density_flowmeter"] == near(
        PropsSI("D", "T", 300.56, "P|gas", 754 * 133.322387, "R500.mix"), 1e-7
    )
    assert codes(result, "2") == []


def test_uncertainty_of_a_drop_stated_as_a_height(case):
    folder = case("specimen", ("rig.toml", "", 'dp = { u = "0.1 mm" }'))
    result = vm.reduce(
        changed(["limb"], **{"dp_1 [Pa]": 2397, "dp_2 [cm]": 21.9}), folder / "rig.toml"
    )

    assert result.budget().set_index("input")["u"][["dp_1", "dp_2"]].tolist() == near(
        [1e-4 * OIL, 1e-4], 1e-9
    )
