"""Joins the points of several sources for one fit, and keeps the errors that they share."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from viscometer.correlations.fitting.data import FitData, from_job
from viscometer.correlations.fitting.forms import FORMS
from viscometer.correlations.fitting.selecting import FitOptions
from viscometer.correlations.fitting.solver import Measurements, Provenance, States
from viscometer.fluids.names import fluid_name
from viscometer.problems import InputError, Option, Problem, listed
from viscometer.reduction.points import Points
from viscometer.uncertainty.dual import Array
from viscometer.uncertainty.inputs import origin_of


def pooled(sources: dict[str, FitData | Points], options: FitOptions) -> FitData:
    """Join named sources. Results become one list of points, and the others stay independent."""
    jobs = {name: each for name, each in sources.items() if isinstance(each, Points)}
    alone = {n: from_job(each) if isinstance(each, Points) else each for n, each in sources.items()}
    _refuse_repeats(jobs, alone)

    parts = [
        replace(each, sources=np.full(len(each.gases), name))
        for name, each in alone.items()
        if name not in jobs
    ]
    if jobs:
        together = Points([run for job in jobs.values() for run in job.runs])
        names = np.repeat(list(jobs), [len(job) for job in jobs.values()])
        parts.insert(0, replace(from_job(together), sources=names[~together.excluded()]))

    data = _joined(parts, listed(list(sources)), options)
    data = data.take(np.concatenate([np.flatnonzero(data.sources == name) for name in sources]))

    return _of_one_fluid(data, options.gas)


def _refuse_repeats(jobs: dict[str, Points], alone: dict[str, FitData]) -> None:
    """Refuse two sources that hold the same sheet, or of which one repeats the other's points."""
    for (first, one), (second, other) in combinations(jobs.items(), 2):
        sheets = {run.origin() for run in one.runs}
        for run in (run for run in other.runs if run.origin() in sheets):
            what = f"{first} and {second} both hold {run.sheet.name}, which would count double."
            raise InputError(what, "Keep one of them.")

    points = {name: _rounded_points(data) for name, data in alone.items()}
    for first, second in combinations(points, 2):
        days, other_days = alone[first].days, alone[second].days
        if days and other_days and days.isdisjoint(other_days):
            continue

        fewer, more = sorted((points[first], points[second]), key=len)

        # One or two rounded values may be the same by chance.
        if fewer and (fewer == more or (len(fewer) > 2 and fewer < more)):
            what = f"{first} and {second} hold the same points, which would count double."
            raise InputError(what, "Keep one of them.")


def _rounded_points(data: FitData) -> set[str]:
    points = data.kinematic or data.measurements
    pairs = zip(points.states.temperature.tolist(), points.viscosity.tolist(), strict=True)

    return {f"{temperature:.6g} {viscosity:.6g}" for temperature, viscosity in pairs}


def _joined(parts: Sequence[FitData], name: str, options: FitOptions) -> FitData:
    kinematic = None
    if any(part.kinematic for part in parts):
        kinematic = _independent([part.kinematic or _lacking(part.measurements) for part in parts])

    warnings = (
        replace(warning, where=warning.where or part.name) if len(parts) > 1 else warning
        for part in parts
        for warning in part.warnings
    )
    return FitData(
        name,
        gases=np.concatenate([part.gases for part in parts]),
        pressure=np.concatenate([part.pressure for part in parts]),
        not_laminar=np.concatenate([part.not_laminar for part in parts]),
        measurements=_independent([part.measurements for part in parts]),
        warnings=tuple(warnings),
        kinematic=kinematic,
        subject="sample" if any(part.subject == "sample" for part in parts) else "gas",
        is_liquid=_phases(parts, options.model),
        sources=np.concatenate([part.source_names for part in parts]),
        is_copy=np.concatenate(
            [np.zeros(len(p.gases), bool) if p.is_copy is None else p.is_copy for p in parts]
        ),
    )


def _lacking(points: Measurements) -> Measurements:
    """Stand for a quantity that these points do not have."""
    return Measurements.independent(points.states, np.full(len(points), np.nan), 0 * points.own)


def _independent(parts: Sequence[Measurements]) -> Measurements:
    """Join sets of points that share no error with each other."""
    from scipy.linalg import block_diag

    def stacked(name: str) -> Array:
        return np.concatenate([getattr(part, name) for part in parts])

    ends = np.cumsum([0, *(part.viscosity_loadings.shape[1] for part in parts)]).tolist()
    provenance = Provenance(
        origin_of(*(part.provenance.origin for part in parts)),
        np.arange(sum(map(len, parts))),
        parts=[replace(p.provenance, columns=slice(*ends[n : n + 2])) for n, p in enumerate(parts)],
    )

    return Measurements(
        States(
            np.concatenate([part.states.temperature for part in parts]),
            np.concatenate([part.states.density for part in parts]),
        ),
        stacked("viscosity"),
        stacked("own"),
        block_diag(*(part.viscosity_loadings for part in parts)),
        block_diag(*(part.temperature_loadings for part in parts)),
        stacked("dof_terms"),
        provenance,
    )


def _phases(parts: Sequence[FitData], model_name: str) -> Array | None:
    """Mark the liquid points. A source that tells no phase has the one that will be fitted."""
    told = [part.is_liquid for part in parts if part.is_liquid is not None]
    if not told or model_name not in FORMS:
        return None

    model, all_liquid = FORMS[model_name], all(each.all() for each in told)
    assumed = model.for_liquids or (model.any_phase and all_liquid)

    return np.concatenate(
        [
            np.full(len(part.gases), assumed or part.subject == "sample")
            if part.is_liquid is None
            else part.is_liquid
            for part in parts
        ]
    )


def _of_one_fluid(data: FitData, wanted: str | None) -> FitData:
    """Refuse sources with no fluid in common, and give that fluid to those that name none."""
    typed = list(dict.fromkeys(data.gases.tolist()))
    spelling = {fluid_name(name): name for name in reversed(typed)}
    usual = {name: spelling[fluid_name(name)] for name in typed}
    gases = np.array([usual[name] for name in data.gases.tolist()], dtype=str)

    sources = data.source_names
    fluids = {n: set(gases[sources == n].tolist()) for n in dict.fromkeys(sources.tolist())}
    named = {name: own for name, own in fluids.items() if own != {""}}
    if not named:
        return data

    common = set.intersection(*named.values())
    if wanted is not None:
        common &= {spelling.get(fluid_name(wanted), wanted)}
    if not common:
        held = "; ".join(f"{n} has {listed(sorted(own - {''}))}" for n, own in named.items())
        cause = "are of different fluids" if wanted is None else f"do not all have '{wanted}'"
        raise InputError(f"the sources {cause}: {held}.", "Fit the sources of one fluid at a time.")

    if len(set(gases.tolist()) - {""}) > 1 and wanted is None:
        what = f"there are several fluids ({', '.join(sorted(set(gases.tolist()) - {''}))})."
        raise InputError(what, ("Choose one with ", Option(data.subject), "."), data.name)

    (fluid,) = common
    assumed = [
        Problem("gas-assumed", f"it names no fluid, and is taken to be {fluid}.", where=name)
        for name in fluids
        if name not in named and wanted is None
    ]
    gases = np.where(np.isin(sources, list(named)), gases, fluid)

    return replace(data, gases=gases, warnings=(*data.warnings, *assumed))
