"""A result holds its tables as they were read, and the properties that it used."""

import hashlib
import json
import subprocess
import sys
from types import SimpleNamespace

import pytest

import viscometer as vm
from tests.support import CASES, ROOT, frame_of, near
from viscometer.releases import Change
from viscometer.stored import editions
from viscometer.tables import reader

JOBS = {
    "records": ("runs/specimen-raw.csv", {}),
    "solved": ("runs/air-tube.csv", {"solve": "instruments.dp.zero"}),
    "nominal": ("runs/nitrogen.csv", {"at": "300 K", "combine": True}),
    "swing": ("tests/format-1/disk.csv", {}),
    "water": ("runs/syrups.csv", {}),
    "oils": ("runs/oils.csv", {"combine": True}),
    "head": ("runs/head.csv", {"combine": True}),
}

WITHOUT_COOLPROP = """
import sys
sys.modules["CoolProp"] = None
import viscometer as vm

for path in sys.argv[1:]:
    result = vm.load_result(path)
    assert "CoolProp is not installed" in " ".join(vm.verify(path).notes)
    assert result.to_bytes(".json") == open(path, "rb").read()
    result.save_test_report(path + ".test.html")
    for suffix in (".csv", ".xlsx", ".html"):
        result.save(path + suffix)
"""


def reduced(name):
    sheet, options = JOBS[name]

    return vm.reduce(ROOT / sheet, **options)


def verified(stored):
    return vm.verify(json.dumps(stored).encode())


def held(stored, name):
    return next(each for each in stored["properties"] if each["property"] == name)


@pytest.fixture(scope="module")
def nitrogen():
    return vm.reduce(ROOT / "runs/nitrogen.csv").to_bytes(".json")


@pytest.mark.slow
def test_results_open_and_make_their_reports_without_coolprop(tmp_path):
    for name in JOBS:
        result = reduced(name)
        result.monte_carlo(result.labels[0], draws=2000)
        result.save(tmp_path / f"{name}.json")
        result.save(tmp_path / f"{name}.csv")

    paths = [str(tmp_path / f"{name}.json") for name in JOBS]
    subprocess.run([sys.executable, "-c", WITHOUT_COOLPROP, *paths], check=True, cwd=ROOT)

    for name in JOBS:
        assert (tmp_path / f"{name}.json.csv").read_text() == (tmp_path / f"{name}.csv").read_text()


@pytest.mark.parametrize("name", ["records", "solved", "water"])
def test_the_file_does_not_depend_on_what_was_asked_before(name, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    plain, busy = reduced(name), reduced(name)
    busy.plot()
    busy.combined()[0].budget()
    busy.audit(busy.labels[0], target="0.1 %").monte_carlo(draws=1000)

    assert busy.to_bytes(".json") == plain.to_bytes(".json")


def test_a_long_run_holds_series_and_not_every_state():
    frame = frame_of("nitrogen").drop(columns="point").sample(150, replace=True, random_state=1)
    stored = vm.reduce(frame, CASES / "nitrogen/rig.toml").to_dict()
    series = next(each for each in held(stored, "density_ratio")["series"] if each["coefficients"])
    assert verified(stored)

    series["coefficients"][-1][-1] += 1e-6 * series["coefficients"][0][0]
    assert "does not give the stored properties" in " ".join(verified(stored).notes)


def test_the_held_density_is_the_equation_of_states(nitrogen):
    """Nitrogen near one atmosphere is within 0.5 % of the ideal gas: ρT/p = M/R."""
    states = held(json.loads(nitrogen), "density_ratio")["states"]

    assert [each["value"] for each in states] == near([0.0280134 / 8.31446] * len(states), 5e-3)


def change_figure(stored):
    stored["points"][0]["viscosity"]["value"] *= 1.0001


def change_file(stored):
    sheet = stored["provenance"]["files"][0]
    sheet["text"] = sheet["text"].replace("\n001,", "\n000,", 1)
    sheet["sha256"] = hashlib.sha256(sheet["text"].encode()).hexdigest()


def change_constant(stored):
    """The critical point would not do, since it depends on how CoolProp was started."""
    held(stored, "constants")["value"]["highest_temperature"] *= 1.0001


@pytest.mark.parametrize(
    ("change", "question"),
    [
        (change_figure, "The figures do not follow from the stored table, rig and properties."),
        (change_file, "The stored file does not give the stored table."),
        (change_constant, "The installed CoolProp does not give the stored properties."),
    ],
)
def test_verify_says_which_question_failed(nitrogen, change, question):
    change(stored := json.loads(nitrogen))
    found = verified(stored)

    assert not found
    assert [note for note in found.notes if " not " in note] == [question]
    with pytest.raises(vm.InputError, match="does not verify"):
        vm.load_result(json.dumps(stored).encode())


@pytest.mark.parametrize("name", ["constants", "density_ratio", "viscosity", "dew_temperature"])
def test_a_result_without_a_property_that_it_used_fails(nitrogen, name):
    stored = json.loads(nitrogen)
    stored["properties"].remove(held(stored, name))

    assert not verified(stored)


def test_a_later_reader_needs_a_known_reason_and_no_rule(monkeypatch):
    stored = reduced("oils").to_dict()
    fill = reader.fill

    def fill_otherwise(table, *others):
        fill(table, *others)
        table.numbers["time_1"] = table.numbers["time_1"] * 60

    monkeypatch.setattr(reader, "fill", fill_otherwise)
    assert verified(stored).differences[0].figure.endswith("oils.csv].numbers.time_1[1]")

    later = Change("Times are now minutes.", reads=["numbers.time"])
    this_release = SimpleNamespace(CHANGES=[later], BUGS=[])
    monkeypatch.setattr(editions, "_RELEASES", (*editions._RELEASES, this_release))
    found, opened = verified(stored), vm.load_result(json.dumps(stored).encode())

    assert found.verified
    assert "Today's reader gives another table. Times are now minutes." in found.notes
    assert opened.to_dict()["points"] == stored["points"]
    assert list(opened.table["kinematic_viscosity"]) == [
        point["kinematic_viscosity"]["value"] for point in stored["points"]
    ]
