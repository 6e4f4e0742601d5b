"""Work is never lost, and never leaks. Each viscosity here is ν = C t."""

import json
import random
import shutil
import tomllib
from itertools import count

import httpx
import openpyxl
import pytest
from playwright.sync_api import expect

from tests.support import ROOT, near
from tests.web.test_browser import User, kinematic_of
from tests.web.test_server import opened, regions

RIG = """format = 1
method = "glass-capillary"
[[tube]]
serial = "{}"
constant = "{} mm^2/s^2"
[readings]
time = {{ u = "0.1 s" }}
"""
CONSTANTS = {"narrow": "0.1", "wide": "0.5"}
SHEET = "sample,temperature [C],time [s]\noil,40,{}\n"
ROW = {"sample": "oil", "temperature": "40", "time_1": "300"}
NEW = {"sheet": "readings.csv", "kind": "typed", "method": "glass-capillary", "rows": [ROW]}
NEW |= {"edits": {"tube.1.constant": {"value": "0.1"}}}


@pytest.fixture
def client(address):
    with httpx.Client(base_url=address, trust_env=False, verify=False, timeout=30) as client:
        yield client


def add_rigs(folder, *names):
    for name in names:
        (folder / f"{name}.toml").write_text(RIG.format(name, CONSTANTS[name]), "utf-8")


def edited(work, **values):
    edits = {key.replace("__", "."): {"value": text} for key, text in values.items()}

    return work | {"edits": work["edits"] | edits}


def download(client, work, name):
    ticket = client.post("result", json={"work": work}).json()["result"]

    return client.post("download", json={"work": work, "result": ticket, "names": [name]})


def save(client, work, *names):
    return client.post("save", json={"work": work, "names": names, "replace": True}).json()


def today(client):
    return client.post("screen", json={}).json()["html"]


def test_a_draft_of_format_1_opens_and_a_later_one_is_left_alone(client, folder):
    shutil.copytree(ROOT / "tests/drafts-1", folder / "drafts")
    draft = client.post("load_draft", json={"id": "0123456789ab"}).json()

    assert "30.01" in regions(client, "result", draft["work"])["outcome"]

    (folder / "drafts/0123456789ab.json").write_text(json.dumps(draft | {"format": 2}), "utf-8")
    for route in ("load_draft", "store_draft"):
        assert "later version" in client.post(route, json=draft).json()["error"]


def test_deleting_is_undone_and_empty_drafts_do_not_pile_up(client, folder):
    name, sheet = "a" * 12, {"sheet": "run.csv"}
    client.post("store_draft", json={"id": name, "work": NEW})
    client.post("mark_draft", json={"id": name, "is_deleted": True})

    for number, work in enumerate([{}, sheet, {"sheet": "built-in/runs/oils.csv"}] * 10):
        client.post("store_draft", json={"id": f"{number:012}", "work": work})

    assert len(list((folder / "drafts").iterdir())) <= 13
    assert today(client).count("#/draft/") == 2
    assert 'aria-label="Restore oil"' in today(client)

    client.post("mark_draft", json={"id": name})
    assert 'aria-label="Delete oil"' in today(client)
    assert client.post("load_draft", json={"id": name}).json()["work"]["rows"] == [ROW]


@pytest.mark.parametrize("example", ["water.csv", "oils.csv", "air-tube.csv"])
def test_a_sheet_takes_nothing_from_an_example(client, folder, example):
    add_rigs(folder, "narrow")
    (folder / "own.csv").write_text(SHEET.format(300), "utf-8")
    before = opened(client, f"built-in/runs/{example}")["work"] | {"exclude": {"1": "a leak"}}
    work = client.post("open", json={"work": before, "names": ["own.csv"]}).json()["work"]

    assert work["rig"] == "narrow.toml"
    assert "30.0" in regions(client, "result", work)["outcome"]


def test_a_rig_is_named_by_its_name_or_serial_and_replaces_no_other(client, folder):
    assert "serial number" in save(client, NEW)["question"]
    assert save(client, edited(NEW, tube__1__serial="17/b"))["work"]["rig"] == "17-b.toml"

    named = edited(NEW, tube__1__serial="17/b", name="Bath 2")
    assert save(client, named)["work"]["rig"] == "Bath 2.toml"
    assert "already" in save(client, edited(named, tube__1__constant="0.2"))["question"]
    assert "0.2" not in (folder / "Bath 2.toml").read_text("utf-8")


