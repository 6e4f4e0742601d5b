"""How release 1.1 read a column of concentrations."""

from viscometer.engine.method_description import own_columns
from viscometer.releases import Change

CHANGES: tuple[Change, ...] = (
    Change(
        3,
        "A column of concentrations with a row at 0 is now a dilution series, and no mere note.",
        before=[
            own_columns.was(lambda columns: tuple(c for c in columns if c.name != "concentration"))
        ],
        warnings=["unknown-column"],
    ),
)
