"""Verdicts and probabilities of conformity."""

import csv
import io
import json
import math
from contextlib import redirect_stdout
from pathlib import Path

import pytest

import viscometer as vm
from viscometer.quality.conformity import judge

OILS = Path(__file__).parent / "cases" / "liquids" / "oils"
HEADER = "sample,temperature [C],time [s],lower_limit [mm^2/s],upper_limit [mm^2/s]"


def reduced(folder, *rows, rule="four-way", header=HEADER, u=', u = "0.2 %"', more="", **options):
    laboratory = f'[laboratory]\ndecision_rule = "{rule}"\n' if rule else ""
    tube = f'[[tube]]\nserial = "A"\nconstant = {{ value = "0.1 mm^2/s^2"{u} }}\n'
    rig = f'format = 1\nmethod = "glass-capillary"\n{laboratory}{tube}{more}'
    (folder / "rig.toml").write_text(rig, encoding="utf-8")
    (folder / "sheet.csv").write_text("\n".join((header, *rows)), encoding="utf-8")

    return vm.reduce(folder / "sheet.csv", folder / "rig.toml", **options)


def saved(result, folder):
    result.save(folder / "result.json")

    return json.loads((folder / "result.json").read_text(encoding="utf-8"))


def printed(result):
    """Give the terminal's text as one line."""
    with redirect_stdout(io.StringIO()) as stream:
        result.show()

    return " ".join(stream.getvalue().split())


def verdicts(result):
    return list(result.table["verdict"])


def codes(result):
    return {each.code for each in result.warnings}


def test_the_oils_have_their_verdicts_and_probabilities(tmp_path):
    expected = [p["conformity"] for p in json.loads((OILS / "expected.json").read_text())["points"]]
    result = vm.reduce(OILS / "sheet.csv", OILS / "rig.toml", combine=True)
    content = saved(result, tmp_path)

    for part in ("points", "combined"):
        found = [each["conformity"] for each in content[part] if each["conformity"]]
        assert [each["verdict"] for each in found] == [each["verdict"] for each in expected]
        assert [each["probability"] for each in found] == pytest.approx(
            [each["probability"] for each in expected], abs=1e-9
        )

    result.save(tmp_path / "means.csv")
    rows = csv.DictReader((tmp_path / "means.csv").read_text(encoding="utf-8-sig").splitlines())
    assert [row["verdict"] for row in rows] == verdicts(result)
    assert "conditional-fail" in printed(result)


def test_the_oil_of_jcgm_106():
    found = judge(vm.Estimate(13.6, 1.8, math.inf), 12.5, 16.3, "simple")

    assert (found.verdict, found.probability) == ("pass", pytest.approx(0.662630, abs=5e-7))


def test_one_degree_of_freedom_gives_cauchys_distribution():
    assert judge(vm.Estimate(10, 1, 1), None, 11, "simple").probability == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("simple", ["pass", "pass", "fail", "fail"]),
        ("guarded", ["pass", "fail", "fail", "fail"]),
        ("four-way", ["pass", "conditional-pass", "conditional-fail", "fail"]),
    ],
)
def test_each_rule_at_a_lower_limit(tmp_path, rule, expected):
    rows = [f"oil {time},40,{time},50," for time in (503, 501, 499, 497)]

    assert verdicts(reduced(tmp_path, *rows, rule=rule)) == expected


def test_a_value_on_a_limit_passes(tmp_path):
    rows = [f"oil {time},40,{time},{time / 10},{time / 10}" for time in range(300, 340)]

    assert set(verdicts(reduced(tmp_path, *rows, rule="simple"))) == {"pass"}


def test_limits_without_a_rule_are_a_warning(tmp_path):
    result = reduced(tmp_path, "oil,40,500,60,40", rule=None)

    assert verdicts(result) == [""]
    assert "no-verdict" in codes(result)


def test_limits_the_wrong_way_round_reject_their_row(tmp_path):
    (rejection,) = reduced(tmp_path, "a,40,500,60,40", "b,40,500,40,60").rejected

    assert "the lower limit, 60 mm^2/s, is above" in rejection.message


def test_a_mean_needs_one_pair_of_limits(tmp_path):
    (mean,) = reduced(tmp_path, "oil,40,500,40,60", "oil,40,500.1,,").combined()
    assert mean.conformity.verdict == "pass"

    with pytest.raises(vm.InputError, match="their limits differ"):
        reduced(tmp_path, "oil,40,500,40,60", "oil,40,500.1,40,61").combined()


def test_limits_that_nothing_could_pass_are_a_warning(tmp_path):
    result = reduced(tmp_path, "a,40,500,49.9,50.1", "b,40,500,49.7,50.3", combine=True)
    content = saved(result, tmp_path)

    for part in ("points", "combined"):
        warned = ["cannot-pass" in [w["code"] for w in each["warnings"]] for each in content[part]]
        assert warned == [True, False]


def test_an_excluded_point_has_no_verdict(tmp_path):
    result = reduced(tmp_path, "a,40,500,40,60", "b,40,500,40,60", exclude={"1": "a bubble"})

    assert verdicts(result) == ["", "pass"]


def test_timings_that_fail_determinability_have_no_verdict(tmp_path):
    header = HEADER.replace("time [s]", "time_1 [s],time_2 [s]")
    more = '[limits]\ndeterminability = "0.2 %"\n'
    result = reduced(tmp_path, "oil,40,500,505,40,60", header=header, more=more, combine=True)

    assert verdicts(result) == [""]
    assert result.combined()[0].conformity is None
    assert "determinability" in printed(result).partition("Means of")[2]


def test_only_the_simple_rule_judges_without_an_uncertainty(tmp_path):
    guarded = reduced(tmp_path, "oil,40,500,40,60", u="", rule="guarded")
    assert verdicts(guarded) == [""]
    assert "no stated uncertainty" in printed(guarded)
    assert "±U" not in printed(guarded)

    (mean,) = reduced(tmp_path, "oil,40,500,40,60", u="", rule="simple").combined()
    assert (mean.conformity.verdict, mean.conformity.probability) == ("pass", None)


def test_the_corrected_value_is_judged(tmp_path):
    more = '[samples.oil]\ntemperature_coefficient = "4 %/K"\n'
    row = "oil,41,500,,51"

    assert verdicts(reduced(tmp_path, row, more=more)) == ["pass"]
    assert verdicts(reduced(tmp_path, row, more=more, at="40 C")) == ["fail"]


def test_a_limit_may_be_a_constant(tmp_path):
    header = "# upper limit: 49 cSt\nsample,temperature [C],time [s]"

    assert verdicts(reduced(tmp_path, "oil,40,500", header=header)) == ["fail"]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("sample,temperature [C],time [s],upper_limit", "oil,40,500,see order"),
        ("sample,temperature [C],time [s],upper_limit", "oil,40,500,3"),
        ("sample,temperature [C],time [s],upper_limit [C]", "oil,40,500,41"),
        ("sample,temperature [C],time [s],upper_limit [cSt]", "oil,40,500,5x"),
        ("# upper limit: 41 C\nsample,temperature [C],time [s]", "oil,40,500"),
    ],
)
def test_a_limit_of_something_else_gives_no_verdict(tmp_path, header, row):
    result = reduced(tmp_path, row, header=header)

    assert verdicts(result) == [""]
    assert "unknown-column" in codes(result)
