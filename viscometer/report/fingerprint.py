"""The bytes of a result's JSON file, and their SHA-256, which ties a report to that file."""

import hashlib
from collections.abc import Iterator

from viscometer.engine.provenance import options_of, untouched_file
from viscometer.engine.result_data import Outcome
from viscometer.problems import InputError, Option
from viscometer.releases import TODAY
from viscometer.report.json_text import json_chunks
from viscometer.report.result_json import streamed_json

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
