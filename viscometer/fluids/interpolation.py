"""A slow, smooth function of one or two variables, evaluated on long columns.

A Chebyshev polynomial is fitted over the box that holds the states, and is used only if it
matches the function between its nodes and on the box's edges. Otherwise the box is halved,
until so few states are left in it that calling the function for each is cheaper.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from numpy.polynomial import chebyshev

from viscometer.uncertainty.dual import Array, Dual, Number, chain, value_of

TOLERANCE = 1e-8

_NODES = 12
_WORTH_FITTING = 600  # a fit and its check call the function about half as often
_DIFFERENCE = 1e-6  # the relative step for the slopes of a function that is called directly

Function = Callable[..., float]
Box = tuple[tuple[float, float], ...]


@dataclass(frozen=True, eq=False)
class Patch:
    """A Chebyshev series that stands in for the function within one box of its variables."""

    box: Box
    coefficients: Array

    def evaluate(self, columns: Sequence[Array], with_slopes: bool) -> list[Array]:
        """Give the values, and then the slopes by each variable."""
        bases = [
            chebyshev.chebvander((column - (low + high) / 2) * (2 / (high - low)), size - 1).T
            for column, (low, high), size in zip(
                columns, self.box, self.coefficients.shape, strict=True
            )
        ]
        series = [self.coefficients]
        if with_slopes:
            series += [
                chebyshev.chebder(self.coefficients, scl=2 / (high - low), axis=axis)
                for axis, (low, high) in enumerate(self.box)
            ]
        return [_sum_series(coefficients, bases) for coefficients in series]

    def samples(self) -> Iterator[tuple[list[float], float]]:
        """Yield enough states, each with its value, to pin the whole series down."""
        axes = [
            low + (chebyshev.chebpts1(size) + 1) / 2 * (high - low)
            for (low, high), size in zip(self.box, self.coefficients.shape, strict=True)
        ]
        states = np.array(list(itertools.product(*axes)))

        return zip(states.tolist(), self.evaluate(list(states.T), False)[0].tolist(), strict=True)


@dataclass(frozen=True)
class Sampler:
    """A function, given by its values `at_states` and by the series that is `fitted` to a box."""

    at_states: Callable[[Array, bool], Array]
    fitted: Callable[[Box], Patch | None]

    def evaluate(self, *arguments: Number) -> Number:
        """Give the function for positive arguments, which may be columns and carry derivatives."""
        with_slopes = any(isinstance(argument, Dual) for argument in arguments)
        plain = np.broadcast_arrays(*(np.asarray(value_of(a), dtype=float) for a in arguments))
        columns = [array.ravel() for array in plain]

        usable = np.logical_and.reduce([(column > 0) & (column < 1e12) for column in columns])
        if usable.all():
            found = self._columns(columns, with_slopes)
        else:
            found = np.full((1 + with_slopes * len(columns), len(usable)), np.nan)
            found[:, usable] = self._columns([c[usable] for c in columns], with_slopes)

        value, *slopes = (row.reshape(plain[0].shape)[()] for row in found)
        return chain(value, *zip(arguments, slopes, strict=False))

    def _columns(self, columns: Sequence[Array], with_slopes: bool) -> Array:
        if len(columns[0]) * (1 + 2 * with_slopes * len(columns)) < _WORTH_FITTING:
            return self._directly(columns, with_slopes)

        spans = [(float(column.min()), float(column.max())) for column in columns]
        patch = self.fitted(tuple(_widened(*span) for span in spans))
        if patch is not None:
            return np.array(patch.evaluate(columns, with_slopes))

        # Halving by the logarithm sets a wild value apart in a step or two.
        widths = [math.log(high / low) for low, high in spans]
        if max(widths) < 1e-4:
            return self._directly(columns, with_slopes)

        axis = int(np.argmax(widths))
        lower = columns[axis] < math.sqrt(spans[axis][0] * spans[axis][1])

        found = np.empty((1 + with_slopes * len(columns), len(lower)))
        for half in (lower, ~lower):
            found[:, half] = self._columns([c[half] for c in columns], with_slopes)
        return found

    def _directly(self, columns: Sequence[Array], with_slopes: bool) -> Array:
        states, position = np.unique(np.column_stack(columns), axis=0, return_inverse=True)

        return self.at_states(states, with_slopes)[:, position.ravel()]


def evaluate(function: Function, *arguments: Number) -> Number:
    """Evaluate `function`, which returns NaN where it has no value, and is a key of a cache."""
    return Sampler(partial(at_states, function), partial(fitted, function)).evaluate(*arguments)


def at_states(function: Function, states: Array, with_slopes: bool) -> Array:
    """Give a row of values for the states, and then a row of slopes for each variable."""

    def call(points: Array) -> Array:
        return np.array([function(*point) for point in points.tolist()], dtype=float)

    found = [call(states)]
    for axis in range(states.shape[1] * with_slopes):
        step = np.zeros_like(states)
        step[:, axis] = _DIFFERENCE * states[:, axis]
        found.append((call(states + step) - call(states - step)) / (2 * step[:, axis]))

    return np.array(found)


def _widened(low: float, high: float) -> tuple[float, float]:
    """Round the span outwards, so that similar columns share a fit and slopes are defined."""
    grid = 2.0 ** math.ceil(math.log2(max(high - low, 2e-3 * high) / 8))

    return math.floor(low / grid) * grid or low / 2, (math.floor(high / grid) + 1) * grid


@lru_cache(maxsize=2048)
def fitted(function: Function, box: Box) -> Patch | None:
    def sample(nodes: Array) -> tuple[Array, Array]:
        axes = [low + (nodes + 1) / 2 * (high - low) for low, high in box]
        points = np.array(list(itertools.product(*axes)))
        return points, np.array([function(*point) for point in points.tolist()])

    if not np.isfinite(sample(np.array([-1.0, 1.0]))[1]).all():
        return None

    nodes = chebyshev.chebpts1(_NODES)
    _, values = sample(nodes)
    if not np.isfinite(values).all():
        return None

    inverse = np.linalg.inv(chebyshev.chebvander(nodes, _NODES - 1))
    coefficients = inverse @ values.reshape((_NODES,) * len(box))
    if len(box) == 2:
        coefficients = coefficients @ inverse.T
    patch = Patch(box, _trimmed(coefficients, 1e-3 * TOLERANCE * np.abs(values).min()))

    # An interpolant errs most at these points: the edges, and midway between its nodes.
    points, expected = sample(chebyshev.chebpts2(_NODES + 1))
    error = np.abs(patch.evaluate(list(points.T), with_slopes=False)[0] - expected)

    return patch if np.all(error <= TOLERANCE * np.abs(expected)) else None


def _trimmed(coefficients: Array, negligible: float) -> Array:
    kept = np.nonzero(np.abs(coefficients) > negligible)

    return coefficients[tuple(slice(int(orders.max(initial=1)) + 1) for orders in kept)]


def _sum_series(coefficients: Array, bases: Sequence[Array]) -> Array:
    first = coefficients.T @ bases[0][: coefficients.shape[0]]
    if len(bases) == 1:
        return np.asarray(first)

    return np.asarray(np.einsum("jn,jn->n", first, bases[1][: coefficients.shape[1]]))
