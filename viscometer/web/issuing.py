"""Issuing the jobs of a draft, the screens of the issued reports, and amending them."""

import hashlib
import json
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from urllib.parse import urlencode

from pydantic import BaseModel

import viscometer as vm
from viscometer.api.arguments import Request
from viscometer.api.drafts import Draft, content_of
from viscometer.api.issuing import amend_as_asked, issue_as_asked, order_of, unstated_lines
from viscometer.api.searching import Catalogue
from viscometer.api.showing import Document
from viscometer.problems import listed
from viscometer.web.files import EXAMPLES, REGISTER, ReadableFiles, is_toml
from viscometer.web.lab import Address, Workplace
from viscometer.web.regions import advice_of, render_template
from viscometer.web.session import NeedsName, Session, Work, WouldReplace, own_name, save_rig

_PAGE = 25  # results
_PARTS = ("entries", "chain-head.txt", "index.sqlite", ".lock")
_NOBODY = "nobody"  # who authorises a dry run
_OUTDATED = "Nothing was issued, because the jobs have changed meanwhile. Look at them again."

# One request issues at a time, so that a second one sees what the first has filed.
_ISSUING = threading.Lock()


class Signed(BaseModel):
    """A request to issue. `seen` is the checksum of the jobs that the screen showed."""

    work: Work
    seen: str = ""


class FiledFile(BaseModel):
    """A request for the test report or the result of one revision."""

    report: str
    revision: int
    is_result: bool = False


def register_of(lab: Workplace) -> Path:
    places = [lab.folder.place(f"{REGISTER}/{part}") for part in _PARTS]
    if not all(places):
        raise vm.InputError("this leads out of the lab's folder.", "Remove the link.", REGISTER)

    return lab.folder.root / REGISTER


def _catalogue(lab: Workplace) -> Catalogue:
    register_of(lab)

    return lab.catalogue


# Issuing from a draft. Its fields hold who authorises, a new rig's name, and each job's reason.


@dataclass
class Issuing:
    """The jobs of one draft, with what is offered wherever nothing was typed."""

    lab: Workplace
    session: Session

    @property
    def work(self) -> Work:
        return self.session.work

    @property
    def draft(self) -> Draft:
        if self.session.draft is None or self.work.is_unconfirmed:
            raise vm.InputError("Say first which viscometer was used.")

        return self.session.draft

    @property
    def is_example(self) -> bool:
        work = self.work
        names = {work.rig, work.sheet if work.kind == "run" else ""} - {"", *work.uploads}

        return any(n.startswith(EXAMPLES) or not self.lab.folder.is_own(n) for n in names)

    @cached_property
    def lines(self) -> dict[str, str]:
        """The number, customer and date that the sheet lacks, as they are typed or offered."""
        request, today = self.session.request, date.today()
        offers = {"report": _catalogue(self.lab).next_number(today), "customer": ""}
        offers["date"] = today.isoformat()

        typed = self.session.constants
        plain = replace(request, constants={k: v for k, v in typed.items() if k not in offers})
        lacking = unstated_lines(self.work.sheet, self.draft.rig, plain, self.session.files)

        return {
            key: typed.get(key) or offer * (key in lacking)
            for key, offer in offers.items()
            if key in lacking or key in typed
        }

    @cached_property
    def laboratory(self) -> dict[str, str]:
        """The laboratory's name and address as they are typed, if the rig's file has no name."""
        stated = content_of(self.work.rig, self.session.files) if self.work.rig else {}
        own = stated.get("laboratory")
        own = own if isinstance(own, dict) else {}
        if own.get("name"):
            return {}

        return {
            key: self.work.edits.get(f"laboratory.{key}", {}).get("value", str(own.get(key, "")))
            for key in ("name", "address")
        }

    @cached_property
    def by(self) -> str:
        return _authoriser(self.lab, self.work)

    @property
    def saves_rig(self) -> bool:
        """Whether the viscometer is new, changed or dropped. Its samples are no part of it."""
        alone = replace(self.draft, edits=self.work.rig_edits)

        return not alone.is_saved or self.work.rig in self.work.uploads

    @property
    def asks_name(self) -> bool:
        """Whether the viscometer has no name under which it can be saved as a new file."""
        work = self.work
        if work.rig and work.rig not in work.uploads:
            return False

        try:
            name = work.rig or f"{own_name(self.draft)}.toml"
        except NeedsName:
            return True

        return self.lab.folder.read(name) is not None

    @cached_property
    def preview(self) -> vm.Issuance:
        return self._run(self.completed, dry_run=True)

    @cached_property
    def completed(self) -> Session:
        """The draft with the offers taken, as if they had been typed."""
        taken = {key: {"value": text} for key, text in self.lines.items() if text}

        return self.lab.session(
            self.work.model_copy(update={"constants": self.work.constants | taken})
        )

    @property
    def chosen(self) -> dict[str, list[str]]:
        return _by_reason(self.preview.jobs, self.work)

    @property
    def seen(self) -> str:
        files = (self.session.files.get(name, b"") for name in (self.work.sheet, self.work.rig))

        return _checksum(self.preview, files)

    def issue(self, seen: str) -> tuple[Work, list[Document]]:
        """Save the viscometer and file the jobs. Returns the draft as it then is, and the jobs."""
        if self.is_example:
            raise vm.InputError("An example is not issued.")
        if seen != self.seen:
            raise vm.InputError(_OUTDATED)

        given = {"who authorises": self.by}
        if self.chosen:
            given["the customer"] = self.lines.get("customer", "stated")
            given["the laboratory's name"] = self.laboratory.get("name", "stated")
        _require(given)

        if not (self.chosen or self.preview.checks):
            return self.work, []

        saved = self._with_saved_rig()
        done = [self._run(saved, jobs, why) for why, jobs in (self.chosen or {"": []}).items()]

        return saved.work, [job for each in done for job in each.jobs if job["status"] == "issued"]

    def _with_saved_rig(self) -> Session:
        if not self.saves_rig:
            return self.completed

        name = _typed(self.work, "saving", "name") if self.asks_name else self.work.rig
        try:
            return self.lab.session(save_rig(self.completed, name, not self.asks_name))
        except NeedsName as question:
            raise vm.InputError("Nothing was issued yet.", str(question)) from None
        except WouldReplace as taken:
            what = f"Nothing was issued, because another viscometer is saved as {taken}."
            raise vm.InputError(what, "Give this one another name.") from None

    def _run(
        self, session: Session, jobs: Sequence[str] = (), despite: str = "", dry_run: bool = False
    ) -> vm.Issuance:
        assert session.draft
        work, register = session.work, register_of(self.lab)
        order = order_of(self.by or _NOBODY, despite or None, None, work.unit or None, dry_run)

        return issue_as_asked(
            work.sheet, session.draft.rig, session.request, order, register, jobs, session.files
        )


