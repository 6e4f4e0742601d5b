"""The jobs of some logs, each with the checks that bear on it, and what stands in its way."""

import bisect
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from viscometer.outcome import Outcome, Request
from viscometer.problems import InputError, listed
from viscometer.reduction.means import Average
from viscometer.reduction.points import Point, ReportedQuantity
from viscometer.reduction.products import lacking_results
from viscometer.reduction.traceability import dates_of, pieces_of
from viscometer.register.entries import Filed, Listed
from viscometer.register.logs import (
    CheckRows,
    Log,
    Piece,
    anonymous,
    checksum_of,
    reduced,
    stored_logs,
)
from viscometer.report.particulars import impossibilities
from viscometer.tables.units import Unit
from viscometer.uncertainty.budget import plus_minus

# A day in ISO form, the place of a sheet among those of that day, and that of a row on the sheet
_Order: TypeAlias = tuple[str, int, float]


@dataclass(frozen=True, eq=False)
class KnownCheck:
    """A check that stands in a `log`, or else only in the register. `rows` is its checksum."""

    order: _Order
    rows: str
    log: Log | None = None
    found: CheckRows | None = None
    filed: Filed | None = None


@dataclass(frozen=True, eq=False)
class Bench:
    """Some logs, with the checks that are filed already."""

    logs: Sequence[Log]
    filed_checks: Sequence[Filed] = ()

    @cached_property
    def jobs(self) -> dict[str, "LoggedJob"]:
        rows: dict[str, dict[Log, list[int]]] = defaultdict(dict)
        for log in self.logs:
            for report, own in log.jobs.items():
                rows[report][log] = own

        return {report: LoggedJob(self, report, own) for report, own in rows.items()}

    @cached_property
    def logged_checks(self) -> list[KnownCheck]:
        return [
            KnownCheck(
                (check.date, number, check.place),
                checksum_of(log.content(row, with_identity=False) for row in check.rows),
                log,
                check,
            )
            for number, log in enumerate(self.logs)
            for check in log.checks
        ]

    def checks_for(self, log: Log, row: int) -> tuple[list[KnownCheck], KnownCheck | None]:
        """Give the checks that bear on a row, and the last one before it.

        They are that one, the later ones of the row's day, and its log's checks without a date.
        """
        checks = self._by_instrument.get((log.rig.method.name, log.instrument(row)), [])
        day = log.day(row)
        order: _Order = day, self.logs.index(log), row

        dated = bisect.bisect_right(checks, "", key=lambda each: each.order[0])
        before = bisect.bisect_left(checks, order, dated, key=lambda each: each.order)
        end = bisect.bisect_right(checks, day, dated, key=lambda each: each.order[0])

        undated = [each for each in checks[:dated] if each.log is log]
        last = checks[before - 1] if before > dated else None

        return [*undated, *filter(None, [last]), *checks[before:end]], last

    @cached_property
    def _by_instrument(self) -> dict[tuple[str, str], list[KnownCheck]]:
        found = defaultdict(list)
        logged = {each.rows for each in self.logged_checks}

        for filed in (each for each in self.filed_checks if each.entry.rows not in logged):
            entry = filed.entry
            check = KnownCheck((entry.date, -1, entry.number), entry.rows, filed=filed)
            found[entry.method, entry.instrument].append(check)

        for check in self.logged_checks:
            assert check.log and check.found
            found[check.log.rig.method.name, check.found.instrument].append(check)

        return {key: sorted(checks, key=lambda each: each.order) for key, checks in found.items()}


@dataclass(frozen=True, eq=False)
class LoggedJob:
    """The `rows` with one report number, in each log that has some."""

    bench: Bench
    report: str
    rows: dict[Log, list[int]]

    @property
    def checksum(self) -> str:
        return checksum_of(log.content(row) for log, row in self._each_row())

    def stated(self, key: str) -> list[str]:
        """List the different texts that the rows give for a line of identity."""
        texts = [log.stated(key, row) for log, row in self._each_row()]

        return list({" ".join(t.casefold().split()): t for t in reversed(texts) if t}.values())[
            ::-1
        ]

    @property
    def date(self) -> str:
        return max(log.day(row) for log, row in self._each_row())

    def faults(self) -> Iterator[str]:
        """Yield what must be mended in the log, since no reason can make up for it."""
        if len(customers := self.stated("customer")) > 1:
            yield f"Its rows name {len(customers)} customers, {listed(customers)}. Correct that."

        for log, row in self._each_row():
            if not log.day(row):
                text = log.stated("date", row)
                what = f"the date '{text}' is not one clear day" if text else "there is no date"
                yield f"{log.table.place(row).words}: {what}. Write one like 2026-03-31."
                return

    def pieces(self) -> list[Piece]:
        """Give the filed checks first, since they came before the logs' rows of their day."""
        needed = {
            c: log for log, row in self._each_row() for c in self.bench.checks_for(log, row)[0]
        }
        checks: dict[Log, set[int]] = defaultdict(set)
        pieces = []

        for check in sorted(needed, key=lambda each: each.order):
            if check.log and check.found:
                checks[check.log].update(check.found.rows)
            elif check.filed:
                pieces.append(_filed_piece(check.filed, needed[check]))

        for log in (log for log in self.bench.logs if log in self.rows or log in checks):
            shown = log if log in self.rows else anonymous(log, "checks")
            pieces.append(shown.piece(self.rows.get(log, ()), checks[log]))

        return pieces

    def last_checks(self) -> dict[tuple[str, int], dict[str, str]]:
        """Give each row's instrument, with the checksum of its last check, by sheet and line."""
        found = {}

        for log, row in self._each_row():
            last = self.bench.checks_for(log, row)[1]
            key = log.table.name, int(log.table.lines[row])
            found[key] = {log.instrument(row): last.rows if last else ""}

        return found

    def _each_row(self) -> Iterator[tuple[Log, int]]:
        return ((log, row) for log, rows in self.rows.items() for row in rows)


