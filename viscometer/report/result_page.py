"""The report of a result, in the order in which its reader needs things."""

import json
from collections.abc import Iterator
from functools import partial

import numpy as np

from viscometer.engine import provenance
from viscometer.engine.method import method_of
from viscometer.engine.point import Point
from viscometer.engine.result_data import Outcome
from viscometer.engine.several_sheets import Job
from viscometer.engine.traceability import identity_of
from viscometer.pages import blocks, html
from viscometer.pages.blocks import Block, Facts, Fold, Heading, Tabular, Text, notice_texts
from viscometer.problems import listed
from viscometer.report import account, point_blocks, result_blocks
from viscometer.report.corrections import correction_blocks, effect_blocks
from viscometer.report.fingerprint import printed_fingerprint
from viscometer.report.monte_carlo import monte_carlo_blocks
from viscometer.report.records import record_blocks, record_title
from viscometer.report.statement import is_long, statement, statement_in_brief
from viscometer.report.traceability import equipment_blocks, facts
from viscometer.tables.identity import states_identity
from viscometer.tables.units import Unit

_TITLE = "Viscosity report"
_MOST_WORKED = 6
_MOST_NOTES = 40


def report_page(outcome: Outcome, unit: Unit | None) -> bytes:
    number = identity_of(outcome.job)["report"]

    return html.page(_TITLE, _blocks(outcome, unit), f"{_TITLE} {number or ''}")


def plots_of(outcome: Outcome, unit: Unit | None) -> list[Block]:
    job = outcome.job
    draw = outcome.plots or partial(method_of(job.runs[0].rig).plots, job)

    return list(draw(unit)) if len(job) else []


def _blocks(outcome: Outcome, unit: Unit | None) -> Iterator[Block]:
    urgent, others = _problems(outcome)

    yield from _first_page(outcome, unit, urgent, others)
    yield blocks.Contents()

    if is_long(outcome):
        yield from (Heading("All results"), *statement(outcome, unit))
    if len(others) > _MOST_PROBLEMS:
        yield Heading("All warnings")
        yield from result_blocks.problems(outcome)

    yield from result_blocks.summary(outcome, unit, _MOST_NOTES, "The points in detail")
    if plots := plots_of(outcome, unit):
        yield from (Heading("Plots"), *plots)

    yield from _instrument(outcome.job)
    yield from effect_blocks(outcome)
    if len(outcome):
        yield from _worked_points(outcome, unit)

    yield from monte_carlo_blocks(outcome, unit)
    yield from _calibrations(outcome)
    yield from _account(outcome.job)
    yield from _provenance(outcome)


def _instrument(job: Job) -> Iterator[Block]:
    yield Heading("Instrument and equipment")

    for rig in job.rigs:
        if sketch := method_of(rig).sketch:
            yield sketch(rig)
        if rig.settings.notes:
            yield Facts([("Notes on the rig", rig.settings.notes.strip())])

    yield from equipment_blocks(job)


def _worked_points(outcome: Outcome, unit: Unit | None) -> Iterator[Block]:
    points = _chosen(outcome)

    yield Heading("Calculations and uncertainty budgets")
    yield Text(
        "A budget has a line for each uncertain input, with its standard uncertainty u, the shape "
        "of its distribution and its degrees of freedom (dof). '% of result' is the uncertainty "
        "that this input alone would cause, and the bar is its share of the variance.",
        "note",
    )
    if len(points) < len(outcome):
        yield Text(
            f"{len(points)} of the {len(outcome):,} points are worked out here. The JSON result "
            "holds all, and 'viscometer budget' shows any.",
            "note",
        )

    for point in points:
        yield Fold(point_blocks.title(point), list(point_blocks.in_full(outcome, point, unit)))


def _chosen(outcome: Outcome) -> list[Point]:
    """Choose all points of a short run, or a few that span a long one."""
    if len(outcome) <= 2 * _MOST_WORKED:
        return list(outcome.points())

    positions = np.linspace(0, len(outcome) - 1, _MOST_WORKED).round().astype(int)
    return [outcome.job.point_at(position) for position in positions]


def _calibrations(outcome: Outcome) -> Iterator[Block]:
    records = dict.fromkeys(record for rig in outcome.job.rigs for record in rig.records.values())

    if records:
        yield Heading("Calibrations")
    for record in records:
        yield Fold(record_title(record), list(record_blocks(record, full=True)))


def _account(job: Job) -> Iterator[Block]:
    if tables := [block for run in job.runs for block in account.account_blocks(run.sheet)]:
        yield from (Heading(account.TITLE), *tables)


def _provenance(outcome: Outcome) -> Iterator[Block]:
    files = [[source.name, source.sha256] for source in provenance.sources_of(outcome.job)]
    versions = ", ".join(f"{name} {version}" for name, version in provenance.versions().items())
    options = {key: value for key, value in provenance.options_of(outcome).items() if value}
    options = {key: value for key, value in options.items() if not key.startswith("monte_carlo")}

    yield Heading("Provenance")
    yield Tabular(["file", "SHA-256"], files, "kl")
    yield Text(f"Versions: {versions}. Options: {json.dumps(options, ensure_ascii=False)}.", "note")
    yield Text(
        "The JSON result holds a copy of each of these files, and 'viscometer verify' recomputes "
        "it. "
        + (
            "The fingerprint on the first page is the SHA-256 of that JSON file."
            if printed_fingerprint(outcome)
            else "This report has no fingerprint, as the JSON result was not saved with it."
        ),
        "note",
    )
    yield from result_blocks.origin(outcome)


_MOST_PROBLEMS = 6
_MOST_FIRST_NOTES = 3
_LONGEST_NOTE = 400

_EXPECTED = ("Report", "Laboratory", "Operator", "Date of the readings")


def _first_page(
    outcome: Outcome, unit: Unit | None, urgent: list[Text], others: list[Text]
) -> Iterator[Block]:
    yield from _identity(outcome)
    yield from urgent

    yield Heading("Results")
    yield from (statement_in_brief if is_long(outcome) else statement)(outcome, unit)

    yield from correction_blocks(outcome.job)

    yield Heading("Warnings")
    yield from others[:_MOST_PROBLEMS] or [Text("No others." if urgent else "None.")]
    if len(others) > _MOST_PROBLEMS:
        yield Text("There are more. The section 'All warnings' lists them.", "warning")

    yield blocks.Signatures(
        ["Measured by (name, date, signature)", "Approved by (name, date, signature)"]
    )


def _problems(outcome: Outcome) -> tuple[list[Text], list[Text]]:
    """Part the problems into those that stand above the results, and the others."""
    urgent = list(notice_texts(w for w in outcome.warnings if w.code == "unapplied-correction"))

    return urgent, [text for text in result_blocks.problems(outcome) if text not in urgent]


def _identity(outcome: Outcome) -> Iterator[Block]:
    job, stated = outcome.job, facts(outcome)
    notes = [rig.settings.notes.strip() for rig in job.rigs]
    notes += [note for run in job.runs for note in run.sheet.notes if not states_identity(note)]

    shown = "\n".join(list(dict.fromkeys(filter(None, notes)))[:_MOST_FIRST_NOTES])
    stated["Fingerprint"] = printed_fingerprint(outcome) or ""
    stated["Notes"] = shown if len(shown) <= _LONGEST_NOTE else f"{shown[:_LONGEST_NOTE]}…"

    yield Facts([(label, text) for label, text in stated.items() if text])
    if missing := [label.lower() for label in _EXPECTED if not stated[label]]:
        yield Text(f"The files do not name the {listed(missing)}.", "note")
