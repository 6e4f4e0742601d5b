import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from tests.support import near
from viscometer.fluids import interpolation, liquids
from viscometer.fluids.gas import find_gas, require_gas
from viscometer.uncertainty.dual import Dual


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        *((typed, "R13") for typed in ("R-13", "r13", "Freon 13", "CFC-13", " R 13 ")),
        *((typed, "Nitrogen") for typed in ("N2", "nitrogen", "N₂")),
        *(("air", "Air"), ("R-500", "R500"), ("HFC-134a", "R134a"), ("CO2", "CarbonDioxide")),
    ],
)
def test_names(typed, name):
    assert require_gas(typed).name == name


def test_only_pure_fluids_and_air_have_a_reference():
    names = ("N2", "air", "R13", "R500", "R410A", "R113")

    assert [bool(require_gas(name).viscosity_source) for name in names] == [True] * 3 + [False] * 3
    assert find_gas("R13B1") is None


def states(gas, region, random, count=20_000):
    if region == "ambient":
        return random.uniform(250, 360, count), random.uniform(0.9e5, 1.2e5, count)
    if region == "dew line":
        pressure = (
            random.uniform(0.03, 0.85 if not gas.is_mixture else 0.4, count) * gas.critical_pressure
        )
        return gas.dew_temperature(pressure) + random.uniform(0.01, 3, count), pressure

    above = gas.critical_temperature * random.uniform(1.01, 1.2, count)
    return above, gas.critical_pressure * random.uniform(0.5, 3, count)


@pytest.mark.parametrize(
    ("name", "region"),
    [
        *((name, "ambient") for name in ("Nitrogen", "R13", "R500")),
        *((name, "dew line") for name in ("R134a", "CO2", "R500")),
        *((name, "dense") for name in ("R134a", "Nitrogen")),
    ],
)
def test_long_columns_stay_within_1e_7_of_coolprop(name, region):
    gas = require_gas(name)
    t, p = states(gas, region, np.random.default_rng(3))
    keep = t > gas.temperature_range[0]
    t, p = t[keep], p[keep]

    found = gas.density(Dual(t, {"T": 1.0}), Dual(p, {"p": 1.0}))
    some = np.r_[0:250, t.argmin(), t.argmax(), p.argmin(), p.argmax()]
    given = ("T", t[some], "P" if region == "dense" else "P|gas", p[some], gas.coolprop_name)

    assert found.value[some] == near(PropsSI("D", *given), 1e-7)
    assert found.gradient["T"][some] == near(PropsSI("d(D)/d(T)|P", *given), 1e-4)
    assert found.gradient["p"][some] == near(PropsSI("d(D)/d(P)|T", *given), 1e-4)
    if gas.viscosity_source and region != "dew line":
        assert gas.viscosity(t, p)[some] == near(PropsSI("V", *given), 1e-7)


def test_dew_line_on_a_long_column():
    p = np.geomspace(2e4, 3.5e6, 5000)

    assert require_gas("R134a").dew_temperature(p)[::50] == near(
        PropsSI("T", "P", p[::50], "Q", 1, "R134a"), 1e-7
    )


def test_interpolation_saves_calls_and_is_not_fooled_by_a_step():
    calls = []

    def stepped(x, y):
        calls.append(x)
        return x * y + (x > 1.3)

    x, y = np.random.default_rng(1).uniform(1, 2, (2, 200_000))

    assert np.abs(interpolation.evaluate(stepped, x, y) / (x * y + (x > 1.3)) - 1).max() < 1e-8
    assert len(calls) < 50_000


def test_wild_states_give_nan_and_leave_the_others():
    t = np.r_[np.linspace(280, 300, 2000), -5.0, np.nan, 1e20]
    found = require_gas("N2").density(t, 1e5)

    assert np.isnan(found[-3:]).all()
    assert found[0] == near(PropsSI("D", "T", 280, "P", 1e5, "N2"), 1e-7)


@pytest.mark.parametrize("t", [278.15, 295.15, 313.0])
def test_water_against_iapws_95(t):
    assert liquids.water_density(t) == near(PropsSI("D", "T", t, "P", 101325, "Water"), 3e-6)
    assert liquids.water_vapour_pressure(t) == near(PropsSI("P", "T", t, "Q", 0, "Water"), 1e-4)


def test_mercury():
    assert round(liquids.mercury_density(293.15), 2) == 13545.85
