"""The regions of the page, as HTML by the id of their element."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from typing import TypeAlias

import jinja2

import viscometer as vm
from viscometer.api.drafts import Draft, InvalidKeys, method_titles
from viscometer.api.fragments import calibration_part, inert, swing_part, templates_in
from viscometer.api.sheets import SHOWN_ROWS, Lacking, column_letters
from viscometer.problems import Option
from viscometer.web.files import EXAMPLES, ReadableFiles, is_toml
from viscometer.web.results import Held
from viscometer.web.session import Session

Regions: TypeAlias = dict[str, str]

_EXAMPLES = {
    "specimen.csv": "The thesis's specimen (real)",
    "air-tube.csv": "Air in one tube (real)",
    "water.csv": "Water in a glass viscometer (real)",
    "nitrogen.csv": "Nitrogen in two tubes (simulated)",
    "disk.csv": "An oscillating disk (simulated)",
    "swing.csv": "A recorded swing (simulated)",
}


def start_page(files: ReadableFiles) -> str:
    examples = {f"{EXAMPLES}runs/{name}": words for name, words in _EXAMPLES.items()}

    return _render("index", folder=files.folder.root.name, examples=examples)


def forms(session: Session) -> Regions:
    """Render steps 1 to 3. Whatever is wrong with a file, another one can still be chosen."""
    work, folder = session.work, session.files.folder
    names = sorted(folder.names(), key=is_toml)
    regions = {"files": _render("files", work=work, names=names, folder=folder.root.name)}
    if not work.sheet or work.kind == "record":
        return regions

    regions |= dict.fromkeys(("choices", "grid", "columns", "constants", "changes", "sketch"), "")
    regions |= {"rigs": _render("rigs", work=work, rigs=session.rigs()), "form": ""}

    try:
        regions |= _sheet_forms(session)
        if work.kind == "run" and session.draft:
            regions |= _rig_forms(session, session.draft)
    except vm.InputError as error:
        regions["form"] = _error_text(error, {})

    return regions


def _sheet_forms(session: Session) -> Regions:
    work, look = session.work, session.look
    is_ready = work.kind == "run" and session.draft is not None

    return {
        "choices": _render("choices", work=work, look=look, methods=method_titles()),
        "grid": _render("grid", rows=look.seen.rows_from(work.line), seen=look.seen, work=work),
        "columns": _render("columns", work=work, look=look, is_ready=is_ready),
        "constants": _render("constants", work=work, look=look, is_ready=is_ready),
    }


def _rig_forms(session: Session, draft: Draft) -> Regions:
    groups = draft.groups(session.look.readings(), session.look.subjects(session.constants))

    return {
        "changes": _render("changes", changes=draft.changes() if draft.file else []),
        "form": _render("form", groups=groups, has_file=bool(draft.file)),
        "sketch": draft.sketch(),
    }


def result(session: Session, held: Held) -> Regions:
    """Render steps 4 and 5 without the plots, which take longer."""
    return {
        "outcome": _render("outcome", parts=held.parts, doubts=doubts(session)),
        "switches": _render("switches", switches=held.parts.switches()),
        **command(session),
    }


def other_page(session: Session) -> Regions:
    """Render the page of a recorded swing or of a calibration record."""
    is_swing = session.work.kind == "swing"
    page = swing_part(session.ringdown()) if is_swing else calibration_part(session.calibrate())

    return {"outcome": page, **command(session)}


def trouble(session: Session, error: vm.InputError) -> Regions:
    """The command's own message, after what the page can say about missing things."""
    waiting: dict[int, list[str]] = {}

    with suppress(vm.InputError):
        if session.work.kind == "run" and session.draft:
            lacks = isinstance(error, Lacking) or session.look.seen.header_line is None
            waiting = _waiting_for(session, session.draft, lacks)

    return {"outcome": _error_text(error, waiting)}


def _error_text(error: vm.InputError, waiting: dict[int, list[str]]) -> str:
    problems = [error.problem, *(error.others if isinstance(error, InvalidKeys) else ())]
    keys = [each.place.key for each in problems if each.place.key]
    names_option = any(isinstance(setting, Option) for setting in error.problem.settings)

    return _render("trouble", error=error, waiting=waiting, keys=keys, names_option=names_option)


def _waiting_for(session: Session, draft: Draft, sheet_lacks: bool) -> dict[int, list[str]]:
    """List by step what is still needed, if an empty field is what stops the result."""
    look = session.look
    fields = [field for group in draft.groups((), ()) for field in group.fields]
    empty = [field.label.lower() for field in fields if field.is_required and field.is_empty]
    absent = [
        m.words.lower() for m in look.missing if not (m.name in session.constants or m.given[0])
    ]

    steps = {2: [*look.missing_readings, *absent], 3: empty} if empty or sheet_lacks else {}

    return {step: needs for step, needs in steps.items() if needs}


def command(session: Session, monte_carlo: bool = False) -> Regions:
    work, draft = session.work, session.draft if session.work.kind == "run" else None

    return {
        "command": _render(
            "command",
            command=session.command(monte_carlo),
            is_example=work.sheet.startswith(EXAMPLES),
            dropped=work.sheet if work.sheet in work.uploads else "",
            is_unsaved=draft is not None and (not draft.is_saved or work.rig in work.uploads),
        )
    }


def _render(template: str, **values: object) -> str:
    return inert(_environment().get_template(f"{template}.html.jinja").render(values))


@cache
def _environment() -> jinja2.Environment:
    environment = templates_in("web/templates", letters=column_letters)
    environment.globals["SHOWN_ROWS"] = SHOWN_ROWS

    return environment


def doubts(session: Session) -> Iterator[str]:
    look, work = session.look, session.work

    if look.rig and session.rig_for(look.rig) != work.rig:
        yield (
            f"The sheet names the rig {look.rig}, but {work.rig or 'a new one'} is used. "
            "Check the rig in step 3."
        )

    for column in (column for column in look.columns if column.is_overruled):
        yield (
            f"Column {column_letters(column.position)} is headed '{column.header}', but is read as "
            f"{f'{column.name} in {column.unit}' if column.unit else column.name}. "
            "Check it in step 2."
        )

    if session.cells and look.next_line:
        yield (
            f"Only the cells {session.cells} are read, but the table goes on in line "
            f"{look.next_line}. Check the range in step 2."
        )

    kept = [
        f"{each.words.lower()} ({' '.join(each.given).strip()})"
        for each in look.missing
        if each.given[0] and each.name not in session.constants
    ]
    if kept:
        yield (
            f"These come from the rig file and not from the sheet: {', '.join(kept)}. "
            "Check in step 2 that they hold for this run."
        )
