"""The laboratory's record is short, says each thing in one way, and keeps every point traceable."""

import re
import subprocess
from html import unescape

import pytest

from tests.support import BROWSER, CASES, reduce_case


def record(result, tmp_path):
    result.save(tmp_path / "record.html")

    return (tmp_path / "record.html").read_text("utf-8").partition("<body")[2]


def words(html):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html.replace("<wbr>", ""))).split())


@pytest.mark.skipif(BROWSER is None, reason="no Chromium was found")
def test_six_nitrogen_points_print_on_eight_pages_at_most(tmp_path):
    record(reduce_case(CASES / "nitrogen"), tmp_path)
    flags = ["--headless", "--no-sandbox", "--disable-background-networking"]
    paths = [f"--user-data-dir={tmp_path / 'profile'}", f"--print-to-pdf={tmp_path / 'record.pdf'}"]
    subprocess.run([BROWSER, *flags, *paths, (tmp_path / "record.html").as_uri()], check=True)

    assert 3 <= len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "record.pdf").read_bytes())) <= 8


def test_one_point_is_worked_and_the_others_stay_traceable(tmp_path):
    page = record(reduce_case(CASES / "nitrogen"), tmp_path)
    text = words(page)

    assert page.count('<ol class="working">') == 1
    assert "limb_exit [cm] 57.826 62.258 67.686 74.784 82.812" in text
    assert "= 0.5 mm = 0.0005 m" in text
    assert "limb_entrance 20.0000 0.0050 cm" in text
    assert "4 smaller lines" in text
    assert "taken to be the gas temperature" not in text
    assert "± u" not in text


def test_the_mean_has_the_first_budget_and_the_first_page_has_no_syntax(tmp_path):
    page = record(reduce_case(CASES / "air-tube", combine=True), tmp_path)
    first, _, rest = map(words, page.partition("<nav"))

    assert "What needs attention" in first
    assert not re.search(r"--\w|\[[a-z-]+\]|humidity =", first)
    assert rest.index("Mean 1: Air") < rest.index("Point 1: Air")
    assert "taken to be the gas temperature" in rest
    assert "Thermal strain" not in rest
    assert "thermocouple" not in rest


def test_an_excluded_point_is_not_the_one_that_is_worked(tmp_path):
    text = words(record(reduce_case(CASES / "nitrogen", exclude={"001": "<b>leak"}), tmp_path))

    assert "Point 002: Nitrogen" in text
    assert "Point 001: Nitrogen" not in text
    assert "001 (excluded)" in text
    assert "<b>leak" in text


def test_a_default_is_not_listed_as_a_reading(case, tmp_path):
    folder = case("air-tube", ("sheet.csv", "barometer [Pa],", ""))
    sheet, rig = folder / "sheet.csv", folder / "rig.toml"
    sheet.write_text(sheet.read_text().replace("97610,", ""))
    rig.write_text(rig.read_text() + '\n[defaults]\nbarometer = "976.1 hPa"\n')

    text = words(record(reduce_case(folder), tmp_path))

    assert "Not read, but from the rig's [defaults]: barometer 976.1 hPa." in text
