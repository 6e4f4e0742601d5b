"""Each effect is planted in a bench, and each remedy is applied as the warning proposes it.

Every point, mean and derived quantity must then hold the truth within U, or still be warned of.
The readings have no noise, so only the effect can make a result miss.
"""

import re
import tomllib
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import viscometer as vm
from tests.benches import forward, labs, liquids
from tests.benches.forward import Bench
from tests.benches.rigs import as_toml, edited, filled_in, percent
from viscometer.methods import METHODS

# Nothing in a rig bounds these, so no remedy is proposed for them.
UNSIZED = {"leak", "linearity", "purity", "wire", "cleanliness"}
LINE = re.compile(r"(\w+) = (\{[^}]*\}|[\w.]+) under \[([\w.]+)\]")


@dataclass(frozen=True)
class Planted:
    """A job with one effect in it, and the true value of each row and each derived quantity.

    Where a remedy asks for the laboratory's own figures, `own` holds them as changes to the rig.
    """

    rig: bytes
    sheet: pd.DataFrame
    truth: list
    derived: dict = field(default_factory=dict)
    own: dict = field(default_factory=dict)


class NoNoise:
    """Stands for a random generator, and always draws the middle."""

    def normal(self, middle=0.0, u=1.0, size=()):
        return middle + np.zeros(size)

    def uniform(self, low, high, size=()):
        return (low + high) / 2 + np.zeros(size)


ONE_TUBE = Bench(((0.5, 0.5e-3),), (100, 150, 200))
TWO_TUBES = Bench(((0.56, 0.5e-3), (0.28, 0.5e-3)), (100, 150, 200))


def gas(bench, effect):
    fast = (800, 900, 1000)
    narrow = tuple((length / 5, bore / 6) for length, bore in bench.tubes)
    true, stated, own = {
        "gas_column": ({"gas": "SF6"}, {"corrections.gas_column": None}, {}),
        "humidity": ({"humidity": 1.0}, {"corrections.humidity": None}, {}),
        "slip": ({"tubes": narrow, "reynolds": (1, 1.5, 2)}, {"corrections.slip": None}, {}),
        "acceleration": ({"reynolds": fast}, {"corrections.acceleration": None}, {}),
        "expansion": (
            {"bath": 473.15, "expansion": labs.STEEL},
            {"glass": None},
            {"glass.expansion": "17e-6 1/K", "glass.reference_temperature": "20 degC"},
        ),
        "entrance": (
            {"gas": "R134a", "reynolds": (1400, 1600), "entrance_loss": 1.12, "rougher_inlet": 0.1},
            {"ends.kinetic_energy": 1.12} if bench is ONE_TUBE else {},
            {},
        ),
        "bore_shape": ({"axes": 1.08}, {"capillary": _well_known(bench.tubes)}, {}),
        "end_correction": (
            {"tubes": ((0.01 + 1.1 * 1e-4, 2e-4),), "reynolds": (30, 40), "entrance_loss": 1.12},
            {"capillary": _well_known([(0.01, 2e-4)]), "ends.kinetic_energy": 1.12},
            {},
        ),
    }[effect]
    bench = replace(bench, **true)
    sheet, (truth,) = forward.simulate(bench, [bench.bath], NoNoise())

    if effect == "gas_column" and "dp [Pa]" in sheet:
        in_limb = forward._property("D", bench.gas, forward.ROOM, 1e5)
        sheet["dp [m]"] = sheet.pop("dp [Pa]") / (forward.GRAVITY * (forward.OIL - in_limb))
        stated |= {"manometer.density": f"{forward.OIL} kg/m^3", "readings.dp": percent(5e-4)}

    return Planted(filled_in(bench, stated), sheet, [truth] * len(sheet), own=own)


def _well_known(tubes):
    return [
        {"length": f"{length} m", "diameter": {"value": f"{bore} m", **percent(1e-4)}}
        for length, bore in tubes
    ]


