"""Issuing and amending reports, and finding those that a correction or a failed check touches."""

import math
import os
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import Literal, TypeAlias

from viscometer.methods import METHODS
from viscometer.outcome import Request, now
from viscometer.problems import InputError, Option, Problem, choices, some_of
from viscometer.reduction.loading import Loader
from viscometer.register.entries import RESULT, Entry, Filed, Listed, Register, Writer, report_name
from viscometer.register.index import Index, opened_index
from viscometer.register.jobs import Bench, KnownCheck, LoggedJob, ReducedJob, reduce_job
from viscometer.register.logs import Log, reduced, request_of, stored_logs
from viscometer.report.customer_report import Issue, customer_page
from viscometer.rigs.rig import LoadedRig, with_samples_of
from viscometer.stored.document import json_file
from viscometer.tables.sources import Files, Source

Status: TypeAlias = Literal["issued", "ready", "filed", "changed", "held-back"]
Progress: TypeAlias = Callable[[int, int], None]

_ROUNDING = 1e-9
_OF_U = 0.005  # a smaller change is lost in its two digits
_SAME_BATH = 2.0  # K


@dataclass(frozen=True)
class JobStatus:
    """What has become of one job. It is "ready" if it would be issued, and "filed" if it was.

    `reasons` say why it is held back or has changed, or what it was issued in spite of.
    """

    report: str
    customer: str
    date: str
    status: Status
    reasons: tuple[str, ...] = ()
    results: tuple[Listed, ...] = ()
    filed: Filed | None = None
    can_be_overruled: bool = False
    changes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Order:
    """Who issues, and how. `prepare` may add to each outcome, such as by Monte Carlo."""

    by: str
    despite: str = ""
    reason: str = ""
    unit: str | None = None
    dry_run: bool = False
    prepare: Callable[[ReducedJob], None] = lambda job: None
    progress: Progress = lambda done, total: None


@dataclass(eq=False)
class Desk:
    """One session at a register. Without a `writer` it only finds out what would happen."""

    index: Index
    writer: Writer | None
    order: Order
    jobs: list[JobStatus] = field(default_factory=list)
    checks: list[Entry] = field(default_factory=list)
    warnings: dict[str, list[Problem]] = field(default_factory=dict)

    def issue(self, logs: Sequence[Log], request: Request, chosen: Collection[str]) -> None:
        bench = Bench(logs, self.index.checks())
        jobs = _chosen(bench, chosen)
        self.warnings[""] = [each for log in logs for each in _of_log(log)]

        self._file_checks(bench)
        for done, job in enumerate(jobs):
            self.order.progress(done, len(jobs))
            filed = next(reversed(self.index.revisions(job.report)), None)
            self.jobs.append(_passed_over(job, filed) if filed else self._issue(job, request, None))

    def amend(
        self,
        reports: Sequence[Filed],
        rigs: "Rigs",
        logs: Sequence[Log] | None,
        at: tuple[float, ...],
    ) -> None:
        """Issue the next revisions, from new `logs` or else from the stored rows."""
        checks = self.index.checks()

        if bench := Bench(logs, checks) if logs else None:
            _chosen(bench, [filed.entry.report for filed in reports])
            self.warnings[""] = [each for log in bench.logs for each in log.table.warnings]
            self._file_checks(bench)

        for done, filed in enumerate(reports):
            self.order.progress(done, len(reports))
            job = (bench or Bench(rigs.logs_of(filed), checks)).jobs[filed.entry.report]
            request = request_of(filed)
            self.jobs.append(self._issue(job, replace(request, at=at or request.at), filed))

    def _issue(self, job: LoggedJob, request: Request, earlier: Filed | None) -> JobStatus:
        held = JobStatus(job.report, "; ".join(job.stated("customer")), job.date, "held-back")
        if faults := tuple(job.faults()):
            return replace(held, reasons=faults)

        try:
            found = reduce_job(job, request)
            doubts = tuple(found.doubts())
        except InputError as error:
            return replace(held, reasons=(error.problem.message,))

        text = self.order.unit or (earlier.entry.unit if earlier else None)
        unit = found.outcome.unit(text)
        held = replace(held, reasons=doubts, results=found.results(unit))
        if earlier:
            held = replace(held, changes=_changes(earlier.entry, held))

        self.warnings[job.report] = list(_of_outcome(found))
        if doubts and not self.order.despite:
            return replace(held, can_be_overruled=True)
        if self.writer is None:
            return replace(held, status="ready")

        entry = self._entry(found, job.checksum, held.results, job.date).model_copy(
            update={
                "report": job.report,
                "customer": held.customer,
                "despite": self.order.despite if doubts else "",
                "unit": text,
            }
        )
        if earlier:
            revision = {"revision": earlier.entry.revision + 1, "reason": self.order.reason}
            entry = entry.model_copy(update=revision | {"changes": held.changes})

        self.order.prepare(found)
        files = {RESULT: b"".join(json_file(found.outcome))}
        files[report_name(entry)] = customer_page(found.outcome, unit, _heading(entry, earlier))

        return replace(held, status="issued", filed=self.writer.file(entry, files))

    def _file_checks(self, bench: Bench) -> None:
        known = {each.entry.rows for each in bench.filed_checks}
        new = {each.rows: each for each in bench.logged_checks if each.rows not in known}

        for done, check in enumerate(dated := [each for each in new.values() if each.order[0]]):
            self.order.progress(done, len(dated))
            self._file_check(check)

    def _file_check(self, check: KnownCheck) -> None:
        assert check.log and check.found
        pieces = [check.log.piece((), check.found.rows)]
        table = pieces[0].table
        lines = check.log.table.lines[list(check.found.rows)]
        table.supporting = [row for row in table.supporting if table.lines[row] not in lines]

        found = ReducedJob(pieces, reduced(pieces, Request()), {})
        entry = self._entry(found, check.rows, found.results(None), check.found.date).model_copy(
            update={
                "kind": "check",
                "instrument": check.found.instrument,
                "passed": check.found.passed,
            }
        )

        self.checks.append(entry)
        if self.writer:
            self.writer.file(entry, {RESULT: b"".join(json_file(found.outcome))})

    def _entry(self, found: ReducedJob, rows: str, results: Iterable[Listed], date: str) -> Entry:
        logs = [piece.log for piece in found.pieces]
        names = (sheet.name for sheet in found.outcome.job.sheets)

        return Entry(
            kind="report",
            date=date,
            by=self.order.by,
            issued=now().astimezone().isoformat(),
            method=logs[-1].rig.method.name,
            rig_name=logs[-1].rig_name,
            rigs={name: log.rig_path for name, log in zip(names, logs, strict=True)},
            rows=rows,
            results=tuple(results),
        )