def test_a_samples_values_take_effect_and_stay_out_of_the_rig(client, folder):
    """Huggins's times for [η] = 80 mL/g, with K = 0.0113 mL/g and a = 0.73."""
    rows = [
        {"sample": "PS-7", "temperature": "25", "concentration": f"{c}"}
        | {"time_1": f"{200 * (1 + 0.8 * c + 0.36 * (0.8 * c) ** 2):.4f}"}
        for c in (0, 0.3, 0.5, 0.7, 0.9)
    ]
    values = {"mark_houwink.K": "0.0113 mL/g", "mark_houwink.a": "0.73"}
    values["temperature_coefficient"] = "2 %/K"
    work = NEW | {"rows": rows, "units": {"concentration": "g/dL"}}
    work = edited(work, **{f"samples.PS-7.{key}": text for key, text in values.items()})
    saved = save(client, work, "bath")["work"]

    for each in (work, saved):
        derived = download(client, each, ".json").json()["derived"]
        (mass,) = (each for each in derived if "molar_mass" in each["name"])
        assert mass["value"] == near((80 / 0.0113) ** (1 / 0.73) / 1000, 1e-2)

    assert "PS-7" not in (folder / "bath.toml").read_text("utf-8")


def test_two_drafts_that_change_one_rig_lose_nothing(client, folder):
    add_rigs(folder, "narrow")
    work = NEW | {"rig": "narrow.toml", "edits": {}}
    work["rig_before"] = client.post("forms", json={"work": work}).json()["rig"]

    save(client, edited(work, tube__1__constant="0.2"), "narrow")
    refused = save(client, edited(work, tube__1__constant="0.3"), "narrow")
    save(client, edited(work, name="Bath 2"), "narrow")

    assert "Constant of tube 1 (now 0.2" in refused["error"]
    assert "Bath 2" in (folder / "narrow.toml").read_text("utf-8")
    assert "60.0" in regions(client, "result", work)["outcome"]


def test_there_is_no_test_report_while_a_row_is_rejected(client):
    mistyped = NEW | {"rows": [ROW, ROW | {"sample": "thick", "time_1": "9o0"}]}

    assert "row is rejected" in download(client, mistyped, "test-report").json()["error"]
    assert b"End of the test report" in download(client, NEW, "test-report").content


@pytest.mark.parametrize("name", ["run.csv", "narrow.toml"])
def test_a_result_is_withdrawn_when_one_of_its_files_changes(client, folder, name):
    add_rigs(folder, "narrow")
    (folder / "run.csv").write_text(SHEET.format(300), "utf-8")
    answer = client.post("result", json=opened(client, "run.csv")).json()
    asked = {"result": answer["result"], "names": [".json"]}
    assert client.post("download", json=asked).status_code == 200

    with (folder / name).open("a") as file:
        file.write("\n")
    assert "out of date" in client.post("download", json=asked).json()["error"]


@pytest.mark.slow
def test_a_mended_file_is_read_again_and_a_namesake_starts_clean(new_tab, folder, tmp_path):
    add_rigs(folder, "narrow")
    user, sheet = User(new_tab()), tmp_path / "run.csv"
    sheet.write_text("sample,time [s]\noil,300\n", "utf-8")
    user.drop(sheet)
    user.control("#constants input").fill("40")
    user.sees("#outcome", "30.0")

    sheet.write_text("sample,time [s]\noil,400.0\n", "utf-8")
    user.sees("#outcome", "has changed since it was opened")
    with user.page.expect_file_chooser() as chooser:
        user.push("Read the file again")
    chooser.value.set_files(sheet)
    user.sees("#outcome", "40.00")

    shutil.copy(sheet, folder)
    user.drop(sheet)
    expect(user.page.locator("#copy")).to_have_count(0)
    expect(user.page.locator("#constants input")).to_have_value("")
    (folder / "run.csv").write_text(SHEET.format(500), "utf-8")
    user.page.evaluate("dispatchEvent(new Event('focus'))")
    user.sees("#outcome", "50.00")
    (folder / "run.csv").write_text(SHEET.format(600.0), "utf-8")
    user.sees("#outcome", "60.00")


