"""What release 1.2 did otherwise than 1.3. `editions` says what the names here mean."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from viscometer.glass.calibration import handed_over, standards_of
from viscometer.glass.checks import check_single_timings, relate_samples
from viscometer.glass.dilution import kept_by_a_ratio
from viscometer.glass.model import spare_solvents
from viscometer.quality.assessment import Assessment, OpenEffect, assessment_of
from viscometer.quality.effects import (
    EffectStatus,
    Estimated,
    Settled,
    Unsettled,
    matters,
    share_out_lines,
)
from viscometer.quality.verdicts import Judge, problems_together, reason_to_withhold
from viscometer.reduction.baths import part_baths
from viscometer.reduction.loading import CalibrationRun, among_standards
from viscometer.reduction.points import ReportedQuantity
from viscometer.reduction.readings import is_repeatability
from viscometer.reduction.run import concentration_notes, part_jobs
from viscometer.reduction.sheet import decide_columns
from viscometer.reduction.weighing import further_results
from viscometer.releases import Change
from viscometer.rigs.description import LIMITS, KnownEffect, Measurand, limit_columns, own_columns
from viscometer.rigs.rig import LoadedRig, beside_others, kept_apart, known_constants
from viscometer.rigs.rig_file import Traceable, entries_of
from viscometer.tables.body import is_standard
from viscometer.tables.formats import has_bars
from viscometer.tables.headers import Column
from viscometer.tables.run_sheet import unify_spellings
from viscometer.tables.workbooks.cells import with_zeros
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import Input

VERSION = (1, 2)

# The warnings that release 1.2 added
WARNINGS = (
    *("cannot-pass", "check-failed", "hidden-cells", "no-verdict", "not-charted"),
    *("not-derived", "out-of-control", "struck-out", "unassessed-effect", "unused-numbers"),
)


def _only_for_its_own_rows(judge: Judge, quantity: ReportedQuantity) -> str | None:
    is_unfit = any(p.is_left_out or p.is_flagged("determinability") for p in quantity.points)

    return judge.doubt(quantity) if is_unfit else None


def _whatever_the_dates(rig: LoadedRig, others: Sequence[LoadedRig]) -> LoadedRig:
    """Take a serial number's calibration for the one that an earlier rig of the job has."""
    days = {
        entry.serial.strip(): entry.calibrated
        for other in reversed(others)
        for _, entry in entries_of(other.settings)
        if isinstance(entry, Traceable) and entry.serial.strip()
    }

    return kept_apart(known_constants(rig, days)) if days else rig


def _plain_limits(measurand: Measurand) -> tuple[Column, ...]:
    return tuple(Column(name, (measurand.unit.kind,), lenient=True) for name in LIMITS)


_UNSIZED: Estimated = Estimated(
    "kinetic_energy", "the liquid's kinetic energy, which a ratio keeps"
)


class _ForPoints(Assessment):
    """An effect was held against the u of each point and its mean, and solving settled it."""

    @property
    def known(self) -> list[KnownEffect]:
        return [each for each in super().known if not each.lenient]

    def status(self, known: KnownEffect) -> EffectStatus:
        is_solved = isinstance(known, Estimated) and set(known.solved_by) & set(self.solved)

        if is_solved and known.name not in self.run.rig.settings.effects:
            return Settled("corrected", "The mean is solved for it, from the run itself.")

        return super().status(known)

    def opened(self, known: Estimated) -> OpenEffect | None:
        found = self.status(known)
        if not isinstance(found, Unsettled) or found.size is None:
            return None

        sizes = np.abs(np.broadcast_to(found.size, self.run.alive.shape))
        if not (rows := matters(sizes, self.least_u) & self.run.alive).any():
            return None

        size = float(sizes[rows].max())

        return OpenEffect(known, size, {"points": f"{100 * size:.2g} %"}, found.way)


def _one_standard(error: Input, run: CalibrationRun) -> list[tuple[Input, Array]]:
    sheet = run.points.runs[0].sheet

    if error.exact and "certified" in sheet.u:
        relative = (sheet.u["certified"] / sheet.numbers["certified"])[run.points.runs[0].alive]
        error = replace(error, u=float(np.nanmax(relative, initial=0.0)))

    return [(error, np.ones(len(run.used), dtype=bool))]


def _without_certified_temperature(columns: tuple[Column, ...]) -> tuple[Column, ...]:
    return tuple(column for column in columns if column.name != "certified_temperature")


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
    Change(
        "An effect is now assessed for each mean and derived quantity, and a stated limit is "
        "scaled by the effect's size in each row.",
        before=[
            assessment_of.was(_ForPoints),
            share_out_lines.was(lambda runs: None),
            kept_by_a_ratio.was(lambda run: (_UNSIZED,)),
        ],
        keys=["effects.open_for"],
        warnings=["unassessed-effect", "unused-key"],
    ),
    Change(
        "Each standard of a calibration now has its own error, which is the larger of the record's "
        "and the table's, and a calibrant keeps its correlations.",
        before=[
            standards_of.was(_one_standard),
            among_standards.was(lambda run, standard, relative_u: run),
            handed_over.was(lambda inputs, tube: inputs.without([f"{tube}.reference_viscosity"])),
        ],
    ),
    Change(
        "Sheets that name different reports or customers no longer share a sample.",
        before=[part_jobs.was(lambda runs: None)],
    ),
    Change(
        "A certified value is now moved from its certified_temperature to the bath's.",
        before=[own_columns.was(_without_certified_temperature)],
    ),
    Change(
        "A reading's u with degrees of freedom is now one repeatability for all rows, and their "
        "repeats are pooled with it.",
        before=[is_repeatability.was(lambda spread: False)],
    ),
    Change(
        "A mean with solved constants now has all the results of its points.",
        before=[further_results.was(lambda solved: [])],
    ),
    Change(
        "Two calibrations of one serial number now have their own errors, even if their numbers "
        "are equal.",
        before=[beside_others.was(_whatever_the_dates)],
    ),
    Change(
        "Baths at different temperatures now have a thermometer each, unless the rig gives its "
        "serial number.",
        before=[part_baths.was(lambda runs: None)],
    ),
    Change(
        "A sample's temperature coefficient is now taken across sheets, and a stated one no longer "
        "serves over a wide range.",
        before=[relate_samples.was(lambda runs: None)],
        warnings=["outside-range"],
    ),
)

BUGS: tuple[Change, ...] = ()
