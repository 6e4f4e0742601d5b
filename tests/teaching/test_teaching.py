import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI

import viscometer as vm
from tests.support import CASES, ROOT, codes, near
from viscometer.correlations.vapours import NABIZADEH_FLUIDS
from viscometer.teaching.figures import Figure

SERIES = CASES / "nitrogen/rig.toml"
ONE_TUBE = """format = 1
method = "single-capillary"
capillary = [{ length = "0.9 m", diameter = "0.5 mm" }]
ends = { kinetic_energy = 0, couette = 0 }
[readings]
"""


def test_specimen(cli):
    found = cli("specimen", "--format", "json").json

    assert [found[key]["value"] for key in ("printed", "recomputed", "modern")] == near(
        [1.188237e-5, 1.1903794e-5, 1.197616e-5], 1e-7
    )
    for step in found["steps"]:
        values = [step[key] for key in ("printed", "recomputed", "modern")]
        assert step["reason"] or values == near([values[0]] * 3, 2e-7)


def test_any_point_in_worked_form(cli):
    ran = cli("specimen", ROOT / "runs/specimen-as-printed.csv", "--point", "1")

    assert all(text in ran.out for text in ("2397.02", "2.315767", "11.90379", "equation 3.7"))


def test_every_figure_agrees_or_is_a_listed_erratum(cli):
    ran = cli("reproduce", "--format", "json")
    page = (ROOT / "docs/errata.md").read_text("utf-8")
    listed = [
        line.split(" | ")
        for line in page.partition("## Beyond")[0].splitlines()
        if line.startswith("| ") and "Printed" not in line
    ]
    errata = [figure for figure in ran.json["figures"] if figure["status"] == "erratum"]

    assert (ran.status, ran.json["counts"]["differs"]) == (0, 0)
    assert all(figure["reason"] for figure in ran.json["figures"])
    assert len({figure["publication"] for figure in ran.json["figures"]}) == 5

    for row, figure in zip(listed, errata, strict=True):
        assert (row[1].partition(" [")[0], float(row[2]), float(row[3])) == (
            figure["quantity"],
            figure["printed"],
            figure["corrected"],
        )


def test_reproduce_answers_first_and_lists_what_agrees_on_request(cli):
    brief, whole = cli("reproduce").out, cli("reproduce", "--all").out

    assert "figures agree" in brief.strip().splitlines()[0]
    assert ("agrees (" in brief, "agrees (" in whole) == (False, True)
    assert "R13 by table 4" in cli("reproduce", "--format", "csv").out


def test_a_wrong_constant_fails_reproduce(cli, monkeypatch):
    constants = NABIZADEH_FLUIDS["R142b"]
    monkeypatch.setitem(NABIZADEH_FLUIDS, "R142b", replace(constants, sigma=0.5632e-9))

    assert cli("reproduce").status == 1


def test_an_erratum_does_not_excuse_any_value():
    figure = Figure("A", "1", "x", "1.00", 1.20)

    assert [figure.erratum(corrected, "why").status for corrected in ("1.20", "1.30")] == [
        "erratum",
        "differs",
    ]


def simulated(cli, tmp_path, rig, gas, *options, temperatures="260K:350K:5"):
    ran = cli(
        "simulate",
        rig,
        "--gas",
        gas,
        "--temperatures",
        temperatures,
        "-o",
        tmp_path / "ex",
        *options,
    )
    assert ran.status == 0, ran.err

    return vm.reduce(tmp_path / "ex/student-01.csv"), pd.read_csv(
        tmp_path / "ex/answer-key.csv", keep_default_na=False
    )


@pytest.mark.parametrize(
    ("name", "gas", "options"),
    [
        ("nitrogen", "N2", ()),
        ("corrections", "R13", ()),
        ("records", "R500", ()),
        ("air-tube", "air", ()),
        ("disk", "CO2", ("--pressures", "2 MPa")),
    ],
)
def test_simulated_sheet_returns_its_key(cli, tmp_path, name, gas, options):
    result, key = simulated(
        cli, tmp_path, CASES / name / "rig.toml", gas, *options, temperatures="265K:350K:150"
    )
    error = result.table["viscosity"].to_numpy() - 1e-6 * key["viscosity [uPa*s]"].to_numpy()

    # Only the readings err, so it is their part of the budget that must account for the scatter.
    scores = error / np.sqrt(np.array(result.to_dict()["covariance"]["own"])[:, 0])
    assert abs(scores.mean()) < 0.3 and 0.75 < scores.std() < 1.2
    assert np.mean(np.abs(error) < result.table["U"]) > 0.95
    assert (tmp_path / "ex/student-01.csv").read_text("utf-8").startswith("# Simulated")


def test_simulation_with_newells_constant(cli, tmp_path, case):
    folder = case(
        "disk", ("rig.toml", 'edge_factor = { record = "edge.toml" }', "newell_constant = 1.0996")
    )
    result, key = simulated(cli, tmp_path, folder / "rig.toml", "argon")

    assert result.table["viscosity"].tolist() == near(
        (1e-6 * key["viscosity [uPa*s]"]).tolist(), 1e-3
    )


@pytest.mark.parametrize(
    ("instrument", "column", "indicated"),
    [
        ("[instruments.time]\nfactor = 1.03", "time_2 [s]", lambda true: true / 1.03),
        ('[instruments.dp]\nzero = "20 Pa"', "dp [Pa]", lambda true: true + 20),
    ],
)
def test_simulated_instruments_err_as_the_rig_states(cli, tmp_path, instrument, column, indicated):
    plain = ONE_TUBE + 'dp = { u = "0.001 Pa" }\ntime = { u = "0.0001 s" }\n'

    true = simulated_row(cli, tmp_path, plain)[column]
    assert simulated_row(cli, tmp_path, plain + instrument)[column] == near(indicated(true), 1e-5)


