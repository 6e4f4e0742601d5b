"""A result as JSON, in SI units."""

from dataclasses import asdict
from functools import lru_cache, partial

import numpy as np

from viscometer.engine.combine import Mean, basis_of
from viscometer.engine.deriving import labels_of, sample_of
from viscometer.engine.joint import joint_errors
from viscometer.engine.method import method_of
from viscometer.engine.method_description import Outline
from viscometer.engine.point import CorrectionEffect, Point
from viscometer.engine.point_list import AT_ONCE, Rejection
from viscometer.engine.provenance import provenance
from viscometer.engine.result_data import Outcome
from viscometer.engine.stored import Deferred, Stored
from viscometer.pages.blocks import JsonObject
from viscometer.pages.budgets import line_json
from viscometer.pages.numbers import estimate_json, notices_json, optional_json, quantity_json
from viscometer.problems import as_flag, spelling_options
from viscometer.report.derived import quoted
from viscometer.report.traceability import traceability_json
from viscometer.uncertainty.monte_carlo import MonteCarlo
from viscometer.version import FORMAT


def deferred_json(outcome: Outcome) -> Stored:
    """Build the JSON for a comparison, which takes the points one at a time and in any order."""
    job = outcome.job
    points_from = lru_cache(maxsize=2)(job.points_from)  # so that a long run is never in memory

    def content(position: int) -> JsonObject:
        index = position % AT_ONCE

        return _point(outcome, points_from(position - index)[index])

    positions = range(len(job)) if outcome.focus is None else [job.position(outcome.focus)]
    points = [Deferred(job.labels[each], partial(content, each)) for each in positions]

    return {**streamed_json(outcome), "points": points}


@spelling_options(as_flag)
def streamed_json(outcome: Outcome) -> JsonObject:
    """Build the JSON with an iterator for the points, so that a long run is never in memory."""
    return {
        "format": FORMAT,
        **traceability_json(outcome.job),
        "derived": [_derived(outcome, number) for number in range(1, len(outcome.derived) + 1)],
        "points": (_point(outcome, point) for point in outcome.points()),
        "combined": [_mean(mean, outcome.job.outline) for mean in outcome.means],
        "rejected": [_rejection(each) for each in outcome.job.rejected],
        "effects": [asdict(each) for each in outcome.effects],
        "warnings": notices_json(outcome.sheet_warnings),
        "notes": [note for run in outcome.job.runs for note in run.sheet.notes],
        "covariance": _covariance(outcome),
        "provenance": provenance(outcome),
    }


def _rejection(rejection: Rejection) -> JsonObject:
    """Only a row that the user has excluded has the key `excluded`."""
    return {key: value for key, value in asdict(rejection).items() if key != "excluded" or value}


@spelling_options(as_flag)
def _point(outcome: Outcome, point: Point) -> JsonObject:
    reference = point.reference

    content: JsonObject = {
        "point": point.label,
        **point.labels,
        "temperature": quantity_json(point.temperature),
        **{each.name: optional_json(found) for each, found in point.results().items()},
        **{name: point.step(name) for name in point.run.rig.method.exported},
        "reference": reference
        and {"value": reference[0], "u": point.reference_u, "source": reference[1]},
        "en": point.en,
        "conformity": asdict(point.conformity) if point.conformity else None,
        "budget": [line_json(line) for line in point.budget()],
        "corrections": [_effect(effect) for effect in point.corrections()],
        "warnings": notices_json(point.warnings),
        "excluded": point.excluded,
        "sheet": point.run.sheet.name,
        "line": point.line,
        "readings": point.readings,
        "steps": {step.name: value for step, value in point.worked_steps()},
        "notes": point.notes,
    }

    if point.label in outcome.simulations:
        content["monte_carlo"] = _monte_carlo(outcome.simulations[point.label].result)
    if styled := outcome.styled_budget(point):
        content[outcome.style] = styled.json
    if plan := outcome.plan(point):
        content["target"] = asdict(plan) | {
            "alone": [asdict(step) for step in plan.alone],
            "together": [asdict(step) for step in plan.together],
            "advice": method_of(point.run.rig).advice(point, plan),
        }

    return content


def _effect(effect: CorrectionEffect) -> JsonObject:
    return {
        "correction": effect.correction.name,
        "applied": effect.applied,
        "constant": effect.constant,
        "relative": effect.relative,
        "notable": effect.notable,
        "declined": effect.declined,
    }


def _monte_carlo(result: MonteCarlo) -> JsonObject:
    figures = {key: value for key, value in vars(result).items() if key != "histogram"}

    return figures | {"notes": list(result.notes)}


def _mean(mean: Mean, outline: Outline) -> JsonObject:
    results = {each.name: mean.results.get(each.name) for each in outline.results}
    basis = basis_of(mean)

    return {
        outline.subject: mean.subject,
        "temperature": quantity_json(mean.temperature),
        **{name: optional_json(found) for name, found in results.items()},
        "conformity": asdict(mean.conformity) if mean.conformity else None,
        "points": list(mean.points),
        "left_out": list(mean.left_out),
        "solved": {name: quantity_json(found) for name, found in mean.solved.items()},
        "scatter": asdict(mean.scatter),
        "trend": asdict(trend) | {"significant": trend.significant}
        if (trend := mean.trend)
        else None,
        "warnings": notices_json(basis.problems),
        "budget": [line_json(line) for line in basis.uncertain().budget()],
        **({"monte_carlo": _monte_carlo(basis.sampled.result)} if basis.sampled else {}),
    }


def _derived(outcome: Outcome, number: int) -> JsonObject:
    quantity, sampled = outcome.derived[number - 1], outcome.sampled_derived.get(number)

    return {
        "sample": sample_of(outcome.job, quantity),
        "name": quantity.name,
        **estimate_json(quantity.uncertain.estimate),
        "unit": quantity.unit,
        "quoted": quoted(quantity),
        "note": quantity.note,
        "points": labels_of(outcome.job, quantity),
        "warnings": notices_json(quantity.problems),
        "budget": [line_json(line) for line in quantity.uncertain.budget()],
        **({"monte_carlo": _monte_carlo(sampled.result)} if sampled else {}),
    }


def _covariance(outcome: Outcome) -> JsonObject:
    """Give the covariance as factors, which grow with the number of points and not its square."""
    first, *others = (each.name for each in outcome.job.outline.results)
    further: JsonObject = (
        {"further": {name: _factors(outcome, name) for name in others}} if others else {}
    )

    return {**_factors(outcome, first), **further}


def _factors(outcome: Outcome, result: str) -> JsonObject:
    errors = joint_errors(outcome.job, result)
    rows = slice(None) if outcome.focus is None else [outcome.job.position(outcome.focus)]

    return {
        "shared": [member.name for member in errors.shared],
        result: np.nan_to_num(errors.loadings(errors.result[rows])).tolist(),
        "temperature": errors.loadings(errors.temperature[rows]).tolist(),
        "own": np.nan_to_num(errors.own[rows]).tolist(),
    }
