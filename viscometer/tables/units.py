"""Units as people type them. The kind of quantity settles what a spelling means.

The common spellings are listed, because pint misreads some (C, F, mv, cms, cm3) and takes
half a second to start. Anything else goes to pint, if each of its names has one meaning in a
laboratory: pint itself takes gr for grains, hs for hectoseconds and nl for nanolitres.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import TYPE_CHECKING, TypeVar

from viscometer.problems import InputError
from viscometer.releases import Rule
from viscometer.uncertainty.dual import Array, Dual

if TYPE_CHECKING:
    from pint import UnitRegistry

_Numeric = TypeVar("_Numeric", float, Array, Dual)


@dataclass(frozen=True)
class Kind:
    """A kind of quantity: its SI unit, and the factor to it from each listed spelling."""

    name: str
    si: str
    examples: str
    factors: Mapping[str, float] = field(repr=False, hash=False)

    def __reduce__(self) -> tuple[Callable[..., "Kind"], tuple[object, ...]]:
        if _KNOWN.get(self.name) == self:
            return _known_kind, (self.name,)

        return Kind, (self.name, self.si, self.examples, dict(self.factors))


def _known_kind(name: str) -> Kind:
    return _KNOWN[name]


@dataclass(frozen=True)
class Unit:
    """A unit as it was written. A difference converts with `factor` alone."""

    text: str
    kind: Kind
    factor: float
    offset: float = 0.0

    def to_si(self, number: _Numeric) -> _Numeric:
        return number * self.factor + self.offset

    def from_si(self, number: _Numeric) -> _Numeric:
        return (number - self.offset) / self.factor

    def show(self, si_value: float) -> str:
        return f"{self.from_si(si_value):.8g} {self.text}".strip()


def _listed(*groups: tuple[str, float]) -> dict[str, float]:
    return {spelling: factor for spellings, factor in groups for spelling in spellings.split()}


def _per(top: Mapping[str, float], bottom: Mapping[str, float]) -> dict[str, float]:
    return {f"{a}/{b}": x / y for a, x in top.items() for b, y in bottom.items()}


_INCH, _POUND, _MM_HG, _MM_WATER = 0.0254, 0.45359237, 133.322387415, 9.80665

_LENGTHS = _listed(
    ("m м", 1.0),
    ("cm cms см", 1e-2),
    ("mm mms мм", 1e-3),
    ("um", 1e-6),
    ("nm", 1e-9),
    ('in inch inches "', _INCH),
    ("ft", 12 * _INCH),
)
_MASSES = _listed(("kg кг", 1.0), ("g gm gms г", 1e-3), ("mg", 1e-6), ("lb lbs", _POUND))
_TIMES = _listed(("s sec secs с сек", 1.0), ("ms", 1e-3), ("min mins мин", 60.0), ("h hr", 3600.0))
_VOLUMES = _listed(
    ("m3 м3", 1.0),
    ("l dm3 л", 1e-3),
    ("cm3 cc ml ccm см3 мл", 1e-6),
    ("mm3 ul", 1e-9),
    ("ft3 cuft", (12 * _INCH) ** 3),
)
_PRESSURES = _listed(
    ("pa n/m2 па", 1.0),
    ("hpa mbar mb гпа", 1e2),
    ("kpa кпа", 1e3),
    ("mpa мпа", 1e6),
    ("bar bara", 1e5),
    ("atm", 101325.0),
    ("torr", 101325 / 760),
    ("mmhg ммртст", _MM_HG),
    ("cmhg cmshg", 10 * _MM_HG),
    ("inhg", 25.4 * _MM_HG),
    ("mmh2o mmwc ммводст", _MM_WATER),
    ("cmh2o", 10 * _MM_WATER),
    ("inh2o inwc", 25.4 * _MM_WATER),
    ("psi psia", _POUND * 9.80665 / _INCH**2),
)
_DEGREES = _listed(
    ("k degk kelvin к", 1.0),
    ("c degc celsius oc с degс", 1.0),
    ("f degf fahrenheit", 5 / 9),
    ("mk", 1e-3),
)
_ZEROS = _listed(("c degc celsius oc с degс", 273.15), ("f degf fahrenheit", 459.67 * 5 / 9))
_VISCOSITIES = _listed(
    ("pas kg/ms пас", 1.0),
    ("p poise", 0.1),
    ("mpas cp cps мпас сп", 1e-3),
    ("upas мкпас", 1e-6),
    ("up micropoise", 1e-7),
)

LENGTH = Kind("length", "m", "mm, cm, m", _LENGTHS)
MASS = Kind("mass", "kg", "g, kg", _MASSES)
TIME = Kind("time", "s", "s, min", _TIMES)
VOLUME = Kind("volume", "m^3", "cc, ml, L", _VOLUMES)
PRESSURE = Kind("pressure", "Pa", "Pa, hPa, MPa, mmHg", _PRESSURES)
TEMPERATURE = Kind("temperature", "K", "degC, K, degF", _DEGREES)
VISCOSITY = Kind("viscosity", "Pa*s", "uPa*s, cP, uP", _VISCOSITIES)
KINEMATIC_VISCOSITY = Kind(
    "kinematic viscosity",
    "m^2/s",
    "mm^2/s, cSt",
    _listed(("m2/s", 1.0), ("cm2/s st stokes", 1e-4), ("mm2/s cst centistokes мм2/с сст", 1e-6)),
)
EMF = Kind("emf", "V", "mV, uV", _listed(("v", 1.0), ("mv мв", 1e-3), ("uv", 1e-6)))
FLOW = Kind("flow", "m^3/s", "cc/s, ml/min", _per(_VOLUMES, _TIMES) | {"lpm": 1e-3 / 60})
STANDARD_FLOW = Kind(
    "standard flow", "m^3/s", "sccm", _listed(("sccm", 1e-6 / 60), ("slm slpm", 1e-3 / 60))
)
MASS_FLOW = Kind("mass flow", "kg/s", "mg/s, g/min", _per(_MASSES, _TIMES))
DENSITY = Kind("density", "kg/m^3", "kg/m^3, g/cm^3", _per(_MASSES, _VOLUMES))
SPECIFIC_VOLUME = Kind("specific volume", "m^3/kg", "m^3/kg, ft^3/lb", _per(_VOLUMES, _MASSES))
ACCELERATION = Kind("acceleration", "m/s^2", "m/s^2", _per(_LENGTHS, {"s2": 1.0}))
INERTIA = Kind("moment of inertia", "kg*m^2", "kg*m^2", {"kgm2": 1.0, "gcm2": 1e-7})
EXPANSION = Kind(
    "thermal expansion", "1/K", "1/K", _per({"1": 1.0, "": 1.0, "ppm": 1e-6}, _DEGREES)
)
PER_KELVIN = Kind(
    "temperature coefficient",
    "1/K",
    "%/K",
    {**EXPANSION.factors, **{f"%/{degree}": 0.01 for degree in ("k", "c", "degc")}},
)
MOLAR_MASS = Kind("molar mass", "kg/mol", "g/mol", _per(_MASSES, {"mol": 1.0, "kmol": 1e3}))
DIPOLE = Kind("dipole moment", "C*m", "D", _listed(("d debye", 1e-21 / 299792458)))
RATIO = Kind("pure number", "", "%, or no unit", {"": 1.0, "1": 1.0, "-": 1.0, "%": 1e-2})
ANGLE = Kind(
    "angle",
    "rad",
    "rad, mrad, deg",
    _listed(("rad", 1.0), ("mrad", 1e-3), ("urad", 1e-6), ("deg", math.pi / 180)),
)

KINDS = tuple(kind for kind in list(globals().values()) if isinstance(kind, Kind))
_KNOWN = {kind.name: kind for kind in KINDS}

# What a list to choose from offers, where that is more than a kind's examples
_OFFERED = {
    LENGTH: "mm, cm, m, um, in",
    TIME: "s, min, ms",
    VOLUME: "ml, cm^3, L, m^3",
    PRESSURE: "Pa, hPa, kPa, MPa, mbar, bar, atm, mmHg, cmHg, mmH2O, psi",
    FLOW: "cm^3/s, ml/min, L/min, L/h, m^3/s",
    MASS_FLOW: "mg/s, g/s, g/min, kg/s",
    INERTIA: "kg*m^2, g*cm^2",
    EMF: "mV, uV, V",
    RATIO: ", %",
}

# Letter case matters for these alone: mPa is no MPa, and Mg/m³ is no mg/m³.
_BY_CASE = {"mpa": ("mPa", 1e-3), "mg/m3": ("Mg", 1e3), "мпа": ("мПа", 1e-3), "гпа": ("ГПа", 1e9)}

# Letters that look alike, to Latin from Cyrillic and Greek, and to Cyrillic from Latin and Greek
_ALPHABETS = (
    str.maketrans("АВСЕКМОРТХасекморухΑΒΕΚΜΝΟΡΤΧκορν", "ABCEKMOPTXacekmopyxABEKMNOPTXkopv"),
    str.maketrans("ABCEKMOPTXacekmopyxΑΒΓΚΜΠΡΤκπ", "АВСЕКМОРТХасекморухАВГКМПРТкп"),
)

# The units of pint that may be abbreviated, and the prefixes that each may then have.
_PREFIXES = {
    name: ("", *prefixes.split())
    for names, prefixes in {
        "meter": "pico nano micro milli centi deci kilo",
        "gram": "pico nano micro milli centi deci kilo",
        "second": "pico nano micro milli",
        "liter": "pico micro milli centi deci hecto kilo",
        "pascal": "nano micro milli centi deci deca hecto kilo mega giga",
        "poise": "nano micro milli centi deci deca",
        "bar torr standard_atmosphere volt newton mole": "nano micro milli centi deci kilo",
        "meter_Hg meter_H2O": "micro milli centi deci",
        "inch galileo kelvin": "micro milli",
        "pound_force_per_square_inch force_gram joule": "milli kilo",
        "micron angstrom thou foot yard minute hour day metric_ton pound ounce "
        "cubic_centimeter cubic_inch cubic_foot cubic_yard inch_Hg inch_H2O foot_Hg foot_H2O "
        "kip_per_square_inch dyne force_kilogram force_pound poundal standard_gravity debye "
        "coulomb elementary_charge ppm degree_Celsius degree_Fahrenheit degree_Rankine": "",
    }.items()
    for name in names.split()
}

# These have one meaning only when they are written out, as has any name with an underscore.
_WRITTEN_OUT = {"grain", "carat", "slug", "barye", "reyn", "week", "year", "liter", "erg", "bohr"}

# What to write in place of the names that are most likely to be typed.
_ADVICE = {
    "gr": "Write g for grams, or grain for grains.",
    "at": "Write atm for standard atmospheres, or kgf/cm^2 for technical ones.",
    "gal": "Write US_liquid_gallon or imperial_gallon.",
    "gallon": "Write US_liquid_gallon or imperial_gallon.",
    "nl": "Write nanoliter, or give a flow at normal conditions in sccm or slm.",
    "nm^3": "Give a flow at normal conditions in sccm or slm.",
}

# What pint is given: names with small powers, so that no text can make it compute for long.
_FACTOR = r"(?:[^\W\d]\w{0,30}(?:\^-?\d)?|1)"
_PLAIN_UNIT = re.compile(rf"(1e-?\d\d? )?\(?{_FACTOR}(?: ?[*/ ] ?\(?{_FACTOR}\)?){{0,6}}")


def usual_units(kinds: tuple[Kind, ...]) -> list[str]:
    return [unit for kind in kinds for unit in _OFFERED.get(kind, kind.examples).split(", ")]


def listed_unit(text: str, kinds: tuple[Kind, ...]) -> Unit | None:
    """The unit, if it is one of the common spellings."""
    unit = _as_spelt(text, kinds)
    if unit or text.isascii():
        return unit

    alike = (_as_spelt(text.translate(alphabet), kinds) for alphabet in _ALPHABETS)

    return next(filter(None, alike), None)


@Rule
def by_case(spelling: str) -> tuple[str, float]:
    """Give the start that makes another unit of this spelling, and that unit's factor."""
    return _BY_CASE.get(spelling, ("", 0.0))


