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

DraftId = Annotated[str, StringConstraints(pattern=r"^[0-9a-f]{12}$")]


class SavedDraft(BaseModel):
    """A draft's file. `writer` is the page that made its last `revision`."""

    format: int = FORMAT
    id: DraftId
    revision: int = 0
    writer: str = ""
    changed: str = ""
    is_deleted: bool = False
    work: Work = Work()


@dataclass(frozen=True)
class Drafts:
    """Reads and writes the drafts of one folder. None is ever removed, only marked as deleted."""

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

            changed = datetime.now().astimezone().isoformat()
            update = {"id": name, "revision": revision + 1, "changed": changed, "format": FORMAT}

            return self._write(draft.model_copy(update=update))

    def mark(self, name: str, is_deleted: bool) -> None:
        with self._lock:
            self._write(self.load(name).model_copy(update={"is_deleted": is_deleted}))

    def listed(self) -> list[SavedDraft]:
        """List the drafts that hold anything, with the last changed first."""
        found = (each for each in self._every() if not each.work.is_blank)

        return sorted(found, key=lambda each: each.changed, reverse=True)

    def _every(self) -> Iterator[SavedDraft]:
        for path in (self.folder.root / DRAFTS).glob("*.json"):
            with suppress(InputError):
                yield self.load(path.stem)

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
