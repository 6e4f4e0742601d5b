"""A class's answers, marked against the key that `simulate` wrote, with their likely slips."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass

from viscometer.fluids.liquids import ICE_POINT
from viscometer.pages.blocks import Block, Heading, Tabular, View, notices_json
from viscometer.problems import InputError, Problem
from viscometer.tables import units
from viscometer.tables.formats import Frame
from viscometer.tables.headers import Column, Vocabulary
from viscometer.tables.reader import read_table
from viscometer.tables.sources import Source
from viscometer.tables.table import Table

# The earliest keys hold only true values, from which a student's own readings differ by chance.
_AROUND_TRUTH = 0.02

_EITHER = (units.VISCOSITY, units.KINEMATIC_VISCOSITY)
_LABELS = (Column("student"), Column("point"))
_MEASURANDS = (Column("viscosity", _EITHER), Column("kinematic_viscosity", _EITHER))
_ANSWERS = (*_LABELS, *_MEASURANDS, Column("result", _EITHER, aliases=("answer",)))

_STEPS = {
    units.TEMPERATURE: "temperature flowmeter_temperature",
    units.DENSITY: "density density_1 density_2 density_flowmeter",
    units.KINEMATIC_VISCOSITY: "kinetic_term",
    units.LENGTH: "length",
    units.RATIO: "gravity_ratio reference_factor",
}
_AS_WRITTEN = ("term", "term_1", "term_2", "time")
_KEY = Vocabulary(
    (
        *_LABELS,
        *_MEASURANDS,
        Column("temperature", (units.TEMPERATURE,)),
        Column("expected", _EITHER),
        Column("tolerance", _EITHER),
        *(
            Column(f"step_{name}", (kind,), signed=True)
            for kind, names in _STEPS.items()
            for name in names.split()
        ),
        *(Column(f"step_{n}", (units.RATIO,), any_unit=True, signed=True) for n in _AS_WRITTEN),
    )
)


@dataclass(frozen=True)
class KeyEntry:
    """One student's point in the key. `expected` is NaN if the readings give no result."""

    student: str
    point: str
    expected: float
    tolerance: float
    steps: Mapping[str, float]


@dataclass(frozen=True)
class Mark:
    """The verdict on one student's point, in SI units. `right` is None without an answer."""

    student: int | str
    point: str
    answer: float | None
    expected: float | None
    right: bool | None
    slip: str | None


@dataclass(frozen=True)
class Total:
    """How many of a student's points are right, how many were answered, and how many can be."""

    student: int | str
    right: int
    answered: int
    points: int


@dataclass(frozen=True)
class MarkedClass:
    """A mark for each row of the key, and the unit in which the key gives its results."""

    marks: list[Mark]
    totals: list[Total]
    unit: units.Unit
    warnings: list[Problem]


def mark_class(key_file: Source, answers_file: Source | Frame) -> MarkedClass:
    key = read_table(key_file, _KEY)
    entries, unit = _entries(key)

    answers = read_table(answers_file, Vocabulary(_ANSWERS, others=unit.kind))
    given = _given(answers, entries, unit.kind)

    of_point = defaultdict(list)
    for entry in entries.values():
        of_point[entry.point].append(entry)

    marks = [_mark(entry, given.get(at), of_point[entry.point]) for at, entry in entries.items()]

    # A key has many columns that marking does not need.
    of_key = [warning for warning in key.warnings if warning.code != "unknown-column"]
    return MarkedClass(marks, _totals(marks), unit, [*of_key, *answers.warnings])


# Reading the key and the answers.


def _labels(table: Table) -> list[tuple[str, str]]:
    """Give each row's student and point, with 03 and student-03 both read as 3."""
    for name in ("student", "point"):
        if name not in table.texts:
            raise InputError(f"the column {name} is missing.", "Add it.", table.whole)

    def plain(text: str) -> str:
        number = re.fullmatch(r"(?i)(?:student|sheet|point)?[ _-]*0*([0-9]{1,9})(?:\.0)?", text)
        return number[1] if number else text

    return list(zip(*(map(plain, table.texts[each.name]) for each in _LABELS), strict=True))