def _as_spelt(text: str, kinds: tuple[Kind, ...]) -> Unit | None:
    spelling = _spelling(text)

    for kind in kinds:
        if spelling in kind.factors:
            start, factor = by_case(spelling)
            if not start or not text.strip().startswith(start):
                factor = kind.factors[spelling]

            offset = _ZEROS.get(spelling, 0.0) if kind == TEMPERATURE else 0.0
            return Unit(text.strip(), kind, factor, offset)

    return None


def parse_unit(text: str, *kinds: Kind) -> Unit:
    """The unit that `text` is for a quantity of one of these kinds."""
    unit = listed_unit(text, kinds) or _from_pint(text.strip(), kinds)
    if unit is not None:
        return unit

    examples = ", ".join(kind.examples for kind in kinds)
    if not text.strip():
        raise InputError("the unit is missing.", f"Give one such as {examples}.")

    if kinds == (RATIO,) and listed_unit(text, (ANGLE,)):
        raise InputError(
            "this is an angle, and a pure number is needed.", "For a slope, give its sine."
        )
    if text.strip().startswith(("±", "+/-", "+-")):
        raise InputError("a ± is not read here.", 'Write { value = "1 mm", u = "0.005 mm" }.')

    wanted = " or ".join(kind.name for kind in kinds)
    raise InputError(f"'{text.strip()}' is no unit of {wanted}.", f"Use one such as {examples}.")


