"""Install the package beside this Python, with the lowest version of each direct dependency.

Only uv can choose those, and it does not read pip's configuration, so that is handed on to it.
"""

import ast
import os
import subprocess
import sys

PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
FLAGS = ("index-url", "extra-index-url", "find-links", "trusted-host")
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


def main() -> int:
    subprocess.check_call([*PIP, "install", "--quiet", "uv"])

    settings = pip_settings()
    flags = [f"--{name}={each}" for name in FLAGS for each in settings.get(name, "").split()]
    variables = {VARIABLES[name]: settings[name] for name in VARIABLES if name in settings}
    if settings.get("no-index", "").lower() in ("1", "true", "yes", "on"):
        flags.append("--no-index")

    install = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", sys.executable]
    lowest = ["--resolution=lowest-direct", "--reinstall-package=viscometer"]
    like_pip = ["--index-strategy=unsafe-best-match", *flags]

    return subprocess.call([*install, *lowest, *like_pip, "."], env=os.environ | variables)


if __name__ == "__main__":
    sys.exit(main())
