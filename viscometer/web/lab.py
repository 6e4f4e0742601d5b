"""The laboratory's screens, which show what the folder holds. Each has an address of its own."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias
from urllib.parse import parse_qsl, unquote, urlsplit

from pydantic import BaseModel

import viscometer as vm
from viscometer.api.searching import Catalogue
from viscometer.web.drafts import Drafts
from viscometer.web.files import REGISTER, Folder, ReadableFiles, Results, Uploads
from viscometer.web.regions import render_template
from viscometer.web.session import Session, Work


@dataclass(eq=False)
class Workplace:
    """The folder with its drafts and dropped files, and the results that are on show."""

    folder: Folder
    drafts: Drafts
    uploads: Uploads
    results: Results = field(default_factory=Results)

    @cached_property
    def catalogue(self) -> Catalogue:
        return Catalogue(self.folder.root / REGISTER)

    def files(self, work: Work) -> ReadableFiles:
        return ReadableFiles(self.folder, self.uploads, work.uploads)

    def session(self, work: Work) -> Session:
        return Session(work, self.files(work))


class Address(BaseModel):
    """The address of a screen, such as /reports/26-041?all=yes. Its parts are percent-encoded."""

    address: str = "/"

    @property
    def parts(self) -> list[str]:
        return [unquote(each) for each in urlsplit(self.address).path.split("/")[1:]]

    @property
    def query(self) -> dict[str, str]:
        return dict(parse_qsl(urlsplit(self.address).query))


# Gives the values for the template `lab/NAME`, where NAME starts the screen's address.
Screen: TypeAlias = Callable[[Workplace, Address], Mapping[str, object]]


def rendered(lab: Workplace, screens: Mapping[str, Screen], asked: Address) -> str:
    name = next(filter(None, asked.parts), "today")
    if name not in screens:
        raise vm.InputError("There is no such screen.")

    return render_template(f"lab/{name}", query=asked.query, **screens[name](lab, asked))


def today(lab: Workplace, asked: Address) -> Mapping[str, object]:
    drafts, rigs = lab.drafts.listed(), lab.session(Work()).rigs()
    used = (each.work.rig for each in drafts if each.work.rig in rigs)

    return {
        "drafts": [each for each in drafts if not each.is_deleted],
        "deleted": [each for each in drafts if each.is_deleted],
        "rigs": rigs,
        "last_rig": next(used, ""),
    }
