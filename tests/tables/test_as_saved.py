"""The commands that each cases.toml lists, with what each must give."""

import re
import shlex
import shutil
import tomllib
from html import unescape

import pytest

from tests.support import CASES, near

LISTED = {
    f"{folder}/{name}": case
    for folder in ("as-saved", "as-seen", "benches", "in-doubt")
    for name, case in tomllib.loads((CASES / folder / "cases.toml").read_text("utf-8")).items()
}


def _value(entry):
    return entry["value"] if isinstance(entry, dict) else entry


def _viscosity(entry):
    return _value(entry.get("kinematic_viscosity") or entry["viscosity"]) * 1e6


@pytest.mark.parametrize("name", LISTED)
def test_case(name, cli, monkeypatch, tmp_path):
    case, folder = LISTED[name], (CASES / name).parent
    monkeypatch.chdir(shutil.copytree(folder, tmp_path / "copy") if "first" in case else folder)
    for command in case.get("first", ()):
        assert cli(*shlex.split(command)).status == 0

    report = tmp_path / "report.html"
    has_report = case.keys() & {"report_says", "one_verdict_per_figure"}
    options = ["--test-report", report] if has_report else []
    ran = cli(*shlex.split(case["command"]), "--format", "json", *options)

    if "or_warns" in case and re.search(case["or_warns"], ran.err, re.I):
        return
    if ran.status == 2 and "or_says" in case:
        assert re.search(case["or_says"], ran.err, re.I), ran.err
        return

    assert ran.status in case.get("status", [0]), ran.err
    for pattern in case.get("says", ()):
        assert re.search(pattern, ran.err, re.I), ran.err
    for code in case.get("warns", ()):
        assert f"[{code}]" in ran.err
    for code in case.get("quiet", ()):
        assert f"[{code}]" not in ran.err

    _check_figures(case, ran)
    _check_verdicts(case, ran)
    if has_report:
        _check_report(case, report.read_text("utf-8"))


def _check_verdicts(case, ran):
    if "verdicts" in case:
        assert [p["conformity"]["verdict"] for p in ran.json["points"]] == case["verdicts"]
    if "never_verdict" in case:
        judged = ran.json.get("combined") or ran.json["points"]
        assert judged
        for entry in judged:
            assert (entry.get("conformity") or {}).get("verdict") != case["never_verdict"]


def _check_report(case, page):
    for pattern in case.get("report_says", ()):
        results = re.split(r"<h\d[^>]*>\s*Decision rule", page)[0]
        assert re.search(
            pattern, unescape(re.sub(r"<style.*?</style>|<.*?>", " ", results, flags=re.S)), re.I
        )

    if case.get("one_verdict_per_figure"):
        rows = [re.sub("<.*?>", " ", row) for row in re.findall("<tr.*?</tr>", page, re.S)]
        shown = {
            verdict: {re.search(r"\b50\.\d+", row)[0] for row in rows if verdict in row.split()}
            for verdict in ("Pass", "Fail")
        }
        assert shown["Pass"]
        assert shown["Fail"]
        assert not shown["Pass"] & shown["Fail"]


def _check_figures(case, ran):
    if "names" in case:
        assert [point["sample"] for point in ran.json["points"]] == case["names"]
    if "means" in case:
        assert list(map(_viscosity, ran.json["combined"])) == near(case["means"], 0.0005)
    if "mean_dynamic" in case:
        found = ran.json["combined"][0]["viscosity"]["value"] * 1e3
        assert found == near(case["mean_dynamic"], 0.003)
    for name, value in case.get("derived", {}).items():
        found = [each["value"] for each in ran.json["derived"] if each["name"] == name]
        assert list(map(_value, found)) == near([value], 0.01)
    if "fitted_u_least" in case:
        found = ran.json["values"][0]["viscosity"]["u"]
        assert found is None or found * 1e6 >= case["fitted_u_least"]
    if "points" in case and ran.out:
        assert len(ran.json["points"]) == case["points"]
    if "viscosity" in case:
        found = [point["viscosity"]["value"] * 1e6 for point in ran.json["points"]]
        assert found == near([case["viscosity"]] * len(found), 0.0015)
        assert found
    if "kinematic" in case:
        found = [point["kinematic_viscosity"]["value"] * 1e6 for point in ran.json["points"]]
        assert found == near(case["kinematic"], 0.0005)
    if "kelvin" in case:
        assert [_value(p["temperature"]) for p in ran.json["points"]] == near(case["kelvin"], 1e-9)
    if "mean" in case:
        assert _viscosity(ran.json["combined"][0]) == near(
            case["mean"], case.get("within", 0.05) / 100
        )
    if "mean_U" in case:
        mean = ran.json["combined"][0]
        found = mean.get("kinematic_viscosity") or mean["viscosity"]
        assert found["U"] * 1e6 == near(case["mean_U"], 0.1)
    if "fitted" in case:
        assert _viscosity(ran.json["values"][0]) == near(
            case["fitted"], case.get("within", 0.3) / 100
        )
    if "period" in case:
        assert ran.json["period"]["value"] == near(case["period"], 0.001)
        assert ran.json["log_decrement"]["value"] == near(case["log_decrement"], 0.02)
    if "fitted_u" in case:
        assert ran.json["values"][0]["viscosity"]["u"] * 1e6 == near(case["fitted_u"], 0.02)
