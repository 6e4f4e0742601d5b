"""Every key of the schemas is typed through the page's routes, saved, and opened again."""

import html
import re
import shutil
import tomllib
import typing
from fnmatch import fnmatch

import httpx
import pytest
from pydantic import BaseModel

import viscometer as vm
from tests.support import CASES
from viscometer.api.drafts import Draft, examples_folder, method_titles
from viscometer.methods import METHODS
from viscometer.reduction.loading import record_kinds
from viscometer.rigs.quantities import Spread, Stated
from viscometer.rigs.rig_file import Instrument, Instruments
from viscometer.web.files import Folder, ReadableFiles, Uploads

EXAMPLES = examples_folder() / "calibration"
KINDS = record_kinds(METHODS)
NAMES = {"instruments": "temperature", "samples": "oil 1.5"}

# The first pattern that fits gives the value to type. Otherwise the file's own value is typed.
VALUES = {
    "*calibrated": "2026-03-02",
    "*due": "2036-03-02",
    "*decision_rule": "guarded",
    "*corrections.1.at": "20 degC",
    "*corrections.1.correction": "0.03 K",
    "*.zero": "0.03 K",
    "*.tolerance": "0.03 K",
    "*mark_houwink.K": "0.0113 mL/g",
    "*mark_houwink.a": "0.73",
    "*temperature_coefficient": "4 %/K",
    "*.required": "yes",
    "*determinability": "0.4 %",
    "product.1.lower_limit": "1 {unit}",
    "product.1.upper_limit": "3 {unit}",
    "product.1.certified": "2 {unit}",
    "correlation.1.inputs": "gravity; instruments.temperature.factor",
    "correlation.1.r": "0.5",
    "columns": "Bath = temperature [degC]",
    "defaults": "operator = Smith",
    "limits.far_from_nominal": "3 K",
    "limits.temperature_gradient": "3 K",
    "limits.near_dew_point": "3.5 K",
    "limits.short_flow_time": "150 s",
    "limits.*": "0.77",
    "*gravity": "9.8 m/s^2",
    "*coil_diameter": "0.3 m",
    "*.expansion": "0.00001 1/K",
    "flowmeter.temperature": "gas",
    "flowmeter.standard_gas": "ideal",
    "flowmeter.standard_pressure": "1 bar",
    "*cold_junction": "1 degC",
    "*temperature": "21 degC",
    "*.density": "870 kg/m^3",
    "*air_density": "1.1 kg/m^3",
    "manometer.slope": "0.5",
    "ends.*": "0.4",
    "thermocouples.type": "T",
    "thermocouples.record": "thermocouples.toml",
    "thermocouples.channels": "emf_1 = tc_1",
    "corrections.gas_column": "no",
    "corrections.humidity": "0.4",
    "tube.1.type": "ostwald",
    "tube.1.calibrant": "water",
    "*.factor": "1.001",
    "effects.*": "1.001",
    "*reference_viscosity": "1",
    "corrections.*": "0.7",
    "disk.edge_factor": "1.1",
    "disk.newell_constant": "1.1",
    "degree": "0",
    "method": "fisher",
    "deliveries": "8",
    "levels": "0 mL; 10 mL; 20.1 mL | 1 mL; 11 mL; 21 mL",
    "pellet.kept": "30 cm; 60 cm",
    "keep.1.channel": "tc_1",
    "keep.1.row": "1",
}
TEXTS = ("name", "notes", "address", "contact", "serial", "certificate_number", "reason")

# Each of the first keys rules out the second, which is typed in another round.
RIVALS = {
    "instruments.temperature.corrections.*": "instruments.temperature.zero",
    "tube.1.calibrant": "tube.1.constant",
    "tube.1.reference_viscosity": "tube.1.gravity",
    "thermocouples.record": "thermocouples.tolerance",
    "thermocouples.channels": "thermocouples.tolerance",
    "disk.newell_constant": "disk.edge_factor",
    "reference_gas": "",
    "levels": "deliveries",
    "level": "indicated",
}

# These methods share a table with another, and refuse one of its keys with a reason.
REFUSED = {
    "single-capillary": ["ends.difference"],
    "liquid-capillary": ["ends.difference", "*.coil_diameter"],
}


