"""The files with which a lab starts: launchers, examples, rigs, blank sheets and templates."""

import os
import re
import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from importlib.resources.abc import Traversable
from pathlib import Path

from viscometer.methods import METHODS
from viscometer.pages.blocks import Text, View
from viscometer.problems import InputError, choices
from viscometer.reduction.loading import record_kinds
from viscometer.reduction.method import Method
from viscometer.report.workbook import workbook_bytes
from viscometer.report.writing import csv_file, make_folder, write_whole
from viscometer.rigs.records import RecordKind
from viscometer.tables.headers import header_of
from viscometer.teaching.examples import examples_folder, template_rig
from viscometer.teaching.simulation import exercise_of

# The files to double-click, one for each system, that serve the folder in which they lie.

_HAS_PACKAGE = "import importlib.util as u, sys; sys.exit(not u.find_spec('viscometer'))"
_PURPOSE = "Double-click this file to open viscometer's page for the folder in which it lies."
_FAILED = "The page could not be opened. The lines above say why."
_ADVICE = "If viscometer was not found, install it, delete this file, and run viscometer init here."

# With -P, a Python file in the lab's folder cannot take the place of a library.
_SHELL = """\
#!/bin/sh
# {purpose}
python={python}

launcher=$(readlink -f "$0" 2>/dev/null) || launcher=$0
folder=$(dirname "$launcher")
{window}
if "$python" -P -c "{has_package}" 2>/dev/null; then
    "$python" -P -m viscometer serve "$folder" && exit
else
    viscometer serve "$folder" && exit
fi

echo
echo "{failed}"
echo "{advice}"
echo "Press Enter to close this window."
read -r answer
exit 1
"""

_LINUX_WINDOW = """
# A file manager may give no window in which to read a message or to stop the page.
if [ ! -t 0 ] && [ -n "$DISPLAY$WAYLAND_DISPLAY" ] && [ -z "$VISCOMETER_LAUNCHER" ]; then
    export VISCOMETER_LAUNCHER="$launcher"
    for terminal in "gnome-terminal --" "ptyxis --" "konsole -e" "xfce4-terminal -x" \\
        "x-terminal-emulator -e" "xterm -e"; do
        command -v "${terminal% *}" >/dev/null && exec $terminal /bin/sh "$launcher"
    done
fi
"""

# It never changes to the folder, since cmd cannot change to one named as \\server\share.
_BATCH = """\
@echo off
rem {purpose}
setlocal DisableDelayedExpansion
chcp 65001 >nul
set NoDefaultCurrentDirectoryInExePath=1
set "python={python}"

set program=viscometer
"%python%" -P -c "{has_package}" >nul 2>nul && set program="%python%" -P -m viscometer
%program% serve "%~dp0." && exit /b 0

echo.
echo {failed}
echo {advice}
pause
exit /b 1
"""


def launchers(python: str = sys.executable) -> Iterator[tuple[str, bytes]]:
    """Give each launcher's name and content. They try `python`, then the command on the PATH."""
    words = {"purpose": _PURPOSE, "has_package": _HAS_PACKAGE, "failed": _FAILED, "advice": _ADVICE}

    # Another system's path would mean nothing to cmd, and its quotes could not be written.
    windows_python = python.replace("%", "%%") if sys.platform == "win32" else "python"
    batch = _BATCH.format(python=windows_python, **words)
    yield "start-windows.cmd", batch.replace("\n", "\r\n").encode()

    for name, window in (("start-macos.command", ""), ("start-linux.sh", _LINUX_WINDOW)):
        yield name, os.fsencode(_SHELL.format(python=shlex.quote(python), window=window, **words))


def allow_to_run(path: Path) -> None:
    """Let those who may read a shell script run it, on a drive that keeps such permissions."""
    if path.suffix in (".command", ".sh"):
        with suppress(OSError):
            mode = path.stat().st_mode
            path.chmod(mode | (mode & 0o444) >> 2)


# The files with which a lab starts: examples, rigs, blank sheets and templates of records.

_HOW_TO_FILL = """\
# TEMPLATE. Copy these into the folder of your rig file:
# {files}
# In the copy, replace every … with your own value. You may change the units.
# Nothing after a # is read. Name the copy in your rig, and then check it with:
# viscometer calibrate {name}

"""
_STARTS = {"win32": "start-windows.cmd", "darwin": "start-macos.command"}
_OF_A_JOB = ("date", "operator", "report", "customer")


