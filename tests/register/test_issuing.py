"""From a log to issued reports, and back again. The values of `lab` were worked out by hand."""

import json
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import viscometer as vm
from tests.support import CASES, ROOT, near

EXPECTED = json.loads((CASES / "lab/expected.json").read_text("utf-8"))["results"]
HEADER, *ROWS = (CASES / "lab/log.csv").read_text("utf-8").splitlines()[1:]


@pytest.fixture(autouse=True)
def bench(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(CASES / "lab", tmp_path / "lab"))


def issue(rows=ROWS, name="log.csv", header=HEADER, rig="rig.toml", **options):
    Path(name).write_text("\n".join([header, *rows]), "utf-8")

    return vm.issue(name, rig, by="A. Signer", **options)


def changed(old, new, rows=ROWS):
    assert any(old in row for row in rows)

    return [row.replace(old, new) for row in rows]


def viscosities(results):
    return [each for each in results if each["name"] == "kinematic_viscosity"]


def files():
    return {path: path.read_bytes() for path in Path("register/entries").rglob("*.*")}


def test_the_lab_from_start_to_end(cli):
    ran = cli("issue", "log.csv", "--rig", "rig.toml", "--by", "A. Signer", "--format", "json")
    statuses = {job["report"]: job["status"] for job in ran.json["jobs"]}

    assert ran.status == 1
    assert statuses.pop("26-043") == "held-back"
    assert list(statuses.values()) == ["issued"] * 4
    assert [each["code"] for each in ran.json["warnings"]] == ["check-failed"]

    issued = [each for each in EXPECTED if each["report"] != "26-043"]
    listed = viscosities(cli("list", "--format", "json").json["results"])
    for found, expected in zip(listed, issued, strict=True):
        assert [found[key] for key in ("report", "customer", "sample", "verdict")] == [
            expected[key] for key in ("report", "customer", "sample", "verdict")
        ]
        assert found["temperature"] == near(expected["temperature"], 1e-12)
        assert found["value"] == near(expected["value"], 1e-9)

    before = files()
    impact = cli("impact", "--rig", "rig-corrected.toml", "--format", "json").json
    moved = [each for each in issued if each["corrected"] != each["value"]]
    for found, expected in zip(viscosities(impact["results"]), moved, strict=True):
        assert found["after"] == near(expected["corrected"], 1e-9)
        assert found["verdict_after"] == expected["corrected_verdict"]
    assert {each["report"] for each in impact["before_failed_checks"]} == {"26-041", "26-042"}

    amend = ("amend", "26-042", "--rig", "rig-corrected.toml", "--by", "B. Signer")
    assert cli(*amend, "--reason", "The thermometer read low.").status == 0
    assert before.items() < files().items()

    revisions = vm.issued(job="26-042", all=True)
    assert [(e["revision"], e["verdict"]) for e in revisions] == [(1, "pass"), (2, "fail")]
    assert [each["revision"] for each in vm.issued(job="26-042")] == [2]
    assert vm.impact(rig="rig-corrected.toml").reports == ["26-041", "26-045"]
    assert cli("verify", "register").status == 0


def test_no_job_holds_anything_of_another(cli):
    rig = Path("rig.toml").read_text("utf-8") + '[samples."0016"]  # for South Mill\n'
    rig += '[[product]]\nname = "Mill blend"\ntemperature = "40 C"\n'
    Path("rig.toml").write_text(rig, "utf-8")
    rows = [f"{row},{'Mill note' if 'South' in row else ''}" for row in ROWS]
    rows[0] += "for South Mill"

    (job,) = issue(rows, header=f"{HEADER},remark", job="26-041").jobs
    ran = cli("verify", job["result"], "--unpack", "unpacked")
    paths = [*Path(job["result"]).parent.iterdir(), *Path("unpacked").iterdir()]
    held = "\n".join(path.read_text("utf-8") for path in paths)

    for text in ("Mill", "East Yard", "26-042", "26-043", '"0013', ",0014", '"0016', "505.2"):
        assert text not in held

    command = (ran.out + ran.err).partition("again: viscometer")[2]
    again = cli(*shlex.split(command), "--format", "json")
    found = [point["kinematic_viscosity"]["value"] for point in again.json["points"][1:]]
    assert found == near([each["value"] for each in EXPECTED[:2]], 1e-9)


def test_a_job_is_known_again_wherever_its_rows_stand():
    issue()
    before = files()
    frame = pd.read_csv("log.csv", dtype={"sample": str}).iloc[[7, 9, 8, 0, 3, 2, 1]]
    frame.assign(invoiced="yes").to_excel("sorted.xlsx", index=False)
    done = vm.issue("sorted.xlsx", "rig.toml", by="B. Signer")

    assert [job["status"] for job in done.jobs] == ["filed"] * 3
    assert files() == before


def test_a_changed_job_is_named_and_amended_from_its_readings():
    issue()
    before = files()
    done = issue(changed("505.2,505.4", "495.2,495.4"))

    assert (done.changed, files()) == (["26-042"], before)

    (job,) = vm.amend("26-042", reason="A slip.", by="B. Signer", readings="log.csv").jobs
    assert job["results"][0]["value"] == near(49.53e-6, 1e-9)
    assert len(job["changes"]) == 1
    assert vm.issue("log.csv", "rig.toml", by="A. Signer").changed == []