def keys_of(schema, prefix=""):
    for name, info in schema.model_fields.items():
        key, origin = prefix + name, typing.get_origin(info.annotation)
        kinds = (info.annotation, *typing.get_args(info.annotation))
        kinds = [Instrument if each == Instruments else each for each in kinds]
        inner = [each for each in kinds if isinstance(each, type) and issubclass(each, BaseModel)]

        if inner:
            entry = {list: "1.", dict: f"{NAMES.get(name)}."}.get(origin, "")
            yield from keys_of(inner[0], f"{key}.{entry}")
        elif key != "format":
            yield "effects.drift" if key == "effects" else key


def fields_in(page):
    """Give what each field of the page shows, by key and part."""
    found = {}
    pattern = r'<(input|select) id="rig-([^"]+)-(value|u|k|record)"(.*?)(?:</select>|<span)'

    for tag, key, part, rest in re.findall(pattern, page, re.DOTALL):
        shown = re.search(r'value="([^"]*)"' + " selected" * (tag == "select"), rest)
        found.setdefault(key, {})[part] = html.unescape(shown[1]) if shown else ""

    return found


def typed_into(key, shown, unit=""):
    """Make up the parts of a field, with an uncertainty that no file has."""
    parts = {"u": "0.0246 mL" if key == "level" else "0.246 %", "k": "2"} if "u" in shown else {}

    if "value" in shown:
        usual = (text.format(unit=unit) for at, text in VALUES.items() if fnmatch(key, at))
        own = "typed" if key.rpartition(".")[2] in TEXTS else shown["value"]
        parts["value"] = own if parts and own not in ("", "0") else next(usual, own)
        assert parts["value"], f"VALUES needs an entry for {key}"
    if shown.get("record"):
        parts["record"] = ""

    return parts or {"record": "gas.toml"}


def setting(settings, key):
    for part in re.findall(r"oil 1\.5|[^.]+", key):
        if isinstance(settings, list):
            settings = settings[int(part) - 1] if len(settings) >= int(part) else None
        else:
            is_table = isinstance(settings, dict)
            settings = settings.get(part) if is_table else getattr(settings, part, None)

    return settings


def check(typed, reopened, before, after):
    for key, parts in typed.items():
        assert parts.items() <= reopened[key].items(), key

        found = setting(after, key)
        spread = found.spread if isinstance(found, Stated) else found
        if isinstance(spread, Spread):
            wanted = 1.23e-8 if key == "level" else 0.00123
            assert spread.u == pytest.approx(wanted, rel=1e-9, abs=0), key
        elif parts.get("value") != before[0].get(key, {}).get("value"):
            assert found not in (None, setting(before[1], key)), key


@pytest.fixture
def post(address):
    with httpx.Client(base_url=address, trust_env=False, verify=False, timeout=60) as client:

        def posted(route, work, **more):
            answer = client.post(route, json={"work": work, **more}).json()
            assert "error" not in answer, answer

            return answer

        posted.upload = lambda path: client.post("upload", content=path.read_bytes()).json()
        yield posted


@pytest.mark.slow
@pytest.mark.parametrize("takes_rivals", [False, True])
@pytest.mark.parametrize("method", method_titles())
def test_every_key_of_a_rig_is_typed_saved_and_takes_effect(post, folder, method, takes_rivals):
    shutil.copytree(EXAMPLES / "asrani-1969", folder, dirs_exist_ok=True)
    shutil.copytree(EXAMPLES / "simulated-disk", folder / "simulated-disk")
    (folder / "ours.toml").write_bytes(METHODS[method].template.read_bytes())
    work = {"sheet": "readings.csv", "kind": "typed", "method": method, "rig": "ours.toml"}

    def form(work):
        return fields_in("".join(post("forms", work)["regions"].values()))

    def loaded(work):
        files = ReadableFiles(Folder(folder), Uploads(), {})

        return Draft(method, "ours.toml", files, work.get("edits", {})).rig._loaded

    keys = [key for key in keys_of(METHODS[method].schema) if key != "method"]
    shown, before = form(work | {"edits": {key: {} for key in keys}}), loaded(work).settings
    assert [key for key in keys if key not in shown] == []

    # A reference gas needs a run on the finished rig. The test of the records gives it one.
    left_out = [*RIVALS.values(), "reference_gas"] if takes_rivals else RIVALS
    left_out = [*left_out, *REFUSED.get(method, ())]
    absent = [key for key in keys if any(fnmatch(key, pattern) for pattern in left_out)]
    unit = METHODS[method].measurand.unit.text
    typed = {key: typed_into(key, shown[key], unit) for key in keys if key not in absent}
    if "gravity" not in keys:
        typed["correlation.1.inputs"] = {"value": "disk.radius; disk.inertia"}

    edits = typed | {key: dict.fromkeys(shown[key], "") for key in absent}
    saved = post("save", work | {"edits": edits}, names=["ours.toml"], replace=True)["work"]

    assert all(key.startswith("samples.") for key in saved["edits"])
    check(typed, form(saved), (shown, before), loaded(saved).settings)