def test_a_digit_of_an_absolute_pressure_can_be_swapped(cli, tmp_path):
    rig = ONE_TUBE + 'pressure = { u = "1 Pa" }\n'
    right, wrong = (
        f"{simulated_row(cli, tmp_path, rig, *fault)['inlet_pressure [kPa]']:.4f}"
        for fault in ((), ("--fault", "swapped-digit"))
    )

    assert right != wrong and sorted(right) == sorted(wrong)


def simulated_row(cli, folder, rig, *options):
    (folder / "rig.toml").write_text(rig)
    options = ("--gas", "N2", "--temperatures", "300K", "--format", "json", *options)
    (sheet,) = cli("simulate", folder / "rig.toml", *options).json["sheets"]

    return pd.read_csv(io.StringIO(sheet["text"]), comment="#").iloc[0]


def test_same_seed_same_sheet_and_each_student_their_own(cli):
    def sheets(seed, students):
        options = ("--gas", "N2", "--temperatures", "25C", "--seed", seed, "--students", students)
        return [
            s["text"].partition("\n")[2]
            for s in cli("simulate", SERIES, *options, "--format", "json").json["sheets"]
        ]

    assert sheets(4, 1) == sheets(4, 3)[:1]
    assert len({*sheets(4, 3), *sheets(5, 3)}) == 6


@pytest.mark.parametrize(
    ("gas", "fault", "expected"),
    [
        ("N2", "leak", {"far-from-reference"}),
        ("R13", "leak", set()),
        ("R500", "leak", set()),
        ("N2", "turbulence", {"turbulent"}),
        ("R500", "turbulence", {"turbulent"}),
        ("R500", "swapped-digit", {"tubes-disagree", "rejected"}),
    ],
)
def test_which_faults_the_checks_catch(cli, tmp_path, gas, fault, expected):
    result, key = simulated(cli, tmp_path, SERIES, gas, "--fault", fault)

    for label, planted in zip(key["point"], key["fault"], strict=True):
        found = set(codes(result, label)) if str(label) in result.table.index else {"rejected"}
        assert found & expected if planted and expected else not found


def test_simulate_leaves_no_sheet_without_its_key(lab, cli):
    command = ("simulate", SERIES, "--gas", "N2", "--temperatures", "300K", "-o", "class")

    assert [cli(*command, "--students", count).status for count in (3, 3, 2)] == [0, 0, 2]


def test_simulate_spares_real_readings(lab, cli):
    before = (lab / "runs/specimen.csv").read_bytes()
    ran = cli(
        "simulate", SERIES, "--gas", "N2", "--temperatures", "300K", "-o", "runs/specimen.csv"
    )

    assert (ran.status, (lab / "runs/specimen.csv").read_bytes()) == (2, before)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (("simulate", SERIES, "--gas", "R500", "--temperatures", "220K"), "below its dew point"),
        (("simulate", SERIES, "--gas", "R500", "--temperatures", "239.7K"), "dew point"),
        (
            ("simulate", SERIES, "--gas", "N2", "--temperatures", "300K", "--flow", "20cc/s"),
            "turbulent (Reynolds number 3",
        ),
        (
            (
                "simulate",
                CASES / "disk/rig.toml",
                "--gas",
                "N2",
                "--temperatures",
                "300K",
                "--fault",
                "leak",
            ),
            "no fault 'leak'",
        ),
        (("design", "--gas", "R500", "--temperatures", "200,220K"), "below its dew point"),
        (("design", "--gas", "N2", "--temperatures", "300K", "--lengths", "50cm"), "two tubes"),
    ],
)
def test_refusals(cli, command, message):
    ran = cli(*command)

    assert (ran.status, message in ran.err) == (2, True)


def test_design_follows_chapter_4(cli):
    found = cli(
        "design", "--gas", "R13", "--temperatures", "300K", "--bores", "0.5mm", "--format", "json"
    ).json
    (case,) = found["cases"]
    density, viscosity = (PropsSI(what, "T", 300, "P", 101325, "R13") for what in "DV")
    gradient, radius = 0.3 * 9806.65, 0.25e-3
    reynolds = density * radius**3 * gradient / (4 * viscosity**2)

    assert case["mass_flow"] == near(np.pi * radius**4 * density * gradient / (8 * viscosity), 1e-9)
    assert (case["reynolds"], case["development_length"]) == near(
        (reynolds, 0.0288 * reynolds * 0.5e-3), 1e-9
    )
    assert case["height_long"] == near(gradient * 0.5623 / (826 * 9.80665), 0.01)
    assert case["film_time"] == near(50e-6 * density / case["mass_flow"], 0.02)

    # The thesis's own rig has 0.726 % at heights that are half as large again.
    gains = [each["relative_u"] for each in found["gains"]]
    assert 0.00726 < gains[0] < 0.0076 and gains == sorted(gains, reverse=True) and gains[1] < 0.005


def test_design_says_what_to_change(cli):
    ran = cli(
        "design",
        "--gas",
        "R13",
        "--temperatures",
        "180,220K",
        "--bores",
        "0.9mm",
        "--format",
        "csv",
    )
    advice = ran.err.partition("Take a bore under ")[2].split()[0]
    again = cli(
        "design",
        "--gas",
        "R13",
        "--temperatures",
        "220K",
        "--bores",
        f"{advice}mm",
        "--format",
        "csv",
    )

    assert "below its dew point" in ran.err and "is turbulent" in ran.err
    assert pd.read_csv(io.StringIO(again.out))["reynolds"][0] == near(2000, 0.03)
