"""Recomputing a stored result."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from datetime import datetime
from itertools import islice
from pathlib import Path

from viscometer.api.arguments import FileLike, opened
from viscometer.api.showing import Shown
from viscometer.methods import METHODS
from viscometer.outcome import GUM, Original, Outcome, now
from viscometer.pages.blocks import Block, Facts, JsonObject, Text, View
from viscometer.problems import InputError
from viscometer.releases import TODAY, Rules
from viscometer.stored import provenance
from viscometer.stored.document import deferred_json
from viscometer.stored.editions import (
    as_written_by,
    changes_since,
    edition_of,
    is_added_key,
    is_changed_warning,
    rules_of,
    rules_without,
)
from viscometer.stored.provenance import due_origin, options_of, reduce_command, unpack
from viscometer.stored.reading import (
    Difference,
    Stored,
    damage_reported,
    differences,
    parse_result,
    result_text,
    stored_files,
)
from viscometer.stored.release_1_1 import BUGS
from viscometer.tables.sources import PathLike, Source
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
_LIMIT = (
    "This cannot show that the readings are the true ones: a result that was reduced again from "
    "a changed reading verifies too. Only the fingerprint on a signed report catches that."
)

_MOST_RESULTS = 20
_MOST_NOTES = 20
_HEADLINE = re.compile(
    r"(?P<list>points|combined|rejected)\[(?P<label>.*?)\](\.(?P<part>excluded|readings\.[^.]+"
    r"|(viscosity|kinematic_viscosity|reference)(\.value|\.u)?|temperature\.value))?"
)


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
    fingerprint
        The SHA-256 of the file's bytes, which the result's reports print.
    """

    differences: tuple[Difference, ...]
    notes: tuple[str, ...]
    name: str = "The result"
    fingerprint: str = ""
    _origin: Stored = field(default_factory=dict, compare=False)
    _results: tuple[Stored, ...] = field(default=(), compare=False)
    _count: int = field(default=0, compare=False)

    @property
    def verified(self) -> bool:
        """Whether every figure agrees."""
        return not self.differences

    def __repr__(self) -> str:
        return f"<Verification: verified={self.verified}, {len(self.differences)} differences>"

    def __bool__(self) -> bool:
        return self.verified

    def unpack(self, folder: PathLike) -> list[Path]:
        """Write out the files inside the result, in their relative layout, and list them.

        Nothing is written outside the folder. A name that was absolute is placed under
        `absolute`, and where a name starts with `../`, the other files move down into `inner`.

        Parameters
        ----------
        folder
            Where to write them. It is made if it does not exist.

        Raises
        ------
        InputError
            If one of the files exists already. Nothing is written then.

        Examples
        --------
        >>> import viscometer as vm
        >>> stored = vm.reduce("runs/specimen.csv").to_bytes(".json")
        >>> "specimen.csv" in [path.name for path in vm.verify(stored).unpack("unpacked")]
        True
        """
        with damage_reported(self.name):
            return unpack(self._origin, Path(folder))

    def command(self, folder: PathLike) -> str:
        """Give the `viscometer reduce` command for the files that `unpack` writes.

        Parameters
        ----------
        folder
            The folder that was given to `unpack`.

        Examples
        --------
        >>> import viscometer as vm
        >>> vm.verify(vm.reduce("runs/specimen.csv").to_bytes(".json")).command("unpacked")
        'viscometer reduce unpacked/runs/specimen.csv'
        """
        with damage_reported(self.name):
            return reduce_command(self._origin, Path(folder))

    def _view(self, unit: str | None) -> View:
        return _view_of(self)


@dataclass(frozen=True, eq=False)
class Checked:
    """A stored result with its recomputation. Use the `outcome` with the `rules` in force.

    The `outcome` is None if the inputs were refused, and the result is then not verified.
    """

    verification: Verification
    outcome: Outcome | None
    rules: Rules
    data: bytes = field(repr=False)


