"""Tubes and instruments with several calibrations, and the rows that each of them serves."""

import json
import math
import tomllib

import numpy as np
import pytest

import viscometer as vm
from tests.support import CASES, near, reduce_case
from viscometer.api.drafts import Draft
from viscometer.web.files import Folder, ReadableFiles, Uploads

BETA = 0.05  # per K
GLASS = 'format = 1\nmethod = "glass-capillary"\n[samples.oil]\ntemperature_coefficient = "5 %/K"\n'
HEADER = "date,thermometer,sample,temperature [C],time [s]\n"


def entry(table, serial, calibrated, *lines):
    return "\n".join(
        [f"[[{table}]]", f'serial = "{serial}"', f"calibrated = {calibrated}", *lines, ""]
    )


def tube(calibrated="2025-01-01", constant=0.1, *lines, u=0):
    line = f'constant = {{ value = "{constant} mm^2/s^2", u = "{u} %" }}'

    return entry("tube", "A", calibrated, line, *lines)


def thermometer(serial, calibrated="2025-01-01", zero=0.0, *lines):
    line = f'zero = {{ value = "{zero} K", u = "0.02 K" }}'

    return entry("instruments.temperature", serial, calibrated, line, *lines)


TUBES = tube("2026-03-04", 0.2) + tube("2025-03-05", 0.1, "due = 2026-03-05")
THERMOMETERS = thermometer("007", zero=0.1) + thermometer("T2", zero=-0.2)
CERTIFIED = entry(
    "instruments.temperature",
    "T3",
    "2025-01-01",
    'corrections = [{ at = "120 C", correction = { value = "-0.05 K", u = "0.03 K" } },',
    '{ at = "80 C", correction = { value = "0.01 K", expanded = "0.02 K", k = 2 } }]',
)


def sheet(*rows):
    """Each row is a date and a thermometer, and may have a temperature in °C."""
    lines = (f"{day},{serial},oil,{(*rest, 40)[0]},400\n" for day, serial, *rest in rows)

    return (HEADER + "".join(lines)).encode()


def reduced(rig, *rows, **options):
    return vm.reduce(sheet(*rows), (GLASS + rig).encode(), **options)


def stored(result):
    return json.loads(result.to_bytes(".json"))


def values(result, name="kinematic_viscosity", part="value"):
    return [point[name][part] for point in stored(result)["points"]]


def celsius(result):
    return [kelvins - 273.15 for kelvins in values(result, "temperature")]


def correlations(result):
    covariance = np.asarray(result.covariance())
    u = np.sqrt(np.diag(covariance))

    return covariance / np.outer(u, u)


def messages(result):
    return [each["message"] for key in ("warnings", "rejected") for each in stored(result)[key]]


def test_a_row_takes_the_latest_calibration_that_is_not_after_it():
    days = ("2025-03-05", "2026-03-03", "2026-03-04", "2026-08-01")
    result = reduced(TUBES, *((day, "") for day in days))

    assert values(result) == near([40e-6, 40e-6, 80e-6, 80e-6], 1e-12)
    assert not {each.code for each in result.warnings} & {"calibration-overdue", "calibrated-later"}


def test_a_row_before_the_first_calibration_takes_that_and_is_warned_of():
    result = reduced(TUBES, ("2024-01-01", ""))

    assert values(result) == near([40e-6], 1e-12)
    assert "calibrated-later" in [each.code for each in result.warnings]


def test_only_the_calibrations_that_served_are_listed():
    result = reduced(TUBES + THERMOMETERS, ("2026-08-01", "T2"))
    listed = {(each["serial"], each["calibrated"]) for each in stored(result)["equipment"]}

    assert listed == {("A", "2026-03-04"), ("T2", "2025-01-01")}


@pytest.mark.parametrize(
    ("day", "serial", "words"),
    [
        ("", "T2", "the row has no date"),
        ("soon", "T2", "the date 'soon' does not show"),
        ("02/04/2026", "T2", "the date '02/04/2026' does not show"),
        ("2026-04-02", "", "the row names none"),
        ("2026-04-02", "T9", "no instrument 'T9'"),
    ],
)
def test_a_row_that_leaves_the_choice_open_is_rejected(day, serial, words):
    result = reduced(TUBES + THERMOMETERS, ("2026-04-01", "T2"), (day, serial))

    assert len(values(result)) == 1
    assert [text for text in messages(result) if words in text]


