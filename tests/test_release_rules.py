"""Each old rule is needed by a stored result, and a result that a bug made wrong names it.

Every result was made by the commit of the release that it names.
"""

import json
import pickle
from dataclasses import replace

import pytest

import viscometer as vm
from tests.support import ROOT
from viscometer.stored import editions, explaining
from viscometer.stored.verifying import check_result, is_explained, rules_for

TESTS = ROOT / "tests"

# For each edition, the result that fails without the old version of a rule
NEEDED_BY = {
    1: {
        "is_reading": "released-1/rules/timings-as-clock",
        "written_entry": "released-1/argon-mean",
        "side_calculation_start": "released-1/side-calculation",
        "read_once": "released-1/argon-mean",
        "own_errors": "released-1/argon-mean",
        "flag_transitional": "released-1/transition",
        "widen": "released-1/rules/random-torque",
        "has_better_reference": "released-1/argon-mean",
        "control_of": "released-1/rules/monte-carlo",
        "steadied_ends": "released-1/rules/monte-carlo",
        "noise_gain": "released-1/rules/monte-carlo-skewed",
    },
    2: {
        "known_by": "released-1.1/results/bench-same-standard",
        "format_of": "released-1.1/results/glass-xlsx-east-asian-time-format",
        "format_of_style": "released-1.1/rules/ods-format-shows-other-unit",
        "is_degree_sign": "released-1.1/rules/degree-sign",
        "text_cell": "released-1.1/results/single-xlsx-superscript",
        "grid_as_shown": "released-1.1/results/glass-xlsx-merged-over-old-value",
        "is_new_header": "released-1.1/results/single-numbers-far-below",
        "part_at_gaps": "released-1.1/results/single-numbers-far-below",
        "set_statistics_aside": "released-1.1/rules/last-row-max",
        "as_everyday": "released-1.1/results/glass-everyday-headers",
        "turned": "released-1.1/rules/sideways",
        "without_hidden": "released-1.1/results/glass-xlsx-hidden-worksheet",
        "tube_number": "released-1.1/rules/serial-as-float",
        "by_case": "released-1.1/rules/cyrillic-millipascal",
        "split_quantity": "released-1.1/rules/power-before-stroke",
        "temperature_slopes": "released-1.1/results/bench-drift-solved",
        "counted_sensitivities": "released-1.1/results/bench-same-standard",
        "limit_columns": "released-1.1/results/glass-oils-with-limit-columns",
        "derivation": "released-1.1/rules/two-temperatures",
        "own_columns": "released-1.1/rules/concentration-as-note",
    },
    3: {
        "assessment_of": "released-1.2/rules/outlet-solved",
        "kept_by_a_ratio": "released-1.2/rules/ratio-with-a-stated-effect",
        "share_out_lines": "released-1.2/rules/filling-as-a-factor",
        "beside_others": "released-1.2/rules/calibrated-twice",
        "part_baths": "released-1.2/rules/two-baths",
        "relate_samples": "released-1.2/rules/one-coefficient",
        "spare_solvents": "released-1.2/rules/solvent-named-blank",
        "concentration_notes": "released-1.2/rules/two-concentrations",
        "limit_columns": "released-1.2/rules/limit-with-sign",
        "with_zeros": "released-1.2/rules/leading-zeros",
        "is_standard": "released-1.2/rules/sample-named-std",
        "unify_spellings": "released-1.2/rules/name-in-two-spellings",
        "is_repeatability": "released-1.2/rules/stated-repeatability",
        "further_results": "released-1.2/constant-head-solved",
        "has_bars": "released-1.2/rules/markdown",
        "decide_columns": "released-1.2/rules/two-lab-numbers",
        "reason_to_withhold": "released-1.2/rules/check-oil-failed",
        "check_single_timings": "released-1.2/rules/timings-in-two-rows",
        "problems_together": "released-1.2/rules/timings-in-two-rows",
        "part_jobs": "released-1.2/rules/two-reports",
        "standards_of": "released-1.2/rules/two-standards",
        "among_standards": "released-1.2/rules/two-standards",
        "handed_over": "released-1.2/rules/correlated-calibrant",
        "own_columns": "released-1.2/rules/certified-temperature-as-note",
    },
}

