"""The limits and rules of a control chart, after Nordtest TR 569."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from viscometer.uncertainty.dual import Array

BASELINE = 20  # the first values set the limits, so that a later fault cannot widen its own
WARNING, ACTION = 2, 3  # in units of s

SIGNALS = {
    "action-limit": "beyond an action limit",
    "two-of-three": "two of three beyond the same warning limit",
}
PATTERNS = {
    "trend": "seven that steadily rise or fall",
    "one-side": "ten of eleven on one side",
}

_ROUNDING = 1e-12  # relative deviations that differ by less than this are equal


@dataclass(frozen=True)
class ControlLimits:
    """The centre line and the standard deviation s, which one value alone cannot give."""

    centre: float
    s: float | None


def limits_of(values: Array, s: float | None = None) -> ControlLimits:
    """Take the centre and s from the first 20 values, unless the lab states its own `s`."""
    first = values[:BASELINE]
    if s is None and len(first) > 1:
        s = float(first.std(ddof=1)) if np.ptp(first) > _ROUNDING else 0.0

    return ControlLimits(float(first.mean()), s)


def broken_rules(values: Array, limits: ControlLimits) -> list[str | None]:
    """Name the gravest rule that each value breaks, from `SIGNALS` or `PATTERNS`, or give None."""
    s = np.inf if limits.s is None else limits.s
    broken = {rule: np.zeros(len(values), bool) for rule in (*SIGNALS, *PATTERNS)}

    for side in (1, -1):
        distance = side * (values - limits.centre) - _ROUNDING
        is_moving_out = np.diff(distance, prepend=np.inf) > _ROUNDING

        broken["action-limit"] |= distance > ACTION * s
        broken["two-of-three"] |= _ends_run(distance > WARNING * s, 2, among=3)
        broken["trend"] |= _ends_run(is_moving_out, 6, among=6)  # seven values make six steps
        broken["one-side"][10:] |= _ends_run(distance > 0, 10, among=11)[10:]

    return [next((rule for rule in broken if broken[rule][n]), None) for n in range(len(values))]


def _ends_run(holds: Array, count: int, among: int) -> Array:
    """Say where a condition holds for a value, and for `count` of the `among` that end with it."""
    counts = sliding_window_view(np.pad(holds, (among - 1, 0)), among).sum(axis=1)

    return np.asarray(holds & (counts >= count))
