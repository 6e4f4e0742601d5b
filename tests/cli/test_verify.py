"""`verify` on many results, and on a report with its result."""

import csv
import re
import shutil
from pathlib import Path

import pytest

import viscometer as vm
from tests.support import ROOT

RELEASED = ROOT / "tests/released-1.2"


@pytest.fixture(scope="module")
def oils():
    return vm.reduce(ROOT / "runs/oils.csv")


@pytest.fixture
def archive(oils, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("all/2026").mkdir(parents=True)
    oils.save("all/a.json")
    shutil.copy("all/a.json", "all/2026/b.JSON")
    Path("all/settings.json").write_text('{"format": 1, "points": []}')


def test_a_folder_is_searched_and_other_json_is_named(archive, cli):
    ran = cli("verify", "all", "all/a.json")

    assert ran.status == 0 and ran.err == ""
    assert ran.out.splitlines() == [
        "verified     all/a.json",
        "passed over  all/settings.json: it is not a result.",
        "verified     all/2026/b.JSON",
        "Results that are verified: 2 of 2.",
    ]


def test_one_bad_file_does_not_stop_the_rest(archive, cli, oils):
    text = Path("all/a.json").read_text("utf-8")
    Path("all/0-cut.json").write_text(text[:500], "utf-8")
    Path("all/1-edited.json").write_text(re.sub(r'"k": 1\.', '"k": 2.', text, count=1), "utf-8")
    words = ["verify", "none.json", "all/settings.json", "all", "--format"]
    due = ["unreadable", "unreadable", "unreadable", "failed", "verified", "verified"]

    ran = cli(*words, "json")
    rows = csv.DictReader(cli(*words, "csv").out.splitlines())

    assert ran.status == 1 and ran.json["verified"] is False
    assert [each["status"] for each in ran.json["files"]] == [row["status"] for row in rows] == due
    assert ran.json["files"][-1]["fingerprint"] == oils.fingerprint
    assert vm.verify_all("all").unverified == ["all/0-cut.json", "all/1-edited.json"]


@pytest.mark.parametrize("content", [None, "[]"])
def test_a_folder_without_a_result_is_an_error(archive, cli, content):
    Path("empty").mkdir()
    if content:
        Path("empty/list.json").write_text(content)

    ran = cli("verify", "empty")

    assert ran.status == 2 and "no result" in ran.err
    assert vm.verify_all(["all", "empty"]).unverified == ["empty"]


def test_a_terminal_gets_a_bar(archive, cli, monkeypatch):
    monkeypatch.setattr("rich.console.Console.is_terminal", True)
    monkeypatch.setenv("TERM", "xterm")

    assert "Verifying file 3 of 3" in cli("verify", "all").err


def test_a_report_goes_with_its_own_result(archive, cli, oils):
    oils.save_test_report("report.html")
    vm.reduce(ROOT / "runs/oils.csv", combine=True).save("other.json")

    assert cli("verify", "report.html", "all/a.json").status == 0
    assert cli("verify", "all/a.json", "report.html", "--format", "json").json["reports"]
    assert cli("verify", "report.html", "all").status == 2

    other, alone = cli("verify", "report.html", "other.json"), cli("verify", "report.html")
    assert other.status == 1 and "report.html, fingerprint" in other.out
    assert alone.status == 2 and "verify report.html RESULT.json" in alone.err


def edited(page, heading):
    """Yield the page with each value, uncertainty, verdict and name of a section changed."""
    start = re.search(rf"<h2[^>]*>{heading}</h2>", page).end()
    end = page.index("<h2", start) if "<h2" in page[start:] else len(page)
    cells = r'data-label="(?:[νη][^"]*|u/\([^"]*|U|value|u)">[\d.e-]*(\d)<'
    names = (
        r'data-label="(?:sample|gas|verdict)">(\w)|<dt>Verdict</dt><dd>(\w)|"answer">[^<]*? of (\w)'
    )

    for pattern in (r"(\d)(?:e-?\d+)? ± \d", r"\d ± [\d.]*(\d)", cells, names):
        for match in re.compile(pattern).finditer(page, start, end):
            at, old = match.start(match.lastindex), match[match.lastindex]
            new = str((int(old) + 1) % 10) if old.isdigit() else "X"
            yield page[:at] + new + page[at + 1 :]


def assert_every_edit_fails(stored, page, headings=("Results",)):
    forged = [each.encode() for heading in headings for each in edited(page.decode(), heading)]
    assert len(forged) > 2

    found = vm.verify(stored, report=[page, *forged])
    failed = {each.figure.partition(",")[0] for each in found.differences}

    assert failed == set(found.reports[1:]) and len(failed) == len(forged)


@pytest.mark.parametrize(
    ("sheet", "combine", "unit"),
    [("oils", False, "m^2/s"), ("polymer", True, None), ("specimen", False, "lb/(ft*h)")],
)
def test_an_edited_test_report_fails(sheet, combine, unit):
    result = vm.reduce(ROOT / f"runs/{sheet}.csv", combine=combine)

    assert_every_edit_fails(result.to_bytes(".json"), result.test_report(unit=unit))


def test_an_edited_full_report_fails(oils, unrendered_plots):
    page = oils.to_bytes(".html", unit="St").partition(b"Instrument and equipment</h2>")[0]

    assert_every_edit_fails(oils.to_bytes(".json"), page, ("Results", "The points"))


def test_a_report_of_1_2_is_checked():
    page = (RELEASED / "reports/oils-index-and-verdicts.html").read_bytes()

    assert_every_edit_fails(RELEASED / "oils-index-and-verdicts.json", page)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (r"<tr><td.*\n?</tr>", ""),
        (r"\(mm²/s\)</th>", "(St)</th>"),
        (r">verdict</th>", ">note</th>"),
        (r"(\d) ± [\d.]+<", r"\1<"),
        (r'(data-label="limits">[^<\d]*)', r"\g<1>1"),
        (r"<dl>", "<dl><dt>Sample</dt><dd>another oil</dd>"),
    ],
)
def test_a_report_that_lacks_or_adds_something_fails(old, new):
    page = (RELEASED / "reports/oils-index-and-verdicts.html").read_text("utf-8")
    forged, count = re.subn(old, new, page, count=1)

    assert count and not vm.verify(
        RELEASED / "oils-index-and-verdicts.json", report=forged.encode()
    )
