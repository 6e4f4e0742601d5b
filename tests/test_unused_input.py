"""Nothing that the user states is idle, and a dilution series is read as people write it."""

import re
import shutil

import pytest

import viscometer as vm
from tests.support import ROOT, sampled

HEAD = 'format = 1\nmethod = "glass-capillary"\n'
BARE = '[[tube]]\nserial = "A"\n'
TUBE = BARE + 'constant = { value = "0.1 mm^2/s^2", u = "0.1 %" }\n'
GRAVITY = 'gravity = "9.81 m/s^2"\n'
BETA = '[samples."{}"]\ntemperature_coefficient = "4 %/K"\n'
MARK_HOUWINK = '[samples."{}"]\nmark_houwink = {{ K = "0.01 mL/g", a = 0.7 }}\n'
DETERMINABILITY = '[limits]\ndeterminability = "0.4 %"\n'

ONCE = "sample,temperature [C],time [s]\nMotor oil A,40,500\n"
TWICE = "sample,temperature [C],time_1 [s],time_2 [s]\nMotor oil A,40,500,500.2\n"
SERIES = "sample,temperature [C],concentration [g/dL],time [s]\n"
SOLUTIONS = "PS,25,0.3,252\nPS,25,0.6,312\n"  # with 200 s, η_sp / c = 0.8 + c / 4.5 in dL/g


def reduced(sheet, rig, **options):
    return vm.reduce(sheet.encode(), (HEAD + rig).encode(), **options)


def unused(result):
    return [each.message for each in result.warnings if each.code == "unused-input"]


@pytest.mark.parametrize(
    ("sheet", "rig", "options", "words"),
    [
        (ONCE, GRAVITY + TUBE, {}, "rig's gravity"),
        (ONCE, TUBE + GRAVITY, {}, "gravity of tube A"),
        (ONCE, TUBE + MARK_HOUWINK.format("Motor oil A"), {}, "mark_houwink"),
        (ONCE, TUBE + BETA.format("Motor-oil A"), {}, "Motor-oil A"),
        (ONCE, TUBE + BETA.format("Motro oil A"), {}, "Motro oil A"),
        (ONCE, TUBE + DETERMINABILITY, {}, "determinability"),
        (ONCE, TUBE + BETA.format("Motor oil A"), {"at": ["40.1 C", "100 C"]}, "100 °C"),
        (ONCE, TUBE, {"constants": {"concentration": "1 g/dL"}}, "concentration"),
        (SERIES.replace(" [g/dL]", "") + "PS,25,0,200\n" + SOLUTIONS, TUBE, {}, "no unit"),
    ],
)
def test_an_idle_input_is_named(sheet, rig, options, words):
    (message,) = unused(reduced(sheet, rig, **options))

    assert words in message


@pytest.mark.parametrize(
    ("sheet", "rig"),
    [
        (ONCE, GRAVITY + TUBE + GRAVITY),
        (ONCE, TUBE + BETA.format("Motor oil B") + MARK_HOUWINK.format("PS")),
        (ONCE, TUBE + BETA.format("motor  oil a")),
        (ONCE, TUBE + "[instruments.density]\nfactor = 1.01\n"),
        (TWICE, TUBE + DETERMINABILITY + "[instruments.time]\nfactor = 1.01\n"),
        (ONCE + "Motor oil A,40,500.2\n", TUBE + DETERMINABILITY),
        (SERIES + "PS,25,0,200\n" + SOLUTIONS, GRAVITY + BARE + MARK_HOUWINK.format("PS")),
    ],
)
def test_what_is_used_or_belongs_elsewhere_stays_quiet(sheet, rig):
    assert unused(reduced(sheet, rig)) == []


def test_an_instrument_that_others_overrule_is_named():
    rig = (ROOT / "calibration/asrani-1969/rig.toml").read_text("utf-8")
    for key in ("limb", "limb_entrance", "limb_intermediate", "limb_exit"):
        rig += f"[instruments.{key}]\nfactor = 1.01\n"
    (message,) = unused(vm.reduce(ROOT / "runs/specimen.csv", rig.encode()))

    assert "[instruments.limb]" in message


def test_a_given_reading_that_no_step_takes_is_named():
    result = vm.reduce(ROOT / "runs/air-tube.csv", constants={"manometer_temperature": "20 C"})
    (message,) = unused(result)

    assert "manometer_temperature" in message


@pytest.mark.parametrize("rig", [BARE, TUBE + MARK_HOUWINK.format("PS")], ids=["bare", "constant"])
@pytest.mark.parametrize(
    "solvent",
    [
        *(f"PS,25,{word}" for word in ("solvent", "Blank", "-", "t0", "pure", "pure toluene")),
        *("toluene,25,0", "toluene,25,solvent", "Blank,25,0", "Blank,25,"),
    ],
)
def test_the_solvent_may_be_in_words_or_under_its_own_name(solvent, rig):
    result = reduced(f"{SERIES}{solvent},200\n{SOLUTIONS}", rig)

    assert result.derived[0].estimate.value == pytest.approx(0.08)
    assert not result.rejected


