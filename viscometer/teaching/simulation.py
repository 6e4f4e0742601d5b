"""Simulated sheets for a class, and the answers that each student should find."""

import csv
import io
import itertools
import math
import secrets
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from viscometer.correlations.ranges import as_positive
from viscometer.fluids.gas import ATMOSPHERE
from viscometer.outcome import Outcome, run_job
from viscometer.problems import InputError, choices
from viscometer.reduction.loading import Loader
from viscometer.reduction.method import Exercise, Truth, blank_sheet, method_of
from viscometer.reduction.points import Point
from viscometer.reduction.readings import spread_of
from viscometer.rigs.description import MethodDescription, Step
from viscometer.rigs.rig import LoadedRig
from viscometer.rigs.rig_file import as_true
from viscometer.tables import units
from viscometer.tables.headers import header_of
from viscometer.tables.sources import Source
from viscometer.tables.units import Unit
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import Input, Inputs
from viscometer.uncertainty.monte_carlo import standard_errors

# A number rounded to four digits is off by up to 0.05 %, and evenly so. A term of a working
# equation takes about six roundings, and three standard deviations of their sum are 0.21 %.
_ROUNDINGS = 3 * math.sqrt(6) * 5e-4 / math.sqrt(3)
_TABLES = 2e-3  # two values from tables, such as densities, each good to 0.1 %

# Of answers that are spread evenly over 24 tolerances, under 2 in 24 lie within one of another's.
_TOLERANCES = 24
_NARROWEST, _WIDEST = 10.0, 80.0  # K
_HALVINGS = 6

SWAPPED_DIGIT = "swapped-digit"

_BATH = 0.2  # K: how far a thermostat settles from its setting
_MOST_STUDENTS = 1000
_SEEDS = 10**15  # too many to try, and with no more digits than a spreadsheet keeps
_DRAWS = 10


# What a student's own readings give, and how near to it an answer must be.


@dataclass(frozen=True)
class Answer:
    """The result that a student should find for one row, in SI units.

    If the row is rejected, `rejection` says why.
    """

    expected: float | None = None
    u: float | None = None
    tolerance: float | None = None
    steps: dict[Step, float] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    rejection: str = ""


def _answers_to(sheet: str, rig: LoadedRig, exercise: Exercise) -> list[Answer]:
    """Reduce a sheet's text as `reduce` does, and give an answer for each row."""
    job = run_job([Source("the simulated sheet", sheet.encode())], Loader({}), rig)
    (run,) = job.runs
    of_sheet = [warning.code for warning in Outcome(job).warnings]

    answers = {each.point: Answer(rejection=each.message) for each in job.rejected}
    for point in job:
        codes = [*(warning.code for warning in point.problems), *of_sheet]
        answers[point.label] = Answer(
            point.result.value,
            point.result.u,
            _tolerance(point, exercise),
            {s: value for s, value in point.worked_steps() if s.name != point.measurand.name},
            tuple(dict.fromkeys(codes)),
        )

    return [answers[label] for label in run.labels]


def _tolerance(point: Point, exercise: Exercise) -> float:
    """Allow for four-digit arithmetic, for tables, and for rounding the answer to match its U."""
    result = point.result
    roundings = _ROUNDINGS * exercise.magnification(point.measured_steps())
    last_digit = 10.0 ** (math.floor(math.log10(result.U)) - 1) if result.U > 0 else 0.0

    return abs(result.value) * math.hypot(roundings, _TABLES) + last_digit / 2


def copies_passing(sheets: Sequence[Sequence[Answer]]) -> float | None:
    """Find the share of answers that would pass if copied from another student's same point."""
    expected = np.array([[each.expected for each in sheet] for sheet in sheets], float)
    tolerance = np.array([[each.tolerance for each in sheet] for sheet in sheets], float)
    passing = copies = 0

    for student, (own, allowed) in enumerate(zip(expected, tolerance, strict=True)):
        gaps = np.abs(np.delete(expected, student, axis=0) - own)
        passing += int(np.sum(gaps <= allowed))
        copies += int(np.sum(np.isfinite(gaps)))

    return passing / copies if copies else None


# Conditions of each student's own, so far apart that a copied answer fails.


def _viscosity_span(relative_tolerance: Array) -> float:
    """Give the range of ln η over which a class is spread if its viscosity is given."""
    return 2 * _TOLERANCES * float(np.max(relative_tolerance))


def _temperature_spans(relative_tolerance: Array, per_kelvin: Array) -> Array:
    """Give each point's range of temperature, from how fast ln η changes with it."""
    needed = _TOLERANCES * relative_tolerance / np.abs(per_kelvin)

    return np.asarray(np.clip(needed, _NARROWEST, _WIDEST))


