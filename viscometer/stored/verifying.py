"""Recomputes a stored result by the rules of its release, and lists what differs."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from viscometer.fluids import coolprop
from viscometer.fluids.properties import HeldProperties
from viscometer.methods import METHODS
from viscometer.outcome import Outcome
from viscometer.problems import InputError
from viscometer.releases import TODAY, Rules
from viscometer.stored import provenance
from viscometer.stored.comparison import Difference, differences
from viscometer.stored.document import deferred_json
from viscometer.stored.editions import (
    as_written_by,
    changes_since,
    edition_of,
    is_added_key,
    is_changed_warning,
    rules_of,
)
from viscometer.stored.held_properties import PointProperties, held_properties
from viscometer.stored.library import deviations_of, judged, properties_in, properties_json
from viscometer.stored.provenance import due_origin
from viscometer.stored.reading import (
    Stored,
)
from viscometer.stored.tables import StoredFiles
from viscometer.version import RELEASED, __version__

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
_WARNING = re.compile(r"warnings\[[a-z-]+\+*\]$")
_TABLE_PART = re.compile(r"tables\[.*?\](?:\.(.*))?", re.DOTALL)
_WORDS_IN_TABLE = re.compile(r"(warnings|faults|account)\b.*\.(what|remedy|where\.words|reason)\b")

# What it means if each of the three questions fails
_FIGURES = "The figures do not follow from the stored table, rig and properties."
_TABLES = "The stored file does not give the stored table."
_PROPERTIES = "The installed CoolProp does not give the stored properties."


def rules_for(origin: Stored) -> tuple[Rules, list[Difference]]:
    """Choose the rules by the version. The stored `rules` are then compared like any figure."""
    version = origin["versions"]["viscometer"]

    if edition_of(version) and _numbers(version) > _numbers(__version__):
        raise InputError(
            f"viscometer {version} made this result, and it needs that version. This is "
            f"{__version__}.",
            f"Install viscometer {version} or later.",
        )
    if edition := edition_of(version):
        return rules_of(edition), []

    return TODAY, [Difference("provenance.versions.viscometer", version, "a released version")]


def _numbers(version: str) -> list[int]:
    return [int(part) for part in re.findall(r"\d+", version)[:3]]


def check_result(
    stored: Stored, rules: Rules
) -> tuple[Outcome | None, list[Difference], list[str]]:
    """Answer the three questions. Returns the recomputation, the differences and the notes."""
    origin, edition = stored["provenance"], rules.edition
    files, notes = list(_changed_files(origin)), list(_version_notes(origin["versions"]))
    is_earlier = origin["versions"]["viscometer"] in RELEASED

    held = properties_in(stored["properties"]) if edition >= provenance.TABLES_SINCE else None
    rules = replace(rules, within=held.in_force) if held else rules

    try:
        if shown := held_properties(stored, rules):
            outcome, compared, of_points = _compare_by_points(stored, rules, shown)
            notes += of_points
        else:
            outcome, compared = compare(stored, rules, rereads=True)
    except InputError as error:
        return None, [*files, Difference("the inputs", "a result", f"an error: {error}")], notes

    if is_earlier:
        compared = [each for each in compared if not _is_reworded(each)]
        notes.append("The words of its messages were not compared, as another version wrote them.")

    # A changed reading explains every difference that follows from it, so it comes first.
    compared.sort(key=lambda d: ".readings." not in d.figure)
    figures = [each for each in compared if not is_explained(each, edition)]

    if excused := [each.figure for each in compared if is_changed_check(each, edition)]:
        codes = ", ".join(sorted({re.sub(r".*\[|\+*\]", "", each) for each in excused}))
        notes.append(f"These warnings could not be checked, as their tests have changed: {codes}.")

    if held is None:
        return outcome, [*files, *figures], notes

    tables, of_reader = _check_tables(outcome, edition, is_earlier)
    properties, of_library = _check_properties(stored, held, is_earlier or bool(figures))
    answers = {_TABLES: [*files, *tables], _FIGURES: figures, _PROPERTIES: properties}

    return (
        outcome,
        [each for found in answers.values() for each in found],
        [*filter(answers.get, answers), *notes, *of_reader, *of_library],
    )


def _compare_by_points(
    stored: Stored, rules: Rules, shown: PointProperties
) -> tuple[Outcome, list[Difference], list[str]]:
    """Compare a result that lists no properties, by those that its points hold."""
    outcome, found = compare(stored, shown.rules(rules), rereads=True, shown=shown)

    # A warning is near its threshold if it comes out as stored once the library is nudged.
    for nudge in (1, -1):
        if any(_WARNING.search(each.figure) for each in found):
            with suppress(InputError):
                nudged = compare(stored, shown.rules(rules, nudge), shown=shown)[1]
                found = [d for d in found if d in nudged or not _WARNING.search(d.figure)]

    failed, notes = judged(shown.deviations(), stored["provenance"]["versions"].get("CoolProp"))
    notes.append(
        "Its values were recomputed from the properties that its points hold. Uncertainties that "
        f"rest on CoolProp were compared to within {100 * shown.tolerance:.2g} %."
    )

    return outcome, [*found, *failed], notes


def _check_tables(
    outcome: Outcome, edition: int, is_earlier: bool
) -> tuple[list[Difference], list[str]]:
    """Say where the files give other tables, unless a change of the reader explains that."""
    assert isinstance(outcome.job.files, StoredFiles)
    found, reasons = [], []

    for each in outcome.job.files.misread:
        part = _TABLE_PART.fullmatch(each.figure.removeprefix("the order of "))
        path = (part and part[1]) or ""
        known = [c.reason for c in changes_since(edition) if path.startswith(tuple(c.reads))]

        reasons += known
        if not (known or (is_earlier and _WORDS_IN_TABLE.match(path))):
            found.append(each)

    return found, [f"Today's reader gives another table. {each}" for each in dict.fromkeys(reasons)]


def _check_properties(
    stored: Stored, held: HeldProperties, may_lack: bool
) -> tuple[list[Difference], list[str]]:
    """Say which properties are missing or malformed, and where the library now gives others."""
    found = list(differences(stored["properties"], list(properties_json(held)), ("properties",)))
    if not may_lack:
        found += [
            Difference(f"the {name} of {fluid}", "absent", "present")
            for fluid, name in sorted(held.lacking)
        ]

    if not coolprop.is_installed():
        return found, ["CoolProp is not installed, so the stored properties were not checked."]

    failed, notes = judged(deviations_of(held), stored["provenance"]["versions"]["CoolProp"])

    return [*found, *failed], notes


def compare(
    stored: Stored, rules: Rules, rereads: bool = False, shown: PointProperties | None = None
) -> tuple[Outcome, list[Difference]]:
    with rules.in_force():
        outcome = provenance.recompute(stored["provenance"], METHODS, rereads)
        if rules.edition > 1:
            outcome.created = datetime.fromisoformat(stored["provenance"]["created"])

        fresh = deferred_json(outcome)
        fresh = shown.reconciled(stored, fresh) if shown else fresh
        origin = due_origin(stored["provenance"], fresh["provenance"])

        # The properties are inputs here, and are checked by themselves.
        due: object = {**fresh, "properties": stored.get("properties"), "provenance": origin}
        if rules.edition < TODAY.edition:
            due = as_written_by(rules.edition, due)

        found, result = differences(stored, due), outcome.job.outline.measurand.name

        return outcome, [each for each in found if not (shown and shown.explains(each, result))]


def _is_reworded(difference: Difference) -> bool:
    both = difference.stored, difference.recomputed
    are_words = all(isinstance(each, str) and each not in ("absent", "present") for each in both)

    return are_words and _WORDS.search(difference.figure) is not None


def is_explained(difference: Difference, rules: int) -> bool:
    """Say whether a result differs only by being older."""
    if difference.figure.endswith("].excluded") and difference.recomputed is not None:
        return False

    # A warning whose test has changed may also stand elsewhere among the others.
    if re.fullmatch(r"the order of (.*\.)?warnings", difference.figure):
        codes = (str(each).rstrip("+") for each in (difference.stored, difference.recomputed))
        return any(is_changed_warning(code, rules) for code in codes)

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
