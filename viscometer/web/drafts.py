"""The drafts in a lab's folder. Each is one piece of work, and is saved at every change."""

import os
import secrets
import threading
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Annotated

from pydantic import BaseModel, StringConstraints, ValidationError

from viscometer.api.drafts import write_whole
from viscometer.problems import InputError
from viscometer.web.files import DRAFTS, Folder
from viscometer.web.session import Work

FORMAT = 1

_MOST_SPARE = 10  # so that a tab which has just opened one can still be reloaded

DraftId = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{12}$")]


class SavedDraft(BaseModel):
    """A draft's file. `writer` is the page that made its last `revision`.

    One that `is_issued` is no longer open work, until it is changed again.
    """

    format: int = FORMAT
    id: DraftId
    revision: int = 0
    writer: str = ""
    changed: str = ""
    is_deleted: bool = False
    is_issued: bool = False
    work: Work = Work()


@dataclass(frozen=True)
class Drafts:
    """Reads and writes the drafts of one folder. Deleting one only marks it, and can be undone."""

    folder: Folder
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def load(self, name: str) -> SavedDraft:
        path = self._path(name)

        try:
            found = SavedDraft.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            raise InputError("There is no such draft in this folder.") from None
        except (OSError, ValidationError):
            raise InputError("this draft cannot be read.", "", f"{DRAFTS}/{path.name}") from None

        if found.format > FORMAT:
            raise InputError("A later version made this draft.", "Install that version.")

        return found

    def store(self, draft: SavedDraft) -> SavedDraft:
        """Save the change to the revision that `draft` names.

        If another page has changed that revision first, this one becomes a draft of its own.
        """
        with self._lock:
            name, revision = draft.id, draft.revision

            if os.path.lexists(self._path(name)):
                last = self.load(name)
                if last.work == draft.work:
                    return last
                if last.revision == revision or last.writer == draft.writer:
                    revision = last.revision
                else:
                    name = secrets.token_hex(6)
            else:
                self._remove_spare()

            changed = datetime.now().astimezone().isoformat()
            update = {"id": name, "revision": revision + 1, "changed": changed, "format": FORMAT}

            return self._write(draft.model_copy(update=update))

    def mark(self, name: str, is_deleted: bool, is_issued: bool = False) -> None:
        marks = {"is_deleted": is_deleted, "is_issued": is_issued}

        with self._lock:
            self._write(self.load(name).model_copy(update=marks))

    def listed(self, is_issued: bool = False) -> list[SavedDraft]:
        """List the open or else the issued drafts, with the last changed first."""
        found = (each for each, is_spare in self._judged() if not is_spare)

        return [each for each in found if each.is_issued == is_issued]

    def _judged(self) -> Iterator[tuple[SavedDraft, bool]]:
        """Say of each draft whether it is spare: blank, or a file that was only opened again."""
        seen = set()

        for each in sorted(self._every(), key=lambda each: each.changed, reverse=True):
            text = each.work.model_dump_json()
            yield each, each.work.is_blank or (text in seen and each.work.is_untouched)
            seen.add(text)

    def _remove_spare(self) -> None:
        spare = [each for each, is_spare in self._judged() if is_spare]

        for each in spare[_MOST_SPARE:]:
            with suppress(OSError):
                self._path(each.id).unlink()

    def _every(self) -> Iterator[SavedDraft]:
        for path in (self.folder.root / DRAFTS).glob("*.json"):
            with suppress(InputError):
                if (found := self.load(path.stem)).id == path.stem:
                    yield found

    def _path(self, name: str) -> Path:
        if (path := self.folder.place(f"{DRAFTS}/{name}.json")) is None:
            raise InputError("this leads out of the lab's folder.", "Remove the link.", DRAFTS)

        return path

    def _write(self, draft: SavedDraft) -> SavedDraft:
        path = self._path(draft.id)
        with suppress(OSError):  # writing the file then names the cause
            path.parent.mkdir(exist_ok=True)

        write_whole(path, draft.model_dump_json(indent=1).encode())

        return draft


class DraftRequest(BaseModel):
    """A request about one draft."""

    id: DraftId
    is_deleted: bool = False
    is_issued: bool = False
