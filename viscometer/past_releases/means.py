"""How release 1.1 weighted and tested the points of a mean."""

from viscometer.releases import Change

CHANGES: tuple[Change, ...] = ()
