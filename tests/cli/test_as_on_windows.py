"""What can be simulated of Windows on any system."""

import errno
import io
import json
import ntpath
import os
import re
import shutil
import sys
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

import viscometer as vm
from viscometer import cli as command
from viscometer.tables import sources

RIG = "calibration/asrani-1969/rig.toml"


@pytest.fixture
def redirected(lab, monkeypatch):
    """Runs the whole program, and gives its status and the bytes of its two streams."""
    monkeypatch.setattr("viscometer.api.process.start_quickly", lambda: None)

    def run(*words, encoding="utf-8", newline="\n"):
        streams = [io.TextIOWrapper(io.BytesIO(), encoding, newline=newline) for _ in range(2)]

        with monkeypatch.context() as patch, pytest.raises(SystemExit) as ended:
            patch.setattr(sys, "argv", ["viscometer", *words])
            patch.setattr(sys, "stdout", streams[0])
            patch.setattr(sys, "stderr", streams[1])
            command.main()

        for stream in streams:
            stream.flush()
        return ended.value.code, *(undated(stream.buffer.getvalue()) for stream in streams)

    return run


def undated(data):
    return re.sub(rb'"created": "[^"]*"', b'"created": ""', data)


def denied(*arguments, **options):
    raise PermissionError(errno.EACCES, "Permission denied")


def hold(monkeypatch, name):
    """Refuse to open a file, as Windows does while Excel has it."""
    plain = Path.open
    monkeypatch.setattr(
        Path, "open", lambda path, *rest: (denied if path.name == name else plain)(path, *rest)
    )


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp932"])
@pytest.mark.parametrize("format", ["table", "csv", "json"])
def test_redirected_output_has_the_same_bytes(redirected, encoding, format):
    text = Path("runs/specimen.csv").read_text("utf-8")
    Path("runs/η.csv").write_text(text.replace("\n1,", "\nη±1,"), "utf-8")
    words = ["budget", "runs/η.csv", "--format", format]

    status, out, err = redirected(*words, encoding=encoding, newline="\r\n")

    assert (status, out, err) == redirected(*words)
    assert status == 0 and b"\r\r" not in out
    if format == "json":
        assert json.loads(out)["points"][0]["point"] == "η±1"
    if format == "table":
        assert "kg/m³" in out.decode()


def test_a_sheet_that_is_held_open_is_named(lab, cli, monkeypatch):
    hold(monkeypatch, "specimen.csv")
    ran = cli("reduce", "runs/specimen.csv")

    assert ran.status == 2
    assert "specimen.csv" in ran.err and "Close it in Excel" in ran.err


@pytest.mark.parametrize("can_be_read", [True, False])
@pytest.mark.parametrize("name", ["result.csv", "result.xlsx"])
def test_a_result_that_is_held_open_is_kept(lab, cli, monkeypatch, name, can_be_read):
    cli("reduce", "runs/specimen.csv", "-o", name)
    before = Path(name).read_bytes(), sorted(os.listdir())

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", denied)
        if not can_be_read:
            hold(patch, name)
        ran = cli("reduce", "runs/specimen.csv", "--unit", "cP", "-o", name)

    assert ran.status == 2
    assert name in ran.err and "Close it" in ran.err
    assert (Path(name).read_bytes(), sorted(os.listdir())) == before


@pytest.mark.parametrize("name", ["~$run.xlsx", ".~lock.run.xlsx#"])
def test_a_lock_file_is_named_as_one(lab, name):
    Path(name).write_bytes(b"\x04Anna".ljust(165))

    with open(name, "rb") as stream:
        for given in (name, stream):
            with pytest.raises(vm.InputError, match=r"lock file.*Give 'run\.xlsx'"):
                vm.reduce(given, RIG)


@pytest.mark.parametrize("words", [["runs/*men.csv"], ["runs/specimen.csv", "runs/~$specimen.csv"]])
def test_a_wildcard_leaves_lock_files_out(redirected, monkeypatch, words):
    monkeypatch.setattr(command, "_SHELL_LEAVES_WILDCARDS", True)
    for name in ("~$specimen.csv", ".~lock.specimen.csv#"):
        Path("runs", name).write_bytes(b"\x04Anna".ljust(165))

    assert redirected("reduce", *words) == redirected("reduce", "runs/specimen.csv")


def use_windows_paths(patch):
    """Split paths as Windows does, with the working directory as the drive C:."""
    system = SimpleNamespace(sep="\\", path=ntpath, fspath=os.fspath)
    patch.setattr(sources, "os", system)
    patch.setattr(sources, "PurePath", PureWindowsPath)
    patch.setattr(sources, "Path", lambda name: Path(name.replace("\\", "/").removeprefix("C:/")))


@pytest.mark.parametrize("drive", ["", "C:\\"])
def test_a_result_crosses_between_systems(lab, monkeypatch, drive):
    text = Path("runs/specimen.csv").read_text("utf-8")
    text = text.replace(f"../{RIG}", str(PureWindowsPath("..", RIG)))
    Path("runs/a.csv").write_text(text, "utf-8", newline="\r\n")
    shutil.copy("runs/specimen.csv", "runs/b.csv")
    vm.reduce(["runs/a.csv", "runs/b.csv"]).save("here.json")

    with monkeypatch.context() as patch:
        use_windows_paths(patch)
        vm.reduce([f"{drive}runs\\a.csv", f"{drive}runs\\b.csv"]).save("there.json")
        assert vm.verify("here.json")

    assert vm.verify("there.json")
    if not drive:
        assert undated(Path("there.json").read_bytes()) == undated(Path("here.json").read_bytes())


def test_a_result_verifies_as_powershell_redirects_it(redirected):
    out = redirected("reduce", "runs/specimen.csv", "--format", "json")[1]
    out = out.replace(b'"created": ""', b'"created": "2026-01-01T00:00:00+00:00"')
    Path("result.json").write_text(out.decode("cp437"), "utf-16", newline="\r\n")

    assert vm.verify("result.json")
