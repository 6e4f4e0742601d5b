from typing import Annotated

import typer

from viscometer.cli.common import DIFFERENCE_OR_REJECTION, Format, FormatOption, emit, option


def command(
    errata: Annotated[bool, option("Leave out the figures that agree.", None, "--errata")] = False,
    format: FormatOption = Format.table,
) -> None:
    """Recompute the figures of the five publications."""
    from viscometer.report.reproduction import reproduction_view
    from viscometer.teaching.figures import all_figures
    from viscometer.teaching.figures.figure import DIFFERS

    figures = all_figures()
    emit(reproduction_view(figures, with_agreeing=not errata), format)

    if any(figure.status == DIFFERS for figure in figures):
        raise typer.Exit(DIFFERENCE_OR_REJECTION)
