"""Reference gases, better references, absolute pressures and coils."""

import io
import json
import math
import os

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binom

import viscometer as vm
from tests.support import (
    CASES,
    ROOT,
    codes,
    contributions,
    frame_of,
    near,
    reduce_case,
    sheet_codes,
)
from viscometer.capillary.equations import coil_factor
from viscometer.correlations import reference

CALIBRATED = CASES / "reference-gas"
FILES = {path.name: path.read_text("utf-8") for path in CALIBRATED.iterdir()}


def truth(name):
    return json.loads((CASES / name / "expected.json").read_text("utf-8"))["true_viscosity"]


def changed(file, old, new, **options):
    assert old in FILES[file]

    return vm.reduce("sheet.csv", "rig.toml", files=FILES | {file: FILES[file].replace(old, new)})


def test_a_reference_gas_cancels_the_bores():
    result = reduce_case(CALIBRATED)
    absolute = changed("rig.toml", 'reference_gas = { record = "reference.toml" }', "")

    assert list(result.table["viscosity"]) == near(truth("reference-gas"), 3e-4)
    assert (result.table["u"] / result.table["viscosity"]).max() < 1e-3
    assert list(absolute.table["viscosity"] / truth("reference-gas")) == near([1.037] * 5, 1e-3)

    shares = result.contributions().abs().div(result.table["viscosity"], axis=0)
    assert shares[["capillary.1.diameter", "capillary.2.diameter"]].max().max() < 2e-4
    assert shares["flowmeter.factor"].max() < 1e-5


def test_monte_carlo_cancels_them_too_and_the_result_verifies():
    result = reduce_case(CALIBRATED)

    assert result.monte_carlo("2", draws=20_000).u == near(result.table["u"]["2"], 0.03)
    assert vm.verify(result.to_bytes(".json")).verified


def test_one_tube_can_be_calibrated_too():
    rig = (CASES / "coil/rig.toml").read_text("utf-8").replace("0.312 mm", "0.314 mm")
    rig = rig.replace("[[capillary]]", 'reference_gas = { record = "r.toml" }\n[[capillary]]')
    sheet = (CASES / "coil/sheet.csv").read_text("utf-8")
    files = {"rig": rig, "r.toml": FILES["reference.toml"], "reference.csv": sheet}
    table = vm.reduce(sheet.encode(), "rig", files=files).table

    assert (table["viscosity"] / table["reference"]).mean() == near(1, 1e-4)


def test_the_record_shows_its_factor():
    calibration = vm.calibrate(CALIBRATED / "reference.toml")
    factor = calibration.ufloats()["factor"]

    assert (factor.nominal_value, factor.std_dev) == (near(1 / 1.037, 1e-3), near(0.035, 0.03))
    assert calibration.warnings == []
    assert "implausible" in sheet_codes(changed("rig.toml", '"0.2 %"', '"0.01 %"'))


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("reference.csv", "Nitrogen", "R500", "R500 has no reference viscosity"),
        ("reference.toml", "reference.csv", "reference.toml", "names the record itself"),
        ("reference.csv", "425.84031", "", "line 2, dp_2: the reading is missing"),
        ("rig.toml", '{ record = "reference.toml" }', "1.02", "Name its file"),
    ],
)
def test_records_that_are_refused(file, old, new, cause):
    with pytest.raises(vm.InputError, match=cause):
        changed(file, old, new)


def test_a_reference_of_unknown_uncertainty_is_said():
    assert "unstated-uncertainty" in sheet_codes(changed("reference.csv", "Nitrogen", "Air"))


@pytest.mark.slow
@pytest.mark.coverage
@pytest.mark.exhaustive
def test_the_calibrated_interval_covers():
    """The case's readings are exact. Each run gets fresh noise, and a rig file that errs anew."""
    random, runs = np.random.default_rng(15), int(os.environ.get("COVERAGE_RUNS", 60))
    sheets = {
        name: pd.read_csv(io.StringIO(FILES[name])) for name in ("reference.csv", "sheet.csv")
    }

    def noisy(frame):
        u = [1e-4 * frame.iloc[:, 1], 1e-4 * frame.iloc[:, 2], 2e-4 * frame.iloc[:, 3], 0.1, 0.02]
        drawn = {
            c: frame[c] + s * random.normal(size=len(frame))
            for c, s in zip(frame.columns[1:], u, strict=True)
        }
        return frame.assign(**drawn).to_csv(index=False)

    covered = 0
    for _ in range(runs):
        rig = FILES["rig.toml"]
        for stated, true, u in (
            ("0.5008", 0.5, 1e-3),
            ("0.5016", 0.502, 1e-3),
            ("560", 560, 0.1),
            ("410", 410, 0.1),
        ):
            rig = rig.replace(f'"{stated} mm"', f'"{random.normal(true, u)} mm"')
        rig = rig.replace("value = 1,", f"value = {random.normal(1, 0.005)},")

        files = FILES | {name: noisy(frame) for name, frame in sheets.items()} | {"rig.toml": rig}
        table = vm.reduce("sheet.csv", "rig.toml", files=files).table
        true = np.array(truth("reference-gas")) * random.normal(1, 5e-4)
        covered += np.mean((table["viscosity"] - true).abs() <= table["U"])

    print(f"reference gas: {covered / runs:.1%} of {runs} runs")
    low, high = (0.92, 0.98) if runs > 500 else (binom.ppf(0.001, runs, 0.95) / runs, 1)
    assert low <= covered / runs <= high


