"""How release 1.1 found the table on a sheet, and read its headers and rows."""

import re

from viscometer.glass.method.columns import tube_number
from viscometer.releases import Change
from viscometer.tables.account import report_unseen
from viscometer.tables.body import is_new_header, part_at_gaps, set_statistics_aside
from viscometer.tables.headers import as_everyday
from viscometer.tables.numbers import split_quantity
from viscometer.tables.reader import without_hidden
from viscometer.tables.required_columns import warn_of_defaults
from viscometer.tables.sideways import turned
from viscometer.tables.units import by_case


def _split_unless_power_before_stroke(text: str) -> tuple[str, str] | None:
    found = split_quantity.today(text)

    return None if found and re.fullmatch(r".*\d\s*/\D+", found[1], re.S) else found


CHANGES: tuple[Change, ...] = (
    Change(
        3,
        "Numbers beyond a new header, and loose timings below a gap, no longer join the table.",
        before=[is_new_header.was(lambda *_: False), part_at_gaps.was(lambda *_: None)],
        warnings=["several-tables", "text-in-table"],
    ),
    Change(
        3,
        "Last rows such as Totals, SD and Max, or an unlabelled sum, are no longer readings.",
        before=[set_statistics_aside.was(lambda *_: None)],
        warnings=["skipped-line"],
    ),
    Change(
        3,
        "Everyday headers such as Temp (C) are now read, and so is a table on its side.",
        before=[
            as_everyday.was(lambda header, vocabulary: header),
            turned.was(lambda *_: None),
            warn_of_defaults.was(lambda *_: None),
        ],
        warnings=["unknown-column", "unused-key"],
    ),
    Change(
        3,
        "A row that is struck out on the sheet is now an excluded point.",
        before=[report_unseen.was(lambda *_: None)],
        warnings=["hidden-cells", "struck-out", "unused-numbers"],
    ),
    Change(
        3,
        "A hidden worksheet is now read only if it is named.",
        before=[without_hidden.was(lambda book: book)],
    ),
    Change(
        3,
        "A serial number that a spreadsheet wrote as 1.0 now names tube 1.",
        before=[tube_number.was(lambda rig, serial: rig.number_of(serial))],
    ),
    Change(
        3,
        "The unit мПа is no longer read as МПа, nor ГПа as гПа.",
        before=[
            by_case.was(lambda spelling: by_case.today(spelling if spelling.isascii() else ""))
        ],
    ),
    Change(
        3,
        "A value such as 30 mm^2/s, with a power before the stroke of its unit, is now read.",
        before=[split_quantity.was(_split_unless_power_before_stroke)],
    ),
)