def _personal_shifts(
    is_sound: Callable[[float], bool], students: int, points: int, random: np.random.Generator
) -> Array:
    """Give each student a shift for each point, as a fraction of the span.

    The range is centred on what was asked for, and moves or shrinks where a shift is not sound.
    Each student has a slot in it. The slots are dealt anew for each point, and the place within
    a slot is random, so that one sheet does not tell another's conditions.
    """
    down, up = _reach(is_sound, -1), _reach(is_sound, 1)
    low = -min(down, max(0.5, 1 - up))
    high = min(up, low + 1)

    slots = np.column_stack([random.permutation(students) for _ in range(points)])
    places = (slots + random.uniform(0.35, 0.65, slots.shape)) / students

    return np.asarray(low + (high - low) * places)


def _reach(is_sound: Callable[[float], bool], direction: int) -> float:
    """Find how far, up to a whole span, the conditions can move in one direction."""
    if is_sound(direction):
        return 1.0

    sound, unsound = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (sound + unsound) / 2
        sound, unsound = (middle, unsound) if is_sound(direction * middle) else (sound, middle)

    return sound


# Simulated raw sheets for a rig, with reading errors, resolution and planted faults.


@dataclass(frozen=True)
class Assignment:
    """What is to be measured, in SI units. `pressures` has one entry, or one a temperature."""

    subject: str
    temperatures: Sequence[float]
    pressures: Sequence[float] = (ATMOSPHERE,)
    flow: float | None = None
    viscosity: float | None = None
    faults: Sequence[str] = ()
    personal: bool = False


@dataclass(frozen=True)
class Fault:
    """A planted fault, with the row's cells that it changed and the answer, as they were before."""

    name: str
    originals: dict[str, str]
    without: Answer


@dataclass(frozen=True, eq=False)
class SimulatedSheet:
    """One student's sheet: its cells as text, the truth behind them, and its faults by row."""

    student: int
    seed: int
    personal: bool
    columns: dict[str, list[str]]
    truth: Truth
    answers: list[Answer]
    faults: dict[int, Fault]
    method: MethodDescription

    def text(self, rig_reference: str | None = None) -> str:
        return _text(self.columns, self.student, rig_reference)


@dataclass(frozen=True, eq=False)
class _Draw:
    """One set of readings, with the row of each planted fault and what the readings give."""

    truth: Truth
    planted: dict[str, int]
    columns: dict[str, list[str]]
    answers: list[Answer]

    def troubles(self) -> set[tuple[int, str]]:
        return {
            (row, code)
            for row, answer in enumerate(self.answers)
            for code in (("rejected",) if answer.rejection else answer.warnings)
        }


def simulate(
    rig: LoadedRig, assignment: Assignment, seed: int | None, students: int
) -> list[SimulatedSheet]:
    if seed is None:
        seed = secrets.randbelow(_SEEDS) if assignment.personal else 1

    if seed < 0 or not 1 <= students <= _MOST_STUDENTS:
        raise InputError(
            "the seed or the number of students is out of range.",
            f"Give a seed of 0 or more, and from 1 to {_MOST_STUDENTS} students.",
        )

    _check_faults(rig, assignment)
    with np.errstate(all="ignore"):
        if assignment.personal:
            return _personal_sheets(rig, assignment, seed, students)

        _check_reducible(_draw(rig, assignment, [seed, 1], leaving_out=assignment.faults))
        streams = ([seed, student] for student in range(1, students + 1))

        return [_sheet(rig, assignment, s, _draw(rig, assignment, s)) for s in streams]


def _check_faults(rig: LoadedRig, assignment: Assignment) -> None:
    known = [*exercise_of(rig).faults, SWAPPED_DIGIT]

    for fault in assignment.faults:
        if fault not in known:
            raise InputError(f"{rig.method.name} has no fault '{fault}'.", choices(fault, known))

    if len(set(assignment.faults)) > len(assignment.temperatures):
        raise InputError(
            "each fault needs a point of its own.", "Add temperatures, or plant fewer faults."
        )


def _check_reducible(draw: _Draw) -> None:
    """Refuse conditions that the model's own checks reject, such as dew at the inlet."""
    for point, answer in enumerate(draw.answers, 1):
        if answer.rejection:
            raise InputError(f"point {point} could not be measured: {answer.rejection}")


def _personal_sheets(
    rig: LoadedRig, assignment: Assignment, seed: int, students: int
) -> list[SimulatedSheet]:
    """Spread the temperatures, or the viscosity if it is given, as far as no new warning arises."""
    asked = _draw(rig, assignment, None)
    _check_reducible(asked)
    usual, truth = asked.troubles(), asked.truth

    tolerance = np.array([a.tolerance for a in asked.answers], float) / truth.viscosity
    warmer = exercise_of(rig).truth(
        assignment.subject, truth.temperature + _BATH, truth.pressure, assignment.viscosity
    )
    spans = _temperature_spans(tolerance, np.log(warmer.viscosity / truth.viscosity) / _BATH)

    def shifted(shift: Array) -> Assignment:
        if assignment.viscosity is None:
            return replace(assignment, temperatures=(truth.temperature + shift * spans).tolist())

        factor = math.exp(shift[0] * _viscosity_span(tolerance))
        return replace(assignment, viscosity=assignment.viscosity * factor)

    def is_sound(shift: float) -> bool:
        try:
            return _draw(rig, shifted(np.array([shift])), None).troubles() <= usual
        except InputError:
            return False

    shifts = _personal_shifts(is_sound, students, len(spans), np.random.default_rng([seed, 0]))

    return [
        _quiet_sheet(rig, shifted(shift), [seed, student], usual)
        for student, shift in enumerate(shifts, 1)
    ]


