"""From a log to issued reports, and from a correction to amended ones."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from viscometer.api import arguments
from viscometer.api.arguments import FileLike, Quantities, Quantity, Store
from viscometer.api.calibrations import Rig, loaded_rig
from viscometer.api.reducing import Sheets
from viscometer.api.searching import texts_of, verdict_words
from viscometer.api.showing import Document, Shown
from viscometer.methods import METHODS
from viscometer.outcome import Request, names_a_rig
from viscometer.pages.blocks import Block, Rows, Tabular, Text, View, notice_texts, notices_json
from viscometer.problems import InputError, Notice, Option, Problem, as_notices, choices, some_of
from viscometer.reduction.loading import Loader
from viscometer.register.entries import Register, register_at
from viscometer.register.issuing import Desk, JobStatus, Order, Rigs, desk_at
from viscometer.register.jobs import ReducedJob
from viscometer.register.logs import Log, read_logs
from viscometer.rigs.rig import LoadedRig
from viscometer.stored.reading import is_result
from viscometer.tables.sources import Files, PathLike, Source

_WORDS = {
    "issued": "issued",
    "ready": "would be issued",
    "filed": "issued before",
    "changed": "CHANGED",
    "held-back": "HELD BACK",
}
_MOST_ALIKE = 3  # warnings with one code that are told in full


@dataclass(frozen=True, eq=False, repr=False)
class Issuance(Shown):
    """What `issue` or `amend` has done with each job. It is true unless one needs attention.

    Attributes
    ----------
    jobs
        An entry for each job, as in the JSON, with its `report`, `customer`, `date`, `revision`,
        the `reasons` against it, its `results`, and the paths `result` and `test_report`. Its
        `status` is "issued", "ready" in a dry run, "filed" if it was issued before, "changed" if
        its rows have changed since, or "held-back".
    checks
        The checks that were new, each with its `date`, its `instrument` and whether it `passed`.
    """

    jobs: tuple[Document, ...]
    checks: tuple[Document, ...]
    _warnings: tuple[Problem, ...]

    @property
    def issued(self) -> list[str]:
        """The numbers of the reports that were issued just now."""
        return self._with("issued")

    @property
    def held_back(self) -> list[str]:
        """The numbers of the jobs that were held back."""
        return self._with("held-back")

    @property
    def changed(self) -> list[str]:
        """The numbers of the issued reports whose rows have changed since."""
        return self._with("changed")

    @property
    def warnings(self) -> list[Notice]:
        """The warnings about the logs, and about the jobs that were reduced."""
        return as_notices(self._warnings)

    def __bool__(self) -> bool:
        return not (self.held_back or self.changed)

    def __repr__(self) -> str:
        return f"<Issuance: {len(self.issued)} issued, {len(self.held_back)} held back>"

    def _with(self, status: str) -> list[str]:
        return [job["report"] for job in self.jobs if job["status"] == status]

    def _blocks(self) -> Iterator[Block]:
        new = [job for job in self.jobs if job["status"] != "filed"]
        if new:
            headers = ["report", "date", "customer", "status", "verdicts"]
            yield Tabular(headers, list(map(_cells, new)), "lllll")

        counts = Counter(job["status"] for job in self.jobs)
        words = ", ".join(f"{counts[key]:,} {_WORDS[key].lower()}" for key in _WORDS if counts[key])
        failed = sum(not check["passed"] for check in self.checks)

        yield Text(f"Jobs: {words or 'none'}.")
        if self.checks:
            yield Text(f"New checks: {len(self.checks):,}, of which {failed:,} failed.")

    def _problems(self) -> Iterator[Text]:
        for job in (job for job in self.jobs if job["status"] == "issued"):
            yield Text(f"Wrote {job['test_report']}", "note")

        told: Counter[str] = Counter()
        for problem in self._warnings:
            told[problem.code] += 1
            if told[problem.code] <= _MOST_ALIKE:
                yield from notice_texts([problem])

        for code, count in told.items():
            if count > _MOST_ALIKE:
                yield Text(f"[{code}] There are {count - _MOST_ALIKE:,} more like that.", "warning")

        for job in (job for job in self.jobs if job["status"] in ("changed", "held-back")):
            verb = "has changed" if job["status"] == "changed" else "is held back"
            yield Text(" ".join([f"{job['report']} {verb}.", *job["reasons"]]), "error")

        if any(job["can_be_overruled"] for job in self.jobs):
            remedy = ("To issue a job all the same, give ", Option("despite", "REASON"), ".")
            yield Text(Problem("bad-row", "", remedy).message, "note")

    def _rows(self) -> Rows:
        keys = ("report", "revision", "date", "customer", "status", "result", "test_report")

        yield (*keys, "reasons")
        yield from ((*(job[key] for key in keys), " ".join(job["reasons"])) for job in self.jobs)

    def _view(self, unit: str | None) -> View:
        content = {"jobs": list(self.jobs), "checks": list(self.checks)}

        return View(
            self._blocks, self._rows, lambda: {**content, "warnings": notices_json(self._warnings)}
        )


def issue(
    sheet: Sheets,
    rig: Rig | FileLike | None = None,
    *,
    by: str,
    register: PathLike | None = None,
    job: str | Sequence[str] = (),
    despite: str | None = None,
    dry_run: bool = False,
    worksheet: str | None = None,
    cells: str | None = None,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, Quantity] | None = None,
    exclude: Mapping[str, str] | Mapping[int, str] | None = None,
    at: Quantities = (),
    combine: bool = False,
    solve: str | Sequence[str] = (),
    unit: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Issuance:
    """File a result and a test report for each new job of a log, and file its checks.

    A job is the rows with one report number. One that is filed already is passed over, and one
    whose rows have changed since is only named. A job is held back if a row is rejected, a check
    has failed, or anything else withholds a verdict.

    Parameters
    ----------
    sheet, rig
        The log or logs, and their rig, as for `reduce`.
    by
        The name of the person who authorises the reports.
    register
        The register's folder. By default it is `register` in the current folder.
    job
        The report numbers to issue. By default, all are.
    despite
        The reason for issuing jobs that would be held back. Their reports print it.
    dry_run
        Whether only to say what would happen, and write nothing.
    worksheet, cells, columns, constants, exclude, at, combine, solve
        These are as for `reduce`.
    unit
        The unit of the viscosities in the test reports, such as "cP".
    progress
        A function that is called with the number of jobs that are done, and their total.

    Raises
    ------
    InputError
        If the log or the rig cannot be used, or the register cannot be written.

    References
    ----------
    ISO/IEC 17025 (2017), clauses 7.5 and 7.8.

    Examples
    --------
    >>> import viscometer as vm
    >>> done = vm.issue("runs/log.csv", by="the head of the laboratory", dry_run=True)
    >>> done.held_back
    ['26-043']
    """
    request = arguments.request_of(
        worksheet, cells, columns, constants, exclude, at, combine, solve
    )
    order = order_of(by, despite, None, unit, dry_run, progress)

    return issue_as_asked(sheet, rig, request, order, register, job)


def issue_as_asked(
    sheet: Sheets,
    rig: Rig | FileLike | None,
    request: Request,
    order: Order,
    register: PathLike | None = None,
    job: str | Sequence[str] = (),
    files: Store | None = None,
) -> Issuance:
    """Do what `issue` does, with its options in two objects.

    With `files`, the logs and rigs come from there, by their paths from the lab's folder.
    """
    found = register_at(register)
    logs = _logs(sheet, None if rig is None else loaded_rig(rig, files), request, found, files)

    with desk_at(found, order) as desk:
        desk.issue(logs, request, texts_of(job))

    return _issuance(desk)


def unstated_lines(sheet: str, rig: Rig, request: Request, files: Store) -> list[str]:
    """List which of "report", "customer" and "date" no row of a log states.

    A log of checks alone lacks neither a report number nor a customer.
    """
    (log,) = _logs(sheet, loaded_rig(rig), request, register_at(None), files)
    needed = ("report", "customer", "date") if log.jobs or log.strays else ("date",)

    return [key for key in needed if key not in log.identity]


def amend(
    job: str | Sequence[str],
    *,
    reason: str,
    by: str,
    rig: Rig | FileLike | None = None,
    readings: "Sheets | None" = None,
    register: PathLike | None = None,
    despite: str | None = None,
    dry_run: bool = False,
    worksheet: str | None = None,
    cells: str | None = None,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, Quantity] | None = None,
    exclude: Mapping[str, str] | Mapping[int, str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Issuance:
    """Issue the next revision of some reports. The earlier ones stay as they are.

    The new report names the one that it replaces, each change and the reason.

    Parameters
    ----------
    job
        The report numbers.
    reason
        Why they are amended, in words for the customer.
    by
        The name of the person who authorises them.
    rig
        The rig to use. By default it is each report's own rig file, as that is now.
    readings
        A log with the jobs' corrected rows. By default their stored rows are used.
    register, despite, dry_run, progress
        These are as for `issue`.
    worksheet, cells, columns, constants, exclude
        These say how to read `readings`, as for `reduce`.

    Raises
    ------
    InputError
        If a report was never issued, or the readings or the rig cannot be used.

    References
    ----------
    ISO/IEC 17025 (2017), clause 7.8.8.

    Examples
    --------
    >>> import viscometer as vm
    >>> done = vm.issue("runs/log.csv", by="the head of the laboratory", register="amended")
    >>> done = vm.amend("26-042", reason="A new certificate.", by="the same", register="amended")
    >>> done.jobs[0]["revision"]
    2
    """
    request = arguments.request_of(worksheet, cells, columns, constants, exclude)
    order = order_of(by, despite, reason, None, dry_run, progress)

    return amend_as_asked(job, rig, readings, request, order, register)


def amend_as_asked(
    job: str | Sequence[str],
    rig: Rig | FileLike | None,
    readings: "Sheets | None",
    request: Request,
    order: Order,
    register: PathLike | None = None,
    files: Store | None = None,
) -> Issuance:
    """Do what `amend` does, with its options in two objects. `files` is as for issuing."""
    reports, rigs = texts_of(job), Rigs(register_at(register, must_exist=True), store=files)
    rigs.given = None if rig is None else loaded_rig(rig, files)

    for option in (o for o in request.reductions if readings is None and o.name != "at"):
        remedy = (
            "Give it together with ",
            Option("readings"),
            ", or leave out ",
            Option(option.name),
            ".",
        )
        raise InputError("the stored rows have been read already.", remedy)

    with desk_at(rigs.register, order) as desk:
        current = desk.index.reports()
        for report in (each for each in reports or [""] if each not in current):
            raise InputError(
                f"no report '{report}' was issued.", choices(report, list(current)[-30:])
            )

        new = None
        if readings is not None:
            own = partial(rigs.own, current[reports[0]])
            new = _logs(readings, rigs.given, request, rigs.register, files, own)
        desk.amend([current[each] for each in reports], rigs, new, request.at)

    return _issuance(desk)


def order_of(
    by: str,
    despite: str | None = None,
    reason: str | None = None,
    unit: str | None = None,
    dry_run: bool = False,
    progress: Callable[[int, int], None] | None = None,
) -> Order:
    """Check who issues and why. A text that is given must say something."""
    texts = {"by": by or "", "despite": despite, "reason": reason}

    for name, text in texts.items():
        if text is not None and not str(text).strip():
            what = (
                "a report needs the name of who authorises it."
                if name == "by"
                else "the reason is empty."
            )
            raise InputError(what, ("Give one with ", Option(name), "."))

    by, despite, reason = (" ".join(str(text or "").split()) for text in texts.values())
    order = Order(by, despite, reason, unit, dry_run)

    return replace(order, progress=progress) if progress else order


def with_monte_carlo(order: Order, seed: int, draws: int | None) -> Order:
    def simulate(job: ReducedJob) -> None:
        for quantity in job.quantities:
            job.outcome.simulate(quantity, seed, draws)

    return replace(order, prepare=simulate)


def _logs(
    sheet: Sheets,
    rig: LoadedRig | None,
    request: Request,
    register: Register,
    files: Store | None,
    otherwise: Callable[[], LoadedRig] | None = None,
) -> list[Log]:
    """Read some logs. `otherwise` gives the rig for those that name none."""
    loader = Loader(METHODS, Files(store=files))
    given = sheet if isinstance(sheet, list | tuple) else [sheet]
    sheets = [
        arguments.table_source(s, loader.files, f"-{n}") for n, s in enumerate(given, start=1)
    ]

    for each in (each for each in sheets if isinstance(each, Source) and is_result(each)):
        raise InputError("this is a stored result.", "Give the log of readings.", each.name)

    if rig is None and otherwise and not all(names_a_rig(each, loader, request) for each in sheets):
        rig = otherwise()

    return read_logs(sheets, loader, rig, request, register.lab)


def _issuance(desk: Desk) -> Issuance:
    checks = (each.model_dump(include={"date", "instrument", "passed"}) for each in desk.checks)

    return Issuance(tuple(map(_job, desk.jobs)), tuple(checks), tuple(_told_once(desk.warnings)))


def _told_once(by_report: Mapping[str, Iterable[Problem]]) -> Iterator[Problem]:
    """Say a thing once, with the reports for which it holds. The logs' own have no report."""
    reports: dict[tuple[str, str], list[str]] = {}
    first: dict[tuple[str, str], Problem] = {}

    for report, problems in by_report.items():
        for problem in problems:
            first.setdefault((problem.code, problem.what), problem)
            reports.setdefault((problem.code, problem.what), []).append(report)

    for key, problem in first.items():
        names = list(dict.fromkeys(reports[key]))
        yield problem.within(some_of("report", names, range(len(names)))) if all(names) else problem


def _job(job: JobStatus) -> Document:
    filed = job.filed

    return {
        "report": job.report,
        "revision": filed and filed.entry.revision,
        "date": job.date or None,
        "customer": job.customer or None,
        "status": job.status,
        "reasons": list(job.reasons),
        "can_be_overruled": job.can_be_overruled,
        "changes": list(job.changes),
        "results": [each.model_dump(mode="json", exclude={"checked"}) for each in job.results],
        "result": filed and filed.result.as_posix(),
        "test_report": filed and filed.test_report and filed.test_report.as_posix(),
    }


def _cells(job: Document) -> list[str]:
    verdicts = Counter(filter(None, map(verdict_words, job["results"])))
    revision = f" as revision {job['revision']}" * (
        job["status"] == "issued" and job["revision"] > 1
    )

    return [
        job["report"],
        job["date"] or "",
        job["customer"] or "",
        _WORDS[job["status"]] + revision,
        ", ".join(f"{count} {words}" for words, count in verdicts.items()),
    ]
