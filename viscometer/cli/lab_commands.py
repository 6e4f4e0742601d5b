"""The commands that set a laboratory up, calibrate it, and check its stored results."""

from pathlib import Path
from typing import Annotated

import typer

import viscometer as vm
from viscometer.cli import common
from viscometer.cli.common import Format, FormatOption, option, remark, show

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
    format: FormatOption = Format.table,
) -> None:
    """Start a lab folder with examples, blank sheets and launchers."""
    vm.init(folder).show(format.value)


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
