"""What release 1.1 did otherwise than 1.2."""

import re

import numpy as np

from viscometer.disk.swing_extremes import bend_with_time, best_bend
from viscometer.glass.model import tube_number
from viscometer.reduction import weighing
from viscometer.reduction.derived import Derivation, derivation
from viscometer.reduction.sheet import batch_keys
from viscometer.releases import Change
from viscometer.rigs.description import limit_columns, own_columns
from viscometer.rigs.records import outliers_among
from viscometer.rigs.rig import known_by
from viscometer.tables import columns
from viscometer.tables.account import report_unseen
from viscometer.tables.body import is_new_header, part_at_gaps, set_statistics_aside
from viscometer.tables.cells import Grid
from viscometer.tables.header_search import turned
from viscometer.tables.headers import as_everyday
from viscometer.tables.numbers import split_quantity
from viscometer.tables.reader import without_hidden
from viscometer.tables.run_sheet import warn_of_defaults
from viscometer.tables.units import by_case
from viscometer.tables.workbooks import cells, grids
from viscometer.tables.workbooks.cells import FormatSection, NumberFormat, ShownAs, format_of
from viscometer.tables.workbooks.ods import format_of_style
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.type_a import outliers


def _overflowing_keys(labels: list[Array], marks: list[Array]) -> Array:
    keys = np.zeros(1, dtype=np.int64)
    for numbers in labels:
        keys = (numbers.max(initial=0) + 1) * keys + numbers
    for each in marks:
        keys = 2 * keys + each

    return keys


# A figure that one of these made wrong does not verify. They serve only to name the cause.
BUGS = (
    Change(
        3,
        "The release that stored it had a bug: in a sheet with some 60 columns that have a ±, rows "
        "could be reduced with another row's tube, sample or gas. Reduce the sheet again.",
        [batch_keys.was(_overflowing_keys)],
    ),
)

# The warnings that release 1.1 added
WARNINGS = (
    *("ambiguous-date", "calibration-overdue", "determinability", "exact-fit", "gas-assumed"),
    *("high-mach", "kinematic-fit", "little-scatter", "no-temperature-term", "not-compared"),
    *("not-solved", "nothing-to-compare", "overruled-header", "poor-fit", "random-torque"),
    *("rarefied", "several-tables", "short-flow-time", "side-calculation", "transitional"),
    *("unapplied-correction", "uncalibrated-thermocouple", "unsteady", "unused-key"),
)

_OF_ERRORS = (
    Change(
        3,
        "Files with the same content, equipment with the same serial number, and calibrations with "
        "the same reference liquid now share their errors.",
        [known_by.was(lambda member, source: member)],
    ),
    Change(
        3,
        "There are more checks, and a result says more.",
        warnings=(
            "unassessed-effect",
            "unstated-uncertainty",
        ),
        keys=(
            *("effects", "combined.budget", "warnings.place", "points.excluded"),
            *("options.exclude", "options.monte_carlo_of_means", "combined.monte_carlo"),
        ),
    ),
)


# How release 1.1 read the cells of a workbook.

_BUILT_IN = (9, 10, *range(14, 23), 45, 46, 47)
# Quoted and escaped characters, padding, colours, conditions and locales.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?!(?:h+|m+|s+)\])[^\]]*\]|am/pm|a/p')


def _format_by_its_letters(format_number: int, own_codes: dict[int, str]) -> NumberFormat:
    if format_number not in own_codes:
        is_known = format_number in _BUILT_IN
        return format_of.today(format_number, {}) if is_known else ()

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


_OF_CELLS: tuple[Change, ...] = (
    Change(
        3,
        "A workbook's number is now read as its number format shows it, where that scales it, "
        "splits it like a clock, hides it or adds a unit.",
        before=[
            format_of.was(_format_by_its_letters),
            format_of_style.was(lambda styles, name: ()),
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


# How release 1.1 found the table on a sheet, and read its headers and rows.


def _split_unless_power_before_stroke(text: str) -> tuple[str, str] | None:
    found = split_quantity.today(text)

    return None if found and re.fullmatch(r".*\d\s*/\D+", found[1], re.S) else found


_OF_SHEETS: tuple[Change, ...] = (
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


# How release 1.1 weighted and tested the points of a mean.

_OF_MEANS = ("excess-scatter", "flow-trend", "little-scatter")

_OF_WEIGHTS = (
    Change(
        3,
        "The points of a mean are now moved to their mean temperature before they are tested, and "
        "before a constant is solved for.",
        [weighing.temperature_slopes.was(lambda job: np.zeros((len(job), 2)))],
        warnings=_OF_MEANS,
    ),
    Change(
        3,
        "Errors that only some points have now count in a mean's weights, and all shared errors "
        "count in its tests.",
        [weighing.counted_sensitivities.was(lambda sensitivities: 0 * sensitivities)],
        warnings=_OF_MEANS,
    ),
    Change(
        3,
        "A scatter or a trend is now a warning at a level of 1 %, and a trend that solved "
        "constants absorb is not tested.",
        warnings=("excess-scatter", "flow-trend"),
    ),
    Change(3, "A failed check with a known fluid is now a warning.", warnings=("check-failed",)),
)


# How release 1.1 judged calibration records and recorded swings.

_OF_RECORDS: tuple[Change, ...] = (
    Change(
        3,
        "A record's test for outliers now counts the readings of all its curves together.",
        before=[outliers_among.was(lambda curve, readings: outliers(curve))],
    ),
    Change(
        3,
        "A swing's peaks are now also tested for a decrement that changes with the amplitude.",
        before=[best_bend.was(bend_with_time)],
    ),
    Change(
        3,
        "Records, fits and a disk's temperatures are now checked for more kinds of slip.",
        warnings=["implausible", "outlier", "outside-calibration"],
    ),
    Change(
        3,
        "A standard's certificate now reaches 5 K beyond its points, and a tolerance has no range.",
        warnings=["outside-certificate"],
    ),
    Change(
        3,
        "Struck-out and hidden rows of a recorded swing are now reported.",
        warnings=["struck-out", "hidden-cells"],
    ),
)


_OF_REPORTS = (
    Change(
        3,
        "The columns lower_limit and upper_limit are now the limits of a result, and not notes.",
        before=[limit_columns.was(lambda measurand: ())],
        keys=["conformity", "laboratory.contact", "laboratory.decision_rule"],
    ),
    Change(
        3,
        "Quantities such as the viscosity index are now derived from a sample's points.",
        before=[derivation.was(lambda job, derive: Derivation())],
        warnings=["not-derived"],
        keys=["derived"],
    ),
)


_OF_SOLUTIONS: tuple[Change, ...] = (
    Change(
        3,
        "A column of concentrations with a row at 0 is now a dilution series, and no mere note.",
        before=[
            own_columns.was(lambda columns: tuple(c for c in columns if c.name != "concentration"))
        ],
        warnings=["unknown-column"],
    ),
)


CHANGES = (
    *(*_OF_ERRORS, *_OF_CELLS, *_OF_SHEETS, *_OF_WEIGHTS),
    *(*_OF_RECORDS, *_OF_REPORTS, *_OF_SOLUTIONS),
)
