"""Issuing, searching and amending on the page: by its routes, and then in a browser."""

import html
import re
import shutil

import httpx
import pytest
from playwright.sync_api import expect

import viscometer as vm
from tests.support import CASES, near
from tests.web.test_browser import User, measure_an_oil

SOUND = ["26-041", "26-042", "26-044", "26-045"]
ANN = {"issue": {"by": "Ann"}}
OIL = {"sample": "oil", "tube": "A", "thermometer": "T40", "temperature": "40"}
OIL |= {"time_1": "460", "time_2": "460"}


class Page:
    """The page's requests, as its script makes them."""

    def __init__(self, client):
        self.client = client

    def ask(self, route, **asked):
        return self.client.post(route, json=asked).json()

    def screen(self, address):
        return html.unescape(self.ask("screen", address=address)["html"])

    def opened(self, name):
        return self.ask("open", names=[name])["work"] | {"fields": ANN}

    def typed(self, **lines):
        constants = {key: {"value": text} for key, text in {"customer": "Mill", **lines}.items()}
        work = self.ask("measure")["work"]

        return work | {"rows": [OIL], "fields": ANN, "constants": constants}

    def shown(self, work):
        return self.ask("task" if work["task"] else "jobs", work=work)["html"]

    def seen(self, work):
        return re.search(r'data-seen="(\w+)"', self.shown(work))[1]

    def sign(self, work):
        return self.ask(work["task"] or "issue", work=work, seen=self.seen(work))


@pytest.fixture
def lab(folder):
    shutil.copy(CASES / "lab/rig.toml", folder)
    log = (CASES / "lab/log.csv").read_text("utf-8")
    (folder / "log.csv").write_text(log, "utf-8")

    return folder


@pytest.fixture
def page(lab, address):
    with httpx.Client(base_url=address, trust_env=False, verify=False, timeout=30) as client:
        yield Page(client)


def numbers(lab):
    return list(dict.fromkeys(each["report"] for each in vm.issued(lab)))


def amending(report, **more):
    fields = {"jobs": {report: "yes"}, "issue": {"reason": "A slip."}}

    return {"task": "amend", "fields": fields, **more}


@pytest.mark.slow
def test_a_log_is_issued_searched_and_overruled(page, lab):
    work = page.opened("log.csv")
    assert "held back" in page.shown(work)
    assert not (lab / "register").exists()

    assert not page.sign(work)["is_done"]
    assert numbers(lab) == SOUND
    assert vm.impact(lab).not_recomputed == ()
    assert 'value="26-046"' in page.shown(page.typed())

    assert re.findall(r">(26-\d+)<", page.screen("/reports?customer=sout")) == [
        *("26-045", "26-045", "26-042")
    ]
    assert re.findall(r">(26-\d+)<", page.screen("/reports?verdict=fail")) == ["26-045"]
    assert "not one clear date" in page.screen("/reports?start=soon")

    work["fields"] = {"despite.26-043": {"reason": "Agreed by telephone."}}
    assert page.sign(work)["is_done"]
    assert "Agreed by telephone." in page.screen("/reports/26-043")
    assert vm.issued(lab, job="26-043").results[0]["by"] == "Ann"
    assert vm.verify(lab / "register")


def test_only_what_was_shown_is_issued_and_only_once(page, lab):
    work = page.typed(date="2026-03-02")
    seen = page.seen(work)

    mistyped = work | {"rows": [OIL | {"time_1": "460.1"}]}
    assert "have changed" in page.ask("issue", work=mistyped, seen=seen)["error"]
    assert "who authorises" in page.ask("issue", work=work | {"fields": {}}, seen=seen)["error"]
    assert not (lab / "register").exists()

    assert page.ask("issue", work=work, seen=seen)["is_done"]
    assert "have changed" in page.ask("issue", work=work, seen=seen)["error"]
    assert len(vm.issued(lab)) == 1


def test_an_example_is_not_issued(page, lab):
    work = page.opened("built-in/runs/oils.csv")

    assert "data-seen" not in page.shown(work)
    assert "example" in page.ask("issue", work=work)["error"]


@pytest.mark.parametrize(("last", "following"), [("A99", "A100"), ("<i>7/2026", "<i>8/2026")])
def test_the_next_number(page, last, following):
    page.sign(page.typed(report=last, date="2026-03-02"))

    assert f'value="{html.escape(following)}"' in page.shown(page.typed())
    assert "<i>" not in page.ask("screen", address="/reports")["html"]
    assert "Revision 1, current" in page.screen(f"/reports/{last}")


