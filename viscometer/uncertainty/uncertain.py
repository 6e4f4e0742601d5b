"""An uncertain result, which keeps its sensitivities to the raw inputs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol
from weakref import WeakValueDictionary

import numpy as np

from viscometer.uncertainty.budget import Estimate, Line, budget, estimate
from viscometer.uncertainty.dual import (
    Array,
    Dual,
    Gradient,
    Number,
    Values,
    gradient_of,
    scalar,
    value_of,
)
from viscometer.uncertainty.inputs import (
    ANY_VALUE,
    Input,
    Inputs,
    Origin,
    at,
    correlation_root,
    joined,
    origin_of,
)
from viscometer.uncertainty.linear import effective_dof, tracked
from viscometer.uncertainty.monte_carlo import MonteCarlo, Progress, monte_carlo

# Each row is evaluated for every draw, so a longer sum is represented by this many of its rows.
_MOST_DRAWN = 12


# Results as numbers of the `uncertainties` package, with their correlations intact.


class UFloat(Protocol):
    """A number of the `uncertainties` package, which has no types of its own."""

    @property
    def nominal_value(self) -> float: ...
    @property
    def std_dev(self) -> float: ...
    @property
    def n(self) -> float: ...
    @property
    def s(self) -> float: ...

    def __add__(self, other: "UFloat | float", /) -> "UFloat": ...
    def __radd__(self, other: float, /) -> "UFloat": ...
    def __sub__(self, other: "UFloat | float", /) -> "UFloat": ...
    def __rsub__(self, other: float, /) -> "UFloat": ...
    def __mul__(self, other: "UFloat | float", /) -> "UFloat": ...
    def __rmul__(self, other: float, /) -> "UFloat": ...
    def __truediv__(self, other: "UFloat | float", /) -> "UFloat": ...
    def __rtruediv__(self, other: float, /) -> "UFloat": ...
    def __pow__(self, other: "UFloat | float", /) -> "UFloat": ...
    def __rpow__(self, other: float, /) -> "UFloat": ...
    def __neg__(self) -> "UFloat": ...
    def error_components(self) -> dict["UFloat", float]: ...


class _Tag(str):
    """The name of a variable. Unlike the variable, it can be referred to weakly."""

    variable: UFloat

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        return str, (str(self),)


# An error keeps its variable for as long as any number depends on it.
_TAGS: WeakValueDictionary[Origin, _Tag] = WeakValueDictionary()


def errors_as_ufloats(inputs: Inputs) -> dict[str, UFloat]:
    """Give the error of each uncertain input. One origin is one variable, on every call."""
    inputs = inputs.uncertain()
    members = inputs.by_name()
    errors = {member.name: _variable(member) for member in inputs}

    names = inputs.correlated_names()
    standard = [errors[name] / float(members[name].u) for name in names]
    for name, weights in zip(names, correlation_root(names, inputs.correlations), strict=True):
        terms = [float(w) * z for w, z in zip(weights, standard, strict=True)]
        errors[name] = float(members[name].u) * sum(terms[1:], terms[0])

    return errors


def as_ufloat(result: Number, errors: dict[str, UFloat]) -> UFloat:
    """Turn a single result that carries its sensitivities into an `uncertainties` number."""
    from uncertainties import ufloat

    # An exact result is still a ufloat; ufloat(x, 0) itself would warn.
    nothing: UFloat = 0.0 * ufloat(0.0, 1.0, "exact")
    terms = [float(c) * errors[name] for name, c in gradient_of(result).items() if name in errors]

    return float(value_of(result)) + (sum(terms[1:], terms[0]) if terms else nothing)


def _variable(member: Input) -> UFloat:
    from uncertainties import ufloat

    tag = _TAGS.get(member.origin)
    if tag is None:
        tag = _TAGS[member.origin] = _Tag(member.name)
        tag.variable = ufloat(0.0, float(member.u), tag)

    # Pooling, or another rig, may give the same reading another u.
    return float(member.u) / tag.variable.std_dev * tag.variable


# A result as a sum of terms, each with its own inputs.


@dataclass(frozen=True, eq=False)
class Term:
    """One part of an uncertain result: a weighted sum over some `rows` of a `sheet`.

    A term without a `model` is linear in its inputs. `step` names what it sums of each row.
    """

    inputs: Inputs
    sensitivities: Gradient
    model: Callable[[Values], Number] | None = None
    weights: Array = field(default_factory=lambda: np.ones(1))
    rows: Array = field(default_factory=lambda: np.zeros(1, dtype=int))
    sheet: str = ""
    step: str = ""

    def each_row(self, places: Sequence[int] | None = None) -> Iterator["Term"]:
        """Split the sum into rows, in which every error has an origin of its own."""
        for place in range(len(self.rows)) if places is None else places:
            yield Term(
                self.inputs.row(place).of_row(self.sheet, int(self.rows[place])),
                {name: at(c, place) for name, c in self.sensitivities.items()},
                self.model,
                self.weights[[place]],
            )


@dataclass(frozen=True, eq=False)
class Uncertain:
    """A value with its errors. Nothing is worked out until it is asked for.

    `terms` hold the errors. `known` is the estimate, where its maker has worked it out already. A
    derived result also keeps its `function` and `arguments`, through which Monte Carlo goes.
    """

    value: float
    terms: tuple[Term, ...] = ()
    known: Estimate | None = None
    function: Callable[..., Number] | None = None
    arguments: tuple["Uncertain", ...] = ()

    @staticmethod
    def of(model: Callable[[Values], Number], inputs: Inputs) -> "Uncertain":
        """Run a model on single inputs."""
        result = model(tracked(inputs))

        return Uncertain(scalar(result), (Term(inputs, gradient_of(result), model),))

    @staticmethod
    def derived(function: Callable[..., Number], *arguments: "Uncertain") -> "Uncertain":
        """Apply a function whose arithmetic suits both `Dual` numbers and arrays of draws."""
        result = function(*(Dual(each.value, {str(n): 1.0}) for n, each in enumerate(arguments)))
        terms = tuple(
            replace(term, weights=slope * term.weights)
            for n, slope in gradient_of(result).items()
            for term in arguments[int(n)].terms
        )

        return Uncertain(scalar(result), terms, None, function, arguments)

    def plus(self, errors: Inputs, sensitivities: Gradient) -> "Uncertain":
        """Add shared errors that act linearly and leave the value as it is."""
        return Uncertain.derived(np.add, self, Uncertain(0.0, (Term(errors, sensitivities),)))

    @cached_property
    def estimate(self) -> Estimate:
        if self.known:
            return self.known

        inputs, sensitivities = _summed(self.terms)
        return estimate(inputs, Dual(self.value, dict(sensitivities)))

    def budget(self) -> list[Line]:
        """List the errors, largest first. The rows' own errors of one reading make one line."""
        return budget(*_summed(self.terms))

    def ufloat(self) -> UFloat:
        """Give a number of the package `uncertainties`, which keeps every row's errors apart."""
        inputs, sensitivities = _joint(self.terms)
        total = as_ufloat(Dual(self.value, dict(sensitivities)), errors_as_ufloats(inputs))

        for term in self.terms:
            readings = term.inputs.without([m.name for m in term.inputs if m.shared]).uncertain()
            for row in replace(term, inputs=readings).each_row() if readings.members else ():
                own = as_ufloat(Dual(0.0, dict(row.sensitivities)), errors_as_ufloats(row.inputs))
                total = total + float(row.weights[0]) * own

        return total

    def monte_carlo(
        self,
        seed: int,
        draws: int | None,
        bounds: tuple[float, float] = ANY_VALUE,
        progress: Progress | None = None,
    ) -> MonteCarlo:
        """Put random draws of the raw inputs through the models."""
        if not self.function and _is_single(self.terms) and (model := self.terms[0].model):
            return monte_carlo(model, self.terms[0].inputs, seed, draws, bounds, progress)

        drawn = {term: _for_drawing(term) for term in self._leaves()}
        rows = [row for each in drawn.values() for row in each]
        inputs, names = joined(row.inputs for row in rows)
        centres = {row: _result(row, {}, {}) for row in rows}

        def whole(x: Values) -> Number:
            errors = {m.name: x[m.name] - m.value for m in inputs}

            return self._moved(
                lambda terms: sum(
                    float(row.weights[0]) * (_result(row, errors, names) - centres[row])
                    for term in terms
                    for row in drawn[term]
                )
            )

        linear = self.estimate if self.function else self.known

        return monte_carlo(whole, inputs, seed, draws, bounds, progress, linear)

    def _leaves(self) -> list[Term]:
        """List the terms of the sums from which the result is derived, or else its own."""
        if not self.function:
            return list(self.terms)

        return [term for each in self.arguments for term in each._leaves()]

    def _moved(self, error_of: Callable[[Sequence[Term]], Number]) -> Number:
        if not self.function:
            return self.value + error_of(self.terms)

        return self.function(*(each._moved(error_of) for each in self.arguments))


