"""Rows of a fluid whose reference value has an uncertainty, as a check of the rig."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from viscometer.problems import Problem
from viscometer.reduction.covariance import joint_errors
from viscometer.reduction.means import states_of
from viscometer.reduction.points import Points
from viscometer.reduction.run import Run, groups, joint_keys, once_per_run
from viscometer.reduction.traceability import dates_of
from viscometer.reduction.weighing import Weighing, temperature_slopes
from viscometer.rigs.rig import SheetIdentity
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.linear import en_number


@dataclass(frozen=True)
class Check:
    """The mean of one fluid's `rows` at one state, against its reference value.

    `labels` holds the method's further columns, such as the tube. `deviation` is relative, and its
    u is the measurement's. `reference_u` is relative too, and `temperature` is in K.
    """

    subject: str
    labels: Mapping[str, str]
    temperature: float
    deviation: Estimate
    reference_u: float
    en: float
    rows: tuple[int, ...]

    @property
    def passed(self) -> bool:
        return abs(self.en) <= 1


def checks_of(run: Run, needs_u: bool = True) -> list[Check]:
    """List a sheet's checks. Without `needs_u`, a reference with no u counts, and En is NaN."""
    return _tested(run) if needs_u else list(_checks(run, needs_u=False))


@once_per_run
def _tested(run: Run) -> list[Check]:
    return list(_checks(run, needs_u=True))


def passed_check(run: Run) -> bool:
    """Say whether each tube that the sheet uses was checked, and no check failed."""
    checks = checks_of(run)
    if not checks or not all(check.passed for check in checks):
        return False

    tubes = _label_keys(run)
    checked = tubes[[check.rows[0] for check in checks]]

    return bool(np.isin(tubes[run.alive & ~run.excluded], checked).all())


def check_warnings(run: Run) -> Iterator[Problem]:
    """Warn once of each fluid that failed, by its worst state, and of checks that test nothing."""
    checks, by_subject = checks_of(run), defaultdict(list)
    for check in checks:
        by_subject[check.subject].append(check)

    for subject in dict.fromkeys(check.subject for check in checks if not check.passed):
        yield _failure(run, by_subject[subject])

    yield from _untested(run)


def _untested(run: Run) -> Iterator[Problem]:
    """Warn once of each liquid whose certified value has no uncertainty, and so cannot fail."""
    if "certified" not in run.sheet or "reference_relative_u" not in run.steps:
        return

    is_bare = np.isfinite(run.sheet.numbers["certified"]) & ~(run.steps["reference_relative_u"] > 0)
    rows = np.flatnonzero(is_bare & run.alive & ~run.excluded)
    if not rows.size or _calibrated_the_rig(run):
        return

    deviations = run.steps[run.rig.method.measurand.name] / run.steps["reference"] - 1

    for own in groups(rows, run.subject_of[rows]):
        worst = int(own[np.argmax(np.abs(deviations[own]))])
        what = (
            f"the certified value of {run.subject(worst).name} has no uncertainty, so it checks "
            f"nothing. The liquid reads {100 * deviations[worst]:+,.2f} % from it, and other "
            "results may be off by as much."
        )
        remedy = "Write its standard uncertainty after each such value, as in 30.00 ± 0.12 %."

        yield Problem("untested-check", what, remedy, run.sheet.whole)


def _checks(run: Run, needs_u: bool) -> Iterator[Check]:
    method, blank = run.rig.method, run.blank()
    reference, relative_u = (run.steps.get(n, blank) for n in ("reference", "reference_relative_u"))
    is_out = run.flagged(*method.left_out) | run.excluded
    is_check = run.alive & ~is_out & (reference > 0) & ((relative_u > 0) | (not needs_u))
    if not is_check.any() or _calibrated_the_rig(run):
        return

    job, rows = Points([replace(run, alive=is_check)]), np.flatnonzero(is_check)
    stated_u = np.nan_to_num(relative_u[rows])
    states = states_of(job)  # first, since it needs much memory for a moment
    values, temperature = job.column(method.measurand.name), job.column("temperature")
    slopes, errors, tubes = temperature_slopes(job), joint_errors(job), _label_keys(run)[rows]

    # Rows that have dates of their own are each a check by themselves.
    apart = rows if dates_of(run).are_own else tubes

    for used in (part for state in states for part in groups(state, apart[state])):
        points = Weighing(errors, used, values[used], temperature[used], slopes[used])
        first = int(rows[used[0]])

        deviation = _deviation(points, reference[rows[used]])
        reference_u = float(points.weights @ stated_u[used])  # one error for all the rows

        yield Check(
            run.subject(first).name,
            {column: run.sheet.texts[column][first] for column in method.labels},
            float(points.weights @ points.temperature),
            deviation,
            reference_u,
            float(en_number(deviation.value, deviation.U, reference_u)) if reference_u else np.nan,
            tuple(rows[used].tolist()),
        )


def _calibrated_the_rig(run: Run) -> bool:
    """Say whether the sheet is the table of one of its rig's records, and so agrees by design."""
    records = {record.source.name for record in run.rig.records.values()}
    tables = {s.sha256 for (parent, _), s in run.rig.files.links.items() if parent in records}
    sheet = run.origin
    if not tables or not isinstance(sheet, SheetIdentity):
        return False

    return not (sheet.selection.worksheet or sheet.selection.cells) and sheet.content in tables


def _deviation(points: Weighing, reference: Array) -> Estimate:
    """The reference was looked up at the measured temperature, so that one's errors count too."""
    weights, level = points.weights, float(points.weights @ reference)
    own_u = float(np.sqrt(weights**2 @ points.moved_u**2 + points.excess))
    terms = own_u**4 / points.spare if points.scatter.widened else points.own.terms(weights)
    found = points.shared.estimate(
        float(weights @ points.values), weights @ points.moved_sensitivities, own_u, terms
    )

    # An error of scale inflates u with the result, and must not excuse itself by that.
    return Estimate(found.value / level - 1, found.u / found.value, found.dof)


def _label_keys(run: Run) -> Array:
    columns = (np.unique(run.sheet.texts[c], return_inverse=True)[1] for c in run.rig.method.labels)

    return np.broadcast_to(joint_keys(columns), len(run.sheet))


def _failure(run: Run, checks: list[Check]) -> Problem:
    worst = max(checks, key=lambda check: abs(check.en))
    deviation, failed = worst.deviation.value, sum(not check.passed for check in checks)

    tube = "".join(f" in {column} {text}" for column, text in worst.labels.items())
    count = f" It fails {failed:,} of its {len(checks):,} checks, and chance fails one in twenty."
    day = f" on {dates_of(run).texts[worst.rows[0]]}" * dates_of(run).are_own
    others = count if len(checks) > 1 else ""
    what = (
        f"the check with {worst.subject}{tube} at {worst.temperature:.2f} K{day} failed. It reads "
        f"{100 * abs(deviation):,.2f} % {'above' if deviation > 0 else 'below'} its reference "
        f"({run.reference_source(worst.rows[0])}), where the uncertainties allow "
        f"{100 * deviation / worst.en:.2f} % (En = {worst.en:+.2f}).{others} Other results{tube} "
        "may be off by as much, and their uncertainties do not include that."
    )
    remedy = f"Look for {run.rig.method.check_causes}. Then repeat the check."

    return Problem("check-failed", what, remedy, run.sheet.whole)
