"""A log as its jobs and checks. Each is reduced from its own rows, and sees nothing of the rest."""

import json
import os
import posixpath
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path, PurePosixPath, PureWindowsPath

import numpy as np

from viscometer.methods import METHODS
from viscometer.outcome import Outcome, Request, Sheet, run_job, started
from viscometer.problems import Place
from viscometer.quality.checks import checks_of
from viscometer.reduction.loading import Loader
from viscometer.reduction.method import method_of
from viscometer.reduction.run import Run
from viscometer.reduction.sheet import needs_of, start_run
from viscometer.reduction.traceability import dates_of
from viscometer.register.entries import Filed, Register, sha256
from viscometer.report.particulars import by_row
from viscometer.rigs.rig import LoadedRig, rig_excerpt
from viscometer.stored.provenance import request_in, stored_sources
from viscometer.stored.tables import StoredFiles, table_in
from viscometer.tables.account import STRUCK
from viscometer.tables.excerpt import excerpt, excerpt_text, renamed
from viscometer.tables.formats import as_source
from viscometer.tables.headers import Vocabulary
from viscometer.tables.preamble import IDENTITY, PARTICULARS, PRODUCT, readings_of_dates
from viscometer.tables.run_sheet import apply_defaults, distinct
from viscometer.tables.sources import Link, Source, portable_name
from viscometer.tables.table import Table
from viscometer.uncertainty.dual import Array

_IDENTITY = (*IDENTITY, *PARTICULARS, "lab_number")


@dataclass(frozen=True)
class CheckRows:
    """The rows of one check in a log. `place` orders it among the rows of its day."""

    rows: tuple[int, ...]
    instrument: str
    date: str
    place: float
    passed: bool


