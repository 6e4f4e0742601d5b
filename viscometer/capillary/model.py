"""The measurement model of the gas capillaries, with its inputs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from viscometer.calibration import its90
from viscometer.calibration.thermocouple import ThermocoupleRecord
from viscometer.capillary import columns, equations
from viscometer.capillary.columns import CapillaryLayout, CapillaryRun, thermometer
from viscometer.capillary.equations import LARGEST_CURVATURE, coil_factor, dean_number
from viscometer.capillary.rig import CapillaryRig
from viscometer.fluids.gas import Gas
from viscometer.fluids.liquids import ICE_POINT, water_vapour_pressure
from viscometer.problems import InputError, at_key, choices, located
from viscometer.reduction.readings import read_once, reading, spread_of
from viscometer.rigs.description import Model, Steps
from viscometer.rigs.quantities import EXACT
from viscometer.rigs.rig import LoadedRig
from viscometer.rigs.rig_file import as_true
from viscometer.samples.gases import gas_of
from viscometer.tables import units
from viscometer.uncertainty.dual import Array, Number, Plain, Values, gradient_of, value_of
from viscometer.uncertainty.inputs import HALF_WIDTHS, Input, Inputs, origin_of

# The measurement model of the capillary methods, from readings to viscosity.
#
# It is plain arithmetic on SI values, and serves values, sensitivities and Monte Carlo alike.

_MOST_ROUNDS = 60
_WEIGHED_AT = "manometer.density.temperature"


def model_of(run: CapillaryRun, rows: Array) -> Model:
    return partial(measure, run.layout, gas_of(run.subject(rows[0])))


def measure(
    layout: CapillaryLayout,
    gas: Gas | None,
    x: Values,
    known: Callable[[Number, Number], Number] | None = None,
) -> Steps:
    """Work out the viscosity. For a reference gas, `known` gives its true one from T and p."""
    steps: Steps = {}

    _temperatures(layout, x, steps)
    _pressure_drops(layout, gas, x, steps)
    _mean_pressures(layout, x, steps)
    _densities(layout, gas, x, steps)
    _mass_flow(layout, gas, x, steps)
    if known:
        steps["known_viscosity"] = known(steps["temperature"], steps["pressure"])
    _viscosity(layout, x, steps)

    return steps


def tube_alone(tube: int, x: Values, steps: Steps) -> Number:
    """Equation 3.4 for one of the tubes."""
    return equations.single_viscosity(
        steps[f"term_{tube}"],
        x[f"capillary.{tube}.length"],
        x[f"capillary.{tube}.diameter"],
        steps["mass_flow"],
        x.get("ends.kinetic_energy", equations.BOUSSINESQ),
        x.get("ends.couette", 0.0),
        steps["strain"],
    )


def tubes_against_pair(layout: CapillaryLayout, x: Values, steps: Steps) -> Steps:
    pair = _working_equation(layout, x, steps)

    return {f"tube_{n}_excess": tube_alone(n, x, steps) - pair for n in layout.tubes}


def _temperatures(layout: CapillaryLayout, x: Values, steps: Steps) -> None:
    each = [thermometer(layout, column, x) for column in layout.thermometers]
    plain = np.broadcast_arrays(*map(value_of, each))

    steps["temperature"] = sum(each) / len(each) + x.get("temperature_spread", 0.0)
    steps["coldest"], steps["warmest"] = np.min(plain, axis=0), np.max(plain, axis=0)

    column = layout.flowmeter_thermometer
    steps["flowmeter_temperature"] = (
        thermometer(layout, column, x) if column else steps["temperature"]
    )

    if layout.manometer_thermometer:
        steps["manometer_temperature"] = thermometer(layout, layout.manometer_thermometer, x)


def _pressure_drops(layout: CapillaryLayout, gas: Gas | None, x: Values, steps: Steps) -> None:
    per_height = _pressure_per_height(layout, gas, x, steps) if layout.heights else 1.0

    for tube in layout.tubes:
        column = layout.drops[tube - 1]
        read = x[layout.drops[tube]] - x[column] if layout.has_limbs else x[column]
        if layout.is_absolute:
            read = read - x[(*layout.drops, layout.outlet)[tube]]

        if column in layout.heights:
            steps[f"height_{tube}"] = read
        steps[f"dp_{tube}"] = per_height * read if column in layout.heights else read


def _pressure_per_height(
    layout: CapillaryLayout, gas: Gas | None, x: Values, steps: Steps
) -> Number:
    density = x["manometer.density"]

    if layout.manometer_thermometer:
        stated_at = x[_WEIGHED_AT if _WEIGHED_AT in x else "manometer.reference_temperature"]
        warming = steps["manometer_temperature"] - stated_at
        density = density / (1 + x["manometer.expansion"] * warming)

    steps["liquid_density"] = density
    if "corrections.gas_column" in x:
        steps["manometer_gas_density"] = _gas_in_manometer(layout, gas, x, steps)
        density = density - steps["manometer_gas_density"]

    slope = x["slope"] if layout.slope else x.get("manometer.slope", 1.0)
    return density * x["gravity"] * slope


def _mean_pressures(layout: CapillaryLayout, x: Values, steps: Steps) -> None:
    outlet = x[layout.outlet]

    for tube in reversed(layout.tubes):
        steps[f"pressure_{tube}"] = outlet + steps[f"dp_{tube}"] / 2
        outlet = outlet + steps[f"dp_{tube}"]

    steps["inlet_pressure"] = outlet
    steps["pressure"] = steps["pressure_1"]


def _densities(layout: CapillaryLayout, gas: Gas | None, x: Values, steps: Steps) -> None:
    for tube in layout.tubes:
        density = _tabulated(layout, str(tube), x)
        if density is None:
            assert gas is not None
            density = gas.density(steps["temperature"], steps[f"pressure_{tube}"])

        steps[f"density_{tube}"] = density * x["gas.density.capillary"]

    steps["density"] = steps["density_1"]


def _tabulated(layout: CapillaryLayout, place: str, x: Values) -> Number | None:
    column = layout.tabulated.get(place, "")
    if column not in x:
        return None

    return x[column] if column.startswith("density") else 1 / x[column]


def _gas_in_manometer(layout: CapillaryLayout, gas: Gas | None, x: Values, steps: Steps) -> Number:
    """Find the gas's density at the flowmeter's temperature and the outlet's pressure."""
    temperature, tabulated = steps["flowmeter_temperature"], _tabulated(layout, "flowmeter", x)

    if layout.outlet == "barometer" and tabulated is not None:
        return tabulated
    if gas is not None:
        return gas.density(temperature, x[layout.outlet])

    in_last_tube = _tabulated(layout, str(layout.tubes[-1]), x)
    assert in_last_tube is not None
    return in_last_tube * steps["temperature"] / temperature


