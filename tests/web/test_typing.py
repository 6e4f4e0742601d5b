"""The typed table, the wording and the look of failure, fits and charts, and what fits on show."""

import html
import json
import re
import shlex
import shutil
import tomllib

import httpx
import pytest
from playwright.sync_api import expect

import viscometer as vm
from tests.support import CASES, near
from viscometer.api.drafts import examples_folder, method_titles
from viscometer.api.page_parts import without_syntax

RIG = """format = 1
method = "glass-capillary"
[laboratory]
decision_rule = "simple"
[[tube]]
serial = "A"
constant = { value = "0.1 mm^2/s^2", u = "0.1 %" }
"""
PRODUCT = '[[product]]\nname = "VG 32"\ntemperature = "40 C"\nupper_limit = "35.2 cSt"\n'
THERMOMETER = (
    '[[instruments.temperature]]\nserial = "{}"\nzero = {{ value = "0 K", u = "0.01 K" }}\n'
)
TYPED = {"sheet": "readings.csv", "kind": "typed", "method": "glass-capillary", "rig": "rig.toml"}
OIL = {"sample": "oil", "temperature": "40", "time_1": "300", "time_2": "300"}
SYNTAX = re.compile(r"(?<!\w)--[a-z]|# ?\w+:|TOML|\[\[|under \[|\w = [\"{]|= (true|false)|\0|\\x00")

PASTE = """(cell, text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  cell.focus();
  const how = { clipboardData, bubbles: true, cancelable: true };
  cell.dispatchEvent(new ClipboardEvent("paste", how));
}"""

# The grid shows a user's own sheet, which may have any width.
CUT_OFF = """() => [...document.querySelectorAll("html, body *")]
  .filter((each) => each.checkVisibility() && !each.closest(".grid, input, select, textarea, svg"))
  .filter((each) => each.matches("html") || getComputedStyle(each).overflowX !== "visible")
  .filter((each) => each.clientWidth > 1 && each.scrollWidth > each.clientWidth + 1)
  .map((each) => `${each.tagName} ${each.id} ${each.className}: ${each.innerText.slice(0, 60)}`)"""

expect.set_options(timeout=20_000)


@pytest.fixture
def ask(address, folder):
    (folder / "rig.toml").write_text(RIG)

    with httpx.Client(base_url=address, trust_env=False, verify=False, timeout=60) as client:
        yield lambda route, work, **more: client.post(route, json={"work": work, **more})


def words(markup):
    return html.unescape(re.sub(r"<[^>]*>", " ", markup))


def reduced(ask, *rows):
    work = TYPED | {"rows": rows}
    answer = ask("result", work).json()
    stored = ask("download", work, result=answer["result"], names=[".json"]).json()

    return answer["regions"], stored["points"]


def test_the_sample_and_its_temperature_hold_below_but_no_timing_does(ask):
    rows = [OIL, {}, {"time_1": "310,5"}, {"temperature": "100"}]

    regions, points = reduced(ask, *rows)
    table = ask("forms", TYPED | {"rows": rows}).json()["regions"]["readings"]

    assert [each["kinematic_viscosity"]["value"] for each in points] == near(
        [30e-6, 31.05e-6], 1e-6
    )
    assert "1 of 3 rows rejected" in regions["outcome"]
    assert re.search(r'id="cell-3-temperature"[^>]*placeholder="↓ 40"', table)
    assert re.search(r'id="cell-5-temperature"[^>]*placeholder="↓ 100"', table)
    assert not re.search(r'id="cell-\d-time_\d"[^>]*placeholder', table)


def test_products_and_instruments_are_offered_and_a_product_stays_with_its_sample(ask, folder):
    assert "cell-1-product" not in ask("forms", TYPED).json()["regions"]["readings"]

    (folder / "rig.toml").write_text(RIG + PRODUCT + "".join(map(THERMOMETER.format, ("T1", "T2"))))
    first = OIL | {"product": "VG 32", "temperature_serial": "T2"}

    table = ask("forms", TYPED).json()["regions"]["readings"]
    regions, points = reduced(ask, first, {"sample": "other", "time_1": "400", "time_2": "400"})

    assert all(f'<option value="{name}">' in table for name in ("VG 32", "T1", "T2"))
    assert len(points) == 2
    assert re.findall('class="(passed|failed)"', regions["outcome"]) == ["passed"]


