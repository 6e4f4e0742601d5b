"""Who measured what and when, as the lines above a table say it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import date

from viscometer.tables.cells import Row, text_of

IDENTITY = ("report", "customer", "sample", "purity", "operator", "date")

# What only a test report needs. Everywhere else, such a line is one of the sheet's notes.
PARTICULARS = (
    *("contact", "description", "condition", "received", "issued"),
    *("place", "procedure", "departures", "supplied", "replaces"),
)

_LABEL, _ANY_LABEL = (
    re.compile(rf"({'|'.join(keys)})(?:[ _](?:no\.?|number))?\s*(?:[:=]\s*(.*))?", re.I | re.DOTALL)
    for keys in (IDENTITY, IDENTITY + PARTICULARS)
)
_TIME_OF_DAY = re.compile(r"[T ,]+\d{1,2}:\d\d.*")
_MONTHS = "january february march april may june july august september october november december"


def identity_in(row: Row, delimiter: str | None) -> Iterator[tuple[str, str]]:
    """Read `operator: day shift`, or a label with its text in the next cell."""
    cells = [text for cell in row[:100] if (text := text_of(cell).lstrip("# "))]

    # A particular does not cut a line of identity short, as in "customer: Acme, contact: Lee".
    yield from _labelled(cells, _LABEL, delimiter)
    yield from (each for each in _labelled(cells, _ANY_LABEL, delimiter) if each[0] in PARTICULARS)


def _labelled(
    cells: list[str], label: re.Pattern[str], delimiter: str | None
) -> Iterator[tuple[str, str]]:
    labels = {at: match for at, cell in enumerate(cells) if (match := label.fullmatch(cell))}

    for at, match in labels.items():
        end = min((other for other in labels if other > at), default=len(cells))
        following = cells[at + 1 : end]

        # An unquoted comma cuts "Acme, Inc." in two, and "99,9 %" too.
        if match[2] and delimiter == ",":
            whole = ", ".join([match[2], *following])
            yield match[1].casefold(), re.sub(r"(?<=\d), (?=\d+ ?%)", ",", whole)
        elif match[2] or following:
            yield match[1].casefold(), match[2] or following[0]


def states_identity(note: str) -> bool:
    match = _LABEL.fullmatch(note)

    return bool(match and match[2])


def readings_of_date(text: str) -> list[date]:
    """The days that a text may mean, the earliest first: 03/04/2026 is one of two."""
    words = re.findall(r"[a-z]{3,}|\d+", _TIME_OF_DAY.sub("", text[:100]).casefold())
    if len(words) == 1 and re.fullmatch(r"\d{8}", words[0]):
        words = [words[0][:4], words[0][4:6], words[0][6:]]
    if len(words) != 3:
        return []

    first, second, third = words
    if len(first) == 4 and first.isdigit():
        orders = [(first, second, third)]
    else:
        year_first = [(first, second, third)] if len(third) == 2 and second.isdigit() else []
        orders = [(third, second, first), (third, first, second), *year_first]

    found = set()
    for year, month, day in orders:
        with suppress(ValueError, OverflowError):
            found.add(date(_year(year), _month(month), int(day)))

    return sorted(found)


def _year(word: str) -> int:
    if len(word) not in (2, 4):
        raise ValueError(word)

    return int(word) + (0 if len(word) == 4 else 2000 if int(word) < 69 else 1900)


def _month(word: str) -> int:
    names = enumerate(_MONTHS.split(), start=1)

    return next((number for number, name in names if name.startswith(word)), None) or int(word)
