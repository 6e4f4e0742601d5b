"""Numbers that carry their derivatives, so that no model needs a derivative by hand."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# A float, an array or a Dual. numpy's types cannot express that ufuncs keep a Dual a Dual.
Number: TypeAlias = Any

Values: TypeAlias = Mapping[str, Number]

# For each ufunc, its partial derivative by each argument, from the result and the arguments.
_PARTIALS: dict[np.ufunc, tuple[Callable[..., Number], ...]] = {
    np.add: (lambda y, a, b: 1.0, lambda y, a, b: 1.0),
    np.subtract: (lambda y, a, b: 1.0, lambda y, a, b: -1.0),
    np.multiply: (lambda y, a, b: b, lambda y, a, b: a),
    np.divide: (lambda y, a, b: np.divide(1.0, b), lambda y, a, b: -y / b),
    np.power: (lambda y, a, b: b * np.power(a, b - 1.0), lambda y, a, b: y * np.log(a)),
    np.negative: (lambda y, a: -1.0,),
    np.sqrt: (lambda y, a: 0.5 / y,),
    np.exp: (lambda y, a: y,),
    np.log: (lambda y, a: np.divide(1.0, a),),
    np.tanh: (lambda y, a: 1.0 - y * y,),
    np.sin: (lambda y, a: np.cos(a),),
    np.cos: (lambda y, a: -np.sin(a),),
}


class Dual(NDArrayOperatorsMixin):
    """A value, or a column of values, with its derivative by each input that it depends on."""

    __slots__ = ("gradient", "value")

    def __init__(self, value: Number, gradient: dict[str, Number]) -> None:
        self.value = value
        self.gradient = gradient

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *arguments: Number, **options: object
    ) -> Number:
        if method != "__call__" or options or ufunc not in _PARTIALS:
            return NotImplemented

        plain = [value_of(argument) for argument in arguments]
        result = ufunc(*plain)
        links = [
            (argument, partial(result, *plain))
            for argument, partial in zip(arguments, _PARTIALS[ufunc], strict=True)
            if isinstance(argument, Dual)
        ]
        return chain(result, *links)

    @property
    def imag(self) -> "Dual":
        return Dual(self.value.imag, {name: np.imag(d) for name, d in self.gradient.items()})


def value_of(number: Number) -> Number:
    """The number without its derivatives."""
    return number.value if isinstance(number, Dual) else number


def gradient_of(number: Number) -> dict[str, Number]:
    """The derivatives by input; none for a plain number."""
    return number.gradient if isinstance(number, Dual) else {}


def stripped(thing: Any) -> Any:
    """A number, or tuples and dataclasses of numbers, without any derivatives."""
    if isinstance(thing, tuple):
        return tuple(stripped(part) for part in thing)

    if is_dataclass(thing) and not isinstance(thing, type):
        return replace(thing, **{f.name: stripped(getattr(thing, f.name)) for f in fields(thing)})

    return value_of(thing)


def chain(value: Number, *links: tuple[Number, Number]) -> Number:
    """The chain rule: `value`, given pairs of an argument and the partial derivative by it."""
    gradient: dict[str, Number] = {}

    for argument, partial in links:
        is_one = isinstance(partial, float) and partial == 1.0
        for name, derivative in gradient_of(argument).items():
            term = derivative if is_one else partial * derivative
            gradient[name] = gradient[name] + term if name in gradient else term

    return Dual(value, gradient) if gradient else value


def where(condition: Number, if_true: Number, if_false: Number) -> Number:
    """`numpy.where` for finite numbers that may carry derivatives."""
    value = np.where(condition, value_of(if_true), value_of(if_false))
    chosen = np.asarray(condition, dtype=float)

    return chain(value, (if_true, chosen), (if_false, 1.0 - chosen))


def clip(number: Number, low: Number, high: Number) -> Number:
    """`numpy.clip` between plain limits, for a number that may carry derivatives."""
    plain = value_of(number)
    value = np.clip(plain, low, high)

    return chain(value, (number, np.asarray(value == plain, dtype=float)))


def polynomial(x: Number, coefficients: Sequence[Number]) -> Number:
    """A polynomial by Horner's rule, constant term first."""
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient

    return total
