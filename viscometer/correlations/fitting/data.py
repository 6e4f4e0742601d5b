"""The points to be fitted: where they come from, and which of them are likely slips."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import resources
from typing import TypeVar

import numpy as np

from viscometer.correlations.fitting.solver import Measurements, Provenance, States
from viscometer.fluids.gas import find_gas
from viscometer.fluids.liquids import saturated_liquid
from viscometer.fluids.names import fluid_name
from viscometer.pages.blocks import ParsedJson
from viscometer.problems import Code, InputError, Option, Place, Problem, Remedy, choices
from viscometer.reduction.covariance import joint_errors, terms_of
from viscometer.reduction.points import Points
from viscometer.reduction.run import THERMOMETER, baths_of
from viscometer.reduction.traceability import equipment_of
from viscometer.rigs.description import DYNAMIC, KINEMATIC, Measurand
from viscometer.tables import units
from viscometer.tables.headers import Column, Vocabulary
from viscometer.tables.reader import read_table
from viscometer.tables.run_sheet import GAS, POINT, PRESSURE, SAMPLE, TEMPERATURE, VISCOSITY
from viscometer.tables.sources import Source
from viscometer.tables.table import Table
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import Input, Inputs, origin_of
from viscometer.uncertainty.linear import dof_terms
from viscometer.uncertainty.uncertain import Term

_U_KINDS = (units.VISCOSITY, units.KINEMATIC_VISCOSITY, units.RATIO)

LIQUID_VISCOSITIES = Vocabulary(
    (
        replace(TEMPERATURE, reading=None, aliases=("T",)),
        replace(VISCOSITY, kinds=_U_KINDS[:2], aliases=("eta", "η", "mu", "μ")),
        Column("kinematic_viscosity", (units.KINEMATIC_VISCOSITY,), aliases=("nu", "ν")),
        GAS,
        replace(SAMPLE, aliases=()),
        replace(PRESSURE, reading=None, aliases=("p",)),
        Column("density", (units.DENSITY,), aliases=("rho", "ρ")),
        Column("u", _U_KINDS, aliases=("viscosity_u", "u_viscosity")),
        Column("kinematic_u", _U_KINDS[1:], aliases=("kinematic_viscosity_u",)),
        POINT,
        Column("temperature_u", (units.TEMPERATURE,)),  # as in a result's own CSV file; not used
    ),
    options=("columns",),
    takes_uncertainties=True,
)

_RELATIVE = "relative_viscosity"
_NOT_LAMINAR = ("turbulent", "transitional")
_Value = TypeVar("_Value")

# In Pa s. The range of gases runs from helium at 2 K to fluids compressed to a gigapascal.
_GAS = (4e-7, 3e-3)
_THINNEST_LIQUID = 2e-5  # Only liquid hydrogen and helium are thinner, and those are known.
_USUAL_DENSITY = 1000.0
_MOST_FACTOR = 100.0  # by which a liquid may differ from the saturated one, as under pressure
_REFERENCE_STATES = 12


# Tables of viscosities: a lab's own, and the published ones that come with the package.


def _is_beside_dynamic(name: str, present: Collection[str]) -> bool:
    """Tell whether ν is only a note in a gas's table. A liquid's result has `kinematic_u` too."""
    return name == "kinematic_viscosity" and "viscosity" in present and "kinematic_u" not in present


VISCOSITIES = replace(LIQUID_VISCOSITIES, is_note=_is_beside_dynamic)
_WITH_COMPARISON = Vocabulary(
    (*VISCOSITIES.columns, Column("tprc", (units.VISCOSITY,)), Column("deviation", (units.RATIO,)))
)


@dataclass(frozen=True)
class Publication:
    """The publication from which one of the package's tables of viscosities comes."""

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


def _published_source(name: str) -> Source:
    if name not in PUBLISHED:
        raise InputError(f"there is no published table '{name}'.", choices(name, PUBLISHED))

    return Source(name, (resources.files("viscometer") / "data" / f"{name}.csv").read_bytes())


def published_table(name: str) -> Table:
    return read_table(_published_source(name), _WITH_COMPARISON)


# The points to be fitted, from a table or from a result.


