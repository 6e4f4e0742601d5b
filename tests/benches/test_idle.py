"""The benches of cases/idle. Each result covers its true value, or a warning names the cause."""

import csv
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import numpy as np
import pytest

import viscometer as vm
from tests.support import CASES

BENCHES = tomllib.loads((CASES / "idle/cases.toml").read_text("utf-8"))
CHARTS = [name for name, bench in BENCHES.items() if bench["command"].startswith("chart")]
FROM_SI = {"intrinsic_viscosity": 10, "viscosity_index": 1}  # the others are in mm²/s


@pytest.fixture
def bench(name, tmp_path, monkeypatch):
    shutil.copytree(CASES / "idle" / name, tmp_path / name)
    monkeypatch.chdir(tmp_path)

    return BENCHES[name]


@pytest.mark.parametrize("name", [name for name in BENCHES if name not in CHARTS])
def test_result_covers_or_is_warned_of(name, bench, cli):
    if "template" in bench:
        _fill_in_template(cli, bench["template"], Path(name, "rig.toml"))
    if "first" in bench:
        assert cli(*shlex.split(bench["first"])).status == 0

    ran = cli(*shlex.split(bench["command"]), "--format", "json")

    for code in bench.get("quiet", ()):
        assert f"[{code}]" not in ran.err, ran.err
    if _names_the_cause(name, bench, ran):
        return

    assert ran.status == 0, ran.err
    results, scale = _results(bench, ran.json), FROM_SI.get(bench["of"], 1e6)

    for result, truth in zip(results, np.atleast_1d(bench["truth"]), strict=True):
        assert abs(scale * result["value"] - truth) <= scale * result["U"] <= bench["U_at_most"]


@pytest.mark.parametrize("name", CHARTS)
def test_chart_signals_on_the_right_days(name, bench, cli):
    results = list(_store_each_day(Path(name)))
    options = shlex.split(bench["command"])[2:]

    (chart,) = cli("chart", *results, *options, "--format", "json").json["charts"]
    dates = [signal["date"] for signal in chart["signals"]]

    assert len(chart["values"]) == len(results)
    if "signals" in bench:
        assert dates == bench["signals"]
    else:
        assert dates
        assert min(dates) >= bench["signals_from"]


def _fill_in_template(cli, template, rig):
    assert cli("init", "lab").status == 0
    text = next(Path("lab").rglob(template)).read_text("utf-8")

    rig.write_text(re.sub(r'(?m)^name = ".*"', 'name = "Our bench"', text, count=1), "utf-8")


def _names_the_cause(name, bench, ran):
    """Search the warnings and refusals. The folder's name and a warning's code do not count."""
    if "or_names" not in bench:
        return False

    messages = re.split(r"(?m)^(?=(?:warning|error|note): )", ran.err.replace(f"{name}/", ""))
    passed_over = ("note: ", *(f"warning: [{code}]" for code in bench.get("besides", ())))

    return any(
        re.search(bench["or_names"], re.sub(r"^warning: \[.*?\]", "", message), re.I)
        for message in messages
        if not message.startswith(passed_over)
    )


def _results(bench, document):
    if bench["of"] in FROM_SI:
        return [entry for entry in document["derived"] if entry["name"] == bench["of"]]

    entries = document[{"points": "points", "mean": "combined", "fitted": "values"}[bench["of"]]]
    if "sample" in bench:
        entries = [entry for entry in entries if entry["sample"] == bench["sample"]]

    return [entry.get("kinematic_viscosity") or entry["viscosity"] for entry in entries]


def _store_each_day(folder):
    header, *rows = csv.reader((folder / "days.csv").read_text("utf-8").splitlines())

    for day, *cells in rows:
        sheet, result = folder / f"{day}.csv", folder / f"{day}.json"
        sheet.write_text(f"# date: {day}\n{','.join(header[1:])}\n{','.join(cells)}\n", "utf-8")
        vm.reduce(sheet, folder / "rig.toml").save(result)

        yield result
