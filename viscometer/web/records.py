"""The task of calibrating: a record's form, its result, and saving it with its rig."""

import csv
import io
import os
import posixpath
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count

import viscometer as vm
from viscometer.api.drafts import Draft, FormField, kind_of_toml, write_whole
from viscometer.api.record_drafts import RecordDraft, Slot, content_of, kind_titles
from viscometer.web.files import EXAMPLES, ReadableFiles, Uploads, is_toml
from viscometer.web.opening import WouldReplace

Fields = Mapping[str, Mapping[str, str]]


@dataclass(frozen=True)
class Readings:
    """One table of a record. It is the `file` with its `data`, or else the typed `rows`."""

    path: tuple[str | int, ...]
    key: str
    is_needed: bool
    columns: Mapping[str, list[str]]
    units: Mapping[str, str]
    rows: list[Mapping[str, str]]
    file: str
    data: bytes

    @property
    def content(self) -> bytes:
        """The table as a file. Typed rows keep their numbers, and empty columns are left out."""
        used = [name for name in self.columns if any(r.get(name, "").strip() for r in self.rows)]
        if self.file or not used:
            return self.data

        text = io.StringIO()
        header = [f"{name} [{self.units[name]}]".removesuffix(" []") for name in used]
        csv.writer(text).writerows([header, *([r.get(n, "") for n in used] for r in self.rows)])

        return text.getvalue().encode()


