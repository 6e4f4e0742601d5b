"""The manual's reference tables name what the code declares, and what a real result holds."""

import io
import json
import re
from typing import get_args

import openpyxl
import pytest
from pydantic import BaseModel

import viscometer as vm
from scripts.write_reference import DOCS, REGION, TABLES, refreshed
from viscometer.methods import METHODS

each_method = pytest.mark.parametrize("method", METHODS.values(), ids=list(METHODS))


def page(name):
    return (DOCS / f"{name}.md").read_text("utf-8")


def section(name, heading):
    return page(name).split(f"\n## {heading}\n")[1].split("\n## ")[0]


def names_in(text):
    """Collect the words that a text sets as code."""
    return set(re.findall(r"\w+", " ".join(re.findall(r"`+([^`]+)`+", text))))


def keys_of(annotation, depth=2):
    """Collect the keys of a rig's table, and those of the tables in it."""
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        return {key for each in get_args(annotation) for key in keys_of(each, depth)}

    fields = annotation.model_fields if depth else {}
    inner = (
        keys_of(field.annotation, depth - 1) for key, field in fields.items() if key != "limits"
    )

    return set(fields).union(*inner)


def test_the_generated_tables_are_fresh():
    texts = [path.read_text("utf-8") for path in DOCS.glob("*.md")]

    assert {region[2] for text in texts for region in REGION.finditer(text)} == TABLES.keys()
    assert [refreshed(text) for text in texts] == texts, "Run `make reference`."


def test_a_stale_table_is_rewritten():
    fresh = page("commands")

    assert refreshed(fresh.replace(", `--no-browser`", "")) == fresh
    assert ", `--no-browser`" in fresh


@each_method
def test_every_column_is_named(method):
    assert not {column.name for column in method.sheet_columns} - names_in(page("sheets"))


def test_every_listed_column_exists():
    rows = re.findall(r"^\|[^|]*\|(.*)", section("sheets", "Columns"), re.M)
    declared = {column.name for method in METHODS.values() for column in method.sheet_columns}

    assert not names_in(" ".join(rows)) - declared


@each_method
def test_every_key_of_a_rig_is_named(method):
    assert not keys_of(method.schema) - names_in(page("rig-files") + page("glass"))


def test_the_effects_are_the_declared_ones():
    corrections = page("rig-files").split("### Corrections")[1].split("\n## ")[0]
    listed = {
        *re.findall(r"^\| `(\w+) =", corrections, re.M),
        *names_in(
            " ".join(re.findall(r"^\|[^|]*\|([^|]*)", section("rig-files", "Effects"), re.M))
        ),
    }

    assert listed == {effect.name for method in METHODS.values() for effect in method.effects}


@each_method
def test_every_limit_belongs_to_a_warning_about_a_point(method):
    codes = re.findall(r"^\| `([a-z-]+)`", section("warnings", "About a point"), re.M)
    limits = method.schema.model_fields["limits"].annotation.model_fields

    assert not {name.replace("_", "-") for name in limits} - set(codes)


@pytest.mark.parametrize("sheet", ["air-tube", "disk", "oils", "polymer", "head"])
def test_every_key_of_a_result_is_named(lab, cli, sheet):
    ran = cli("reduce", f"runs/{sheet}.csv", "--combine", "--draws", 2000, "--format", "json")
    result = json.loads(ran.out)

    parts = [p for part in result.values() for p in (part if isinstance(part, list) else [part])]
    point = result["points"][0]
    parts += [result, point["monte_carlo"], *point["budget"], *point["corrections"]]
    keys = {key for part in parts if isinstance(part, dict) for key in part}

    assert not keys - names_in(section("commands", "JSON"))


def test_the_worksheets_are_listed_in_their_order(lab):
    workbook = vm.reduce("runs/oils.csv", combine=True).to_bytes(".xlsx")
    *first, last = openpyxl.load_workbook(io.BytesIO(workbook)).sheetnames

    assert f"{', '.join(first)} and {last}" in page("commands")
