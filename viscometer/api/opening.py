"""Opening a stored result."""

from collections.abc import Mapping
from dataclasses import replace

from viscometer.api.arguments import FileLike, opened
from viscometer.api.result import Audit, Result
from viscometer.api.verification import Verification, checked
from viscometer.engine.provenance import options_of
from viscometer.engine.result_data import GUM, Original, Outcome, now
from viscometer.engine.stored import stored_files
from viscometer.problems import InputError, Option
from viscometer.tables.sources import Source

_MOST_NAMED = 3


def load_result(path: FileLike) -> Result:
    """Verify a JSON result, and open it as the `Result` that it was saved from.

    The figures are the stored ones, and all that is worked out later follows the rules of the
    release that made them. Saved as JSON it gives the same bytes, unless something was added.
    Additions to a result of an earlier release can be shown and reported, but not saved as JSON.

    Parameters
    ----------
    path
        The result: its path, its bytes, or an open file. No other file is read.

    Raises
    ------
    InputError
        If the result does not verify.

    Examples
    --------
    >>> import viscometer as vm
    >>> vm.reduce("runs/specimen-as-printed.csv").save("stored.json")
    >>> print(f"{1e6 * vm.load_result('stored.json').table['viscosity'].iloc[0]:.3f} µPa s")
    11.904 µPa s
    """
    return as_result(opened_outcome(opened(path, stored_files(path), "result")))


def as_result(outcome: Outcome) -> Result:
    with outcome.job.rules.in_force():
        return Result(outcome) if outcome.focus is None else Audit(outcome)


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

    if combine and not outcome.combine:
        return replace(outcome, combine=True, focus=None, style=GUM, target=None)

    return outcome


def refuse_changes(source: Source, options: Mapping[str, object]) -> None:
    """Refuse the first option that was given, since each would change the stored figures."""
    for name in (name for name, is_given in options.items() if is_given):
        raise InputError(
            "this is a stored result, and the way in which it was reduced cannot be changed.",
            (
                *("Leave out ", Option(name), ". To reduce its readings in another way, write "),
                *("them out: verify it with ", Option("unpack", "FOLDER"), "."),
            ),
            source.name,
        )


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
