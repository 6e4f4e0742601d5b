"""What a run sheet must give, in whichever of its forms, and the rig's defaults for it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from viscometer.problems import listed
from viscometer.tables.columns import Marks
from viscometer.tables.filling import add_constant
from viscometer.tables.preamble import Constant
from viscometer.tables.table import Table


@dataclass(frozen=True)
class Need:
    """Something that a sheet gives as one of these sets of columns.

    It `varies` from point to point. Unless its forms are `exclusive`, they may stand together.
    """

    what: str
    forms: tuple[tuple[str, ...], ...]
    optional: bool = False
    varies: bool = False
    exclusive: bool = True


def one_of(what: str, *columns: str, optional: bool = False) -> Need:
    return Need(what, tuple((column,) for column in columns), optional)


def apply_defaults(sheet: Table, defaults: Collection[Constant], needs: Sequence[Need]) -> None:
    """A default counts only where the sheet does not give the same thing, in any form."""
    given = {c for need in needs for form in need.forms for c in form if _is_given(sheet, c)}
    met = [need for need in needs if any(given >= set(form) for form in need.forms)]
    needless = {column for need in met if need.exclusive for form in need.forms for column in form}

    for default in defaults:
        name = default.header.name
        stem = default.header.column.name if default.header.column else name
        if not needless & {name, stem} and not _is_given(sheet, name):
            add_constant(sheet, default, Marks())


def require(sheet: Table, needs: Sequence[Need]) -> None:
    """Name at once all that the sheet lacks."""
    phrases: list[str] = []
    columns: list[str] = []
    constants: list[str] = []

    for need in needs:
        form = max(need.forms, key=lambda form: sum(_is_there(sheet, c) for c in form) / len(form))
        absent = [column for column in form if not _is_there(sheet, column)]
        if not absent or need.optional:
            continue

        others = [c for each in need.forms for c in each] if len(absent) == len(form) else []
        columns += dict.fromkeys([*absent, *others])
        constants += [] if need.varies and len(absent) == len(form) else absent
        if len(absent) < len(form) or len(need.forms) == 1:
            phrases += [f"the column {column}" for column in absent]
        else:
            phrases.append(f"{need.what} ({'; or '.join(map(listed, need.forms))})")

    if phrases:
        raise sheet.missing(listed(phrases), columns, constants)


def _variants(sheet: Table, column: str) -> list[str]:
    found = sheet.vocabulary.find(column)

    return sheet.numbered(column) if found and (found[1].numbered or found[1].repeats) else [column]


def _is_there(sheet: Table, column: str) -> bool:
    return any(name in sheet for name in _variants(sheet, column))


def _is_given(sheet: Table, column: str) -> bool:
    return column in sheet.texts or any(map(sheet.filled, _variants(sheet, column)))
