"""Nothing is lost when a file is written."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import viscometer as vm
from tests.support import ROOT
from viscometer.report import writing
from viscometer.tables.sources import portable_name

posix = pytest.mark.skipif(os.name == "nt", reason="Windows has no such signals and modes.")


@pytest.fixture(scope="module")
def result():
    return vm.reduce(ROOT / "runs/oils.csv")


@pytest.mark.parametrize(
    "text", ["Probe;Zeit A;Zeit B\nÖl;301,2;301,4\n", "301.2\n301.4\n", "\nwarnings,t\nnone,3\n"]
)
def test_a_table_with_unknown_headers_is_kept(lab, cli, text):
    Path("mine.csv").write_text(text, "utf-8")

    for flag in ("--output", "--covariance"):
        ran = cli("reduce", "runs/oils.csv", flag, "mine.csv")
        assert ran.status == 2 and "holds readings" in ran.err
    assert Path("mine.csv").read_text("utf-8") == text


@pytest.mark.parametrize("header", ["Zeit A", "t3", "time [s]"])
def test_a_result_with_an_added_column_is_kept(result, tmp_path, header):
    path = tmp_path / "out.csv"
    result.save(path)
    path.write_bytes(path.read_bytes().replace(b"\r\n", f",{header}\r\n".encode(), 1))

    with pytest.raises(vm.InputError, match="holds readings"):
        result.save(path)


def test_a_workbook_with_an_added_worksheet_is_kept(result, tmp_path):
    path = tmp_path / "out.xlsx"
    result.save(path)
    book = openpyxl.load_workbook(path)
    book.create_sheet("Montag").sheet_state = "hidden"
    book.save(path)

    with pytest.raises(vm.InputError, match="holds readings"):
        result.save(path)


@pytest.mark.parametrize(
    "old",
    [
        "",
        "covariance [(Pa*s)^2],1\n1,1e-15\n",
        "covariance [()^2],1\n1,1e-6\n",
        # The means as 1.0.0 wrote them
        "gas,temperature [K],temperature_u [K],viscosity [uPa*s],u [uPa*s],dof,k,"
        "expanded_u [uPa*s],points,left_out,warnings\n",
    ],
)
def test_an_earlier_output_is_replaced(result, tmp_path, old):
    (tmp_path / "out.csv").write_text(old)
    result.save(tmp_path / "out.csv")

    assert (tmp_path / "out.csv").read_bytes() == result.to_bytes(".csv")


@posix
def test_modes_and_links_are_respected(result, tmp_path):
    path = tmp_path / "out.json"
    path.write_text("old")
    path.chmod(0o444)
    with pytest.raises(vm.InputError, match="read-only"):
        result.save(path)
    assert path.read_text() == "old"

    path.chmod(0o600)
    result.save(path)
    assert path.stat().st_mode & 0o777 == 0o600

    (tmp_path / "mine.csv").write_text("a,b\n1,2\n")
    (tmp_path / "link.json").symlink_to("mine.csv")
    with pytest.raises(vm.InputError, match="holds readings"):
        result.save(tmp_path / "link.json")


@pytest.mark.parametrize(
    "words",
    [
        "-o a.json -o runs/../a.json",
        "-o a.html --report a.html",
        "--report a.html --test-report A.html",
        "-o a.csv --covariance a.csv",
    ],
)
def test_one_name_for_two_outputs_is_refused_before_the_sheet_is_read(lab, cli, monkeypatch, words):
    monkeypatch.setattr(writing, "_IS_WINDOWS", True)
    ran = cli("reduce", "no-such-sheet.csv", *words.split())

    assert ran.status == 2 and "two outputs" in ran.err


def test_letter_case_counts_as_the_file_system_has_it(lab, cli):
    ran = cli("reduce", "runs/oils.csv", "-o", "a.csv", "-o", "A.csv")

    assert ran.status == (2 if Path("RUNS").exists() else 0)
    assert not list(lab.glob(".*"))


@pytest.mark.parametrize(
    "name",
    ["CON.html", "26:041.html", "1:2.html", "nul .a.html", "a?.html", "aux/a.html", "com¹.html"],
)
def test_a_name_that_windows_forbids_is_refused_there(lab, cli, monkeypatch, result, name):
    monkeypatch.setattr(writing, "_IS_WINDOWS", True)
    ran = cli("reduce", "runs/oils.csv", "--test-report", name)

    assert ran.status == 2 and "Windows does not allow" in ran.err
    with pytest.raises(vm.InputError, match="Windows does not allow"):
        result.save(name)

    result.save("runs/../console.2026.csv")
    assert Path("console.2026.csv").exists()


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("26/041", "26_041"),
        ("..", "._"),
        ("a\\b:c", "a_b_c"),
        ("Con", "_Con"),
        ("", "_"),
        ("Öl 1", "Öl 1"),
    ],
)
def test_any_text_gives_a_portable_name(text, name):
    assert portable_name(text) == name


INTERRUPTED = """
import os, signal, sys
from viscometer.cli import main

signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
number = int(sys.argv.pop())
os.fsync = lambda file: signal.raise_signal(number)
main()
"""


@posix
@pytest.mark.parametrize(
    "name", ["SIGTERM", *(pytest.param(n, marks=pytest.mark.slow) for n in ("SIGINT", "SIGHUP"))]
)
def test_an_interrupted_command_leaves_the_folder_as_it_was(tmp_path, name):
    number, path = getattr(signal, name), tmp_path / "out.json"
    path.write_text("old")
    words = ["reduce", "runs/oils.csv", "-o", path, str(number.value)]

    ended = subprocess.run([sys.executable, "-c", INTERRUPTED, *words], cwd=ROOT, check=False)

    assert ended.returncode in (-number, 128 + number)
    assert os.listdir(tmp_path) == ["out.json"] and path.read_text() == "old"
