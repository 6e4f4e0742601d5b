"""The fluid properties inside a stored result: their JSON, and whether CoolProp gives them."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from viscometer.fluids import coolprop, interpolation
from viscometer.fluids.gas import find_gas
from viscometer.fluids.interpolation import Box, Function, Patch
from viscometer.fluids.liquids import PureLiquid
from viscometer.fluids.properties import FACTS, LIBRARY, HeldFunction, HeldProperties
from viscometer.pages.blocks import Json, JsonObject, finite
from viscometer.stored.comparison import Difference
from viscometer.stored.reading import Stored

# How far the same version of the library may differ from itself, on another processor
_ROUNDING = 3e-8
_SLOPE_WEIGHT = 1e-3  # a slope is a small difference, which magnifies that rounding

# When CoolProp starts quickly, as in the command, it takes the critical point from a table. That is
# up to 0.6 % in temperature and 3.7 % in pressure from the one that it otherwise works out.
_BY_ITS_START = {"critical_temperature": 0.01, "dew_temperature": 0.01, "critical_pressure": 0.05}

# What a new correlation can explain, for a viscosity and for any other property. These are this
# project's own choices. The reference fluids are known far better than the rest.
_WELL_KNOWN = ("Water", "Nitrogen", "Air", "Argon", "Helium")
_OF_WELL_KNOWN, _OF_OTHERS = (0.02, 0.002), (0.15, 0.02)


def properties_json(held: HeldProperties) -> Iterator[JsonObject]:
    """Yield an entry for each property. Nothing is looked at until the first is asked for."""
    for (fluid, name), value in sorted(held.facts.items(), key=lambda each: each[0]):
        yield {"fluid": fluid, "property": name, "value": _as_json(value)}

    for (fluid, name), function in sorted(held.functions.items(), key=lambda each: each[0]):
        yield {
            "fluid": fluid,
            "property": name,
            "states": [
                {"at": list(state), "value": finite(value), "slopes": list(map(finite, slopes))}
                for state, (value, *slopes) in sorted(function.states.items())
            ],
            "series": [
                {"box": list(map(list, box)), "coefficients": patch and patch.coefficients.tolist()}
                for box, patch in sorted(function.series.items(), key=lambda each: each[0])
            ],
        }


def _as_json(fact: object) -> Json:
    assert isinstance(fact, str | float | dict | None)

    return fact


def properties_in(entries: Iterable[Stored]) -> HeldProperties:
    held = HeldProperties(is_stored=True)

    for entry in entries:
        key = str(entry["fluid"]), str(entry["property"])
        if key[1] in FACTS:
            held.facts[key] = entry["value"]
        else:
            states = dict(map(_state_in, entry["states"]))
            held.functions[key] = HeldFunction(states, dict(map(_series_in, entry["series"])))

    return held


def _state_in(entry: Stored) -> tuple[tuple[float, ...], tuple[float, ...]]:
    found = np.array([entry["value"], *entry["slopes"]], dtype=float)

    return tuple(map(float, entry["at"])), tuple(found.tolist())


def _series_in(entry: Stored) -> tuple[Box, Patch | None]:
    box = tuple((float(low), float(high)) for low, high in entry["box"])
    given = entry["coefficients"]

    return box, None if given is None else Patch(box, np.array(given, dtype=float))


@dataclass(frozen=True)
class Deviation:
    """How far a property that a result holds lies from the installed library's, as a share.

    The `size` is infinite where the two cannot be compared as numbers, such as two names.
    """

    fluid: str
    name: str
    size: float
    stored: object
    today: object

    @property
    def words(self) -> str:
        return f"the {self.name.replace('_', ' ')} of {self.fluid.removesuffix('.mix')}"

    @property
    def is_noise(self) -> bool:
        """Whether one version of the library can differ from itself by as much."""
        return self.size <= _BY_ITS_START.get(self.name, _ROUNDING)

    @property
    def is_explicable(self) -> bool:
        """Whether a new correlation could differ by as much, or could newly cover the state."""
        of_viscosity, of_others = _OF_WELL_KNOWN if self.fluid in _WELL_KNOWN else _OF_OTHERS

        return math.isinf(self.size) or self.size <= (
            of_viscosity if "viscosity" in self.name else of_others
        )


def judged(deviations: Iterable[Deviation], version: object) -> tuple[list[Difference], list[str]]:
    """Give the differences and the notes for a result that this version of CoolProp made."""
    found = sorted((d for d in deviations if not d.is_noise), key=lambda d: -d.size)
    is_same = version == coolprop.version()
    failed = [each for each in found if is_same or not each.is_explicable]

    notes = [
        f"CoolProp {coolprop.version()} gives other properties than the result holds. The largest "
        f"difference is {100 * each.size:.2g} %, in {each.words}."
        for each in [each for each in found if math.isfinite(each.size)][:1]
    ]
    if unlike := [each.words for each in found if math.isinf(each.size)]:
        notes.append(f"CoolProp {coolprop.version()} has another answer for {unlike[0]}.")

    return [Difference(each.words, each.stored, each.today) for each in failed], notes


def deviations_of(held: HeldProperties) -> Iterator[Deviation]:
    """Ask the installed library for all that a result holds. Yield each property's worst."""
    with LIBRARY.in_force():
        found = [
            each
            for (fluid, name), value in held.facts.items()
            for each in _of_fact(fluid, name, value, FACTS[name](fluid))
        ]

        for (fluid, name), function in held.functions.items():
            every = _of_function(fluid, name, function, _function(fluid, name))
            found += sorted(every, key=lambda each: (each.is_explicable, -each.size))[:1]

    return iter(found)


def _function(fluid: str, name: str) -> Function:
    gas = find_gas(fluid)

    return (gas.functions | PureLiquid(gas).functions)[name] if gas else lambda *state: math.nan


def _of_fact(fluid: str, name: str, stored: object, today: object) -> Iterator[Deviation]:
    if isinstance(stored, Mapping) and isinstance(today, Mapping):
        for key in {**today, **stored}:
            yield from _of_fact(str(today["coolprop_name"]), key, stored[key], today[key])
    elif isinstance(stored, float) and isinstance(today, float):
        size = abs(stored / today - 1)
        # A new equation of state may cover any other range.
        yield Deviation(fluid, name, math.inf if size and "est_" in name else size, stored, today)
    elif stored != today or type(stored) is not type(today):
        yield Deviation(fluid, name, math.inf, stored, today)


def _of_function(fluid: str, name: str, held: HeldFunction, function: Function) -> list[Deviation]:
    # Each is the held figure, today's, and the size against which they are compared.
    pairs: list[tuple[float, float, float]] = []

    for state, found in held.states.items():
        value, *slopes = interpolation.at_states(function, np.array([state]), len(found) > 1)[:, 0]
        scales = [value, *(value / x / _SLOPE_WEIGHT for x in state[: len(slopes)])]
        pairs += zip(found, (value, *slopes), scales, strict=True)

    for patch in filter(None, held.series.values()):
        for node, of_series in patch.samples():
            pairs.append((of_series, value := function(*node), value))

    return [
        Deviation(fluid, name, _size(a, b, scale), finite(a), finite(b)) for a, b, scale in pairs
    ]


def _size(stored: float, today: float, scale: float) -> float:
    if math.isfinite(stored) and math.isfinite(today):
        return float(abs((stored - today) / scale))

    return math.inf if math.isfinite(stored) or math.isfinite(today) else 0.0
