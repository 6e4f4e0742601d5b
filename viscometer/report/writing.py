"""Text formats, and files that are written whole or not at all."""

import csv
import io
import json
import math
import os
import re
import secrets
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from viscometer.files.sources import PathLike, Source
from viscometer.problems import InputError
from viscometer.report.blocks import Rows, inert

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r\n]")
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?(e[+-]?\d+)?")


def json_text(content: dict[str, Any]) -> str:
    return json.dumps(content, indent=1, allow_nan=False) + "\n"


def csv_text(rows: Rows, line_end: str = "\n") -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator=line_end).writerows(map(_cell, row) for row in rows)

    return buffer.getvalue()


def csv_bytes(rows: Rows) -> bytes:
    """With the mark and the line ends by which Excel knows UTF-8."""
    return csv_text(rows, "\r\n").encode("utf-8-sig")


def _cell(cell: Any) -> Any:
    if isinstance(cell, str):
        # A spreadsheet that splits at ; or a tab would start a cell there too.
        text = re.sub(r"(?<=[;\t\n])(?=\s*[=+@]|-\D)", "'", inert(cell))
        return f"'{text}" if _FORMULA.match(text) and not _PLAIN_NUMBER.fullmatch(text) else text

    if isinstance(cell, float):
        return f"{cell:.12g}" if math.isfinite(cell) else ""

    return cell


def check_destination(path: PathLike, suffixes: Collection[str], inputs: Iterable[Source]) -> Path:
    destination = Path(path)
    protected = [source.path for source in inputs if source.path and source.path.exists()]

    try:
        if destination.exists() and any(destination.samefile(each) for each in protected):
            raise InputError(f"{path} is an input, and would be overwritten. Choose another name.")
        if destination.suffix.lower() not in suffixes:
            raise InputError(
                f"{path}: this kind of file cannot be written. End it in {', '.join(suffixes)}."
            )
        if destination.is_dir() or not destination.parent.is_dir():
            raise InputError(
                f"{path}: this is no file in a folder that exists. Create the folder first."
            )
    except OSError as error:
        raise _cannot_write(destination, error) from None

    return destination


def write_whole(path: Path, data: bytes) -> None:
    """Write beside the destination and then swap, so that a failure leaves it as it was."""
    target = path.resolve()
    temporary = target.with_name(f".{secrets.token_hex(6)}.part")

    try:
        with temporary.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        temporary.replace(target)
    except OSError as error:
        raise _cannot_write(path, error) from None
    finally:
        if os.path.lexists(temporary):
            temporary.unlink()


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from None


def _cannot_write(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path}: cannot be written ({error.strerror}). Close it in other programs, or choose "
        "another place."
    )
