import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.optimize import curve_fit

import viscometer as vm
from tests.support import CASES, near, reduce_case
from viscometer import Estimate
from viscometer.correlations.fitting.data import FitData, from_stored
from viscometer.correlations.fitting.forms import FORMS, Extra, FitModel
from viscometer.correlations.fitting.selecting import FitOptions
from viscometer.correlations.fitting.selecting import fit as fit_points
from viscometer.correlations.fitting.solver import FitForm, Measurements, Provenance, States


def table(temperature, viscosity, **more):
    return pd.DataFrame({"temperature [K]": temperature, "viscosity [Pa s]": viscosity, **more})


def values(fit, scale=1.0):
    return [parameter.value * scale for parameter in fit.parameters.values()]


@pytest.mark.parametrize(
    ("data", "model", "degree", "parameters", "largest"),
    [
        ("asrani-r13", "polynomial", 2, [0.557804, 1.05190e-3, 6.43363e-6], 1.578),
        ("asrani-r13", "sqrt", None, [0.159204, -1.290393], 2.637),
        ("asrani-r500", "polynomial", 4, None, 2.050),
        ("asrani-r500", "sqrt", None, [0.144579, -1.280569], 2.273),
    ],
)
def test_refits_of_the_thesis(data, model, degree, parameters, largest):
    fit = vm.fit(data, model, degree=degree)

    assert round(fit.statistics["max_percent"], 3) == largest
    assert parameters is None or values(fit, 1e5) == near(parameters, 5e-6)


@pytest.mark.parametrize(("data", "degree"), [("asrani-r13", 4), ("asrani-r500", 1)])
def test_degrees_are_compared_by_aicc(cli, data, degree):
    found = cli("fit", data, "--model", "polynomial", "--format", "json").json

    assert [each["degree"] for each in found["degrees"]] == [1, 2, 3, 4, 5]
    assert len(found["parameters"]) == degree + 1


def test_lennard_jones_of_r13():
    fit = vm.fit("asrani-r13", "lennard-jones")
    sigma, depth = fit.parameters.values()

    assert (
        round(sigma.value * 1e10, 3),
        round(sigma.u * 1e10, 3),
        round(depth.value),
        round(depth.u),
    ) == (4.642, 0.136, 265, 31)
    assert round(fit.covariance.iloc[0, 1] / (sigma.u * depth.u), 4) == -0.9988


@pytest.mark.parametrize(
    ("gas", "depth", "u"), [("R123", 267, 5), ("R134a", 275, 16), ("R142b", 264, 13)]
)
def test_kestin_on_the_dilute_rows(gas, depth, u):
    fit = vm.fit(vm.measurements("nabizadeh"), "kestin", gas=gas)
    found = fit.parameters["epsilon_over_k"]

    assert (round(found.value), round(found.u)) == (depth, u)
    assert fit.warnings[0].code == "left-out"


def test_sutherland_against_scipy():
    data = vm.measurements("asrani-nitrogen")
    expected, covariance = curve_fit(
        lambda t, a, s: a * t**1.5 / (t + s),
        data["temperature [K]"],
        1e6 * data["viscosity [Pa*s]"],
        (1.4, 100),
    )
    fit, scale = vm.fit(data, "sutherland"), np.array([1e6, 1])

    assert values(fit) * scale == near(expected, 1e-5)
    assert fit.covariance.to_numpy() * np.outer(scale, scale) == near(covariance, 1e-4)


def test_krieger_recovers_its_constants():
    t = np.linspace(250, 600, 12)
    data = table(t, vm.correlations.krieger(t, 0.0865, 4.6e-10, 260.0, 1.42 * 3.335640952e-30))

    assert values(vm.fit(data, "krieger", molar_mass="86.5 g/mol", dipole="1.42 D")) == near(
        [4.6e-10, 260], 1e-6
    )


@pytest.mark.parametrize(
    ("dilute", "line", "sigma"),
    [
        ((124.67, 129.38, 142.20, 156.55, 171.97), [10.59, 60.24], 1.665),
        ((126.51, 134.72, 153.72, 169.31, 185.88), [13.28, 103.24], 0.531),
    ],
)
def test_excess_on_srichands_table_1(dilute, line, sigma):
    t, rho = np.repeat(np.array([25, 50, 100, 150, 200]) + 273.15, 4), np.tile([5.0, 20, 40, 60], 5)
    viscosity = 1e-7 * np.repeat(dilute, 4) + 2.5e-8 * rho + 2.4e-10 * rho**2
    fit = vm.fit(table(t, viscosity, **{"density [kg/m^3]": rho}), "excess")

    assert np.round(values(fit, 1e7)[:2], 2).tolist() == line
    assert values(fit)[2:] == near([2.5e-8, 2.4e-10], 1e-9)
    assert round(fit.statistics["zero_density_rms"] * 1e7, 3) == sigma
    assert fit.statistics["zero_density_probable_error"] == near(0.6745e-7 * sigma, 1e-3)