def _quiet_sheet(
    rig: LoadedRig, assignment: Assignment, stream: list[int], usual: set[tuple[int, str]]
) -> SimulatedSheet:
    """Draw the reading errors again if by chance they raise a warning."""
    for attempt in range(_DRAWS):
        draw = _draw(rig, assignment, [*stream, attempt], leaving_out=assignment.faults)
        if draw.troubles() <= usual:
            break

    if assignment.faults:
        draw = _draw(rig, assignment, [*stream, attempt])

    return _sheet(rig, assignment, [*stream, attempt], draw)


def _sheet(
    rig: LoadedRig, assignment: Assignment, stream: list[int], draw: _Draw
) -> SimulatedSheet:
    """Complete a draw. Its stream of random numbers starts with the seed and the student."""
    seed, student = stream[:2]

    faults = {}
    for name, row in draw.planted.items():
        sound = _draw(rig, assignment, stream, leaving_out=[name])
        originals = {
            header: cells[row]
            for header, cells in sound.columns.items()
            if cells[row] != draw.columns[header][row]
        }
        faults[row] = Fault(name, originals, sound.answers[row])

    return SimulatedSheet(
        student,
        seed,
        assignment.personal,
        draw.columns,
        draw.truth,
        draw.answers,
        faults,
        rig.method,
    )


def _draw(
    rig: LoadedRig,
    assignment: Assignment,
    stream: list[int] | None,
    leaving_out: Sequence[str] = (),
) -> _Draw:
    """Take readings. Without a stream of random numbers, they have neither errors nor faults."""
    random = np.random.default_rng(stream) if stream else None
    exercise = exercise_of(rig)
    truth = _truth(exercise, assignment, random)
    count = len(truth.temperature)

    rows = random.permutation(count).tolist() if random else []
    places = zip(dict.fromkeys(assignment.faults), rows, strict=False)
    planted = {fault: row for fault, row in places if fault not in leaving_out}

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

    return _Draw(truth, planted, columns, _answers_to(_text(columns, 1), rig, exercise))


def _text(columns: Mapping[str, list[str]], student: int, rig_reference: str | None = None) -> str:
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")

    writer.writerow([f"# Simulated readings; not measured. Sheet {student}."])
    if rig_reference:
        writer.writerow([f"# rig: {rig_reference}"])

    writer.writerows([columns, *zip(*columns.values(), strict=True)])
    return buffer.getvalue()


def _truth(exercise: Exercise, assignment: Assignment, random: np.random.Generator | None) -> Truth:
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
    truth = exercise.truth(assignment.subject, settings, pressure, assignment.viscosity)

    # Personal temperatures are random already, and must keep their distances.
    if random and not assignment.personal:
        temperature = settings + random.uniform(-_BATH, _BATH, len(settings))
        truth = exercise.truth(assignment.subject, temperature, pressure, assignment.viscosity)

    return replace(truth, flow=assignment.flow)


def exercise_of(rig: LoadedRig) -> Exercise:
    exercise = method_of(rig).exercise
    if exercise is None:
        raise InputError(f"readings of {rig.method.name} cannot be simulated.")

    return exercise


def _as_indicated(rig: LoadedRig, name: str, true: Array) -> Array:
    def corrected(indicated: Array) -> Array:
        return np.asarray(as_true({**rig.nominal(), name: indicated}, rig.vocabulary)[name])

    at_zero, at_one = corrected(np.array([0.0, 1.0]))
    indicated = (true - at_zero) / (at_one - at_zero)

    # A certificate's corrections bend the line, but so little that a few steps find the reading.
    for _ in range(8 * any(key.endswith(".corrections") for key in rig.nominal())):
        indicated = indicated + (true - corrected(indicated)) / (at_one - at_zero)

    return np.asarray(indicated)


def _as_read(
    rig: LoadedRig, name: str, unit: Unit, exact: Array, random: np.random.Generator | None
) -> list[str]:
    """Add the rig's reading error, and round to the first digit that lies within it."""
    spread = spread_of(rig, name)

    if spread and spread.u > 0 and spread.kind in (None, unit.kind):
        u = np.broadcast_to(spread.of(exact), exact.shape)
        error = Input(name, 0.0, 1.0, distribution=spread.distribution)
        errors = standard_errors(Inputs((error,)), len(u), random)[name] if random else 0.0
        read = exact + u * errors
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
