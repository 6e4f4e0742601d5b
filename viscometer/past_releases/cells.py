"""How release 1.1 read the cells of a workbook."""

from viscometer.releases import Change

CHANGES: tuple[Change, ...] = ()
