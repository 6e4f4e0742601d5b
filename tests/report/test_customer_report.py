"""The test report says what a customer needs, and nothing of the program's own syntax."""

import html
import re
from typing import get_args

import pytest

import viscometer as vm
from tests.support import BROWSER, CASES, ROOT, reduce_case
from viscometer.methods import METHODS
from viscometer.problems import WarningCode
from viscometer.report.customer_report import SILENT, WORDED
from viscometer.tables.preamble import IDENTITY, PARTICULARS

OWN = {code: text for method in METHODS.values() for code, text in method.remarks.items()}
CODES = sorted({*get_args(WarningCode), *OWN})
OILS, AIR = CASES / "liquids/oils", CASES / "air-tube"
SYNTAX = re.compile(
    r"--\w|[a-z]_[a-z]|\[|[a-z]{2}\.[a-z]{2}|\w\w = |\.toml|\.csv|± 0(?![.\d])|"
    + "|".join(code for code in CODES if "-" in code)
)

SHEETS = [
    *((sheet, sheet.with_name("rig.toml")) for sheet in sorted(CASES.rglob("sheet.csv"))),
    *((sheet, None) for sheet in sorted(ROOT.glob("runs/*.csv")) if sheet.stem != "swing"),
]
FILLED = {key: f"the {key} as typed" for key in (*IDENTITY, *PARTICULARS) if key != "sample"}


def words(page):
    main = page.decode().partition("<main>")[2]

    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", main)).split())


def oil(folder, rows="oil,A,40,313.5", above="", constant='{ value = "0.01 mm^2/s^2", u = "1 %" }'):
    rig = f'format = 1\nmethod = "glass-capillary"\n[[tube]]\nserial = "A"\nconstant = {constant}'
    (folder / "rig.toml").write_text(rig)
    (folder / "sheet.csv").write_text(f"{above}sample,tube,temperature [C],time [s]\n{rows}\n")

    return reduce_case(folder)


def test_every_warning_is_worded_or_deliberately_silent():
    assert sorted([*WORDED, *OWN, *SILENT]) == sorted(CODES)
    assert not SYNTAX.findall(" ".join((WORDED | OWN).values()))


@pytest.mark.parametrize(("sheet", "rig"), SHEETS, ids=lambda p: p and "/".join(p.parts[-2:]))
def test_no_flag_key_or_code_appears(sheet, rig):
    for combine in (False, True):
        text = words(vm.reduce(sheet, rig, combine=combine).test_report())

        assert not SYNTAX.findall(text)
        assert text.count("End of the test report.") == 1


def test_one_result_is_a_sentence_in_the_units_of_the_sheet(tmp_path):
    # 0.01 mm²/s² × 313.5 s, and 1.96 × 1 % of that
    assert "oil: 3.135 ± 0.061 mm²/s at 40 °C" in words(oil(tmp_path).test_report())


def test_a_result_without_uncertainty_says_so(tmp_path):
    text = words(oil(tmp_path, constant='"0.01 mm^2/s^2"').test_report())

    assert "3.135 mm²/s at 40 °C" in text and "has no stated uncertainty" in text
    assert "coverage factor" not in text


def test_the_verdicts_stand_beside_their_results():
    text = words(reduce_case(OILS, combine=True).test_report())

    assert "batch 2 40 50.50 ± 0.20 41.4 to 50.6 mm²/s Conditional pass 83.9 %" in text
    assert "batch 4 40 50.90 ± 0.20 41.4 to 50.6 mm²/s Fail" in text
    assert "Decision rule: A result passes" in text


def test_points_that_were_not_used_are_mentioned(tmp_path):
    oil(tmp_path, "oil,A,40,313.5\noil,A,40,999\noil,A,40,-1")
    text = words(reduce_case(tmp_path, exclude={"2": "a bubble"}).test_report())

    assert "Point 2, not used. Excluded by the laboratory: a bubble" in text
    assert "Point 3, not used. The readings could not be evaluated." in text
    assert "9.99" not in text


def test_a_remark_under_means_names_the_sample():
    text = words(vm.reduce(ROOT / "runs/water.csv", combine=True).test_report())

    assert "Point 1 (water at 25 °C): The result is far from" in text


def test_every_line_is_printed_and_stays_text(tmp_path):
    above = "".join(f"# {key}: <b>{text}</b>\n" for key, text in FILLED.items())
    result = oil(tmp_path, "<i>oil</i>,A,40,313.5", above + "# report: </style><b>\n")
    page = result.test_report()

    assert b"<b>" not in page and b"<i>" not in page
    assert all(f"<b>{text}</b>" in words(page) for text in FILLED.values())


def test_a_particular_leaves_the_lines_of_identity_as_they_were(tmp_path):
    result = oil(tmp_path, above="# customer: Acme, contact: Lee\n")

    assert result.to_dict()["identity"]["customer"] == "Acme, contact: Lee"


def test_an_opened_result_gives_the_same_report_and_the_terminal_says_what_it_lacks(tmp_path, cli):
    result = oil(tmp_path, above="# customer: Acme\n# procedure: P-7\n")
    stored, page = tmp_path / "result.json", tmp_path / "test.html"
    result.save(stored)

    told = cli("reduce", stored, "--test-report", page).err

    assert page.read_bytes() == result.test_report()
    assert result.fingerprint in words(page.read_bytes())
    assert "'received'" in told and "'procedure'" not in told


def test_the_two_reports_cannot_share_a_file(tmp_path, cli):
    page = str(tmp_path / "both.html")
    sheet = str(ROOT / "runs/water.csv")

    status = cli("reduce", sheet, "--report", page, "--test-report", page).status

    assert status and not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.skipif(BROWSER is None, reason="no Chromium was found")
def test_it_prints_on_two_pages_at_most():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        options = {"executable_path": BROWSER, "args": ["--disable-background-networking"]}
        tab = playwright.chromium.launch(**options).new_page()

        for case in (OILS, AIR):
            result = reduce_case(case, combine=True, constants=FILLED)
            tab.set_content(result.test_report().decode())
            pages = re.findall(rb"/Type\s*/Page\b", tab.pdf(prefer_css_page_size=True))

            assert 1 <= len(pages) <= 2
