"""Who measured what with which equipment, and whether its calibrations were still valid."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from viscometer.problems import Problem, RigKey, some_of
from viscometer.reduction.points import Points
from viscometer.reduction.run import Run, once_per_run
from viscometer.rigs.description import LIMITS
from viscometer.rigs.documents import read_toml
from viscometer.rigs.records import Record
from viscometer.rigs.rig_file import PREFIX, Laboratory, Traceable, entries_of, is_read
from viscometer.tables.preamble import (
    IDENTITY,
    is_identity,
    readings_of_date,
    readings_of_dates,
    serial_key,
)
from viscometer.tables.sources import Source
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import Input


@dataclass(frozen=True, eq=False)
class RowDates:
    """The day of each row's readings, from a column if they `are_own`, or else from the sheet.

    A date may be read in several ways. `earliest` and `latest` count days, and are NaN for a date
    that is missing or cannot be read.
    """

    texts: list[str]
    earliest: Array
    latest: Array
    are_own: bool

    @property
    def are_stated(self) -> bool:
        return self.are_own or bool(self.texts and self.texts[0])


@dataclass(frozen=True, eq=False)
class Equipment:
    """A piece of equipment on one sheet, with the `rows` that it served and their `dates`.

    `key` is its place in the rig file, and `file` is that file or else its record.
    """

    key: str
    name: str
    file: str
    papers: Traceable
    rows: Array
    dates: RowDates

    @property
    def late(self) -> Array:
        """The rows that were surely taken after its calibration was due."""
        return np.asarray(self.rows & (self.dates.earliest > self._due))

    @property
    def early(self) -> Array:
        """The rows that were surely taken before it was calibrated."""
        return np.asarray(self.rows & (self.dates.latest < self._calibrated))

    @property
    def unclear(self) -> Array:
        """The rows whose dates leave either open. A sheet that has no date at all has none."""
        dates, is_dated = self.dates, bool(self.papers.due or self.papers.calibrated)
        is_within = (dates.earliest >= self._calibrated) & (dates.latest <= self._due)
        is_open = self.rows & ~(is_within | self.late | self.early)

        return np.asarray(is_open & is_dated & dates.are_stated)

    @property
    def overdue(self) -> bool | None:
        """Whether any row is late. It is None where a date is missing, or leaves that open."""
        if not self.papers.due or self.late.any():
            return True if self.papers.due else None

        return False if np.all(self.dates.latest[self.rows] <= self._due) else None

    @property
    def _due(self) -> float:
        return self.papers.due.toordinal() if self.papers.due else np.inf

    @property
    def _calibrated(self) -> float:
        return self.papers.calibrated.toordinal() if self.papers.calibrated else -np.inf


@once_per_run
def dates_of(run: Run) -> RowDates:
    own, of_sheet = run.sheet.stated("date"), _identity(run).get("date", "")
    texts = [text or of_sheet for text in own] if own else [of_sheet]

    days = readings_of_dates(texts)
    shown = {
        text: found[0].isoformat() if len(found) == 1 else text for text, found in days.items()
    }
    ends = {
        text: (found[0].toordinal(), found[-1].toordinal()) if found else (np.nan, np.nan)
        for text, found in days.items()
    }

    count = 1 if own else len(run.sheet)
    earliest, latest = np.array([ends[text] for text in texts], float).repeat(count, axis=0).T

    return RowDates([shown[text] for text in texts] * count, earliest, latest, bool(own))


def serials_named(run: Run, instrument: str) -> list[str]:
    """Give the serial number that each row, or else its sheet or its rig's defaults, names."""
    key, vocabulary = f"{instrument}_serial", run.rig.vocabulary
    lines = (*run.rig.settings.defaults.items(), *run.sheet.identity.items())
    of_sheet = {serial_key(label, vocabulary): text for label, text in lines}.get(key, "").strip()

    return [text or of_sheet for text in run.sheet.stated(key) or [""] * len(run.sheet)]


def identity_of(job: Points) -> dict[str, str | None]:
    """What several sheets say differently is joined."""
    stated = [_identity(run) for run in job.runs]

    return {key: _joined(each.get(key, "") for each in stated) or None for key in IDENTITY}


def laboratory_of(job: Points) -> Laboratory:
    """Rigs that state different decision rules have none in common."""
    given = [rig.settings.laboratory for rig in job.rigs]
    rules = {each.decision_rule for each in given if each.decision_rule}

    return Laboratory(
        name=_joined(each.name for each in given),
        address=_joined(each.address for each in given),
        contact=_joined(each.contact for each in given),
        decision_rule=rules.pop() if len(rules) == 1 else None,
    )


def equipment_of(job: Points) -> list[Equipment]:
    """A piece that served several sheets stands once, with its worst verdict."""
    found: dict[tuple[str, str], Equipment] = {}
    severity = [False, None, True].index

    for piece in (piece for run in job.runs for piece in pieces_of(run)):
        known = found.setdefault((piece.file, piece.key), piece)
        if severity(piece.overdue) > severity(known.overdue):
            found[piece.file, piece.key] = piece

    return list(found.values())


