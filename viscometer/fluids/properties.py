"""The source of all that is known about fluids: CoolProp, or what a stored result holds of it.

Every use of the library goes through the `PropertySource` that is in force. `HeldProperties` keeps
the answers, so that a result can carry them, and gives them again when that result is opened.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial, wraps
from typing import TypeAlias, TypeVar, cast

import numpy as np

from viscometer.fluids import coolprop, interpolation
from viscometer.fluids.interpolation import Box, Function, Patch
from viscometer.uncertainty.dual import Array, Number

Key: TypeAlias = tuple[str, str]  # a fluid, and the name of one of its properties
State: TypeAlias = tuple[float, ...]
Found = TypeVar("Found")

# Another processor arrives at a state with other last digits. So near, it is the same state.
_SAME_STATE = 1e-9


class PropertySource:
    """The installed CoolProp."""

    def evaluate(self, fluid: str, name: str, function: Function, *arguments: Number) -> Number:
        """Give a property that depends on the state. `function` asks the library for one value."""
        with LIBRARY.in_force():  # what the function itself looks up is part of its answer
            return interpolation.evaluate(function, *arguments)

    def fact(self, fluid: str, name: str, look_up: Callable[[str], Found]) -> Found | None:
        """Give what does not depend on the state, such as a fluid's name or its constants."""
        with LIBRARY.in_force():
            return look_up(fluid)

    @contextmanager
    def in_force(self) -> Iterator[None]:
        token = _in_force.set(self)
        try:
            yield
        finally:
            _in_force.reset(token)


LIBRARY = PropertySource()
_in_force = ContextVar("properties", default=LIBRARY)

# The functions that look facts up in the library, by the names under which results hold them
FACTS: dict[str, Callable[[str], object]] = {}


def source_in_force() -> PropertySource:
    return _in_force.get()


def evaluate(fluid: str, name: str, function: Function, *arguments: Number) -> Number:
    return _in_force.get().evaluate(fluid, name, function, *arguments)


def fact(name: str) -> Callable[[Callable[[str], Found]], Callable[[str], Found | None]]:
    """Mark a function that asks the library about a fluid, and whose answer JSON can hold."""

    def mark(look_up: Callable[[str], Found]) -> Callable[[str], Found | None]:
        FACTS[name] = look_up

        return wraps(look_up)(lambda fluid: _in_force.get().fact(fluid, name, look_up))

    return mark


@dataclass(eq=False)
class HeldFunction:
    """What was used of one property: its values at single states, and series over whole boxes.

    A state has its value, and then any slopes by its variables. A box that no series fits has None.
    """

    states: dict[State, tuple[float, ...]] = field(default_factory=dict)
    series: dict[Box, Patch | None] = field(default_factory=dict)

    def at(self, state: State, with_slopes: bool) -> tuple[float, ...] | None:
        size, found = 1 + with_slopes * len(state), self.states.get(state, ())

        return found[:size] if len(found) >= size else None

    def near(self, state: State, with_slopes: bool) -> tuple[float, ...] | None:
        """Look for a state that differs from this one only by rounding."""
        close = (
            other
            for other in self.states
            if math.isclose(other[0], state[0], rel_tol=_SAME_STATE)
            and math.isclose(other[-1], state[-1], rel_tol=_SAME_STATE)
        )

        return next(filter(None, (self.at(other, with_slopes) for other in close)), None)


@dataclass(eq=False)
class HeldProperties(PropertySource):
    """The answers that one computation has used.

    What it lacks comes from the properties `behind` it, or else from the library. If it
    `is_stored` in a result, it keeps no new answers, and lists their keys as `lacking`.
    """

    facts: dict[Key, object] = field(default_factory=dict)
    functions: dict[Key, HeldFunction] = field(default_factory=dict)
    behind: "HeldProperties | None" = None
    is_stored: bool = False
    lacking: set[Key] = field(default_factory=set)

    def evaluate(self, fluid: str, name: str, function: Function, *arguments: Number) -> Number:
        key = fluid, name
        sampler = interpolation.Sampler(
            partial(self._at_states, key, function), partial(self._series, key, function)
        )

        with LIBRARY.in_force():
            return sampler.evaluate(*arguments)

    def fact(self, fluid: str, name: str, look_up: Callable[[str], Found]) -> Found | None:
        key = fluid, name
        if key in self.facts:
            return cast("Found | None", self.facts[key])

        if self.is_stored:
            self.lacking.add(key)
            return LIBRARY.fact(fluid, name, look_up) if coolprop.is_installed() else None

        found = self.facts[key] = (self.behind or LIBRARY).fact(fluid, name, look_up)

        return found

    def add(self, other: "HeldProperties") -> None:
        self.facts |= other.facts

        for key, function in other.functions.items():
            own = self.functions.setdefault(key, HeldFunction())
            own.series |= function.series
            for state, found in function.states.items():
                own.states[state] = max(own.states.get(state, ()), found, key=len)

    def _at_states(self, key: Key, function: Function, states: Array, with_slopes: bool) -> Array:
        held, wanted = self.functions.get(key, HeldFunction()), list(map(tuple, states.tolist()))
        found = [held.at(state, with_slopes) for state in wanted]
        if self.is_stored:
            found = [f or held.near(s, with_slopes) for f, s in zip(found, wanted, strict=True)]

        if missing := [at for at, each in enumerate(found) if each is None]:
            fresh = self._fresh(key, function, states[missing], with_slopes).T.tolist()
            for at, each in zip(missing, map(tuple, fresh), strict=True):
                found[at] = each
                if not self.is_stored:
                    self.functions.setdefault(key, held).states[wanted[at]] = each

        return np.array(found, dtype=float).reshape(-1, 1 + with_slopes * states.shape[1]).T

    def _fresh(self, key: Key, function: Function, states: Array, with_slopes: bool) -> Array:
        if self.behind:
            return self.behind._at_states(key, function, states, with_slopes)
        if self.is_stored:
            self.lacking.add(key)

        return interpolation.at_states(self._or_nothing(function), states, with_slopes)

    def _series(self, key: Key, function: Function, box: Box) -> Patch | None:
        if box in (held := self.functions.get(key, HeldFunction())).series:
            return held.series[box]

        if self.is_stored:
            self.lacking.add(key)
            return interpolation.fitted(self._or_nothing(function), box)

        behind = self.behind
        found = (
            behind._series(key, function, box) if behind else interpolation.fitted(function, box)
        )
        self.functions.setdefault(key, held).series[box] = found

        return found

    def _or_nothing(self, function: Function) -> Function:
        """Without CoolProp, a state that is not held has no value, and a plot leaves it out."""
        return function if not self.is_stored or coolprop.is_installed() else _no_value


@contextmanager
def recording() -> Iterator[HeldProperties]:
    """Keep the answers that are used meanwhile, for a stored result to hold.

    A record that is being kept already gets them too. Any other source stays in force by itself.
    """
    source = _in_force.get()
    used = HeldProperties(behind=source if isinstance(source, HeldProperties) else None)

    with (used if used.behind or source is LIBRARY else source).in_force():
        yield used


def _no_value(*state: float) -> float:
    return math.nan
