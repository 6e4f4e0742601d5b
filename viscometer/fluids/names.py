"""From the names that people type to the names that CoolProp knows."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cache
from importlib import metadata, resources

from viscometer.fluids.coolprop import library
from viscometer.problems import nearest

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
    """The name under which results are reported; an unknown fluid keeps its own."""
    return _known().get(spelling(name), name.strip()).removesuffix(".mix").replace("R152A", "R152a")


def matching(name: str, names: Iterable[str]) -> str | None:
    """Find the one of `names` that is the same fluid as `name`."""
    known = {spelling(each): each for each in names}
    if spelling(name) in known:
        return known[spelling(name)]

    return next((each for each in known.values() if canonical(each) == canonical(name)), None)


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
