"""The dew line of a fluid whose single flashes cannot be trusted.

A flash is CoolProp's search for the liquid in equilibrium with a vapour. For blends it fails at
scattered pressures, and at others it ends on a false solution. So the line is traced once, at
fixed pressures. Each flash starts from the point before, and counts only if it continues the
line. In between, 1/T is nearly straight against ln p (Clausius and Clapeyron).
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache

import numpy as np

from viscometer.fluids import coolprop
from viscometer.problems import InputError
from viscometer.uncertainty.dual import Array

# In units of the critical pressure. That of a blend is an estimate, so the last ones exceed it.
_PRESSURES = np.r_[np.geomspace(2e-4, 0.5, 80, endpoint=False), np.geomspace(0.5, 3, 91)]
_STARTS = range(55, 80, 2)  # from about 0.04 of the critical pressure, where flashes do best

_BEND = 0.01  # how much d ln T / d ln p, which is about 0.1, may change from step to step
_MOST_MISSES = 8  # after so many failures in a row, the line has ended


@dataclass(frozen=True)
class _Point:
    """This is a vapour at its dew point, with molar densities and the drop's mole fractions."""

    pressure: float
    temperature: float
    vapour_density: float
    liquid_density: float
    liquid: list[float]


@dataclass(frozen=True, eq=False)
class DewLine:
    """Points of the line, as ln(p / Pa) in rising order and 1/T in 1/K."""

    log_pressures: Array
    inverse_temperatures: Array

    @property
    def highest_pressure(self) -> float:
        return math.exp(self.log_pressures[-1])

    def temperature(self, pressure: float) -> float:
        """The dew point in K at a pressure in Pa. Beyond its ends, the line goes straight on."""
        x, y, at = self.log_pressures, self.inverse_temperatures, math.log(pressure)
        upper = min(max(int(x.searchsorted(at)), 1), len(x) - 1)
        slope = (y[upper] - y[upper - 1]) / (x[upper] - x[upper - 1])

        return float(1 / (y[upper] + slope * (at - x[upper])))


@cache
def trace(name: str, critical_pressure: float) -> DewLine:
    """The dew line of the fluid that CoolProp calls `name`."""
    state = coolprop.library().AbstractState("HEOS", name)  # new, so no earlier call has a say
    pressures = (critical_pressure * _PRESSURES).tolist()

    for start in _STARTS:
        seed = [point for p in pressures[start : start + 3] if (point := _flash(state, p))]
        if len(seed) == 3 and _continues(seed[:2], seed[2]):
            falling = _followed(state, seed[::-1], pressures[start - 1 :: -1])
            points = _followed(state, falling[::-1], pressures[start + 3 :])
            pressure, temperature = np.array([(p.pressure, p.temperature) for p in points]).T
            return DewLine(np.log(pressure), 1 / temperature)

    raise InputError(
        f"CoolProp finds no dew points of {name.removesuffix('.mix')}, so it cannot be checked "
        "that this is a gas.",
        "Install another version of CoolProp.",
    )


def of_pure_fluid(state: coolprop.FluidState, pressure: float) -> float:
    """The dew point in K, or NaN. A pure fluid needs no traced line."""
    point = _flash(state, pressure)

    return point.temperature if point else math.nan


def _followed(
    state: coolprop.FluidState, known: list[_Point], pressures: Iterable[float]
) -> list[_Point]:
    points, misses = list(known), 0

    for pressure in pressures:
        attempts = (_flash(state, pressure, each) for each in (_guess(points, pressure), None))
        found = next((point for point in attempts if point and _continues(points, point)), None)

        misses = 0 if found else misses + 1
        if found:
            points.append(found)
        elif misses == _MOST_MISSES:
            break

    return points


def _guess(points: list[_Point], pressure: float) -> _Point:
    before, last = points[-2:]
    steps = math.log(pressure / last.pressure) / math.log(last.pressure / before.pressure)

    return _Point(
        pressure,
        1 / ((1 + steps) / last.temperature - steps / before.temperature),
        last.vapour_density * (last.vapour_density / before.vapour_density) ** steps,
        last.liquid_density * (last.liquid_density / before.liquid_density) ** steps,
        last.liquid,
    )


def _continues(points: list[_Point], point: _Point) -> bool:
    departure = math.log(point.temperature / _guess(points, point.pressure).temperature)

    return abs(departure / math.log(point.pressure / points[-1].pressure)) < _BEND


def _flash(
    state: coolprop.FluidState, pressure: float, guess: _Point | None = None
) -> _Point | None:
    """Find a dew point. Return None if the flash fails, or if its liquid is the vapour again."""
    library = coolprop.library()
    try:
        if guess is None:
            state.update(library.PQ_INPUTS, pressure, 1.0)
        else:
            start = library.PyGuessesStructure()
            start.T, start.p = guess.temperature, pressure
            start.rhomolar_vap, start.rhomolar_liq = guess.vapour_density, guess.liquid_density
            start.x, start.y = guess.liquid, state.get_mole_fractions()
            state.update_with_guesses(library.PQ_INPUTS, pressure, 1.0, start)

        point = _Point(
            pressure,
            state.T(),
            state.saturated_vapor_keyed_output(library.iDmolar),
            state.saturated_liquid_keyed_output(library.iDmolar),
            state.mole_fractions_liquid(),
        )
    except ValueError:
        return None

    has_two_phases = point.liquid_density > 1.1 * point.vapour_density > 0
    return point if has_two_phases and point.temperature > 0 else None
