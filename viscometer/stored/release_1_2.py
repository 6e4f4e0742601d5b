"""What release 1.2 did otherwise than 1.3. `editions` says what the names here mean."""

from viscometer.glass.checks import check_single_timings
from viscometer.glass.model import spare_solvents
from viscometer.quality.verdicts import Judge, problems_together, reason_to_withhold
from viscometer.reduction.points import ReportedQuantity
from viscometer.reduction.run import concentration_notes
from viscometer.reduction.sheet import decide_columns
from viscometer.releases import Change
from viscometer.rigs.description import LIMITS, Measurand, limit_columns
from viscometer.tables.body import is_standard
from viscometer.tables.formats import has_bars
from viscometer.tables.headers import Column
from viscometer.tables.run_sheet import unify_spellings
from viscometer.tables.workbooks.cells import with_zeros

VERSION = (1, 2)

# The warnings that release 1.2 added
WARNINGS = (
    *("cannot-pass", "check-failed", "hidden-cells", "no-verdict", "not-charted"),
    *("not-derived", "out-of-control", "struck-out", "unassessed-effect", "unused-numbers"),
)


def _only_for_its_own_rows(judge: Judge, quantity: ReportedQuantity) -> str | None:
    is_unfit = any(p.is_left_out or p.is_flagged("determinability") for p in quantity.points)

    return judge.doubt(quantity) if is_unfit else None


def _plain_limits(measurand: Measurand) -> tuple[Column, ...]:
    return tuple(Column(name, (measurand.unit.kind,), lenient=True) for name in LIMITS)


CHANGES = (
    Change(
        "All columns are now decided together: a clock time is no flow time, a rival column takes "
        "the verdicts away, and a row may have its own date and lab number.",
        before=[decide_columns.was(lambda rig, read: read({}))],
        warnings=["implausible"],
    ),
    Change(
        "A result now holds its tables as they were read, and the properties of its fluids.",
        keys=["properties", "provenance.tables"],
    ),
    Change(
        "A verdict is now withheld after a failed check, outside a calibration's dates, and "
        "wherever else something that bears on it is in doubt.",
        before=[reason_to_withhold.was(_only_for_its_own_rows)],
        keys=["verdict_withheld", "derived.conformity"],
        warnings=["ambiguous-date"],
    ),
    Change(
        "The determinability now also holds for timings in separate rows, and needs two timings.",
        before=[
            check_single_timings.was(lambda run: None),
            problems_together.was(lambda quantity: []),
        ],
    ),
    Change(
        "Limits are now read with signs, as ranges and under everyday headers, and one that cannot "
        "be read takes the verdict from its row.",
        before=[limit_columns.was(_plain_limits)],
    ),
    Change(
        "A name now keeps its leading zeros, a sample may be called Std, and names that differ "
        "only in case or spaces are one sample.",
        before=[
            with_zeros.was(lambda number, digits: number),
            is_standard.was(lambda row, headers, values_in: False),
            unify_spellings.was(lambda table, first: None),
        ],
    ),
    Change(
        "The drawn lines and the emphasis of a Markdown table are no longer read as text.",
        before=[has_bars.was(lambda sample: False)],
    ),
    Change(
        "A solvent may now be given in words or under its own name, and rows whose notes give "
        "different concentrations are no longer averaged.",
        before=[
            spare_solvents.was(lambda rig, sheet: ()),
            concentration_notes.was(lambda sheet: []),
        ],
    ),
)

BUGS: tuple[Change, ...] = ()
