"""The laboratory's record is short, says each thing in one way, and keeps every point traceable."""

import re
import subprocess
from html import unescape

import pytest

import viscometer as vm
from tests.support import BROWSER, CASES, ROOT, reduce_case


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


@pytest.mark.parametrize(("name", "has_manometer"), [("nitrogen", True), ("coil", False)])
def test_the_gas_column_is_considered_only_for_a_manometer(tmp_path, name, has_manometer):
    text = words(record(reduce_case(CASES / name), tmp_path))
    effects = text.rpartition("Effects considered")[2].partition("A size is the largest")[0]

    assert "slip at the wall" in effects
    assert ("the gas in the manometer" in effects) == has_manometer


def test_the_budgets_are_headed_in_the_degrees_of_the_sheet(tmp_path):
    text = words(record(reduce_case(CASES / "liquids/oils", combine=True), tmp_path))

    assert re.search(r"Point \S+ [\w ]+ at 40 °C", text)
    assert not re.search(r" at [\d.]+ K\b", text)


def test_a_thermocouples_coefficients_have_their_u_apart(tmp_path):
    page = record(vm.reduce(ROOT / "runs/specimen-raw.csv"), tmp_path)
    curves = words(page).partition("c₀, c₁, … for mV")[2].partition("The correction c₀")[0]

    assert "their u" in curves and "±" not in curves


def test_a_mean_with_a_point_that_failed_determinability_says_so_in_both_reports(tmp_path):
    (tmp_path / "rig.toml").write_text(
        'format = 1\nmethod = "glass-capillary"\n[limits]\ndeterminability = "0.2 %"\n'
        '[[tube]]\nserial = "A"\nconstant = { value = "0.01 mm^2/s^2", u = "1 %" }'
    )
    (tmp_path / "sheet.csv").write_text(
        "sample,temperature [C],time_1 [s],time_2 [s]\n"
        "sound,40,300,300.1\nsound,40,300,300.2\nunsound,40,400,400.1\nunsound,40,399,401\n"
    )
    result = reduce_case(tmp_path, combine=True)

    for page in (record(result, tmp_path), result.test_report().decode()):
        rows = [words(row) for row in re.findall(r"<tr>.*?</tr>", page, re.S)]

        assert "doubtful" not in next(row for row in rows if row.startswith("sound 40"))
        assert "doubtful" in next(row for row in rows if row.startswith("unsound 40"))
