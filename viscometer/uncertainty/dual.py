"""Numbers that carry their derivatives, so that no model needs a derivative by hand."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from typing import Any, NoReturn, Protocol, TypeAlias, TypeVar, cast, overload

import numpy as np
from numpy.typing import NDArray

# The type of the elements is left open: columns hold floats, complex numbers, flags and indices.
Array: TypeAlias = NDArray[Any]

# A single value or a column of values, without derivatives.
Plain: TypeAlias = float | Array

_Thing = TypeVar("_Thing")
_Operator: TypeAlias = Callable[["Dual", "Number | complex"], "Dual"]

# For each ufunc, its partial derivative by each argument, from the result and the arguments.
_PARTIALS: dict[np.ufunc, tuple[Callable[..., Plain], ...]] = {
    np.add: (lambda y, a, b: 1.0, lambda y, a, b: 1.0),
    np.subtract: (lambda y, a, b: 1.0, lambda y, a, b: -1.0),
    np.multiply: (lambda y, a, b: b, lambda y, a, b: a),
    np.divide: (lambda y, a, b: np.divide(1.0, b), lambda y, a, b: -y / b),
    np.power: (lambda y, a, b: b * np.power(a, b - 1.0), lambda y, a, b: y * np.log(a)),
    np.float_power: (lambda y, a, b: b * np.power(a, b - 1.0), lambda y, a, b: y * np.log(a)),
    np.hypot: (lambda y, a, b: a / y, lambda y, a, b: b / y),
    np.arctan2: (
        lambda y, a, b: np.divide(b, a * a + b * b),
        lambda y, a, b: np.divide(-a, a * a + b * b),
    ),
    np.positive: (lambda y, a: 1.0,),
    np.negative: (lambda y, a: -1.0,),
    # At zero the slope of one side is taken, because a slope of 0 would hide the uncertainty.
    np.absolute: (lambda y, a: np.copysign(1.0, a),),
    np.fabs: (lambda y, a: np.copysign(1.0, a),),
    np.reciprocal: (lambda y, a: -y * y,),
    np.square: (lambda y, a: 2.0 * a,),
    np.sqrt: (lambda y, a: 0.5 / y,),
    np.cbrt: (lambda y, a: 1.0 / (3.0 * y * y),),
    np.exp: (lambda y, a: y,),
    np.exp2: (lambda y, a: y * math.log(2.0),),
    np.expm1: (lambda y, a: np.exp(a),),
    np.log: (lambda y, a: np.divide(1.0, a),),
    np.log2: (lambda y, a: np.divide(1.0 / math.log(2.0), a),),
    np.log10: (lambda y, a: np.divide(1.0 / math.log(10.0), a),),
    np.log1p: (lambda y, a: np.divide(1.0, 1.0 + a),),
    np.sin: (lambda y, a: np.cos(a),),
    np.cos: (lambda y, a: -np.sin(a),),
    np.tan: (lambda y, a: 1.0 + y * y,),
    np.arcsin: (lambda y, a: 1.0 / np.cos(y),),
    np.arccos: (lambda y, a: -1.0 / np.sin(y),),
    np.arctan: (lambda y, a: np.divide(1.0, 1.0 + a * a),),
    np.sinh: (lambda y, a: np.cosh(a),),
    np.cosh: (lambda y, a: np.sinh(a),),
    np.tanh: (lambda y, a: 1.0 - y * y,),
    np.arcsinh: (lambda y, a: 1.0 / np.cosh(y),),
    np.arccosh: (lambda y, a: 1.0 / np.sinh(y),),
    np.arctanh: (lambda y, a: np.divide(1.0, 1.0 - a * a),),
    np.deg2rad: (lambda y, a: math.pi / 180,),
    np.radians: (lambda y, a: math.pi / 180,),
    np.rad2deg: (lambda y, a: 180 / math.pi,),
    np.degrees: (lambda y, a: 180 / math.pi,),
}

# Newton's method converges quadratically, and one more step follows the one that meets this.
_TOLERANCE = 1e-7
_MOST_STEPS = 60


def _operators(ufunc: np.ufunc) -> tuple[_Operator, _Operator]:
    """Make the method for an arithmetic sign, and the one with its sides swapped."""
    return (lambda a, b: _apply(ufunc, a, b)), (lambda a, b: _apply(ufunc, b, a))


class Dual:
    """A value, or a column of values, with its derivative by each input that it depends on."""

    __slots__ = ("gradient", "value")

    def __init__(self, value: Plain, gradient: dict[str, Plain]) -> None:
        self.value = value
        self.gradient = gradient

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *arguments: "Number", **options: object
    ) -> "Dual":
        if method != "__call__" or options or ufunc not in _PARTIALS:
            return cast(Dual, NotImplemented)

        return _apply(ufunc, *arguments)

    __add__, __radd__ = _operators(np.add)
    __sub__, __rsub__ = _operators(np.subtract)
    __mul__, __rmul__ = _operators(np.multiply)
    __truediv__, __rtruediv__ = _operators(np.divide)
    __pow__, __rpow__ = _operators(np.power)

    def __neg__(self) -> "Dual":
        return _apply(np.negative, self)

    def __pos__(self) -> "Dual":
        return _apply(np.positive, self)

    def __abs__(self) -> "Dual":
        return _apply(np.absolute, self)

    def __eq__(self, other: object) -> NoReturn:
        raise TypeError("a number with derivatives cannot be compared. Compare its value_of().")

    @property
    def real(self) -> "Dual":
        return Dual(self.value.real, {name: d.real for name, d in self.gradient.items()})

    @property
    def imag(self) -> "Dual":
        return Dual(self.value.imag, {name: d.imag for name, d in self.gradient.items()})


Number: TypeAlias = float | Array | Dual

Values: TypeAlias = Mapping[str, Number]

# The derivatives of a result, by the name of each input.
Gradient: TypeAlias = Mapping[str, Plain]


def _apply(ufunc: np.ufunc, *arguments: Number | complex) -> Dual:
    """Apply a ufunc to arguments of which at least one carries derivatives."""
    plain = [each.value if isinstance(each, Dual) else each for each in arguments]
    result = ufunc(*plain)
    links = [
        (argument, partial(result, *plain))
        for argument, partial in zip(arguments, _PARTIALS[ufunc], strict=True)
        if isinstance(argument, Dual)
    ]
    return Dual(result, _chained(links))


class _Elementwise(Protocol):
    """A function that gives the same sort of number that it is given."""

    @overload
    def __call__(self, x: float, /) -> float: ...
    @overload
    def __call__(self, x: Array, /) -> Array: ...
    @overload
    def __call__(self, x: Dual, /) -> Dual: ...


# These are numpy's own functions, with types that say that a Dual stays a Dual.
sqrt = cast(_Elementwise, np.sqrt)
exp = cast(_Elementwise, np.exp)
log = cast(_Elementwise, np.log)
tanh = cast(_Elementwise, np.tanh)
sin = cast(_Elementwise, np.sin)
absolute = cast(_Elementwise, np.absolute)


def power(base: Number, exponent: float) -> Number:
    """Raise to a power as numpy does: a negative base gives NaN, and not a complex number."""
    return base**exponent if isinstance(base, Dual) else np.power(base, exponent)


def value_of(number: Number) -> Plain:
    """Give the number without its derivatives."""
    return number.value if isinstance(number, Dual) else number


def gradient_of(number: Number) -> dict[str, Plain]:
    """Give the derivatives by input. A plain number has none."""
    return number.gradient if isinstance(number, Dual) else {}


def column(x: Number) -> Array:
    """Give the values as an array, without derivatives. That of a single value has no axes."""
    return np.asarray(x.value if isinstance(x, Dual) else x)


def scalar(x: Number) -> float:
    """Give a single value as a float, without derivatives."""
    return float(x.value if isinstance(x, Dual) else x)


def stripped(thing: _Thing) -> _Thing:
    """Take all derivatives off a `Number`, or off tuples and dataclasses of them."""
    if isinstance(thing, tuple):
        return cast(_Thing, tuple(stripped(part) for part in thing))

    if is_dataclass(thing) and not isinstance(thing, type):
        return replace(thing, **{f.name: stripped(getattr(thing, f.name)) for f in fields(thing)})

    return cast(_Thing, thing.value) if isinstance(thing, Dual) else thing


def chain(value: Plain, *links: tuple[Number, Plain]) -> Number:
    """Apply the chain rule to `value`, given pairs of an argument and the derivative by it."""
    gradient = _chained(links)

    return Dual(value, gradient) if gradient else value


def _chained(links: Sequence[tuple[Number, Plain]]) -> dict[str, Plain]:
    gradient: dict[str, Plain] = {}

    for argument, partial in links:
        is_one = _is_one(partial)
        for name, derivative in gradient_of(argument).items():
            term = (
                derivative if is_one else partial if _is_one(derivative) else partial * derivative
            )
            gradient[name] = gradient[name] + term if name in gradient else term

    return gradient


def _is_one(factor: Plain) -> bool:
    return isinstance(factor, float) and factor == 1.0


def where(condition: bool | np.bool_ | Array, if_true: Number, if_false: Number) -> Number:
    """Choose as `numpy.where` does, between finite numbers that may carry derivatives."""
    value = np.where(condition, value_of(if_true), value_of(if_false))
    chosen = np.asarray(condition, dtype=float)

    return chain(value, (if_true, chosen), (if_false, 1.0 - chosen))


def clip(number: Number, low: Plain, high: Plain) -> Number:
    """Clip a number that may carry derivatives between plain limits."""
    plain = value_of(number)
    value = np.clip(plain, low, high)

    return chain(value, (number, np.asarray(value == plain, dtype=float)))


@overload
def polynomial(x: float, coefficients: Sequence[float]) -> float: ...
@overload
def polynomial(x: Array, coefficients: Sequence[Plain]) -> Array: ...
@overload
def polynomial(x: Number, coefficients: Sequence[Number]) -> Number: ...
def polynomial(x: Number, coefficients: Sequence[Number]) -> Number:
    """Evaluate a polynomial by Horner's rule. The constant term comes first."""
    if len(coefficients) > 1 and all(isinstance(each, float) for each in coefficients):
        exact = cast("Sequence[float]", coefficients)
        value = _horner(value_of(x), exact)
        if not isinstance(x, Dual):
            return value

        slope = _horner(x.value, [order * each for order, each in enumerate(exact)][1:])
        return Dual(value, _chained([(x, slope)]))

    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient

    return total


