"""The test report, which leaves the laboratory. It follows ISO/IEC 17025, clause 7.8."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from viscometer.outcome import Job, Outcome
from viscometer.pages import html
from viscometer.pages.blocks import Block, Facts, Heading, Signatures, Text
from viscometer.problems import Problem, listed, some_of
from viscometer.reduction.method import method_of
from viscometer.reduction.points import Point, own_rows
from viscometer.reduction.products import lacking_results
from viscometer.reduction.traceability import laboratory_of, pieces_of
from viscometer.report.assurance import equipment_section
from viscometer.report.particulars import impossibilities, particulars_of, several_jobs
from viscometer.report.statement import derived_of, stated_of, stated_results
from viscometer.report.summary import on_their_scale, sample_at
from viscometer.rigs.description import UNCORRECTED
from viscometer.stored.document import fingerprint
from viscometer.tables.units import Unit

_MOST_NAMED = 20

_BEYOND_CALIBRATION = "An instrument was used beyond the range of its calibration."
_DISAGREEING = "Repeated readings agreed less well than they should."
_INCOMPLETE = "Not every source of uncertainty was evaluated, so the uncertainty may be too small."
_UNEVALUATED = "The readings could not be evaluated."
_DOUBTFUL_CALIBRANT = "A reading by which the equipment was calibrated is in doubt."

_OF_CHECKS = ("check-failed", "untested-check")
_OF_DATES = {
    "calibration-overdue": "late",
    "calibrated-later": "early",
    "ambiguous-date": "unclear",
}

# What a customer is told of each warning. A method adds its own in `remarks`.
WORDED = {
    "ambiguous-date": "It is not certain that all equipment was within its calibration period.",
    "biased-points": "The single results have a bias, for which only their mean is corrected.",
    "calibration-overdue": "Some equipment was past its date for calibration.",
    "calibrated-later": "Some equipment was calibrated only after the date of the readings.",
    "cannot-pass": "The uncertainty is too large for any result to pass these limits.",
    "certificate-temperature": "A reference value may not hold at the temperature of its bath.",
    "check-failed": "A check with a fluid of known viscosity failed. The results may be off too.",
    "correlated-dof": "The coverage probability of the uncertainty is only approximate.",
    "density-disagrees": "The density that was used differs from the published one.",
    "excess-scatter": "The points scattered more than expected, so the uncertainty was widened.",
    "far-from-nominal": "The result holds at the measured temperature, not at the nominal one.",
    "far-from-reference": "The result is far from the value that is expected for this fluid.",
    "flow-trend": "The result changed with the rate of flow, which points to an uncorrected error.",
    "implausible": "A value in the calibration of the equipment is unusual.",
    "known-bug": "These results are wrong, through a fault in the software that computed them.",
    "little-scatter": "The points agree more closely than their stated uncertainties suggest.",
    "near-dew-point": "The gas was close to condensing.",
    "no-temperature-term": "The uncertainty leaves out the effect of an error in the temperature.",
    "no-verdict": "No verdict is given, for lack of a decision rule or of a stated uncertainty.",
    "not-derived": "A quantity that follows from several readings could not be found from these.",
    "not-solved": "A constant of the instrument could not be found from these readings.",
    "other-instrument": "The readings name another instrument than the one that is listed here.",
    "outlier": "A reading in the calibration of the equipment disagrees with the others.",
    "outside-calibration": _BEYOND_CALIBRATION,
    "outside-certificate": _BEYOND_CALIBRATION,
    "outside-range": "The conditions were outside the range for which the calculation holds.",
    "shared-calibration": "The uncertainty takes the calibrations of the tubes as independent.",
    "timings-disagree": _DISAGREEING,
    "unapplied-correction": UNCORRECTED,
    "unassessed-effect": _INCOMPLETE,
    "unknown-product": "The laboratory has no specification of this product at this temperature.",
    "unstated-uncertainty": _INCOMPLETE,
    "unsteady": _DISAGREEING,
    "untested-check": "A check could not be judged, as its reference value has no uncertainty.",
}

# These are about how a file was read or set up, or about fits, comparisons and charts.
SILENT = {
    *("code-page", "digit-grouping", "hidden-cells", "overruled-header", "repeated-label"),
    *("several-tables", "side-calculation", "skipped-line", "struck-out", "template-rig"),
    *("text-in-table", "unknown-column", "unused-key", "unused-numbers"),
    *("misfit", "no-report", "rival-columns", "several-jobs", "unused-input"),
    *("dense-points", "exact-fit", "gas-assumed", "independent-u", "kinematic-fit", "left-out"),
    *("no-inversion", "not-charted", "not-compared", "nothing-to-compare", "out-of-control"),
}


def remarks(outcome: Outcome) -> Iterator[str]:
    """Say each thing once, and name the points or means unless it holds for them all."""
    job, worded = outcome.job, _sentences(outcome.job)
    derived, named = outcome.derivation.problems, set(outcome.derivation.warnings)
    samples = {run.subjects[at].name for run in job.runs for at in run.subject_of[own_rows(run)]}

    warnings = [each for each in outcome.sheet_warnings if each.code in worded]
    general = [worded[w.code] for w in warnings if w not in named and _concerns(job, w)]
    general += [f"{s}: {worded[w.code]}" for s, w in derived if w.code in worded and s in samples]
    general += [_DOUBTFUL_CALIBRANT] * _has_doubtful_calibrant(outcome)

    yield from dict.fromkeys([*general, *_of_points(outcome), *_of_means(outcome)])
    yield from _unused(job)


def _concerns(job: Job, warning: Problem) -> bool:
    """Say whether a warning bears on the job's results, and not only on rows that support them."""
    runs = [run for run in job.runs if warning in run.sheet.warnings]
    if warning.code in _OF_CHECKS or not runs or not all(run.sheet.supporting for run in runs):
        return True

    for run in runs:
        rows = own_rows(run) | method_of(run.rig).serving(run)
        if state := _OF_DATES.get(warning.code):
            rows &= np.any([getattr(piece, state) for piece in pieces_of(run)], axis=0)
        elif warning.place.line in run.sheet.lines:
            rows &= run.sheet.lines == warning.place.line

        if rows.any():
            return True

    return False


