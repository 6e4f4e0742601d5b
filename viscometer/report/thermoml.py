"""A result as ThermoML 4.0, IUPAC's format for thermophysical data (Frenkel et al. 2006)."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from viscometer.fluids.names import inchi
from viscometer.outcome import Job, Outcome
from viscometer.pages.blocks import inert
from viscometer.problems import InputError, Option, choices
from viscometer.reduction.means import Average
from viscometer.rigs.description import MethodDescription
from viscometer.tables.units import Unit
from viscometer.version import __version__

_NAMESPACE = "http://www.iupac.org/namespaces/ThermoML"

_PROPERTIES = {"viscosity": "Viscosity, Pa*s", "kinematic_viscosity": "Kinematic viscosity, m2/s"}

# For each step of the state: ThermoML's tag, its name there, and its unit in SI units.
_VARIABLES = {
    "temperature": ("eTemperature", "Temperature, K", 1.0),
    "pressure": ("ePressure", "Pressure, kPa", 1e3),
    "density": ("eMiscellaneous", "Mass density, kg/m3", 1.0),
}

Citation: TypeAlias = Mapping[str, str | int | Sequence[str]]

# The parts of a citation and their tags, in the schema's order.
_CITATION = {
    "authors": "sAuthor",
    "journal": "sPubName",
    "year": "yrPubYr",
    "title": "sTitle",
    "doi": "sDOI",
    "volume": "sVol",
    "pages": "sPage",
}

# CoolProp's short names of siloxanes. A sample called D5 or MM is more likely an oil.
_SHORT_NAME = re.compile(r"D\d|MD?\d?M", re.IGNORECASE)


@dataclass(frozen=True)
class _Row:
    """A point or a mean. `numbers` has each step's value and standard uncertainty, or NaN."""

    subject: str
    methods: tuple[MethodDescription, ...]
    numbers: dict[str, tuple[float, float]]

    def known(self) -> tuple[str, ...]:
        return tuple(name for name, (value, _) in self.numbers.items() if math.isfinite(value))


def result_thermoml(outcome: Outcome, unit: Unit | None, citation: Citation | None = None) -> bytes:
    """Write the points, or the means where they were asked for, with their standard uncertainties.

    Points that stay out of means are left out. `unit` has no effect, because ThermoML fixes the
    units.
    """
    _check_methods(outcome.job)

    sets: dict[tuple[str, str, tuple[str, ...]], list[_Row]] = {}
    for row in map(_of_mean, outcome.means) if outcome.request.combine else _points(outcome.job):
        sets.setdefault((row.subject, _method_name(row), row.known()), []).append(row)

    if not sets:
        raise InputError(
            "no point can be written as ThermoML, because all are rejected or stay out of means.",
            "Write .csv or .json to see them with their warnings.",
        )

    report = Element("DataReport", xmlns=_NAMESPACE)
    _add(report, "Version", nVersionMajor=4, nVersionMinor=0)
    cited = _add(report, "Citation")
    for tag, text in citation_entries(citation or {}):
        _fill(cited, **{tag: text})

    subjects = list(dict.fromkeys(subject for subject, _, _ in sets))
    for number, subject in enumerate(subjects, 1):
        compound = _add(report, "Compound")
        _add(compound, "RegNum", nOrgNum=number)
        if (code := inchi(subject)) and not _may_be_label(outcome.job, subject):
            _fill(compound, sStandardInChI=code)
        _fill(compound, sCommonName=subject)

    for number, rows in enumerate(sets.values(), 1):
        data_set = _add(report, "PureOrMixtureData", nPureOrMixtureDataNumber=number)
        _add(data_set, "Component/RegNum", nOrgNum=subjects.index(rows[0].subject) + 1)
        _fill_set(data_set, rows)

    indent(report)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(report, "unicode")}\n'.encode()


def citation_entries(citation: Citation) -> list[tuple[str, str]]:
    """Check a citation, and give its tags and texts. Semicolons part the authors."""
    if not isinstance(citation, Mapping):
        remedy = ("Give ", Option("citation"), ' as in {"title": "…", "year": 2026}.')
        raise InputError("a citation needs its parts by name.", remedy)

    for key in citation:
        if key not in _CITATION:
            raise InputError(f"a citation has no part '{key}'.", choices(str(key), _CITATION))

    entries = []
    for key, tag in _CITATION.items():
        given = citation.get(key) or ""
        text = "; ".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
        parts = text.split(";") if key == "authors" else [text]
        entries += [(tag, part.strip()) for part in parts if part.strip()]

    year = dict(entries).get(_CITATION["year"])
    if year and not re.fullmatch(r"[1-9][0-9]{3}", year):
        raise InputError(f"the citation's year is '{year}'.", "Give four digits, such as 2026.")

    return entries


