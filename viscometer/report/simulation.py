"""Simulated sheets and their answer key."""

import csv
import io
import os
from collections.abc import Iterator, Sequence
from pathlib import Path

from viscometer.pages.blocks import Block, Field, Heading, Tabular, Text, View
from viscometer.pages.numbers import ascii_name
from viscometer.problems import InputError, option
from viscometer.report.writing import csv_file, make_folder, write_whole
from viscometer.tables.headers import header_of
from viscometer.teaching.simulation import SimulatedSheet


def key_entries(sheets: Sequence[SimulatedSheet]) -> list[dict[str, str | float]]:
    """List the true values in SI units."""
    return [
        {
            "student": sheet.student,
            "point": label,
            sheet.method.subject: sheet.truth.subject,
            "temperature": float(sheet.truth.temperature[row]),
            sheet.method.measurand.name: float(sheet.truth.viscosity[row]),
            "fault": sheet.faults[row],
            "source": sheet.truth.source,
        }
        for sheet in sheets
        for row, label in enumerate(sheet.columns["point"])
    ]


def key_rows(sheets: Sequence[SimulatedSheet]) -> Iterator[Sequence[Field]]:
    name, unit = sheets[0].method.measurand.name, sheets[0].method.measurand.unit
    entries = key_entries(sheets)
    units = {"temperature": "K", name: ascii_name(unit)}

    yield [header_of(key, units.get(key, "")) for key in entries[0]]
    for entry in entries:
        yield list((entry | {name: unit.from_si(float(entry[name]))}).values())


def simulation_view(sheets: Sequence[SimulatedSheet], written: Sequence[str]) -> View:
    """Show a simulation. Its CSV is the first sheet alone, which keeps the key from a student."""

    def blocks() -> Iterator[Block]:
        if written:
            yield from (Text(f"Wrote {name}") for name in written)
            return

        for sheet in sheets:
            yield Heading(f"Simulated sheet {sheet.student} of seed {sheet.seed}")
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


def _by_point(sheet: SimulatedSheet, most: int = 6) -> Tabular:
    """Turn the sheet on its side, since it is wider than a terminal."""
    (first, labels), *others = ((header, cells[:most]) for header, cells in sheet.columns.items())
    more = ["…"] * (len(sheet.faults) > most)

    rows = [[header, *cells, *more] for header, cells in others]
    return Tabular([first, *labels, *more], rows, "l" + "r" * len(labels + more))


def write_sheets(sheets: Sequence[SimulatedSheet], rig: Path | None, output: Path) -> list[str]:
    """Only a simulated sheet or a key is replaced: real readings cannot be made again."""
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