def papers_of(record: Record) -> Traceable:
    content = read_toml(record.source)

    return Traceable.model_validate({k: content[k] for k in Traceable.model_fields if k in content})


def warn_of_dates(run: Run) -> None:
    """Each row's own date counts and never today's, so that a result verifies for good."""
    pieces, dates = list(pieces_of(run)), dates_of(run)

    def first_date(rows: Array) -> str:
        return dates.texts[int(np.argmax(rows))]

    def which(rows: Array) -> str:
        chosen = np.flatnonzero(rows).tolist()
        return f" ({some_of('point', run.labels, chosen)})" if dates.are_own else ""

    for piece in pieces:
        what, papers = f"the calibration of {piece.key} ({piece.file})", piece.papers

        if (rows := piece.late).any():
            run.warn(
                "calibration-overdue",
                f"{what} was due on {papers.due}, before these readings of {first_date(rows)}"
                f"{which(rows)}.",
                "Have it calibrated again, or enter its newer certificate.",
            )
        if (rows := piece.early).any():
            run.warn(
                "calibrated-later",
                f"{what} dates from {papers.calibrated}, after these readings of "
                f"{first_date(rows)}{which(rows)}.",
                "Check both dates, or enter the certificate that held on that day.",
            )
        if (rows := piece.unclear).any():
            bound = f"is due on {papers.due}" if papers.due else f"dates from {papers.calibrated}"
            run.warn(
                "ambiguous-date",
                f"{what} {bound}, and the date '{first_date(rows)}'{which(rows)} does not show "
                f"whether the readings were taken {'before' if papers.due else 'after'} that.",
                "Write the year first, like 2026-03-31.",
            )

    due = [piece for piece in pieces if piece.papers.due]
    if due and not dates.are_stated and any(map(run.sheet.filled, LIMITS)):
        run.warn(
            "ambiguous-date",
            f"the sheet has no date, so it could not be checked that the calibration of "
            f"{due[0].key}, which is due on {due[0].papers.due}, still held.",
            "Write a line like 'date: 2026-03-31' above the table.",
        )


def _joined(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(filter(None, texts)))


def _identity(run: Run) -> dict[str, str]:
    sheet = run.sheet
    once = {key: sheet.texts[key][0] for key in IDENTITY if key in sheet.constants}
    given = run.rig.settings.defaults.items()
    defaults = {key.casefold(): text for key, text in given if is_identity(key, run.rig.vocabulary)}
    identity = defaults | sheet.identity | once

    days = readings_of_date(identity.get("date", ""))

    return identity | {"date": days[0].isoformat()} if len(days) == 1 else identity


def pieces_of(run: Run) -> Iterator[Equipment]:
    rig = run.rig

    parts = {key: part for key, part in entries_of(rig.settings) if isinstance(part, Traceable)}
    idle = tuple(f"{key}." for key, part in parts.items() if _is_idle(key, run))

    listed = [(key, rig.source.name, part) for key, part in parts.items()]
    listed += [
        (key, record.source.name, papers_of(record))
        for key, record in rig.records.items()
        if record.source is not rig.source
        and (rig.owner(key) == key or f"{rig.owner(key)}.".startswith(idle))
    ]

    for key, file, papers in listed:
        if papers.model_fields_set & {*Traceable.model_fields} and not f"{key}.".startswith(idle):
            rows = _rows_served(key, run)
            yield Equipment(key, rig.words(key), file, papers, rows, dates_of(run))


def _rows_served(key: str, run: Run) -> Array:
    """An entry of a list and its record serve the rows that chose it. Anything else serves all."""
    for name, numbers in run.entries.items():
        if key.startswith(f"{name}."):
            return np.asarray(numbers == int(key.removeprefix(f"{name}.").partition(".")[0]))

    return np.ones(len(run.sheet), dtype=bool)


def _is_idle(key: str, run: Run) -> bool:
    """Tell whether this is an instrument without readings, or an entry that no row has chosen."""
    listed, rows = key.rpartition(".")[0], _rows_served(key, run)
    if not key.startswith(PREFIX):
        return listed in run.entries and not rows[run.alive].any()
    if listed not in run.entries:
        return not is_read(key, run.sheet)

    # A calibrant's rows are no points, and yet their instrument has served.
    return not (is_read(listed, run.sheet) and np.delete(rows, list(run.sheet.faults)).any())


def unstated(
    source: Source, inputs: Iterable[Input], name: str, how: str | RigKey
) -> list[Problem]:
    """Warn if a record states no uncertainty for any of `inputs`. `how` would state one."""
    what = f"{name} has no stated uncertainty, so it counts as exact."
    problem = Problem("unstated-uncertainty", what, ("Give one, as in ", how, "."), source.name)

    return [problem] if all(each.exact for each in inputs) else []
