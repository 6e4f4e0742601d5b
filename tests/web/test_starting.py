"""The launchers that `init` leaves, and a second start for the same folder."""

import os
import socket
import subprocess
import sys
import threading
import webbrowser
from contextlib import ExitStack, contextmanager
from urllib.parse import urlsplit

import httpx
import platformdirs
import pytest
from filelock import FileLock

from viscometer.report.lab_folder import allow_to_run, launchers
from viscometer.web.server import PageServer, page_for

AWKWARD = """Zoë's "lab" 100% $HOME & 粘度"""
SCRIPTS = ["start-linux.sh", "start-macos.command"]

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX system")
linux = pytest.mark.skipif(sys.platform != "linux", reason="sets Linux's folders and browser")


@pytest.fixture(autouse=True)
def notes(tmp_path, monkeypatch):
    state = tmp_path / "state"
    monkeypatch.setenv("XDG_STATE_HOME", str(state))
    monkeypatch.setattr(platformdirs, "user_state_path", lambda name, **_: state / name)
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)

    return state / "viscometer/pages"


@contextmanager
def running(folder, port=0):
    server = page_for(folder, port)
    assert isinstance(server, PageServer)
    thread = threading.Thread(target=server.serve_page, args=[False])
    thread.start()

    try:
        assert httpx.get(server.address, trust_env=False, timeout=30).status_code == 200
        yield server.address
    finally:
        server.should_exit = True
        thread.join()


def program(path, body):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{body}\n", "utf-8")
    path.chmod(0o755)

    return path


def launch(folder, name, python, **environment):
    """The PATH has only the programs in the folder bin, and two that the launcher needs."""
    tools = folder.parent / "bin"
    for tool in ("dirname", "readlink"):
        program(tools / tool, f'PATH={os.defpath} exec {tool} "$@"')

    (folder / name).write_bytes(dict(launchers(str(python)))[name])
    allow_to_run(folder / name)
    environment["PATH"] = str(tools)

    return subprocess.run(
        [folder / name], input="", capture_output=True, encoding="utf-8", env=environment
    )


def test_a_second_start_opens_the_running_page(cli, folder, monkeypatch):
    opened = []
    monkeypatch.setattr(webbrowser, "open", lambda address: opened.append(address) or True)

    with running(folder) as address:
        assert cli("serve", folder / ".." / folder.name).status == 0
        assert cli("serve", folder, "--no-browser").out.strip() == address
        assert page_for(folder, urlsplit(address).port) == address

        monkeypatch.setattr(webbrowser, "open", lambda address: False)
        assert "Copy the address" in cli("serve", folder).err

    assert opened == [address]


def test_another_folder_or_port_gets_its_own_server(folder, tmp_path):
    with running(folder) as first, running(tmp_path) as second:
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]

        with running(folder, port) as third:
            assert urlsplit(third).port == port
            assert [page_for(folder, 0), page_for(tmp_path, 0)] == [first, second]


@posix
def test_the_note_is_private_and_gives_a_restart_the_same_address(folder, notes):
    notes.mkdir(mode=0o755, parents=True)

    with running(folder) as address:
        assert notes.stat().st_mode & 0o777 == 0o700
        assert address in [path.read_text("ascii") for path in notes.iterdir()]
        assert list(folder.iterdir()) == []

    with running(folder) as again:
        assert again == address


def test_the_page_starts_where_no_note_can_be_kept(folder, tmp_path):
    (tmp_path / "state").write_text("a file")

    with running(folder) as first, running(folder) as second:
        assert first != second


@linux
@pytest.mark.slow
def test_the_launcher_serves_a_moved_folder_and_starts_again_after_a_crash(
    cli, tmp_path, monkeypatch
):
    cli("init", tmp_path / "first")
    folder = (tmp_path / "first").rename(tmp_path / AWKWARD)
    (folder / "typer.py").write_text("raise SystemExit('taken for the library')")
    monkeypatch.setenv("BROWSER", str(program(tmp_path / "browser", "exit 0")))

    with ExitStack() as stack:
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "text": True}
        launcher = stack.enter_context(
            subprocess.Popen([folder / SCRIPTS[0]], cwd=folder, start_new_session=True, **pipes)
        )
        try:
            address = launcher.stdout.readline().strip()
            assert httpx.get(address, trust_env=False, timeout=30).status_code == 200
            assert page_for(folder, 0) == address
        finally:
            os.killpg(launcher.pid, 9)

        launcher.stdout.read()

    # The pipe may close a moment before the lock does.
    (lock,) = (tmp_path / "state").rglob("*.lock")
    with FileLock(lock, timeout=30):
        assert lock.with_suffix("").read_text("ascii") == address

    with running(folder) as fresh:
        assert fresh == address


@posix
@pytest.mark.parametrize("name", SCRIPTS)
def test_a_launcher_tries_its_python_then_the_path_then_says_so(tmp_path, name):
    folder = tmp_path / AWKWARD
    folder.mkdir()
    python = program(folder / "python", """[ "$2" = -c ] || printf '%s\\n' "$@" """)
    without_package = program(folder / "bare", "exit 1")
    served = ["serve", str(folder)]

    assert launch(folder, name, python).stdout.splitlines() == ["-P", "-m", "viscometer", *served]

    failed = launch(folder, name, folder / "gone")
    assert failed.returncode == 1
    assert "could not be opened" in failed.stdout and "Press Enter" in failed.stdout

    program(tmp_path / "bin/viscometer", """printf '%s\\n' "$@" """)
    for unusable in (folder / "gone", without_package):
        assert launch(folder, name, unusable).stdout.splitlines() == served


@posix
def test_the_linux_launcher_opens_one_window(folder, tmp_path):
    program(tmp_path / "bin/xterm", 'echo window; shift; exec "$@"')
    program(tmp_path / "bin/viscometer", 'echo "$1"')

    assert launch(folder, SCRIPTS[0], "gone", DISPLAY="none").stdout.split() == ["window", "serve"]


def test_the_windows_launcher_is_written_as_cmd_reads_it(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        data = dict(launchers(r"C:\Zoë & Al's 100%\python.exe"))["start-windows.cmd"]
    lines = data.decode("utf-8").split("\r\n")

    assert lines[0] == "@echo off" and "\n" not in "".join(lines)
    python = lines.index('set "python=C:\\Zoë & Al\'s 100%%\\python.exe"')
    assert lines.index("chcp 65001 >nul") < python < lines.index("pause")


def test_init_keeps_a_changed_launcher(cli, folder):
    (folder / SCRIPTS[0]).write_text("mine")
    files = cli("init", folder, "--format", "json").json

    assert files["kept"] == [str(folder / SCRIPTS[0])]
    assert str(folder / "start-windows.cmd") in files["written"]
    assert (folder / SCRIPTS[0]).read_text("utf-8") == "mine"