def under_head(effect, falls_to=1.0):
    stated = liquids.Drain(length=0.04, viscosity=2e-4) if effect == "end_correction" else None
    stated = stated or liquids.Drain(celsius=90.0 if effect == "expansion" else 20.0)
    true, own = {
        "expansion": (
            {"growth": 1 + 70 * labs.STEEL},
            {"glass.expansion": "17e-6 1/K", "glass.reference_temperature": "20 degC"},
        ),
        "entrance": ({"entrance_loss": 1.35}, {}),
        "bore_shape": ({"axes": 1.08}, {}),
        "outlet": ({"held_back": 0.006}, {}),
        "buoyancy": ({"gravity": stated.gravity * (1 - 1.2 / 1000)}, {}),
        "gravity": ({"gravity": 9.781}, {"gravity": "9.781 m/s^2"}),
        "end_correction": ({"couette": 1.1}, {}),
        "meniscus": ({"held_back": 0.0014 if falls_to == 1 else 0.0028}, {}),
    }[effect]
    rig = {
        "format": 1,
        "method": "liquid-capillary",
        "capillary": _well_known([(stated.length, stated.bore)]),
        "ends": {"kinetic_energy": stated.entrance_loss, "couette": 0},
        "readings": {"time": percent(2e-4)},
    }
    sheet = replace(stated, **true).sheet((0.1, 0.2, 0.3, 0.4), falls_to)

    return Planted(as_toml(rig), sheet, [stated.viscosity] * len(sheet), own=own)


def _glass_rig(*tubes):
    rig = {"format": 1, "method": "glass-capillary", "tube": list(tubes)}

    return as_toml(rig | {"readings": {"time": percent(5e-5)}})


def oil(effect):
    """ISO 2909's worked oil has an index of 92.43. It is timed twice in each of two baths."""
    kind = "ostwald" if effect == "tilt" else "cannon-fenske"
    cool, hot = 0.1, 0.1 if effect == "kinetic_energy" else 0.015
    heads = {
        "gravity": (9.781 / 9.8125,) * 2,
        "filling": (1 - 20 * 7.5e-5, 1 - 80 * 7.5e-5),
        "surface_tension": (1.00045,) * 2,
        "tilt": (0.9972,) * 2,
    }.get(effect, (1, 1))
    kinetic = 21.0 * (effect == "kinetic_energy")

    baths = [(40, "A", 73.3, cool * heads[0]), (100, "B", 8.86, hot * heads[1])] * 2
    rows = [("oil", t, tube, liquids.flow_time(nu, c, kinetic)) for t, tube, nu, c in baths]
    sheet = pd.DataFrame(rows, columns=["sample", "temperature [C]", "tube", "time [s]"])
    tubes = [
        {"serial": name, "type": kind, "constant": {"value": f"{c} mm^2/s^2", **percent(1e-4)}}
        for name, c in (("A", cool), ("B", hot))
    ]
    own = {
        "kinetic_energy": {"tube": [t | {"kinetic_energy": "21 mm^2 s"} for t in tubes]},
        "gravity": {
            "gravity": "9.781 m/s^2",
            "tube": [t | {"gravity": "9.8125 m/s^2"} for t in tubes],
        },
    }.get(effect, {})

    truth = [73.3e-6, 8.86e-6] * 2
    return Planted(_glass_rig(*tubes), sheet, truth, {"viscosity_index": 92.43}, own)


def polymer(effect):
    """[η] is 0.8 dL/g."""
    true = {
        "kinetic_energy": {"kinetic": 80.0, "constant": 0.01},
        "solution_density": {"denser": 3.5e-3},
        "stock_solution": {"stock": 0.9955},
        "huggins_curvature": {"is_curved": True, "weakest": 0.5},
    }[effect]
    sheet, truth = liquids.dilution_series(**true)
    tube = {"serial": "A", "type": "ubbelohde"}
    rig = edited(_glass_rig(tube), {"readings.concentration": percent(1e-3)})
    own = {"tube.constant": "0.01 mm^2/s^2", "tube.kinetic_energy": "80 mm^2 s"}

    derived = {"intrinsic_viscosity": 0.08}

    return Planted(rig, sheet, truth, derived, own if effect == "kinetic_energy" else {})


