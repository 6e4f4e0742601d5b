"""What release 1.1 did otherwise than 1.2. `editions` says what the names here mean."""

import re

import numpy as np

from viscometer.glass.model import tube_number
from viscometer.reduction import weighing
from viscometer.reduction.derived import Derivation, derivation
from viscometer.reduction.sheet import batch_keys
from viscometer.releases import Change
from viscometer.rigs.description import limit_columns, own_columns
from viscometer.rigs.rig import known_by
from viscometer.tables import columns
from viscometer.tables.body import is_new_header, part_at_gaps, set_statistics_aside
from viscometer.tables.cells import Grid
from viscometer.tables.header_search import turned
from viscometer.tables.headers import as_everyday
from viscometer.tables.numbers import split_quantity
from viscometer.tables.reader import without_hidden
from viscometer.tables.units import by_case
from viscometer.tables.workbooks import cells, grids
from viscometer.tables.workbooks.cells import FormatSection, NumberFormat, ShownAs, format_of
from viscometer.tables.workbooks.ods import format_of_style
from viscometer.uncertainty.dual import Array

VERSION = (1, 1)

# The warnings that release 1.1 added
WARNINGS = (
    *("ambiguous-date", "calibration-overdue", "determinability", "exact-fit", "gas-assumed"),
    *("high-mach", "kinematic-fit", "little-scatter", "no-temperature-term", "not-compared"),
    *("not-solved", "nothing-to-compare", "overruled-header", "poor-fit", "random-torque"),
    *("rarefied", "several-tables", "short-flow-time", "side-calculation", "transitional"),
    *("unapplied-correction", "uncalibrated-thermocouple", "unsteady", "unused-key"),
)

_OF_MEANS = ("excess-scatter", "flow-trend", "little-scatter")

# The number formats that it knew by their number alone
_BUILT_IN = (9, 10, *range(14, 23), 45, 46, 47)
# Quoted and escaped characters, padding, colours, conditions and locales.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?!(?:h+|m+|s+)\])[^\]]*\]|am/pm|a/p')


def _overflowing_keys(labels: list[Array], marks: list[Array]) -> Array:
    keys = np.zeros(1, dtype=np.int64)
    for numbers in labels:
        keys = (numbers.max(initial=0) + 1) * keys + numbers
    for each in marks:
        keys = 2 * keys + each

    return keys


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


def grid_as_stored(name: str, rows: dict[int, grids.StoredRow], layout: cells.SheetLayout) -> Grid:
    """Take a worksheet's cells with no regard to what is merged, hidden or struck through."""
    lines = sorted(rows)
    stored = [
        [cell.whole if isinstance(cell, cells.Struck) else cell for cell in rows[line]]
        for line in lines
    ]

    return Grid(list(stored), lines, worksheet=name)


def _split_unless_power_before_stroke(text: str) -> tuple[str, str] | None:
    found = split_quantity.today(text)

    return None if found and re.fullmatch(r".*\d\s*/\D+", found[1], re.S) else found


