"""Arguments as Python users give them: quantities, and files on disk or in memory."""

import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import IO, TYPE_CHECKING, TypeAlias, cast

import numpy as np

from viscometer.outcome import Request as Request
from viscometer.problems import InputError, located
from viscometer.tables.formats import Frame, frame_of
from viscometer.tables.numbers import parse_si
from viscometer.tables.numbers import split_quantity as split_quantity
from viscometer.tables.sources import Files, PathLike, Source
from viscometer.tables.units import KINDS, TEMPERATURE, Kind

if TYPE_CHECKING:
    from pandas import DataFrame

Quantity: TypeAlias = float | str
Quantities: TypeAlias = Quantity | Iterable[Quantity]

FileLike: TypeAlias = PathLike | bytes | IO[bytes] | IO[str]
TableLike: TypeAlias = "FileLike | DataFrame"
Store: TypeAlias = Mapping[str, bytes | str]

_KINDS = {kind.name: kind for kind in KINDS}


def si(value: Quantity, name: str, kind: Kind) -> float:
    with located(name):
        if not isinstance(value, str | Real):
            raise InputError(f"one number or text is needed, and not a {type(value).__name__}.")

        number = parse_si(value, kind) if isinstance(value, str) else float(value)
        if not abs(number) < 1e30:
            raise InputError(f"{value} is not a usable number.", "Check it.")

    return number


def optional_si(value: Quantity | None, name: str, kind: Kind) -> float | None:
    return None if value is None else si(value, name, kind)


def si_list(values: Quantities, name: str, kind: Kind) -> list[float]:
    if isinstance(values, np.ndarray):
        values = np.ravel(values).tolist()
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [si(values, name, kind)]

    return [si(value, name, kind) for value in values]


def request_of(
    worksheet: str | None = None,
    cells: str | None = None,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, Quantity] | None = None,
    exclude: Mapping[str, str] | Mapping[int, str] | None = None,
    at: Quantities = (),
    combine: bool = False,
    solve: str | Sequence[str] = (),
) -> Request:
    """Check the options of a reduction, and bring them into one form."""
    nominals = tuple(si_list(at, "at", TEMPERATURE))
    if any(nominal <= 0 for nominal in nominals):
        raise InputError(
            "the temperature is not above absolute zero.", "Check it and its unit.", "at"
        )

    for name, given in (("columns", columns), ("constants", constants), ("exclude", exclude)):
        if not isinstance(given, Mapping | None):
            raise InputError(f"{name} must be a dictionary, and not a {type(given).__name__}.")

    unknowns = tuple(dict.fromkeys([solve] if isinstance(solve, str) else solve))

    return Request(
        worksheet,
        cells,
        {str(own): str(proper) for own, proper in (columns or {}).items()},
        {str(k): float(v) if isinstance(v, Real) else str(v) for k, v in (constants or {}).items()},
        {str(k).strip(): why if isinstance(why, str) else "" for k, why in (exclude or {}).items()},
        nominals,
        bool(combine or unknowns),
        unknowns,
    )


def opened(file: object, files: Files, name: str) -> Source:
    """Open a file from its path, its bytes or an open file. `name` is for one that has none."""
    if isinstance(file, str | os.PathLike):
        return files.open(file)
    if isinstance(file, bytes | bytearray | memoryview):
        return files.add(name, bytes(file))
    if not hasattr(file, "read"):
        kind = type(file).__name__
        raise InputError(f"give a path, bytes or an open file, and not a {kind}.", "", name)

    own_name = getattr(file, "name", None)

    return files.add(own_name if isinstance(own_name, str) else name, file.read())


def table_source(table: object, files: Files, suffix: str = "") -> Source | Frame:
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        return frame_of(cast("DataFrame", table), f"DataFrame{suffix}")

    return opened(table, files, f"sheet{suffix}")


def to_si(text: str, kind: str) -> float:
    """Convert a quantity such as "25 C" to SI units. `kind` is a name, such as "temperature"."""
    return parse_si(text, _KINDS[kind])


def si_unit(kind: str) -> str:
    return _KINDS[kind].si
