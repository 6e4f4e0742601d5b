"""A repeatability that the rig states with its degrees of freedom, pooled with the repeats."""

import math

import numpy as np
import pytest
from scipy import stats

import viscometer as vm
from tests.support import near

S0, C = 0.2, 0.1e-6
RIG = """format = 1
method = "glass-capillary"
[[tube]]
serial = "A"
type = "ubbelohde"
constant = "0.1 mm^2/s^2"
[readings]
time = {time}
"""


@pytest.fixture
def reduce(tmp_path):
    def reduced(rows, time='{ u = "0.2 s", dof = 4 }', first="sample,temperature [C]", **options):
        count = max(len(timings) for _, timings in rows)
        header = ",".join([first, *(f"time_{n + 1} [s]" for n in range(count))])
        lines = [
            ",".join([start, *map(str, timings), *[""] * (count - len(timings))])
            for start, timings in rows
        ]
        (tmp_path / "run.csv").write_text("\n".join([header, *lines]), "utf-8")
        (tmp_path / "rig.toml").write_text(RIG.format(time=time), "utf-8")

        return vm.reduce(tmp_path / "run.csv", tmp_path / "rig.toml", **options)

    return reduced


def oil(*rows):
    return [("oil,40", timings) for timings in rows]


def pooled(rows, dof=4):
    """Give the pooled standard deviation of one timing, and its degrees of freedom."""
    whole = dof + sum(len(row) - 1 for row in rows)

    return math.sqrt((dof * S0**2 + sum(len(row) * np.var(row) for row in rows)) / whole), whole


@pytest.mark.parametrize("timings", [[220.0], [220.0, 220.0], [219.9, 220.3, 220.4]])
def test_a_point_has_one_line(reduce, timings):
    result = reduce(oil(timings, [220.0, 220.1, 220.2]))
    found = result.to_dict()["points"][0]
    s, dof = pooled([timings])

    assert [line["input"] for line in found["budget"]] == ["time"]
    assert found["kinematic_viscosity"]["u"] == near(C * s / math.sqrt(len(timings)), 1e-9)
    assert found["kinematic_viscosity"]["dof"] == near(dof, 1e-9)


def test_a_limit_is_no_repeatability(reduce):
    found = reduce(oil([219.9, 220.3]), '{ limit = "0.2 s", dof = 4 }').to_dict()["points"][0]

    assert found["kinematic_viscosity"]["u"] == near(C * math.hypot(0.2 / 3**0.5, 0.2), 1e-9)


@pytest.mark.parametrize(
    "rows", [[[220.0], [220.1], [220.3]], [[220.0, 220.3], [220.1], [219.9, 220.2, 220.2]]]
)
def test_a_mean_counts_the_stated_degrees_of_freedom_once(reduce, rows):
    found = reduce(oil(*rows), combine=True).to_dict()["combined"][0]["kinematic_viscosity"]
    (s, dof), timings = pooled(rows), np.concatenate(rows)

    assert found["value"] == near(C * timings.mean(), 1e-9)
    assert found["u"] == near(C * s / math.sqrt(len(timings)), 1e-9)
    assert found["dof"] == near(dof, 1e-9)


def test_monte_carlo_draws_one_students_t_for_a_mean(reduce):
    rows = [[220.0, 220.3], [220.1], [220.2], [219.9]]
    drawn = reduce(oil(*rows), combine=True).combined()[0].monte_carlo(draws=100_000)
    s, dof = pooled(rows)

    half = C * stats.t.ppf(0.975, dof) * s / math.sqrt(5)
    assert (drawn.high - drawn.low) / 2 == near(half, 0.015)


def test_a_solution_and_its_solvent_share_the_degrees_of_freedom(reduce):
    times = {0: 200.0, 0.2: 233.8, 0.4: 271.2, 0.6: 312.1}
    rows = [(f"polymer,25,{c}", [t - 0.1, t + 0.1]) for c, t in times.items()]
    result = reduce(rows, first="sample,temperature [C],concentration [g/dL]")
    found = {each["name"]: each for each in result.to_dict()["derived"]}

    assert found["intrinsic_viscosity"]["dof"] == near(5, 1e-9)


@pytest.mark.parametrize(("share", "warns"), [(0.0, False), (0.99, False), (1.01, True)])
def test_repeats_are_tested_by_f_at_one_percent(reduce, share, warns):
    gap = share * S0 * math.sqrt(2 * stats.f.ppf(0.99, 1, 4))
    found = reduce(oil([220.0, 220.0 + gap])).to_dict()["points"][0]["warnings"]

    assert ("unsteady" in [each["code"] for each in found]) is warns
