"""Recomputing a stored result."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import islice
from pathlib import Path

from viscometer.api.arguments import FileLike, opened
from viscometer.api.showing import Shown
from viscometer.outcome import GUM, Original, Outcome, now
from viscometer.pages.blocks import Block, Facts, JsonObject, Text, View
from viscometer.problems import InputError, located
from viscometer.releases import Rules
from viscometer.report.checking import is_report, report_differences
from viscometer.report.writing import check_name
from viscometer.stored import provenance
from viscometer.stored.comparison import Difference
from viscometer.stored.explaining import explanations, outcome_with_bug
from viscometer.stored.provenance import options_of, reduce_command, unpack
from viscometer.stored.reading import (
    Stored,
    damage_reported,
    parse_result,
    result_text,
    stored_files,
)
from viscometer.stored.verifying import check_result, rules_for
from viscometer.tables.sources import PathLike, Source

_LIMIT = (
    "This cannot show that the readings are the true ones: a result that was reduced again from "
    "a changed reading verifies too. Only the fingerprint on a signed report catches that."
)

_MOST_RESULTS = 20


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
    reports
        The names of the reports that were held against the result. Where one differs, `stored` is
        what the report says.
    """

    differences: tuple[Difference, ...]
    notes: tuple[str, ...]
    name: str = "The result"
    fingerprint: str = ""
    _origin: Stored = field(default_factory=dict, compare=False)
    _results: tuple[Stored, ...] = field(default=(), compare=False)
    _count: int = field(default=0, compare=False)
    reports: tuple[str, ...] = ()
    _of_reports: int = field(default=0, compare=False)  # how many of the last differences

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
        check_name(folder)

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
    If a known bug alone keeps it from verifying, `with_bug` is its recomputation with that bug.
    """

    verification: Verification
    outcome: Outcome | None
    rules: Rules
    data: bytes = field(repr=False)
    with_bug: Outcome | None = None


def with_reports(found: Checked, reports: Sequence[Source]) -> Verification:
    """Add where the reports differ. Their figures are compared only with a verified result."""
    verification = found.verification
    outcome = found.outcome if verification else None
    is_same_library = _versions(verification).get("CoolProp") == provenance.versions()["CoolProp"]

    with found.rules.in_force():
        differences = [
            each
            for report in reports
            for each in report_differences(
                report, verification.fingerprint, outcome, is_same_library
            )
        ]

    return replace(
        verification,
        differences=(*verification.differences, *differences),
        reports=tuple(report.name for report in reports),
        _of_reports=len(differences),
    )


def checked(file: FileLike | Source, keep_bytes: bool = True) -> Checked:
    source = file if isinstance(file, Source) else opened(file, stored_files(file), "result")
    if is_report(source):
        raise InputError(
            "this is a report, which holds no copy of its inputs.",
            "Give the JSON result that was saved with it.",
            source.name,
        )

    name, fingerprint, text = source.name, source.sha256, result_text(source)
    data = source.data if keep_bytes else b""

    del source  # a large file is not held twice while it is parsed
    repeated: list[str] = []
    stored = parse_result(name, text, repeated)
    del text

    with damage_reported(name):
        origin = stored["provenance"]
        with located(name):
            rules, misfit = rules_for(origin)
        outcome, found, notes = check_result(stored, rules)
        with_bug = outcome_with_bug(stored, rules.edition) if found and not repeated else None
        notes[:0] = explanations(stored, rules.edition, found, with_bug)

    rules = outcome.job.rules if outcome else rules
    found[:0] = [*misfit, *(Difference(f"the key '{key}'", "twice", "once") for key in repeated)]
    results, count = _results_of(outcome, rules) if outcome and not found else ((), 0)
    verification = Verification(
        tuple(found), tuple(notes), name, fingerprint, origin, results, count
    )

    return Checked(verification, outcome, rules, data, with_bug)


_MOST_NAMED = 3


def opened_outcome(source: Source, combine: bool = False) -> Outcome:
    """Open a result that verifies, or that fails only through a known bug of its release.

    With `combine`, the means are added to a result that has none.
    """
    found = checked(source)
    verification = found.verification
    outcome = found.outcome if verification else found.with_bug
    if outcome is None:
        raise _unverified(verification)

    version = verification._origin["versions"]["viscometer"]
    with outcome.job.rules.in_force():
        options = options_of(outcome)

    outcome.original = Original(
        source,
        options,
        version,
        outcome.created,
        verification.notes,
        str(verification._origin["versions"]["CoolProp"]),
    )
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
        **({"reports": list(found.reports)} if found.reports else {}),
    }


def _blocks(found: Verification) -> Iterator[Block]:
    count = len(found.differences) - found._of_reports
    if found.reports:
        yield from _report_blocks(found, found.differences[count:])

    if count:
        yield Text(f"{found.name} is NOT verified. Figures that differ: {count:,}.", "error")
    else:
        yield Text(f"{found.name} is verified: every figure follows from the inputs inside it.")

    yield from (Text(note, "note") for note in found.notes)
    for each in found.differences[: min(count, _MOST_SHOWN)]:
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


def _report_blocks(found: Verification, differences: Sequence[Difference]) -> Iterator[Block]:
    names = ", ".join(found.reports)

    if differences:
        yield Text(
            f"The report is NOT verified. Figures that differ: {len(differences):,}.", "error"
        )
    elif found.differences:
        yield Text(f"{names}: the fingerprint is the result's, but the figures were not compared.")
    else:
        yield Text(f"{names}: the fingerprint and the stated results are those of {found.name}.")
        yield Text("A report's remarks, plots, budgets and working are not compared.", "note")

    for each in differences[:_MOST_SHOWN]:
        yield Text(
            f"{each.figure}: in the report {_shown(each.stored)}, in the result "
            f"{_shown(each.recomputed)}"
        )


def _result_text(result: Stored) -> str:
    millionth = {"m²/s": "mm²/s", "Pa s": "µPa s"}.get(result["unit"])
    scale, unit = 1e6 if millionth else 1.0, f" {millionth or result['unit']}".rstrip()
    name = result["name"].replace("_", " ")

    return f"{name} {scale * result['value']:.7g}{unit}, u = {scale * result['u']:.3g}{unit}"


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.10g}"

    return text if len(text := str(value)) <= _MOST_LETTERS else f"{text[:_MOST_LETTERS]}…"
