"""Says why a result of an earlier release differs from what today's rules would give."""

import re
from collections.abc import Iterator

from viscometer.methods import METHODS
from viscometer.outcome import Outcome
from viscometer.problems import InputError
from viscometer.releases import TODAY, Rules
from viscometer.stored import provenance
from viscometer.stored.comparison import Difference, differences
from viscometer.stored.document import deferred_json
from viscometer.stored.editions import (
    changes_since,
    rules_without,
)
from viscometer.stored.reading import (
    Stored,
)
from viscometer.stored.release_1_1 import BUGS
from viscometer.stored.verifying import compare, is_changed_check, is_explained

_MOST_NOTES = 20


_HEADLINE = re.compile(
    r"(?P<list>points|combined|rejected)\[(?P<label>.*?)\](\.(?P<part>excluded|readings\.[^.]+"
    r"|(viscosity|kinematic_viscosity|reference)(\.value|\.u)?|temperature\.value))?"
)


def explanations(stored: Stored, edition: int, found: list[Difference]) -> Iterator[str]:
    """Name the known cause of the differences `found`, or else say what is different today."""
    if edition < TODAY.edition:
        yield from _bugs(stored, edition, found) if found else _notes_on_today(stored, edition)


def _bugs(stored: Stored, rules: int, found: list[Difference]) -> Iterator[str]:
    """Name the bug of an earlier release that gives just the stored figures."""
    for bug in (each for each in BUGS if each.since > rules):
        faulty = rules_without([*changes_since(rules), bug], rules)

        if (headline := _headline(found, rules)) and _quick_headline(stored, faulty) == []:
            yield f"{bug.reason} {_today(headline[0])}"


def _notes_on_today(stored: Stored, rules: int) -> Iterator[str]:
    """Say what today's rules would give instead. The first note also says why."""
    try:
        outcome = provenance.recompute(stored["provenance"], METHODS)
        changed = list(differences(stored, deferred_json(outcome)))
    except InputError as error:
        refusal = (
            f"It was made by the rules of an earlier release. Today's refuse its inputs: {error}"
        )
        yield " ".join([refusal, *_reasons(stored, rules, None)])
        return

    warnings = [each for each in changed if is_changed_check(each, rules)]
    headline = _headline(changed, rules)

    if figures := [_today(each, outcome) for each in headline[:_MOST_NOTES]]:
        yield " ".join([figures[0], *_reasons(stored, rules, headline)])
        yield from figures[1:]
    if len(headline) > _MOST_NOTES:
        yield f"Today's rules change {len(headline) - _MOST_NOTES:,} more figures."

    for each in warnings[:_MOST_NOTES]:
        verb = "raise" if each.stored == "absent" else "no longer raise"
        yield f"Today's rules {verb} the warning {each.figure}."


def _today(each: Difference, outcome: Outcome | None = None) -> str:
    if isinstance(each.stored, float) and isinstance(each.recomputed, float):
        return (
            f"Today's rules give {each.figure} = {each.recomputed:.7g}, and not {each.stored:.7g}."
        )
    if each.figure.endswith("].excluded"):
        return f"Today's rules exclude {each.figure.removesuffix('.excluded')}: {each.recomputed}."

    match = _HEADLINE.fullmatch(each.figure)
    if outcome and match and not match["part"] and each.stored == "absent":
        if match["list"] == "points" and match["label"] in outcome.job.labels:
            point = outcome.job.point(match["label"])
            value = f"{point.measurand.name} = {point.result.value:.7g}"
            return f"Today's rules add {each.figure}, with {value}."

        causes = {rejection.point: rejection.message for rejection in outcome.job.rejected}
        if match["list"] == "rejected" and match["label"] in causes:
            return f"Today's rules reject point {match['label']}: {causes[match['label']]}"

    return f"Today's rules make {each.figure} {each.recomputed}."


def _headline(found: list[Difference], rules: int) -> list[Difference]:
    """Choose the figures that a user would quote, with the results before their causes."""
    chosen = [d for d in found if _HEADLINE.fullmatch(d.figure) and not is_explained(d, rules)]

    return sorted(chosen, key=lambda d: bool(re.search(r"\.(u$|readings|temperature)", d.figure)))


def _quick_headline(stored: Stored, rules: Rules) -> list[Difference] | None:
    """Compare without Monte Carlo. None means that these rules refuse the inputs."""
    origin = stored["provenance"]
    options = origin["options"] | {key: [] for key in origin["options"] if "monte_carlo" in key}
    quick = {**stored, "provenance": {**origin, "options": options}}

    try:
        return _headline(compare(quick, rules)[1], rules.edition)
    except InputError:
        return None


def _reasons(stored: Stored, rules: int, headline: list[Difference] | None) -> Iterator[str]:
    """Give the reason for each change without which today's headline figures would be others."""
    for change in (each for each in changes_since(rules) if each.before):
        if _quick_headline(stored, rules_without([change], rules)) != headline:
            yield change.reason
