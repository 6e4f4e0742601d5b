"""Text formats, and files that are written whole or not at all."""

import codecs
import itertools
import math
import os
import re
import secrets
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from viscometer.disk.ringdown import SWING
from viscometer.methods import METHODS
from viscometer.pages.blocks import Field, Rows, inert
from viscometer.problems import InputError
from viscometer.reduction.loading import any_sheet, record_kinds
from viscometer.tables.headers import Header
from viscometer.tables.run_sheet import header_rows
from viscometer.tables.sources import MOST_BYTES, PathLike, Source

_RENAME = "Choose another name."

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


def check_destination(path: PathLike, suffixes: Collection[str], inputs: Iterable[Source]) -> Path:
    destination = Path(path)
    protected = [source.path for source in inputs if source.path and source.path.exists()]

    try:
        if destination.exists() and any(destination.samefile(each) for each in protected):
            raise InputError(f"{path} is an input, and would be overwritten.", _RENAME)
        if destination.suffix.lower() not in suffixes:
            remedy = f"End it in {', '.join(suffixes)}."
            raise InputError("this kind of file cannot be written.", remedy, str(path))
        if destination.is_dir() or not destination.parent.is_dir():
            remedy = "Create the folder first."
            raise InputError("this is no file in a folder that exists.", remedy, str(path))
        if _holds_readings(destination):
            raise InputError(f"{path} holds readings, and would be overwritten.", _RENAME)
    except OSError as error:
        raise _cannot_write(destination, error) from None

    return destination


def _holds_readings(path: Path) -> bool:
    if not path.is_file() or path.suffix.lower() not in (".csv", ".xlsx"):
        return False

    with path.open("rb") as stream:
        head = stream.read(MOST_BYTES if path.suffix.lower() == ".xlsx" else 2**20)

    source = Source(path.name, head)
    tables = [table for kind in record_kinds(METHODS).values() for table in kind.tables]
    kinds = (any_sheet(METHODS), SWING, *(t.vocabulary for t in tables if t.vocabulary))

    return any(_are_readings(row) for kind in kinds for row in header_rows(source, kind))


def _are_readings(headers: list[Header]) -> bool:
    """Tell a header of readings from that of a result, which repeats its points' state."""
    is_result = any(header.name.endswith("expanded_u") for header in headers)
    columns = [h.column for h in headers if h.column and h.kinds]
    repeated = {name for each in METHODS.values() for name in (*each.estimated, *each.exported)}
    readings = [c for c in columns if c.reading]

    # A result also repeats the columns that may be notes, as the lenient ones are.
    if is_result:
        readings = [c for c in readings if c.name not in repeated and not c.lenient]

    return bool(readings) or (len(columns) > 1 and not is_result)


def write_whole(path: Path, data: bytes | Iterable[bytes]) -> None:
    """Write beside the destination and then swap, so that a failure leaves it as it was."""
    target = path.resolve()
    temporary = target.with_name(f".{secrets.token_hex(6)}.part")

    try:
        with temporary.open("xb") as stream:
            stream.writelines([data] if isinstance(data, bytes) else data)
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(target)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        with suppress(OSError):
            temporary.unlink()


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from None


def _cannot_write(path: Path, error: OSError) -> InputError:
    remedy = "Close it in other programs, or choose another place."

    return InputError(f"cannot be written ({error.strerror}).", remedy, str(path))
