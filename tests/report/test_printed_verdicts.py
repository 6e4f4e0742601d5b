"""What a report prints bears out its verdicts, and leaves out no failure and no doubt."""

import html
import random
import re
from fractions import Fraction

import pytest

import viscometer as vm
from tests.support import CASES

DOUBT = CASES / "in-doubt"
HEADER = "sample,temperature [C],time [s],lower_limit [mm2/s],upper_limit [mm2/s]"
NUMBER = r"\d[\d.]*(?:e-?\d+)?"


def reduced(folder, rows, above="", header=HEADER, rule="simple", due="", **options):
    rig = (DOUBT / "glass.toml").read_text().replace('"simple"', f'"{rule}"')
    (folder / "rig.toml").write_text(rig.replace("type =", f"{due}\ntype ="))
    (folder / "sheet.csv").write_text("\n".join([above + header, *rows, ""]))

    return vm.reduce(folder / "sheet.csv", folder / "rig.toml", **options)


def words(page):
    main = page.decode().partition("<main>")[2]

    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", main)).split())


def outputs(result, folder, cli):
    """Give the text of the test report, the full report and the terminal, which all verify."""
    stored, full, test = (folder / name for name in ("r.json", "full.html", "test.html"))
    result.save(stored)
    result.save(full)
    result.save_test_report(test)
    assert [cli("verify", page, stored).status for page in (test, full)] == [0, 0]

    return (
        words(test.read_bytes()),
        words(full.read_bytes()),
        " ".join(cli("reduce", stored).out.split()),
    )


def by_hand(rule, value, expanded, lower, upper):
    """Apply the rules of ILAC G8 to printed figures, exactly."""
    value, expanded, lower, upper = map(Fraction, (value, expanded, lower, upper))
    inside = min(value - lower, upper - value)

    if inside >= (0 if rule == "simple" else expanded):
        return "pass"
    if rule != "four-way" or inside < -expanded:
        return "fail"

    return "conditional pass" if inside >= 0 else "conditional fail"


@pytest.mark.parametrize("unit", [None, "m^2/s", "in^2/s"])
@pytest.mark.parametrize("rule", ["simple", "guarded", "four-way"])
def test_the_printed_figures_give_the_printed_verdict(tmp_path, capsys, rule, unit):
    chance = random.Random(f"{rule} {unit}")
    times = [chance.choice([250, 506, 999.9, 3000]) * chance.uniform(0.999, 1) for _ in range(60)]
    free = reduced(tmp_path, [f"Oil A,40,{time},," for time in times]).to_dict()["points"]

    rows = []
    for time, point in zip(times, free, strict=True):
        value, expanded = (1e6 * point["kinematic_viscosity"][key] for key in ("value", "U"))
        near = chance.choice([-1, 0, 1]) * 10 ** chance.uniform(-10, -3)
        limit = (value + chance.choice([-1, 0, 1]) * expanded) * (1 + near)
        rows.append(f"Oil A,40,{time}," + chance.choice([f"1,{limit}", f"{limit},999"]))

    result = reduced(tmp_path, rows, rule=rule)
    due = [p["conformity"]["verdict"].replace("-", " ") for p in result.to_dict()["points"]]
    verdict = r"((?:conditional.)?(?:pass|fail))"

    row = rf"({NUMBER}) ± ({NUMBER}) ({NUMBER}) to ({NUMBER}) \S+ {verdict}"
    printed = re.findall(row, words(result.test_report(unit=unit)), re.I)
    assert [by_hand(rule, *each[:4]) for each in printed] == due
    assert [each[4].lower() for each in printed] == due

    result.show(unit=unit)
    shown = " ".join(capsys.readouterr().out.split())
    values = re.findall(rf"Oil A 40.00 ({NUMBER}) ± {NUMBER} {NUMBER} ({NUMBER})", shown)
    limits = re.findall(rf"({NUMBER}) to ({NUMBER}) {verdict}", shown)
    assert [by_hand(rule, *a, *b[:2]) for a, b in zip(values, limits, strict=True)] == due


def test_a_figure_that_rounds_onto_its_limit_gets_another_digit(tmp_path, cli):
    result = vm.reduce(DOUBT / "rounded-onto-limit.csv", DOUBT / "glass.toml")

    for text in outputs(result, tmp_path, cli)[:2]:
        assert re.search(r"50.60 ± \S+ at most 50.6 mm²/s Pass", text)
        assert re.search(r"50.602 ± \S+ at most 50.6 mm²/s Fail", text)


def test_kinematic_viscosity_has_four_figures_in_the_test_report(tmp_path, cli):
    result = reduced(tmp_path, ["Oil A,40,1234.56,,", "Oil A,40,9876.54,,"])
    test, full, _ = outputs(result, tmp_path, cli)

    assert "123.5 ± 0.5" in test and "987.7 ± 4." in test and "123.46 ± 0.5" in full