def _has_doubtful_calibrant(outcome: Outcome) -> bool:
    for run in (run for run in outcome.job.runs if run.sheet.supporting):
        serving = method_of(run.rig).serving(run) & ~own_rows(run) & ~run.excluded

        for row in np.flatnonzero(serving).tolist():
            if not run.alive[row] or run.flagged(*_sentences(outcome.job))[row]:
                return True

    return False


def _sentences(job: Job) -> dict[str, str]:
    """Give the customer's sentence for each warning of the job's methods, ordered by code."""
    own = {code: text for rig in job.rigs for code, text in rig.method.remarks.items()}

    return dict(sorted((WORDED | own).items()))


def _of_points(outcome: Outcome) -> Iterator[str]:
    """Word the points' warnings. A point that is not valid gets no other remark than that."""
    job = outcome.shown.without_support()
    is_kept, is_valid = ~job.excluded(), ~job.left_out()
    invalidating = {code for rig in job.rigs for code in rig.method.left_out}
    flagged: dict[str, set[int]] = {}

    for code, sentence in _sentences(job).items() if len(job) else ():
        rows = job.flagged(code) & (is_kept if code in invalidating else is_valid)
        flagged.setdefault(sentence, set()).update(np.flatnonzero(rows))

    for sentence, positions in flagged.items():
        if positions and len(positions) == len(job):
            yield sentence
        elif positions:
            yield f"{_which(job, sorted(positions), bool(outcome.means))}: {sentence}"


def _which(job: Job, positions: list[int], are_averaged: bool) -> str:
    """Name the points, and their samples too if the table shows only means."""
    points = _points([job.labels[at] for at in positions])
    if not are_averaged:
        return points

    samples = (sample_at(job, job.point_at(at)) for at in positions[:_MOST_NAMED])

    return f"{points} ({', '.join(dict.fromkeys(samples))})"


def _of_means(outcome: Outcome) -> Iterator[str]:
    worded = _sentences(outcome.job)
    means = [mean for mean in outcome.means if mean.is_own]

    for mean in means:
        for code in (warning.code for warning in outcome.problems(mean) if warning.code in worded):
            which = sample_at(outcome.job, mean)
            yield f"Mean of {which}: " * (len(means) > 1) + worded[code]


def _unused(job: Job) -> Iterator[str]:
    reasons = {each.point: _UNEVALUATED for each in job.rejected}
    reasons |= {
        label: f"Excluded by the laboratory: {why}" for label, why in job.exclusions.items()
    }
    for run in job.runs:
        for row in run.sheet.supporting:
            reasons.pop(run.labels[row], None)

    by_reason: dict[str, list[str]] = {}
    for label, reason in reasons.items():
        by_reason.setdefault(reason, []).append(label)

    for reason, labels in itertools.islice(by_reason.items(), _MOST_NAMED):
        yield f"{_points(labels)}, not used. {reason}"
    if len(by_reason) > _MOST_NAMED:
        yield f"In all, {len(reasons):,} points were not used."