def test_a_choice_of_solvents_is_left_to_the_user_unless_the_name_settles_it():
    sheet = SERIES + "toluene,25,0,200\nTHF,25,0,180\n" + SOLUTIONS
    unclear, named = reduced(sheet, BARE), reduced(sheet.replace("PS", "PS in toluene"), BARE)

    assert not unclear.derived
    assert "'toluene' on line 2 or 'THF' on line 3" in str(unclear.rejected[0])
    assert named.derived[0].estimate.value == pytest.approx(0.08)


def test_each_lab_number_has_its_own_series():
    rows = ["0,200,L1", "0.3,252,L1", "0.6,312,L1", "0,400,L2", "0.3,504,L2", "0.6,624,L2"]
    sheet = SERIES.replace("\n", ",Lab no\n") + "".join(f"PS,25,{row}\n" for row in rows)
    found = [
        each.estimate.value for each in reduced(sheet, BARE).derived if "intrinsic" in each.name
    ]

    assert found == pytest.approx([0.08, 0.08])


@pytest.mark.parametrize("header", ["concentration [g/dL]", "Conc. (wt%)", "c"])
def test_concentrations_that_are_only_notes_still_part_the_means(header):
    sheet = f"sample,temperature [C],{header},time [s]\n{SOLUTIONS}PS,25,0.60,312\n"

    assert [
        1e6 * each.results["kinematic_viscosity"].value for each in reduced(sheet, TUBE).combined()
    ] == pytest.approx([25.2, 31.2])


def test_a_concentration_without_a_unit_is_named_as_that():
    with pytest.raises(vm.InputError, match="have no unit"):
        reduced(SERIES.replace(" [g/dL]", "") + "PS,25,0,200\n" + SOLUTIONS, BARE)


# Each number of every example rig, and each of a row, is changed in turn.

EXAMPLES = sorted(p.name for p in (ROOT / "runs").glob("*.csv") if "# rig:" in p.read_text("utf-8"))
NUMBER = re.compile(r"(?<![\w^.\-])-?\d+(\.\d+)?(e-?\d+)?(?![\w\-/])")

# The lines of a rig that hold no quantity
NO_QUANTITY = re.compile(r"#|\[|(format|name|address|serial|certificate_number|calibrated|due) =")

# What may move nothing, by its sheet and the start of its line or header
EXEMPT = {
    # The error of the inertia cancels, since the edge factor was found with the same disk.
    "disk.csv": {"inertia"},
    # The thesis takes one density for the manometer's oil, whatever its temperature.
    "specimen.csv": {"emf_manometer"},
    "specimen-raw.csv": {"emf_manometer"},
    # This sheet gives temperatures and specific volumes, in place of the readings behind them.
    "specimen-as-printed.csv": {"emf", "tolerance", "barometer", "flowmeter_temperature"},
}


def changes(line):
    for number in NUMBER.finditer(line.partition("  #")[0]):
        other = 1.01 * float(number[0]) or 0.001
        yield f"{line[: number.start()]}{other:.12g}{line[number.end() :]}"


def changed_rigs(lines):
    for at, line in enumerate(lines):
        for other in () if NO_QUANTITY.match(line) else changes(line):
            yield line, [*lines[:at], other, *lines[at + 1 :]]


def changed_sheets(lines):
    top = next(at for at, line in enumerate(lines) if not line.startswith("#"))
    cells = lines[-1].split(",")

    for at, header in enumerate(lines[top].split(",")):
        for other in changes(cells[at]) if header not in ("point", "sample") else ():
            yield header, [*lines[:-1], ",".join([*cells[:at], other, *cells[at + 1 :]])]


def seen(sheet):
    try:
        result = vm.reduce(sheet)
    except vm.InputError as error:
        return str(error)

    derived = [(each.estimate.value, each.estimate.u) for each in result.derived]

    return result.table.to_csv(), derived, unused(result)


@pytest.mark.parametrize(
    "name", [pytest.param(e, marks=sampled(n, 3)) for n, e in enumerate(EXAMPLES)]
)
def test_each_stated_number_moves_the_result_or_is_named(name, tmp_path):
    for folder in ("runs", "calibration"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    sheet = tmp_path / "runs" / name
    rig = sheet.parent / re.search("# rig: (.*)", sheet.read_text("utf-8"))[1]
    before, idle, tried = seen(sheet), set(), 0

    for path, changed in ((rig, changed_rigs), (sheet, changed_sheets)):
        text = path.read_text("utf-8")
        for what, lines in changed(text.splitlines()):
            path.write_text("\n".join(lines), "utf-8")
            idle |= {what.split()[0]} if seen(sheet) == before else set()
            tried += 1
        path.write_text(text, "utf-8")

    assert before[2] == []
    assert tried > 3
    assert idle == EXEMPT.get(name, set())
