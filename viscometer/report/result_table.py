"""A result as one row a point: columns of numbers, and rows for CSV files and workbooks."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from viscometer.outcome import Job, Outcome
from viscometer.pages.blocks import Field, ascii_name
from viscometer.quality.conformity import Conformity, has_limits
from viscometer.quality.effects import lacks_correction
from viscometer.reduction.covariance import joint_errors
from viscometer.reduction.means import Average, telling_apart
from viscometer.reduction.points import Point, Points, ReportedQuantity
from viscometer.rigs.description import LIMITS, Measurand
from viscometer.tables.headers import header_of
from viscometer.tables.units import Unit
from viscometer.uncertainty.budget import Estimate
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.linear import coverage_factor, en_number

_Cells: TypeAlias = Sequence[Field] | Array

_MONTE_CARLO = ("value", "u", "low", "high")
_ROWS_AT_ONCE = 10_000


@dataclass(frozen=True, eq=False)
class _Numbers:
    """A column in SI units: of a measurand, or else in `unit`."""

    values: Array
    unit: str = ""
    measurand: Measurand | None = None


def number_columns(outcome: Outcome) -> dict[str, Array]:
    """Give the columns in SI units, and any verdicts. A value that a point lacks is NaN."""
    job = outcome.job
    columns = _of_points(job) | _limits(job)

    return {name: column.values for name, column in columns.items()} | _verdicts(outcome, job)


def _limits(job: Points) -> dict[str, _Numbers]:
    names = LIMITS if any(map(has_limits, job.runs)) else ()

    return {n: _Numbers(job.sheet_column(n), measurand=job.outline.measurand) for n in names}


def _verdicts(outcome: Outcome, judged: Iterable[ReportedQuantity]) -> dict[str, Array]:
    """Give the columns of conformity, if any sheet has limits."""
    if not any(map(has_limits, outcome.job.runs)):
        return {}

    judgements = list(map(outcome.judgement, judged))
    found, reasons = [j.conformity for j in judgements], [j.withheld or "" for j in judgements]

    return {
        "verdict": np.array([each.verdict if each else "" for each in found], object),
        "conformity_probability": _figures(found, "probability"),
    } | ({"verdict_withheld": np.array(reasons, object)} if any(reasons) else {})


def _figures(found: Sequence[Conformity | None], name: str) -> Array:
    return np.array([getattr(each, name) if each else None for each in found], float)


def exclusion_column(job: Points) -> dict[str, Array]:
    """Give the column of reasons, if any point is excluded."""
    if not job.excluded().any():
        return {}

    reasons = job.exclusions
    return {"excluded": np.array([reasons.get(label, "") for label in job.labels], object)}


def _of_points(job: Points) -> dict[str, _Numbers]:
    columns = _of_temperature(job.column("temperature"), job.column("temperature", "u"))

    for each in job.outline.results:
        columns |= _of_result(each, *(job.column(each.name, p) for p in ("steps", "u", "dof")))

    main, reference = job.outline.measurand, job.column("reference")
    reference_u = reference * job.column("reference_relative_u")
    en = en_number(
        columns[main.name].values - reference, columns[f"{main.prefix}U"].values, reference_u
    )

    return {
        **columns,
        **{name: _Numbers(job.column(name), kind.si) for name, kind in job.exported.items()},
        "reference": _Numbers(reference, measurand=main),
        "reference_u": _Numbers(reference_u, measurand=main),
        "en": _Numbers(np.asarray(en)),
    }


def _of_temperature(value: Array, u: Array) -> dict[str, _Numbers]:
    return {"temperature": _Numbers(value, "K"), "temperature_u": _Numbers(u, "K")}


def _of_result(measurand: Measurand, value: Array, u: Array, dof: Array) -> dict[str, _Numbers]:
    k, prefix = coverage_factor(dof), measurand.prefix

    return {
        measurand.name: _Numbers(value, measurand=measurand),
        f"{prefix}u": _Numbers(u, measurand=measurand),
        f"{prefix}dof": _Numbers(dof),
        f"{prefix}k": _Numbers(k),
        f"{prefix}U": _Numbers(k * u, measurand=measurand),
    }


def _with_headers(columns: dict[str, _Numbers], wanted: Unit | None) -> dict[str, _Cells]:
    shown: dict[str, _Cells] = {}

    for name, column in columns.items():
        # A header is read in any letter case, and U must not pass for a second u.
        name = name.removesuffix("U") + "expanded_u" * name.endswith("U")

        if column.measurand is None:
            shown[header_of(name, column.unit)] = column.values
        else:
            unit = column.measurand.shown_in(wanted)
            shown[header_of(name, ascii_name(unit))] = unit.from_si(column.values)

    return shown


def _rows(columns: dict[str, _Cells]) -> Iterator[Sequence[Field]]:
    yield list(columns)

    # Python's own floats are much quicker to write than numpy's, but take more memory.
    for start in range(0, max(map(len, columns.values())), _ROWS_AT_ONCE):
        parts = (column[start : start + _ROWS_AT_ONCE] for column in columns.values())
        yield from zip(
            *(p.tolist() if isinstance(p, np.ndarray) else p for p in parts), strict=True
        )


def warning_codes(job: Job) -> list[str]:
    codes = np.full(len(job), "", dtype=object)
    for code in dict.fromkeys(flag.code for run in job.runs for flag in run.flags):
        codes[job.flagged(code)] += f" {code}"

    codes[np.concatenate([lacks_correction(run)[run.alive] for run in job.runs])] += (
        " unapplied-correction"
    )

    return [text.lstrip() for text in codes]


def result_rows(outcome: Outcome, unit: Unit | None) -> Iterator[Sequence[Field]]:
    job = outcome.shown
    columns: dict[str, _Cells] = {
        "point": job.labels,
        job.outline.subject: job.subjects(),
        **({"product": job.texts("product")} if any(run.products for run in job.runs) else {}),
        **{name: job.texts(name) for name in job.outline.labels},
        **_with_headers(_of_points(job) | _limits(job), unit),
        **_verdicts(outcome, job),
        **_monte_carlo_columns(outcome, job.outline.measurand.shown_in(unit)),
        "warnings": warning_codes(job),
        **exclusion_column(job),
    }

    for header in dict.fromkeys(header for run in job.runs for header in run.sheet.remarks):
        notes = [
            np.array(run.sheet.remarks.get(header, [""] * len(run.sheet)), object)[run.alive]
            for run in job.runs
        ]
        columns[f"note: {header}"] = np.concatenate(notes)

    return _rows(columns)


def mean_rows(outcome: Outcome, unit: Unit | None) -> Iterator[Sequence[Field]]:
    means, outline = outcome.means, outcome.job.outline
    absent = Estimate(np.nan, np.nan, np.nan)
    by_point = dict(zip(outcome.job.labels, warning_codes(outcome.job), strict=True))

    def parts(estimates: list[Estimate]) -> Array:
        return np.array([(each.value, each.u, each.dof) for each in estimates]).reshape(-1, 3).T

    numbers = _of_temperature(*parts([mean.temperature for mean in means])[:2])
    for each in outline.results:
        numbers |= _of_result(each, *parts([mean.results()[each] or absent for mean in means]))

    for name in _limits(outcome.job):
        limits = _figures([outcome.conformity(mean) for mean in means], name.removesuffix("_limit"))
        numbers[name] = _Numbers(limits, measurand=outline.measurand)

    return _rows(
        {
            outline.subject: [mean.subject for mean in means],
            **telling_apart(means),
            **_with_headers(numbers, unit),
            **_verdicts(outcome, means),
            "points": [" ".join(mean.point_labels) for mean in means],
            "left_out": [" ".join(mean.left_out) for mean in means],
            "warnings": [_codes_of_mean(outcome, mean, by_point) for mean in means],
            **_solved_columns(means),
            **_why_left_out(means, outcome.job.exclusions),
        }
    )


def _why_left_out(means: list[Average], reasons: dict[str, str]) -> dict[str, _Cells]:
    """The column is not called `excluded`, since a fit would then leave out the mean itself."""
    cells = ["; ".join(f"{p}: {reasons[p]}" for p in m.left_out if p in reasons) for m in means]

    return {"left_out_because": cells} if any(cells) else {}


def _codes_of_mean(outcome: Outcome, mean: Average, by_point: dict[str, str]) -> str:
    """A file of means has no other place for what is doubtful about their points."""
    of_points = (code for label in mean.point_labels for code in by_point[label].split())

    return " ".join(dict.fromkeys((*(each.code for each in outcome.problems(mean)), *of_points)))


def _solved_columns(means: list[Average]) -> dict[str, _Cells]:
    units = {name: unit for mean in means for name, unit in mean.solved.items()}

    return {
        header_of(name + suffix, unit): [
            getattr(mean.constants[name], part) if name in mean.solved else None for mean in means
        ]
        for name, unit in units.items()
        for suffix, part in (("", "value"), ("_u", "u"))
    }


def csv_rows(outcome: Outcome, unit: Unit | None) -> Iterator[Sequence[Field]]:
    """Give one table: the means where they were asked for, and otherwise the points."""
    return mean_rows(outcome, unit) if outcome.request.combine else result_rows(outcome, unit)


def covariance_rows(job: Job) -> Iterator[Sequence[Field]]:
    yield [f"covariance [({job.outline.measurand.unit.kind.si})^2]", *job.labels]

    for label, row in zip(job.labels, joint_errors(job).covariance(), strict=True):
        yield [label, *row.tolist()]


def _monte_carlo_columns(outcome: Outcome, unit: Unit) -> dict[str, _Cells]:
    if not (sampled := outcome.sampled_of(Point.noun)):
        return {}

    ran = [each.result if (each := sampled.get(label)) else None for label in outcome.shown.labels]
    columns: dict[str, _Cells] = {
        f"monte_carlo_{key} [{ascii_name(unit)}]": [
            unit.from_si(getattr(r, key)) if r else None for r in ran
        ]
        for key in _MONTE_CARLO
    }
    columns["monte_carlo_validates"] = [r.validates if r else None for r in ran]

    return columns
