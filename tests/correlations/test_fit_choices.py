"""The choice of a model, repeated states, and what a fit says of its residuals."""

import numpy as np
import pandas as pd
import pytest

import viscometer as vm
from tests.support import CASES

IN_DOUBT = CASES / "in-doubt"
T = np.linspace(280.0, 370.0, 10)
STRAIGHT, CURVED = np.exp(-13 + 2000 / T), np.exp(-9 + 900 / (T - 170))


def table(viscosity, temperature=T):
    return pd.DataFrame({"temperature [K]": temperature, "viscosity [Pa*s]": viscosity})


def codes(fit):
    return {each.code for each in fit.warnings}


@pytest.mark.parametrize("model", ["andrade", "vogel", None])
def test_a_straight_line_gets_andrades_constants(model):
    fit = vm.fit(table(STRAIGHT), model)

    assert (fit.model, codes(fit)) == ("andrade", set())
    assert [each.value for each in fit.parameters.values()] == pytest.approx([-13, 2000])


@pytest.mark.parametrize(
    ("data", "gas", "model"),
    [
        (IN_DOUBT / "waxy-oil.csv", None, "walther"),
        (table(CURVED), None, "vogel"),
        (table(CURVED[::9], T[::9]), None, "andrade"),
        ("asrani-r13", None, "sutherland"),
        ("nabizadeh", "R123", "isotherms"),
    ],
)
def test_the_usual_model_is_chosen(data, gas, model):
    assert vm.fit(data, gas=gas).model == model


def test_the_command_names_its_choices(cli):
    shown = " ".join(cli("fit", IN_DOUBT / "arrhenius-liquid.csv").out.split())

    assert "vogel is the usual one" in shown
    assert "andrade is fitted instead" in shown


def test_a_bend_and_an_outlier_are_told_apart():
    (outlier,) = vm.fit(IN_DOUBT / "one-point-high.csv").warnings

    assert outlier.code == "outlier"
    assert "333.15 K" in outlier.message
    assert codes(vm.fit(table(CURVED), "andrade")) == {"misfit"}


def test_sound_fits_are_seldom_doubted():
    noise = np.random.default_rng(1).normal(1, 0.005, (20, len(T)))

    assert sum(bool(codes(vm.fit(table(STRAIGHT * row), "andrade"))) for row in noise) <= 2


def test_repeats_are_no_further_temperatures():
    rows = [0, 0, 0, 3, 6, 9, 9, 9]
    repeated = table(1.5e-6 * T[rows] ** 1.5 / (T[rows] + 110), T[rows])

    assert len(vm.fit(repeated, "polynomial").parameters) == 3
    assert "exact-fit" in codes(vm.fit(repeated, degree=3))
    assert vm.fit(IN_DOUBT / "ends-thrice.xml").statistics["points"] == 4
