"""Simulated capillary benches. Nothing here comes from the package, and all is in SI units.

Each run has a rig of its own, drawn from the uncertainties that its owner would state.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from CoolProp.CoolProp import PropsSI

GRAVITY = 9.80665
ROOM = 293.15
GLASS_EXPANSION = 3.3e-6
OIL = 826.0
HEIGHT_OF_TUBES = 1.0  # above the foot of the manometer's scale
SLIP = 1.016  # for diffuse walls: Albertoni, Cercignani and Gotusso (1963)
ACCELERATION = 2.0  # van den Berg, ten Seldam and van der Gulik (1993)

# Errors of the rig, which all the points of a run share. BORE, DENSITY and METER are relative.
U_BORE, U_DENSITY, U_METER = 3e-4, 5e-4, 5e-4
LIMIT_LENGTH, LIMIT_OIL = 5e-5, 1.0

# Errors of one reading. FLOW is relative.
U_LIMB, U_DP, U_FLOW, U_TIME, U_VOLUME = 5e-5, 1.0, 1e-3, 0.02, 1e-8
LIMIT_BAROMETER, LIMIT_TEMPERATURE = 30.0, 0.2


@dataclass(frozen=True)
class Bench:
    """What is true of a bench. Two tubes are read with an oil manometer, and one with a gauge.

    A run has a point at each of the Reynolds numbers. Without `timings`, a meter shows the flow.
    `u_gauge_scale` and `u_meter_scale` are the relative spreads of the instruments' scales.
    """

    tubes: tuple[tuple[float, float], ...]  # the length and the bore of each
    reynolds: tuple[float, ...]
    gas: str = "Nitrogen"
    bath: float = 298.15
    entrance_loss: float = 0.0
    rougher_inlet: float = 0.0  # by which the first tube's loss exceeds that
    humidity: float = 0.0
    timings: int = 0
    timing_scatter: float = 0.1
    gauge_zero: float = 0.0
    u_gauge_scale: float = 0.0
    u_meter_scale: float = 0.0
    expansion: float = GLASS_EXPANSION
    axes: float = 1.0  # the ratio of an elliptical bore's
    leak: float = 0.0  # the share of the gas that misses the meter
    warming: float = 0.0  # of the bath, from the first point to the last


def simulate(bench, baths, random, rig_seed=None):
    """One run at each bath temperature: the sheet of all of them, and each run's true viscosity.

    Calls with one `rig_seed` are on the same rigs.
    """
    of_rig = random if rig_seed is None else np.random.default_rng(rig_seed)
    runs, shape = len(baths), (len(baths), len(bench.reynolds))
    bath = np.asarray(baths)[:, None]

    def shared(u):
        return of_rig.normal(1, u, (runs, 1))

    def shared_within(limit):
        return of_rig.uniform(-limit, limit, (runs, 1))

    def read(value, u):
        return value + u * random.normal(size=shape)

    def read_within(value, limit):
        return value + random.uniform(-limit, limit, shape)

    barometer, room = 1e5 + shared_within(1500), ROOM + shared_within(0.5)
    truth = _property("V", bench.gas, bath, barometer)
    if bench.warming:
        bath = bath + bench.warming * np.linspace(-0.5, 0.5, shape[1])

    viscosity = _property("V", bench.gas, bath, barometer)
    density = _isotherm(bench.gas, bath, barometer, shared(U_DENSITY))
    mass_flow = np.array(bench.reynolds) * np.pi * bench.tubes[0][1] * viscosity / 4

    growth = 1 + bench.expansion * (bath - ROOM)
    drag = viscosity * (1 + bench.axes**2) / (2 * bench.axes)  # against a circle of the same area
    pressures = [np.broadcast_to(barometer, shape)]
    for number, (length, bore) in reversed(list(enumerate(bench.tubes))):
        loss = bench.entrance_loss + bench.rougher_inlet * (number == 0)
        tube = (length + shared_within(LIMIT_LENGTH)) * growth, bore * shared(U_BORE) * growth
        inlet = _inlet(pressures[0], mass_flow, *tube, drag, density, loss)
        pressures.insert(0, inlet)

    columns = {
        "barometer [Pa]": read_within(barometer, LIMIT_BAROMETER),
        "temperature [K]": read_within(bath, LIMIT_TEMPERATURE),
        "flowmeter_temperature [K]": read_within(room, LIMIT_TEMPERATURE),
    }

    if len(bench.tubes) == 1:
        shown = (pressures[0] - barometer) / shared(bench.u_gauge_scale) + bench.gauge_zero
        columns["dp [Pa]"] = read(shown, U_DP)
    else:
        in_limbs = _isotherm(bench.gas, room, barometer, 1.0)
        levels = _levels(pressures, in_limbs, OIL + shared_within(LIMIT_OIL))
        for name, level in zip(("entrance", "intermediate", "exit"), levels, strict=True):
            columns[f"limb_{name} [m]"] = read(level, U_LIMB)

    # Dalton's law: water from the soap film takes up its share of the barometer.
    dry = barometer - bench.humidity * PropsSI("P", "T", room.ravel(), "Q", 0, "Water")[:, None]
    flow = mass_flow / (_property("D", bench.gas, room, dry) * shared(U_DENSITY))
    flow = flow * (1 - bench.leak) / (shared(U_METER) * shared(bench.u_meter_scale))

    if bench.timings:
        columns["volume [m^3]"] = np.full(shape, 50e-6)
        time = read(read(50e-6, U_VOLUME) / flow, U_TIME)
        for n in range(1, bench.timings + 1):
            columns[f"time_{n} [s]"] = read(time, bench.timing_scatter)
    else:
        columns["flow [m^3/s]"] = read(flow, U_FLOW * flow)

    sheet = pd.DataFrame({"gas": bench.gas} | {k: v.ravel() for k, v in columns.items()})
    return sheet, truth.ravel()


def _property(name, gas, temperature, pressure):
    temperature, pressure = np.broadcast_arrays(temperature, pressure)
    found = PropsSI(name, "T", temperature.ravel(), "P", pressure.ravel(), gas)

    return found.reshape(temperature.shape)


def _isotherm(gas, temperature, near, error):
    """The density against the pressure, with ρ/p straight over the few kPa of a bench."""
    low, high = (error * _property("D", gas, temperature, p) / p for p in (near, near + 5e3))

    return lambda pressure: pressure * (low + (high - low) * (pressure - near) / 5e3)


def _inlet(outlet, mass_flow, length, bore, viscosity, density, entrance_loss):
    """∫ρ dp = 32 η j L / (d² (1 + 8ζ/d)) + K j² ln(p_in / p_out), then m j²/ρ at the entrance.

    j is the mass flux, and ζ the slip length.
    """
    flux = mass_flow / (np.pi * bore**2 / 4)
    inside = outlet

    for _ in range(20):
        middle = (inside + outlet) / 2
        slip_length = SLIP * viscosity * np.sqrt(2 / (density(middle) * middle))
        friction = 32 * viscosity * flux * length / (bore**2 * (1 + 8 * slip_length / bore))
        speeding_up = ACCELERATION * flux**2 * np.log(inside / outlet)

        by_simpson = (density(outlet) + 4 * density(middle) + density(inside)) / 6
        inside = outlet + (friction + speeding_up) / by_simpson

    return inside + entrance_loss * flux**2 / density(inside)


def _levels(pressures, density, oil):
    """The limbs are joined at the foot, and each bears its oil, its gas and its tap's pressure."""
    foot = pressures[0] + GRAVITY * (0.1 * oil + (HEIGHT_OF_TUBES - 0.1) * density(pressures[0]))

    return [
        ((foot - p) / GRAVITY - density(p) * HEIGHT_OF_TUBES) / (oil - density(p))
        for p in pressures
    ]
