"""The input quantities of a measurement model, and the correlations between them."""

import hashlib
import math
import os
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from viscometer.problems import InputError
from viscometer.uncertainty.dual import Array, Number, Plain

# For a Type B evaluation from limits: the half-width over the standard uncertainty
# (JCGM 100, 4.3.7 and 4.3.9; JCGM 101, 6.4.6).
HALF_WIDTHS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "arcsine": math.sqrt(2)}

ANY_VALUE = (-math.inf, math.inf)
POSITIVE = (0.0, math.inf)

_Value = TypeVar("_Value", bound=Number)


class Origin(str):
    """The identity of an error. It survives renaming, copying and pickling."""

    __slots__ = ()


def origin_of(*source: object) -> Origin:
    """Name an error by where it comes from. With no source, it is unlike any other."""
    return Origin(hashlib.sha256(repr(source).encode() if source else os.urandom(16)).hexdigest())


@dataclass(frozen=True, eq=False)
class Input:
    """An input quantity in SI units. `value`, `u` and `dof` are numbers or columns.

    Its standard uncertainty comes from a Type A evaluation, as in `scatter`, or from a Type B
    evaluation, such as a certificate or a maker's limits (JCGM 100, 4.2 and 4.3). An influence
    quantity, such as the room's temperature, is an input like any other.

    A shared input has one error, common to all rows. Inputs with the same `fit` are
    parameters of one fit, and share its degrees of freedom. If `fit` is an `Origin`, that holds
    across rows too, as for a pooled scatter. `bounds` is the physical range.
    """

    name: str
    value: Plain
    u: Plain = 0.0
    unit: str = ""
    distribution: str = "normal"
    dof: Plain = math.inf
    shared: bool = True
    fit: str | None = None
    bounds: tuple[float, float] = ANY_VALUE
    origin: Origin = field(default_factory=origin_of)

    def __post_init__(self) -> None:
        if self.distribution not in ("normal", "t", *HALF_WIDTHS):
            raise ValueError(f"{self.name}: unknown distribution {self.distribution!r}")
        if _any(self.u < 0) or _any(self.dof < 1):
            raise ValueError(f"{self.name}: u must be 0 or more, and dof 1 or more")

    @property
    def exact(self) -> bool:
        return not _any(self.u)

    def with_numbers(self, value: Plain, u: Plain, dof: Plain) -> "Input":
        """Do the same as `dataclasses.replace`, which is too slow to call for every row."""
        kept = self.shared, self.fit, self.bounds, self.origin

        return Input(self.name, value, u, self.unit, self.distribution, dof, *kept)


@dataclass(frozen=True)
class Inputs:
    """All inputs of a model, with the correlation coefficient of each correlated pair."""

    members: tuple[Input, ...] = ()
    correlations: Mapping[tuple[str, str], Plain] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Input]:
        return iter(self.members)

    def __add__(self, other: "Inputs") -> "Inputs":
        return Inputs(self.members + other.members, {**self.correlations, **other.correlations})

    def by_name(self) -> dict[str, Input]:
        return {member.name: member for member in self}

    def values(self) -> dict[str, Plain]:
        return {member.name: member.value for member in self}

    def uncertain(self) -> "Inputs":
        """Leave out the exact inputs, and the correlations that then have no effect."""
        members = tuple(member for member in self if not member.exact)
        names = {member.name for member in members}
        pairs = {pair: r for pair, r in self.correlations.items() if names >= set(pair)}

        return Inputs(members, {pair: r for pair, r in pairs.items() if np.any(r)})

    def without(self, names: Collection[str]) -> "Inputs":
        pairs = {p: r for p, r in self.correlations.items() if not any(n in names for n in p)}

        return Inputs(tuple(member for member in self if member.name not in names), pairs)

    def row(self, index: int) -> "Inputs":
        """Give the inputs of one row, as plain numbers."""
        return self._with_columns(lambda column: float(column[index]))

    def rows(self, chosen: Array) -> "Inputs":
        """Give the inputs of some of the rows."""
        return self._with_columns(lambda column: column[chosen])

    def _with_columns(self, change: Callable[[Array], Plain]) -> "Inputs":
        def part(column: Plain) -> Plain:
            return change(column) if isinstance(column, np.ndarray) else column

        members = tuple(
            m if m.shared else m.with_numbers(part(m.value), part(m.u), part(m.dof)) for m in self
        )
        return Inputs(members, {pair: part(r) for pair, r in self.correlations.items()})

    def held(self, names: Collection[str]) -> "Inputs":
        """Make the named inputs exact."""
        return replace(
            self, members=tuple(replace(m, u=0.0) if m.name in names else m for m in self)
        )

    def of_row(self, sheet: str, row: int) -> "Inputs":
        """Know the readings of one row by their place, so that they can join other rows' errors."""

        def placed(m: Input) -> Input:
            fit = m.fit if isinstance(m.fit, Origin) else m.fit and origin_of(sheet, row, m.fit)

            return replace(m, shared=True, fit=fit, origin=Origin(f"{sheet} {row} {m.name}"))

        return replace(self, members=tuple(m if m.shared or m.exact else placed(m) for m in self))

    def renamed(self, name: Callable[[str], str]) -> "Inputs":
        def fit_of(m: Input) -> str | None:
            return m.fit if isinstance(m.fit, Origin) else m.fit and name(m.fit)

        members = tuple(replace(m, name=name(m.name), fit=fit_of(m)) for m in self)

        return Inputs(members, {(name(a), name(b)): r for (a, b), r in self.correlations.items()})

    def under(self, key: str) -> "Inputs":
        """Name the same errors as parts of `key`."""
        return self.renamed(lambda name: f"{key}.{name}")

    def correlated_names(self) -> list[str]:
        return list(dict.fromkeys(name for pair in self.correlations for name in pair))


