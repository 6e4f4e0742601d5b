"""What the server holds for the page: the files that it may read, and the results on show."""

import hashlib
import os
import re
import secrets
import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path

import viscometer as vm
from viscometer.api.drafts import examples_folder, supplied_files, write_whole
from viscometer.api.page_parts import ResultParts
from viscometer.api.sheets import MOST_BYTES
from viscometer.problems import InputError

# The files that the page may read: the folder's, the examples, and what was dropped in.

EXAMPLES = "built-in/"
DRAFTS, REGISTER = "drafts", "register"

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".toml")
_MOST_LISTED, _MOST_FOLDERS = 500, 300


def is_toml(name: str) -> bool:
    return name.lower().endswith(".toml")


class Forgotten(Exception):
    """The server no longer holds an upload or a result, so the page must send or ask again."""


@dataclass(frozen=True)
class Folder:
    """Nothing outside `root` is opened, wherever a name or a link points."""

    root: Path

    def place(self, name: str) -> Path | None:
        # First by the name alone, since even looking at a network path opens a connection.
        if "\0" in name or not Path(os.path.abspath(self.root / name)).is_relative_to(self.root):
            return None

        path = Path(os.path.realpath(self.root / name))

        return path if path.is_relative_to(self.root) else None

    def read(self, name: str) -> bytes | None:
        path = self.place(name)
        if path is None or not os.path.isfile(path):
            return None

        try:
            with path.open("rb") as stream:
                return stream.read(min(path.stat().st_size, MOST_BYTES) + 1)
        except OSError as error:
            raise InputError(
                f"cannot be read ({error.strerror}).",
                "Close it in Excel or any other program, and check that you may read it.",
                name,
            ) from None

    def stamp(self, name: str) -> tuple[int, ...]:
        """Give figures that change whenever the file does. A missing file has none."""
        with suppress(OSError):
            if path := self.place(name):
                status = path.stat()
                return status.st_mtime_ns, status.st_size, status.st_ino

        return ()

    def names(self) -> list[str]:
        """The sheets, rigs and records, with the folder's own first."""
        found = (name for name in self.walk() if name.lower().endswith(_SUFFIXES))

        return list(islice(filter(self.place, found), _MOST_LISTED))

    def is_own(self, name: str) -> bool:
        """Say whether this is the lab's own work, and no blank form or untouched example."""
        supplied = supplied_files().get(name)

        return not name.startswith("templates/") and not (supplied and supplied == self.read(name))

    def walk(self) -> Iterator[str]:
        for parent, folders, files in islice(os.walk(self.root), _MOST_FOLDERS):
            own = (DRAFTS, REGISTER) if Path(parent) == self.root else ()
            folders[:] = sorted(n for n in folders if not n.startswith(".") and n not in own)
            visible = sorted(name for name in files if not name.startswith((".", "~$")))

            yield from (Path(parent, name).relative_to(self.root).as_posix() for name in visible)


class Uploads:
    """Dropped files by their checksums. With a `folder`, they are kept among its drafts."""

    def __init__(self, folder: Folder | None = None) -> None:
        self._folder = folder
        self._held: dict[str, bytes] = {}

    def add(self, data: bytes) -> str:
        digest = hashlib.sha256(data).hexdigest()

        try:
            if not (self._folder and (path := self._folder.place(_kept_as(digest)))):
                raise NotADirectoryError
            path.parent.mkdir(parents=True, exist_ok=True)
            write_whole(path, data)
        except (OSError, InputError):  # a folder that cannot be written still gives results
            self._held[digest] = data

        return digest

    def get(self, digest: str) -> bytes:
        data = self._held.get(digest)
        if data is None and self._folder and re.fullmatch("[0-9a-f]{64}", digest):
            data = self._folder.read(_kept_as(digest))
        if data is None:
            raise Forgotten("The server no longer holds that file. Drop it in again.")

        return data


def _kept_as(digest: str) -> str:
    return f"{DRAFTS}/files/{digest}"


