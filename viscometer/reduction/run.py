"""One sheet on its way through one rig's model."""

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, partial, wraps
from typing import Generic, TypeAlias, cast

import numpy as np
from typing_extensions import TypeVar

from viscometer.problems import Code, InputError, Option, Problem, Remedy, choices
from viscometer.releases import Rule
from viscometer.rigs.description import Layout, Measurand, Model, Step, Steps
from viscometer.rigs.products import Product, product_key
from viscometer.rigs.rig import LoadedRig, SettingsT
from viscometer.rigs.rig_file import IN_USE
from viscometer.tables.preamble import PARTING, PRODUCT
from viscometer.tables.sources import Files, Source
from viscometer.tables.table import Table
from viscometer.uncertainty import linear
from viscometer.uncertainty.dual import (
    Array,
    Gradient,
    Number,
    Plain,
    Values,
    gradient_of,
    value_of,
)
from viscometer.uncertainty.inputs import Input, Inputs, Origin, origin_of

LayoutT = TypeVar("LayoutT", bound=Layout, covariant=True, default=Layout)
SharedErrors: TypeAlias = dict[Hashable, Input]
Message = Callable[[int], str]

# Takes the inputs and the measured steps, and gives `nominal_factor` and any step that changes.
Move: TypeAlias = Callable[[Values, Steps], Steps]


_CONCENTRATION = re.compile(
    r"(.*\W)?(conc|concn|concentration|konz|konzentration)(?![a-z])|c\W*($|%|wt|m?g\b|kg|m?mol)",
    re.IGNORECASE,
)
_IDLE_DIGITS = re.compile(r"(?:[.,]0*|([.,]\d*[1-9])0+)(?!\d)|\s")


@Rule
def concentration_notes(sheet: Table) -> list[str]:
    """List the notes that hold a concentration. Rows that differ in one are different samples."""
    return [title for title in sheet.remarks if _CONCENTRATION.match(title)]