@pytest.mark.slow
def test_a_long_report_names_every_failure_and_every_withheld_verdict(tmp_path, cli):
    rows = ["Oil A,40,460,41.4,50.6,2026-01-05"] * 1000
    rows += ["Oil A,40,520,41.4,50.6,2026-01-05", *["Oil A,40,460,41.4,50.6,2026-03-05"] * 2]
    result = reduced(tmp_path, rows, header=f"{HEADER},date", due="due = 2026-02-01")

    for text in outputs(result, tmp_path, cli):
        assert re.search(r"1001 Oil A [^A-Z]* 52.00[^A-Z]* 41.4 to 50.6 (mm²/s F|f)ail", text)
        assert "No verdict for point 1002 (Oil A) and point 1003 (Oil A). The calibration" in text
    assert "Date of the test 2026-01-05 to 2026-03-05" in words(result.test_report())

    page = tmp_path / "test.html"
    honest = page.read_text()
    for edited in (honest.replace(">Fail<", ">Pass<"), honest.replace("point 1002", "point 9")):
        page.write_text(edited)
        assert cli("verify", page, tmp_path / "r.json").status == 1


@pytest.mark.parametrize("count", [1, 2])
def test_the_reason_stands_for_the_verdict_and_cannot_be_edited_away(tmp_path, cli, count):
    rows = ["Oil A,40,460,41.4,50.6"] * count
    result = reduced(tmp_path, rows, "# date: 2026-03-05\n", due="due = 2026-02-01")

    for text in outputs(result, tmp_path, cli):
        assert re.search(r"41.4 to 50.6 (mm²/s (Verdict )?No verdict|none)\. The calibration", text)

    for page in (tmp_path / "test.html", tmp_path / "full.html"):
        page.write_text(re.sub(r"No verdict\. [^<]*", "Pass", page.read_text()))
        assert cli("verify", page, tmp_path / "r.json").status == 1


def test_a_derived_quantity_says_that_its_point_is_in_doubt(tmp_path):
    rows = ["Oil A,40,733,,,2026-01-05", "Oil A,100,88.6,,,2026-03-05"]
    result = reduced(tmp_path, rows, header=f"{HEADER},date", due="due = 2026-02-01")

    assert "rests on a point that is in doubt. The calibration" in words(result.test_report())


def test_a_doubtful_result_without_limits_is_named_below_the_verdicts(tmp_path):
    rows = ["Oil A,40,460,41.4,50.6,2026-01-05", "Oil B,40,460,,,2026-03-05"]
    result = reduced(tmp_path, rows, header=f"{HEADER},date", due="due = 2026-02-01")

    assert "In doubt: point 2 (Oil B). The calibration" in words(result.test_report())


def test_a_rejected_row_stands_above_the_results(tmp_path):
    result = reduced(tmp_path, ["Oil A,40,460,41.4,50.6", "Oil B,40,-1,41.4,50.6"])

    assert "Results Point 2 (Oil B) gave no result." in words(result.test_report())


@pytest.mark.parametrize(
    ("lines", "told"),
    [
        ("sampled: 2026-03-02|received: 2026-03-01", "sampling, 2026-03-02, is after the date of"),
        ("received: 2026-03-02|date: 1 March 2026", "is after the date of the test, 2026-03-01"),
        ("sampled: 2026-03-02|issued: 2026-03-01", "is after the date of issue"),
        ("report: 26-041|replaces: report 26-041, a wrong limit", "replace itself"),
        ("report: 26-041|replaces: 26-041-A", ""),
        ("sampled: 2026-03-01|received: 2026-03-01|date: 2026-03-01|issued: 2026-03-01", ""),
        ("received: 03/04/2026|date: 2026-03-10", ""),
    ],
)
def test_impossible_particulars_are_pointed_out(tmp_path, lines, told):
    above = "".join(f"# {line}\n" for line in lines.split("|"))
    result = reduced(tmp_path, ["Oil A,40,460,,"], above)
    said, text = " ".join(result.check_test_report()), words(result.test_report())

    assert told in said and told in text
    assert ("Correct that" in said) == ("cannot all be right" in text) == bool(told)


@pytest.mark.parametrize("second", ["Acme", "Brix"])
def test_a_sheet_of_several_jobs_is_pointed_out(tmp_path, cli, second):
    rows = ["Oil A,40,460,,,Acme", f"Oil A,40,461,,,{second}"]
    result = reduced(tmp_path, rows, header=f"{HEADER},customer")
    test, full, _ = outputs(result, tmp_path, cli)
    told = cli("reduce", tmp_path / "r.json", "--test-report", tmp_path / "again.html").err

    assert ("several-jobs" in told) == (second == "Brix")
    assert all(f"Customer Acme{'; Brix' * (second == 'Brix')} " in text for text in (test, full))
