"""The last checks, due dates, equipment, products and impact, on the page."""

import html
import re
import shutil
import threading
import time
import tomllib
from datetime import date

import httpx
import pytest
from playwright.sync_api import expect

import viscometer as vm
from tests.support import CASES
from viscometer.api.drafts import supplied_files
from viscometer.api.oversight import Oversight
from viscometer.web import equipment

pytestmark = pytest.mark.slow

T40 = "instruments.temperature.1"
ZERO = {"value": "-0.06 K", "u": "0.01 K", "k": "1"}


class MidMarch(date):
    @classmethod
    def today(cls):
        return cls(2026, 3, 15)


@pytest.fixture(autouse=True)
def _fixed_day(monkeypatch):
    monkeypatch.setattr(equipment, "date", MidMarch)


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    lab = tmp_path_factory.mktemp("issued")
    for name in ("rig.toml", "log.csv"):
        shutil.copy(CASES / "lab" / name, lab)
    vm.issue(lab / "log.csv", rig=lab / "rig.toml", by="the head", register=lab / "register")

    return lab


@pytest.fixture
def lab(folder, issued):
    return shutil.copytree(issued, folder, dirs_exist_ok=True)


@pytest.fixture
def rig(folder):
    return shutil.copy(CASES / "lab/rig.toml", folder / "rig.toml")


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def content(path):
    return tomllib.loads(path.read_text())


class Page:
    """Makes the requests that the page's scripts make."""

    def __init__(self, client):
        self.client = client

    def post(self, route, **asked):
        return self.client.post(route, json=asked)

    def markup(self, address):
        while 'id="calculating"' in (found := self.post("screen", address=address).json()["html"]):
            time.sleep(0.01)

        return found

    def screen(self, address):
        return words(self.markup(address))

    def begin(self, key, action, rig="rig.toml", **typed):
        work = self.post("begin_change", rig=rig, key=key, action=action).json()["work"]
        for name, parts in typed.items():
            parts = parts if isinstance(parts, dict) else {"value": parts}
            work["fields"][f"entry.{name.replace('__', '.')}"] = parts

        return work

    def form(self, work):
        return self.post("task", work=work).json()["html"]

    def seen(self, work):
        return re.search(r'data-seen="(\w+)"', self.form(work))[1]

    def save(self, work, seen=None):
        return self.post("save_change", work=work, seen=seen or self.seen(work))


@pytest.fixture
def page(address):
    with httpx.Client(base_url=address, trust_env=False, verify=False, timeout=60) as client:
        yield Page(client)


def test_an_empty_folder_is_quiet_and_stays_empty(page, folder):
    assert not re.search("Last checks|due|✗", page.screen("/"))
    assert "no viscometer yet" in page.screen("/equipment")
    assert "no viscometer yet" in page.screen("/products")
    assert "No such check" in page.screen("/control")
    assert "Nothing has been issued" in page.screen("/impact")
    assert list(folder.iterdir()) == []


def test_today_has_the_last_check_and_what_is_due(page, lab):
    shown = page.screen("/")

    assert "tube A 2026-03-04 check oil ✓ Passed" in shown
    assert "T40 W-25-044 2026-04-01 Due in 17 days rig.toml" in shown
    assert "Overdue" not in shown  # tube A's old certificate is superseded

    (lab / "rig.toml").write_text(
        (lab / "rig.toml").read_text().replace("2026-09-01", "2026-03-14")
    )
    assert "B K-25-377 2026-03-14 ✗ Overdue by 1 day" in page.screen("/")


def test_a_failed_check_stands_out_and_leads_to_the_reports_in_doubt(page, folder, rig):
    log = folder / "log.csv"
    log.write_text("".join((CASES / "lab/log.csv").read_text().splitlines(True)[:7]))
    vm.issue(log, rig=rig, by="the head", register=folder / "register")

    assert "tube A 2026-03-03 check oil ✗ Failed" in page.screen("/")
    assert 'href="#/impact"' in page.markup("/")

    doubted = page.screen("/impact").partition("between a passed check and a failed one")[2]
    assert set(re.findall(r"\b26-04\d", doubted)) == {"26-041", "26-042"}

    work = page.post("begin_amending", jobs=["26-041"]).json()["work"]
    assert (work["task"], work["fields"]) == ("amend", {"jobs": {"26-041": "yes"}})


def test_each_piece_has_its_history_and_its_chart(page, lab):
    shown = page.screen("/equipment")

    assert re.search(r"Tube A .*K-26-230 .*0\.1002 .*K-25-101 .*Superseded .*Tube B", shown)
    assert re.search(r"T100 .*W-25-045 .*120 C .*-0\.05 K, U = 0\.02 K", shown)
    assert "No such check" in page.screen("/control?rig=rig.toml&serial=B")

    for query in ("serial=A", "product=check+oil"):
        chart = page.screen(f"/control?rig=rig.toml&{query}")
        assert "check oil in tube A at 40.0 °C" in chart
        assert "1.09" in chart  # 0.1 · 323.5 / 32 − 1
        assert str(lab) not in chart


