"""The units in which the sheets were written, which the reports use too."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from viscometer.engine.sheet_state import Run
from viscometer.tables import units
from viscometer.tables.units import Unit

_DEGREES = {"°C": "degC", "°F": "degF", "K": "K"}


def unit_on_sheet(runs: Sequence[Run], columns: Sequence[str]) -> Unit | None:
    """Find the unit of the first of these columns that a sheet has, and set it in proper type."""
    found = (run.sheet.units.get(column) for column in columns for run in runs)
    unit = next(filter(None, found), None)

    return unit and replace(unit, text=re.sub(r"^u", "µ", re.sub(r"\^?2(?=/)", "²", unit.text)))


def temperature_unit(runs: Sequence[Run]) -> Unit:
    """Take the scale of the sheet's thermometers, with its proper sign however it was typed."""
    names = sorted({name for run in runs for name in run.sheet.units})
    typed = unit_on_sheet(runs, [n for n in names if re.fullmatch(r"temperature(_\d+)?", n)])
    scales = [
        replace(units.parse_unit(name, units.TEMPERATURE), text=sign)
        for sign, name in _DEGREES.items()
    ]

    return next((s for s in scales if typed and np.isclose(s.offset, typed.offset)), scales[-1])


def pressure_unit(runs: Sequence[Run]) -> Unit:
    typed = unit_on_sheet(runs, ("pressure", "outlet_pressure", "inlet_pressure"))

    return typed if typed and not typed.offset else units.parse_unit("kPa", units.PRESSURE)


def in_degrees(kelvins: float, degrees: Unit) -> str:
    return f"{round(degrees.from_si(kelvins), 2) + 0.0:g}"


def on_their_scale(runs: Sequence[Run], kelvins: float) -> str:
    """Write a temperature as these sheets would, such as "25 °C"."""
    degrees = temperature_unit(runs)

    return f"{in_degrees(kelvins, degrees)} {degrees.text}"
