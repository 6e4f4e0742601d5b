import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from uncertainties import ufloat, umath

import viscometer as vm
from tests.support import CASES, ROOT, codes, contributions, frame_of, near, reduce_case

RECORDS = CASES / "records"
EXCLUDE = (RECORDS / "thermocouples.toml").read_text("utf-8").splitlines()[-1]


@pytest.mark.parametrize(
    ("tube", "diameter", "excess"), [("long", 0.500124, "2.40e-05"), ("short", 0.502060, "6.5e-06")]
)
def test_bores(cli, tube, diameter, excess):
    found = cli("calibrate", RECORDS / f"bore-{tube}.toml", "--format", "json").json

    assert round(found["gravimetric"]["value"] * 1e3, 6) == diameter
    assert found["gravimetric"]["u"] / found["gravimetric"]["value"] == near(0.00033, 0.02)
    assert (
        f"{(found['gravimetric']['value'] / found['fisher']['value']) ** 4 - 1:.{len(excess) - 6}e}"
        == excess
    )


def test_bore_agrees_with_uncertainties():
    mercury = 13595.08 / (
        1 + 1.815868e-4 * ufloat(28.5, 0.2) + 5.4583e-9 * 28.5**2 + 3.498e-11 * 28.5**3
    )
    expected = 2 * umath.sqrt(ufloat(1.494e-3, 1e-6) / (np.pi * ufloat(0.5623, 2e-5) * mercury))
    found = vm.calibrate(RECORDS / "bore-long.toml").ufloats()

    assert (found["gravimetric"].n, found["gravimetric"].s) == (
        near(expected.n, 1e-8),
        near(expected.s, 1e-4),
    )
    assert (found["gravimetric"] - found["fisher"]).s < 1e-4 * expected.s


def bore(case, *changes, key="gravimetric"):
    return vm.calibrate(case("records", *changes) / "bore-short.toml").ufloats()[key]


def test_method_picks_the_rigs_diameter(case):
    folder = case("records", ("bore-short.toml", "gravimetric", "fisher"))

    assert (
        vm.load_rig(folder / "rig.toml").ufloats()["capillary.2.diameter"].n
        == bore(case, key="fisher").n
    )


@pytest.mark.parametrize(
    ("kept", "percent"), [('"28 cm", "69.4 cm"', 0.03), ('"79.5 cm", "38.1 cm"', -0.02)]
)
def test_cut_tube(case, kept, percent):
    cut = bore(case, ("bore-short.toml", "", f'kept = [{kept}]\nlength = {{ u = "0.01 cm" }}'))

    assert round(100 * (cut.n / bore(case).n - 1), 2) == percent
    assert cut.s > 1.05 * bore(case).s


def test_menisci(case):
    folder = case("records")
    survey = frame_of("records", "pellet-short.csv")
    cap = survey.pop("equivalent_length [cm]") - survey["length [cm]"]
    survey.assign(**{"meniscus_1 [cm]": 0.5 * cap, "meniscus_2 [cm]": 1.5 * cap}).to_csv(
        folder / "pellet-short.csv", index=False
    )

    assert vm.calibrate(folder / "bore-short.toml").ufloats()["fisher"].n == near(
        bore(case, key="fisher").n, 1e-12
    )


def test_buoyancy_of_mercury(case):
    weighed = bore(case, ("bore-short.toml", "[thread]", 'air_density = "1.2 kg/m^3"\n[thread]'))

    assert (weighed.n / bore(case).n) ** 2 == near((1 - 1.2 / 8000) / (1 - 1.2 / 13525), 1e-8)


@pytest.mark.parametrize(
    ("comment", "factor"), [("# air", 0.99755), ('air_density = "1.2 kg/m^3" # air', 0.99860)]
)
def test_flowmeter(case, comment, factor):
    folder = case("records", ("flowmeter.toml", "# air", comment))

    assert vm.calibrate(folder / "flowmeter.toml").ufloats()["factor"].n == pytest.approx(
        factor, abs=1e-5
    )


def test_density_bottle_feeds_the_manometer(case):
    oil = (ROOT / "calibration/simulated-series/oil.toml").read_text("utf-8")
    folder = case(
        "records",
        (
            "rig.toml",
            '{ value = "0.826 g/cm^3", u = "0.25 %" }',
            '{ record = "oil.toml" }\nexpansion = "8e-4 1/K"',
        ),
    )
    (folder / "oil.toml").write_text(oil)

    result = reduce_case(folder, "raw.csv")
    weighed = (
        (38.8503 - 18.2140) / (43.1270 - 18.2140) * PropsSI("D", "T", 300.15, "P", 101325, "Water")
    )
    warming = result.steps()["manometer_temperature"] - 300.15

    assert result.steps()["liquid_density"] == near(weighed / (1 + 8e-4 * warming), 3e-6)
    assert "manometer.density.with_liquid" in contributions(result)


def test_misprint_is_named_and_blocks_the_rig(case, cli):
    folder = case("records", ("thermocouples.toml", EXCLUDE, ""))
    (outlier,) = cli("calibrate", folder / "thermocouples.toml", "--format", "json").json[
        "outliers"
    ]
    assert (outlier["channel"], outlier["row"], outlier["emf"], round(outlier["score"], 1)) == (
        "tc_3",
        2,
        near(1.3443e-3, 1e-12),
        39.6,
    )

    ran = cli("reduce", folder / "raw.csv")
    assert (ran.status, "tc_3, row 2 (1.3443 mV) is an outlier" in ran.err) == (2, True)

    assert (
        cli("reduce", case("records", ("thermocouples.toml", "exclude", "keep")) / "raw.csv").status
        == 0
    )