def _entries(key: Table) -> tuple[dict[tuple[str, str], KeyEntry], units.Unit]:
    results = [name for name in ("expected", "viscosity", "kinematic_viscosity") if name in key]
    has_tolerance = "tolerance" in key
    if not results or "temperature" not in key or has_tolerance != ("expected" in key):
        remedy = "Name the key that simulate wrote first, and then the answers."
        raise InputError("this is not an answer key.", remedy, key.whole)

    key.require("temperature")
    if not has_tolerance:
        key.warn(
            "not-compared",
            "this early key does not say what the students' own readings give, so an answer "
            f"passes within {100 * _AROUND_TRUTH:g} % of the true value.",
            "Mark near misses and points with a planted fault by hand.",
        )

    entries = {}
    for row, at in enumerate(_labels(key)):
        if at in entries:
            what = f"student {at[0]} has point {at[1]} twice."
            raise InputError(what, "Mark each exercise with its own key.", key.place(row))

        # A step replaces the true value of the same name.
        found = {name: float(key.numbers[name][row]) for name in key.numbers}
        steps = {"temperature": found["temperature"]} | {
            name.removeprefix("step_"): value
            for name, value in found.items()
            if name.startswith("step_") and math.isfinite(value) and value != 0
        }
        expected = found[results[0]]
        tolerance = found.get("tolerance", _AROUND_TRUTH * expected)
        entries[at] = KeyEntry(*at, expected, tolerance, steps)

    return entries, key.units[results[0]]


def _result_column(answers: Table, kind: units.Kind) -> str:
    """Choose the column of results. One of the key's kind comes first, and then a known name."""
    names = [name for name in answers.numbers if answers.units[name].kind == kind]
    names = names or list(answers.numbers)
    names = [name for name in names if name in {each.name for each in _ANSWERS}] or names

    if len(names) != 1:
        what = "several columns could hold the answers." if names else "no column holds answers."
        remedy = f"Name just one column result, with its unit in brackets ({kind.examples})."
        raise InputError(what, remedy, answers.whole)

    return names[0]


def _given(
    answers: Table, entries: Mapping[tuple[str, str], KeyEntry], kind: units.Kind
) -> dict[tuple[str, str], float]:
    """Collect the answers as the key's quantity, and warn of each that is not marked."""
    labels, column = _labels(answers), _result_column(answers, kind)
    given: dict[tuple[str, str], float] = {}

    for row, at in enumerate(labels):
        value, place = float(answers.numbers[column][row]), answers.place(row)
        whose = f"student {at[0] or '(blank)'}, point {at[1] or '(blank)'}"

        if row in answers.faults or row in answers.excluded:
            cause = answers.faults[row].what if row in answers.faults else "it is struck out."
            answers.warn("left-out", f"{whose} is not marked: {cause}", "Check the row.", place)
        elif at not in entries:
            what = f"the key has no {whose}, so the row is not marked."
            answers.warn("left-out", what, "Use the numbers on the student's sheet.", place)
        elif not math.isnan(value):
            if at in given:
                what = f"{whose} is answered twice, and only the later answer is marked."
                answers.warn("repeated-label", what, "Delete the one that does not count.", place)

            is_other = answers.units[column].kind != kind
            given[at] = _as_kinematic(value, entries[at], kind, answers) if is_other else value

    return given


def _as_kinematic(viscosity: float, entry: KeyEntry, kind: units.Kind, answers: Table) -> float:
    if kind == units.KINEMATIC_VISCOSITY and "density" in entry.steps:
        return viscosity / entry.steps["density"]
    if math.isnan(entry.expected):
        return viscosity

    remedy = f"Give them in a unit such as {kind.examples}."
    raise InputError(f"the answers are not a {kind.name}, as the key's are.", remedy, answers.whole)


# Marks, and the slips that would explain a wrong answer.


def _mark(entry: KeyEntry, answer: float | None, others: Sequence[KeyEntry]) -> Mark:
    student = int(entry.student) if entry.student.isdecimal() else entry.student
    expected = None if math.isnan(entry.expected) else entry.expected

    if answer is None:
        return Mark(student, entry.point, None, expected, None, None)
    if expected is None:
        return Mark(student, entry.point, answer, None, False, "readings that give no result")

    right = abs(answer - expected) <= entry.tolerance
    slip = None if right else _likely_slip(entry, answer, others)

    return Mark(student, entry.point, answer, expected, right, slip)


def _likely_slip(entry: KeyEntry, answer: float, others: Sequence[KeyEntry]) -> str | None:
    """Name the slip whose result is nearest to the answer, if it lies within the tolerance."""
    if not (0 < answer < math.inf and entry.expected > 0):
        return None

    decades = round(math.log10(answer) - math.log10(entry.expected))
    slips = [
        ("a power of ten", entry.expected * float(f"1e{decades}")),
        *(("a radius for a diameter", value) for value in _with_wrong_bore(entry)),
        *(("°C for kelvins", value) for value in _with_celsius(entry)),
        *((f"a correction left out ({name})", value) for name, value in _uncorrected(entry)),
        *((f"another student's value (student {o.student})", o.expected) for o in others),
    ]
    gap, slip = min((abs(answer / value - 1), slip) for slip, value in slips if value > 0)

    return slip if gap <= entry.tolerance / entry.expected else None


