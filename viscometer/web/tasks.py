"""The page's other tasks: calibrate, stored, chart, fit and specimen."""

import io
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import chain, islice
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

import viscometer as vm
from viscometer.api.drafts import (
    FormField,
    kind_titles,
    with_unit,
)
from viscometer.api.page_parts import (
    ResultParts,
    StatedPart,
    file_of,
    model_titles,
    stated_calibration,
    stated_chart,
    stated_fit,
    stated_specimen,
    stated_verification,
)
from viscometer.problems import Problem
from viscometer.web.calibrating import CalibrationTask
from viscometer.web.equipment import draw_change
from viscometer.web.files import REGISTER, ReadableFiles
from viscometer.web.issuing import amendment
from viscometer.web.lab import Workplace
from viscometer.web.regions import advice_of, render_template
from viscometer.web.session import Work, WouldReplace

_MOST_LISTED = 500


class Task(BaseModel):
    """A request about the work of a task."""

    work: Work
    replace: bool = False
    report: Literal["full", "test"] = "full"
    suffix: Literal[".png", ".svg", ".csv", ".json"] = ".png"

    def chosen(self, name: str) -> str:
        return self.work.fields.get("choice", {}).get(name, "").strip()


@dataclass
class Screen:
    """The result, errors and further values that one task's template shows."""

    task: Task
    files: ReadableFiles
    stated: StatedPart | None = None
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
        names = (n for n in (*reversed(self.task.work.uploads), *folder.walk()) if _is_json(n))
        inside = (name for name in names if name in self.task.work.uploads or folder.place(name))

        return list(dict.fromkeys(islice(inside, _MOST_LISTED)))

    def register(self) -> list[Path]:
        """The register's folder, if the lab has one."""
        path = self.files.folder.place(REGISTER)

        return [path] if path and path.is_dir() else []

    def sources(self) -> list[str]:
        """What can be fitted or charted."""
        return [REGISTER] * len(self.register()) + self.results()

    def result_name(self) -> str:
        dropped = filter(_is_json, reversed(self.task.work.uploads))

        return self.task.chosen("result") or next(dropped, "")

    def ticked(self, by_default: Collection[str]) -> list[str]:
        """The stored results whose boxes are ticked."""
        ticks = self.task.work.fields.get("ticked", {})
        names = [name for name in self.sources() if ticks.get(name, name in by_default)]
        self.values["ticked"] = names

        return names

    def opened(self, name: str) -> io.BytesIO:
        """Read a file here, since the functions that get a name would look on the whole disk."""
        if (data := self.files.get(name)) is None:
            raise vm.InputError("there is no such result in the folder.", "", name)

        stream = io.BytesIO(data)
        stream.name = name

        return stream


def actions(lab: Workplace) -> list[Callable[..., Mapping[str, object] | bytes]]:
    """Each function becomes the POST route of its own name, behind the page's guards."""

    def screen_of(asked: Task) -> Screen:
        return Screen(asked, lab.files(asked.work))

    def task(asked: Task) -> Mapping[str, object]:
        if asked.work.task == "amend":
            return {"html": render_template("tasks/amend", **amendment(lab, asked.work))}
        if asked.work.task not in _SCREENS:
            raise vm.InputError("There is no such task.")

        screen = screen_of(asked)
        with screen.noting_errors():
            _SCREENS[asked.work.task](screen)

        helpers = {"advice": advice_of, "sentence": _sentence, "under": _under, "is_at": _is_at}

        return {
            "html": render_template(
                f"tasks/{asked.work.task}", screen=screen, **helpers, **screen.values
            )
        }

    def save_record(asked: Task) -> Mapping[str, object]:
        work = _calibration_task(screen_of(asked))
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

    def task_file(asked: Task) -> bytes:
        screen = screen_of(asked)
        found = _fitted(screen) if asked.work.task == "fit" else _charted(screen)
        if found is None:
            raise vm.InputError("There is nothing to download.", "Tick a result first.")
        if isinstance(found, vm.Fit) and (at := _temperatures(screen)):
            found = found.at(at)

        return file_of(found, asked.suffix)

    return [task, task_file, save_record, stored_report]


def _calibration_task(screen: Screen) -> CalibrationTask:
    return CalibrationTask(
        screen.files, screen.task.work.fields, list(reversed(screen.task.work.uploads))
    )


def _calibrate(screen: Screen) -> None:
    work = _calibration_task(screen)
    needs = work.needs()
    screen.values |= {"work": work, "kinds": kind_titles(), "needs": needs}

    if not needs:
        screen.stated = stated_calibration(work.calibration(screen.files))


def _stored(screen: Screen) -> None:
    if not (name := screen.result_name()):
        return

    verification = vm.verify(screen.opened(name))
    screen.stated = stated_verification(verification)
    if verification:
        parts = ResultParts(vm.load_result(screen.opened(name)), None)
        labels, point = parts.labels(), screen.task.chosen("point")
        point = point if point in labels else next(iter(labels), "")
        screen.values |= {"parts": parts, "point": point}


def _chart(screen: Screen) -> None:
    if chart := _charted(screen):
        screen.stated = stated_chart(chart)


def _charted(screen: Screen) -> vm.Chart | None:
    s = with_unit(screen.task.chosen("s"), "%") or None
    names = screen.ticked(screen.sources())
    stored = (screen.opened(name) for name in names if name != REGISTER)

    return vm.chart(chain(screen.register() * (REGISTER in names), stored), s=s) if names else None


def _fit(screen: Screen) -> None:
    if fit := _fitted(screen):
        screen.stated = stated_fit(fit, _temperatures(screen))


def _fitted(screen: Screen) -> vm.Fit | None:
    stored, chosen = screen.sources(), screen.task.chosen
    if not (names := screen.ticked(stored if len(stored) == 1 else screen.task.work.uploads)):
        return None

    results = [vm.load_result(screen.opened(name)) for name in names if name != REGISTER]
    register = screen.register() * (REGISTER in names)
    subjects = list(dict.fromkeys(each for result in results for each in result.gases))
    is_known = chosen("subject") in subjects or (register and chosen("subject"))
    subject = chosen("subject") if is_known else next(iter(subjects), "")
    screen.values |= {"subjects": subjects, "subject": subject, "models": model_titles()}

    having: list[str | Path | vm.Result] = [
        *register,
        *(result for result in results if subject in set(result.gases)),
    ]

    fit = vm.fit(having or results, chosen("model") or None, gas=subject or None)
    if chosen("at") and not chosen("model") and fit.model not in model_titles():
        # The page asks for no density, so its values need a model of temperature alone.
        return vm.fit(having or results, "polynomial", gas=subject or None)

    return fit


def _temperatures(screen: Screen) -> list[str]:
    typed = re.split(r";|,\s", screen.task.chosen("at"))

    return [with_unit(each, "°C") for each in typed if each.strip()]


def _specimen(screen: Screen) -> None:
    screen.stated = stated_specimen(vm.specimen())


def _change_of_rig(screen: Screen) -> None:
    draw_change(screen.task.work, screen.files, screen.values)


_SCREENS = {
    "equipment": _change_of_rig,
    "product": _change_of_rig,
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
