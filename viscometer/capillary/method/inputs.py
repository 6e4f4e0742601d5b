"""The inputs of the capillary model: the rig's constants and a sheet's readings."""

from dataclasses import replace

import numpy as np

from viscometer.calibration.thermocouple import its90
from viscometer.calibration.thermocouple.record import ThermocoupleRecord
from viscometer.capillary.coil import LARGEST_CURVATURE
from viscometer.capillary.method import columns
from viscometer.capillary.method.rig import CapillaryRig
from viscometer.capillary.method.thermometers import thermometer
from viscometer.engine.instruments import as_true
from viscometer.engine.readings import read_once, reading, spread_of
from viscometer.engine.rig import LoadedRig
from viscometer.problems import InputError, at_key, choices, located
from viscometer.tables import units
from viscometer.tables.quantities import EXACT
from viscometer.uncertainty.dual import Array, Plain, value_of
from viscometer.uncertainty.inputs import HALF_WIDTHS, Input, Inputs, origin_of


def constants(rig: LoadedRig[CapillaryRig]) -> Inputs:
    """The gas table errs alike in both tubes, and otherwise at the flowmeter's temperature."""
    _check_thermocouples(rig)
    _check_manometer(rig)
    _check_coils(rig)

    members = rig.inputs.by_name()
    table = members.pop("gas.density")
    factors = [
        replace(table, name=f"gas.density.{place}", origin=origin_of())
        for place in ("capillary", "flowmeter")
    ]
    switches = [Input("corrections.gas_column", 1.0)] * rig.settings.corrections.gas_column
    inputs = [*members.values(), *factors, *switches]

    # This input is m₁ − m₂. A u in % is a share of m.
    if (ends := rig.settings.ends) and (spread := ends.difference):
        u = spread.of(ends.kinetic_energy.value)
        inputs.append(Input("ends.difference", 0.0, u, "", spread.distribution, spread.dof))

    return Inputs(tuple(inputs))


def readings(run: columns.CapillaryRun, rows: Array) -> Inputs:
    layout, numbers = run.layout, run.sheet.numbers

    stated = [c for c in layout.alternatives if not np.isnan(numbers[c][rows[0]])]
    members = [
        member
        for column in (*layout.readings, *stated, *["time"] * bool(layout.timings))
        for member in reading(run, column, rows, _drop_scale(run, layout, column, rows))
    ]

    if len(layout.thermometers) > 1:
        members.append(_temperature_spread(run, layout, rows))

    return Inputs(tuple(members))


def _temperature_spread(
    run: columns.CapillaryRun, layout: columns.CapillaryLayout, rows: Array
) -> Input:
    read = {column: run.sheet.numbers[column][rows] for column in layout.thermometers}
    x = as_true(run.rig.nominal() | read, run.rig.vocabulary)
    temperatures = [value_of(thermometer(layout, column, x)) for column in layout.thermometers]
    half_width = np.ptp(np.array(temperatures), axis=0) / 2

    u = half_width / HALF_WIDTHS["rectangular"]
    spread = Input("temperature_spread", 0.0, u, "K", "rectangular", shared=False)

    return read_once(run, spread, layout.thermometers)


def _drop_scale(
    run: columns.CapillaryRun, layout: columns.CapillaryLayout, column: str, rows: Array
) -> Plain:
    """Convert the u of a drop that is stated as a height to a pressure, or the other way."""
    if column not in layout.drops or not column.startswith("dp"):
        return 1.0

    stated, read = (spread_of(run.rig, column) or EXACT).kind, run.sheet.units[column].kind
    if stated not in (units.LENGTH, units.PRESSURE) or stated == read:
        return 1.0

    rig = run.rig.nominal()
    slope = run.sheet.numbers["slope"][rows] if layout.slope else rig.get("manometer.slope", 1.0)
    pressure_per_height = rig["manometer.density"] * rig["gravity"] * slope

    return pressure_per_height if read == units.PRESSURE else 1 / pressure_per_height


def _check_thermocouples(rig: LoadedRig[CapillaryRig]) -> None:
    settings, record = rig.settings.thermocouples, rig.records.get("thermocouples")
    if settings is None:
        return

    type = columns.thermocouple_type(rig)
    if settings.type not in (None, type):
        raise InputError(
            f"it is {settings.type}, but the record's is {type}.", "", at_key("thermocouples.type")
        )

    with located(at_key("thermocouples.cold_junction")):
        its90.emf_from_temperature(settings.cold_junction.value, type)

    for column, channel in columns.channels_of(rig).items():
        assert isinstance(record, ThermocoupleRecord)
        found = rig.vocabulary.find(column)

        if not (found and found[0] == column and found[1].reading == "emf"):
            remedy = choices(column, ["emf_1", "emf_2", "emf_flowmeter", "emf_manometer"])
            raise InputError(
                f"'{column}' is no emf column.", remedy, at_key("thermocouples.channels")
            )
        if channel not in record.comparison.channels:
            remedy = choices(channel, record.comparison.channels)
            where = at_key(f"thermocouples.channels.{column}")
            raise InputError(f"the record has no '{channel}'.", remedy, where)


def _check_coils(rig: LoadedRig[CapillaryRig]) -> None:
    x = rig.nominal()

    for number, tube in enumerate(rig.settings.capillary, start=1):
        bore = x[f"capillary.{number}.diameter"]
        if tube.coil_diameter and bore > LARGEST_CURVATURE * tube.coil_diameter.value:
            raise InputError(
                "the correction is known for coils of at least "
                f"{1 / LARGEST_CURVATURE:g} bores, and this one is tighter.",
                "Check it and its unit.",
                at_key(f"capillary.{number}.coil_diameter"),
            )


def _check_manometer(rig: LoadedRig[CapillaryRig]) -> None:
    values = rig.nominal()
    weighed = values.get("manometer.density.temperature")
    stated = values.get("manometer.reference_temperature")

    if weighed and stated and abs(weighed - stated) > 0.01:
        raise InputError(
            f"it is {stated:.2f} K, but the record gives the density at {weighed:.2f} K.",
            "Remove the key: the record's temperature is used.",
            at_key("manometer.reference_temperature"),
        )
