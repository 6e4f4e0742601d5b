"""The register's plain files, which are the truth and are never changed.

Each entry is a folder, which is written elsewhere and then moved into place in one step. Its
`entry.json` holds the checksums of its other files, and that of the entry before it. A file beside
the entries names the last one. It is replaced afterwards, so a kill may leave it one entry behind.
"""

import hashlib
import os
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, ValidationError

from viscometer.problems import InputError, Option
from viscometer.tables.sources import PathLike

FORMAT = 1
ENTRIES, ENTRY, RESULT = "entries", "entry.json", "result.json"
HEAD, LOCK, INCOMING = "chain-head.txt", ".lock", ".incoming"

# Without this, git on Windows would change the line ends, and so every checksum.
ATTRIBUTES, NO_CONVERSION = ".gitattributes", b"* -text\n"

_NUMBERED = re.compile(r"(\d{6,})-")
_OWN_FILE = re.compile(r"result\.json|report-[\w.-]*\.html", re.ASCII)
_HEAD_LINE = re.compile(rb"([0-9a-f]{64})  entries/(\d{6,}-[\w.-]*)/entry\.json\n")
_NO_ENTRY = b"Nothing is filed yet.\n"
_LONGEST_NAME = 40


class Listed(BaseModel):
    """One result of a report, as a search finds it. Its numbers are in SI units.

    `checked` names each instrument that served it, with the rows of its last check before that.
    """

    model_config = ConfigDict(frozen=True)

    date: str
    sample: str
    lab_number: str
    product: str
    name: str
    temperature: float | None
    value: float
    U: float
    verdict: str | None
    verdict_withheld: str | None
    serials: tuple[str, ...]
    checked: dict[str, str]
    shown: str


class Entry(BaseModel):
    """A report's revision or a check, as its `entry.json` describes it.

    `rows` is the checksum of its own readings, wherever they stand in a log. `rigs` gives each
    sheet's rig file, as a path from the folder that holds the register. A check has the
    `instrument` that it tested, and whether it `passed`.
    """

    model_config = ConfigDict(frozen=True)

    format: int = FORMAT
    number: int = 0
    previous: str | None = None
    kind: Literal["report", "check"]
    report: str = ""
    revision: int = 1
    date: str
    customer: str = ""
    by: str
    issued: str
    despite: str = ""
    reason: str = ""
    changes: tuple[str, ...] = ()
    instrument: str = ""
    passed: bool | None = None
    method: str
    rig_name: str
    rigs: dict[str, str]
    unit: str | None = None
    rows: str
    results: tuple[Listed, ...]
    files: dict[str, str] = {}


@dataclass(frozen=True)
class Filed:
    """An entry in its `folder`, with the `checksum` of its `entry.json`."""

    entry: Entry
    folder: Path
    checksum: str

    @property
    def result(self) -> Path:
        return self.folder / RESULT

    @property
    def test_report(self) -> Path | None:
        return next((self.folder / name for name in self.entry.files if name != RESULT), None)

    @property
    def fingerprint(self) -> str:
        return self.entry.files[RESULT]

    def result_bytes(self) -> bytes:
        data = _bytes_of(self.result)
        if sha256(data) != self.fingerprint:
            raise damaged(self.result, "the file has changed since it was filed.")

        return data


@dataclass(frozen=True)
class Register:
    """The folder of a laboratory's register. It need not exist before something is filed."""

    folder: Path

    @property
    def lab(self) -> Path:
        return self.folder.resolve().parent

    def names(self) -> list[str]:
        """List the entries' folders in the order in which they were filed."""
        try:
            names = os.listdir(self.folder / ENTRIES)
        except FileNotFoundError:
            return []
        except OSError as error:
            raise InputError(f"cannot be read ({error.strerror}).", "", str(self.folder)) from None

        return sorted(filter(_NUMBERED.match, names), key=lambda name: (number_of(name), name))

    def read(self, name: str) -> Filed:
        path = self.folder / ENTRIES / name / ENTRY
        data = _bytes_of(path)

        if (stated := re.match(rb'\s*\{\s*"format":\s*(\d+)', data)) and int(stated[1]) > FORMAT:
            what = f"a later version wrote this entry, in the register's format {int(stated[1])}."
            raise InputError(what, "Install that version.", str(path))

        try:
            entry = Entry.model_validate_json(data)
        except ValidationError:
            raise damaged(path, "this is not a whole entry.") from None

        if RESULT not in entry.files or not all(map(_OWN_FILE.fullmatch, entry.files)):
            raise damaged(path, "the entry does not name its own files.")

        return Filed(entry, path.parent, sha256(data))

    def check_head(self) -> bool:
        """Refuse if the entry that was filed last is gone or changed. False if none is named."""
        path = self.folder / HEAD
        if not os.path.lexists(path):
            return False
        if (data := _bytes_of(path)) == _NO_ENTRY:
            return True
        if not (line := _HEAD_LINE.fullmatch(data)):
            raise damaged(path, "this does not name the last entry.")

        checksum, name = line[1].decode(), line[2].decode()
        if not os.path.isdir(self.folder / ENTRIES / name):
            raise damaged(self.folder, f"the last entry, {name}, is missing.")
        if self.read(name).checksum != checksum:
            raise damaged(self.folder, f"the last entry, {name}, has changed since it was filed.")

        return True

    def last(self) -> Filed | None:
        """Give the last entry. Refuse if one is lost, since its job would be issued again."""
        self.check_head()
        names = self.names()

        for number, name in enumerate(names, start=1):
            if number_of(name) > number:
                raise damaged(self.folder, f"entry {number} is missing.")
            if number_of(name) < number:
                raise damaged(self.folder, f"two entries have the number of {name}.")

        return self.read(names[-1]) if names else None

    @contextmanager
    def writing(self) -> Iterator["Writer"]:
        """Wait until no other process writes, and clear away what an interrupted one has left."""
        from filelock import FileLock

        with _reported(self.folder):
            (self.folder / ENTRIES).mkdir(parents=True, exist_ok=True)
            lock = FileLock(self.folder / LOCK).acquire()

        with lock:
            shutil.rmtree(self.folder / INCOMING, ignore_errors=True)
            writer = Writer(self, self.last())

            with _reported(self.folder):
                writer.keep(HEAD, _head_line(writer.last))
                writer.keep(ATTRIBUTES, NO_CONVERSION)

            yield writer


