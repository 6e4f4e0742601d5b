"""Paths and shorthands that the tests share."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import viscometer as vm

ROOT = Path(__file__).resolve().parent.parent
CASES = ROOT / "tests/cases"

# Other people's files, which may not be kept here. Their tests skip without them.
OUTSIDE = ROOT.parent / "shared/outside"
needs_outside = pytest.mark.skipif(not OUTSIDE.is_dir(), reason="the outside files are absent")


def near(expected, rel):
    """Relative only: pytest's default absolute tolerance would swallow SI viscosities."""
    return pytest.approx(expected, rel=rel, abs=0)


def sampled(number, every):
    """Mark a slow test's case, so that CI runs only one in `every` of them."""
    return [pytest.mark.slow, *[pytest.mark.exhaustive] * bool(number % every)]


def reduce_case(folder, sheet="sheet.csv", **options):
    return vm.reduce(folder / sheet, folder / "rig.toml", **options)


def frame_of(name, sheet="sheet.csv"):
    return pd.read_csv(CASES / name / sheet, dtype={"point": str})


def codes(result, point=None):
    return [warning.code for warning in result.point_warnings(point)]


def sheet_codes(result):
    return [warning.code for warning in result.warnings]


def contributions(result, point=None):
    return result.budget(point).set_index("input")["contribution"]


def other_codes(result):
    """Without the warnings that every case gets, since their rigs leave these things open."""
    left_open = ("unapplied-correction", "uncalibrated-thermocouple", "unassessed-effect")

    return [code for code in sheet_codes(result) if code not in left_open]


BROWSER = next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)


def method_files(method):
    """List a method's source files. Those of liquids in a tube stand beside those of gases."""
    *folders, module = method.schema.__module__.split(".")
    paths = ROOT.joinpath(*folders).glob("*.py")

    return [p for p in paths if p.name.startswith("liquid_") == module.startswith("liquid_")]
