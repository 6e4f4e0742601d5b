"""The repeatability of each kind of reading, pooled from the repeats of many rows."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from viscometer.problems import Place, Problem
from viscometer.reduction.run import Run
from viscometer.reduction.traceability import dates_of
from viscometer.tables.units import Unit
from viscometer.uncertainty.dual import Array

_CLEARLY = 2.0  # twice the logarithm of a likelihood ratio that favours one form
_FALSE_ALARM = 0.01  # the chance that any of some sound rows is called an outlier


@dataclass(frozen=True)
class Repeats:
    """The readings of one column in one row, in SI units. `unit` is the one on the sheet."""

    column: str
    values: tuple[float, ...]
    unit: Unit
    is_signed: bool
    place: Place


@dataclass(frozen=True, eq=False)
class Repeatability:
    """The standard deviation of one `reading` on one rig, pooled from `rows` (JCGM 100, 4.2.4).

    s² = Σ (nᵢ − 1) sᵢ² / ν, with ν = Σ (nᵢ − 1). In the relative form, each sᵢ is first divided by
    the mean of its row.
    """

    rig: str
    reading: str
    rows: Sequence[Repeats]

    @property
    def dof(self) -> int:
        return int(self._dofs.sum())

    @property
    def s(self) -> float:
        """The standard deviation, in SI units or as a fraction."""
        return math.sqrt(self._scaled_squares.sum() / self.dof)

    @cached_property
    def evidence(self) -> float:
        """Twice the logarithm of the relative form's likelihood over that of the absolute form.

        It is infinite where only one form can hold. A row that is an outlier in both has no say.
        """
        if any(row.is_signed for row in self.rows) or not self._means.all():
            return -math.inf
        if len({row.unit.kind for row in self.rows}) > 1:
            return math.inf

        forms = self._squares, self._squares / self._means**2
        far = _far_rows(forms[0], self._dofs).keys() & _far_rows(forms[1], self._dofs).keys()
        absolute, relative, dofs, means = (
            np.delete(each, list(far)) for each in (*forms, self._dofs, self._means)
        )
        if not absolute.any():
            return 0.0

        return float(dofs.sum() * np.log(absolute.sum() / relative.sum()) - dofs @ np.log(means**2))

    @property
    def is_relative(self) -> bool:
        return self.evidence > _CLEARLY

    @property
    def why(self) -> str:
        """Say why the form was chosen."""
        if self.is_relative:
            return "The scatter grows with the reading, so it is stated in %."
        if self.evidence == -math.inf:
            return "A level on a scale has no relative scatter, so it is stated in its unit."
        if self.evidence < -_CLEARLY:
            return "The scatter does not grow with the reading, so it is stated in its unit."

        return "These rows do not show that the scatter grows, so it is stated in its unit."

    @property
    def line(self) -> str | None:
        """The line for a rig's `[readings]`. There is none if no repeats differ."""
        u = json.dumps(self.shown(self.s), ensure_ascii=False)

        return f"{self.reading} = {{ u = {u}, dof = {self.dof} }}" if self.s else None

    def shown(self, s: float) -> str:
        unit = self.rows[0].unit

        return f"{100 * s:.3g} %" if self.is_relative else f"{s / unit.factor:.3g} {unit.text}"

    def outliers(self) -> Iterator[Problem]:
        for number, (ratio, s) in _far_rows(self._scaled_squares, self._dofs).items():
            row = self.rows[number]
            yield Problem(
                "outlier",
                f"the readings of {row.column} scatter {ratio:.1f} times as much as the rest, "
                f"which alone give {self.shown(s)}.",
                "The row is counted. If it holds a mistake, correct or exclude it.",
                row.place,
            )

    @cached_property
    def _dofs(self) -> Array:
        return np.array([len(row.values) - 1 for row in self.rows])

    @cached_property
    def _means(self) -> Array:
        return np.array([sum(row.values) / len(row.values) for row in self.rows])

    @cached_property
    def _squares(self) -> Array:
        """Each row's sum of squares about its mean, which is exactly 0 for equal readings."""
        shifted = (np.subtract(row.values, row.values[0]) for row in self.rows)

        return np.array([len(each) * each.var() for each in shifted])

    @property
    def _scaled_squares(self) -> Array:
        return np.asarray(self._squares / self._means**2) if self.is_relative else self._squares


def _far_rows(squares: Array, dofs: Array) -> dict[int, tuple[float, float]]:
    """Test rows against the rest by F, from the worst on, until one passes.

    Returns for each that fails its standard deviation over that of the rest, and the latter.
    """
    from scipy.special import fdtrc

    rest, found = np.arange(len(squares)), {}

    while len(rest) > 1:
        spare = dofs[rest].sum() - dofs[rest]
        others = (squares[rest].sum() - squares[rest]) / spare
        ratios = squares[rest] / dofs[rest] / np.where(others > 0, others, np.inf)
        chances = fdtrc(dofs[rest], spare, ratios)

        worst = int(np.argmin(chances))
        if chances[worst] * len(rest) >= _FALSE_ALARM:
            break

        found[int(rest[worst])] = math.sqrt(ratios[worst]), math.sqrt(others[worst])
        rest = np.delete(rest, worst)

    return found


@dataclass(eq=False)
class Pool:
    """Gathers the repeats of rows that are neither rejected nor excluded, each row once."""

    _rows: dict[tuple[str, str, str], list[Repeats]] = field(
        default_factory=lambda: defaultdict(list)
    )
    _first_source: dict[tuple[object, ...], str] = field(default_factory=dict)

    def add(self, runs: Iterable[Run], source: str, title: str = "") -> None:
        """Add the rows of some runs. `title` names them in place of their sheets.

        A row is passed over if another `source` had it, or if it only supports a job and is known.
        """
        for run in runs:
            for row, reading, repeats in _repeats_of(run, title):
                key = dates_of(run).texts[row], run.subject(row).name, reading, repeats.values
                is_known = key in self._first_source
                is_copy = self._first_source.setdefault(key, source) != source

                if not (is_copy or (is_known and row in run.sheet.supporting)):
                    self._rows[run.rig.method.name, run.rig.name, reading].append(repeats)

    def repeatabilities(self) -> list[Repeatability]:
        return [
            Repeatability(rig or method, reading, rows)
            for (method, rig, reading), rows in sorted(self._rows.items())
        ]


def _repeats_of(run: Run, title: str) -> Iterator[tuple[int, str, Repeats]]:
    """Yield each usable row that has repeats of a column, with the kind of that reading."""
    sheet = run.sheet

    for column, parts in sheet.means.items():
        found = sheet.vocabulary.find(column)
        if not (found and (reading := found[1].reading)):
            continue

        readings = np.column_stack([sheet.numbers[part] for part in parts])
        for row in np.flatnonzero(run.alive & ~run.excluded).tolist():
            values = tuple(readings[row][np.isfinite(readings[row])].tolist())
            place = Place(f"{title}, {run.subject(row).name}") if title else sheet.place(row)

            if len(values) > 1:
                unit = sheet.units[column]
                yield row, reading, Repeats(column, values, unit, found[1].signed, place)
