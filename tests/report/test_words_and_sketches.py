"""Budgets in words, and the sketches of the instruments."""

import re
import tomllib
from functools import cache
from xml.etree import ElementTree

import pytest

import viscometer as vm
from tests.support import CASES, ROOT, method_files
from viscometer.methods import METHODS
from viscometer.pages.budgets import worded_budget_table
from viscometer.reduction.loading import Loader, record_kinds
from viscometer.reduction.method import method_of
from viscometer.report.equipment import record_blocks
from viscometer.rigs.rig_file import quantities_of
from viscometer.uncertainty.budget import Line

ASRANI = ROOT / "calibration/asrani-1969/rig-from-records.toml"
RIGS = [
    path
    for pattern in ("calibration/*/*.toml", "tests/cases/*/*.toml", "tests/format-1/*.toml")
    for path in sorted(ROOT.glob(pattern))
    if tomllib.loads(path.read_text("utf-8")).get("method") in METHODS
]


@cache
def loaded(path):
    loader = Loader(METHODS)

    return loader.rig(loader.files.open(path))


def wordless(keys, words):
    return [key for key in keys if words(key) == key]


def test_every_constant_of_every_rig_and_record_has_words():
    rigs = [loaded(path) for path in RIGS]
    records = [record for rig in rigs for record in rig.records.values()]

    assert {record.kind for record in records} == set(record_kinds(METHODS))
    for rig in rigs:
        assert wordless([*rig.inputs.by_name(), *rig.records], rig.words) == []
    for record in records:
        assert wordless(record.all_inputs.by_name(), record.words_for) == []


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_every_column_and_kind_of_reading_has_words(method):
    columns = [column for column in method.columns if column.kinds]
    keys = [
        *(column.name for column in columns),
        *(f"{column.name}_2" for column in columns if column.numbered or column.repeats),
        *(f"{column.name}_scatter" for column in columns if column.repeats),
        *(f"instruments.{column.reading}.zero" for column in columns if column.reading),
        *(f"corrections.{correction.name}" for correction in method.corrections),
        *method.optional_inputs,
    ]

    assert wordless(keys, method.words_for) == []


@pytest.mark.parametrize(
    "sheet",
    [
        *sorted(CASES.glob("*/sheet.csv")),
        *sorted(set(ROOT.glob("runs/*.csv")) - {ROOT / "runs/swing.csv"}),
    ],
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_every_line_of_a_budget_has_words(sheet):
    named = re.search(r"# rig: (.+)", sheet.read_text("utf-8"))
    rig = (sheet.parent / (named[1] if named else "rig.toml")).resolve()

    result = vm.reduce(sheet, vm.Rig(loaded(rig)))
    keys = result.budget(result.table.index[0])["input"]

    assert len(keys) > 0
    assert wordless(keys, loaded(rig).words) == []


def test_every_input_that_the_source_names_has_words():
    """Some arise only on request, such as those of a nominal temperature."""
    for method in METHODS.values():
        sample = "gases.py" if method.phase == "gas" else "liquids.py"
        shared = (ROOT / "viscometer" / name for name in ("reduction", "rigs", "quality"))
        paths = [
            *method_files(method),
            *(path for folder in shared for path in folder.glob("*.py")),
            ROOT / "viscometer/samples" / sample,
        ]

        source = "".join(path.read_text("utf-8") for path in paths)
        keys = re.findall(r'(?:Input\(|\{\()"(\w+\.[\w.]+)"', source)

        assert "at.temperature" in keys
        assert wordless(keys, method.words_for) == []


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
def test_every_constant_of_a_template_has_words(method):
    settings = method.schema.model_validate(tomllib.loads(method.template.read_text("utf-8")))

    assert wordless(dict(quantities_of(settings)), method.words_for) == []


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("capillary.1.diameter.thread.mass", "Bore of tube 1: mass of the mercury thread"),
        ("time_scatter", "Time for the volume to pass: scatter of the repeated readings"),
        ("instruments.dp_2.zero", "Pressure drop along tube 2: zero of the instrument"),
        (
            "correlation(capillary.1.diameter.thread.mass, capillary.2.length)",
            "Correlation of “Bore of tube 1: mass of the mercury thread” with “Length of tube 2”",
        ),
        ("thermocouples.cold_junction", "Temperature of the cold junction"),
        ("unknown_scatter", "unknown_scatter"),
        ("capillary.#.length", "capillary.#.length"),
    ],
)
def test_the_words_of_a_key(key, words):
    assert loaded(ASRANI).words(key) == words


@pytest.mark.parametrize(
    ("shares", "shown"),
    [
        ([0.9992, 0.0004, 0.0004], ["99.9", "0.1"]),
        ([0.999, 0.0006, 0.0004], ["99.9", "0.1", "0.0"]),
        ([1.0, 0.2, -0.2], ["100.0", "20.0", "-20.0"]),
    ],
)
def test_two_or_more_lines_that_would_show_no_share_are_gathered(shares, shown):
    lines = [Line("x", 1.0, share) for share in shares]

    assert [row[-1] for row in worded_budget_table(lines, 1.0, str).rows] == shown


def test_a_records_budget_has_words_on_a_page_and_keys_in_a_terminal():
    record = loaded(ASRANI).records["capillary.1.diameter"]
    *_, on_page = record_blocks(record, full=True)
    *_, in_terminal = record_blocks(record)

    assert on_page.rows[0][:2] == ["Mass of the mercury thread", "thread.mass"]
    assert in_terminal.rows[0][0] == "thread.mass"


def drawn(path):
    rig = loaded(path)

    return ElementTree.fromstring(method_of(rig).sketch(rig).svg)


def labels(path):
    return [text.text for text in drawn(path).findall("{*}text")]


def test_every_rig_has_a_sketch_with_a_dimension():
    shown = re.compile(" mm|no stated constant")  # a glass tube may have none

    assert [path for path in RIGS if not any(map(shown.search, labels(path)))] == []


def test_the_liquid_rises_from_the_entrance_limb_to_the_exit_limb():
    _, *columns = drawn(ASRANI).findall("{*}path[@class='liquid']")
    tops = [re.match(r"M(\d+) (\d+)", column.get("d")).groups() for column in columns]
    depths = [int(y) for _, y in sorted(tops, key=lambda top: int(top[0]))]
    limbs = [text for text in labels(ASRANI) if text.startswith("limb_")]

    assert limbs == ["limb_entrance", "limb_intermediate", "limb_exit"]
    assert depths[0] > depths[1] > depths[2]


def test_a_coil_and_a_gauge_are_named():
    assert {"Tube 1, coiled", "Pressure gauge"} <= set(labels(CASES / "coil/rig.toml"))


def test_a_serial_number_stays_text_and_a_long_register_is_cut(tmp_path):
    tubes = (f'[[tube]]\nserial = "<b>&\\u0001{n}"\nconstant = "0.01 mm^2/s^2"\n' for n in range(6))
    rig = tmp_path / "rig.toml"
    rig.write_text('format = 1\nmethod = "glass-capillary"\n' + "".join(tubes))

    assert {"<b>&\\x010", "0.01 mm²/s²", "and 2 more"} <= set(labels(rig))
