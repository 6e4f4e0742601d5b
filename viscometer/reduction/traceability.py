"""Who measured what with which equipment, and whether its calibrations were still valid."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from viscometer.problems import Problem, RigKey
from viscometer.reduction.points import Points
from viscometer.reduction.run import Run
from viscometer.rigs.documents import read_toml
from viscometer.rigs.records import Record
from viscometer.rigs.rig_file import PREFIX, Laboratory, Traceable, entries_of, is_read
from viscometer.tables.preamble import IDENTITY, is_identity, readings_of_date
from viscometer.tables.sources import Source
from viscometer.uncertainty.inputs import Input


@dataclass(frozen=True)
class Equipment:
    """`key` is its place in the rig file, and `file` is that file or else its record.

    `overdue` is None where a date is missing, or where the sheet's date leaves it open.
    """

    key: str
    name: str
    file: str
    papers: Traceable
    overdue: bool | None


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

    for piece in (piece for run in job.runs for piece in _equipment(run)):
        known = found.setdefault((piece.file, piece.key), piece)
        if severity(piece.overdue) > severity(known.overdue):
            found[piece.file, piece.key] = piece

    return list(found.values())


def papers_of(record: Record) -> Traceable:
    content = read_toml(record.source)

    return Traceable.model_validate({k: content[k] for k in Traceable.model_fields if k in content})


def warn_of_overdue(run: Run) -> None:
    """The sheet's date counts and never today's, so that a result verifies for good."""
    day = _identity(run).get("date")

    for piece in _equipment(run) if day else ():
        what = f"the calibration of {piece.key} ({piece.file})"

        if piece.overdue:
            run.warn(
                "calibration-overdue",
                f"{what} was due on {piece.papers.due}, before these readings of {day}.",
                "Have it calibrated again, or enter its newer certificate.",
            )
        elif piece.overdue is None and piece.papers.due:
            run.warn(
                "ambiguous-date",
                f"{what} is due on {piece.papers.due}, and the date '{day}' does not show whether "
                "the readings were taken before that.",
                "Write the year first, like 2026-03-31.",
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


def _equipment(run: Run) -> Iterator[Equipment]:
    rig, days = run.rig, readings_of_date(_identity(run).get("date", ""))

    parts = {key: part for key, part in entries_of(rig.settings) if isinstance(part, Traceable)}
    idle = tuple(f"{key}." for key, part in parts.items() if _is_idle(key, part, run))

    listed = [(key, rig.source.name, part) for key, part in parts.items()]
    listed += [
        (key, record.source.name, papers_of(record))
        for key, record in rig.records.items()
        if record.source is not rig.source
        and (rig.owner(key) == key or f"{rig.owner(key)}.".startswith(idle))
    ]

    for key, file, papers in listed:
        if papers.model_fields_set & {*Traceable.model_fields} and not f"{key}.".startswith(idle):
            verdicts = {day > papers.due for day in days} if papers.due else set()
            overdue = verdicts.pop() if len(verdicts) == 1 else None
            yield Equipment(key, rig.words(key), file, papers, overdue)


def _is_idle(key: str, part: Traceable, run: Run) -> bool:
    """Tell whether this is an instrument without readings, or an entry that no row names."""
    if key.startswith(PREFIX):
        return not is_read(key, run.sheet)

    column = key.partition(".")[0]
    if column not in run.rig.method.labels:
        return False

    return part.serial not in np.array(run.sheet.texts[column], object)[run.alive]


def unstated(
    source: Source, inputs: Iterable[Input], name: str, how: str | RigKey
) -> list[Problem]:
    """Warn if a record states no uncertainty for any of `inputs`. `how` would state one."""
    what = f"{name} has no stated uncertainty, so it counts as exact."
    problem = Problem("unstated-uncertainty", what, ("Give one, as in ", how, "."), source.name)

    return [problem] if all(each.exact for each in inputs) else []
