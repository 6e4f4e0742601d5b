"""What a method supplies so that its raw readings can be simulated."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Generic

import numpy as np

from viscometer.engine.rig import LoadedRig, SettingsT
from viscometer.tables.repeats import average_repeats
from viscometer.tables.table import Table
from viscometer.tables.units import parse_unit
from viscometer.uncertainty.dual import Array


@dataclass(frozen=True, eq=False)
class Truth:
    """The states to be measured, in SI units, and the true result with its `source`.

    `flow` is a volume flow, where one is asked for.
    """

    subject: str
    temperature: Array
    pressure: Array
    viscosity: Array
    source: str
    flow: float | None = None


@dataclass(frozen=True)
class Exercise(Generic[SettingsT]):
    """`columns` gives the columns of a typical sheet for a rig, each with its usual unit.

    `truth` completes the states from a subject's name, temperatures, pressures and any viscosity
    that was given. `readings` gives the columns' true values, with each named fault planted in
    the row given. `swapped` is the column in which a copying slip would do most harm, and
    `labels` gives the text of further columns. `magnification` says, from a point's steps, by
    what factor the working equation magnifies the rounding of a hand calculation.
    """

    columns: Callable[[LoadedRig[SettingsT]], dict[str, str]]
    truth: Callable[[str, Array, Array, float | None], Truth]
    readings: Callable[[LoadedRig[SettingsT], Truth, Mapping[str, int]], dict[str, Array]]
    faults: tuple[str, ...]
    swapped: Callable[[LoadedRig[SettingsT]], str]
    labels: Callable[[LoadedRig[SettingsT]], dict[str, str]] = lambda rig: {}
    magnification: Callable[[Mapping[str, float]], float] = lambda steps: 1.0


def blank_sheet(rig: LoadedRig, columns: Mapping[str, str]) -> Table:
    """A sheet of one row with these columns, from which to take a layout."""
    sheet = Table("the simulated sheet", rig.vocabulary, np.array([1]))

    for name, unit in columns.items():
        found = rig.vocabulary.find(name)
        assert found is not None
        sheet.units[name] = parse_unit(unit, *found[1].kinds)
        sheet.numbers[name] = np.ones(1)

    average_repeats(sheet)

    return sheet
