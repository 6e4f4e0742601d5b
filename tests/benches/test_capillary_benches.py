"""On a bench with a real fault, either the 95 % interval covers or a warning says why it may not.

By default the runs are few, and each band is widened by what chance allows. With COVERAGE_RUNS set
to a number, such as 2000, the bands hold as they are stated; `pytest -s` shows the figures.
"""

import os
import zlib
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from scipy.stats import binom

import viscometer as vm
from tests.benches.forward import Bench, simulate
from tests.benches.labs import ROUND_BORE
from tests.benches.rigs import filled_in, percent
from viscometer.quality.checks import checks_of

pytestmark = pytest.mark.coverage

LONG = int(os.environ.get("COVERAGE_RUNS") or 0)
QUICK_POINTS, QUICK_MEANS, QUICK_SHEETS = 1000, 80, 10
MEANS_IN_A_SHEET = 40
CHANCE = 0.001  # that a sound product falls outside a widened band

TWO_TUBES = Bench(((0.56, 0.5e-3), (0.41, 0.502e-3)), (60,), entrance_loss=1.12, timings=3)
ONE_TUBE = Bench(((0.5, 1e-3),), tuple(np.linspace(150, 600, 10)))
TEN_POINTS = replace(TWO_TUBES, reynolds=tuple(np.linspace(50, 80, 10)))


@dataclass(frozen=True)
class User:
    """How a user departs from the template as it is filled in, and from the full sheet."""

    rig: dict = field(default_factory=dict)
    without: tuple[str, ...] = ()
    options: dict = field(default_factory=dict)


@dataclass(frozen=True)
class Fault:
    """A bench, a user who has heeded the warning or the template, and one who has not."""

    bench: Bench
    heeding: User = field(default_factory=User)
    unheeding: User = field(default_factory=User)
    warning: str | None = None


FAULTS = {
    "wet soap film": Fault(
        replace(TWO_TUBES, gas="R134a", reynolds=(300,), humidity=1.0),
        unheeding=User({"corrections.humidity": None}),
        warning="unapplied-correction",
    ),
    "gas column": Fault(
        replace(TWO_TUBES, gas="SF6", reynolds=(300,)),
        unheeding=User({"corrections.gas_column": None}),
        warning="unapplied-correction",
    ),
    "warm bath": Fault(
        replace(TWO_TUBES, bath=302.15),
        unheeding=User(without=("flowmeter_temperature [K]",)),
        warning="flowmeter-temperature",
    ),
    "gauge scale": Fault(
        replace(ONE_TUBE, u_gauge_scale=0.005),
        heeding=User({"instruments.dp.factor": percent(0.005)}),
        unheeding=User({"readings.dp": percent(0.005)}),
        warning="little-scatter",
    ),
    "meter scale": Fault(
        replace(ONE_TUBE, u_meter_scale=0.01),
        heeding=User({"instruments.flow.factor": percent(0.01)}),
        unheeding=User({"readings.flow": percent(0.01)}),
        warning="little-scatter",
    ),
    # The timings make over half of the mean's variance; with much less, any weights would cover.
    "two timings": Fault(
        replace(ONE_TUBE, reynolds=tuple(np.linspace(80, 120, 10)), timings=2, timing_scatter=0.3)
    ),
    "gauge zero": Fault(
        replace(ONE_TUBE, gauge_zero=20.0),
        heeding=User(options={"solve": ["instruments.dp.zero"]}),
        warning="flow-trend",
    ),
    "entrance loss": Fault(
        replace(ONE_TUBE, entrance_loss=1.12),
        heeding=User(options={"solve": ["ends.kinetic_energy"]}),
        warning="flow-trend",
    ),
}

IDEAL = {
    "point, one tube": replace(ONE_TUBE, reynolds=(300,)),
    "point, two tubes": TWO_TUBES,
    "mean, one tube": ONE_TUBE,
    "mean, two tubes": TEN_POINTS,
}


@dataclass
class Tally:
    """How many runs there were, how many covered the truth, and how many had each warning."""

    runs: int = 0
    covered: int = 0
    warned: Counter = field(default_factory=Counter)

    def add(self, is_covered, notices):
        self.runs += 1
        self.covered += bool(is_covered)
        self.warned.update({notice.code for notice in notices})

    def __str__(self):
        warned = ", ".join(f"{code} {n / self.runs:.1%}" for code, n in self.warned.most_common())
        return (
            f"{self.runs} runs, covered {self.covered / self.runs:.1%}, warned: {warned or 'never'}"
        )


