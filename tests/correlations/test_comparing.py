import numpy as np
import pandas as pd
import pytest
from CoolProp.CoolProp import PropsSI
from scipy.optimize import curve_fit

import viscometer as vm

T = np.linspace(250.0, 350.0, 6)


def line(t):
    return 1e-6 * np.sqrt(t) + 5e-7


def table(t, viscosity, gas="nitrogen", pressure=1e5):
    columns = {"temperature [K]": t, "viscosity [Pa s]": viscosity, "pressure [Pa]": pressure}
    return pd.DataFrame(columns | ({"gas": gas} if gas else {}))


def beside_line(*others):
    return vm.fit(table(T, line(T)), "sqrt", compare=list(others))


def codes(found):
    return [warning.code for warning in found.warnings]


@pytest.mark.parametrize("seed", range(3))
def test_known_deviations_come_back(seed):
    random = np.random.default_rng(seed)
    t, percent = random.uniform(250, 350, 7), random.uniform(-3, 3, 7)
    (found,) = beside_line(table(t, line(t) * (1 + percent / 100))).comparisons

    assert found["points"] == 7
    assert found["mean_percent"] == pytest.approx(percent.mean())
    assert found["largest_percent"] == pytest.approx(max(percent, key=abs))


def test_other_gases_and_states_are_left_out_and_named():
    t = np.array([300.0, 300, 500, 300])
    gases, pressures = ["N2", "argon", "nitrogen", "nitrogen"], [1e5, 1e5, 1e5, 5e6]
    fit = beside_line(table(t, line(t) * [1.01, 2, 2, 2], gases, pressures))

    assert fit.comparisons[0]["points"] == 1
    assert fit.comparisons[0]["largest_percent"] == pytest.approx(1)
    for words in ("1 of Argon", "1 outside 245.0 to 355.0 K", "1 without a pressure from 0 to 0.2"):
        assert words in fit.warnings[-1].message


def test_a_model_is_taken_at_the_fitted_states():
    expected = 100 * (PropsSI("V", "T", T, "P", 1e5, "Nitrogen") / line(T) - 1)

    assert beside_line("reference").comparisons[0]["mean_percent"] == pytest.approx(expected.mean())


@pytest.mark.parametrize("source", ["asrani-r13", "nabizadeh", "latini", "reference-liquid"])
def test_nothing_to_compare(source):
    fit = beside_line(source)

    assert (fit.comparisons[0]["points"], fit.comparisons[0]["mean_percent"]) == (0, None)
    assert codes(fit) == ["nothing-to-compare"]


def test_unnamed_gases():
    assert codes(beside_line(table(T, line(T), gas=None))) == ["gas-assumed"]
    with pytest.raises(vm.InputError, match="needs to know the gas"):
        vm.fit(table(T, line(T), gas=None), "sqrt", compare="reference")


def test_a_misspelt_source():
    with pytest.raises(vm.InputError, match="Did you mean 'reference'"):
        beside_line("referense")


def test_the_command_gives_json_and_the_plot_has_every_source(cli):
    options = "--model", "sqrt", "--compare", "asrani-r13", "--compare", "asrani"
    found = cli("fit", "asrani-r13", *options, "--format", "json").json
    top, _ = beside_line("reference", "asrani-nitrogen").at(300).plot().axes

    assert [each["kind"] for each in found["comparisons"]] == ["measurements", "model"]
    assert found["comparisons"][0]["points"] == found["statistics"]["points"]
    assert {"reference (model)", "asrani-nitrogen"} <= set(top.get_legend_handles_labels()[1])


def test_a_report_compares_and_the_result_stays_the_same(lab, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1700000000")
    plain = vm.reduce("runs/nitrogen.csv")
    t = plain.table["temperature"].to_numpy()
    high = table(t, 1.02 * PropsSI("V", "T", t, "P", 1e5, "Nitrogen"))
    high.to_csv("other.csv", index=False)
    compared = vm.reduce("runs/nitrogen.csv", compare=["other.csv", "asrani-r13"])
    page = compared.to_bytes(".html").decode()

    assert compared.to_dict() == plain.to_dict()
    assert ">2.000<" in page
    assert "nothing-to-compare" in page
    assert "nothing-to-compare" in codes(compared)
    with pytest.raises(vm.InputError, match="would be overwritten"):
        compared.save("other.csv")


def test_makita_against_scipy():
    def form(t, e, f):
        return e * np.sqrt(t) * np.exp(-f / t)

    measured = form(T, 1.1, 90) * (1 + 0.003 * np.random.default_rng(1).normal(size=6))
    expected, covariance = curve_fit(form, T, measured, (1, 80))
    e, f = vm.fit(table(T, 1e-6 * measured), "makita").parameters.values()

    assert [1e6 * e.value, f.value] == pytest.approx(expected, rel=1e-6)
    assert [1e6 * e.u, f.u] == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-4)


@pytest.mark.parametrize(("pressure", "warned"), [(1e6, []), (T * 4e3, ["dense-points"])])
def test_makita_holds_for_one_pressure(pressure, warned):
    assert codes(vm.fit(table(T, line(T), pressure=pressure), "makita")) == warned
