"""Calibrating, stored results, charts, fits and the specimen, on the page."""

import html
import re
import shutil

import httpx
import pytest
from playwright.sync_api import expect

import viscometer as vm
from tests.support import CASES
from viscometer.api.drafts import Draft, examples_folder, kind_titles
from viscometer.web.files import Folder, ReadableFiles, Uploads

EXAMPLES = examples_folder()
OIL = {"sample": "oil", "temperature": "40", "time_1": "400", "time_2": "400", "certified": "12"}
TUBE = {"cell.readings.1": OIL, "record.reference_viscosity": {"u": "0.3", "k": "2"}}
TUBE |= {"record.serial": {"value": "7"}, "record.calibrated": {"value": "2026-03-02"}}

expect.set_options(timeout=20_000)


@pytest.fixture
def post(address):
    with httpx.Client(base_url=address, trust_env=False, verify=False, timeout=60) as client:

        def posted(route, name, fields=None, dropped=(), **more):
            digests = [client.post("upload", content=path.read_bytes()) for path in dropped]
            uploads = {p.name: d.json()["digest"] for p, d in zip(dropped, digests, strict=True)}
            asked = {"work": {"task": name, "fields": fields or {}, "uploads": uploads}, **more}

            return client.post(route, json=asked)

        yield posted


def words(response):
    return html.unescape(re.sub(r"<[^>]*>", "", response.json()["html"]))


def start(new_tab, task):
    page = new_tab()
    page.locator(f"[data-task={task}]").press("Enter")

    return page, page.locator("#task")


def store(folder, name="monday.json"):
    vm.reduce(EXAMPLES / "runs/water.csv").save(folder / name)

    return folder / name


@pytest.mark.slow
def test_a_tube_is_calibrated_in_an_empty_folder_and_then_used(new_tab, folder):
    page, task = start(new_tab, "calibrate")
    actions = ["Calibrate something"]

    def fill(label, text):
        actions.append(task.get_by_label(label).first.fill(text))

    fill("Serial number", "<b>7")
    fill("Calibrated on", "2026-03-02")
    for column, text in (OIL | {"time_2": "4oo"}).items():
        fill(f": {column.replace('_', ' ')}, row 1", text)
    expect(task.locator(".stated")).to_contain_text("4oo")

    page.reload()
    fill("time 2, row 1", "400")
    fill("Uncertainty U of the viscosity", "0.3")

    # C = 12 mm²/s / 400 s, and U = 1.96 · 0.15 % of that.
    expect(task.locator(".answer")).to_contain_text("0.030000 ± 0.000088 mm²/s²")
    actions.append(task.get_by_role("button", name="Save it").press("Enter"))
    assert len(actions) <= 12

    task.get_by_role("button", name="Measure a sample with it").press("Enter")

    for column, text in {"sample": "x", "temperature": "40", "time_1": "500"}.items():
        page.locator(f"#cell-1-{column}").fill(text)
    expect(page.locator("#flow .stated")).to_contain_text("15.000 ± 0.044 mm²/s")

    saved = vm.calibrate(folder / "tube-constant-b-7-2026-03-02.toml").ufloats()["constant"]
    assert (saved.n, saved.s) == pytest.approx((3e-8, 4.5e-11), rel=1e-6, abs=0)


@pytest.mark.slow
def test_a_stored_result_opens_and_a_changed_one_does_not(new_tab, folder):
    data = store(folder).read_text("utf-8")
    page, task = start(new_tab, "stored")
    task.get_by_label("Stored result", exact=True).select_option("monday.json")
    expect(task).to_contain_text("monday.json is verified")
    expect(task).to_contain_text(vm.verify(folder / "monday.json").fingerprint[:8])

    for name in ("test report", "full report"):
        with page.expect_download() as download:
            task.get_by_role("button", name=name).press("Enter")
        assert b"<html" in download.value.path().read_bytes()

    changed = re.sub(r'("value": ?)2', r"\g<1>3", data).encode()
    task.get_by_label("Or drop").set_input_files(
        {"name": "b.json", "mimeType": "", "buffer": changed}
    )
    expect(task).to_contain_text("b.json is NOT verified")
    expect(task.get_by_role("button", name="report")).to_have_count(0)


@pytest.mark.slow
def test_results_are_charted_and_fitted_and_the_specimen_is_shown(new_tab, folder):
    vm.reduce(EXAMPLES / "runs/nitrogen.csv").save(folder / "monday.json")
    expect(start(new_tab, "chart")[1]).to_contain_text("too few checks to judge")
    expect(start(new_tab, "specimen")[1].locator(".stated")).to_contain_text("11.90")

    _, task = start(new_tab, "fit")
    task.get_by_label("Values at").fill("25")
    expect(task.locator(".answer")).to_contain_text(re.compile(r"17\.[78]\d* ± .* at 25 °C"))