def test_amending_from_a_corrected_log(page, lab):
    page.sign(page.opened("log.csv"))
    (before,) = vm.issued(lab, job="26-042")

    log = (lab / "log.csv").read_text("utf-8").replace("505.2,505.4", "455.2,455.4")
    digest = page.client.post("upload", content=log).json()["digest"]
    work = amending("26-042", uploads={"corrected.csv": digest})
    assert "is now" in page.shown(work)

    seen = page.seen(work)
    assert page.ask("amend", work=work, seen=seen)["amended"] == ["26-042"]
    assert "have changed" in page.ask("amend", work=work, seen=seen)["error"]

    (after,) = vm.issued(lab, job="26-042")
    assert after["value"] / before["value"] == near(455.3 / 505.3, 1e-4)
    assert "A slip." in page.screen("/reports/26-042")

    first = {"report": "26-042", "revision": 1}
    with open(before["test_report"], "r+b") as stream:
        assert page.client.post("filed_file", json=first).content == stream.read()
        stream.write(b" ")
    assert "has changed" in page.ask("filed_file", **first)["error"]


def test_no_rig_or_register_outside_the_folder_is_read(page, lab):
    outside = shutil.copy(lab / "rig.toml", lab.parent)
    vm.issue(lab / "log.csv", outside, by="Ann", register=lab / "register", job="26-042")
    assert "no longer there" in page.shown(amending("26-042"))

    shutil.move(lab / "register", lab.parent)
    try:
        (lab / "register").symlink_to(lab.parent / "register")
    except OSError:
        pytest.skip("links cannot be made here")
    assert "leads out" in page.screen("/reports")


def test_the_search_has_pages_and_sees_what_is_filed_meanwhile(page, lab, monkeypatch):
    monkeypatch.setattr("viscometer.web.issuing._PAGE", 1)
    options = {"by": "Ann", "register": lab / "register"}

    for report in ("26-042", "26-044"):
        vm.issue(lab / "log.csv", lab / "rig.toml", job=report, **options)
        assert all(report in page.screen("/reports") for _ in range(3))

    assert "page=1" in page.screen("/reports")
    assert re.findall(r">(26-\d+|Newer|Older)<", page.screen("/reports?page=1")) == [
        *("26-042", "Newer")
    ]


@pytest.mark.slow
def test_two_oils_are_issued_from_an_empty_folder_and_one_is_corrected(new_tab, folder):
    user = User(new_tab())
    measure_an_oil(user)
    user.fill("For the customer", "North Works")
    user.fill("Authorised by", "Ann")
    user.fill("Laboratory's name", "Oil Lab")
    user.fill("Viscometer's name or serial", "A-17")
    user.push("Issue the report")
    user.sees("#issued", "Issued")
    assert user.actions <= 12

    (first,) = vm.issued(folder)
    assert first["value"] == near(0.1e-6 * 300.1, 1e-12)
    assert b"Oil Lab" in user.download(f"Download {first['report']}")
    assert vm.impact(folder).not_recomputed == ()

    user.actions = 0
    user.type_row(1, sample="oil B", temperature="100", time_1="250", time_2="250")
    expect(user.page.locator("#issue-customer")).to_have_value("")
    user.fill("For the customer", "South Mil")
    user.push("Issue the report")
    user.sees("#issued", "oil B")
    assert user.actions <= 6

    second = first["report"][:-1] + "2"
    assert numbers(folder) == [first["report"], second]
    user.go("Today")
    user.sees("#lab", "Measure a sample")
    expect(user.page.locator("#drafts")).to_have_count(0)

    user.go("Reports")
    user.go(second)
    user.go("Correct its readings or details")
    user.fill("For the customer", "South Mill")
    user.push(f"Amend {second} from this draft")
    user.sees("#task", "The customer's name is corrected.")
    user.fill("Reason, in words for the customer", "A misspelt name.")
    user.settled()
    assert user.grave_faults() == []
    user.push("Issue the new revision")
    user.sees("#revision-2", "South Mill")
    assert user.grave_faults() == []


@pytest.mark.slow
def test_a_known_log_takes_three_actions(new_tab, lab):
    user = User(new_tab())
    user.drop(lab / "log.csv")
    user.fill("Authorised by", "Ann")
    user.settled()
    assert user.grave_faults() == []
    user.push("Issue 4 reports")
    user.sees("#issued", "26-045")
    assert user.actions <= 3
    assert numbers(lab) == SOUND

    user.go("Reports")
    user.fill("Sample or lab number", "0015")
    expect(user.page.locator("#found tbody tr")).to_have_count(1)
    user.sees("#found", "East Yard")
    assert user.grave_faults() == []