def _points(labels: Sequence[str]) -> str:
    return some_of("Point", labels, range(len(labels)), _MOST_NAMED)


_TITLE = "Test report"
_AMENDED = "Amended test report"
_MOST_STATED = 1000
_SAME_DEGREES = 0.005  # K, which the printed temperatures do not show

_LABELS = {
    "report": "Report number",
    "revision": "Revision",
    "issued": "Date of issue",
    "replaces": "Replaces report",
    "laboratory": "Laboratory",
    "customer": "Customer",
    "contact": "Customer's contact",
    "sample": "Sample",
    "description": "Description",
    "purity": "Purity",
    "condition": "Condition on receipt",
    "sampled": "Sampled",
    "received": "Date of receipt",
    "date": "Date of the test",
    "place": "Place of the test",
    "method": "Method",
    "procedure": "Procedure",
    "specification": "Specification",
    "departures": "Departures from the procedure",
    "instrument": "Instrument",
    "operator": "Tested by",
    "approved": "Approved by",
    "authorised": "Authorised by",
    "supplied": "Data from the customer",
}
_EXPECTED = (
    *("report", "issued", "customer", "contact", "description", "condition"),
    *("received", "date", "place", "procedure", "operator"),
)
_TO_WRITE_IN = ("report", "issued")


@dataclass(frozen=True)
class Issue:
    """Who issued a report and on which day, and what a later revision `replaces` and why."""

    by: str
    on: date
    revision: int = 1
    replaces: str = ""
    reason: str = ""
    changes: Sequence[str] = ()
    despite: str = ""
    moves_results: bool = False


def customer_page(outcome: Outcome, unit: Unit | None, issue: Issue | None = None) -> bytes:
    stated = _stated(outcome.job)
    if issue:
        stated |= {"authorised": issue.by, "issued": str(issue.on), "revision": str(issue.revision)}
        stated["replaces"] = issue.replaces or stated["replaces"]

    title = _AMENDED if issue and issue.revision > 1 else _TITLE
    running = f"{title} {stated['report']}" + (f", revision {issue.revision}" if issue else "")

    return html.page(title, _blocks(outcome, unit, stated, issue), running)


def as_numbered(outcome: Outcome) -> Outcome:
    """Number the points from 1 where their labels would tell the names of the sheets' files."""
    runs = outcome.job.runs
    are_prefixed = (
        run.labels != run.sheet.texts.get("point") and all(":" in each for each in run.labels)
        for run in runs
    )
    if len(runs) < 2 or outcome.focus or not all(are_prefixed):
        return outcome

    numbers = map(str, itertools.count(1))
    runs = [replace(run, labels=[next(numbers) for _ in run.labels]) for run in runs]

    return replace(outcome, job=replace(outcome.job, runs=runs))


def unfilled(job: Job) -> Iterator[str]:
    """Tell the laboratory what its test report should say and does not."""
    stated, laboratory = _stated(job), laboratory_of(job)

    if keys := [key for key in _EXPECTED if not stated[key]]:
        yield (
            f"The test report lacks {listed([repr(key) for key in keys])}. Give each in a line "
            f"above the sheet's header, as in '# {keys[0]}: …'."
        )
    if keys := [key for key in ("name", "address") if not getattr(laboratory, key)]:
        yield (
            f"The test report lacks the laboratory's {listed(keys)}. Fill in [laboratory] in the "
            "rig file."
        )


def objections(job: Job) -> Iterator[str]:
    """Tell the laboratory why its test report should not go out as it is."""
    yield from (f"warning: [{each.code}] {each.message}" for each in several_jobs(job))
    yield from (f"{text} Correct that before the report goes out." for text in impossibilities(job))


