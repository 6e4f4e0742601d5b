"""A verdict needs everything that bears on it. Otherwise the reason stands in its place."""

import datetime
import json
import shutil

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import viscometer as vm
from tests.support import CASES, sheet_codes

RIG = (CASES / "in-doubt/glass.toml").read_text("utf-8")
TUBE_B = '[[tube]]\nserial = "B"\nconstant = { value = "0.1 mm^2/s^2", u = "0.2 %" }\n'
HEADER = "date,sample,tube,temperature [C],time [s],certified [mm2/s],upper_limit [mm2/s]"
GOOD, BAD = "Standard,A,40,500.0,50.0 ± 0.1,", "Standard,A,40,475.0,50.0 ± 0.1,"


def reduced(folder, *rows, rig=RIG + TUBE_B, header=HEADER, **options):
    (folder / "rig.toml").write_text(rig, "utf-8")
    (folder / "sheet.csv").write_text("\n".join((header, *rows)), "utf-8")

    return vm.reduce(folder / "sheet.csv", folder / "rig.toml", **options)


def stored(result, folder):
    result.save(folder / "result.json")

    return json.loads((folder / "result.json").read_text("utf-8"))


def verdicts(entries):
    """Give each entry's verdict, or its reason, and leave out those that have neither."""
    assert not any(each["conformity"] and each["verdict_withheld"] for each in entries)
    found = [each["verdict_withheld"] or each["conformity"] for each in entries]

    return [each if isinstance(each, str) else each["verdict"] for each in found if each]


def oil(day, tube="A", name="Oil A"):
    return f"2026-03-{day:02},{name},{tube},40,500.0,,50.6"


def test_a_failed_check_holds_for_its_tube_from_its_day_up_to_one_that_passes(tmp_path):
    rows = [f"2026-03-01,{GOOD}", oil(2), oil(3), f"2026-03-03,{BAD}", oil(3, "B"), oil(4)]
    rows += [oil(5), f"2026-03-05,{GOOD}", oil(5), oil(6)]
    found = verdicts(stored(reduced(tmp_path, *rows), tmp_path)["points"])

    failed = "The check of tube A with a fluid of known viscosity on 2026-03-03 failed."
    assert found == ["pass", failed, "pass", failed, failed, "pass", "pass"]


def test_a_failed_check_holds_for_its_tube_in_another_rig_file(tmp_path):
    for name, row in {"morning": f"2026-03-01,{BAD}", "noon": oil(1)}.items():
        (tmp_path / f"{name}.toml").write_text(f"# {name}\n{RIG}", "utf-8")
        (tmp_path / f"{name}.csv").write_text(f"# rig: {name}.toml\n{HEADER}\n{row}", "utf-8")

    result = vm.reduce([tmp_path / "morning.csv", tmp_path / "noon.csv"])

    assert "failed" in verdicts(stored(result, tmp_path)["points"])[0]


def test_a_check_that_cannot_be_read_leaves_no_verdict(tmp_path):
    rows = ["2026-03-01,Standard,A,40,5oo,50.0 ± 0.1,", oil(1)]
    (found,) = verdicts(stored(reduced(tmp_path, *rows), tmp_path)["points"])

    assert "could not be evaluated" in found


def test_a_mean_has_no_verdict_if_one_of_its_rows_cannot_be_read(tmp_path):
    rows = [oil(1), oil(1), oil(1).replace("500.0", "6oo"), oil(1, name="Oil B")]
    found = verdicts(stored(reduced(tmp_path, *rows, combine=True), tmp_path)["combined"])

    assert found == ["Another reading of this sample could not be evaluated.", "pass"]


