"""Run `uv pip install` with these arguments, for the environment of this Python.

uv is much faster than pip, and can choose the lowest version of each dependency. It does not read
pip's configuration, so that is handed on to it.
"""

import ast
import os
import subprocess
import sys
from importlib.util import find_spec

PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
FLAGS = ("index-url", "extra-index-url", "find-links", "trusted-host", "constraint")
VARIABLES = {"cert": "SSL_CERT_FILE", "client-cert": "SSL_CLIENT_CERT", "proxy": "ALL_PROXY"}


def pip_settings() -> dict[str, str]:
    """Give what `pip install` goes by. A later section overrides an earlier one."""
    listed = subprocess.check_output([*PIP, "config", "list"], text=True)
    pairs = [line.split("=", 1) for line in listed.splitlines()]

    return {
        key.removeprefix(section): ast.literal_eval(value)
        for section in ("global.", "install.", ":env:.")
        for key, value in pairs
        if key.startswith(section)
    }


def main(arguments: list[str]) -> int:
    if find_spec("uv") is None:
        subprocess.check_call([*PIP, "install", "--quiet", "uv"])

    settings = pip_settings()
    flags = [f"--{name}={each}" for name in FLAGS for each in settings.get(name, "").split()]
    variables = {VARIABLES[name]: settings[name] for name in VARIABLES if name in settings}
    if settings.get("no-index", "").lower() in ("1", "true", "yes", "on"):
        flags.append("--no-index")

    install = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", sys.executable]
    like_pip = ["--index-strategy=unsafe-best-match", *flags]

    return subprocess.call([*install, *like_pip, *arguments], env=os.environ | variables)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
