"""The calibrations of all the equipment in a lab's folder, and when each is due."""

import os
import re
import tomllib
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import cache
from pathlib import Path

from pydantic import ValidationError

from viscometer.methods import METHODS
from viscometer.problems import InputError, Problem, at_key
from viscometer.reduction.loading import Loader
from viscometer.register.entries import is_register
from viscometer.rigs.documents import read_toml
from viscometer.rigs.rig_file import Traceable
from viscometer.tables.sources import Files, Source
from viscometer.teaching.examples import examples_folder

_OUR_KEYS = {"format", "method", "kind", "tube", "instruments"}


@dataclass(frozen=True)
class Calibrated:
    """One calibration of a piece of equipment, under its `key` in a rig file or record."""

    serial: str
    papers: Traceable
    key: str
    file: Path

    @property
    def kind(self) -> str:
        """Its key without any place in a list, such as "tube"."""
        return re.sub(r"\.\d+\b", "", self.key)


@dataclass(eq=False)
class Inventory:
    """The calibrations in some files. `owners` gives a record the serial number of its part.

    With `may_open`, no other file is opened, and so the rigs are not checked as a whole.
    """

    may_open: Callable[[Path], bool] | None = None
    found: list[tuple[Traceable, str, Path]] = field(default_factory=list)
    owners: dict[Path, str] = field(default_factory=dict)
    unread: dict[Path, Problem] = field(default_factory=dict)
    files: set[Path] = field(default_factory=set)

    def latest(self) -> list[Calibrated]:
        """Give each piece once, by its latest calibration."""
        histories = defaultdict(list)

        for papers, key, file in self.found:
            serial = papers.serial.strip() or self.owners.get(file.resolve(), "")
            each = Calibrated(serial, papers, key, file)
            place = key if key.startswith("capillary") else each.kind  # tubes in series
            histories[serial or (file, place)].append(each)

        return [_latest(history) for history in histories.values()]

    def read(self, path: Path) -> None:
        """Take in a file and the records that it names. One that is at fault is noted."""
        if not self._is_allowed(path) or path.resolve() in self.files:
            return

        try:
            source = Files().open(path)
            if _is_foreign(source) or _is_from_init(path, source):
                return

            self.files.add(path.resolve())
            content = read_toml(source)
            self._take(content, "" if "method" in content else str(content.get("kind", "")), path)

            if "kind" not in content and not self.may_open:
                Loader(METHODS).rig(source)
        except InputError as error:
            self.unread.setdefault(path, error.problem)

    def _is_allowed(self, path: Path) -> bool:
        return self.may_open is None or self.may_open(path)

    def _take(self, part: object, key: str, path: Path, serial: str = "") -> None:
        """Find the dated tables in a part of a file. `serial` is that of the table around it."""
        if isinstance(part, list):
            part = {str(number): each for number, each in enumerate(part, start=1)}
        if not isinstance(part, dict):
            return

        serial = str(part.get("serial", serial)).strip()
        if {"calibrated", "due"} & part.keys() and key not in ("columns", "defaults"):
            self.found.append((_papers(part, key, path), key, path))

        if isinstance(record := part.get("record"), str):
            named = path.parent / record
            if self._is_allowed(named) and os.path.isfile(named):
                self.owners.setdefault(named.resolve(), serial)
                self.read(Path(os.path.normpath(named)))

        for name, inner in part.items():
            self._take(inner, f"{key}.{name}".lstrip("."), path, serial)


def inventory_of(lab: Path, may_open: Callable[[Path], bool] | None = None) -> Inventory:
    """Read every rig file and record in or below a folder, apart from those in a register."""
    inventory = Inventory(may_open)

    def note(error: OSError) -> None:
        what = f"cannot be read ({error.strerror})."
        inventory.unread[Path(error.filename)] = Problem("bad-input", what, "", error.filename)

    for folder, inner, names in os.walk(lab, onerror=note):
        inner[:] = sorted(n for n in inner if n[0] != "." and not is_register(Path(folder, n)))

        for name in sorted(n for n in names if n.lower().endswith(".toml") and n[0] != "."):
            inventory.read(Path(folder, name))

    return inventory


def _papers(table: Mapping[str, object], key: str, path: Path) -> Traceable:
    stated = {name: table[name] for name in Traceable.model_fields if name in table}

    try:
        return Traceable.model_validate(stated)
    except ValidationError as error:
        cause = error.errors()[0].get("ctx", {}).get("error", "its certificate cannot be read.")
        raise InputError(str(cause), "", at_key(key, path.as_posix())) from None


def _latest(history: list[Calibrated]) -> Calibrated:
    """Go by the dates of calibration, or by the due dates if one of those is missing."""
    are_dated = all(each.papers.calibrated for each in history)

    def order(each: Calibrated) -> tuple[date, date]:
        due = each.papers.due or date.min
        return (are_dated and each.papers.calibrated) or due, due

    return max(history, key=order)


def _is_foreign(source: Source) -> bool:
    """Tell whether a file is sound TOML of some other program."""
    try:
        return not _OUR_KEYS & tomllib.loads(source.data.decode()).keys()
    except (ValueError, RecursionError):
        return False


def _is_from_init(path: Path, source: Source) -> bool:
    """Tell whether a file is a blank template, or an example in its place and under its name."""
    folder, lines = path.resolve().parent.name, source.data.splitlines()
    if folder == "templates" and source.data.startswith(b"# TEMPLATE"):
        return True
    if any(m.template and lines == m.template.read_bytes().splitlines() for m in METHODS.values()):
        return True

    example = _examples().get((folder, path.name))

    return example is not None and read_toml(source).get("name") == read_toml(example).get("name")


@cache
def _examples() -> dict[tuple[str, str], Source]:
    paths = (examples_folder() / "calibration").rglob("*.toml")

    return {(path.parent.name, path.name): Source(path.name, path.read_bytes()) for path in paths}
