"""What became of the numbers on a sheet, and which values the rig supplied instead."""

import re
from collections.abc import Iterator

from viscometer.engine.rig_file import entries_of
from viscometer.engine.sheet_state import Run
from viscometer.pages.blocks import Block, Tabular, Text
from viscometer.tables.documents import read_toml
from viscometer.tables.numbers import parse_quantity
from viscometer.tables.quantities import Stated
from viscometer.tables.table import Table
from viscometer.tables.units import Unit

TITLE = "What became of the sheet's numbers"
FROM_DEFAULTS = "from the rig's [defaults]"
_MOST_USES = 60


def account_blocks(sheet: Table) -> Iterator[Block]:
    uses = sheet.account
    if len(uses) > _MOST_USES:
        uses = sorted(uses, key=lambda use: use.used_as is not None)

    rows = [
        [use.cells, f"{use.count:,}", use.used_as or "not used", use.reason]
        for use in uses[:_MOST_USES]
    ]
    if rows:
        yield Tabular([f"cells of {sheet.name}", "numbers", "used as", "remark"], rows, "lrll")
    if len(uses) > len(rows):
        yield Text(f"{len(uses) - len(rows):,} more ranges are not listed.", "note")


def given_units(run: Run) -> dict[str, Unit]:
    """Find the unit in which each reading and each constant of the rig was written."""
    sheet, content = run.sheet, read_toml(run.rig.source)
    units = {re.sub(r"_\d+$", "", name): unit for name, unit in sheet.units.items()} | sheet.units

    for key, entry in entries_of(run.rig.settings):
        if isinstance(entry, Stated) and (text := _written(content, [*key.split("."), "value"])):
            units[key] = parse_quantity(text, entry.kind)[1]

    return units


def _written(content: object, path: list[str]) -> str:
    if isinstance(content, list):
        content = {str(number): item for number, item in enumerate(content, start=1)}
    if isinstance(content, dict) and path:
        return _written(content.get(path[0]), path[1:])

    return content if isinstance(content, str) and len(path) < 2 else ""


def defaults_note(sheet: Table) -> Iterator[Text]:
    values = [
        f"{name} {sheet.show(name, 0) if name in sheet.numbers else sheet.texts[name][0]}"
        for name in sorted(sheet.defaults)
        if name in sheet and len(sheet)
    ]
    if values:
        yield Text(f"Not in {sheet.name}, but {FROM_DEFAULTS}: {'; '.join(values)}.", "note")
