"""Tables of viscosities: a lab's own, and the published ones that come with the package."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from importlib import resources

from viscometer.problems import InputError, choices
from viscometer.tables import units
from viscometer.tables.headers import Column, Vocabulary
from viscometer.tables.reader import read_table
from viscometer.tables.run_sheet import POINT
from viscometer.tables.sources import Source
from viscometer.tables.table import Table

_U_KINDS = (units.VISCOSITY, units.KINEMATIC_VISCOSITY, units.RATIO)

LIQUID_VISCOSITIES = Vocabulary(
    (
        Column("temperature", (units.TEMPERATURE,), aliases=("T",)),
        Column("viscosity", _U_KINDS[:2], aliases=("eta", "η", "mu", "μ")),
        Column("kinematic_viscosity", (units.KINEMATIC_VISCOSITY,), aliases=("nu", "ν")),
        Column("gas", aliases=("fluid",)),
        Column("sample"),
        Column("pressure", (units.PRESSURE,), aliases=("p",)),
        Column("density", (units.DENSITY,), aliases=("rho", "ρ")),
        Column("u", _U_KINDS, aliases=("viscosity_u", "u_viscosity")),
        Column("kinematic_u", _U_KINDS[1:], aliases=("kinematic_viscosity_u",)),
        POINT,
        Column("temperature_u", (units.TEMPERATURE,)),  # as in a result's own CSV file; not used
    ),
    options=("columns",),
    takes_uncertainties=True,
)


def _is_beside_dynamic(name: str, present: Collection[str]) -> bool:
    """A gas's table may list ν as a note. A liquid's result has `kinematic_u` as well."""
    return name == "kinematic_viscosity" and "viscosity" in present and "kinematic_u" not in present


VISCOSITIES = replace(LIQUID_VISCOSITIES, is_note=_is_beside_dynamic)
_WITH_COMPARISON = Vocabulary(
    (*VISCOSITIES.columns, Column("tprc", (units.VISCOSITY,)), Column("deviation", (units.RATIO,)))
)


@dataclass(frozen=True)
class Publication:
    authors: str
    citation: str


_ASRANI = "Asrani (1969), thesis, McMaster University, table {}"

PUBLISHED = {
    "asrani-nitrogen": Publication("Asrani (1969)", _ASRANI.format(1)),
    "asrani-r13": Publication("Asrani (1969)", _ASRANI.format(2)),
    "asrani-r500": Publication("Asrani (1969)", _ASRANI.format(3)),
    "nabizadeh": Publication(
        "Nabizadeh and Mayinger (1990)",
        "Nabizadeh and Mayinger (1990), Viscosity of gaseous R123, R134a and R142b, 12th European "
        "Conference on Thermophysical Properties, tables 1 to 3",
    ),
}


def published_source(name: str) -> Source:
    if name not in PUBLISHED:
        raise InputError(f"there is no published table '{name}'.", choices(name, PUBLISHED))

    return Source(name, (resources.files("viscometer") / "data" / f"{name}.csv").read_bytes())


def published_table(name: str) -> Table:
    return read_table(published_source(name), _WITH_COMPARISON)
