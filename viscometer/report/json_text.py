"""JSON as ASCII text, in pieces, so that a long result is never in memory whole."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress

from pydantic_core import PydanticSerializationError, to_json

from viscometer.pages.blocks import Json, JsonObject

# After so many items a document is no longer indented, which would take many times as long.
_INDENTED = 200

_BEYOND_ASCII = re.compile(r"[^ -~]+")
_LARGE_EXPONENT = re.compile(r"e\+?\d+[,\]}]")


def json_chunks(content: JsonObject) -> Iterator[str]:
    """Write a document in pieces. An iterator becomes a list, an item at a time."""
    items = 0

    def written(value: Json, depth: int) -> str:
        return _indented(value, depth) if items <= _INDENTED else _compact(value)

    for number, (key, value) in enumerate(content.items()):
        yield f"{',' if number else '{'}\n {json.dumps(key)}: "

        if not isinstance(value, Iterator):
            yield written(value, depth=1)
            continue

        yield "["
        for index, item in enumerate(value):
            items += 1
            yield f"{',' if index else ''}\n  {written(item, depth=2)}"
        yield "\n ]"

    yield "\n}\n"


def _indented(value: Json, depth: int) -> str:
    return json.dumps(value, indent=1, allow_nan=False).replace("\n", "\n" + " " * depth)


def _compact(value: Json) -> str:
    """Write with pydantic's encoder, which is five times as quick as Python's.

    Python's takes the rare cases. It escapes a lone surrogate and refuses NaN and infinity. It also
    has one spelling of 1e+16, where pydantic's depends on its version.
    """
    with suppress(PydanticSerializationError):
        text = to_json(value, inf_nan_mode="constants").decode()
        if not ("NaN" in text or "Infinity" in text or _LARGE_EXPONENT.search(text)):
            return text if text.isascii() else _BEYOND_ASCII.sub(_escaped, text)

    return json.dumps(value, separators=(",", ":"), allow_nan=False)


def _escaped(match: re.Match[str]) -> str:
    return json.dumps(match[0])[1:-1]
