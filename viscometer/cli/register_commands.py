"""The commands that work on a laboratory's register."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import viscometer as vm
from viscometer.cli import common
from viscometer.cli.common import Format, FormatOption, option
from viscometer.cli.sheet_commands import (
    Combine,
    Draws,
    Exclude,
    MonteCarlo,
    Seed,
    Solve,
    request_from,
    with_request,
)

if TYPE_CHECKING:
    from viscometer.api.arguments import Request

RegisterOption = Annotated[
    Path | None, option("The register's folder. Default: register, in the current one.", "FOLDER")
]
By = Annotated[str, option("Who authorises the reports.", "NAME", "--by")]
Despite = Annotated[
    str | None, option("Issue jobs that would be held back. Their reports print this.", "REASON")
]
DryRun = Annotated[bool, option("Say what would happen, and write nothing.", None, "--dry-run")]
Jobs = Annotated[list[str] | None, option("Only this report. May be repeated.", "NUMBER")]
LaterRig = Annotated[
    Path | None, option("The rig to use. Default: each report's own file, as it is now.", "FILE")
]


@with_request
def issue(
    sheets: Annotated[
        list[Path], typer.Argument(metavar="SHEET...", help="The log of readings, or several.")
    ],
    *,
    by: By,
    rig: common.RigOption = None,
    register: RegisterOption = None,
    job: Jobs = None,
    despite: Despite = None,
    dry_run: DryRun = False,
    request: "Request",
    combine: Combine = False,
    solve: Solve = None,
    unit: common.UnitOption = None,
    monte_carlo: MonteCarlo = False,
    seed: Seed = None,
    draws: Draws = None,
    format: FormatOption = Format.table,
) -> None:
    """File a result and a test report for each new job of a log."""
    from viscometer.api.issuing import issue_as_asked, order_of, with_monte_carlo

    unknowns = tuple(dict.fromkeys(solve or ()))
    request = replace(request, combine=combine or bool(unknowns), solve=unknowns)

    with _progress("Issuing") as progress:
        order = order_of(by, despite, None, unit, dry_run, progress)
        if monte_carlo or draws is not None:
            order = with_monte_carlo(order, 1 if seed is None else seed, draws)
        done = issue_as_asked(sheets, rig, request, order, register, job or ())

    _finish(done, format)


@with_request
def amend(
    jobs: Annotated[list[str], typer.Argument(metavar="JOB...", help="The reports' numbers.")],
    *,
    reason: Annotated[str, option("Why they are amended. The reports print this.", "TEXT")],
    by: By,
    rig: LaterRig = None,
    readings: Annotated[
        list[Path] | None,
        option("A log with the corrected rows. Default: the stored rows.", "FILE"),
    ] = None,
    register: RegisterOption = None,
    despite: Despite = None,
    dry_run: DryRun = False,
    request: "Request",
    unit: common.UnitOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Issue the next revision of a report, and keep the earlier one."""
    from viscometer.api.issuing import amend_as_asked, order_of

    with _progress("Amending") as progress:
        order = order_of(by, despite, reason, unit, dry_run, progress)
        done = amend_as_asked(jobs, rig, readings or None, request, order, register)

    _finish(done, format)


def list_results(
    register: RegisterOption = None,
    job: Jobs = None,
    customer: Annotated[str | None, option("Only this customer's.", "NAME")] = None,
    sample: Annotated[str | None, option("Only this sample or lab number.", "NAME")] = None,
    product: Annotated[str | None, option("Only this product.", "NAME")] = None,
    serial: Annotated[str | None, option("Only what this equipment measured.", "NUMBER")] = None,
    verdict: Annotated[
        str | None, option("Only this verdict, such as fail or none.", "WORD")
    ] = None,
    start: Annotated[str | None, option("Only tests from this day on.", "DATE", "--from")] = None,
    end: Annotated[str | None, option("Only tests up to this day.", "DATE", "--to")] = None,
    superseded: Annotated[bool, option("Add the superseded revisions.", None, "--all")] = False,
    format: FormatOption = Format.table,
) -> None:
    """Find results that were issued."""
    found = vm.issued(
        register,
        job=job or (),
        customer=customer,
        sample=sample,
        product=product,
        serial=serial,
        verdict=verdict,
        start=start,
        end=end,
        all=superseded,
    )
    common.show(found, format)


def impact(
    rig: LaterRig = None, register: RegisterOption = None, format: FormatOption = Format.table
) -> None:
    """Show what a correction of the rig changes in the issued reports."""
    with _progress("Recomputing") as progress:
        found = vm.impact(register, rig=rig, progress=progress)

    common.show(found, format)
    if found.not_recomputed:
        raise typer.Exit(common.DIFFERENCE_OR_REJECTION)


def due(
    on: Annotated[str | None, option("The day for which to ask. Default: today.", "DATE")] = None,
    within: Annotated[int, option("How many days to look ahead. Default: 30.", "DAYS")] = 30,
    register: Annotated[
        Path | None, option("The register, or the lab's folder. Default: this folder.", "FOLDER")
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """List the equipment whose calibration is overdue, or due soon."""
    found = vm.due(register, on=on, within=within)

    common.show(found, format)
    if found.unread:
        raise typer.Exit(common.DIFFERENCE_OR_REJECTION)


def precision(
    sources: Annotated[
        list[Path], typer.Argument(metavar="SOURCE...", help="Sheets, or the register's folder.")
    ],
    rig: common.RigOption = None,
    worksheet: common.SheetOption = None,
    cells: common.RangeOption = None,
    columns: common.ColumnOption = None,
    constants: common.SetOption = None,
    exclude: Exclude = None,
    format: FormatOption = Format.table,
) -> None:
    """Pool repeated readings, and print their repeatability for the rig file."""
    from viscometer.api.upkeep import precision_as_asked

    request = request_from(worksheet, cells, columns, constants, exclude)
    with _progress("Reading") as progress:
        found = precision_as_asked(sources, rig, request, progress)

    common.show(found, format)


@contextmanager
def _progress(verb: str) -> Iterator[Callable[[int, int], None] | None]:
    with common.progress_bar() as bar:
        yield bar and (lambda done, total: bar(f"{verb}: {done:,} of {total:,}", done, total))


def _finish(done: "vm.Issuance", format: Format) -> None:
    common.show(done, format)
    if not done:
        raise typer.Exit(common.DIFFERENCE_OR_REJECTION)