@pytest.mark.parametrize(
    ("channel", "emf", "line", "thesis"),
    [
        ("tc_1", 0.9779, 0.013, 0.010),
        ("tc_2", 0.9719, 0.010, 0.007),
        ("tc_3", 1.0794, 0.013, 0.009),
    ],
)
def test_corrections_at_the_specimen(channel, emf, line, thesis):
    found = 1e3 * vm.calibrate(RECORDS / "thermocouples.toml").correction(channel, f"{emf} mV").n

    assert found == pytest.approx(line, abs=0.001)
    assert found == pytest.approx(thesis, abs=0.005)


def test_the_standards_error_is_common_to_all_channels():
    calibration = vm.calibrate(RECORDS / "thermocouples.toml")
    first, second = (calibration.correction(channel, 1e-3) for channel in ("tc_1", "tc_2"))

    # An error keeps the name by which it was first met, which may be a rig's name for it.
    parts = [
        {v.tag.removeprefix("thermocouples."): size for v, size in x.error_components().items()}
        for x in (first, first - second)
    ]

    # Between 0.06 and 0.1 K, at about 41 µV/K
    assert 2.4e-6 < parts[0]["standard"] < 4.1e-6
    assert parts[1]["standard"] < 1e-8
    assert "row 4 (3.7942 mV), row 8" in calibration.warnings[0].message


def test_raw_records_to_viscosity():
    result = vm.reduce(RECORDS / "raw.csv")
    shares = result.budget().set_index("input")["share"]

    assert 11.96e-6 < result.steps()["viscosity"] < 11.99e-6
    assert shares.index[0] == "capillary.1.diameter.thread.mass"
    assert shares.iloc[0] == pytest.approx(0.5, abs=0.01)
    assert result.monte_carlo(draws=100_000).u == near(result.table["u"]["1"], 0.01)


def test_emf_outside_the_calibration(case):
    folder = case("records", ("raw.csv", "0.9779,0.9719", "3.9779,3.9719"))

    assert codes(reduce_case(folder, "raw.csv")).count("outside-calibration") == 2


def test_two_pieces_of_one_tube_share_its_error(case):
    result = reduce_case(case("records", ("rig.toml", "bore-short", "bore-long")), "raw.csv")

    # η goes as d⁴, and so as the square of the mass.
    assert contributions(result)["capillary.1.diameter.thread.mass"] / result.steps()[
        "viscosity"
    ] == near(2 * 0.001 / 1.494, 1e-6)


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        (
            "thermocouples.toml",
            "degree = 1",
            "degree = 6",
            "thermocouples.toml: degree, channel tc_3: too few points",
        ),
        ("thermocouples.toml", "row = 2", "row = 20", "exclude.1: tc_3 has no reading in row 20"),
        (
            "thermocouples.toml",
            ', reason = "1.3443 mV is a misprint, probably of 1.7443 mV"',
            "",
            "exclude.1.reason",
        ),
        (
            "pellet-long.csv",
            "70.534",
            "73.274",
            "pellet-long.csv, line 3, position: 73.274 cm is repeated from line 2",
        ),
        (
            "bore-long.toml",
            '"1.4940 g"',
            '"-1.4940 g"',
            "bore-long.toml, thread.mass: -1.494 g is negative",
        ),
        (
            "bore-long.toml",
            "",
            'kept = ["0 cm", "40 cm"]',
            "pellet.kept: 0 cm to 40 cm lies outside the survey",
        ),
        ("bore-long.toml", "pellet-long", "pellet-lost", "pellet-lost.csv: no such file"),
        ("flowmeter.toml", '"22 degC"', '"22 K"', "pipette.temperature: 22 K is out of range"),
        (
            "rig.toml",
            "bore-long",
            "flowmeter",
            "is a record of kind 'flowmeter', and this key needs one of kind 'bore'",
        ),
        ("rig.toml", "bore-long", "bore-lng", "Did you mean 'bore-long.toml'?"),
        ("rig.toml", '"tc_2"', '"tc_9"', "channels.emf_2: the record has no 'tc_9'"),
        ("rig.toml", 'emf_2 = "tc_2", ', "", "thermocouples.channels.emf_2: it is missing"),
    ],
)
def test_bad_records(case, cli, file, old, new, message):
    ran = cli("reduce", case("records", (file, old, new)) / "raw.csv")

    assert (ran.status, message in ran.err) == (2, True)


@pytest.mark.parametrize(
    ("file", "old", "new", "code", "message"),
    [
        ("flowmeter.toml", "deliveries = 9", "deliveries = 8", "implausible", "factor is 0.8867"),
        ("pellet-long.csv", "2.696", "2.096", "outlier", "pellet-long.csv, line 5"),
        ("thermocouples.csv", "tc_1 [mV]", "tc_1 [uV]", "implausible", "corrections of tc_1"),
    ],
)
def test_a_slip_in_a_record_reaches_the_run(case, file, old, new, code, message):
    result = reduce_case(case("records", (file, old, new)), "raw.csv")

    assert any(w.code == code and message in w.message for w in result.warnings)
