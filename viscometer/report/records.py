"""A calibration record's results, as blocks, rows and JSON."""

from collections.abc import Iterator, Sequence
from functools import partial

from viscometer.engine.loading import record_kinds
from viscometer.engine.record import Record
from viscometer.engine.traceability import papers_of
from viscometer.methods import METHODS
from viscometer.pages import blocks
from viscometer.pages.blocks import Block, Details, Facts, Field, Heading, JsonObject, Tabular, View
from viscometer.pages.budgets import budget_table, line_json, worded_budget_table
from viscometer.pages.numbers import estimate_json, notices_json, percent, shown_unit, with_u
from viscometer.report.traceability import papers_json
from viscometer.uncertainty.budget import Estimate, Line


def record_view(record: Record) -> View:
    return View(
        lambda: [Heading(record_title(record)), *record_blocks(record)],
        partial(_rows, record),
        partial(_json, record),
    )


def record_title(record: Record) -> str:
    return f"{record.title}: {record.source.name}"


def record_blocks(record: Record, full: bool = False) -> Iterator[Block]:
    """Show a record. `full` is for a page, which has the budget in words and the warnings."""
    papers = papers_json(papers_of(record)).items()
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
        **papers_json(papers_of(record)),
        **_details(record).json,
        **{name: estimate_json(found) for name, found in record.estimates().items()},
        "budget": [line_json(line) for line in _budget(record)[1]],
        "warnings": notices_json(record.warnings + record.remarks),
    }


def _details(record: Record) -> Details:
    return record_kinds(METHODS)[record.kind].details(record)
