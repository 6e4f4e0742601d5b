"""Verifying a stored result, whole folders of them, and a laboratory's register."""

import json
import os
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from viscometer.api.arguments import FileLike, opened
from viscometer.api.showing import Document, Format, Shown
from viscometer.api.verification import Verification, checked, with_reports
from viscometer.pages.blocks import Rows, Text, View, inert, one_line
from viscometer.problems import InputError
from viscometer.register.auditing import RegisterAudit, audited, misstatements
from viscometer.register.entries import ENTRY, Filed, Register, is_register, register_at
from viscometer.stored.comparison import Difference
from viscometer.stored.reading import result_text, stored_files
from viscometer.tables.sources import Files, PathLike

_VERIFIED, _FAILED, _UNREADABLE, _PASSED_OVER = "verified", "failed", "unreadable", "passed over"
_DAMAGED = "damaged"
_BAD = _FAILED, _UNREADABLE, _DAMAGED

_MOST_DIFFERENCES = 20
_LONGEST_REASON = 300


@dataclass(frozen=True, eq=False, repr=False)
class Verifications(Shown):
    """Whether each of many stored results follows from its inputs. `verify_all` makes one.

    Attributes
    ----------
    files
        An entry for each file, as in the JSON. Its `status` is "verified", "failed", "unreadable",
        or "passed over" for a JSON file in a folder that is no result. It also has the file's
        `name` and `fingerprint`, the `reason` for its status, the first 20 `differences`, and the
        `notes`. Any other file or folder of a register that is at fault is "damaged".
    registers
        An entry for each register, with its `name`, the number of its `entries`, and as `head` the
        checksum of the last one.
    """

    files: tuple[Document, ...]
    registers: tuple[Document, ...] = ()

    @property
    def unverified(self) -> list[str]:
        """The names of the files that could not be read, did not verify or are damaged."""
        return [each["name"] for each in self.files if each["status"] in _BAD]

    @property
    def verified(self) -> bool:
        """Whether every result verifies, and no register is damaged."""
        return not self.unverified

    def __bool__(self) -> bool:
        return self.verified

    def __repr__(self) -> str:
        return f"<Verifications: {len(self.files)} files, {len(self.unverified)} not verified>"

    def show(self, format: Format = "table", *, unit: str | None = None) -> None:
        """Print this as the command does, with one line for each file however long it is.

        Parameters
        ----------
        format
            "table" is for reading, and "csv" and "json" are for other programs.
        unit
            It has no effect here.

        Examples
        --------
        >>> import viscometer as vm
        >>> vm.reduce("runs/specimen.csv").save("specimen.json")
        >>> vm.verify_all(["specimen.json"]).show()
        verified     specimen.json
        Results that are verified: 1 of 1.
        """
        if format != "table":
            super().show(format)
            return

        for line in self._lines():
            print(inert(line).replace("\n", "\\n"))

    def _lines(self) -> Iterator[str]:
        for each in self.files:
            status = each["status"].upper() if each["status"] in _BAD else each["status"]
            reason = one_line(each["reason"], _LONGEST_REASON)
            yield f"{status:<12} {each['name']}" + f": {reason}" * bool(reason)

        counts = Counter(each["status"] for each in self.files)
        count = counts[_VERIFIED] + counts[_FAILED] + counts[_UNREADABLE]
        yield f"Results that are verified: {counts[_VERIFIED]:,} of {count:,}."

        if counts[_DAMAGED]:
            yield f"Further faults in the register: {counts[_DAMAGED]:,}."
        yield from map(_head_words, self.registers)

        if noted := sum(bool(each["notes"] or each["differences"]) for each in self.files):
            yield f"Results with notes or differences: {noted:,}. Verify one by itself to see them."

    def _rows(self) -> Rows:
        keys = ("name", "status", "reason", "fingerprint")

        yield (*keys, "notes")
        for each in self.files:
            yield (*(each[key] for key in keys), " ".join(each["notes"]))

    def _view(self, unit: str | None) -> View:
        registers = {"registers": list(self.registers)} if self.registers else {}

        return View(
            lambda: map(Text, self._lines()),
            self._rows,
            lambda: {"verified": self.verified, "files": list(self.files), **registers},
        )


