"""Writes a rig file into the folder, which is all that the page ever writes."""

import os

import viscometer as vm
from viscometer.api.drafts import Draft, write_whole
from viscometer.web.files import EXAMPLES, Folder, ReadableFiles, Uploads, is_toml
from viscometer.web.session import Session
from viscometer.web.tab_state import Work


class WouldReplace(Exception):
    """The file is there already, and the user has not said yet that it may be replaced."""


def save_rig(session: Session, name: str, replace: bool, keep_constants: bool) -> Work:
    """Write the rig file, and return the tab's state without the changes that it now holds."""
    folder, draft = session.files.folder, session.draft
    name = name.strip() if is_toml(name.strip()) else f"{name.strip()}.toml"
    path = folder.place(name)

    if draft is None:
        raise vm.InputError("There is no rig yet.", "Choose the kind of viscometer in step 2.")
    if path is None or path.stem.startswith(".") or name.startswith(EXAMPLES):
        raise vm.InputError("give a name inside the folder, such as rig.toml.", "", name)

    lacking = [each.name for each in session.look.missing] if keep_constants else []
    kept = {key: value for key, value in session.constants.items() if key in lacking}
    text = draft.text_with(session.look.mapping, kept)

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
            "switches": {},
            "columns": {key: parts for key, parts in work.columns.items() if key not in mapping},
            "uploads": {key: digest for key, digest in work.uploads.items() if key != name},
            "constants": {key: parts for key, parts in work.constants.items() if key not in kept},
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
