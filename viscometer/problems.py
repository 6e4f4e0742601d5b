"""What is wrong, where it is, and what would mend it.

A warning, a rejected row and an error are each a `Problem`. `Notice`, `Rejection` and `InputError`
hand one to the user's program. No code reads a message: it looks at the code, place or remedy.
"""

import difflib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from typing import Literal, NewType, TypeAlias

# docs/warnings.md explains each of these.
WarningCode: TypeAlias = Literal[
    "ambiguous-date", "calibration-overdue", "code-page", "correlated-dof", "correlated-noise",
    "dense-points", "density-disagrees", "determinability", "development-length", "digit-grouping",
    "exact-fit", "excess-scatter", "far-from-nominal", "far-from-reference", "flow-trend",
    "flowmeter-temperature", "gas-assumed", "high-mach", "implausible", "independent-u",
    "kinematic-fit", "left-out", "little-scatter", "manometer-temperature", "near-dew-point",
    "no-decay", "no-inversion", "no-temperature-term", "non-exponential", "not-compared",
    "not-solved", "nothing-to-compare", "outlier", "outside-calibration", "outside-certificate",
    "outside-range", "overruled-header", "poor-fit", "random-torque", "rarefied", "repeated-label",
    "several-tables", "short-flow-time", "side-calculation", "skipped-line", "standard-state",
    "temperature-gradient", "template-rig", "text-in-table", "timings-disagree", "transitional",
    "tubes-disagree", "turbulent", "unapplied-correction", "uncalibrated-thermocouple",
    "unknown-column", "unstated-uncertainty", "unsteady", "unused-key", "unusual-barometer",
    "hidden-cells", "struck-out", "unused-numbers", "check-failed", "unassessed-effect",
    "known-bug", "biased-points", "other-instrument",
    "out-of-control", "not-charted", "no-verdict", "cannot-pass", "not-derived",
    "rival-columns", "unused-input", "calibrated-later", "several-jobs", "no-report",
    "untested-check", "certificate-temperature", "shared-calibration", "unknown-product",
    "misfit",
]  # fmt: skip
ErrorCode: TypeAlias = Literal["bad-input", "bad-row", "missing-column", "no-header"]

# A method makes a further code with this, and words it in its `remarks`.
MethodCode = NewType("MethodCode", str)
Code: TypeAlias = WarningCode | MethodCode | ErrorCode

_FLAGS = {"worksheet": "sheet", "cells": "range", "columns": "column", "constants": "set"}


@dataclass(frozen=True)
class Place:
    """Where a problem is. Each part is None where it does not apply.

    Attributes
    ----------
    words
        How the message names the place, or nothing if it does not.
    sheet
        The name of the table.
    line
        The line in that table's file, counted from 1.
    column
        The column's name.
    key
        The dotted key in a rig file or record, such as "capillary.1.length".
    """

    words: "Remedy" = ""
    sheet: str | None = None
    line: int | None = None
    column: str | None = None
    key: str | None = None

    def __str__(self) -> str:
        return _spelled(self.words, _speller.get())

    def within(self, outer: "Place") -> "Place":
        """Put a wider place, such as the file of a key, in front of this one."""
        table = self if self.sheet else outer
        words = joined(outer.words, ": " * bool(outer.words and self.words), self.words)

        return replace(table, words=words, key=self.key or outer.key)


@dataclass(frozen=True)
class Option:
    """An argument of the Python interface. Its value is None if the user must choose it.

    With an empty value it is only named.
    """

    name: str
    value: str | bool | Mapping[str, str] | list[str] | None = field(default=None, hash=False)


@dataclass(frozen=True)
class RigKey:
    """A line of a rig file or record. `value` is TOML, and `table` is the heading above it."""

    key: str
    value: str
    table: str = ""

    def __str__(self) -> str:
        return f"{self.key} = {self.value}" + (f" under {self.table}" if self.table else "")


Setting: TypeAlias = Option | RigKey
Speller: TypeAlias = Callable[[Setting], str]

# Words, with each setting standing as data at its place among them
Remedy: TypeAlias = str | tuple[str | Setting, ...]
Where: TypeAlias = str | Place


@dataclass(frozen=True)
class Problem:
    """`what` is in plain words, so that any page can show it. Syntax belongs in the remedy."""

    code: Code
    what: str
    remedy: Remedy = ""
    where: Where = ""

    @property
    def place(self) -> Place:
        return as_place(self.where)

    @property
    def settings(self) -> list[Setting]:
        return [part for part in self.remedy if not isinstance(part, str)]

    @property
    def message(self) -> str:
        """The whole text, with its settings spelled for the front that is running."""
        return self.spelled(_speller.get())

    def spelled(self, speller: Speller) -> str:
        where, remedy = _spelled(self.place.words, speller), _spelled(self.remedy, speller)
        text = " ".join(filter(None, (self.what, remedy)))

        return f"{where}: {text}" if where else text

    def within(self, outer: Where) -> "Problem":
        return replace(self, where=self.place.within(as_place(outer)))


