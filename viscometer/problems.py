"""The two ways in which the package says that something is wrong."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass


class InputError(ValueError):
    """Input that cannot be used. The message says where, what and what to do."""


class RangeWarning(UserWarning):
    """A published model was evaluated outside the range for which it was made."""


@dataclass(frozen=True)
class Notice:
    """A warning that leaves the result standing."""

    code: str
    message: str


@contextmanager
def located(where: str) -> Iterator[None]:
    """Put `where` in front of any InputError from code that does not know the place."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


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
