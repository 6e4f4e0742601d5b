"""The regions of the page, as HTML by the id of their element."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import TypeAlias

import jinja2

import viscometer as vm
from viscometer.api.drafts import Draft, InvalidKeys, lacks_unit, method_titles
from viscometer.api.fragments import Concern, inert, swing_part, templates_in
from viscometer.api.sheets import SHOWN_ROWS, column_letters
from viscometer.web.asking import Asking, still_needed, with_signs
from viscometer.web.files import EXAMPLES, ReadableFiles, is_toml
from viscometer.web.remedies import card_of
from viscometer.web.results import Held
from viscometer.web.session import Session, Work

Regions: TypeAlias = dict[str, str]

_EXAMPLES = {
    "air-tube.csv": "Air in one tube (real)",
    "water.csv": "Water in a glass viscometer (real)",
    "oils.csv": "Oils and their viscosity index (simulated)",
    "polymer.csv": "A polymer's intrinsic viscosity (simulated)",
    "nitrogen.csv": "Nitrogen in two tubes (simulated)",
    "disk.csv": "An oscillating disk (simulated)",
    "swing.csv": "A recorded swing (simulated)",
}


def start_page(files: ReadableFiles) -> str:
    examples = {f"{EXAMPLES}runs/{name}": words for name, words in _EXAMPLES.items()}

    rigs = Session(Work(), files).rigs()
    usual = next(iter(rigs)) if len(rigs) == 1 else ""

    return render_template("index", folder=files.folder.root.name, examples=examples, rig=usual)


def forms(session: Session) -> Regions:
    """Render all that the user fills in. Whatever is wrong with a file, another can be chosen."""
    work = session.work
    names = [name for name in session.files if not is_toml(name)]
    regions = {"files": render_template("files", work=work, names=names)}
    if not work.sheet:
        return regions

    regions |= dict.fromkeys(("readings", "needed", "identity", "form"), "")
    regions["instrument"] = render_template(
        "instrument", work=work, rigs=session.rigs(), new=_kinds()
    )

    # The result's own request meets the same error, and shows it.
    with suppress(vm.InputError):
        regions["readings"] = _readings(session)
        if work.kind != "swing" and session.draft:
            regions |= _rig_forms(session, session.draft)

    return regions


def _kinds() -> dict[str, str]:
    return {name: title.partition(" (")[0] for name, title in method_titles().items()}


def _readings(session: Session) -> str:
    work = session.work
    if work.kind == "typed":
        return render_template(
            "typed", work=work, columns=session.typed_columns, draft=session.draft
        )

    return render_template("sheet", work=work, look=session.look, session=session)


def _rig_forms(session: Session, draft: Draft) -> Regions:
    asking = Asking(draft, session.groups)

    return {
        "needed": render_template("needed", asking=asking, draft=draft),
        "identity": render_template("identity", work=session.work, lines=session.look.unstated()),
        "form": render_template("form", groups=asking.further()),
    }


def result(session: Session, held: Held) -> Regions:
    """Render the result without the plots and the budget, which take longer."""
    parts = held.parts
    cards = [card_of(each, session, parts.position_of) for each in parts.findings()]

    return {
        "outcome": render_template("outcome", parts=parts),
        "attention": render_template(
            "attention", cards=cards, doubts=doubts(session), work=session.work
        ),
        "points": render_template("points", parts=parts),
        **command(session),
    }


def swing(session: Session) -> Regions:
    return {"attention": swing_part(session.ringdown()), **command(session)}


def waiting(session: Session, needs: Sequence[str] = ()) -> Regions:
    """Say what the result waits for."""
    needs = needs if session.draft else ["Which viscometer was used"]

    return {"outcome": render_template("waiting", needs=needs, work=session.work)}


def trouble(session: Session, error: vm.InputError) -> Regions:
    """List all that is still needed. If nothing is, the error has another cause and is shown."""
    needs: list[str] = []
    with suppress(vm.InputError):
        if session.work.kind != "swing" and session.draft:
            needs = still_needed(session, session.draft, error)
    if needs:
        return waiting(session, needs)

    problems = [error.problem, *(error.others if isinstance(error, InvalidKeys) else ())]
    cards = [card_of(Concern(each, "error"), session) for each in problems]

    return {
        **waiting(session),
        "attention": render_template("attention", cards=cards, doubts=(), work=session.work),
    }


def command(session: Session, monte_carlo: bool = False) -> Regions:
    work, draft = session.work, None if session.work.kind == "swing" else session.draft

    return {
        "command": render_template(
            "command",
            command=session.command(monte_carlo),
            is_example=work.sheet.startswith(EXAMPLES),
            dropped=work.sheet if work.sheet in work.uploads or work.kind == "typed" else "",
            is_unsaved=draft is not None and (not draft.is_saved or work.rig in work.uploads),
        )
    }


def render_template(template: str, **values: object) -> str:
    return inert(_environment().get_template(f"{template}.html.jinja").render(values))


@cache
def _environment() -> jinja2.Environment:
    environment = templates_in("web/templates", letters=column_letters)
    environment.globals |= {"SHOWN_ROWS": SHOWN_ROWS, "lacks_unit": lacks_unit}
    environment.filters["signs"] = with_signs

    return environment


def doubts(session: Session) -> Iterator[str]:
    look, work = session.look, session.work

    if look.rig and session.rig_for(look.rig) != work.rig:
        yield (
            f"The sheet names the rig {look.rig}, but {work.rig or 'a new one'} is used. "
            "Check the viscometer."
        )

    for column in (column for column in look.columns if column.is_overruled):
        yield (
            f"Column {column_letters(column.position)} is headed '{column.header}', but is read as "
            f"{f'{column.name} in {column.unit}' if column.unit else column.name}. "
            "Check what the columns hold."
        )

    if session.cells and look.next_line:
        yield (
            f"Only the cells {session.cells} are read, but the table goes on in line "
            f"{look.next_line}. Check the range."
        )

    kept = [
        f"{each.words.lower()} ({' '.join(each.given).strip()})"
        for each in look.missing
        if each.given[0] and each.name not in session.constants
    ]
    if kept:
        yield (
            f"These come from the rig file and not from the sheet: {', '.join(kept)}. "
            "Check that they hold for this run."
        )
