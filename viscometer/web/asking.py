"""Which of a rig's fields the page asks for at once, and which wait under "More"."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import viscometer as vm
from viscometer.api.drafts import Draft, FormField, FormGroup
from viscometer.api.sheets import Lacking
from viscometer.problems import RigKey
from viscometer.web.session import Session, Typed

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

        return [field for field in main if field not in self.constants and not field.is_empty]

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
