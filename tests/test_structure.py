"""Rules for the source that neither mypy nor import-linter can check."""

import ast
import re
import typing
from collections import Counter

import pytest

from tests.support import ROOT, method_files
from viscometer.methods import METHODS
from viscometer.rigs.documents import Section

SOURCES = {p: ast.parse(p.read_text("utf-8")) for p in (ROOT / "viscometer").rglob("*.py")}

# Inputs that a method makes itself, and that are no key of a rig file and no column
DERIVED = {
    "temperature_spread",
    "manometer.density.temperature",
    "ringdown.period",
    "quoted_temperature",
}


def nodes(kind, within=""):
    trees = (tree for path, tree in SOURCES.items() if within in path.as_posix())

    return [node for tree in trees for node in ast.walk(tree) if isinstance(node, kind)]


def test_no_two_classes_share_a_name():
    names = Counter(node.name for node in nodes(ast.ClassDef))

    assert [name for name, count in names.items() if count > 1] == []


def test_the_library_names_no_flag():
    fronts = [path for path in SOURCES if path.parent.name in ("cli", "web")]
    texts = [
        node.value
        for path, tree in SOURCES.items()
        if path not in fronts and path.name != "problems.py"
        for node in ast.walk(tree)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    ]

    assert [text for text in texts if re.search(r"(?<![\w-])--[a-z]", text)] == []


def test_the_fronts_use_no_private_attribute_of_the_interface():
    private = [
        node.attr
        for front in ("viscometer/cli/", "viscometer/web/")
        for node in nodes(ast.Attribute, front)
        if re.match("_[a-z]", node.attr) and ast.unparse(node.value) != "self"
    ]

    assert private == []


def test_only_the_methods_own_code_names_a_method():
    folders = {method.schema.__module__.split(".")[1] for method in METHODS.values()}
    others = [
        path
        for path in SOURCES
        if path.relative_to(ROOT).parts[1] not in {*folders, "samples", "teaching", "methods.py"}
    ]
    naming = []

    for path in others:
        everything = list(ast.walk(SOURCES[path]))
        docstrings = {node.value for node in everything if isinstance(node, ast.Expr)}
        texts = [n.value for n in everything if isinstance(n, ast.Constant) and n not in docstrings]
        naming += [(path.name, name) for name in METHODS for text in texts if name in str(text)]

    assert others
    assert naming == []


def keys_of(section, prefix=""):
    for name, field in section.model_fields.items():
        yield prefix + name

        for part in (field.annotation, *typing.get_args(field.annotation)):
            if isinstance(part, type) and issubclass(part, Section):
                is_list = typing.get_origin(field.annotation) is list
                yield from keys_of(part, f"{prefix}{name}.{'n.' * is_list}")


def optional_keys(folder):
    """Of `x.get(key)` and `key in x`, where a misspelling would pass for an absent key."""
    names = ("x", "rig", "values")
    asked = [
        *(
            call.args[0]
            for call in nodes(ast.Call, folder)
            if ast.unparse(call.func) in [f"{name}.get" for name in names]
        ),
        *(c.left for c in nodes(ast.Compare, folder) if ast.unparse(c.comparators[0]) in names),
    ]
    texts = [ast.unparse(key) for key in asked if isinstance(key, ast.Constant | ast.JoinedStr)]

    keys = [re.sub(r"^\{(tube|key).*?\}", "tube.n", t.removeprefix("f").strip("'")) for t in texts]

    return {re.sub(r"\{.*?\}|(?<=\.)\d(?=\.)", "n", key) for key in keys}


@pytest.mark.parametrize("method", METHODS.values(), ids=list(METHODS))
def test_every_optional_input_that_a_model_asks_for_exists(method):
    asked = {key for path in method_files(method) for key in optional_keys(path.as_posix())}
    known = {*keys_of(method.schema), *(column.name for column in method.columns), *DERIVED}

    assert asked
    assert asked - known == set()