AIR = "gas,barometer [bar],temperature [C],volume [L],dp [Pa],time [s]\nair,1,22,1,20,72.8\n"
WATER = "sample,temperature [C],time [s]\nwater,20,330\n"
RUNS = {
    "reference-gas": (CASES / "as-saved/tube.toml", AIR + "air,1,22,1,40,36.4\n"),
    "tube-constant": (None, WATER),
}


def example_of(kind, folder):
    """Put a record of this kind into the folder, with its tables and its rig."""
    if kind in RUNS:
        rig, sheet = RUNS[kind]
        (folder / "run.csv").write_text(sheet)
        (folder / "own.toml").write_text(f'format = 1\nkind = "{kind}"\nreadings = "run.csv"\n')
        if rig:
            shutil.copy(rig, folder)

        return folder / "own.toml"

    path = next(p for p in sorted(EXAMPLES.glob("*/*.toml")) if content(p).get("kind") == kind)
    shutil.copytree(path.parent, folder, dirs_exist_ok=True)

    return folder / path.name


def content(path):
    return tomllib.loads(path.read_text("utf-8"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "takes_rivals"), [*((name, False) for name in KINDS), ("flowmeter", True)]
)
def test_every_key_of_a_record_is_typed_saved_and_takes_effect(post, folder, name, takes_rivals):
    kind = KINDS[name]
    path = example_of(kind.name, folder)

    def work(fields):
        uploads = {path.name: post.upload(path)["digest"]}

        return {"task": "calibrate", "fields": fields, "uploads": uploads}

    def form():
        found = fields_in(post("task", work({}))["html"])

        return {key.removeprefix("record."): parts for key, parts in found.items()}

    chosen = ("kind", *(table.key for table in kind.tables))
    keys = [key for key in keys_of(kind.schema) if key not in chosen]
    shown, before = form(), kind.schema.model_validate(content(path))
    assert [key for key in keys if key not in shown] == []

    absent = [key for key in keys if key in (RIVALS.values() if takes_rivals else RIVALS)]
    typed = {key: typed_into(key, shown[key]) for key in keys if key not in absent}
    edits = typed | {key: dict.fromkeys(shown[key], "") for key in absent}
    post("save_record", work({f"record.{k}": parts for k, parts in edits.items()}), replace=True)

    check(typed, form(), (shown, before), kind.schema.model_validate(content(path)))


def test_k_and_a_of_a_polymer_give_its_molar_mass(folder):
    sheet = "sample,concentration [g/dL],temperature [C],time [s]\n"
    for c in (0, 0.1, 0.2, 0.3, 0.4):
        sheet += f"PS 1.5,{c},25,{200 * (1 + c + 0.35 * c**2)}\n"

    edits = {"samples.PS 1.5.mark_houwink.K": {"value": "0.0113 mL/g"}}
    edits["samples.PS 1.5.mark_houwink.a"] = {"value": "0.73"}
    draft = Draft("glass-capillary", "", ReadableFiles(Folder(folder), Uploads(), {}), edits)

    # [η] = 100 mL/g, so M = (100 / 0.0113)^(1 / 0.73) g/mol.
    derived = vm.reduce(sheet.encode(), draft.rig).to_dict()["derived"]
    (mass,) = (each for each in derived if each["name"] == "molar_mass")

    assert mass["value"] == pytest.approx((100 / 0.0113) ** (1 / 0.73) / 1000, rel=0.01)
