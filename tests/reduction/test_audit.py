import json
import math
import shutil
from contextlib import chdir

import numpy as np
import pandas as pd
import pytest
import uncertainties
from CoolProp.CoolProp import PropsSI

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

pytestmark = pytest.mark.slow

SPECIMEN, NITROGEN = CASES / "specimen", CASES / "nitrogen"
SAME_BORES = '[[correlation]]\ninputs = ["capillary.1.diameter", "capillary.2.diameter"]\nr = 1'


def budget(cli, folder, *options):
    ran = cli(
        "budget",
        folder / "as-printed.csv",
        "--rig",
        folder / "rig.toml",
        "--format",
        "json",
        *options,
    )

    return ran.json["points"][0]


def relative(viscosity):
    return viscosity["u"] / viscosity["value"]


def test_thesis_style_beside_the_gum(cli):
    point = budget(cli, SPECIMEN, "--style", "thesis")

    assert [round(100 * point["thesis"][key], 4) for key in ("quadrature", "total")] == [
        1.5025,
        1.6275,
    ]
    assert round(100 * relative(point["viscosity"]), 3) == 0.726


def test_correlated_bores(case, cli):
    def bores(point):
        share = sum(line["share"] for line in point["budget"] if "diameter" in line["input"])
        return 100 * math.sqrt(share) * relative(point["viscosity"])

    folder = case("specimen", ("rig.toml", "", SAME_BORES))
    point = budget(cli, folder, "--monte-carlo", "--draws", 100_000)
    line = next(line for line in point["budget"] if line["contribution"] is None)

    assert (round(bores(budget(cli, SPECIMEN)), 2), round(bores(point), 3)) == (0.64, 0.136)
    assert line["input"] == "correlation(capillary.1.diameter, capillary.2.diameter)"
    assert point["monte_carlo"]["u"] == near(point["viscosity"]["u"], 0.01)
    assert reduce_case(folder, "as-printed.csv").ufloats()["1"].s == near(
        point["viscosity"]["u"], 1e-9
    )


def test_a_common_error_of_the_levels_cancels(case):
    levels = '[[correlation]]\ninputs = ["limb_entrance", "limb_intermediate", "limb_exit"]\nr = 1'
    lines = reduce_case(case("specimen", ("rig.toml", "", levels)), "as-printed.csv").budget()

    assert lines[lines["input"].str.contains("limb")]["share"].sum() == pytest.approx(0, abs=1e-12)


def test_correlated_inputs_with_finite_dof_point_to_monte_carlo(case):
    folder = case(
        "specimen", ("rig.toml", "", SAME_BORES), ("rig.toml", '"0.034 %"', '"0.034 %", dof = 5')
    )

    assert "correlated-dof" in sheet_codes(reduce_case(folder, "as-printed.csv"))


@pytest.mark.parametrize("seed", [1, 2, 3, 4])
def test_specimens_verdict_does_not_hang_on_the_seed(seed):
    assert reduce_case(SPECIMEN, "as-printed.csv").monte_carlo("1", seed=seed).validates is True


def test_ratio_of_two_points_loses_the_bores():
    result = reduce_case(NITROGEN)
    first, second = result.ufloats()[["003", "004"]]
    parts = {v.tag: size for v, size in (first / second).error_components().items()}

    assert (
        parts["capillary.1.diameter"]
        < 0.01 * contributions(result, "003")["capillary.1.diameter"] / first.n
    )
    assert (first - result.ufloats()["003"]).s == 0


def test_results_of_one_rig_stay_correlated():
    rig = vm.load_rig(SPECIMEN / "rig.toml")
    first, second = (
        vm.reduce(SPECIMEN / name, rig).ufloats()["1"]
        for name in ("as-printed.csv", "from-emf.csv")
    )

    assert uncertainties.correlation_matrix([first, second])[0, 1] > 0.9


