from pathlib import Path
from typing import Annotated

import typer

from viscometer.cli.common import DIFFERENCE_OR_REJECTION, Format, FormatOption, emit


def command(
    result: Annotated[Path, typer.Argument(metavar="RESULT.json")],
    format: FormatOption = Format.table,
) -> None:
    """Recompute a stored result from the inputs inside it."""
    from viscometer.api.verification import verify
    from viscometer.report.verification import verification_view

    found = verify(result)
    emit(verification_view(str(result), found.differences, found.notes), format)

    if not found.verified:
        raise typer.Exit(DIFFERENCE_OR_REJECTION)
