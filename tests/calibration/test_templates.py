"""The templates of records that `init` writes, used as their comments say."""

import re
import shutil

import pytest

import viscometer as vm
from tests.support import CASES, reduce_case
from viscometer.methods import METHODS
from viscometer.reduction.loading import record_kinds

KINDS = record_kinds(METHODS)

# For each kind: its rig, the lines of that rig which the record replaces, what goes in place of
# each …, and the rows of each table.
FILLINGS = {
    "bore": (
        "series-capillary",
        r"^diameter = .*",
        "1.4940 0.001 56.23 0.002 28.5 0.2",
        ["5,2.69,0.01,0.01\n28,2.70,0.01,0.01\n50,2.69,0.01,0.01"],
    ),
    "density-bottle": (
        "series-capillary",
        r"^density = \{ value.*",
        "18.214 0.001 43.127 0.001 38.850 0.001 27 0.2",
        [],
    ),
    "flowmeter": (
        "series-capillary",
        r"^factor = \{ value.*",
        "0 10.05 20.05 30.1 0.05 9.9865 0.002 22 0.3",
        [],
    ),
    "thermocouple": (
        "series-capillary",
        r"^type = .*\ntolerance = .*",
        "T",
        [
            "0,0.002,-0.001,0.001\n20,0.789,0.791,0.788\n40,1.613,1.610,1.613\n"
            "60,2.467,2.469,2.466\n80,3.359,3.357,3.359",
            "20,0,0.05",
        ],
    ),
    "reference-gas": (
        "series-capillary",
        r"^gravity = .*",
        "",
        ["Nitrogen,20,44.379,62.258,1005.05,50,142.7,0.1985,0.1907,0.9027"],
    ),
    "edge-factor": (
        "oscillating-disk",
        r"^edge_factor = .*",
        "0.2",
        [
            "Nitrogen,25,0.1,29.0278406,0.039418633\nNitrogen,25,1,29.0760726,0.039679285\n"
            "Nitrogen,25,3,29.1834298,0.040472438\nNitrogen,25,5,29.2900073,0.041539815"
        ],
    ),
    "tube-constant": ("glass-capillary", r"^constant = .*", "0.17", ["water,20,334.4,334.5,334.6"]),
}


@pytest.fixture
def folder(tmp_path):
    vm.init(tmp_path)

    return tmp_path


def copy_template(folder, name):
    """Copy a template beside its rig, and put in that rig the lines that its comments show."""
    method, replaced, _, _ = FILLINGS[name]
    for file in (f"{name}.toml", *(table.file for table in KINDS[name].tables)):
        shutil.copy(folder / "templates" / file, folder / "calibration")

    record, rig = (folder / f"calibration/{stem}.toml" for stem in (name, method))
    lines = "\n".join(re.findall(r"^#   (.*)", record.read_text("utf-8"), re.M))
    rig.write_text(re.sub(replaced, lines, rig.read_text("utf-8"), count=1, flags=re.M), "utf-8")

    return record, rig


def fill_in(record, name):
    _, _, values, tables = FILLINGS[name]
    text = record.read_text("utf-8")
    for value in values.split():
        text = re.sub(r"^([^#\n]*?)…", rf"\g<1>{value}", text, count=1, flags=re.M)
    record.write_text(text, "utf-8")

    for table, rows in zip(KINDS[name].tables, tables, strict=True):
        with (record.parent / table.file).open("a", encoding="utf-8") as stream:
            stream.write(rows + "\n")


@pytest.mark.parametrize("name", KINDS)
def test_an_untouched_template_gives_no_number(folder, name):
    record, rig = copy_template(folder, name)

    with pytest.raises(vm.InputError, match=name):
        vm.calibrate(record)
    with pytest.raises(vm.InputError, match=name):
        vm.load_rig(rig)


@pytest.mark.parametrize("name", KINDS)
def test_a_filled_template_calibrates_and_serves_a_rig(folder, name):
    record, rig = copy_template(folder, name)
    fill_in(record, name)
    calibration = vm.calibrate(record)

    assert calibration.kind == name
    # The template of the capillary rig leaves the humidity open on purpose.
    assert {w.code for w in calibration.warnings} <= {"unapplied-correction"}
    assert name in [each.kind for each in vm.load_rig(rig)._loaded.records.values()]

    other = reduce_case(CASES / "glass")
    for table in KINDS[name].tables:
        with pytest.raises(vm.InputError, match="holds readings"):
            other.save(record.parent / table.file)


def test_the_survey_of_a_bore_can_be_switched_on(folder):
    record, _ = copy_template(folder, "bore")
    fill_in(record, "bore")
    text = re.sub(r"^# (?=method|\[pellet|readings)", "", record.read_text("utf-8"), flags=re.M)
    record.write_text(text, "utf-8")

    # Asrani (1969) prints 0.500117 mm for this thread, and the survey is nearly even.
    assert vm.calibrate(record).ufloats()["fisher"].n == pytest.approx(0.500117e-3, rel=1e-4)


def test_init_advises_the_start_file_first_and_then_the_templates(tmp_path, cli):
    advice = cli("init", tmp_path).out

    assert advice.index("double-click") < advice.index("reduce") < advice.index("templates")