def test_a_target_suggests_a_reference_gas_only_where_that_reaches_it():
    result = vm.reduce(ROOT / "runs/specimen.csv")
    near_enough, too_far = (
        result.audit(target=t).to_dict()["points"][0]["target"] for t in ("0.3 %", "0.1 %")
    )

    assert "reference gas" in near_enough["advice"]
    assert too_far["advice"] is None


def test_argon_and_helium_against_the_check_values():
    at_one_bar = reference("argon", [200, 400, 600, 1000], 1e5)
    ratio = reference("argon", 298.15, 1.0) / reference("helium", 298.15, 1.0)

    assert reference("argon", 300, 1.0) == near(22.6840e-6, 3e-6)
    assert list(at_one_bar) == near([15.889e-6, 28.642e-6, 38.804e-6, 55.485e-6], 3e-4)
    assert ratio / 1.13800 == near(1.00024, 1e-5)


def test_en_numbers():
    points = reduce_case(CALIBRATED).to_dict()["points"]
    argon, known = points[0], points[0]["reference"]
    joint = math.hypot(argon["viscosity"]["U"], 1.959964 * 5e-4 * known["value"])

    assert "Xiao" in known["source"]
    assert argon["en"] == near((argon["viscosity"]["value"] - known["value"]) / joint, 1e-6)
    assert (points[2]["en"], points[2]["reference"]["u"]) == (None, None)


def test_a_coil_with_absolute_pressures():
    result = reduce_case(CASES / "coil")
    straight = vm.reduce(
        CASES / "coil/sheet.csv",
        (CASES / "coil/rig.toml").read_bytes().replace(b"coil_diameter", b"#"),
    )

    assert list(result.table["viscosity"]) == near(truth("coil"), 3e-4)
    assert straight.table["viscosity"].iloc[-1] / truth("coil")[-1] == near(1.041, 1e-3)
    assert [codes(result, point) for point in "1234"] == [[]] * 4


def test_a_coils_sensitivities_against_differences():
    frame = frame_of("coil")[3:]
    nudged = frame.assign(**{"mass_flow [mg/s]": frame["mass_flow [mg/s]"] * (1 + 1e-6)})
    first, second = (vm.reduce(each, CASES / "coil/rig.toml") for each in (frame, nudged))
    change = abs(second.table["viscosity"].iloc[0] - first.table["viscosity"].iloc[0])

    assert contributions(first)["mass_flow"] == near(change * 2e-4 / 1e-6, 1e-4)


def test_the_coils_factor_between_the_tables_points():
    """Dean's series for a loose coil: 1 − 0.03058 (De²/288)² + 0.01195 (De²/288)⁴"""
    x = 7**2 / 288

    assert 1 - coil_factor(7.0, 0.0) == near(0.03058 * x**2 - 0.01195 * x**4, 0.01)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("145.87244", "99", "100 kPa is not below inlet_pressure"),
        ("145.87244,100,0.13058846", "1700,100,20", "Dean number in tube 1 is about 1"),
    ],
)
def test_rows_that_are_rejected(case, old, new, cause):
    (rejection,) = reduce_case(case("coil", ("sheet.csv", old, new))).rejected

    assert cause in rejection.message


def test_absolute_pressures_give_what_their_drops_give():
    drops = frame_of("reference-gas")
    outlet, middle = (
        drops["barometer [hPa]"] * 100,
        drops["barometer [hPa]"] * 100 + drops["dp_2 [Pa]"],
    )
    rest = drops.drop(columns=["dp_1 [Pa]", "dp_2 [Pa]", "barometer [hPa]"])
    pressures = {"inlet": middle + drops["dp_1 [Pa]"], "intermediate": middle, "outlet": outlet}

    for frame in (
        rest.assign(**{f"{name}_pressure [Pa]": column for name, column in pressures.items()}),
        drops.rename(columns={"barometer [hPa]": "outlet_pressure [hPa]"}),
    ):
        found = vm.reduce(frame, CALIBRATED / "rig.toml").table["viscosity"]
        assert list(found) == near(list(reduce_case(CALIBRATED).table["viscosity"]), 1e-9)


def test_beside_drops_and_a_barometer_they_count_only_if_mapped():
    frame = frame_of("nitrogen").assign(**{"outlet_pressure [bar]": 5.0})
    noted = vm.reduce(frame, CASES / "nitrogen/rig.toml")
    mapped = vm.reduce(
        frame, CASES / "nitrogen/rig.toml", columns={"outlet_pressure": "outlet_pressure"}
    )

    assert noted.table.equals(reduce_case(CASES / "nitrogen").table)
    assert "unknown-column" in sheet_codes(noted)
    assert mapped.steps("001")["pressure_2"] == near(5e5, 0.01)
    assert "unusual-barometer" not in codes(mapped, "001")


def test_a_volume_flow_still_needs_the_barometer():
    frame = frame_of("nitrogen").rename(columns={"barometer [hPa]": "outlet_pressure [hPa]"})

    with pytest.raises(vm.InputError, match="the column barometer"):
        vm.reduce(frame, CASES / "nitrogen/rig.toml")


@pytest.mark.parametrize("name", ["coil", "reference-gas"])
def test_such_rigs_can_be_simulated(name):
    rig = vm.load_rig(CASES / name / "rig.toml")
    made = vm.simulate(rig, "argon", [290, 310], pressures="5 bar" if name == "coil" else ())
    result = vm.reduce(made.sheets[0], rig)

    assert (
        np.abs(result.table["viscosity"].to_numpy() - made.key["viscosity"].to_numpy())
        < 4 * result.table["u"]
    ).all()
    assert codes(result, "1") == []
