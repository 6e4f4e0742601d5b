import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st

import viscometer as vm
from scripts import fit_friction, make_krieger_table
from tests.support import near
from viscometer import correlations as models
from viscometer.correlations import friction_coefficients, kinetic
from viscometer.correlations.liquids import FLUIDS, b_from_points, predicted_a
from viscometer.correlations.predictions import MODELS
from viscometer.correlations.vapours import NABIZADEH_FLUIDS, reducing_factors

KRIEGER = {
    0.0: (1.593, 1.176, 0.970),
    0.0355: (1.667, 1.206, 0.979),
    0.25: (2.156, 1.421, 1.051),
    0.5: (2.748, 1.727, 1.166),
}
R40 = {"boiling_point": 248.93, "critical_temperature": 416.23, "molar_mass": 50.488e-3}


def columns(name, gas=None):
    frame = vm.measurements(name)
    frame = frame[frame["gas"] == gas] if gas else frame

    return {header.split()[0]: frame[header].to_numpy() for header in frame}


@pytest.mark.parametrize("delta", KRIEGER)
def test_krieger_table(delta):
    assert kinetic.krieger_integral(np.array([1, 2, 4]), delta) == near(KRIEGER[delta], 0.003)


def test_krieger_quadrature():
    found = make_krieger_table.collision_integrals(
        [1, 2, 4], 0.25, energies=60, turning_points=1500
    )

    assert found == near(KRIEGER[0.25], 0.003)


def test_krieger_without_a_dipole_is_neufelds():
    reduced = np.geomspace(0.3, 100, 60)

    assert kinetic.krieger_integral(reduced, 0.0) == near(kinetic.neufeld_integral(reduced), 0.003)
    assert round(kinetic.reduced_dipole(0.5 * 3.33564e-30, 4.685e-10, 248.792), 4) == 0.0354


def test_asrani_r500_is_the_refit_and_r13_goes_on_by_table_4():
    table = columns("asrani-r500")
    refit = np.polynomial.Polynomial.fit(table["temperature"], table["viscosity"], 4)
    assert models.asrani("R-500", table["temperature"]) == near(refit(table["temperature"]), 1e-7)

    assert models.asrani("R13", 300) == near(
        (6.43206e-6 * 9e4 + 1.05245e-3 * 300 + 0.55777) * 1e-5, 1e-12
    )
    with pytest.warns(vm.RangeWarning, match="600 K, is above the upper limit of 361 K"):
        assert models.asrani("R13", [550, 600]) == near([2.55e-5, 2.741e-5], 1e-3)


def test_r500_collision_constants():
    table = columns("asrani-r500")
    found = models.lennard_jones(table["temperature"], 0.0993, 4.9864e-10, 268.78)

    assert round(100 * np.abs(found / table["viscosity"] - 1).max(), 2) == 2.85


@pytest.mark.filterwarnings("ignore::viscometer.RangeWarning")
@pytest.mark.parametrize(
    ("gas", "mean", "largest", "beyond", "xi"),
    [
        ("R123", 0.49, 1.56, 0, 35830),
        ("R134a", 0.75, 3.07, 1, 39723),
        ("R142b", 0.42, 1.49, 0, 40189),
    ],
)
def test_nabizadeh_against_its_measurements(gas, mean, largest, beyond, xi):
    table = columns("nabizadeh", gas)
    off = 100 * np.abs(
        table["viscosity"] / models.nabizadeh(gas, table["temperature"], table["density"]) - 1
    )

    assert (round(off.mean(), 2), round(off.max(), 2), np.sum(off > 2)) == (mean, largest, beyond)
    assert round(reducing_factors(NABIZADEH_FLUIDS[gas])[0]) == xi


@pytest.mark.parametrize(("gas", "critical"), [("R123", 456.94), ("R142b", 410.2)])
def test_inversion_from_the_measured_isotherms(gas, critical):
    table = columns("nabizadeh", gas)
    found = models.inversion_temperature(table["temperature"], table["density"], table["viscosity"])

    assert found.value / critical == pytest.approx(0.78, abs=0.015)


def test_inversion_of_exact_isotherms():
    t, rho = (grid.ravel() for grid in np.meshgrid([300.0, 330, 380], np.linspace(2, 150, 8)))
    viscosity = 4e-8 * t + 3e-8 * (1 - 320 / t) * rho + 9e-11 * rho**2

    assert models.inversion_temperature(t, rho, viscosity).value == near(320, 1e-8)


def test_srichand():
    assert round(1e7 * models.srichand("R12", 373.15, 50.0), 2) == 162.91


def test_wang_dilute_term():
    found = [
        round(1e6 * models.wang_dilute(gas, 300.0), 3)
        for gas in ("R125", "R152a", "R134a", "R32", "R143a")
    ]

    assert found == [12.947, 10.162, 11.901, 12.708, 11.152]


@pytest.mark.parametrize("gas", ["R125", "R134a", "R32", "R143a", "R152a"])
def test_friction_on_states_that_were_not_fitted(gas):
    random = np.random.default_rng(11)
    t, p = random.uniform(250, 420, 300), np.exp(random.uniform(np.log(1e5), np.log(3e7), 300))
    density, expected = (PropsSI(what, "T", t, "P", p, gas) for what in "DV")

    if gas == "R152a":
        expected += models.wang_dilute(gas, t) - PropsSI("V", "T", t, "P", 1.0, gas)
    assert np.mean(np.abs(models.wang(gas, t, density) / expected - 1)) < 0.003