@dataclass(frozen=True, eq=False)
class FitData:
    """The measured points of one or several sources, before any are chosen for a fit.

    A column that the source lacks is NaN, and an unnamed gas is empty.

    `measurements` are of dynamic viscosity. A liquid's points may have `kinematic` ones too, and
    a point may then lack either. `subject` says what the names in `gases` are: gas or sample.
    `is_liquid` is there only if the source tells the phase of each point. Where several
    sources were joined, `sources` names that of each point. `days` are the dates that a
    single source states. `is_copy` marks the points that a source lists a second time.
    """

    name: str
    gases: Array
    pressure: Array
    not_laminar: Array
    measurements: Measurements
    warnings: tuple[Problem, ...] = ()
    kinematic: Measurements | None = None
    subject: str = "gas"
    is_liquid: Array | None = None
    sources: Array | None = None
    days: frozenset[str] = frozenset()
    is_copy: Array | None = None

    @property
    def source_names(self) -> Array:
        return np.full(len(self.gases), self.name) if self.sources is None else self.sources

    def take(self, rows: Array) -> "FitData":
        return replace(
            self,
            gases=self.gases[rows],
            pressure=self.pressure[rows],
            not_laminar=self.not_laminar[rows],
            measurements=self.measurements.take(rows),
            kinematic=None if self.kinematic is None else self.kinematic.take(rows),
            is_liquid=None if self.is_liquid is None else self.is_liquid[rows],
            sources=None if self.sources is None else self.sources[rows],
            is_copy=None if self.is_copy is None else self.is_copy[rows],
        )

    def warned(self, code: Code, what: str, remedy: Remedy = "") -> "FitData":
        return replace(self, warnings=(*self.warnings, Problem(code, what, remedy)))

    def without(self, is_excluded: Array) -> "FitData":
        """The points that were not set aside, with a warning if any were."""
        if not is_excluded.any():
            return self

        return self.take(~is_excluded).warned("left-out", _about_excluded(is_excluded))

    def has(self, quantity: Measurand) -> Array:
        points = self.kinematic if quantity == KINEMATIC else self.measurements

        return np.zeros(len(self.gases), bool) if points is None else np.isfinite(points.viscosity)

    def of(self, quantity: Measurand) -> "FitData":
        """The points that have this quantity, with its values as their `measurements`."""
        data = self.take(self.has(quantity))
        if quantity == KINEMATIC and data.kinematic is not None:
            return replace(data, measurements=data.kinematic)

        return data


def _about_excluded(is_excluded: Array) -> str:
    return f"Excluded points are left out: {is_excluded.sum()} of {len(is_excluded)}."


def _without_excluded(table: Table) -> Table:
    """Drop the rows that are struck out, or that have a reason in a result's column `excluded`."""
    reasons = table.remarks.get("excluded", [""] * len(table))
    is_excluded = np.array([bool(r.strip()) or n in table.excluded for n, r in enumerate(reasons)])
    if not is_excluded.any():
        return table
    if is_excluded.all():
        raise InputError("all points are excluded.", "Take some of them back in.", table.whole)

    kept = replace(table, warnings=list(table.warnings))
    kept.keep(np.flatnonzero(~is_excluded))
    kept.warn("left-out", _about_excluded(is_excluded))

    return kept


def _named_by_unit(table: Table) -> Table:
    """Take a column `viscosity` in a unit such as cSt as the kinematic viscosity that it is."""
    old, new = DYNAMIC.name, KINEMATIC.name
    if old not in table.units or table.units[old].kind != units.KINEMATIC_VISCOSITY:
        return table
    if new in table:
        what = f"{table.units[old].text} is a unit of {new}, which has a column already."
        raise InputError(what, "Check the unit.", _at_column(table, old))

    def renamed(columns: dict[str, _Value]) -> dict[str, _Value]:
        return {new if name == old else name: each for name, each in columns.items()}

    return replace(
        table,
        numbers=renamed(table.numbers),
        units=renamed(table.units),
        u=renamed(table.u),
        positions=renamed(table.positions),
    )


def _refuse_dilution(is_dilution: object, name: str) -> None:
    if is_dilution:
        raise InputError(
            "it holds a dilution series, whose points are different liquids.",
            "Fit one liquid at several temperatures. The intrinsic viscosity needs no fit.",
            name,
        )


