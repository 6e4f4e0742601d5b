"""The screens of checks, equipment and products, and the drafts that change a rig file."""

import hashlib
import os
import threading
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from typing import Literal
from urllib.parse import urlencode
from weakref import WeakKeyDictionary

from pydantic import BaseModel

import viscometer as vm
from viscometer.api.drafts import write_whole
from viscometer.api.equipment import RigChange, RigContents, path_of
from viscometer.api.oversight import DAYS_AHEAD, Charted, Oversight, last_of
from viscometer.web import lab as start
from viscometer.web.files import EXAMPLES, ReadableFiles, Stopped, Uploads
from viscometer.web.lab import Address, Screen, Workplace
from viscometer.web.session import SAVING, Session, Work

_PATIENCE = 0.5  # s that a screen waits for its calculation, before it says how far that is


def _own_files(files: ReadableFiles) -> ReadableFiles:
    """Give the folder's files, without any that were dropped in."""
    return ReadableFiles(files.folder, Uploads(), {})


def _rigs(files: ReadableFiles) -> list[RigContents]:
    return [RigContents(name, files) for name in Session(Work(), files).rigs()]


def _oversight(lab: Workplace) -> Oversight:
    return Oversight(lab.folder.root, lab.files(Work()), lab.folder.place)


def _words(error: vm.InputError, lab: Workplace) -> str:
    return str(error).replace(f"{lab.folder.root}{os.sep}", "")


def _filed_checks(lab: Workplace) -> dict[str, object]:
    """Give the checks and the last of each tube or rig. A damaged register hides nothing else."""
    try:
        checks, fault = _oversight(lab).checks(), ""
    except vm.InputError as error:
        checks, fault = [], _words(error, lab)

    last = {(each.method, each.instrument): each for each in checks}
    ordered = sorted(last.values(), key=lambda each: (bool(each.passed), each.instrument))

    return {"checks": checks, "last_checks": ordered, "register_fault": fault, "last_of": last_of}


def today(lab: Workplace, asked: Address) -> Mapping[str, object]:
    due = {"due": _oversight(lab).due(date.today()), "root": f"{lab.folder.root.as_posix()}/"}

    return {**start.today(lab, asked), **_filed_checks(lab), **due}


def _listing(lab: Workplace, read: Callable[[RigContents], object]) -> Mapping[str, object]:
    """Read a part of each rig. One that cannot be read is named, and the others are shown."""
    rigs, faults = [], []

    for rig in _rigs(lab.files(Work())):
        try:
            rigs.append((rig, read(rig)))
        except vm.InputError as error:
            faults.append(_words(error, lab))

    return {"rigs": rigs, "faults": faults, **_filed_checks(lab)}


def equipment(lab: Workplace, asked: Address) -> Mapping[str, object]:
    day = date.today()
    days = {"day": str(day), "soon": str(date.fromordinal(day.toordinal() + DAYS_AHEAD))}

    return {**_listing(lab, RigContents.pieces), **days}


def products(lab: Workplace, asked: Address) -> Mapping[str, object]:
    return _listing(lab, RigContents.products)


# Calculations that may take long. They run beside the page, which asks again until they are done.


@dataclass(eq=False)
class BackgroundWork:
    """One calculation, which holds for as long as its `inputs` stay the same."""

    inputs: object
    outcome: "Future[object]" = field(default_factory=Future)
    done: int = 0
    total: int = 0
    is_outdated: bool = False

    def report(self, done: int, total: int) -> None:
        if self.is_outdated:
            raise Stopped

        self.done, self.total = done, total

    def run(self, work: Callable[["BackgroundWork"], object]) -> None:
        try:
            self.outcome.set_result(work(self))
        except Exception as error:  # the request that asks for the outcome raises it
            self.outcome.set_exception(error)


_calculations: WeakKeyDictionary[Workplace, dict[str, BackgroundWork]] = WeakKeyDictionary()
_starting = threading.Lock()


def _calculated(
    lab: Workplace, name: str, inputs: object, work: Callable[[BackgroundWork], object]
) -> dict[str, object]:
    with _starting:
        running = _calculations.setdefault(lab, {})
        if name not in running or running[name].inputs != inputs:
            if name in running:
                running[name].is_outdated = True
            running[name] = BackgroundWork(inputs)
            threading.Thread(target=running[name].run, args=[work], daemon=True).start()
        own = running[name]

    wait([own.outcome], _PATIENCE)
    if not own.outcome.done() or own.is_outdated:
        return {"pending": own, "found": None, "fault": ""}

    # The next visit tries again, since the cause may have been removed.
    if own.outcome.exception():
        own.inputs = None

    try:
        return {"pending": None, "found": own.outcome.result(), "fault": ""}
    except vm.InputError as error:
        return {"pending": None, "found": None, "fault": _words(error, lab)}


def _state_of(lab: Workplace) -> list[object]:
    """Give what changes whenever something is filed, or a rig, a record or a table is written."""
    state: list[object] = []

    for name in ("register/entries", *lab.folder.names()):
        with suppress(OSError):
            if path := lab.folder.place(name):
                found = path.stat()
                state.append((name, found.st_mtime_ns, found.st_size, found.st_ino, found.st_nlink))

    return state


def impact(lab: Workplace, asked: Address) -> Mapping[str, object]:
    oversight = _oversight(lab)

    values = _calculated(lab, "impact", _state_of(lab), lambda own: oversight.impact(own.report))
    moved = found.results if isinstance(found := values["found"], vm.Impact) else ()

    return {**values, "turning": [e for e in moved if e["verdict_before"] != e["verdict_after"]]}


