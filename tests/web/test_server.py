"""What the server refuses, and what it reads and writes."""

import shutil
import subprocess
import sys
from urllib.parse import urlsplit

import httpx
import pytest

from tests.support import CASES, ROOT
from viscometer.web.drafts import Drafts
from viscometer.web.files import Folder, Uploads
from viscometer.web.server import Site, routes_of

SHEET = (
    "# gas: air\n# barometer: 1 bar\n# temperature: 22 C\ndp [Pa],volume [L],time [s]\n20,1,72.8\n"
)
RIG = CASES / "as-saved/tube.toml"


@pytest.fixture
def client(address):
    with httpx.Client(base_url=address, trust_env=False, verify=False, timeout=30) as client:
        yield client


def opened(client, name, text=None):
    uploads = {} if text is None else {name: client.post("upload", content=text).json()["digest"]}

    return client.post("open", json={"work": {"uploads": uploads}, "names": [name]}).json()


def test_only_its_own_page_is_let_in(client, address):
    place = urlsplit(address)
    root = f"http://{place.netloc}"

    assert place.hostname == "127.0.0.1"
    assert client.get("", headers={"Origin": root}).status_code == 200
    assert "default-src 'none'" in client.get("").headers["Content-Security-Policy"]
    assert "unsafe" not in client.get("").headers["Content-Security-Policy"]

    for refused in (
        client.get(f"{root}/"),
        client.get(f"{root}/wrong/static/main.js"),
        client.post(f"{root}/é/upload", content="a"),
        client.get("", headers={"Host": f"other.invalid:{place.port}"}),
        client.post("upload", content="a", headers={"Origin": "http://other.invalid"}),
        client.post("upload", content="a", headers={"Origin": "null"}),
    ):
        assert refused.status_code == 403
        assert place.path.strip("/") not in refused.text


def test_every_route_is_guarded(client, address, folder):
    place = urlsplit(address)
    routes = routes_of(Site(own := Folder(folder), Drafts(own), Uploads(own)))

    for route in routes:
        verb = "POST" if "POST" in getattr(route, "methods", ()) else "GET"
        path = route.path.lstrip("/")

        for refused in (
            client.request(verb, f"http://{place.netloc}/wrong/{path}"),
            client.request(verb, path, headers={"Host": f"other.invalid:{place.port}"}),
            client.request(verb, path, headers={"Origin": "http://other.invalid"}),
        ):
            assert refused.status_code == 403, path

        if verb == "POST" and path != "upload":
            assert client.post(path, content="[").status_code == 400, path
            assert client.post(path, json={}).status_code < 500, path

    assert list(folder.iterdir()) == []


@pytest.mark.parametrize(
    "way", ["../tube.toml", "{outside}/tube.toml", "link.toml", "up/tube.toml"]
)
def test_nothing_outside_the_folder_is_read_or_written(client, folder, way):
    shutil.copy(RIG, folder.parent)
    try:
        (folder / "link.toml").symlink_to(folder.parent / "tube.toml")
        (folder / "up").symlink_to(folder.parent)
    except OSError:
        pytest.skip("links cannot be made here")

    name = way.format(outside=folder.parent)
    work = opened(client, "run.csv", f"# rig: {name}\n{SHEET}")["work"]
    forced = client.post("result", json={"work": work | {"rig": name}}).json()

    assert work["rig"] == ""
    assert "no such file" in forced["regions"]["attention"].lower()
    assert "no such file" in opened(client, name)["error"]
    assert ".toml" not in regions(client, "forms", work)["instrument"]

    shutil.copy(RIG, folder / "own.toml")
    saving = {"work": work | {"rig": "own.toml"}, "names": [name], "replace": True}
    assert "inside the folder" in client.post("save", json=saving).json()["error"]


def test_saving_asks_first_and_keeps_comments(client, folder):
    before = "# Measured twice.\n" + RIG.read_text("utf-8")
    (folder / "tube.toml").write_text(before, "utf-8", newline="")
    work = opened(client, "run.csv", SHEET)["work"]
    saving = {"work": work | {"edits": {"name": {"value": "B"}}}, "names": ["tube.toml"]}

    assert client.post("save", json=saving).json() == {"exists": "tube.toml"}
    assert (folder / "tube.toml").read_text("utf-8") == before

    client.post("save", json=saving | {"replace": True})
    assert (folder / "tube.toml").read_text("utf-8") == before.replace("Test tube", "B")


