"""Finding what was issued, and what a correction or a failed check means for it."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from viscometer.api.arguments import FileLike, Store
from viscometer.api.calibrations import Rig, loaded_rig
from viscometer.api.showing import Document, Shown
from viscometer.pages.blocks import Block, Heading, Rows, Tabular, Text, View
from viscometer.problems import InputError, choices, some_of
from viscometer.register.entries import Filed, Listed, Register, damaged, register_at, sha256
from viscometer.register.index import Query, WatchedIndex, opened_index
from viscometer.register.issuing import Move, Rigs, before_failures, recomputed
from viscometer.tables.preamble import readings_of_date
from viscometer.tables.sources import PathLike

if TYPE_CHECKING:
    from pandas import DataFrame

_VERDICTS = ("pass", "conditional-pass", "conditional-fail", "fail", "none")

_LISTED = (
    *("report", "revision", "date", "customer", "sample", "lab_number", "product", "name"),
    *("temperature", "value", "U", "verdict", "verdict_withheld", "serials", "issued", "by"),
    *("superseded", "fingerprint", "result", "test_report"),
)
_MOVED = (
    *("report", "revision", "customer", "sample", "name", "temperature", "before", "after"),
    *("U_before", "U_after", "verdict_before", "verdict_after"),
)


@dataclass(frozen=True, eq=False, repr=False)
class IssuedResults(Shown):
    """The results that a search of the register has found. `issued` makes one.

    Attributes
    ----------
    results
        An entry for each result, as in the JSON, with its numbers in SI units.
    """

    results: tuple[Document, ...]

    @property
    def table(self) -> "DataFrame":
        """The results with a row for each, in SI units."""
        return _frame(self.results, _LISTED)

    def __len__(self) -> int:
        return len(self.results)

    def __iter__(self) -> Iterator[Document]:
        return iter(self.results)

    def __repr__(self) -> str:
        return f"<IssuedResults: {len(self)} results>"

    def _blocks(self) -> Iterator[Block]:
        if self.results:
            yield _results_table(self.results, "verdict", verdict_words)

        reports = len({each["report"] for each in self.results})
        yield Text(f"Found: {len(self):,} results in {reports:,} reports. U is for 95 %.", "note")

    def _view(self, unit: str | None) -> View:
        return View(
            self._blocks,
            lambda: _rows(self.results, _LISTED),
            lambda: {"results": list(self.results)},
        )


def issued(
    register: PathLike | None = None,
    *,
    job: str | Sequence[str] = (),
    customer: str | None = None,
    sample: str | None = None,
    product: str | None = None,
    serial: str | None = None,
    verdict: str | None = None,
    start: date | str | None = None,
    end: date | str | None = None,
    all: bool = False,
) -> IssuedResults:
    """Find issued results in the register, as the command `list` does.

    Parameters
    ----------
    register
        The register's folder. By default it is `register` in the current folder.
    job
        One or more report numbers.
    customer, product
        A name in any letter case, or else a part of one.
    sample
        A sample's name or lab number.
    serial
        The serial number of a tube or an instrument that served the result.
    verdict
        "pass", "conditional-pass", "conditional-fail", "fail", or "none".
    start, end
        The first and the last date of the test, such as "2026-03-31".
    all
        Whether to add the revisions that were superseded.

    Raises
    ------
    InputError
        If there is no register, or a date or the verdict cannot be read.

    Examples
    --------
    >>> import viscometer as vm
    >>> done = vm.issue("runs/log.csv", by="the head of the laboratory", register="searched")
    >>> [each["sample"] for each in vm.issued("searched", verdict="fail")]
    ['0017']
    """
    query = _query(job, customer, sample, product, serial, verdict, start, end, all)

    with opened_index(register_at(register, must_exist=True)) as index:
        return IssuedResults(tuple(result_json(*each) for each in index.search(query)))


def _query(
    job: str | Sequence[str],
    customer: str | None,
    sample: str | None,
    product: str | None,
    serial: str | None,
    verdict: str | None,
    start: date | str | None,
    end: date | str | None,
    all: bool,
) -> Query:
    wanted = "-".join((verdict or "").casefold().split())
    if wanted and wanted not in _VERDICTS:
        raise InputError(f"there is no verdict '{verdict}'.", choices(wanted, _VERDICTS))

    customer, sample, product, serial = (str(e or "") for e in (customer, sample, product, serial))

    return Query(
        texts_of(job), customer, sample, product, serial, wanted, day_of(start), day_of(end), all
    )


class Catalogue:
    """A register that is looked into again and again, as by the page. It need not exist yet."""

    def __init__(self, folder: Path) -> None:
        self._index = WatchedIndex(Register(folder))

    def search(self, asked: Mapping[str, str], most: int, skip: int) -> list[Document]:
        """Find results with the newest report first. `asked` holds the arguments of `issued`."""
        names = ("customer", "sample", "product", "serial", "verdict", "start", "end")
        customer, sample, product, serial, verdict, start, end = map(asked.get, names)
        job, is_all = asked.get("job", "").strip() or (), bool(asked.get("all"))
        query = _query(job, customer, sample, product, serial, verdict, start, end, is_all)

        with self._index.opened() as index:
            return [result_json(*each) for each in index.search(query, most, skip)][::-1]

    def revisions(self, report: str) -> list[Document]:
        """Give the entry of each revision of a report, with the current one first."""
        return [each.entry.model_dump(mode="json") for each in reversed(self._filed(report))]

    def file(self, report: str, revision: int, is_result: bool) -> bytes:
        """Read a revision's test report or result, if it is still as it was filed."""
        found = next((e for e in self._filed(report) if e.entry.revision == revision), None)
        if found is None or found.test_report is None:
            raise InputError(f"There is no revision {revision} of the report '{report}'.")

        path = found.result if is_result else found.test_report
        is_inside = path.resolve().is_relative_to(self._index.register.folder)
        data = path.read_bytes() if is_inside and path.is_file() else b""
        if sha256(data) != found.entry.files[path.name]:
            raise damaged(path, "the file has changed since it was filed.")

        return data

    def last_name(self) -> str:
        """Give the name of who authorised the last entry."""
        with self._index.opened() as index:
            return last.entry.by if (last := index.last()) else ""

    def next_number(self, today: date) -> str:
        """Count on from the last report to a free number. The first is like 26-001."""
        with self._index.opened() as index:
            last = index.last("report")
            number = last.entry.report if last else f"{today:%y}-001"
            while index.revisions(number):
                number = _following(number)

        return number

    def _filed(self, report: str) -> list[Filed]:
        with self._index.opened() as index:
            return index.revisions(report)