def _spelling(text: str) -> str:
    text = unicodedata.normalize("NFKC", re.sub("[º˚]", "°", text)).casefold().replace("−", "-")
    text = re.sub(r"°|degrees?", "deg", text.replace("μ", "u"))
    text = re.sub(r"[\s*·⋅.^]*(?<![a-z])([a-z]+)\^?-1$", r"/\1", text)  # cm3 s-1
    text = re.sub(r"[\s*·⋅.^]*(?<![a-z])([a-z]+)\^?-([23])$", r"/\1\2", text)  # kg m-3

    return re.sub(r"\bof\b|[\s*·⋅.^_()]|(?<=[a-z])-(?=[a-z])", "", text)


def _from_pint(text: str, kinds: tuple[Kind, ...]) -> Unit | None:
    plain = re.sub(r"(?<=[a-z])([23])\b", r"^\1", unicodedata.normalize("NFKC", text))
    plain = plain.replace("**", "^").replace("·", "*").replace("−", "-")
    plain = re.sub(r"^10\^?(-\d\d?) *\*?", r"1e\1 ", plain)
    match = _PLAIN_UNIT.fullmatch(plain)

    if not match:
        return None

    scale, names = float(match[1] or 1), plain[len(match[1] or "") :]

    for kind in kinds:
        if kind not in (TEMPERATURE, RATIO, ANGLE, STANDARD_FLOW):
            try:
                factor = float(_registry().Quantity(scale, names).to(kind.si).magnitude)
            except Exception:  # pint's parser raises many kinds, down to AssertionError
                continue

            refuse_doubtful(names, kind)
            return Unit(text, kind, factor)

    return None


