"""The commands `verify` and `chart`, which work on stored results."""

from pathlib import Path
from typing import Annotated

import typer

import viscometer as vm
from viscometer.cli import common
from viscometer.cli.common import Format, FormatOption, option, remark


def verify(
    result: Annotated[
        Path, typer.Argument(metavar="RESULT.json", help="A result that was saved as JSON.")
    ],
    unpack: Annotated[
        Path | None,
        option("Write the files inside the result to this folder. None is overwritten.", "FOLDER"),
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Recompute a stored result from the inputs inside it."""
    found = vm.verify(result)
    found.show(format.value)

    for path in found.unpack(unpack) if unpack else ():
        remark(f"Wrote {path}")

    if not found.verified:
        raise typer.Exit(common.DIFFERENCE_OR_REJECTION)
