"""What release 1.2 did otherwise than 1.3."""

from viscometer.releases import Change

# The warnings that release 1.2 added
WARNINGS = (
    *("cannot-pass", "check-failed", "hidden-cells", "no-verdict", "not-charted"),
    *("not-derived", "out-of-control", "struck-out", "unassessed-effect", "unused-numbers"),
)

CHANGES = (
    Change(
        4,
        "A result now holds its tables as they were read, and the properties of its fluids.",
        keys=["properties", "provenance.tables"],
    ),
)
