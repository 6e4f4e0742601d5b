"""Viscosities from ThermoML, IUPAC's format for thermophysical data (Frenkel et al. 2006)."""

import codecs
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from statistics import NormalDist
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException, ElementTree

from viscometer.correlations.fitting.data import FitData
from viscometer.correlations.fitting.solver import Measurements, States
from viscometer.fluids.gas import find_gas
from viscometer.fluids.liquids import at_density, at_pressure
from viscometer.fluids.names import canonical, identify
from viscometer.problems import InputError, Problem, listed, located
from viscometer.tables.sources import Source
from viscometer.uncertainty.dual import Array

_TEMPERATURE, _PRESSURE, _DENSITY = "Temperature, K", "Pressure, kPa", "Mass density, kg/m3"
_EITHER_PHASE = "Fluid (supercritical or subcritical phases)"
_GAS_PHASES, _LIQUID_PHASES = ("Gas", "Ideal gas"), ("Liquid", "Metastable liquid")
_MIXED_LIQUID = re.compile(r"Liquid mixture \d|Solution( \d)?")
_THICKEST_GAS = 1e-4  # Pa s; no gas reaches it below its critical pressure

_DYNAMIC, _KINEMATIC = "Viscosity, Pa*s", "Kinematic viscosity, m2/s"
_NOT_READ = {"Excess viscosity, Pa*s": "excess viscosities", "Fluidity, 1/Pa/s": "fluidities"}
_FRACTIONS = ("Mole fraction", "Mass fraction", "Volume fraction")
_AMOUNTS = (*_FRACTIONS, "Molality, mol/kg", "Amount concentration (molarity), mol/dm3")

_NAMES = ("sCommonName", "sIUPACName", "sCASName")
_CODES = ("sStandardInChI", "sStandardInChIKey", "RegNum/nCASRNum")

_OTHER_ROOTS = ("workbook", "document", "document-content", "html", "table", "head", "body", "meta")
_PROLOG = re.compile(r"(?:\s|<\?.*?\?>|<!--.*?-->)*+", re.DOTALL)
_ROOT = re.compile(r"<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([A-Za-z_][\w.-]*)[\s>/\[]", re.IGNORECASE)
_HEAD = 100_000
_REMEDY = "Correct the file, or get a new copy of it."


class _Datum(NamedTuple):
    """One point of a file, in SI units. What the file does not state is NaN."""

    gas: str
    temperature: float
    pressure: float
    density: float
    viscosity: float
    u: float
    temperature_u: float
    is_kinematic: bool
    is_liquid: bool = False
    is_phase_guessed: bool = False


def is_thermoml(source: Source) -> bool:
    """Tell by its content whether a file is XML that is neither a spreadsheet nor a web page.

    XML of another kind counts too, so that it is refused with a message that names ThermoML.
    """
    is_wide = source.data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    head = source.data[:_HEAD].decode("utf-16" if is_wide else "utf-8-sig", "replace").lstrip()
    prolog = _PROLOG.match(head)
    root = _ROOT.match(head, prolog.end() if prolog else 0)

    if root and root[1].lower() in _OTHER_ROOTS:
        return False
    if head.startswith("<?xml"):
        return True

    # A table's first cell may stand in angle brackets too, but nothing closes it.
    return root is not None and (root[1] == "DataReport" or "</" in head or "/>" in head)


def read_thermoml(source: Source) -> FitData:
    """Read the viscosities of pure gases and liquids, and warn of those that are left out."""
    points: list[_Datum] = []
    left_out: list[str] = []

    with located(source.name):
        report = _parse(source.data)

    for number, data_set in enumerate(report.findall("PureOrMixtureData"), 1):
        with located(f"{source.name}, data set {number}"):
            for found in _read_set(data_set, report):
                if isinstance(found, str):
                    left_out.append(found)
                else:
                    points.append(found)

    omitted = f"These viscosities are left out: {'; '.join(dict.fromkeys(left_out))}."
    if not points:
        what = f"the file holds no viscosity of a pure fluid.{f' {omitted}' * bool(left_out)}"
        raise InputError(what, "Choose a file that has one.", source.name)

    warning = Problem("left-out", f"only pure fluids are read. {omitted}", where=source.name)
    return _as_fit_data(source.name, points, [warning] if left_out else [])


