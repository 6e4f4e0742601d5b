"""Ordinary, correct jobs that start from the templates cover, and seldom raise any warning.

Each run draws its instrument and its readings from what the filled-in template states.
"""

import zlib
from collections import Counter, defaultdict
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest

import viscometer as vm
from tests.benches import forward, labs, liquids
from tests.benches.rigs import edited, percent, template
from tests.benches.test_capillary_benches import LONG, TWO_TUBES, fewest, most

pytestmark = pytest.mark.coverage

QUICK_RUNS, MOST_RUNS = 8, 200


def _rig(method, changes):
    return {"rig.toml": edited(template(method), {"name": "A simulated bench"} | changes)}


def in_glass(sample, baths, random):
    """`baths` holds each one's °C, true viscosity, β and tube constant, in mm² and s."""
    head = random.normal(1, 2e-3) * (1 + random.uniform(-5e-3, 5e-3))
    tubes, rows = {}, []

    for celsius, viscosity, slope, constant in baths:
        kinetic = {0.003: 240, 0.01: 100, 0.1: 20}[constant]
        drawn = constant * head * random.normal(1, 1.5e-3), kinetic * random.uniform(0.5, 1.5)
        stated = {
            "serial": f"C{constant}",
            "type": "ubbelohde",
            "constant": {"value": f"{constant} mm^2/s^2", **percent(1.5e-3)},
            "kinetic_energy": {"value": f"{kinetic} mm^2 s", "limit": "50 %"},
        }
        _, true = tubes.setdefault(constant, (stated, drawn))
        zero = random.normal(0, 0.02)

        for _ in range(2):
            warmer = zero + random.normal(0, 0.01)
            time = liquids.flow_time(viscosity * np.exp(-slope * warmer), *true)
            rows.append((sample, stated["serial"], celsius, *random.normal(time, 0.1, 2)))

    changes = {"tube": [stated for stated, _ in tubes.values()]}
    if len(baths) == 1 and sample != "water":
        changes[f"samples.{sample}.temperature_coefficient"] = f"{baths[0][2]} 1/K"

    columns = ["sample", "tube", "temperature [C]", "time_1 [s]", "time_2 [s]"]
    truth = np.repeat([1e-6 * each[1] for each in baths], 2)

    return _rig("glass-capillary", changes), pd.DataFrame(rows, columns=columns), truth


def polymer(random):
    sheet, truth = liquids.dilution_series(
        0.003,
        240 * random.uniform(0.5, 1.5),
        2e-3,
        random.normal(1, 5e-3),
        is_curved=True,
        strongest=0.75,
    )
    sheet["time [s]"] = random.normal(sheet["time [s]"], 0.1)
    sheet["concentration [g/dL]"] *= random.normal(1, 2e-3, len(sheet))

    changes = {"samples.polymer.temperature_coefficient": "1.3 %/K"}

    return _rig("glass-capillary", changes), sheet, truth


def under_head(random):
    """The outlet lies under the liquid, as the rig says. The vessel's bore is 30 mm."""
    true = liquids.Drain(
        length=random.normal(0.2, 5e-4),
        bore=random.normal(1e-3, 1e-5),
        viscosity=2.5e-6 * np.exp(0.03 * random.uniform(-0.5, 0.5)),
        entrance_loss=random.uniform(0.87, 1.37),
        couette=random.uniform(0, 1.2),
        held_back=random.normal(1e-3, 1e-3),
    )
    sheet = true.sheet((0.1, 0.2, 0.3, 0.4))
    for column, u in (("head [m]", 5e-4), ("volume [m^3]", 3e-7), ("time [s]", 0.2)):
        sheet[column] = random.normal(sheet[column], u)

    changes = {"samples.brine.temperature_coefficient": "3 %/K", "effects.outlet": False}

    return _rig("liquid-capillary", changes), sheet, [2.5e-6] * 4


