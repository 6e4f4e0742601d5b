import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import viscometer as vm
from tests.support import CASES, codes, frame_of, other_codes, reduce_case
from viscometer.capillary.checks import lowest_nearby

ROW_2 = "002,Nitrogen,20.000,41.838,57.826,1004.70,50,142.70,142.74,142.69,-0.4548,-0.4623"


@pytest.mark.parametrize(
    ("old", "new", "column", "cause"),
    [
        ("41.838", "", "limb_intermediate", "the reading is missing. Fill it in"),
        ("142.70,142.74,142.69", ",,", "time_1", "the timing is missing"),
        (
            "57.826",
            "9.312",
            "limb_exit",
            "9.312 cm is below limb_intermediate (41.838 cm), which means backward flow",
        ),
        ("57.826", "77.826", "limb_intermediate", "the viscosity comes out negative"),
        ("142.74,", "-142.74,", "time_2", "-142.74 s is not above zero"),
        ("Nitrogen", "R11", "emf_1", "below its dew point"),
        ("-0.4623", "-46.23", "emf_2", "-46.23 mV is outside the type T table"),
        (
            "Nitrogen",
            "Nitrogn",
            "gas",
            "no equation of state for it. Did you mean 'Nitrogen'?",
        ),
        ("Nitrogen", "", "gas", "the gas is missing"),
        ("1004.70", "1e200", "gas", "CoolProp finds no density"),
    ],
)
def test_a_bad_row_is_rejected_and_the_rest_reduced(case, cli, old, new, column, cause):
    folder = case("nitrogen", ("sheet.csv", ROW_2, ROW_2.replace(old, new)))
    ran = cli("reduce", folder / "sheet.csv", "--rig", folder / "rig.toml", "--format", "json")
    (rejection,) = ran.json["rejected"]

    assert (ran.status, len(ran.json["points"])) == (1, 5)
    assert (rejection["point"], rejection["line"], rejection["column"]) == ("002", 3, column)
    assert f"sheet.csv, line 3, {column}: " in ran.err and cause in ran.err


@pytest.mark.parametrize(
    "options",
    [("--format", "json"), ("--format", "csv"), ("--combine", "--at", "25C", "--monte-carlo")],
)
def test_every_row_rejected(case, cli, options):
    folder = case("specimen", ("from-emf.csv", "93.12", "9.312"))
    outputs = [
        word
        for suffix in ("json", "csv", "xlsx", "html")
        for word in ("-o", folder / f"out.{suffix}")
    ]

    assert (
        cli(
            "reduce", folder / "from-emf.csv", "--rig", folder / "rig.toml", *options, *outputs
        ).status
        == 1
    )
    assert cli("budget", folder / "from-emf.csv", "--rig", folder / "rig.toml").status == 1
    assert vm.verify(folder / "out.json").verified


def test_turbulence_is_judged_by_the_reference():
    result = reduce_case(CASES / "air-tube")
    flagged = ["turbulent" in codes(result, label) for label in result.table.index]
    own = result.table["reynolds"] * result.table["reference"] / result.table["viscosity"]

    assert (any(flagged[:11]), all(flagged[-2:]), own.max() < 1700) == (False, True, True)
    assert not any("development-length" in codes(result, label) for label in result.table.index)


def test_without_a_reference_by_the_lowest_viscosity_nearby():
    frame = frame_of("air-tube").assign(
        gas="mine", **{"density [kg/m3]": 1.137, "density_flowmeter [kg/m3]": 1.137}
    )
    table = vm.reduce(frame, CASES / "air-tube/rig.toml").table

    assert table["reynolds"]["14"] == pytest.approx(
        4 * 1.137e-3 / 9.4 / (np.pi * 3.95e-3 * table["viscosity"].min())
    )


@given(st.lists(st.tuples(st.integers(0, 24), st.floats(1, 2)), min_size=1, max_size=40))
def test_lowest_nearby_against_all_pairs(points):
    t, viscosity = np.array(points).T

    assert lowest_nearby(t / 4, viscosity).tolist() == [
        viscosity[np.abs(t - each) <= 4].min() for each in t
    ]


