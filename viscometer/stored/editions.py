"""How earlier releases did what is done otherwise today, so that their results still verify.

Edition 1 of the rules is release 1.0, edition 2 is 1.1, edition 3 is 1.2, and edition 4 is 1.3.
"""

import re
from collections.abc import Sequence
from functools import cache

from viscometer.releases import TODAY, Change, Rules
from viscometer.stored import release_1_0, release_1_1, release_1_2
from viscometer.stored.reading import Deferred

CHANGES: list[Change] = [*release_1_0.CHANGES, *release_1_1.CHANGES, *release_1_2.CHANGES]

_RELEASES = (release_1_0, release_1_1, release_1_2)
_WARNINGS = {
    edition: {code for release in _RELEASES[:edition] for code in release.WARNINGS}
    for edition in range(1, TODAY.edition)
}
# Long parts that no release has added a key to, and parts whose keys are the user's own
_UNCHANGED = {
    *(".covariance", ".points.budget", ".points.readings", ".points.steps"),
    *(".provenance.options.columns", ".provenance.options.constants"),
}
_EDITIONS = {(1, 0): 1, (1, 1): 2, (1, 2): 3}


def edition_of(version: str) -> int | None:
    """Give the edition of the rules that this version wrote. None means that it is no version."""
    match = re.fullmatch(r"([1-9][0-9]*)\.([0-9]+)\.[0-9]+(\.?(a|b|rc|dev|post)[0-9]+)*", version)

    return _EDITIONS.get((int(match[1]), int(match[2])), TODAY.edition) if match else None


def changes_since(edition: int) -> list[Change]:
    return [change for change in CHANGES if change.since > edition]


def rules_without(changes: Sequence[Change], edition: int) -> Rules:
    """Undo these changes. Where two of them touch one rule, the earlier one's old version holds."""
    latest_first = sorted(changes, key=lambda change: -change.since)

    return Rules(edition, dict(pair for change in latest_first for pair in change.before))


def rules_of(edition: int) -> Rules:
    return rules_without(changes_since(edition), edition)


def is_changed_warning(code: str, edition: int) -> bool:
    return any(code in change.warnings for change in changes_since(edition))


def is_added_key(figure: str, edition: int) -> bool:
    """Say whether a result of this edition lacks the figure, such as `points[001].en`."""
    path = "." + re.sub(r"\[.*?\](?=[.\[]|$)", "", figure)

    return path.endswith(_added_keys(edition))


def as_written_by(edition: int, content: object, path: str = "") -> object:
    """Take the keys and the warnings that an earlier release did not have out of a JSON result."""
    if isinstance(content, Deferred):
        load = content.load
        return Deferred(content.label, lambda: as_written_by(edition, load(), path))

    if path.endswith(".warnings") and isinstance(content, list):
        content = [each for each in content if each["code"] in _WARNINGS[edition]]
    if path in _UNCHANGED:
        return content
    if isinstance(content, list):
        return [as_written_by(edition, each, path) for each in content]
    if not isinstance(content, dict):
        return content

    kept = {}
    for key, value in content.items():
        inner = f"{path}.{key}"
        is_excluded = inner == ".points.excluded" and value is not None
        if is_excluded or not inner.endswith(_added_keys(edition)):
            is_nested = isinstance(value, dict | list)
            kept[key] = as_written_by(edition, value, inner) if is_nested else value

    return kept


@cache
def _added_keys(edition: int) -> tuple[str, ...]:
    return tuple(f".{end}" for change in changes_since(edition) for end in change.keys)
