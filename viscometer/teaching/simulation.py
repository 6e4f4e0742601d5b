"""Simulated raw sheets for a rig, with reading errors, resolution and planted faults."""

import csv
import io
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from viscometer.correlations.ranges import as_positive
from viscometer.engine.exercise import Exercise, Truth, blank_sheet
from viscometer.engine.instruments import as_true
from viscometer.engine.loading import Loader
from viscometer.engine.method import method_of
from viscometer.engine.method_description import Outline
from viscometer.engine.readings import spread_of
from viscometer.engine.rig import LoadedRig
from viscometer.engine.several_sheets import run_job
from viscometer.fluids.gas import ATMOSPHERE
from viscometer.problems import InputError, choices
from viscometer.tables import units
from viscometer.tables.headers import header_of
from viscometer.tables.sources import Source
from viscometer.tables.units import Unit
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import Input, Inputs
from viscometer.uncertainty.sampling import standard_errors

SWAPPED_DIGIT = "swapped-digit"

_BATH = 0.2  # K: how far a thermostat settles from its setting
_MOST_STUDENTS = 1000


@dataclass(frozen=True)
class Assignment:
    """What is to be measured, in SI units. `pressures` has one entry, or one a temperature."""

    subject: str
    temperatures: Sequence[float]
    pressures: Sequence[float] = (ATMOSPHERE,)
    flow: float | None = None
    viscosity: float | None = None
    faults: Sequence[str] = ()


@dataclass(frozen=True, eq=False)
class SimulatedSheet:
    """The cells as text under their headers, and the truth behind them."""

    student: int
    seed: int
    columns: dict[str, list[str]]
    truth: Truth
    faults: list[str]
    method: Outline

    def text(self, rig_reference: str | None = None) -> str:
        buffer = io.StringIO()
        writer = csv.writer(buffer, lineterminator="\n")

        writer.writerow(
            [f"# Simulated readings; not measured. Sheet {self.student} of seed {self.seed}."]
        )
        if rig_reference:
            writer.writerow([f"# rig: {rig_reference}"])

        writer.writerows([self.columns, *zip(*self.columns.values(), strict=True)])
        return buffer.getvalue()


def simulate(
    rig: LoadedRig, assignment: Assignment, seed: int, students: int
) -> list[SimulatedSheet]:
    if seed < 0 or not 1 <= students <= _MOST_STUDENTS:
        raise InputError(
            "the seed or the number of students is out of range.",
            f"Give a seed of 0 or more, and from 1 to {_MOST_STUDENTS} students.",
        )

    _check_faults(rig, assignment)
    with np.errstate(all="ignore"):
        _check_reducible(rig, _sheet(rig, replace(assignment, faults=()), seed, 1))
        return [_sheet(rig, assignment, seed, student) for student in range(1, students + 1)]


def _check_faults(rig: LoadedRig, assignment: Assignment) -> None:
    known = [*exercise_of(rig).faults, SWAPPED_DIGIT]

    for fault in assignment.faults:
        if fault not in known:
            raise InputError(f"{rig.method.name} has no fault '{fault}'.", choices(fault, known))

    if len(set(assignment.faults)) > len(assignment.temperatures):
        raise InputError(
            "each fault needs a point of its own.", "Add temperatures, or plant fewer faults."
        )


def _check_reducible(rig: LoadedRig, sheet: SimulatedSheet) -> None:
    """The model's own checks know best what cannot be measured, such as dew at the inlet."""
    job = run_job([Source("the simulated sheet", sheet.text().encode())], Loader({}), rig)

    for rejection in job.rejected:
        raise InputError(f"point {rejection.point} could not be measured: {rejection.message}")