def test_the_index_names_what_is_wrong_with_one_of_its_points(tmp_path):
    rows = [f"2026-03-01,{BAD}", oil(1), "2026-03-01,Oil A,B,100,70.0,,"]
    (index,) = stored(reduced(tmp_path, *rows), tmp_path)["derived"]

    assert "The check of tube A" in index["verdict_withheld"]


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ((500.0, 501.0), "pass"),
        ((500.0, 503.0), "were not shown to agree"),
        ((500.0,), "not shown"),
    ],
)
def test_timings_in_separate_rows_must_meet_the_determinability(tmp_path, times, expected):
    rig = (CASES / "in-doubt/determinability.toml").read_text("utf-8")
    rows = [f"2026-03-01,Oil A,A,40,{time},,50.6" for time in times]
    document = stored(reduced(tmp_path, *rows, rig=rig, combine=True), tmp_path)
    found = verdicts(document["points"] + document["combined"])

    assert len(found) == len(times) + 1
    assert all(expected in each for each in found)


def test_a_sheet_without_a_date_keeps_its_verdicts_and_is_told(tmp_path):
    rig = (CASES / "in-doubt/dated.toml").read_text("utf-8")
    header, row = (text.partition(",")[2] for text in (HEADER, oil(1)))
    result = reduced(tmp_path, row, rig=rig, header=header)

    assert verdicts(stored(result, tmp_path)["points"]) == ["pass"]
    assert sheet_codes(result) == ["ambiguous-date"]


def test_the_reason_stands_in_every_output(tmp_path, cli):
    result = reduced(tmp_path, f"2026-03-01,{BAD}", oil(1))
    reason = "The check of tube A with a fluid of known viscosity on 2026-03-01 failed."
    arguments = ("reduce", tmp_path / "sheet.csv", "--rig", tmp_path / "rig.toml")

    assert reason in " ".join(cli(*arguments).out.split())
    assert reason in cli(*arguments, "--format", "csv").out

    cli(*arguments, "--test-report", tmp_path / "report.html")
    assert reason in (tmp_path / "report.html").read_text("utf-8")

    result.save(tmp_path / "result.xlsx")
    sheets = pd.read_excel(tmp_path / "result.xlsx", sheet_name=None, engine="openpyxl").values()
    assert any(reason in sheet.to_csv() for sheet in sheets)


METHODS = {
    "nitrogen": "uPa s",
    "air-tube": "uPa s",
    "disk": "uPa s",
    "glass": "mm2/s",
    "liquids/constant-head": "mm2/s",
}
CALIBRATED, DUE = datetime.date(2025, 3, 1), datetime.date(2026, 3, 1)
DATES = st.one_of(
    st.dates(datetime.date(2024, 1, 1), datetime.date(2027, 1, 1)),
    st.sampled_from([CALIBRATED, DUE, "last week", "2026-02-30", "05/02/2026"]),
)


@pytest.mark.parametrize("name", METHODS)
@settings(max_examples=8)
@given(day=DATES)
def test_only_a_row_within_the_calibration_passes(name, day, tmp_path_factory):
    folder = shutil.copytree(CASES / name, tmp_path_factory.mktemp("dated") / "case")
    papers = f'[instruments.temperature]\nserial = "T"\ncalibrated = {CALIBRATED}\ndue = {DUE}\n'
    if name == "nitrogen":
        papers = papers.replace("temperature", "time")

    rig = (CASES / name / "rig.toml").read_text("utf-8").replace("../", f"{CASES.as_posix()}/")
    (folder / "rig.toml").write_text(
        f'{rig}\n[laboratory]\ndecision_rule = "simple"\n{papers}', "utf-8"
    )

    frame = pd.read_csv(CASES / name / "sheet.csv", dtype=str).head(2)
    frame["date"], frame[f"upper_limit [{METHODS[name]}]"] = ["2025-06-01", str(day)], "900"
    frame.to_csv(folder / "sheet.csv", index=False)

    result = vm.reduce(folder / "sheet.csv", folder / "rig.toml")
    first, second = verdicts(stored(result, folder)["points"])
    is_within = isinstance(day, datetime.date) and CALIBRATED <= day <= DUE

    assert first == "pass"
    assert (second == "pass") == is_within
    assert is_within or any(str(day) in warning.message for warning in result.warnings)
