"""The commands that set a laboratory up, calibrate it, and check its stored results."""

import os
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import viscometer as vm
from viscometer.cli import common
from viscometer.cli.common import Format, FormatOption, option, remark, show
from viscometer.cli.sheet_commands import with_request

if TYPE_CHECKING:
    from viscometer.api.arguments import Request

# The commands that set a laboratory up: `init`, `serve`, `calibrate` and `ringdown`.


def calibrate(
    record: Annotated[
        Path, typer.Argument(metavar="RECORD.toml", help="The file that describes a calibration.")
    ],
    rig: Annotated[
        Path | None,
        option(
            "The rig file, for a record that depends on it. Default: the one beside the record.",
            "FILE",
        ),
    ] = None,
    report: common.ReportOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Work out one calibration record."""
    calibration = vm.calibrate(record, rig=rig)
    if report:
        calibration.save(report)
        remark(f"Wrote {report}")

    show(calibration, format)


def ringdown(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="A table of angle against time. It may hold only the turning points or the peaks.",
        ),
    ],
    time: Annotated[
        str | None, option("The column of times, by header or number.", "COLUMN")
    ] = None,
    angle: Annotated[str | None, option("The column of angles, in any unit.", "COLUMN")] = None,
    u: Annotated[
        str | None, option("The column of the angles' uncertainties.", "COLUMN", "--u")
    ] = None,
    time_unit: Annotated[
        str | None, option("The unit of the times, if their header gives none.", "UNIT")
    ] = None,
    worksheet: common.SheetOption = None,
    turning_points: Annotated[
        bool,
        option(
            "Take the rows as turning points, left and right in turn.", None, "--turning-points"
        ),
    ] = False,
    peaks: Annotated[
        bool, option("Take the rows as successive maxima of one side.", None, "--peaks")
    ] = False,
    start: Annotated[
        str | None,
        option("The time at which the fit starts. Default: when the free decay begins.", "TIME"),
    ] = None,
    end: Annotated[str | None, option("The time at which the fit ends.", "TIME")] = None,
    plot: common.PlotOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Find the period and decrement of a recorded swing."""
    from viscometer.cli.values import quantity

    found = vm.ringdown(
        file,
        time=time,
        angle=angle,
        u=u,
        time_unit=time_unit,
        worksheet=worksheet,
        turning_points=turning_points,
        peaks=peaks,
        start=quantity(start, "--start", "time"),
        end=quantity(end, "--end", "time"),
    )
    if plot:
        found.save_plot(plot)

    show(found, format)


def init(
    folder: Annotated[
        Path,
        typer.Argument(metavar="FOLDER", help="The folder to fill. No file in it is replaced."),
    ],
    method: Annotated[
        str | None,
        option("Write only this method's rig, a blank log and the launchers.", "NAME"),
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Start a lab folder with examples, blank sheets and launchers."""
    vm.init(folder, method=method).show(format.value)


def serve(
    folder: Annotated[
        Path,
        typer.Argument(metavar="[FOLDER]", help="Your sheets and rigs. The page reads no others."),
    ] = Path(),
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="With 0, a free port is taken.")
    ] = 0,
    no_browser: Annotated[bool, option("Only print the address.", None, "--no-browser")] = False,
) -> None:
    """Go from a spreadsheet to a report in your browser."""
    from viscometer.web.server import page_for

    server = page_for(folder, port)
    if isinstance(server, str):
        _open_running_page(server, no_browser)
        return

    print(server.address, flush=True)
    remark("The page is at this address until you press Ctrl+C. It works on this computer only.")

    server.serve_page(open_browser=not no_browser)


def _open_running_page(address: str, no_browser: bool) -> None:
    import webbrowser

    print(address, flush=True)
    remark("The page for this folder is already running, at this address.")

    # As an error, it keeps a launcher's window open with the address in it.
    if not no_browser and not webbrowser.open(address):
        raise vm.InputError("no browser could be opened.", "Copy the address into your browser.")


# The commands `verify` and `chart`, which work on stored results.


def verify(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="RESULT.json...",
            help="Results that were saved as JSON, or folders of them. Or one result with its "
            "report, REPORT.html, which is then checked too.",
        ),
    ],
    unpack: Annotated[
        Path | None,
        option("Write the files inside the result to this folder. None is overwritten.", "FOLDER"),
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Recompute stored results from the inputs inside them, and check their reports."""
    reports = [p for p in paths if p.suffix.lower() in (".html", ".htm") and not os.path.isdir(p)]
    results = [path for path in paths if path not in reports]

    if not results:
        raise vm.InputError(
            "a report cannot be verified alone, since it holds no copy of its inputs.",
            "Add the JSON result that was saved with it: "
            f"viscometer verify {shlex.quote(reports[0].as_posix())} RESULT.json",
            str(reports[0]),
        )

    if len(results) == 1 and not os.path.isdir(results[0]):
        is_verified = _verify_one(results[0], reports, unpack, format)
    elif reports or unpack:
        what = "a report" if reports else "--unpack"
        raise vm.InputError(f"{what} goes with one result.", "Give only that result's JSON file.")
    else:
        is_verified = _verify_many(results, format)

    if not is_verified:
        raise typer.Exit(common.DIFFERENCE_OR_REJECTION)


def _verify_one(result: Path, reports: list[Path], unpack: Path | None, format: Format) -> bool:
    found = vm.verify(result, report=reports)
    found.show(format.value)

    if unpack:
        for path in found.unpack(unpack):
            remark(f"Wrote {path}")
        remark(f"To reduce them again: {found.command(unpack)}")

    return found.verified


def _verify_many(paths: list[Path], format: Format) -> bool:
    with common.progress_bar() as bar:

        def progress(done: int, total: int) -> None:
            if bar:
                bar(f"Verifying file {done + 1:,} of {total:,}", done, total)

        found = vm.verify_all(paths, progress=progress)

    found.show(format.value)

    return found.verified


@with_request
def chart(
    results: Annotated[
        list[Path],
        typer.Argument(
            metavar="RESULT.json...", help="Stored results or logs with checks, or the register."
        ),
    ],
    *,
    s: Annotated[
        str | None,
        option(
            "The lab's own standard deviation, such as 0.05%. Default: from the first 20 values.",
            "PERCENT",
            "--s",
        ),
    ] = None,
    rig: common.RigOption = None,
    request: "Request",
    report: common.ReportOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Watch a check gas or a certified liquid over time, on a control chart."""
    from viscometer.api.charts import chart_as_asked

    found = chart_as_asked(results, s, rig, request)

    if report:
        found.save(report)
        remark(f"Wrote {report}")

    common.show(found, format)
    if found.unverified:
        raise typer.Exit(common.DIFFERENCE_OR_REJECTION)