CHANGES = (
    # Shared errors, and what a result says
    Change(
        "Files with the same content, equipment with the same serial number, and calibrations with "
        "the same reference liquid now share their errors.",
        [known_by.was(lambda member, source: member)],
    ),
    Change(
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
    # The cells of a workbook
    Change(
        "A workbook's number is now read as its number format shows it, where that scales it, "
        "splits it like a clock, hides it or adds a unit.",
        [
            format_of.was(_format_by_its_letters),
            format_of_style.was(lambda styles, name: ()),
            columns.is_degree_sign.was(lambda text, unit: False),
        ],
    ),
    Change(
        "In a workbook, struck-through text is no longer read, a row that is struck out is an "
        "excluded point, raised digits are an exponent, and a merged cell's value holds for all "
        "its rows in place of what lies under it.",
        [
            cells.text_cell.was(lambda runs, font: "".join(text for text, _ in runs)),
            grids.grid_as_shown.was(grid_as_stored),
        ],
    ),
    # Finding the table on a sheet, and reading its headers and rows
    Change(
        "Numbers beyond a new header, and loose timings below a gap, no longer join the table.",
        [is_new_header.was(lambda *_: False), part_at_gaps.was(lambda *_: None)],
        warnings=["several-tables", "text-in-table"],
    ),
    Change(
        "Last rows such as Totals, SD and Max, or an unlabelled sum, are no longer readings.",
        [set_statistics_aside.was(lambda *_: None)],
        warnings=["skipped-line"],
    ),
    Change(
        "Everyday headers such as Temp (C) are now read, and so is a table on its side.",
        [
            as_everyday.was(lambda header, vocabulary: header),
            turned.was(lambda *_: None),
        ],
        warnings=["unknown-column", "unused-key"],
    ),
    Change(
        "Hidden and struck-out cells, and numbers that are not used, are now reported.",
        warnings=["hidden-cells", "struck-out", "unused-numbers"],
    ),
    Change(
        "A hidden worksheet is now read only if it is named.",
        [without_hidden.was(lambda book: book)],
    ),
    Change(
        "A serial number that a spreadsheet wrote as 1.0 now names tube 1.",
        [tube_number.was(lambda rig, serial: rig.number_of(serial))],
    ),
    Change(
        "The unit мПа is no longer read as МПа, nor ГПа as гПа.",
        [by_case.was(lambda spelling: by_case.today(spelling if spelling.isascii() else ""))],
    ),
    Change(
        "A value such as 30 mm^2/s, with a power before the stroke of its unit, is now read.",
        [split_quantity.was(_split_unless_power_before_stroke)],
    ),
    # Weighting and testing the points of a mean
    Change(
        "The points of a mean are now moved to their mean temperature before they are tested, and "
        "before a constant is solved for.",
        [weighing.temperature_slopes.was(lambda job: np.zeros((len(job), 2)))],
        warnings=_OF_MEANS,
    ),
    Change(
        "Errors that only some points have now count in a mean's weights, and all shared errors "
        "count in its tests.",
        [weighing.counted_sensitivities.was(lambda sensitivities: 0 * sensitivities)],
        warnings=_OF_MEANS,
    ),
    Change(
        "A scatter or a trend is now a warning at a level of 1 %, and a trend that solved "
        "constants absorb is not tested.",
        warnings=("excess-scatter", "flow-trend"),
    ),
    Change("A failed check with a known fluid is now a warning.", warnings=("check-failed",)),
    # Calibration records and recorded swings
    Change(
        "Records, fits and a disk's temperatures are now checked for more kinds of slip, and a "
        "record's test for outliers counts the readings of all its curves together.",
        warnings=["implausible", "outlier", "outside-calibration"],
    ),
    Change(
        "A standard's certificate now reaches 5 K beyond its points, and a tolerance has no range.",
        warnings=["outside-certificate"],
    ),
    # Limits and derived quantities
    Change(
        "The columns lower_limit and upper_limit are now the limits of a result, and not notes.",
        [limit_columns.was(lambda measurand: ())],
        keys=["conformity", "laboratory.contact", "laboratory.decision_rule"],
    ),
    Change(
        "Quantities such as the viscosity index are now derived from a sample's points.",
        [derivation.was(lambda job, derive: Derivation())],
        warnings=["not-derived"],
        keys=["derived"],
    ),
    Change(
        "A column of concentrations with a row at 0 is now a dilution series, and no mere note.",
        [own_columns.was(lambda columns: tuple(c for c in columns if c.name != "concentration"))],
        warnings=["unknown-column"],
    ),
)

BUGS = (
    Change(
        "In a sheet with some 60 columns that have a ±, rows could be reduced with another row's "
        "tube, sample or gas.",
        [batch_keys.was(_overflowing_keys)],
    ),
)
