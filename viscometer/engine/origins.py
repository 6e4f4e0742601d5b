"""Knows each error by where it comes from, so that separate calls and sheets share it."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from viscometer.engine.record import Record
from viscometer.engine.rig import LoadedRig
from viscometer.engine.rig_file import Traceable, entries_of
from viscometer.releases import Rule
from viscometer.tables.documents import read_toml
from viscometer.tables.frames import Frame
from viscometer.tables.selection import Selection
from viscometer.tables.sources import Files, Source
from viscometer.uncertainty.inputs import Input, Origin, origin_of


@Rule
def known_by(member: Input, source: object) -> Input:
    """Make an error one with all others that have the same source and the same numbers."""
    numbers = (float(each) for each in (member.value, member.u, member.dof))

    return replace(member, origin=origin_of(source, member.distribution, *numbers))


@dataclass(eq=False)
class SheetIdentity:
    """Knows a sheet by its content, but tells it from equal, `earlier` sheets of its call."""

    sheet: Source | Frame
    selection: Selection
    earlier: Sequence["SheetIdentity"]

    @cached_property
    def content(self) -> str:
        return _content(self.sheet)

    @cached_property
    def origin(self) -> Origin:
        twins = sum(other.content == self.content for other in self.earlier)
        chosen = self.selection.worksheet, self.selection.cells, dict(self.selection.columns)

        return origin_of(self.content, twins, chosen)

    def __call__(self) -> Origin:
        return self.origin


def _content(sheet: Source | Frame) -> str:
    if isinstance(sheet, Source):
        return sheet.sha256

    digest = hashlib.sha256(repr(sheet.headers).encode())
    for cells in sheet.columns:
        digest.update(cells.tobytes() if isinstance(cells, np.ndarray) else repr(cells).encode())

    return digest.hexdigest()


def known_record(record: Record, files: Files) -> Record:
    """Know a record's errors by its serial number, or else by its content and its tables'."""
    tables = [s.sha256 for (parent, _), s in files.links.items() if parent == record.source.name]
    serial = str(read_toml(record.source).get("serial", "")).strip()

    def source(member: Input) -> object:
        if member.name in record.standards:
            return record.standards[member.name]

        # A factor of 1 or an offset of 0 says nothing of which calibration it belongs to.
        is_stated = serial and member.value not in (0, 1) and not member.fit
        file = serial if is_stated else (record.source.sha256, sorted(tables))

        return record.kind, file, member.name

    members = tuple(known_by(member, source(member)) for member in record.inputs)

    return replace(record, inputs=replace(record.inputs, members=members))


def known_constants(rig: LoadedRig) -> LoadedRig:
    """Know the errors that a rig file states by their equipment's serial, or else by the file."""
    serials = {
        f"{key}.": entry.serial.strip()
        for key, entry in entries_of(rig.settings)
        if isinstance(entry, Traceable) and entry.serial.strip()
    }
    recorded = {f"{key}.{m.name}" for key, record in rig.records.items() for m in record.inputs}
    members = [
        m if m.name in recorded else known_by(m, _source(m.name, serials, rig.source))
        for m in rig.inputs
    ]

    return replace(rig, inputs=replace(rig.inputs, members=tuple(members)))


def _source(name: str, serials: Mapping[str, str], file: Source) -> tuple[str, str]:
    for key, serial in serials.items():
        if name.startswith(key):
            return serial, re.sub(r"[._]\d+", "", name)  # wherever it stands in a list

    return file.sha256, name


def kept_apart(rig: LoadedRig) -> LoadedRig:
    """Keep two keys of one rig independent, unless they are one reference liquid.

    An input for which the rig states a correlation has just that one.
    """
    correlated = {name for entry in rig.settings.correlation for name in entry.inputs}
    standards = {f"{key}.{name}" for key, each in rig.records.items() for name in each.standards}
    members, taken = list(rig.inputs), set()

    for place, member in enumerate(members):
        is_standard = member.name in standards
        if member.name in correlated if is_standard else member.origin in taken:
            members[place] = known_by(member, (rig.source.sha256, member.name, member.origin))
        taken.add(member.origin)

    return replace(rig, inputs=replace(rig.inputs, members=tuple(members)))
