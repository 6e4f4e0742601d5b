"""How release 1.1 found the table on a sheet, and read its headers and rows."""

from viscometer.releases import Change

CHANGES: tuple[Change, ...] = ()
