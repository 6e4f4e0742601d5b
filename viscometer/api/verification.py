"""Recomputing a stored result."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass

from viscometer import past_releases
from viscometer.api.arguments import FileLike, opened
from viscometer.api.showing import Shown
from viscometer.engine import provenance
from viscometer.engine.comparison import Difference, differences
from viscometer.engine.stored import (
    Stored,
    damage_reported,
    parse_result,
    result_text,
    stored_files,
)
from viscometer.methods import METHODS
from viscometer.pages.blocks import Block, Text, View
from viscometer.problems import InputError
from viscometer.releases import TODAY, Rules
from viscometer.report.result_json import deferred_json

_MOST_NOTES = 20
_HEADLINE = re.compile(r"^(points|combined)\[[^]]*\](\.(viscosity|reference)\.(value|u))?$")


@dataclass(frozen=True)
class Verification(Shown):
    """Whether a stored result follows from its inputs. `verify` makes one.

    Attributes
    ----------
    differences
        The figures that differ from their recomputation.
    notes
        Which versions computed the figures, and what today's rules would give instead.
    name
        The name of the result's file.
    """

    differences: tuple[Difference, ...]
    notes: tuple[str, ...]
    name: str = "The result"

    @property
    def verified(self) -> bool:
        """Whether every figure agrees."""
        return not self.differences

    def __repr__(self) -> str:
        return f"<Verification: verified={self.verified}, {len(self.differences)} differences>"

    def __bool__(self) -> bool:
        return self.verified

    def _view(self, unit: str | None) -> View:
        return verification_view(self.name, self.differences, self.notes)


def verify(path: FileLike) -> Verification:
    """Recompute a JSON result from the inputs inside it, and compare every figure.

    The `Verification` that is returned is true if all of them agree, and lists those that do not.

    Parameters
    ----------
    path
        The result: its path, its bytes, or an open file. No other file is read.

    Examples
    --------
    >>> import viscometer as vm
    >>> vm.reduce("runs/specimen.csv").save("specimen.json")
    >>> vm.verify("specimen.json").verified
    True
    """
    name, stored = _read(path)

    with damage_reported(name):
        origin = stored["provenance"]
        rules = origin.get("rules", 1)
        found, notes = list(_changed_files(origin)), list(_version_notes(origin["versions"]))

        try:
            compared = _compare(stored, past_releases.rules_of(rules))
        except InputError as error:
            found.append(Difference("the inputs", "a result", f"an error: {error}"))
            return Verification(tuple(found), tuple(notes), name)

        # A changed reading explains every difference that follows from it, so it comes first.
        compared.sort(key=lambda d: ".readings." not in d.figure)
        found += [each for each in compared if not _is_explained(each, rules)]

        if rules < TODAY.edition and not found:
            notes += _notes_on_today(stored, rules)

        return Verification(tuple(found), tuple(notes), name)


def _read(path: FileLike) -> tuple[str, Stored]:
    source = opened(path, stored_files(path), "result")
    name, text = source.name, result_text(source)
    del source  # a large file is not held twice while it is parsed

    return name, parse_result(name, text, defer=True)


def _compare(stored: Stored, rules: Rules) -> list[Difference]:
    with rules.in_force():
        outcome = provenance.recompute(stored["provenance"], METHODS)

        return list(differences(stored, deferred_json(outcome)))


def _is_explained(difference: Difference, rules: int) -> bool:
    """Say whether a result differs only by being older."""
    is_newer = difference.stored == "absent" and past_releases.is_added_key(
        difference.figure, rules
    )

    return is_newer or _is_changed_warning(difference, rules)


def _is_changed_warning(difference: Difference, rules: int) -> bool:
    match = re.search(r"warnings\[([a-z-]+)\+*\]$", difference.figure)

    return match is not None and past_releases.is_changed_warning(match[1], rules)


def _notes_on_today(stored: Stored, rules: int) -> Iterator[str]:
    """Say what today's rules would give instead, and why."""
    try:
        changed = _compare(stored, TODAY)
    except InputError as error:
        yield f"It was made by the rules of an earlier release. Today's refuse its inputs: {error}"
        return

    warnings = [each for each in changed if _is_changed_warning(each, rules)]
    headline = _headline(changed, rules)

    for each in headline[:_MOST_NOTES]:
        if isinstance(each.stored, float) and isinstance(each.recomputed, float):
            values = f"{each.recomputed:.7g}, and not {each.stored:.7g}"
            yield f"Today's rules give {each.figure} = {values}."
        else:
            yield f"Today's rules make {each.figure} {each.recomputed}."
    if headline:
        yield from _reasons(stored, rules, headline)

    for each in warnings[:_MOST_NOTES]:
        verb = "raise" if each.stored == "absent" else "no longer raise"
        yield f"Today's rules {verb} the warning {each.figure}."


def _headline(found: list[Difference], rules: int) -> list[Difference]:
    return [d for d in found if _HEADLINE.search(d.figure) and not _is_explained(d, rules)]


def _reasons(stored: Stored, rules: int, headline: list[Difference]) -> Iterator[str]:
    """Give the reason for each change without which today's headline figures would be others."""
    origin = stored["provenance"]
    options = origin["options"] | {"monte_carlo": [], "monte_carlo_of_means": []}
    quick = {**stored, "provenance": {**origin, "options": options}}

    for change in (each for each in past_releases.changes_since(rules) if each.before):
        try:
            without = _headline(
                _compare(quick, past_releases.rules_without([change], rules)), rules
            )
        except InputError:
            without = []
        if without != headline:
            yield change.reason


def _changed_files(origin: Stored) -> Iterator[Difference]:
    sources = provenance.stored_sources(origin)

    for entry in origin["files"]:
        if (digest := sources[entry["name"]].sha256) != entry["sha256"]:
            yield Difference(f"SHA-256 of {entry['name']}", entry["sha256"], digest)


def _version_notes(stored: Mapping[str, str]) -> Iterator[str]:
    for name, version in provenance.versions().items():
        if stored.get(name) != version:
            yield f"It was computed with {name} {stored.get(name)}, and recomputed with {version}."


_MOST_SHOWN = 200


def verification_view(name: str, differences: Sequence[Difference], notes: Sequence[str]) -> View:
    def blocks() -> Iterator[Block]:
        if differences:
            yield Text(
                f"{name} is NOT verified. Figures that differ: {len(differences):,}.", "error"
            )
        else:
            yield Text(f"{name} is verified: every figure follows from the inputs inside it.")

        yield from (Text(note, "note") for note in notes)
        for each in differences[:_MOST_SHOWN]:
            yield Text(
                f"{each.figure}: stored {_shown(each.stored)}, recomputed {_shown(each.recomputed)}"
            )

    return View(
        blocks,
        lambda: [
            ("figure", "stored", "recomputed"),
            *(tuple(asdict(d).values()) for d in differences),
        ],
        lambda: {
            "verified": not differences,
            "differences": [asdict(each) for each in differences],
            "notes": list(notes),
        },
    )


def _shown(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
