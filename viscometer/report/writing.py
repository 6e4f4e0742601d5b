"""Text formats, and files that are written whole or not at all."""

import codecs
import csv
import io
import itertools
import math
import os
import re
import secrets
import shutil
import signal
import tempfile
import threading
import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path, PureWindowsPath
from types import FrameType

from viscometer.methods import METHODS
from viscometer.pages.blocks import Field, Rows, inert
from viscometer.problems import InputError
from viscometer.reduction.loading import any_sheet
from viscometer.tables.headers import Header
from viscometer.tables.run_sheet import header_rows
from viscometer.tables.sources import MOST_BYTES, PathLike, Source, portable_name

_RENAME = "Choose another name."

_IS_WINDOWS = os.name == "nt"

# Ctrl-C raises an exception. These end a program without one, where the system has them.
_ENDINGS = [each for each in signal.Signals if each.name in ("SIGTERM", "SIGHUP", "SIGBREAK")]

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r\n]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?(e[+-]?\d+)?")


def csv_chunks(rows: Rows, line_end: str = "\n") -> Iterator[str]:
    for width, alike in itertools.groupby(rows, len):
        while block := list(itertools.islice(alike, 1000)):
            columns = map(_fields, zip(*block, strict=True))
            lines = map(",".join, zip(*columns, strict=True)) if width else [""] * len(block)

            # A lone empty field is quoted, or it would pass for an empty line.
            yield "".join((line or '""' * width) + line_end for line in lines)


def csv_file(rows: Rows) -> Iterator[bytes]:
    """Encode rows with the mark and the line ends by which Excel knows UTF-8."""
    yield codecs.BOM_UTF8
    yield from map(str.encode, csv_chunks(rows, "\r\n"))


def _fields(column: tuple[Field, ...]) -> Iterable[str]:
    """Format a column. One of plain numbers is done in one go, which is twice as quick."""
    if set(map(type, column)) == {float}:
        text = " ".join(["%.12g"] * len(column)) % column
        if "n" not in text:  # as in nan and inf
            return text.split()

    return map(_field, column)


def _field(cell: Field) -> str:
    if isinstance(cell, float):
        return f"{cell:.12g}" if math.isfinite(cell) else ""
    if isinstance(cell, str):
        return cell if cell.isalnum() else _quoted(cell)

    return "" if cell is None else str(cell)


@lru_cache(maxsize=256)
def _quoted(cell: str) -> str:
    # A spreadsheet that splits at ; or a tab would start a cell there too.
    text = re.sub(r"(?<=[;\t\n])(?=\s*[=+@]|-\D)", "'", inert(cell))
    if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text):
        text = f"'{text}"

    return '"' + text.replace('"', '""') + '"' if re.search('[,"\r\n]', text) else text


# Where a file may be written.


def check_destination(path: PathLike, suffixes: Collection[str], inputs: Iterable[Source]) -> Path:
    """Refuse a place where the file cannot be written, or where something would be lost."""
    destination = Path(path)
    check_name(path)

    try:
        refuse_input(path, inputs)
        if destination.suffix.lower() not in suffixes:
            remedy = f"End it in {', '.join(suffixes)}."
            raise InputError("this kind of file cannot be written.", remedy, str(path))
        if destination.is_dir() or not destination.parent.is_dir():
            remedy = "Create the folder first."
            raise InputError("this is no file in a folder that exists.", remedy, str(path))
        if destination.is_file() and _may_hold_readings(destination):
            raise InputError(
                f"{path} is not as viscometer writes it. If it holds readings, they would be "
                "overwritten.",
                "Choose another name, or delete the file first.",
            )
        check_writable(destination)
    except OSError as error:
        raise _cannot_write(destination, error) from None

    return destination


def refuse_input(path: PathLike, inputs: Iterable[Source]) -> None:
    protected = (each.path for each in inputs if each.path and os.path.exists(each.path))

    if os.path.exists(path) and any(os.path.samefile(path, each) for each in protected):
        raise InputError(f"{path} is an input, and would be overwritten.", _RENAME)


def check_name(path: PathLike) -> None:
    """Refuse a name that Windows forbids, or would take for a device or a hidden stream."""
    if "\x00" in os.fspath(path):
        raise InputError(f"{os.fspath(path)!r} is no file name.", _RENAME)
    if not _IS_WINDOWS:
        return

    place = PureWindowsPath(path)
    is_anchored = bool(place.anchor) and not re.match(r"[^A-Za-z]:", place.anchor)

    for name in place.parts[1:] if is_anchored else place.parts:
        if name != ".." and portable_name(name) != name:
            remedy = f"Choose another, such as '{portable_name(name)}'."
            raise InputError(f"Windows does not allow the name '{name}'.", remedy, os.fspath(path))


def check_writable(path: Path) -> None:
    """Refuse a read-only file or a device, which swapping would replace whatever its mode."""
    check_name(path)
    if not os.path.exists(path):
        return

    if not path.is_file():
        raise InputError("this is no ordinary file.", _RENAME, str(path))
    if not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        remedy = "Choose another name, or make the file writable."
        raise InputError("the file is read-only, so it is not replaced.", remedy, str(path))