def test_covariance_agrees_with_uncertainties(case):
    result = reduce_case(case("nitrogen", ("rig.toml", "", SAME_BORES.replace("r = 1", "r = 0.7"))))
    expected = np.array(uncertainties.covariance_matrix(result.ufloats().tolist()))
    factors = result.to_dict()["covariance"]
    shared = np.array(factors["viscosity"])

    assert result.covariance().to_numpy() == near(expected, 1e-9)
    assert shared @ shared.T + np.diag(np.array(factors["own"])[:, 0]) == near(expected, 1e-9)


def test_sheets_share_errors_only_through_their_rig(lab):
    (lab / "runs/again.csv").write_bytes((lab / "runs/specimen.csv").read_bytes())
    result = vm.reduce(["runs/specimen.csv", "runs/again.csv", "runs/nitrogen.csv"])
    row = result.covariance().loc["specimen:1"]

    assert (row["again:1"] > 0.9 * row["specimen:1"], row["nitrogen:001"]) == (True, 0)


def repeated(count, **columns):
    frame = pd.concat([frame_of("specimen", "as-printed.csv")] * count).drop(columns="point")

    return vm.reduce(frame.assign(**columns), SPECIMEN / "rig.toml")


def test_mean_keeps_the_shared_errors_whole():
    result = repeated(100)
    (mean,) = result.combined()

    assert 0.0069 < mean.viscosity.u / mean.viscosity.value < 0.0072
    assert mean.viscosity.u == near((sum(result.ufloats()) / 100).s, 1e-9)
    assert (len(mean.points), mean.warnings) == (100, ())


def test_excess_scatter_widens_u():
    result = repeated(4, **{"flow [cm^3/s]": [0.56, 0.58, 0.565, 0.575]})
    (mean,) = result.combined()

    assert [warning.code for warning in mean.warnings] == ["excess-scatter"]
    assert mean.scatter.u == near(result.table["viscosity"].sem(), 0.01)
    assert mean.viscosity.dof < 30


def test_turbulent_points_are_left_out_and_a_trend_is_found():
    (mean,) = reduce_case(CASES / "air-tube").combined()

    assert {"11", "13", "14"} <= set(mean.left_out) and "7" in mean.points
    assert "flow-trend" in [warning.code for warning in mean.warnings]

    (laminar,) = vm.reduce(frame_of("air-tube")[:7], CASES / "air-tube/rig.toml").combined()
    assert (laminar.viscosity.value, laminar.viscosity.u) == pytest.approx(
        (20.0e-6, 1.0e-6), abs=0.3e-6
    )
    assert not laminar.trend.significant


def test_states_are_not_mixed():
    assert [len(mean.points) for mean in reduce_case(NITROGEN).combined()] == [1] * 6
    assert len(reduce_case(CASES / "disk").combined()) == 7


def test_nominal_temperature(case):
    folder = case("nitrogen", ("rig.toml", '"0.002 mV"', '"0.2 mV"'))
    measured, corrected = reduce_case(folder), reduce_case(folder, at="30 C")

    def reference(t):
        return PropsSI("V", "T", t, "P", 1.03e5, "N2")

    t, viscosity = measured.table.loc["004", ["temperature", "viscosity"]]
    assert corrected.table.loc["004", ["temperature", "temperature_u"]].tolist() == [303.15, 0]
    assert corrected.table["viscosity"]["004"] == near(
        viscosity * reference(303.15) / reference(t), 1e-6
    )

    # The density makes η go as 1/T, and the correction as about T^-0.77 on top of that.
    exponent = math.log(reference(303.15) / reference(t)) / math.log(303.15 / t)
    ratio = contributions(corrected, "004")["emf_1"] / contributions(measured, "004")["emf_1"]
    assert ratio == near((1 + exponent) * reference(303.15) / reference(t), 0.005)

    assert codes(corrected, "001") == ["far-from-nominal"]
    assert corrected.table["viscosity"]["001"] == measured.table["viscosity"]["001"]
    assert corrected.monte_carlo("004", draws=50_000).u == near(corrected.table["u"]["004"], 0.02)


