"""What release 1.1 did otherwise than 1.2."""

from viscometer.engine import origins
from viscometer.releases import Change

CHANGES = (
    Change(
        3,
        "Files with the same content, equipment with the same serial number, and calibrations with "
        "the same reference liquid now share their errors.",
        [origins.known_by.was(lambda member, source: member)],
    ),
    Change(
        3,
        "There are more checks, and a result says more.",
        warnings=("unstated-uncertainty",),
        keys=("combined.budget", "warnings.place"),
    ),
)
