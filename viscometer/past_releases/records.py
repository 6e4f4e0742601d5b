"""How release 1.1 judged calibration records and recorded swings."""

from viscometer.releases import Change

CHANGES: tuple[Change, ...] = ()
