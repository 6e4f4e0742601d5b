"""The page's other tasks: calibrate, stored, chart, fit and specimen."""

import csv
import io
import os
import posixpath
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, count, islice
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

import viscometer as vm
from viscometer.api.drafts import (
    Draft,
    FormField,
    RecordKind,
    Slot,
    content_of,
    kind_of_toml,
    kind_titles,
    slots_for,
    with_unit,
    write_whole,
)
from viscometer.api.page_parts import (
    ResultParts,
    StatedPart,
    file_of,
    model_titles,
    stated_calibration,
    stated_chart,
    stated_fit,
    stated_specimen,
    stated_verification,
)
from viscometer.problems import Problem
from viscometer.web.equipment import draw_change
from viscometer.web.files import EXAMPLES, REGISTER, ReadableFiles, Uploads, is_toml
from viscometer.web.issuing import amendment
from viscometer.web.lab import Workplace
from viscometer.web.regions import advice_of, render_template
from viscometer.web.session import Work, WouldReplace

Fields = Mapping[str, Mapping[str, str]]

_MOST_LISTED = 500


@dataclass(frozen=True)
class TableDraft:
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
    def slots(self) -> list[Slot]:
        return slots_for(self.kind.name, self.documents, self.files)

    @cached_property
    def slot(self) -> Slot | None:
        """The chosen place, or the one that names the record, or one where nothing is lost."""
        if "slot" in self.fields.get("choice", {}):
            return next((s for s in self.slots if s.key == self.chosen("slot")), None)

        file = posixpath.basename(self.draft.file)
        naming = [s for s in self.slots if file and posixpath.basename(s.record) == file]
        free = sorted(self.slots, key=lambda s: s.holds is not None) * self.kind.needs_rig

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
    def tables(self) -> list[TableDraft]:
        return list(self._tables())

    @property
    def sheets(self) -> list[str]:
        return [name for name in self.files if not is_toml(name)]

    @property
    def name(self) -> str:
        """The record's name in the folder, without its ending."""
        serials = (f.parts.get("value", "") for f in self.rig_fields if f.path[-1] == "serial")
        usual = re.sub(r"\W+", "-", " ".join((self.kind.name, *serials))).strip("-")

        return (self.chosen("name") or self.draft.file or usual).removesuffix(".toml")

    @cached_property
    def rig_name(self) -> str:
        return (self.slot.rig or self._free_rig_name()) if self.slot else ""

    def needs(self) -> list[str]:
        """In words, what must be given before there is a result."""
        asked = [*self.draft.fields, *self.rig_fields]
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

        if self.slot:
            edits = {each.key: each.parts for each in self.rig_fields}
            rig = Draft(self.slot.method, self.slot.rig, self.files, edits)
            reference = posixpath.relpath(f"/{record}", posixpath.dirname(f"/{self.rig_name}"))
            made[self.rig_name] = self.slot.filled(rig.name, rig.text, reference)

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

    def _tables(self) -> Iterator[TableDraft]:
        method, rig = (self.slot.method, self.slot.rig) if self.slot else (self.draft.method, "")
        own = [self.draft.file_at(table.path) for table in self.kind.tables]
        named = {posixpath.basename(each.name) for each in own if each}
        spare = (name for name in self.dropped if not is_toml(name) and name not in named)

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
            yield TableDraft(table.path, key, is_needed, columns, units, rows, file, data)


def _is_of_readings(field: FormField) -> bool:
    """Pick the readings' scatter, and the errors of instruments that the template states."""
    return field.path[0] == "readings" or (field.path[0] == "instruments" and bool(field.example))


class Task(BaseModel):
    """A request about the work of a task."""

    work: Work
    replace: bool = False
    report: Literal["full", "test"] = "full"
    suffix: Literal[".png", ".svg", ".csv", ".json"] = ".png"

    def chosen(self, name: str) -> str:
        return self.work.fields.get("choice", {}).get(name, "").strip()


@dataclass
class Screen:
    """The result, errors and further values that one task's template shows."""

    task: Task
    files: ReadableFiles
    stated: StatedPart | None = None
    errors: list[Problem] = field(default_factory=list)
    values: dict[str, object] = field(default_factory=dict)

    @contextmanager
    def noting_errors(self) -> Iterator[None]:
        try:
            yield
        except vm.InputError as error:
            self.errors += [error.problem, *getattr(error, "others", ())]

    def results(self) -> list[str]:
        """The stored results, with the one that was dropped last at the head."""
        folder = self.files.folder
        names = (n for n in (*reversed(self.task.work.uploads), *folder.walk()) if _is_json(n))
        inside = (name for name in names if name in self.task.work.uploads or folder.place(name))

        return list(dict.fromkeys(islice(inside, _MOST_LISTED)))

    def register(self) -> list[Path]:
        """The register's folder, if the lab has one."""
        path = self.files.folder.place(REGISTER)

        return [path] if path and path.is_dir() else []

    def sources(self) -> list[str]:
        """What can be fitted or charted."""
        return [REGISTER] * len(self.register()) + self.results()

    def result_name(self) -> str:
        dropped = filter(_is_json, reversed(self.task.work.uploads))

        return self.task.chosen("result") or next(dropped, "")

    def ticked(self, by_default: Collection[str]) -> list[str]:
        """The stored results whose boxes are ticked."""
        ticks = self.task.work.fields.get("ticked", {})
        names = [name for name in self.sources() if ticks.get(name, name in by_default)]
        self.values["ticked"] = names

        return names

    def opened(self, name: str) -> io.BytesIO:
        """Read a file here, since the functions that get a name would look on the whole disk."""
        if (data := self.files.get(name)) is None:
            raise vm.InputError("there is no such result in the folder.", "", name)

        stream = io.BytesIO(data)
        stream.name = name

        return stream


