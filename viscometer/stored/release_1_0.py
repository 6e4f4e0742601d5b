"""What release 1.0 did otherwise than 1.1. `editions` says what the names here mean."""

import math

import numpy as np

from viscometer.capillary.checks import flag_transitional
from viscometer.disk.swing_noise import widen
from viscometer.fluids import coolprop
from viscometer.fluids.gas import Gas, dew_function, has_better_reference
from viscometer.fluids.interpolation import Function
from viscometer.reduction import readings
from viscometer.reduction.covariance import OwnErrors, own_errors
from viscometer.releases import Change, Replacement
from viscometer.stored.release_1_1 import grid_as_stored
from viscometer.tables import body, columns
from viscometer.tables.cells import Cell, Grid, Percent, Unreadable
from viscometer.tables.headers import Header
from viscometer.tables.numbers import CellEntry, is_number, is_reading
from viscometer.tables.units import Kind, refuse_doubtful
from viscometer.tables.workbooks import cells, grids
from viscometer.uncertainty import monte_carlo
from viscometer.uncertainty.dual import Array, Gradient
from viscometer.uncertainty.inputs import Inputs
from viscometer.uncertainty.monte_carlo import is_gaussian

VERSION = (1, 0)

# Every warning that release 1.0 could raise
WARNINGS = (
    *("code-page", "correlated-dof", "correlated-noise", "dense-points", "density-disagrees"),
    *("development-length", "digit-grouping", "excess-scatter", "far-from-nominal"),
    *("far-from-reference", "flow-trend", "flowmeter-temperature", "implausible", "independent-u"),
    *("left-out", "manometer-temperature", "near-dew-point", "no-decay", "no-inversion"),
    *("non-exponential", "outlier", "outside-calibration", "outside-certificate", "outside-range"),
    *("repeated-label", "skipped-line", "standard-state", "temperature-gradient", "template-rig"),
    *("text-in-table", "timings-disagree", "tubes-disagree", "turbulent", "unknown-column"),
    *("unstated-uncertainty", "unusual-barometer"),
)


def _is_plain_reading(cell: Cell, kinds: tuple[Kind, ...] = ()) -> bool:
    return is_number(cell) or isinstance(cell, Unreadable | Percent)


def _entry_with_unit_alone(header: Header, cell: Cell) -> CellEntry | None:
    entry = columns.written_entry.today(header, cell)

    return entry if isinstance(entry, CellEntry) and entry.u is None else None


def _gaussian_control(inputs: Inputs, sensitivities: Gradient, u: float) -> dict[str, float]:
    control, members = monte_carlo.control_of.today(inputs, sensitivities, u), inputs.by_name()

    return {name: each for name, each in control.items() if is_gaussian(members[name])}


def _ends_by_nearest_draws(ordered: Array, controls: Array, exact: Array) -> Array:
    return np.asarray(monte_carlo.quantiles(ordered) - (monte_carlo.quantiles(controls) - exact))


def _dew_by_single_flashes(gas: Gas) -> Function:
    """Trust CoolProp's flash of a blend at each pressure, though it may find a false solution."""

    def dew_temperature(pressure: float) -> float:
        if pressure >= gas.critical_pressure:
            return gas.critical_temperature

        state = coolprop.state(gas.coolprop_name)
        try:
            state.update(coolprop.library().PQ_INPUTS, pressure, 1.0)
        except ValueError:
            return gas.critical_temperature if pressure > gas.critical_pressure / 2 else math.nan

        return float(state.T())

    return dew_temperature if gas.is_mixture else dew_function.today(gas)


def _misread(fault: Unreadable, taken_for: Cell) -> Replacement:
    """Read each of a workbook's cells that has this fault as something else."""

    def grid(name: str, rows: dict[int, grids.StoredRow], layout: cells.SheetLayout) -> Grid:
        misread: dict[int, grids.StoredRow] = {
            line: [taken_for if cell == fault else cell for cell in row]
            for line, row in rows.items()
        }
        filled = {line: row for line, row in misread.items() if any(cell != "" for cell in row)}

        return grid_as_stored(name, filled, layout)

    return grids.grid_as_shown.was(grid)


CHANGES = (
    Change(
        "Cells with ±, with their own unit or with a clock time are now read, and a side "
        "calculation below a table is left out.",
        [
            is_reading.was(_is_plain_reading),
            columns.written_entry.was(_entry_with_unit_alone),
            body.side_calculation_start.was(lambda grid, headers, numeric: len(grid.rows)),
        ],
    ),
    Change(
        "A value that is given once for a sheet is now one reading, whose error all rows share.",
        [readings.read_once.was(lambda run, own, columns: own)],
    ),
    Change(
        "The scatter of repeated readings is now pooled over the points before a mean is weighted.",
        [
            own_errors.was(
                lambda errors, used: OwnErrors(errors.own[used, 0], errors.own_dof_terms[used], ())
            )
        ],
    ),
    Change(
        "Points whose flow is turning turbulent now stay out of a mean.",
        [flag_transitional.was(lambda run, reynolds: None)],
    ),
    Change(
        "The uncertainty of a recorded swing now allows for random torque.",
        [widen.was(lambda plain, shaken: None)],
    ),
    Change(
        "The reference viscosities of helium and argon now follow Xiao et al. (2020).",
        [has_better_reference.was(lambda gas: False)],
    ),
    Change(
        "Monte Carlo now takes more of the sampling noise off its interval, and stops sooner.",
        [
            monte_carlo.control_of.was(_gaussian_control),
            monte_carlo.steadied_ends.was(_ends_by_nearest_draws),
            monte_carlo.noise_gain.was(lambda batches, draws: batches),
        ],
    ),
    Change(
        "There are more checks, and a result says more.",
        warnings=(
            *("ambiguous-date", "calibration-overdue", "correlated-noise", "high-mach", "poor-fit"),
            *("flowmeter-temperature", "little-scatter", "manometer-temperature", "rarefied"),
            *("non-exponential", "random-torque", "several-tables", "side-calculation"),
            *("text-in-table", "transitional", "unapplied-correction", "unknown-column"),
            *("uncalibrated-thermocouple", "unsteady", "unused-key"),
        ),
        keys=(
            *("declined", "en", "equipment", "identity", "laboratory", "reference.u", "solved"),
            *("low_distance_in_u", "high_distance_in_u", "tolerance_in_u", "noise_in_u"),
            *("provenance.created", "provenance.rules", "options.cells", "options.columns"),
            *("options.constants", "options.solve", "monte_carlo.message", "target.advice"),
        ),
    ),
)

BUGS = (
    Change(
        "In some workbooks, a cell whose formula gives an error was taken for an empty one.",
        [_misread(cells.ERROR, "")],
    ),
    Change(
        "A workbook's formula that had never been computed was read as 0.",
        [_misread(cells.NEVER_COMPUTED, 0.0)],
    ),
    Change(
        "The dew point of a blend could be far off, so that points below it were taken for a gas, "
        "or sound points were rejected.",
        [dew_function.was(_dew_by_single_flashes)],
    ),
    Change(
        "A unit with several meanings was taken in one of them without a word, such as gr as "
        "grains and gal as US gallons.",
        [refuse_doubtful.was(lambda names, kind: None)],
    ),
)