def _poiseuille_part(entry: KeyEntry) -> float:
    """Give a liquid's G / L, for which the key has G in mm²/s m, or else the whole result."""
    if {"term", "length"} <= entry.steps.keys():
        return 1e-6 * entry.steps["term"] / entry.steps["length"]

    return entry.expected


def _with_wrong_bore(entry: KeyEntry) -> list[float]:
    """Scale the result, or its part that goes as d⁴. A glass viscometer needs no bore."""
    if "time" in entry.steps and "term" not in entry.steps:
        return []

    parts = entry.expected, _poiseuille_part(entry)
    return [entry.expected + (factor - 1) * part for factor in (16, 1 / 16) for part in parts]


def _with_celsius(entry: KeyEntry) -> list[float]:
    """Put °C into the gas law for the tube, the flowmeter or both, where η goes as ρ / ρ_f."""
    steps = entry.steps
    is_early_key = len(steps) == 1
    if "term_1" not in steps and not is_early_key:
        return []

    def celsius_share(name: str) -> float:
        return abs(1 - ICE_POINT / steps[name]) if steps.get(name, 0) not in (0, ICE_POINT) else 1

    tube, flowmeter = celsius_share("temperature"), celsius_share("flowmeter_temperature")
    return [entry.expected * factor for factor in (1 / tube, flowmeter, flowmeter / tube)]


def _uncorrected(entry: KeyEntry) -> Iterator[tuple[str, float]]:
    """Yield each correction that the key's steps can undo, and the result without it."""
    expected, steps = entry.expected, entry.steps
    kinetic = steps.get("kinetic_term", 0.0)

    yield "kinetic energy", _poiseuille_part(entry) + kinetic
    yield "gravity", (expected + kinetic) / steps.get("gravity_ratio", 1.0) - kinetic
    yield "reference gas", expected / steps.get("reference_factor", 1.0)

    # Taking the flowmeter's volume flow for the tube's puts ρ_f in the place of each tube's ρ.
    terms = [
        (sign * steps[f"term_{n}"], steps[f"density_{n}"])
        for n, sign in ((1, 1), (2, -1))
        if {f"term_{n}", f"density_{n}", "density_flowmeter"} <= steps.keys()
    ]
    if whole := sum(term for term, _ in terms):
        unexpanded = sum(term * steps["density_flowmeter"] / density for term, density in terms)
        yield "the gas's expansion", expected * unexpanded / whole


def _totals(marks: Sequence[Mark]) -> list[Total]:
    of_student = defaultdict(list)
    for mark in marks:
        of_student[mark.student].append(mark)

    return [
        Total(
            student,
            right=sum(mark.right is True for mark in own),
            answered=sum(mark.right is not None for mark in own),
            points=sum(mark.expected is not None for mark in own),
        )
        for student, own in of_student.items()
    ]


# The marks as tables.

_VERDICTS = {True: "right", False: "wrong", None: "no answer"}


def marks_view(marked: MarkedClass) -> View:
    unit = marked.unit
    headers = [
        "student",
        "point",
        f"answer [{unit.text}]",
        f"expected [{unit.text}]",
        "mark",
        "slip",
    ]
    rows: list[list[str | float | None]] = [
        [
            str(mark.student),
            mark.point,
            *(None if x is None else unit.from_si(x) for x in (mark.answer, mark.expected)),
            _VERDICTS[mark.right],
            mark.slip,
        ]
        for mark in marked.marks
    ]

    def blocks() -> Iterator[Block]:
        texts = [[f"{x:.5g}" if isinstance(x, float) else x or "" for x in row] for row in rows]
        yield Tabular(headers, texts, "llrrll")

        totals = [[str(x) for x in asdict(total).values()] for total in marked.totals]
        yield Heading("Totals")
        yield Tabular(["student", "right", "answered", "points"], totals, "lrrr")

    rights = {str(total.student): total.right for total in marked.totals}
    return View(
        blocks,
        lambda: [[*headers, "total"], *([*row, rights[str(row[0])]] for row in rows)],
        lambda: {
            "marks": [asdict(mark) for mark in marked.marks],
            "students": [asdict(total) for total in marked.totals],
            "warnings": notices_json(marked.warnings),
        },
    )