@pytest.mark.parametrize(
    ("file", "old", "new", "expected"),
    [
        ("from-emf.csv", "0.9879", "1.0079", ["temperature-gradient"]),
        ("from-emf.csv", "71.22", "71.52", ["tubes-disagree"]),
        ("rig.toml", "", "[limits]\nunusual_barometer = 0.007", ["unusual-barometer"]),
        ("rig.toml", "", "[limits]\nturbulent = 400", ["turbulent"]),
        ("rig.toml", "", "[limits]\ndevelopment-length = '1.7 %'", ["development-length"]),
        ("rig.toml", "", "[limits]\ndevelopment-length = '1.8 %'", []),
        ("rig.toml", "", "[limits]\ntubes_disagree = 2.4", ["tubes-disagree"]),
        ("rig.toml", "", "[limits]\ntubes_disagree = 2.7", []),
        ("rig.toml", "", "[limits]\nnear_dew_point = '58.5 K'", ["near-dew-point"]),
    ],
)
def test_warnings_on_the_specimen(case, file, old, new, expected):
    found = codes(reduce_case(case("specimen", (file, old, new)), "from-emf.csv"))

    assert found == expected


@pytest.mark.parametrize(
    ("above_dew", "outcome"), [(2.1, "fine"), (1.9, "warned"), (-0.4, "warned"), (-0.6, "rejected")]
)
def test_margins_of_the_dew_point(above_dew, outcome):
    from CoolProp.CoolProp import PropsSI

    dew = PropsSI("T", "P", 97610 + 38.87, "Q", 1, "R11")
    frame = frame_of("air-tube")[:1].assign(
        gas="R11", **{"temperature [degC]": dew + above_dew - 273.15}
    )
    result = vm.reduce(frame, CASES / "air-tube/rig.toml")

    assert (
        "rejected" if result.rejected else "warned" if "near-dew-point" in codes(result) else "fine"
    ) == outcome


@pytest.mark.parametrize(
    ("file", "old", "new", "slip"),
    [
        ("rig.toml", '"3.95 mm"', '"1.975 mm"', "a diameter and a radius"),
        ("rig.toml", '"3.95 mm"', '"7.9 mm"', "factor of 16"),
        ("rig.toml", '"0.9 m"', '"9 cm"', "factor of 10, "),
        ("sheet.csv", "[L]", "[ml]", "factor of 1000"),
        ("sheet.csv", "time_1 [s]", "time_1 [min]", "seconds and minutes"),
    ],
)
def test_likely_slip_is_suggested(case, file, old, new, slip):
    warnings = reduce_case(case("air-tube", (file, old, new))).point_warnings("4")

    assert slip in next(w.message for w in warnings if w.code == "far-from-reference")


def test_a_blend_is_only_checked_for_gross_slips(case):
    result = reduce_case(case("specimen", ("from-emf.csv", "cm^3/s", "ml/min")), "from-emf.csv")

    assert "factor of 60" in result.point_warnings()[0].message


def test_flowmeter_without_a_temperature_at_any_bath():
    result = vm.reduce(
        frame_of("nitrogen").drop(columns="emf_flowmeter [mV]"), CASES / "nitrogen/rig.toml"
    )

    assert ["flowmeter-temperature" in codes(result, label) for label in ("001", "004")] == [
        True,
        True,
    ]


def test_tabulated_density_in_a_wrong_unit(case):
    folder = case("specimen", ("as-printed.csv", "flowmeter [ft^3/lb]", "flowmeter [m^3/kg]"))

    assert "density-disagrees" in codes(reduce_case(folder, "as-printed.csv"))


def test_unstated_uncertainty_is_said_once():
    result = reduce_case(CASES / "air-tube")

    assert other_codes(result) == ["unstated-uncertainty"]
    assert "readings of barometer, temperature," in result.warnings[0].message
    assert other_codes(reduce_case(CASES / "nitrogen")) == []


def test_repeated_labels_stay_apart():
    result = vm.reduce(pd.concat([frame_of("nitrogen")[:1]] * 2), CASES / "nitrogen/rig.toml")

    assert (list(result.table.index), other_codes(result)) == (
        ["001", "001 (2)"],
        ["repeated-label"],
    )


@pytest.mark.parametrize("typed", ["1427.4", "14.274", "124.74"])
def test_a_mistyped_timing_cannot_hide_behind_its_own_scatter(case, typed):
    result = reduce_case(case("nitrogen", ("sheet.csv", "142.74", typed)))

    assert "timings-disagree" in codes(result, "001")


def test_an_exact_bore_is_pointed_out(case):
    folder = case("nitrogen", ("rig.toml", '{ value = "0.5 mm", u = "0.03 %" }', '"0.5 mm"'))

    assert "no uncertainty for capillary.1.diameter" in str(reduce_case(folder).warnings)