def _mass_flow(layout: CapillaryLayout, gas: Gas | None, x: Values, steps: Steps) -> None:
    if layout.flow == "mass_flow":
        steps["mass_flow"] = x["flowmeter.factor"] * x["mass_flow"]
        return

    indicated = x["volume"] / x["time"] if layout.timings else x["flow"]
    steps["flow"] = x["flowmeter.factor"] * indicated

    density = _metered_density(layout, gas, x, steps)
    steps["density_flowmeter"] = density * x["gas.density.flowmeter"]
    steps["mass_flow"] = steps["flow"] * steps["density_flowmeter"]


def _metered_density(layout: CapillaryLayout, gas: Gas | None, x: Values, steps: Steps) -> Number:
    """Find the density of the standard state, or else of the dry gas in the flowmeter."""
    if layout.standard_gas:
        assert gas is not None
        density = gas.density if layout.standard_gas == "real" else gas.ideal_density
        return density(*standard_state(x))

    temperature, barometer = steps["flowmeter_temperature"], x["barometer"]
    tabulated = _tabulated(layout, "flowmeter", x)

    if "corrections.humidity" in x:
        humidity = x["corrections.humidity"]

        # The vapour pressure would take a sixth of Monte Carlo's time, only to be multiplied by 0.
        is_dry = isinstance(humidity, float) and humidity == 0 and not gradient_of(temperature)
        steps["vapour_pressure"] = 0.0 if is_dry else humidity * water_vapour_pressure(temperature)
    vapour = steps.get("vapour_pressure", 0.0)

    if tabulated is not None:
        return tabulated * (1 - vapour / barometer) if "vapour_pressure" in steps else tabulated

    assert gas is not None
    return gas.density(temperature, barometer - vapour)


