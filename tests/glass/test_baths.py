"""Baths with a thermometer each, and a sample's β across sheets and over a wide range."""

import json
import math

import numpy as np
import pytest

import viscometer as vm
from tests.support import near

TUBE = 'format = 1\nmethod = "glass-capillary"\n[[tube]]\nserial = "A"\n'
RIG = TUBE + 'constant = "0.02 mm^2/s^2"\n'
THERMOMETER = '[instruments.temperature]\nzero = { u = "0.05 K" }\n'
NAMED = THERMOMETER + 'serial = "T1"\n'
STATED = '[samples.oil]\ntemperature_coefficient = "4.9 %/K"\n'
HEADER = "sample,temperature [C],time [s]\n"


def oil(celsius):
    """Walther's line through 73.3 and 8.86 mm²/s at 40 and 100 °C."""
    cool, hot = (math.log(math.log(each + 0.7)) for each in (73.3, 8.86))
    share = math.log((celsius + 273.15) / 313.15) / math.log(373.15 / 313.15)

    return math.exp(math.exp(cool + share * (hot - cool))) - 0.7


def beta(celsius):
    return math.log(oil(celsius - 0.01) / oil(celsius + 0.01)) / 0.02


def sheet(*baths):
    return (HEADER + "".join(f"oil,{t},{oil(t) / 0.02}\n" for t in baths)).encode()


def stored(result):
    return json.loads(result.to_bytes(".json"))


def correlation(result):
    covariance = np.asarray(result.covariance())

    return covariance[0, 1] / math.sqrt(covariance[0, 0] * covariance[1, 1])


@pytest.mark.parametrize("sheets", [[sheet(40, 100)], [sheet(40), sheet(100)]], ids=["one", "two"])
@pytest.mark.parametrize("thermometer", [THERMOMETER, NAMED], ids=["unnamed", "named"])
def test_the_index_has_a_thermometer_for_each_bath_unless_it_is_named(sheets, thermometer):
    result = vm.reduce(sheets, (RIG + thermometer).encode())

    def index(cool, hot):
        return vm.glass.viscosity_index(oil(40 + cool) * 1e-6, oil(100 + hot) * 1e-6)

    parts = [50 * (index(*step) - index(0, 0)) for step in ((1e-3, 0), (0, 1e-3))]
    expected = abs(sum(parts)) if thermometer is NAMED else math.hypot(*parts)
    (found,) = result.derived

    assert found.estimate.u == near(expected, 0.01)
    assert found.monte_carlo(seed=1, draws=20_000).u == near(expected, 0.03)
    assert "no-temperature-term" not in [each.code for each in result.warnings]


@pytest.mark.parametrize(("baths", "r"), [((22.4, 22.6), 1), ((37.8, 40), 1), ((20, 25), 0)])
def test_only_clearly_different_temperatures_are_different_baths(baths, r):
    result = vm.reduce(sheet(*baths), (RIG + STATED + THERMOMETER).encode())

    assert correlation(result) == pytest.approx(r, abs=1e-9)


@pytest.mark.parametrize(
    ("celsius", "thermometer", "is_one"),
    [(20, THERMOMETER, True), (40, THERMOMETER, False), (40, NAMED, True)],
)
def test_a_calibration_cancels_the_thermometer_only_in_its_own_bath(celsius, thermometer, is_one):
    rig = TUBE + 'calibrant = "water"\n' + STATED + thermometer
    result = vm.reduce(f"{HEADER}water,20,300\noil,{celsius},900\n".encode(), rig.encode())
    water = 0.0243  # per K at 20 °C, from the IAPWS formulation of 2008
    expected = 0.05 * (0.049 - water if is_one else math.hypot(0.049, water))
    found = stored(result)["points"][0]["kinematic_viscosity"]

    assert found["u"] / found["value"] == near(expected, 0.01)


@pytest.mark.parametrize("is_stored", [False, True])
def test_a_fit_over_many_baths_is_no_narrower_than_with_one_thermometer(is_stored):
    result = vm.reduce(sheet(*range(20, 101, 10)), (RIG + THERMOMETER).encode())
    fitted = vm.fit(result.to_bytes(".json") if is_stored else result, model="walther")
    u = fitted.values(333.15)["u"].iloc[0]

    assert 0.99 < u / (oil(60) * 1e-6 * beta(60) * 0.05) < 1.1
    assert math.hypot(*fitted.budget(333.15)["contribution"]) == near(u, 1e-6)


def test_a_stated_coefficient_gives_way_to_walthers_line_where_it_does_not_hold():
    result = vm.reduce(sheet(40.2, 99.4), (RIG + STATED).encode(), at=[313.15, 373.15])
    as_stated = oil(40.2) * 1e-6 * math.exp(0.049 * 0.2)

    assert list(result.table["kinematic_viscosity"]) == near([as_stated, 8.86e-6], 2e-4)
    assert result.steps("1")["temperature_coefficient"] == near(0.049, 1e-12)
    assert "outside-range" not in [each.code for each in result.warnings]


@pytest.mark.parametrize(("celsius", "is_warned"), [(30, False), (60, True)])
def test_one_coefficient_for_a_thin_liquid_is_warned_of_over_a_wide_range(celsius, is_warned):
    rows = f"{HEADER}oil,20,75\noil,{celsius},50\n"
    result = vm.reduce(rows.encode(), (RIG + STATED).encode())

    assert ("outside-range" in [each.code for each in result.warnings]) is is_warned