class InputError(ValueError):
    """Input that cannot be used. The message says where, what and what to do."""

    def __init__(self, what: str | Problem = "", remedy: Remedy = "", where: Where = "", /) -> None:
        self.problem = (
            what if isinstance(what, Problem) else Problem("bad-input", what, remedy, where)
        )
        super().__init__(self.problem.message)

    def __str__(self) -> str:
        return self.problem.message


class RangeWarning(UserWarning):
    """A published model was evaluated outside the range for which it was made."""


@dataclass(frozen=True)
class Notice:
    """A warning that leaves the result standing.

    Attributes
    ----------
    code
        A short name for the cause, such as "turbulent". Programs can rely on it.
    message
        What is doubtful and what to do about it, in words.
    place
        Where it is, as `sheet`, `line` and `column`. Each is None where it does not apply.
    """

    code: str
    message: str
    place: Place = field(default=Place(), compare=False, repr=False)


def joined(*pieces: Remedy) -> Remedy:
    parts = [part for each in pieces for part in ((each,) if isinstance(each, str) else each)]
    words = [part for part in parts if isinstance(part, str)]

    return "".join(words) if len(words) == len(parts) else tuple(parts)


def _spelled(words: Remedy, speller: Speller) -> str:
    if isinstance(words, str):
        return words

    return "".join(part if isinstance(part, str) else speller(part) for part in words)


def as_notices(problems: Iterable[Problem]) -> list[Notice]:
    return [Notice(each.code, each.message, each.place) for each in problems]


def as_place(where: Where) -> Place:
    return where if isinstance(where, Place) else Place(where)


def at_key(key: str, file: str = "") -> Place:
    """The place of a key of a rig file or record."""
    return Place(f"{file}, {key}" if file else key, key=key)


@contextmanager
def located(where: Where) -> Iterator[None]:
    """Give a place to any InputError from code that does not know it."""
    try:
        yield
    except InputError as error:
        error.problem = error.problem.within(where)
        error.args = (error.problem.message,)
        raise


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that `word` is most likely a misspelling of."""
    by_folded = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word[:200].casefold(), by_folded, n=1, cutoff=cutoff)

    return by_folded[matches[0]] if matches else None


def choices(word: str, known: Iterable[str]) -> str:
    """The remedy for an unknown word: the nearest known one, then all of them."""
    names = list(known)
    match = nearest(word, names)
    guess = f"Did you mean '{match}'? " if match else ""

    return f"{guess}Known: {', '.join(names)}."


def some_of(noun: str, labels: Sequence[str], chosen: Sequence[int], most: int = 12) -> str:
    """Write "points 14, 13 and 12", or with many of them "points 1, 2, … and 30 more"."""
    names = [labels[at] for at in chosen[:most]]
    names += [f"{len(chosen) - most:,} more"] * (len(chosen) > most)

    return f"{noun}{'s' * (len(names) > 1)} {listed(names)}"


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))


def as_argument(setting: Setting) -> str:
    """Spell a setting for someone who works in Python."""
    if isinstance(setting, RigKey):
        return str(setting)
    if setting.value == "":
        return setting.name
    if setting.value is None or isinstance(setting.value, bool):
        return f"{setting.name}={setting.value or '…'}"

    return f"{setting.name}={json.dumps(setting.value, ensure_ascii=False)}"


def as_flag(setting: Setting) -> str:
    """Spell a setting for the terminal. JSON results use this too, whoever saves them."""
    if isinstance(setting, RigKey):
        return str(setting)

    flag, value = "--" + _FLAGS.get(setting.name, setting.name).replace("_", "-"), setting.value

    # Double quotes work in the shells of Windows too.
    if isinstance(value, Mapping):
        return " ".join(f'{flag} "{key}={text}"' for key, text in value.items())
    if isinstance(value, list):
        return " ".join(as_flag(Option(setting.name, each)) for each in value)
    if isinstance(value, str) and value:
        return f'{flag} "{value}"' if " " in value else f"{flag} {value}"

    return flag


_speller: ContextVar[Speller] = ContextVar("speller", default=as_argument)


def option(name: str, value: str | bool | Mapping[str, str] | list[str] | None = None) -> str:
    """Name an option in text that is no problem's, such as a note under a table."""
    return _speller.get()(Option(name, value))


@contextmanager
def spelling_options(speller: Speller) -> Iterator[None]:
    """Let a front name the options in its own way, such as `--sheet` for `worksheet`."""
    token = _speller.set(speller)
    try:
        yield
    finally:
        _speller.reset(token)
