"""What became of the numbers on a sheet, and which values the rig supplied instead."""

from collections.abc import Iterator

from viscometer.pages.blocks import Block, Tabular, Text
from viscometer.tables.table import Table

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


def defaults_note(sheet: Table) -> Iterator[Text]:
    values = [
        f"{name} {sheet.show(name, 0) if name in sheet.numbers else sheet.texts[name][0]}"
        for name in sorted(sheet.defaults)
        if name in sheet and len(sheet)
    ]
    if values:
        yield Text(f"Not in {sheet.name}, but {FROM_DEFAULTS}: {'; '.join(values)}.", "note")