@pytest.mark.parametrize("gas", ["R134a", "Propane"])
def test_friction_fit_predicts_other_states(gas):
    t, p = (
        grid.ravel() for grid in np.meshgrid(np.linspace(250, 420, 12), np.geomspace(1e5, 2e7, 12))
    )
    fit = vm.fit(
        table(t, PropsSI("V", "T", t, "P", p, gas), **{"pressure [Pa]": p}), "friction", gas=gas
    )

    state = ("T", 333.0, "P", 7e6, gas)
    assert fit.values(333.0, PropsSI("D", *state))["viscosity"][0] == near(
        PropsSI("V", *state), 0.005
    )


def test_latini_is_a_line_in_fluidity():
    t = np.linspace(205, 310, 9)
    viscosity = vm.correlations.latini("R12", t) * (1 + 0.01 * np.sin(t))
    slope, intercept = np.polyfit(1 / (1.4 - t / 385), 1 / viscosity, 1)

    assert values(vm.fit(table(t, viscosity), "latini", gas="R12")) == near(
        [slope, -intercept], 1e-7
    )


def test_a_shared_error_does_not_average_away(tmp_path):
    result = reduce_case(CASES / "nitrogen")
    result.save(tmp_path / "result.json")
    result.save(tmp_path / "result.csv")

    def band(data):
        found = vm.fit(data, "sqrt").values(295.0)
        return found["u"][0] / found["viscosity"][0]

    # The two bores alone: 4 × 0.03 % × √(560² + 410²) / 150
    assert 0.00555 < band(result) < 0.0060
    assert band(tmp_path / "result.json") == near(band(result), 1e-9)
    assert band(tmp_path / "result.csv") < 0.003
    assert vm.fit(tmp_path / "result.csv", "sqrt").warnings[0].code == "independent-u"


def test_values_beyond_the_points_warn(cli):
    ran = cli("fit", "asrani-r13", "--model", "sqrt", "--at", "300,400K", "--format", "json")

    assert ran.json["values"][0]["viscosity"]["value"] == near(
        (0.159204 * 300**0.5 - 1.290393) * 1e-5, 1e-5
    )
    assert "400 K, is above the upper limit of 360.346 K" in ran.err


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (table([300, 310], [1e-5, 1.1e-5]), {}, "too few points"),
        (
            table([300, 310, 320], [1e-5, 1.1e-5, 1.2e-5]),
            {"model": "polynomial", "degree": 2},
            "too few points",
        ),
        (table([300] * 5, [1e-5] * 5), {}, "one temperature"),
        (
            table([300, 300, 300, 320, 320], [1e-5] * 5),
            {"model": "polynomial", "degree": 2},
            "do not determine",
        ),
        (table([300, 310, 320], [1e-5, -1e-5, 1e-5]), {}, "line 3, viscosity"),
        ("nabizadeh", {}, r"several gases \(R123, R134a, R142b\). Choose one with gas="),
        ("asrani-r13", {"model": "sutherlnd"}, "Did you mean 'sutherland'"),
        ("asrani-r13", {"model": "excess"}, "needs a column density"),
        ("asrani-r500", {"model": "krieger"}, "Give dipole="),
        ("asrani-r13", {"degree": 2}, "goes with the model polynomial, and sqrt has none"),
        ("asrani-r13", {"model": "polynomial", "degree": 0}, "from 1 to 5"),
    ],
)
def test_refusals(data, options, cause):
    with pytest.raises(vm.InputError, match=cause) as refusal:
        vm.fit(data, **{"model": "sqrt", **options})

    assert "--" not in str(refusal.value)


@pytest.mark.parametrize("model", ["sqrt", "kestin"])
def test_each_front_spells_an_option_in_its_own_way(cli, model):
    assert "max_pressure=" in vm.fit("nabizadeh", model, gas="R123").warnings[0].message
    assert "--max-pressure" in cli("fit", "nabizadeh", "--model", model, "--gas", "R123").err


def test_a_new_model_is_one_entry(monkeypatch):
    def form(points, given):
        def function(p, states):
            return 1e-8 * (p[0] * states.temperature + p[1] * states.density)

        units = {"a": "Pa s/K", "b": "Pa s m³/kg"}
        return FitForm("toy", "η = a T + b ρ", units, function, np.ones(2), 1e-8 * np.eye(2))

    def warm(data):
        return data.take(data.measurements.states.temperature > 260).warned("left-out", "Cold.")

    def coldest(points):
        return Estimate(points.states.temperature.min(), 0.1)

    def unknowable(points):
        raise vm.InputError("the points do not show it.")

    extras = (
        Extra("coldest point", "K", coldest),
        Extra("dip", "K", unknowable),
    )
    monkeypatch.setitem(
        FORMS, "toy", FitModel(form, needs_density=True, select=warm, extras=extras)
    )

    t, rho = np.array([250.0, 280, 310, 340, 370]), np.array([5.0, 60, 20, 80, 40])
    viscosity = (4e-8 * t + 2e-8 * rho) * [2, 1, 1, 1, 1]
    fit = vm.fit(table(t, viscosity, **{"density [kg/m^3]": rho}), "toy")

    assert values(fit) == near([4e-8, 2e-8], 1e-8)
    assert fit.values(300.0, 50.0)["viscosity"][0] == near(13e-6, 1e-8)
    assert (fit.to_dict()["coldest_point"]["value"], fit.to_dict()["dip"]) == (280, None)
    assert [warning.code for warning in fit.warnings] == ["left-out"]
    assert "No dip: the points do not show it." in fit._repr_html_()


