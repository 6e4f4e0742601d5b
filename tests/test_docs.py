"""The manual's commands and examples run, and print what it shows."""

import importlib
import re
import shlex
from collections import Counter
from typing import get_args

import nbformat
import pytest
import typer
from nbclient import NotebookClient

import viscometer as vm
from tests.support import CASES, ROOT
from viscometer.cli import app
from viscometer.methods import METHODS
from viscometer.problems import WarningCode

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands
FENCED = r"^```{}\n(.*?)^```"


def blocks(page, language):
    return re.findall(FENCED.format(language), page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    return pytest.mark.parametrize(
        "page", [p for p in PAGES if blocks(p, language)], ids=lambda p: p.name
    )


def read_joined(page):
    """Reads a page, and joins each line that ends in a backslash to the next."""
    return re.sub(r"\\\n +", "", page.read_text("utf-8"))


def sessions(text):
    """Lists each command of the `console` blocks, with the lines that it is shown to print."""
    console = "".join(re.findall(FENCED.format("console"), text, re.M | re.S))

    return [session.splitlines() for session in re.split(r"^\$ ", console, flags=re.M)[1:]]


def commands_not_run(text):
    fenced = [code for _, code in re.findall(r"(```|~~~).*?\n(.*?)\1", text, re.S)]
    indented = re.findall(r"\n\n((?: {4}.*\n)+)", re.sub(r"(?s)(```|~~~).*?\1", "", text))
    command = rf"\bviscometer(?:\.exe)? +(?:{'|'.join(COMMANDS)}|--\w+)\b.*"
    written = Counter(re.findall(rf"^[^#\n]*?({command})", "".join(fenced + indented), re.M))

    return list(written - Counter(command for command, *_ in sessions(text)))


@pages_with("console")
def test_commands(page, lab, cli):
    for command, *shown in sessions(read_joined(page)):
        program, *arguments = shlex.split(command)
        ran = cli(*arguments)

        assert program == "viscometer"
        assert ran.status == any("held back" in line for line in shown), ran.err
        assert set(shown) - {"…"} <= set(ran.out.splitlines()), ran.out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_command_in_a_code_block_is_run(page):
    assert commands_not_run(read_joined(page)) == []


@pytest.mark.parametrize(
    "block",
    [
        "```sh\n{}\n```",
        "```\n$ {}\n```",
        "```bat\n.venv\\Scripts\\{}\n```",
        "```console\n{}\n```",
        "- Then:\n  ```console\n  $ {}\n  ```",
        "Then:\n\n    {}\n",
    ],
)
def test_a_command_that_is_not_run_is_found(block):
    assert commands_not_run(block.format("viscometer init lab")) == ["viscometer init lab"]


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
    own = {code for method in METHODS.values() for code in method.remarks}

    assert {*get_args(WarningCode), *own} == set(
        re.findall(r"^\| `([a-z-]+)`", (ROOT / "docs/warnings.md").read_text("utf-8"), re.M)
    )


def test_every_command_is_listed_with_options_that_it_has():
    rows = re.findall(
        r"^\| `(\w+)[^|]*\|[^|]*\|([^|]*)\|$", (ROOT / "docs/commands.md").read_text("utf-8"), re.M
    )

    assert {name for name, _ in rows} == COMMANDS.keys()
    for name, options in rows:
        assert set(re.findall(r"--[\w-]+", options)) <= {
            flag for p in COMMANDS[name].params for flag in p.opts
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