def start_lab(folder: Path, method: str | None) -> tuple[list[Path], list[Path]]:
    """Write the files. List those written, and those that were there and are left alone."""
    written, kept = [], []

    for name, data in _contents() if method is None else _contents_for(method):
        path = folder / name
        if path.exists() or path.is_symlink():
            kept.append(path)
            continue

        make_folder(path.parent)
        write_whole(path, data)
        allow_to_run(path)
        written.append(path)

    return written, kept


def _contents() -> Iterator[tuple[str, bytes]]:
    yield from launchers()

    examples = examples_folder()
    for part in ("calibration", "runs"):
        for path in sorted((examples / part).rglob("*")):
            if path.suffix in (".toml", ".csv", ".xlsx"):
                yield path.relative_to(examples).as_posix(), path.read_bytes()

    for name, rig in _template_rigs().items():
        yield f"calibration/{name}.toml", rig.read_bytes()
        yield f"runs/{name}.xlsx", _blank_workbook(METHODS[name], ["operator", "date"], ["point"])

    for kind in record_kinds(METHODS).values():
        yield from _record_template(kind)


def _template_rigs() -> dict[str, Traversable]:
    return {name: m.template for name, m in METHODS.items() if m.template and m.exercise}


def _contents_for(name: str) -> Iterator[tuple[str, bytes]]:
    rigs = _template_rigs()
    if name not in rigs:
        raise InputError(f"there is no method '{name}'.", choices(name, rigs))

    yield from launchers()
    yield f"calibration/{name}.toml", rigs[name].read_bytes()
    yield f"runs/{name}-log.xlsx", _blank_workbook(METHODS[name], [], _OF_A_JOB)

    # A rig does not load without the example records that it names, and their tables.
    examples = examples_folder()
    for record in re.findall(r'(?m)^[^#\n]*record = "(.*?)\.toml"', rigs[name].read_text("utf-8")):
        for path in sorted(examples.glob(f"calibration/{record}.*")):
            yield path.relative_to(examples).as_posix(), path.read_bytes()


def _record_template(kind: RecordKind) -> Iterator[tuple[str, bytes]]:
    if kind.template:
        name = f"{kind.name}.toml"
        files = ", ".join([name, *(table.file for table in kind.tables)])
        text = _HOW_TO_FILL.format(files=files, name=name) + kind.template.read_text("utf-8")
        yield f"templates/{name}", text.encode()

    for table in kind.tables:
        rows = [*([f"# {line}"] for line in table.advice), table.headers]
        yield f"templates/{table.file}", b"".join(csv_file(rows))


def _blank_workbook(method: Method, above: Sequence[str], first: Sequence[str]) -> bytes:
    """Make a sheet with these labels above its table, and these as its first columns."""
    rig = template_rig(method)
    exercise = exercise_of(rig)
    labels = [*first, rig.method.subject, *exercise.labels(rig)]

    rows = [
        ["rig", f"../calibration/{method.name}.toml"],
        *([label] for label in above),
        [
            "Give each point a row. You may change the units in the headers, and delete the "
            "columns that you do not use."
        ],
        [],
        [
            *labels,
            *(header_of(column, unit) for column, unit in exercise.columns(rig).items()),
            "note",
        ],
    ]
    return workbook_bytes({"Readings": rows}, header_row=len(rows))


def lab_view(folder: Path, chosen: str | None, written: list[Path], kept: list[Path]) -> View:
    files = {"written": [str(path) for path in written], "kept": [str(path) for path in kept]}
    start = folder / _STARTS.get(sys.platform, "start-linux.sh")
    method = chosen or next(iter(METHODS))
    advice = [
        f"Wrote {len(written)} files to {folder}, and kept {len(kept)} that were there already.",
        f"To start, double-click {start}. It opens the page in your browser.",
        "Or work with the files:",
    ]
    log = f"{folder / 'runs' / method}-log.xlsx"
    with_one_method = [
        f"Describe your rig: {folder / 'calibration' / method}.toml",
        f"Enter readings:    {log}",
        f"Check them:        viscometer reduce {log}",
    ]
    with_examples = [
        f"Try an example:    viscometer reduce {folder / 'runs/specimen.csv'}",
        f"Describe your rig: {folder / 'calibration' / method}.toml, or another method's",
        f"Enter readings:    {folder / 'runs' / method}.xlsx",
        f"Calibrate:         copy a template from {folder / 'templates'}, and fill it in",
    ]
    advice += with_one_method if chosen else with_examples
    rows = [(path, state) for state, paths in files.items() for path in paths]

    return View(lambda: map(Text, advice), lambda: [("file", "state"), *rows], lambda: dict(files))