@dataclass(frozen=True, eq=False)
class Log:
    """A sheet as it was read, with its rig. `run` has been started on it, but is never reduced.

    `attached` holds the further files that its rows name, if they cannot be read beside `path`.
    `lab` is the folder that holds the register.
    """

    table: Table
    run: Run
    sha256: str
    path: Path | None = None
    attached: Mapping[str, Source] = field(default_factory=dict)
    lab: Path = Path()

    @property
    def rig(self) -> LoadedRig:
        return self.run.rig

    @cached_property
    def rig_path(self) -> str:
        """Give the rig file's path from the lab's folder, however the user has named it."""
        path = self.rig.source.path or self.lab / self.rig.source.name

        try:
            return Path(os.path.relpath(path, self.lab)).as_posix()
        except ValueError:  # it is on another drive
            return path.as_posix()

    @property
    def rig_name(self) -> str:
        return self.rig.settings.name or self.rig_path

    @cached_property
    def identity(self) -> dict[str, list[str]]:
        """Give each row's text for each line of identity that is stated at all."""
        found = {key: by_row(self.run, key) for key in _IDENTITY}

        return {key: texts for key, texts in found.items() if any(texts)}

    def stated(self, key: str, row: int) -> str:
        return self.identity[key][row].strip() if key in self.identity else ""

    def day(self, row: int) -> str:
        """Give a row's date in ISO form, or nothing if that is missing or in doubt."""
        dates = dates_of(self.run)

        return dates.texts[row] if dates.earliest[row] == dates.latest[row] else ""

    def instrument(self, row: int) -> str:
        """Name what a check of this row would test: its tube, or else the whole rig."""
        labels = (
            f"{column} {self.run.sheet.texts[column][row]}" for column in self.rig.method.labels
        )

        return ", ".join(labels) or self.rig_name

    @cached_property
    def jobs(self) -> dict[str, list[int]]:
        """Give each report's rows. A number above the table leaves out checks and calibrants."""
        own, found = self.table.stated("report"), defaultdict(list)
        serves = self._is_certified | self._is_serving

        for row in range(len(self.table)):
            is_aside = serves[row] and not (own and own[row]) and not serves.all()
            if not (is_aside or row in self.table.supporting):
                found[self.stated("report", row)].append(row)

        return {report: rows for report, rows in found.items() if report}

    @cached_property
    def checks(self) -> list[CheckRows]:
        """Find the checks, for which the certified rows and those of no job are reduced."""
        rows = np.flatnonzero((self._is_free | self._is_certified) & ~self._is_serving).tolist()
        if not rows:
            return []

        piece = self.piece(rows)
        (run,) = reduced([piece], Request()).job.runs
        in_log = np.array(sorted({*rows, *self.serving(rows)}))

        passed = {check.rows: check.passed for check in checks_of(run)}
        tested = {row for each in passed for row in each}
        is_meant = run.check_rows if run.check_rows is not None else np.zeros(len(in_log), bool)
        is_bad = run.flagged("far-from-reference") | ~run.alive

        for row in set(np.flatnonzero(is_meant & ~run.excluded).tolist()) - tested:
            if row not in piece.table.supporting:
                passed[(row,)] = not is_bad[row]

        return [self._check(in_log[list(each)].tolist(), passed[each]) for each in sorted(passed)]

    @cached_property
    def strays(self) -> list[int]:
        """List the rows that belong to no job, and neither check nor calibrate anything."""
        used = {row for check in self.checks for row in check.rows} | self.table.excluded.keys()
        free = np.flatnonzero(self._is_free & ~self._is_serving).tolist()

        return [row for row in free if row not in used]

    def serving(self, rows: Collection[int]) -> list[int]:
        """List the rows, such as a calibrant's, without which these cannot be reduced."""
        instruments = set(map(self.instrument, rows)) if self._serving else ()

        return [row for each in instruments for row in self._serving.get(each, ())]

    def piece(self, own: Collection[int], checks: Collection[int] = ()) -> "Piece":
        supporting = {*checks, *self.serving([*own, *checks])}

        return Piece(self, excerpt(self.table, set(own), supporting))

    def content(self, row: int, with_identity: bool = True) -> str:
        """Give what a row says in a form that depends on neither its place nor its file."""
        table, sheet = self.table, self.run.sheet
        numbers = {**table.numbers, **{f"u({name})": column for name, column in table.u.items()}}

        is_struck = table.excluded.get(row) == STRUCK

        found = {name: f"{column[row]:.12g}" for name, column in numbers.items()}
        found |= {name: sheet.texts[name][row] for name in table.texts if name != "point"}
        found |= {"date": self.stated("date", row), "struck": "yes" * is_struck}
        found |= self._remarks(row)
        if with_identity:
            # What the rig supplies by default is no part of the row.
            own = (key for key in self.identity if key in table.identity or self._has(key, row))
            found |= {key: self.stated(key, row) for key in own}

        kept = (name for name, text in found.items() if text not in ("", "nan"))

        return json.dumps({n: found[n] for n in kept if n not in table.defaults}, sort_keys=True)

    def _has(self, key: str, row: int) -> bool:
        return bool((texts := self.table.stated(key)) and texts[row])

    def _remarks(self, row: int) -> dict[str, str]:
        """Give the notes that bear on a result, such as its product."""
        titles = self.table.identity_columns
        keys = titles.keys() - set(_IDENTITY)
        of_sheet = {k: text for k, text in self.table.identity.items() if k not in _IDENTITY}

        return of_sheet | {
            key: text for key in keys if (text := self.table.remarks[titles[key]][row])
        }

    def _check(self, rows: list[int], passed: bool) -> CheckRows:
        """Without dates of their own, a sheet's rows all pass or fail with its check."""
        place = rows[0] if dates_of(self.run).are_own else -1 if passed else np.inf

        return CheckRows(tuple(rows), self.instrument(rows[0]), self.day(rows[0]), place, passed)

    @cached_property
    def _is_free(self) -> Array:
        marks = np.ones(len(self.table), dtype=bool)
        marks[[row for rows in self.jobs.values() for row in rows]] = False

        return marks

    @cached_property
    def _is_certified(self) -> Array:
        return np.asarray(np.isfinite(self.run.sheet.numbers.get("certified", self.run.blank())))

    @cached_property
    def _is_serving(self) -> Array:
        return method_of(self.rig).serving(self.run)

    @cached_property
    def _serving(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for row in np.flatnonzero(self._is_serving).tolist():
            found[self.instrument(row)].append(row)

        return found


@dataclass(frozen=True, eq=False)
class Piece:
    """The rows of one log that go into one result."""

    log: Log
    table: Table


def checksum_of(contents: Iterator[str]) -> str:
    return sha256("\n".join(sorted(contents)).encode())


def read_logs(
    sheets: Sequence[Sheet],
    loader: Loader,
    rig: LoadedRig | None,
    request: Request,
    lab: Path = Path(),
) -> list[Log]:
    logs = []

    for sheet, run in zip(sheets, started(sheets, loader, rig, request), strict=True):
        table = replace(loader.files.tables[sheet.name, "sheet"], excluded=run.sheet.excluded)
        table.remarks = table.remarks | _dates_in_full(table)
        source = sheet if isinstance(sheet, Source) else as_source(sheet)
        logs.append(Log(table, run, source.sha256, source.path, lab=lab))

    names = _relative(log.table.name for log in logs)

    return [replace(log, table=_moved(log.table, names[log.table.name])) for log in logs]


def _relative(names: Iterable[str]) -> dict[str, str]:
    """Take their common folder off absolute names, so that nothing filed tells where it lay."""
    same = {name: name for name in names}
    absolute = [name for name in same if os.path.isabs(name)]
    folder = ""
    for each in PurePosixPath(absolute[0]).parents if absolute else ():
        folder = each.as_posix().rstrip("/") + "/"
        if all(name.startswith(folder) for name in absolute):
            break

    short = same | {name: name.removeprefix(folder) for name in absolute}

    return short if len(set(short.values())) == len(same) else same


def _moved(table: Table, name: str) -> Table:
    """Give a table under another name, with its warnings."""
    if name == table.name:
        return table

    def moved(place: Place) -> Place:
        return replace(place, words=str(place).replace(table.name, name), sheet=name)

    warnings = [replace(each, where=moved(each.place)) for each in table.warnings]

    return replace(renamed(table, name), warnings=warnings)


def _dates_in_full(table: Table) -> dict[str, list[str]]:
    """Write the dates year first, since only the whole log may show what 03/04/2026 means."""
    found = {}

    for key in ("date", "sampled", "received", "issued"):
        if texts := table.stated(key):
            days = readings_of_dates(texts)
            clear = {text: each[0].isoformat() for text, each in days.items() if len(each) == 1}
            found[table.identity_columns[key]] = [clear.get(text, text) for text in texts]

    return found


def stored_logs(filed: Filed, rig_of: Callable[[str, Source], LoadedRig]) -> list[Log]:
    """Take the rows out of a filed result. `rig_of` is given each sheet's name and stored rig."""
    origin = json.loads(filed.result_bytes())["provenance"]
    lab = Register(filed.folder.parent.parent).lab
    sources, logs = stored_sources(origin), []
    tables = {each["file"]: each for each in origin["tables"] if each["for"] == "sheet"}

    for name in origin["options"]["sheets"]:
        links = {k["reference"]: sources[k["to"]] for k in origin["links"] if k["from"] == name}
        rig = rig_of(name, links[tables[name]["excerpt_of"]["rig"]])
        table = _with_defaults(table_in(tables[name], rig.vocabulary), rig)

        run = start_run(rig, table.snapshot(), sources[name], rig.files)
        logs.append(Log(table, run, table.excerpt_of["sha256"], None, links, lab))

    return logs


def request_of(filed: Filed) -> Request:
    return request_in(json.loads(filed.result_bytes())["provenance"]["options"])


def anonymous(log: Log, name: str) -> Log:
    return replace(log, table=renamed(log.table, name))


def _with_defaults(table: Table, rig: LoadedRig) -> Table:
    """Put the defaults of this rig in the place of those with which the table was read."""
    for name in table.defaults:
        for part in (table.numbers, table.units, table.u, table.texts):
            part.pop(name, None)

    table.constants -= table.defaults
    table.defaults = set()
    apply_defaults(table, rig.defaults, needs_of(rig))

    return table


@dataclass(eq=False)
class _JobFiles(StoredFiles):
    """The files of one job, whose sheets have been read already."""

    given: Mapping[str, Table] = field(default_factory=dict)
    runs: Mapping[str, Run] = field(default_factory=dict)

    def table(
        self, name: str, purpose: str, vocabulary: Vocabulary, read: Callable[[], Table]
    ) -> Table:
        is_given = purpose == "sheet" and name in self.given

        return super().table(
            name, purpose, vocabulary, self.given[name].snapshot if is_given else read
        )

    def rig_of(self, sheet: Source, read: Callable[[], str]) -> str:
        return self.given[sheet.name].excerpt_of["rig"]

    def _read(self, reference: str, beside: Source | None) -> Source:
        """A log that came from a store finds there the further files that its rows name."""
        name = beside.name if beside else ""
        run = self.runs.get(name)
        if run and run.files.store is not None and (name, reference) not in self.stored_links:
            return run.files.open(reference, run.source)

        return super()._read(reference, beside)


def reduced(pieces: Sequence[Piece], request: Request) -> Outcome:
    """Reduce some pieces together, each as a sheet of its own, on what they use of their rigs."""
    _label(pieces)
    words = {
        text
        for piece in pieces
        for texts in (*piece.table.texts.values(), *piece.table.remarks.values())
        for text in texts
    }
    words |= {piece.table.identity.get(PRODUCT, "") for piece in pieces}
    rigs = {rig: rig_excerpt(rig, words) for rig in {piece.log.rig: None for piece in pieces}}
    links: dict[Link, Source] = {k: s for rig in rigs for k, s in rig.files.links.items() if k[0]}

    stems = distinct([PureWindowsPath(p.table.name.partition(" [")[0]).stem for p in pieces])
    sheets, tables, runs = [], {}, {}

    for piece, stem in zip(pieces, stems, strict=True):
        name, log = f"{portable_name(stem)}.csv", piece.log
        reference = portable_name(posixpath.basename(log.rig.source.name))
        tables[name] = replace(piece.table, excerpt_of={"sha256": log.sha256, "rig": reference})

        sheets.append(Source(name, excerpt_text(tables[name]).encode(errors="replace"), log.path))
        links |= {(name, each): source for each, source in log.attached.items()}
        links[name, reference], runs[name] = rigs[log.rig], log.run

    names = _relative(source.name for source in links.values())
    moved = {source: replace(source, name=names[source.name]) for source in links.values()}
    links = {
        (names.get(beside, beside), reference): moved[source]
        for (beside, reference), source in links.items()
    }

    request = Request(at=request.at, combine=request.combine, solve=request.solve)
    loader = Loader(METHODS, _JobFiles(stored_links=links, given=tables, runs=runs))

    return Outcome(run_job(sheets, loader, None, request), request)


def _label(pieces: Sequence[Piece]) -> None:
    """Number a job's points from 1, unless its logs label them all and each in its own way."""
    rows = [(piece.table, row) for piece in pieces for row in range(len(piece.table))]
    own = [(table, row) for table, row in rows if row not in table.supporting]
    given = [table.texts["point"][row] if "point" in table.texts else "" for table, row in own]

    if not all(given) or len(set(given)) < len(given):
        given = [str(number) for number in range(1, len(own) + 1)]

    labels, others = iter(given), (f"support {number}" for number in range(1, len(rows) + 1))
    for table in (piece.table for piece in pieces):
        table.texts["point"] = [
            next(others if row in table.supporting else labels) for row in range(len(table))
        ]
