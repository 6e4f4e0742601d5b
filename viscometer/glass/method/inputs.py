"""The inputs of the glass viscometer's model: a sheet's readings, and how the samples change."""

import numpy as np

from viscometer.correlations.liquids import walther, walther_constants
from viscometer.engine.readings import is_filled, reading
from viscometer.fluids.pure_liquids import pure_liquid
from viscometer.glass.method.columns import GlassRun
from viscometer.glass.method.model import as_timed, tube_key
from viscometer.liquids import quoted_temperatures
from viscometer.uncertainty.dual import Array, column
from viscometer.uncertainty.inputs import Input, Inputs

_OTHER_TEMPERATURE = 2.0  # K: closer than this, two results say too little of the slope


def readings(run: GlassRun, rows: Array) -> Inputs:
    """Collect the readings. The temperature is quoted as exact, and its error goes into ν."""
    optional = ["density"] if is_filled(run.sheet, "density")[rows[0]] else []
    members = [m for name in (*run.layout.readings, *optional) for m in reading(run, name, rows)]
    members.append(
        Input("quoted_temperature", quoted_temperatures(run)[rows], 0.0, "K", shared=False)
    )

    if run.rig.settings.coefficient_key(run.subject(rows[0]).name) is None:
        known = np.nan_to_num(run.steps["temperature_coefficient"][rows])
        members.append(Input("temperature_coefficient", known, 0.0, "1/K", shared=False))

    return Inputs(tuple(members))


def temperature_coefficients(run: GlassRun, viscosity: Array) -> Array:
    """Take each row's β from the rig, or else CoolProp, or else the sample's other rows."""
    found, temperature, x = run.blank(), quoted_temperatures(run), run.rig.nominal()
    is_kept = ~run.excluded

    for sample, rows in run.by_subject():
        if key := run.rig.settings.coefficient_key(sample.name):
            found[rows] = x[key]
            continue

        if liquid := pure_liquid(sample.name):
            found[rows] = liquid.temperature_coefficient(temperature[rows])

        from_run = _from_other_rows(temperature[rows], viscosity[rows], is_kept[rows])
        found[rows] = np.where(np.isnan(found[rows]), from_run, found[rows])

    return found


def nominal_viscosities(run: GlassRun) -> Array:
    found, x = run.blank(), run.rig.nominal()
    tubes = np.array(run.sheet.texts["tube"])

    for serial in set(tubes[run.alive].tolist()):
        rows = run.alive & (tubes == serial)
        key = tube_key(run.rig.settings, serial)
        if f"{key}.constant" in x:
            found[rows] = column(as_timed(key, {**x, "time": run.sheet.numbers["time"][rows]}))

    if run.parts is not None:
        found[run.parts > 1] = np.nan  # the rows of a dilution series are not one liquid

    return found


def _from_other_rows(temperature: Array, viscosity: Array, is_kept: Array) -> Array:
    """Find the slope of Walther's line through each row and a kept one at another temperature."""
    if not is_kept.any():
        return np.full(len(temperature), np.nan)

    order = np.flatnonzero(is_kept)[np.argsort(temperature[is_kept])]
    ordered = temperature[order]

    warmer = np.searchsorted(ordered, temperature + _OTHER_TEMPERATURE)
    colder = np.searchsorted(ordered, temperature - _OTHER_TEMPERATURE, side="right") - 1
    candidates = order[np.clip([warmer, colder], 0, len(order) - 1)]

    gaps = np.abs(temperature[candidates] - temperature)
    gaps[gaps < _OTHER_TEMPERATURE] = np.inf
    other = candidates[np.argmin(gaps, axis=0), np.arange(len(temperature))]

    secant = np.log(viscosity / viscosity[other]) / (temperature[other] - temperature)
    usable = np.isfinite(gaps.min(axis=0)) & (secant > 0)
    found = np.where(usable, secant, np.nan)

    # An oil's slope at 40 °C is half as steep again as its mean slope up to 100 °C.
    a, b = walther_constants(temperature, viscosity, temperature[other], viscosity[other])
    has_line = (
        usable & np.isfinite(a) & np.isfinite(b) & (np.minimum(viscosity, viscosity[other]) > 2e-6)
    )
    if has_line.any():
        below, above = (
            walther(temperature[has_line] + d, a[has_line], b[has_line]) for d in (-0.5, 0.5)
        )
        found[has_line] = np.log(below / above)

    return found
