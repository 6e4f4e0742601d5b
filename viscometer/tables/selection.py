"""What a user says about a sheet from outside it, so that the file itself stays untouched."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Selection:
    """Where the table is, what its columns are called, and the constants that it lacks.

    A constant is text with its unit, or a number in SI units. `exclude` holds the reason for each
    point that is set aside, by its label.
    """

    worksheet: str | None = None
    cells: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, str | float] = field(default_factory=dict)
    exclude: Mapping[str, str] = field(default_factory=dict)


WHOLE_FILE = Selection()
