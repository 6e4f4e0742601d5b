"""What one draft holds, and the calls of the Python interface that it stands for."""

import csv
import io
import os
import re
import shlex
import subprocess
import threading
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import Literal, TypeAlias

from pydantic import BaseModel, Field

import viscometer as vm
from viscometer.api.arguments import Request, request_of
from viscometer.api.drafts import (
    Draft,
    FormGroup,
    first_method,
    kind_of_toml,
    with_unit,
    write_whole,
)
from viscometer.api.reducing import reduce_as_asked
from viscometer.api.sheets import Guess, Meaning, SheetInspection, first_look, header_of
from viscometer.problems import Option, as_flag
from viscometer.web.files import EXAMPLES, Folder, ReadableFiles, Uploads, is_toml

# What was typed into groups of fields, by the group's key and then by the part's name
Typed: TypeAlias = dict[str, dict[str, str]]


TYPED_SHEET = "readings.csv"

_SAMPLES = "samples."
SAVING = threading.Lock()

# What a draft has before anything is typed into it
_SET_UP = {"task", "uploads", "sheet", "kind", "worksheet", "cells", "line", "method", "rig"}
_SET_UP |= {"rig_before", "is_unconfirmed", "units", "combine", "unit"}

_TASKS = {
    "amend": "Amendment",
    "calibrate": "Calibration",
    "stored": "Stored result",
    "chart": "Chart",
    "fit": "Fit",
}


class Work(BaseModel):
    """`uploads` holds checksums by name. An empty `rig` is a new one, made of the `edits` alone.

    Readings of the kind "typed" are in `rows`, and `units` holds the columns that were added or
    given a unit. `is_unconfirmed` holds while the user has not said that the instrument is the same
    as for the table before. `set_aside` holds the edits of rigs that were chosen before.
    `rig_before` is the text of the rig's file when the edits began.

    Work other than readings is a `task`, and all that was typed or chosen for it is in `fields`.
    """

    task: str = ""
    fields: Typed = {}

    uploads: dict[str, str] = {}
    sheet: str = ""
    kind: Literal["run", "typed", "swing", "record"] = "run"
    worksheet: str = ""
    cells: str = ""
    line: int = Field(default=1, ge=1, le=2_000_000)
    columns: Typed = {}
    constants: Typed = {}
    swing: dict[str, str] = {}
    rows: list[dict[str, str]] = []
    units: dict[str, str] = {}
    exclude: dict[str, str] = {}
    solve: list[str] = []

    method: str = ""
    rig: str = ""
    edits: Typed = {}
    rig_before: str = ""
    set_aside: dict[str, Typed] = {}
    is_unconfirmed: bool = False

    combine: str = "yes"
    unit: str = ""
    at: str = ""

    @property
    def has_means(self) -> bool:
        return bool(self.combine or self.solve)

    @property
    def rig_edits(self) -> Typed:
        """The edits that describe the instrument. The others are of this draft's samples."""
        return {key: parts for key, parts in self.edits.items() if not key.startswith(_SAMPLES)}

    @property
    def is_untouched(self) -> bool:
        """Whether nothing was typed into it."""
        return not _has_text(self.model_dump(exclude=_SET_UP, exclude_defaults=True))

    @property
    def is_blank(self) -> bool:
        """Whether nothing was typed into it, and no file of the user's was opened."""
        is_own = bool(self.sheet) and self.kind != "typed" and not self.sheet.startswith(EXAMPLES)

        return self.is_untouched and not (is_own or self.uploads)

    @property
    def title(self) -> str:
        if words := self.fields.get("title", {}).get("words"):
            return words
        if self.task:
            return ", ".join([_TASKS.get(self.task, self.task.capitalize()), *self.uploads])
        if self.kind != "typed":
            return self.sheet.removeprefix(EXAMPLES)

        names = (row.get("sample") or row.get("gas", "") for row in self.rows)

        return ", ".join(dict.fromkeys(filter(str.strip, names))) or "Typed readings"


def _has_text(held: object) -> bool:
    if isinstance(held, dict):
        held = list(held.values())

    return any(map(_has_text, held)) if isinstance(held, list) else bool(str(held).strip())