def verify(path: FileLike) -> Verification:
    """Recompute a JSON result from the inputs inside it, and compare all of it.

    The `Verification` that is returned is true if all agrees, and lists what does not. It cannot
    show that the readings are the true ones. For that, hold its `fingerprint` against the one on
    a signed report.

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
    return checked(path, keep_bytes=False).verification


def checked(file: FileLike | Source, keep_bytes: bool = True) -> Checked:
    source = file if isinstance(file, Source) else opened(file, stored_files(file), "result")
    name, fingerprint, text = source.name, source.sha256, result_text(source)
    data = source.data if keep_bytes else b""

    del source  # a large file is not held twice while it is parsed
    repeated: list[str] = []
    stored = parse_result(name, text, repeated)
    del text

    with damage_reported(name):
        origin = stored["provenance"]
        rules, misfit = _rules_of(origin)
        outcome, found, notes = _check(stored, rules)

    found[:0] = [*misfit, *(Difference(f"the key '{key}'", "twice", "once") for key in repeated)]
    results, count = _results_of(outcome, rules) if outcome and not found else ((), 0)
    verification = Verification(
        tuple(found), tuple(notes), name, fingerprint, origin, results, count
    )

    return Checked(verification, outcome, rules, data)


_MOST_NAMED = 3


def opened_outcome(source: Source, combine: bool = False) -> Outcome:
    """With `combine`, the means are added to a result that has none."""
    found = checked(source)
    verification, outcome = found.verification, found.outcome
    if outcome is None or not verification:
        raise _unverified(verification)

    version = verification._origin["versions"]["viscometer"]
    with found.rules.in_force():
        options = options_of(outcome)

    outcome.original = Original(source, options, version, outcome.created, verification.notes)
    outcome.created = now()  # the time of whatever is added

    if combine and not outcome.request.combine:
        request = replace(outcome.request, combine=True, point=None, style=GUM, target=None)
        return replace(outcome, request=request)

    return outcome


def _unverified(verification: Verification) -> InputError:
    named = [
        f"{each.figure} (stored {each.stored}, recomputed {each.recomputed})"
        for each in verification.differences[:_MOST_NAMED]
    ]
    if more := len(verification.differences) - len(named):
        named.append(f"{more:,} more")

    return InputError(
        f"the result does not verify, so it is not opened. It differs in {', '.join(named)}.",
        "Use an untouched copy. 'viscometer verify' lists the differences and any known cause.",
        verification.name,
    )


def _rules_of(origin: Stored) -> tuple[Rules, list[Difference]]:
    """Choose the rules by the version. The stored `rules` are then compared like any figure."""
    version = origin["versions"]["viscometer"]

    if edition := edition_of(version):
        return rules_of(edition), []

    return TODAY, [Difference("provenance.versions.viscometer", version, "a released version")]


def _results_of(outcome: Outcome, rules: Rules) -> tuple[tuple[Stored, ...], int]:
    """Give the derived quantities, the means and the first points, and count all results."""
    with rules.in_force():
        measurand = outcome.job.outline.measurand.name
        derived = [(each.subject, each.name, each.result, each.unit) for each in outcome.derived]
        means = [(f"mean {mean.number}", mean.result) for mean in outcome.means]
        points = [(f"point {p.label}", p.result) for p in islice(outcome.points(), _MOST_RESULTS)]

    unit = {"kinematic_viscosity": "m²/s", "viscosity": "Pa s"}.get(measurand, "")
    measured = [(label, measurand, found, unit) for label, found in [*means, *points]]
    results = (
        {"of": label, "name": name, "value": found.value, "u": found.u, "unit": si}
        for label, name, found, si in [*derived, *measured][:_MOST_RESULTS]
    )

    return tuple(results), len(derived) + len(means) + len(outcome)


def _check(stored: Stored, rules: Rules) -> tuple[Outcome | None, list[Difference], list[str]]:
    origin, edition = stored["provenance"], rules.edition
    found, notes = list(_changed_files(origin)), list(_version_notes(origin["versions"]))

    try:
        outcome, compared = _compare(stored, rules)
    except InputError as error:
        return None, [*found, Difference("the inputs", "a result", f"an error: {error}")], notes

    if origin["versions"]["viscometer"] != __version__:
        compared = [each for each in compared if not _is_reworded(each)]
        notes.append("The words of its messages were not compared, as another version wrote them.")

    # A changed reading explains every difference that follows from it, so it comes first.
    compared.sort(key=lambda d: ".readings." not in d.figure)
    found += [each for each in compared if not _is_explained(each, edition)]

    if excused := [each.figure for each in compared if _is_changed_warning(each, edition)]:
        codes = ", ".join(sorted({re.sub(r".*\[|\+*\]", "", each) for each in excused}))
        notes.append(f"These warnings could not be checked, as their tests have changed: {codes}.")

    if edition < TODAY.edition:
        notes[:0] = _bugs(stored, edition, found) if found else _notes_on_today(stored, edition)

    return outcome, found, notes


def _compare(stored: Stored, rules: Rules) -> tuple[Outcome, list[Difference]]:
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


def _is_explained(difference: Difference, rules: int) -> bool:
    """Say whether a result differs only by being older."""
    if difference.figure.endswith("].excluded") and difference.recomputed is not None:
        return False

    is_newer = difference.stored == "absent" and is_added_key(difference.figure, rules)

    return is_newer or _is_changed_warning(difference, rules)


def _is_changed_warning(difference: Difference, rules: int) -> bool:
    match = re.search(r"warnings\[([a-z-]+)\+*\]$", difference.figure)

    return match is not None and is_changed_warning(match[1], rules)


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

    warnings = [each for each in changed if _is_changed_warning(each, rules)]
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
    chosen = [d for d in found if _HEADLINE.fullmatch(d.figure) and not _is_explained(d, rules)]

    return sorted(chosen, key=lambda d: bool(re.search(r"\.(u$|readings|temperature)", d.figure)))


def _quick_headline(stored: Stored, rules: Rules) -> list[Difference] | None:
    """Compare without Monte Carlo. None means that these rules refuse the inputs."""
    origin = stored["provenance"]
    options = origin["options"] | {key: [] for key in origin["options"] if "monte_carlo" in key}
    quick = {**stored, "provenance": {**origin, "options": options}}

    try:
        return _headline(_compare(quick, rules)[1], rules.edition)
    except InputError:
        return None


def _reasons(stored: Stored, rules: int, headline: list[Difference] | None) -> Iterator[str]:
    """Give the reason for each change without which today's headline figures would be others."""
    for change in (each for each in changes_since(rules) if each.before):
        if _quick_headline(stored, rules_without([change], rules)) != headline:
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
_MOST_LETTERS = 1000