def test_an_ambiguous_date_serves_if_both_readings_choose_one_calibration():
    assert values(reduced(TUBES, ("05/06/2026", ""))) == near([80e-6], 1e-12)


@pytest.mark.parametrize(
    ("rig", "words"),
    [
        (tube() + tube(), "two calibrations of 2025-01-01"),
        (tube() + thermometer("T") + thermometer("t"), "two calibrations of 2025-01-01"),
        (tube() + thermometer("T") + '[[instruments.temperature]]\nserial = "T"', "there twice"),
        (tube() + thermometer("T") + thermometer(""), "serial number is missing"),
        (tube() + THERMOMETERS + "factr = 1", r"instruments.temperature.2: unknown key 'factr'"),
        (tube() + CERTIFIED + 'zero = "1 K"', "both a zero and corrections"),
        (tube() + CERTIFIED.replace("120 C", "353.15 K"), "two corrections at"),
        (tube() + CERTIFIED.replace("120 C", "120 Pa"), r"corrections.1.at"),
    ],
)
def test_a_rig_that_leaves_the_choice_open_is_refused(rig, words):
    with pytest.raises(vm.InputError, match=words):
        vm.load_rig((GLASS + rig).encode())


@pytest.mark.parametrize(
    ("above", "header", "cell", "defaults", "options"),
    [
        ("", "thermometer", "007", "", {}),
        ("", "Thermometer No.", "7", "", {}),
        ("", "temperature_serial", "007", '[defaults]\nthermometer = "T2"', {}),
        ("", "probe", "007", "", {"columns": {"probe": "thermometer"}}),
        ("# thermometer: 007\n", "note", "", "", {}),
        ("temperature_serial,007\n", "thermometer", "", "", {}),
        ("", "note", "", "", {"constants": {"thermometer": "007"}}),
        ("", "note", "", '[defaults]\ntemperature_serial = "007"', {}),
    ],
)
def test_each_way_to_name_the_instrument(above, header, cell, defaults, options):
    text = f"{above}sample,temperature [C],time [s],{header}\noil,40,400,{cell}\n"
    result = vm.reduce(
        text.encode(), (GLASS + tube() + THERMOMETERS + defaults).encode(), **options
    )

    assert celsius(result) == near([39.9], 1e-12)
    assert {each.code for each in result.warnings} <= {"unstated-uncertainty", "unassessed-effect"}


def test_two_columns_that_name_two_instruments_reject_the_row():
    text = b"sample,temperature [C],time [s],thermometer,temperature_serial\n"
    text += b"oil,40,400,T2,T2\noil,40,400,T2,007\n"
    result = vm.reduce(text, (GLASS + tube() + THERMOMETERS).encode())

    assert celsius(result) == near([40.2], 1e-12)
    assert [text for text in messages(result) if "name two instruments" in text]


@pytest.mark.parametrize(("named", "is_warned"), [("T1", False), ("blue one", True)])
def test_a_rig_without_a_list_keeps_its_only_instrument(named, is_warned):
    rig = tube() + '[instruments.temperature]\nserial = "T1"\nzero = "0.1 K"\n'
    result = reduced(rig, ("2026-01-01", named))

    assert celsius(result) == near([39.9], 1e-12)
    assert ("other-instrument" in [each.code for each in result.warnings]) == is_warned


@pytest.mark.parametrize("is_one_sheet", [True, False])
def test_rows_share_the_error_of_one_calibration_and_of_nothing_else(is_one_sheet):
    rig = GLASS + tube() + thermometer("T1") + thermometer("T1", "2026-01-01") + thermometer("T2")
    rows = [
        ("2025-06-01", "T1"),
        ("2025-07-01", "T1", 100),
        ("2026-06-01", "T1"),
        ("2025-06-01", "T2"),
    ]
    result = vm.reduce(sheet(*rows) if is_one_sheet else [sheet(row) for row in rows], rig.encode())
    expected = np.eye(4)
    expected[0, 1] = expected[1, 0] = 1

    assert correlations(result) == pytest.approx(expected, abs=1e-9)
    assert values(result, part="u")[0] == near(40e-6 * BETA * 0.02, 1e-9)


