"""The options that commands share, and how a command's outcome reaches its user."""

import functools
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, ParamSpec

import typer

from viscometer.problems import InputError, as_flag, spelling_options

if TYPE_CHECKING:
    from viscometer.api.showing import Shown

Arguments = ParamSpec("Arguments")

DIFFERENCE_OR_REJECTION, UNUSABLE_INPUT = 1, 2


class Format(StrEnum):
    """A form in which a command can print its result."""

    table = "table"
    csv = "csv"
    json = "json"


def option(help: str, metavar: str | None = None, *names: str) -> typer.models.OptionInfo:
    return typer.Option(*names, help=help, metavar=metavar, show_default=False)  # type: ignore[no-any-return]


FormatOption = Annotated[
    Format, typer.Option("--format", help="How to print the result.", case_sensitive=False)
]
RigOption = Annotated[
    Path | None,
    option(
        "The file that describes the viscometer. Default: the one that the sheet names.", "FILE"
    ),
]
SheetOption = Annotated[
    str | None, option("Which worksheet to read, if a workbook has several.", "NAME", "--sheet")
]
RangeOption = Annotated[
    str | None,
    option("The table's cells with its header, such as A2:L72, A2:L or A:C.", "CELLS", "--range"),
]
ColumnOption = Annotated[
    list[str] | None,
    option(
        "Say what a column holds, as 'h, cm=dp [cm]' or 'column B=time [s]'. May be repeated.",
        "HEADER=NAME",
        "--column",
    ),
]
SetOption = Annotated[
    list[str] | None,
    option(
        "A value that the sheet lacks, such as 'barometer=1000 hPa'. May be repeated.",
        "NAME=VALUE",
        "--set",
    ),
]
UnitOption = Annotated[
    str | None,
    option("The unit in which to show viscosities, such as uPa*s or cP.", "UNIT", "--unit"),
]
TemperaturesOption = Annotated[
    list[str],
    option(
        "The temperatures, as a list such as 250,300,350K or as even steps such as 250K:350K:5.",
        "T",
    ),
]
PointOption = Annotated[str | None, option("The point's label. Default: the first.", "LABEL")]
ReportOption = Annotated[
    Path | None, option("Write a page to read in a browser or to print.", "FILE.html")
]
PlotOption = Annotated[Path | None, option("Write a plot, as .png, .svg or .pdf.", "FILE")]


def guarded(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    """Turn unusable input into its message and exit status 2."""

    @functools.wraps(command)
    def run(*arguments: Arguments.args, **options: Arguments.kwargs) -> None:
        with spelling_options(as_flag):
            try:
                return command(*arguments, **options)
            except InputError as error:
                message = str(error)
            except MemoryError:
                message = "there is not enough memory. Split the sheet, or ask for fewer draws."

        remark(message, "error")
        raise typer.Exit(UNUSABLE_INPUT)

    return run


def show(found: "Shown", format: Format, unit: str | None = None) -> None:
    """Print a result, and then its warnings to standard error."""
    from viscometer.api.showing import tell_problems

    found.show(format.value, unit=unit)
    tell_problems(found)


def remark(message: str, tone: Literal["note", "error"] = "note") -> None:
    from viscometer.api.showing import tell

    tell(message, tone)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None] | None]:
    """Give a function that shows a text, and how many steps are done of how many in all.

    The bar is drawn on standard error, and vanishes at the end. Without a terminal, None is given.
    """
    from rich.console import Console

    console = Console(file=sys.stderr)
    if not console.is_terminal:
        yield None
        return

    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(20), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("", total=None)

        def update(text: str, done: int, total: int) -> None:
            bar.update(task, description=text, completed=done, total=total if total > 1 else None)

        yield update


def pairs(texts: Sequence[str] | None, flag: str) -> dict[str, str]:
    """Split the values of an option given as left=right. A header may itself hold an =."""
    found: dict[str, str] = {}

    for text in texts or ():
        parts = text.rpartition("=") if flag == "--column" else text.partition("=")
        left, _, right = (part.strip() for part in parts)

        if not (left and right):
            examples = {"--column": "h, cm=dp [cm]", "--citation": "year=2026"}
            example = examples.get(flag, "barometer=1000 hPa")
            raise InputError(
                f"'{text}' needs both sides of an =.", f'Write it like "{example}".', flag
            )
        if found.setdefault(left, right) != right:
            raise InputError(f"'{left}' is given twice.", "Keep one.", flag)

    return found