@contextmanager
def desk_at(register: Register, order: Order) -> Iterator[Desk]:
    """Hold the register's lock, so that a second process finds the first one's work done."""
    if order.dry_run:
        register.last()  # it refuses a register that has lost an entry, as writing does

    with nullcontext() if order.dry_run else register.writing() as writer:
        with opened_index(register, may_write=writer is not None) as index:
            yield Desk(index, writer, order)

        if writer:
            with opened_index(register):
                pass


def _chosen(bench: Bench, reports: Collection[str]) -> list[LoggedJob]:
    for report in (each for each in reports if each not in bench.jobs):
        raise InputError(
            f"the readings have no job '{report}'.", choices(report, list(bench.jobs)[-30:])
        )

    return [job for job in bench.jobs.values() if not reports or job.report in reports]


def _passed_over(job: LoggedJob, filed: Filed) -> JobStatus:
    entry = filed.entry
    found = JobStatus(job.report, entry.customer, entry.date, "filed", (), entry.results, filed)
    if job.checksum == entry.rows:
        return found

    reason = (
        f"Its rows differ from those of revision {entry.revision}, which was issued on "
        f"{entry.issued[:10]}. If the new ones are right, amend the report from these readings."
    )

    return replace(found, status="changed", reasons=(reason,))


def _of_log(log: Log) -> Iterator[Problem]:
    yield from log.table.warnings

    if log.strays:
        lines = list(map(str, log.table.lines[log.strays].tolist()))
        samples = dict.fromkeys(log.run.subject(row).name for row in log.strays[:20])
        yield Problem(
            "no-report",
            f"{some_of('line', lines, range(len(lines)), 50)} ({', '.join(samples)}) went into no "
            "report, for lack of a report number.",
            "Give one in a column 'report', or above the table as in '# report: 26-041'.",
            log.table.whole,
        )


def _of_outcome(found: ReducedJob) -> Iterator[Problem]:
    outcome = found.outcome

    yield from outcome.warnings
    for each in (each for each in found.quantities if each not in outcome.derived):
        yield from (problem.within(each.subject) for problem in outcome.problems(each))


def _heading(entry: Entry, earlier: Filed | None) -> Issue:
    old = earlier and earlier.entry
    replaces = f"{old.report}, revision {old.revision}, issued on {old.issued[:10]}" if old else ""
    on = datetime.fromisoformat(entry.issued).date()
    is_moved = bool(old and moves(old.results, entry.results))

    return Issue(
        entry.by, on, entry.revision, replaces, entry.reason, entry.changes, entry.despite, is_moved
    )


# What a new calculation changes in a report.


@dataclass(frozen=True)
class Move:
    """One result as it was issued and as it is now. Either is None if it is not in both."""

    before: Listed | None
    after: Listed | None

    @property
    def result(self) -> Listed:
        found = self.after or self.before
        assert found

        return found

    @property
    def words(self) -> str:
        result = self.result
        at = "" if result.temperature is None else f" at {result.temperature - 273.15:.2f} °C"
        what = f"{result.sample}, {result.name.replace('_', ' ')}{at}"

        if self.before and self.after:
            return f"{what}: {_stated(self.before)} is now {_stated(self.after)}."

        return f"{what}: {_stated(result)} is {'added' if self.after else 'withdrawn'}."