def _horner(x: Plain, coefficients: Sequence[float]) -> Plain:
    """Evaluate a polynomial in place, on the one new column that the first product makes."""
    total: Plain = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total *= x
        total += coefficient

    return total


# Roots of implicit equations, and derivatives by differences.


def positive_root(residual: Callable[..., Number], guess: Number, *arguments: object) -> Number:
    """Solve residual(x, *arguments) = 0 for x > 0, on whole columns; NaN where that fails.

    The root's derivatives follow from the implicit function theorem, so whatever carries
    derivatives must come in through `arguments`.
    """
    plain = stripped(arguments)
    root = value_of(guess)

    for _ in range(_MOST_STEPS):
        trial = residual(Dual(root, {"root": 1.0}), *plain)
        slope = gradient_of(trial)["root"]
        step = value_of(trial) / slope

        unsettled = np.abs(step) > _TOLERANCE * root
        root = np.clip(root - step, root / 3, root * 3)
        if not np.any(unsettled):
            break

    remainder = residual(root, *arguments)
    root = np.where(unsettled, np.nan, root - value_of(remainder) / slope)

    return chain(root, (remainder, -1.0 / slope))


def central_jacobian(function: Callable[[Array], Array], parameters: Array, step: float) -> Array:
    """Differentiate by central differences, with one absolute `step` and a column a parameter."""
    moves = step * np.eye(len(parameters))
    changes = [function(parameters + move) - function(parameters - move) for move in moves]

    return np.asarray(np.column_stack(changes) / (2 * step))