@dataclass(frozen=True)
class Calibrating:
    """`fields` holds all that was typed or chosen, and `dropped` names the dropped files."""

    files: ReadableFiles
    fields: Fields
    dropped: list[str]

    def chosen(self, name: str) -> str:
        return self.fields.get("choice", {}).get(name, "").strip()

    @cached_property
    def documents(self) -> dict[str, str]:
        """The method of each rig file, and "record" for each record."""
        twins = filter(None, map(self.files.twin_of, self.dropped))
        homes = set(map(posixpath.dirname, twins))
        beside = (name for name in self.files.folder.names() if posixpath.dirname(name) in homes)

        found = {}
        for name in filter(is_toml, (*self.files, *beside)):
            with suppress(vm.InputError):
                found[name] = kind_of_toml(name, self.files)

        return found

    @cached_property
    def draft(self) -> RecordDraft:
        file = next((n for n in self.dropped if self.documents.get(n) == "record"), "")
        file = file and (self.files.twin_of(file) or file)
        kind = str(content_of(file, self.files)["kind"]) if file else self.chosen("kind")

        return RecordDraft(kind or next(iter(kind_titles())), file, self.files, self._of("record"))

    @cached_property
    def slots(self) -> list[Slot]:
        return list(self.draft.slots(self.documents))

    @cached_property
    def slot(self) -> Slot | None:
        """The chosen place, or the one that names the record, or one where nothing is lost."""
        if "slot" in self.fields.get("choice", {}):
            return next((s for s in self.slots if s.key == self.chosen("slot")), None)

        file = posixpath.basename(self.draft.file)
        naming = [s for s in self.slots if file and posixpath.basename(s.record) == file]
        free = sorted(self.slots, key=lambda s: s.holds is not None) * self.draft.needs_rig

        return next(iter(naming + free), None)

    @cached_property
    def rig_fields(self) -> list[FormField]:
        """Ask for a new tube's serial number, and for how well a new rig's readings repeat."""
        if not (self.slot and self.slot.is_new):
            return []

        rig = Draft(self.slot.method, self.slot.rig, self.files)
        readings = rig.readings_of([name for each in self.tables for name in each.columns])
        serial, edits = (*self.slot.path[:-1], "serial"), self._of("rig")

        return [
            replace(each, parts=edits.get(each.key, {}), is_required=bool(rig.file))
            for group in rig.groups(readings, ())
            for each in group.fields
            if each.path == serial or (not rig.file and _is_of_readings(each))
        ]

    @cached_property
    def tables(self) -> list[Readings]:
        return list(self._tables())

    @property
    def sheets(self) -> list[str]:
        return [name for name in self.files if not is_toml(name)]

    @property
    def name(self) -> str:
        """The record's name in the folder, without its ending."""
        serials = (f.parts.get("value", "") for f in self.rig_fields if f.path[-1] == "serial")
        usual = re.sub(r"\W+", "-", " ".join((self.draft.kind, *serials))).strip("-")

        return (self.chosen("name") or self.draft.file or usual).removesuffix(".toml")

    @cached_property
    def rig_name(self) -> str:
        return (self.slot.rig or self._free_rig_name()) if self.slot else ""

    def needs(self) -> list[str]:
        """In words, what must be given before there is a result."""
        asked = [*self.draft.fields, *self.rig_fields]
        needs = [each.label for each in asked if each.is_required and each.is_empty]
        needs += [self.draft.words_for(t.key) for t in self.tables if t.is_needed and not t.content]

        return needs + ["The viscometer, as a saved rig"] * (self.draft.needs_rig and not self.slot)

    def table_name(self, table: Readings) -> str:
        """Name a table after its record, unless it lies beside that record already."""
        is_beside = posixpath.dirname(table.file) == posixpath.dirname(self.name)
        if table.file and is_beside and self.files.folder.read(table.file) == table.data:
            return table.file

        return f"{self.name}-{table.key}{posixpath.splitext(table.file)[1] or '.csv'}"

    @cached_property
    def made(self) -> dict[str, bytes]:
        """The files that saving writes: the tables, the record, and then the rig."""
        tables = {self.table_name(each): each for each in self.tables if each.content}
        record = f"{self.name}.toml"
        if self.documents.get(record, "record") != "record" or record == self.rig_name:
            raise vm.InputError("a rig has this name.", "Give the record another.", record)

        made = {name: each.content for name, each in tables.items()}
        made[record] = self.draft.text({t.path: posixpath.basename(n) for n, t in tables.items()})

        if self.slot:
            edits = {each.key: each.parts for each in self.rig_fields}
            rig = Draft(self.slot.method, self.slot.rig, self.files, edits)
            reference = posixpath.relpath(f"/{record}", posixpath.dirname(f"/{self.rig_name}"))
            made[self.rig_name] = self.slot.filled(rig, reference)

        return made

    def calibration(self, files: ReadableFiles) -> vm.Calibration:
        self._check_names()
        for name, data in self.made.items():
            files = files.with_file(name, data)

        rig = vm.load_rig(self.rig_name, files=files) if self.slot else None

        return vm.calibrate(f"{self.name}.toml", rig=rig, files=files)

    def save(self, may_replace: bool) -> None:
        """Write the files, once they are seen to give a result without any dropped file."""
        folder = self.files.folder
        self.calibration(ReadableFiles(folder, Uploads(), {}))
        if self.rig_name in self.dropped and not self.files.twin_of(self.rig_name):
            raise vm.InputError("this rig is not in the folder.", "Copy it there.", self.rig_name)

        fresh = {name: data for name, data in self.made.items() if folder.read(name) != data}
        lost = [n for n in fresh if n != self.rig_name and os.path.lexists(folder.root / n)]
        if self.slot and self.slot.holds is not None and self.rig_name in fresh:
            lost.append(self.slot.words)
        if lost and not may_replace:
            raise WouldReplace("; ".join(lost))

        for name, data in fresh.items():
            write_whole(folder.root / name, data)

    def _check_names(self) -> None:
        for name in (f"{self.name}.toml", *self.made):
            is_plain = name == posixpath.normpath(name) and not re.search(r"(^|/)\.|^/|\\", name)
            if not is_plain or name.startswith(EXAMPLES) or not self.files.folder.place(name):
                raise vm.InputError("give a name inside the folder, such as tube-7.", "", self.name)

    def _of(self, group: str) -> Fields:
        prefix = f"{group}."

        return {k.removeprefix(prefix): v for k, v in self.fields.items() if k.startswith(prefix)}

    def _free_rig_name(self) -> str:
        names = (f"rig-{n}.toml" if n > 1 else "rig.toml" for n in count(1))

        return next(name for name in names if not os.path.lexists(self.files.folder.root / name))

    def _tables(self) -> Iterator[Readings]:
        own = {path: self.draft.table_file(path) for path in self.draft.tables}
        named = {posixpath.basename(each.name) for each in own.values() if each}
        spare = (name for name in self.dropped if not is_toml(name) and name not in named)

        for path, source in own.items():
            key, columns = ".".join(map(str, path)), self.draft.columns(path, self.slot)
            usual = source.name if source else next(spare, "")
            file = self.fields.get("file", {}).get(key, usual)

            units = {name: next(iter(each), "") for name, each in columns.items()}
            units |= self.fields.get(f"unit.{key}", {})
            typed = self._of(f"cell.{key}")
            last = max((int(n) for n in filter(str.isdecimal, typed) if len(n) < 4), default=0)
            rows = [typed.get(str(number), {}) for number in range(1, last + 1)]

            is_needed, data = self.draft.needs_table(path), self.files.get(file, b"")
            yield Readings(path, key, is_needed, columns, units, rows, file, data)


def _is_of_readings(field: FormField) -> bool:
    """Pick the readings' scatter, and the errors of instruments that the template states."""
    return field.path[0] == "readings" or (field.path[0] == "instruments" and bool(field.example))