@pytest.mark.parametrize(("day", "r"), [("2025-06-01", 1), ("2026-06-01", 0)])
def test_an_earlier_copy_of_the_rig_shares_only_its_own_calibration(tmp_path, day, r):
    old, new = tube(u=0.1), tube("2026-01-01", u=0.1)
    for name, rig, date in (("old", old, "2025-05-01"), ("new", new + old, day)):
        (tmp_path / f"{name}.toml").write_text(GLASS + rig)
        (tmp_path / f"{name}.csv").write_bytes(f"# rig: {name}.toml\n".encode() + sheet((date, "")))

    result = vm.reduce([tmp_path / "old.csv", tmp_path / "new.csv"])

    assert correlations(result)[0, 1] == pytest.approx(r, abs=1e-9)


@pytest.mark.parametrize("others", ["", THERMOMETERS], ids=["alone", "listed"])
def test_corrections_are_joined_by_straight_lines_and_share_one_error(others):
    baths = (60, 80, 90, 120, 130)
    result = reduced(tube() + others + CERTIFIED, *(("2026-01-01", "T3", t) for t in baths))
    beyond = [
        "outside-calibration" in [each["code"] for each in point["warnings"]]
        for point in stored(result)["points"]
    ]

    assert celsius(result) == near([60.01, 80.01, 89.995, 119.95, 129.95], 1e-12)
    assert correlations(result) == pytest.approx(np.ones((5, 5)))
    assert beyond == [True, False, False, False, True]


def test_the_uncertainty_of_a_correction_lies_between_those_of_its_points():
    result = reduced(tube() + THERMOMETERS + CERTIFIED, ("2026-01-01", "T3", 90))
    expected = 40e-6 * BETA * (0.75 * 0.01 + 0.25 * 0.03)

    assert values(result, part="u") == near([expected], 1e-9)
    assert result.monte_carlo("1", seed=1, draws=20_000).u == near(expected, 0.03)


@pytest.mark.parametrize("is_one_rig", [True, False])
@pytest.mark.parametrize("is_stored", [True, False])
def test_four_named_thermometers_halve_their_error_in_a_fit(tmp_path, is_one_rig, is_stored):
    baths = (40, 45, 50, 55)
    for bath in baths:
        listed = "".join(thermometer(f"T{t}") for t in (baths if is_one_rig else [bath]))
        time = 400 * math.exp(-BETA * (bath - 40))
        rows = f"# rig: {bath}.toml\n{HEADER}2026-01-01,T{bath},oil,{bath},{time} ± {time / 100}\n"
        (tmp_path / f"{bath}.toml").write_text(GLASS + tube() + listed.replace("0.02 K", "1 K"))
        (tmp_path / f"{bath}.csv").write_text(rows, "utf-8")

    result = vm.reduce([tmp_path / f"{bath}.csv" for bath in baths])
    fitted = vm.fit(result.to_bytes(".json") if is_stored else result, model="walther")
    middle = 40e-6 * math.exp(-BETA * 7.5)

    assert fitted.values(320.65)["u"].iloc[0] == near(middle * BETA / 2, 0.05)


def test_a_solvent_keeps_its_own_stopwatch():
    watches = "".join(
        entry("instruments.time", serial, "2025-01-01", f"factor = {factor}")
        for serial, factor in (("S1", 1.01), ("S2", 0.98))
    )
    text = b"sample,c [g/dL],temperature [C],time [s],stopwatch\noil,0,25,200,S1\noil,1,25,300,S2\n"
    result = vm.reduce(text, (GLASS + tube() + watches).encode())

    assert values(result, "relative_viscosity")[-1] == near(300 * 0.98 / (200 * 1.01), 1e-12)


