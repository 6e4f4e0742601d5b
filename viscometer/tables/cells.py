"""What a cell can hold, whatever kind of file it came from."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True)
class Unreadable:
    """A workbook's cell that holds no value, with the reason and the remedy."""

    reason: str
    remedy: str


@dataclass(frozen=True)
class Percent:
    """A workbook's number that is formatted as a percentage: 0.005 shows as 0.5 %."""

    fraction: float


@dataclass(frozen=True)
class Duration:
    """A workbook's time of day or duration. `text` is how it reads in a column of notes."""

    seconds: float
    shows_seconds: bool
    text: str


@dataclass(frozen=True)
class Formatted:
    """A workbook's number to which its format adds text, so that it shows as `text`.

    `unit` is the text after the number. It is None where the cell no longer shows as a quantity.
    """

    number: float
    unit: str | None
    text: str


# A blank cell is "". A date is its text.
Cell: TypeAlias = str | float | Percent | Duration | Formatted | Unreadable
Row: TypeAlias = Sequence[Cell]


def text_of(cell: Cell) -> str:
    if isinstance(cell, Percent):
        cell = cell.fraction

    if isinstance(cell, float):
        return "" if cell != cell else f"{cell:.15g}"
    if isinstance(cell, Duration | Formatted):
        return cell.text

    return "" if isinstance(cell, Unreadable) else str(cell).strip()
