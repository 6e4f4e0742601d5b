import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.support import near
from viscometer.calibration import fisher_factor
from viscometer.calibration.equations import diameter_ratios


def cone(a, b):
    """Gravimetric and Fisher diameters of a cone from diameter a to b, in closed form."""
    mean_square = (a * a + a * b + b * b) / 3

    return mean_square**0.5, (mean_square / (a * b) ** 3) ** -0.25


def test_conical_tube_at_uneven_steps_in_either_direction():
    positions = np.linspace(0, 1, 2001) ** 1.5
    lengths = (1 + 0.2 * positions) ** -2
    gravimetric, fisher = cone(1, 1.2)

    for order in (slice(None), slice(None, None, -1)):
        assert fisher_factor(positions[order], lengths[order]) ** -0.25 == near(
            fisher / gravimetric, 1e-7
        )


def test_piece_of_a_cone():
    positions = np.linspace(0, 1, 2001)
    found = diameter_ratios(positions, (1 + 0.2 * positions) ** -2, kept=(0.25, 0.7))

    assert found == near(tuple(np.array(cone(1.05, 1.14)) / cone(1, 1.2)[0]), 1e-7)


@given(st.lists(st.floats(1, 2), min_size=2, max_size=30))
def test_fishers_diameter_is_never_the_larger(lengths):
    assert fisher_factor(np.arange(len(lengths)) ** 2, lengths) >= 1 - 1e-14