def test_nominal_temperature_in_dense_gas():
    """Near its dew line R134a thins as it warms, so its viscosity falls, and far from linearly."""
    frame = frame_of("disk").iloc[[5]].drop(columns="density [kg/m^3]")
    measured, corrected = (vm.reduce(frame, CASES / "disk/rig.toml", at=at) for at in ((), "103 C"))
    t, p = measured.table.iloc[0][["temperature", "pressure"]]
    change = PropsSI("V", "T", 376.15, "P", p, "R134a") / PropsSI("V", "T", t, "P", p, "R134a")

    assert change < 1
    assert corrected.steps()["nominal_factor"] == near(change, 1e-7)
    assert corrected.steps()["viscosity"] == measured.table["viscosity"].iloc[0]
    assert corrected.table.iloc[0][["viscosity", "density", "reference"]].tolist() == near(
        [
            measured.table["viscosity"].iloc[0] * change,
            PropsSI("D", "T", 376.15, "P", p, "R134a"),
            PropsSI("V", "T", 376.15, "P", p, "R134a"),
        ],
        1e-7,
    )
    assert contributions(corrected)["at.exponent"] == near(
        0.05 * -math.log(change) * corrected.table["viscosity"].iloc[0], 1e-6
    )


@pytest.mark.parametrize(
    ("gas", "at", "cause"),
    [("R134a", "88 C", "is no gas below"), ("mystery", "97 C", "Nothing is known")],
)
def test_nominal_temperature_out_of_reach(gas, at, cause):
    frame = frame_of("disk").iloc[[5]].assign(gas=gas)
    measured, corrected = (vm.reduce(frame, CASES / "disk/rig.toml", at=t) for t in ((), at))
    (warning,) = (w for w in corrected.point_warnings() if w.code == "far-from-nominal")

    assert cause in warning.message
    pd.testing.assert_frame_equal(corrected.table, measured.table)


def test_nominal_temperature_without_a_reference():
    frame = frame_of("disk").iloc[[0]].assign(gas="mystery")
    measured, corrected = (
        vm.reduce(frame, CASES / "disk/rig.toml", at=at).table.iloc[0] for at in ((), 300.0)
    )
    ratio = 300.0 / measured["temperature"]

    assert corrected["viscosity"] == near(measured["viscosity"] * ratio**0.8, 1e-12)
    assert corrected["density"] == near(measured["density"] / ratio, 1e-12)


def test_target_is_reached_by_following_the_advice(case, cli):
    (step,) = budget(cli, SPECIMEN, "--target", "0.55%")["target"]["alone"]
    folder = case("specimen", ("rig.toml", '"0.034 %"', f'"{step["needed"]} m"'))

    assert step["input"] == "capillary.1.diameter"
    assert relative(budget(cli, folder)["viscosity"]) == near(0.0055, 1e-9)
    assert (
        "No single input"
        in cli(
            "budget", folder / "as-printed.csv", "--rig", folder / "rig.toml", "--target", "0.3%"
        ).out
    )


@pytest.fixture(scope="module")
def with_all_options(cli, tmp_path_factory):
    """The bytes of a result whose sheets and rig have been deleted since."""
    lab = tmp_path_factory.mktemp("lab")
    sheets = ("runs/specimen-raw.csv", "runs/nitrogen.csv")
    options = ("--combine", "--at", "25C", "--monte-carlo", "--draws", 2000, "--seed", 7)
    for part in ("runs", "calibration"):
        shutil.copytree(ROOT / part, lab / part)

    with chdir(lab):
        assert cli("reduce", *sheets, *options, "-o", "r.json").status == 0

    for part in ("runs", "calibration"):
        shutil.rmtree(lab / part)

    return (lab / "r.json").read_bytes()


@pytest.fixture
def stored(with_all_options, tmp_path_factory, monkeypatch):
    """That result, alone in the working directory."""
    alone = tmp_path_factory.mktemp("alone")
    (alone / "r.json").write_bytes(with_all_options)
    monkeypatch.chdir(alone)

    return alone / "r.json"