def verify(path: FileLike, *, report: FileLike | Sequence[FileLike] | None = None) -> Verification:
    """Recompute a JSON result from the inputs inside it, and compare all of it.

    The `Verification` that is returned is true if all agrees, and lists what does not. It cannot
    show that the readings are the true ones. For that, hold its `fingerprint` against the one on
    a signed report.

    Parameters
    ----------
    path
        The result: its path, its bytes, or an open file. No other file is read for it. For a
        register's folder, each fault that `verify_all` finds is a difference, and the fingerprint
        is the checksum of the last entry.
    report
        A report or test report of this result, or a list of them. It must carry the result's
        fingerprint, and state its samples, values, uncertainties and verdicts.

    Examples
    --------
    >>> import viscometer as vm
    >>> vm.reduce("runs/specimen.csv").save("specimen.json")
    >>> vm.verify("specimen.json").verified
    True
    """
    given = report if isinstance(report, list | tuple) else [] if report is None else [report]
    reports = [opened(each, Files(), f"report {n}") for n, each in enumerate(given, start=1)]

    if isinstance(path, str | os.PathLike) and is_register(register_at(path).folder):
        if reports:
            raise InputError("a report goes with one result.", "Give that result's JSON file.")
        return _as_one(verify_all(register_at(path).folder))

    found = checked(path, keep_bytes=False)

    return with_reports(found, reports) if reports else found.verification


def _as_one(found: Verifications) -> Verification:
    (register,) = found.registers
    faults = (each for each in found.files if each["status"] in _BAD)
    differences = (Difference(each["name"], each["reason"], "as it was filed") for each in faults)

    return Verification(
        tuple(differences), (_head_words(register),), register["name"], register["head"] or ""
    )


