"""The `viscometer` command. Private.

Each command imports what it needs when it runs, so that `--help` starts at once.
"""

import errno
import glob
import io
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Annotated, NoReturn, TextIO, TypeVar

import typer

from viscometer.cli.common import UNUSABLE_INPUT, guarded
from viscometer.cli.lab_commands import calibrate, chart, init, ringdown, serve, verify
from viscometer.cli.model_commands import fit, predict
from viscometer.cli.register_commands import amend, due, impact, issue, list_results, precision
from viscometer.cli.sheet_commands import budget, reduce
from viscometer.cli.teaching_commands import design, mark, reproduce, simulate, specimen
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

_CLOSED_PIPE = 141  # what a shell reports for a program that the signal SIGPIPE ended

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

Returned = TypeVar("Returned")

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)

_COMMANDS: tuple[Callable[..., None], ...] = (
    *(serve, init, issue, list_results, impact, amend, due, precision),
    *(reduce, budget, verify, chart, calibrate, ringdown),
    *(fit, predict, specimen, reproduce, simulate, mark, design),
)
for _command in _COMMANDS:
    app.command(_command.__name__.removesuffix("_results"))(guarded(_command))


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
    'viscometer init lab', and then 'viscometer reduce lab/runs/specimen.csv'. For a log of many
    jobs, 'viscometer issue' files a test report for each.

    The exit status is 0 when all went well, 1 when rows were rejected, a job was held back or a
    difference was found, and 2 when the input could not be used.
    """


def main() -> None:
    from viscometer.api.process import start_quickly

    start_quickly()

    words = _with_wildcards_expanded(sys.argv[1:]) if _SHELL_LEAVES_WILDCARDS else sys.argv[1:]

    with _watched_output():
        app(_rejoined(_without_lock_files(words)), prog_name="viscometer")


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


# What differs from one computer to the next: output, wildcards and lock files.


class _OutputLost(BaseException):
    """The failure of a write to standard output or standard error.

    It is not an OSError, because typer and rich turn a closed pipe into exit status 1.
    """

    def __init__(self, error: OSError) -> None:
        self.error = error


class _WatchedStream:
    """A standard stream whose failure ends the command."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        return self._attempt(lambda: self._stream.write(text))

    def writelines(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.write(line)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Callable[[], Returned]) -> Returned:
        try:
            return action()
        except OSError as error:
            # Python flushes again as it exits, and would complain of what is still waiting.
            with suppress(OSError), open(os.devnull, "wb") as nowhere:
                os.dup2(nowhere.fileno(), self._stream.fileno())
            raise _OutputLost(error) from None


@contextmanager
def _watched_output() -> Iterator[None]:
    """Write UTF-8. End quietly at a closed pipe, and with a message at a full disk."""
    streams = sys.stdout, sys.stderr

    # Redirected on Windows, the streams would have a code page without η or ±, and other line ends.
    for stream in streams:
        if isinstance(stream, io.TextIOWrapper):
            if not stream.isatty():
                stream.reconfigure(encoding="utf-8", newline="\n")
            stream.reconfigure(errors="backslashreplace")

    sys.stdout, sys.stderr = (_WatchedStream(stream or io.StringIO()) for stream in streams)
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except _OutputLost as lost:
        # Windows reports a closed pipe as an invalid argument.
        if lost.error.errno in (errno.EPIPE, errno.EINVAL):
            sys.exit(_CLOSED_PIPE)
        _fail("the output", lost.error)
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        _fail(error.filename or "a file", error)
    finally:
        sys.stdout, sys.stderr = streams


def _fail(what: str, error: OSError) -> NoReturn:
    with suppress(_OutputLost):
        print(
            f"error: {what} cannot be written ({error.strerror}), so it is incomplete. Make room "
            "on the disk, or write to another place.",
            file=sys.stderr,
            flush=True,
        )

    sys.exit(UNUSABLE_INPUT)


def _with_wildcards_expanded(words: list[str]) -> list[str]:
    """Replace * and ? by the files that match, which the shells of Windows leave to a program.

    Square brackets stand for themselves, and a word that matches no file is kept.
    """
    return [match for word in words for match in _matches(word) or [word]]


def _without_lock_files(words: list[str]) -> list[str]:
    """Drop the ~$run.xlsx that a wildcard finds beside run.xlsx while Excel has that open."""
    given = set(map(os.path.split, words))
    locks = {(folder, f"~${name}") for folder, name in given}

    return [word for word in words if os.path.split(word) not in locks]


def _matches(word: str) -> list[str]:
    if "*" not in word and "?" not in word:
        return []

    return sorted(glob.glob(os.path.expanduser(word).replace("[", "[[]")))
