"""Finding what has been changed, lost or added in a register since it was filed."""

import math
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from viscometer.outcome import Outcome
from viscometer.problems import InputError
from viscometer.register.entries import (
    ATTRIBUTES,
    ENTRIES,
    ENTRY,
    HEAD,
    INCOMING,
    LOCK,
    NO_CONVERSION,
    Entry,
    Filed,
    Listed,
    Register,
    folder_name,
    number_of,
    sha256,
)
from viscometer.register.index import INDEX, is_misleading
from viscometer.register.jobs import ReducedJob
from viscometer.report.particulars import by_row

_BESIDE_ENTRIES = {
    HEAD,
    LOCK,
    INCOMING,
    INDEX,
    f"{INDEX}-journal",
    ATTRIBUTES,
    ".git",
    ".gitignore",
}
_LITTER = {".ds_store", ".localized", "icon\r", "desktop.ini", "thumbs.db", "ehthumbs.db"}

_FIGURES = ("value", "U", "temperature")
_TEXTS = ("name", "sample", "lab_number", "date", "verdict")
_ROUNDING = 1e-6  # as much as a verified uncertainty may differ


@dataclass(eq=False)
class RegisterAudit:
    """A register's readable `entries`, and the first fault of each path. `audited` makes one."""

    register: Register
    entries: list[Filed] = field(default_factory=list)
    faults: dict[Path, str] = field(default_factory=dict)

    def _note(self, path: Path, what: str) -> None:
        self.faults.setdefault(path, what)

    def _check_chain(self) -> None:
        before: Filed | None = None
        expected = 1

        for name in self.register.names():
            path, number = self.register.folder / ENTRIES / name, number_of(name)
            if number > expected:
                lost = f"entries {expected} to {number - 1} are"
                lost = f"entry {expected} is" if number == expected + 1 else lost
                self._note(
                    path.with_name(f"{expected:06}"), f"the chain has a gap: {lost} missing."
                )

            filed = self._read(name)
            if number < expected:
                self._note(path, "another entry has this number.")
                continue

            if filed and before and number == expected and filed.entry.previous != before.checksum:
                what = f"the chain is broken: this is not the entry that {name} follows."
                self._note(before.folder / ENTRY, what)

            before, expected = filed, number + 1

    def _read(self, name: str) -> Filed | None:
        folder = self.register.folder / ENTRIES / name

        try:
            filed = self.register.read(name)
        except InputError as error:
            self._note(folder / ENTRY, error.problem.what)
            return None

        if name != folder_name(filed.entry):
            self._note(folder, f"its entry was filed as {folder_name(filed.entry)}.")
        for file, checksum in filed.entry.files.items():
            self._check_file(folder / file, checksum)

        self._check_folder(folder, {ENTRY, *filed.entry.files})
        self.entries.append(filed)

        return filed

    def _check_file(self, path: Path, checksum: str) -> None:
        try:
            if not path.is_file():
                self._note(path, "the file is missing.")
            elif sha256(path.read_bytes()) != checksum:
                self._note(path, "the file has changed since it was filed.")
        except OSError as error:
            self._note(path, f"cannot be read ({error.strerror}).")

    def _check_folder(self, folder: Path, expected: set[str]) -> None:
        try:
            names = set(os.listdir(folder))
        except FileNotFoundError:
            return
        except OSError as error:
            self._note(folder, f"cannot be read ({error.strerror}).")
            return

        for name in sorted(names - expected):
            if not (name.casefold() in _LITTER or name.startswith("._")):
                self._note(folder / name, "this was added, and is no part of the register.")

    def _check_head(self) -> None:
        path = self.register.folder / HEAD

        try:
            if not self.register.check_head():
                self._note(path, "the file is missing, so the last entries may be missing too.")
        except InputError as error:
            self._note(path, error.problem.what)


def audited(register: Register) -> RegisterAudit:
    """Hold every file against its checksum, and each entry against the next. It writes nothing."""
    audit, folder = RegisterAudit(register), register.folder

    try:
        audit._check_chain()
        audit._check_folder(folder / ENTRIES, set(register.names()))
    except InputError as error:
        audit._note(folder / ENTRIES, error.problem.what)

    audit._check_head()
    audit._check_folder(folder, {ENTRIES, *_BESIDE_ENTRIES})
    if os.path.lexists(folder / ATTRIBUTES):
        audit._check_file(folder / ATTRIBUTES, sha256(NO_CONVERSION))

    # Beside damaged entries, it may be the index that is right.
    if not audit.faults and is_misleading(register):
        audit._note(
            folder / INDEX, "it disagrees with the entries. Delete it, and it is made anew."
        )

    return audit


def misstatements(entry: Entry, outcome: Outcome) -> Iterator[str]:
    """Name what an entry lists otherwise than its result has it."""
    results = ReducedJob((), outcome, {}).results(outcome.unit(entry.unit))

    if len(results) != len(entry.results):
        yield "the number of results"
    for stated, found in zip(entry.results, results, strict=False):
        yield from (f"the {key} of {found.sample}" for key in _differing(stated, found))

    for key in ("report", "customer") if entry.kind == "report" else ():
        texts = {text.strip() for run in outcome.job.runs for text in by_row(run, key)}
        if getattr(entry, key) not in (texts - {""} or {""}):
            yield f"the {key}"


def _differing(stated: Listed, found: Listed) -> Iterator[str]:
    for key in _FIGURES:
        if not math.isclose(getattr(stated, key) or 0, getattr(found, key) or 0, rel_tol=_ROUNDING):
            yield key

    yield from (key for key in _TEXTS if getattr(stated, key) != getattr(found, key))
    if stated.shown != found.shown:
        yield "printed value"
