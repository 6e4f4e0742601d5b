"""Verifying many stored results, and whole folders of them, in one go."""

import json
import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from viscometer.api.arguments import opened
from viscometer.api.showing import Document, Format, Shown
from viscometer.api.verification import verify
from viscometer.pages.blocks import Rows, Text, View, inert, one_line
from viscometer.problems import InputError
from viscometer.stored.reading import result_text, stored_files
from viscometer.tables.sources import PathLike

_VERIFIED, _FAILED, _UNREADABLE, _PASSED_OVER = "verified", "failed", "unreadable", "passed over"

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
        `notes`.
    """

    files: tuple[Document, ...]

    @property
    def unverified(self) -> list[str]:
        """The names of the results that could not be read or did not verify."""
        return [each["name"] for each in self.files if each["status"] in (_FAILED, _UNREADABLE)]

    @property
    def verified(self) -> bool:
        """Whether every result verifies."""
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
            status = (
                each["status"].upper()
                if each["status"] in (_FAILED, _UNREADABLE)
                else each["status"]
            )
            reason = one_line(each["reason"], _LONGEST_REASON)
            yield f"{status:<12} {each['name']}" + f": {reason}" * bool(reason)

        count = sum(each["status"] != _PASSED_OVER for each in self.files)
        yield f"Results that are verified: {count - len(self.unverified):,} of {count:,}."

        if noted := sum(bool(each["notes"] or each["differences"]) for each in self.files):
            yield f"Results with notes or differences: {noted:,}. Verify one by itself to see them."

    def _rows(self) -> Rows:
        keys = ("name", "status", "reason", "fingerprint")

        yield (*keys, "notes")
        for each in self.files:
            yield (*(each[key] for key in keys), " ".join(each["notes"]))

    def _view(self, unit: str | None) -> View:
        return View(
            lambda: map(Text, self._lines()),
            self._rows,
            lambda: {"verified": self.verified, "files": list(self.files)},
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
    contents = {path: list(_below(path)) if os.path.isdir(path) else [path] for path in given}

    # A file that is reached twice is verified once.
    files: dict[str, Path] = {}
    for path in (each for found in contents.values() for each in found):
        files.setdefault(os.path.realpath(path), path)

    named = set(map(os.path.realpath, given))
    entries: dict[str, Document] = {}
    for place, path in files.items():
        if progress:
            progress(len(entries), len(files))
        entries[place] = _verified(path, is_named=place in named)

    empty = [
        folder
        for folder, found in contents.items()
        if all(entries[os.path.realpath(each)]["status"] == _PASSED_OVER for each in found)
    ]
    what, remedy = "no result is in or below this folder.", "Give results that were saved as .json."
    if len(empty) == len(contents):
        raise InputError(
            what if empty else "no result is given.", remedy, ", ".join(map(str, empty))
        )

    return Verifications((*entries.values(), *(_entry(each, _UNREADABLE, what) for each in empty)))


def _below(folder: Path) -> Iterator[Path]:
    """List the JSON files, and any folder that cannot be searched, so that it is not missed."""
    closed: list[OSError] = []

    for parent, folders, names in os.walk(folder, onerror=closed.append):
        folders.sort()
        paths = (Path(parent, name) for name in sorted(names) if name.lower().endswith(".json"))
        yield from (path for path in paths if os.path.isfile(path) or not os.path.exists(path))

    yield from (Path(error.filename) for error in closed)


def _verified(path: Path, is_named: bool) -> Document:
    try:
        found = verify(path)
    except InputError as error:
        if not is_named and _is_other_json(path):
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
