"""What a run sheet must give, in whichever of its forms, and the rig's defaults for it."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from viscometer.problems import InputError, Option, listed
from viscometer.releases import Rule
from viscometer.tables.cells import text_of
from viscometer.tables.columns import Marks
from viscometer.tables.filling import add_constant
from viscometer.tables.headers import as_everyday, split_header
from viscometer.tables.preamble import Constant
from viscometer.tables.table import Table
from viscometer.tables.units import listed_unit

_NO_READING = re.compile(r"(note|remark|comment|date|operator|no|nr|run)s?\b|#", re.I)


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
            sheet.defaults.add(name)

    warn_of_defaults(sheet, defaults)


@Rule
def warn_of_defaults(sheet: Table, defaults: Collection[Constant]) -> None:
    """Warn where it is open whether the sheet or the rig file gives a value."""
    for default in defaults:
        name, value = default.header.name, text_of(default.cell)

        if name in sheet.defaults and (unused := _could_hold(sheet, default)):
            quoted = listed([f"'{title}'" for title in unused[:5]])
            lacks_unit = default.header.kinds and not split_header(unused[0])[1]
            naming = Option("columns", {unused[0]: f"{name} [UNIT]" if lacks_unit else name})
            sheet.warn(
                "unknown-column",
                f"{name} is the rig file's default, {value}, and the sheet's {quoted} is not used.",
                ("If that gives it, add ", naming, ". If not, name it note."),
            )
        elif name in sheet.everyday and _differs(sheet, default):
            what = f"'{sheet.everyday[name]}' is read as {name}, so the rig file's default, {value}"
            naming = Option("columns", {sheet.everyday[name]: name})
            sheet.warn("unused-key", what + ", is not used.", ("Confirm that with ", naming, "."))


def _differs(sheet: Table, default: Constant) -> bool:
    copy = replace(sheet, numbers=dict(sheet.numbers), texts=dict(sheet.texts), units={}, u={})

    try:
        add_constant(replace(copy, constants=set(), outside=set()), default, Marks())
    except InputError:
        return True

    return False


def _could_hold(sheet: Table, default: Constant) -> list[str]:
    """Find the unused columns, and the labels above the table, that may give a default's value."""
    vocabulary, kinds = sheet.vocabulary, default.header.kinds

    def means_it(text: str) -> bool:
        header = vocabulary.understand(text)
        header = replace(header, unit=kinds[0].si) if kinds and not header.unit else header

        return as_everyday(header, vocabulary).name == default.header.name

    def suits(title: str) -> bool:
        if vocabulary.understand(title).is_mapped or _NO_READING.match(title):
            return False
        if not kinds:
            return title not in sheet.unread or means_it(title)

        unit = split_header(title)[1]
        return title in sheet.unread and (not unit or listed_unit(unit, kinds) is not None)

    labels = (m[1] for note in sheet.notes if (m := re.match(r"(.+?)(?:\s*[:=]|\s+-?\d)", note)))

    return [*filter(suits, sheet.remarks), *filter(means_it, labels)]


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
