import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import near
from viscometer import InputError
from viscometer.tables import units
from viscometer.tables.numbers import parse_column, parse_si, split_quantity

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


@pytest.mark.parametrize(
    ("kind", "typed"),
    [
        (units.MASS, "gr grs mgr ton tons dr ct u Tg"),
        (units.DENSITY, "gr/cc gr/cm3 gr/l lb/gal"),
        (units.MASS_FLOW, "gr/min g/m g/a"),
        (units.VOLUME, "gal gallons pt qt nl Nm3 cups"),
        (units.FLOW, "nl/min nL/h nm3/h Nm3/h NL/min ml/m ccs gal/min l/hs"),
        (units.TIME, "m hs ds as a"),
        (units.LENGTH, "mil mils mi pp Pm"),
        (units.PRESSURE, "at Ba P kg/cm2"),
        (units.INERTIA, "gr*cm^2"),
    ],
)
def test_units_that_could_mean_something_else_are_refused(kind, typed):
    for text in typed.split():
        with pytest.raises(InputError, match=r"Write|Use|Give"):
            units.parse_unit(text, kind)


def test_gr_is_refused_with_what_to_write():
    with pytest.raises(InputError, match=r"'gr'.*g for grams"):
        units.parse_unit("gr/cc", units.DENSITY)


@pytest.mark.parametrize(
    ("kind", "factors"),
    [
        (units.MASS, {"grams": 1e-3, "mcg": 1e-9, "µg": 1e-9, "grain": 64.79891e-6}),
        (units.TIME, {"hrs": 3600, "seconds": 1, "minutes": 60, "µs": 1e-6, "days": 86400}),
        (units.LENGTH, {"microns": 1e-6, "thou": 25.4e-6, "millimetres": 1e-3, "feet": 0.3048}),
        (units.VOLUME, {"ccs": 1e-6, "litres": 1e-3, "nanolitre": 1e-12, "in^3": 0.0254**3}),
        (units.VOLUME, {"imperial_gallon": 4.54609e-3, "cubic centimeter": 1e-6}),
        (units.FLOW, {"liters per minute": 1e-3 / 60, "ml/hrs": 1e-6 / 3600}),
        (units.PRESSURE, {"kgf/cm2": 98066.5, "mtorr": 101.325 / 760, "N/mm2": 1e6, "bars": 1e5}),
        (units.PRESSURE, {"cm_Hg": 1333.22387415, "dyn/cm2": 0.1, "mH2O": 9806.65}),
        (units.VISCOSITY, {"Pa-s": 1, "cps": 1e-3, "mP": 1e-4, "N s/m2": 1, "g/(cm s)": 0.1}),
        (units.DENSITY, {"t/m3": 1e3, "Mg m-3": 1e3, "mg/m3": 1e-6, "Mg/ml": 1}),
        (units.MASS_FLOW, {"Mg/min": 1e-6 / 60}),
        (units.EXPANSION, {"um/m/K": 1e-6, "1/degR": 1.8, "1/delta_degC": 1}),
    ],
)
def test_units_with_one_meaning_are_read(kind, factors):
    assert {text: units.parse_unit(text, kind).factor for text in factors} == near(factors, 1e-9)


@pytest.mark.parametrize("unit", ["mm^2/s", "mm2/s", "mm²/s", "cm^3/s"])
def test_a_unit_may_have_a_power_before_its_stroke(unit):
    assert split_quantity(f"30 {unit}") == ("30", unit)
