"""What every published model checks: its fluid, its range, and that its result is a viscosity."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from viscometer.fluids.names import matching
from viscometer.problems import InputError, Problem, RangeWarning, choices
from viscometer.uncertainty.dual import Array, Number, value_of

Constants = TypeVar("Constants")

_collected: ContextVar[list[Problem] | None] = ContextVar("collected", default=None)


def constants_of(fluid: str, table: Mapping[str, Constants], model: str) -> Constants:
    name = matching(fluid, table)
    if name is None:
        raise InputError(f"the model {model} does not know '{fluid}'.", choices(fluid, table))

    return table[name]


def as_positive(values: ArrayLike, name: str, may_be_zero: bool = False) -> Array:
    array = np.asarray(values, dtype=float)
    bad = array[~(np.isfinite(array) & ((array >= 0) if may_be_zero else (array > 0)))]
    if bad.size:
        raise InputError(
            f"{bad[0]:g} is not above zero.", "Check it, and use a decimal point.", name
        )

    return array


def check_range(
    model: str, name: str, values: Array, limits: tuple[float, float], unit: str
) -> None:
    lowest, highest = np.min(values, initial=np.inf), np.max(values, initial=-np.inf)

    for value, is_outside, side, limit in (
        (lowest, lowest < limits[0], "below the lower", limits[0]),
        (highest, highest > limits[1], "above the upper", limits[1]),
    ):
        if is_outside:
            out_of_range(
                f"the {name}, {f'{value:.6g} {unit}'.strip()}, is {side} limit of "
                f"{f'{limit:.6g} {unit}'.strip()}.",
                "The value is an extrapolation.",
                model,
            )


def out_of_range(what: str, remedy: str = "", model: str = "") -> None:
    notices, problem = _collected.get(), Problem("outside-range", what, remedy, model)
    if notices is None:
        warnings.warn(problem.message, RangeWarning, stacklevel=4)
    else:
        notices.append(problem)


@contextmanager
def collecting() -> Iterator[list[Problem]]:
    """Gather the range warnings in a list instead of issuing them."""
    notices: list[Problem] = []
    token = _collected.set(notices)
    try:
        yield notices
    finally:
        _collected.reset(token)


def as_viscosity(model: str, found: Number, temperature: Array) -> Array:
    values = cast(Array, value_of(found))  # not column(): a single value must stay a float
    is_bad = ~(np.isfinite(values) & (values > 0))
    if np.any(is_bad):
        where = np.broadcast_to(temperature, np.shape(values))[is_bad][0]
        raise InputError(
            f"the model {model} gives no positive viscosity in this state, at {where:g} K: it is "
            "too far outside its range.",
            "Check the state and its units.",
        )

    return values
