import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import OUTSIDE, needs_outside
from viscometer import InputError
from viscometer.calibration import emf_from_temperature, temperature_from_emf
from viscometer.calibration.its90 import TYPES, temperature_range


def nist_table(type):
    text = (OUTSIDE / f"nist/type_{type.lower()}.tab").read_text("latin-1").partition("****")[0]
    table, direction = {}, 1

    for line in text.splitlines():
        if "°C" in line:
            direction = -1 if "-1" in line else 1
        elif re.match(r"\s*-?\d+\s+-?\d+\.\d{3}", line):
            start, *emfs = line.split()
            table |= {int(start) + direction * n: float(emf) for n, emf in enumerate(emfs)}

    return np.array(list(table)) + 273.15, np.array(list(table.values())) * 1e-3


@needs_outside
@pytest.mark.parametrize("type", TYPES)
def test_nist_tables_both_ways(type):
    temperatures, emfs = nist_table(type)
    rounding = 0.0005e-3 * (1 + 1e-6)
    assert (temperatures.min(), temperatures.max()) == temperature_range(type)

    assert np.abs(emf_from_temperature(temperatures, type) - emfs).max() <= rounding
    assert (
        np.abs(emf_from_temperature(temperature_from_emf(emfs, type), type) - emfs).max()
        <= rounding
    )


@pytest.mark.parametrize(
    ("type", "at_100", "at_minus_200"),
    [
        ("T", 4.279, -5.603),
        ("K", 4.096, -5.891),
        ("J", 5.269, -7.890),
        ("E", 6.319, -8.825),
        ("N", 2.774, -3.990),
    ],
)
def test_entries_of_monograph_175(type, at_100, at_minus_200):
    found = 1e3 * emf_from_temperature(np.array([373.15, 73.15]), type)

    assert found.round(3).tolist() == [at_100, at_minus_200]


def test_specimens_emf_and_a_rounded_end_entry():
    assert temperature_from_emf(0.9834e-3, "T") - 273.15 == pytest.approx(24.789, abs=5e-4)
    assert temperature_from_emf(-6.258e-3, "T") == pytest.approx(3.15)


@given(st.sampled_from(TYPES), st.floats(0, 1), st.floats(273.15, 320))
def test_round_trip_with_a_cold_junction(type, share, junction):
    low, high = temperature_range(type)
    temperature = low + share * (high - low)
    emf = emf_from_temperature(temperature, type, junction)

    assert temperature_from_emf(emf, type, junction) == pytest.approx(temperature, abs=1e-5)


def test_outside_the_table_gives_value_and_limit():
    with pytest.raises(InputError, match=r"0\.03 V is outside the type T table.* 0\.02087"):
        temperature_from_emf(np.array([0.001, 0.03]), "T")