def joined(models: Iterable[Inputs]) -> tuple[Inputs, dict[Origin, str]]:
    """Collect each shared error of several models once, under a name that no other error has."""
    members: dict[Origin, Input] = {}
    pairs: dict[tuple[str, str], Plain] = {}
    counts: Counter[str] = Counter()

    for model in models:
        inputs = Inputs(tuple(m for m in model if m.shared), model.correlations).uncertain()
        fits: dict[str | None, Origin] = {}

        for m in inputs:
            fit = m.fit if isinstance(m.fit, Origin) else m.fit and fits.setdefault(m.fit, m.origin)
            if m.origin not in members:
                counts[m.name] += 1
                name = m.name if counts[m.name] == 1 else f"{m.name} ({counts[m.name]})"
                members[m.origin] = replace(m, name=name, fit=fit)

        names = {m.name: members[m.origin].name for m in inputs}
        for (a, b), r in inputs.correlations.items():
            pairs.pop((names[b], names[a]), None)
            pairs[names[a], names[b]] = r

    return Inputs(tuple(members.values()), pairs), {key: m.name for key, m in members.items()}


def at(column: Plain, index: int) -> float:
    """Give one row of a column, or the number that stands for all its rows."""
    if type(column) is float:
        return column

    return float(column.item(index) if isinstance(column, np.ndarray) and column.ndim else column)


def within(key: str, values: Mapping[str, _Value]) -> dict[str, _Value]:
    """Give the values that `Inputs.under(key)` named, under their own names again."""
    prefix = f"{key}."

    return {name.removeprefix(prefix): x for name, x in values.items() if name.startswith(prefix)}


def scatter(name: str, repeats: Array, unit: str) -> Input:
    """Make the Type A error of each row's mean, from its repeatability (JCGM 100, 4.2).

    NaN marks a repeat that was not taken.
    """
    count = np.sum(~np.isnan(repeats), axis=-1)
    dof = np.maximum(count - 1, 1)

    # Measured from one of the readings, equal readings have a scatter of exactly zero.
    offsets = repeats - np.nanmin(repeats, axis=-1, keepdims=True)
    deviations = offsets - np.nanmean(offsets, axis=-1, keepdims=True)
    u = np.sqrt(np.nansum(deviations**2, axis=-1) / dof / count)

    return Input(name, 0.0, u, unit, "t", dof.astype(float), shared=False)


def correlation_root(names: Sequence[str], pairs: Mapping[tuple[str, str], Plain]) -> Array:
    """Give the symmetric square root of the correlation matrix of `names`.

    Unlike a Cholesky factor it exists for r = 1 too, and does not depend on the order.
    """
    position = {name: index for index, name in enumerate(names)}
    matrix = np.eye(len(names))
    if not pairs:
        return matrix

    for (first, second), r in pairs.items():
        if first in position and second in position:
            matrix[position[first], position[second]] = r
            matrix[position[second], position[first]] = r

    eigenvalues, vectors = np.linalg.eigh(matrix)
    if len(names) and eigenvalues[0] < -1e-10:
        involved = [n for n, weight in zip(names, vectors[:, 0], strict=True) if abs(weight) > 1e-8]
        raise InputError(
            f"the correlations between {', '.join(involved)} contradict each other: their matrix "
            "is not positive semi-definite.",
            "Check each r, and remember that a pair left out has r = 0.",
        )

    eigenvalues[eigenvalues < 1e-14] = 0.0
    root: Array = (vectors * np.sqrt(eigenvalues)) @ vectors.T
    return root


def _any(column: Plain) -> bool:
    """Do what `numpy.any` does, but quickly for a single number."""
    return bool(column.any() if isinstance(column, np.ndarray) else column)
