"""The requests of the page's other tasks: calibrate, stored, chart, fit and specimen."""

import io
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Literal, Protocol

from pydantic import BaseModel

import viscometer as vm
from viscometer.api import task_parts
from viscometer.api.drafts import FormField, with_unit
from viscometer.api.fragments import ResultParts
from viscometer.api.record_drafts import kind_titles
from viscometer.problems import Problem
from viscometer.web.files import Folder, ReadableFiles, Uploads
from viscometer.web.opening import WouldReplace
from viscometer.web.records import Calibrating
from viscometer.web.regions import render_template
from viscometer.web.remedies import advice_of

_MOST_LISTED = 500


class TaskSite(Protocol):
    folder: Folder
    uploads: Uploads


class Task(BaseModel):
    """A task with all that was dropped, typed and chosen for it. `fields` holds parts by key."""

    name: Literal["calibrate", "stored", "chart", "fit", "specimen"]
    uploads: dict[str, str] = {}
    fields: dict[str, dict[str, str]] = {}
    replace: bool = False
    report: Literal["full", "test"] = "full"

    def chosen(self, name: str) -> str:
        return self.fields.get("choice", {}).get(name, "").strip()


@dataclass
class Screen:
    """What a task's template shows."""

    task: Task
    files: ReadableFiles
    stated: task_parts.StatedPart | None = None
    errors: list[Problem] = field(default_factory=list)
    values: dict[str, object] = field(default_factory=dict)

    @contextmanager
    def noting_errors(self) -> Iterator[None]:
        try:
            yield
        except vm.InputError as error:
            self.errors += [error.problem, *getattr(error, "others", ())]

    def results(self) -> list[str]:
        """The stored results, with the one that was dropped last at the head."""
        folder = self.files.folder
        names = (n for n in (*reversed(self.task.uploads), *folder.walk()) if _is_json(n))
        inside = (name for name in names if name in self.task.uploads or folder.place(name))

        return list(dict.fromkeys(islice(inside, _MOST_LISTED)))

    def result_name(self) -> str:
        dropped = filter(_is_json, reversed(self.task.uploads))

        return self.task.chosen("result") or next(dropped, "")

    def ticked(self, by_default: Collection[str]) -> list[str]:
        """The stored results whose boxes are ticked."""
        ticks = self.task.fields.get("ticked", {})
        names = [name for name in self.results() if ticks.get(name, name in by_default)]
        self.values["ticked"] = names

        return names

    def opened(self, name: str) -> io.BytesIO:
        """Read a file here, since the functions that get a name would look on the whole disk."""
        if (data := self.files.get(name)) is None:
            raise vm.InputError("there is no such result in the folder.", "", name)

        stream = io.BytesIO(data)
        stream.name = name

        return stream


def actions(site: TaskSite) -> list[Callable[..., Mapping[str, object] | bytes]]:
    """Each function becomes the POST route of its own name, behind the page's guards."""

    def screen_of(asked: Task) -> Screen:
        return Screen(asked, ReadableFiles(site.folder, site.uploads, asked.uploads))

    def task(asked: Task) -> Mapping[str, object]:
        screen = screen_of(asked)
        with screen.noting_errors():
            _SCREENS[asked.name](screen)

        helpers = {"advice": advice_of, "sentence": _sentence, "under": _under, "is_at": _is_at}

        return {
            "html": render_template(
                f"tasks/{asked.name}", screen=screen, **helpers, **screen.values
            )
        }

    def save_record(asked: Task) -> Mapping[str, object]:
        work = _calibrating(screen_of(asked))
        try:
            work.save(asked.replace)
        except WouldReplace as question:
            return {"exists": str(question)}

        slot = replace(work.slot, rig=work.rig_name).key if work.slot else ""

        return {"name": work.name, "rig": work.rig_name, "slot": slot}

    def stored_report(asked: Task) -> bytes:
        screen = screen_of(asked)
        result = vm.load_result(screen.opened(screen.result_name()))

        return result.test_report() if asked.report == "test" else result.to_bytes(".html")

    return [task, save_record, stored_report]


def _calibrating(screen: Screen) -> Calibrating:
    return Calibrating(screen.files, screen.task.fields, list(reversed(screen.task.uploads)))


def _calibrate(screen: Screen) -> None:
    work = _calibrating(screen)
    needs = work.needs()
    screen.values |= {"work": work, "kinds": kind_titles(), "needs": needs}

    if not needs:
        screen.stated = task_parts.stated_calibration(work.calibration(screen.files))


def _stored(screen: Screen) -> None:
    if not (name := screen.result_name()):
        return

    verification = vm.verify(screen.opened(name))
    screen.stated = task_parts.stated_verification(verification)
    if verification:
        parts = ResultParts(vm.load_result(screen.opened(name)), None)
        labels, point = parts.labels(), screen.task.chosen("point")
        point = point if point in labels else next(iter(labels), "")
        screen.values |= {"parts": parts, "point": point}


def _chart(screen: Screen) -> None:
    s = with_unit(screen.task.chosen("s"), "%") or None

    if names := screen.ticked(screen.results()):
        screen.stated = task_parts.stated_chart(vm.chart(map(screen.opened, names), s=s))


def _fit(screen: Screen) -> None:
    stored, chosen = screen.results(), screen.task.chosen
    if not (names := screen.ticked(stored if len(stored) == 1 else screen.task.uploads)):
        return

    results = [vm.load_result(screen.opened(name)) for name in names]
    subjects = list(dict.fromkeys(each for result in results for each in result.gases))
    subject = chosen("subject") if chosen("subject") in subjects else next(iter(subjects), "")
    screen.values |= {"subjects": subjects, "subject": subject, "models": task_parts.model_names()}

    at = [with_unit(each, "°C") for each in re.split(r";|,\s", chosen("at")) if each.strip()]
    having = [result for result in results if subject in set(result.gases)] or results
    fit = vm.fit(having, chosen("model") or "polynomial", gas=subject or None)
    screen.stated = task_parts.stated_fit(fit, at)


def _specimen(screen: Screen) -> None:
    screen.stated = task_parts.stated_specimen(vm.specimen())


_SCREENS = {
    "calibrate": _calibrate,
    "stored": _stored,
    "chart": _chart,
    "fit": _fit,
    "specimen": _specimen,
}


def _is_json(name: str) -> bool:
    return name.lower().endswith(".json")


def _sentence(text: str) -> str:
    """Begin with a capital, unless the first word is a file's name."""
    return text if re.match(r"\S+\.\w", text) else text[:1].upper() + text[1:]


def _under(group: str, each: FormField) -> FormField:
    """Give a field a key that the main flow's fields do not have."""
    return replace(each, path=(group, *each.path))


def _is_at(problem: Problem, key: str) -> bool:
    return f"{problem.place.key}.".startswith(f"{key}.")