@dataclass(frozen=True)
class Subject:
    """The gas or sample that a row measures, by its name in results and as it was typed."""

    name: str
    typed: str


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows that have the same inputs and model, with the sensitivities of their results."""

    rows: Array
    inputs: Inputs
    model: Model
    sensitivities: dict[str, Gradient]
    # Its result with one correction changed, once that has been asked for
    trials: dict[tuple[str, float | None] | None, Array] = field(default_factory=dict)

    def model_of(self, name: str) -> Callable[[Values], Number]:
        model = self.model

        return lambda values: model(values)[name]


@dataclass(frozen=True, eq=False)
class Variants:
    """A choice that is made row by row, such as that of the thermometer.

    `of_row` numbers each row's choice from 0, and rows that differ in it never share a batch.
    `adapt` takes the rig's inputs and such a number, and gives the inputs of those rows.
    """

    of_row: Array
    adapt: Callable[[Inputs, int], Inputs] = lambda inputs, number: inputs


@dataclass(frozen=True, eq=False)
class FlaggedRows:
    """The rows that have one warning. A row's problem is only made when it is asked for.

    `size` says how bad each row is, where the result's distance from its reference does not.
    """

    code: Code
    rows: Array
    problem: Callable[[int], Problem]
    size: Array | None = None


@dataclass(eq=False)
class RowProducts:
    """What a sheet's rows take from the rig's products.

    `given` holds the columns that entries fill, as the sheet had them, and `given_u` the u of its
    certified values. The `yielding` ones are only the rig's defaults. `numbers` gives each row's
    entry from 1, or 0 for none, and `rivals` the temperatures of the entries of a row near several.
    """

    given: Mapping[str, Array]
    given_u: Array
    yielding: set[str]
    numbers: Array = field(default_factory=lambda: np.zeros(0, dtype=int))
    rivals: Mapping[int, str] = field(default_factory=dict)


@dataclass(eq=False)
class Run(Generic[SettingsT, LayoutT]):
    """One sheet during and after its reduction with one rig.

    Every column here has an entry for each row of the sheet, and NaN where there is none.

    `u` holds standard uncertainties by step. `attachments` is for what a method reads from
    further files that a row names. `unstated` are the kinds of reading without an uncertainty.
    `reference_source` says where a row's step `reference` comes from. `suspects` are the
    constants that may cause a trend, and `errors` those that all runs of a job share. `origin`
    identifies the sheet, and with it the rows' own errors. Rows that differ in `parts` have
    their own inputs and model. `check_rows` marks those that are meant as a check of the rig.
    `parted_by` holds the lines of identity that tell this sheet's samples from other sheets'.
    For each list of equipment, such as `tube`, `entries` numbers the entry of each row from 1.
    """

    rig: LoadedRig[SettingsT]
    sheet: Table
    source: Source
    files: Files
    layout: LayoutT
    cross_checks: Callable[[Values, Steps], Steps]
    labels: list[str]
    subjects: list[Subject]
    subject_of: Array
    alive: Array
    batch_of: Array
    batches: list[Batch] = field(default_factory=list)
    steps: dict[str, Array] = field(default_factory=dict)
    u: dict[str, Array] = field(default_factory=dict)
    dof: dict[str, Array] = field(default_factory=dict)
    flags: list[FlaggedRows] = field(default_factory=list)
    attachments: dict[int, object] = field(default_factory=dict)
    unstated: set[str] = field(default_factory=set)
    suspects: list[str] = field(default_factory=list)
    errors: SharedErrors = field(default_factory=dict)
    origin: Callable[[], Origin] = field(default_factory=lambda: partial(Origin, origin_of()))
    parts: Array | None = None
    entries: dict[str, Array] = field(default_factory=dict)
    variants: list[Variants] = field(default_factory=list)
    reference_source: Message = lambda row: ""
    check_rows: Array | None = None
    products: RowProducts | None = None
    parted_by: dict[str, str] = field(default_factory=dict)

    def subject(self, row: int) -> Subject:
        return self.subjects[int(self.subject_of[row])]

    def in_use(self, rows: Array | slice = slice(None)) -> dict[str, Array]:
        """Give the values from which `as_true` learns the instruments of these rows."""
        return {key + IN_USE: each[rows] for key, each in self.entries.items() if "." in key}

    def product(self, row: int) -> str:
        """Name a row's product, if the rig has products."""
        return self.sheet.texts[PRODUCT][row] if self.products else ""

    def entry_numbers(self) -> Array:
        return self.products.numbers if self.products else np.zeros(len(self.sheet), dtype=int)

    def entry(self, row: int) -> Product | None:
        number = int(self.products.numbers[row]) if self.products else 0

        return self.rig.settings.product[number - 1] if number else None

    def of_entries(self, values: Sequence[float | None]) -> Array:
        """Turn a value for each of the rig's entries into a column. None becomes NaN."""
        return np.asarray(np.array([None, *values], dtype=float)[self.entry_numbers()])

    def coefficient_key(self, row: int) -> str | None:
        """Name the input that holds the β of a row's entry, if that states one."""
        if not ((entry := self.entry(row)) and entry.temperature_coefficient):
            return None

        return f"{PRODUCT}.{self.entry_numbers()[row]}.temperature_coefficient"

    def entry_coefficients(self) -> Array:
        stated = (each.temperature_coefficient for each in self.rig.settings.product)

        return self.of_entries([each.value if each else None for each in stated])

    def sample_names(self) -> Array:
        """Give each row a text that it shares only with the other rows of its sample."""
        names = np.array([each.name for each in self.subjects], object)[self.subject_of]

        for key in PARTING:
            of_sheet = self.parted_by.get(key, "")
            if texts := self.sheet.stated(key) or ([of_sheet] if of_sheet else None):
                stated = (text or of_sheet for text in texts)
                names = names + np.array([text and f"\n{key} {text}" for text in stated], object)

        if products := self.sheet.texts.get(PRODUCT) or self.sheet.stated(PRODUCT):
            marks = {
                text: f"\n{PRODUCT} {product_key(text)}" if text else "" for text in {*products}
            }
            names = names + np.array([marks[text] for text in products], object)

        for title in concentration_notes(self.sheet):
            notes = self.sheet.remarks[title]
            plain = {text: "\n" + _IDLE_DIGITS.sub(r"\1", text.casefold()) for text in set(notes)}
            names = names + np.array([plain[text] for text in notes], object)

        return names

    def by_subject(self) -> Iterator[tuple[Subject, Array]]:
        """Give each subject with its rows that are not rejected."""
        rows = np.flatnonzero(self.alive)

        for group in groups(rows, self.subject_of[rows]):
            yield self.subject(group[0]), group

    @property
    def excluded(self) -> Array:
        """Mark the rows that the user has set aside."""
        marks = np.zeros(len(self.sheet), dtype=bool)
        marks[list(self.sheet.excluded)] = True

        return marks

    def as_measured(self, name: str) -> Array:
        """Give a step as it was before any correction to a nominal temperature."""
        now = self.steps[name]
        before = self.steps.get(f"measured_{name}", now)

        return np.where(np.isnan(before), now, before)

    def blank(self) -> Array:
        return np.full(len(self.sheet), np.nan)

    def reject(
        self, condition: Array, column: str | None, what: Message, remedy: Remedy = ""
    ) -> None:
        """Reject the rows that meet `condition`. A row's first cause stands."""
        for row in np.flatnonzero(condition & self.alive).tolist():
            self.reject_row(row, column, what(row), remedy)

    def reject_row(self, row: int, column: str | None, what: str, remedy: Remedy = "") -> None:
        self.sheet.reject(row, column, what, remedy)
        self.alive[row] = False

    def flag(
        self,
        code: Code,
        condition: Array,
        what: Message,
        remedy: Remedy | Callable[[int], Remedy] = "",
        *,
        column: str | None = None,
        size: Array | None = None,
    ) -> None:
        """Warn of the rows that meet `condition`. `column` is the reading that is in doubt."""

        def problem(row: int) -> Problem:
            # The warning stands beside its point, so its message does not name the place.
            place = replace(self.sheet.place(row, column), words="")

            return Problem(code, what(row), remedy(row) if callable(remedy) else remedy, place)

        if np.any(condition & self.alive):
            self.flags.append(FlaggedRows(code, condition & self.alive, problem, size))

    def flagged(self, *codes: str) -> Array:
        rows = [flag.rows for flag in self.flags if flag.code in codes]

        return np.asarray(np.logical_or.reduce([np.zeros(len(self.sheet), dtype=bool), *rows]))

    def warn(self, code: Code, what: str, remedy: Remedy = "") -> None:
        """Warn of the whole sheet."""
        self.sheet.warn(code, what, remedy)


