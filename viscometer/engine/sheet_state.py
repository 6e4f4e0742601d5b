"""One sheet on its way through one rig's model."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Generic, TypeAlias

import numpy as np
from typing_extensions import TypeVar

from viscometer.engine.method_description import Layout, Model, Steps
from viscometer.engine.rig import LoadedRig, SettingsT
from viscometer.problems import Code, Problem, Remedy
from viscometer.tables.sources import Source
from viscometer.tables.table import Table
from viscometer.uncertainty.dual import Array, Gradient, Number, Values
from viscometer.uncertainty.inputs import Input, Inputs, Origin, origin_of

LayoutT = TypeVar("LayoutT", bound=Layout, covariant=True, default=Layout)
SharedErrors: TypeAlias = dict[Hashable, Input]
Message = Callable[[int], str]


@dataclass(frozen=True)
class Subject:
    """What a row measures: its name in results, and one of the ways in which it was typed."""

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
    effects: dict[tuple[str, float], Array] = field(default_factory=dict)

    def model_of(self, name: str) -> Callable[[Values], Number]:
        model = self.model

        return lambda values: model(values)[name]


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
class Run(Generic[SettingsT, LayoutT]):
    """All columns here have an entry for each row of the sheet, and NaN where there is none.

    `u` holds standard uncertainties by step. `attachments` is for what a method reads from
    further files that a row names. `unstated` are the kinds of reading without an uncertainty.
    `reference_source` says where a row's step `reference` comes from. `suspects` are the
    constants that may cause a trend, and `errors` those that all runs of a job share. `origin`
    identifies the sheet, and with it the rows' own errors. Rows that differ in `parts` have
    their own inputs and model.
    """

    rig: LoadedRig[SettingsT]
    sheet: Table
    open_file: Callable[[str], Source]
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
    reference_source: Message = lambda row: ""

    def subject(self, row: int) -> Subject:
        return self.subjects[int(self.subject_of[row])]

    def by_subject(self) -> Iterator[tuple[Subject, Array]]:
        """Each subject with its rows that are not rejected."""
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
        """A step as it was before any correction to a nominal temperature."""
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


def groups(rows: Array, keys: Array) -> list[Array]:
    """`rows` split by their keys, each part in its original order."""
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
    """Rows whose sizes differ by no more than rounding keep their order."""
    sizes = np.nan_to_num(np.abs(size[rows]), posinf=1e300)
    rounded = np.round(sizes / (sizes.max(initial=0) or 1), 3)

    return list(rows[np.argsort(-rounded, kind="stable")].tolist())