def _is_single(terms: Sequence[Term]) -> bool:
    """Say whether the terms are just one model of single numbers, as those of a point are."""
    is_whole = len(terms) == 1 and terms[0].weights.tolist() == [1.0]

    return is_whole and not any(
        isinstance(c, np.ndarray) and c.ndim for c in terms[0].sensitivities.values()
    )


def _result(row: Term, errors: Values, names: dict[Origin, str]) -> Number:
    moves = {m.name: errors[names[m.origin]] for m in row.inputs if m.origin in names}
    if row.model is None:
        return sum(c * moves.get(name, 0.0) for name, c in row.sensitivities.items())

    return row.model({m.name: m.value + moves.get(m.name, 0.0) for m in row.inputs})


def _joint(terms: Sequence[Term]) -> tuple[Inputs, dict[str, float]]:
    """Collect the shared errors of some terms, each once, with the sum's sensitivities to them."""
    inputs, names = joined([term.inputs for term in terms])
    found: dict[str, float] = {}

    for term in terms:
        for m in term.inputs:
            if m.origin in names and m.name in term.sensitivities:
                slope = float(np.sum(term.weights * term.sensitivities[m.name]))
                found[names[m.origin]] = found.get(names[m.origin], 0.0) + slope

    return inputs, found


def _summed(terms: Sequence[Term]) -> tuple[Inputs, Gradient]:
    """Collect the shared errors, and sum the rows' own errors into one input for each reading."""
    if _is_single(terms):
        return terms[0].inputs, terms[0].sensitivities

    # A row may stand in several terms, and its errors then add with their signs.
    sheets = list(dict.fromkeys(term.sheet for term in terms))
    keys = [term.rows * len(sheets) + sheets.index(term.sheet) for term in terms]
    rows = np.unique(np.concatenate(keys or [np.zeros(0)]))

    members: dict[str, Input] = {}
    columns: dict[str, Array] = {}
    correlations: dict[tuple[str, str], Array] = {}

    for term, key in zip(terms, keys, strict=True):
        places = np.searchsorted(rows, key)
        own = {m.name: m for m in term.inputs if not m.shared and m.name in term.sensitivities}

        for name, m in own.items():
            members.setdefault(name, m)
            table = columns.setdefault(name, np.full((4, len(rows)), [[0.0], *[[np.nan]] * 3]))
            table[0, places] += term.weights * term.sensitivities[name] * m.u
            table[1:, places] = np.broadcast_arrays(m.value, m.u, m.dof, places)[:3]
        for pair, r in term.inputs.correlations.items():
            if own.keys() >= set(pair):
                correlations.setdefault(pair, np.zeros(len(rows)))[places] = r

    parts = {name: table[0] for name, table in columns.items() if table[0].any()}
    sizes = {name: float(np.copysign(np.linalg.norm(c), c.sum())) for name, c in parts.items()}
    readings = Inputs(
        tuple(_typical(members[name], columns[name]) for name in parts),
        {
            (a, b): float(r * parts[a] @ parts[b]) / (sizes[a] * sizes[b])
            for (a, b), r in correlations.items()
            if a in parts and b in parts
        },
    )
    shared, sensitivities = _joint(terms)

    # A reading that one sheet gives once, and another in each row, has two lines.
    named = readings.renamed(lambda n: f"{n} (each row)" if n in shared.by_name() else n)
    own_slopes = {new.name: sizes[m.name] / m.u for new, m in zip(named, readings, strict=True)}

    return shared + named, {**sensitivities, **own_slopes}


