"""The regions of the page, as HTML by the id of their element."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TypeAlias

import jinja2

import viscometer as vm
from viscometer.api.drafts import (
    Draft,
    FormField,
    FormGroup,
    InvalidKeys,
    lacks_unit,
    method_titles,
    number_and_unit,
)
from viscometer.api.page_parts import (
    SETTING,
    Concern,
    inert,
    swing_part,
    templates_in,
    without_syntax,
)
from viscometer.api.sheets import SHOWN_ROWS, Lacking, column_letters
from viscometer.problems import Option, Problem, RigKey, Setting, listed
from viscometer.web.files import EXAMPLES, OpenResult, ReadableFiles, is_toml
from viscometer.web.session import Session, Typed

# Which of a rig's fields the page asks for at once, and which wait under "More".

_SIGNS = {"degC": "°C", "degF": "°F", "^2": "²", "^3": "³", "*": " "}


@dataclass(frozen=True)
class Question:
    """A question in the lab's words. Each of its `answers` fills the same few fields."""

    words: str
    answers: Mapping[str, Typed]

    @property
    def keys(self) -> list[str]:
        return list(next(iter(self.answers.values())))


# One is asked if the method's template fills its fields.
_QUESTIONS = (
    Question(
        "Where is the pressure taken?",
        {
            "Through holes in the tube's wall": {
                "ends.kinetic_energy": {"value": "0", "u": ""},
                "ends.couette": {"value": "0", "u": ""},
            },
            "In vessels at its ends, or as a head": {
                "ends.kinetic_energy": {"value": "1.12", "u": ""},
                "ends.couette": {"value": "0.5", "u": "0.5", "k": "limit"},
            },
        },
    ),
)


class Asking:
    """What is asked at once depends on the file alone, so that no field moves while it is typed."""

    def __init__(self, draft: Draft, groups: Sequence[FormGroup]) -> None:
        self._draft, self._groups = draft, groups
        self._fields = {field.key: field for group in groups for field in group.fields}

        self.essentials = [f for f in self._fields.values() if draft.is_essential(f)]
        first = [
            field
            for field in self._fields.values()
            if draft.lacks_uncertainty(field) or (field in self.essentials and not draft.file)
        ]
        self.constants = [field for field in first if field.path[0] != "readings"]
        self.readings = [field for field in first if field.path[0] == "readings"]

    def described(self) -> list[FormField]:
        """The main values that the rig's file states, such as the constant of each tube."""
        main = (
            f for f in self._fields.values() if f in self.essentials or self._draft.is_dominant(f)
        )

        stated = (field for field in main if field not in self.constants and not field.is_empty)

        return list(map(self._by_serial, stated))

    def _by_serial(self, field: FormField) -> FormField:
        """Name a tube by its serial number and date, since two entries may be one tube."""
        entry, number = field.key.rpartition(".")[0], field.path[-2:-1]
        papers = (self._fields.get(f"{entry}.{key}") for key in ("serial", "calibrated"))
        serial, day = (each.parts.get("value", "") if each else "" for each in papers)

        if not (serial and day and number and isinstance(number[0], int)):
            return field

        return replace(field, label=re.sub(r"\d+$", lambda _: f"{serial}, from {day}", field.label))

    def questions(self) -> list[Question]:
        def applies(key: str) -> bool:
            return key in self._fields and bool(self._fields[key].example)

        return [q for q in _QUESTIONS if not self._draft.file and all(map(applies, q.keys))]

    def answer_to(self, question: Question) -> str:
        """The answer that the fields hold: one of its own, "other", or "" if one is empty."""
        values = {key: self._fields[key].parts.get("value", "") for key in question.keys}
        fitting = (
            words
            for words, edits in question.answers.items()
            if all(edits[key]["value"] == value for key, value in values.items())
        )

        return next(fitting, "other" if all(values.values()) else "")

    def further(self) -> list[FormGroup]:
        first = (*self.constants, *self.readings)
        groups = (replace(g, fields=[f for f in g.fields if f not in first]) for g in self._groups)

        return [group for group in groups if group.fields]


