"""The points to be fitted, from a table or from a result."""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from viscometer.correlations.fitting.solver import Measurements, Provenance, States
from viscometer.engine.joint import joint_errors, terms_of
from viscometer.engine.method_description import DYNAMIC, KINEMATIC, Measurand
from viscometer.engine.point_list import Points
from viscometer.engine.stored import Stored
from viscometer.fluids.identity import fluid_name
from viscometer.problems import Code, InputError, Option, Place, Problem, Remedy
from viscometer.tables import units
from viscometer.tables.table import Table
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import Input, origin_of
from viscometer.uncertainty.linear import dof_terms
from viscometer.uncertainty.uncertain import Term

_RELATIVE = "relative_viscosity"
_NOT_LAMINAR = ("turbulent", "transitional")
_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False)
class FitData:
    """A column that the source lacks is NaN, and an unnamed gas is empty.

    `measurements` are of dynamic viscosity. A liquid's points may have `kinematic` ones too, and
    a point may then lack either. `subject` says what the names in `gases` are: gas or sample.
    `is_liquid` is there only if the source tells the phase of each point. Where several
    sources were joined, `sources` names that of each point.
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
    )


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
        loadings = errors.loadings(errors.result), errors.loadings(errors.temperature)

        by_name = {member.name: errors.result[:, n] for n, member in enumerate(errors.shared)}
        terms = np.broadcast_arrays(errors.own_dof_terms, dof_terms(errors.shared, by_name))

        def raw(rows: Array, by_viscosity: Array, by_temperature: Array) -> list[Term]:
            parts = {name: by_viscosity, "temperature": by_temperature}
            return [term for key, w in parts.items() for term, _ in terms_of(job, key, rows, w)]

        known = states, job.column(name), errors.own
        source = replace(Provenance.of(*known), terms=raw)

        return Measurements(*known, *loadings, np.column_stack(terms), source)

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
    ).without(job.excluded())


def from_stored(name: str, result: Stored) -> FitData:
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

        return Measurements(*known, *loadings, np.array(terms).reshape(len(points), 2), source)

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


def _stored_inputs(result: Stored, names: list[str]) -> list[Input]:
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
    result: Stored | None, first: Stored, budget: list[Stored]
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