@dataclass
class Writer:
    """Adds entries to a register, whose lock is held."""

    register: Register
    last: Filed | None

    def file(self, entry: Entry, files: Mapping[str, bytes]) -> Filed:
        number = number_of(self.last.folder.name) + 1 if self.last else 1
        chained = {"number": number, "previous": self.last and self.last.checksum}
        entry = entry.model_copy(update=chained | {"files": {n: sha256(files[n]) for n in files}})
        data = entry.model_dump_json(indent=1).encode() + b"\n"

        folder = self.register.folder / ENTRIES / folder_name(entry)
        with _reported(self.register.folder):
            with _staged(self.register, {**files, ENTRY: data}) as scratch:
                scratch.rename(folder)
                _flush(folder.parent)

            self.last = Filed(entry, folder, sha256(data))
            self.keep(HEAD, _head_line(self.last))

        return self.last

    def keep(self, name: str, data: bytes) -> None:
        """Give a file beside the entries this content, in one step."""
        path = self.register.folder / name

        if not (path.is_file() and path.read_bytes() == data):
            with _staged(self.register, {name: data}) as scratch:
                (scratch / name).replace(path)


def register_at(folder: PathLike | None, must_exist: bool = False) -> Register:
    """Find the register in a folder, or by default in the current one. A lab's folder will do."""
    path = Path("register" if folder is None else folder)
    if not is_register(path) and is_register(path / "register"):
        path /= "register"

    if must_exist and not is_register(path):
        remedy = ("Go to the lab's folder, or name the register with ", Option("register"), ".")
        raise InputError("there is no register here, so nothing was issued.", remedy, str(path))

    return Register(path)


def is_register(path: Path) -> bool:
    """Either part will do, so that the loss of the other is noticed."""
    with suppress(OSError):
        return (path / HEAD).is_file() or any((path / ENTRIES).glob(f"[0-9]*-*/{ENTRY}"))

    return False


def number_of(name: str) -> int:
    return int(name.partition("-")[0])


def safe_name(text: str) -> str:
    """Keep what every system and archive allows in a name. The entry's number makes it unique."""
    return re.sub(r"[^A-Za-z0-9.-]+|\.(?![A-Za-z0-9])", "_", text[:_LONGEST_NAME])


def folder_name(entry: Entry) -> str:
    title = entry.report if entry.kind == "report" else f"check-{entry.date}"

    return f"{entry.number:06}-{safe_name(title)}"


def report_name(entry: Entry) -> str:
    revision = f"-revision-{entry.revision}" * (entry.revision > 1)

    return f"report-{safe_name(entry.report)}{revision}.html"


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def damaged(path: Path, what: str) -> InputError:
    return InputError(what, "Restore it from a backup, and verify the register.", str(path))


def _bytes_of(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise damaged(path, f"cannot be read ({error.strerror}).") from None


def _head_line(last: Filed | None) -> bytes:
    """Name an entry with its checksum, in the form that `sha256sum` writes."""
    return (
        f"{last.checksum}  {ENTRIES}/{last.folder.name}/{ENTRY}\n".encode() if last else _NO_ENTRY
    )


@contextmanager
def _staged(register: Register, files: Mapping[str, bytes]) -> Iterator[Path]:
    """Write files into a folder that counts for nothing, from where they are moved into place."""
    scratch = register.folder / INCOMING

    try:
        scratch.mkdir()
        for name, data in files.items():
            with (scratch / name).open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())

        _flush(scratch)
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _flush(folder: Path) -> None:
    """Make a folder's list of files survive a power cut. Windows cannot, and need not."""
    with suppress(OSError):
        handle = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)


@contextmanager
def _reported(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot be written ({error.strerror}). What was filed before this is whole.",
            "Make room on the disk or mend the cause, and give the same command again.",
            str(folder),
        ) from None