def test_a_new_calibration_adds_to_the_history(page, rig):
    before = rig.read_text()
    constant = {"value": "0.0201", "u": "0.3", "k": "2"}
    work = page.begin("tube.3", "calibrate", constant=constant)

    assert "Still needed: Calibrated on" in words(page.form(work))
    work["fields"]["entry.calibrated"] = {"value": "2025-09-01"}
    assert "two calibrations of 2025-09-01" in page.save(work).json()["error"]
    assert rig.read_text() == before

    work["fields"]["entry.calibrated"] = {"value": "2026-03-10"}
    assert page.save(work).json()["address"] == "#/equipment?saved=Oil+bench"

    *old, new = content(rig)["tube"]
    assert old == tomllib.loads(before)["tube"]
    assert new == {
        "serial": "B",
        "type": "ubbelohde",
        "constant": {"value": "0.0201 mm^2/s^2", "expanded": "0.3 %", "k": 2},
        "calibrated": date(2026, 3, 10),
    }
    assert set(before.splitlines()) <= set(rig.read_text().splitlines())


def test_a_tube_an_instrument_and_the_laboratory_are_saved(page, rig):
    certificate = {"corrections__1__at": "20 C", "corrections__1__correction": ZERO}

    for work in (
        page.begin("tube", "add", serial="<b>C", constant="0.5"),
        page.begin("instruments.time", "add", serial="S1", factor={"u": "0.02 %"}),
        page.begin("instruments.temperature", "add", serial="T20", **certificate),
        page.begin("laboratory", "correct", address="2 Other Road", decision_rule="guarded"),
    ):
        assert page.save(work).status_code == 200

    saved = content(rig)
    assert saved["tube"][3] == {"serial": "<b>C", "constant": "0.5 mm^2/s^2"}
    assert saved["instruments"]["time"][0]["serial"] == "S1"
    assert saved["instruments"]["temperature"][2]["corrections"][0]["at"] == "20 C"
    assert list(saved["laboratory"].values()) == ["Example laboratory", "2 Other Road", "guarded"]
    assert "Tube <b>C" in page.screen("/equipment")


def test_a_gas_rigs_lone_instrument_gets_a_history(page, folder):
    rig = folder / "gas.toml"
    template = supplied_files()["calibration/single-capillary.toml"].decode()
    rig.write_text(template.replace("TEMPLATE", "Gas bench"))
    before = content(rig)["instruments"]["temperature"]

    assert "Capillary" in page.screen("/equipment")
    work = page.begin(
        "instruments.temperature", "calibrate", "gas.toml", serial="P1", calibrated="2026-03-01"
    )
    work["fields"]["entry.zero"] = ZERO
    assert "Entry 1 of the rig: serial number" in page.save(work).json()["error"]

    work["fields"]["other.1.serial"] = {"value": "P1"}
    assert "Entry 1 of the rig: calibrated on" in page.save(work).json()["error"]

    work["fields"]["other.1.calibrated"] = {"value": "2025-03-01"}
    assert page.save(work).status_code == 200

    old, new = content(rig)["instruments"]["temperature"]
    assert old == before | {"serial": "P1", "calibrated": date(2025, 3, 1)}
    assert new["zero"] == {"value": "-0.06 K", "u": "0.01 K"}
    assert set(re.findall("# .*", template)) <= set(re.findall("# .*", rig.read_text()))


def test_a_change_elsewhere_is_told_and_kept(page, rig):
    work = page.begin("tube.3", "correct", certificate_number="mine")
    seen = page.seen(work)
    rig.write_text(rig.read_text().replace("[[tube]]", '[[tube]]\nserial = "0"\n\n[[tube]]', 1))

    assert "changed elsewhere" in page.save(work, seen).json()["error"]
    assert "changed elsewhere" in words(page.form(work))
    assert page.save(work).status_code == 200

    numbers = [each.get("certificate_number") for each in content(rig)["tube"]]
    assert numbers == [None, "K-25-101", "K-26-230", "mine"]


def test_a_value_that_two_drafts_change_needs_a_choice(page, rig):
    first, second = (page.begin("tube.3", "correct", certificate_number=n) for n in ("X", "Y"))
    page.save(first)

    assert "was changed there too, and is now: X" in words(page.form(second))
    assert page.save(second).status_code == 422

    second["fields"]["overrule"] = {page.seen(second): "yes"}
    page.save(second)
    assert content(rig)["tube"][2]["certificate_number"] == "Y"


