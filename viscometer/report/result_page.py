"""The report of a result, in the order in which its reader needs things."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby

import numpy as np

from viscometer.outcome import Job, Outcome
from viscometer.pages import blocks, html
from viscometer.pages.blocks import Block, Facts, Fold, Heading, Tabular, Text, u_apart
from viscometer.problems import listed
from viscometer.quality.effects import TriedCorrection, corrections_of
from viscometer.reduction.method import method_of
from viscometer.reduction.points import Points
from viscometer.reduction.run import Run
from viscometer.report import summary
from viscometer.report.budgets import budget_blocks, calculation_blocks
from viscometer.report.equipment import equipment_blocks, facts, record_blocks, record_title
from viscometer.report.findings import in_brief, in_full
from viscometer.report.monte_carlo import monte_carlo_blocks
from viscometer.report.particulars import particulars_of
from viscometer.report.statement import answer, is_long
from viscometer.report.summary import TITLE, account_blocks
from viscometer.stored import provenance
from viscometer.stored.document import printed_fingerprint
from viscometer.tables.preamble import states_identity
from viscometer.tables.units import Unit

# The corrections and other effects of a whole run, and what has become of each.

_APPLIED, _DECLINED, _NOT_APPLIED = "Applied", "Left out by decision", "Not applied"


def correction_blocks(job: Points) -> Iterator[Block]:
    pairs: list[tuple[str, str]] = []

    for run in (run for run in job.runs if run.alive.any()):
        found = list(_states(run))
        sheet = f", {run.sheet.name}" if len(job.runs) > 1 else ""

        for state in (_APPLIED, _DECLINED, _NOT_APPLIED):
            if texts := [text for own, text in found if own == state]:
                pairs.append((state + sheet, f"For {'; '.join(texts)}."))

    if pairs:
        yield from (Heading("Corrections"), Facts(pairs))


def effect_blocks(outcome: Outcome) -> Iterator[Block]:
    # A correction that can change nothing is about a part that the rig lacks, such as a manometer.
    corrections = {each.name for rig in outcome.job.rigs for each in rig.method.corrections}
    effects = [e for e in outcome.effects if not (e.name in corrections and e.size == 0)]
    if not effects:
        return

    yield Heading("Effects considered")
    for sheet, own in groupby(effects, lambda each: each.sheet):
        if len(outcome.job.runs) > 1:
            yield Heading(sheet, 3)

        rows = [[e.words, e.state.replace("-", " "), _size(e.size), e.how] for e in own]
        yield Tabular(["effect", "state", "size/%", "reason"], rows, "llrl")

    yield Text(
        "A size is the largest change that the effect makes or could make, or for one that is only "
        "in the budget its standard uncertainty. An open effect changes neither a value nor its u.",
        "note",
    )


def _size(relative: float | None) -> str:
    return "" if relative is None else f"{100 * relative:.2g}"


def switchable(run: Run) -> Iterator[tuple[TriedCorrection, str]]:
    """Yield the corrections that a rig turns on or off, in words with its largest effect."""
    for each in corrections_of(run):
        sizes = each.potential[run.alive]
        largest = max(sizes[np.isfinite(sizes)], key=abs, default=None)

        is_known = largest is not None and (each.constant or each.declined or not each.applied)
        size = f" (up to {100 * (largest or 0):+.2g}\u00a0%)" if is_known else ""
        if largest != 0:  # otherwise the rig lacks the part that it is about
            yield each, each.correction.description + size


def _states(run: Run) -> Iterator[tuple[str, str]]:
    for effect, words in switchable(run):
        yield _DECLINED if effect.declined else _APPLIED if effect.applied else _NOT_APPLIED, words

    for each in run.rig.method.adjustments:
        values = run.steps.get(each.step, run.blank())[run.alive]
        count = int(np.sum(np.isfinite(values) & (values != each.neutral)))
        some = f" ({count} of {len(values)} points)" if 0 < count < len(values) else ""

        if count:
            yield _APPLIED, each.description + some

    for name, stated in run.rig.settings.effects.items():
        if stated and stated.value != 1:
            words = next((e.description for e in run.rig.method.effects if e.name == name), name)
            yield _APPLIED, f"{words} ({100 * (stated.value - 1):+.2g}\u00a0%)"

    if "nominal_temperature" in run.steps:
        yield _APPLIED, "the difference from the nominal temperature, where that is near"


_TITLE = "Viscosity report"
_ALL_RESULTS = "All results"
_MOST_NOTES = 40

# Of the first page
_MOST_PROBLEMS = 6
_MOST_FIRST_NOTES = 3
_LONGEST_NOTE = 400
_EXPECTED = ("Report", "Laboratory", "Operator", "Date of the readings")


def report_page(outcome: Outcome, unit: Unit | None) -> bytes:
    number = particulars_of(outcome.job)["report"]

    return html.page(_TITLE, _blocks(outcome, unit), f"{_TITLE} {number}")


def plots_of(outcome: Outcome, unit: Unit | None) -> list[Block]:
    job = outcome.job
    draw = outcome.plots or partial(method_of(job.runs[0].rig).plots, job)

    return list(draw(unit)) if len(job) else []


def telling_plots(outcome: Outcome, unit: Unit | None) -> list[Block]:
    """Draw the plots, unless every sample has a single point and nothing is compared."""
    is_repeated = len(set(outcome.job.subjects())) < len(outcome.job)

    return plots_of(outcome, unit) if is_repeated or outcome.plots else []


def _blocks(outcome: Outcome, unit: Unit | None) -> Iterator[Block]:
    yield from _first_page(outcome, unit)
    yield blocks.Contents()

    if is_long(outcome):
        yield from (Heading(_ALL_RESULTS), *answer(outcome, unit, summary.MOST_ROWS))
    if len(outcome):
        yield from budget_blocks(outcome, unit)
    if problems := list(in_full(outcome)):
        yield Heading("Warnings, and what to do")
        yield from problems

    # The means stand on the first page already, but not the constants that were found with them.
    without_means = replace(outcome, request=replace(outcome.request, combine=False))
    detail = outcome if outcome.request.solve else without_means
    yield from map(u_apart, summary.summary(detail, unit, _MOST_NOTES, "The points"))
    if plots := telling_plots(outcome, unit):
        yield from (Heading("Plots"), *plots)

    yield from _instrument(outcome.job)
    yield from effect_blocks(outcome)
    if len(outcome):
        yield from calculation_blocks(outcome)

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


def _calibrations(outcome: Outcome) -> Iterator[Block]:
    records = dict.fromkeys(record for rig in outcome.job.rigs for record in rig.records.values())

    if records:
        yield Heading("Calibrations")
    for record in records:
        yield Fold(record_title(record), list(map(u_apart, record_blocks(record, full=True))))


def _account(job: Job) -> Iterator[Block]:
    if tables := [block for run in job.runs for block in account_blocks(run.sheet)]:
        yield from (Heading(TITLE), *tables)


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
    yield from summary.origin(outcome)


def _first_page(outcome: Outcome, unit: Unit | None) -> Iterator[Block]:
    yield from _identity(outcome)
    yield Heading("Results")
    yield from answer(outcome, unit, rest_in=_ALL_RESULTS)

    if doubts := list(dict.fromkeys(in_brief(outcome))):
        more = "There is more. " * (len(doubts) > _MOST_PROBLEMS)

        yield Heading("What needs attention")
        yield from (Text(d[:1].upper() + d[1:], "warning") for d in doubts[:_MOST_PROBLEMS])
        yield Text(f"{more}The section 'Warnings, and what to do' has the details.", "note")
    else:
        yield Text("There are no warnings.", "note")

    yield from correction_blocks(outcome.job)
    yield blocks.Signatures(
        ["Measured by (name, date, signature)", "Approved by (name, date, signature)"]
    )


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
