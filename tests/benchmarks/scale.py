"""`make bench`: how time and memory grow with the number of samples on a sheet.

The readings are simulated. Give the names of some jobs to run only those.
"""

import random
import sys
import tempfile
from pathlib import Path

from tests.benchmarks.waits import ROOT, once

FEW, MANY, MOST = 100, 1000, 2000
MOST_GROWTH = 12


def timings(chance, time):
    return ",".join(f"{chance.gauss(time, 3e-4 * time):.2f}" for _ in range(3))


def write(folder, name, rig, lines):
    """Write a sheet, and beside it one of the example rigs with a decision rule."""
    settings = (ROOT / "calibration" / rig / "rig.toml").read_text(encoding="utf-8")
    rule = '\n[laboratory]\ndecision_rule = "guarded"\n'
    Path(folder, f"{rig}.toml").write_text(settings + rule, encoding="utf-8")

    path = Path(folder, f"{name}.csv")
    path.write_text("\n".join([f"# rig: {rig}.toml", *lines, ""]), encoding="utf-8")

    return path


def oils(folder, count, limits=False):
    """Write a sheet of oils, each timed at 40 and 100 °C, so that each has a viscosity index."""
    chance = random.Random(1)
    header = "sample,tube,temperature [C],t1 [s],t2 [s],t3 [s]"
    lines = [header + ",lower_limit [mm^2/s],upper_limit [mm^2/s]" * limits]

    for n in range(count):
        size = chance.uniform(0.9, 1.1)
        lines.append(f"oil {n},A,40,{timings(chance, 733 * size)}" + ",68,78" * limits)
        lines.append(f"oil {n},B,100,{timings(chance, 443 * size)}" + ",8,9.5" * limits)

    return write(folder, f"oils-{count}-{limits}", "simulated-oils", lines)


def polymers(folder, count, concentrations=(0, 0.3, 0.5, 0.7, 0.9)):
    """Write a sheet of dilution series, each with its own solvent. Concentrations are in g/dL."""
    chance = random.Random(1)
    lines = ["# temperature: 25 C", "sample,c [g/dL],t1 [s],t2 [s],t3 [s]"]

    for n in range(count):
        intrinsic = chance.uniform(0.7, 0.85)
        for c in concentrations:
            relative = 1 + intrinsic * c + 0.36 * (intrinsic * c) ** 2
            lines.append(f"polymer {n},{c},{timings(chance, 210 * relative)}")

    return write(folder, f"polymers-{count}", "simulated-dilution", lines)


def stored_and_verified(sheet, *options):
    result = sheet.with_suffix(".json")
    stored = once("-m", "viscometer", "reduce", sheet, *options, "-o", result)

    return stored, once("-m", "viscometer", "verify", result), result.stat().st_size / 1e6


def growth(name, sheet_of, *options):
    few, many = (stored_and_verified(sheet_of(count), *options) for count in (FEW, MANY))

    for step, small, large in zip(("stored", "verified"), few, many, strict=False):
        ratio = large.seconds / small.seconds
        print(f"{MANY:,} {name}, {step}: {large}")
        print(f"  against {FEW} ({small}): {ratio:.1f} times (goal: {MOST_GROWTH} or less)")


def plain_oils(folder):
    growth("oils", lambda count: oils(folder, count))


def combined_oils(folder):
    growth("oils with limits and means", lambda count: oils(folder, count, True), "--combine")


def dilution_series(folder):
    growth("dilution series", lambda count: polymers(folder, count))


def largest(folder):
    stored, verified, megabytes = stored_and_verified(polymers(folder, MOST))

    print(f"{MOST:,} dilution series: a file of {megabytes:.0f} MB (goal: under 100 MB)")
    print(f"  stored in {stored}, and verified in {verified} (goal: under 1000 MB each)")


if __name__ == "__main__":
    jobs = {job.__name__: job for job in (plain_oils, combined_oils, dilution_series, largest)}

    with tempfile.TemporaryDirectory() as scratch:
        for name in sys.argv[1:] or jobs:
            jobs[name](Path(scratch))