def _typed(work: Work, key: str, name: str) -> str:
    return work.fields.get(key, {}).get(name, "")


def _authoriser(lab: Workplace, work: Work) -> str:
    return _typed(work, "issue", "by").strip() or _catalogue(lab).last_name()


def _by_reason(jobs: Iterable[Document], work: Work) -> dict[str, list[str]]:
    """Group the jobs to issue by the reason that overrules their doubts. Sound ones have none."""
    found: dict[str, list[str]] = {}

    for job in jobs:
        reason = _typed(work, f"despite.{job['report']}", "reason").strip()
        reason *= job["can_be_overruled"]
        if reason or job["status"] == "ready":
            found.setdefault(reason, []).append(job["report"])

    return found


def _checksum(preview: vm.Issuance, files: Iterable[bytes]) -> str:
    """Cover what was read and worked out. Names and reasons come with the request itself."""
    keys = ("report", "revision", "date", "status", "reasons", "changes", "results")
    jobs = [[job[key] for key in keys] for job in preview.jobs]
    read = [hashlib.sha256(data).hexdigest() for data in files]

    return hashlib.sha256(json.dumps([jobs, preview.checks, read]).encode()).hexdigest()


def _require(given: Mapping[str, str]) -> None:
    if empty := [words for words, text in given.items() if not text.strip()]:
        raise vm.InputError(f"Nothing was issued yet. Fill in {listed(empty)}.")


def _in_words(error: vm.InputError) -> str:
    return replace(error.problem, remedy=advice_of(error.problem)).message


# Amending. The draft's fields "jobs" name the reports, and "issue" has the reason.