def _parse(data: bytes) -> Element:
    """Parse the file, and take the namespaces off all its tags."""
    try:
        report: Element = ElementTree.fromstring(data, forbid_dtd=True)
    except DefusedXmlException:
        raise InputError(
            "the file has a DTD or external entities, which could make it read other files. "
            "ThermoML needs neither.",
            "Remove the <!DOCTYPE …> declaration.",
        ) from None
    except (ParseError, LookupError, ValueError) as error:
        raise InputError(f"the XML is damaged ({error}).", _REMEDY) from None

    for element in report.iter():
        element.tag = element.tag.rpartition("}")[2]

    if report.tag != "DataReport":
        raise InputError(
            f"this is an XML file but not ThermoML: it starts with <{report.tag}> and not with "
            "<DataReport>.",
            "Export the table from the program that wrote it as CSV or XLSX.",
        )
    return report


def _read_set(data_set: Element, report: Element) -> Iterator[_Datum | str]:
    """Yield the viscosities of a data set, and a phrase for those that are left out."""
    for described in data_set.findall("Property"):
        quantity = _text(described, ".//ePropName")
        if quantity not in (_DYNAMIC, _KINEMATIC, *_NOT_READ):
            continue

        names = [_compound(each, report) for each in data_set.findall("Component")]
        if not names:
            raise InputError("it names no component.", _REMEDY)

        if quantity in _NOT_READ:
            yield f"{_NOT_READ[quantity]} of {listed(names)}"
        elif _text(described, "ePresentation") not in ("Direct value, X", ""):
            yield f"ratios, differences or averages for {listed(names)}"
        else:
            yield from _read_rows(data_set, described, names, report)


def _read_rows(
    data_set: Element, described: Element, names: list[str], report: Element
) -> Iterator[_Datum | str]:
    phases = [_text(each) for each in data_set.findall("PhaseID/ePhase")]
    phase = _text(described, "PropPhaseID/ePropPhase") or (phases[0] if len(phases) == 1 else "")
    is_liquid = phase in _LIQUID_PHASES or bool(_MIXED_LIQUID.fullmatch(phase))

    for number, row in enumerate(data_set.findall("NumValues"), 1):
        entry = _same(row, "PropertyValue", "nPropNumber", described)
        if entry is None:
            continue

        with located(f"point {number}"):
            present = _present(data_set, row, names, phase, report) if names[1:] else names
            if len(present) != 1:
                yield f"the mixture of {listed(names)}"
            elif not is_liquid and phase not in (*_GAS_PHASES, _EITHER_PHASE):
                yield f"{present[0]} in the phase '{phase.lower() or 'not stated'}'"
            elif entry.find("PropLimit") is not None:
                yield f"upper or lower limits for {present[0]}"
            else:
                point = _read_point(data_set, row, entry, described, present[0])
                point = _placed(point) if phase == _EITHER_PHASE else point
                point = point._replace(is_liquid=is_liquid or point.is_liquid)

                is_read = point.is_liquid or not point.is_kinematic
                yield point if is_read else f"the kinematic viscosity of {point.gas} as a gas"


def _present(
    data_set: Element, row: Element, names: list[str], phase: str, report: Element
) -> list[str]:
    """List the components of a mixture that the row's composition does not rule out."""
    stated = [("Constraint", each, each) for each in data_set.findall("Constraint")]
    for variable in data_set.findall("Variable"):
        if (entry := _same(row, "VariableValue", "nVarNumber", variable)) is not None:
            stated.append(("Variable", variable, entry))

    absent = set()
    for tag, described, entry in stated:
        short, subject = "Var" if tag == "Variable" else tag, described.find(f"{tag}ID")
        kind = _text(described, f"{tag}ID/{tag}Type/*")
        its_phase = _text(described, f"{short}PhaseID/e{short}Phase")
        if subject is None or kind not in _AMOUNTS or its_phase not in ("", phase):
            continue

        amount = _number(entry, f"n{short}Value")
        if amount == 1 and kind in _FRACTIONS:
            return [_compound(subject, report)]
        if amount == 0:
            absent.add(_compound(subject, report))

    return [name for name in names if name not in absent]