def gas(bench, random):
    """The meter is wet or dry, and the user leaves the template's line on that as it is."""
    bench = replace(bench, humidity=random.integers(2), axes=random.uniform(1, 1.08))
    sheet, (truth,) = forward.simulate(bench, [bench.bath], random)
    changes = {"readings.temperature": {"limit": "0.2 K"}}

    if len(bench.tubes) == 1:
        ((length, bore),) = bench.tubes
        changes |= {
            "capillary.length.value": f"{length} m",
            "capillary.diameter": {"value": f"{bore} m", **percent(forward.U_BORE)},
            "readings.dp": {"u": f"{forward.U_DP} Pa"},
        }

    method = "single-capillary" if len(bench.tubes) == 1 else "series-capillary"

    return _rig(method, changes), sheet, [truth] * len(sheet)


def disk(random):
    files, truth = labs.hot_disk(random, heeds=True)
    rig = _rig("oscillating-disk", {"disk.edge_factor.record": "edge.toml"})

    return files | rig, files["run.csv"], [truth]


ONE_TUBE = forward.Bench(((0.5, 1e-3),), (100, 200, 300), timings=2, timing_scatter=0.2)
JOBS = {
    "oil": partial(in_glass, "oil", [(40, 32.0, 0.04, 0.1)]),
    "index": partial(in_glass, "oil", [(40, 73.3, 0.049, 0.1), (100, 8.86, 0.025, 0.01)]),
    "fuel": partial(in_glass, "fuel", [(20, 2.9, 0.019, 0.003), (40, 2.05, 0.016, 0.003)]),
    "water": partial(in_glass, "water", [(20, 1.0034, 0.024, 0.003)]),
    "dilution series": polymer,
    "liquid under a head": under_head,
    "one gas capillary": partial(gas, ONE_TUBE),
    "two gas capillaries": partial(
        gas, replace(TWO_TUBES, reynolds=(50, 65, 80), timing_scatter=0.05)
    ),
    "disk": disk,
}
DERIVED = {
    "index": ("viscosity_index", 92.43),
    "dilution series": ("intrinsic_viscosity", 0.08),
}


def run_job(job, random, folder):
    """Give the codes of all the warnings, and whether each kind of quantity covers."""
    files, sheet, truth = JOBS[job](random)
    for name, content in files.items():
        (folder / name).write_bytes(content)

    result = vm.reduce(sheet, folder / "rig.toml", combine=True)
    means, last = result.combined(), result.labels[-1]
    assert not result.rejected

    notices = [each for label in result.labels for each in result.point_warnings(label)]
    notices += [each for part in (result, *means, *result.derived) for each in part.warnings]

    covered = {"point": liquids.covers_point(result, last, truth[-1])}
    for mean in (each for each in means if last in each.points and len(each.points) > 1):
        covered["mean"] = liquids.covers(next(iter(mean.results.values())), truth[-1])
    if job in DERIVED:
        name, true = DERIVED[job]
        covered[name] = liquids.covers({e.name: e.estimate for e in result.derived}[name], true)

    return {each.code for each in notices}, covered


@pytest.mark.parametrize("job", JOBS)
def test_a_sound_job_is_quiet_and_covers(job, tmp_path):
    random, runs = (
        np.random.default_rng(zlib.crc32(job.encode())),
        min(LONG, MOST_RUNS) or QUICK_RUNS,
    )
    codes, warned, covered = Counter(), 0, defaultdict(int)

    for _ in range(runs):
        raised, covers = run_job(job, random, tmp_path)
        codes.update(raised)
        warned += bool(raised)
        for kind, is_covered in covers.items():
            covered[kind] += int(is_covered)

    print(f"\n{job}: {runs} runs, {warned} warned {dict(codes)}, covered {dict(covered)}")

    assert warned <= (0.1 * runs if LONG else most(runs, 0.1)), codes
    assert min(covered.values()) >= fewest(runs, 0.95), covered
