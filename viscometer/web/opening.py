"""Opening a newly chosen file with its rig, and saving a rig file into the folder."""

import os
import re
from collections.abc import Sequence

import viscometer as vm
from viscometer.api.drafts import Draft, first_method, kind_of_toml, write_whole
from viscometer.api.sheets import Guess, Look, first_look
from viscometer.web.files import EXAMPLES, Folder, ReadableFiles, Uploads, is_toml
from viscometer.web.session import TYPED_SHEET, Session, Work


def opened(before: Work, files: ReadableFiles, names: Sequence[str]) -> Work:
    """Pick the file to open. A table that a dropped record refers to is not opened by itself."""
    work = before.model_copy(deep=True)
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
    if name == work.sheet and work.kind != "typed" and not name.startswith(EXAMPLES):
        return

    work.sheet, work.kind = name, "swing" if guess.is_swing else "run"
    if work.rig.startswith(EXAMPLES) or _is_of_another_kind(guess, work, files):
        work.rig = work.method = ""

    named = Session(work, files).rig_for(guess.rig)
    if is_toml(named) and named in files:
        _open_document(work, files, named)
    elif not (work.rig or (work.method and work.edits)):
        work.method = guess.method
        if not guess.rig and (rig := _only_rig_for(guess, Session(work, files))):
            _open_document(work, files, rig)


def _is_of_another_kind(guess: Guess, work: Work, files: ReadableFiles) -> bool:
    """Say whether the sheet is of another method, which reads more of it than the open rig."""
    if not work.method or guess.method in ("", work.method):
        return False

    drafts = Draft(work.method, work.rig, files), Draft(guess.method, "", files)
    own, other = (len(Look(work.sheet, files, draft).given) for draft in drafts)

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


def save_rig(session: Session, name: str, replace: bool) -> Work:
    """Write the rig file, with nothing that belongs to one run. Returns the tab's new state."""
    folder, draft = session.files.folder, session.draft
    name = name.strip() if is_toml(name.strip()) else f"{name.strip()}.toml"
    path = folder.place(name)

    if draft is None:
        raise vm.InputError("There is no rig yet.", "Choose the kind of viscometer.")
    if path is None or path.stem.startswith(".") or name.startswith(EXAMPLES):
        raise vm.InputError("give a name inside the folder, such as rig.toml.", "", name)

    text = draft.text_with(session.look.mapping)

    name = path.relative_to(folder.root).as_posix()
    _check_alone(draft, folder, name, text)

    if os.path.lexists(path) and not replace:
        raise WouldReplace(name)
    write_whole(path, text)

    work, mapping = session.work, session.look.mapping
    return work.model_copy(
        update={
            "rig": name,
            "edits": {},
            "columns": {key: parts for key, parts in work.columns.items() if key not in mapping},
            "uploads": {key: digest for key, digest in work.uploads.items() if key != name},
        }
    )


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
