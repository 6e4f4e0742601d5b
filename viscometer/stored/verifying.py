"""Recomputes a stored result by the rules of its release, and lists what differs."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime

from viscometer.methods import METHODS
from viscometer.outcome import Outcome
from viscometer.problems import InputError
from viscometer.releases import TODAY, Rules
from viscometer.stored import provenance
from viscometer.stored.comparison import Difference, differences
from viscometer.stored.document import deferred_json
from viscometer.stored.editions import (
    as_written_by,
    edition_of,
    is_added_key,
    is_changed_warning,
    rules_of,
)
from viscometer.stored.provenance import due_origin
from viscometer.stored.reading import (
    Stored,
)
from viscometer.version import __version__

# All else in a result must be as its recomputation has it.
MAY_DIFFER = {
    "provenance.created": "The time of the reduction does not follow from the inputs.",
    "provenance.versions": "Other versions may recompute the result. A note names them.",
    "provenance.options.worksheet": "Where no sheet is a workbook, this option has no effect.",
    "message": "Another version of viscometer may word a warning or a rejection otherwise.",
    "target.advice": "Another version of viscometer may word its advice otherwise.",
    "monte_carlo.notes": "Another version of viscometer may word these notes otherwise.",
}


_WORDS = re.compile(r"(\]\.message|\.target\.advice|\.monte_carlo\.notes)(\[\d+\])?$")


def rules_for(origin: Stored) -> tuple[Rules, list[Difference]]:
    """Choose the rules by the version. The stored `rules` are then compared like any figure."""
    version = origin["versions"]["viscometer"]

    if edition := edition_of(version):
        return rules_of(edition), []

    return TODAY, [Difference("provenance.versions.viscometer", version, "a released version")]


def check_result(
    stored: Stored, rules: Rules
) -> tuple[Outcome | None, list[Difference], list[str]]:
    origin, edition = stored["provenance"], rules.edition
    found, notes = list(_changed_files(origin)), list(_version_notes(origin["versions"]))

    try:
        outcome, compared = compare(stored, rules)
    except InputError as error:
        return None, [*found, Difference("the inputs", "a result", f"an error: {error}")], notes

    if origin["versions"]["viscometer"] != __version__:
        compared = [each for each in compared if not _is_reworded(each)]
        notes.append("The words of its messages were not compared, as another version wrote them.")

    # A changed reading explains every difference that follows from it, so it comes first.
    compared.sort(key=lambda d: ".readings." not in d.figure)
    found += [each for each in compared if not is_explained(each, edition)]

    if excused := [each.figure for each in compared if is_changed_check(each, edition)]:
        codes = ", ".join(sorted({re.sub(r".*\[|\+*\]", "", each) for each in excused}))
        notes.append(f"These warnings could not be checked, as their tests have changed: {codes}.")

    return outcome, found, notes


def compare(stored: Stored, rules: Rules) -> tuple[Outcome, list[Difference]]:
    with rules.in_force():
        outcome = provenance.recompute(stored["provenance"], METHODS)
        if rules.edition > 1:
            outcome.created = datetime.fromisoformat(stored["provenance"]["created"])

        fresh = deferred_json(outcome)
        due: object = {**fresh, "provenance": due_origin(stored["provenance"], fresh["provenance"])}
        if rules.edition < TODAY.edition:
            due = as_written_by(rules.edition, due)

        return outcome, list(differences(stored, due))


def _is_reworded(difference: Difference) -> bool:
    both = difference.stored, difference.recomputed
    are_words = all(isinstance(each, str) and each not in ("absent", "present") for each in both)

    return are_words and _WORDS.search(difference.figure) is not None


def is_explained(difference: Difference, rules: int) -> bool:
    """Say whether a result differs only by being older."""
    if difference.figure.endswith("].excluded") and difference.recomputed is not None:
        return False

    is_newer = difference.stored == "absent" and is_added_key(difference.figure, rules)

    return is_newer or is_changed_check(difference, rules)


def is_changed_check(difference: Difference, rules: int) -> bool:
    match = re.search(r"warnings\[([a-z-]+)\+*\]$", difference.figure)

    return match is not None and is_changed_warning(match[1], rules)


def _changed_files(origin: Stored) -> Iterator[Difference]:
    sources = provenance.stored_sources(origin)

    for entry in origin["files"]:
        if (digest := sources[entry["name"]].sha256) != entry["sha256"]:
            yield Difference(f"SHA-256 of {entry['name']}", entry["sha256"], digest)


def _version_notes(stored: Mapping[str, str]) -> Iterator[str]:
    for name, version in provenance.versions().items():
        if stored.get(name) != version:
            yield f"It was computed with {name} {stored.get(name)}, and recomputed with {version}."