@pytest.mark.parametrize(
    ("cells", "mark"),
    [
        ({"upper_limit": "35 cSt"}, 'class="passed">Pass'),
        ({"upper_limit": "25 cSt"}, 'class="failed">Fail'),
        ({"upper_limit": "35 cSt", "product": "unknown"}, 'class="undecided">No verdict'),
        ({"certified": "25.00 ± 0.05 cSt"}, 'class="error">A check'),
    ],
)
def test_each_outcome_has_its_mark(ask, folder, cells, mark):
    (folder / "rig.toml").write_text(RIG + PRODUCT)

    assert mark in reduced(ask, OIL | cells)[0]["outcome"]


def test_unassessed_effects_have_their_buttons_and_no_rest_of_their_list(ask):
    attention = reduced(ask, OIL)[0]["attention"]

    assert "does not allow for" in attention and "It does not matter" in attention
    assert "Up to" not in attention and "own figures:" not in attention


def test_a_way_that_needs_no_syntax_is_kept():
    text = "It is unclear. Write it out, or put '# decimal: comma' above it. Give --rig."

    assert without_syntax(text) == "It is unclear. Write it out."


@pytest.mark.slow
@pytest.mark.parametrize(
    "group",
    ["idle", *(pytest.param(n, marks=pytest.mark.exhaustive) for n in ("in-doubt", "as-saved"))],
)
def test_no_message_speaks_of_flags_or_the_syntax_of_files(ask, folder, group):
    shutil.copytree(CASES / group, folder, dirs_exist_ok=True)
    cases = tomllib.loads((folder / "cases.toml").read_text("utf-8")).values()
    commands = [shlex.split(case["command"]) for case in cases if "command" in case]
    named = {tuple(word for word in each if (folder / word[:99]).is_file()) for each in commands}
    said = {}

    for names in sorted(filter(None, named)):
        answer = ask("open", {}, names=names).json()
        if work := answer.get("work"):
            answer = ask("result", work).json()
            answer |= {"regions": answer["regions"] | ask("forms", work).json()["regions"]}

        # The command is there on purpose, and the readings show the user's own file.
        shown = answer.get("regions", {}) | {"command": "", "readings": ""}
        said[names] = words(" ".join(shown.values())) + answer.get("error", "")

    assert len(said) > 10
    found = ((names, text, SYNTAX.search(text)) for names, text in said.items())
    assert {n: text[max(0, m.start() - 99) : m.end() + 60] for n, text, m in found if m} == {}


def test_a_refusal_names_no_flag(ask, folder):
    vm.issue(examples_folder() / "runs/log.csv", by="me", register=folder / "register")

    refusal = ask("task_file", {"task": "fit"}).json()["error"]

    assert "samples" in refusal and not SYNTAX.search(refusal)


@pytest.mark.slow
def test_fits_and_charts_take_the_register_and_can_be_downloaded(ask, folder):
    register = folder / "register"
    vm.issue(examples_folder() / "runs/log.csv", by="me", register=register)
    charts = vm.chart(register).charts
    vm.reduce(examples_folder() / "runs/water.csv").save(folder / "water.json")
    fit = {"task": "fit", "fields": {"ticked": {"water.json": "yes"}, "choice": {"model": "vogel"}}}
    chart = {"task": "chart", "fields": {"ticked": {"water.json": ""}}}

    assert "Liquid: Vogel's equation" in words(ask("task", fit).json()["html"])
    assert ask("task_file", chart, suffix=".json").json()["charts"] == json.loads(
        json.dumps(charts)
    )

    for work in (fit, chart):
        assert "The register of" in ask("task", work).json()["html"]
        assert ask("task_file", work, suffix=".png").content.startswith(b"\x89PNG")
        assert ask("task_file", work, suffix=".csv").text.count("\n") > 1


