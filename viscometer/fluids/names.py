"""Which fluid a typed name or a chemist's identifier stands for."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache
from importlib import metadata, resources

from viscometer.fluids.coolprop import library
from viscometer.fluids.properties import fact
from viscometer.problems import nearest

# From the names that people type to the names that CoolProp knows.

SPELLINGS = resources.files(__package__) / "spellings.txt"

_TRADE_NAMES = re.compile(
    r"^(freon|genetron|refrigerant|suva|forane|arcton|h?c?fc|hfo|f(?=\d\d))(?=c?\d)"
)

_MORE_NAMES = {
    "dryair": "Air",
    "воздух": "Air",
    "азот": "Nitrogen",
    "r10": "R10",
    "r13b1": "R13B1",
    "r20": "R20",
    "r30": "R30",
    "r31": "R31",
    "r507": "R507A",
    "steam": "Water",
}


def spelling(name: str) -> str:
    """Give one form for R-13, r13 and Freon 13."""
    letters = re.sub(r"[\s_\-‐‑–−®™]", "", name)

    return _TRADE_NAMES.sub("r", unicodedata.normalize("NFKC", letters).casefold())


def coolprop_name(name: str) -> str | None:
    if _is_surely_unknown(spelling(name)):
        return None

    known = _known().get(spelling(name))

    return known if known in _loadable() else None


def canonical(name: str) -> str:
    """Give the name under which results are reported; an unknown fluid keeps its own."""
    return _reported_name(name) or name.strip()


@fact("name")
def _reported_name(name: str) -> str:
    return _known().get(spelling(name), name.strip()).removesuffix(".mix").replace("R152A", "R152a")


def compared_as(name: str) -> str:
    """Give a text that all names of one fluid share. A result does not hold it."""
    return spelling(_known().get(spelling(name), name))


def matching(name: str, names: Iterable[str]) -> str | None:
    """Find the one of `names` that is the same fluid as `name`."""
    known = {spelling(each): each for each in names}
    if spelling(name) in known:
        return known[spelling(name)]

    return next((each for each in known.values() if canonical(each) == canonical(name)), None)


@fact("nearest_name")
def nearest_fluid(name: str) -> str | None:
    match = nearest(spelling(name), _known(), cutoff=0.75)

    return match and canonical(match)


def _is_surely_unknown(spelt: str) -> bool:
    """Rule out a name such as an oil's without CoolProp, which is slow to load."""
    listed = _listed_spellings()

    return listed is not None and spelt not in listed


@cache
def _listed_spellings() -> frozenset[str] | None:
    """Read the stored spellings. They hold only for the version of CoolProp in their first line."""
    version, *spellings = SPELLINGS.read_text(encoding="utf-8").splitlines()
    installed = [each.version for each in metadata.distributions(name="CoolProp")]

    return frozenset(spellings) if installed[:1] == [version] else None


@cache
def _loadable() -> tuple[str, ...]:
    """List blends first, so that a fluid's own equation replaces a mixture of its name."""
    blends = library().get_global_param_string("predefined_mixtures").split(",")
    pure = library().get_global_param_string("FluidsList").split(",")

    return (*sorted(name for name in blends if name.endswith(".mix")), *sorted(pure))


@cache
def _known() -> dict[str, str]:
    known = dict(_MORE_NAMES)

    for name in _loadable():
        if not name.endswith(".mix"):
            known |= {spelling(alias): name for alias in library().get_aliases(name)}

    for name in _loadable():
        known[spelling(name)] = known[spelling(name.removesuffix(".mix"))] = name

    return known


# Tells which fluid a chemist's identifiers stand for: InChI, CAS number, names or formula.

# The standard InChIs that CoolProp states, each after its fluid's reported name.
INCHIS = resources.files(__package__) / "inchis.txt"