@pytest.mark.slow
def test_another_worksheet_is_a_draft_of_its_own(new_tab, folder, tmp_path):
    add_rigs(folder, "narrow")
    book = openpyxl.Workbook()
    for sheet, time in ((book.active, 300), (book.create_sheet("Tuesday"), 400)):
        sheet.append(["sample", "time [s]"])
        sheet.append(["oil", time])
    book.save(tmp_path / "week.xlsx")

    user = User(new_tab())
    user.drop(tmp_path / "week.xlsx")
    user.control("#constants input").fill("40")
    user.control("#worksheet").select_option("Tuesday")
    user.push("Yes, the same one")
    user.sees("#needs", "emperature")
    expect(user.page.locator("#constants input")).to_have_value("")

    user.page.go_back()
    expect(user.page.locator("#constants input")).to_have_value("40")
    user.sees("#outcome", "30.0")


@pytest.mark.slow
def test_the_next_sample_has_nothing_of_the_last(new_tab, folder):
    add_rigs(folder, "narrow", "wide")
    user = User(new_tab())
    user.choose("On the viscometer", "wide.toml")
    user.fill("The next sample", "Secret-9")
    user.page.keyboard.press("Enter")
    user.type_row(1, temperature="40", time_1="300")
    user.unfold("More")
    user.unfold("Secret-9")
    user.fill("Temperature coefficient of Secret-9", "4 %/K")
    assert b"temperature_coefficient" in user.download()

    user.push("Next sample")
    expect(user.page.locator("#cell-1-time_1")).to_have_value("")
    user.type_row(1, **ROW)
    user.sees("#outcome", "150.0")
    assert b"Secret-9" not in user.download()

    user.go("Today")
    expect(user.page.get_by_label("On the viscometer")).to_have_value("wide.toml")


@pytest.mark.slow
def test_a_sample_is_saved_as_a_product_when_the_user_asks(new_tab, folder):
    add_rigs(folder, "narrow")
    user = User(new_tab())
    user.drop("run.csv", SHEET.format(300))
    user.unfold("More")
    user.unfold("Sample oil")
    user.fill("Temperature coefficient of oil", "4 %/K")
    user.push("Save as a product")
    user.control('[data-key="entry.temperature"] [name=value]').fill("40 C")
    user.push("Save")
    user.sees("#lab", "4 %/K")

    (product,) = tomllib.loads((folder / "narrow.toml").read_text("utf-8"))["product"]
    assert product == {"name": "oil", "temperature": "40 C", "temperature_coefficient": "4 %/K"}


FIELDS = {name: f"#cell-1-{name}" for name in ("sample", "temperature", "time_1")}
FIELDS["constant"] = '[data-key="tube.1.constant"] [name=value]'
TRAVEL = """(way) => new Promise((done) => {
  if (!navigation[way < 0 ? "canGoBack" : "canGoForward"]) return done(false);
  addEventListener("popstate", () => done(true), { once: true });
  history.go(way);
})"""


