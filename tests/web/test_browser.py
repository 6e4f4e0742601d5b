"""The page in a real browser, used by keyboard alone, as a technician would use it."""

import json
import re
import shlex
import shutil
from functools import partialmethod

import pytest
from playwright.sync_api import expect

import viscometer as vm
from tests.support import CASES, ROOT, near

AS_SAVED = CASES / "as-saved"
AIR = "# gas: air\n# barometer: 1 bar\n# temperature: 22 C\n"
SCATTER = {"dp": "1 %", "barometer": "1", "volume": "1", "time": "0.2", "temperature": "0.5"}

UNKNOWN = 2e-3**2 + 5e-3**2 / 3  # the variance of a new glass rig's gravity and surface tension

# Counts the controls outside the table of readings that can be seen above this height. The links
# to the laboratory's screens count as one.
# The form for issuing arrives later than the result, and has its own limits in test_issuing.py.
COUNT_CONTROLS = """(height) => [...document.querySelectorAll("button, input, select, summary, a")]
  .filter((each) => each.checkVisibility() && !each.closest("#typed, #grid, #issuing, nav a + a"))
  .filter((each) => each.getBoundingClientRect().top < height).length"""

expect.set_options(timeout=20_000)


class User:
    """Counts each field that is filled, each choice and each button as one action."""

    def __init__(self, page):
        self.page, self.actions = page, 0

    def control(self, control):
        control = self.page.locator(control) if isinstance(control, str) else control
        expect(control).to_be_visible()
        expect(control).to_be_enabled()
        assert control.evaluate("each => each.tabIndex") >= 0
        self.actions += 1

        return control

    def drop(self, path, text=None):
        files = path if text is None else {"name": path, "mimeType": "", "buffer": text.encode()}
        self.actions += 1
        with self.page.expect_response("**/open"):
            self.page.locator("#file").set_input_files(files)

    def push(self, name):
        self.control(self.page.get_by_role("button", name=name)).press("Enter")

    def go(self, name):
        self.control(self.page.get_by_role("link", name=name, exact=True).first).press("Enter")

    def name_rig(self, name):
        self.control("#new-name").fill(name)
        self.page.keyboard.press("Enter")

    def unfold(self, words):
        self.control(self.page.locator("summary", has_text=words).first).press("Enter")

    def fill(self, label, text):
        self.control(self.page.get_by_label(label, exact=True)).fill(text)

    def choose(self, label, value):
        self.control(self.page.get_by_role("combobox", name=label, exact=True)).select_option(value)

    def type_row(self, number, **cells):
        for column, text in cells.items():
            self.control(f"#cell-{number}-{column}").fill(text)

    def state(self, label, value, expanded):
        self.fill(label, value)
        self.fill(f"Uncertainty U: {label}", expanded)

    def describe_tube(self, bore, scatter=SCATTER):
        self.state("Length of tube 1", "0.5", "2 mm")
        self.state("Bore of tube 1", bore, "1 %")
        self.choose("Where is the pressure taken?", "Through holes in the tube's wall")

        for reading, text in scatter.items():
            self.control(f'[id="rig-readings.{reading}-u"]').fill(text)

    def download(self, name="Its data (JSON)"):
        with self.page.expect_download() as download:
            self.push(name)

        return download.value.path().read_bytes()

    def viscosities(self, name="viscosity"):
        return values_of(self.download(), name)

    def sees(self, region, text):
        expect(self.page.locator(region)).to_contain_text(text)

    def tab_to(self, name, most):
        target = self.page.get_by_role("button", name=name)
        expect(target).to_be_enabled()
        self.settled()

        for _ in range(most):
            self.page.keyboard.press("Tab")
            if target.evaluate("each => each === document.activeElement"):
                return

        pytest.fail(f"'{name}' is more than {most} Tabs away")

    def grave_faults(self):
        from axe_playwright_python.sync_playwright import Axe

        found = Axe().run(self.page).response["violations"]
        grave = (each for each in found if each["impact"] in ("serious", "critical"))

        return [(each["id"], each["nodes"][0]["html"]) for each in grave]

    def settled(self):
        expect(self.page.locator("[aria-busy=true]:visible")).to_have_count(0)


def values_of(stored, name="viscosity"):
    return [point[name]["value"] for point in json.loads(stored)["points"]]


def kinematic_of(stored):
    return [point["kinematic_viscosity"] for point in json.loads(stored)["points"]]


@pytest.fixture
def user(new_tab):
    return User(new_tab())