def _read_point(
    data_set: Element, row: Element, entry: Element, described: Element, gas: str
) -> _Datum:
    values, spreads = _conditions(data_set, row)
    viscosity = _number(entry, "nPropValue")

    for name, value in (("temperature", values.get(_TEMPERATURE, 0)), ("viscosity", viscosity)):
        if not value > 0:
            raise InputError(f"the {name} is missing or zero.", _REMEDY)

    # A combined uncertainty includes what that of the temperature contributes.
    combined = _uncertainty(entry, described, "CombinedUncertainty", "nComb")
    plain = _uncertainty(entry, described, "PropUncertainty")
    u, temperature_u = (combined, math.nan) if combined > 0 else (plain, spreads[_TEMPERATURE])

    pressure, density = 1e3 * values.get(_PRESSURE, math.nan), _density(values, gas)
    numbers = values[_TEMPERATURE], pressure, density, viscosity, u, temperature_u

    return _Datum(gas, *numbers, _text(described, ".//ePropName") == _KINEMATIC)


def _conditions(data_set: Element, row: Element) -> tuple[dict[str, float], dict[str, float]]:
    """Read a row's constraints and variables, and their uncertainties, by ThermoML's names."""
    values, spreads = {}, {}

    for fixed in data_set.findall("Constraint"):
        name = _text(fixed, "ConstraintID/ConstraintType/*")
        values[name] = _number(fixed, "nConstraintValue")
        spreads[name] = _uncertainty(fixed, fixed, "ConstrUncertainty")

    for variable in data_set.findall("Variable"):
        entry = _same(row, "VariableValue", "nVarNumber", variable)
        name = _text(variable, "VariableID/VariableType/*")
        if entry is None or not _text(entry, "nVarValue"):
            raise InputError(f"the value of '{name}' is missing.", _REMEDY)

        values[name] = _number(entry, "nVarValue")
        spreads[name] = _uncertainty(entry, variable, "VarUncertainty")

    return values, spreads


def _density(values: dict[str, float], name: str) -> float:
    if _DENSITY in values:
        return values[_DENSITY]
    if volume := values.get("Specific volume, m3/kg"):
        return 1 / volume

    volume = values.get("Molar volume, m3/mol")
    amount = 1 / volume if volume else values.get("Amount density, mol/m3")
    if amount is None:
        return math.nan
    if gas := find_gas(name):
        return amount * gas.molar_mass

    raise InputError(f"the molar mass of {name} is unknown.", "Give the density in kg/m3.")


def _placed(point: _Datum) -> _Datum:
    """Find the phase of a point that the file leaves open, by the equation of state if possible."""
    gas = find_gas(point.gas)
    if gas and point.temperature >= gas.critical_temperature:
        return point

    with suppress(InputError):
        if gas and point.density > 0:
            state = at_density(gas, point.temperature, point.density)
            return point._replace(is_liquid=state.phase == "liquid")
        if gas and point.pressure > 0:
            state = at_pressure(gas, point.temperature, point.pressure)
            return point._replace(is_liquid=state.phase == "liquid")

    is_thick = not point.is_kinematic and point.viscosity > _THICKEST_GAS
    return point._replace(is_liquid=is_thick, is_phase_guessed=True)


def _uncertainty(entry: Element, described: Element, tag: str, prefix: str = "n") -> float:
    """Find the first assessment that gives a standard uncertainty. Return NaN if none does."""
    for stated in entry.findall(tag):
        if (u := _number(stated, f"{prefix}StdUncertValue")) > 0:
            return u

        how = _same(described, tag, f"{prefix}UncertAssessNum", stated)
        k = math.nan if how is None else _coverage_factor(how, prefix)
        if (u := _number(stated, f"{prefix}ExpandUncertValue") / k) > 0:
            return u

    return math.nan


def _coverage_factor(how: Element, prefix: str) -> float:
    """Read the coverage factor, or derive it from the level of confidence as if normal."""
    if (k := _number(how, f"{prefix}CoverageFactor")) > 0:
        return k

    level = _number(how, f"{prefix}UncertLevOfConfid")
    return NormalDist().inv_cdf(0.5 + level / 200) if 50 <= level < 100 else math.nan


