"""How release 1.1 read the cells of a workbook."""

import re

from viscometer.releases import Change
from viscometer.tables import columns
from viscometer.tables.grid import Grid
from viscometer.tables.workbooks import cells, grids, number_formats, ods_styles
from viscometer.tables.workbooks.number_formats import FormatSection, NumberFormat, ShownAs

_BUILT_IN = (9, 10, *range(14, 23), 45, 46, 47)
# Quoted and escaped characters, padding, colours, conditions and locales.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?!(?:h+|m+|s+)\])[^\]]*\]|am/pm|a/p')


def _format_by_its_letters(format_number: int, own_codes: dict[int, str]) -> NumberFormat:
    if format_number not in own_codes:
        is_known = format_number in _BUILT_IN
        return number_formats.format_of.today(format_number, {}) if is_known else ()

    symbols = _LITERALS.sub("", own_codes[format_number].lower()).partition(";")[0]
    for letters, shown in (
        ("[", ShownAs.ELAPSED),
        ("dy", ShownAs.DATE),
        ("hs", ShownAs.CLOCK),
        ("m", ShownAs.DATE),
        ("%", ShownAs.PERCENT),
    ):
        if any(letter in symbols for letter in letters):
            return (FormatSection(shown, "s" in symbols),)

    return ()


def _grid_as_stored(name: str, rows: dict[int, grids.StoredRow], layout: cells.SheetLayout) -> Grid:
    lines = sorted(rows)
    stored = [
        [cell.whole if isinstance(cell, cells.Struck) else cell for cell in rows[line]]
        for line in lines
    ]

    return Grid(list(stored), lines, worksheet=name)


CHANGES: tuple[Change, ...] = (
    Change(
        3,
        "A workbook's number is now read as its number format shows it, where that scales it, "
        "splits it like a clock, hides it or adds a unit.",
        before=[
            number_formats.format_of.was(_format_by_its_letters),
            ods_styles.format_of_style.was(lambda styles, name: ()),
            columns.is_degree_sign.was(lambda text, unit: False),
        ],
    ),
    Change(
        3,
        "In a workbook, struck-through text is no longer read, raised digits are an exponent, and "
        "a merged cell's value holds for all its rows in place of what lies under it.",
        before=[
            cells.text_cell.was(lambda runs, font: "".join(text for text, _ in runs)),
            grids.grid_as_shown.was(_grid_as_stored),
        ],
    ),
)
