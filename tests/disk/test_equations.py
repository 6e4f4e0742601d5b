import json
from dataclasses import asdict, replace
from math import log, pi

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import viscometer as vm
from tests.oracles import disk as oracle
from tests.support import ROOT, frame_of, near
from viscometer.disk import (
    Disk,
    edge_factor,
    newell_constant,
    newell_viscosity,
    relative_viscosity,
    swing,
)
from viscometer.disk.equations import (
    boundary_layer,
    calibrated_constant,
    constant_error,
    drag,
    loading,
)

DISK = Disk(0.035, 0.001, 0.001, 0.001, 5.4e-6, 29.0, 4e-5)
CONSTANTS = json.loads((ROOT / "tests/oracles/newell.expected.json").read_text("utf-8"))
UNEQUAL = json.loads((ROOT / "tests/oracles/unequal-gaps.expected.json").read_text("utf-8"))
GAPS = st.floats(0.5e-3, 2e-3)


@pytest.mark.parametrize(
    ("gaps", "viscosity", "density", "factor", "period", "decrement"),
    [
        ((1, 1), 17.8, 1.13, 1.00, 29.028762571, 0.03617465135),
        ((1, 1), 19, 74, 1.05, 29.395923769, 0.04196874510),
        ((1, 1), 29, 324, 1.02, 30.524197632, 0.06724178283),
        ((0.8, 1.3), 15, 40, 1.06, 29.232482855, 0.03354330473),
        ((1000, 1000), 15, 40, 1.00, 29.506491857, 0.01699316565),
    ],
)
def test_independent_solutions_both_ways(gaps, viscosity, density, factor, period, decrement):
    disk = replace(DISK, gap_upper=gaps[0] * 1e-3, gap_lower=gaps[1] * 1e-3)

    assert swing(disk, viscosity * 1e-6, density, factor) == near((period, decrement), 1e-8)
    assert relative_viscosity(disk, period, decrement, density, factor) == near(
        viscosity * 1e-6, 1e-8
    )


def test_intermediate_values():
    layer, s = boundary_layer(DISK, 19e-6, 74), (1j - 0.04196874510) * 29 / 29.395923769

    assert (layer, loading(DISK, layer, 74)) == near((1.088604200e-3, 0.070328283), 1e-8)
    assert drag(DISK, s, layer) == near(-0.385496296 + 1.105194360j, 1e-8)


def test_narrow_gaps_give_maxwells_formula():
    """Each face feels a torque of π η R⁴ ω / 2b."""
    disk = replace(DISK, thickness=0.0, gap_upper=1e-4, gap_lower=1e-4, vacuum_decrement=0.0)
    period, decrement = swing(disk, 18e-6, 1e-4, 1.0)

    assert 2 * pi * decrement / period == near(pi * 18e-6 * 0.035**4 / 1e-4 / (2 * 5.4e-6), 1e-6)


def test_wide_gaps_give_the_free_disk():
    """Each face drags a Stokes layer, with a shear of √(η ρ ω / 2) for each unit of speed."""
    disk = replace(
        DISK, thickness=0.0, gap_upper=1.0, gap_lower=1.0, inertia=0.1, vacuum_decrement=0.0
    )
    period, decrement = swing(disk, 18e-6, 40.0, 1.0)
    friction = pi * 0.035**4 * (18e-6 * 40 * pi / 29) ** 0.5

    assert 2 * pi * decrement / period == near(friction / (2 * 0.1), 1e-5)


def reading(pressure):
    row = frame_of("disk", "edge.csv").set_index("pressure [MPa]").loc[pressure]

    return (
        row["period [s]"],
        row["decrement"],
        row["density [kg/m^3]"],
        row["viscosity [uPa*s]"] * 1e-6,
    )


@pytest.mark.parametrize(("pressure", "factor"), [(0.1, 1.092071), (1, 1.081835), (6.5, 1.064894)])
def test_edge_factors(pressure, factor):
    assert round(edge_factor(DISK, *reading(pressure)), 6) == factor


@pytest.mark.parametrize(
    ("pressure", "viscosity"), [(0.1, 17.763369), (0.5, 17.820476), (1.5, 17.980202)]
)
def test_newell(pressure, viscosity):
    assert round(1e6 * newell_viscosity(DISK, *reading(pressure)[:3], 1.099621), 6) == viscosity


def test_newell_constant_from_the_dimensions():
    assert round(newell_constant(DISK), 6) == 1.099609


def shaped(thickness, radius):
    """A disk whose thickness and radius are given in gaps."""
    return replace(DISK, thickness=thickness * 1e-3, radius=radius * 1e-3)


