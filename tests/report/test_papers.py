"""Tables in LaTeX, and what a ThermoML file says of its source and its fluids."""

import re
import shutil
import string
import subprocess

import pytest
from lxml import etree
from pandas import DataFrame

import viscometer as vm
from tests.support import OUTSIDE, ROOT, needs_outside
from viscometer.fluids import names

NAME = "[a]* \\input{x} 5% ^^5c --Müller η 油 " + string.punctuation
CITATION = {"doi": "10.1/<x>", "authors": "Ek, A.; Li, B.", "year": 2026, "title": "A & B"}


@pytest.fixture(scope="module")
def result():
    return vm.reduce(ROOT / "runs/nitrogen.csv", exclude={"002": "a leak"})


def rows(content):
    body = re.search(r"\\midrule\n(.*?)\\bottomrule", content.decode(), re.S)[1]

    return [line.removesuffix(r" \\").split(" & ") for line in body.splitlines()]


def test_a_table_has_the_points_that_count_in_the_chosen_unit(result):
    content, kept = result.to_bytes(".tex", unit="uP"), result.table.drop("002")
    found = [[float(cell) for cell in row] for row in rows(content)]

    assert [row[0] for row in found] == pytest.approx(list(kept.temperature), abs=0.05)
    assert [row[-2] for row in found] == pytest.approx(list(1e7 * kept.viscosity), abs=0.05)
    assert [row[-1] for row in found] == pytest.approx(list(1e7 * kept.U), rel=0.05)
    assert b"$u(T)$" in content
    assert b"are not shown: 1." in content


def test_the_command_writes_a_fit_with_the_parameters_that_the_thesis_prints(cli, tmp_path):
    ran = cli("fit", "asrani-r13", "--model", "polynomial", "--degree", 2, "-o", tmp_path / "a.tex")
    a0, a1, a2 = (float(row[1]) for row in rows((tmp_path / "a.tex").read_bytes()))

    assert "Wrote" in ran.err
    assert a0 + a1 * 300 + a2 * 300**2 == pytest.approx(14.52e-6, abs=0.005e-6)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_tables_compile_whatever_a_fluid_is_called(result, tmp_path):
    if not subprocess.run(["kpsewhich", "siunitx.sty"], capture_output=True, check=False).stdout:
        pytest.skip("siunitx is not installed")

    points = {"temperature [K]": [250, 300, 350, 400], "viscosity [uP]": [150, 176, 199, 222]}
    fit = vm.fit(DataFrame(points), "sutherland", gas=NAME).at(list(range(260, 300)))
    fit.save(tmp_path / "fit.tex")
    result.save(tmp_path / "result.tex")
    (tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,siunitx,longtable}"
        r"\begin{document}\input{result}\input{fit}\end{document}"
    )
    command = ["pdflatex", "-halt-on-error", "-no-shell-escape", "-draftmode", "paper"]
    ran = subprocess.run(command, cwd=tmp_path, input=b"", capture_output=True, check=False)

    assert ran.returncode == 0, ran.stdout[-1000:]
    assert rb"$\backslash$input$\{$x$\}$ 5\%" in fit.to_bytes(".tex")


def test_thermoml_has_the_citation_and_the_inchi_without_coolprop(result, monkeypatch):
    monkeypatch.setattr(names, "library", None)
    root = etree.fromstring(result.to_bytes(".xml", citation=CITATION))
    cited = [each.text for each in root.find("{*}Citation")]

    assert cited == ["Ek, A.", "Li, B.", "2026", "A & B", "10.1/<x>"]
    assert root.findtext("{*}Compound/{*}sStandardInChI") == "InChI=1S/N2/c1-2"


@needs_outside
def test_a_whole_citation_follows_the_schema(result):
    whole = CITATION | {"journal": "J", "volume": 3, "pages": "1-9"}
    schema = etree.XMLSchema(file=str(OUTSIDE / "thermoml/ThermoML.xsd"))

    assert schema.validate(etree.fromstring(result.to_bytes(".xml", citation=whole)))


def test_the_listed_inchis_are_coolprops():
    listed = dict(line.split() for line in names.INCHIS.read_text("utf-8").splitlines())
    stated = names._stated("INCHI")
    shared = [name for name in listed if stated.get(name, "").startswith("InChI=1S/")]

    assert len(shared) > 100
    assert [name for name in shared if listed[name] != stated[name]] == []


@pytest.mark.parametrize(
    ("name", "part", "words"),
    [
        ("a.xml", "yaer=2026", "Did you mean 'year'"),
        ("a.xml", "year=26", "four digits"),
        ("a.csv", "year=2026", "only ThermoML"),
    ],
)
def test_a_faulty_citation_is_refused_before_any_file_is_written(name, part, words, cli, tmp_path):
    ran = cli("reduce", ROOT / "runs/nitrogen.csv", "-o", tmp_path / name, "--citation", part)

    assert words in ran.err
    assert list(tmp_path.iterdir()) == []