@pytest.fixture
def as_the_command(folder, cli, monkeypatch):
    """Gives the page's JSON result once it has verified, and matched that of its command."""

    def check(user):
        stored = user.download()
        monkeypatch.chdir(folder)
        command = user.page.locator("#command pre").text_content()
        ran = cli(*shlex.split(command)[1:], "--format", "json")

        expected, found = ran.json, json.loads(stored)
        for each in (expected, found):
            del each["provenance"]["created"]
        assert found == expected
        assert vm.verify(stored)

        return stored

    return check


def save_rig(user, name="A-17"):
    user.push("Save the viscometer")
    user.name_rig(name)
    user.sees("#saved", f'saved as "{name}"')


def measure_an_oil(user):
    user.push("Measure a sample")
    user.type_row(1, sample="oil A", temperature="40", time_1="300.0", time_2="300.2")
    user.state("Constant of tube 1", "0.1", "0.3")


def test_two_oils_from_a_notebook(user, folder, as_the_command):
    """ν = C t, and the certificate's U = 0.3 % with k = 2 is u = 0.15 %."""
    measure_an_oil(user)
    user.sees("#outcome", "mm²/s at 40 °C")
    assert b"oil A" in user.download("Download the test report")
    first = User(user.page).download()
    user.push("next sample")
    user.name_rig("A-17")
    assert user.actions <= 10
    user.sees("#saved", 'saved as "A-17"')

    readings = b"sample,temperature [C],time_1 [s],time_2 [s]\noil A,40,300.0,300.2\n"
    by_command = vm.reduce(readings, folder / "A-17.toml").to_bytes(".json")
    assert vm.verify(first)
    assert values_of(first, "kinematic_viscosity") == near([30.01e-6], 1e-12)
    assert kinematic_of(first) == kinematic_of(by_command)

    user.actions = 0
    expect(user.page.locator("#cell-1-temperature")).to_have_value("")
    user.type_row(1, sample="oil B", temperature="100", time_1="4:10", time_2="4:10")
    report = user.download("Download the test report")
    assert user.actions <= 5
    assert b"oil B" in report
    assert b"oil A" not in report

    user.unfold("More")
    (folder / "readings.csv").write_bytes(user.download("The typed readings"))
    (point,) = json.loads(as_the_command(user))["points"]
    assert point["kinematic_viscosity"]["value"] == near(25e-6, 1e-12)
    assert point["kinematic_viscosity"]["u"] == near(25e-6 * (0.0015**2 + UNKNOWN) ** 0.5, 1e-9)


@pytest.mark.slow
def test_the_next_oil_in_a_new_tab_by_keys_alone(user, new_tab):
    measure_an_oil(user)
    save_rig(user)

    user = User(new_tab())
    user.fill("The next sample", "oil B")
    keys = user.page.keyboard
    keys.press("Enter")
    expect(user.page.locator("#cell-1-temperature")).to_be_focused()
    keys.type("40")
    for time in ("250,0", "4:10"):
        keys.press("Tab")
        keys.type(time)

    user.sees("#outcome", "25.00 ± 0.19 mm²/s at 40 °C")  # U = 1.96 · 0.15 %
    user.tab_to("Issue the report", most=20)
    user.tab_to("Download the test report", most=10)
    with user.page.expect_download() as download:
        keys.press("Enter")
    assert b"oil B" in download.value.path().read_bytes()


@pytest.mark.slow
@pytest.mark.exhaustive
def test_tables_side_by_side(user, folder, as_the_command):
    """The sheet's readings were made with a viscosity of 18.3 µPa s."""
    sheet = AS_SAVED / "tables-side-by-side.csv"
    user.drop(sheet)
    user.choose("Which table?", "bore 4 mm (A5:C10)")
    user.describe_tube("4")
    assert b"End of the test report" in user.download("Download the test report")
    assert user.actions <= 15
    assert user.page.evaluate(COUNT_CONTROLS, 10**6) <= 15

    user.unfold("Show or change the values")
    expect(user.page.get_by_label("Length of tube 1", exact=True)).to_be_focused()
    save_rig(user)
    shutil.copy(sheet, folder)
    assert values_of(as_the_command(user)) == near([18.3e-6] * 5, 3e-3)

    user.choose("Which table?", "bore 5 mm (E5:G10)")
    user.sees("#outcome", "with the same viscometer?")
    expect(user.page.get_by_role("button", name="test report")).to_be_disabled()
    user.push("No, another one")
    expect(user.page.get_by_label("Bore of tube 1", exact=True)).to_have_value("")
    user.describe_tube("5", {})
    assert user.viscosities() == near([18.3e-6] * 5, 3e-3)