class PageRequest(BaseModel):
    """A request. `result` is the ticket of a result that the server holds."""

    work: Work = Work()
    names: list[str] = []
    result: str = ""
    replace: bool = False


# The typed columns whose values hold for the rows below, each with those that can take its place.
_HOLDING: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("gas", "sample", "product", "tube", "barometer"), ()),
    "temperature": ("emf",),
    "volume": ("mass", "flow", "mass_flow"),
}

_MOST_TABLES = 12
_SWITCHES = ("turning_points", "peaks", "monte_carlo")


class Session:
    def __init__(self, work: Work, files: ReadableFiles) -> None:
        self.work, self.files = work, files

        if work.kind == "typed":
            self.files = files.with_file(work.sheet, self.typed_sheet())

    @cached_property
    def draft(self) -> Draft | None:
        """The rig with its changes, or None until the kind of viscometer is known."""
        work = self.work

        return Draft(work.method, work.rig, self.files, work.edits) if work.method else None

    @cached_property
    def typed_columns(self) -> dict[str, str]:
        """The columns of the typed table, with their units."""
        if self.draft is None:
            return {}

        # What has been typed stays in view, also if another rig is chosen.
        usual = self.draft.usual_columns()
        filled = (name for row in self.work.rows for name, text in row.items() if text.strip())
        names = dict.fromkeys((*usual, *self.typed_choices, *self.work.units, *filled))

        return {name: self.work.units.get(name) or self.likely_unit(name) for name in names}

    @cached_property
    def typed_choices(self) -> dict[str, list[str]]:
        """The columns in which a row chooses among the rig's products or instruments."""
        if self.draft is None:
            return {}

        settings = self.draft.nearest.settings
        found = {"product": list(dict.fromkeys(each.name for each in settings.product))}

        for kind, stated in settings.instruments.items():
            serials = {each.serial or "" for each in stated} if isinstance(stated, list) else set()
            found[f"{kind}_serial"] = sorted(serials) if len(serials) > 1 else []

        return {name: values for name, values in found.items() if values}

    @cached_property
    def held_values(self) -> list[dict[str, str]]:
        """What each row's blank cells take from above, also in the empty rows at the end."""
        held: list[dict[str, str]] = []
        above: dict[str, str] = {}

        for row in (*self.work.rows, {}, {}):
            own = {name: text.strip() for name, text in row.items() if text.strip()}
            if any(own[name] != above.get(name) for name in ("sample", "gas") if name in own):
                above.pop("product", None)

            held.append({n: text for n, text in above.items() if _holds(n, own)})
            above = (held[-1] if own else above) | own

        return held

    @cached_property
    def typed_rows(self) -> dict[int, dict[str, str]]:
        """The cells of the rows in which any is filled, with those that hold from above."""
        rows = (
            {name: text for name in self.typed_columns if (text := row.get(name, "").strip())}
            for row in self.work.rows
        )

        return {at + 1: self.held_values[at] | row for at, row in enumerate(rows) if row}

    def typed_sheet(self) -> bytes:
        """Write the typed table as a sheet. Once it has readings, empty columns are left out."""
        rows, columns = self.typed_rows, self.typed_columns
        names = [name for name in columns if not rows or any(name in r for r in rows.values())]

        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["point", *(header_of(name, columns[name]) for name in names)])
        writer.writerows([n, *(row.get(name, "") for name in names)] for n, row in rows.items())

        return text.getvalue().encode()

    def likely_unit(self, column: str) -> str:
        return next(iter(self.draft.units_of(column)), "") if self.draft else ""

    @cached_property
    def groups(self) -> list[FormGroup]:
        """The rig's form for the readings and the samples at hand."""
        if self.draft is None:
            return []
        if self.work.kind == "typed":
            readings = self.draft.readings_of(self.typed_columns)
            return self.draft.groups(readings, self.look.subjects({}))

        return self.draft.groups(self.look.readings(), self.look.subjects(self.constants))

    @property
    def missing(self) -> list[Meaning]:
        """What the sheet does not say. A typed table has a column for all of it."""
        return [] if self.work.kind == "typed" else self.look.missing

    @cached_property
    def look(self) -> SheetInspection:
        work = self.work
        said = {
            key: header_of(parts.get("name", ""), parts.get("unit", ""))
            for key, parts in work.columns.items()
        }
        worksheet = work.worksheet or None

        if work.kind == "swing":
            return SheetInspection(
                work.sheet, self.files, None, worksheet, line=work.line, is_swing=True
            )

        return SheetInspection(
            work.sheet, self.files, self.draft, worksheet, self.cells, said, work.line
        )

    @property
    def cells(self) -> str | None:
        return self.work.cells.strip() or None

    @cached_property
    def constants(self) -> dict[str, str]:
        """The constants that were typed and that the sheet still lacks."""
        asked = [*(each.name for each in self.missing), *self.look.unstated()]
        typed = {name: self.work.constants.get(name, {}).get("value", "") for name in asked}

        return {
            n: with_unit(text, self.likely_unit(n)) for n, text in typed.items() if text.strip()
        }

    @property
    def worksheet(self) -> str | None:
        """The worksheet that is shown, if the workbook has several."""
        seen = self.look.seen

        return seen.grid.worksheet if len(seen.worksheets) > 1 else None

    def tables(self) -> dict[str, str]:
        """The ranges of the sheet's first tables, each with the title that stands above it."""
        seen, titles = self.look.seen, {}

        for table in seen.tables[:_MOST_TABLES]:
            line = (table.first_line or 1) - 1
            above = table.part_of(seen.rows_from(line).get(line, []))
            titles[str(table)] = " ".join(map(str, above)).strip()

        return titles

    def rigs(self) -> dict[str, str]:
        """The method of each rig file that can be chosen."""
        found = {}

        for name in dict.fromkeys((*self.files, self.work.rig)):
            with suppress(vm.InputError):
                if is_toml(name) and (kind := kind_of_toml(name, self.files)) != "record":
                    found[name] = kind

        return found

    def rig_text(self) -> str:
        """Read the rig's file as it is now. A new rig, or one that cannot be read, has no text."""
        with suppress(vm.InputError):
            return self.files.get(self.work.rig, b"").decode(errors="replace")

        return ""

    def clashes(self) -> list[str]:
        """Name the fields that were changed both here and, since then, in the rig's file."""
        work = self.work
        if not (work.rig and work.rig_before) or work.rig_before == self.rig_text():
            return []

        former = self.files.with_file(work.rig, work.rig_before.encode())
        before = {each.key: each.parts for each in Draft(work.method, work.rig, former).fields}
        now = Draft(work.method, work.rig, self.files).fields

        return [
            f"{each.label} (now {each.parts.get('value') or each.parts.get('u') or 'empty'})"
            for each in now
            if each.key in work.rig_edits and each.parts != before.get(each.key, {})
        ]

    def rig_for(self, named: str) -> str:
        """Locate the rig that the sheet names. For a dropped sheet, any leading ../ is ignored."""
        is_dropped = self.work.sheet in self.work.uploads

        return re.sub(r"^(\.\./)+", "", named) if is_dropped else named

    @property
    def request(self) -> Request:
        work, mapping = self.work, self.look.mapping
        at = [work.at] if work.at.strip() else ()

        return request_of(
            self.worksheet,
            self.cells,
            mapping,
            self.constants,
            work.exclude,
            at,
            work.has_means,
            work.solve,
        )

    def reduce(self, draft: Draft) -> vm.Result:
        return reduce_as_asked(self.work.sheet, draft.rig, self.request, files=self.files)

    def ringdown(self) -> vm.Ringdown:
        work, typed = self.work, self._swing_options()
        file = io.BytesIO(self.files.get(work.sheet, b""))
        file.name = work.sheet

        return vm.ringdown(
            file,
            time=typed.get("time"),
            angle=typed.get("angle"),
            time_unit=typed.get("time_unit"),
            worksheet=self.worksheet,
            turning_points="turning_points" in typed,
            peaks="peaks" in typed,
            start=typed.get("start"),
            end=typed.get("end"),
        )

    def command(self, monte_carlo: bool = False) -> str:
        """The command that gives the same result, for this computer's shell."""
        work = self.work

        if work.kind == "swing" or self.draft is None:
            words = ["viscometer", "ringdown", _as_path(work.sheet)]
            options = {"worksheet": self.worksheet or "", **self._swing_options()}
        else:
            words = ["viscometer", "reduce", _as_path(work.sheet)]
            words += [as_flag(Option("rig")), _as_path(self.draft.name), *self.request.flags()]
            options = {"unit": work.unit.strip(), "monte_carlo": "yes" * monte_carlo}

        for name in filter(options.get, options):
            words += [as_flag(Option(name)), *[options[name]] * (name not in _SWITCHES)]

        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)

    def _swing_options(self) -> dict[str, str]:
        names = ("time", "angle", "time_unit", "start", "end", "turning_points", "peaks")

        return {name: text for name in names if (text := self.work.swing.get(name, "").strip())}