# The results that a bug made wrong, each with some words of the cause
SPOILT = {
    "known-bugs/error-cells-ods": "formula gives an error",
    "known-bugs/error-cells-xls": "formula gives an error",
    "known-bugs/error-cells-xlsx": "formula gives an error",
    "known-bugs/formula-never-computed": "never been computed",
    "known-bugs/blend-below-dew-point": "dew point of a blend",
    "known-bugs/blend-at-high-pressure": "dew point of a blend",
    "known-bugs/imperial-gallons": "several meanings",
    "reduction/overflow-of-1.1": "another row's tube",
}

RULES = [
    pytest.param(edition, rule, id=f"{edition}-{rule.today.__name__}")
    for edition in range(1, editions.TODAY.edition)
    for change in editions.changes_since(edition)
    if change not in editions.changes_since(edition + 1)
    for rule, _ in change.before
]


def path_of(name):
    return TESTS / f"{name}.json"


def read(name):
    return json.loads(path_of(name).read_bytes())


def is_reproduced(stored, rules):
    """A result that opened with quantities that it does not hold would not be the stored one."""
    outcome, found, _ = check_result(stored, rules)
    with rules.in_force():
        return not found and len(outcome.derived) == len(stored.get("derived", ()))


@pytest.mark.parametrize(("edition", "rule"), RULES)
def test_a_stored_result_fails_without_the_rule(edition, rule):
    stored = read(NEEDED_BY[edition][rule.today.__name__])
    rules, _ = rules_for(stored["provenance"])
    others = {each: old for each, old in rules.replaced.items() if each is not rule}
    later = editions.rules_of(edition + 1).replaced

    assert rules.edition == edition
    assert is_reproduced(stored, rules)
    assert not is_reproduced(stored, replace(rules, replaced={**later, **others}))


def test_each_bug_has_a_result():
    for bug in editions.bugs_of(1):
        assert any(words in bug.reason for words in SPOILT.values())


@pytest.mark.parametrize(("name", "cause"), SPOILT.items())
def test_a_result_that_a_bug_made_wrong_fails_with_the_cause_and_opens_with_it(name, cause):
    found, result = vm.verify(path_of(name)), vm.load_result(path_of(name))
    measurand = "kinematic_viscosity" if "overflow" in name else "viscosity"
    values = [point[measurand]["value"] for point in read(name)["points"]]

    assert not found.verified
    assert cause in found.notes[0]
    assert result.warnings[0].code == "known-bug"
    assert cause in result.warnings[0].message
    assert list(result.table[measurand]) == pytest.approx(values, rel=1e-8, abs=0)


def test_a_spoilt_result_that_was_also_changed_is_refused_and_no_bug_is_blamed():
    stored = read("known-bugs/error-cells-xls")
    stored["points"][0]["viscosity"]["u"] *= 0.9
    data = json.dumps(stored).encode()

    assert not any("bug" in note for note in vm.verify(data).notes)
    with pytest.raises(vm.InputError, match="does not verify"):
        vm.load_result(data)


@pytest.mark.usefixtures("unrendered_plots")
def test_the_command_the_reports_and_a_copy_all_tell_of_the_bug(cli, tmp_path):
    path = path_of("reduction/overflow-of-1.1")
    report, for_customer = tmp_path / "report.html", tmp_path / "customer.html"
    run = cli("reduce", path, "-o", report, "--test-report", for_customer)
    copy = pickle.loads(pickle.dumps(vm.load_result(path)))

    assert "had a bug" in run.err
    assert "had a bug" in report.read_text("utf-8")
    assert "is verified" not in report.read_text("utf-8")
    assert "a fault in the software" in for_customer.read_text("utf-8")
    assert copy.warnings[0].code == "known-bug"


def test_the_reason_for_a_difference_is_found_without_a_trial_of_each_change(monkeypatch):
    trials, compare = [], explaining.compare

    def counted(*arguments, **options):
        trials.append(arguments)
        return compare(*arguments, **options)

    monkeypatch.setattr(explaining, "compare", counted)
    note = vm.verify(path_of("released-1.1/rules/last-row-max")).notes[0]
    changes = [each for each in editions.changes_since(2) if each.before]

    assert [each.reason[:9] for each in changes if each.reason in note] == ["Last rows"]
    assert 0 < len(trials) <= len(changes) / 2


@pytest.mark.parametrize(("code", "verifies"), [("unknown-column", True), ("code-page", False)])
def test_only_a_warning_whose_test_has_changed_may_stand_in_another_place(code, verifies):
    moved = vm.Difference("the order of warnings", "template-rig", code)

    assert is_explained(moved, 2) is verifies