def _view_of(found: Verification) -> View:
    return View(
        lambda: _blocks(found),
        lambda: [
            ("figure", "stored", "recomputed"),
            *(tuple(asdict(each).values()) for each in found.differences),
        ],
        lambda: _json(found),
    )


def _files(found: Verification) -> list[tuple[str, str]]:
    sources = provenance.stored_sources(found._origin) if found._origin else {}

    return [(str(name), source.sha256) for name, source in sources.items()]


def _versions(found: Verification) -> dict[str, str]:
    return {name: str(each) for name, each in found._origin.get("versions", {}).items()}


def _json(found: Verification) -> JsonObject:
    return {
        "verified": found.verified,
        "differences": [asdict(each) for each in found.differences],
        "notes": list(found.notes),
        "results": list(found._results),
        "results_checked": found._count,
        "files": [{"name": name, "sha256": digest} for name, digest in _files(found)],
        "versions": _versions(found),
        "fingerprint": found.fingerprint,
        "cannot_show": _LIMIT,
    }


def _blocks(found: Verification) -> Iterator[Block]:
    if count := len(found.differences):
        yield Text(f"{found.name} is NOT verified. Figures that differ: {count:,}.", "error")
    else:
        yield Text(f"{found.name} is verified: every figure follows from the inputs inside it.")

    yield from (Text(note, "note") for note in found.notes)
    for each in found.differences[:_MOST_SHOWN]:
        yield Text(
            f"{each.figure}: stored {_shown(each.stored)}, recomputed {_shown(each.recomputed)}"
        )

    if found._results:
        yield Facts([(each["of"], _result_text(each)) for each in found._results])
    if (more := found._count - len(found._results)) > 0:
        yield Text(f"Further results that were checked: {more:,}.")

    if found._origin:
        yield Text("The files inside it, each after its SHA-256:")
        yield from (Text(f"{digest}  {name}") for name, digest in _files(found))
        yield Text(f"Made with {', '.join(map(' '.join, _versions(found).items()))}.")
        yield Text(f"Fingerprint: {found.fingerprint}")
    if found.verified:
        yield Text(_LIMIT, "note")


def _result_text(result: Stored) -> str:
    millionth = {"m²/s": "mm²/s", "Pa s": "µPa s"}.get(result["unit"])
    scale, unit = 1e6 if millionth else 1.0, f" {millionth or result['unit']}".rstrip()
    name = result["name"].replace("_", " ")

    return f"{name} {scale * result['value']:.7g}{unit}, u = {scale * result['u']:.3g}{unit}"


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"

    return text if len(text := str(value)) <= _MOST_LETTERS else f"{text[:_MOST_LETTERS]}…"