def control(lab: Workplace, asked: Address) -> Mapping[str, object]:
    wanted = Charted(*(asked.query.get(name, "") for name in ("rig", "serial", "product")))
    oversight, inputs = _oversight(lab), (wanted, _state_of(lab))

    return {
        "wanted": wanted,
        **_calculated(lab, "chart", inputs, lambda _: oversight.chart(wanted)),
    }


SCREENS: dict[str, Screen] = {
    each.__name__: each for each in (today, equipment, products, impact, control)
}


# The drafts. Their `fields` hold the entry's key under "entry_of", and its values under "entry.…".


class ChangeRequest(BaseModel):
    """Asks for a draft that corrects the entry at `key`, calibrates it again, or adds one there."""

    rig: str
    key: str
    action: Literal["correct", "calibrate", "add"]


class AmendRequest(BaseModel):
    """Asks for a draft that amends these reports."""

    jobs: list[str]


class SaveRequest(BaseModel):
    """Asks to save a change. `seen` is the checksum of the file that the screen was drawn from."""

    work: Work
    seen: str


def _change_of(work: Work, files: ReadableFiles) -> RigChange | None:
    """Read a draft. One that names no entry adds a product, to the folder's only rig by default."""
    files, place = _own_files(files), work.fields.get("entry_of", {})
    names = [each.file for each in _rigs(files)]
    name = work.rig or place.get("rig") or (names[0] if len(names) == 1 else "")

    if not name:
        return None
    if name.startswith(EXAMPLES) or name not in files:
        raise vm.InputError("there is no such rig in the folder.", "", name)

    rig, key = RigContents(name, files), place.get("key", "product")
    is_new = place.get("action", "add") != "correct"
    change = RigChange(rig, key, is_new, place.get("before", ""), work.fields)

    if is_new:
        is_known = change.table in map(path_of, ("product", *rig.addable()))
    else:
        is_known = bool(change.before and change.fields)
    if not is_known:
        raise vm.InputError("this rig has no such entry.", "", name)

    return change


def _title(rig: RigContents, asked: ChangeRequest) -> str:
    entry = rig.entry(path_of(asked.key))
    kind = rig.kind_of(entry.table)
    name = f"{kind} {entry.text('serial') or entry.text('name') * (kind == 'product')}".strip()

    if asked.action == "add":
        return f"New {kind}"
    if asked.action == "calibrate":
        return f"New calibration of {name}"

    return f"Change to the {name}"


def _checksum(change: RigChange) -> str:
    return hashlib.sha256(change.rig.data).hexdigest()


def _is_settled(change: RigChange, work: Work) -> bool:
    """Say whether nothing clashes, or the user has overruled the file as it is now."""
    return not change.clashes() or bool(work.fields.get("overrule", {}).get(_checksum(change)))


def draw_change(work: Work, files: ReadableFiles, values: dict[str, object]) -> None:
    """Fill in the values of the task's template, as far as they can be found before an error."""
    values |= {"change": None, "is_sound": False, "title": work.title}
    values["rigs"] = [(each.file, each.name) for each in _rigs(_own_files(files))]
    if not (change := _change_of(work, files)):
        return

    values |= {"form": change.form(), "lacking": change.lacking(), "needs": change.needs()}
    values |= {"change": change, "seen": _checksum(change), "is_settled": _is_settled(change, work)}

    if not change.needs():
        change.checked()
        values["is_sound"] = True


def actions(lab: Workplace) -> list[Callable[..., Mapping[str, object]]]:
    """Each function becomes the POST route of its own name, behind the page's guards."""

    def begin_change(asked: ChangeRequest) -> Mapping[str, object]:
        rig, path = RigContents(asked.rig, lab.files(Work())), path_of(asked.key)
        before = rig.data.decode(errors="replace")
        if not (
            asked.key in ("product", *rig.addable()) if asked.action == "add" else rig.has(path)
        ):
            raise vm.InputError(
                "this rig has no such entry any more.", "Load the page again.", rig.file
            )

        fields = rig.carried_over(path) if asked.action == "calibrate" else {}
        fields["entry_of"] = {"key": asked.key, "action": asked.action, "before": before}
        fields["title"] = {"words": _title(rig, asked)}
        task = "product" if path[0] == "product" else "equipment"

        work = Work(task=task, fields=fields, rig=asked.rig, method=rig.draft.method)
        _change_of(work, lab.files(work))

        return {"work": work.model_dump()}

    def save_change(asked: SaveRequest) -> Mapping[str, object]:
        with SAVING:
            change = _change_of(asked.work, lab.files(asked.work))
            if not (change and (path := lab.folder.place(change.rig.file))):
                raise vm.InputError("Choose the rig first.")
            if asked.seen != _checksum(change) or not _is_settled(change, asked.work):
                raise vm.InputError(
                    "this file was changed elsewhere, so nothing is saved yet.",
                    "Look at your change again, and then save it.",
                    change.rig.file,
                )

            write_whole(path, change.checked())

        screen = "products" if change.table == ("product",) else "equipment"
        if _may_move_reports(change) and _oversight(lab).register.names():
            screen = "impact"

        return {"address": f"#/{screen}?{urlencode({'saved': change.rig.name})}"}

    def begin_amending(asked: AmendRequest) -> Mapping[str, object]:
        work = Work(task="amend", fields={"jobs": dict.fromkeys(asked.jobs, "yes")})

        return {"work": work.model_dump()}

    return [begin_change, save_change, begin_amending]


def _may_move_reports(change: RigChange) -> bool:
    """A new calibration can move reports too, if it is dated before their tests."""
    if change.table == ("laboratory",):
        return "entry.decision_rule" in change.typed

    return not (change.is_new and change.table == ("product",))
