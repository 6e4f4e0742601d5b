"""The commands that each cases.toml lists, with what each must give."""

import re
import shlex
import tomllib

import pytest

from tests.support import CASES, near

LISTED = {
    f"{folder}/{name}": case
    for folder in ("as-saved", "as-seen", "benches")
    for name, case in tomllib.loads((CASES / folder / "cases.toml").read_text("utf-8")).items()
}


def _value(entry):
    return entry["value"] if isinstance(entry, dict) else entry


def _viscosity(entry):
    return _value(entry.get("kinematic_viscosity") or entry["viscosity"]) * 1e6


@pytest.mark.parametrize("name", LISTED)
def test_case(name, cli, monkeypatch):
    case = LISTED[name]
    monkeypatch.chdir((CASES / name).parent)
    ran = cli(*shlex.split(case["command"]), "--format", "json")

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