def test_a_record_calibrates_its_own_entry_with_its_own_stopwatch(case):
    watches = "".join(
        entry("instruments.time", serial, "2025-01-01", f"factor = {factor}")
        for serial, factor in (("S1", 1.01), ("S2", 0.98))
    )
    earlier = entry("tube", "O-1", "2020-01-01", 'constant = "1 mm^2/s^2"')
    folder = case(
        "glass-calibrated",
        ("rig.toml", "[[tube]]\n", f"{watches}{earlier}[[tube]]\ncalibrated = 2026-01-01\n"),
        ("water.csv", "sample,", "# stopwatch: S1\nsample,"),
        ("sheet.csv", "sample,", "# stopwatch: S2\n# date: 2026-02-01\nsample,"),
    )
    (plain,) = values(reduce_case(CASES / "glass-calibrated"))

    assert values(reduce_case(folder)) == near([plain * 0.98 / 1.01], 1e-9)


def gauge(calibrated, zero):
    return entry("instruments.dp", "G", calibrated, f'zero = {{ value = "{zero} Pa", u = "1 Pa" }}')


def air_tube(case, rig, day="2026-02-01"):
    return case(
        "air-tube", ("rig.toml", "", rig), ("sheet.csv", "point,", f"# date: {day}\npoint,")
    )


@pytest.mark.parametrize(("day", "zero"), [("2025-12-31", 3), ("2026-01-01", -2)])
def test_a_gas_rigs_gauge_has_a_history(case, day, zero):
    listed = air_tube(case, gauge("2025-01-01", 3) + gauge("2026-01-01", -2), day)
    plain = case("air-tube", ("rig.toml", "", f'[instruments.dp]\nzero = "{zero} Pa"\n'))

    assert values(reduce_case(listed), "viscosity") == near(
        values(reduce_case(plain), "viscosity"), 1e-12
    )


def test_a_zero_is_solved_for_by_the_key_of_its_entry(case):
    alone = air_tube(case, gauge("2026-01-01", 0))
    listed = air_tube(case, gauge("2025-01-01", 3) + gauge("2026-01-01", 0))
    expected = reduce_case(alone, solve=["instruments.dp.zero"])
    found = reduce_case(listed, solve=["instruments.dp.2.zero"])
    (mean,), (wanted,) = stored(found)["combined"], stored(expected)["combined"]

    assert mean["viscosity"]["value"] == near(wanted["viscosity"]["value"], 1e-9)
    with pytest.raises(vm.InputError, match=r"such as instruments\.dp\.1\.zero"):
        reduce_case(listed, solve=["instruments.dp.zero"])


def test_a_disks_edge_factor_takes_the_instruments_of_its_date(case):
    clocks = "".join(
        entry("instruments.period", "C", day, f"factor = {factor}")
        for day, factor in (("2020-01-01", 1.5), ("2025-01-01", 1))
    )
    folder = case(
        "disk",
        ("rig.toml", "", clocks),
        ("edge.toml", "format = 1", "format = 1\ncalibrated = 2025-06-01"),
    )
    found = reduce_case(folder, constants={"date": "2026-01-01"})

    assert values(found, "viscosity") == near(
        values(reduce_case(CASES / "disk"), "viscosity"), 1e-9
    )


def test_a_result_with_a_history_verifies_and_has_its_reports(tmp_path, cli, unrendered_plots):
    result = reduced(
        TUBES + THERMOMETERS + CERTIFIED, ("2026-03-03", "T3", 90), ("2026-03-04", "007")
    )
    (tmp_path / "result.json").write_bytes(result.to_bytes(".json"))
    page = result.to_bytes(".html").decode()

    assert cli("verify", tmp_path / "result.json").status == 0
    assert "error of the corrections of instrument 3" in page
    assert result.to_bytes(".xlsx").startswith(b"PK")


def test_a_form_changes_one_entry_and_keeps_the_rest(tmp_path):
    text = GLASS + TUBES + THERMOMETERS + CERTIFIED
    (tmp_path / "rig.toml").write_text(text)
    files = ReadableFiles(Folder(tmp_path), Uploads(), {})
    edits = {"instruments.temperature.2.zero": {"value": "0.3 K"}}
    draft = Draft("glass-capillary", "rig.toml", files, edits)
    fields = [field for group in draft.groups(["temperature"], []) for field in group.fields]

    expected = tomllib.loads(text)
    expected["instruments"]["temperature"][1]["zero"]["value"] = "0.3 K"

    assert tomllib.loads(draft.text.decode()) == expected
    assert [field.key for field in fields if field.label == field.key] == []