def _following(number: str) -> str:
    """Add one to the last figures that are not a year, as in 26-045 or 45/2026."""
    figures = list(re.finditer(r"[0-9]{1,18}", number))
    if not figures:
        return f"{number}-2"

    if len(figures) > 1 and re.fullmatch(r"/20\d\d", number[figures[-1].start() - 1 :]):
        figures.pop()
    last = figures[-1]

    return f"{number[: last.start()]}{int(last[0]) + 1:0{len(last[0])}}{number[last.end() :]}"


@dataclass(frozen=True, eq=False, repr=False)
class Impact(Shown):
    """What has become doubtful in the current reports. `impact` makes one.

    Attributes
    ----------
    results
        Each result whose value, U or verdict would now differ, as in the JSON.
    before_failed_checks
        Each result whose tube or rig failed its next check, with that `check`'s date.
    not_recomputed
        Each `report` that could not be worked out again, with the `reason`.
    count
        The number of reports that were looked at.
    """

    results: tuple[Document, ...]
    before_failed_checks: tuple[Document, ...]
    not_recomputed: tuple[Document, ...]
    count: int

    @property
    def reports(self) -> list[str]:
        """The numbers of the reports that move."""
        return list(dict.fromkeys(each["report"] for each in self.results))

    @property
    def table(self) -> "DataFrame":
        """The results that move, with a row for each, in SI units."""
        return _frame(self.results, _MOVED)

    def __repr__(self) -> str:
        return f"<Impact: {len(self.reports)} of {self.count} reports move>"

    def _blocks(self) -> Iterator[Block]:
        turned = sum(each["verdict_before"] != each["verdict_after"] for each in self.results)
        done = self.count - len(self.not_recomputed)

        yield Text(
            f"Reports that move: {len(self.reports):,} of the {done:,} that were recomputed. "
            f"Verdicts that turn: {turned:,}."
        )
        if self.results:
            rows = [
                [each["report"], each["customer"] or "", each["words"]] for each in self.results
            ]
            yield Tabular(["report", "customer", "change"], rows, "lll")

        if self.before_failed_checks:
            yield Heading("Issued between a passed check and a failed one")
            yield _results_table(self.before_failed_checks, "failed check", lambda e: e["check"])

    def _problems(self) -> Iterator[Text]:
        by_reason: dict[str, list[str]] = {}
        for each in self.not_recomputed:
            by_reason.setdefault(each["reason"], []).append(each["report"])

        for reason, reports in by_reason.items():
            which = some_of("report", reports, range(len(reports)))
            yield Text(f"{which} could not be recomputed. {reason}", "error")

    def _view(self, unit: str | None) -> View:
        keys = ("results", "before_failed_checks", "not_recomputed")

        return View(
            self._blocks,
            lambda: _rows(self.results, _MOVED),
            lambda: {"count": self.count, **{key: list(getattr(self, key)) for key in keys}},
        )


