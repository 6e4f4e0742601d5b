"""A calibration that is entered on the page: its record, its tables and its place in a rig."""

import csv
import io
import os
import posixpath
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, count

import viscometer as vm
from viscometer.api.drafts import (
    Draft,
    FormField,
    RecordKind,
    Slot,
    content_of,
    kind_of_toml,
    kind_titles,
    number_and_unit,
    slots_for,
    write_whole,
)
from viscometer.web.files import EXAMPLES, ReadableFiles, Uploads, is_toml
from viscometer.web.session import WouldReplace

Fields = Mapping[str, Mapping[str, str]]

_IDENTITY = ("serial", "calibrated")  # tell one calibration from all others


@dataclass(frozen=True)
class TableDraft:
    """One table of a record. It is the `file` with its `data`, or else the typed `rows`.

    A column `u` is typed as a certificate states it, as U with the coverage factor `k`.
    """

    path: tuple[str | int, ...]
    key: str
    is_needed: bool
    columns: Mapping[str, list[str]]
    units: Mapping[str, str]
    rows: list[Mapping[str, str]]
    file: str
    data: bytes
    k: str

    @property
    def content(self) -> bytes:
        """The table as a file. Typed rows keep their numbers, and empty columns are left out."""
        used = [name for name in self.columns if any(r.get(name, "").strip() for r in self.rows)]
        if self.file or not used:
            return self.data

        text = io.StringIO()
        header = [f"{name} [{self.units[name]}]".removesuffix(" []") for name in used]
        csv.writer(text).writerows([header, *([self._cell(r, n) for n in used] for r in self.rows)])

        return text.getvalue().encode()

    def _cell(self, row: Mapping[str, str], name: str) -> str:
        """Turn U into u. What is no number stays, so that the reader points to it."""
        text = row.get(name, "")
        if name != "u":
            return text

        k, (number, unit) = self._coverage_factor(), number_and_unit(text)
        with suppress(ValueError):
            return f"{_number_in(number) / k:.12g} {unit}".strip()

        return text

    def _coverage_factor(self) -> float:
        with suppress(ValueError):
            if 1 <= (k := _number_in(self.k)) <= 100:
                return k

        raise vm.InputError(f"k is '{self.k}'.", "Copy it from the certificate. It is 1 or more.")