@pytest.mark.parametrize("solved", CONSTANTS["disks"], ids="{0[thickness]}-{0[radius]}".format)
def test_newell_constant_is_within_its_stated_error_of_finite_elements(solved):
    disk = shaped(solved["thickness"], solved["radius"])

    assert newell_constant(disk) == near(solved["constant"], constant_error(disk))


@given(st.floats(0.1, 2))
def test_newell_constant_agrees_with_a_fresh_fit(t):
    """The three numbers trade against each other, so it is their curve that is compared."""
    fit, k = CONSTANTS["fit"], 1 + t / 2
    fringe = ((k + 1) * log(k + 1) - (k - 1) * log(k - 1)) / pi
    bracket = 3 * t + fit["limit"] - fit["depth"] / (1 + fit["rate"] * t)

    assert newell_constant(shaped(t, 35)) == near(1 + 4 * fringe / 35 + bracket / 35**2, 4e-5)


@pytest.mark.parametrize(
    ("thickness", "radius", "error"),
    [
        (2, 35, 4e-5),
        (2.01, 35, 1e-3),
        (2, 34.9, 1e-3),
        (4, 17.5, 1e-3),
        (4.01, 17.5, None),
        (4, 17.4, None),
    ],
)
def test_documented_range_of_the_formula(thickness, radius, error):
    assert constant_error(shaped(thickness, radius)) == error


@pytest.mark.parametrize("gap", ["gap_upper", "gap_lower"])
def test_formula_needs_gaps_within_one_percent(gap):
    disk = shaped(1, 70)

    assert constant_error(replace(disk, **{gap: 1.009e-3})) == 4e-5
    assert constant_error(replace(disk, **{gap: 1.011e-3})) is None


@pytest.mark.parametrize("point", UNEQUAL["points"])
def test_newell_with_unequal_gaps_against_finite_elements(point):
    """The series is good to 0.02 % at these values of β."""
    found = newell_viscosity(Disk(**UNEQUAL["disk"]), **point, constant=UNEQUAL["constant"])

    assert found == near(UNEQUAL["viscosity"], 2e-4)


def test_a_rig_keeps_its_two_gaps_apart(case):
    folder = case(
        "disk",
        ("rig.toml", 'gap_upper = { value = "1 mm"', 'gap_upper = { value = "0.7 mm"'),
        ("rig.toml", 'gap_lower = { value = "1 mm"', 'gap_lower = { value = "1.4 mm"'),
        ("rig.toml", 'edge_factor = { record = "edge.toml" }', "newell_constant = 1.095"),
    )
    sheet = pd.DataFrame(UNEQUAL["points"])
    sheet = sheet.rename(columns={"period": "period [s]", "density": "density [kg/m^3]"})
    sheet = sheet.assign(gas="Nitrogen", **{"temperature [K]": 300, "pressure [MPa]": 0.5})

    instrument = oracle.Instrument(**UNEQUAL["disk"])
    expected = [oracle.newell_viscosity(instrument, **p, constant=1.095) for p in UNEQUAL["points"]]

    assert vm.reduce(sheet, folder / "rig.toml").table["viscosity"].tolist() == near(expected, 1e-9)


@given(GAPS, GAPS, st.floats(0.5, 8))
def test_newell_agrees_with_an_independent_root(upper, lower, density):
    instrument = oracle.Instrument(gap_upper=upper, gap_lower=lower)
    reading = (*oracle.swing(instrument, 18e-6, density, 1.1), density)
    viscosity = oracle.newell_viscosity(instrument, *reading, 1.1)

    disk = Disk(**asdict(instrument))
    layer = instrument.boundary_layer(viscosity, density)

    assert newell_viscosity(disk, *reading, 1.1) == near(viscosity, 1e-11)
    assert calibrated_constant(disk, *reading, layer) == near(1.1, 1e-11)


@given(GAPS, GAPS, st.floats(0.1, 300))
def test_relative_method_agrees_with_an_independent_swing(upper, lower, density):
    instrument = oracle.Instrument(gap_upper=upper, gap_lower=lower)
    disk, reading = Disk(**asdict(instrument)), oracle.swing(instrument, 18e-6, density, 1.07)

    assert swing(disk, 18e-6, density, 1.07) == near(reading, 1e-9)
    assert edge_factor(disk, *reading, density, 18e-6) == near(1.07, 1e-9)
    assert relative_viscosity(disk, *reading, density, lambda _: 1.07) == near(18e-6, 1e-9)


@pytest.mark.parametrize("decrement", [4e-5, 3e-5])
def test_no_viscosity_without_damping_by_the_gas(decrement):
    with np.errstate(invalid="ignore"):
        assert np.isnan(relative_viscosity(DISK, 29.0, decrement, 1.0, 1.0))
