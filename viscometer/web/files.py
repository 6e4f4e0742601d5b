"""The files that the page may read: the folder's, the examples, and what was dropped in."""

import hashlib
import os
import threading
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from viscometer.api.drafts import examples_folder, supplied_files
from viscometer.api.sheets import MOST_BYTES
from viscometer.problems import InputError

EXAMPLES = "built-in/"

_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".toml")
_MOST_LISTED, _MOST_FOLDERS = 500, 300
_MOST_HELD = 3 * MOST_BYTES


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
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            visible = sorted(name for name in files if not name.startswith((".", "~$")))

            yield from (Path(parent, name).relative_to(self.root).as_posix() for name in visible)


class Uploads:
    """Dropped files, in memory and by their checksums. The oldest make room for new ones."""

    def __init__(self) -> None:
        self._held: OrderedDict[str, bytes] = OrderedDict()
        self._lock = threading.Lock()

    def add(self, data: bytes) -> str:
        digest = hashlib.sha256(data).hexdigest()

        with self._lock:
            self._held[digest] = data
            self._held.move_to_end(digest)
            while sum(map(len, self._held.values())) > _MOST_HELD:
                self._held.popitem(last=False)

        return digest

    def get(self, digest: str) -> bytes:
        if (data := self._held.get(digest)) is None:
            raise Forgotten

        return data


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