@pytest.mark.slow
def test_constants_not_in_file(user, folder, as_the_command):
    sheet = AS_SAVED / "constants-not-in-file.csv"
    user.drop(sheet)
    user.choose("Viscometer", "single-capillary")
    user.choose("Column A: drop", "dp")
    user.choose("Unit of column A", "Pa")
    user.choose("Column B: seconds", "time")
    user.choose("Unit of column B", "s")

    run = {"Gas": "air", "Barometric pressure": "1000", "Volume that was timed": "1 L"}
    run["Temperature of the gas"] = "22"
    of_tube = ["Length of tube 1", "Bore of tube 1", "Where is the pressure taken?"]
    expect(user.page.locator("#needs li")).to_have_count(7)
    assert {*user.page.locator("#needs li").all_inner_texts()} == {*run, *of_tube}

    for label, text in run.items():
        user.control(user.page.locator("#constants").get_by_label(label, exact=True)).fill(text)
    user.describe_tube("4")
    assert b"End of the test report" in user.download("Download the test report")
    assert user.actions <= 22

    user.unfold("More")
    user.unfold("Details for the test report")
    user.fill("Customer", "Acme")
    user.fill("Condition on arrival", "dented can")
    assert b"dented can" in user.download("Download the test report")
    save_rig(user)
    shutil.copy(sheet, folder)
    assert values_of(as_the_command(user)) == near([18.3e-6] * 5, 3e-3)

    # The rig knows the headers, but nothing of that run.
    assert "defaults" not in (folder / "A-17.toml").read_text("utf-8")
    user.drop("next.csv", "drop,seconds\n30,48.54\n")
    expect(user.page.locator("#needs li")).to_have_count(len(run))
    expect(user.page.get_by_label("Customer", exact=True)).to_have_value("")


@pytest.mark.slow
def test_a_result_without_uncertainties_says_so(user):
    user.drop("run.csv", AIR + "dp [Pa],volume [L],time [s]\n20,1,72.81\n")
    user.fill("Length of tube 1", "50 cm")
    user.fill("Bore of tube 1", "4 furlongs")
    user.choose("Where is the pressure taken?", "Through holes in the tube's wall")
    expect(user.page.locator("[data-problem]")).to_contain_text("Bore of tube 1")

    user.fill("Bore of tube 1", "4")
    user.sees("#outcome", "No uncertainty has been stated")
    assert "true value" not in user.page.locator(".results").text_content()


@pytest.mark.slow
def test_a_point_is_excluded_and_an_effect_is_settled(user, folder):
    shutil.copy(AS_SAVED / "tube.toml", folder)
    user.drop("run.csv", AIR + "dp [Pa],volume [L],time [s]\n20,1,72.8\n40,1,36.4\n60,1,24.9\n")
    user.sees("#outcome", "mean of 3 points")
    assert user.page.evaluate(COUNT_CONTROLS, 10**6) <= 15

    user.unfold("The points and their budgets")
    user.sees("#budgets", "Bore of tube 1")
    user.choose("Point", "3")
    user.push("Exclude it…")
    user.page.get_by_role("textbox", name="Why is point 3 excluded?").fill("a leak")
    user.page.keyboard.press("Enter")
    user.sees("#outcome", "Excluded point 3: a leak")
    assert [p["excluded"] for p in json.loads(user.download())["points"]] == [None, None, "a leak"]

    user.go("Today")
    user.push("Measure a sample")
    user.choose("Viscometer", "glass-capillary")
    user.type_row(1, sample="oil", temperature="40", time_1="300", time_2="300")
    user.state("Constant of tube 1", "0.1", "0.06")
    user.settled()
    user.unfold("Settle this")
    offer = user.page.locator(".offer[data-change*=tilt]").get_by_role("textbox")
    offer.fill("0.3 %")
    offer.press("Enter")

    (point,) = json.loads(user.download())["points"]
    variance = 3e-4**2 + 3e-3**2 / 3 + UNKNOWN
    assert point["kinematic_viscosity"]["u"] == near(30e-6 * variance**0.5, 1e-9)
    assert " = " not in user.page.locator("#attention").inner_text()


@pytest.mark.slow
def test_a_limit_gets_its_verdict(user):
    measure_an_oil(user)
    user.choose("A further column", "Upper limit")
    user.fill("Constant of tube 1", "0.2")  # The page is redrawn, and the choice must outlast that.
    user.sees("#outcome", "60.02")
    user.push("Add it")
    user.fill("Upper limit, row 1", "33")

    rule = user.page.locator(".offer[data-change*=rule]")
    rule.get_by_role("combobox").select_option("simple")
    rule.get_by_role("button").press("Enter")
    expect(user.page.locator("#outcome")).to_contain_text(re.compile(r"Verdict\s*Fail"))


