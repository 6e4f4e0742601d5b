from pathlib import Path
from typing import Annotated

import typer

from viscometer.cli.common import Format, FormatOption, ReportOption, emit, option, remark, warn


def command(
    record: Annotated[Path, typer.Argument(metavar="RECORD.toml")],
    rig: Annotated[
        Path | None, option("For an edge factor. Default: the rig beside it that names it.", "FILE")
    ] = None,
    report: ReportOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Work out one calibration record."""
    from viscometer.api.rig import calibrate
    from viscometer.report.records import record_view

    calibration = calibrate(record, rig=rig)
    if report:
        calibration.save(report)
        remark(f"Wrote {report}")

    emit(record_view(calibration._record), format)
    warn(calibration.warnings)
