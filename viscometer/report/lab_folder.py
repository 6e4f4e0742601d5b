"""The files with which a lab starts: examples, rigs, blank sheets and templates of records."""

import sys
from collections.abc import Iterator
from pathlib import Path

from viscometer.engine.loading import record_kinds
from viscometer.engine.method import Method
from viscometer.engine.record import RecordKind
from viscometer.methods import METHODS
from viscometer.pages.blocks import Text, View
from viscometer.report.launchers import allow_to_run, launchers
from viscometer.report.writing import csv_file, make_folder, write_whole
from viscometer.report.xlsx import workbook_bytes
from viscometer.tables.headers import header_of
from viscometer.teaching.examples import examples_folder, template_rig
from viscometer.teaching.simulation import exercise_of

_HOW_TO_FILL = """\
# TEMPLATE. Copy these into the folder of your rig file:
# {files}
# In the copy, replace every … with your own value. You may change the units.
# Nothing after a # is read. Name the copy in your rig, and then check it with:
# viscometer calibrate {name}

"""
_STARTS = {"win32": "start-windows.cmd", "darwin": "start-macos.command"}


def start_lab(folder: Path) -> tuple[list[Path], list[Path]]:
    """Write the files. List those written, and those that were there and are left alone."""
    written, kept = [], []

    for name, data in _contents():
        path = folder / name
        if path.exists() or path.is_symlink():
            kept.append(path)
            continue

        make_folder(path.parent)
        write_whole(path, data)
        allow_to_run(path)
        written.append(path)

    return written, kept


def _contents() -> Iterator[tuple[str, bytes]]:
    yield from launchers()

    examples = examples_folder()
    for part in ("calibration", "runs"):
        for path in sorted((examples / part).rglob("*")):
            if path.suffix in (".toml", ".csv", ".xlsx"):
                yield path.relative_to(examples).as_posix(), path.read_bytes()

    for name, method in METHODS.items():
        if method.template and method.exercise:
            yield f"calibration/{name}.toml", method.template.read_bytes()
            yield f"runs/{name}.xlsx", _blank_workbook(method)

    for kind in record_kinds(METHODS).values():
        yield from _record_template(kind)


def _record_template(kind: RecordKind) -> Iterator[tuple[str, bytes]]:
    if kind.template:
        name = f"{kind.name}.toml"
        files = ", ".join([name, *(table.file for table in kind.tables)])
        text = _HOW_TO_FILL.format(files=files, name=name) + kind.template.read_text("utf-8")
        yield f"templates/{name}", text.encode()

    for table in kind.tables:
        rows = [*([f"# {line}"] for line in table.advice), table.headers]
        yield f"templates/{table.file}", b"".join(csv_file(rows))


def _blank_workbook(method: Method) -> bytes:
    rig = template_rig(method)
    exercise = exercise_of(rig)
    labels = ["point", rig.method.subject, *exercise.labels(rig)]

    rows = [
        ["rig", f"../calibration/{method.name}.toml"],
        ["operator"],
        ["date"],
        [
            "Give each point a row. You may change the units in the headers, and delete the "
            "columns that you do not use."
        ],
        [],
        [
            *labels,
            *(header_of(column, unit) for column, unit in exercise.columns(rig).items()),
            "note",
        ],
    ]
    return workbook_bytes({"Readings": rows}, header_row=len(rows))


def lab_view(folder: Path, written: list[Path], kept: list[Path]) -> View:
    files = {"written": [str(path) for path in written], "kept": [str(path) for path in kept]}
    start = folder / _STARTS.get(sys.platform, "start-linux.sh")
    advice = [
        f"Wrote {len(written)} files to {folder}, and kept {len(kept)} that were there already.",
        f"To start, double-click {start}. It opens the page in your browser.",
        "Or work with the files:",
        f"Try an example:    viscometer reduce {folder / 'runs/specimen.csv'}",
        f"Describe your rig: {folder / 'calibration/series-capillary.toml'}, or another method's",
        f"Enter readings:    {folder / 'runs/series-capillary.xlsx'}",
        f"Calibrate:         copy a template from {folder / 'templates'}, and fill it in",
    ]
    rows = [(path, state) for state, paths in files.items() for path in paths]

    return View(lambda: map(Text, advice), lambda: [("file", "state"), *rows], lambda: dict(files))
