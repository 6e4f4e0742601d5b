"""A rig file to a form and back."""

import pytest

import viscometer as vm
from tests.support import CASES, ROOT, near
from viscometer.api.drafts import Draft, kind_of_toml, method_titles
from viscometer.methods import METHODS
from viscometer.problems import RigKey
from viscometer.tables.units import KINDS, listed_unit, usual_units
from viscometer.web.files import Folder, ReadableFiles, Uploads
from viscometer.web.session import Session, Work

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
    assert [f.key for f in fields_of(Draft(method, "", FILES)) if f.parts.get("u")] == []
    assert all(f.is_empty for f in fields_of(Draft(method, "", FILES)) if f.asks[-1] == "record")


def test_a_register_grows_and_shrinks():
    def tube(number, serial):
        constant = {"value": "0.1" * bool(serial)}
        return {f"tube.{number}.serial": {"value": serial}, f"tube.{number}.constant": constant}

    def tubes(edits):
        return sorted(Draft("glass-capillary", "", FILES, edits).rig.ufloats())

    assert tubes(tube(1, "A") | tube(2, "B") | tube(3, "C"))[-1] == "tube.3.constant"
    assert tubes(tube(1, "A") | tube(2, "")) == ["tube.1.constant"]


@pytest.mark.parametrize(
    ("parts", "u"),
    [
        ({"u": "0.02", "k": "2"}, 0.01),
        ({"u": "20 um", "k": "2.5"}, 0.008),
        ({"u": "1 %", "k": "1"}, 0.04),
        ({"u": "0.03", "k": "limit"}, 0.03 / 3**0.5),
    ],
)
def test_an_uncertainty_is_typed_as_a_certificate_states_it(parts, u):
    edits = {"capillary.1.diameter": {"value": "4", **parts}}
    draft = Draft("single-capillary", "tests/cases/as-saved/tube.toml", FILES, edits)

    assert constants(draft.rig)["capillary.1.diameter"] == near((4e-3, u * 1e-3), 1e-12)


@pytest.mark.parametrize("method", method_titles())
def test_every_correction_that_a_remedy_offers_has_its_field(method):
    for correction in METHODS[method].corrections:
        for setting in correction.settings:
            line = RigKey(correction.name, setting, "[corrections]")
            found = Draft(method, "", FILES).field_for(line)
            written = Draft(method, "", FILES, {found.key: found.parts}).text.decode()

            assert f"{correction.name} = {setting}" in written


@pytest.mark.parametrize("method", method_titles())
def test_a_typed_table_has_all_that_its_method_needs(method):
    session = Session(Work(sheet="readings.csv", kind="typed", method=method), FILES)
    rows = [dict.fromkeys(session.typed_columns, "1")]
    look = Session(session.work.model_copy(update={"rows": rows}), FILES).look

    assert (look.missing, look.missing_readings) == ([], [])


def test_a_number_beside_a_record_is_not_ignored():
    edits = {"capillary.1.diameter": {"value": "0.6 mm"}}
    draft = Draft("series-capillary", "calibration/asrani-1969/rig-from-records.toml", FILES, edits)

    assert draft.changes() == ["Bore of tube 1"]
    with pytest.raises(vm.InputError, match="a record stands alone"):
        _ = draft.rig


def test_every_unit_that_is_offered_is_read():
    assert [u for kind in KINDS for u in usual_units((kind,)) if not listed_unit(u, (kind,))] == []