def test_a_result_that_does_not_verify_is_marked(ask, folder):
    stored = json.loads(vm.reduce(examples_folder() / "runs/water.csv").to_bytes(".json"))
    stored["points"][0]["kinematic_viscosity"]["value"] *= 2
    (folder / "a.json").write_text(json.dumps(stored))

    shown = ask("task", {"task": "stored", "fields": {"choice": {"result": "a.json"}}}).json()

    assert 'class="failed">a.json is NOT verified' in shown["html"]


@pytest.mark.slow
def test_cells_are_pasted_and_enter_moves_on(new_tab, folder):
    (folder / "rig.toml").write_text(RIG)
    page = new_tab()
    page.locator("#measure").click()

    header = "Time 1 [s]\tSample\tTemperature (°F)\tColour\r\n"
    page.locator("#cell-1-sample").evaluate(PASTE, f"{header}300,5\toil\t104\tred\r\n")
    expect(page.locator("#outcome")).to_contain_text(re.compile(r"30\.05.* at 104 °F"))
    expect(page.locator("#complaint")).to_contain_text("column 4")

    page.locator("#cell-2-time_1").evaluate(PASTE, "301\t302\n303\t304\n")
    expect(page.locator("#cell-3-time_2")).to_have_value("304")
    for cell in ("2-time_2", "3-sample"):
        page.keyboard.press("Enter")
        expect(page.locator(f"#cell-{cell}")).to_be_focused()

    page.locator("#home").click()
    page.locator("[data-task=calibrate]").click()
    cells = page.locator("#task .typed input")
    cells.first.evaluate(PASTE, "water\t20\t100,1\t100,2\nwater\t25\t89,1\t89,2")
    expect(page.get_by_label(": time 2, row 2")).to_have_value("89,2")
    page.keyboard.press("Enter")
    expect(cells.nth(1)).to_be_focused()


@pytest.mark.slow
def test_nothing_is_cut_off_at_1024_px(new_tab, folder):
    vm.issue(examples_folder() / "runs/log.csv", by="me", register=folder / "register")
    page, cut = new_tab(), {}
    page.set_viewport_size({"width": 1024, "height": 768})

    def look(name, ready):
        expect(page.locator(ready).first).to_be_visible()
        expect(page.locator("[aria-busy=true]:visible")).to_have_count(0)
        page.evaluate("document.querySelectorAll('details').forEach((each) => each.open = true)")
        cut[name] = page.evaluate(CUT_OFF)

    def start(button):
        page.locator("#home").click()
        page.locator(button).first.click()

    for link in page.locator("header nav a").all():
        with page.expect_response("**/screen"):
            page.goto(page.url.partition("#")[0] + link.get_attribute("href") + "?")
        look(link.inner_text(), "#lab h1")

    for task in ("calibrate", "stored", "chart", "fit", "specimen"):
        with page.expect_response("**/task"):
            start(f"[data-task={task}]")
        look(task, "#task h1")

    for example in ("oils", "nitrogen"):
        start("#reduce")
        page.locator(f"[data-open$='/{example}.csv']").click()
        look(example, "#outcome :is(table, .answer)")

    start("#measure")
    for method in method_titles():
        value = page.locator(f"#rig option[data-method='{method}']").last.get_attribute("value")
        with page.expect_response("**/forms"):
            page.locator("#rig").select_option(value)
        look(method, "#typed")

    assert {name: found for name, found in cut.items() if found} == {}


def test_a_log_names_its_tubes_and_gives_no_report_of_several_customers(ask, folder):
    for name in ("log.csv", "rig.toml"):
        shutil.copy(CASES / "lab" / name, folder)

    work = {"sheet": "log.csv", "method": "glass-capillary", "rig": "rig.toml"}
    ticket = ask("result", work).json()["result"]
    refused = ask("download", work, result=ticket, names=["test-report"])

    assert "a report for each job" in refused.json()["error"]
    assert "tube A, from 2026-03-04" in ask("forms", work).json()["regions"]["needed"]