def impact(
    register: PathLike | None = None,
    *,
    rig: Rig | FileLike | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Impact:
    """Recompute the current reports from their stored rows, and list what moves.

    It also lists the results that were measured between a passed check and a failed one. It
    writes nothing.

    Parameters
    ----------
    register
        The register's folder. By default it is `register` in the current folder.
    rig
        A rig to use for the reports of a rig with its name, or else for all those of its method.
        By default each report's own rig file is used, as that is now.
    progress
        A function that is called with the number of reports that are done, and their total.

    Raises
    ------
    InputError
        If there is no register, or `rig` cannot be used.

    References
    ----------
    ISO/IEC 17025 (2017), clauses 6.4.9 and 7.10.

    Examples
    --------
    >>> import viscometer as vm
    >>> done = vm.issue("runs/log.csv", by="the head of the laboratory", register="recomputed")
    >>> vm.impact("recomputed").reports
    []
    """
    return impact_among(register, rig, progress)


def impact_among(
    register: PathLike | None,
    rig: Rig | FileLike | None = None,
    progress: Callable[[int, int], None] | None = None,
    files: Store | None = None,
) -> Impact:
    """Do what `impact` does. With `files`, the rigs come from there and never from the disk."""
    given = None if rig is None else loaded_rig(rig, files)
    rigs = Rigs(register_at(register, must_exist=True), given, files)
    with opened_index(rigs.register, may_write=False) as index:
        reports, checks = rigs.served(index.reports().values()), index.checks()

    moved: list[Document] = []
    failed = []

    for done, filed in enumerate(reports):
        if progress:
            progress(done, len(reports))
        try:
            moved += (_move_json(filed, each) for each in recomputed(filed, rigs))
        except InputError as error:
            failed.append({"report": filed.entry.report, "reason": error.problem.message})

    doubted = (
        result_json(filed, result, True) | {"check": f"{check.instrument} on {check.date}"}
        for filed, result, check in before_failures(reports, checks)
    )

    return Impact(tuple(moved), tuple(doubted), tuple(failed), len(reports))


def texts_of(given: str | Sequence[str]) -> tuple[str, ...]:
    every = [given] if isinstance(given, str | int) else given

    return tuple(dict.fromkeys(str(each).strip() for each in every))


def day_of(given: date | str | None) -> str:
    """Give a date in ISO form, or nothing for None."""
    days = readings_of_date(str(given)) if given else [None]
    if len(days) != 1:
        raise InputError(f"'{given}' is not one clear date.", "Write it like 2026-03-31.")

    return str(days[0] or "")


def verdict_words(result: Document) -> str:
    withheld = "withheld" if result["verdict_withheld"] else ""

    return str(result["verdict"] or withheld).replace("-", " ")


def result_json(filed: Filed, result: Listed, is_current: bool) -> Document:
    entry = filed.entry
    found = result.model_dump(mode="json") | {
        "report": entry.report,
        "revision": entry.revision,
        "customer": entry.customer,
        "issued": entry.issued,
        "by": entry.by,
        "superseded": not is_current,
        "fingerprint": filed.fingerprint,
        "result": filed.result.as_posix(),
        "test_report": filed.test_report and filed.test_report.as_posix(),
    }

    return {key: None if found[key] == "" else found[key] for key in (*_LISTED, "shown")}


def _move_json(filed: Filed, move: Move) -> Document:
    entry, before, after = filed.entry, move.before, move.after

    return {
        "report": entry.report,
        "revision": entry.revision,
        "customer": entry.customer or None,
        **move.result.model_dump(include={"sample", "name", "temperature"}),
        "before": before and before.value,
        "after": after and after.value,
        "U_before": before and before.U,
        "U_after": after and after.U,
        "verdict_before": before and before.verdict,
        "verdict_after": after and after.verdict,
        "words": move.words,
    }


def _results_table(
    results: Sequence[Document], last: str, words: Callable[[Document], str]
) -> Tabular:
    headers = ["report", "date", "customer", "sample", "quantity", "T/°C", "result ± U", last]
    rows = [
        [
            each["report"] + _revision(each),
            *(each[key] or "" for key in ("date", "customer", "sample")),
            each["name"].replace("_", " "),
            "" if each["temperature"] is None else f"{each['temperature'] - 273.15:.2f}",
            each["shown"],
            words(each),
        ]
        for each in results
    ]

    return Tabular(headers, rows, "lllllrrl")


def _revision(result: Document) -> str:
    if result["superseded"]:
        return f" (revision {result['revision']}, superseded)"

    return f" (revision {result['revision']})" if result["revision"] > 1 else ""


def _rows(results: Sequence[Document], keys: Sequence[str]) -> Rows:
    yield keys

    for each in results:
        yield ["; ".join(each[key]) if key == "serials" else each[key] for key in keys]


def _frame(results: Sequence[Document], keys: Sequence[str]) -> "DataFrame":
    from pandas import DataFrame

    return DataFrame(list(results), columns=list(keys))