def test_a_rig_that_would_not_open_again_is_not_saved(client, folder):
    work = opened(client, "built-in/runs/specimen-raw.csv")["work"]
    answer = client.post("save", json={"work": work, "names": ["rig.toml"]}).json()

    assert "bore-long.toml" in answer["error"]
    assert list(folder.iterdir()) == []


def test_a_dropped_copy_of_the_folders_sheet_finds_its_rig(client, folder):
    for part in ("runs", "calibration"):
        shutil.copytree(ROOT / part, folder / part)
    work = opened(client, "water.csv", (ROOT / "runs/water.csv").read_bytes())["work"]

    assert (work["sheet"], work["rig"]) == ("runs/water.csv", "calibration/ubbelohde/rig.toml")


def regions(client, action, work):
    return client.post(action, json={"work": work}).json()["regions"]


def dropped_together(client, paths):
    uploads = {
        p.name: client.post("upload", content=p.read_bytes()).json()["digest"] for p in paths
    }

    return client.post("open", json={"work": {"uploads": uploads}, "names": list(uploads)}).json()


def test_what_is_left_from_another_sheet_is_said_above_the_result(client, folder):
    left = '[columns]\n"column A" = "dp [Pa]"\n[defaults]\nbarometer = "990 hPa"\n'
    (folder / "tube.toml").write_text(RIG.read_text("utf-8") + left, "utf-8")
    sheet = "# rig: other.toml\n" + SHEET.replace("# barometer: 1 bar\n", "") + "30,1,48.5\n"
    work = opened(client, "run.csv", sheet.replace("dp [Pa]", "flow"))["work"]
    work |= {"rig": "tube.toml", "method": "single-capillary", "cells": "A4:C5"}
    outcome = regions(client, "result", work)["attention"]

    assert "names the rig other.toml, but tube.toml is used" in outcome
    assert "says that it holds dp" in outcome
    assert "goes on in line 6" in outcome
    assert "barometric pressure (990 hPa)" in outcome
    assert 'data-key="column A"' in regions(client, "forms", work)["readings"]


def test_a_dropped_sheet_finds_the_rig_that_it_names_and_raises_no_doubt(client, folder):
    (folder / "calibration").mkdir()
    shutil.copy(RIG, folder / "calibration")
    work = opened(client, "run.csv", f"# rig: ../calibration/tube.toml\n{SHEET}")["work"]

    assert work["rig"] == "calibration/tube.toml"
    assert "names the rig" not in regions(client, "result", work)["attention"]


def test_a_dropped_file_goes_to_its_own_task(client):
    disk, bore = ROOT / "calibration/simulated-disk", ROOT / "calibration/asrani-1969"

    assert dropped_together(client, disk.iterdir()) == {"task": "calibrate"}
    assert dropped_together(client, [bore / "bore-long.toml"]) == {"task": "calibrate"}
    assert opened(client, "result.json", "{}") == {"task": "stored"}
    assert dropped_together(client, [RIG])["work"]["kind"] == "typed"


def test_a_gas_sheet_is_not_opened_on_the_glass_tube_that_was_in_use(client):
    work = client.post("measure", json={}).json()["work"]
    work["edits"] = {"tube.1.constant": {"value": "0.1"}}
    work["uploads"] = {"run.csv": client.post("upload", content=SHEET).json()["digest"]}
    after = client.post("open", json={"work": work, "names": ["run.csv"]}).json()["work"]

    assert (work["method"], after["method"]) == ("glass-capillary", "single-capillary")


def test_a_typed_cell_that_is_wrong_is_named_by_its_row(client):
    row = {"sample": "oil", "temperature": "40,0", "time_1": "300,5"}
    work = client.post("measure", json={}).json()["work"]
    work |= {
        "rows": [row, {}, row | {"time_1": "x"}],
        "edits": {"tube.1.constant": {"value": "0.1"}},
    }
    shown = regions(client, "result", work)

    assert "30.05 mm²/s at 40 °C" in shown["outcome"]
    assert 'data-at-line="3" data-at-column="time_1"' in shown["attention"]


