"""How earlier releases did what is done otherwise today, so that their results still verify.

Each earlier release has one module, which is frozen when the next release comes out. It holds:

- `VERSION`, its major and minor number.
- `WARNINGS`, the codes that it was the first to raise.
- `CHANGES`, all that the next release does otherwise. Undone, they give the release's own rules.
- `BUGS`, the plain bugs that the next release mended. A figure that one of them made wrong does not
  verify, so they serve only to name the cause, and to open such a result with a warning.

Editions count the releases: 1 is release 1.0, and the last is today's.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from viscometer.releases import TODAY, Change, Rules
from viscometer.stored import release_1_0, release_1_1, release_1_2
from viscometer.stored.reading import Deferred

_RELEASES = (release_1_0, release_1_1, release_1_2)
_EDITIONS = {release.VERSION: edition for edition, release in enumerate(_RELEASES, start=1)}
_WARNINGS = {
    edition: {code for release in _RELEASES[:edition] for code in release.WARNINGS}
    for edition in _EDITIONS.values()
}

# Long parts that no release has added a key to, and parts whose keys are the user's own
_UNCHANGED = {
    *(".covariance", ".points.budget", ".points.readings", ".points.steps"),
    *(".provenance.options.columns", ".provenance.options.constants"),
}


def edition_of(version: str) -> int | None:
    """Give the edition of the rules that this version wrote. None means that it is no version."""
    match = re.fullmatch(r"([1-9][0-9]*)\.([0-9]+)\.[0-9]+(\.?(a|b|rc|dev|post)[0-9]+)*", version)

    return _EDITIONS.get((int(match[1]), int(match[2])), TODAY.edition) if match else None


def changes_since(edition: int) -> list[Change]:
    """List what has changed since this edition, with the earliest change first."""
    return [change for release in _RELEASES[edition - 1 :] for change in release.CHANGES]


def bugs_of(edition: int) -> list[Change]:
    """List the bugs that have been mended since this edition."""
    return [bug for release in _RELEASES[edition - 1 :] for bug in release.BUGS]


def rules_without(changes: Sequence[Change], edition: int) -> Rules:
    """Undo these changes. Where two of them touch one rule, the first one's old version holds."""
    return Rules(edition, dict(pair for change in reversed(changes) for pair in change.before))


def rules_of(edition: int, bug: str = "") -> Rules:
    """Give an edition's rules, and put back the `bug` that has this reason."""
    bugs = [each for each in bugs_of(edition) if each.reason == bug]

    return replace(rules_without([*bugs, *changes_since(edition)], edition), bug=bug)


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
