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

    if unpack:
        for path in found.unpack(unpack):
            remark(f"Wrote {path}")
        remark(f"To reduce them again: {found.command(unpack)}")

    if not found.verified:
        raise typer.Exit(common.DIFFERENCE_OR_REJECTION)


def chart(
    results: Annotated[
        list[Path],
        typer.Argument(metavar="RESULT.json...", help="Stored results with checks, in any order."),
    ],
    s: Annotated[
        str | None,
        option(
            "The lab's own standard deviation, such as 0.05%. Default: from the first 20 values.",
            "PERCENT",
            "--s",
        ),
    ] = None,
    report: common.ReportOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Watch a check gas or a certified liquid over time, on a control chart."""
    found = vm.chart(results, s=s)

    if report:
        found.save(report)
        remark(f"Wrote {report}")

    common.show(found, format)
    if found.unverified:
        raise typer.Exit(common.DIFFERENCE_OR_REJECTION)