def test_untouched_result_verifies_alone(stored, cli):
    provenance = json.loads(stored.read_text("utf-8"))["provenance"]

    assert cli("verify", "r.json").status == 0
    assert (provenance["seed"], len(provenance["files"])) == (7, 12)
    assert {"viscometer", "CoolProp"} <= provenance["versions"].keys()


def scale(container, key):
    container[key] *= 1 + 1e-5


def change_reading(result):
    sheet = result["provenance"]["files"][1]
    sheet["text"] = sheet["text"].replace("57.826", "57.862")


@pytest.mark.parametrize(
    ("tamper", "named"),
    [
        (
            lambda r: scale(r["points"][2]["viscosity"], "value"),
            "points[002].viscosity.value",
        ),
        (
            lambda r: scale(r["points"][0]["budget"][0], "u"),
            "budget[capillary.1.diameter.thread.mass].u",
        ),
        (lambda r: scale(r["points"][0]["monte_carlo"], "high"), "monte_carlo.high"),
        (lambda r: scale(r["combined"][0]["viscosity"], "U"), "combined[1].viscosity.U"),
        (
            change_reading,
            "tables[runs/nitrogen.csv].numbers.limb_exit[2]: stored 0.57826, recomputed 0.57862",
        ),
        (change_reading, "SHA-256 of runs/nitrogen.csv"),
        (lambda r: r["points"][0].pop("monte_carlo"), "points[1].monte_carlo: stored absent"),
        (lambda r: r.update(notes=["Real"]), "notes[1]: stored Real"),
        (lambda r: r["points"].pop(), "points[006]: stored absent"),
        (lambda r: r["points"][1]["warnings"].clear(), "warnings[far-from-nominal]"),
        (lambda r: r["provenance"]["files"][2].update(text="format = 1"), "the inputs"),
    ],
)
def test_a_change_is_named(stored, cli, tamper, named):
    result = json.loads(stored.read_text("utf-8"))
    tamper(result)
    stored.write_text(json.dumps(result))
    ran = cli("verify", stored)

    assert (ran.status, named in " ".join(ran.out.split())) == (1, True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"format": 2}', "format 2, which is newer"),
        ('{"format": 1, "points": [], "provenance": {}}', "damaged"),
        ("[1]", "not a result"),
        ("{", "not valid JSON"),
    ],
)
def test_unusable_results(tmp_path, cli, text, message):
    (tmp_path / "r.json").write_text(text)
    ran = cli("verify", tmp_path / "r.json")

    assert (ran.status, message in ran.err) == (2, True)


@pytest.mark.parametrize(("part_of_u", "verified"), [(1e-15, True), (1e-8, False)])
@pytest.mark.parametrize("key", ["contribution", "sensitivity"])
def test_only_rounding_is_forgiven_in_an_input_that_cancels(tmp_path, key, part_of_u, verified):
    result = reduce_case(CASES / "disk").to_dict()
    point = result["points"][0]
    line = next(line for line in point["budget"] if line["input"] == "disk.inertia")

    line[key] += part_of_u * point["viscosity"]["u"] / (line["u"] if key == "sensitivity" else 1)
    (tmp_path / "r.json").write_text(json.dumps(result))

    assert vm.verify(tmp_path / "r.json").verified is verified


def test_dataframes_and_workbooks_verify(tmp_path):
    frame = frame_of("nitrogen").astype({"limb_exit [cm]": "float32"}).assign(note="a,\nb")
    frame.to_excel(tmp_path / "sheet.xlsx", index=False)
    frame.loc[2, "barometer [hPa]"] = np.nan

    vm.reduce([frame, tmp_path / "sheet.xlsx"], NITROGEN / "rig.toml").save(tmp_path / "r.json")
    assert vm.verify(tmp_path / "r.json").differences == ()