def _may_be_label(job: Job, subject: str) -> bool:
    return job.outline.subject != "gas" and bool(_SHORT_NAME.fullmatch(subject))


def _check_methods(job: Job) -> None:
    for method in (run.rig.method for run in job.runs):
        if method.phase is None or method.measurand.name not in _PROPERTIES:
            what = f"the results of {method.name} cannot be written as ThermoML."
            raise InputError(what, "Write .csv or .json.")


def _state(job: Job) -> list[str]:
    return [name for name in _VARIABLES if name in job.exported and name != "temperature"]


def _methods(job: Job) -> list[MethodDescription]:
    return [run.rig.method for run in job.runs for _ in range(int(run.alive.sum()))]


def _points(job: Job) -> Iterator[_Row]:
    names = [*job.outline.estimated, *_state(job)]
    columns = {name: (job.column(name).tolist(), job.column(name, "u").tolist()) for name in names}
    subjects, methods = job.subjects(), _methods(job)

    for at in np.flatnonzero(~job.left_out()).tolist():
        numbers = {name: (value[at], u[at]) for name, (value, u) in columns.items()}
        yield _Row(subjects[at], (methods[at],), numbers)


def _of_mean(mean: Average) -> _Row:
    methods = tuple(point.rig.method for point in mean.points)
    estimates = {each.name: found for each, found in mean.results().items() if found}
    estimates["temperature"] = mean.temperature

    numbers = {name: (each.value, each.u) for name, each in estimates.items()}
    exported = {name for method in methods for name in method.exported}
    for name in (name for name in _VARIABLES if name in exported and name != "temperature"):
        numbers[name] = mean.step(name) or math.nan, math.nan

    return _Row(mean.subject, methods, numbers)


def _method_name(row: _Row) -> str:
    return ", ".join(dict.fromkeys(method.name.replace("-", " ") for method in row.methods))


def _fill_set(data_set: Element, rows: list[_Row]) -> None:
    """Fill a data set with rows that have the same subject, method and known steps."""
    first = rows[0]
    phase = str(first.methods[0].phase).capitalize()
    properties = [name for name in first.known() if name in _PROPERTIES]
    variables = [name for name in first.known() if name in _VARIABLES]
    evaluation = f"Propagation of uncertainty (JCGM 100) by viscometer {__version__}"

    for number, name in enumerate(properties, 1):
        described = _add(data_set, "Property", nPropNumber=number)
        group = _add(described, "Property-MethodID/PropertyGroup/TransportProp")
        _fill(group, ePropName=_PROPERTIES[name], sMethodName=_method_name(first))
        _add(described, "PropPhaseID", ePropPhase=phase)
        _fill(described, ePresentation="Direct value, X")
        _add(described, "PropUncertainty", nUncertAssessNum=1, sUncertEvalMethod=evaluation)

    _add(data_set, "PhaseID", ePhase=phase)

    for number, name in enumerate(variables, 1):
        tag, words, _ = _VARIABLES[name]
        described = _add(data_set, "Variable", nVarNumber=number)
        _add(described, "VariableID/VariableType", **{tag: words})
        if any(row.numbers[name][1] > 0 for row in rows):
            _add(described, "VarUncertainty", nUncertAssessNum=1, sUncertEvalMethod=evaluation)

    for row in rows:
        _fill_values(_add(data_set, "NumValues"), row, variables, properties)


def _fill_values(values: Element, row: _Row, variables: list[str], properties: list[str]) -> None:
    for number, name in enumerate(variables, 1):
        value, u = (float(each) / _VARIABLES[name][2] for each in row.numbers[name])
        entry = _add(values, "VariableValue", nVarNumber=number)
        _fill(entry, nVarValue=value, nVarDigits=_digits(value, u))
        if u > 0:
            _add(entry, "VarUncertainty", nUncertAssessNum=1, nStdUncertValue=u)

    for number, name in enumerate(properties, 1):
        value, u = map(float, row.numbers[name])
        entry = _add(values, "PropertyValue", nPropNumber=number)
        _fill(entry, nPropValue=value, nPropDigits=_digits(value, u))
        if u > 0:
            _add(entry, "PropUncertainty", nUncertAssessNum=1, nStdUncertValue=u)


def _digits(value: float, u: float) -> int:
    """Count the digits down to the second of the uncertainty. Without one, there are six."""
    return max(1, Decimal(value).adjusted() - Decimal(u).adjusted() + 2) if u > 0 else 6


def _add(parent: Element, path: str, /, **children: str | float) -> Element:
    """Add nested elements along `path`, and return the innermost, which gets the children."""
    for tag in path.split("/"):
        parent = SubElement(parent, tag)

    _fill(parent, **children)
    return parent


def _fill(parent: Element, /, **children: str | float) -> None:
    for tag, content in children.items():
        SubElement(parent, tag).text = inert(str(content))