def standard_state(x: Values) -> tuple[Number, Number]:
    return x.get("flowmeter.standard_temperature", ICE_POINT), x["flowmeter.standard_pressure"]


def _viscosity(layout: CapillaryLayout, x: Values, steps: Steps) -> None:
    steps["strain"] = 0.0
    if "glass.expansion" in x:
        warming = steps["temperature"] - x["glass.reference_temperature"]
        steps["strain"] = x["glass.expansion"] * warming

    terms = {tube: _term(tube, x, steps) for tube in layout.tubes}
    steps |= {f"term_{tube}": term for tube, term in terms.items()}
    steps["viscosity"] = _calibrated(_working_equation(layout, x, steps), x, steps)

    # Slip and coiling depend on the viscosity that they correct. For slip alone, each round
    # gains three digits or so.
    is_coiled = any(f"capillary.{tube}.coil_diameter" in x for tube in layout.tubes)
    if not is_coiled and "corrections.slip" not in x:
        return

    for _ in range(_MOST_ROUNDS if is_coiled else 3):
        before = steps.get("known_viscosity", steps["viscosity"])
        last = value_of(steps["viscosity"])

        steps |= {f"term_{n}": _corrected(n, term, before, x, steps) for n, term in terms.items()}
        steps["viscosity"] = _calibrated(_working_equation(layout, x, steps), x, steps)

        if is_coiled and not np.any(np.abs(value_of(steps["viscosity"]) / last - 1) > 1e-13):
            break


def _calibrated(viscosity: Number, x: Values, steps: Steps) -> Number:
    if "reference_gas" not in x:
        return viscosity

    steps["absolute_viscosity"], steps["reference_factor"] = viscosity, x["reference_gas"]

    return viscosity * x["reference_gas"]


def _corrected(tube: int, term: Number, viscosity: Number, x: Values, steps: Steps) -> Number:
    """Find a tube's Poiseuille term as it would be in a straight tube without slip."""
    diameter, mass_flow = x[f"capillary.{tube}.diameter"], steps["mass_flow"]

    if "corrections.slip" in x:
        state = steps[f"density_{tube}"], steps[f"pressure_{tube}"]
        term = term * equations.slip_factor(x["corrections.slip"], viscosity, *state, diameter)

    if f"capillary.{tube}.coil_diameter" not in x:
        return term

    curvature = diameter / x[f"capillary.{tube}.coil_diameter"]
    dean = dean_number(equations.reynolds_number(mass_flow, diameter, viscosity), curvature)
    steps[f"dean_{tube}"], steps[f"coil_factor_{tube}"] = dean, coil_factor(dean, curvature)

    # The entrance loss is the same in a coil.
    entrance = equations.entrance_term(
        x.get("ends.kinetic_energy", equations.BOUSSINESQ), mass_flow, steps["strain"]
    )

    return entrance + (term - entrance) * steps[f"coil_factor_{tube}"]


def _term(tube: int, x: Values, steps: Steps) -> Number:
    drop, mass_flow = steps[f"dp_{tube}"], steps["mass_flow"]
    term = equations.poiseuille_term(
        x[f"capillary.{tube}.diameter"], drop, steps[f"density_{tube}"], mass_flow, steps["strain"]
    )

    if "corrections.acceleration" in x:
        mean = steps[f"pressure_{tube}"]
        ends = mean + drop / 2, mean - drop / 2
        term = term - equations.acceleration_term(x["corrections.acceleration"], mass_flow, *ends)

    return term


def _working_equation(layout: CapillaryLayout, x: Values, steps: Steps) -> Number:
    if len(layout.tubes) == 1:
        return tube_alone(1, x, steps)

    first = steps["term_1"]
    if "ends.difference" in x:
        first = first - equations.entrance_term(
            x["ends.difference"], steps["mass_flow"], steps["strain"]
        )

    return equations.series_viscosity(
        first, steps["term_2"], x["capillary.1.length"], x["capillary.2.length"]
    )


# The inputs of the capillary model: the rig's constants and a sheet's readings.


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
    x = as_true(run.rig.nominal() | run.in_use(rows) | read, run.rig.vocabulary)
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