class ReadableFiles(Mapping[str, bytes]):
    """The files of one tab by name. `dropped` gives the checksums of those that it uploaded."""

    def __init__(
        self,
        folder: Folder,
        uploads: Uploads,
        dropped: Mapping[str, str],
        made: Mapping[str, bytes] | None = None,
    ) -> None:
        self.folder, self._uploads, self._dropped = folder, uploads, dropped
        self._examples = Folder(examples_folder())
        self._made = made or {}
        self._stamps: dict[str, tuple[int, ...]] = {}

    def have_changed(self) -> bool:
        """Say whether any of the folder's files has changed since it was read through these."""
        return any(self.folder.stamp(name) != was for name, was in list(self._stamps.items()))

    def with_file(self, name: str, data: bytes) -> "ReadableFiles":
        """These files and one more, which is not listed."""
        return ReadableFiles(self.folder, self._uploads, self._dropped, {**self._made, name: data})

    def __getitem__(self, name: str) -> bytes:
        if name in self._made:
            return self._made[name]
        if name in self._dropped:
            return self._uploads.get(self._dropped[name])

        example = name.removeprefix(EXAMPLES)
        is_example = example != name and example.startswith(("runs/", "calibration/"))
        if not is_example:
            self._stamps.setdefault(name, self.folder.stamp(name))

        data = self._examples.read(example) if is_example else self.folder.read(name)
        if data is None:
            raise KeyError(name)

        return data

    def __iter__(self) -> Iterator[str]:
        """List what is offered to the user. The folder's other files can be read by name."""
        own = filter(self.folder.is_own, self.folder.names())

        return iter(dict.fromkeys((*self._dropped, *own)))

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def twin_of(self, name: str) -> str | None:
        """The folder's own file that was dropped in, beside which its rig can be found."""
        namesakes = (other for other in self.folder.names() if Path(other).name == name)

        return next((other for other in namesakes if self.folder.read(other) == self[name]), None)


# The results that tabs are showing, so that a download holds exactly what is on the screen.

_MOST_RESULTS, _MOST_POINTS = 32, 1_200_000


class Stopped(Exception):
    """The user no longer waits for Monte Carlo."""


@dataclass(eq=False)
class OpenResult:
    """`progress` says how far Monte Carlo is, as words and as a share of the points.

    The result was made from `files`, and holds only while they stay as they were.
    """

    result: vm.Result
    unit: str | None
    files: ReadableFiles | None = None
    progress: tuple[str, float] = ("", 0.0)
    dropped: threading.Event = field(default_factory=threading.Event)

    @property
    def parts(self) -> ResultParts:
        return ResultParts(self.result, self.unit)

    def simulate(self, of_means: bool) -> None:
        """Draw what the command draws: the points, their means, and the derived quantities."""
        result = self.result

        self._draw("Point", [partial(result.monte_carlo, label) for label in result.labels])
        if of_means:
            self._draw("Mean", [mean.monte_carlo for mean in result.combined()])
        self._draw("Quantity", [each.monte_carlo for each in result.derived])

    def _draw(self, noun: str, checks: Sequence[Callable[..., object]]) -> None:
        for number, check in enumerate(checks):

            def report(draws: int, number: int = number) -> None:
                if self.dropped.is_set():
                    raise Stopped
                words = f"{noun} {number + 1} of {len(checks):,}: {draws:,} draws"
                self.progress = words, number / len(checks)

            report(0)
            check(progress=report)


class Results:
    """Each is held under a ticket. The oldest make room for new ones."""

    def __init__(self) -> None:
        self._held: OrderedDict[str, OpenResult] = OrderedDict()
        self._lock = threading.Lock()

    def add(self, held: OpenResult) -> str:
        ticket = secrets.token_urlsafe(12)

        with self._lock:
            self._held[ticket] = held
            while len(self._held) > 1 and self._is_full():
                self._held.popitem(last=False)

        return ticket

    def get(self, ticket: str) -> OpenResult:
        held = self._held.get(ticket)
        if held is None or (held.files is not None and held.files.have_changed()):
            raise Forgotten("That result was out of date. Look at the new one, and try again.")

        return held

    def drop(self, ticket: str) -> None:
        with self._lock:
            if held := self._held.pop(ticket, None):
                held.dropped.set()

    def drop_all(self) -> None:
        for ticket in list(self._held):
            self.drop(ticket)

    def _is_full(self) -> bool:
        points = sum(len(each.result) for each in self._held.values())

        return len(self._held) > _MOST_RESULTS or points > _MOST_POINTS