@Rule
def part_jobs(runs: Sequence[Run]) -> None:
    """Let a line above a table part the samples as a column does, if another sheet differs."""
    for key in PARTING if len(runs) > 1 else ():
        lines = {run: run.sheet.identity[key] for run in runs if key in run.sheet.identity}
        differ = len({text.casefold() for text in lines.values()}) > 1

        if differ or any(run.sheet.stated(key) for run in runs):
            for run, text in lines.items():
                run.parted_by[key] = text


Found = TypeVar("Found")


def once_per_run(function: Callable[[Run], Found]) -> Callable[[Run], Found]:
    """Keep a function's result with the reduced run, so that it is worked out only once."""
    key = f"_{function.__name__}"

    @wraps(function)
    def remembered(run: Run) -> Found:
        if key not in vars(run):
            vars(run)[key] = function(run)

        return cast("Found", vars(run)[key])

    return remembered


def groups(rows: Array, keys: Array) -> list[Array]:
    """Split `rows` by their keys, and keep each part in its original order."""
    if rows.size and keys.min() == keys.max():
        return [rows]

    order = np.argsort(keys, kind="stable")
    parts = np.split(rows[order], np.flatnonzero(np.diff(keys[order])) + 1)

    return [part for part in parts if part.size]


def joint_keys(columns: Iterable[Array]) -> Array:
    """Number the rows so that two are alike only if they are in each column of whole numbers."""
    keys = np.zeros(1, dtype=np.int64)

    for column in columns:
        size = int(column.max(initial=0)) + 1
        if (int(keys.max(initial=0)) + 1) * size > np.iinfo(np.int64).max:
            keys = np.unique(keys, return_inverse=True)[1].astype(np.int64)
        keys = size * keys + column

    return keys