def _filed_piece(filed: Filed, beside: Log) -> Piece:
    """A filed check is reduced again on the job's own rig."""
    (log,) = stored_logs(filed, lambda sheet, stored: beside.rig)

    return anonymous(log, f"check of {filed.entry.date}").piece((), range(len(log.table)))


@dataclass(frozen=True, eq=False)
class ReducedJob:
    """A job or a check with its outcome. `checked` is what `LoggedJob.last_checks` gives."""

    pieces: Sequence[Piece]
    outcome: Outcome
    checked: dict[tuple[str, int], dict[str, str]]

    @cached_property
    def quantities(self) -> list[ReportedQuantity]:
        """List what its report states: the means or else the points, and what follows from them."""
        outcome = self.outcome
        points = (point for point in outcome.points() if not point.is_left_out)
        stated: Iterable[ReportedQuantity] = outcome.means or points

        return [each for each in (*stated, *outcome.derived) if any(map(_is_own, each.points))]

    def doubts(self) -> list[str]:
        """List the reasons to hold it back, which the laboratory may overrule."""
        outcome, found = self.outcome, []

        for run in outcome.job.runs:
            lost = run.sheet.faults.keys() - run.sheet.excluded.keys() - {*run.sheet.supporting}
            found += [run.sheet.faults[row].message for row in sorted(lost)]

        points = [each for each in outcome.points() if _is_own(each) and each.excluded is None]
        for each in (*points, *self.quantities):
            found += filter(None, [outcome.judge.doubt(each) or outcome.judgement(each).withheld])

        found += [*lacking_results(outcome.job), *impossibilities(outcome.job)]

        return list(dict.fromkeys(found))

    def results(self, unit: Unit | None) -> tuple[Listed, ...]:
        return tuple(self._listed(each, unit) for each in self.quantities)

    def _listed(self, quantity: ReportedQuantity, unit: Unit | None) -> Listed:
        points, judged = quantity.points, self.outcome.judgement(quantity)
        sheet, row = points[0].run.sheet, points[0].row
        temperature = quantity.temperature.value if isinstance(quantity, Point | Average) else None

        def stated(key: str) -> str:
            return (sheet.texts.get(key) or sheet.stated(key) or [""] * len(sheet))[row]

        serials = (
            piece.papers.serial
            for run in dict.fromkeys(point.run for point in points)
            for piece in pieces_of(run)
            if any(piece.rows[point.row] for point in points if point.run is run)
        )
        keys = ((p.run.sheet.name, int(p.run.sheet.lines[p.row])) for p in points)

        return Listed(
            date=max(dates_of(point.run).texts[point.row] for point in points),
            sample=quantity.subject,
            lab_number=stated("lab_number"),
            product=stated("product"),
            name=quantity.measurand.name,
            temperature=temperature,
            value=quantity.result.value,
            U=quantity.result.U,
            verdict=judged.conformity.verdict if judged.conformity else None,
            verdict_withheld=judged.withheld,
            serials=tuple(dict.fromkeys(filter(None, serials))),
            checked={k: v for key in keys for k, v in self.checked.get(key, {}).items()},
            shown=_shown(quantity, unit),
        )


def reduce_job(job: LoggedJob, request: Request) -> ReducedJob:
    pieces = job.pieces()
    found = ReducedJob(pieces, reduced(pieces, request), job.last_checks())

    if not found.quantities:
        raise InputError(" ".join(["None of its rows gives a result.", *found.doubts()]))

    return found


def _is_own(point: Point) -> bool:
    return point.row not in point.run.sheet.supporting


def _shown(quantity: ReportedQuantity, unit: Unit | None) -> str:
    """Write a result with its U, in the unit of its report."""
    own = quantity.measurand.unit
    unit = unit if unit and unit.kind == own.kind else own
    value, expanded = (each / unit.factor for each in (quantity.result.value, quantity.result.U))

    return f"{plus_minus(value, expanded)} {unit.text}".rstrip()
