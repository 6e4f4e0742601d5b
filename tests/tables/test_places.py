"""Problems say where they are as data, and no output replaces a table of readings."""

import re
import shutil
from contextlib import suppress

import pytest

import viscometer as vm
from tests.support import CASES, ROOT, reduce_case
from viscometer.api.page_parts import ResultParts
from viscometer.problems import Option

SAVED = ROOT / "tests/cases/as-saved"
TABLES = sorted([*ROOT.glob("calibration/**/*.csv"), *ROOT.glob("runs/*.csv")])


@pytest.fixture(scope="module")
def nitrogen():
    return reduce_case(CASES / "nitrogen")


@pytest.mark.parametrize("table", TABLES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_no_table_of_readings_is_overwritten(nitrogen, table, tmp_path):
    with pytest.raises(vm.InputError, match="holds readings"):
        nitrogen.save(shutil.copy(table, tmp_path))


@pytest.mark.parametrize("sheet", ["specimen", "nitrogen", "water", "disk"])
@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_a_result_may_be_overwritten(tmp_path, sheet, name):
    result = vm.reduce(ROOT / f"runs/{sheet}.csv", combine=True)
    result.save(tmp_path / name)
    first = (tmp_path / name).read_bytes()
    result.save(tmp_path / name, unit="P" if sheet != "water" else "St")

    assert (tmp_path / name).read_bytes() != first


@pytest.mark.slow
def test_a_warning_that_names_a_line_has_it_in_its_place():
    warnings = []
    for sheet in sorted(SAVED.iterdir()):
        for rig in ("tube.toml", "series.toml"):
            with suppress(vm.InputError):
                warnings += vm.reduce(sheet, SAVED / rig).to_dict()["warnings"]

    named = [(w, m) for w in warnings if (m := re.search(r"\blines? (\d+)", w["message"]))]
    assert named

    for warning, match in named:
        assert warning["place"]["line"] == int(match[1]), warning
        if column := re.search(r"line \d+(?: \(cell \w+\))?, (\w+):", warning["message"]):
            assert warning["place"]["column"] == column[1]


def test_a_name_does_not_send_the_page_to_a_line():
    sheet = b"sample,temperature [C],time [s],feed line 3 length\nfeed line 3,20,100,a\n"
    result = vm.reduce(sheet, ROOT / "calibration/ubbelohde/rig.toml", combine=True)
    problems = [each.problem for each in ResultParts(result, None).findings()]

    assert any("feed line 3" in problem.message for problem in problems)
    assert {problem.place.line for problem in problems} <= {None, 1, 2}


@pytest.mark.parametrize(
    ("sheet", "code", "option"),
    [
        (b"nothing\n", "no-header", "columns"),
        (b"gas,dp [Pa]\nair,5\n", "missing-column", "constants"),
    ],
)
def test_a_remedy_holds_its_option_as_data(sheet, code, option):
    with pytest.raises(vm.InputError) as caught:
        vm.reduce(sheet, SAVED / "tube.toml")

    problem = caught.value.problem
    assert (problem.code, problem.place.sheet) == (code, "sheet-1")
    assert [each.name for each in problem.settings if isinstance(each, Option)] == [option]


@pytest.mark.parametrize("name", ["polymer", "head", "oils"])
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_liquids_result_may_replace_itself(tmp_path, name, suffix):
    result, path = vm.reduce(ROOT / f"runs/{name}.csv"), tmp_path / f"result{suffix}"
    result.save(path)
    first = path.stat().st_ino
    result.save(path)

    assert path.stat().st_ino != first