def test_an_entry_that_is_gone_is_not_taken_for_another(page, rig):
    work = page.begin("tube.3", "correct", certificate_number="mine")
    seen = page.seen(work)
    rig.write_text(changed := rig.read_text().replace('"B"', '"C"'))

    assert "removed elsewhere" in words(page.form(work))
    assert page.save(work, seen).status_code == 422
    assert rig.read_text() == changed


def test_products_are_listed_added_and_changed(page, rig):
    assert "check oil 40 C 32.0 mm²/s, U = 0.25 % (k = 2)" in page.screen("/products")

    typed = {"name": "VG 32", "temperature": "40 C", "upper_limit": "35.2"}
    fields = {f"entry.{name}": {"value": text} for name, text in typed.items()}
    assert page.save({"task": "product", "fields": fields}).status_code == 200
    assert "VG 32 40 C 35.2 mm²/s" in page.screen("/products")

    work = page.begin("product.1", "correct", lower_limit="60")
    assert "✗ It cannot be saved. The lower limit is above" in words(page.form(work))
    assert page.save(work).status_code == 422

    page.save(page.begin("product.1", "correct", lower_limit="42"))
    assert content(rig)["product"][0]["lower_limit"].startswith("42 mm")


def test_a_long_calculation_says_so_and_blocks_nothing(page, lab, monkeypatch):
    may_go_on, impact = threading.Event(), Oversight.impact
    monkeypatch.setattr(equipment, "_PATIENCE", 0)
    monkeypatch.setattr(Oversight, "impact", lambda *given: may_go_on.wait(60) and impact(*given))

    assert "Working the reports out again" in page.post("screen", address="/impact").json()["html"]
    assert "Tube A" in page.screen("/equipment")

    may_go_on.set()
    assert "Reports that move: 0 of 4." in page.screen("/impact")

    page.save(page.begin(T40, "correct", zero=ZERO))
    assert "Reports that move: 3 of 4. Verdicts that turn: 1." in page.screen("/impact")


def test_nothing_outside_the_folder_is_read_or_written(page, lab):
    outside = shutil.move(lab / "rig.toml", lab.parent / "rig.toml")
    (lab / "rig.toml").symlink_to(outside)

    assert "T40" not in page.screen("/") + page.screen("/equipment")
    assert "Reports that move: 0 of 0." in page.screen("/impact")
    assert not re.search("--|rig=", page.screen("/impact"))

    for name in ("rig.toml", "../rig.toml"):
        assert page.post("begin_change", rig=name, key="tube", action="add").status_code == 422
        assert page.save({"task": "product", "rig": name}, "any").status_code == 422

    (lab / "register").symlink_to(shutil.move(lab / "register", lab.parent))
    assert "leads out of the lab's folder" in page.screen("/")
    assert "leads out of the lab's folder" in page.screen("/impact")


@pytest.mark.parametrize("key", ["", "1", "tube.9", "readings", "tube.1.constant", "instruments"])
@pytest.mark.parametrize("action", ["correct", "calibrate"])
def test_a_key_that_is_no_entry_is_refused(page, rig, key, action):
    assert page.post("begin_change", rig="rig.toml", key=key, action=action).status_code == 422


def test_a_corrected_thermometer_turns_a_verdict_and_axe_finds_nothing_serious(new_tab, lab):
    from axe_playwright_python.sync_playwright import Axe

    def check(text):
        expect(tab.locator("main")).to_contain_text(text, timeout=60_000)
        found = Axe().run(tab).response["violations"]
        grave = (each for each in found if each["impact"] in ("serious", "critical"))
        assert [(each["id"], each["nodes"][0]["html"]) for each in grave] == []
        assert tab.evaluate("document.documentElement.scrollWidth") <= 1024

    tab = new_tab()
    tab.set_viewport_size({"width": 1024, "height": 768})
    check("Last checks")
    tab.get_by_role("link", name="Products").press("Enter")
    check("VG 46")
    tab.get_by_role("link", name="Control chart: check oil").press("Enter")
    check("Centre line")
    tab.get_by_role("link", name="Equipment").press("Enter")
    check("K-26-230")

    tab.get_by_role("button", name=re.compile("Correct: .*T40")).press("Enter")
    tab.locator("[id='rig-entry.zero-value']").fill("-0.06 K")
    tab.reload()
    check("Ready to save")
    tab.get_by_role("button", name="Save it").press("Enter")

    check("Reports that move: 3 of 4.")
    turned = tab.get_by_role("row").filter(has_text="Turns to")
    expect(turned).to_have_text(re.compile(r"26-042.*Turns to fail", re.DOTALL))
    assert content(lab / "rig.toml") == content(CASES / "lab/rig-corrected.toml")

    tab.get_by_role("button", name="Amend the reports that move").press("Enter")
    expect(tab.locator("#task")).to_contain_text("26-042")