def _holds(column: str, row: dict[str, str]) -> bool:
    """Say whether a row with these filled cells takes a column's value from the row above."""
    may_hold = column in _HOLDING or column.endswith("_serial")

    return may_hold and row.keys().isdisjoint((column, *_HOLDING.get(column, ())))


def _as_path(name: str) -> str:
    name = name.removeprefix(EXAMPLES)

    return f"./{name}" if name.startswith("-") else name


# Opening a newly chosen file with its rig, and saving a rig file into the folder.


def opened(before: Work, files: ReadableFiles, names: Sequence[str]) -> Work:
    """Pick the file to open. A table that a dropped record refers to is not opened by itself."""
    work = before.model_copy(deep=True)
    if not all(map(is_toml, names)):  # a sheet takes over nothing but the equipment
        work = Work(uploads=work.uploads, method=work.method, rig=work.rig)

    own = _in_folder(work, files, names)

    documents = b"".join(files.get(name, b"") for name in names if is_toml(name))
    served = [own[name] for name in names if _is_named(name, documents)]
    leading = [name for name in own.values() if name not in served] or served

    for name in sorted(leading, key=is_toml):
        (_open_document if is_toml(name) else _open_table)(work, files, name)

    # With no sheet to show, a record that came with its rig shows its own page.
    if not work.sheet and (first := next(filter(is_toml, served), None)):
        _open_document(work, files, first)

    return work if work.sheet else for_typing(work, files)


