"""A result's identity, its equipment, and the calibration records of that equipment."""

from collections.abc import Iterator, Sequence
from functools import partial

from viscometer.methods import METHODS
from viscometer.outcome import Outcome
from viscometer.pages import blocks
from viscometer.pages.blocks import (
    Block,
    Details,
    Facts,
    Field,
    Heading,
    JsonObject,
    Tabular,
    Text,
    View,
    estimate_json,
    headline,
    notices_json,
    percent,
    shown_unit,
    with_u,
)
from viscometer.pages.budgets import budget_table, line_json, worded_budget_table
from viscometer.reduction.loading import record_kinds
from viscometer.reduction.points import Points
from viscometer.reduction.traceability import (
    Equipment,
    equipment_of,
    laboratory_of,
    papers_of,
)
from viscometer.report.particulars import particulars_of
from viscometer.rigs.records import Record
from viscometer.tables.preamble import IDENTITY
from viscometer.uncertainty.budget import Estimate, Line

# A result's identity and equipment, as JSON, as rows and as blocks.

_LABELS = {
    "report": "Report",
    "customer": "Customer",
    "sample": "Sample",
    "purity": "Purity",
    "operator": "Operator",
    "date": "Date of the readings",
}
_HEADERS = ("equipment", "key", "serial", "certificate", "calibrated", "due", "state")
_STATES = {True: "OVERDUE", False: "in date", None: "not checked"}


def facts(outcome: Outcome) -> dict[str, str]:
    """Who, what, when and how, by their labels. What is not stated is empty."""
    job, laboratory = outcome.job, laboratory_of(outcome.job)
    original = outcome.original
    computed = f"{(original or outcome).created:%Y-%m-%d %H:%M} UTC"
    stated = {_LABELS[key]: text for key, text in particulars_of(job).items() if key in IDENTITY}

    return {
        "Report": "",
        "Laboratory": "\n".join(filter(None, (laboratory.name, laboratory.address))),
        **stated,
        "Method": "\n".join(dict.fromkeys(r.method.title or r.method.name for r in job.rigs)),
        "Instrument": "\n".join(rig.name for rig in job.rigs),
        "Readings": ", ".join(run.sheet.name for run in job.runs),
        "Computed": f"{computed}, by viscometer {original.version}" if original else computed,
    }


def identity_rows(outcome: Outcome) -> Iterator[Sequence[Field]]:
    yield "what", "text"
    yield from facts(outcome).items()
    yield from (
        ("Notes on the rig", r.settings.notes) for r in outcome.job.rigs if r.settings.notes
    )


def equipment_rows(job: Points) -> list[Sequence[str]]:
    return [_HEADERS, *map(_cells, equipment_of(job))]


def equipment_blocks(job: Points) -> Iterator[Block]:
    headers, *rows = equipment_rows(job)
    if not rows:
        yield Text("The rig file gives no serial numbers or certificates.", "note")
        return

    yield Tabular(headers, rows, "lkllrrl")
    if any(piece.papers.due for piece in equipment_of(job)):
        yield Text("Each due date is compared with the date of the readings, if given.", "note")


def _cells(piece: Equipment) -> list[str]:
    papers = (text or "" for text in piece.papers.as_json().values())

    return [piece.name, piece.key, *papers, _STATES[piece.overdue] if piece.papers.due else ""]


# A calibration record's results, as blocks, rows and JSON.


def record_view(record: Record) -> View:
    return View(
        lambda: [Heading(record_title(record)), *record_blocks(record)],
        partial(_rows, record),
        partial(_json, record),
    )


def record_title(record: Record) -> str:
    return f"{record.title}: {record.source.name}"


def record_headline(record: Record) -> list[Text]:
    if not (estimates := record.estimates()):
        return [Text("The calibration's curves are fitted.")]

    name = record.main or next(iter(estimates))
    unit, scale = shown_unit(record.units.get(name, ""))

    return headline(estimates[name], scale, f"{name.replace('_', ' ').capitalize()}: ", f" {unit}")


def record_blocks(record: Record, full: bool = False) -> Iterator[Block]:
    """Show a record. `full` is for a page, which has the budget in words and the warnings."""
    papers = papers_of(record).as_json().items()
    if stated := [(key.replace("_", " ").capitalize(), text) for key, text in papers if text]:
        yield Facts(stated)

    if estimates := record.estimates():
        rows = [_result_cells(record, name, found) for name, found in estimates.items()]
        yield Tabular(["result", "value ± u", "unit", "u/%"], rows, "lrlr")

    yield from _details(record).blocks

    value, lines = _budget(record)
    if lines and full:
        yield worded_budget_table(lines, value, record.words_for)
    elif lines:
        yield budget_table(lines, value)
    if full:
        yield from blocks.notice_texts(record.warnings + record.remarks)


def _result_cells(record: Record, name: str, found: Estimate) -> list[str]:
    unit, scale = shown_unit(record.units.get(name, ""))

    # Fisher's diameter differs from the gravimetric one by far less than their uncertainty.
    text = (
        f"{found.value * scale:.6f} ± {found.u * scale:.6f}"
        if unit == "mm"
        else with_u(found, scale)
    )
    return [name, text, unit, percent(found.u / found.value, 3)]


def _budget(record: Record) -> tuple[float, list[Line]]:
    """Give the value and the budget of the quantity that a rig gets, if it is a single number."""
    results = record.uncertain()
    chosen = results.get(record.main or next(iter(results), ""))

    return (chosen.value, chosen.budget()) if chosen else (0.0, [])


def _rows(record: Record) -> Iterator[Sequence[Field]]:
    yield ["quantity", "value", "u", "unit"]

    for name, found in record.estimates().items():
        yield [name, found.value, found.u, record.units.get(name, "")]
    yield from _details(record).rows


def _json(record: Record) -> JsonObject:
    return {
        "kind": record.kind,
        **papers_of(record).as_json(),
        **_details(record).json,
        **{name: estimate_json(found) for name, found in record.estimates().items()},
        "budget": [line_json(line) for line in _budget(record)[1]],
        "warnings": notices_json(record.warnings + record.remarks),
    }


def _details(record: Record) -> Details:
    return record_kinds(METHODS)[record.kind].details(record)
