import gc
import json
import os
import shutil
from dataclasses import dataclass

# The command's setting saves three seconds in each process. Library users have CoolProp's own
# defaults, so `make test-slow` runs part of the suite again with those.
if "PLAIN_COOLPROP" not in os.environ:
    os.environ["COOLPROP_DISABLE_SUPERANCILLARIES_ENTIRELY"] = "1"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from tests.support import CASES, ROOT
from viscometer.cli import app

# As in the command, the collector need not keep searching the loaded libraries for cycles.
gc.set_threshold(200_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
settings.load_profile("seeded")


@dataclass
class Ran:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} in JSON"))


@pytest.fixture(scope="session")
def cli():
    """Runs the command in this process. An exception that would be a traceback fails the test."""

    def run(*arguments):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        return Ran(result.exit_code, result.stdout, result.stderr)

    return run


@pytest.fixture
def case(tmp_path):
    """Copies a case, with each (file, old, new) replaced, and gives its folder."""

    def copy(name, *changes):
        folder = tmp_path / f"{name}-{len(list(tmp_path.iterdir()))}"
        shutil.copytree(CASES / name, folder)

        for file, old, new in changes:
            text = (folder / file).read_text("utf-8")
            assert old in text, f"{old!r} is not in {file}"
            changed = text.replace(old, new, 1) if old else text + new
            (folder / file).write_text(changed, "utf-8")

        return folder

    return copy


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """The working directory is a copy of the examples."""
    for part in ("calibration", "runs"):
        shutil.copytree(ROOT / part, tmp_path / part)
    monkeypatch.chdir(tmp_path)

    return tmp_path


@pytest.fixture
def unrendered_plots(monkeypatch):
    """Plots are built but not rendered, which is most of the time that a report takes."""
    monkeypatch.setattr(
        "matplotlib.figure.Figure.savefig", lambda figure, stream, **_: stream.write(b"<svg/>")
    )


@pytest.fixture(autouse=True, scope="session")
def _own_state_folder(tmp_path_factory):
    """A running page leaves a note in the user's state folder, which tests must not touch."""
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("state"))