# The systematic names that CoolProp lacks.
_SYSTEMATIC = {
    "R10": ("tetrachloromethane", "carbon tetrachloride"),
    "R11": ("trichlorofluoromethane",),
    "R12": ("dichlorodifluoromethane",),
    "R13": ("chlorotrifluoromethane",),
    "R13B1": ("bromotrifluoromethane",),
    "R14": ("tetrafluoromethane", "carbon tetrafluoride"),
    "R20": ("trichloromethane", "chloroform"),
    "R21": ("dichlorofluoromethane",),
    "R22": ("chlorodifluoromethane",),
    "R23": ("trifluoromethane",),
    "R30": ("dichloromethane",),
    "R31": ("chlorofluoromethane",),
    "R32": ("difluoromethane",),
    "R40": ("chloromethane",),
    "R41": ("fluoromethane",),
    "R113": ("1,1,2-trichloro-1,2,2-trifluoroethane",),
    "R114": ("1,2-dichloro-1,1,2,2-tetrafluoroethane",),
    "R115": ("chloropentafluoroethane", "1-chloro-1,1,2,2,2-pentafluoroethane"),
    "R116": ("hexafluoroethane", "1,1,1,2,2,2-hexafluoroethane"),
    "R123": ("2,2-dichloro-1,1,1-trifluoroethane", "1,1-dichloro-2,2,2-trifluoroethane"),
    "R124": ("2-chloro-1,1,1,2-tetrafluoroethane", "1-chloro-1,2,2,2-tetrafluoroethane"),
    "R125": ("pentafluoroethane", "1,1,1,2,2-pentafluoroethane"),
    "R134a": ("1,1,1,2-tetrafluoroethane",),
    "R141b": ("1,1-dichloro-1-fluoroethane",),
    "R142b": ("1-chloro-1,1-difluoroethane",),
    "R143a": ("1,1,1-trifluoroethane",),
    "R152a": ("1,1-difluoroethane",),
    "R161": ("fluoroethane",),
    "R218": ("octafluoropropane", "1,1,1,2,2,3,3,3-octafluoropropane"),
    "R227ea": ("1,1,1,2,3,3,3-heptafluoropropane",),
    "R236ea": ("1,1,1,2,3,3-hexafluoropropane",),
    "R236fa": ("1,1,1,3,3,3-hexafluoropropane",),
    "R245ca": ("1,1,2,2,3-pentafluoropropane",),
    "R245fa": ("1,1,1,3,3-pentafluoropropane",),
    "R365mfc": ("1,1,1,3,3-pentafluorobutane",),
    "RC318": ("octafluorocyclobutane",),
    "R1234yf": ("2,3,3,3-tetrafluoropropene", "2,3,3,3-tetrafluoro-1-propene"),
    "Acetone": ("2-propanone", "propan-2-one"),
    "DiethylEther": ("ethoxyethane", "1,1'-oxybisethane"),
    "DimethylEther": ("methoxymethane", "oxybismethane", "1,1'-oxybismethane"),
    "Ethylene": ("ethene",),
    "IsoButane": ("2-methylpropane",),
    "IsoButene": ("2-methylpropene", "2-methyl-1-propene"),
    "Isohexane": ("2-methylpentane",),
    "Isopentane": ("2-methylbutane",),
    "Neopentane": ("2,2-dimethylpropane",),
    "Propylene": ("propene", "1-propene"),
    "Toluene": ("methylbenzene",),
    "m-Xylene": ("1,3-dimethylbenzene",),
    "o-Xylene": ("1,2-dimethylbenzene",),
    "p-Xylene": ("1,4-dimethylbenzene",),
}
_BY_NAME = {spelling(name): fluid for fluid, names in _SYSTEMATIC.items() for name in names}

_ONE_BOND = ("H", "D", "F", "Cl", "Br", "I")
_CHAINS_WITHOUT_ISOMERS = (
    "N2 O2 CO CO2 COS N2O SO2 CH4O C2H4 C2H6 C2H3Cl C2HF3 C2H5F C2HF5 C2F6 C2ClF5 C3H8 C3F8"
)
_ATOM = re.compile(r"([A-Z][a-z]?)(\d*)")
_CODE = re.compile(r"InChI=.*|[A-Z]{14}-[A-Z]{10}-[A-Z]|\d{2,7}-\d\d-\d")


