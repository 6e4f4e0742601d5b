"""Conditions of each student's own, so far apart that a copied answer fails."""

from collections.abc import Callable

import numpy as np

from viscometer.uncertainty.dual import Array

# Of answers that are spread evenly over 24 tolerances, under 2 in 24 lie within one of another's.
_TOLERANCES = 24
_NARROWEST, _WIDEST = 10.0, 80.0  # K
_HALVINGS = 6


def viscosity_span(relative_tolerance: Array) -> float:
    """Give the range of ln η over which a class is spread if its viscosity is given."""
    return 2 * _TOLERANCES * float(np.max(relative_tolerance))


def temperature_spans(relative_tolerance: Array, per_kelvin: Array) -> Array:
    """Give each point's range of temperature, from how fast ln η changes with it."""
    needed = _TOLERANCES * relative_tolerance / np.abs(per_kelvin)

    return np.asarray(np.clip(needed, _NARROWEST, _WIDEST))


def shifts(
    is_sound: Callable[[float], bool], students: int, points: int, random: np.random.Generator
) -> Array:
    """Give each student a shift for each point, as a fraction of the span.

    The range is centred on what was asked for, and moves or shrinks where a shift is not sound.
    Each student has a slot in it. The slots are dealt anew for each point, and the place within
    a slot is random, so that one sheet does not tell another's conditions.
    """
    down, up = _reach(is_sound, -1), _reach(is_sound, 1)
    low = -min(down, max(0.5, 1 - up))
    high = min(up, low + 1)

    slots = np.column_stack([random.permutation(students) for _ in range(points)])
    places = (slots + random.uniform(0.35, 0.65, slots.shape)) / students

    return np.asarray(low + (high - low) * places)


def _reach(is_sound: Callable[[float], bool], direction: int) -> float:
    """Find how far, up to a whole span, the conditions can move in one direction."""
    if is_sound(direction):
        return 1.0

    sound, unsound = 0.0, 1.0
    for _ in range(_HALVINGS):
        middle = (sound + unsound) / 2
        sound, unsound = (middle, unsound) if is_sound(direction * middle) else (sound, middle)

    return sound
