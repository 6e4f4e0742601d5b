"""Run each command of the installed package once. It needs nothing but that package.

Everything but `serve` runs in this process, so that the libraries are loaded only once.
"""

import contextlib
import http.client
import io
import json
import math
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from urllib.parse import urlsplit

from viscometer import cli

WORKBOOKS = Path(__file__).resolve().parents[1] / "tests/cases/workbooks"
RIG = "calibration/asrani-1969/rig.toml"

IN_EACH_FORMAT = (
    "init .",
    "issue runs/log.csv --job 26-042 --by head",
    "amend 26-042 --reason trial --by head",
    "list --all",
    "impact",
    "due --on 2026-03-01",
    "precision register",
    "verify register",
    "reduce runs/nitrogen.csv -o r.json",
    "budget runs/specimen.csv --draws 10000",
    "verify r.json",
    "chart r.json",
    "calibrate calibration/asrani-1969/bore-long.toml",
    "ringdown runs/swing.csv",
    "fit r.json --model sutherland",
    "predict R22 --temperature 25C",
    "specimen",
    "design --gas R13 --temperatures 250,300K --bores 0.5mm --lengths 56,41cm",
)
ONCE = (
    "--version",
    "reduce runs/specimen.csv -o s.csv -o s.xlsx -o s.html -o s.xml --covariance c.csv",
    "verify r.json --unpack inside",
    "chart r.json --s 0.1% --report chart.html",
    "reduce runs/water.csv",
    "reduce runs/disk.csv",
    "ringdown runs/swing.csv --plot swing.png",
    "fit asrani-r13 --model sutherland --plot fit.pdf",
    "simulate calibration/simulated-series/rig.toml --gas nitrogen --temperatures 300K --output c",
    "mark c/answer-key.csv answers.csv",
    "init glass --method glass-capillary",
    "reproduce",
)


def run(line: str) -> str:
    """Give what a command prints, and stop if it fails."""
    sys.argv = ["viscometer", *shlex.split(line)]
    out, err = io.StringIO(), io.StringIO()

    try:
        with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
            cli.main()
    except SystemExit as ended:
        if ended.code:
            sys.exit(f"'viscometer {line}' ended with {ended.code}:\n{err.getvalue()}")

    return out.getvalue()


def viscosity(sheet: str) -> float:
    result = json.loads(run(f"reduce {sheet} --rig {RIG} --format json"))

    return float(result["points"][0]["viscosity"]["value"])


def try_commands() -> None:
    for line in IN_EACH_FORMAT:
        assert run(line), line
        assert "," in run(f"{line} --format csv"), line
        assert json.loads(run(f"{line} --format json")), line

    Path("answers.csv").write_text("student,point,result [uPa*s]\n1,1,17.9\n", "utf-8")
    for line in ONCE:
        run(line)

    for command in cli.app.registered_commands:
        assert "Usage" in run(f"{command.name} --help")
        assert command.name in [line.split()[0] for line in ("serve", *IN_EACH_FORMAT, *ONCE)]


def try_workbooks() -> None:
    expected = viscosity("runs/specimen.csv")

    for kind in ("xlsx", "xls", "xlsb", "ods"):
        copy = shutil.copy(WORKBOOKS / f"specimen.{kind}", ".")
        assert math.isclose(viscosity(copy), expected, rel_tol=1e-12), kind


def try_page() -> None:
    command = [sys.executable, "-m", "viscometer", "serve", "--no-browser"]

    with subprocess.Popen(command, stdout=subprocess.PIPE, encoding="utf-8") as server:
        try:
            address = urlsplit(server.stdout.readline().strip())
            assert address.port, "the server did not start"

            connection = http.client.HTTPConnection(address.netloc, timeout=60)
            connection.request("GET", address.path)
            answer = connection.getresponse()
            assert answer.status == 200 and b"<html" in answer.read()
        finally:
            server.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        try_commands()
        try_workbooks()
        try_page()

    print("Every command works.")
