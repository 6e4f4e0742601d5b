"""Says why a result of an earlier release differs from what today's rules would give."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from viscometer.methods import METHODS
from viscometer.outcome import Outcome
from viscometer.problems import InputError
from viscometer.releases import TODAY, Change, Rule, Rules
from viscometer.stored import provenance
from viscometer.stored.comparison import Difference, differences
from viscometer.stored.document import deferred_json
from viscometer.stored.editions import bugs_of, changes_since, rules_of, rules_without
from viscometer.stored.held_properties import PointProperties, held_properties
from viscometer.stored.reading import Stored
from viscometer.stored.verifying import check_result, compare, is_changed_check, is_explained

_MOST_NOTES = 20


_HEADLINE = re.compile(
    r"(?P<list>points|combined|rejected)\[(?P<label>.*?)\](\.(?P<part>excluded|readings\.[^.]+"
    r"|(viscosity|kinematic_viscosity|reference)(\.value|\.u)?|temperature\.value))?"
)


def explanations(
    stored: Stored, edition: int, found: list[Difference], with_bug: Outcome | None
) -> Iterator[str]:
    """Name the known cause of the differences `found`, or else say what is different today."""
    if with_bug is not None:
        wrong = [_today(each) for each in _headline(found, edition)[:1]]
        yield " ".join([*(each.message for each in with_bug.job.bug_warnings), *wrong])
    elif edition < TODAY.edition and not found:
        yield from _notes_on_today(stored, edition)


def outcome_with_bug(stored: Stored, edition: int) -> Outcome | None:
    """Recompute a result with the known bug that gives all its figures, if there is such a bug."""
    for bug in bugs_of(edition):
        outcome, found, _ = check_result(stored, rules_of(edition, bug.reason))
        if not found:
            return outcome

    return None


def _notes_on_today(stored: Stored, rules: int) -> Iterator[str]:
    """Say what today's rules would give instead. The first note also says why."""
    called: set[object] = set()
    shown = held_properties(stored, rules_of(rules))  # so that another CoolProp is no change
    today = _watching(changes_since(rules), called)

    try:
        with (shown.rules(today) if shown else today).in_force():
            outcome = provenance.recompute(stored["provenance"], METHODS)
            fresh = deferred_json(outcome)
            changed = list(differences(stored, shown.reconciled(stored, fresh) if shown else fresh))
    except InputError as error:
        refusal = (
            f"It was made by the rules of an earlier release. Today's refuse its inputs: {error}"
        )
        yield " ".join([refusal, *_reasons(stored, rules, None, called, shown)])
        return

    warnings = [each for each in changed if is_changed_check(each, rules)]
    headline = _headline(changed, rules)

    if figures := [_today(each, outcome) for each in headline[:_MOST_NOTES]]:
        yield " ".join([figures[0], *_reasons(stored, rules, headline, called, shown)])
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


def _quick_headline(
    stored: Stored, rules: Rules, shown: PointProperties | None
) -> list[Difference] | None:
    """Compare without Monte Carlo. None means that these rules refuse the inputs."""
    origin = stored["provenance"]
    options = origin["options"] | {key: [] for key in origin["options"] if "monte_carlo" in key}
    quick = {**stored, "provenance": {**origin, "options": options}}

    try:
        found = compare(quick, shown.rules(rules) if shown else rules, shown=shown)[1]
        return _headline(found, rules.edition)
    except InputError:
        return None


def _watching(changes: Sequence[Change], called: set[object]) -> Rules:
    """Give today's rules, which add to `called` each rule of these changes that is used."""

    def watched(rule: Rule[..., object]) -> Callable[..., object]:
        def today(*arguments: object, **options: object) -> object:
            called.add(rule)
            return rule.today(*arguments, **options)

        return today

    rules = (rule for change in changes for rule, _ in change.before if isinstance(rule, Rule))

    return replace(TODAY, replaced={rule: watched(rule) for rule in rules})


def _reasons(
    stored: Stored,
    rules: int,
    headline: list[Difference] | None,
    called: set[object],
    shown: PointProperties | None,
) -> Iterator[str]:
    """Give the reason for each change without which today's headline figures would be others.

    Each trial is a recomputation. So only changes to the rules that were `called` are tried, and
    many at a time: a group that moves no figure is not looked into.
    """

    def matters(changes: list[Change]) -> bool:
        return _quick_headline(stored, rules_without(changes, rules), shown) != headline

    def causes(changes: list[Change], is_sure: bool) -> list[Change]:
        """Search a group by halves. If the group matters and one half does not, the other does."""
        if not changes or not (is_sure or matters(changes)):
            return []
        if len(changes) == 1:
            return [] if is_sure and not matters(changes) else changes

        half = len(changes) // 2
        first = causes(changes[:half], is_sure=False)

        return first + causes(changes[half:], is_sure=not first)

    suspects = [each for each in changes_since(rules) if called & dict(each.before).keys()]

    return (change.reason for change in causes(suspects, is_sure=True))
