"""The commands `init` and `serve`."""

from pathlib import Path
from typing import Annotated

import typer

import viscometer as vm
from viscometer.cli.common import Format, FormatOption, option, remark


def init(
    folder: Annotated[
        Path,
        typer.Argument(metavar="FOLDER", help="The folder to fill. No file in it is replaced."),
    ],
    format: FormatOption = Format.table,
) -> None:
    """Start a lab folder with examples and blank sheets."""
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
    from viscometer.web.server import PageServer

    server = PageServer(folder, port)
    print(server.address, flush=True)
    remark("The page is at this address until you press Ctrl+C. It works on this computer only.")

    server.serve_page(open_browser=not no_browser)
