"""A rig file to a form and back."""

import tomllib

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
GLASS = (
    'format = 1\nmethod = "glass-capillary"\n[[tube]]\nserial = "A"\nconstant = "0.3 mm^2/s^2"\n'
)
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


def draft_of(tmp_path, text, edits):
    (tmp_path / "rig.toml").write_text(GLASS + text)

    return Draft(
        "glass-capillary", "rig.toml", ReadableFiles(Folder(tmp_path), Uploads(), {}), edits
    )


@pytest.mark.parametrize(
    "single",
    [
        '[instruments.temperature]  # in the bath\nserial = "A"\nzero = { u = "0.02 K" }\n',
        '[instruments]\ntemperature = { serial = "A", zero = { u = "0.02 K" } }\n',
        '[instruments.temperature]\nserial = "A"\n[instruments.temperature.zero]\nu = "0.02 K"\n',
    ],
)
def test_a_second_instrument_turns_the_first_into_a_list(tmp_path, single):
    key = draft_of(tmp_path, single, {}).new_entry("instruments.temperature")
    edits = {
        "instruments.temperature.certificate_number": {"value": "C-1"},
        f"{key}.serial": {"value": "B"},
        f"{key}.corrections.1.at": {"value": "40"},
        f"{key}.corrections.1.correction": {"value": "0.03", "u": "0.02"},
    }
    draft = draft_of(tmp_path, single, edits)
    first, second = tomllib.loads(draft.text.decode())["instruments"]["temperature"]

    assert first == {"serial": "A", "zero": {"u": "0.02 K"}, "certificate_number": "C-1"}
    assert second["serial"] == "B"
    assert constants(draft.rig)[f"{key}.corrections"] == near((0, 0.01), 1e-12)
    assert ("# in the bath" in draft.text.decode()) == ("# in the bath" in single)
    assert f"{key}.corrections.2.at" in [each.key for each in draft.fields_under(key)]
    assert draft.fields_under("instruments.temperature.1")[0].parts == {"value": "A"}


def test_an_entry_whose_fields_are_emptied_leaves_its_list(tmp_path):
    text = "".join(f'[[product]]\nname = "{name}"\ntemperature = "40 C"\n' for name in "AB")
    edits = {f"product.1.{key}": {"value": ""} for key in ("name", "temperature")}
    edits |= {"product.3.name": {"value": "C"}, "product.3.temperature": {"value": "100"}}
    edits |= {"product.3.lower_limit": {"value": "6"}, "product.3.determinability": {"value": "1"}}
    draft = draft_of(tmp_path, text, edits)
    second, third = tomllib.loads(draft.text.decode())["product"]

    assert (draft.new_entry("product"), second["name"]) == ("product.3", "B")
    assert list(third.values()) == ["C", "100 degC", "6 mm²/s", "1 %"]


def test_a_bare_uncertainty_means_the_same_for_every_tube(tmp_path):
    edits = {"tube.2.serial": {"value": "B"}, "tube.2.constant": {"value": "0.1", "u": "0.2"}}

    assert constants(draft_of(tmp_path, "", edits).rig)["tube.2.constant"] == near(
        (1e-7, 1e-10), 1e-12
    )
