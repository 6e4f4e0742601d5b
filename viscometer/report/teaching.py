"""The pages for a class: the specimen, the published figures and simulated sheets."""

import csv
import io
import itertools
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from viscometer.pages.blocks import (
    MICROPASCAL_SECOND,
    Block,
    Field,
    Heading,
    JsonObject,
    Tabular,
    Text,
    View,
    ascii_name,
    headline,
    quantity_json,
)
from viscometer.problems import InputError, Option, as_flag, option
from viscometer.reduction.points import Point
from viscometer.report.budgets import textbook_example
from viscometer.report.writing import check_writable, csv_file, make_folder, write_whole
from viscometer.rigs.description import Step
from viscometer.tables.headers import header_of
from viscometer.teaching.figures import AGREES, DIFFERS, ERRATUM, Figure
from viscometer.teaching.simulation import Answer, Fault, SimulatedSheet, copies_passing
from viscometer.teaching.specimen import PRINTED_VISCOSITY, SpecimenFigures, SpecimenLine
from viscometer.uncertainty.budget import matched

# The specimen calculation in three columns, and any point in worked form.

_COLUMNS = ("printed", "recomputed", "modern")


def specimen_view(specimen: SpecimenFigures) -> View:
    def rows() -> Iterator[Sequence[Field]]:
        yield ["step", "unit", *_COLUMNS, "reason"]
        for line in specimen.lines:
            yield [line.label, line.unit.text, *_in_own_unit(line), line.reason]

    def json() -> JsonObject:
        return {
            "printed": {"value": PRINTED_VISCOSITY, "u": None},
            "recomputed": quantity_json(specimen.recomputed.result),
            "modern": quantity_json(specimen.modern.result),
            "steps": [
                {"step": line.name, "unit": line.unit.kind.si}
                | {key: getattr(line, key) for key in (*_COLUMNS, "reason")}
                for line in specimen.lines
            ],
        }

    return View(lambda: _specimen_blocks(specimen), rows, json)


def _in_own_unit(line: SpecimenLine) -> list[float | None]:
    values = (line.printed, line.recomputed, line.modern)

    return [None if value is None else float(line.unit.from_si(value)) for value in values]


def _specimen_blocks(specimen: SpecimenFigures) -> Iterator[Block]:
    yield Heading("R-500 at 24.8 °C (Asrani 1969, appendix 9.8)")
    yield Text("η = π d₁⁴ (1 + 3αt) [Δp₁ ρ₁ − (d₂/d₁)⁴ Δp₂ ρ₂] / (128 ṁ L)   (equation 3.7)")
    yield Text(
        "Real readings: levels of 41.62, 71.22 and 93.12 cm of oil; barometer 75.4 cm of mercury; "
        "flow 0.569 cc/s; corrected emfs of 0.9879 and 0.9789 mV (viscometer) and 1.0884 mV "
        "(flowmeter). Δp = ρ g h with g = 980.3941 cm/s², ρ = 1/v, and ṁ = flow / flowmeter's v.",
        "note",
    )
    yield from _comparison(specimen)


def specimen_headline(specimen: SpecimenFigures) -> list[Text]:
    return headline(
        specimen.recomputed.result, 1e6, "", " µPa s, from the thesis's printed readings"
    )


def specimen_page(specimen: SpecimenFigures) -> Iterator[Block]:
    yield from textbook_example(
        specimen.recomputed,
        None,
        Text(
            "The refrigerant R-500 flows at 24.84 °C through two glass capillaries in series. "
            "They have nearly the same bore, and are 56.23 and 41.369 cm long. The three limbs of "
            "an oil manometer stand at 41.62, 71.22 and 93.12 cm, and the barometer at 75.4 cm of "
            "mercury. A soap-film flowmeter at 27.41 °C indicates 0.569 cm³/s. The oil's density "
            "is 0.826 g/cm³, and a table of the refrigerant gives the specific volumes. Find the "
            "viscosity of the gas. These are the real readings of Asrani (1969), appendix 9.8."
        ),
    )

    yield Heading("Comparison with the thesis")
    yield Text(
        "The first column of figures is what the thesis prints. The second is the solution above, "
        "in the thesis's units. The third starts from the thermocouples' emfs, and uses today's "
        "temperature scale and equation of state."
    )
    yield from _comparison(specimen)


def _comparison(specimen: SpecimenFigures) -> Iterator[Block]:
    rows = [
        [
            line.label,
            line.unit.text,
            *(
                "–" if value is None else f"{value:.{line.decimals}f}"
                for value in _in_own_unit(line)
            ),
            line.reason,
        ]
        for line in specimen.lines
    ]

    yield Tabular(["step", "unit", *_COLUMNS, "why they differ"], rows, "llrrrl")
    yield Text(
        f"Recomputed from the printed inputs, η = {_and_its_u(specimen.recomputed)}. With ITS-90, "
        "CoolProp and the flowmeter's factor the right way up, it is "
        f"{_and_its_u(specimen.modern)}."
    )


def _and_its_u(point: Point) -> str:
    value, u = matched(*map(MICROPASCAL_SECOND.from_si, (point.result.value, point.result.u)))

    return f"{value} µPa s (u = {u} µPa s)"


# The published figures beside their recomputations.

_KEYS = (
    "publication",
    "place",
    "quantity",
    "printed",
    "recomputed",
    "unit",
    "status",
    "corrected",
    "tolerance",
    "reason",
)


def reproduction_view(figures: Sequence[Figure], with_agreeing: bool) -> View:
    counts = Counter(figure.status for figure in figures)
    figures = [figure for figure in figures if with_agreeing or figure.status != AGREES]
    rows = [[_field(figure, key) for key in _KEYS] for figure in figures]

    return View(
        lambda: _reproduction_blocks(figures, counts),
        lambda: [_KEYS, *rows],
        lambda: {
            "counts": {status: counts[status] for status in (AGREES, ERRATUM, DIFFERS)},
            "figures": [dict(zip(_KEYS, row, strict=True)) for row in rows],
        },
    )


def _field(figure: Figure, key: str) -> Field:
    value: Field = getattr(figure, key)

    return value and float(value) if key in ("printed", "recomputed", "corrected") else value


def _reproduction_blocks(figures: Sequence[Figure], counts: Counter[str]) -> Iterator[Block]:
    yield Heading(
        f"{counts[AGREES]} figures agree, {counts[ERRATUM]} are known errata, and "
        f"{counts[DIFFERS]} differ without a known cause."
    )
    if len(figures) < counts.total():
        yield Text(
            f"Those that agree are not listed. The command's {as_flag(Option('all'))} lists them."
        )

    for publication, group in itertools.groupby(figures, key=lambda figure: figure.publication):
        own = list(group)
        reasons = {
            reason: number for number, reason in enumerate(dict.fromkeys(f.reason for f in own), 1)
        }
        rows = [
            [
                f.place,
                f.quantity + (f" [{f.unit}]" if f.unit else ""),
                f.printed,
                f"{f.recomputed:.7g}",
                "" if f.corrected else f"{f.tolerance:.2g}",
                f"{f.status} ({reasons[f.reason]})",
            ]
            for f in own
        ]

        yield Heading(publication)
        yield Tabular(
            ["place", "figure", "printed", "recomputed", "within", "verdict (why)"], rows, "llrrrr"
        )
        yield from (Text(f"({number}) {reason}", "note") for reason, number in reasons.items())


# Simulated sheets and their answer key.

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
        check_writable(path)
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
