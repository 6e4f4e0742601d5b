"""The files to double-click, one for each system, that serve the folder in which they lie."""

import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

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
