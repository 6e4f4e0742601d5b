"""Each equation against a flow that is built forwards from Poiseuille's law."""

from math import e, pi, sqrt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import near
from viscometer.capillary import equations
from viscometer.capillary.steps import (
    LARGEST_GRADIENT,
    LOWEST_TEMPERATURE,
    ErrorTerm,
    ThesisBudget,
    error_terms,
    gradient_allowance,
)

VISCOSITY, DENSITY, DIAMETER = 18e-6, 1.7, 0.6e-3
SPEEDS = st.floats(0.1, 20)


def mass_flow(speed, diameter=DIAMETER):
    return DENSITY * speed * pi * diameter**2 / 4


def friction(speed, length, diameter=DIAMETER):
    """The pressure drop of developed flow at a mean speed."""
    return 32 * VISCOSITY * speed * length / diameter**2


@given(SPEEDS, st.floats(0, 2), st.floats(0, 2))
def test_one_tube_with_its_ends(speed, kinetic_energy, couette):
    drop = friction(speed, 0.3 + couette * DIAMETER / 2) + kinetic_energy * DENSITY * speed**2
    flow = mass_flow(speed)

    term = equations.poiseuille_term(DIAMETER, drop, DENSITY, flow)
    found = equations.single_viscosity(term, 0.3, DIAMETER, flow, kinetic_energy, couette)

    assert found == near(VISCOSITY, 1e-12)


@pytest.mark.parametrize("strain", [-1e-4, 1e-4])
def test_strain_stands_for_a_tube_that_has_expanded(strain):
    """Equation 3.4 is of first order in the strain, which leaves a few times its square."""
    bore, length = DIAMETER * (1 + strain), 0.3 * (1 + strain)
    drop = friction(20, length, bore) + 1.12 * DENSITY * 20**2
    flow = mass_flow(20, bore)

    term = equations.poiseuille_term(DIAMETER, drop, DENSITY, flow, strain)
    found = equations.single_viscosity(term, 0.3, DIAMETER, flow, 1.12, 0.0, strain)

    assert found == near(VISCOSITY, 10 * strain**2)


@given(SPEEDS, st.floats(0, 100))
def test_two_tubes_cancel_their_ends(speed, loss):
    terms = [
        equations.poiseuille_term(DIAMETER, friction(speed, each) + loss, DENSITY, mass_flow(speed))
        for each in (0.7, 0.3)
    ]
    assert equations.series_viscosity(*terms, 0.7, 0.3) == near(VISCOSITY, 1e-12)


@given(SPEEDS)
def test_flow_in_terms_of_the_mean_speed(speed):
    flow, gradient = mass_flow(speed), friction(speed, 1.0)
    reynolds = DENSITY * speed * DIAMETER / VISCOSITY

    assert equations.reynolds_number(flow, DIAMETER, VISCOSITY) == near(reynolds, 1e-12)
    assert equations.entrance_drop(flow, DIAMETER, DENSITY) == near(
        1.12 * DENSITY * speed**2, 1e-12
    )
    assert equations.laminar_mass_flow(DIAMETER, gradient, DENSITY, VISCOSITY) == near(flow, 1e-12)


def test_development_length_at_the_laminar_limit():
    assert equations.development_length(equations.LAMINAR_LIMIT, 0.5e-3) == near(28.8e-3, 1e-12)


def test_slip_by_hand():
    """Here √(ρ p) is 600, so ε = 2.128 × 0.5 × 18e-6 / 600 = 3.192e-8 m."""
    found = equations.slip_factor(0.5, 18e-6, 3.0, 120e3, 0.4e-3)

    assert found - 1 == near(6.384e-4, 1e-9)


def test_acceleration_by_hand():
    assert equations.acceleration_term(4 / 3, 6e-6, e**3 * 1e5, 1e5) == near(3e-6 / pi, 1e-12)


@pytest.mark.parametrize(
    ("lengths", "r1", "r2"), [((0.7, 0.3), 1.75, 0.75), ((0.3, 0.7), 0.75, 1.75)]
)
def test_terms_of_equation_9_7_3(lengths, r1, r2):
    terms = error_terms(lengths, (2, 3), (5, 7), 11, 13, 17, 19)

    assert {term.name: term.contribution for term in terms} == near(
        {
            "bore 1": 8 * r1,
            "bore 2": 12 * r2,
            "pressure drop 1": 5 * r1,
            "pressure drop 2": 7 * r2,
            "gas density 1": 11 * r1,
            "gas density 2": 11 * r2,
            "flow": 13,
            "flowmeter density": 17,
            "length": 19 * 0.75,
        },
        1e-12,
    )


def test_gradient_is_added_to_the_quadrature():
    terms = (ErrorTerm("a", 0.001, 3), ErrorTerm("b", 0.002, 2))
    budget = ThesisBudget(terms, 0.00125)

    assert (budget.quadrature, budget.total) == near((0.005, 0.00625), 1e-12)


def test_gradient_allowance_follows_the_root_of_the_temperature():
    assert gradient_allowance(0.003, 300) == near(sqrt(300.003 / 300) - 1, 1e-5)


def test_appendix_allows_an_eighth_of_a_percent_for_the_gradient():
    worst = LARGEST_GRADIENT, LOWEST_TEMPERATURE

    assert gradient_allowance(*worst) == near(0.00125, 1e-12)
