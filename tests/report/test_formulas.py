"""The worksheet Formulas, which LibreOffice recomputes where it is installed."""

import io
import shutil
import subprocess
from dataclasses import replace

import openpyxl
import pytest

import viscometer as vm
from tests.support import CASES, near, reduce_case
from viscometer.methods import METHODS
from viscometer.reduction.points import Point

STOPWATCH = '\n[instruments.time]\nfactor = 1.002\nzero = "0.3 s"\n'
CERTIFICATE = """
[instruments.time]
corrections = [
    { at = "100 s", correction = { value = "0.2 s", u = "0.01 s" } },
    { at = "200 s", correction = { value = "-0.5 s", u = "0.01 s" } },
]
"""

# Each case has an addition to its rig, and a reading of its first point with two values in SI.
CHANGES = {
    "nitrogen": ("", "time_1", "142.71", "142.91"),
    "corrections": ("", "time_1", "107.41", "107.61"),
    "air-tube": ("", "dp", "38.87", "39.87"),
    "disk": ("", "period", "29.0298620", "29.0398620"),
    "glass": (STOPWATCH, "time_1", "179.95", "180.15"),
    "liquids/constant-head": (CERTIFICATE, "time", "120", "121"),
    "liquids/falling-head": ("", "time", "301.274", "303.274"),
}


def book_of(result, stored=False):
    return openpyxl.load_workbook(io.BytesIO(result.to_bytes(".xlsx")), data_only=stored)


def rows_of(book, kind=""):
    rows = book["Formulas"].iter_rows(min_row=2)

    return [row for row in rows if row[0].value and row[5].value.startswith(kind)]


def values_of(book, kind=""):
    return [row[3].value for row in rows_of(book, kind)]


def results_of(result):
    name = "kinematic_viscosity" if "kinematic_viscosity" in result.table else "viscosity"

    return [result.steps(label)[name] for label in result.labels]


def with_reading(result, reading, value):
    book = book_of(result)
    next(row for row in rows_of(book, "reading") if row[2].value == reading)[3].value = value

    return book


def recomputed(books, folder):
    """openpyxl saves no stored values, so LibreOffice has to work out every formula."""
    paths = [folder / f"{number}.xlsx" for number in range(len(books))]
    for book, path in zip(books.values(), paths, strict=True):
        book.save(path)

    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "out"]
    subprocess.run([*command, *paths], check=True, capture_output=True)

    return {
        key: openpyxl.load_workbook(folder / "out" / path.name, data_only=True)
        for key, path in zip(books, paths, strict=True)
    }


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_libreoffice_gets_our_results_and_follows_a_changed_reading(tmp_path):
    books, results, methods = {}, {}, set()

    for name, (addition, reading, old, new) in CHANGES.items():
        folder = shutil.copytree(CASES / name, tmp_path / name)
        rig, sheet = folder / "rig.toml", folder / "sheet.csv"
        rig.write_text(rig.read_text("utf-8") + addition, "utf-8")
        methods |= {method for method in METHODS if f'"{method}"' in rig.read_text("utf-8")}

        before = results[name, "same"] = reduce_case(folder)
        sheet.write_text(sheet.read_text("utf-8").replace(f",{old}", f",{new}", 1), "utf-8")
        after = results[name, "changed"] = reduce_case(folder)

        books[name, "same"] = book_of(before)
        books[name, "stale"] = with_reading(before, reading, float(new))
        books[name, "changed"] = with_reading(before, reading, float(new))
        marked = rows_of(books[name, "changed"], "marked")
        for row, value in zip(marked, values_of(book_of(after), "marked"), strict=True):
            row[3].value = value

    found = recomputed(books, tmp_path)
    assert methods == set(METHODS)

    for key, result in results.items():
        stored = book_of(result, stored=True)
        assert values_of(found[key], "result") == [near(v, 1e-9) for v in results_of(result)], key
        assert values_of(found[key], "step") == [near(v, 1e-9) for v in values_of(stored, "step")]
        assert all(abs(value) < 1e-8 for value in values_of(found[key], "residual")), key

    # With the marked inputs left alone, the change shows in a root's residual or in the result.
    for name in CHANGES:
        same, stale, changed = (found[name, state] for state in ("same", "stale", "changed"))
        first = values_of(changed, "result")[0]

        assert first != near(values_of(same, "result")[0], 1e-6), name
        if residuals := values_of(stale, "residual"):
            assert abs(residuals[0]) > 1e-6, name
        else:
            assert values_of(stale, "result")[0] == near(first, 1e-5), name


def test_a_step_that_no_equation_gives_is_a_marked_input(monkeypatch):
    def kind():
        rows = rows_of(book_of(reduce_case(CASES / "glass")))
        return next(row[5].value for row in rows if row[1].value == "ν")

    assert kind() == "step"

    true, nearly = Point.worked_steps, ("(C * r * t - K) * 1.000000001",)
    monkeypatch.setattr(
        Point,
        "worked_steps",
        lambda p: [(replace(s, equations=nearly * (s.symbol == "ν")), v) for s, v in true(p)],
    )
    assert kind() == "marked input"


def test_it_says_how_many_points_it_covers_and_labels_stay_text(monkeypatch):
    monkeypatch.setattr("viscometer.report.workbook._MOST_WORKED", 1)
    sheet = b"point,sample,tube,temperature [C],time [s]\n=1+1,a,U-1,25,300\nb,a,U-1,25,301\n"
    book = book_of(vm.reduce(sheet, CASES / "glass/rig.toml"))
    notes = [cell.value for cell in book["Formulas"]["C"]]

    assert {(row[0].value, row[0].data_type) for row in rows_of(book)} == {("=1+1", "s")}
    assert "This covers up to 1 points. The result has 2." in notes
