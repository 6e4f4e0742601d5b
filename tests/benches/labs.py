"""Laboratories with one fault each. Nothing here comes from the package.

Each function draws an instrument and its readings. It gives the lab's files by name, and the true
viscosity in SI units. A lab that `heeds` has done what the warning asks.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from CoolProp.CoolProp import PropsSI

from tests.benches.forward import Bench, simulate
from tests.benches.rigs import as_toml, filled_in, percent

STEEL = 17e-6
TUBE = Bench(((0.5, 0.5e-3),), (100, 150, 200), gas="R134a")
ROUND_BORE = {
    "effects.bore_shape": False,
    "effects.entrance": False,
    "effects.end_correction": False,
}


def _csv(rows):
    return pd.DataFrame(rows).to_csv(index=False).encode()


def _gas_lab(random, bench, changes, check=False):
    seed = random.integers(2**32)
    sheet, (truth,) = simulate(bench, [bench.bath], random, seed)
    if check:
        nitrogen, _ = simulate(replace(bench, gas="Nitrogen"), [bench.bath], random, seed)
        sheet = pd.concat([sheet, nitrogen])

    return {"rig.toml": filled_in(bench, ROUND_BORE | changes), "run.csv": _csv(sheet)}, truth


def leak(random, heeds):
    return _gas_lab(random, replace(TUBE, leak=0.0 if heeds else 0.015), {}, check=True)


def hot_steel(random, heeds):
    stated = {"glass.expansion": f"{STEEL} 1/K"} if heeds else {"glass": None}

    return _gas_lab(random, replace(TUBE, bath=423.15, expansion=STEEL), stated)


def oval_bore(random, heeds):
    """The lab that heeds finds axes of 1.08 ± 0.01, which resist (0.30 ± 0.07) % more."""
    stated = {"value": 2 * 1.08 / (1 + 1.08**2), **percent(0.01 * (1 - 1.08**-2) / 2)}
    bench = replace(TUBE, axes=random.normal(1.08, 0.01))

    return _gas_lab(random, bench, {"effects.bore_shape": stated if heeds else None})


def exact_entrance(random, heeds):
    bench = replace(TUBE, reynolds=(900, 950, 1000), entrance_loss=random.normal(1.12, 0.15))
    stated = {"value": 1.12, "u": 0.15} if heeds else 1.12

    return _gas_lab(random, bench, {"ends.kinetic_energy": stated, "effects.entrance": None})


def drifting_bath(random, heeds):
    return _gas_lab(random, replace(TUBE, reynolds=tuple(range(50, 300, 25)), warming=0.6), {})


def copies_of_a_rig(random, heeds):
    seed, files = random.integers(2**32), {}

    for day in ("mon", "tue", "wed", "thu"):
        sheet, (truth,) = simulate(TUBE, [TUBE.bath], random, seed)
        files |= {f"{day}/rig.toml": filled_in(TUBE, ROUND_BORE), f"{day}/run.csv": _csv(sheet)}

    return files, truth


# Glass viscometers, in mm² and s. A flow takes the time t at which ν = C h t − E / t², where h is
# the driving head as a share of that at calibration.
U_TIME, U_BATH, U_THERMOMETER, SLOPE = 0.1, 0.005, 0.01, 0.03
ALL_SETTLED = dict.fromkeys(
    ("kinetic_energy", "gravity", "filling", "surface_tension", "tilt"), False
)


class Glass:
    """A bath and a clock, whose thermometer has one error for all that is timed in it."""

    def __init__(self, random, celsius=40.0):
        self.random, self.celsius = random, celsius
        self.zero = random.normal(0, U_THERMOMETER)

    def tube(self, serial, constant, u=1e-3):
        """What the certificate states, and the true constant."""
        stated = {"serial": serial, "constant": {"value": f"{constant} mm^2/s^2", **percent(u)}}

        return stated, constant * self.random.normal(1, u)

    def row(self, sample, serial, viscosity, constant, kinetic=0.0):
        viscosity *= np.exp(-SLOPE * (self.zero + self.random.normal(0, U_BATH)))
        time = viscosity / constant
        for _ in range(8):
            time = (viscosity + kinetic / time**2) / constant

        read = self.random.normal(time, U_TIME)
        return {"sample": sample, "tube": serial, "temperature [C]": self.celsius, "time [s]": read}

    def files(self, tubes, rows, open_effect=None, **more):
        effects = {name: False for name in ALL_SETTLED if name != open_effect}
        rig = {
            "format": 1,
            "method": "glass-capillary",
            "tube": tubes,
            "samples": {n: {"temperature_coefficient": f"{SLOPE} 1/K"} for n in ("oil", "S30")},
            "readings": {"time": {"u": f"{U_TIME} s"}, "temperature": {"u": f"{U_BATH} K"}},
            "instruments": {"temperature": {"zero": {"u": f"{U_THERMOMETER} K"}}},
            **more,
            "effects": effects | more.get("effects", {}),
        }
        return {"rig.toml": as_toml(rig), "run.csv": _csv(rows)}

    def record(self, serial, rows, u):
        """A tube that was calibrated here, and the files of its record."""
        record = {"format": 1, "kind": "tube-constant", "readings": f"{serial}.csv"}
        files = {
            f"{serial}.toml": as_toml(record | {"reference_viscosity": percent(u)}),
            f"{serial}.csv": _csv(rows),
        }
        return {"serial": serial, "constant": {"record": f"{serial}.toml"}}, files

    def check(self, serial, constant):
        row = self.row("S30", serial, 30 * self.random.normal(1, 1.2e-3), constant)

        return row | {"certified [mm^2/s]": "30.000 ± 0.12 %"}


def dirty_tube(random, heeds):
    """A film of 0.25 % of the radius slows the flow by 1 %."""
    lab = Glass(random)
    tube, constant = lab.tube("A", 0.1)
    constant *= 1.0 if heeds else (1 - 0.0025) ** 4

    return lab.files([tube], [lab.row("oil", "A", 32, constant), lab.check("A", constant)]), 32e-6


def filled_cold(random, heeds):
    """The charge swells by 6 ± 0.5 % up to 100 °C, and each 1 % costs 0.1 % of the head."""
    lab = Glass(random, celsius=100.0)
    tube, constant = lab.tube("A", 0.015)
    row = lab.row("oil", "A", 5.4, constant * (1 - 0.1 * random.normal(0.06, 0.005)))
    stated = {"filling": {"value": 0.994, **percent(5e-4)}} if heeds else {}

    return lab.files([tube], [row], "filling", effects=stated), 5.4e-6


def no_kinetic_energy(random, heeds):
    lab = Glass(random, celsius=25.0)
    tube, constant = lab.tube("A", 0.003)
    row = lab.row("oil", "A", 0.7, constant, kinetic=random.normal(230, 20))
    if heeds:
        tube["kinetic_energy"] = {"value": "230 mm^2*s", "u": "20 mm^2*s"}

    return lab.files([tube], [row], "kinetic_energy"), 0.7e-6


def other_gravity(random, heeds):
    lab = Glass(random)
    tube, constant = lab.tube("A", 0.1)
    row = lab.row("oil", "A", 32, constant * 9.781 / 9.8125)
    stated = {"gravity": "9.781 m/s^2"} if heeds else {}

    return lab.files([tube | {"gravity": "9.8125 m/s^2"}], [row], "gravity", **stated), 32e-6


def oil_after_water(random, heeds):
    """Water's menisci hold back (0.4 ± 0.1) % more of the head than the oil's do."""
    lab = Glass(random, celsius=20.0)
    water = 1.0034 * random.normal(1, 1.7e-3)
    tube, files = lab.record("A", [lab.row("water", "A", water, 0.003) for _ in range(5)], 1.7e-3)
    row = lab.row("oil", "A", 1.8, 0.003 * random.normal(1.004, 1e-3))
    stated = {"surface_tension": {"value": 1.004, **percent(1e-3)}} if heeds else {}

    return files | lab.files([tube], [row], "surface_tension", effects=stated), 1.8e-6


def one_standard(random, heeds):
    lab, standard = Glass(random), 30 * random.normal(1, 1.5e-3)
    tubes, rows, files = [], [], {}

    for serial, constant in (("A", 0.1), ("B", 0.11)):
        timed = [lab.row("S30", serial, standard, constant) for _ in range(5)]
        tube, record = lab.record(serial, [t | {"certified [mm^2/s]": 30} for t in timed], 1.5e-3)
        tubes.append(tube)
        rows.append(lab.row("oil", serial, 32, constant))
        files |= record

    return files | lab.files(tubes, rows), 32e-6


def two_certificates(random, heeds):
    lab = Glass(random)
    (a, of_a), (b, of_b) = lab.tube("A", 0.1, 5e-4), lab.tube("B", 0.09, 3e-3)
    rows = [lab.row("oil", "A", 32, of_a), lab.row("oil", "B", 32, of_b), lab.check("A", of_a)]

    return lab.files([a, b], rows), 32e-6


# A steel disk between plates, with its sizes at 25 °C.
DISK = {  # value, u and unit
    "radius": (0.035, 5e-6, "m"),
    "thickness": (1e-3, 2e-6, "m"),
    "gap_upper": (1e-3, 5e-6, "m"),
    "gap_lower": (1e-3, 5e-6, "m"),
    "inertia": (5.4e-6, 2.7e-8, "kg*m^2"),
    "vacuum_period": (29.0, 5e-4, "s"),
}
WIRE, U_WIRE, EDGE = 4e-5, 2e-6, 1.1
U_DECREMENT, U_REFERENCE = 3e-4, 5e-4
LIMIT_EQUATION = 9e-4  # by which a real flow departs from the working equation between two gases


@cache
def _state(gas, temperature, pressure):
    return tuple(PropsSI(name, "T", temperature, "P", pressure, gas) for name in "VD")


def _swing(random, disk, gas, temperature, pressure, factor=1.0):
    """Solve for the motion exp(s t) under the wire's torque and the shear on faces and rim."""
    viscosity, density = _state(gas, temperature, pressure)
    viscosity, growth = viscosity * factor, 1 + STEEL * (temperature - 298.15)
    radius, free = disk["radius"] * growth, 2 * np.pi / disk["vacuum_period"]
    gaps = growth * np.array([disk["gap_upper"], disk["gap_lower"]])

    s = 1j * free
    for _ in range(12):
        k = np.sqrt(s * density / viscosity)
        faces = np.pi * radius**4 * k * np.sum(1 / np.tanh(k * gaps)) / 2
        rim = 2 * np.pi * radius**3 * disk["thickness"] * growth * (k + 1.5 / radius)
        drag = EDGE * viscosity * (faces + rim) / (disk["inertia"] * growth**2)
        s = 1j * np.sqrt(free**2 + drag * s) - disk["wire"] * free

    return {
        "gas": gas,
        "temperature [K]": random.normal(temperature, 0.02),
        "pressure [Pa]": pressure * random.normal(1, 5e-4),
        "period [s]": random.normal(2 * np.pi / s.imag, 1e-3),
        "decrement": -s.real / s.imag * random.normal(1, U_DECREMENT),
    }


