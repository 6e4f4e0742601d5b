"""What solving for a constant does to a liquid's second result, and to its single points."""

import math
import re

import numpy as np
import pytest

import viscometer as vm
from tests.support import near

ZERO, VISCOSITY = "instruments.head.zero", 5e-6
HEADS = np.array([0.1, 0.15, 0.2, 0.3, 0.4])
RIG = """format = 1
method = "liquid-capillary"
gravity = "9.81 m/s^2"
[[capillary]]
length = "0.2 m"
diameter = { value = "1 mm", u = "0.02 %" }
[ends]
kinetic_energy = 0
couette = 0
[readings]
volume = { u = "0.1 %" }
density = { u = "0.2 %" }
"""


def volumes(zero):
    """Give what runs out in 100 s by Poiseuille's law, in mL."""
    return 1e8 * math.pi * 1e-12 * 9.81 * (HEADS - zero) / (128 * VISCOSITY * 0.2)


@pytest.fixture
def reduce(tmp_path):
    def reduced(samples, rig=RIG, **options):
        lines = [
            f"oil {number},20,{head},{volume},100,1.1"
            for number, each in enumerate(samples)
            for head, volume in zip(HEADS, each, strict=True)
        ]
        header = "sample,temperature [C],head [m],volume [mL],time [s],density [g/mL]"
        (tmp_path / "run.csv").write_text("\n".join([header, *lines]), "utf-8")
        (tmp_path / "rig.toml").write_text(rig, "utf-8")

        return vm.reduce(tmp_path / "run.csv", tmp_path / "rig.toml", **options).to_dict()

    return reduced


def biased(mean):
    return [each["message"] for each in mean["warnings"] if each["code"] == "biased-points"]


def test_the_solved_mean_has_a_dynamic_viscosity_with_the_errors_of_a_regression(reduce):
    (mean,) = reduce([volumes(0.006)], solve=[ZERO])["combined"]
    design = np.column_stack([np.ones(5), 1 / (HEADS - 0.006)])
    gain = math.sqrt(np.linalg.inv(design.T @ design)[0, 0])

    for name, value, own in (
        ("kinematic_viscosity", VISCOSITY, 0.001),
        ("viscosity", 1100 * VISCOSITY, math.hypot(0.001, 0.002)),
    ):
        assert mean[name]["value"] == near(value, 1e-8)
        assert mean[name]["u"] == near(value * math.hypot(gain * own, 4 * 0.0002), 1e-6)


def test_the_proposed_line_mends_the_points_and_ends_the_warning(reduce):
    (message,) = biased(reduce([volumes(0.006)], solve=[ZERO])["combined"][0])
    line, table = re.search(r"put (.*) under (\S+)", message).groups()
    mended = reduce([volumes(0.006)], f"{RIG}{table}\n{line}\n", solve=[ZERO])

    assert f"{100 * 0.006 / 0.094:+.1f} %" in message
    assert not biased(mended["combined"][0])
    for point in mended["points"]:
        assert point["kinematic_viscosity"]["value"] == near(VISCOSITY, 1e-6)


@pytest.mark.parametrize("names", [["ends.kinetic_energy"], [ZERO, "ends.kinetic_energy"]])
def test_any_constant_raises_it(reduce, names):
    rig = RIG.replace("kinetic_energy = 0", "kinetic_energy = 3")
    (message,) = biased(reduce([volumes(0.0)], rig, solve=names)["combined"][0])

    assert re.search(r"kinetic_energy = \{ value = -?0\b.* under \[ends\]", message)


def test_a_bias_far_below_the_points_uncertainty_raises_nothing(reduce):
    rig = RIG.replace('"0.02 %"', '"6 %"')

    assert not biased(reduce([volumes(0.006)], rig, solve=[ZERO])["combined"][0])


def test_a_sound_run_seldom_raises_it(reduce):
    noise = np.random.default_rng(1).normal(1, 0.001, (40, 5))
    means = reduce(volumes(0.0) * noise, solve=[ZERO])["combined"]

    assert len(means) == 40
    assert sum(bool(biased(mean)) for mean in means) <= 2