def _typical(member: Input, table: Array) -> Input:
    """Stand for a column of readings by their mean value and their root mean square u."""
    parts, value, u, dof = table[:, ~np.isnan(table[1])]
    pooled = isinstance(member.fit, Origin)
    whole = dof[0] if pooled else effective_dof(np.sqrt(parts @ parts), np.sum(parts**4 / dof))

    return member.with_numbers(float(value.mean()), float(np.sqrt(np.mean(u**2))), float(whole))


def _for_drawing(term: Term) -> list[Term]:
    """Split a term into rows. Of a long one, a few rows carry the shared errors through the model.

    The rest of a long term is linear, and the sum of its many own errors is Gaussian or Student's.
    """
    count = len(term.rows)
    if count <= _MOST_DRAWN:
        return list(term.each_row())

    places = np.linspace(0, count - 1, _MOST_DRAWN).round().astype(int).tolist()
    readings = [m.name for m in term.inputs if not m.shared]
    few = [
        replace(row, inputs=row.inputs.held(readings), weights=row.weights * count / len(places))
        for row in term.each_row(places)
    ]
    inputs, sensitivities = _summed([term, *(replace(row, weights=-row.weights) for row in few)])
    sums = tuple(
        m if m.shared else replace(m, distribution="normal", bounds=ANY_VALUE) for m in inputs
    )
    key = origin_of(term.sheet, term.rows.tobytes())

    return [*few, Term(replace(inputs, members=sums).of_row(key, 0), sensitivities)]
