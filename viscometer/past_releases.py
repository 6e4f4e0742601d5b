"""How earlier releases did what is done otherwise today, so that their results still verify.

Edition 1 of the rules is release 1.0, edition 2 is 1.1, and edition 3 is 1.2.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from viscometer.capillary.method import regime
from viscometer.disk.ringdown import torque
from viscometer.engine import origins, pooling, readings
from viscometer.fluids import dilute
from viscometer.problems import Code
from viscometer.releases import Replacement, Rules
from viscometer.tables import body, columns, entries
from viscometer.tables.cells import Cell, Percent, Unreadable
from viscometer.tables.headers import Header
from viscometer.tables.numbers import is_number
from viscometer.tables.units import Kind
from viscometer.uncertainty import monte_carlo
from viscometer.uncertainty.dual import Array, Gradient
from viscometer.uncertainty.inputs import Inputs
from viscometer.uncertainty.sampling import is_gaussian


@dataclass(frozen=True, eq=False)
class Change:
    """A change of the edition `since`, its reason, and the old rules that it replaced."""

    since: int
    reason: str
    before: Sequence[Replacement]


def _is_plain_reading(cell: Cell, kinds: tuple[Kind, ...] = ()) -> bool:
    return is_number(cell) or isinstance(cell, Unreadable | Percent)


def _entry_with_unit_alone(header: Header, cell: Cell) -> entries.Entry | None:
    entry = columns.written_entry.today(header, cell)

    return entry if isinstance(entry, entries.Entry) and entry.u is None else None


def _gaussian_control(inputs: Inputs, sensitivities: Gradient, u: float) -> dict[str, float]:
    control, members = monte_carlo.control_of.today(inputs, sensitivities, u), inputs.by_name()

    return {name: each for name, each in control.items() if is_gaussian(members[name])}


def _ends_by_nearest_draws(ordered: Array, controls: Array, exact: Array) -> Array:
    return np.asarray(monte_carlo.quantiles(ordered) - (monte_carlo.quantiles(controls) - exact))


CHANGES = (
    Change(
        2,
        "Cells with ±, with their own unit or with a clock time are now read, and a side "
        "calculation below a table is left out.",
        [
            entries.is_reading.was(_is_plain_reading),
            columns.written_entry.was(_entry_with_unit_alone),
            body.side_calculation_start.was(lambda grid, headers, numeric: len(grid.rows)),
        ],
    ),
    Change(
        2,
        "A value that is given once for a sheet is now one reading, whose error all rows share.",
        [readings.read_once.was(lambda run, own, columns: own)],
    ),
    Change(
        2,
        "The scatter of repeated readings is now pooled over the points before a mean is weighted.",
        [
            pooling.own_errors.was(
                lambda errors, used: pooling.OwnErrors(
                    errors.own[used, 0], errors.own_dof_terms[used], ()
                )
            )
        ],
    ),
    Change(
        2,
        "Points whose flow is turning turbulent now stay out of a mean.",
        [regime.flag_transitional.was(lambda run, reynolds: None)],
    ),
    Change(
        2,
        "The uncertainty of a recorded swing now allows for random torque.",
        [torque.widen.was(lambda plain, shaken: None)],
    ),
    Change(
        2,
        "The reference viscosities of helium and argon now follow Xiao et al. (2020).",
        [dilute.has_better_reference.was(lambda gas: False)],
    ),
    Change(
        2,
        "Monte Carlo now takes more of the sampling noise off its interval, and stops sooner.",
        [
            monte_carlo.control_of.was(_gaussian_control),
            monte_carlo.steadied_ends.was(_ends_by_nearest_draws),
            monte_carlo.noise_gain.was(lambda batches, draws: batches),
        ],
    ),
    Change(
        3,
        "Files with the same content, equipment with the same serial number, and calibrations with "
        "the same reference liquid now share their errors.",
        [origins.known_by.was(lambda member, source: member)],
    ),
)

# The warnings that each edition raises in other cases than the one before it
_CHANGED_WARNINGS: dict[int, tuple[Code, ...]] = {
    2: (
        *("ambiguous-date", "calibration-overdue", "correlated-noise", "flowmeter-temperature"),
        *("high-mach", "little-scatter", "manometer-temperature", "non-exponential", "poor-fit"),
        *("random-torque", "rarefied", "several-tables", "side-calculation", "text-in-table"),
        *("transitional", "unapplied-correction", "uncalibrated-thermocouple", "unknown-column"),
        *("unsteady", "unused-key"),
    ),
}

# The keys that each edition added to a JSON result, as the ends of their paths
_ADDED_KEYS = {
    2: (
        *("declined", "en", "equipment", "identity", "laboratory", "reference.u", "solved"),
        *("low_distance_in_u", "high_distance_in_u", "tolerance_in_u", "noise_in_u"),
    ),
    3: (
        "combined.budget",
        "warnings.place",
    ),
}


def changes_since(edition: int) -> list[Change]:
    return [change for change in CHANGES if change.since > edition]


def rules_without(changes: Sequence[Change], edition: int) -> Rules:
    """Undo these changes. Where two of them touch one rule, the earlier one's old version holds."""
    latest_first = sorted(changes, key=lambda change: -change.since)

    return Rules(edition, dict(pair for change in latest_first for pair in change.before))


def rules_of(edition: int) -> Rules:
    return rules_without(changes_since(edition), edition)


def is_changed_warning(code: str, edition: int) -> bool:
    return any(code in codes for since, codes in _CHANGED_WARNINGS.items() if since > edition)


def is_added_key(figure: str, edition: int) -> bool:
    """Say whether a result of this edition lacks the figure, such as `points[001].en`."""
    path = "." + re.sub(r"\[.*?\](?=[.\[]|$)", "", figure)
    ends = (f".{end}" for since, keys in _ADDED_KEYS.items() if since > edition for end in keys)

    return path.endswith(tuple(ends))