def reduced(sheet, rig, user):
    result = vm.reduce(sheet.drop(columns=list(user.without)), rig, **user.options)
    assert not result.rejected

    return result


def tally_points(bench, user, random, alone):
    """With `alone`, each run is a sheet of its own, as a warning about a sheet needs."""
    runs = LONG or (QUICK_SHEETS if alone else QUICK_POINTS)
    sheet, truths = simulate(bench, np.full(runs, bench.bath), random)
    rig, tally, size = filled_in(bench, user.rig), Tally(), 1 if alone else runs

    for start in range(0, runs, size):
        result = reduced(sheet[start : start + size], rig, user)
        table = result.table
        covered = np.abs(table["viscosity"] - truths[start : start + size]) <= table["U"]

        for label, is_covered in zip(result.labels, covered, strict=True):
            tally.add(is_covered, [*result.warnings, *result.point_warnings(label)])

    return tally


def tally_means(bench, user, random):
    """The runs of one sheet are 1.5 K apart, so each has a mean and a check of its own."""
    runs, rig, tally = LONG or QUICK_MEANS, filled_in(bench, user.rig), Tally()

    for start in range(0, runs, MEANS_IN_A_SHEET):
        baths = bench.bath + 1.5 * np.arange(min(MEANS_IN_A_SHEET, runs - start))
        sheet, truths = simulate(bench, baths, random)
        result = reduced(sheet, rig, user)
        checks = checks_of(result._outcome.job.runs[0])
        failed = {result.labels[check.rows[0]] for check in checks if not check.passed}

        for mean, truth in zip(result.combined(), truths, strict=True):
            labels = (*mean.points, *mean.left_out)
            of_points = [notice for label in labels for notice in result.point_warnings(label)]
            is_covered = abs(mean.viscosity.value - truth) <= mean.viscosity.U
            has_failed = not failed.isdisjoint(labels)
            of_sheet = [w for w in result.warnings if w.code != "check-failed" or has_failed]
            tally.add(is_covered, [*of_sheet, *of_points, *mean.warnings])

    return tally


def measure(title, bench, user, alone=False):
    random = np.random.default_rng(zlib.crc32(title.encode()))

    if len(bench.reynolds) == 1:
        tally = tally_points(bench, user, random, alone)
    else:
        tally = tally_means(bench, user, random)

    print(f"\n{title}: {tally}")
    return tally


def fewest(runs, share):
    return binom.ppf(CHANCE, runs, share)


def most(runs, share):
    return binom.isf(CHANCE, runs, share)


def assert_covers(tally):
    runs = tally.runs
    low, high = (0.92 * runs, 0.98 * runs) if LONG else (fewest(runs, 0.95), most(runs, 0.95))

    assert low <= tally.covered <= high, str(tally)


def cases(names, *slow):
    return [pytest.param(n, marks=[pytest.mark.slow] if n in slow else []) for n in names]


@pytest.mark.parametrize("name", cases(FAULTS, "gauge zero", "entrance loss", "meter scale"))
def test_interval_covers_once_the_user_has_heeded(name):
    fault = FAULTS[name]

    assert_covers(measure(f"{name}, heeded", fault.bench, fault.heeding))


@pytest.mark.parametrize(
    "name", cases([name for name in FAULTS if FAULTS[name].warning], "entrance loss", "meter scale")
)
def test_user_who_has_not_heeded_is_warned(name):
    fault = FAULTS[name]
    alone = fault.warning == "unapplied-correction"
    tally = measure(f"{name}, not heeded", fault.bench, fault.unheeding, alone)

    needed = 0.95 * tally.runs if LONG else fewest(tally.runs, 0.95)
    assert tally.warned[fault.warning] >= needed, str(tally)


@pytest.mark.parametrize("name", cases(IDEAL, "mean, two tubes"))
def test_ideal_bench_covers_and_is_seldom_warned(name):
    tally = measure(f"ideal {name}", IDEAL[name], User(ROUND_BORE))

    # A test at the 5 % level warns in 5 % of runs on average, so chance counts in long runs too.
    assert max(tally.warned.values(), default=0) <= most(tally.runs, 0.05), str(tally)
    assert_covers(tally)