def still_needed(session: Session, draft: Draft, error: vm.InputError) -> list[str]:
    """List all the empty fields that keep the result waiting, or none if the cause is another."""
    look, asking = session.look, Asking(draft, session.groups)
    is_blank = session.work.kind == "typed" and not session.typed_rows
    lines = (each for each in error.problem.settings if isinstance(each, RigKey))
    named = [found.key for found in map(draft.field_for, lines) if found]

    empty = (f for f in asking.essentials if f.is_empty and (f.is_required or not draft.file))
    of_rig = [f.label for f in empty if f.is_required or is_blank or f.key in named]
    of_rig += [q.words for q in asking.questions() if not asking.answer_to(q)]

    if not (of_rig or is_blank or isinstance(error, Lacking) or look.seen.header_line is None):
        return []
    if is_blank:
        return ["A row of readings", *of_rig]

    absent = [m.words for m in look.missing if not (m.name in session.constants or m.given[0])]
    readings = [words.removeprefix("the ").capitalize() for words in look.missing_readings]

    return [*readings, *absent, *of_rig]


def with_signs(unit: str) -> str:
    """Write a unit as it is printed, such as mm²/s for mm^2/s."""
    return re.sub(r"deg[CF]|\^[23]|\*", lambda match: _SIGNS[match[0]], unit)


# A problem as the page shows it: in plain words, with its remedy as buttons and fields.

_BLANK = "…"
_DOTTED_KEY = re.compile(r"\b[a-z_]+(?:\.\w+)+")
_NAMES_A_FILE = re.compile(r"\.toml\b|\[\w+\]")


@dataclass(frozen=True)
class Offer:
    """A button that merges `change` into the tab's work.

    With a `question`, the user first fills a field. Its text goes to the place `into` in `change`.
    """

    button: str
    change: Mapping[str, object]
    question: str = ""
    into: tuple[str, ...] = ()
    text: str = ""
    unit: str = ""
    choices: tuple[str, ...] = ()
    help: str = ""


@dataclass(frozen=True)
class Card:
    """`key` is the field that the problem stands at. `line` and `column` are its cell."""

    tone: str
    about: str
    what: str
    advice: str
    key: str = ""
    line: int | None = None
    column: str = ""
    point: str = ""
    offers: list[Offer] = field(default_factory=list)


def card_of(
    finding: Concern,
    session: Session,
    position_of: Callable[[str | None], int | None] = lambda column: None,
) -> Card:
    problem, draft, place = finding.problem, session.draft, finding.problem.place
    about, what, line, column = finding.about, problem.what, place.line, place.column or ""
    offers: list[Offer] = []

    with suppress(vm.InputError):
        if draft:
            about = about or (draft.words_for(place.key) if place.key else "")
            what = _DOTTED_KEY.sub(lambda match: _within(draft.words_for(match[0])), what)
            found = [offer for each in problem.settings for offer in _offers(each, draft)]
            offers = [offer for at, offer in enumerate(found) if offer not in found[:at]]

    if session.work.kind == "typed":
        line = dict(enumerate(session.typed_rows, start=2)).get(line or 0)
        about = about or (f"Row {line}" if line else "")
    else:
        position = position_of(column)
        column = "" if position is None else str(position)
        about = about or (f"Line {line}" if line else "")

    what = what if about else what[:1].upper() + what[1:]
    key = place.key or ""

    return Card(
        finding.tone, about, what, advice_of(problem), key, line, column, finding.point, offers
    )


def advice_of(problem: Problem) -> str:
    """Keep the remedy's sentences that need no setting. The page's controls stand for the rest."""
    parts = [problem.remedy] if isinstance(problem.remedy, str) else problem.remedy
    text = "".join(part if isinstance(part, str) else SETTING for part in parts)
    sentences = re.split(r"(?<=[.?])\s+", without_syntax(text))

    kept = " ".join(each for each in sentences if not _NAMES_A_FILE.search(each))

    return re.sub("^Or ", "You can also ", kept)


