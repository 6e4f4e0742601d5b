"""Parses a stored result, and turns any damage to it into a clear error."""

import json
import os
import pickle
import re
import secrets
import zlib
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias, cast

from viscometer.pages.blocks import ParsedJson
from viscometer.problems import InputError, at_key
from viscometer.rigs.documents import check_format
from viscometer.tables.sources import MOST_BYTES, Files, Source, decode

# Nothing is known of a stored result's shape, so read it inside `damage_reported`.
Stored: TypeAlias = ParsedJson

_REMEDY = "Give a result that was saved as .json."

_STRING_OR_ROW = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|\[[-+.,e0-9]{64,}\]')


@dataclass(frozen=True, eq=False)
class Deferred:
    """A point that is only made when it is needed, so that a long run takes little memory."""

    label: object
    load: Callable[[], object]


# A row of the covariance with more entries than this is a `WideRow`.
WIDE = 32


@dataclass(frozen=True, eq=False)
class WideRow:
    """A long row of numbers that are nearly all zero. Its JSON text is made when it is needed."""

    text: Callable[[], str]

    def __iter__(self) -> Iterator[float]:
        return iter(self.load())

    def load(self) -> list[float]:
        return list(json.loads(self.text()))


def stored_files(path: object) -> Files:
    """A result holds every budget, so it may be far larger than a sheet is allowed to be."""
    is_sheet = isinstance(path, str | os.PathLike) and not str(path).lower().endswith(".json")

    return Files(most_bytes=MOST_BYTES if is_sheet else 100 * MOST_BYTES)


def is_result(source: Source) -> bool:
    return source.name.lower().endswith(".json") or source.data.lstrip()[:1] == b"{"


def read_result(source: Source) -> Stored:
    return parse_result(source.name, result_text(source))


def result_text(source: Source) -> str:
    if source.data.startswith(b"PK"):
        raise InputError("a workbook holds no copy of its inputs.", _REMEDY, source.name)

    return decode(source)[0]


def parse_result(name: str, text: str, repeated: list[str] | None = None) -> Stored:
    """Parse a JSON result.

    To compare it, give a list for the keys that stand twice. Each point is then a `Deferred`,
    and each long row of the covariance a `WideRow`.
    """
    try:
        content = json.loads(text) if repeated is None else _parsed_packed(text, repeated)
    except (ValueError, RecursionError) as error:
        raise InputError(f"this is not valid JSON ({error}).", _REMEDY, name) from None

    if not isinstance(content, dict) or "format" not in content:
        raise InputError("this is not a result.", _REMEDY, name)

    check_format(name, content["format"])
    for key in ("points", "provenance"):
        if key not in content:
            raise InputError("the key is missing.", _REMEDY, at_key(key, name))

    return content


def _parsed_packed(text: str, repeated: list[str]) -> object:
    """Parse a result without ever holding all the numbers of its covariance.

    Each wide row is first swapped for a table with a random key, which no file can imitate.
    """
    key, pieces, end = secrets.token_hex(8), [], 0
    rows: list[WideRow] = []

    for match in _wide_rows(text):
        pieces += [text[end : match.start()], f'{{"{key}":{len(rows)}}}']
        rows.append(WideRow(partial(_unzipped, zlib.compress(match[0].encode(), 1))))
        end = match.end()

    def table(pairs: list[tuple[str, object]]) -> object:
        is_row = len(pairs) == 1 and pairs[0][0] == key

        return rows[cast(int, pairs[0][1])] if is_row else _packed(repeated, pairs)

    return json.loads("".join([*pieces, text[end:]]), object_pairs_hook=table)


def _wide_rows(text: str) -> Iterator[re.Match[str]]:
    """Find the wide rows of a result that is laid out as it was saved. Any other has none."""
    start = text.find('\n "covariance": ')
    end = text.find('\n "', start + 1)

    for match in _STRING_OR_ROW.finditer(text, start, end) if 0 <= start < end else ():
        if match[0].startswith("[") and match[0].count(",") >= WIDE:
            yield match


def _unzipped(packed: bytes) -> str:
    return zlib.decompress(packed).decode()


def _packed(repeated: list[str], pairs: list[tuple[str, object]]) -> Stored | Deferred:
    """Pack a point into a fifth of its memory. Only what is pickled here is ever unpickled."""
    table = dict(pairs)
    if len(table) < len(pairs):
        repeated += [key for key, count in Counter(key for key, _ in pairs).items() if count > 1]

    if "budget" not in table or "point" not in table or "input" in table:
        return table

    return Deferred(table["point"], partial(pickle.loads, pickle.dumps(table)))


@contextmanager
def damage_reported(name: str) -> Iterator[None]:
    """Turn a failure on a result's unexpected structure into an error that says so."""
    try:
        yield
    except InputError:
        raise
    except (
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        cause = f"the key {error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"the result is damaged ({cause}).", "Use an untouched copy.", name
        ) from None