@dataclass(frozen=True)
class CalibrationTask:
    """A calibration that is being entered on the page, with its record, tables and rig.

    `fields` holds all that was typed or chosen, and `dropped` names the dropped files.
    """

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
    def draft(self) -> Draft:
        file = next((n for n in self.dropped if self.documents.get(n) == "record"), "")
        file = file and (self.files.twin_of(file) or file)
        kind = str(content_of(file, self.files)["kind"]) if file else self.chosen("kind")

        return Draft.of_record(
            kind or next(iter(kind_titles())), file, self.files, self._of("record")
        )

    @property
    def kind(self) -> RecordKind:
        assert self.draft.kind is not None

        return self.draft.kind

    @cached_property
    def papers(self) -> dict[str, str]:
        """The serial number, the certificate's number and the dates, by their keys."""
        papers = (each for each in self.draft.fields if each.is_paper)

        return {each.key: each.parts.get("value", "").strip() for each in papers}

    @cached_property
    def record_fields(self) -> list[FormField]:
        """The record's form. An entry of a register needs a serial number and a date."""
        needed = _IDENTITY if self._is_entry else ()

        return [replace(f, is_required=True) if f.key in needed else f for f in self.draft.fields]

    @cached_property
    def slots(self) -> list[Slot]:
        """The places to choose from. A register is one place, in which the serial number leads."""
        return [s for s in self._all_slots if s.is_new or not s.register or self._is_named_by(s)]

    @cached_property
    def slot(self) -> Slot | None:
        """The chosen place, or the one that names the record, or one where nothing is lost."""
        if "slot" in self.fields.get("choice", {}):
            return next((s for s in self.slots if s.key == self.chosen("slot")), None)

        naming = list(filter(self._is_named_by, self.slots))
        free = sorted(self.slots, key=lambda s: (not self._entries_in(s), s.holds is not None))

        return next(iter(naming + free * self.kind.needs_rig), None)

    @cached_property
    def history(self) -> list[Slot]:
        """The entries that the register has of this piece, apart from this calibration's own."""
        return [each for each in self._entries_in(self.slot) if each != self._target]

    @cached_property
    def rig_fields(self) -> list[FormField]:
        """Ask for what the rig needs in order to take the record."""
        if not self.slot:
            return []

        if self.slot.rig:
            dates = [f for each in self.history for f in self._beside(each, "calibrated")]
            beside = self._beside(self.slot) if self.slot.path[-1] == "record" else []
            channels = [each for each in beside if each.shape == "pairs"]
            needed = [*(each for each in dates if each.is_empty), *channels]
            asked = [replace(each, is_required=True) for each in needed]
        else:
            readings = self._rig.readings_of([n for each in self.tables for n in each.columns])
            fields = (each for group in self._rig.groups(readings, ()) for each in group.fields)
            asked = [each for each in fields if each.key == "name" or _is_of_readings(each)]

        return [replace(f, parts=self._of("rig").get(f.key, f.parts)) for f in asked]

    @cached_property
    def tables(self) -> list[TableDraft]:
        return list(self._tables())

    @property
    def sheets(self) -> list[str]:
        return [name for name in self.files if not is_toml(name)]

    @cached_property
    def name(self) -> str:
        """The record's name in the folder, without its ending. One that is offered is free."""
        if own := self.chosen("name") or self._saved or self.draft.file:
            return own.removesuffix(".toml")

        usual = _file_name(" ".join((self.kind.name, *map(self.papers.__getitem__, _IDENTITY))))
        names = chain([usual], (f"{usual}-{number}" for number in count(2)))

        return next(name for name in names if not self._exists(f"{name}.toml"))

    @cached_property
    def rig_name(self) -> str:
        """The rig's file. A new one is called by its own name, or by the serial number."""
        if not self.slot or self.slot.rig:
            return self.slot.rig if self.slot else ""

        own = _file_name(self._of("rig").get("name", {}).get("value", ""))

        return f"{own or _file_name(self.papers['serial'])}.toml"

    def needs(self) -> list[str]:
        """In words, what must be given before there is a result."""
        asked = [*self.record_fields, *self.rig_fields]
        needs = [each.label for each in asked if each.is_required and each.is_empty]
        needs += [self.draft.words_for(t.key) for t in self.tables if t.is_needed and not t.content]

        return needs + ["The viscometer, as a saved rig"] * (self.kind.needs_rig and not self.slot)

    def table_name(self, table: TableDraft) -> str:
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
        named = {each.path: posixpath.basename(name) for name, each in tables.items()}
        made[record] = self.draft.text_naming(named)

        if slot := self._target:
            edits = {f.key: f.parts for f in self.rig_fields if f.key in self._of("rig")}
            rig = replace(self._rig, edits=edits | self._entry_edits(slot))
            reference = posixpath.relpath(f"/{record}", posixpath.dirname(f"/{self.rig_name}"))
            made[self.rig_name] = slot.filled(rig.name, rig.text, reference)

        return made

    def calibration(self, files: ReadableFiles) -> vm.Calibration:
        self._check_names()
        for name, data in self.made.items():
            files = files.with_file(name, data)

        rig = vm.load_rig(self.rig_name, files=files) if self.slot else None

        return vm.calibrate(f"{self.name}.toml", rig=rig, files=files)

    def save(self, may_replace: bool) -> None:
        """Write the files, once they are seen to give a result without any dropped file."""
        if needs := self.needs():
            raise vm.InputError(f"Still needed: {'; '.join(needs)}.")

        folder = self.files.folder
        self.calibration(ReadableFiles(folder, Uploads(), {}))
        if self.rig_name in self.dropped and not self.files.twin_of(self.rig_name):
            raise vm.InputError("this rig is not in the folder.", "Copy it there.", self.rig_name)

        fresh = {name: data for name, data in self.made.items() if folder.read(name) != data}
        lost = [n for n in fresh if n != self.rig_name and self._exists(n)]
        if self._target and self._target.holds is not None and self.rig_name in fresh:
            lost.append(self._target.words)
        if lost and not may_replace:
            raise WouldReplace("; ".join(lost))

        for name, data in fresh.items():
            write_whole(folder.root / name, data)

    def _check_names(self) -> None:
        for name in (f"{self.name}.toml", *self.made):
            is_plain = name == posixpath.normpath(name) and not re.search(r"(^|/)\.|^/|\\", name)
            if not is_plain or name.startswith(EXAMPLES) or not self.files.folder.place(name):
                raise vm.InputError("give a name inside the folder, such as tube-7.", "", self.name)

        record = f"{self.name}.toml"
        if self._exists(record) and record not in (self._saved, self.draft.file):
            raise vm.InputError(f"{record} is there already.", "Give this record another name.")
        if self.slot and not self.slot.rig and self._exists(self.rig_name):
            remedy = "Choose that rig, or give the new one a name of its own."
            raise vm.InputError(f"{self.rig_name} is there already.", remedy)

    def _exists(self, name: str) -> bool:
        return os.path.lexists(self.files.folder.root / name)

    def _of(self, group: str) -> Fields:
        prefix = f"{group}."

        return {k.removeprefix(prefix): v for k, v in self.fields.items() if k.startswith(prefix)}

    @cached_property
    def _saved(self) -> str:
        """Name the record that this draft has saved, while it is still the same calibration."""
        name = f"{self.chosen('saved')}.toml"
        if self.documents.get(name) != "record":
            return ""

        stated = content_of(name, self.files)
        is_same = all(str(stated.get(key, "")) == self.papers[key] for key in _IDENTITY)

        return name if is_same else ""

    @cached_property
    def _all_slots(self) -> list[Slot]:
        return slots_for(self.kind.name, self.documents, self.files)

    @cached_property
    def _rig(self) -> Draft:
        assert self.slot is not None

        return Draft(self.slot.method, self.slot.rig, self.files)

    @property
    def _is_entry(self) -> bool:
        return bool(self.slot and self.slot.is_new)

    @cached_property
    def _target(self) -> Slot | None:
        """Find where the record goes. An entry is used again only if it is its own, or vacant."""
        saved = posixpath.basename(self._saved)
        own = (
            each
            for each in self._entries_in(self.slot)
            if each.holds is None or (saved and posixpath.basename(each.record) == saved)
        )

        return next(own, self.slot)

    def _is_named_by(self, slot: Slot) -> bool:
        file = posixpath.basename(self.draft.file)

        return bool(file) and posixpath.basename(slot.record) == file

    def _entries_in(self, register: Slot | None) -> list[Slot]:
        """Find the entries of a register that have the typed serial number."""
        if not (register and register.is_new):
            return []

        serial = self.papers["serial"]

        return [s for s in self._all_slots if s.rig == register.rig and s.has_serial(serial)]

    def _beside(self, slot: Slot, *names: str) -> list[FormField]:
        """Give the rig's fields in the table of a slot, or only those with these names."""
        fields = self._rig.fields_under(slot.table)

        return [each for each in fields if not names or each.path[-1] in names]

    def _entry_edits(self, slot: Slot) -> dict[str, Mapping[str, str]]:
        """Give an entry its papers. A new one also gets what does not change with a calibration."""
        if not self._is_entry:
            return {}

        parts: dict[str, Mapping[str, str]] = {
            key: {"value": text} for key, text in self.papers.items() if text
        }
        for earlier in self.history[-1:] if slot.is_new else ():
            kept = self._beside(earlier, "serial", *self.kind.lasting)
            parts |= {str(each.path[-1]): each.parts for each in kept}

        return {f"{slot.table}.{key}": each for key, each in parts.items()}

    def _tables(self) -> Iterator[TableDraft]:
        method, rig = (self.slot.method, self.slot.rig) if self.slot else (self.draft.method, "")
        own = [self.draft.file_at(table.path) for table in self.kind.tables]
        named = {posixpath.basename(each.name) for each in own if each}
        spare = (name for name in self.dropped if not is_toml(name) and name not in named)
        k = self.chosen("k") or "2"

        for table, source in zip(self.kind.tables, own, strict=True):
            key, columns = table.key, Draft(method, rig, self.files).columns_of(table)
            usual = source.name if source else next(spare, "")
            file = self.fields.get("file", {}).get(key, usual)

            units = {name: next(iter(each), "") for name, each in columns.items()}
            units |= self.fields.get(f"unit.{key}", {})
            typed = self._of(f"cell.{key}")
            last = max((int(n) for n in filter(str.isdecimal, typed) if len(n) < 4), default=0)
            rows = [typed.get(str(number), {}) for number in range(1, last + 1)]

            is_needed, data = self.kind.needs_table(table), self.files.get(file, b"")
            yield TableDraft(table.path, key, is_needed, columns, units, rows, file, data, k)


def _is_of_readings(field: FormField) -> bool:
    """Pick the readings' scatter, and the errors of instruments that the template states."""
    return field.path[0] == "readings" or (field.path[0] == "instruments" and bool(field.example))


def _file_name(text: str) -> str:
    return re.sub(r"[^\w.]+", "-", text).strip(".-")


def _number_in(text: str) -> float:
    return float(text.replace(",", ".").replace("−", "-"))