def hot_disk(random, heeds):
    true = {name: random.normal(value, u) for name, (value, u, _) in DISK.items()}
    true["wire"], reference = random.normal(WIRE, U_WIRE), random.normal(1, U_REFERENCE)
    of_equation = 1 + random.uniform(-LIMIT_EQUATION, LIMIT_EQUATION)
    readings = [
        _swing(random, true, "Nitrogen", temperature, pressure, reference)
        for temperature in ((298.15, 423.15) if heeds else (298.15,))
        for pressure in np.geomspace(1e5, 3e6, 8)
    ]
    record = {"format": 1, "kind": "edge-factor", "readings": "edge.csv", "degree": 1}
    disk = {n: {"value": f"{x} {unit}", "u": f"{u} {unit}"} for n, (x, u, unit) in DISK.items()}
    disk["vacuum_decrement"] = {"value": WIRE, "u": U_WIRE}
    disk["edge_factor"] = {"record": "edge.toml"}
    errors = {
        "period": {"u": "0.001 s"},
        "decrement": percent(U_DECREMENT),
        "temperature": {"u": "0.02 K"},
        "pressure": percent(5e-4),
    }
    rig = {"format": 1, "method": "oscillating-disk", "disk": disk, "readings": errors}

    return {
        "rig.toml": as_toml(rig),
        "edge.toml": as_toml(record | {"reference_viscosity": percent(U_REFERENCE)}),
        "edge.csv": _csv(readings),
        "run.csv": _csv([_swing(random, true, "R134a", 423.15, 3e5, of_equation)]),
    }, _state("R134a", 423.15, 3e5)[0]
