import hashlib
import json
import re
import shutil

import numpy as np
import pytest

import viscometer as vm
from tests.support import CASES, ROOT
from viscometer.stored.verifying import MAY_DIFFER

RIG = CASES / "benches/check-oil/rig.toml"
HEADER = "sample,tube,temperature [C],time [s],certified [mm^2/s]\n"


def stored(folder, name, day, high=0.0, bath=40.0, certified="32.000 ± 0.12 %"):
    """With a constant of 0.1 mm²/s², 320 s gives just the certified value."""
    sheet, result = folder / f"{name}.csv", folder / f"{name}.json"
    row = f"oil,A,{bath},{320 * (1 + high):.3f},{certified}\n"
    sheet.write_text(f"# date: {day}\n" * bool(day) + HEADER + row, "utf-8")
    vm.reduce(sheet, RIG).save(result)

    return result


@pytest.fixture(scope="module")
def days(tmp_path_factory):
    folder, random = tmp_path_factory.mktemp("days"), np.random.default_rng(2)
    highs = [*random.uniform(-5e-4, 5e-4, 23), 0.004]

    return [
        stored(folder, f"day-{n}", f"{n} March 2026", high, 39.99 + 0.01 * (n % 3))
        for n, high in enumerate(highs, start=1)
    ]


def test_only_the_high_day_signals(days, cli, tmp_path):
    ran = cli("chart", *days[::-1], "--format", "json", "--report", tmp_path / "chart.html")
    (chart,), (warning,) = ran.json["charts"], ran.json["warnings"]

    assert (ran.status, chart["subject"], chart["preliminary"]) == (0, "oil", False)
    assert [value["result"] for value in chart["values"]] == [day.as_posix() for day in days]
    assert [signal["date"] for signal in chart["signals"]] == ["2026-03-24"]
    assert chart["signals"][0]["deviation"] == pytest.approx(0.004)
    assert warning["code"] == "out-of-control" and "2026-03-24" in warning["message"]
    assert "OUT OF CONTROL on the date 2026-03-24" in (tmp_path / "chart.html").read_text("utf-8")


def test_a_check_without_an_uncertainty_is_charted(tmp_path):
    highs = [0.0002, -0.0001, 0.008]
    results = [
        stored(tmp_path, f"bare-{n}", f"2026-04-0{n}", high, certified="32.000")
        for n, high in enumerate(highs, start=1)
    ]
    (chart,) = vm.chart(results, s="0.05 %").charts

    assert [value["deviation"] for value in chart["values"]] == pytest.approx(highs)
    assert [signal["date"] for signal in chart["signals"]] == ["2026-04-03"]
    assert chart["centre"] == pytest.approx(0.00005)
    assert np.ptp(chart["action_limits"]) == pytest.approx(6 * 0.0005 * 1.5**0.5, rel=1e-4)
    assert chart["shift_limits"] is None


def test_a_sheet_counts_once(days, tmp_path):
    copy, again = shutil.copy(days[0], tmp_path), tmp_path / "again.json"
    vm.reduce(days[1].with_suffix(".csv"), RIG, combine=True).save(again)
    found = vm.chart([*days[:3], days[2], copy, again])

    assert len(found.charts[0]["values"]) == 3
    assert [notice.code for notice in found.warnings] == ["not-charted"] * 2


def test_what_cannot_be_charted_is_named(days, cli, tmp_path):
    changed = json.loads(days[1].read_text("utf-8"))
    changed["points"][0]["kinematic_viscosity"]["value"] *= 1.01
    (tmp_path / "changed.json").write_text(json.dumps(changed), "utf-8")
    (tmp_path / "other.json").write_text("[]", "utf-8")
    stored(tmp_path, "undated", "")
    stored(tmp_path, "vague", "03/04/2026")
    stored(tmp_path, "unchecked", "2026-04-01", certified="")

    ran = cli("chart", days[0], *sorted(tmp_path.glob("*.json")), "--format", "json")
    causes = ("does not verify", "other.json", "no check", "no date", "is ambiguous")

    assert ran.status == 1 and len(ran.json["charts"][0]["values"]) == 1
    for cause, warning in zip(causes, ran.json["warnings"], strict=True):
        assert cause in warning["message"]
    assert cli("chart", tmp_path / "undated.json").status == 2


def test_few_values_and_the_labs_own_s(days, cli, tmp_path):
    equal = [stored(tmp_path, f"e{n}", f"2026-05-0{n}") for n in (1, 2)]
    hot = stored(tmp_path, "hot", "2026-05-03", bath=100)

    assert [chart["s"] for chart in vm.chart([*equal, hot]).charts] == [0, None]
    assert "preliminary" in cli("chart", *equal, hot, "--report", tmp_path / "few.html").out
    assert not vm.chart(days[-4:]).warnings
    assert "nothing can be judged yet" in cli("chart", *days[-4:]).out
    assert len(vm.chart(days[-5:], s="0.08 %").charts[0]["signals"]) == 1
    assert {cli("chart", hot, "--s", s).status for s in ("0.05", "0%", "-1%", "much")} == {2}


def test_results_of_earlier_releases_chart():
    old = json.loads((ROOT / "tests/released-1/argon-mean.json").read_text("utf-8"))
    old = json.loads(json.dumps(old).replace("3/4/2024", "2024-04-03"))  # which was ambiguous
    for file in old["provenance"]["files"]:
        file["sha256"] = hashlib.sha256(file["text"].encode()).hexdigest()

    newer = ROOT / "tests/released-1.1/results/series-xlsx-range-column-constant.json"
    found = vm.chart([json.dumps(old).encode(), newer])

    assert [chart["subject"] for chart in found.charts] == ["Argon", "Nitrogen"]
    assert not found.warnings


def test_the_guide_lists_what_may_differ():
    guide = (ROOT / "docs/auditor.md").read_text("utf-8")
    section = guide.partition("### What may differ")[2].partition("\n#")[0]

    assert set(re.findall(r"`(.+?)`", section)) == set(MAY_DIFFER)
