"""What release 1.1 did otherwise than 1.2."""

import numpy as np

from viscometer.engine import one_sheet, origins
from viscometer.releases import Change
from viscometer.uncertainty.dual import Array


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
        [one_sheet.batch_keys.was(_overflowing_keys)],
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

CHANGES = (
    Change(
        3,
        "Files with the same content, equipment with the same serial number, and calibrations with "
        "the same reference liquid now share their errors.",
        [origins.known_by.was(lambda member, source: member)],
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
