"""A result as a JSON document in SI units, and the fingerprint of its file."""

import hashlib
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import asdict
from functools import lru_cache, partial
from typing import cast

import numpy as np
from pydantic_core import PydanticSerializationError, to_json

from viscometer.fluids import coolprop
from viscometer.outcome import Original, Outcome
from viscometer.pages.blocks import (
    Json,
    JsonObject,
    estimate_json,
    finite,
    notices_json,
    optional_json,
    quantity_json,
)
from viscometer.pages.budgets import line_json
from viscometer.problems import InputError, Option, as_flag, spelling_options
from viscometer.quality.effects import TriedCorrection, corrections_of
from viscometer.reduction.covariance import JointErrors, joint_errors
from viscometer.reduction.derived import Derived
from viscometer.reduction.means import Average
from viscometer.reduction.method import method_of
from viscometer.reduction.points import AT_ONCE, Point, Rejection, ReportedQuantity
from viscometer.reduction.run import groups
from viscometer.reduction.traceability import Equipment, equipment_of, identity_of, laboratory_of
from viscometer.releases import TODAY
from viscometer.stored.library import properties_json
from viscometer.stored.provenance import options_of, provenance, untouched_file, with_properties
from viscometer.stored.reading import WIDE, Deferred, Stored, WideRow
from viscometer.uncertainty.dual import Array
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

        if _has_wide_rows(value):
            yield from _wide_chunks(value)
            continue
        if not isinstance(value, Iterator):
            yield written(value, depth=1)
            continue

        yield "["
        for index, item in enumerate(value):
            items += 1
            yield f"{',' if index else ''}\n  {written(item, depth=2)}"
        yield "\n ]"

    yield "\n}\n"


def _has_wide_rows(value: Json) -> bool:
    if isinstance(value, dict):
        return any(map(_has_wide_rows, value.values()))

    return isinstance(value, list) and bool(value) and isinstance(value[0], WideRow)


def _wide_chunks(value: Json) -> Iterator[str]:
    """Write a part that has wide rows, each on a line of its own."""
    if isinstance(value, dict):
        for number, (key, inner) in enumerate(value.items()):
            yield f"{',' if number else '{'}\n  {json.dumps(key)}: "
            yield from _wide_chunks(inner)
        yield "\n  }"
    elif _has_wide_rows(value):
        for number, row in enumerate(cast(list[WideRow], value)):
            yield f"{',' if number else '['}\n   {row.text()}"
        yield "\n  ]"
    else:
        yield _compact(value)


def _in_memory(value: Json) -> Json:
    """Turn a part of a document that is made only as it is written into plain lists."""
    if not _has_wide_rows(value):
        return list(value) if isinstance(value, Iterator) else value
    if isinstance(value, dict):
        return {key: _in_memory(inner) for key, inner in value.items()}

    return [row.load() for row in cast(list[WideRow], value)]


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

    return {**_document(outcome), "points": points}


def whole_json(outcome: Outcome) -> JsonObject:
    """Build the JSON from plain lists and dictionaries."""
    return {key: _in_memory(value) for key, value in streamed_json(outcome).items()}


def streamed_json(outcome: Outcome) -> JsonObject:
    """Build the JSON with an iterator for the points, so that a long run is never in memory."""
    outcome = with_properties(outcome)

    with outcome.job.rules.in_force():
        return _document(outcome)


@spelling_options(as_flag)
def _document(outcome: Outcome) -> JsonObject:
    return {
        "format": FORMAT,
        "identity": identity_of(outcome.job),
        "laboratory": {key: text or None for key, text in laboratory_of(outcome.job)},
        "equipment": [_equipment(each) for each in equipment_of(outcome.job)],
        "derived": [_derived(outcome, quantity) for quantity in outcome.derived],
        "points": _points(outcome),
        "combined": [_mean(outcome, mean) for mean in outcome.means],
        "rejected": [_rejection(each) for each in outcome.job.rejected],
        "effects": [asdict(each) for each in outcome.effects],
        "warnings": notices_json(outcome.sheet_warnings),
        "notes": [note for run in outcome.job.runs for note in run.sheet.notes],
        "covariance": _covariance(outcome),
        "properties": properties_json(outcome.job.properties),  # last, when all have been used
        "provenance": provenance(outcome),
    }


def _points(outcome: Outcome) -> Iterator[JsonObject]:
    for point in outcome.points():
        with outcome.job.rules.in_force():
            content = _point(outcome, point)
        yield content


def _equipment(piece: Equipment) -> JsonObject:
    return {
        "key": piece.key,
        "file": piece.file,
        **piece.papers.as_json(),
        "overdue": piece.overdue,
    }


def _results(quantity: Point | Average) -> JsonObject:
    return {
        "temperature": quantity_json(quantity.temperature),
        **{each.name: optional_json(found) for each, found in quantity.results().items()},
    }


def _verdict(outcome: Outcome, quantity: ReportedQuantity) -> JsonObject:
    judged = outcome.judgement(quantity)

    return {
        "conformity": asdict(judged.conformity) if judged.conformity else None,
        "verdict_withheld": judged.withheld,
    }


def _warnings(outcome: Outcome, quantity: ReportedQuantity) -> JsonObject:
    return {"warnings": notices_json(outcome.problems(quantity))}


def _budget(quantity: ReportedQuantity) -> JsonObject:
    return {"budget": [line_json(line) for line in quantity.budget()]}


