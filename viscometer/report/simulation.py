"""Simulated sheets and their answer key."""

import csv
import io
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from viscometer.engine.method_description import Step
from viscometer.pages.blocks import Block, Field, Heading, Tabular, Text, View
from viscometer.pages.numbers import ascii_name
from viscometer.problems import InputError, option
from viscometer.report.writing import csv_file, make_folder, write_whole
from viscometer.tables.headers import header_of
from viscometer.teaching.marking import Answer, copies_passing
from viscometer.teaching.simulation import Fault, SimulatedSheet

_MOST_ABREAST = 6  # points, in a terminal

_FEW_COPIES = 0.1


def key_entries(sheets: Sequence[SimulatedSheet]) -> list[dict[str, Field]]:
    """List each point's truth, answer, fault and steps in SI units."""
    steps = _steps(sheets)

    return [
        {
            "student": sheet.student,
            "point": sheet.columns["point"][row],
            sheet.method.subject: sheet.truth.subject,
            "temperature": float(sheet.truth.temperature[row]),
            sheet.method.measurand.name: float(sheet.truth.viscosity[row]),
            "fault": sheet.faults[row].name if row in sheet.faults else "",
            "source": sheet.truth.source,
            "expected": answer.expected,
            "u": answer.u,
            "tolerance": answer.tolerance,
            "warnings": "rejected" if answer.rejection else " ".join(answer.warnings),
            **_about_fault(sheet.faults.get(row), answer),
            **{name: answer.steps.get(step) for name, step in steps.items()},
            "seed": sheet.seed,
        }
        for sheet in sheets
        for row, answer in enumerate(sheet.answers)
    ]


def _steps(sheets: Sequence[SimulatedSheet]) -> dict[str, Step]:
    return {f"step_{s.name}": s for sheet in sheets for each in sheet.answers for s in each.steps}


def _about_fault(fault: Fault | None, answer: Answer) -> dict[str, Field]:
    originals = fault.originals if fault else {}

    return {
        "fault_cell": "; ".join(originals),
        "fault_original": "; ".join(originals.values()),
        "fault_detection": _detection(fault, answer) if fault else "",
        "without_fault": fault.without.expected if fault else None,
    }


def _detection(fault: Fault, answer: Answer) -> str:
    if answer.rejection:
        return "The row is rejected."

    codes = [code for code in answer.warnings if code not in fault.without.warnings]
    return f"It raises {' and '.join(codes)}." if codes else "No check can detect it."


def key_rows(sheets: Sequence[SimulatedSheet]) -> Iterator[Sequence[Field]]:
    """Give the key with the units of the printed result and of the worked steps."""
    measurand = sheets[0].method.measurand
    results = measurand.name, "expected", "u", "tolerance", "without_fault"
    units = {
        "temperature": ("K", 1.0),
        **dict.fromkeys(results, (ascii_name(measurand.unit), measurand.unit.factor)),
        **{name: (step.unit, step.scale) for name, step in _steps(sheets).items()},
    }
    entries = key_entries(sheets)

    yield [header_of(key, units[key][0]) if key in units else key for key in entries[0]]
    for entry in entries:
        yield [x / units[key][1] if isinstance(x, float) else x for key, x in entry.items()]


def _advice(sheets: Sequence[SimulatedSheet]) -> Iterator[Block]:
    """Say how well the exercise stands up to copying."""
    share = copies_passing([sheet.answers for sheet in sheets])
    if share is None:
        return

    words = f"Of answers copied from another student, {100 * share:.0f} % would pass."
    if share > _FEW_COPIES and sheets[0].personal:
        words += " These conditions leave little room to vary the viscosity. Try others."
    elif share > _FEW_COPIES:
        words += f" With {option('personal')}, each student has conditions of their own."

    yield Text(words, "note")


def simulation_view(sheets: Sequence[SimulatedSheet], written: Sequence[str]) -> View:
    """Show a simulation. Its CSV is the first sheet alone, which keeps the key from a student."""

    def blocks() -> Iterator[Block]:
        if written:
            yield from (Text(f"Wrote {name}") for name in written)
            yield Text(f"Keep {written[-1]} from the students.", "note")
            yield from _advice(sheets)
            return

        for sheet in sheets:
            yield Heading(f"Simulated sheet {sheet.student}")
            yield _by_point(sheet)
        yield Text(f"{option('output')} writes the sheets and their answer key.", "note")

    return View(
        blocks,
        lambda: csv.reader(io.StringIO(sheets[0].text())),
        lambda: {
            "simulated": True,
            "seed": sheets[0].seed,
            "sheets": [{"student": sheet.student, "text": sheet.text()} for sheet in sheets],
            "key": key_entries(sheets),
            "files": list(written),
        },
    )


def _by_point(sheet: SimulatedSheet) -> Tabular:
    """Turn the sheet on its side, since it is wider than a terminal."""
    columns = ((header, cells[:_MOST_ABREAST]) for header, cells in sheet.columns.items())
    (first, labels), *others = columns
    more = ["…"] * (len(sheet.answers) > _MOST_ABREAST)

    rows = [[header, *cells, *more] for header, cells in others]
    return Tabular([first, *labels, *more], rows, "l" + "r" * len(labels + more))


def write_sheets(sheets: Sequence[SimulatedSheet], rig: Path | None, output: Path) -> list[str]:
    """Write the sheets and their key, but never over a file that was not simulated."""
    if output.suffix.lower() != ".csv":
        paths = [output / f"student-{sheet.student:02}.csv" for sheet in sheets]
        key = output / "answer-key.csv"
    elif len(sheets) == 1:
        paths, key = [output], output.with_name(f"{output.stem}-key.csv")
    else:
        raise InputError("several sheets need a folder.", "Leave out the ending .csv.", str(output))

    reference = _relative(rig, key.parent) if rig else None
    files = {
        path: sheet.text(reference).encode() for path, sheet in zip(paths, sheets, strict=True)
    }
    files[key] = b"".join(csv_file(key_rows(sheets)))

    for path, data in files.items():
        if path.exists() and not (path.is_file() and path.read_bytes()[:40] == data[:40]):
            raise InputError(
                f"{path} exists, and simulate did not make it.", "Choose another place."
            )

        if sheets[0].personal and path.exists() and path.read_bytes() != data:
            raise InputError(
                f"{path} belongs to another exercise, which may have been handed out.",
                "Choose another place, or delete that exercise.",
            )

    for left in sorted(set(output.glob("student-*.csv")) - set(paths)):
        raise InputError(f"{left} would lose its answer key.", "Choose another place.")

    make_folder(key.parent)
    for path, data in files.items():
        write_whole(path, data)

    return [str(path) for path in files]


def _relative(rig: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(rig.resolve(), folder.resolve())).as_posix()
    except ValueError:  # on another drive
        return rig.resolve().as_posix()