def test_measurements_carry_their_citation():
    frame = vm.measurements("nabizadeh")

    assert (len(frame), frame.attrs["citation"][:29]) == (101, "Nabizadeh and Mayinger (1990)")


def test_scatter_gives_students_interval():
    t, viscosity = np.array([250.0, 300, 350, 400]), np.array([15.6, 17.9, 20.0, 22.2]) * 1e-6
    fit = vm.fit(table(t, viscosity), "polynomial", degree=1)
    _, covariance = np.polyfit(t, viscosity, 1, cov=True)
    u = np.sqrt(np.array([310, 1]) @ covariance @ [310, 1])

    stored = fit.at(310.0).to_dict()
    for found in (fit.values(310.0).iloc[0], stored["values"][0]["viscosity"]):
        assert [found[key] for key in ("u", "dof", "k", "U")] == near(
            [u, 2, 4.3027, 4.3027 * u], 1e-4
        )
    assert [fit.parameters["a1"].dof, stored["parameters"]["a1"]["dof"]] == near([2, 2], 1e-9)


def test_stated_errors_above_the_scatter_keep_the_normal_factor():
    data = table([250, 300, 350], [15.6e-6, 17.9e-6, 20.0e-6], **{"u [%]": 5.0})

    assert vm.fit(data, "sqrt").values(300.0)["k"][0] == near(1.95996, 1e-5)


def test_a_shared_error_joins_the_scatter_by_welch_satterthwaite():
    t, viscosity = np.array([250.0, 300, 350, 400]), np.array([15.6, 17.9, 20.0, 22.2]) * 1e-6
    shared, terms = np.full((4, 1), 3e-8), np.tile([0, 3e-8**4 / 5], (4, 1))
    known = States(t, t * np.nan), viscosity, np.zeros((4, 3))
    points = Measurements(*known, shared, 0 * shared, terms, Provenance.of(*known))
    data = FitData("points", np.full(4, ""), t * np.nan, np.zeros(4, bool), points)
    _, spread = fit_points(data, FitOptions("polynomial", 1)).predict(
        States(*np.array([[325.0], [0]]))
    )

    # At the middle of the points, a line has the variance of their mean.
    scatter = np.sum((viscosity - np.polyval(np.polyfit(t, viscosity, 1), t)) ** 2) / 2 / 4
    assert spread.dof[0] == near((scatter + 3e-8**2) ** 2 / (scatter**2 / 2 + 3e-8**4 / 5), 1e-6)


def test_a_chosen_degree_keeps_its_values_and_widens_their_band():
    chosen, given = (vm.fit("asrani-r500", "polynomial", degree=d).values(250.0) for d in (None, 1))

    assert chosen["viscosity"][0] == given["viscosity"][0]
    assert chosen["U"][0] > given["U"][0]


def test_a_stored_result_gives_the_same_degrees_of_freedom(tmp_path):
    result = reduce_case(CASES / "nitrogen")
    result.save(tmp_path / "result.json")
    live, stored = (
        vm.fit(data, "sqrt").values(295.0) for data in (result, tmp_path / "result.json")
    )

    assert stored["dof"][0] == near(live["dof"][0], 1e-6)


@pytest.mark.parametrize("code", ["turbulent", "transitional"])
def test_points_that_are_not_laminar_are_left_out(tmp_path, code):
    stored = reduce_case(CASES / "nitrogen").to_dict()
    stored["points"][0]["warnings"].append({"code": code, "message": "The flow is too fast."})
    t = np.linspace(250, 400, 4)
    sheet = table(t, 1e-6 * np.sqrt(t) * [1, 1, 1, 1.3], warnings=["", "", "", code])
    fit = vm.fit(sheet, "sqrt")

    assert from_stored("result", stored).not_laminar[:2].tolist() == [True, False]
    assert fit.parameters["A"].value == near(1e-6, 1e-9)
    assert fit.warnings[-1].message == "Turbulent and transitional points are left out: 1 of 4."


@pytest.mark.parametrize(("density", "is_dense"), [(1.1, False), (50.0, True)])
def test_a_dense_gas_is_told_by_its_density_where_no_pressure_is_given(density, is_dense):
    # As an ideal gas at 300 K, nitrogen is then at 0.098 and at 4.5 MPa.
    points = {"T [K]": [300, 330, 360, 390], "viscosity [uPa*s]": [17.9, 19.2, 20.5, 21.8]}
    fit = vm.fit(pd.DataFrame(points | {"gas": "N2", "density [kg/m^3]": density}), "lennard-jones")

    assert ("dense-points" in [each.code for each in fit.warnings]) == is_dense