def from_table(table: Table, of_liquids: bool = False) -> FitData:
    """Read points to fit. For liquids, the column `sample` names them."""
    _refuse_dilution(_RELATIVE in table.remarks, table.name)
    table = _named_by_unit(_without_excluded(table))
    has_kinematic = table.filled(KINEMATIC.name)
    given = [each for each in (DYNAMIC, KINEMATIC) if table.filled(each.name)] or [DYNAMIC]
    table.require("temperature", *[given[0].name] * (len(given) == 1), positive=True)
    if not has_kinematic:
        table.require(*filter(table.filled, ("pressure", "density")))

    count, warnings = len(table), list(table.warnings)
    absent = np.full(count, np.nan)
    pressure, density = (table.numbers.get(name, absent) for name in ("pressure", "density"))
    states = States(table.numbers["temperature"], density)
    u_columns = _u_columns(table, given)

    def measurements(quantity: Measurand) -> Measurements:
        values, own = table.numbers.get(quantity.name, absent), np.zeros((count, 3))
        if quantity in given:
            own[:, 0] = _checked_u(table, quantity, u_columns.get(quantity)) ** 2

        return Measurements.independent(states, values, own)

    if u_columns:
        what = "the errors in u are taken as independent, so they average out."
        remedy = "If the points share errors, fit the JSON result instead."
        warnings.append(Problem("independent-u", what, remedy, table.whole))

    of_liquids = of_liquids or has_kinematic
    subject = "sample" if of_liquids and "sample" in table.texts else "gas"
    typed = table.texts.get(subject, [""] * count)
    names = {each: fluid_name(each) for each in set(typed)}
    codes = table.remarks.get("warnings", [""] * count)

    return FitData(
        table.name,
        gases=np.array([names[each] for each in typed]),
        pressure=pressure,
        not_laminar=np.array([any(code in text for code in _NOT_LAMINAR) for text in codes]),
        measurements=measurements(DYNAMIC),
        warnings=(*warnings, *([] if of_liquids else _doubts_about_gas(table))),
        kinematic=measurements(KINEMATIC) if has_kinematic else None,
        subject=subject,
        days=_days_of(table),
    )


def _days_of(table: Table) -> frozenset[str]:
    column = table.remarks.get(table.identity_columns.get("date", "date"), [])

    return frozenset({table.identity.get("date", ""), *column} - {""})


def _u_columns(table: Table, given: list[Measurand]) -> dict[Measurand, str]:
    """Find the column of each quantity's uncertainty. A ± in its cells becomes such a column."""
    found = {each: f"{each.prefix}u" for each in given if table.filled(f"{each.prefix}u")}

    if table.filled("u"):
        kind = table.units["u"].kind
        suited = [each for each in given if kind in (each.unit.kind, units.RATIO)]
        if not suited:
            raise InputError(
                f"{table.units['u'].text} is no unit of {given[0].words}.",
                f"Give one such as % or {given[0].unit.text}.",
                _at_column(table, "u"),
            )
        found = dict.fromkeys(suited, "u") | {q: c for q, c in found.items() if c != "u"}

    if table.u.keys() - {each.name for each in given if each not in found}:
        what = "only a viscosity may have a ±, and then no column u."
        raise InputError(what, "Remove the other ±, or the column.", table.whole)

    for each in given:
        if each.name in table.u:
            found[each] = column = f"{each.prefix}u"
            table.numbers[column], table.units[column] = table.u[each.name], table.units[each.name]

    return found


def _checked_u(table: Table, quantity: Measurand, column: str | None) -> Array:
    """Read the standard uncertainties of a quantity, which each row with a value must state."""
    values, stating = table.numbers[quantity.name], replace(table)
    stating.keep(np.flatnonzero(~np.isnan(values)))
    stating.require(quantity.name, *filter(None, [column]), positive=True)
    if column is None:
        return np.zeros(len(table))

    is_relative = table.units[column].kind == units.RATIO
    if is_relative and table.units[column].text != "%":
        example = "uPa*s" if quantity == DYNAMIC else "mm^2/s"
        raise InputError(
            "the unit is missing.", f"Give one such as % or {example}.", _at_column(table, column)
        )

    return np.asarray(table.numbers[column] * (values if is_relative else 1.0))


def _at_column(table: Table, column: str) -> Place:
    return Place(f"{table.name}, {column}", table.name, column=column)


def _doubts_about_gas(table: Table) -> list[Problem]:
    notices = []

    if "gas" not in table.texts and len(set(table.texts.get("sample", ()))) > 1:
        what = "all its samples are taken to be one fluid."
        remedy = ("If they are not, choose one with ", Option("sample"), ".")
        notices.append(Problem("gas-assumed", what, remedy, table.whole))

    return notices