def moves(before: Sequence[Listed], after: Sequence[Listed]) -> list[Move]:
    """Pair the results by their samples and baths, and keep those that differ."""
    waiting: dict[tuple[str, ...], list[Listed]] = defaultdict(list)
    for each in after:
        waiting[each.sample, each.lab_number, each.name].append(each)

    found = []
    for old in before:
        alike = waiting[old.sample, old.lab_number, old.name]
        near = (e for e in alike if abs((e.temperature or 0) - (old.temperature or 0)) < _SAME_BATH)
        if new := next(near, None):
            alike.remove(new)
        if not (new and _is_same(old, new)):
            found.append(Move(old, new))

    return found + [Move(None, each) for rest in waiting.values() for each in rest]


def _is_same(old: Listed, new: Listed) -> bool:
    pairs = (old.value, new.value), (old.temperature or 0, new.temperature or 0)
    are_equal = all(math.isclose(*pair, rel_tol=_ROUNDING) for pair in pairs)

    return are_equal and old.verdict == new.verdict and math.isclose(old.U, new.U, rel_tol=_OF_U)


def _stated(result: Listed) -> str:
    verdict = result.verdict or ("no verdict" if result.verdict_withheld else "")

    return f"{result.shown} ({verdict.replace('-', ' ')})" if verdict else result.shown


def _changes(old: Entry, new: JobStatus) -> tuple[str, ...]:
    changes = [move.words for move in moves(old.results, new.results)]

    # The earlier customer is not named, since the report may now go to another.
    if new.customer != old.customer:
        changes.insert(0, "The customer's name is corrected.")
    if new.date != old.date:
        changes.insert(0, f"The date of the test was given as {old.date}.")

    return tuple(changes)


@dataclass(eq=False)
class Rigs:
    """The rig files of filed reports as they are now. One that is `given` takes their place.

    With a `store` of the lab's files, they come from there and never from the disk.
    """

    register: Register
    given: LoadedRig | None = None
    store: Mapping[str, bytes | str] | None = None
    _loaded: dict[str, LoadedRig] = field(default_factory=dict)

    def logs_of(self, filed: Filed) -> list[Log]:
        if self.given and self.given.method.name != filed.entry.method:
            what = f"this rig is for {self.given.method.name}, and not for {filed.entry.method}."
            raise InputError(what, "Name the report's own rig.", self.given.source.name)

        completed = cache(_with_samples)

        def rig_of(sheet: str, stored: Source) -> LoadedRig:
            return completed(self.given or self._at(filed.entry.rigs[sheet]), stored)

        return stored_logs(filed, rig_of)

    def own(self, filed: Filed) -> LoadedRig:
        return self._at([*filed.entry.rigs.values()][-1])

    def served(self, reports: Collection[Filed]) -> list[Filed]:
        """Choose the reports for which the given rig is meant: by its name, or else its method."""
        if self.given is None:
            return list(reports)

        alike = [each for each in reports if each.entry.method == self.given.method.name]

        return [each for each in alike if each.entry.rig_name == self.given.name] or alike

    def _at(self, reference: str) -> LoadedRig:
        if reference not in self._loaded:
            path = Path(os.path.normpath(self.register.lab / reference))
            if not (path.is_file() if self.store is None else reference in self.store):
                remedy = ("Name the rig file as it is now with ", Option("rig"), ".")
                advice = remedy if self.store is None else "Put it back into the lab's folder."
                raise InputError("the report's rig file is no longer there.", advice, reference)

            here = Path.cwd().resolve()
            on_disk = path.relative_to(here) if path.is_relative_to(here) else path
            files = Files(store=self.store)
            source = files.open(on_disk if self.store is None else reference)
            self._loaded[reference] = Loader(METHODS, files).rig(source)

        return self._loaded[reference]


def _with_samples(rig: LoadedRig, stored: Source) -> LoadedRig:
    """What a job said of its samples still holds, unless the rig now says something else."""
    source = with_samples_of(rig.source, stored)

    return rig if source is rig.source else Loader(METHODS, rig.files).rig(source)


def recomputed(filed: Filed, rigs: Rigs) -> list[Move]:
    found = reduce_job(Bench(rigs.logs_of(filed)).jobs[filed.entry.report], request_of(filed))

    return moves(filed.entry.results, found.results(found.outcome.unit(filed.entry.unit)))


def before_failures(
    reports: Iterable[Filed], checks: Sequence[Filed]
) -> Iterator[tuple[Filed, Listed, Entry]]:
    """Yield each result whose instrument failed its next check, with that check."""
    history: dict[tuple[str, str], list[Entry]] = defaultdict(list)
    for check in sorted((each.entry for each in checks), key=lambda entry: entry.date):
        history[check.method, check.instrument].append(check)

    failing = {key for key, entries in history.items() if not all(e.passed for e in entries)}
    places = {entry.rows: n for entries in history.values() for n, entry in enumerate(entries)}

    for filed in reports:
        for result in filed.entry.results:
            for instrument, last in result.checked.items():
                if (key := (filed.entry.method, instrument)) in failing:
                    later = history[key][places.get(last, -1) + 1 :]
                    following = next((each for each in later if each.date >= result.date), None)
                    if following and not following.passed:
                        yield filed, result, following
