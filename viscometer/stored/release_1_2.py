"""What release 1.2 did otherwise than 1.3. `editions` says what the names here mean."""

from viscometer.releases import Change

VERSION = (1, 2)

# The warnings that release 1.2 added
WARNINGS = (
    *("cannot-pass", "check-failed", "hidden-cells", "no-verdict", "not-charted"),
    *("not-derived", "out-of-control", "struck-out", "unassessed-effect", "unused-numbers"),
)

CHANGES = (
    Change(
        "A result now holds its tables as they were read, and the properties of its fluids.",
        keys=["properties", "provenance.tables"],
    ),
)

BUGS: tuple[Change, ...] = ()