def from_job(job: Points) -> FitData:
    _refuse_dilution(np.isfinite(job.column(_RELATIVE)).any(), "the result")
    states = States(job.column("temperature"), job.column("density"))

    def measurements(name: str) -> Measurements:
        errors = joint_errors(job, name)
        shared = errors.of_all()
        loadings = shared.loadings(shared.result), shared.loadings(shared.temperature)

        by_name = {member.name: shared.result[:, n] for n, member in enumerate(shared.inputs)}
        terms = np.broadcast_arrays(errors.own_dof_terms, dof_terms(shared.inputs, by_name))

        def raw(rows: Array, by_viscosity: Array, by_temperature: Array) -> list[Term]:
            parts = {name: by_viscosity, "temperature": by_temperature}
            return [term for key, w in parts.items() for term, _ in terms_of(job, key, rows, w)]

        known = states, job.column(name), errors.own
        source = replace(Provenance.of(*known), terms=raw)

        found = Measurements(*known, *loadings, np.column_stack(terms), source)

        papers = [{"key": each.key, **each.papers.as_json()} for each in equipment_of(job)]

        return _with_one_thermometer(found, list(by_name), papers) if has_kinematic else found

    has_kinematic = any(
        each.name == KINEMATIC.name for rig in job.rigs for each in rig.method.results
    )
    return FitData(
        "the result",
        job.subjects().astype(str),
        job.column("pressure"),
        job.left_out(),
        measurements(DYNAMIC.name),
        kinematic=measurements(KINEMATIC.name) if has_kinematic else None,
        subject=job.outline.subject,
        days=frozenset(day for run in job.runs for day in _days_of(run.sheet)),
    ).without(job.excluded())


def from_stored(name: str, result: ParsedJson) -> FitData:
    """Take the stored figures themselves, which a later version might recompute differently."""
    points, covariance = result["points"], result["covariance"]
    _refuse_dilution(any(point.get(_RELATIVE) for point in points), name)
    has_kinematic = KINEMATIC.name in covariance
    subject, first = ("sample", KINEMATIC.name) if has_kinematic else ("gas", DYNAMIC.name)

    def column(key: str) -> Array:
        if has_kinematic and key in ("pressure", "density"):
            return np.full(len(points), np.nan)

        return np.array(
            [p[key]["value"] if isinstance(p[key], dict) else p[key] for p in points], float
        )

    def measurements(key: str) -> Measurements:
        factors = covariance if key == first else covariance["further"][key]
        shared = len(factors["shared"])
        terms = [_stored_dof_terms(p[key], p[first], p["budget"]) for p in points]

        def matrix(part: str, width: int) -> Array:
            return np.array(factors[part], dtype=float).reshape(len(points), width)

        known = States(column("temperature"), column("density")), column(key), matrix("own", 3)
        loadings = matrix(key, shared), matrix("temperature", shared)
        source = replace(Provenance.of(*known), shared=_stored_inputs(result, factors["shared"]))

        found = Measurements(*known, *loadings, np.array(terms).reshape(len(points), 2), source)

        papers = result.get("equipment", [])

        return _with_one_thermometer(found, factors["shared"], papers) if has_kinematic else found

    return FitData(
        name,
        gases=np.array([str(point[subject]) for point in points], dtype=str),
        pressure=column("pressure"),
        not_laminar=np.array(
            [any(w["code"] in _NOT_LAMINAR for w in p["warnings"]) for p in points], bool
        ),
        measurements=measurements(DYNAMIC.name),
        kinematic=measurements(KINEMATIC.name) if has_kinematic else None,
        subject=subject,
    ).without(np.array([point.get("excluded") is not None for point in points], bool))


def _with_one_thermometer(
    points: Measurements, names: list[str], equipment: list[dict[str, str | None]]
) -> Measurements:
    """Keep the thermometers of n baths from averaging out in a fit, since they may be one.

    A further error that they share has 1 − 1/n of their variance. A fitted value is then at least
    as uncertain as with one thermometer, and as with n independent ones. Thermometers that all
    have serial numbers are known to be several.
    """
    thermometers = (each for each in equipment if f"{each['key']}." == THERMOMETER)
    named = {(each["serial"], each["calibrated"]) for each in thermometers if each["serial"]}

    for part in ("zero", "factor"):
        columns = [n for n, name in enumerate(names) if name.split(" (")[0] == THERMOMETER + part]
        loadings = points.viscosity_loadings[:, columns]
        loadings = loadings[:, loadings.any(axis=0)]
        count = loadings.shape[1]

        read_at = points.states.temperature[np.argmax(np.abs(loadings), axis=0)] if count else []
        if (
            count > max(len(named), 1)
            and (baths := len(set(baths_of(np.array(read_at)).tolist()))) > 1
        ):
            name = f"{THERMOMETER}{part} (all baths)"
            error = Input(name, 0.0, 1.0, origin=origin_of(points.provenance.origin, name))
            points = _with_error(points, error, np.sqrt(1 - 1 / baths) * loadings.sum(axis=1))

    return points


