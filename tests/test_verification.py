"""A stored result is checked whole, and its files can be unpacked."""

import hashlib
import json
import random
import shlex

import pytest

import viscometer as vm
from tests.support import ROOT
from viscometer.api.verification import checked
from viscometer.stored.verifying import MAY_DIFFER

OLD = ROOT / "tests/released-1.1"
SHEETS = ["format-1/series.csv", "format-1/disk.csv", "released-1.1/coil.csv"]
SHEETS += ["released-1.1/glass.csv"]


def fresh(sheet="released-1.1/coil.csv"):
    return vm.reduce(ROOT / "tests" / sheet, combine=True).to_dict()


def verifies(stored):
    try:
        return vm.verify(json.dumps(stored).encode()).verified
    except vm.InputError:
        return False


def places(content, path=""):
    """Yield each value's path, without the numbers in lists, with its container and its key."""
    is_table = isinstance(content, dict)

    for key, value in content.items() if is_table else enumerate(content):
        inner = f"{path}.{key}" if is_table else path
        yield inner[1:], content, key
        if isinstance(value, dict | list):
            yield from places(value, inner)


def change(container, key):
    value = container[key]
    if isinstance(value, bool):
        container[key] = int(value)
    elif isinstance(value, int | float):
        container[key] = 2 * abs(value) + 1
    else:
        container[key] = value + "x" if isinstance(value, str) else "x"


def delete(container, key):
    del container[key]


def add(container, key):
    if isinstance(container, dict):
        container["approved"] = None
    else:
        container.append(container[key])


@pytest.mark.parametrize("sheet", SHEETS)
@pytest.mark.slow
def test_one_edit_anywhere_fails(sheet):
    text, chance = json.dumps(fresh(sheet)), random.Random(sheet)
    paths = sorted({path for path, *_ in places(json.loads(text))})
    assert verifies(json.loads(text))

    for path in chance.sample(paths, 14):
        stored, edit = json.loads(text), chance.choice([change, delete, add])
        edit(*chance.choice([place for own, *place in places(stored) if own == path]))

        may_differ = edit is change and path.startswith(tuple(MAY_DIFFER))
        assert may_differ or not verifies(stored), (path, edit.__name__)


UNREAD = {"name": "x.csv", "sha256": hashlib.sha256(b"x").hexdigest(), "text": "x"}


@pytest.mark.parametrize(
    "edit",
    [
        lambda r: r.update(approved="absent"),
        lambda r: r.update(format=True),
        lambda r: r["points"].reverse(),
        lambda r: r["points"][0]["budget"].reverse(),
        lambda r: r["points"][0].pop("excluded"),
        lambda r: r["points"][0]["viscosity"].update(u=float("nan")),
        lambda r: r["provenance"].update(rules=99),
        lambda r: r["provenance"].update(rules=1),
        lambda r: r["provenance"].update(seed=3),
        lambda r: r["provenance"]["options"].update(combine=1),
        lambda r: r["provenance"]["versions"].update(approved="yes"),
        lambda r: r["provenance"]["files"].append(UNREAD),
        lambda r: r["provenance"]["files"].reverse(),
        lambda r: (
            r["provenance"].update(rules=2)
            or r["provenance"]["versions"].update(viscometer="1.1.0")
        ),
    ],
)
def test_edit_fails(edit):
    stored = fresh("format-1/series.csv")
    edit(stored)

    assert not verifies(stored)


def test_key_that_stands_twice_fails():
    text = json.dumps(fresh()).replace('"value":', '"value": 1, "value":', 1)

    assert [each.stored for each in vm.verify(text.encode()).differences] == ["twice"]


def test_words_are_excused_only_for_a_version_that_was_released():
    stored = vm.reduce(ROOT / "runs/air-tube.csv").to_dict()
    old = json.loads((ROOT / "tests/released-1.2/results/air-tube-combine.json").read_bytes())
    for result in (stored, old):
        next(each for point in result["points"] for each in point["warnings"])["message"] = "Fine."

    for version in (vm.__version__, f"{vm.__version__}.dev1", f"{vm.__version__}.post1"):
        stored["provenance"]["versions"]["viscometer"] = version
        assert not verifies(stored)

    found = vm.verify(json.dumps(old).encode())
    assert found.verified
    assert "were not compared" in " ".join(found.notes)


@pytest.mark.parametrize("version", ["1.3.99", "1.10.0", "2.0.0"])
def test_a_result_of_a_later_version_needs_that_version(version):
    stored = fresh()
    stored["provenance"]["versions"]["viscometer"] = version

    for function in (vm.verify, vm.load_result):
        with pytest.raises(vm.InputError, match=f"Install viscometer {version} or later"):
            function(json.dumps(stored).encode())


def test_it_says_what_it_checked(capsys):
    data = (OLD / "coil.json").read_bytes()
    stored, found = json.loads(data), checked(data)
    found.verification.show("json")
    said = json.loads(capsys.readouterr().out)

    assert (found.data, found.rules.edition) == (data, 2)
    assert said["fingerprint"] == hashlib.sha256(data).hexdigest()
    assert said["versions"] == stored["provenance"]["versions"]
    assert said["files"][0]["sha256"] == stored["provenance"]["files"][0]["sha256"]
    assert said["results"][0]["value"] == pytest.approx(
        stored["points"][0]["viscosity"]["value"], rel=1e-8
    )


@pytest.mark.parametrize(
    "name", ["single-combined-parent-folder", "series-xlsx-range-column-constant"]
)
def test_unpacked_files_reduce(name, tmp_path, cli):
    found = vm.verify(OLD / f"results/{name}.json")
    written = found.unpack(tmp_path / "out")

    assert set(written) == {path for path in tmp_path.rglob("*") if path.is_file()}
    assert cli(*shlex.split(found.command(tmp_path / "out"))[1:]).status == 0


@pytest.mark.parametrize("name", ["/data/x.csv", "C:\\data\\x.csv", "../../x.csv", "a/../../x"])
def test_every_name_is_placed_under_the_folder(name, tmp_path):
    stored = fresh()
    stored["provenance"]["files"].append(UNREAD | {"name": name})
    folder = tmp_path / "a/b/out"

    written = vm.verify(json.dumps(stored).encode()).unpack(folder)

    assert len(written) == 3
    assert all(path.resolve().is_relative_to(folder) for path in written)


def test_nothing_is_written_if_a_file_exists(tmp_path):
    (tmp_path / "coil.toml").write_text("mine")

    with pytest.raises(vm.InputError, match="exists already"):
        vm.verify(OLD / "coil.json").unpack(tmp_path)

    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_file_that_was_never_read_fails_even_with_a_link_to_it():
    stored = vm.reduce(ROOT / "runs/specimen.csv").to_dict()
    origin = stored["provenance"]
    origin["files"].append(origin["files"][0] | {"name": "approval.csv"})
    origin["links"].append(origin["links"][0] | {"reference": "approval.csv", "to": "approval.csv"})

    assert not vm.verify(json.dumps(stored).encode())


def test_unpacking_follows_no_link_out_of_the_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT)
    stored = vm.reduce("runs/specimen.csv").to_bytes(".json")
    for name in ("inside", "outside"):
        (tmp_path / name).mkdir()
    (tmp_path / "inside/runs").symlink_to(tmp_path / "outside")

    with pytest.raises(vm.InputError):
        vm.verify(stored).unpack(tmp_path / "inside")
    assert list((tmp_path / "outside").iterdir()) == []
