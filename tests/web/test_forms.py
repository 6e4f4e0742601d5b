"""A rig file to a form and back."""

import pytest

import viscometer as vm
from tests.support import CASES, ROOT, near
from viscometer.api.drafts import Draft, kind_of_toml, method_titles
from viscometer.methods import METHODS
from viscometer.tables.units import KINDS, listed_unit, usual_units
from viscometer.web.files import Folder, ReadableFiles, Uploads

FILES = ReadableFiles(Folder(ROOT), Uploads(), {})
RIGS = [
    path.relative_to(ROOT).as_posix()
    for folder in (ROOT / "calibration", CASES)
    for path in sorted(folder.glob("*/rig*.toml"))
]


def fields_of(draft, readings=(), subjects=()):
    return [field for group in draft.groups(readings, subjects) for field in group.fields]


def constants(rig):
    return {key: (x.nominal_value, x.std_dev) for key, x in rig.ufloats().items()}


@pytest.mark.parametrize("method", method_titles())
def test_every_field_has_its_words_and_its_help(method):
    readings = [column.reading for column in METHODS[method].columns if column.reading]
    draft = Draft(method, "", FILES)

    assert [
        f.key for f in fields_of(draft, readings, ["oil"]) if f.label == f.key or not f.help
    ] == []
    assert [g.key for g in draft.groups(readings, ["oil"]) if g.title == g.key] == []


@pytest.mark.parametrize("name", RIGS)
def test_typing_again_what_a_form_shows_changes_no_constant(name):
    method = kind_of_toml(name, FILES)
    shown = {field.key: field.parts for field in fields_of(Draft(method, name, FILES))}
    typed, original = (
        constants(Draft(method, name, FILES, shown).rig),
        constants(vm.load_rig(ROOT / name)),
    )

    assert typed.keys() == original.keys()
    assert all(typed[key] == near(original[key], 1e-12) for key in typed)


@pytest.mark.parametrize("method", method_titles())
def test_a_new_rig_has_none_of_the_templates_dimensions(method):
    with pytest.raises(vm.InputError, match="the key is missing"):
        _ = Draft(method, "", FILES).rig


def test_a_register_grows_and_shrinks():
    def tube(number, serial):
        constant = {"value": "0.1" * bool(serial), "unit": "mm^2/s^2"}
        return {f"tube.{number}.serial": {"value": serial}, f"tube.{number}.constant": constant}

    def tubes(edits):
        return sorted(Draft("glass-capillary", "", FILES, edits).rig.ufloats())

    assert tubes(tube(1, "A") | tube(2, "B") | tube(3, "C"))[-1] == "tube.3.constant"
    assert tubes(tube(1, "A") | tube(2, "")) == ["tube.1.constant"]


def test_a_correction_that_is_switched_on_keeps_the_rigs_own_value():
    files = {
        "rig.toml": (CASES / "as-saved/tube.toml").read_text("utf-8")
        + "[corrections]\nslip = 0.7\n"
    }

    def slip(state):
        draft = Draft("single-capillary", "rig.toml", files, switches={"slip": state})
        return draft.rig.ufloats()["corrections.slip"].nominal_value

    assert (slip(True), slip(False)) == (0.7, 0)


def test_a_correction_that_is_switched_off_does_not_show_what_was_typed():
    edits = {"corrections.slip": {"value": "0.7"}}
    draft = Draft("single-capillary", "", FILES, edits, {"slip": False})

    assert [f.parts["value"] for f in fields_of(draft) if f.key in edits] == ["0"]


def test_a_number_beside_a_record_is_not_ignored():
    edits = {"capillary.1.diameter": {"value": "0.6", "unit": "mm"}}
    draft = Draft("series-capillary", "calibration/asrani-1969/rig-from-records.toml", FILES, edits)

    assert draft.changes() == ["Bore of tube 1"]
    with pytest.raises(vm.InputError, match="a record stands alone"):
        _ = draft.rig


def test_every_unit_that_is_offered_is_read():
    assert [u for kind in KINDS for u in usual_units((kind,)) if not listed_unit(u, (kind,))] == []
