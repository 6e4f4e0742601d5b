"""A problem as the page shows it: in plain words, with its remedy as buttons and fields."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field

import viscometer as vm
from viscometer.api.drafts import Draft, FormField, number_and_unit
from viscometer.api.fragments import Concern
from viscometer.problems import Option, Problem, RigKey, Setting, listed
from viscometer.web.session import Session

_BLANK = "…"
_SETTING = "\0"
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
    text = "".join(part if isinstance(part, str) else _SETTING for part in parts)
    sentences = re.split(r"(?<=[.?])\s+", text)

    kept = " ".join(s for s in sentences if _SETTING not in s and not _NAMES_A_FILE.search(s))

    return re.sub("^Or ", "You can also ", kept)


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