def _monte_carlo(outcome: Outcome, quantity: ReportedQuantity) -> JsonObject:
    if (sampled := outcome.sampled.get(quantity.key)) is None:
        return {}

    figures = {key: value for key, value in vars(sampled.result).items() if key != "histogram"}

    return {"monte_carlo": figures | {"notes": list(sampled.result.notes)}}


def _rejection(rejection: Rejection) -> JsonObject:
    """Only a row that the user has excluded has the key `excluded`."""
    return {key: value for key, value in asdict(rejection).items() if key != "excluded" or value}


@spelling_options(as_flag)
def _point(outcome: Outcome, point: Point) -> JsonObject:
    reference = point.reference

    content: JsonObject = {
        "point": point.label,
        **point.labels,
        **({"product": point.run.product(point.row) or None} if point.run.products else {}),
        **_results(point),
        **{name: point.step(name) for name in point.run.rig.method.exported},
        "reference": reference
        and {"value": reference[0], "u": point.reference_u, "source": reference[1]},
        "en": point.en,
        **_verdict(outcome, point),
        **_budget(point),
        "corrections": [_correction(each, point.row) for each in corrections_of(point.run)],
        **_warnings(outcome, point),
        "excluded": point.excluded,
        "sheet": point.run.sheet.name,
        "line": point.line,
        "readings": point.readings,
        "steps": {step.name: value for step, value in point.worked_steps()},
        "notes": point.notes,
        **_monte_carlo(outcome, point),
    }

    if styled := outcome.styled_budget(point):
        content[outcome.request.style] = styled.json
    if plan := outcome.plan(point):
        content["target"] = asdict(plan) | {
            "alone": [asdict(step) for step in plan.alone],
            "together": [asdict(step) for step in plan.together],
            "advice": method_of(point.run.rig).advice(point, plan),
        }

    return content


def _correction(tried: TriedCorrection, row: int) -> JsonObject:
    return {
        "correction": tried.correction.name,
        "applied": tried.applied,
        "constant": tried.constant,
        "relative": finite(tried.sizes.item(row)),
        "notable": tried.notable.item(row),
        "declined": tried.declined,
    }


def _mean(outcome: Outcome, mean: Average) -> JsonObject:
    trend = mean.trend

    return {
        outcome.job.outline.subject: mean.subject,
        **({"identity": dict(mean.identity)} if mean.identity else {}),
        **_results(mean),
        **_verdict(outcome, mean),
        "points": mean.point_labels,
        "left_out": list(mean.left_out),
        "solved": {name: quantity_json(found) for name, found in mean.constants.items()},
        "scatter": asdict(mean.scatter),
        "trend": asdict(trend) | {"significant": trend.significant} if trend else None,
        **_warnings(outcome, mean),
        **_budget(mean),
        **_monte_carlo(outcome, mean),
    }


def _derived(outcome: Outcome, quantity: Derived) -> JsonObject:
    return {
        "sample": quantity.subject,
        "name": quantity.name,
        **estimate_json(quantity.result),
        "unit": quantity.unit,
        "quoted": quantity.quoted,
        "note": quantity.note,
        "points": quantity.point_labels,
        **_verdict(outcome, quantity),
        **_warnings(outcome, quantity),
        **_budget(quantity),
        **_monte_carlo(outcome, quantity),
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
    of_result, of_temperature = _loadings(errors, np.arange(len(outcome.job))[rows])

    return {
        "shared": [member.name for member in errors.shared],
        result: of_result,
        "temperature": of_temperature,
        "own": np.nan_to_num(errors.own[rows]).tolist(),
    }


def _loadings(errors: JointErrors, positions: Array) -> list[Json]:
    """Give the loadings of some points' results, and those of their temperatures."""
    width = len(errors.shared.members)

    if width <= WIDE:
        return list(errors.of_all().both_loadings()[:, positions].tolist())

    rows: dict[int, list[WideRow]] = {}
    for batch in groups(positions, errors.batch_of[positions]):
        shared = errors.among(batch)
        for position, pair in zip(batch, shared.both_loadings().swapaxes(0, 1), strict=True):
            rows[position] = [WideRow(partial(_row_text, width, shared.columns, x)) for x in pair]

    return [[rows[position][part] for position in positions] for part in (0, 1)]


def _row_text(width: int, columns: Array, values: Array) -> str:
    """Write a row that has these values in these columns, and bare zeros in all the others."""
    pieces, written = [], 0

    for column, value in zip(columns.tolist(), values.tolist(), strict=True):
        if value:
            pieces.append(f"{'0,' * (column - written)}{value!r},")
            written = column + 1

    entries = "".join(pieces) + "0," * (width - written)

    return f"[{entries[:-1]}]"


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
            f"{_maker(outcome, original)} made this result, so additions to it cannot be stored "
            "as JSON.",
            ("Save a report, or verify it with ", Option("unpack", "FOLDER"), " and reduce again."),
            original.source.name,
        )


def _maker(outcome: Outcome, original: Original) -> str:
    is_by_old_rules = outcome.job.rules.edition < TODAY.edition

    return f"viscometer {original.version}" if is_by_old_rules else f"CoolProp {original.library}"


def _is_old(outcome: Outcome) -> bool:
    """Say whether other rules than today's, or another CoolProp, gave the figures."""
    library = outcome.original.library if outcome.original else coolprop.version()

    return outcome.job.rules.edition < TODAY.edition or library != coolprop.version()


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
