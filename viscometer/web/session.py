"""What one tab has entered, and the calls of the Python interface that it stands for."""

import io
import os
import re
import shlex
import subprocess
from contextlib import suppress
from functools import cached_property
from typing import Literal, TypeAlias

from pydantic import BaseModel, Field

import viscometer as vm
from viscometer.api.drafts import Draft, kind_of_toml
from viscometer.api.sheets import Look, header_of
from viscometer.problems import Option, as_flag
from viscometer.web.files import EXAMPLES, ReadableFiles, is_toml

# What was typed into groups of fields, by the group's key and then by the part's name
Typed: TypeAlias = dict[str, dict[str, str]]


class Work(BaseModel):
    """`uploads` holds checksums by name. An empty `rig` is a new one, made of the `edits` alone."""

    uploads: dict[str, str] = {}
    sheet: str = ""
    kind: Literal["run", "swing", "record"] = "run"
    worksheet: str = ""
    cells: str = ""
    line: int = Field(default=1, ge=1, le=2_000_000)
    columns: Typed = {}
    constants: Typed = {}
    swing: dict[str, str] = {}

    method: str = ""
    rig: str = ""
    edits: Typed = {}
    switches: dict[str, str] = {}

    combine: str = ""
    unit: str = ""
    at: str = ""


class Asked(BaseModel):
    """A request. `result` is the ticket of a result that the server holds."""

    work: Work = Work()
    names: list[str] = []
    result: str = ""
    replace: bool = False
    keep_constants: bool = False


_SWITCHES = ("turning_points", "peaks")


class Session:
    def __init__(self, work: Work, files: ReadableFiles) -> None:
        self.work, self.files = work, files

    @cached_property
    def draft(self) -> Draft | None:
        """The rig with its changes, or None until the kind of viscometer is known."""
        work = self.work
        switches = {name: bool(state) for name, state in work.switches.items()}

        return (
            Draft(work.method, work.rig, self.files, work.edits, switches) if work.method else None
        )

    @cached_property
    def look(self) -> Look:
        work = self.work
        said = {
            key: header_of(parts.get("name", ""), parts.get("unit", ""))
            for key, parts in work.columns.items()
        }
        worksheet = work.worksheet or None

        if work.kind == "swing":
            return Look(work.sheet, self.files, None, worksheet, line=work.line)

        return Look(work.sheet, self.files, self.draft, worksheet, self.cells, said, work.line)

    @property
    def cells(self) -> str | None:
        return self.work.cells.strip() or None

    @cached_property
    def constants(self) -> dict[str, str]:
        """The constants that were typed and that the sheet still lacks."""
        asked = [*(each.name for each in self.look.missing), *self.look.unstated()]
        typed = {name: self.work.constants.get(name, {}) for name in asked}

        return {
            name: f"{parts['value']} {parts.get('unit', '')}".strip()
            for name, parts in typed.items()
            if parts.get("value", "").strip()
        }

    @property
    def worksheet(self) -> str | None:
        """The worksheet that is shown, if the workbook has several."""
        seen = self.look.seen

        return seen.grid.worksheet if len(seen.worksheets) > 1 else None

    def rigs(self) -> dict[str, str]:
        """The method of each rig file that can be chosen."""
        found = {}

        for name in dict.fromkeys((*self.files, self.work.rig)):
            with suppress(vm.InputError):
                if is_toml(name) and (kind := kind_of_toml(name, self.files)) != "record":
                    found[name] = kind

        return found

    def rig_for(self, named: str) -> str:
        """Locate the rig that the sheet names. For a dropped sheet, any leading ../ is ignored."""
        is_dropped = self.work.sheet in self.work.uploads

        return re.sub(r"^(\.\./)+", "", named) if is_dropped else named

    def reduce(self, draft: Draft) -> vm.Result:
        work = self.work

        return vm.reduce(
            work.sheet,
            draft.rig,
            worksheet=self.worksheet,
            cells=self.cells,
            columns=self.look.mapping,
            constants=self.constants,
            at=[work.at] if work.at.strip() else (),
            combine=bool(work.combine),
            files=self.files,
        )

    def calibrate(self) -> vm.Calibration:
        return vm.calibrate(self.work.sheet, files=self.files)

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
        verb = {"run": "reduce", "swing": "ringdown", "record": "calibrate"}[work.kind]
        words = ["viscometer", verb, _as_path(work.sheet)]

        for name, value in self._options() + [("monte_carlo", "")] * monte_carlo:
            words += [as_flag(Option(name)), *[value] * bool(value)]

        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)

    def _options(self) -> list[tuple[str, str]]:
        """List the command's options with their values. That of a switch is empty."""
        work = self.work
        if work.kind == "record":
            return []

        options = [("worksheet", self.worksheet)] if self.worksheet else []
        if work.kind == "swing" or self.draft is None:
            typed = self._swing_options().items()
            return options + [(name, text * (name not in _SWITCHES)) for name, text in typed]

        texts = {name: getattr(work, name).strip() for name in ("cells", "at", "unit")}

        return [
            ("rig", _as_path(self.draft.name)),
            *options,
            *((name, text) for name, text in texts.items() if text),
            *(("columns", f"{own}={name}") for own, name in self.look.mapping.items()),
            *(("constants", f"{name}={value}") for name, value in self.constants.items()),
            *[("combine", "")] * bool(work.combine),
        ]

    def _swing_options(self) -> dict[str, str]:
        names = ("time", "angle", "time_unit", "start", "end", *_SWITCHES)

        return {name: text for name in names if (text := self.work.swing.get(name, "").strip())}


def _as_path(name: str) -> str:
    name = name.removeprefix(EXAMPLES)

    return f"./{name}" if name.startswith("-") else name
