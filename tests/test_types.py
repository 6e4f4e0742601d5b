"""The types of the equations are real ones, which catch a mistake."""

import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

EQUATIONS = "viscometer/capillary/equations.py"


@pytest.mark.slow
@pytest.mark.exhaustive
def test_mypy_refuses_an_equation_that_returns_text(tmp_path):
    pytest.importorskip("mypy")
    equations = (ROOT / EQUATIONS).read_text("utf-8")
    spoilt = equations.replace("return (term_1 - term_2) / (length_1 - length_2)", 'return "oops"')
    (path := tmp_path / "spoilt.py").write_text(spoilt, "utf-8")

    # All that it imports comes from the cache of `make lint`, without which this takes a minute.
    if (ROOT / ".mypy_cache").is_dir():
        shutil.copytree(ROOT / ".mypy_cache", tmp_path / "cache")
    command = [sys.executable, "-m", "mypy", "--cache-dir", tmp_path / "cache", path]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout

    assert 'Incompatible return value type (got "str"' in report
    assert "Found 1 error" in report