@dataclass
class Amending:
    """The next revisions of some reports, from a corrected log or else their stored rows.

    The log is one that was dropped or chosen, or the readings of the draft that it began as.
    """

    lab: Workplace
    work: Work

    @property
    def ticks(self) -> dict[str, str]:
        return self.work.fields.get("jobs", {})

    @property
    def by(self) -> str:
        return _authoriser(self.lab, self.work)

    @cached_property
    def files(self) -> ReadableFiles:
        """The files without any dropped rig, since a report must name one that is kept."""
        sheets = {name: digest for name, digest in self.work.uploads.items() if not is_toml(name)}

        return self.lab.session(self.work.model_copy(update={"uploads": sheets})).files

    @property
    def logs(self) -> list[str]:
        return [name for name in self.files if not is_toml(name)]

    @property
    def log(self) -> str:
        dropped = (name for name in reversed(self.work.uploads) if not is_toml(name))

        return self.work.sheet or self.work.fields.get("file", {}).get("log", next(dropped, ""))

    @cached_property
    def preview(self) -> vm.Issuance:
        return self._run([report for report, tick in self.ticks.items() if tick], dry_run=True)

    @property
    def chosen(self) -> dict[str, list[str]]:
        return _by_reason(self.preview.jobs, self.work)

    @property
    def seen(self) -> str:
        return _checksum(self.preview, [self.files.get(self.log, b""), *self._revisions()])

    def amend(self, seen: str) -> list[Document]:
        if seen != self.seen:
            raise vm.InputError(_OUTDATED)
        _require({"the reason": _typed(self.work, "issue", "reason"), "who authorises": self.by})

        done = [self._run(jobs, despite) for despite, jobs in self.chosen.items()]

        return [job for each in done for job in each.jobs if job["status"] == "issued"]

    def _revisions(self) -> list[bytes]:
        """Count each report's revisions, so that a repeated request amends nothing twice."""
        return [b"%d" % len(_catalogue(self.lab).revisions(report)) for report in self.ticks]

    def _run(self, jobs: Sequence[str], despite: str = "", dry_run: bool = False) -> vm.Issuance:
        work, log, request, rig = self.work, self.log, Request(), None
        if not jobs:
            raise vm.InputError("Tick a report to amend.")

        if work.sheet:
            session = Session(work, self.files)
            request, rig = session.request, session.draft.rig if session.draft else None
        elif log in work.uploads:
            log = self.files.twin_of(log) or log

        reason = _typed(work, "issue", "reason").strip() or None
        order = order_of(self.by or _NOBODY, despite or None, reason, work.unit or None, dry_run)

        return amend_as_asked(
            jobs, rig, log or None, request, order, register_of(self.lab), self.files
        )


def amendment(lab: Workplace, work: Work) -> Mapping[str, object]:
    """Give the values for the screen of the task "amend"."""
    amending = Amending(lab, work)

    try:
        return {"work": work, "amending": amending, "jobs": amending.preview.jobs}
    except vm.InputError as error:
        return {"work": work, "amending": amending, "jobs": (), "trouble": _in_words(error)}


def actions(lab: Workplace) -> list[Callable[..., Mapping[str, object] | bytes]]:
    """Each function becomes the POST route of its own name, behind the page's guards."""

    def jobs(asked: Signed) -> Mapping[str, object]:
        issuing = Issuing(lab, lab.session(asked.work))

        try:
            return {"html": render_template("issuing", issuing=issuing, work=asked.work)}
        except vm.InputError as error:
            return {"html": render_template("issuing", trouble=_in_words(error))}

    def issue(asked: Signed) -> Mapping[str, object]:
        with _ISSUING:
            issuing = Issuing(lab, lab.session(asked.work))
            work, issued = issuing.issue(asked.seen)

        waiting = [job for job in issuing.preview.jobs if job["status"] != "filed"]

        return {
            "saved": work.model_dump(include={"rig", "rig_before", "edits", "columns", "uploads"}),
            "html": render_template("issued", jobs=issued, checks=issuing.preview.checks),
            "is_done": len(issued) == len(waiting),
        }

    def amend(asked: Signed) -> Mapping[str, object]:
        with _ISSUING:
            amending = Amending(lab, asked.work)
            issued = amending.amend(asked.seen)

        return {
            "html": render_template("issued", jobs=issued, checks=()),
            "amended": [job["report"] for job in issued],
            "is_done": len(issued) == len(amending.preview.jobs),
        }

    def start_amending(asked: Signed) -> Mapping[str, object]:
        return {"work": asked.work.model_copy(update={"task": "amend"}).model_dump()}

    def filed_file(asked: FiledFile) -> bytes:
        return _catalogue(lab).file(asked.report, asked.revision, asked.is_result)

    return [jobs, issue, amend, start_amending, filed_file]


# The screen of the reports.


def reports(lab: Workplace, asked: Address) -> Mapping[str, object]:
    """Show one report, or a page of the results that the address asks for."""
    if report := "/".join(asked.parts[1:]):
        return _report(lab, report)

    query = asked.query
    page = int(text) if (text := query.get("page", "")).isdecimal() and len(text) < 9 else 0

    try:
        found = _catalogue(lab).search(query, _PAGE + 1, page * _PAGE)
    except vm.InputError as error:
        return {"trouble": _in_words(error)}

    turns = {"Newer": page - 1} if page else {}
    turns |= {"Older": page + 1} if len(found) > _PAGE else {}

    return {
        "results": found[:_PAGE],
        "turns": {words: urlencode({**query, "page": to}) for words, to in turns.items()},
    }


def _report(lab: Workplace, report: str) -> Mapping[str, object]:
    if not (revisions := _catalogue(lab).revisions(report)):
        raise vm.InputError(f"No report '{report}' was issued.")

    own = (
        each.id
        for each in lab.drafts.listed(is_issued=True)
        if each.work.constants.get("report", {}).get("value", "").strip() == report
    )

    return {"report": report, "revisions": revisions, "draft": next(own, "")}
