"""How earlier releases did what is done otherwise today, so that their results still verify.

Edition 1 of the rules is release 1.0, edition 2 is 1.1, and edition 3 is 1.2.
"""

import re
from collections.abc import Sequence

from viscometer.past_releases import before_1_1, before_1_2, cells, means, records, sheets
from viscometer.releases import Change, Rules

_PARTS = (before_1_1, before_1_2, cells, sheets, means, records)
CHANGES: list[Change] = [change for part in _PARTS for change in part.CHANGES]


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
    ends = (f".{end}" for change in changes_since(edition) for end in change.keys)

    return path.endswith(tuple(ends))
