"""Quantities on the command line. A bare number is taken as SI, and the user is told so."""

import re
from collections.abc import Sequence
from typing import overload

import numpy as np

from viscometer.api.arguments import si_unit, split_quantity, to_si
from viscometer.cli.common import remark
from viscometer.problems import InputError, located

_MOST_IN_RANGE = 100_000


@overload
def quantity(text: str, flag: str, kind: str) -> float: ...
@overload
def quantity(text: None, flag: str, kind: str) -> None: ...
def quantity(text: str | None, flag: str, kind: str) -> float | None:
    return None if text is None else _convert([text], flag, kind)[0]


def as_given(text: str | None, flag: str) -> str | float | None:
    """Pass on a quantity whose kind only the rig knows. A bare number is taken as SI."""
    parts = None if text is None else split_quantity(text)
    if text is None or parts is None or parts[1]:
        return text

    remark(f"{flag} has no unit, so it is taken in SI units.")

    return to_si(text, "pure number")


def quantities(texts: Sequence[str] | None, flag: str, kind: str) -> list[float]:
    """Read lists such as `250,300,350K`, and ranges such as `250:350:5K` for five even steps."""
    values: list[float] = []

    for text in texts or ():
        if ":" in text:
            values += _range(text, flag, kind)
        else:
            values += _convert(
                re.split(r"\s*[,;]\s*|\s+(?=[-+]?\d)", text.strip(" ,;")), flag, kind
            )

    return values


def _range(text: str, flag: str, kind: str) -> list[float]:
    match = re.fullmatch(r"([^:]+):([^:]+)(?::\s*(\d{1,9})\s*([^\d:.][^:]*)?)?", text.strip())
    count = int(match[3] or 5) if match else 0
    if not match or not 2 <= count <= _MOST_IN_RANGE:
        raise InputError(
            f"'{text}' is no range.", "Write from:to:count, such as 250K:350K:5.", flag
        )

    low, high = _convert([match[1], match[2] + (match[4] or "")], flag, kind)
    return [float(value) for value in np.linspace(low, high, count)]


def _convert(texts: list[str], flag: str, kind: str) -> list[float]:
    """Convert numbers to SI units. One without a unit takes the unit of the last."""
    parts = [split_quantity(text) or (text, None) for text in texts]
    unit = parts[-1][1]

    if unit == "" and any(own for _, own in parts):
        raise InputError(
            f"{texts[-1]} has no unit.", "Give each number one, or only the last.", flag
        )
    if unit == "" and si_unit(kind):
        remark(f"{flag} has no unit, so it is taken in {si_unit(kind)}.")

    with located(flag):
        values = [
            to_si(f"{number} {own or unit or si_unit(kind)}" if own is not None else number, kind)
            for number, own in parts
        ]
        if not all(abs(value) < 1e30 for value in values):
            raise InputError("the number is too large.", "Check it.")

    return values