def for_typing(before: Work, files: ReadableFiles) -> Work:
    """Start a table to type into. The user's rig stays, or else the folder's only rig is taken."""
    work = before.model_copy(update={"sheet": TYPED_SHEET, "kind": "typed"})
    if work.rig.startswith(EXAMPLES):
        work.rig = work.method = ""

    if not (work.rig or work.edits):
        rigs = Session(Work(uploads=work.uploads), files).rigs()
        alone = rigs if len(rigs) == 1 else {"": "" if rigs else first_method()}
        ((work.rig, work.method),) = alone.items()

    return work


def _in_folder(work: Work, files: ReadableFiles, names: Sequence[str]) -> dict[str, str]:
    """Replace the dropped files with the folder's own, if it has exact copies of them all."""
    twins = {name: twin for name in names if name in work.uploads and (twin := files.twin_of(name))}
    if twins.keys() != set(names):
        return {name: name for name in names}

    work.uploads = {name: digest for name, digest in work.uploads.items() if name not in twins}

    return twins


def _is_named(name: str, documents: bytes) -> bool:
    return re.search(rb"[\"'/]%b[\"']" % re.escape(name.encode()), documents) is not None


def _open_document(work: Work, files: ReadableFiles, name: str) -> None:
    kind = kind_of_toml(name, files)

    if kind == "record":
        work.sheet, work.kind = name, "record"
    else:
        work.rig, work.method = name, kind


def _open_table(work: Work, files: ReadableFiles, name: str) -> None:
    """Open a sheet. The rig that the user has chosen stays, unless the sheet names its own."""
    guess = first_look(name, files)
    work.sheet, work.kind = name, "swing" if guess.is_swing else "run"
    if work.rig.startswith(EXAMPLES) or _is_of_another_kind(guess, work, files):
        work.rig = work.method = ""

    named = Session(work, files).rig_for(guess.rig)
    if is_toml(named) and named in files:
        _open_document(work, files, named)
    elif not work.rig:
        work.method = guess.method
        if not guess.rig and (rig := _only_rig_for(guess, Session(work, files))):
            _open_document(work, files, rig)


