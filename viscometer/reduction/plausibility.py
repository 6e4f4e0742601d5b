"""What a sheet is held against: the constants of its rig, and the values that real ones have."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from viscometer.reduction.run import Run
from viscometer.rigs.rig import LoadedRig
from viscometer.tables import units
from viscometer.tables.rivals import OfTheRig

# The constants that rigs of several methods have, by their last key, with the words of a header
_CONSTANTS = {
    "diameter": ("diameter dia diam bore d", units.LENGTH),
    "radius": ("radius r", units.LENGTH),
    "length": ("length l", units.LENGTH),
    "thickness": ("thickness", units.LENGTH),
    "inertia": ("inertia moment", units.INERTIA),
    "gravity": ("gravity g", units.ACCELERATION),
}


def rig_constants(rig: LoadedRig) -> Iterator[OfTheRig]:
    """Give the rig's dimensions. A sheet may state a diameter as a radius, or the other way."""
    found: dict[str, list[float]] = {name: [] for name in _CONSTANTS}
    for key, value in rig.nominal().items():
        found.get(key.rpartition(".")[2], []).append(value)

    found["radius"] = found["radius"] or [each / 2 for each in found["diameter"]]
    found["diameter"] = found["diameter"] or [2 * each for each in found["radius"]]

    for name, (words, kind) in _CONSTANTS.items():
        if found[name]:
            yield OfTheRig(name, words, kind, {"": found[name]})


@dataclass(frozen=True)
class _Range:
    """The values in SI units that a column can have, and the likely cause of one outside them."""

    column: str
    low: float
    high: float
    too_low: str
    too_high: str
    phase: str = ""


_UNIT = "Check the unit in the header."
_RANGES = (
    # From liquid hydrogen to above mercury
    _Range(
        *("density", 60.0, 2e4),
        "It may be in g/cm³, which is 1,000 kg/m³. " + _UNIT,
        "It may be in kg/m³, of which 1,000 make 1 g/cm³. " + _UNIT,
        "liquid",
    ),
    _Range("temperature", 120.0, 2000.0, "It may be in °C. " + _UNIT, _UNIT, "liquid"),
    _Range(
        *("time", 0.1, 7200.0),
        "It may be in minutes or days. " + _UNIT,
        "That is hours. A stopwatch's 5:12:40 with hundredths is typed 5:12.40. Or check the unit.",
    ),
    _Range("period", 0.01, 600.0, _UNIT, "It may be in ms, or the time of many swings."),
    _Range("barometer", 3e4, 2e5, "It may be in kPa or hPa. " + _UNIT, _UNIT),
    _Range("head", 0.0, 30.0, _UNIT, "It may be in mm or cm. " + _UNIT),
    _Range("head_start", 0.0, 30.0, _UNIT, "It may be in mm or cm. " + _UNIT),
)


def flag_implausible(run: Run) -> None:
    """Name each reading that no such fluid or instrument could give, with its likely cause."""
    for each in _RANGES:
        if each.column in run.sheet.numbers and each.phase in ("", run.rig.method.phase):
            values = run.sheet.numbers[each.column]

            for outside, side, cause in (
                (values < each.low, "low", each.too_low),
                (values > each.high, "high", each.too_high),
            ):
                what = partial(_too_far, run, each.column, side)
                run.flag("implausible", outside, what, cause, column=each.column)

                # Such a value may also be why a row was rejected under another column's name.
                for row in np.flatnonzero(outside & ~run.alive)[:1].tolist():
                    if run.sheet.faults[row].place.column != each.column and values[row] > 0:
                        place = run.sheet.place(row, each.column)
                        run.sheet.warn("implausible", what(row), cause, place)


def _too_far(run: Run, column: str, side: str, row: int) -> str:
    return f"The {column.replace('_', ' ')}, {run.sheet.show(column, row)}, is implausibly {side}."