def _sheet(rig: LoadedRig, assignment: Assignment, seed: int, student: int) -> SimulatedSheet:
    random = np.random.default_rng([seed, student])
    exercise = exercise_of(rig)
    truth = _truth(exercise, assignment, random)
    count = len(truth.temperature)

    planted = dict(
        zip(dict.fromkeys(assignment.faults), random.permutation(count).tolist(), strict=False)
    )
    blank = blank_sheet(rig, exercise.columns(rig))
    true = exercise.readings(rig, truth, planted)
    exact = {name: _as_indicated(rig, name, values) for name, values in true.items()}

    cells = {name: _as_read(rig, name, blank.units[name], exact[name], random) for name in exact}
    if SWAPPED_DIGIT in planted:
        column, row = cells[exercise.swapped(rig)], planted[SWAPPED_DIGIT]
        column[row] = _swap_digits(column[row])

    columns = {"point": [str(n + 1) for n in range(count)]}
    labels = {rig.method.subject: truth.subject, **exercise.labels(rig)}
    columns |= {name: [text] * count for name, text in labels.items()}
    columns |= {header_of(name, blank.units[name].text): texts for name, texts in cells.items()}

    faults = [next((fault for fault, row in planted.items() if row == n), "") for n in range(count)]
    return SimulatedSheet(student, seed, columns, truth, faults, rig.method)


def _truth(exercise: Exercise, assignment: Assignment, random: np.random.Generator) -> Truth:
    settings = as_positive(assignment.temperatures, "temperature").ravel()
    pressures = as_positive(assignment.pressures, "pressure").ravel()

    if not settings.size or (len(pressures) not in (1, len(settings)) and len(settings) > 1):
        raise InputError(
            f"{len(settings)} temperatures and {len(pressures)} pressures do not pair up.",
            "Give equally many, or just one of either.",
        )
    if assignment.flow is not None:
        as_positive(assignment.flow, "flow")

    settings, pressure = (np.array(each) for each in np.broadcast_arrays(settings, pressures))

    # A state that cannot be measured is refused as it was asked for.
    exercise.truth(assignment.subject, settings, pressure, assignment.viscosity)

    temperature = settings + random.uniform(-_BATH, _BATH, len(settings))
    truth = exercise.truth(assignment.subject, temperature, pressure, assignment.viscosity)

    return replace(truth, flow=assignment.flow)


def exercise_of(rig: LoadedRig) -> Exercise:
    exercise = method_of(rig).exercise
    if exercise is None:
        raise InputError(f"readings of {rig.method.name} cannot be simulated.")

    return exercise


def _as_indicated(rig: LoadedRig, name: str, true: Array) -> Array:
    x = as_true({**rig.nominal(), name: np.array([0.0, 1.0])}, rig.vocabulary)
    at_zero, at_one = np.asarray(x[name])

    return np.asarray((true - at_zero) / (at_one - at_zero))


def _as_read(
    rig: LoadedRig, name: str, unit: Unit, exact: Array, random: np.random.Generator
) -> list[str]:
    """Add the rig's reading error, and round to the first digit that lies within it."""
    spread = spread_of(rig, name)

    if spread and spread.u > 0 and spread.kind in (None, unit.kind):
        u = np.broadcast_to(spread.of(exact), exact.shape)
        error = Input(name, 0.0, 1.0, distribution=spread.distribution)
        read = exact + u * standard_errors(Inputs((error,)), len(u), random)[name]
        step = u.mean() / 2
    else:
        read = exact
        step = 1e-3 * unit.factor if unit.kind == units.TEMPERATURE else 1e-6 * np.abs(exact).max()

    if not np.isfinite(read).all():
        raise InputError(f"no {name} fits these states on this rig.", "Check them and their units.")

    decimals = int(np.clip(-math.floor(math.log10(max(step / unit.factor, 1e-12))), 0, 12))
    return [f"{value:.{decimals}f}" for value in unit.from_si(read)]


def _swap_digits(text: str) -> str:
    """Swap the first two different neighbours after the leading digit, as in copying by eye."""
    places = [at for at, character in enumerate(text) if character.isdigit()]
    leading = next(n for n, at in enumerate(places) if text[at] != "0")
    characters = list(text)

    pairs = [*itertools.pairwise(places[leading + 1 :]), places[leading : leading + 2]]
    for first, second in pairs:
        if text[first] != text[second]:
            characters[first], characters[second] = text[second], text[first]
            break

    return "".join(characters)
