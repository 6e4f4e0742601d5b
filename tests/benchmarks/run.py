"""`make bench`: the speed ratios of docs/performance.md, all measured in one run."""

import json
import os
import platform
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import viscometer as vm
from tests.benchmarks import lean, peers

ROOT = Path(__file__).resolve().parents[2]
RIG = ROOT / "tests/cases/nitrogen/rig.toml"


def best_time(work, repeats=5):
    """The least processor time of some runs, after one to warm up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)

    return min(times)


def whole_job(frame, rig):
    """Values, checks and every budget. The fitted densities are made anew, as in a first run."""
    from viscometer.fluids import interpolation

    interpolation.fitted.cache_clear()
    result = vm.reduce(frame, rig)

    return result.table, result.contributions()


def rows_against_a_loop():
    frame, rig = lean.repeated_sheet(100_000), vm.load_rig(RIG)
    rows = frame.iloc[:3000, 2:].to_numpy()

    ours = best_time(lambda: whole_job(frame, rig)) / len(frame)
    theirs = best_time(lambda: lean.reduce_rows(rows), 2) / len(rows)

    # The loop's linear thermocouple is a few kelvins off.
    table, _ = whole_job(frame, rig)
    np.testing.assert_allclose(lean.reduce_rows(rows[:100]), table["viscosity"][:100], rtol=0.02)

    print(f"100,000 rows with budgets: {ours * 1e6:.2f} µs a row")
    print(f"  a lean loop: {theirs * 1e6:.0f} µs a row, {theirs / ours:.0f} times (goal: 80)")


def measure_size(count):
    """Runs in a process of its own, so that the peak of memory is this job's."""
    import resource
    import tracemalloc

    frame, rig = peers.logged_run(count), vm.load_rig(RIG)
    whole_job(frame, rig)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )

    seconds = best_time(lambda: whole_job(frame, rig), 3)

    tracemalloc.start()
    whole_job(frame, rig)
    print(json.dumps([seconds, tracemalloc.get_traced_memory()[1], peak]))


def scaling():
    def in_own_process(count):
        arguments = [sys.executable, "-m", "tests.benchmarks.run", str(count)]
        return np.array(json.loads(subprocess.check_output(arguments, cwd=ROOT)))

    small, large = in_own_process(100_000), in_own_process(1_000_000)
    time_ratio, memory_ratio, _ = large / small

    print(f"1,000,000 rows: {large[0]:.1f} s, {large[2] / 1e9:.2f} GB at the peak (goal: under 2)")
    print(f"  against 100,000: time {time_ratio:.1f}, memory {memory_ratio:.1f} (goal: 12 or less)")


def bare_monte_carlo(draws, count):
    """As many normal inputs as the specimen's budget has, and equation 3.7 on them."""
    random = np.random.default_rng(1)
    x = [1 + 1e-3 * random.standard_normal(draws) for _ in range(count)]
    d1, d2, l1, l2, oil, g, entrance, middle, exit_, factor, flow, rho, rho_f, strain = x

    bracket = d1**4 * (middle - entrance) * rho - d2**4 * (exit_ - middle) * rho
    return np.pi * (1 + 3 * strain) * oil * g * bracket / (128 * factor * flow * rho_f * (l1 - l2))


def monte_carlo():
    result = vm.reduce(ROOT / "runs/specimen.csv")
    ours = best_time(lambda: result.monte_carlo(draws=10**6))
    bare = best_time(lambda: bare_monte_carlo(10**6, len(result.budget())))

    print(
        f"A million draws: {ours:.2f} s, bare numpy {bare:.2f} s, "
        f"{ours / bare:.2f} times (goal: 3 or less)"
    )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        measure_size(int(sys.argv[1]))
    else:
        print(
            f"{platform.machine()}, {os.cpu_count()} cores, "
            f"Python {platform.python_version()}, numpy {np.__version__}"
        )
        rows_against_a_loop()
        scaling()
        monte_carlo()
