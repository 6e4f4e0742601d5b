"""A test report fits its pages, on A4 and on Letter."""

import re

import pytest

import viscometer as vm
from tests.support import BROWSER, CASES, reduce_case
from viscometer.api.drafts import examples_folder

pytestmark = [pytest.mark.slow, pytest.mark.skipif(BROWSER is None, reason="no Chromium was found")]

WIDTHS = {"A4": 210.0, "Letter": 215.9}  # mm
MARGIN = 15.0  # mm, on each side
MOST_PAGES = {"plain": 2, "issued": 2, "amended": 2, "long": 6}

BEYOND_THE_EDGE = """() => [...document.querySelectorAll("main, main *")]
  .filter((each) => each.getBoundingClientRect().right > innerWidth + 1
    || (each.clientWidth && each.scrollWidth > each.clientWidth + 1))
  .map((each) => each.tagName)"""


def reports_in(folder):
    register, log = folder / "register", examples_folder() / "runs/log.csv"
    number = vm.issue(log, by="A. Head", register=register).issued[0]
    first = set(register.rglob("*.html"))
    vm.amend(
        number,
        reason="The customer's contact was missing.",
        by="A. Head",
        register=register,
        readings=log,
        constants={"contact": "B. Buyer"},
    )
    (amended,) = set(register.rglob("*.html")) - first

    rows = (f"Hydraulic oil from tank {n},L-26-{n:04},40,{300 + n},30,36\n" for n in range(120))
    header = "sample,lab_number,temperature [C],time [s],lower_limit [cSt],upper_limit [cSt]\n"
    (folder / "long.csv").write_text(header + "".join(rows))
    long = vm.reduce(folder / "long.csv", rig=CASES / "in-doubt/glass.toml")

    return {
        "plain": reduce_case(CASES / "liquids/oils", combine=True).test_report(),
        "issued": min(first).read_bytes(),
        "amended": amended.read_bytes(),
        "long": long.test_report(),
    }


def test_a_report_takes_the_printers_paper_and_stays_within_its_margins(tmp_path):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        options = {"executable_path": BROWSER, "args": ["--disable-background-networking"]}
        tab = playwright.chromium.launch(**options).new_page()
        tab.emulate_media(media="print")

        for name, report in reports_in(tmp_path).items():
            tab.set_content(report.decode())

            for paper, width in WIDTHS.items():
                pixels = int((width - 2 * MARGIN) / 25.4 * 96)
                tab.set_viewport_size({"width": pixels, "height": 900})
                path = tmp_path / f"{name}-{paper}.pdf"
                printed = tab.pdf(path=path, format=paper, prefer_css_page_size=True)
                points = float(re.search(rb"/MediaBox\s*\[0 0 ([\d.]+)", printed)[1])

                assert tab.evaluate(BEYOND_THE_EDGE) == [], path.name
                assert points / 72 * 25.4 == pytest.approx(width, abs=0.5), path.name
                assert 1 <= len(re.findall(rb"/Type\s*/Page\b", printed)) <= MOST_PAGES[name]
