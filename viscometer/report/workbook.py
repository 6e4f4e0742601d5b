"""The sheets of a result's workbook, with budgets that are live formulas."""

import itertools
import json
from collections.abc import Iterable, Iterator

from viscometer.engine import provenance
from viscometer.engine.deriving import labels_of, sample_of
from viscometer.engine.result_data import Outcome
from viscometer.report import derived
from viscometer.report.fingerprint import printed_fingerprint
from viscometer.report.result_blocks import origin, problems
from viscometer.report.result_table import mean_rows, result_rows
from viscometer.report.traceability import equipment_rows, identity_rows
from viscometer.report.xlsx import Formula, SheetRow, Strong, check_size, workbook_bytes
from viscometer.tables.run_sheet import LIST_OF_INPUTS
from viscometer.tables.units import Unit
from viscometer.uncertainty.budget import Estimate, Line

_MOST_BUDGETS = 1000


def result_workbook(outcome: Outcome, unit: Unit | None) -> bytes:
    check_size("Results", len(outcome) + 1)

    sheets: dict[str, Iterable[SheetRow]] = {}
    if outcome.derived:
        sheets["Derived"] = _derived(outcome)

    sheets["Results"] = result_rows(outcome, unit)
    if outcome.combine:
        sheets["Combined"] = mean_rows(outcome, unit)

    if outcome.derived:
        sheets["Derived budgets"] = _derived_budgets(outcome)

    sheets |= {
        "Budgets": _budgets(outcome),
        "Inputs": _inputs(outcome),
        "Warnings": [("kind", "message"), *((text.tone, text.text) for text in problems(outcome))],
        "Provenance": _provenance(outcome),
        "Identity": identity_rows(outcome),
        "Equipment": equipment_rows(outcome.job),
    }
    return workbook_bytes(sheets)


def _derived(outcome: Outcome) -> Iterator[SheetRow]:
    job = outcome.job
    yield (
        job.outline.subject,
        "name",
        "quoted",
        "value",
        "u",
        "dof",
        "k",
        "expanded_u",
        "unit",
        "points",
        "note",
    )

    for each in outcome.derived:
        found = each.uncertain.estimate
        yield [
            *(sample_of(job, each), each.name, derived.quoted(each)),
            *(found.value / each.scale, found.u / each.scale, found.dof, found.k),
            *(found.U / each.scale, each.shown_unit, ", ".join(labels_of(job, each)), each.note),
        ]


def _derived_budgets(outcome: Outcome) -> Iterator[SheetRow]:
    yield (
        *("quantity", "input", "value", "unit", "u", "distribution", "dof"),
        *("sensitivity [SI]", "contribution [SI]", "variance [SI]", "share"),
    )

    first = 2
    for each in outcome.derived[:_MOST_BUDGETS]:
        label, found = derived.title(outcome.job, each), each.uncertain
        rows = _budget(label, each.words, each.unit, found.estimate, found.budget(), first)
        yield from rows
        first += len(rows)


def _budgets(outcome: Outcome) -> Iterator[SheetRow]:
    si = outcome.job.outline.measurand.unit.kind.si
    yield (
        *("point", "input", "value", "unit", "u", "distribution", "dof"),
        *(f"sensitivity [{si} per unit]", f"contribution [{si}]", f"variance [({si})^2]", "share"),
    )

    first = 2
    for point in itertools.islice(outcome.points(), _MOST_BUDGETS):
        words = point.measurand.words
        rows = _budget(point.label, words, si, point.result, point.budget(), first)
        yield from rows
        first += len(rows)

    if len(outcome) > _MOST_BUDGETS:
        yield [f"These are the first {_MOST_BUDGETS} budgets. The JSON result holds all."]


def _budget(
    label: str, words: str, si: str, result: Estimate, lines: list[Line], first: int
) -> list[SheetRow]:
    """Columns C, E and H hold value, u and sensitivity. All to the right follows from them."""
    row_of = {line.input: first + index for index, line in enumerate(lines)}
    total, variance = first + len(lines), result.u**2

    return [
        *(_line(label, line, row_of, total, variance) for line in lines),
        [
            *(label, Strong(f"{words}, and its combined u")),
            *(result.value, si, Formula(f"=I{total}", result.u)),
            *(None, None, None, Formula(f"=SQRT(J{total})", result.u)),
            Formula(f"=SUM(J{first}:J{total - 1})" if lines else "=0", variance),
        ],
        [
            *(label, "relative u", None, None),
            Formula(f"=E{total}/C{total}", result.u / result.value, "0.000%")
            if result.value
            else None,
        ],
        [],
    ]


def _line(label: str, line: Line, row_of: dict[str, int], total: int, variance: float) -> SheetRow:
    row = row_of[line.input]

    if line.pair:
        a, b = (row_of[name] for name in line.pair)
        contribution, term = None, f"=2*C{row}*H{a}*E{a}*H{b}*E{b}"
    else:
        contribution, term = Formula(f"=ABS(H{row}*E{row})", line.contribution or 0.0), f"=I{row}^2"

    return [
        *(label, line.input, line.value, line.unit, line.u, line.distribution, line.dof),
        *(line.sensitivity, contribution, Formula(term, line.share * variance)),
        Formula(f"=IF(J{total}>0,J{row}/J{total},0)", line.share, "0.0%"),
    ]


def _inputs(outcome: Outcome) -> Iterator[SheetRow]:
    yield (*LIST_OF_INPUTS, "value", "unit", "u")

    for rig in outcome.job.rigs:
        for member in rig.inputs:
            yield rig.source.name, member.name, float(member.value), member.unit, float(member.u)

    for point in itertools.islice(outcome.points(), _MOST_BUDGETS):
        inputs, units = point.inputs.by_name(), point.run.sheet.units
        for name, value in point.readings.items():
            yield (
                point.label,
                name,
                value,
                units[name].kind.si,
                float(inputs[name].u) if name in inputs else None,
            )


def _provenance(outcome: Outcome) -> Iterator[SheetRow]:
    yield "what", "name", "value"

    if fingerprint := printed_fingerprint(outcome):
        yield "fingerprint", "SHA-256 of the JSON result", fingerprint
    yield from (("note", "stored result", text.text) for text in origin(outcome))
    yield from (("version", *pair) for pair in provenance.versions().items())
    for key, value in provenance.options_of(outcome).items():
        yield "option", key, json.dumps(value, ensure_ascii=False)
    for source in provenance.sources_of(outcome.job):
        yield "SHA-256", source.name, source.sha256
    for run in outcome.job.runs:
        yield from (("note", run.sheet.name, note) for note in run.sheet.notes)
