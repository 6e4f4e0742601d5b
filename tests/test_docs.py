"""The manual's commands and examples run, and print what it shows."""

import importlib
import re
import shlex
from typing import get_args

import nbformat
import pytest
import typer
from nbclient import NotebookClient

import viscometer as vm
from tests.support import CASES, ROOT
from viscometer.cli import app
from viscometer.problems import WarningCode

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name
    )


@pages_with("console")
def test_commands(page, lab, cli):
    for session in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.M)[1:]:
        command, *shown = session.splitlines()
        ran = cli(*shlex.split(command)[1:])

        assert ran.status == 0, ran.err
        assert set(shown) - {"…"} <= set(ran.out.splitlines()), ran.out


@pages_with("python")
def test_python(page, lab, capsys):
    exec("\n".join(blocks(page, "python")), {})

    assert "nan" not in capsys.readouterr().out.lower()


@pages_with("toml")
def test_rig_files(page, tmp_path):
    for text in blocks(page, "toml"):
        start = (
            "" if text.startswith("format") else (CASES / "air-tube/rig.toml").read_text("utf-8")
        )
        (tmp_path / "rig.toml").write_text(start + text, "utf-8")

        if "kind =" in text:
            assert vm.calibrate(tmp_path / "rig.toml").ufloats()
        else:
            assert vm.load_rig(tmp_path / "rig.toml").method == "single-capillary"


@pages_with("csv")
def test_sheets(page, lab):
    for text in blocks(page, "csv"):
        (lab / "runs/shown.csv").write_text(text, "utf-8")

        assert len(vm.reduce("runs/shown.csv")) == 1


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for target, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / target).exists()
        text = (page.parent / target).read_text("utf-8") if anchor else ""
        headings = re.findall(r"^#+ (.*)", text, re.M)
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings
        ]


def test_every_equations_function_exists():
    names = re.findall(r"`(\w+\.[\w.]+)\.(\w+)`", (ROOT / "docs/equations.md").read_text("utf-8"))

    assert len(names) > 30
    assert all(
        hasattr(importlib.import_module(f"viscometer.{module}"), name) for module, name in names
    )


def test_every_warning_is_explained():
    assert set(get_args(WarningCode)) == set(
        re.findall(r"^\| `([a-z-]+)`", (ROOT / "docs/warnings.md").read_text("utf-8"), re.M)
    )


def test_every_command_is_listed_with_options_that_it_has():
    rows = re.findall(
        r"^\| `(\w+)[^|]*\|[^|]*\|([^|]*)\|$", (ROOT / "docs/commands.md").read_text("utf-8"), re.M
    )
    commands = typer.main.get_command(app).commands

    assert {name for name, _ in rows} == commands.keys()
    for name, options in rows:
        assert set(re.findall(r"--[\w-]+", options)) <= {
            flag for p in commands[name].params for flag in p.opts
        }


@pytest.mark.slow
@pytest.mark.parametrize(
    "path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem
)
def test_notebook_runs_on_the_public_interface(path):
    notebook = nbformat.read(path, 4)
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")

    assert any(
        "image/png" in out.get("data", {})
        for cell in notebook.cells
        for out in cell.get("outputs", ())
    )
    assert not re.search(
        r"\._\w|viscometer\.\w+\.\w+ import|viscometer\.(api|files|fluids|re|teach|unc)", code
    )

    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": path.parent}}).execute()


def test_the_demo_has_no_warning(lab, cli):
    assert "viscometer budget runs/specimen.csv" in (ROOT / "Makefile").read_text("utf-8")
    assert cli("budget", "runs/specimen.csv").err == ""


def test_the_citation_names_this_version():
    assert f"\nversion: {vm.__version__}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