def _blocks(
    stored: Outcome, unit: Unit | None, stated: dict[str, str], issue: Issue | None
) -> Iterator[Block]:
    outcome = as_numbered(stored)
    shown = [key for key in _LABELS if stated.get(key) or key in _TO_WRITE_IN]
    yield Facts([(_LABELS[key], stated[key] or "_" * 24) for key in shown])
    for text in impossibilities(outcome.job):
        yield Text(f"These particulars cannot all be right. {text}", "warning")

    if issue and issue.revision > 1:
        yield from _amendment(issue)
    if issue and issue.despite:
        yield from _reservation(outcome, issue.despite)

    yield Heading("Results")
    yield from without_result(outcome.job)
    yield from stated_results(outcome, unit, _MOST_STATED, is_standard=True)
    yield from _corrections(outcome)

    if found := list(remarks(outcome)):
        yield Heading("Remarks")
        yield from map(Text, found)

    yield from equipment_section(outcome.job, with_checks=issue is not None)

    yield Text(_scope(stated), "note")
    yield Signatures(["Tested by (name, date, signature)", "Approved by (name, date, signature)"])
    yield Text(f"Fingerprint of the laboratory's data (SHA-256): {fingerprint(stored)}", "note")
    yield Text("End of the test report.")


def _amendment(issue: Issue) -> Iterator[Block]:
    yield Heading("Amendment")
    yield Text(f"This is an amendment. It replaces report {issue.replaces}.", "warning")

    changes = [*issue.changes, *["No result changes."] * (not issue.moves_results)]
    yield Facts([("Reason", issue.reason), *(("Change", change) for change in changes)])


def _reservation(outcome: Outcome, despite: str) -> Iterator[Block]:
    """Say what would have held the report back, and why it was issued all the same."""
    job, judge = outcome.job, outcome.judge
    points = [each for each in outcome.points() if each.is_own and each.excluded is None]

    wrong = [text.text for text in without_result(job)]
    for each in (*points, *stated_of(outcome), *derived_of(outcome)):
        wrong += filter(None, [judge.doubt(each) or judge.judgement(each).withheld])
    wrong += [*lacking_results(job), *impossibilities(job)]

    yield Heading("Issued with a reservation")
    yield from (Text(text, "warning") for text in dict.fromkeys(wrong))
    yield Text(f"The laboratory issues this report despite that. Its reason: {despite}")


def _corrections(outcome: Outcome) -> Iterator[Text]:
    """Say which results were corrected to another temperature than that of their readings."""
    runs = outcome.job.runs
    moved: dict[str, list[Point]] = {}

    is_corrected = any("nominal_temperature" in run.steps for run in runs)
    for point in outcome.points() if is_corrected else ():
        quoted = point.temperature.value
        is_moved = abs(point.measured_steps()["temperature"] - quoted) >= _SAME_DEGREES
        if is_moved and point.is_own and not point.is_left_out:
            moved.setdefault(on_their_scale(runs, quoted), []).append(point)

    for degrees, points in moved.items():
        measured = [point.measured_steps()["temperature"] for point in points]
        ends = dict.fromkeys(on_their_scale(runs, end(measured)) for end in (min, max))
        samples = ", ".join(dict.fromkeys(point.subject for point in points[:_MOST_NAMED]))

        yield Text(
            f"{_points([point.label for point in points])} ({samples}): measured at "
            f"{' to '.join(ends)}, and corrected to {degrees}.",
            "note",
        )


def without_result(job: Job) -> Iterator[Text]:
    """Name the rejected rows above the results, which would otherwise seem to be all there are."""
    lost = [
        (run, row)
        for run in job.runs
        for row in sorted(run.sheet.faults.keys() - run.sheet.excluded.keys())
        if own_rows(run)[row]
    ]
    labels = [run.labels[row] for run, row in lost]
    names = (run.subject(row).name for run, row in lost)

    if labels:
        samples = ", ".join(dict.fromkeys(filter(None, names)))
        which = some_of("Point", labels, range(len(labels)), len(labels))
        yield Text(f"{which}{f' ({samples})' * bool(samples)} gave no result.", "error")


def _scope(stated: dict[str, str]) -> str:
    received = ", as they were received" if stated["received"] else ""
    supplied = " The customer is responsible for the data it gave, which can affect the results."

    return (
        f"A point is one measurement. The results relate only to the samples tested{received}."
        f"{supplied if stated['supplied'] else ''} This report may be reproduced only in full, "
        "unless the laboratory agrees otherwise."
    )


def _stated(job: Job) -> dict[str, str]:
    """Give the text for each label, which is empty where the files do not say."""
    job = job.without_support()
    laboratory = laboratory_of(job)
    methods = (rig.method.title or rig.method.name for rig in job.rigs)

    return {
        **particulars_of(job),
        "laboratory": "\n".join(filter(None, (laboratory.name, laboratory.address))),
        "method": "\n".join(dict.fromkeys(methods)),
        "instrument": "\n".join(dict.fromkeys(filter(None, (r.settings.name for r in job.rigs)))),
    }