class Walk:
    """Takes steps in two tabs. It notes what each draft must hold, and what each tab must show."""

    def __init__(self, seed, tabs, serving):
        self.random, self.tabs, self.serving = random.Random(seed), tabs, serving
        self.numbers, self.drafts, self.shown = count(301), {}, {}

    @property
    def page(self):
        return self.tabs[0].page

    @property
    def draft(self):
        return self.page.evaluate("location.hash").partition("#/draft/")[2]

    def arrive(self):
        self.shown[self.page] = dict(self.drafts[self.draft]) if self.draft else None

    def saved(self):
        expect(self.page.locator("body")).to_have_attribute("data-saved", "true")

    def home(self):
        self.tabs[0].go("Today")
        self.arrive()

    def begin(self):
        rig = self.random.choice(list(CONSTANTS))
        typed = ROW | {"sample": f"oil {next(self.numbers)}"}

        self.home()
        self.tabs[0].choose("On the viscometer", f"{rig}.toml")
        self.tabs[0].fill("The next sample", typed["sample"])
        self.page.keyboard.press("Enter")
        expect(self.page.locator(FIELDS["temperature"])).to_be_focused()
        self.tabs[0].type_row(1, temperature=typed["temperature"], time_1=typed["time_1"])

        self.drafts[self.draft] = typed | {"rig": rig, "constant": f"{CONSTANTS[rig]} mm^2/s^2"}
        self.arrive()

    def reopen(self, name=None):
        self.home()
        name = name or self.random.choice(list(self.drafts))
        self.page.locator(f"#draft-{name} a").click()
        self.arrive()

    def delete_and_restore(self):
        self.home()
        row = self.page.locator(f"#draft-{self.random.choice(list(self.drafts))}")
        for verb in ("Delete", "Restore"):
            row.get_by_role("button", name=verb).click()

    def type(self, is_stopped=False):
        if not self.draft:
            self.reopen()

        name, number = self.random.choice(list(FIELDS)), next(self.numbers)
        texts = {"sample": f"oil {number}", "temperature": f"40.{number}", "time_1": f"{number}"}
        text = texts.get(name, f"0.{number} mm^2/s^2")
        before, shown = self.draft, self.shown[self.page]
        is_behind = shown != self.drafts[before]

        field = self.page.locator(FIELDS[name])
        field.evaluate("each => { while (each = each.parentElement) each.open = true }")
        if is_stopped:
            self.serving.stop()
        field.fill(text)
        if is_stopped:
            self.tabs[0].sees("#unsaved", "only in this tab")
            self.serving.start()

        self.saved()
        if is_behind:
            self.tabs[0].sees("#conflict", "another tab")
        assert (self.draft != before) == is_behind

        self.drafts[self.draft] = shown | {name: text}
        self.arrive()

    def restart(self):
        self.type(is_stopped=True)

    def type_in_both_tabs(self):
        self.type()
        name = self.draft
        self.switch()
        self.reopen(name)
        self.type()
        self.switch()
        self.type()

    def reload(self):
        self.page.reload()
        self.arrive()

    def back(self, way=-1):
        if self.page.evaluate(TRAVEL, way):
            self.arrive()

    def back_and_forward(self):
        self.back()
        self.back(1)

    def switch(self):
        self.tabs.reverse()
        self.page.bring_to_front()

    def check(self, cli, place):
        self.saved()
        if not (shown := self.shown.get(self.page)):
            expect(self.page.locator("#drafts a:visible")).to_have_count(len(self.drafts))
            return

        for name, field in FIELDS.items():
            expect(self.page.locator(field)).to_have_value(shown[name])
        expect(self.page.locator("#result-title")).to_have_text(f"Result on {shown['rig']}")

        row = ",".join(shown[name] for name in ("sample", "temperature", "time_1"))
        (place / "run.csv").write_text(f"sample,temperature [C],time [s]\n{row}\n", "utf-8")
        rig = RIG.format(shown["rig"], shown["constant"].split()[0])
        (place / "rig.toml").write_text(rig, "utf-8")
        ran = cli("reduce", place / "run.csv", "--rig", place / "rig.toml", "--format", "json")

        stored = self.download()
        assert kinematic_of(stored) == kinematic_of(ran.out)
        assert {
            each["sample"] for each in self.drafts.values() if each["sample"].encode() in stored
        } == {shown["sample"]}

    def download(self):
        """A tab may still hold a result of the server before. It then says so, and gets another."""
        with self.page.expect_download() as download:
            for _ in range(2):
                with self.page.expect_response("**/download") as answer:
                    self.tabs[0].push("Its data (JSON)")
                if answer.value.ok:
                    break
                self.tabs[0].sees("#complaint", "out of date")

        return download.value.path().read_bytes()


@pytest.mark.slow
@pytest.mark.exhaustive
def test_a_random_walk_loses_nothing_and_agrees_with_the_command(new_tab, serving, folder, cli):
    add_rigs(folder, *CONSTANTS)
    walk = Walk(1969, [User(new_tab()), User(new_tab())], serving)
    steps = [walk.begin, walk.type, walk.reopen, walk.reload, walk.back, walk.back_and_forward]
    steps += [walk.restart, walk.switch, walk.type_in_both_tabs, walk.delete_and_restore]

    for step in [walk.begin, *walk.random.sample(steps * 2, 2 * len(steps))]:
        print(step.__name__)
        step()
        if step == walk.switch and not walk.draft:
            walk.reload()
        walk.check(cli, folder.parent)

    for name in walk.drafts:
        walk.reopen(name)
        walk.check(cli, folder.parent)