def test_several_results_are_fitted_together(post, folder):
    post("save_record", "calibrate", TUBE)
    for celsius, seconds in ((20, 900), (30, 600), (40, 400), (50, 300)):
        sheet = f"sample,temperature [C],time [s],density [kg/m^3]\noil,{celsius},{seconds},1000\n"
        vm.reduce(sheet.encode(), folder / "7.toml").save(folder / f"{celsius}.json")

    store(folder, "water.json")
    ticked = {f"{name}.json": "yes" for name in (20, 30, 40, 50, "water")}
    assert "from 4 points" in words(post("task", "fit", {"ticked": ticked}))


def test_what_init_supplies_is_not_taken_for_the_labs_own(post, folder, cli):
    cli("init", folder)
    assert "TEMPLATE" not in words(post("task", "calibrate"))
    assert post("save_record", "calibrate", TUBE).json()["rig"] == "7.toml"

    files = ReadableFiles(Folder(folder), Uploads(), {})
    assert {name.partition("/")[0] for name in files if "/" in name} == {"runs"}

    dropped = [folder / "calibration/simulated-disk/edge.toml"]
    assert "put it into the rig" in words(post("task", "calibrate", dropped=dropped))

    changed = folder / "calibration/glass-capillary.toml"
    changed.write_bytes(changed.read_bytes().replace(b"U-1", b"ours"))
    assert "calibration/glass-capillary.toml" in list(files)


@pytest.mark.parametrize("kind", kind_titles())
def test_every_kind_of_record_has_a_form(post, kind):
    assert "Still needed" in words(post("task", "calibrate", {"choice": {"kind": kind}}))


def test_a_dropped_record_is_saved_with_its_table(post, folder):
    dropped = [
        EXAMPLES / "calibration/asrani-1969" / n for n in ("bore-long.toml", "pellet-long.csv")
    ]

    assert "0.50012 ± " in words(post("task", "calibrate", dropped=dropped))  # as in the thesis
    post("save_record", "calibrate", dropped=dropped)
    assert vm.calibrate(folder / "bore-long.toml").to_dict() == vm.calibrate(dropped[0]).to_dict()


def test_a_reference_gas_is_typed_in_the_columns_of_its_own_rig(post, folder):
    shutil.copy(CASES / "as-saved/tube.toml", folder)
    fields = {"choice": {"kind": "reference-gas"}, "record.reference_viscosity": {"u": "0.3"}}
    fields["unit.readings"] = {"dp": "Pa", "volume": "L", "barometer": "bar"}
    row = {"gas": "air", "barometer": "1", "temperature": "22", "volume": "1"}
    fields["cell.readings.1"] = row | {"dp": "20", "time_1": "72.8"}
    fields["cell.readings.2"] = row | {"dp": "40", "time_1": "36.4"}

    assert "Limb" not in words(post("task", "calibrate", fields))
    assert post("save_record", "calibrate", fields).json().get("rig") == "tube.toml"
    assert "reference-gas.toml" in (folder / "tube.toml").read_text("utf-8")


def constants_in(path):
    found = vm.load_rig(path).ufloats()

    return [round(x.n * 1e8, 6) for key, x in found.items() if key.endswith(".constant")]


def test_a_second_tube_or_calibration_replaces_nothing(post, folder):
    saved = post("save_record", "calibrate", TUBE).json()
    records = {path: path.read_bytes() for path in folder.glob("tube-constant*")}
    again = TUBE | {"choice": {"saved": saved["name"], "slot": saved["slot"]}}
    again["cell.readings.1"] = OIL | {"certified": "16"}

    post("save_record", "calibrate", again | {"record.serial": {"value": "8"}})
    later = again | {"record.calibrated": {"value": "2026-09-01"}}
    assert "added to its history" in words(post("task", "calibrate", later))
    post("save_record", "calibrate", later)

    assert constants_in(folder / "7.toml") == [3, 4, 4]
    assert records == {path: path.read_bytes() for path in records}

    for day, viscosity in (("2026-04-01", 15e-6), ("2026-10-01", 20e-6)):
        sheet = f"sample,tube,date,temperature [C],time [s]\noil,7,{day},40,500\n"
        (point,) = vm.reduce(sheet.encode(), folder / "7.toml").to_dict()["points"]
        assert point["kinematic_viscosity"]["value"] == pytest.approx(viscosity)


def test_a_known_tube_keeps_its_kind_and_is_asked_for_its_earlier_date(post, folder):
    tube = '[[tube]]\nserial = "7"\ntype = "ostwald"\nconstant = "0.05 mm^2/s^2"\n'
    (folder / "ours.toml").write_text(f'format = 1\nmethod = "glass-capillary"\n{tube}')
    assert "Still needed: Tube 1: calibrated on" in words(post("task", "calibrate", TUBE))

    post("save_record", "calibrate", TUBE | {"rig.tube.1.calibrated": {"value": "2020-01-01"}})
    assert constants_in(folder / "ours.toml") == [5, 3]
    assert (folder / "ours.toml").read_text().count("ostwald") == 2


