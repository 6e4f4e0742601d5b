import json
import math
from math import pi

import numpy as np
import openpyxl
import pandas as pd
import pytest

import viscometer as vm
from tests.support import CASES, ROOT, codes, contributions, frame_of, near, reduce_case

DISK = CASES / "disk"
EDGE = 'edge_factor = { record = "edge.toml" }'
TRUTH = [
    point["true_viscosity"]
    for point in json.loads((DISK / "sheet.expected.json").read_text("utf-8"))["points"]
]


def test_finite_element_case():
    result = reduce_case(DISK)

    assert result.table["viscosity"].tolist() == near(TRUTH, 0.0015)

    # The calibration is at 25 °C. Points 3 to 7 are at 60 °C or more, and 7 has too thin a layer.
    outside = [list(codes(result, n)).count("outside-calibration") for n in range(1, 8)]
    assert outside == [0, 0, 1, 1, 1, 1, 2]


@pytest.mark.parametrize("point", [1, 4, 7])
def test_inertia_cancels_and_the_reference_passes_through(point):
    result = reduce_case(DISK)
    relative = contributions(result, point) / TRUTH[point - 1]

    assert relative["disk.inertia"] < 1e-4
    assert relative["disk.edge_factor.reference_viscosity"] == near(0.002, 0.1)
    assert result.monte_carlo(point, draws=20_000).u == near(
        result.table["u"].iloc[point - 1], 0.02
    )


def test_budget_agrees_with_reducing_again_on_a_changed_rig(case):
    """The whole chain, calibration included, by a finite difference."""
    before = reduce_case(DISK)
    sensitivities = before.budget("4").set_index("input")["sensitivity"]

    for key, old, new, step in (
        ("gap_upper", '"1 mm"', '"1.0001 mm"', 1e-7),
        ("vacuum_period", '"29 s"', '"29.01 s"', 0.01),
    ):
        after = reduce_case(
            case("disk", ("rig.toml", f"{key} = {{ value = {old}", f"{key} = {{ value = {new}"))
        )
        change = after.table["viscosity"]["4"] - before.table["viscosity"]["4"]
        assert change == near(sensitivities[f"disk.{key}"] * step, 0.01)


def test_record_by_itself(cli):
    found = cli("calibrate", DISK / "edge.toml", "--format", "json").json

    assert (len(found["points"]), round(found["points"][0]["edge_factor"], 6)) == (14, 1.092071)
    assert found["range"][1] == near((17.764e-6 * 29 / (2 * pi * 1.1303)) ** 0.5, 1e-9)


def test_record_with_coolprops_properties(case):
    folder = case("disk")
    frame_of("disk", "edge.csv").iloc[:, :5].to_csv(folder / "edge.csv", index=False)

    assert reduce_case(folder).table["viscosity"].tolist() == near(TRUTH, 0.002)


def test_each_calibration_temperature_has_its_curve(case):
    """A second calibration whose damping is 1 % higher gives a C that is 1 % higher."""
    folder, cold = case("disk"), frame_of("disk", "edge.csv")
    hot = cold.assign(
        **{"temperature [degC]": 125, "decrement": (cold["decrement"] - 4e-5) * 1.01 + 4e-5}
    )
    pd.concat([hot, cold]).to_csv(folder / "edge.csv", index=False)

    row = frame_of("disk")[:1]
    frame = pd.concat(
        [row.assign(point=t, **{"temperature [degC]": t}) for t in (25, 75, 125, 150)]
    )
    found = vm.reduce(frame, folder / "rig.toml").table["viscosity"]

    assert (found.iloc[0] / found).tolist() == near([1, 1.005, 1.01, 1.01], 3e-4)


@pytest.mark.parametrize("constant", ["1.099621", '"dimensions"', '{ record = "edge.toml" }'])
def test_newell(case, constant):
    folder = case("disk", ("rig.toml", EDGE, f"newell_constant = {constant}"))
    result = vm.reduce(frame_of("disk")[:4], folder / "rig.toml")

    assert result.table["viscosity"]["1"] == near(TRUTH[0], 2e-4)
    assert ["outside-range" in codes(result, n) for n in (1, 2, 3)] == [False, True, True]
    assert "above 1, past the range of Newell's method" in result.rejected[0].message
    assert (contributions(result, 1)["disk.inertia"] < 1e-4 * TRUTH[0]) == ("record" in constant)


def test_log_decrement_and_the_mix_up():
    frame = frame_of("disk")
    logarithmic = frame.assign(decrement=2 * pi * frame["decrement"])
    right = vm.reduce(logarithmic.rename(columns={"decrement": "log_decrement"}), DISK / "rig.toml")
    assert right.table[["viscosity", "u"]].to_numpy() == near(
        reduce_case(DISK).table[["viscosity", "u"]].to_numpy(), 1e-9
    )

    for mixed_up in (logarithmic, frame.rename(columns={"decrement": "log_decrement"})):
        result = vm.reduce(mixed_up, DISK / "rig.toml")
        assert all(
            "are mixed up" in " ".join(w.message for w in result.point_warnings(n))
            for n in range(1, 8)
        )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.027112576", "0.00003", "does not exceed the vacuum's"),
        ("0.746", "1.5", "so it is liquid"),
        ("0.746", "15", "so it is liquid"),
        ("29.1792632", "0", "not above zero"),
    ],
)
def test_bad_rows(case, old, new, cause):
    result = reduce_case(case("disk", ("sheet.csv", old, new)))

    assert (len(result), cause in result.rejected[0].message) == (6, True)


def test_rows_that_name_a_ringdown(case):
    folder = case("disk")
    (folder / "swing.csv").write_bytes((ROOT / "runs/swing.csv").read_bytes())
    (folder / "still.csv").write_text("time [s],angle\n" + "".join(f"{t},1\n" for t in range(50)))

    frame = frame_of("disk")[1:4].assign(ringdown=["", "swing.csv", "still.csv"])
    frame.loc[2:, ["period [s]", "decrement"]] = np.nan
    frame.to_csv(folder / "sheet.csv", index=False)

    result = reduce_case(folder)
    result.save(folder / "r.json")

    assert result.table["viscosity"].tolist() == near(TRUTH[1:3], 0.0015)
    assert {"ringdown.decrement", "correlation(ringdown.period, ringdown.decrement)"} <= set(
        result.budget("3")["input"]
    )
    assert result.monte_carlo("3", draws=20_000).u == near(result.table["u"]["3"], 0.02)
    assert "no swing" in result.rejected[0].message
    assert vm.verify(folder / "r.json").verified


@pytest.mark.parametrize("code", ["struck-out", "hidden-cells"])
def test_swing_tells_of_marked_rows(tmp_path, code):
    book = openpyxl.Workbook()
    book.active.append(["time [s]", "angle"])
    for time in range(200):
        book.active.append([time, math.exp(-0.005 * time) * math.cos(0.3 * time)])

    if code == "struck-out":
        for cell in book.active[50]:
            cell.font = openpyxl.styles.Font(strike=True)
    else:
        book.active.row_dimensions[50].hidden = True
    book.save(tmp_path / "swing.xlsx")

    assert code in [warning.code for warning in vm.ringdown(tmp_path / "swing.xlsx").warnings]