def _with_error(points: Measurements, error: Input, loadings: Array) -> Measurements:
    """Add a shared error with u = 1, which moves the viscosities by `loadings`."""
    source = points.provenance

    def terms(rows: Array, by_viscosity: Array, by_temperature: Array) -> list[Term]:
        assert source.terms is not None
        added = Term(Inputs((error,)), {error.name: float(by_viscosity @ loadings[rows])})

        return [*source.terms(rows, by_viscosity, by_temperature), added]

    return replace(
        points,
        viscosity_loadings=np.column_stack([points.viscosity_loadings, loadings]),
        temperature_loadings=np.column_stack([points.temperature_loadings, 0 * loadings]),
        provenance=replace(source, shared=[*source.shared, error], terms=source.terms and terms),
    )


def _stored_inputs(result: ParsedJson, names: list[str]) -> list[Input]:
    """Describe each shared error by its first line in the stored budgets, if it has one."""
    lines = {line["input"]: line for p in reversed(result["points"]) for line in p["budget"]}
    source, inputs = origin_of(result["covariance"]), []

    for name in names:
        line = lines.get(name, {"value": np.nan, "u": 1.0, "unit": "", "distribution": "normal"})
        stated = (line[key] for key in ("value", "u", "unit", "distribution"))
        member = replace(Input(name, *stated), dof=line.get("dof") or np.inf)
        inputs.append(replace(member, origin=origin_of(source, name)))

    return inputs


def _stored_dof_terms(
    result: ParsedJson | None, first: ParsedJson, budget: list[ParsedJson]
) -> tuple[float, float]:
    """Part a result's Welch-Satterthwaite denominator into its own errors and the shared ones.

    The budget is the first result's. Another result is a multiple of that, and so are its lines.
    """
    if result is None or result["value"] is None:
        return 0.0, 0.0

    whole, scale = result["u"] ** 4 / (result["dof"] or np.inf), result["value"] / first["value"]
    own = sum(
        (scale * line["contribution"]) ** 4 / line["dof"]
        for line in budget
        if line["dof"] and not line["shared"]
    )

    return own, whole - own if whole > own * (1 + 1e-9) else 0.0


# Finds viscosities that are likely slips, because they are unlike the fluid's.


def doubts(data: FitData, quantity: Measurand, is_liquid: bool | None) -> list[Problem]:
    """Warn of the implausible points of one fluid. `is_liquid` is None if the phase is open."""
    values, temperature = data.measurements.viscosity, data.measurements.states.temperature
    if not len(values):
        return []

    name, is_kinematic = str(data.gases[0]), quantity == KINEMATIC
    dynamic = values * _USUAL_DENSITY if is_kinematic else values
    as_gas = (dynamic > _GAS[0]) & (dynamic < _GAS[1]) & (not is_kinematic)
    as_liquid = _suits_liquid(name, temperature, dynamic)

    if is_liquid is None:
        # Only a gas grows more viscous as it warms.
        rises = np.sum((temperature - temperature.mean()) * np.log(values / values[0])) > 0
        is_sound = as_gas | (as_liquid & (not rises or np.ptp(temperature) < 1.0))
    else:
        is_sound = as_liquid if is_liquid else as_gas

    if is_sound.all():
        return []

    at, unit = int(is_sound.argmin()), "m²/s" if is_kinematic else "Pa s"
    kind = {None: "fluid", True: "liquid", False: "gas"}[is_liquid]
    like = f"{name} as a {kind}" if find_gas(name) else f"a {kind}"
    what = (
        f"{values[at]:.4g} {unit} at {temperature[at]:.2f} K is unlike {like}. That holds for "
        f"{np.sum(~is_sound)} of the {len(values)} points."
    )
    return [Problem("implausible", what, "Check the unit.", data.name)]


def _suits_liquid(name: str, temperature: Array, viscosity: Array) -> Array:
    gas, known = find_gas(name), {}
    if gas is None:
        return viscosity > _THINNEST_LIQUID

    for t in np.unique(np.linspace(temperature.min(), temperature.max(), _REFERENCE_STATES)):
        with suppress(InputError):
            if gas.viscosity_source and (found := saturated_liquid(gas, t).viscosity):
                known[t] = np.log(found)

    if known:
        off = np.log(viscosity) - np.interp(temperature, list(known), list(known.values()))
        is_near = np.abs(off) < np.log(_MOST_FACTOR)
    else:
        is_near = viscosity > _THINNEST_LIQUID

    # Above the critical temperature there is no liquid, and a dense fluid counts as a gas.
    is_dense_gas = (viscosity > _GAS[0]) & (viscosity < _GAS[1])
    return np.where(temperature < gas.critical_temperature, is_near, is_dense_gas)