def _is_of_another_kind(guess: Guess, work: Work, files: ReadableFiles) -> bool:
    """Say whether the sheet is of another method, which reads more of it than the open rig."""
    if not work.method or guess.method in ("", work.method):
        return False

    drafts = Draft(work.method, work.rig, files), Draft(guess.method, "", files)
    own, other = (len(SheetInspection(work.sheet, files, draft).given) for draft in drafts)

    return other > own


def _only_rig_for(guess: Guess, session: Session) -> str | None:
    """Find the one rig that knows the sheet's own headers, or else the folder's only rig."""
    rigs = session.rigs()
    knowing = [
        name
        for name, method in rigs.items()
        if set(guess.headers) & set(Draft(method, name, session.files).columns)
    ]
    fitting = knowing or [name for name, method in rigs.items() if guess.method in ("", method)]

    return fitting[0] if len(fitting) == 1 and (knowing or len(rigs) == 1) else None


class WouldReplace(Exception):
    """The file is there already, and the user has not said yet that it may be replaced."""


class NeedsName(Exception):
    """The rig cannot be saved until the user gives it a name. The message asks for one."""


def save_rig(session: Session, name: str, replace: bool) -> Work:
    """Write the rig file, with nothing of one run or sample. Returns the draft's new state."""
    work, folder = session.work, session.files.folder
    if not work.method:
        raise vm.InputError("There is no rig yet.", "Choose the kind of viscometer.")

    draft = Draft(work.method, work.rig, session.files, work.rig_edits)
    name = name.strip() or own_name(draft)
    name = name if is_toml(name) else f"{name}.toml"
    path = folder.place(name)
    if path is None or path.stem.startswith(".") or name.startswith(EXAMPLES):
        raise vm.InputError("give a name inside the folder, such as tube-17.", "", name)

    mapping, name = session.look.mapping, path.relative_to(folder.root).as_posix()
    text = draft.text_with(mapping)
    _check_alone(draft, folder, name, text)

    with SAVING:
        if os.path.lexists(path):
            _check_replacing(session, name, replace)
        write_whole(path, text)

    return work.model_copy(
        update={
            "rig": name,
            "rig_before": "",
            "edits": {key: parts for key, parts in work.edits.items() if key.startswith(_SAMPLES)},
            "columns": {key: parts for key, parts in work.columns.items() if key not in mapping},
            "uploads": {key: digest for key, digest in work.uploads.items() if key != name},
        }
    )


def own_name(draft: Draft) -> str:
    """Make a file's name from the rig's name, or else from its first serial number."""
    stated = {each.key: each.parts.get("value", "") for each in draft.fields}
    serials = (text for key, text in stated.items() if re.fullmatch(r"(\w+\.(1\.)?)?serial", key))

    for text in (stated.get("name", ""), *serials):
        if name := re.sub(r"[^\w .,+()-]+", "-", text).strip(" .-"):
            return name

    raise NeedsName("What is this viscometer's serial number, or its name?")


def _check_replacing(session: Session, name: str, replace: bool) -> None:
    """Let a rig replace only its own file, and no change that was made there meanwhile."""
    if name != session.work.rig:
        taken = name.removesuffix(".toml")
        raise NeedsName(f'"{taken}" is in the folder already. What shall this one be called?')

    if clashes := session.clashes():
        raise vm.InputError(
            f"This viscometer was changed elsewhere meanwhile: {'; '.join(clashes)}.",
            "Nothing was saved, and this draft keeps your values. Undo your changes, or save them "
            'under another name, which you can give under "More".',
        )

    if not replace:
        raise WouldReplace(name)


def _check_alone(draft: Draft, folder: Folder, name: str, text: bytes) -> None:
    """Check that the saved rig finds the same records once the dropped files are gone."""
    shown, alone = draft.records(), Uploads()
    files = ReadableFiles(folder, alone, {name: alone.add(text)})
    remedy = "Save the rig beside the calibration records that it names, or copy them there."

    try:
        saved = Draft(draft.method, name, files).records()
    except vm.InputError as error:
        raise vm.InputError(error.problem.what, remedy, error.problem.where) from None

    if saved != shown:
        raise vm.InputError("there it would find other records of the same names.", remedy, name)
