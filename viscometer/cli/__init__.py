"""The `viscometer` command. Private.

Each command imports what it needs when it runs, so that `--help` starts at once.
"""

import os
import re
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from viscometer.cli.common import guarded
from viscometer.cli.lab_commands import calibrate, chart, init, ringdown, serve, verify
from viscometer.cli.model_commands import fit, predict
from viscometer.cli.portability import watched_output, with_wildcards_expanded, without_lock_files
from viscometer.cli.sheet_commands import budget, reduce
from viscometer.cli.teaching_commands import design, reproduce, simulate, specimen
from viscometer.version import __version__

_SHELL_LEAVES_WILDCARDS = os.name == "nt"

_TAKE_LISTS = (
    "--temperatures",
    "--temperature",
    "--pressures",
    "--pressure",
    "--bores",
    "--lengths",
    "--at",
)
_PART_OF_LIST = re.compile(r"(-?\d[\d.,]*)?(°?[CFK]|deg[CF]|[cm]?m|[hkM]?Pa|m?bar|atm)?,?")

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

_COMMANDS: tuple[Callable[..., None], ...] = (
    *(serve, init, reduce, budget, verify, chart, calibrate, ringdown),
    *(fit, predict, specimen, reproduce, simulate, design),
)
for _command in _COMMANDS:
    app.command(_command.__name__)(guarded(_command))


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"viscometer {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Viscosities of gases and liquids from raw readings, each with its uncertainty budget.

    'viscometer serve' opens a page that guides you. To work in the terminal, start with
    'viscometer init lab', and then 'viscometer reduce lab/runs/specimen.csv'.

    The exit status is 0 when all went well, 1 when rows were rejected or a difference was found,
    and 2 when the input could not be used.
    """


def main() -> None:
    from viscometer.api.process import start_quickly

    start_quickly()

    words = with_wildcards_expanded(sys.argv[1:]) if _SHELL_LEAVES_WILDCARDS else sys.argv[1:]

    with watched_output():
        app(_rejoined(without_lock_files(words)), prog_name="viscometer")


def _rejoined(words: list[str]) -> list[str]:
    """Let `--temperatures 250 300 K` stand without quotes, as one value."""
    joined: list[str] = []

    for word in words:
        follows_value = len(joined) > 1 and joined[-2] in _TAKE_LISTS
        if follows_value and _PART_OF_LIST.fullmatch(word) and not os.path.exists(word):
            joined[-1] += f" {word}"
        else:
            joined.append(word)

    return joined