@pytest.mark.slow
@pytest.mark.exhaustive
def test_the_intrinsic_viscosity_from_typed_flow_times(user):
    """The times follow Huggins's t = t₀ (1 + [η] c + k [η]² c²) with 0.8 dL/g and k = 0.36."""
    user.push("Measure a sample")
    user.choose("A further column", "concentration")
    user.push("Add it")
    user.choose("Unit: Concentration", "g/dL")

    for number, c in enumerate((0, 0.3, 0.5, 0.7, 0.9), start=1):
        time = f"{200 * (1 + 0.8 * c + 0.36 * (0.8 * c) ** 2):.2f}"
        user.type_row(number, sample="PS", temperature="25", time_1=time, concentration=str(c))
    user.control('[id="rig-readings.time-u"]').fill("0.1")
    user.settled()

    expect(user.page.locator("#outcome")).to_contain_text(re.compile(r"0\.(80|79)\d* ± .* dL/g"))
    assert vm.verify(user.download())


@pytest.mark.slow
def test_a_new_gas_rig_shows_few_controls_and_nothing_that_axe_finds_serious(user):
    assert user.grave_faults() == []

    user.drop("run.csv", AIR + "dp [Pa],volume [L],time [s]\n20,1,72.8\n40,1,36.4\n60,1,x\n")
    user.sees("#needs", "Bore of tube 1")
    assert user.page.evaluate(COUNT_CONTROLS, 768) <= 15

    user.describe_tube("4", {})
    user.unfold("More")
    user.settled()
    assert user.grave_faults() == []

    user.go("Today")
    user.push("Measure a sample")
    user.sees("#needs", "A row of readings")
    user.settled()
    assert user.grave_faults() == []


@pytest.mark.slow
def test_axe_finds_nothing_serious_in_the_other_tasks(user, folder):
    vm.reduce(ROOT / "runs/nitrogen.csv").save(folder / "monday.json")

    for task in ("Calibrate", "Open or check", "Chart the", "Fit results", "specimen"):
        user.push(task)
        expect(user.page.locator("#task h1")).to_be_focused()
        if task == "Open or check":
            user.choose("Stored result", "monday.json")
            user.sees("#task", "is verified")
        assert user.grave_faults() == [], task
        user.go("Today")


@pytest.mark.slow
def test_an_example_its_plot_its_budget_and_monte_carlo(new_tab, folder, monkeypatch):
    user = User(new_tab(plots=True))
    user.push("Reduce a sheet")
    user.push("Air in one tube")
    expect(user.page.locator("#plots img").first).to_be_visible()
    assert user.page.evaluate(COUNT_CONTROLS, 768) <= 15

    user.push("Apply it")
    assert "humidity = 1" in user.download().decode()
    user.push("Find from the run")
    assert json.loads(user.download())["provenance"]["options"]["solve"]

    user.unfold("The points and their budgets")
    user.push("Show its budget")
    user.sees("#point", "Bore of tube 1")

    # With its own number of draws, it would be over before it could be stopped.
    monkeypatch.setattr(vm.Result, "monte_carlo", partialmethod(vm.Result.monte_carlo, draws=10**7))
    user.unfold("More")
    assert user.download("Workbook").startswith(b"PK")
    user.push("Monte Carlo")
    user.sees("#progress-words", "Point 1 of")
    user.push("Stop")
    assert "monte_carlo" not in json.loads(user.download())["points"][0]
    assert [each.name for each in folder.iterdir()] == ["drafts"]

    user.go("Today")
    user.push("Reduce a sheet")
    user.push("A recorded swing")
    user.sees("#attention", "29.28")


@pytest.mark.slow
def test_a_rejection_leads_to_its_cell_and_a_bad_file_costs_nothing(user, folder):
    text = "<img src=x onerror=alert(1)>"
    rows = [f"{text}{n},20,1,{text if n == 110 else 72.81}" for n in range(120)]
    shutil.copy(AS_SAVED / "tube.toml", folder)

    user.drop(f"{text}.csv", AIR + "\n".join(["point,dp [Pa],volume [L],time [s]", *rows]))
    user.push("Show the cell")
    expect(user.page.locator("#grid td:focus")).to_have_text(text)

    user.unfold("More")
    user.unfold("Tube 1")
    user.fill("Bore of tube 1", "8")
    user.drop(AS_SAVED / "latex-table.tex")
    user.sees("#complaint", "this is a LaTeX document")
    user.page.reload()

    assert user.viscosities()[0] == near(16 * 18.3e-6, 3e-3)
    expect(user.page.locator("img[src=x]")).to_have_count(0)

    user.push("Save the viscometer")
    user.push("Keep the old file")
    user.sees("#saved", "Nothing was saved.")
    assert (folder / "tube.toml").read_bytes() == (AS_SAVED / "tube.toml").read_bytes()
