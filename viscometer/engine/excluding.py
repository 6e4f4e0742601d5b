"""Points that the user sets aside. They are reduced and shown, but count towards nothing else."""

from collections.abc import Mapping, Sequence

from viscometer.engine.sheet_state import Run
from viscometer.problems import InputError, Option, choices


def exclude(runs: Sequence[Run], reasons: Mapping[str, str]) -> None:
    """Give each labelled row its reason, beside any rows that its sheet has struck out."""
    if not reasons:
        return

    rows = {label: (run, row) for run in runs for row, label in enumerate(run.labels)}
    labels, seen = list(rows), set()

    for typed, reason in reasons.items():
        label = typed if typed in rows else label_meant(typed, labels)
        if label not in rows:
            raise InputError(
                f"there is no point '{typed}' to exclude.", choices(typed, labels[:30])
            )
        if label in seen:
            raise InputError(f"point {label} is excluded twice.", "Keep one.")
        if not reason.strip():
            example = Option("exclude", {typed: "bubble in the tube"})
            raise InputError(
                f"point {label} is excluded without a reason.", ("Give one, as in ", example, ".")
            )

        run, row = rows[label]
        run.sheet.excluded[row] = " ".join(reason.split())
        seen.add(label)


def label_meant(typed: str, labels: Sequence[str]) -> str:
    """Take 2 for the point 002, unless another row could be meant."""
    alike = [each for each in labels if each.lstrip("0") == typed.lstrip("0")]

    return alike[0] if typed.isdecimal() and len(alike) == 1 else typed