def fluid_name(typed: str) -> str:
    """Give the name under which a fluid is reported, from any one name, CAS number or InChI."""
    codes = [typed.strip()] if _CODE.fullmatch(typed.strip()) else []

    return identify([typed], codes) or canonical(typed)


def inchi(name: str) -> str | None:
    """Give the standard InChI of a fluid by its reported name. It needs no CoolProp."""
    return _listed_inchis().get(spelling(name))


@cache
def _listed_inchis() -> dict[str, str]:
    rows = (line.split() for line in INCHIS.read_text(encoding="utf-8").splitlines())

    return {spelling(name): code for name, code in rows}


def identify(names: Sequence[str], codes: Sequence[str] = (), formula: str = "") -> str | None:
    """Find the known fluid that a compound is, or return None.

    `codes` are InChIs, InChIKeys and CAS numbers. They count before the names, and the names before
    the formula. A formula counts only if it has no isomers, since an isomer may be unknown here.
    """
    named = next(filter(None, (_named(name) for name in names if name != formula)), None)
    if named and named.startswith(("Para", "Ortho")):  # Spin isomers share their codes.
        return named

    coded = next(filter(None, (_by_code().get(_plain(code)) for code in codes)), None)
    if coded or named:
        return coded or named

    # An InChI that is not known names another compound, such as one with other isotopes.
    if not formula or any(not code[0].isdigit() for code in codes):
        return None

    return _by_formula().get(_atoms(formula))


def _named(name: str) -> str | None:
    """Look up a name, which may be inverted as in an index: 'ethane, 1,1-difluoro-'."""
    parent, _, substituents = name.partition(", ")
    natural = substituents + parent if substituents.endswith("-") else name
    known = _BY_NAME.get(spelling(natural)) or coolprop_name(natural)

    return canonical(known) if known else None


def _plain(code: str) -> str:
    """Drop what is optional in a code: a CAS number's hyphens, and the words before an InChI."""
    if re.fullmatch(r"[\d-]+", code):
        return code.replace("-", "").lstrip("0")

    return code.rpartition("=")[2]


def _atoms(formula: str) -> frozenset[tuple[str, int]]:
    """Count the atoms of a plain formula. Any other text has none."""
    plain, counts = re.sub(r"[\s_{}]", "", formula), Counter[str]()
    for element, count in [] if _ATOM.sub("", plain) else _ATOM.findall(plain):
        counts[element] += int(count[:6] or 1)

    return frozenset(counts.items())


def _stated(key: str) -> dict[str, str]:
    """List what CoolProp states under this key, by fluid."""
    fluids = library().get_global_param_string("FluidsList").split(",")

    return {canonical(each): library().get_fluid_param_string(each, key) for each in fluids}


@cache
def _by_code() -> dict[str, str]:
    codes = [
        (_plain(code), fluid)
        for key in ("CAS", "INCHI", "INCHIKEY")
        for fluid, code in _stated(key).items()
        if _CODE.fullmatch(code)
    ]
    counts = Counter(code for code, _ in codes)

    return {code: fluid for code, fluid in codes if counts[code] == 1}


@cache
def _by_formula() -> dict[frozenset[tuple[str, int]], str]:
    """List the fluids whose atoms can be joined in one way only, as all can around one centre."""
    chains = {_atoms(formula) for formula in _CHAINS_WITHOUT_ISOMERS.split()}
    known = {_atoms(formula): fluid for fluid, formula in _stated("formula").items()}

    return {
        atoms: fluid
        for atoms, fluid in known.items()
        if atoms in chains or (atoms and sum(n for each, n in atoms if each not in _ONE_BOND) <= 1)
    }