def test_a_second_bore_gets_its_own_record_and_either_serves_a_new_rig(post, folder):
    for mass in ("1 g", "4 g"):
        thread = {"mass": mass, "length": "50 cm", "temperature": "20 degC"}
        fields = {f"record.thread.{key}": {"value": text} for key, text in thread.items()}
        post("save_record", "calibrate", fields | {"choice": {"kind": "bore"}})

    edits = {
        "capillary.1.length": {"value": "1 m"},
        "capillary.1.diameter": {"record": "bore.toml"},
    }
    edits |= {f"ends.{key}": {"value": "0"} for key in ("kinetic_energy", "couette")}
    files = ReadableFiles(Folder(folder), Uploads(), {})
    draft = Draft("single-capillary", "", files, edits)
    (bore,) = (each for each in draft.fields_under("capillary.1") if each.record_kind)

    # 1 g of mercury of 13.546 g/cm³ in 50 cm is a thread of 0.4336 mm.
    assert sorted(bore.records) == ["bore-2.toml", "bore.toml"]
    assert draft.rig.ufloats()["capillary.1.diameter"].n == pytest.approx(0.4336e-3, rel=1e-3)


def test_thermocouples_go_into_a_rig_with_their_channels_and_their_u(post, folder):
    shutil.copy(CASES / "as-saved/tube.toml", folder)
    fields = {"choice": {"kind": "thermocouple", "slot": "tube.toml:thermocouples.record"}}
    fields |= {"record.type": {"value": "T"}, "unit.readings": {"standard": "degC", "tc_1": "mV"}}
    fields["unit.certificate"] = {"temperature": "degC", "deviation": "K", "u": "K"}
    fields["cell.certificate.1"] = {"temperature": "20", "deviation": "0", "u": "0,1"}
    for number, (bath, emf) in enumerate({20: 0.791, 40: 1.612, 60: 2.47, 80: 3.358}.items(), 1):
        fields[f"cell.readings.{number}"] = {"standard": str(bath), "tc_1": str(emf)}
    assert "Still needed: Channels" in words(post("task", "calibrate", fields))

    fields["rig.thermocouples.channels"] = {"value": "emf_1 = tc_1"}
    assert post("save_record", "calibrate", fields).json().get("rig") == "tube.toml"
    assert 'emf_1 = "tc_1"' in (folder / "tube.toml").read_text("utf-8")
    assert (folder / "thermocouple-certificate.csv").read_text().split()[-1] == "20,0,0.05"


def test_a_problem_stands_at_its_cell_or_field(post):
    fields = {"choice": {"kind": "thermocouple"}, "record.type": {"value": "T"}}
    fields["cell.readings.1"] = {"standard": "1", "tc_1": "one"}
    fields["cell.certificate.1"] = {"temperature": "20", "deviation": "0", "u": "0.1"}
    assert '<td data-problem><input name="tc_1"' in post("task", "calibrate", fields).json()["html"]

    fields = TUBE | {"record.reference_viscosity": {"u": "-1"}}
    entries = post("task", "calibrate", fields).json()["html"].partition("task-results")[0]
    assert "is negative" in entries


def test_a_dropped_record_finds_its_rig(post):
    dropped = sorted((EXAMPLES / "calibration/simulated-disk").iterdir())

    assert "put it into the rig" in words(post("task", "calibrate", dropped=dropped))


def test_nothing_is_replaced_without_asking(post, folder):
    saved = post("save_record", "calibrate", TUBE).json()
    before = {path: path.read_bytes() for path in folder.iterdir()}
    again = TUBE | {"choice": {"saved": saved["name"], "slot": saved["slot"]}}
    again["cell.readings.1"] = OIL | {"certified": "16"}

    assert "exists" in post("save_record", "calibrate", again).json()
    assert before == {path: path.read_bytes() for path in folder.iterdir()}

    post("save_record", "calibrate", again, replace=True)
    assert constants_in(folder / "7.toml") == [4]


@pytest.mark.parametrize("way", ["../{name}", "{outside}/{name}", "up/{name}"])
def test_nothing_outside_the_folder_is_read_or_written(post, folder, way):
    store(folder.parent)
    shutil.copy(EXAMPLES / "runs/water.csv", folder.parent)
    try:
        (folder / "up").symlink_to(folder.parent)
    except OSError:
        pytest.skip("links cannot be made here")

    before = set(folder.parent.iterdir())
    record, result, table = (
        way.format(outside=folder.parent, name=name) for name in ("new", "monday.json", "water.csv")
    )
    chosen = {"choice": {"result": result, "name": record}}

    assert post("save_record", "calibrate", TUBE | chosen, replace=True).status_code == 422
    assert post("stored_report", "stored", chosen).status_code == 422
    assert "no such result" in words(post("task", "stored", chosen))
    assert "Tick the" in words(post("task", "fit", {"ticked": {result: "yes"}}))
    assert "monday" not in words(post("task", "chart"))
    assert "Still needed" in words(post("task", "calibrate", {"file": {"readings": table}}))
    assert set(folder.parent.iterdir()) == before
