from dataclasses import replace
from math import pi

import pytest

from tests.support import frame_of, near
from viscometer.disk import (
    Disk,
    edge_factor,
    newell_constant,
    newell_viscosity,
    relative_viscosity,
    swing,
)
from viscometer.disk.instrument import boundary_layer
from viscometer.disk.relative import drag, loading

DISK = Disk(0.035, 0.001, 0.001, 0.001, 5.4e-6, 29.0, 4e-5)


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