def message_of(error: vm.InputError) -> str:
    """Say where, what and what to do, without the syntax of commands and files."""
    problems = [error.problem, *(error.others if isinstance(error, InvalidKeys) else ())]

    return "\n".join(_in_words(each) for each in problems)


def _in_words(problem: Problem) -> str:
    remedy = replace(problem, what="", where="").spelled(lambda setting: SETTING)
    plain = replace(problem, remedy=without_syntax(remedy))

    return plain.spelled(lambda each: each.key if isinstance(each, RigKey) else each.name)


def _offers(setting: Setting, draft: Draft) -> Iterator[Offer]:
    if isinstance(setting, RigKey):
        if found := draft.field_for(setting):
            yield from _for_effect(found) if found.path[0] == "effects" else [_for_field(found)]
    else:
        yield from _for_option(setting, draft)


def _for_option(option: Option, draft: Draft) -> Iterator[Offer]:
    name, value = option.name, option.value

    if name == "solve" and isinstance(value, list):
        words = listed([_within(draft.words_for(each)) for each in value])
        yield Offer(f"Find from the run: {words}", {name: value})
    elif name in ("cells", "worksheet") and isinstance(value, str) and value:
        yield Offer(f"Read {value}", {name: value})
    elif name == "columns" and isinstance(value, Mapping):
        for header, meaning in value.items():
            if not re.search("NAME|UNIT", meaning):
                own, _, unit = meaning.removesuffix("]").partition(" [")
                words = f"Read '{header}' as {_within(draft.words_for(own))}"
                yield Offer(words, {name: {header: {"name": own, "unit": unit}}})
    elif value is True:
        yield Offer(f"Read the rows as {name.replace('_', ' ')}", {"swing": {name: "yes"}})


def _for_effect(found: FormField) -> Iterator[Offer]:
    """Offer each effect with both ways to settle it: a limit, or the judgement that it is none."""
    if found.parts["value"] != "no":
        yield _for_field(found)
        yield Offer("It does not matter", {"edits": {found.key: {"value": "no"}}})


def _for_field(found: FormField) -> Offer:
    """Offer a switch as a button, and a figure as a field in which the user may put their own."""
    parts = {"value": "", "u": "", "record": "", **found.parts}
    change = {"edits": {found.key: parts}}
    label = found.label.removeprefix("Factor for ")

    if found.path[0] == "corrections":
        return Offer("Leave it out" if parts["value"] in ("no", "0") else "Apply it", change)
    if found.shape == "choice" and len(found.options) < 3:
        return Offer(f"Confirm the {_within(label)}: {parts['value']}", change)

    part = next((name for name in ("record", "u") if parts[name]), "value")
    into, text = ("edits", found.key, part), parts[part]
    kind = {"limit": ", at most ±"}.get(found.k, ", standard uncertainty") if part == "u" else ""
    question = label[:1].upper() + label[1:] + kind

    if _BLANK in text or part == "record" or not number_and_unit(text)[0][:1].isdigit():
        choices = found.options if found.shape == "choice" else ()
        unit = found.likely_unit(part)

        return Offer("Use it", change, question, into, "", unit, choices, found.help)

    return Offer("Allow for it" if part == "u" else "Use it", change, question, into, text)


def _within(words: str) -> str:
    return words[:1].lower() + words[1:]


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

    return render_template("index", folder=files.folder.root.name, examples=examples)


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
            "typed",
            work=work,
            columns=session.typed_columns,
            held=session.held_values,
            choices=session.typed_choices,
            draft=session.draft,
        )

    return render_template("sheet", work=work, look=session.look, session=session)


def _rig_forms(session: Session, draft: Draft) -> Regions:
    asking = Asking(draft, session.groups)

    return {
        "needed": render_template("needed", asking=asking, draft=draft),
        "identity": render_template("identity", work=session.work, lines=session.look.unstated()),
        "form": render_template("form", groups=asking.further()),
    }


def result(session: Session, held: OpenResult) -> Regions:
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
    environment.filters |= {"signs": with_signs, "without_syntax": without_syntax}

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
