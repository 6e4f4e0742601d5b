"""What differs from one computer to the next: output, wildcards and lock files."""

import errno
import glob
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn, TextIO, TypeVar

from viscometer.cli.common import UNUSABLE_INPUT

CLOSED_PIPE = 141  # what a shell reports for a program that the signal SIGPIPE ended

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

Returned = TypeVar("Returned")


class _OutputLost(BaseException):
    """Not an OSError, because typer and rich turn a closed pipe into exit status 1."""

    def __init__(self, error: OSError) -> None:
        self.error = error


class _Watched:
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
def watched_output() -> Iterator[None]:
    """Write UTF-8. End quietly at a closed pipe, and with a message at a full disk."""
    streams = sys.stdout, sys.stderr

    # Redirected on Windows, the streams would have a code page without η or ±, and other line ends.
    for stream in streams:
        if isinstance(stream, io.TextIOWrapper):
            if not stream.isatty():
                stream.reconfigure(encoding="utf-8", newline="\n")
            stream.reconfigure(errors="backslashreplace")

    sys.stdout, sys.stderr = (_Watched(stream or io.StringIO()) for stream in streams)
    try:
        try:
            yield
        finally:
            sys.stdout.flush()
    except _OutputLost as lost:
        # Windows reports a closed pipe as an invalid argument.
        if lost.error.errno in (errno.EPIPE, errno.EINVAL):
            sys.exit(CLOSED_PIPE)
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


def with_wildcards_expanded(words: list[str]) -> list[str]:
    """Replace * and ? by the files that match, which the shells of Windows leave to a program.

    Square brackets stand for themselves, and a word that matches no file is kept.
    """
    return [match for word in words for match in _matches(word) or [word]]


def without_lock_files(words: list[str]) -> list[str]:
    """Drop the ~$run.xlsx that a wildcard finds beside run.xlsx while Excel has that open."""
    given = set(map(os.path.split, words))
    locks = {(folder, f"~${name}") for folder, name in given}

    return [word for word in words if os.path.split(word) not in locks]


def _matches(word: str) -> list[str]:
    if "*" not in word and "?" not in word:
        return []

    return sorted(glob.glob(os.path.expanduser(word).replace("[", "[[]")))