def test_a_rig_is_not_saved_beside_other_records_of_the_same_names(client, folder):
    for place in ("a", "b"):
        shutil.copytree(ROOT / "calibration/asrani-1969", folder / place)
    with (folder / "b/flowmeter.toml").open("a") as record:
        record.write("# Another meter\n")
    rig = "a/rig-from-records.toml"
    work = opened(client, "built-in/runs/specimen.csv")["work"] | {"rig": rig}

    def save(name):
        return client.post("save", json={"work": work, "names": [name]}).json()

    assert "other records" in save("b/new.toml")["error"]
    assert save("a/new.toml")["work"]["rig"] == "a/new.toml"


def test_a_rig_that_is_gone_can_be_exchanged(client, folder):
    shutil.copy(RIG, folder)
    work = opened(client, "run.csv", SHEET)["work"] | {"rig": "gone.toml"}

    assert 'value="tube.toml"' in regions(client, "forms", work)["instrument"]


def test_a_typed_sample_can_be_given_its_temperature_coefficient(client):
    work = opened(client, "run.csv", "temperature [C],time [s]\n40.2,300\n")["work"]
    work |= {"method": "glass-capillary", "constants": {"sample": {"value": "oil"}}}

    assert "samples.oil.temperature_coefficient" in regions(client, "forms", work)["form"]


def test_an_upload_has_the_readers_limit(client, monkeypatch):
    monkeypatch.setattr("viscometer.web.server.MOST_BYTES", 10)
    answer = client.post("upload", params={"name": "big.csv"}, content="x" * 11)

    assert answer.json()["error"].startswith("big.csv: the file is too large")


def test_each_tube_of_a_saved_rig_is_shown(client):
    work = opened(client, "built-in/runs/oils.csv")["work"]

    assert (
        "Constant of tube 2"
        in client.post("forms", json={"work": work}).json()["regions"]["needed"]
    )


def test_a_long_sheet_shows_a_part_of_its_grid(client):
    work = opened(client, "run.csv", SHEET + "20,1,72.8\n" * 5000)["work"]
    grid = client.post("forms", json={"work": work | {"line": 3000}}).json()["regions"]["readings"]

    assert grid.count("data-line=") == 100
    assert 'data-line-from="3100"' in grid


def test_monte_carlo_joins_the_download_and_the_command(client):
    work = opened(client, "built-in/runs/specimen-as-printed.csv")["work"] | {"combine": ""}
    asked = {"work": work, "result": client.post("result", json={"work": work}).json()["result"]}
    shown = client.post("simulate", json=asked).json()["regions"]
    stored = client.post("download", json=asked | {"names": [".json"]}).json()

    assert "--monte-carlo" in shown["command"]
    assert f"{stored['points'][0]['monte_carlo']['draws']:,}" in shown["simulation"]
    assert client.post("progress", json=asked).json()["words"].startswith("Point 1 of 1")


@pytest.mark.slow
def test_means_and_derived_quantities_have_budgets_and_draws(client):
    rows = [
        {"sample": "oil", "temperature": celsius, "time_1": seconds}
        for celsius, seconds in (("40", "1500"), ("40", "1501"), ("100", "270"))
    ]
    work = {"sheet": "readings.csv", "kind": "typed", "method": "glass-capillary", "rows": rows}
    work |= {"edits": {"tube.1.constant": {"value": "0.03", "u": "0.3"}}, "combine": "yes"}
    asked = {"work": work, "result": client.post("result", json={"work": work}).json()["result"]}

    budgets = client.post("budgets", json=asked).json()["regions"]["budgets"]
    assert "Mean 1" in budgets
    assert "Viscosity index" in budgets

    client.post("simulate", json=asked)
    stored = client.post("download", json=asked | {"names": [".json"]}).json()
    assert all("monte_carlo" in stored[part][0] for part in ("points", "combined", "derived"))


def test_the_command_prints_its_address(folder):
    command = [sys.executable, "-m", "viscometer", "serve", folder, "--port", "0", "--no-browser"]

    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=ROOT) as server:
        try:
            page = httpx.get(server.stdout.readline().strip(), trust_env=False, timeout=30)
        finally:
            server.terminate()

    assert "Reduce a sheet" in page.text


def test_a_taken_port_and_a_missing_folder_are_said(cli, address, folder):
    assert "cannot be used" in cli("serve", folder, "--port", urlsplit(address).port).err
    assert "no such folder" in cli("serve", folder / "none").err