def largest_first(rows: Array, size: Array) -> list[int]:
    """Sort rows by falling size. Those that differ by no more than rounding keep their order."""
    sizes = np.nan_to_num(np.abs(size[rows]), posinf=1e300)
    rounded = np.round(sizes / (sizes.max(initial=0) or 1), 3)

    return list(rows[np.argsort(-rounded, kind="stable")].tolist())


def evaluate(run: Run, rows: Array, inputs: Inputs, model: Model) -> None:
    """Run a model on some rows, and enter its results and their uncertainties in the run."""
    x = linear.tracked(inputs)
    steps = model(x)
    cross_checks = run.cross_checks(x, steps)
    results = [name for name in run.rig.method.estimated if name in steps]

    def enter(columns: dict[str, Array], name: str, values: Plain) -> None:
        if name not in columns:
            columns[name] = run.blank()
        columns[name][rows] = values

    for name, step in (steps | cross_checks).items():
        enter(run.steps, name, value_of(step))
        if name in results or name in cross_checks:
            enter(run.u, name, linear.standard_uncertainty(inputs, gradient_of(step)))

    sensitivities = {name: gradient_of(steps[name]) for name in results}
    for name in results:
        terms = linear.dof_terms(inputs, sensitivities[name])
        enter(run.dof, name, linear.effective_dof(run.u[name][rows], terms))

    run.batch_of[rows] = len(run.batches)
    run.batches.append(Batch(rows, inputs, model, dict(sensitivities)))


# The baths in which liquids are measured.

THERMOMETER = "instruments.temperature."
BATHS_APART = 4.0  # K, so that 20 and 25 °C are two baths, and 100 °F and 40 °C are one
_BATH_STEP = 5  # K


def baths_of(temperature: Array) -> Array:
    """Name each temperature's bath by a round number of °C, on which separate jobs will agree."""
    values, places = np.unique(temperature, return_inverse=True)
    numbers = np.cumsum(np.diff(values, prepend=values[:1]) >= BATHS_APART)
    celsius = np.bincount(numbers, values) / np.bincount(numbers) - 273.15
    names = _BATH_STEP * np.round(np.clip(celsius, -1e6, 1e6) / _BATH_STEP).astype(int)

    return np.asarray(names[numbers[places]])


def in_calibration(bath: int, name: str) -> str:
    """Name an error of the thermometer in a calibration's bath, where that is not the row's."""
    return f"calibration_bath.{bath}.{name.removeprefix(THERMOMETER)}"


# Points that the user sets aside. They are reduced and shown, but count towards nothing else.


def exclude(runs: Sequence[Run], reasons: Mapping[str, str]) -> None:
    """Give each labelled row its reason, beside any rows that its sheet has struck out."""
    if not reasons:
        return

    rows = {label: (run, row) for run in runs for row, label in enumerate(run.labels)}
    labels, seen = list(rows), set()

    for typed, reason in reasons.items():
        label = typed if typed in rows else label_meant(typed, labels)
        if label not in rows:
            raise InputError(
                f"there is no point '{typed}' to exclude.", choices(typed, labels[:30])
            )
        if label in seen:
            raise InputError(f"point {label} is excluded twice.", "Keep one.")
        if not reason.strip():
            example = Option("exclude", {typed: "bubble in the tube"})
            raise InputError(
                f"point {label} is excluded without a reason.", ("Give one, as in ", example, ".")
            )

        run, row = rows[label]
        run.sheet.excluded[row] = " ".join(reason.split())
        seen.add(label)


def label_meant(typed: str, labels: Sequence[str]) -> str:
    """Take 2 for the point 002, unless another row could be meant."""
    alike = [each for each in labels if each.lstrip("0") == typed.lstrip("0")]

    return alike[0] if typed.isdecimal() and len(alike) == 1 else typed