def check_distinct(paths: Sequence[PathLike]) -> None:
    """Refuse two names for one file. The folders must exist."""
    for first, second in itertools.combinations(paths, 2):
        try:
            is_one = _are_one(Path(os.path.realpath(first)), Path(os.path.realpath(second)))
        except OSError as error:
            raise _cannot_write(Path(second), error) from None

        if is_one:
            remedy = "Give each its own name."
            raise InputError("two outputs would go into this file.", remedy, str(second))


def _are_one(first: Path, second: Path) -> bool:
    if first.name.casefold() != second.name.casefold() or not first.parent.samefile(second.parent):
        return False
    if first.name == second.name or _IS_WINDOWS:
        return True

    # Whether letter case counts depends on the folder's file system, so it is tried out.
    with tempfile.NamedTemporaryFile(prefix=".case-", dir=first.parent) as probe:
        return first.with_name(Path(probe.name).name.upper()).exists()


# The tables that any release has written. All others may hold readings, whatever their headers.

_COVARIANCE = re.compile(r"covariance \[\(.*\)\^2\]")
_COLUMN = re.compile(r"[a-z][a-z0-9_.]*( \[.+\])?")
_LAST_COLUMN = re.compile(r"excluded|left_out_because|note: .*|\w+(\.\w+)+( \[.+\])?", re.DOTALL)

_WORKSHEETS_ALWAYS = {"Results", "Budgets", "Provenance"}
_WORKSHEETS = _WORKSHEETS_ALWAYS | {
    *("Derived", "Combined", "Derived budgets", "Inputs", "Warnings", "Identity", "Equipment"),
    "Formulas",
}


def _may_hold_readings(path: Path) -> bool:
    """Say whether a file is a table, or a link to another kind of file, that is not our own."""
    suffix = path.resolve().suffix.lower()
    if suffix not in (".csv", ".xlsx"):
        return suffix != path.suffix.lower()

    with path.open("rb") as stream:
        source = Source(f"table{suffix}", stream.read(MOST_BYTES if suffix == ".xlsx" else 2**20))

    if not source.data.removeprefix(codecs.BOM_UTF8).strip():
        return False
    if not (_is_own_workbook if suffix == ".xlsx" else _is_own_csv)(source.data):
        return True

    return any(map(_has_added_readings, header_rows(source, any_sheet(METHODS))))


def _is_own_csv(data: bytes) -> bool:
    try:
        headers = next(csv.reader(data.decode("utf-8-sig", "replace").splitlines()))
    except csv.Error:
        return False

    if "warnings" not in headers:
        return bool(headers and _COVARIANCE.fullmatch(headers[0]))

    end = headers.index("warnings")

    return (
        "temperature_u [K]" in headers
        and any("expanded_u" in header for header in headers)
        and all(map(_COLUMN.fullmatch, headers[:end]))
        and all(map(_LAST_COLUMN.fullmatch, headers[end + 1 :]))
    )


def _is_own_workbook(data: bytes) -> bool:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as book, book.open("xl/workbook.xml") as part:
            listing = part.read(2**20).decode(errors="replace")
    except (zipfile.BadZipFile, zlib.error, KeyError, RuntimeError, EOFError):
        return False

    titles = set(re.findall(r'<(?:\w+:)?sheet [^>]*?\bname="([^"]*)"', listing))

    return _WORKSHEETS_ALWAYS <= titles <= _WORKSHEETS


def _has_added_readings(headers: list[Header]) -> bool:
    """Say whether someone has put a column of readings into a table of results."""
    if not any(header.name.endswith("expanded_u") for header in headers):
        return False

    # A result repeats its points' state, and the columns that may be notes, as lenient ones are.
    repeated = {name for each in METHODS.values() for name in (*each.estimated, *each.exported)}
    columns = [header.column for header in headers if header.column and header.kinds]

    return any(c.reading and c.name not in repeated and not c.lenient for c in columns)


# Writing.


def write_whole(path: Path, data: bytes | Iterable[bytes]) -> None:
    """Write beside the destination and then swap, so that a failure leaves it as it was."""
    check_writable(path)
    target = Path(os.path.realpath(path))

    try:
        with _scratch_file(target.with_name(f".{secrets.token_hex(6)}.part")) as temporary:
            with temporary.open("xb") as stream:
                with suppress(OSError):  # a private file stays private
                    shutil.copymode(target, temporary)
                stream.writelines([data] if isinstance(data, bytes) else data)
                stream.flush()
                os.fsync(stream.fileno())
            temporary.replace(target)
    except OSError as error:
        raise _cannot_write(path, error) from None


@contextmanager
def _scratch_file(path: Path) -> Iterator[Path]:
    """Remove the file afterwards, also if a signal ends the program meanwhile.

    A signal that the program ignores, or handles itself, is left to it.
    """

    def remove() -> None:
        with suppress(OSError):
            path.unlink()

    def end(number: int, frame: FrameType | None) -> None:
        remove()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    may_listen = threading.current_thread() is threading.main_thread()
    fatal = [each for each in _ENDINGS if may_listen and signal.getsignal(each) == signal.SIG_DFL]

    try:
        for each in fatal:
            signal.signal(each, end)
        yield path
    finally:
        remove()
        for each in fatal:
            signal.signal(each, signal.SIG_DFL)


def make_folder(path: Path) -> None:
    check_name(path)

    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from None


def _cannot_write(path: Path, error: OSError) -> InputError:
    remedy = "Close it in other programs, or choose another place."

    return InputError(f"cannot be written ({error.strerror}).", remedy, str(path))