def test_a_failed_check_that_was_filed_holds_back_a_later_sheet():
    issue(ROWS[4:5], "for East Yard.csv")
    done = issue(ROWS[5:6], "afternoon.csv")

    assert done.held_back == ["26-043"]
    assert "2026-03-03 failed" in done.jobs[0]["reasons"][0]

    (job,) = issue(ROWS[5:6], "afternoon.csv", despite="The customer cannot wait.").jobs
    assert job["results"][0]["verdict"] is None
    assert "The customer cannot wait." in Path(job["test_report"]).read_text("utf-8")
    assert "East Yard" not in Path(job["result"]).read_text("utf-8")
    assert vm.verify(job["result"])
    assert issue(ROWS[7:], "next day.csv").issued == ["26-045"]


def test_a_later_check_changes_no_filed_job():
    issue(ROWS[:4])
    done = issue([*ROWS[:4], ROWS[4].replace("03-03", "03-02")])

    assert done
    assert {each["report"] for each in vm.impact().before_failed_checks} == {"26-041", "26-042"}


@pytest.mark.parametrize(
    ("old", "new", "words", "can_be_overruled"),
    [
        ("Mill,0017", "Yard,0017", "2 customers", False),
        (
            "2026-03-04,day shift,26-045,South Mill,0017",
            ",day shift,26-045,South Mill,0017",
            "no date",
            False,
        ),
        ("518.9,519.1", "5l8.9,519.1", "5l8.9", True),
        ("0017,VG 46", "0017,VG 64", "product", True),
    ],
)
def test_a_doubtful_job_is_held_back(old, new, words, can_be_overruled):
    rows = changed(old, new)[7:]
    (job,) = issue(rows).jobs

    assert job["status"] == "held-back"
    assert words in " ".join(job["reasons"])
    assert bool(issue(rows, despite="It is urgent.").issued) == can_be_overruled


def test_a_job_of_two_days_is_not_issued_by_halves():
    rig = Path("rig.toml").read_text("utf-8")
    Path("rig.toml").write_text(rig.replace('"100 C"\n', '"100 C"\nrequired = true\n'), "utf-8")

    assert issue(ROWS[:2]).held_back == ["26-041"]
    assert issue(ROWS[:3]).issued == ["26-041"]


def test_a_row_without_a_report_is_named():
    done = issue(changed("26-042", "")[:4])

    assert [each.code for each in done.warnings] == ["no-report"]
    assert "line 5 (0013)" in done.warnings[0].message


def test_a_job_may_span_two_sheets():
    for name, rows in {"b40.csv": ROWS[:2], "b100.csv": ROWS[2:3]}.items():
        Path(name).write_text("\n".join(["# rig: rig.toml", HEADER, *rows]), "utf-8")

    (job,) = vm.issue(["b40.csv", "b100.csv"], by="A. Signer").jobs

    assert [each["name"] for each in job["results"]][-1] == "viscosity_index"
    assert "b40" not in Path(job["test_report"]).read_text("utf-8")
    assert (vm.impact().count, vm.impact().not_recomputed) == (1, ())


@pytest.mark.parametrize("sheet", ["nitrogen", "air-tube", "disk", "head", "polymer", "water"])
def test_every_method_gives_what_reduce_gives(sheet, tmp_path):
    for part in ("calibration", "runs"):
        shutil.copytree(ROOT / part, part)

    path = f"runs/{sheet}.csv"
    stated = {} if sheet == "nitrogen" else {"report": "C-1", "date": "2026-03-02"}
    (job,) = vm.issue(path, by="A. Signer", constants=stated, despite="It is an example.").jobs
    reduced = vm.reduce(path, combine=True).to_dict()
    whole = [
        p for p in reduced["points"] if any(p["point"] in m["points"] for m in reduced["combined"])
    ]
    name = job["results"][0]["name"]
    found = [each for each in job["results"] if each["name"] == name]

    for key in ("value", "U"):
        assert [each[key] for each in found] == near([each[name][key] for each in whole], 1e-9)
    assert vm.verify_all("register")
    assert (vm.impact().results, vm.impact().not_recomputed) == ((), ())


@pytest.mark.slow
def test_a_long_list_has_a_line_for_each_result(cli):
    rows = [ROWS[3].replace("0013", f"s{number}") for number in range(301)]
    issue(rows)
    header, _, *lines, _ = cli("list").out.splitlines()

    assert [line.split()[4] for line in lines] == [f"s{number}" for number in range(301)]
    assert {line.index("pass") for line in lines} == {header.index("verdict")}


def test_a_job_keeps_the_order_of_day_and_month_that_its_log_shows():
    rows = [row.replace("2026-03-02", "02/03/2026") for row in ROWS[:4]]
    done = issue([*rows, ROWS[6].replace("2026-03-03", "13/03/2026")])

    assert done.issued == ["26-041", "26-042", "26-044"]
    assert vm.issued(job="26-042").results[0]["date"] == "2026-03-02"


def test_neither_an_exclusion_nor_a_default_changes_a_job():
    assert issue(ROWS[7:], exclude={"3": "a bubble"}).issued == ["26-045"]

    with Path("rig.toml").open("a", encoding="utf-8") as rig:
        rig.write('[defaults]\nprocedure = "Our own"\n')

    assert [job["status"] for job in issue(ROWS[7:]).jobs] == ["filed"]
    assert [each["sample"] for each in vm.issued()] == ["0016"]


def test_a_sample_that_the_rig_no_longer_describes_keeps_its_coefficient():
    rig = Path("rig.toml").read_text("utf-8")
    Path("rig.toml").write_text(
        f'{rig}[samples.0013]\ntemperature_coefficient = "4 %/K"\n', "utf-8"
    )
    issue(changed("0013,VG 46", "0013,")[:4])
    Path("rig.toml").write_text(rig, "utf-8")

    assert (vm.impact().results, vm.impact().not_recomputed) == ((), ())