def _compound(component: Element, report: Element) -> str:
    """Find the component's name, preferring one under which the fluid is known."""
    for key in ("nCompIndex", "RegNum/nOrgNum", "RegNum/nCASRNum"):
        compound = _same(report, "Compound", key, component) if _text(component, key) else None
        if compound is None:
            continue

        names = [name for tag in _NAMES for each in compound.findall(tag) if (name := _text(each))]
        codes = [code for path in _CODES if (code := _text(compound, path))]
        formula = _text(compound, "sFormulaMolec")
        if known := identify(names, codes, formula):
            return known

        # CoolProp takes some formulas as names, though isomers share them.
        unnamed = f"compound {_text(component, key)}" + f" ({formula})" * bool(formula)
        return canonical(next((name for name in names if name != formula), unnamed))

    raise InputError("its component is not among the file's compounds.", _REMEDY)


def _same(parent: Element, tag: str, key: str, other: Element) -> Element | None:
    """Find the child of `parent` that has the same number under `key` as `other` has."""
    return next((e for e in parent.findall(tag) if _text(e, key) == _text(other, key)), None)


def _text(element: Element, path: str = ".") -> str:
    return " ".join(element.findtext(path, "").split())


def _number(element: Element, tag: str) -> float:
    """Read a number that is not negative. Return NaN if the element is absent."""
    text = _text(element, tag)
    if not text:
        return math.nan
    if not re.fullmatch(r"\+?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", text) or float(text) > 1e30:
        raise InputError(f"{tag} is '{text[:40]}', and must be a number, 0 or more.", _REMEDY)

    return float(text)


def _as_fit_data(name: str, points: list[_Datum], warnings: list[Problem]) -> FitData:
    columns = list(map(np.array, zip(*points, strict=True)))
    gases, temperature, pressure, density, viscosity, u, temperature_u = columns[:7]
    is_kinematic, is_liquid, is_guessed = columns[7:]
    own = np.zeros((len(points), 3))

    # Points that can meet in one fit are weighted all or not at all.
    for gas, liquid, kinematic in dict.fromkeys(zip(gases, is_liquid, is_kinematic, strict=True)):
        rows = (gases == gas) & (is_liquid == liquid) & (is_kinematic == kinematic)
        lacking = int(np.isnan(u[rows]).sum())

        if not lacking:
            own[rows, 0], own[rows, 2] = u[rows] ** 2, np.nan_to_num(temperature_u[rows]) ** 2
        elif lacking < rows.sum():
            what = (
                f"the uncertainties of {gas} are left out, because there is none for {lacking} of "
                f"the {rows.sum()} points. All points count equally."
            )
            warnings.append(Problem("left-out", what, where=name))

    if own.any():
        what = (
            "the stated errors are taken as independent, so they average out. ThermoML does not "
            "say which errors the points share."
        )
        remedy = "If there is a JSON result, fit that."
        warnings.append(Problem("independent-u", what, remedy, name))

    for gas in dict.fromkeys(gases[is_guessed]):
        what = (
            f"neither the file nor an equation of state tells where {gas} is a liquid. Points "
            f"above {1e6 * _THICKEST_GAS:g} µPa s count as liquid, and the others as gas."
        )
        remedy = "Check that in the plot, since a liquid near its critical point is thinner."
        warnings.append(Problem("gas-assumed", what, remedy, name))

    # A pure liquid's point is often listed again at the end of each series of mixtures.
    is_copy = np.ones(len(points), bool)
    is_copy[np.unique([repr(point) for point in points], return_index=True)[1]] = False

    def measurements(rows: Array) -> Measurements:
        values = np.where(rows, viscosity, np.nan)

        return Measurements.independent(States(temperature, density), values, own * rows[:, None])

    return FitData(
        name,
        gases=gases,
        pressure=pressure,
        not_laminar=np.zeros(len(points), bool),
        measurements=measurements(~is_kinematic),
        warnings=tuple(warnings),
        kinematic=measurements(is_kinematic) if is_kinematic.any() else None,
        is_liquid=is_liquid,
        is_copy=is_copy,
    )
