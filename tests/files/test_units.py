import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import near
from viscometer import InputError
from viscometer.files import units
from viscometer.files.numbers import parse_column, parse_si

PINT = pint.UnitRegistry()


@pytest.mark.parametrize(
    ("kind", "spellings"),
    [
        (
            units.LENGTH,
            {
                "cms": "cm",
                "MM": "mm",
                "µm": "um",
                "μm": "um",
                "inches": "inch",
                "ft": "ft",
                "dm": "dm",
            },
        ),
        (units.VOLUME, {"cc": "cm^3", "cm³": "cm^3", "cm**3": "cm^3", "L": "liter", "mL": "ml"}),
        (
            units.FLOW,
            {
                "cm3/s": "cm^3/s",
                "ml/min": "ml/min",
                "cc/sec": "cm^3/s",
                "cm3 s-1": "cm^3/s",
                "L/h": "liter/hour",
            },
        ),
        (
            units.PRESSURE,
            {
                "mm Hg": "mmHg",
                "cm of Hg": "cmHg",
                "in H2O": "inch * g_0 * kg / liter",
                "mmH₂O": "mm * g_0 * kg / liter",
                "inHg": "inHg",
            },
        ),
        (
            units.PRESSURE,
            {
                "Torr": "torr",
                "psi": "psi",
                "mbar": "mbar",
                "MPa": "MPa",
                "mPa": "mPa",
                "atm": "atm",
            },
        ),
        (units.EMF, {"mv": "mV", "µV": "uV", "μV": "uV"}),
        (
            units.DENSITY,
            {"g/cc": "g/cm^3", "kg m-3": "kg/m^3", "Mg/m^3": "g/cm^3", "lb/ft3": "lb/ft^3"},
        ),
        (units.SPECIFIC_VOLUME, {"cu ft / lb": "ft^3/lb"}),
        (
            units.VISCOSITY,
            {
                "µPa·s": "uPa*s",
                "cP": "mPa*s",
                "mPa s": "cP",
                "uP": "micropoise",
                "1e-4 P": "1e-4 poise",
            },
        ),
        (units.MASS_FLOW, {"mg/s": "mg/s", "g/min": "g/min"}),
        (units.INERTIA, {"g cm2": "g*cm^2"}),
        (units.DIPOLE, {"D": "debye"}),
    ],
)
def test_spellings_agree_with_pint(kind, spellings):
    for typed, proper in spellings.items():
        assert units.parse_unit(typed, kind).factor == near(
            (1 * PINT(proper)).to(kind.si).magnitude, 1e-9
        )


@pytest.mark.parametrize(
    "text", ["25 C", "25°C", "25 ℃", "25 ºC", "25 deg C", "77 F", "77 °F", "298.15 K", "25,0 degC"]
)
def test_temperatures(text):
    assert parse_si(text, units.TEMPERATURE) == near(298.15, 1e-14)


@pytest.mark.parametrize(
    "text", ["3.3e-6 1/K", "3.3e-6/K", "3.3e-6 /°C", "3.3 ppm/K", "3.3e-6 K^-1"]
)
def test_reciprocal_units(text):
    assert parse_si(text, units.EXPANSION) == near(3.3e-6, 1e-14)


@pytest.mark.parametrize("text", ["5", "5 psig", "5 cm", "5 9**9**9", "1,234 Pa", "Pa", "5 Pa 6"])
def test_refused_pressures(text):
    with pytest.raises(InputError):
        parse_si(text, units.PRESSURE)


@pytest.mark.parametrize(
    ("cells", "marks", "expected"),
    [
        (["1,234", "1,5"], set(), [1.234, 1.5]),
        (["1,234"], {","}, [1.234]),
        (["97,610", "97,611.5"], set(), [97610, 97611.5]),
        (["97.610", "97.611,5"], set(), [97610, 97611.5]),
        (["97 610", "97’610", "97\u202f610,5"], set(), [97610, 97610, 97610.5]),
        (["−1.5", "'2.5", '="3.5"', "4E-1", 5], set(), [-1.5, 2.5, 3.5, 0.4, 5]),
    ],
)
def test_numbers(cells, marks, expected):
    assert parse_column(cells, marks).values.tolist() == expected


@pytest.mark.parametrize(
    "cells",
    [
        ["1,234"],
        ["41,838", "37.5"],
        ["10²"],
        ["1_000"],
        ["1e999"],
        ["1.2.3"],
        ["12 5"],
        [True],
        ["1,5.2"],
    ],
)
def test_cells_that_are_not_guessed_at(cells):
    assert list(parse_column(cells, set()).faults) == [0]


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_any_float_survives(number, mark):
    assert parse_column([repr(number).replace(".", mark)], {mark}).values[0] == number