def actions(lab: Workplace) -> list[Callable[..., Mapping[str, object] | bytes]]:
    """Each function becomes the POST route of its own name, behind the page's guards."""

    def screen_of(asked: Task) -> Screen:
        return Screen(asked, lab.files(asked.work))

    def task(asked: Task) -> Mapping[str, object]:
        if asked.work.task == "amend":
            return {"html": render_template("tasks/amend", **amendment(lab, asked.work))}
        if asked.work.task not in _SCREENS:
            raise vm.InputError("There is no such task.")

        screen = screen_of(asked)
        with screen.noting_errors():
            _SCREENS[asked.work.task](screen)

        helpers = {"advice": advice_of, "sentence": _sentence, "under": _under, "is_at": _is_at}

        return {
            "html": render_template(
                f"tasks/{asked.work.task}", screen=screen, **helpers, **screen.values
            )
        }

    def save_record(asked: Task) -> Mapping[str, object]:
        work = _calibration_task(screen_of(asked))
        try:
            work.save(asked.replace)
        except WouldReplace as question:
            return {"exists": str(question)}

        slot = replace(work.slot, rig=work.rig_name).key if work.slot else ""

        return {"name": work.name, "rig": work.rig_name, "slot": slot}

    def stored_report(asked: Task) -> bytes:
        screen = screen_of(asked)
        result = vm.load_result(screen.opened(screen.result_name()))

        return result.test_report() if asked.report == "test" else result.to_bytes(".html")

    def task_file(asked: Task) -> bytes:
        screen = screen_of(asked)
        found = _fitted(screen) if asked.work.task == "fit" else _charted(screen)
        if found is None:
            raise vm.InputError("There is nothing to download.", "Tick a result first.")
        if isinstance(found, vm.Fit) and (at := _temperatures(screen)):
            found = found.at(at)

        return file_of(found, asked.suffix)

    return [task, task_file, save_record, stored_report]


def _calibration_task(screen: Screen) -> CalibrationTask:
    return CalibrationTask(
        screen.files, screen.task.work.fields, list(reversed(screen.task.work.uploads))
    )


def _calibrate(screen: Screen) -> None:
    work = _calibration_task(screen)
    needs = work.needs()
    screen.values |= {"work": work, "kinds": kind_titles(), "needs": needs}

    if not needs:
        screen.stated = stated_calibration(work.calibration(screen.files))


def _stored(screen: Screen) -> None:
    if not (name := screen.result_name()):
        return

    verification = vm.verify(screen.opened(name))
    screen.stated = stated_verification(verification)
    if verification:
        parts = ResultParts(vm.load_result(screen.opened(name)), None)
        labels, point = parts.labels(), screen.task.chosen("point")
        point = point if point in labels else next(iter(labels), "")
        screen.values |= {"parts": parts, "point": point}


def _chart(screen: Screen) -> None:
    if chart := _charted(screen):
        screen.stated = stated_chart(chart)


def _charted(screen: Screen) -> vm.Chart | None:
    s = with_unit(screen.task.chosen("s"), "%") or None
    names = screen.ticked(screen.sources())
    stored = (screen.opened(name) for name in names if name != REGISTER)

    return vm.chart(chain(screen.register() * (REGISTER in names), stored), s=s) if names else None


def _fit(screen: Screen) -> None:
    if fit := _fitted(screen):
        screen.stated = stated_fit(fit, _temperatures(screen))


def _fitted(screen: Screen) -> vm.Fit | None:
    stored, chosen = screen.sources(), screen.task.chosen
    if not (names := screen.ticked(stored if len(stored) == 1 else screen.task.work.uploads)):
        return None

    results = [vm.load_result(screen.opened(name)) for name in names if name != REGISTER]
    register = screen.register() * (REGISTER in names)
    subjects = list(dict.fromkeys(each for result in results for each in result.gases))
    is_known = chosen("subject") in subjects or (register and chosen("subject"))
    subject = chosen("subject") if is_known else next(iter(subjects), "")
    screen.values |= {"subjects": subjects, "subject": subject, "models": model_titles()}

    having = [*register, *(result for result in results if subject in set(result.gases))]

    return vm.fit(having or results, chosen("model") or "polynomial", gas=subject or None)


def _temperatures(screen: Screen) -> list[str]:
    typed = re.split(r";|,\s", screen.task.chosen("at"))

    return [with_unit(each, "°C") for each in typed if each.strip()]


def _specimen(screen: Screen) -> None:
    screen.stated = stated_specimen(vm.specimen())


def _change_of_rig(screen: Screen) -> None:
    draw_change(screen.task.work, screen.files, screen.values)


_SCREENS = {
    "equipment": _change_of_rig,
    "product": _change_of_rig,
    "calibrate": _calibrate,
    "stored": _stored,
    "chart": _chart,
    "fit": _fit,
    "specimen": _specimen,
}


def _is_json(name: str) -> bool:
    return name.lower().endswith(".json")


def _sentence(text: str) -> str:
    """Begin with a capital, unless the first word is a file's name."""
    return text if re.match(r"\S+\.\w", text) else text[:1].upper() + text[1:]


def _under(group: str, each: FormField) -> FormField:
    """Give a field a key that the main flow's fields do not have."""
    return replace(each, path=(group, *each.path))


def _is_at(problem: Problem, key: str) -> bool:
    return f"{problem.place.key}.".startswith(f"{key}.")