def hot_disk(effect):
    """The rig's constant is scaled to be right at 20 °C, and the disk then grows up to 250 °C."""
    true = {name: value for name, (value, _, _) in labs.DISK.items()} | {"wire": labs.WIRE}
    disk = {name: f"{value} {unit}" for name, (value, _, unit) in labs.DISK.items()}
    disk |= {"vacuum_decrement": labs.WIRE, "newell_constant": 1.1}
    rig = {"format": 1, "method": "oscillating-disk", "readings": {"decrement": percent(3e-4)}}
    cold, hot = (
        pd.DataFrame([labs._swing(NoNoise(), true, "Nitrogen", t, 1e5)]) for t in (293.15, 523.15)
    )

    found = vm.reduce(cold, as_toml(rig | {"disk": disk})).table["viscosity"].iloc[0]
    disk["newell_constant"] *= found / labs._state("Nitrogen", 293.15, 1e5)[0]

    return Planted(as_toml(rig | {"disk": disk}), hot, [labs._state("Nitrogen", 523.15, 1e5)[0]])


GAS = ("gas_column", "humidity", "slip", "acceleration", "expansion", "entrance", "bore_shape")
HEAD = (*GAS[4:], "outlet", "buoyancy", "gravity", "end_correction", "meniscus")
OIL = ("kinetic_energy", "gravity", "filling", "surface_tension", "tilt")
POLYMER = ("kinetic_energy", "solution_density", "stock_solution", "huggins_curvature")
BENCHES = {
    "one tube": ("single-capillary", partial(gas, ONE_TUBE), (*GAS, "end_correction")),
    "two tubes": ("series-capillary", partial(gas, TWO_TUBES), GAS),
    "steady head": ("liquid-capillary", under_head, HEAD),
    "falling head": ("liquid-capillary", partial(under_head, falls_to=0.4), ("outlet", "meniscus")),
    "oil": ("glass-capillary", oil, OIL),
    "polymer": ("glass-capillary", polymer, POLYMER),
    "disk": ("oscillating-disk", hot_disk, ("expansion",)),
}


def remedies(result, effect, planted):
    """Give each remedy for the effect, as changes to the rig and options of the reduction."""
    lines = [line for each in result.warnings for line in each.message.split("\n")]
    (proposal,) = (line for line in lines if re.search(rf"\b{effect} = (?!false says)", line))

    for key, value, table in LINE.findall(proposal):
        if setting := tomllib.loads(f"x = {value}")["x"]:  # 0 and false deny the effect
            yield {f"{table}.{key}": setting}, {}
    for name in re.findall(r"solve for ([\w.]+\w)", proposal):
        yield {}, {"solve": [name]}
    if planted.own:
        yield planted.own, {}


def missed(result, planted):
    """Name the kinds of quantity of which one does not hold the truth."""
    truth = dict(zip(result.labels, planted.truth, strict=True))
    found = {"points" for label in truth if not liquids.covers_point(result, label, truth[label])}

    for mean in (each for each in result.combined() if len(each.points) > 1):
        if not liquids.covers(next(iter(mean.results.values())), truth[mean.points[0]]):
            found.add("mean")

    derived = {each.name: each.estimate for each in result.derived}

    return found | {
        n for n, true in planted.derived.items() if not liquids.covers(derived[n], true)
    }


def open_for(result, effect):
    return {kind for each in result.effects if each.name == effect for kind in each.open_for}


def test_every_effect_that_has_a_size_has_a_bench():
    known = {(name, each.name) for name, method in METHODS.items() for each in method.effects}
    benched = {(method, effect) for method, _, effects in BENCHES.values() for effect in effects}

    assert {each for each in known if each[1] not in UNSIZED} == benched


@pytest.mark.parametrize(
    ("bench", "effect"), [(name, effect) for name, each in BENCHES.items() for effect in each[2]]
)
def test_a_remedy_mends_all_that_it_silences(bench, effect):
    planted = BENCHES[bench][1](effect)
    before = vm.reduce(planted.sheet, planted.rig, combine=True)

    assert missed(before, planted), "the effect is too small to test anything"
    assert open_for(before, effect)
    assert all(each.size is None for each in before.effects if each.name in UNSIZED)

    proposed = list(remedies(before, effect, planted))
    assert proposed

    for changes, options in proposed:
        after = vm.reduce(planted.sheet, edited(planted.rig, changes), combine=True, **options)
        still_open = open_for(after, effect)

        assert missed(after, planted) <= still_open, (changes, options)
        assert options or not still_open, f"{changes} does not settle it"
        assert not still_open or any(f"{effect} = " in each.message for each in after.warnings)
