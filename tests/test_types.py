"""The types of the equations are real ones, which catch a mistake."""

import subprocess
import sys
from pathlib import Path

import pytest

import viscometer

SOURCE = Path(viscometer.__file__).parent


@pytest.mark.slow
def test_mypy_refuses_an_equation_that_returns_text(tmp_path):
    pytest.importorskip("mypy")
    equations = (SOURCE / "capillary" / "equations.py").read_text("utf-8")
    spoilt = equations.replace("return (term_1 - term_2) / (length_1 - length_2)", 'return "oops"')

    # These modules are checked alone, because the whole package takes half a minute.
    (tmp_path / "dual.py").write_bytes((SOURCE / "uncertainty" / "dual.py").read_bytes())
    gases = (SOURCE / "gases" / "equations.py").read_text("utf-8")
    for name, text in (("spoilt", spoilt), ("equations", gases)):
        alone = text.replace("viscometer.uncertainty.", "").replace("viscometer.gases.", "")
        (tmp_path / f"{name}.py").write_text(alone, "utf-8")

    command = [sys.executable, "-m", "mypy", "--strict", "spoilt.py"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout

    assert 'Incompatible return value type (got "str"' in report
    assert "Found 1 error" in report