# Correction of results to a nominal temperature. A method says how its subject changes.


@cache
def nominal_steps(measurand: Measurand) -> tuple[Step, ...]:
    name, unit = f"nominal_{measurand.name}", measurand.unit
    label = f"{measurand.words.capitalize()} at T_n"

    return (
        Step("nominal_temperature", "Nominal temperature", "T_n", "K", symbol="T_n"),
        Step(
            "nominal_factor",
            "Change to it",
            "f",
            symbol="f_n",
            words="This is the fluid's viscosity at T_n over that at the measured temperature.",
        ),
        Step(
            name,
            label,
            f"{measurand.symbol} f",
            unit.text,
            unit.factor,
            symbol=f"{measurand.symbol}_n",
            equations=(f"{measurand.symbol} * f_n",),
        ),
    )


@dataclass(frozen=True, eq=False)
class Nominal:
    """The correction of one run to nominal temperatures, which a method carries out.

    `temperatures` has the nominal temperature of each row, which is the input `at.temperature`.
    Only the rows that are `wanted` are corrected.
    """

    run: Run
    temperatures: Array
    wanted: Array | bool = True

    @property
    def in_reach(self) -> Array:
        return np.asarray(self.wanted & self.run.alive & ~self.run.flagged("far-from-nominal"))

    def refuse(self, rows: Array, cause: Message) -> None:
        self.run.flag(
            "far-from-nominal",
            rows & self.in_reach,
            lambda row: f"{cause(row)}, so the point stays as it was measured.",
            "To go further, fit the points.",
        )

    def shared(self, key: Hashable, error: Input) -> Input:
        """Give one and the same error to all the rows of a job that ask with this key."""
        return self.run.errors.setdefault(key, error)

    def apply(self, rows: Array, errors: Inputs, move: Move) -> None:
        """Correct those of the marked `rows` that are in reach. `errors` are those of the move."""
        run, wanted = self.run, rows & self.in_reach
        results = [each.name for each in run.rig.method.results]

        for number in np.unique(run.batch_of[wanted]).tolist():
            batch = run.batches[number]
            chosen = wanted[batch.rows]
            own = batch.rows[chosen]

            target = Input("at.temperature", self.temperatures[own], unit="K", shared=False)
            inputs = batch.inputs.rows(chosen) + Inputs((target,)) + errors
            evaluate(run, own, inputs, partial(_moved, batch.model, move, results))


def nominal_for(run: Run, nominals: Sequence[float], own: Array, is_away: Array) -> Nominal:
    """Give each row the nearest nominal temperature, unless that is too far.

    A row whose product gives it its `own` takes that one, and is corrected if it `is_away`.
    """
    measured, limit = run.steps["temperature"], run.rig.settings.limits.far_from_nominal
    has_own, nearest = np.isfinite(own), measured

    if nominals:
        distances = np.abs(np.subtract.outer(np.nan_to_num(measured), nominals))
        nearest = np.array(nominals)[np.argmin(distances, axis=1)]

    # The flags' messages speak of the measured values, so those columns must stay as they are.
    run.steps = {name: column.copy() for name, column in run.steps.items()}

    nominal = Nominal(
        run, np.where(has_own, own, nearest), np.where(has_own, is_away, bool(nominals))
    )
    nominal.refuse(
        ~has_own & (np.abs(nearest - measured) > limit),
        lambda row: f"{measured[row]:.2f} K is more than {limit:g} K from {nearest[row]:.2f} K",
    )

    return nominal


def _moved(model: Model, move: Move, results: list[str], x: Values) -> Steps:
    steps = model(x)
    changed = move(x, steps) | {"temperature": x["at.temperature"]}

    for name in results:
        if name in steps:
            changed.setdefault(name, steps[name] * changed["nominal_factor"])

    return {
        **steps,
        **{f"measured_{name}": steps[name] for name in changed if name in steps},
        **changed,
        "nominal_temperature": changed["temperature"],
        f"nominal_{results[0]}": changed[results[0]],
    }