def test_friction_coefficients_come_from_their_script():
    assert fit_friction.fit("R134a") == near(friction_coefficients.FLUIDS["R134a"], 0.01)


def test_latini_r40():
    a = predicted_a(*R40.values())
    found = models.latini_from_point(313.15, **R40, measured_viscosity=0.221e-3, measured_at=273.15)

    assert (round(a, 3), round(b_from_points(a, 416.23, 273.15, 0.221e-3), 3)) == (
        8.509,
        6.915,
    )
    assert round(1e3 * found, 4) == 0.1607


@pytest.mark.parametrize(
    ("name", "fluid", "percent"),
    [
        ("R50", "Methane", 2.3),
        ("R170", "Ethane", 2.3),
        ("R13", "R13", 37),
        ("R22", "R22", 44),
        ("R32", "R32", 57),
    ],
)
def test_latini_against_coolprop(name, fluid, percent):
    t = np.linspace(*FLUIDS[name].range, 12)
    largest = 100 * np.abs(models.latini(fluid, t) / PropsSI("V", "T", t, "Q", 0, fluid) - 1).max()

    assert largest < percent + 0.05 if percent < 3 else round(largest) == percent


def test_latini_mixture_by_hand(cli):
    a = 0.3 * 10.02 * 243.4**1.2342 / (
        385**0.8927 * 120.9**0.4051
    ) + 0.7 * 10.02 * 232.4**1.2342 / (369.2**0.8927 * 86.5**0.4051)
    critical = 0.3 * 385 + 0.7 * 369.2
    fluidity = 1 / 0.3 + a / (1.4 - 270 / critical) - a / (1.4 - 250 / critical)

    point = ("--measured-viscosity", "0.3 cP", "--measured-at", "250 K")
    ran = cli(
        "predict",
        "R12/R22",
        "--temperature",
        "270K",
        "--mole-fraction",
        0.3,
        *point,
        "--format",
        "json",
    )
    assert ran.json["predictions"][0]["viscosity"]["value"] == near(1e-3 / fluidity, 1e-12)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("R134a", 350), [("nabizadeh", "gas"), ("wang", "gas"), ("reference", "gas")]),
        (("R-500", "25 C"), [("asrani", "gas"), ("latini", "saturated liquid")]),
        (("N2", 300), [("reference", "gas")]),
    ],
)
def test_side_by_side(arguments, expected):
    assert [(each.model, each.phase) for each in vm.predict(*arguments)] == expected


def test_a_gas_model_warns_of_a_liquid():
    (found,) = vm.predict("R134a", 310, pressure="2 MPa", model="nabizadeh")

    assert "R134a is liquid" in found.warnings[-1].message
    assert [each.model for each in vm.predict("R134a", 310, pressure="2 MPa")] == [
        "wang",
        "reference",
    ]


def test_reference_names_its_source():
    (found,) = vm.predict("nitrogen", 300, pressure=1e6)

    assert (found.viscosity, found.source) == (
        near(PropsSI("V", "T", 300, "P", 1e6, "Nitrogen"), 1e-9),
        "CoolProp, Huber-IJT-2024-nitrogen",
    )
    assert models.reference("nitrogen", [300], 1e6) == near([found.viscosity], 1e-12)


@pytest.mark.parametrize("model", [None, "srichand"])
def test_unknown_fluid_lists_the_known(model):
    with pytest.raises(vm.InputError, match=r"Known:.*R12, R22"):
        vm.predict("unobtainium", 300, model=model)


@given(
    st.sampled_from(["R13", "R500", "R134a", "R22", "R152a", "R123"]),
    st.sampled_from([None, *MODELS]),
    st.floats(1, 3000),
    st.one_of(st.none(), st.floats(1, 1e8)),
)
def test_never_a_nan_or_a_negative_viscosity(fluid, model, temperature, pressure):
    try:
        found = vm.predict(fluid, temperature, pressure=pressure, model=model)
    except vm.InputError as error:
        assert len(str(error)) > 30
    else:
        assert found and all(0 < each.viscosity < np.inf for each in found)


def test_latini_doubts_a_molar_mass_that_was_meant_as_grams():
    point = {"measured_viscosity": 0.221e-3, "measured_at": 273.15}

    with pytest.warns(vm.RangeWarning, match="molar mass, 50.488 kg/mol"):
        vm.correlations.latini_from_point(313.15, **R40 | {"molar_mass": 50.488}, **point)


def test_latini_names_what_it_lacks_as_each_front_spells_it(cli):
    with pytest.raises(vm.InputError, match="Give boiling_point=…, critical_temperature=…"):
        vm.predict("R40", 313.15, molar_mass=0.05)

    ran = cli("predict", "R40", "--temperature", "313K", "--molar-mass", "50g/mol")
    assert "--boiling-point" in ran.err


def test_a_prediction_warns_with_notices_that_have_a_place_in_json():
    found = vm.predict("R13", 400.0, model="asrani")
    (notice,) = found[0].warnings

    assert isinstance(notice, vm.Notice)
    assert notice.message.startswith("asrani: the temperature, 400 K, is above the upper limit")
    assert found.to_dict()["predictions"][0]["warnings"] == [
        {
            "code": "outside-range",
            "message": notice.message,
            "place": {"sheet": None, "line": None, "column": None},
        }
    ]