@Rule
def refuse_doubtful(names: str, kind: Kind) -> None:
    """Refuse a unit that pint knows, if people also use one of its names for another unit."""
    from pint.util import string_preprocessor

    for name, power in re.findall(r"([^\W\d]\w*)(?:\*\*\(?-?(\d))?", string_preprocessor(names)):
        is_normal_volume = (name, power) == ("nm", "3")  # no cubic nanometre

        if is_normal_volume or not _has_one_meaning(name):
            advice = _ADVICE.get("nm^3" if is_normal_volume else name.lower().removesuffix("s"))
            remedy = advice or f"Use a unit such as {kind.examples}."
            raise InputError(f"the unit '{name}' can mean more than one thing.", remedy)


def _has_one_meaning(name: str) -> bool:
    for prefix, unit, _ in _registry().parse_unit_name(name)[:1]:
        is_written_out = name.removesuffix("s").replace("litre", "liter") == prefix + unit
        if is_written_out and (unit in _WRITTEN_OUT or unit in _PREFIXES):
            return True

        # A mercury or water column may carry its temperature, as in mmHg_0C.
        column = re.sub(r"_\d+[CF]$", "", unit)
        return prefix in _PREFIXES.get(column, ()) or ("_" in name and len(name) > 5)

    return name == "dimensionless"


@cache
def _registry() -> "UnitRegistry[float]":
    import pint

    return pint.UnitRegistry()
