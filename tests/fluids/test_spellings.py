"""The stored spellings, by which a sample's name is ruled out without loading CoolProp."""

import subprocess
import sys
from importlib import metadata
from pathlib import Path

import pytest

from viscometer.fluids import names

VERSION, *STORED = names.SPELLINGS.read_text(encoding="utf-8").splitlines()

of_this_version = pytest.mark.skipif(
    metadata.version("CoolProp") != VERSION, reason="the list is not used with another CoolProp"
)


@of_this_version
def test_the_list_is_what_coolprop_knows():
    """To renew the file, write CoolProp's version and then these spellings, one to a line."""
    assert sorted(names._known()) == STORED


def test_the_list_of_another_version_is_not_trusted(tmp_path, monkeypatch):
    (tmp_path / "spellings.txt").write_text("0.1\nargon\n")
    monkeypatch.setattr(names, "SPELLINGS", tmp_path / "spellings.txt")
    monkeypatch.setattr(names, "_listed_spellings", names._listed_spellings.__wrapped__)

    assert names.coolprop_name("water") == "Water"


@of_this_version
def test_oils_are_reduced_without_coolprop():
    program = (
        "import sys, viscometer; viscometer.reduce('runs/oils.csv').show(); print(*sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", program], cwd=Path(__file__).parents[2])

    assert not {b"CoolProp", b"scipy", b"pint", b"pandas"} & set(output.split())