def verify_all(
    paths: PathLike | Iterable[PathLike], *, progress: Callable[[int, int], None] | None = None
) -> Verifications:
    """Verify many JSON results as `verify` does. One that cannot be read does not stop the rest.

    Parameters
    ----------
    paths
        Results and folders. A folder is searched for .json files, with all folders below it. Those
        that are no results are passed over, and a folder without any result counts as unreadable.
        In a register, the reports, the chain of entries and every other file are checked too.
    progress
        A function that is called with the number of files that are done, and their total.

    Raises
    ------
    InputError
        If there is no result at all to verify.

    Examples
    --------
    >>> import viscometer as vm
    >>> vm.reduce("runs/specimen.csv").save("runs/specimen.json")
    >>> vm.verify_all("runs").unverified
    []
    """
    given = [Path(each) for each in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    audits: dict[str, RegisterAudit] = {}
    contents = {p: list(_below(p, audits)) if os.path.isdir(p) else [p] for p in given}
    filed = {os.path.realpath(e.result): e for audit in audits.values() for e in audit.entries}

    # A file that is reached twice is verified once.
    files: dict[str, Path] = {}
    for path in (each for found in contents.values() for each in found):
        files.setdefault(os.path.realpath(path), path)

    named = set(map(os.path.realpath, given))
    entries: dict[str, Document] = {}
    for place, path in files.items():
        if progress:
            progress(len(entries), len(files))
        entries[place] = _verified(path, place in named, filed.get(place))

    for path, what in (each for audit in audits.values() for each in audit.faults.items()):
        place = os.path.realpath(path)
        fault = {"status": _FAILED if place in filed else _DAMAGED, "reason": what}
        entries[place] = entries.get(place, _entry(path, _DAMAGED, what)) | fault

    empty = [
        folder
        for folder, found in contents.items()
        if all(entries[os.path.realpath(each)]["status"] == _PASSED_OVER for each in found)
        and not any(audit.register.folder.is_relative_to(folder) for audit in audits.values())
    ]
    what, remedy = "no result is in or below this folder.", "Give results that were saved as .json."
    if len(empty) == len(contents):
        raise InputError(
            what if empty else "no result is given.", remedy, ", ".join(map(str, empty))
        )

    return Verifications(
        (*entries.values(), *(_entry(each, _UNREADABLE, what) for each in empty)),
        tuple(map(_register_json, audits.values())),
    )


def _register_json(audit: RegisterAudit) -> Document:
    head = audit.entries[-1].checksum if audit.entries else None

    return {"name": audit.register.folder.as_posix(), "entries": len(audit.entries), "head": head}


def _head_words(register: Document) -> str:
    words = f"Entries in {register['name']}: {register['entries']:,}."
    if not register["head"]:
        return words

    return f"{words} Keep the last one's checksum elsewhere: {register['head']}"


def _below(folder: Path, audits: dict[str, RegisterAudit]) -> Iterator[Path]:
    """List the JSON files, and any folder that cannot be searched, so that it is not missed.

    A register gives only its filed results, and is added to `audits`.
    """
    closed: list[OSError] = []

    for parent, folders, names in os.walk(folder, onerror=closed.append):
        if is_register(Path(parent)):
            folders.clear()
            audit = audits[os.path.realpath(parent)] = audited(Register(Path(parent)))
            yield from (each.result for each in audit.entries if os.path.isfile(each.result))
            continue

        folders.sort()
        paths = (Path(parent, name) for name in sorted(names) if name.lower().endswith(".json"))
        yield from (path for path in paths if os.path.isfile(path) or not os.path.exists(path))

    yield from (Path(error.filename) for error in closed)


def _verified(path: Path, is_named: bool, filed: Filed | None) -> Document:
    try:
        found = _verified_entry(filed) if filed else verify(path)
    except InputError as error:
        if not (is_named or filed) and _is_other_json(path):
            return _entry(path, _PASSED_OVER, "it is not a result.")
        return _entry(path, _UNREADABLE, error.problem.what)
    except MemoryError:
        return _entry(path, _UNREADABLE, "there is not enough memory.")

    entry = _entry(path, _VERIFIED, "")
    if found.differences:
        more = len(found.differences) - 1
        reason = f"it differs in {found.differences[0].figure}" + f" and {more:,} more" * bool(more)
        entry = _entry(path, _FAILED, f"{reason}.")

    return entry | {
        "fingerprint": found.fingerprint,
        "differences": [asdict(each) for each in found.differences[:_MOST_DIFFERENCES]],
        "notes": list(found.notes),
    }


def _verified_entry(filed: Filed) -> Verification:
    """Verify a filed result, and that its test report and its entry state it."""
    found, report = checked(filed.result, keep_bytes=False), filed.test_report
    verification = found.verification

    if report and os.path.isfile(report):
        verification = with_reports(found, [opened(report, Files(), "report")])
    if not (verification and found.outcome):
        return verification

    with found.rules.in_force():
        wrong = tuple(
            Difference(f"{what} in {ENTRY}", "as listed", "otherwise")
            for what in misstatements(filed.entry, found.outcome)
        )

    return replace(verification, differences=wrong)


def _entry(path: Path, status: str, reason: str) -> Document:
    return {
        "name": path.as_posix(),
        "status": status,
        "reason": reason,
        "fingerprint": None,
        "differences": [],
        "notes": [],
    }


def _is_other_json(path: Path) -> bool:
    """Say whether a file is surely no result. One that is cut short may have been one."""
    if path.name.startswith("._"):  # what macOS keeps beside a file on a foreign disk
        return True

    try:
        content = json.loads(result_text(opened(path, stored_files(path), "result")))
    except (InputError, ValueError, RecursionError):
        return False

    keys = set(content) if isinstance(content, dict) else set()

    return len(keys & {"points", "rejected", "provenance"}) < 2
