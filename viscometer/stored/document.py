"""A result as a JSON document in SI units, and the fingerprint of its file."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from functools import lru_cache, partial

import numpy as np
from pydantic_core import PydanticSerializationError, to_json

from viscometer.outcome import Outcome
from viscometer.pages.blocks import (
    Json,
    JsonObject,
    estimate_json,
    notices_json,
    optional_json,
    quantity_json,
)
from viscometer.pages.budgets import line_json
from viscometer.problems import InputError, Option, as_flag, spelling_options
from viscometer.reduction.covariance import joint_errors
from viscometer.reduction.deriving import labels_of, sample_of
from viscometer.reduction.means import Mean, basis_of
from viscometer.reduction.method import method_of
from viscometer.reduction.points import AT_ONCE, CorrectionEffect, Point, Rejection
from viscometer.releases import TODAY
from viscometer.report.equipment import traceability_json
from viscometer.report.summary import quoted
from viscometer.rigs.description import MethodDescription
from viscometer.stored.provenance import options_of, provenance, untouched_file
from viscometer.stored.reading import Deferred, Stored
from viscometer.uncertainty.monte_carlo import MonteCarlo
from viscometer.version import FORMAT

# JSON as ASCII text, in pieces, so that a long result is never in memory whole.

# After so many items a document is no longer indented, which would take many times as long.
_INDENTED = 200

_BEYOND_ASCII = re.compile(r"[^ -~]+")
_LARGE_EXPONENT = re.compile(r"e\+?\d+[,\]}]")


def json_chunks(content: JsonObject) -> Iterator[str]:
    """Write a document in pieces. An iterator becomes a list, an item at a time."""
    items = 0

    def written(value: Json, depth: int) -> str:
        return _indented(value, depth) if items <= _INDENTED else _compact(value)

    for number, (key, value) in enumerate(content.items()):
        yield f"{',' if number else '{'}\n {json.dumps(key)}: "

        if not isinstance(value, Iterator):
            yield written(value, depth=1)
            continue

        yield "["
        for index, item in enumerate(value):
            items += 1
            yield f"{',' if index else ''}\n  {written(item, depth=2)}"
        yield "\n ]"

    yield "\n}\n"


def _indented(value: Json, depth: int) -> str:
    return json.dumps(value, indent=1, allow_nan=False).replace("\n", "\n" + " " * depth)


def _compact(value: Json) -> str:
    """Write with pydantic's encoder, which is five times as quick as Python's.

    Python's takes the rare cases. It escapes a lone surrogate and refuses NaN and infinity. It also
    has one spelling of 1e+16, where pydantic's depends on its version.
    """
    with suppress(PydanticSerializationError):
        text = to_json(value, inf_nan_mode="constants").decode()
        if not ("NaN" in text or "Infinity" in text or _LARGE_EXPONENT.search(text)):
            return text if text.isascii() else _BEYOND_ASCII.sub(_escaped, text)

    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def _escaped(match: re.Match[str]) -> str:
    return json.dumps(match[0])[1:-1]


# A result as JSON, in SI units.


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


def _mean(mean: Mean, outline: MethodDescription) -> JsonObject:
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


# The bytes of a result's JSON file, and their SHA-256, which ties a report to that file.

MOST_FINGERPRINTED = 1000


def json_bytes(outcome: Outcome) -> Iterator[bytes]:
    """Yield the file in pieces, and remember its fingerprint once the last has been taken."""
    if source := untouched_file(outcome):
        yield source.data
        return

    digest = hashlib.sha256()
    for chunk in map(str.encode, json_chunks(streamed_json(outcome))):
        digest.update(chunk)
        yield chunk

    outcome.fingerprint = options_of(outcome), digest.hexdigest()


def json_file(outcome: Outcome) -> Iterator[bytes]:
    check_storable(outcome)

    return json_bytes(outcome)


def check_storable(outcome: Outcome) -> None:
    """Refuse a file by today's version and earlier rules, which would not verify."""
    if (original := outcome.original) and _is_old(outcome) and not untouched_file(outcome):
        raise InputError(
            f"viscometer {original.version} made this result, so additions to it cannot be stored "
            "as JSON.",
            ("Save a report, or verify it with ", Option("unpack", "FOLDER"), " and reduce again."),
            original.source.name,
        )


def _is_old(outcome: Outcome) -> bool:
    return outcome.job.rules.edition < TODAY.edition


def fingerprint(outcome: Outcome) -> str:
    if known := _known(outcome):
        return known

    digest = hashlib.sha256()
    for chunk in json_bytes(outcome):
        digest.update(chunk)

    return digest.hexdigest()


def printed_fingerprint(outcome: Outcome) -> str | None:
    """A long run's JSON takes long to make, so it is not made for a report alone."""
    return fingerprint(outcome) if len(outcome) <= MOST_FINGERPRINTED else _known(outcome)


def _known(outcome: Outcome) -> str | None:
    if outcome.original and (_is_old(outcome) or untouched_file(outcome)):
        return outcome.original.source.sha256
    if outcome.fingerprint and outcome.fingerprint[0] == options_of(outcome):
        return outcome.fingerprint[1]

    return None
